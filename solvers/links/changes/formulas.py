"""Changes by the formulas of the first figure. They guide the estimates, and stand in where there can be none."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from solvers.control import checkpoint
from solvers.errors import ModelError
from solvers.links import even
from solvers.links.answer import Answer, Change, Effort, is_loss
from solvers.links.approximate import first_figure
from solvers.links.changes.inputs import Inputs, Problem
from solvers.links.changes.steps import Room, reach_of
from solvers.links.problem import Link

_STEP = 0.04
_FARTHEST = 1.5
"""A formula that is further than this from the metric, as a logarithm, has missed what decides it."""


def by_formula(link: Link, effort: Effort) -> Answer:
    """A solver for one queue that is free of chance, and takes milliseconds."""
    metrics = first_figure(link, brief=all(map(is_loss, effort.only or [""]))).metrics
    factor = math.exp(spacing_factor(link, metrics["byte_loss"])) if any(map(is_loss, effort.only or ())) else 1.0
    return Answer("approximate", {name: value * factor if is_loss(name) else value for name, value in metrics.items()})


def spacing_factor(link: Link, byte_loss: float | None = None) -> float:
    """The logarithm of what even spacing does to the losses."""
    if not even.has_even_flows(link):
        return 0.0
    byte_loss = first_figure(link, brief=True).metrics["byte_loss"] if byte_loss is None else byte_loss
    return float(even.factors_of(link, byte_loss).logs[0]) if byte_loss else 0.0


def mean_wait(link: Link, names: Collection[str]) -> float:
    """Of these flows, roughly: the backlog of all that are not below them, and what is left of a lower packet."""
    last = max(number for number, queue in enumerate(link.queues) if queue.weight or set(queue.flows) & set(names))
    above = link.queues[: last + 1]
    rivals = tuple(flow for flow in link.modelled if any(flow.name in queue.flows for queue in above))
    lower = [flow for flow in link.modelled if flow not in rivals]
    left = sum(flow.packet_rate * float(flow.sizes.shares @ flow.sizes.values**2) for flow in lower) / link.rate / 2
    alone = replace(link, flows=rivals)
    if len(link.queues) > 1:
        alone = alone.with_buffer(sum(queue.buffer for queue in above))
    return (first_figure(alone).metrics["mean_queue_length"] + left) / link.rate


def guesses(base: Problem, neighbours: Sequence[Problem], metric: str, here: float) -> list[Change | None]:
    """For one queue of modelled flows, whose metric is known to be `here`."""
    return differences(base, neighbours, partial(_value_of, metric), metric, here, both_ways=False)


def guesses_like_the_loss(base: Problem, neighbours: Sequence[Problem]) -> list[Change | None]:
    """For a chance that moves only roughly as the loss does."""
    loss = math.exp(shape_of("loss", base))
    found = guesses(base, neighbours, "loss", loss) if loss > 0 else [None] * len(neighbours)
    return [each and each.plus(Change(0.0, abs(each.value) / 2)) for each in found]


def shape_of(metric: str, link: Problem) -> float:
    checkpoint()
    return _log_of(partial(_value_of, metric), link)


def _value_of(metric: str, link: Problem) -> float:
    assert isinstance(link, Link)
    return by_formula(link, Effort(only=frozenset({metric}))).metrics.get(metric, 0.0)


def differences(
    base: Problem,
    neighbours: Sequence[Problem],
    value_of: Callable[[Problem], float],
    metric: str,
    here: float,
    both_ways: bool = True,
) -> list[Change | None]:
    """Of a metric that is made up of first figures. Longer steps `both_ways` keep the grids inside it from showing."""
    inputs, start = Inputs(base), _log_of(value_of, base)
    if not abs(start - math.log(here)) < _FARTHEST:
        return [None] * len(neighbours)
    room, found = Room(inputs, reach_of(metric)), list[Change | None]()
    for done, ahead in enumerate(neighbours):
        checkpoint(done, len(neighbours) * both_ways)
        nudge = inputs.nudge_to(ahead)
        back, part = inputs.step_back(nudge)
        if both_ways and nudge and nudge.size and not nudge.is_whole:
            step = room.in_whole_packets(nudge, min(_STEP, 0.5 / room.steepness(nudge)))
            times = min(room.longest_step(nudge), step) / nudge.size
            if times > 1:
                (ahead, back), part = (inputs.moved([nudge], np.array([each])) for each in (times, -times)), 0.5 / times
        change = part * (_log_of(value_of, ahead) - (start if back is base else _log_of(value_of, back)))
        found.append(
            _doubted(change, nudge.size if nudge else 1.0, metric, here) if change or not both_ways else Change(0.0)
        )
    return found


def _log_of(value_of: Callable[[Problem], float], problem: Problem) -> float:
    try:
        value = value_of(problem)
    except ModelError:
        return math.nan
    return math.log(value) if value > 0 else math.nan


def _doubted(change: float, size: float, metric: str, here: float) -> Change | None:
    """With the error that was measured of such changes: a share of the slope, and so much of a slight one."""
    share, slight = (0.5, 0.3) if not is_loss(metric) else (0.06, 0.3) if here < 1e-5 else (0.25, 0.4)
    return Change(change, math.hypot(share * change, slight * size)) if math.isfinite(change) else None
