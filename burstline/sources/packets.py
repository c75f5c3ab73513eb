"""The field `packet`: one size, a table of sizes and weights, or "imix"."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from burstline.model.complaints import shown
from burstline.model.fields import About, FieldProblem, as_typed
from burstline.model.quantities import Ambiguous, Quantity, QuantityError, read
from burstline.results.formatting import format_quantity
from solvers.links.problem import Sizes

IMIX = {64.0: 7.0, 576.0: 4.0, 1500.0: 1.0}
MOST_SIZES = 2000
LARGEST_PACKET = 1e7
_OTHER_FORMS = 'Or write "imix", or a table of sizes and weights such as { "100 B" = 1, "1500 B" = 3 }.'


@dataclass(frozen=True)
class Packets:
    weights: Mapping[float, float]
    """By size in bytes."""
    typed: Any

    @cached_property
    def sizes(self) -> Sizes:
        return Sizes.weighted(self.weights)

    @property
    def only_size(self) -> Quantity | None:
        size, *others = self.weights
        return None if others else Quantity(size, "bytes", size)

    def __str__(self) -> str:
        if self.only_size:
            return str(self.only_size)
        mean = format_quantity(self.sizes.mean, "bytes")
        return f"{'IMIX' if self.weights == IMIX else f'{len(self.weights)} sizes'}, mean {mean}"


def read_packets(typed: Any) -> Packets:
    if isinstance(typed, Packets):
        return typed
    if isinstance(typed, str) and typed.strip().lower() == "imix":
        return Packets(IMIX, typed)
    if not isinstance(typed, Mapping):
        return Packets({_size(typed): 1.0}, typed)
    if len(typed) > MOST_SIZES:
        raise FieldProblem(f"There are {len(typed):,} sizes, and the limit is {MOST_SIZES:,}. Merge neighbours.")
    weights: dict[float, float] = {}
    for key, weight in typed.items():
        if isinstance(weight, bool) or not isinstance(weight, int | float) or not 0 <= weight <= 1e18:
            raise FieldProblem(f"This weight is {shown(weight)}. Give a number that is 0 or more. {_OTHER_FORMS}", key)
        size = _size(key, key)
        weights[size] = weights.get(size, 0.0) + weight
    if not math.fsum(weights.values()):
        raise FieldProblem('No size has a weight above 0. Give one, as in { "1500 B" = 1 }.')
    return Packets({size: weight for size, weight in weights.items() if weight}, dict(typed))


def _size(typed: Any, *place: str) -> float:
    try:
        size = read(typed, ["bytes"])
    except QuantityError as error:
        raise FieldProblem(
            str(error) if place or isinstance(error, Ambiguous) else f"{error} {_OTHER_FORMS}", *place
        ) from None
    if not 1 <= size.value <= LARGEST_PACKET:
        most = format_quantity(LARGEST_PACKET, "bytes")
        raise FieldProblem(f'A packet of {size} cannot be. Give a size from 1 B to {most}, such as "1500 B".', *place)
    return size.value


PACKETS = as_typed(read_packets)


def about_packets(words: str) -> About:
    return About("Packet", words, "packet", dimensions=("bytes",))
