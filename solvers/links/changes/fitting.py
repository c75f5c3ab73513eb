"""Slopes from pairs of estimates, one a move ahead and one the same move back. That cancels the curvature."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from solvers.arrays import Matrix, Vector

UNKNOWN_DOUBT = 100.0
_KNOWN_FREEDOM = 6.0
"""What the estimates' own errors are worth, beside the scatter about the fit."""
_TAIL_FREEDOM = 3.0
_SHARED_DOUBT = 0.1


class Pairs(NamedTuple):
    values: Matrix
    """By pair: ahead, and back. Either may well be 0."""
    weights: Vector
    """In proportion to 1 ÷ the variance of half the logarithm of their ratio, were the two equal."""
    known: bool
    """Whether the weights are that, and not only in proportion."""

    def joined(self, other: Pairs) -> Pairs:
        return Pairs(np.vstack([self.values, other.values]), np.append(self.weights, other.weights), other.known)

    def drift_from(self, level: float) -> float:
        """By how much the logarithms of the values lie above that of `level`, on average."""
        seen = np.all(self.values > 0, axis=1)
        if seen.mean() <= 0.5 or not level > 0:
            return 0.0
        return float(np.average(np.log(self.values[seen] / level).mean(axis=1), weights=self.weights[seen]))


class Guess(NamedTuple):
    """Slopes that were expected beforehand, and by how much each is usually off. Some may be off by far more."""

    slopes: Vector
    doubts: Vector

    @property
    def is_known(self) -> bool:
        return bool(np.all(self.doubts < UNKNOWN_DOUBT))


class Fit(NamedTuple):
    slopes: Vector
    errors: Vector
    """Half-widths of 95% intervals."""


def fit(moves: Matrix, pairs: Pairs, guess: Guess) -> Fit:
    """A pair's values should stand as e^(move · slopes) to e^(−move · slopes), on average.

    The guess decides only what the pairs leave open, as when there are more inputs than pairs.
    """
    from scipy.special import stdtrit

    ahead, back = pairs.values.T
    with np.errstate(divide="ignore", invalid="ignore"):
        # The logarithm of a count of few losses would be biased, or infinite.
        seen = np.log(ahead / back) / 2 if pairs.known else (ahead - back) / (ahead + back)
    usable, count = np.isfinite(seen) & (pairs.weights > 0), len(guess.slopes)
    nothing = Fit(guess.slopes, np.full(count, math.inf))
    if not usable.any():
        return nothing
    seen, weights, guessed = seen[usable], pairs.weights[usable], moves[usable] @ guess.slopes
    # The last unknown is a factor by which all guesses are off.
    spread = np.column_stack([np.eye(count), guess.slopes])
    design, usual = moves[usable] @ spread, np.append(guess.doubts, _SHARED_DOUBT) ** 2
    found, doubts, scatter, given = np.zeros(count + 1), usual.copy(), 1.0, _KNOWN_FREEDOM * pairs.known
    if not pairs.known:
        scatter = 1e-4 * float(weights.mean())
    for _ in range(200):
        expected, steepness = guessed + design @ found, np.ones(len(seen))
        if not pairs.known:
            expected = np.tanh(np.clip(expected, -8, 8))
            steepness = 1 - expected**2
        information = design.T * (weights * steepness) @ design / scatter
        covariance = np.linalg.inv(information + np.diag(1 / doubts))
        step = covariance @ (design.T @ (weights * (seen - expected)) / scatter - found / doubts)
        found += step / max(np.abs(design @ step).max(initial=0), 1)
        freedom = given + len(seen) - np.trace(covariance @ information)
        if freedom < 2:
            break
        misses = weights * (seen - expected) ** 2 / steepness
        before, scatter = scatter, max((given + misses.sum()) / freedom, 1e-12 * weights.mean())
        doubts[:count] = ((_TAIL_FREEDOM * usual + found**2 + np.diag(covariance)) / (_TAIL_FREEDOM + 1))[:count]
        variances = np.einsum("ij,jk,ik->i", spread, covariance, spread)
        if np.all(np.abs(spread @ step) <= 1e-3 * np.sqrt(variances)) and abs(scatter / before - 1) < 1e-3:
            return Fit(guess.slopes + spread @ found, stdtrit(freedom, 0.975) * np.sqrt(variances))
    return nothing
