"""Estimates of one metric for many problems near one another, within the work of a few solves."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from solvers.arrays import Matrix
from solvers.control import checkpoint
from solvers.links.answer import Change, Effort
from solvers.links.changes.fitting import Pairs
from solvers.links.changes.inputs import Problem
from solvers.links.changes.steps import Reach
from solvers.sampling.rounds import Bundle
from solvers.sampling.sums import Tally

Estimator: TypeAlias = Callable[[Problem, Bundle, int], Sequence[float]]
"""Takes the side of the pair too. It gives the metric, or NaN, and then whatever else its trials need."""
_QUICKEST_SOLVE = 0.2
"""Seconds, at a precision of 5%."""


def seconds_for(solves: float, effort: Effort) -> float:
    """The work of so many solves. Less than that of a few quick ones would tell too little."""
    return solves * max(effort.work_of_a_solve, _QUICKEST_SOLVE * min(0.05 / effort.precision, 2) ** 2)


@dataclass(frozen=True, eq=False)
class _Work:
    estimate: Estimator
    first: int
    pairs: Sequence[Sequence[Problem]]

    def __call__(self, bundle: Bundle) -> Tally:
        pair = self.pairs[bundle.number - self.first]
        return {"found": np.array([self.estimate(each, bundle, side) for side, each in enumerate(pair)]).ravel()}


class Trials(ABC):
    repeats = 1
    """How many pairs it takes to tell one change with its error."""
    bias = 0.0
    """By how much the logarithms of two estimates may differ for no reason but the method's."""
    shape: Callable[[Problem], float] | None = None
    """The logarithm of a formula that bends as the metric does, or NaN."""

    def __init__(
        self, estimate: Estimator, level: float, reach: Reach, effort: Effort, budget: float, least: float
    ) -> None:
        """`level` is what `estimate` should give for the problem as it is.

        `budget` is all the work, and `least` what is worth spending on one estimate, in the `runs` of a bundle.
        """
        self._estimate, self._effort, self._budget, self._made = estimate, effort, budget, 0
        self.most_pairs = budget / least / 2
        self.level, self.reach, self.seed, self.done = level, reach, effort.seed, 0.0

    def gain(self) -> Change:
        """d ln(what is estimated) ÷ d ln(metric)."""
        return Change(1.0)

    def offset(self, neighbour: Problem) -> Change:
        """The part of the metric's change that does not show in what is estimated."""
        return Change(0.0)

    def measure(self, pairs: Sequence[Sequence[Problem]], share: float) -> Pairs:
        """With this share of the work. Pairs are independent of one another."""
        work, runs = _Work(self._estimate, self._made, pairs), max(round(share * self._budget / len(pairs) / 2), 1)
        found = {}
        bundles = [Bundle(self.seed, self._made + row, runs) for row in range(len(pairs))]
        for bundle, tally in self._effort.spread(work, bundles):
            found[bundle] = tally["found"].reshape(2, -1)
            self.done += share / len(pairs)
            checkpoint(min(self.done, 1), 1)
        self._made += len(pairs)
        return self._weighed(np.array([found[bundle] for bundle in bundles]), runs)

    @abstractmethod
    def _weighed(self, found: Matrix, runs: int) -> Pairs:
        """`found` is by pair, by side, and by what the estimator gives."""
