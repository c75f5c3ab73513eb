"""Trial queues that a trace is replayed through. What they lose is what a fitted source must lose."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from solvers.arrays import Indices
from solvers.compiled import kernel
from solvers.control import checkpoint
from solvers.sources.measured import MeasuredSource

LEAST_LOSS = 1e-4
"""A replayed loss below this rests on too few packets to fit to, or to judge a fit by."""
LEAST_LOST = 10
"""Likewise for the number of packets lost, which matters in a short trace."""

DRAINING, FILLING, OVERFLOWING = 0, 1, 2
Marks = NDArray[np.int8]

_LOADS = (0.95, 0.8, 0.62, 0.45, 0.3, 0.18, 0.1)
_OWN_SHARES = (1, 0.85, 0.65, 0.45, 0.25, 0.12)
_OTHER_SHARES = (0.85, 0.45, 0.15)
_OTHER_WEIGHT = 0.6
_SPILL = 0.03
_EDGE_WEIGHT = 0.8
"""Near the size of its largest burst a replay's loss falls off a cliff, which no Markov source can follow."""
_UNMARKED: Marks = np.empty(0, np.int8)


@dataclass(frozen=True)
class Queue:
    """The backlog u becomes min(max(u + packet · arrivals − drain, 0), room) in each slot.

    With `packet` = 1 it is the multiplexer with `drain` servers and a buffer of `room` + `drain`.
    A larger `packet` gives service rates that are not whole numbers.
    """

    packet: int
    drain: int
    room: int


@dataclass(frozen=True)
class Probe:
    queue: Queue
    lost: float
    """Packets that the replay loses in a slot, on average."""
    weight: float


def lost_in_replay(counts: Indices, queue: Queue) -> float:
    checkpoint()
    return _replay(counts, queue.packet, queue.drain, queue.room, _UNMARKED) / queue.packet


def marks_of(counts: Indices, queue: Queue) -> Marks:
    """What the queue is doing in each slot. It fills from its last empty moment before an overflow."""
    marks = np.full(len(counts), DRAINING, np.int8)
    _replay(counts, queue.packet, queue.drain, queue.room, marks)
    return marks


def confirmed_room(trace: MeasuredSource, packet: int, drain: int, spill: float) -> int | None:
    """The largest room at which the replay still loses enough to go by, or None if it never does.

    It must also lose `spill` times the room in all.
    """
    enough = max(LEAST_LOSS * trace.rate * len(trace.counts), LEAST_LOST)

    def confirmed(room: int) -> bool:
        return lost_in_replay(trace.counts, Queue(packet, drain, room)) >= max(enough, spill * room / packet)

    if not confirmed(0):
        return None
    low, high = 0, 16
    while confirmed(high):
        low, high = high, high * 4
    while high - low > 1 + low // 500:
        middle = (low + high) // 2
        low, high = (middle, high) if confirmed(middle) else (low, middle)
    return low


def probes_for(trace: MeasuredSource, servers: int) -> list[Probe]:
    """Many buffers for the link that the fit is meant for, and fewer for faster and slower links."""
    probes = _ladder(trace, Fraction(servers), _OWN_SHARES, 2.5, 1.0)
    rates = {Fraction(servers + 1 + servers // 4), Fraction(2 * servers)}
    for load in _LOADS:
        rate = Fraction(trace.rate / load).limit_denominator(math.ceil(6 / trace.rate))
        if all(abs(math.log(rate / taken)) > 0.12 for taken in rates | {Fraction(servers)}):
            rates.add(rate)
    for rate in sorted(rates):
        probes += _ladder(trace, rate, _OTHER_SHARES, 4, _OTHER_WEIGHT)
    return probes


def _ladder(
    trace: MeasuredSource, rate: Fraction, shares: tuple[float, ...], step: float, weight: float
) -> list[Probe]:
    """Rooms at `shares` of the largest confirmed one, and then each `step` times smaller, down to none."""
    packet, drain = rate.denominator, rate.numerator
    largest = confirmed_room(trace, packet, drain, _SPILL)
    if largest is None:
        return []
    rooms = [share * largest for share in shares]
    while rooms[-1] / step > max(2 * packet, drain / 2):
        rooms.append(rooms[-1] / step)
    queues = [Queue(packet, drain, room) for room in sorted({0, *map(round, rooms)})]
    weights = [weight * (_EDGE_WEIGHT if 0 < queue.room == largest else 1) for queue in queues]
    losses = [lost_in_replay(trace.counts, queue) / len(trace.counts) for queue in queues]
    return list(map(Probe, queues, losses, weights))


@kernel
def _replay(counts: Indices, packet: int, drain: int, room: int, marks: Marks) -> int:
    """What overflows in all. Fills in `marks`, unless it is empty."""
    backlog, lost, unmarked, mark = 0, 0, 0, FILLING
    for slot in range(len(counts)):
        backlog += packet * counts[slot] - drain
        if backlog <= 0:
            backlog, unmarked, mark = 0, slot + 1, FILLING
        elif backlog > room:
            lost += backlog - room
            if len(marks):
                for earlier in range(unmarked, slot + 1):
                    marks[earlier] = mark
            backlog, unmarked, mark = room, slot + 1, OVERFLOWING
    return lost
