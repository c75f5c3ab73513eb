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
from solvers.links.changes import designs, formulas
from solvers.links.changes.estimating import estimated_changes
from solvers.links.changes.fitting import Pairs
from solvers.links.changes.inputs import Problem
from solvers.links.changes.steps import OF_A_CHANCE, OF_A_CHANCE_NEAR_FULL, OF_A_SHAPED_DELAY, reach_of
from solvers.links.changes.trials import Trials, seconds_for
from solvers.links.problem import Link
from solvers.links.rare import glances
from solvers.links.rare.runs import WORK_A_SECOND
from solvers.links.rare.solving import Setting
from solvers.sampling.rounds import Bundle

_SOLVES = 4.0
_FOR_A_PERCENTILE = 0.75
"""Of that work, since its histories have more to tally."""
_SLIGHT = math.log(1e-4)
"""The formula does not bend as a mean does where the buffer is full more often."""
_BAND = 0.2
"""The slope of a tail is taken this far to each side of a percentile, in its logarithm."""
_LOOKS, _POINTS = ((0.2, 1 / 4, 16.0), (0.8, 1 / 1.6, 1.6)), 30
"""Each with its share of the work, and the multiples of the delay so far between which it looks."""
_NEAR_FULL, _NEAREST = 1.0, 0.003
"""How far a percentile is below the delay of a full buffer, in its logarithm."""


def log_changes(base: Link, neighbours: Sequence[Link], metric: str, here: float, effort: Effort) -> Changes:
    """Raises `ModelError` where the sampler cannot be trusted."""
    budget, least = seconds_for(_SOLVES, effort) * WORK_A_SECOND, glances.least_work(base, metric)
    if metric.rpartition(".")[2] in (*PERCENTILES, "jitter"):
        return _of_percentile(base, neighbours, metric, here, effort, _FOR_A_PERCENTILE * budget, least)
    guesses = formulas.guesses(base, neighbours, metric, here)
    # A pair takes the formula four times, which is about the least work of one estimate.
    shaping = designs.pairs_for(len(neighbours)) * least
    if not is_loss(metric) and all(guesses) and shaping < budget / 2 and not formulas.shape_of("loss", base) > _SLIGHT:
        trials = _Sampled(_Metric(metric), here, OF_A_SHAPED_DELAY, effort, budget - shaping, least)
        trials.shape = partial(formulas.shape_of, metric)
    else:
        trials = _Sampled(_Metric(metric), here, reach_of(metric), effort, budget, least)
    return Changes(estimated_changes(base, neighbours, guesses, trials))


def _of_percentile(
    base: Link, neighbours: Sequence[Link], metric: str, here: float, effort: Effort, budget: float, least: float
) -> Changes:
    moving = here - base.latency * (not metric.endswith("jitter"))
    if moving <= 0:  # Nearly all packets pass within the bucket, and still will after a nudge.
        return Changes([Change(0.0)] * len(neighbours))
    below_full = min(moving, _longest_wait(base) * math.exp(-_NEAREST))
    beyond = _Beyond(metric, base, here - moving + below_full, below_full)
    pilot = beyond.chances(base, glances.PILOT, effort.seed)
    if not beyond.fall(pilot) > 0:
        raise ModelError("The sampler saw too little of the delays near this percentile.", "buffer")
    tails = _Tails(beyond, effort, budget, least, pilot)
    singly = _Sampled(_Percentile(beyond), here, reach_of(metric), effort, budget, least)
    return Changes(estimated_changes(base, neighbours, tails.guesses(neighbours), singly, tails))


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


@dataclass(frozen=True, eq=False)
class _Percentile:
    """For long steps. A first look near the percentile of the base shows where to aim the rest of the work."""

    beyond: _Beyond

    def __call__(self, problem: Problem, bundle: Bundle, side: int) -> Sequence[float]:
        assert isinstance(problem, Link)
        metric, fixed = self.beyond.metric, self.beyond.here - self.beyond.moving
        wanted = -math.log(PERCENTILES.get(metric.rpartition(".")[2], PERCENTILES["delay_p999"]))
        moving, error, longest = self.beyond.moving, math.nan, _longest_wait(problem) * math.exp(-_NEAREST)
        for look, (share, least, most) in enumerate(_LOOKS):
            moving, seed = min(moving, longest), _seed(bundle, side + 2 * look)
            waits = np.append(moving, np.geomspace(least * moving, min(most * moving, longest), _POINTS))
            try:
                found = glances.chances_beyond(problem, metric, fixed + waits, share * bundle.runs, seed)
            except ModelError:
                return math.nan, math.nan
            rarities = -np.log(np.maximum(found.value[1:], SMALLEST))
            doubt = math.asinh(np.interp(wanted, rarities, found.half_width[1:])) / 2
            low, moving, high = np.interp(wanted + np.array([-0.3, 0, 0.3]), rarities, waits[1:])
            error = doubt * (high - low) / 0.6 / (fixed + moving)
        is_inside = waits[1] < moving and (moving < waits[-1] or math.isclose(moving, longest))
        return (fixed + moving, error) if is_inside else (math.nan, math.nan)


def _longest_wait(link: Link) -> float:
    return math.inf if link.queues[0].unlimited else max(Setting(link).room - link.bucket, SMALLEST) / link.rate


class _Tails(_Sampled):
    """The share of packets beyond a delay bends far less than a percentile does, so steps can be longer."""

    def __init__(self, beyond: _Beyond, effort: Effort, budget: float, least: float, pilot: Sequence[float]) -> None:
        """`pilot` is a first estimate of its chances."""
        reach = OF_A_CHANCE_NEAR_FULL if beyond.is_near_full else OF_A_CHANCE
        super().__init__(beyond, pilot[0], reach, effort, budget, least)
        self._beyond, self._falls = beyond, [(beyond.fall(pilot), glances.PILOT)]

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
