"""Slopes in all the inputs at once. Every pair of estimates moves all of them, so every pair tells about each.

The signs of the moves are the rows of a Hadamard matrix, which keeps the inputs apart.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from solvers.arrays import Matrix, Vector
from solvers.links.changes.fitting import Fit, Guess, Pairs, fit
from solvers.links.changes.inputs import Nudge, Problem
from solvers.links.changes.steps import Room
from solvers.links.changes.trials import Trials

_FEWEST_PAIRS, _SPARE_PAIRS = 16, 4
"""The error is judged by those to spare."""
_ALWAYS_AFFORDED = 24
_ROUNDS = ((1.0,), (0.2, 0.8), (0.1, 0.3, 0.6))
_SHORTER = 0.2


def pairs_for(inputs: int) -> int:
    return next(pairs for pairs in itertools.count(inputs + _SPARE_PAIRS) if _has_design(pairs))


def _has_design(pairs: int) -> bool:
    """Sylvester's matrix, or one of Paley's, whose order is a multiple of 4 and one more than a prime."""
    is_paley = pairs % 4 == 0 and all((pairs - 1) % factor for factor in range(2, math.isqrt(pairs) + 1))
    return pairs == _FEWEST_PAIRS or (pairs > _FEWEST_PAIRS and is_paley)


def slopes(room: Room, nudges: Sequence[Nudge], guess: Guess, trials: Trials, share: float) -> Fit:
    """Of the metric's logarithm, against the size of each nudge. Steps are fitted to them, round by round."""
    sizes, whole = np.array([nudge.size for nudge in nudges]), np.array([nudge.is_whole for nudge in nudges])
    pairs, affordable = pairs_for(len(nudges)), share * trials.most_pairs
    if guess.is_known and pairs > max(affordable, _ALWAYS_AFFORDED):
        pairs = max(filter(_has_design, range(int(max(affordable, _ALWAYS_AFFORDED)) + 1)))
    random = np.random.default_rng(trials.seed)
    longest = np.array([room.longest_step(nudge) for nudge in nudges])
    steps = room.steps_for(guess.slopes if guess.is_known else np.array([room.steepness(n) for n in nudges]), longest)
    moves, measured = np.zeros((0, len(nudges))), Pairs(np.zeros((0, 2)), np.zeros(0), True)
    for part in _ROUNDS[int(np.clip(affordable // pairs, 1, 2 if guess.is_known else 3)) - 1]:
        counts = np.where(whole, np.maximum(np.floor(steps / sizes + 0.3), 1), steps / sizes)
        times = [room.kept_stable(nudges, signs * counts) for signs in _signs(pairs, len(nudges), random)]
        ends = [(room.inputs.moved(nudges, each), room.inputs.moved(nudges, -each)) for each in times]
        moves, measured = np.vstack([moves, times * sizes]), measured.joined(trials.measure(ends, part * share))
        found = fit(moves, measured, guess)
        if np.isfinite(found.errors).all():
            steps = np.clip(room.steps_for(np.hypot(found.slopes, found.errors / 2), longest), steps / 3, 3 * steps)
    if trials.shape and pairs > len(nudges):
        return found._replace(slopes=found.slopes - _bend(room, nudges, moves[-pairs:] / sizes, trials.shape))
    return found


def _bend(room: Room, nudges: Sequence[Nudge], times: Matrix, shape: Callable[[Problem], float]) -> Vector:
    """By how much these moves misjudge the slopes of a formula, as shorter ones show."""
    sizes, whole = np.array([nudge.size for nudge in nudges]), np.array([nudge.is_whole for nudge in nudges])
    shorter = np.where(whole, np.sign(times) * np.ceil(np.rint(np.abs(times)) * _SHORTER), times * _SHORTER)

    def slopes_by(moves: Matrix) -> Vector:
        ends = np.array([[shape(room.inputs.moved(nudges, sign * each)) for sign in (1, -1)] for each in moves])
        return np.asarray(np.linalg.pinv(moves * sizes) @ (ends[:, 0] - ends[:, 1]) / 2)

    return np.nan_to_num(slopes_by(times) - slopes_by(shorter))


def _signs(pairs: int, count: int, random: np.random.Generator) -> Matrix:
    """Where there are more inputs than pairs, further sets of columns have their rows shuffled."""
    sets = [random.permutation(_design(pairs)) for _ in range(math.ceil(count / (pairs - 1)))]
    return np.asarray(random.permutation(np.hstack(sets), axis=1)[:, :count] * random.choice([-1, 1], count))


def _design(pairs: int) -> Matrix:
    """A Hadamard matrix without its column of ones."""
    from scipy.linalg import circulant, hadamard

    if pairs == _FEWEST_PAIRS:
        return np.asarray(hadamard(pairs)[:, 1:])
    places = np.arange(pairs - 1)
    squares = np.where(np.isin(places, places**2 % len(places)), 1, -1)
    return np.vstack([circulant(squares), -np.ones_like(squares)])
