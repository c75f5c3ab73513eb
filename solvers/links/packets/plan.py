"""How long the runs are, and how many fit a bounded amount of work. Work is counted in packets, never by the clock."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from solvers.errors import TooLarge
from solvers.links.packets.batch import NANOSECONDS, WINDOW_PACKETS
from solvers.links.packets.measured import seconds_of
from solvers.links.packets.memory import Memory, memory_of, require_steady, starts_full
from solvers.links.packets.modelled import moving_copies
from solvers.links.packets.network import Hop, Network
from solvers.links.problem import Flow, Recording, Traffic
from solvers.sampling.rounds import FIRST_ROUND

WORK = 2e8
"""The most packets for a precision of 5%, counted at each link that they cross."""
MOST_WORK = 4e9
WORK_A_SECOND = 2e7
SHARE_WITH_AN_OPINION = 0.4
"""Of the work, where other methods take over the losses that are too rare."""
MOST_COPIES = 1_000_000
"""At one link."""
_USUAL_SHARE = 1 / 8
_FEWEST_RUNS = 12
_SHORT_RUN, _SHORT_PERIODIC_RUN = 1 << 16, 1 << 12
_WORK_OF_A_CHANGE, _WORK_OF_A_WINDOW, _WORK_OF_A_START = 2, 1500, 3000
_MOST_IN_A_WINDOW = 1 << 19
_FEW_PACKETS, _WORK_OF_AN_EDGE, _MOST_EDGES = 1e6, 4, 6e6


@dataclass(frozen=True)
class Plan:
    """In seconds. Each run drops `warm_up`, counts for `length`, and goes a `window` at a time."""

    warm_up: float
    length: float
    window: float
    cost: float
    """Of a run."""
    most: int
    """Runs."""
    memory: Memory
    replay: bool = False
    """Each run plays the recordings from their start to their end, and every packet counts."""
    fluid: bool = False
    """The replay goes by whole intervals, and not by packets."""
    usual: float = 0.0
    """The most runs that are made for any figures but those whose precision was asked for."""

    @property
    def is_cut_short(self) -> bool:
        return not self.replay and self.warm_up < self.memory.warm_up / 2


def work_for(precision: float) -> float:
    return min(WORK * max((0.05 / precision) ** 2, 1 / 8), MOST_WORK)


def plan_of(network: Network, work: float, share: float = 1.0) -> Plan:
    """Only this `share` of the work is done, unless the queues need more to settle."""
    plan = _plan(network, work * share)
    if share < 1 and (plan.is_cut_short or (network.recordings and not network.has_models and not plan.replay)):
        longer = _plan(network, work)
        plan = plan if longer.is_cut_short else longer
    return replace(plan, usual=min(plan.most, _USUAL_SHARE * work / plan.cost))


def _plan(network: Network, work: float) -> Plan:
    copies = [sum(map(_copies, hop.joining.values())) for hop in network.hops]
    if max(copies) > MOST_COPIES:
        raise TooLarge(
            f"A simulation follows at most {MOST_COPIES:,} flows on a link, and this has {max(copies):,}. "
            "Use fewer flows, or merge light ones into a steady flow of their total rate.",
            "flows",
        )
    window = min(_window(hop, count) for hop, count in zip(network.hops, copies, strict=True))
    speed = sum(map(_work_a_second, network.hops)) + (len(copies) * _WORK_OF_A_WINDOW + sum(copies) / 4) / window
    start = len(copies) * _WORK_OF_A_START + 2 * sum(copies)
    span = seconds_of(network.recordings) if network.recordings else 0.0
    if not network.has_models:
        by_packets, by_intervals = start + span * speed, _work_by_intervals(network, span)
        fluid = by_packets > max(by_intervals, _FEW_PACKETS)
        cost = by_intervals if fluid else by_packets
        # A trace that was read whole is replayed whole.
        if network.is_certain and (cost <= MOST_WORK / 10 or len(network.recordings[0].times) > cost / 10):
            return Plan(0.0, span, window, cost, 1, Memory(0.0, span, math.inf, span), replay=True, fluid=fluid)
        if cost * _FEWEST_RUNS <= work:
            return Plan(0.0, span, window, cost, int(work / cost), _memory(network), True, fluid)

    for link in network.links:
        require_steady(link)
    memory = _memory(network)
    warm_up, affordable = memory.warm_up, work / speed
    # Phases that outlast a run, and the offsets of even flows, change only from run to run: many runs beat long ones.
    periodic = any(flow.even and flow.process.phases == 1 for link in network.links for flow in link.modelled)
    frozen = periodic or memory.phases > warm_up
    shortest = max(_SHORT_PERIODIC_RUN if frozen else _SHORT_RUN, 2 * start) / speed
    length = max((3 if frozen else 10) * warm_up, shortest)
    if span and (whole := span * math.ceil(length / span)) + warm_up <= affordable / FIRST_ROUND:
        length = whole
    elif span:
        length = max(3 * warm_up, shortest)
    warm_up = min(warm_up, affordable / _FEWEST_RUNS / 2)
    length = min(length, max(affordable / FIRST_ROUND - warm_up, warm_up))
    cost = start + (warm_up + length) * speed
    return Plan(warm_up, length, window, cost, max(int(work / cost), _FEWEST_RUNS), memory)


def _memory(network: Network) -> Memory:
    """Hops settle side by side, but what one passes on has to reach the next."""
    memories = [memory_of(link, not k and starts_full(link)) for k, link in enumerate(network.links)]
    longest = Memory(*map(max, zip(*memories, strict=True)))
    others = sum(each.warm_up for each in memories) - longest.warm_up
    return longest._replace(warm_up=longest.warm_up + others / 8 + (network.latency if network.recordings else 0.0))


def _work_by_intervals(network: Network, span: float) -> float:
    """Infinite unless one queue has only monitoring series, whose edges fit the memory."""
    link, recordings = network.links[0], network.recordings
    if network.is_route or len(link.queues) > 1 or not all(each.interval for each in recordings):
        return math.inf
    edges = sum(each.count * len(each.times) * (math.ceil(span / each.seconds) + 1) for each in recordings)
    cells = edges * len(recordings)
    return _WORK_OF_A_START + _WORK_OF_AN_EDGE * cells if cells <= _MOST_EDGES else math.inf


def _copies(flow: Traffic) -> int:
    return moving_copies(flow) if isinstance(flow, Flow) else flow.count


def _work_a_second(hop: Hop) -> float:
    changes = (flow.count * flow.process.stationary @ flow.process.moves.sum(axis=1) for flow in hop.modelled.values())
    records = (each.count * len(each.times) / each.seconds for each in hop.measured.values() if each.interval)
    return sum(flow.packet_rate for flow in hop.link.flows) + _WORK_OF_A_CHANGE * float(sum(changes)) + sum(records)


def _window(hop: Hop, copies: int) -> float:
    """Long enough to pay for a visit to every copy, and too short for one copy's burst to fill the memory."""
    usual = max(WINDOW_PACKETS, 3 * copies) / sum(flow.packet_rate for flow in hop.link.flows)
    peaks = [flow.process.rate_by_phase.max() for flow in hop.modelled.values() if flow.process.is_mmpp]
    peaks += [min(_peak_packets(each), 100 * _MOST_IN_A_WINDOW / usual) for each in hop.measured.values()]
    return min(usual, _MOST_IN_A_WINDOW / float(max(peaks))) if peaks else usual


def _peak_packets(recording: Recording) -> float:
    if recording.interval:
        return max(float(recording.sizes.max()) / recording.packet_bytes, 1) / recording.interval * NANOSECONDS
    step = _MOST_IN_A_WINDOW // 4
    return step * NANOSECONDS / max(float(np.diff(recording.times[::step]).min(initial=1 << 62)), 1.0)
