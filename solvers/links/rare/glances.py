"""One metric for a fixed amount of work, where many links are to be compared."""

from __future__ import annotations

import math

from solvers.arrays import Vector
from solvers.errors import ModelError
from solvers.links.answer import Effort, flow_metric, is_loss
from solvers.links.problem import Link
from solvers.links.rare.delays import LONGEST_UNASKED, SECONDS_UNASKED, survey_for
from solvers.links.rare.losses import LossShares, loss_names, most_work
from solvers.links.rare.plans import Plan
from solvers.links.rare.runs import WORK_A_SECOND, Estimates, Means
from solvers.links.rare.solving import Setting

_FEWEST = 150
_FIRST_SHARE = 0.2
PILOT = 0.06 * WORK_A_SECOND
_OTHER_SECONDS = 0.3
"""A solve spends them on curves and on the figures that are not asked for."""
_USUAL_HISTORY, _LEAST_SHARE = 400, 0.68
"""Where a history takes less work than this, a solve is quicker."""
_PLANNING_SECONDS, _PLANNING_SECONDS_A_STATE = 0.008, 4e-4


def glance(link: Link, metric: str, work: float, seed: int) -> tuple[float, float]:
    """The metric, and its relative standard error. The work of planning counts too."""
    setting = Setting(link)
    return _estimate(setting, _plan(setting, metric), metric, work - _planning(setting), seed)[:2]


def chances_beyond(link: Link, metric: str, values: Vector, work: float, seed: int) -> Estimates:
    """The shares of packets whose delay is longer than it would be if this percentile had each of these values."""
    setting, name = Setting(link), metric.rpartition(".")[2]
    plan, work, prefix = _plan(setting, metric), work - _planning(setting), metric.removesuffix(name)
    survey, _ = survey_for(link, plan, Effort(seed=seed), _first_round(plan, work), work)
    if name == "jitter":
        own = (flow for flow in link.flows if prefix in ("", flow_metric(flow.name, "")))
        values = values + link.delay_of(min(flow.smallest for flow in own))
    return survey.of_flows[prefix].tail((values - link.latency) * link.rate + link.bucket)


def work_of(link: Link, metric: str, effort: Effort) -> tuple[float, float]:
    """About that of a solve, and the least that is worth giving to a glance."""
    setting = Setting(link)
    plan = _plan(setting, metric)
    if plan.too_coarse:
        raise ModelError("A few very large packets decide how this queue fills.", "flows")
    value, error, work, histories = _estimate(setting, plan, metric, PILOT, effort.seed)
    if not value > 0:
        raise ModelError("The sampler saw nothing of this figure.", "buffer")
    needed = work * (2 * error / effort.precision) ** 2
    finer = WORK_A_SECOND * max(0.05 / effort.precision, 1) ** 2
    others = _OTHER_SECONDS * finer + 12 * _planning(setting)
    if is_loss(metric):
        needed = min(needed, most_work(effort.precision))
        others *= min(max(work / histories / _USUAL_HISTORY, _LEAST_SHARE), 1)
    else:
        needed = max(SECONDS_UNASKED * finer, min(needed / 9, LONGEST_UNASKED * finer))
    return needed + others, 2.5 * _planning(setting) + _FEWEST * work / histories


def _planning(setting: Setting) -> float:
    return (_PLANNING_SECONDS + _PLANNING_SECONDS_A_STATE * setting.crowd.states) * WORK_A_SECOND


def _plan(setting: Setting, metric: str) -> Plan:
    planner, room = setting.planner, setting.room
    return setting.affordable(
        planner.loss(room) if is_loss(metric) else planner.survey(room, setting.link.bucket, setting.deepest)
    )


def _first_round(plan: Plan, work: float) -> int:
    return max(round(_FIRST_SHARE * work / plan.cost), _FEWEST // 2)


def _estimate(setting: Setting, plan: Plan, metric: str, work: float, seed: int) -> tuple[float, float, float, int]:
    """With the work and the histories that it took."""
    crowd, effort = setting.crowd, Effort(seed=seed)
    first = _first_round(plan, work)
    if not is_loss(metric):
        survey, run = survey_for(setting.link, plan, effort, first, work)
        figure = survey.figures.get(metric)
        return *((figure.value, figure.half_width / 2) if figure else (math.nan, math.nan)), run.work, run.histories
    column = loss_names(crowd).index(metric)
    means = Means(plan, effort, 0, LossShares(crowd.packet_rates, crowd.byte_rate), column)
    found = means.extend(first)
    while count := means.count_within(work):
        found = means.extend(count)
    return float(found.value[column]), math.asinh(found.half_width[column]) / 2, means.work, means.histories
