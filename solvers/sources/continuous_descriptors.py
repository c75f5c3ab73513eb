"""Burstiness and correlation of a source in continuous time.

Every covariance is propagated as a deviation from the mean, so none is the difference of two large numbers.
"""

import math
from dataclasses import dataclass

import numpy as np

from solvers import limits
from solvers.arrays import Matrix, Vector
from solvers.chains import graph, gth, spectrum
from solvers.control import checkpoint
from solvers.sources.continuous import ContinuousSource

_PER_OCTAVE = 4
_TAYLOR_TERMS = 9
_ROUNDING = 1e-15


@dataclass(frozen=True, eq=False)
class Gaps:
    """The times between events. `correlation` and `dispersion` (IDI) start at lag 1."""

    scv: float
    correlation: Vector
    dispersion: Vector
    period: int
    decay: float | None
    """The largest modulus below 1 among the eigenvalues of the phase from event to event, if it can be trusted."""


def gaps(source: ContinuousSource, lags: int) -> Gaps:
    _require(source, 2.0 * lags * source.phases**2)
    times = gth.expected_visits(source.hidden, source.rate_by_phase)
    chain = times @ source.d1
    after_event = source.stationary @ source.d1 / source.rate
    wait = times.sum(axis=1) * source.rate
    scv = 2 * float(source.stationary @ wait) - 1
    correlation, start, deviation = np.zeros(lags), source.stationary - after_event, wait - 1
    for lag in range(lags):
        if lag % 256 == 0:
            checkpoint(lag, lags)
        deviation = chain @ deviation
        deviation -= after_event @ deviation
        correlation[lag] = start @ deviation / scv
    correlation[np.abs(correlation) < _ROUNDING * (1 + 1 / scv)] = 0
    pairs = np.concatenate([[0], np.cumsum(np.cumsum(correlation))])[:lags]
    dispersion = scv * (1 + 2 * pairs / np.arange(1, lags + 1))
    entered = np.flatnonzero(after_event)
    return Gaps(scv, correlation, dispersion, *_period_and_decay(chain[np.ix_(entered, entered)], after_event[entered]))


def dispersion_limit(source: ContinuousSource) -> float:
    """The limit of both IDC and IDI. The surplus of events is counted until the likeliest phase is reached."""
    home = int(np.argmax(source.stationary))
    rest = np.delete(np.arange(source.phases), home)
    if not len(rest):
        return 1.0
    start, deviation = _covariance_ends(source)
    times = gth.expected_visits(source.moves[np.ix_(rest, rest)], source.moves[rest, home])
    return 1 + 2 * float(start[rest] @ times @ deviation[rest])


def count_dispersion(source: ContinuousSource, longest: float) -> tuple[Vector, Vector]:
    """Windows, evenly spaced on a log scale, and the IDC in each.

    They run from well below the shortest holding time to `longest`, or on until the IDC has levelled out.
    """
    shortest = 2.0 ** math.floor(math.log2(-0.02 / source.d0.min()))
    _require(source, 2.0 * _PER_OCTAVE * 60 * source.phases**3)
    firsts = shortest * 2 ** (np.arange(_PER_OCTAVE) / _PER_OCTAVE)
    start, deviation = _covariance_ends(source)
    moved, once, twice = _short_integrals(source, deviation, firsts)
    windows, values, since_mixed = [firsts], [twice @ start], 0
    while since_mixed < 6 or windows[-1][0] < longest:
        checkpoint()
        twice = twice + windows[-1][:, None] * once + np.matvec(moved, twice)
        once = once + np.matvec(moved, once)
        once, twice = (sums - (sums @ source.stationary)[:, None] for sums in (once, twice))
        moved = moved @ moved
        moved /= moved.sum(axis=2, keepdims=True)
        windows.append(2 * windows[-1])
        values.append(twice @ start)
        since_mixed += bool(np.abs(moved[0] - source.stationary).sum(axis=1).max() < 0.1)
    times = np.concatenate(windows)
    return times, 1 + 2 * np.concatenate(values) / times


def _period_and_decay(chain: Matrix, stationary: Vector) -> tuple[int, float | None]:
    classes, groups = graph.cyclic_classes(chain), np.zeros(len(chain), dtype=np.int64)
    for step, members in enumerate(classes):
        groups[members] = step
    return len(classes), spectrum.decay(lambda values: chain @ values, stationary, groups, chain.size)


def _covariance_ends(source: ContinuousSource) -> tuple[Vector, Vector]:
    """The covariance density of events at lag t, over the rate, is first · exp(Qt) · second."""
    return source.stationary @ source.d1 / source.rate - source.stationary, source.rate_by_phase - source.rate


def _short_integrals(source: ContinuousSource, vector: Vector, times: Vector) -> tuple[Matrix, Matrix, Matrix]:
    """exp(Qt), and its first and second integrals applied to `vector`, for times too short for many moves."""
    steps = times[:, None, None] * (source.moves - np.diag(source.moves.sum(axis=1)))
    term = np.broadcast_to(np.eye(source.phases), steps.shape)
    moved, once, twice = term.copy(), np.zeros(steps.shape[:2]), np.zeros(steps.shape[:2])
    for order in range(1, _TAYLOR_TERMS + 1):
        applied = term @ vector * times[:, None] / order
        once += applied
        twice += applied * times[:, None] / (order + 1)
        term = term @ steps / order
        moved += term
    return np.maximum(moved, 0), once, twice


def _require(source: ContinuousSource, operations: float) -> None:
    what = f"Describing a source of {source.phases:,} phases"
    limits.require(what, "Use fewer lags or fewer phases.", operations=operations)
