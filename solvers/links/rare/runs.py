"""Histories in rounds, until they are enough. Who draws which bundle changes nothing."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from solvers.arrays import Mask, Matrix, Vector
from solvers.control import checkpoint
from solvers.links.answer import Effort
from solvers.links.rare.histories import Histories, draw
from solvers.links.rare.plans import Plan
from solvers.sampling.rounds import Bundle
from solvers.sampling.sums import Tally

WORK_A_SECOND = 3e7
"""Work is counted in moves and packets drawn, never by the clock, so that a run can be repeated."""
_WORK_OF_A_BUNDLE = 1e6
_LARGEST_BUNDLE, _MOST_BUNDLES = 2048, 64
_PROBE, _COST_TO_PROBE = 16, 2000
BUNDLE_NUMBERS = 1 << 32
_DEFENSIVE_SHARE = 0.25
"""Of the histories, so many follow the first shares whatever has been seen, so that no way is given up."""
_QUANTILE = 2.05
"""Above the Gaussian 1.96, since a run stops when its variance looks small."""
_UNSTEADY = 2.34
"""Student's quantile when, in effect, five histories hold a variance. With fewer it is not yet known."""

Tallying: TypeAlias = Callable[[Histories, Vector, np.random.Generator], Tally]


class Estimates(NamedTuple):
    """Means with 95% intervals."""

    value: Vector
    low: Vector
    high: Vector
    half_width: Vector
    """Relative. It is huge if nothing was seen."""
    steady: Mask


def student(squares: Vector, fourths: Vector) -> Vector:
    """The 97.5% quantile, at Satterthwaite's degrees of freedom: few, if a few histories hold the spread."""
    lumpiness = np.minimum(fourths / np.maximum(squares, 1e-150) ** 2, 1)
    return np.asarray(_QUANTILE + 1.2 * lumpiness + 1.2 * lumpiness**2)


def estimates(value: Vector, variance: Vector, squares: Vector, fourths: Vector) -> Estimates:
    """Of positive means. `squares` and `fourths` sum the powers of each history's part in them, on any one scale.

    The interval is symmetric in the logarithm.
    """
    seen = value > 0
    quantile = student(squares, fourths)
    half = np.minimum(np.where(seen, quantile * np.sqrt(variance) / np.where(seen, value, 1), np.inf), 50)
    return Estimates(value, value / np.exp(half), value * np.exp(half), np.sinh(half), seen & (quantile < _UNSTEADY))


@dataclass(frozen=True, eq=False)
class _Drawing:
    plan: Plan
    shares: Vector
    tally: Tallying

    def __call__(self, bundle: Bundle) -> Tally:
        checkpoint()
        plan, random = self.plan, bundle.random()
        found = draw(plan.sources, plan.tilts, plan.leaps, plan.question, self.shares, bundle.runs, random)
        weights = np.exp(np.minimum(found.log_weights + plan.entropy, 150))
        return self.tally(found, weights, random) | {"work": found.work.astype(float)}


class Run:
    """One plan's histories. `stream` tells apart the runs that share a seed."""

    def __init__(self, plan: Plan, effort: Effort, stream: int) -> None:
        self.plan, self.shares, self.histories, self.work = plan, plan.shares, 0, 0.0
        self._effort, self._number = effort, stream * BUNDLE_NUMBERS

    @property
    def cost(self) -> float:
        return self.work / self.histories if self.histories else self.plan.cost

    def more(self, count: int, tally: Tallying) -> list[Tally]:
        """About `count` more histories, or as many as make a round."""
        if self.histories or self.plan.cost < _COST_TO_PROBE or count <= 2 * _PROBE:
            return self._round(count, tally)
        probe = self._round(_PROBE, tally)  # The cost was only a guess.
        return probe + self._round(max(round(count * min(2 * self.plan.cost / self.cost, 1)) - _PROBE, _PROBE), tally)

    def _round(self, count: int, tally: Tallying) -> list[Tally]:
        size = int(np.clip(_WORK_OF_A_BUNDLE / self.cost, 1, _LARGEST_BUNDLE))
        number = min(math.ceil(count / size), _MOST_BUNDLES)
        size = min(size, math.ceil(count / number))
        bundles = [Bundle(self._effort.seed, self._number + index, size) for index in range(number)]
        done = {}
        for bundle, result in self._effort.spread(_Drawing(self.plan, self.shares, tally), bundles):
            done[bundle.number] = result
            checkpoint()
        self._number += number
        self.histories += number * size
        self.work += sum(float(result["work"][0]) for result in done.values())
        return [done[bundle.number] for bundle in bundles]

    def count_within(self, work: float) -> int:
        """How many more would use up this work in all, or 0 if it is nearly used."""
        return math.ceil((work - self.work) / self.cost) if self.work < 0.9 * work else 0

    def next_count(self, too_wide: float, most_work: float) -> int:
        """How many more would bring an interval that is `too_wide` times the wanted one down to it."""
        wanted = self.histories * min(max(1.05 * min(too_wide, 10) ** 2 - 1, 0.15), 3)
        return max(math.ceil(min(wanted, (most_work - self.work) / self.cost)), 1)


@dataclass(frozen=True, eq=False)
class _Powers:
    figures: Callable[[Histories, np.random.Generator], Matrix]
    guide: int

    def __call__(self, found: Histories, weights: Vector, random: np.random.Generator) -> Tally:
        values = self.figures(found, random) * weights[:, None]
        squares = values**2
        powers = np.stack([values.sum(axis=0), squares.sum(axis=0), (squares**2).sum(axis=0)])
        return {"powers": powers.ravel(), "blame": squares[:, self.guide] @ found.credits}


class Means(Run):
    """The means of `figures`, one to a column. The shares of the tilts move to where column `guide` needs them."""

    def __init__(
        self,
        plan: Plan,
        effort: Effort,
        stream: int,
        figures: Callable[[Histories, np.random.Generator], Matrix],
        guide: int = 0,
    ) -> None:
        super().__init__(plan, effort, stream)
        self._tally, self._powers = _Powers(figures, guide), np.zeros(1)
        self._need = np.zeros(len(plan.shares))

    def extend(self, count: int) -> Estimates:
        results = self.more(count, self._tally)
        self._powers = self._powers + sum(result["powers"] for result in results)
        # At the least variance, each tilt's blame for it is in proportion to its share.
        self._need += self.shares * sum(result["blame"] for result in results)
        if self._need.any():
            moved = np.sqrt(self._need)
            self.shares = (1 - _DEFENSIVE_SHARE) * moved / moved.sum() + _DEFENSIVE_SHARE * self.plan.shares
        sums, squares, fourths = self._powers.reshape(3, -1)
        variances = np.maximum(squares - sums**2 / self.histories, 0) / self.histories**2
        found = estimates(sums / self.histories, variances, squares, fourths)
        scale = math.exp(-self.plan.entropy)
        return found._replace(value=found.value * scale, low=found.low * scale, high=found.high * scale)
