"""Slopes in all the inputs at once. Every pair of estimates moves all of them, so every pair tells about each."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from solvers.arrays import Matrix, Vector
from solvers.links.changes import designs
from solvers.links.changes.fitting import Fit, Guess, Pairs, fit
from solvers.links.changes.inputs import Nudge, Problem
from solvers.links.changes.steps import Room
from solvers.links.changes.trials import Trials

_ALWAYS_AFFORDED = 24
_ROUNDS = ((1.0,), (0.25, 0.75), (0.1, 0.2, 0.7))
_SHORTER, _OVERSTEP = 0.2, 1.3


def slopes(room: Room, nudges: Sequence[Nudge], guess: Guess, trials: Trials, share: float) -> Fit:
    """Of the metric's logarithm, against the size of each nudge. Steps are fitted to them, round by round."""
    sizes, whole = np.array([nudge.size for nudge in nudges]), np.array([nudge.is_whole for nudge in nudges])
    pairs, affordable = designs.pairs_for(len(nudges)), share * trials.most_pairs
    if guess.is_known and pairs > max(affordable, _ALWAYS_AFFORDED):
        pairs = designs.pairs_within(max(affordable, _ALWAYS_AFFORDED))
    random = np.random.default_rng(trials.seed)
    longest = np.array([room.longest_step(nudge) for nudge in nudges])
    known, doubts = guess.slopes, np.minimum(guess.doubts, [room.steepness(nudge) for nudge in nudges])
    steps, drift = room.steps_for(known, doubts, longest), 0.0
    moves, measured = np.zeros((0, len(nudges))), Pairs(np.zeros((0, 2)), np.zeros(0), True)
    for part in _ROUNDS[int(np.clip(affordable // pairs, 1, len(_ROUNDS))) - 1]:
        lengths = np.where(whole, np.maximum(np.floor(steps / sizes + 0.3), 1) * sizes, steps)
        rows, centre = designs.signs(pairs, len(nudges), random) * lengths, np.zeros(len(nudges))
        # A metric bends most as it rises or falls, so steps can be longer if they nearly cancel.
        if np.linalg.norm(known * lengths) > room.total and (lever := _lever(known, lengths * ~whole)).any():
            rows += np.outer(np.copysign(room.total, rows @ known) - rows @ known, lever)
            rows = np.where(whole, rows, np.clip(rows, -_OVERSTEP * longest, _OVERSTEP * longest))
            centre = np.clip(-drift * lever, -steps / 2, steps / 2)
        times = np.array([room.kept_stable(nudges, centre / sizes, row / sizes) for row in rows])
        ends = [[room.inputs.moved(nudges, centre / sizes + sign * each) for sign in (1, -1)] for each in times]
        latest = trials.measure(ends, part * share)
        moves, measured = np.vstack([moves, times * sizes]), measured.joined(latest)
        found, drift = fit(moves, measured, guess), latest.drift_from(trials.level) - float(centre @ known)
        if np.isfinite(found.errors).all():
            known = found.slopes
            steps = np.clip(room.steps_for(known, found.errors / 2, longest), steps / 3, 4 * steps)
    if trials.shape and pairs > len(nudges):
        return found._replace(slopes=found.slopes - _bend(room, nudges, centre / sizes, times, trials.shape))
    return found


def _lever(slopes: Vector, lengths: Vector) -> Vector:
    """The shortest move, measured in these lengths, that should raise the metric's logarithm by 1."""
    lever = slopes * lengths**2
    return np.asarray(lever / (lever @ slopes or 1))


def _bend(
    room: Room, nudges: Sequence[Nudge], centre: Vector, times: Matrix, shape: Callable[[Problem], float]
) -> Vector:
    """By how much these moves misjudge the slopes of a formula, as shorter ones show."""
    sizes, whole = np.array([nudge.size for nudge in nudges]), np.array([nudge.is_whole for nudge in nudges])
    shorter = np.where(whole, np.sign(times) * np.ceil(np.rint(np.abs(times)) * _SHORTER), times * _SHORTER)

    def slopes_by(moves: Matrix, about: Vector) -> Vector:
        ends = np.array([[shape(room.inputs.moved(nudges, about + sign * each)) for sign in (1, -1)] for each in moves])
        return np.asarray(np.linalg.pinv(moves * sizes) @ (ends[:, 0] - ends[:, 1]) / 2)

    return np.nan_to_num(slopes_by(times, centre) - slopes_by(shorter, 0 * centre))
