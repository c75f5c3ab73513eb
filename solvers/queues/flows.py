"""What an exact slotted queue gives, as rates per slot, so that closed classes can be averaged."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, fields
from typing import TypeVar

import numpy as np

from solvers.arrays import Vector, resized

Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class Flows:
    """`lost`, `carried`, `waited` and `delays` count the packets of the observed stream. Vectors start at 0.

    `waited` is the sum of the delays of a slot's packets. `delays` is None where it would cost too much.
    """

    lost: float
    carried: float
    waited: float
    utilisation: float
    queue_length: Vector
    delays: Vector | None
    at_arrival: Vector | None = None
    at_departure: Vector | None = None
    others_lost: float = 0.0

    @property
    def loss(self) -> float:
        return self.lost / (self.lost + self.carried)


def average(parts: Iterable[tuple[float, Flows]]) -> Flows:
    """The mean of flows with weights that sum to 1."""
    totals: dict[str, Vector | None] = {field.name: np.zeros(()) for field in fields(Flows)}
    for weight, part in parts:
        for name, total in totals.items():
            value = getattr(part, name)
            totals[name] = None if total is None or value is None else _sum(total, weight * np.asarray(value))
    values = {name: total if total is None or total.ndim else float(total) for name, total in totals.items()}
    return Flows(**values)  # type: ignore[arg-type]


def averaged(
    parts: Iterable[tuple[float, Iterator[Value]]], mean: Callable[[list[tuple[float, Value]]], Value]
) -> Iterator[Value]:
    """The weighted mean of sequences, entry by entry. A lone sequence passes through as it is computed."""
    totals: list[Value] = []
    for weight, values in parts:
        if weight == 1:
            yield from values
        elif totals:
            totals = [mean([(1.0, total), (weight, value)]) for total, value in zip(totals, values, strict=True)]
        else:
            totals = [mean([(weight, value)]) for value in values]
    yield from totals


def _sum(total: Vector, more: Vector) -> Vector:
    if not total.ndim:
        return total + more
    length = max(len(total), len(more))
    return resized(total, length) + resized(more, length)
