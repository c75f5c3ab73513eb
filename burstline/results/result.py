"""What solving an analysis gives."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.arrays import Vector
from solvers.errors import ModelError
from solvers.notes import Note, remark


@dataclass(frozen=True, eq=False)
class Series:
    """Values `y` at `x`. From simulation, `low` and `high` are the ends of 95% intervals."""

    x: NDArray[Any]
    y: Vector
    low: Vector | None = None
    high: Vector | None = None

    @classmethod
    def counted(cls, y: Vector, first: int = 0) -> Series:
        """Values at `first`, `first` + 1, ..."""
        return cls(np.arange(first, first + len(y)), y)


@dataclass(frozen=True)
class Point:
    """One point of a sweep: its metrics, or why there are none."""

    at: Mapping[str, float]
    metrics: Mapping[str, float] = field(default_factory=dict)
    error: str | None = None
    intervals: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    underflow: frozenset[str] = frozenset()
    answer: float | None = None
    """With `each_point`, the target's answer here. The metrics are then those at it."""


@dataclass(frozen=True, eq=False)
class Result:
    """The figures of one analysis. It never holds NaN or an infinity."""

    kind: str
    method: str
    metrics: Mapping[str, float] = field(default_factory=dict)
    series: Mapping[str, Series] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()
    """Plain sentences on what was truncated, approximated or assumed."""
    intervals: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    points: tuple[Point, ...] = ()
    answer: float | None = None
    verdict: str = ""
    """The answer to a target, as a sentence."""
    underflow: frozenset[str] = frozenset()
    """Metrics that hold 0 but are positive: they are shown as "below 1e-300"."""
    answer_range: tuple[float, float] | None = None
    """For measured traffic, where the answer may lie for another stretch of it."""
    answer_typed: str | float | None = None
    """The answer as one would write it in the study, rounded as in the verdict: to the side that meets the target."""
    sensitivity: Mapping[str, float] = field(default_factory=dict)
    """For the path of each input, d ln(figure) / d ln(input)."""
    sensitivity_intervals: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """The 95% intervals of those that are estimates."""
    work: float = 0.0
    """Of a link's estimate: about the seconds of one core that it takes. It is counted, and not timed."""

    def __post_init__(self) -> None:
        # A program may make a result of its own, with plain strings.
        notes = tuple(note if isinstance(note, Note) else remark("other", note) for note in self.notes)
        object.__setattr__(self, "notes", notes)
        broken = [name for name, value in self.metrics.items() if not math.isfinite(value)]
        broken += [name for name, series in self.series.items() if not np.isfinite(series.y).all()]
        if broken:
            raise ModelError(f"The {broken[0]} of this model is beyond the range of a float. Use less extreme values.")

    def with_notes(self, *notes: Note, first: bool = False) -> Result:
        return replace(self, notes=(*notes, *self.notes) if first else (*self.notes, *notes))

    def as_point(self, at: Mapping[str, float]) -> Point:
        return Point(at, self.metrics, None, self.intervals, self.underflow, self.answer)
