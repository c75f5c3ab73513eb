"""Links so busy that the through flows do not affect them, as a backbone between two access lines.

Their own packets would take nearly all the work of a simulation. So each is solved once, alone. In the simulation it
carries only the through flows, whose packets wait there for a time that is drawn from its answer.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from solvers.errors import ModelError
from solvers.links import auto
from solvers.links.answer import PERCENTILES, Answer, Curve, Effort, flow_metric, is_loss
from solvers.links.packets.network import Network
from solvers.links.packets.second_opinion import SecondOpinion, of_the_path, summed
from solvers.links.packets.stand_ins import NONE, UNKNOWN, FlowLoss, loss_in, with_bytes
from solvers.links.problem import Flow, Link, Route
from solvers.links.routes.renewed import is_hardly_changed
from solvers.notes import remark

_TIMES_THE_PACKETS = 100
_MOST_LOSS = 0.02
"""A greater loss thins the through flows, which later links would feel."""
_MARGIN = 1.2
_EXPECTED = ("simulation.unseen", "simulation.precision")
"""Warnings that the intervals tell too."""


@dataclass(frozen=True, eq=False)
class BusyLink:
    link: Link
    answer: Answer
    waits: Curve | None
    losses: dict[str, FlowLoss]


def busy_links(network: Network, effort: Effort, solve: Callable[[Route, Effort], Answer]) -> dict[int, BusyLink]:
    """By hop. `solve` takes a route of one link."""
    through = [flow for flow in network.through if isinstance(flow, Flow)]
    if len(network.hops) < 2 or network.recordings:
        return {}
    least = _TIMES_THE_PACKETS * sum(flow.packet_rate for flow in through)
    found = {
        hop: _solved(link, through, effort, solve)
        for hop, link in enumerate(network.links)
        if sum(flow.packet_rate for flow in link.flows) > least and not link.bucket and is_hardly_changed(network, link)
    }
    return {hop: busy for hop, busy in found.items() if busy}


def _solved(
    link: Link, through: list[Flow], effort: Effort, solve: Callable[[Route, Effort], Answer]
) -> BusyLink | None:
    names = [flow_metric(flow.name, "loss") for flow in through]
    queues = [queue for queue in link.queues if any(flow.name in queue.flows for flow in through)]
    only_losses = effort.only is not None and all(name.endswith(("loss", "load")) for name in effort.only)
    asked = Effort(effort.precision, effort.seed, frozenset(names) if only_losses else None, spread=effort.spread)
    if len(queues) > 1:
        return None
    try:
        if len(link.queues) == 1:
            # Flows this light find the backlog as it is over time.
            random = (
                replace(flow, even=False) if flow.name in {f.name for f in through} else flow for flow in link.modelled
            )
            answer = auto.solve(replace(link, flows=tuple(random)), asked)
            waits = (tail := answer.series.get("tail")) and Curve(tail.x / link.rate, tail.y)
        else:
            mates = [flow for flow in link.modelled if flow.name in queues[0].flows]
            route = Route((replace(link, latency=0.0),), {flow.name: flow.count for flow in mates})
            answer = solve(route, replace(asked, precision=max(2 * effort.precision, 0.1)))
            sending = sum(flow.byte_rate for flow in mates) / sum(flow.packet_rate for flow in mates) / link.rate
            waits = (tail := answer.series.get("delay_tail")) and Curve(np.maximum(tail.x - sending, 0), tail.y)
    except ModelError:
        return None
    losses = {flow.name: loss_in(answer, name) or UNKNOWN for flow, name in zip(through, names, strict=True)}
    if any(note.warns and note.code not in _EXPECTED for note in answer.notes) or not (waits or only_losses):
        return None
    if max(loss.high if math.isnan(loss.value) else loss.value for loss in losses.values()) > _MOST_LOSS:
        return None
    return BusyLink(link, answer, waits, {f.name: with_bytes(f, losses[f.name].times(1, _MARGIN)) for f in through})


def without_their_traffic(route: Route, busy: dict[int, BusyLink]) -> Network:
    through = Network.of(route).through
    links = (
        replace(link, flows=through).with_buffer(math.inf) if hop in busy else link
        for hop, link in enumerate(route.links)
    )
    network = Network.of(replace(route, links=tuple(links)))
    hops = (replace(hop, waits=busy[k].waits) if k in busy else hop for k, hop in enumerate(network.hops))
    return replace(network, hops=tuple(hops))


def with_their_share(answer: Answer, route: Route, busy: dict[int, BusyLink]) -> Answer:
    """Add the busy links' losses, and the uncertainty of their delays."""
    metrics, intervals = dict(answer.metrics), dict(answer.intervals)
    none = dict.fromkeys(route.through, FlowLoss(NONE, NONE))
    theirs = SecondOpinion(Network.of(route), lambda hop, _: busy[hop].losses if hop in busy else none, lambda _: ())
    for name, loss in theirs.of(metrics | intervals).items():
        if loss.high:
            total = summed([loss_in(answer, name) or UNKNOWN, loss])
            metrics[name], intervals[name] = total.value, (total.low, total.high)
    for hop, each in busy.items():
        own = f"hops.{hop + 1}."
        if f"{own}load" in metrics:
            metrics[f"{own}load"] = each.link.load
        for name, (low, high) in intervals.items():
            if not is_loss(name) and (name.startswith(own) or not name.startswith("hops.")):
                less, more = _doubt(each.answer, name.rpartition(".")[2])
                intervals[name] = (max(low - less, min(low, metrics[name] / 100)), high + more)
    note = remark(
        "route.busy_links",
        f"The through flows are a very small part of {of_the_path([str(hop + 1) for hop in busy])}. As an "
        "approximation, such a link was solved alone, and its loss and its waits were added to theirs.",
    )
    # A loss that only those links have is no longer unseen.
    notes = [
        each
        for each in answer.notes
        if not (each.code == "simulation.unseen" and each.warns and metrics.get("loss", 0) > 0)
    ]
    known = {name: value for name, value in metrics.items() if not math.isnan(value)}
    return replace(answer, metrics=known, intervals=intervals, notes=[note, *notes])


def _doubt(answer: Answer, metric: str) -> tuple[float, float]:
    """How far below and above its value a delay may lie."""
    name = metric if metric in (*PERCENTILES, "mean_delay") else "delay_p999"
    value = answer.metrics.get(name, 0.0)
    low, high = answer.intervals.get(name, (value, value))
    return value - low, high - value
