"""Changes from estimates. Most inputs are moved together, and those that take only long steps one by one."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from solvers.links.answer import Change
from solvers.links.changes import together
from solvers.links.changes.fitting import UNKNOWN_DOUBT, Guess, fit
from solvers.links.changes.inputs import Inputs, Problem
from solvers.links.changes.steps import Room
from solvers.links.changes.trials import Trials

_SHARE_OF_ONE, _MOST_FOR_SINGLES = 0.06, 0.3
_LEAST_ERROR = 0.02


def estimated_changes(
    base: Problem,
    neighbours: Sequence[Problem],
    guesses: Sequence[Change | None],
    trials: Trials,
    jointly: Trials | None = None,
) -> list[Change | None]:
    """The inputs that move together are tried by `jointly`, if that is given."""
    room = Room(inputs := Inputs(base), trials.reach)
    nudges = [inputs.nudge_to(neighbour) for neighbour in neighbours]
    changes = {k: Change(0.0) for k, nudge in enumerate(nudges) if nudge and not nudge.size}
    joint = {k: nudge for k, nudge in enumerate(nudges) if nudge and nudge.size and room.takes(nudge, guesses[k])}
    singles = [k for k in range(len(nudges)) if k not in changes and k not in joint]
    share = min(_SHARE_OF_ONE * len(singles), _MOST_FOR_SINGLES) if joint else 1.0
    for k in singles:
        back, part = inputs.step_back(nudges[k])
        pairs = trials.measure([(neighbours[k], back)] * trials.repeats, share / len(singles))
        (value,), (error,) = fit(np.full((trials.repeats, 1), 0.5 / part), pairs, _guess([guesses[k]], [1.0]))
        changes[k] = Change(float(value), math.hypot(error, trials.bias * part))
    if joint:
        jointly = jointly or trials
        room, jointly.done = Room(inputs, jointly.reach), share
        offsets = {k: jointly.offset(neighbours[k]) for k in joint}
        shown = [guess and guess.plus(offsets[k].times(-1)) for k in joint for guess in [guesses[k]]]
        guess = _guess(shown, [each.log_size / jointly.gain().value for each in joint.values()])
        found = together.slopes(room, list(joint.values()), guess, jointly, 1 - share)
        for (k, nudge), slope, error in zip(joint.items(), *found, strict=True):
            change = Change(float(slope), math.hypot(error, room.bend(slope)))
            change = change.over(jointly.gain()).plus(Change(0.0, _LEAST_ERROR))
            changes[k] = change.times(nudge.log_size).plus(offsets[k])
    return [changes[k] if math.isfinite(changes[k].error or 0) else None for k in range(len(nudges))]


def _guess(guesses: Sequence[Change | None], sizes: Sequence[float]) -> Guess:
    slopes = [guess.times(1 / size) if guess else None for guess, size in zip(guesses, sizes, strict=True)]
    doubts = [slope.error / 2 if slope and slope.error else UNKNOWN_DOUBT for slope in slopes]
    return Guess(np.array([slope.value if slope else 0.0 for slope in slopes]), np.array(doubts))
