"""Losses in several queues that are too rare to simulate, from single queues that stand in for them."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

from solvers.arrays import SMALLEST
from solvers.errors import ModelError
from solvers.links.answer import Answer, Effort, flow_metric
from solvers.links.packets.blocking import blocking_factors, load_with_decay, mixed_sizes
from solvers.links.problem import Flow, Link, Queue, Sizes

Solver: TypeAlias = Callable[[Link, Effort], Answer]
"""Solves a link with one queue, at any probability."""

BLOCKING_MARGIN = 2.0
"""The factor by which the interval of the top priority reaches beyond that of its stand-in, on each side."""
_CEILING_MARGIN = 1.5


class Loss(NamedTuple):
    """A share of packets, or of bytes. The value is NaN where only the interval is known."""

    value: float
    low: float
    high: float

    def times(self, factor: float, margin: float = 1.0) -> Loss:
        return Loss(*(min(float(each * factor), 1.0) for each in (self.value, self.low / margin, self.high * margin)))

    @property
    def ceiling(self) -> Loss:
        return Loss(math.nan, 0.0, self.high)


UNKNOWN, NONE = Loss(math.nan, 0.0, 1.0), Loss(0.0, 0.0, 0.0)


class FlowLoss(NamedTuple):
    packets: Loss
    bytes: Loss


def flow_losses(link: Link, names: Collection[str], effort: Effort, single: Solver) -> dict[str, FlowLoss]:
    """Of these flows, and perhaps of others. Those of which nothing can be said are left out."""
    found: dict[str, FlowLoss] = {}
    for number, queue in enumerate(link.queues):
        flows = _flows_in(link, [queue])
        if queue.unlimited:
            found |= dict.fromkeys(queue.flows, FlowLoss(NONE, NONE))
        elif link.measured or not any(flow.name in names for flow in flows):
            continue
        elif len(link.queues) == 1 or (not number and queue.weight is None):
            found |= _of_top(link, [flow for flow in flows if flow.name in names], effort, single)
        else:
            found |= _ceilings(link, number, effort, single)
    return found


def _flows_in(link: Link, queues: Sequence[Queue]) -> list[Flow]:
    return [flow for flow in link.modelled if any(flow.name in queue.flows for queue in queues)]


def _alone(link: Link, flows: Sequence[Flow], buffer: float, packets: int | None = None) -> Link:
    return replace(link, flows=tuple(flows)).with_buffer(buffer, packets)


def _solved(link: Link, names: Collection[str], effort: Effort, single: Solver) -> dict[str, Loss]:
    """Nothing, if the stand-in is refused or its answer comes with a warning."""
    asked = Effort(max(effort.precision, 0.1), effort.seed, frozenset(names), True, spread=effort.spread)
    try:
        answer = single(link, asked)
    except ModelError:
        return {}
    if any(note.warns for note in answer.notes):
        return {}
    return {name: loss for name in names if (loss := loss_in(answer, name))}


def loss_in(answer: Answer, name: str) -> Loss | None:
    if name in answer.underflow:
        return Loss(math.nan, 0.0, SMALLEST)
    value = answer.metrics.get(name, math.nan)
    return (
        Loss(value, *answer.intervals.get(name, (value, value))) if name in answer.metrics | answer.intervals else None
    )


def _of_top(link: Link, flows: list[Flow], effort: Effort, single: Solver) -> dict[str, FlowLoss]:
    """The queue on a link of its own, with the wait for one lower packet."""
    queue, names = link.queues[0], [flow_metric(flow.name, "loss") for flow in flows]
    alone = _alone(link, _flows_in(link, [queue]), queue.buffer, queue.packets)
    solved = _solved(alone, ["loss", "byte_loss", *names], effort, single)
    if len(solved) < len(names) + 2:
        return {}
    factors, margin = [1.0] * len(alone.flows), 1.0
    if lower := _flows_in(link, link.queues[1:]):
        factors, margin = _blocking(link, alone, lower, solved["byte_loss"].value, effort, single), BLOCKING_MARGIN
    by_bytes = solved["byte_loss"].value / solved["loss"].value if solved["loss"].value > 0 else 1.0
    return {
        flow.name: with_bytes(flow, loss.times(factor, margin), by_bytes if len(factors) == 1 else None)
        for flow, factor in zip(alone.modelled, factors, strict=True)
        if math.isfinite(factor) and (loss := solved.get(flow_metric(flow.name, "loss")))
    }


def with_bytes(flow: Flow, loss: Loss, known: float | None = None) -> FlowLoss:
    """A larger packet is never less likely to be dropped, and is about as much more likely as it is larger."""
    sizes = flow.sizes
    if known is not None:
        return FlowLoss(loss, loss.times(known))
    usual = loss.times(float(sizes.shares @ sizes.values**2) / sizes.mean**2)
    return FlowLoss(loss, Loss(usual.value, loss.low, min(loss.high * flow.largest / sizes.mean, 1.0)))


def _blocking(link: Link, alone: Link, lower: list[Flow], loss: float, effort: Effort, single: Solver) -> list[float]:
    """The factors of the Poisson packets whose loss falls with the buffer as quickly as that of these flows."""
    flows, (queue,) = list(alone.modelled), alone.queues
    sizes, lower_sizes, load = mixed_sizes(flows), mixed_sizes(lower), alone.load
    if queue.packets is not None:
        flows = [replace(flow, sizes=Sizes.weighted({sizes.mean: 1})) for flow in flows]
    buffer = queue.buffer if queue.packets is None else queue.packets * sizes.mean
    if not loss > 0:
        return [math.nan] * len(flows)
    if any(flow.even or flow.process.phases > 1 for flow in flows):
        # Whole packets, since the loss falls in steps, and downward where there is room.
        step = math.ceil(lower_sizes.values[-1] / sizes.values[-1]) * sizes.values[-1]
        down = min(step, (buffer // sizes.values[-1] - 1) * sizes.values[-1])
        other = buffer - down if down > 0 else buffer + sizes.values[-1]
        limit = (other, None) if queue.packets is None else (math.inf, max(round(other / sizes.mean), 1))
        other = other if limit[1] is None else limit[1] * sizes.mean
        there = _solved(alone.with_buffer(*limit), ["byte_loss"], effort, single).get("byte_loss", UNKNOWN).value
        if not there > 0 or other == buffer:
            return [math.nan] * len(flows)
        load = load_with_decay(sizes, max(math.log(there / loss) / (buffer - other), 1e-6 / sizes.mean))
    load = min(load, 0.999)
    busy = min(sum(flow.byte_rate for flow in lower) / link.rate / (1 - load), 1.0)
    return blocking_factors(flows, load, buffer + link.bucket, lower_sizes, busy)


def _ceilings(link: Link, number: int, effort: Effort, single: Solver) -> dict[str, FlowLoss]:
    """A queue overflows only when it and its rivals together would, or when it would at the rate that it is assured."""
    queue = link.queues[number]
    flows, weights = _flows_in(link, [queue]), [each.weight or 0.0 for each in link.queues]
    rivals = _flows_in(link, link.queues if queue.weight else link.queues[: number + 1])
    buffer = queue.buffer if queue.packets is None else queue.packets * min(flow.smallest for flow in flows)
    largest = max(flow.largest for flow in flows)
    # A lower packet on the wire holds up this queue and its rivals alike.
    blocked = max((flow.largest for flow in link.flows if flow not in rivals), default=0.0)
    stand_ins = [_alone(link, rivals, buffer - blocked)]
    if queue.weight:
        share = queue.weight / sum(weights)
        wait = link.largest_packet * share * (len(weights) + (sum(weights) - queue.weight) / min(weights))
        stand_ins.append(_alone(replace(link, rate=link.rate * share), flows, buffer - wait - largest))
    lost = math.inf
    for stand_in in stand_ins:
        if stand_in.load < 1 and stand_in.queues[0].buffer + link.bucket >= stand_in.largest_packet:
            loss = _solved(_within_bucket(stand_in), ["byte_loss"], effort, single).get("byte_loss", UNKNOWN)
            lost = min(lost, _CEILING_MARGIN * loss.high * stand_in.load * stand_in.rate)
    ceilings = {flow.name: Loss(math.nan, 0.0, min(max(lost / flow.byte_rate, SMALLEST), 1.0)) for flow in flows}
    return {name: FlowLoss(ceiling, ceiling) for name, ceiling in ceilings.items()}


def _within_bucket(link: Link) -> Link:
    """Losses depend only on the sum of buffer and bucket, and the buffer may have been cut to below 0."""
    return replace(link, bucket=0.0).with_buffer(link.queues[0].buffer + link.bucket)
