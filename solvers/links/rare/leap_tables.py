"""The law of one copy over long steps of time, for histories with too many moves to draw one by one."""

from __future__ import annotations

import math

import numpy as np

from solvers.arrays import Stack, Vector
from solvers.links.cumulants import Alike, Crowd, doublings
from solvers.links.rare.tables import Leaps, Tilts

_NUDGE, _LONG_BURST = 0.01, 4.0
_MOST_STEPS = 24
_MOST_NUMBERS = 4e6
_FEWEST_LEAPS = 24
"""Leaping pays only if a history is this many of the shortest leaps long."""


def leaps_of(crowd: Crowd, tilts: Tilts, moves: float, span: float, horizon: float, theta: float) -> Leaps:
    """`moves` is their rate, `span` the usual length of a history, and `theta` the size of the tilts that matter."""
    phases = np.diff(crowd.firsts)
    first_pairs = np.concatenate([[0], np.cumsum(phases[crowd.flow_of])]).astype(np.int64)
    draws = np.minimum(phases * (phases - 1), crowd.counts * (phases > 1))
    work = int(8 + crowd.states + (3 * draws + phases**2 / 16 + np.sqrt(crowd.counts * (phases > 1)) / 8).sum())
    shortest = 2.0 ** math.ceil(math.log2(work / moves)) if moves > 0 else math.inf
    count = 0
    # A tilt that avoids heavy states needs the time spent in them, which a leap does not draw.
    if shortest * _FEWEST_LEAPS < span and not tilts.discount.any():
        affordable = _MOST_NUMBERS // (len(tilts.thetas) * first_pairs[-1])
        count = int(min(math.log2(horizon / shortest), _MOST_STEPS, affordable))
    steps = shortest * 2.0 ** np.arange(count)
    by_pair, by_state = (np.zeros((3, len(tilts.thetas), count, size)) for size in (first_pairs[-1], crowd.states))
    lumps = np.zeros((len(tilts.thetas), count))
    nudges = _nudges(crowd, theta, horizon)
    for alike in crowd.alike if count else ():
        log_growth, chances, means, variances = _laws(crowd, alike, tilts.thetas, nudges, steps)
        pairs = first_pairs[alike.states][:, :, None] + np.arange(alike.states.shape[1])
        by_pair[..., pairs] = chances, means, variances
        mean = (chances * means).sum(axis=-1)
        variance = (chances * (variances + (means - mean[..., None]) ** 2)).sum(axis=-1)
        by_state[..., alike.states] = log_growth, mean, variance
        lumps = np.maximum(lumps, np.ptp(mean, axis=-1).max(axis=-1))
    sizes = (tilts.size_moments[..., 2] / tilts.size_moments[..., 1])[:, None, crowd.flow_of]
    return Leaps(steps, first_pairs, *by_pair, *by_state, np.ascontiguousarray(by_state[1] * sizes), lumps, work)  # type: ignore[call-arg]


def _nudges(crowd: Crowd, theta: float, horizon: float) -> Vector:
    """By flow: a change in the tilt that is small even for the bytes of a whole burst."""
    memories = np.array([copy.memory for copy in crowd.copies])
    bursts = crowd.by_flow(np.maximum, crowd.intensity) * crowd.mean_sizes * np.minimum(_LONG_BURST * memories, horizon)
    return np.asarray(_NUDGE / np.maximum(1 / theta, bursts))


def _laws(
    crowd: Crowd, alike: Alike, thetas: Vector, nudges: Vector, steps: Vector
) -> tuple[Stack, Stack, Stack, Stack]:
    """By tilt, step and flow. Given both phases, the moments of the bytes are differences of their cumulants."""
    flows, phases = alike.states.shape
    nudged = np.concatenate([thetas[:, None] + side * nudges for side in (-1, 0, 1)])
    moves, rates = crowd.tilted(alike, (np.expm1(nudged[..., None] * crowd.sizes) * crowd.size_shares).sum(axis=2))
    nudge = nudges[alike.flows, None, None]
    found = doublings(moves.reshape(-1, phases, phases), rates.reshape(-1, phases), steps[0], len(steps))
    parts = zip(*((own, onward) for octave, own, onward in found if octave >= 0), strict=True)
    logs, chances = (
        np.moveaxis(np.stack(part, axis=1).reshape(flows, 3, len(thetas), len(steps), *part[0].shape[1:]), 0, 3)
        for part in parts
    )
    below, above = ((logs[side] - logs[1])[..., None] + np.log(chances[side] / chances[1]) for side in (0, 2))
    return logs[1], chances[1], (above - below) / (2 * nudge), np.maximum(above + below, 0) / nudge**2
