"""Changes by importance sampling. Each estimate has tilts of its own, so they share nothing."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from solvers.arrays import SMALLEST, Matrix
from solvers.errors import ModelError
from solvers.links.answer import PERCENTILES, Change, Changes, Effort, is_loss
from solvers.links.changes import formulas, together
from solvers.links.changes.estimating import estimated_changes
from solvers.links.changes.fitting import Pairs
from solvers.links.changes.inputs import Problem
from solvers.links.changes.steps import OF_A_CHANCE, OF_A_CHANCE_NEAR_FULL, OF_A_SHAPED_DELAY, reach_of
from solvers.links.changes.trials import Trials
from solvers.links.problem import Link
from solvers.links.rare import glances
from solvers.links.rare.solving import Setting
from solvers.sampling.rounds import Bundle

_SOLVES_FOR_A_LOSS, _SOLVES_FOR_A_DELAY = 3.0, 4.0
_BAND = 0.2
"""The slope of a tail is taken this far to each side of a percentile, in its logarithm."""
_NEAR_FULL, _NEAREST = 1.0, 0.003
"""How far a percentile is below the delay of a full buffer, in its logarithm."""


def log_changes(base: Link, neighbours: Sequence[Link], metric: str, here: float, effort: Effort) -> Changes:
    """Raises `ModelError` where the sampler cannot be trusted."""
    solve, least = glances.work_of(base, metric, effort)
    budget = solve * (_SOLVES_FOR_A_LOSS if is_loss(metric) else _SOLVES_FOR_A_DELAY)
    trials, jointly = _Sampled(_Metric(metric), reach_of(metric), effort, budget, least), None
    name = metric.rpartition(".")[2]
    moving = here - base.latency * (name != "jitter")
    if name in (*PERCENTILES, "jitter") and moving > 0:
        below_full = min(moving, _longest_wait(base) * math.exp(-_NEAREST))
        beyond = _Beyond(metric, base, here - moving + below_full, below_full)
        fall = beyond.fall(beyond.chances(base, glances.PILOT, effort.seed))
        if fall > 0:
            tails = _Tails(beyond, effort, budget, least, fall)
            return Changes(estimated_changes(base, neighbours, tails.guesses(neighbours), trials, tails))
    guesses = formulas.guesses(base, neighbours, metric, here)
    # A pair takes the formula four times, which is about the least work of one estimate.
    shaping = together.pairs_for(len(neighbours)) * least
    if name.startswith("mean_") and all(guesses) and shaping < budget / 2:
        jointly = _Sampled(_Metric(metric), OF_A_SHAPED_DELAY, effort, budget - shaping, least)
        jointly.shape = partial(formulas.shape_of, metric)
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
    """The share of packets that take longer than a percentile of `base` does.

    Near a full buffer that delay is stretched with the buffer, or the share would soon fall to 0.
    """

    metric: str
    base: Link
    here: float
    moving: float
    """The part of the percentile that is not latency."""

    @cached_property
    def gap(self) -> float:
        return math.log(_longest_wait(self.base) / self.moving)

    @property
    def is_near_full(self) -> bool:
        return self.gap < _NEAR_FULL

    @property
    def band(self) -> float:
        return min(_BAND, self.gap / 3)

    def stretch(self, link: Link) -> float:
        return _longest_wait(link) / _longest_wait(self.base) if self.is_near_full else 1.0

    def __call__(self, problem: Problem, bundle: Bundle, side: int) -> Sequence[float]:
        assert isinstance(problem, Link)
        return self.chances(problem, bundle.runs, _seed(bundle, side))

    def chances(self, link: Link, work: float, seed: int) -> Sequence[float]:
        """The share, its relative standard error, and the shares for a delay a little shorter and longer."""
        try:
            delays = self.here + self.moving * (self.stretch(link) * np.exp([0, -self.band, self.band]) - 1)
            found = glances.chances_beyond(link, self.metric, delays, work, seed)
        except ModelError:
            return [math.nan] * 4
        return [found.value[0], math.asinh(found.half_width[0]) / 2, *found.value[1:]]

    def fall(self, chances: Sequence[float]) -> float:
        """−d ln(share) ÷ d ln(delay)."""
        *_, below, above = chances
        return math.log(below / above) / (2 * self.band) if above > 0 else math.nan


def _longest_wait(link: Link) -> float:
    return math.inf if link.queues[0].unlimited else max(Setting(link).room - link.bucket, SMALLEST) / link.rate


class _Tails(_Sampled):
    """The share of packets beyond a delay bends far less than a percentile does, so steps can be longer."""

    def __init__(self, beyond: _Beyond, effort: Effort, budget: float, least: float, fall: float) -> None:
        """`fall` is a first estimate."""
        super().__init__(beyond, OF_A_CHANCE_NEAR_FULL if beyond.is_near_full else OF_A_CHANCE, effort, budget, least)
        self._beyond, self._falls = beyond, [(fall, glances.PILOT)]

    def guesses(self, neighbours: Sequence[Link]) -> list[Change | None]:
        """Near a full buffer the share moves much as the loss does."""
        beyond = self._beyond
        if not beyond.is_near_full:
            return formulas.guesses(beyond.base, neighbours, beyond.metric, beyond.here)
        pairs = zip(formulas.guesses_like_the_loss(beyond.base, neighbours), neighbours, strict=True)
        return [guess and guess.times(1 / self.gain().value).plus(self.offset(each)) for guess, each in pairs]

    def _weighed(self, found: Matrix, runs: int) -> Pairs:
        falls = map(self._beyond.fall, found.reshape(-1, 4).tolist())
        self._falls += [(fall, runs) for fall in falls if math.isfinite(fall)]
        return super()._weighed(found, runs)

    def gain(self) -> Change:
        """Every estimate so far has told how steeply its tail falls."""
        falls, weights = np.array(self._falls).T
        mean = np.average(falls, weights=weights)
        error = 2 * np.linalg.norm((falls - mean) * weights) / weights.sum()
        return Change(float(mean), float(error)).times(self._beyond.here / self._beyond.moving)

    def offset(self, neighbour: Problem) -> Change:
        assert isinstance(neighbour, Link)
        return Change(math.log(self._beyond.stretch(neighbour)) * self._beyond.moving / self._beyond.here)
