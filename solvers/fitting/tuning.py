"""Move a model as little as the trace's evidence allows, until it loses what the replay loses."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from solvers.arrays import Indices, Matrix, Stack, Vector
from solvers.control import checkpoint
from solvers.fitting import dispersion
from solvers.fitting.coarse import CoarseQueue
from solvers.fitting.families import Family
from solvers.fitting.probes import Probe, Queue
from solvers.sources.measured import MeasuredSource

_POWERS = (1,) * 4 + (2,) * 4 + (4,) * 6 + (8,) * 10
"""The norm of the errors at each step. Early ones overlook a goal that is far off; late ones see only the worst."""
STEPS = len(_POWERS)
CLOSE_ENOUGH = 0.12
"""Tuning stops when no weighted log ratio is larger: more would only fit the chance details of one trace."""

_SMALL_ERROR = 0.1
_CUSHION = 0.03
"""Added to both figures, as a share of the trace's, so that a model that loses nothing has a finite error."""
_LONGEST_STEP = 1.5
_LOSES_ALL = Queue(packet=1, drain=0, room=0)
_RATE_WEIGHT = 30.0
_RATE_TOLERANCE = 0.002
_DISPERSION_WEIGHT = 0.6
_WINDOWS_FOR_A_SCALE = 50


@dataclass(frozen=True)
class Goal:
    """A figure of the trace, and how to find a model's, with its gradient."""

    wanted: float
    weight: float
    of_model: Callable[[Stack], tuple[float, Stack]]


@dataclass(frozen=True, eq=False)
class Trial:
    parameters: Vector
    errors: Vector
    """For each goal, the weighted logarithm of model over trace."""
    slopes: Matrix

    def misfit(self, power: int = _POWERS[-1]) -> float:
        return float(np.mean((np.abs(self.errors) + _SMALL_ERROR) ** power) ** (1 / power))

    @property
    def worst(self) -> float:
        return float(np.abs(self.errors).max())


def goals_for(trace: MeasuredSource, probes: Sequence[Probe], counts: Indices) -> list[Goal]:
    """The mean rate first, then each probe's loss, then the variance on each time scale.

    `counts` are the numbers of arrivals that a model's slot can have.
    """
    goals = []
    for probe in (Probe(_LOSES_ALL, trace.rate, _RATE_WEIGHT), *probes):
        checkpoint()
        goals.append(Goal(probe.lost, probe.weight, CoarseQueue(probe.queue, counts).lost))
    scale = 1
    while scale * _WINDOWS_FOR_A_SCALE <= len(trace.counts):
        if variance := dispersion.of_trace(trace, scale):
            goals.append(Goal(variance, _DISPERSION_WEIGHT, partial(dispersion.of_model, rate=trace.rate, scale=scale)))
        scale *= 4
    return goals


def tuned(family: Family, goals: Sequence[Goal]) -> Iterator[Trial]:
    """The best model so far: at the start, and after each of up to `STEPS` Levenberg-Marquardt steps."""
    rate = goals[0].wanted
    best, damping = _trial(family, family.with_rate(family.start, rate), goals), 0.1
    yield best
    for power in _POWERS:
        if best.worst < CLOSE_ENOUGH:
            return
        try:
            with np.errstate(all="raise", under="ignore"):
                moved = best.parameters + _step(best, family.evidence(best.parameters), damping, power)
                trial = _trial(family, family.with_rate(moved, rate), goals)
        except (FloatingPointError, np.linalg.LinAlgError):
            trial = best
        helps = trial.misfit(power) < best.misfit(power) and abs(trial.errors[0]) < _RATE_WEIGHT * _RATE_TOLERANCE
        best, damping = (trial, damping / 4) if helps else (best, damping * 6)
        yield best


def _trial(family: Family, parameters: Vector, goals: Sequence[Goal]) -> Trial:
    matrices = family.matrices(parameters)
    errors, gradients = [], []
    for goal in goals:
        checkpoint()
        value, gradient = goal.of_model(matrices)
        cushioned = max(value, 0) + _CUSHION * goal.wanted
        errors.append(goal.weight * np.log(cushioned / ((1 + _CUSHION) * goal.wanted)))
        gradients.append(goal.weight / cushioned * gradient)
    return Trial(parameters, np.array(errors), family.chain_rule(parameters, gradients))


def _step(trial: Trial, evidence: Vector, damping: float, power: int) -> Vector:
    """The Gauss-Newton step, solved with one unknown for each goal, as there are far more parameters."""
    share = (np.abs(trial.errors) + _SMALL_ERROR) / (trial.worst + _SMALL_ERROR)
    focus = np.maximum(share ** (power / 2 - 1), 0.1)
    focus[0] = focus.max()
    slopes, freedom = trial.slopes * focus[:, None], (evidence + 0.3) ** -0.75
    coupling = (slopes * freedom) @ slopes.T
    ridge = damping * np.median(np.diag(coupling)) + 1e-12
    wanted = focus * trial.errors / max(power / 2, 1)
    step = -freedom * (np.linalg.solve(coupling + ridge * np.eye(len(coupling)), wanted) @ slopes)
    return np.asarray(np.clip(step, -_LONGEST_STEP, _LONGEST_STEP))
