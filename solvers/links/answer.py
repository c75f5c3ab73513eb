"""What is asked of a method for links, and what it gives back."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

from solvers.arrays import Vector
from solvers.notes import Note
from solvers.sampling.rounds import Spread, one_by_one

Method: TypeAlias = Literal["exact", "rare_event", "simulation", "replay", "approximate"]

PERCENTILES = {"delay_p99": 1e-2, "delay_p999": 1e-3}
"""Each with the probability of a longer delay."""


class Curve(NamedTuple):
    """Values `y` at rising `x`. Of an estimate, `low` and `high` are the ends of 95% intervals."""

    x: Vector
    y: Vector
    low: Vector | None = None
    high: Vector | None = None


@dataclass(frozen=True, eq=False)
class Answer:
    """Figures in bytes and seconds, under the names that results use: `loss`, `flows.NAME.loss`, `hops.1.loss`.

    Every estimated metric has an interval. A loss too rare for the method has only the interval, which starts at 0.
    `loss_by_buffer` runs over the buffer without the bucket, and over packets where packets are the limit.
    """

    method: Method
    metrics: dict[str, float] = field(default_factory=dict)
    intervals: dict[str, tuple[float, float]] = field(default_factory=dict)
    series: dict[str, Curve] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)
    underflow: set[str] = field(default_factory=set)
    """Metrics that hold 0 but are positive."""
    work: float = 0.0
    """Of an estimate, in the seconds of a typical core. It is counted, and never read from the clock."""


@dataclass(frozen=True)
class Effort:
    """How hard to work. The same seed gives the same answer, however the work is spread."""

    precision: float = 0.05
    """The relative half-width at which an estimate of the loss, or of each metric in `only`, stops."""
    seed: int = 1
    only: frozenset[str] | None = None
    """If given, no other metric and no series will be read, so a method may leave them out."""
    brief: bool = False
    """No series will be read."""
    limits: Mapping[str, float] = field(default_factory=dict)
    """An estimate may stop early once its interval is far to one side of its limit, as a search needs no more."""
    spread: Spread = one_by_one
    publish: Callable[[Answer], None] | None = None
    """Takes the figures so far, a few times a second, on the calling thread."""
    work_of_a_solve: float = 0.0
    """For changes: the `work` of the answer that they start from. They take a few times as much."""


class Change(NamedTuple):
    """ln(metric at a neighbour ÷ metric at the base)."""

    value: float
    error: float | None = None
    """The half-width of its 95% interval, if it is an estimate."""

    def times(self, factor: float) -> Change:
        return Change(self.value * factor, self.error and self.error * abs(factor))

    def over(self, other: Change) -> Change:
        ratio = self.times(1 / other.value)
        return ratio.plus(Change(0.0, other.error and abs(ratio.value * other.error / other.value)))

    def plus(self, other: Change) -> Change:
        errors = [error for error in (self.error, other.error) if error is not None]
        return Change(self.value + other.value, math.hypot(*errors) if errors else None)


class Changes(NamedTuple):
    each: list[Change | None]
    """By neighbour. None where it cannot be had."""
    approximate: bool = False
    """Whether they rest on a formula that is not exact."""


def flow_metric(flow: str, metric: str) -> str:
    return f"flows.{flow}.{metric}"


def is_loss(metric: str) -> bool:
    return metric.rpartition(".")[2] in ("loss", "byte_loss")
