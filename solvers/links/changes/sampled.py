"""Changes by importance sampling. Each estimate has tilts of its own, so they share nothing."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from solvers.arrays import Matrix, Vector
from solvers.errors import ModelError
from solvers.links.answer import PERCENTILES, Change, Changes, Effort, is_loss
from solvers.links.changes import formulas, together
from solvers.links.changes.estimating import estimated_changes
from solvers.links.changes.fitting import Pairs
from solvers.links.changes.inputs import Problem
from solvers.links.changes.steps import OF_A_CHANCE, OF_A_SHAPED_DELAY, reach_of
from solvers.links.changes.trials import Trials
from solvers.links.problem import Link
from solvers.links.rare import glances
from solvers.sampling.rounds import Bundle

_SOLVES_FOR_A_LOSS, _SOLVES_FOR_A_DELAY = 3.0, 4.0
_BAND = 0.2
"""The slope of a tail is taken this far to each side of a percentile, in its logarithm."""
_STEEPEST_TAIL = 4.0
"""Where a tail falls faster, as near a full buffer, the percentile itself is the smoother."""


def log_changes(base: Link, neighbours: Sequence[Link], metric: str, here: float, effort: Effort) -> Changes:
    """Raises `ModelError` where the sampler cannot be trusted."""
    solve, least = glances.work_of(base, metric, effort)
    budget = solve * (_SOLVES_FOR_A_LOSS if is_loss(metric) else _SOLVES_FOR_A_DELAY)
    trials, jointly = _Sampled(_Metric(metric), reach_of(metric), effort, budget, least), None
    name, guesses = metric.rpartition(".")[2], formulas.guesses(base, neighbours, metric, here)
    # A pair takes the formula four times, which is about the least work of one estimate.
    shaping = together.pairs_for(len(neighbours)) * least
    if name.startswith("mean_") and all(guesses) and shaping < budget / 2:
        jointly = _Sampled(_Metric(metric), OF_A_SHAPED_DELAY, effort, budget - shaping, least)
        jointly.shape = partial(formulas.shape_of, metric)
    moving = here - base.latency * (name != "jitter")
    if name in (*PERCENTILES, "jitter") and moving > 0:
        beyond = _Beyond(metric, here + moving * np.expm1([0, -_BAND, _BAND]))
        fall = _fall(beyond.chances(base, glances.PILOT, effort.seed))
        if 0 < fall < _STEEPEST_TAIL:
            jointly = _Tails(beyond, effort, budget, least, fall, here / moving)
    return Changes(estimated_changes(base, neighbours, guesses, trials, jointly))


def _seed(bundle: Bundle, side: int) -> int:
    return int(bundle.random().integers(1 << 62)) + side


@dataclass(frozen=True)
class _Metric:
    metric: str

    def __call__(self, problem: Problem, bundle: Bundle, side: int) -> Sequence[float]:
        """With its relative standard error."""
        assert isinstance(problem, Link)
        try:
            return glances.glance(problem, self.metric, bundle.runs, _seed(bundle, side))
        except ModelError:
            return math.nan, math.nan


class _Sampled(Trials):
    bias = 0.02

    def _weighed(self, found: Matrix, runs: int) -> Pairs:
        # A short run's own error is rough, and is low just when it has missed something.
        variances = np.nan_to_num(found[..., 1] ** 2, nan=math.inf).sum(axis=1) / 4
        return Pairs(found[..., 0], 2 / (variances + np.median(variances) + 1e-8), True)


@dataclass(frozen=True, eq=False)
class _Beyond:
    metric: str
    values: Vector
    """Of the percentile: as it is, and a little below and above."""

    def __call__(self, problem: Problem, bundle: Bundle, side: int) -> Sequence[float]:
        assert isinstance(problem, Link)
        return self.chances(problem, bundle.runs, _seed(bundle, side))

    def chances(self, link: Link, work: float, seed: int) -> Sequence[float]:
        """The first, its relative standard error, and the other two."""
        try:
            found = glances.chances_beyond(link, self.metric, self.values, work, seed)
        except ModelError:
            return [math.nan] * 4
        return [found.value[0], math.asinh(found.half_width[0]) / 2, *found.value[1:]]


def _fall(chances: Sequence[float]) -> float:
    """−d ln(chance) ÷ d ln(delay)."""
    *_, below, above = chances
    return math.log(below / above) / (2 * _BAND) if above > 0 else math.nan


class _Tails(_Sampled):
    """The share of packets beyond a fixed delay bends far less than a percentile does, so steps can be longer."""

    def __init__(self, beyond: _Beyond, effort: Effort, budget: float, least: float, fall: float, scale: float) -> None:
        """`fall` is a first estimate. `scale` is the percentile over the part of it that is not latency."""
        super().__init__(beyond, OF_A_CHANCE, effort, budget, least)
        self._falls, self._scale = [(fall, glances.PILOT)], scale

    def _weighed(self, found: Matrix, runs: int) -> Pairs:
        self._falls += [(fall, runs) for fall in map(_fall, found.reshape(-1, 4).tolist()) if math.isfinite(fall)]
        return super()._weighed(found, runs)

    def gain(self) -> Change:
        """Every estimate so far has told how steeply its tail falls."""
        falls, weights = np.array(self._falls).T
        mean = np.average(falls, weights=weights)
        error = 2 * np.linalg.norm((falls - mean) * weights) / weights.sum()
        return Change(float(mean), float(error)).times(self._scale)
