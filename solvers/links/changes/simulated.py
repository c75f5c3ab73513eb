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
from solvers.links.changes.trials import Trials
from solvers.links.packets.figures import Figures
from solvers.links.packets.network import Network
from solvers.links.packets.plan import Plan
from solvers.links.packets.runs import Runs, wanted_by
from solvers.links.packets.stopping import Stopping, width
from solvers.sampling.rounds import FIRST_ROUND, Bundle

_SOLVES = 4.5
"""Their runs. Runs that count one metric are quicker, so these take the time of about four."""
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

    def __init__(self, estimate: _Simulating, reach: Reach, effort: Effort, runs: float) -> None:
        super().__init__(estimate, reach, effort, runs, 1)
        self._is_loss = is_loss(estimate.metric)

    def _weighed(self, found: Matrix, runs: int) -> Pairs:
        """Losses come in clumps that are counted, so the more there are, the better they are known."""
        return Pairs(found[..., 0], runs * found[..., 0].sum(axis=1) ** self._is_loss, False)


def trials_for(
    base: Problem, network_of: Callable[[Problem], Network], plan: Plan, metric: str, effort: Effort
) -> Trials | None:
    """None if a simulation would see too little of the metric."""
    network, only = network_of(base), frozenset({metric})
    if plan.is_cut_short:
        return None
    # A first round tells how long a solve takes.
    whole, runs = replace(effort, only=None), min(FIRST_ROUND, plan.most)
    work = Runs(network, plan, wanted_by(whole))
    tallies = dict(effort.spread(work, [Bundle(effort.seed + 1, number, 1) for number in range(runs)]))
    figures = Figures(work, [tallies[bundle] for bundle in sorted(tallies)], runs)
    estimate = figures.estimates(only).get(metric)
    if estimate is None or not estimate.value > 0 or width(estimate) * math.sqrt(runs / plan.most) > _ROUGHEST:
        return None
    widest = max(Stopping(network, plan, each, None).half_width(figures, runs) for each in (effort, whole))
    needed = min(runs * max(widest / effort.precision, 1) ** 2, plan.most)
    return Simulated(_Simulating(network_of, network, plan, metric), _reach(metric, figures), effort, _SOLVES * needed)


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
