"""D-BMAP/G/1, with `buffer` waiting places or without a limit."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from solvers import limits
from solvers.arrays import trimmed
from solvers.chains import levels, unlimited
from solvers.queues.dominant_pole import is_bounded
from solvers.queues.flows import Flows
from solvers.queues.observer import Observer
from solvers.queues.occupancy import Occupancy
from solvers.queues.service import service_walk
from solvers.sources.laws import Geometric, Law
from solvers.sources.slotted import SlottedSource


def solve_finite(source: SlottedSource, service: Law, buffers: Sequence[int]) -> Iterator[Flows]:
    """The queue for each of `buffers`, which rise, from one elimination."""
    found = occupancies(source, service, buffers)
    return map(Observer(source, service, buffers[-1] + 1).flows, found)


def solve_unlimited(source: SlottedSource, service: Law, floor: float) -> Flows:
    limits.require_stable(source.rate * service.mean)
    visits = unlimited.solve(service_walk(source, service, None), floor).visits
    room = len(visits) + 1
    return replace(Observer(source, service, room).flows(Occupancy.of(source, service, visits, room, room)), lost=0.0)


def loss_curve(source: SlottedSource, service: Law, buffers: Sequence[int]) -> Iterator[float]:
    """The loss for each of `buffers`, which rise, in one pass that keeps no levels."""
    lost_rates = levels.overflow_rates(service_walk(source, service, buffers[-1]), buffers)
    return (min(lost / source.rate, 1.0) for lost in lost_rates)


def occupancies(
    source: SlottedSource, service: Law, buffers: Sequence[int], first_room: int | None = None
) -> Iterator[Occupancy]:
    """The queue for each of `buffers`, which rise, from one elimination."""
    walk = service_walk(source, service, buffers[-1], first_room)
    for buffer, visits in zip(buffers, levels.visits(walk, buffers), strict=True):
        visits = trimmed(visits)
        # Places that no departure leaves behind, or too rarely for a float, need no arrays.
        room = min(buffer + 1, len(visits) + source.peak + 2)
        yield Occupancy.of(source, service, visits, room, min(first_room or room, room))


def can_fill(source: SlottedSource, service: Law) -> bool:
    """Whether the queue can grow past any buffer."""
    return isinstance(service, Geometric) or not is_bounded([(source, service.largest)], 1)
