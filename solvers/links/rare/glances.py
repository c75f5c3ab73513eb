"""One metric for a fixed amount of work, where many links are to be compared."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from solvers.arrays import Matrix, Vector
from solvers.errors import ModelError
from solvers.links.answer import Effort, flow_metric, is_loss
from solvers.links.problem import Link
from solvers.links.rare.delays import new_packets
from solvers.links.rare.histories import Histories
from solvers.links.rare.losses import LossShares, loss_names
from solvers.links.rare.plans import Plan
from solvers.links.rare.runs import WORK_A_SECOND, Estimates, Means, Run
from solvers.links.rare.solving import Setting

_FEWEST = 150
_FIRST_SHARE = 0.2
PILOT = 0.04 * WORK_A_SECOND


def glance(link: Link, metric: str, work: float, seed: int) -> tuple[float, float]:
    """A loss or a mean, and its relative standard error. The work of planning counts too."""
    setting, effort = Setting(link), Effort(seed=seed)
    crowd, plan = setting.crowd, _plan(setting, metric)
    if is_loss(metric):
        column = loss_names(crowd).index(metric)
        found = _within(Means(plan, effort, 0, LossShares(crowd.packet_rates, crowd.byte_rate), column), setting, work)
        return float(found.value[column]), _error(found, column)
    if metric == "mean_queue_length":
        found = _within(Means(plan, effort, 0, _Backlog(link.bucket)), setting, work)
        return float(found.value[0]), _error(found, 0)
    packets = _Packets.of(setting, plan, metric)
    found = _within(Means(plan, effort, 0, packets.waits), setting, work)
    (waiting, dropped, unsent), sending = found.value, packets.sending
    kept = max(1 - dropped, 1e-9) * link.rate
    delay = (waiting + sending - unsent) / kept + link.latency
    return float(delay), float(_error(found, 0) * waiting / kept / delay) if delay > 0 else math.nan


def chances_beyond(link: Link, metric: str, values: Vector, work: float, seed: int) -> Estimates:
    """The shares of packets that get in and take longer than they would if this percentile had each of these values.

    The work is aimed at the first of them.
    """
    setting = Setting(link)
    if metric.endswith("jitter"):
        values = values + link.delay_of(min(link.flows[place].smallest for place in _flows_of(link, metric)))
    levels = (values - link.latency) * link.rate + link.bucket
    plan = setting.affordable(setting.planner.tail(setting.room, levels[0], levels.min()))
    return _within(
        Means(plan, Effort(seed=seed), 0, partial(_Packets.of(setting, plan, metric).later, levels)), setting, work
    )


def least_work(link: Link, metric: str) -> float:
    """That is worth giving to a glance."""
    setting = Setting(link)
    plan = _plan(setting, metric)
    if plan.too_coarse:
        raise ModelError("A few very large packets decide how this queue fills.", "flows")
    run = Run(plan, Effort(), 0)
    run.more(_FEWEST // 4, lambda *_: {})
    return 2.5 * setting.work_of_a_plan + _FEWEST * run.cost


@dataclass(frozen=True)
class _Backlog:
    bucket: float

    def __call__(self, found: Histories, random: np.random.Generator) -> Matrix:
        return np.maximum(found.backlogs - self.bucket, 0)[:, None]


@dataclass(frozen=True, eq=False)
class _Packets:
    """Those of the link or of one flow. Figures are in bytes, and for each packet that is offered."""

    plan: Plan
    row: int
    """As in `new_packets`."""
    rate: float
    bucket: float
    sending: float
    """What their own size adds to their delay."""

    @classmethod
    def of(cls, setting: Setting, plan: Plan, metric: str) -> _Packets:
        link, crowd, own = setting.link, setting.crowd, _flows_of(setting.link, metric)
        rates = crowd.packet_rates[own]
        sending = rates @ crowd.size_shares[own] @ np.maximum(crowd.sizes - link.bucket, 0) / rates.sum()
        return cls(plan, 1 + own[0] if "." in metric else 0, rates.sum(), link.bucket, sending)

    def later(self, levels: Vector, found: Histories, random: np.random.Generator) -> Matrix:
        ahead, kept = self._new(found, random)
        return np.asarray((ahead[:, None] > levels) * kept[:, None])

    def waits(self, found: Histories, random: np.random.Generator) -> Matrix:
        """The wait of those that get in, the share that do not, and the part of `sending` that is theirs."""
        ahead, kept = self._new(found, random)
        offered = found.intensities[:, self.row - 1] if self.row else found.intensities.sum(axis=1)
        dropped, own = (kept == 0) * offered / self.rate, np.maximum(ahead - found.backlogs - self.bucket, 0)
        return np.column_stack([np.maximum(ahead - self.bucket - own, 0) * kept, dropped, own * dropped])

    def _new(self, found: Histories, random: np.random.Generator) -> tuple[Vector, Vector]:
        ahead, rates = new_packets(self.plan.sources, self.plan.question, found, random)[:, self.row]
        return ahead, rates / self.rate


def _flows_of(link: Link, metric: str) -> list[int]:
    name = metric.rpartition(".")[2]
    return [place for place, flow in enumerate(link.flows) if metric in (name, flow_metric(flow.name, name))]


def _plan(setting: Setting, metric: str) -> Plan:
    planner, room = setting.planner, setting.room
    return setting.affordable(
        planner.loss(room) if is_loss(metric) else planner.survey(room, setting.link.bucket, setting.deepest)
    )


def _within(means: Means, setting: Setting, work: float) -> Estimates:
    work -= setting.work_of_a_plan
    found = means.extend(max(round(_FIRST_SHARE * work / means.plan.cost), _FEWEST // 2))
    while count := means.count_within(work):
        found = means.extend(count)
    return found


def _error(found: Estimates, column: int) -> float:
    return math.asinh(found.half_width[column]) / 2
