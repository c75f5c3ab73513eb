"""Finds where limits begin to be met, when each solve is costly and may be an estimate. It knows nothing of studies."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

_DIGITS = 4
_LEAST_NOISE = 0.005
_AIM, _SLACK = 1.9, 3.2
"""In margins: how far below the limit an estimate is aimed, and how far below it one is taken as the edge."""
_STEPS_TO_HALVE = 3
_USUAL_FALL = 1.5
"""Of the excess over one stride: a guess, to aim the first step from a value that is near already."""


class Reading(NamedTuple):
    """How one value fares against the limit that it meets worst."""

    meets: bool
    excess: float
    """ln(figure / limit). It is infinite where only the side is known."""
    margin: float = 0.0
    """ln(upper end / figure), for an estimate."""
    final: bool = True
    """Whether it was solved in full, so that it can stand as the answer."""

    @property
    def noisy(self) -> bool:
        return self.margin > _LEAST_NOISE


@dataclass
class EdgeSearch:
    """For the least value from `low` to `high` that meets the limits or, if not `upward`, the greatest."""

    read: Callable[[float, bool], Reading]
    """Takes a value, and whether to solve it in full."""
    low: float
    high: float
    upward: bool
    whole: bool
    tolerance: float = 1e-3
    precision: float = 0.05
    """The margin to expect of a full solve."""
    stride: float = math.log(3)
    """The first step, in the logarithm of the value, where nothing tells how far to go."""
    close: float = 0.2
    """After an estimate within this of where it was aimed, the next value is taken for the last, and solved in full."""
    slope: float | None = None
    """Of the excess against that logarithm, toward the better side. It may be given, to aim the first step."""
    readings: dict[float, Reading] = field(default_factory=dict)

    def run(self, start: float) -> float | None:
        """None if not even the better end meets the limits."""
        value, in_full, widths, strides = self._snapped(start), False, list[float](), 0
        while True:
            reading = self.readings[value] = self.read(value, in_full)
            good, bad = self.bracket()
            if good is not None and self._is_edge(good, bad):
                if self.readings[good].final:
                    return good
                value, in_full = good, True
                continue
            if good is None and bad == (self.high if self.upward else self.low):
                return None
            aim = self._aim()
            if good is None or bad is None:
                value, strides = self._beyond(bad if good is None else good, good is None, aim, strides), strides + 1
            else:
                widths.append(self._place(good) - self._place(bad))
                slow = len(widths) > _STEPS_TO_HALVE and widths[-1] > widths[-1 - _STEPS_TO_HALVE] / 2
                value = self._between(good, bad, None if slow else aim)
            near = abs(reading.excess + _AIM * self._margin(reading)) < self.close
            in_full = reading.noisy and near and aim is not None

    def bracket(self) -> tuple[float | None, float | None]:
        """The worst value known to meet the limits, and the next worse one tried."""
        ordered = sorted(self.readings, key=self._place)
        at = next((index for index, value in enumerate(ordered) if self.readings[value].meets), len(ordered))
        return ordered[at] if at < len(ordered) else None, ordered[at - 1] if at else None

    def _is_edge(self, good: float, bad: float | None) -> bool:
        reading = self.readings[good]
        if good == (self.low if self.upward else self.high):
            return True
        if reading.noisy and reading.excess >= -_SLACK * self._margin(reading):
            return True
        if bad is None:
            return False
        width = self._place(good) - self._place(bad)
        # Estimates cannot tell values apart that are nearer than this.
        if reading.noisy and self.slope and not self.whole and width * abs(self.slope) < reading.margin:
            return True
        return abs(good - bad) <= 1 if self.whole else width <= max(self.tolerance, 1.001 * 10.0 ** (1 - _DIGITS))

    def _margin(self, reading: Reading) -> float:
        """That of a solve at the limit. One that stopped early has a wider one, but so may one that ran out of work."""
        if reading.final or not reading.noisy:
            return reading.margin
        least = min(each.margin for each in self.readings.values() if each.noisy)
        return min(least, self.precision * (1 if least < 2 * self.precision else 3))

    def _aim(self) -> float | None:
        """The place where the line through the two nearest readings that differ clearly meets the limit."""
        known = sorted(
            ((self._place(value), each) for value, each in self.readings.items() if math.isfinite(each.excess)),
            key=lambda pair: abs(pair[1].excess),
        )
        if not known:
            return None
        place, nearest = known[0]
        for other_place, other in known[1:]:
            if abs(other.excess - nearest.excess) > 3 * (other.margin + nearest.margin):
                self.slope = (other.excess - nearest.excess) / (other_place - place)
                break
        slope = self.slope or (-_USUAL_FALL / self.stride if len(self.readings) == 1 else 0)
        return place - (nearest.excess + _AIM * self._margin(nearest)) / slope if slope < 0 else None

    def _beyond(self, last: float | None, better: bool, aim: float | None, strides: int) -> float:
        assert last is not None
        sign, place = 1 if better else -1, self._place(last)
        step = self.stride * 2**strides
        if aim is not None:
            # A curve that keeps bending away would otherwise be crept along.
            step = min(max(sign * (aim - place), 0.9 * self.tolerance * 4 ** max(strides - 1, 0)), 2 * step)
        value = self._at(place + sign * step)
        if value == last:
            value = last + (1 if better == self.upward else -1) * (1 if self.whole else last * 10.0 ** (1 - _DIGITS))
        return self._snapped(value)

    def _between(self, good: float, bad: float, aim: float | None) -> float:
        worse, better = self._place(bad), self._place(good)
        inset = min(0.9 * self.tolerance, (better - worse) / 2)
        within = aim is not None and worse - inset <= aim <= better + inset
        value = self._at(min(max(aim or 0, worse + inset), better - inset) if within else (worse + better) / 2)
        low, high = sorted((good, bad))
        if self.whole:
            return min(max(value, low + 1), high - 1)
        return value if low < value < high else (low + high) / 2

    @property
    def _shift(self) -> float:
        """Keeps the logarithm finite in a range that starts at 0."""
        return 0.0 if self.low > 0 else 1.0 if self.whole else self.high * 1e-7

    def _place(self, value: float) -> float:
        """On a log scale that rises toward the better side."""
        return math.log(value + self._shift) * (1 if self.upward else -1)

    def _at(self, place: float) -> float:
        return self._snapped(math.exp(min(place if self.upward else -place, 700)) - self._shift)

    def _snapped(self, value: float) -> float:
        if self.whole:
            return int(min(max(round(value), self.low), self.high))
        # An end that is rounded inward could never be reached.
        rounded = float(f"{value:.{_DIGITS}g}") if self.low < value < self.high else value
        return min(max(rounded, self.low), self.high)
