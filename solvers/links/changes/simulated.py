"""Estimates by simulation. The two of a pair share their random numbers."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from solvers.arrays import Matrix
from solvers.links.answer import PERCENTILES, Effort, is_loss
from solvers.links.changes.fitting import Pairs
from solvers.links.changes.inputs import Problem
from solvers.links.changes.steps import OF_A_DELAY_NEAR_FULL, Reach, reach_of
from solvers.links.changes.trials import Trials, seconds_for
from solvers.links.packets.figures import Figures
from solvers.links.packets.network import Network
from solvers.links.packets.plan import WORK_A_SECOND, Plan
from solvers.links.packets.runs import Runs, wanted_by
from solvers.links.packets.stopping import width
from solvers.sampling.rounds import FIRST_ROUND, Bundle

_SOLVES = 4.5
"""Their runs. Runs that count one metric are quicker, so these take the time of about four."""
_PILOT, _GROUPS = 0.04, 12
_TELLING_LOSS, _SHORT_TAIL = 0.05, 0.25
"""In an exponential tail, a third or more of the jitter lies between the two percentiles."""
_ROUGHEST = 0.4
"""The half-width that a solve must be able to reach."""


@dataclass(frozen=True, eq=False)
class _Simulating:
    """All runs follow the plan of the network that they are `like`."""

    network_of: Callable[[Problem], Network]
    like: Network
    plan: Plan
    metric: str

    def __call__(self, problem: Problem, bundle: Bundle, side: int) -> list[float]:
        only = frozenset({self.metric})
        work = Runs(self.network_of(problem), self.plan, wanted_by(Effort(only=only)), self.like)
        estimate = Figures(work, [work(bundle)], bundle.runs).estimates(only).get(self.metric)
        return [float(estimate.value) if estimate else math.nan]


class Simulated(Trials):
    repeats = 12

    def __init__(self, estimate: _Simulating, here: float, reach: Reach, effort: Effort, runs: float) -> None:
        super().__init__(estimate, here, reach, effort, runs, 1)
        self._is_loss = is_loss(estimate.metric)

    def _weighed(self, found: Matrix, runs: int) -> Pairs:
        """Losses come in clumps that are counted, so the more there are, the better they are known."""
        return Pairs(found[..., 0], runs * found[..., 0].sum(axis=1) ** self._is_loss, False)


def trials_for(
    base: Problem, network_of: Callable[[Problem], Network], plan: Plan, metric: str, here: float, effort: Effort
) -> Trials | None:
    """None if a simulation would see too little of the metric."""
    network, only = network_of(base), frozenset({metric})
    if plan.is_cut_short:
        return None
    budget = seconds_for(_SOLVES, effort) * WORK_A_SECOND / plan.cost
    runs = max(round(_PILOT * budget), _GROUPS)
    work = Runs(network, plan, wanted_by(replace(effort, only=only if is_loss(metric) else None)))
    bundles = [Bundle(effort.seed + 1, number, (runs + number) // _GROUPS) for number in range(_GROUPS)]
    tallies = dict(effort.spread(work, bundles))
    figures = Figures(work, [tallies[bundle] for bundle in bundles], runs)
    estimate = figures.estimates(only).get(metric)
    if estimate is None or not estimate.value > 0 or width(estimate) * math.sqrt(_SOLVES * runs / budget) > _ROUGHEST:
        return None
    simulating = _Simulating(network_of, network, plan, metric)
    return Simulated(simulating, here, _reach(metric, figures), effort, max(budget - runs, FIRST_ROUND))


def _reach(metric: str, figures: Figures) -> Reach:
    """A percentile is near a full buffer if the tail is cut short, or packets are lost nearly as often."""
    name = metric.rpartition(".")[2]
    beyond = PERCENTILES.get("delay_p999" if name == "jitter" else name)
    names = [metric.removesuffix(name) + each for each in ("loss", "jitter", *PERCENTILES)]
    found = figures.estimates(frozenset(names)) if beyond else {}
    loss, jitter, p99, p999 = (float(found[each].value) if each in found else 0.0 for each in names)
    if beyond and (loss > _TELLING_LOSS * beyond or p999 - p99 < _SHORT_TAIL * jitter):
        return OF_A_DELAY_NEAR_FULL
    return reach_of(metric)
