"""Between a solve's context and the solvers of links: the effort asked of them, and their answers as results."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from burstline.executors import as_finished
from burstline.model.link_analysis import LinkAnalysis
from burstline.model.study import Context
from burstline.results import Result, Series
from solvers.links.answer import Answer, Effort
from solvers.notes import Note, remark

FLOW_METRICS = ("loss", "mean_delay", "delay_p99", "delay_p999", "jitter")
NO_FEEDBACK = remark(
    "no_feedback",
    "These sources do not slow down when they lose packets, as TCP does. For TCP traffic, read the loss as the point "
    "where the buffer starts to hold transfers back: real loss will differ, and a long transfer fills any buffer.",
)


def effort_for(analysis: LinkAnalysis, context: Context, work_of_a_solve: float = 0.0) -> Effort:
    only = None if context.limits is None else frozenset(context.limits)
    spread = partial(as_finished, context.executor)
    limits = {metric: limit for metric, limit in (context.limits or {}).items() if limit}
    return Effort(analysis.precision, analysis.seed, only, context.brief, limits, spread, None, work_of_a_solve)


def solved(
    analysis: LinkAnalysis, context: Context, solve: Callable[[Effort], Answer], notes: Sequence[Note]
) -> Result:
    """The result of `solve`, whose figures are published as they come."""
    effort, publish = effort_for(analysis, context), context.publish
    if publish:
        effort = replace(effort, publish=lambda answer: publish(as_result(analysis, answer, notes)))
    return as_result(analysis, solve(effort), notes)


def as_result(analysis: LinkAnalysis, answer: Answer, notes: Sequence[Note]) -> Result:
    order = {name: place for place, name in enumerate(analysis.metric_names())}
    names = sorted(answer.metrics, key=lambda name: order.get(name, len(order)))
    return Result(
        analysis.kind_name(),
        answer.method,
        {name: float(answer.metrics[name]) for name in names},
        {name: Series(*curve) for name, curve in answer.series.items()},
        tuple(dict.fromkeys((*answer.notes, *notes, NO_FEEDBACK))),
        {name: (float(low), float(high)) for name, (low, high) in answer.intervals.items()},
        underflow=frozenset(answer.underflow),
        work=answer.work,
    )
