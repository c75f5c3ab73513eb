"""The exact multiplexer: v′ = min((v − c)⁺ + arrivals, buffer).

The chain is the backlog w = (v − c)⁺, which walks by arrivals − c. It has one boundary level for any number of servers.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from solvers import limits
from solvers.arrays import Matrix, sums_from_end
from solvers.chains import first_passage, levels, unlimited
from solvers.chains.convolution import Counts, folded, spread
from solvers.chains.walk import Walk
from solvers.queues.flows import Flows, average
from solvers.sources import superposition
from solvers.sources.slotted import SlottedSource
from solvers.sources.superposition import Classes


def solve_finite(classes: Classes, servers: int, buffers: Sequence[int]) -> Iterator[Flows]:
    """The queue for each of `buffers`, which rise, from one elimination."""
    require_solvable(classes, servers, buffers[-1])

    def each(source: SlottedSource) -> Iterator[Flows]:
        for buffer, backlog in zip(buffers, finite_backlogs(source, servers, buffers), strict=True):
            yield _flows(source, servers, backlog, buffer)

    if superposition.extent(classes).arrangements == 1 and len(parts := list(superposition.superpose(classes))) == 1:
        yield from each(parts[0][1])
        return
    totals: list[Flows] = []
    for weight, source in superposition.superpose(classes):
        earlier = [[(1.0, total)] for total in totals] or [[] for _ in buffers]
        totals = [average([*before, (weight, flows)]) for before, flows in zip(earlier, each(source), strict=True)]
    yield from totals


def solve_unlimited(classes: Classes, servers: int, floor: float) -> Flows:
    limits.require_stable(superposition.rate(classes) / servers)
    require_solvable(classes, servers, None)
    return average(
        (weight, _flows(source, servers, unlimited_backlog(source, servers, floor), None))
        for weight, source in superposition.superpose(classes)
    )


def loss_curve(classes: Classes, servers: int, buffers: Sequence[int]) -> Iterator[float]:
    """The loss for each of `buffers`, which rise, in one pass that keeps no levels."""
    require_solvable(classes, servers, buffers[-1], keep=False)
    rate = superposition.rate(classes)
    if superposition.extent(classes).arrangements == 1 and len(parts := list(superposition.superpose(classes))) == 1:
        yield from (min(lost / rate, 1.0) for lost in _lost_rates(parts[0][1], servers, buffers))
        return
    lost = np.zeros(len(buffers))
    for weight, source in superposition.superpose(classes):
        lost += weight * np.fromiter(_lost_rates(source, servers, buffers), float)
    yield from np.minimum(lost / rate, 1).tolist()


def require_solvable(classes: Classes, servers: int, buffer: int | None, keep: bool = True) -> None:
    """Refuse a model past the limits before its joint phases are built."""
    size = superposition.extent(classes)
    superposition.require_buildable(size)
    if size.peak <= servers or (buffer is not None and buffer <= servers):
        return
    if buffer is None:
        memory, operations = first_passage.cost(size.phases, servers, size.peak + 1)
    else:
        top = buffer - servers
        fall = min(servers, top)
        memory, operations = levels.cost(size.phases, fall, fall + min(size.peak - servers, top + 1) + 1, top, keep)
    memory += 8.0 * (size.peak + 1) * size.phases**2
    what = f"This model of {size.phases:,} joint phases"
    cure = "Use fewer sources." if buffer is None else "Use fewer sources or a smaller buffer."
    limits.require(what, cure, memory=memory, operations=operations * size.arrangements, field="classes")


def finite_backlogs(source: SlottedSource, servers: int, buffers: Sequence[int]) -> Iterator[Matrix]:
    """For each of `buffers`, which rise, P(backlog w, phase), with a row for each w that is reached."""
    tops = [buffer - servers for buffer in buffers if buffer > servers and source.peak > servers]
    yield from [source.stationary[None]] * (len(buffers) - len(tops))
    if tops:
        yield from levels.visits(_walk(source, servers, tops[-1]), tops)


def unlimited_backlog(source: SlottedSource, servers: int, floor: float, most: int | None = None) -> Matrix:
    """P(backlog w, phase) until far less than `floor` remains, or for the first `most` values of w.

    A slot on, P(v, phase) is the sum of row w times D(v − w).
    """
    if source.peak <= servers:
        return source.stationary[None]
    return unlimited.solve(_walk(source, servers, None), floor, most).visits


def _walk(source: SlottedSource, servers: int, top: int | None) -> Walk:
    steps, fall = Counts.of(source.matrices), servers
    if top is not None:
        # Falls and rises longer than the buffer all end in the same place.
        steps, fall = steps.up_to(servers + top + 1), min(servers, top)
        if fall < servers:
            steps = Counts(folded(steps.blocks[::-1], len(steps.blocks) - 1 - servers + fall)[::-1], steps.excess)
    slot = np.ones(source.phases)
    return Walk(steps, fall, source.stationary, slot, slot)


def _lost_rates(source: SlottedSource, servers: int, buffers: Sequence[int]) -> Iterator[float]:
    tops = [buffer - servers for buffer in buffers if buffer > servers and source.peak > servers]
    beyond = np.append(sums_from_end(sums_from_end(source.count_by_phase @ source.stationary))[1:], 0)
    yield from (float(beyond[min(buffer, source.peak)]) for buffer in buffers[: len(buffers) - len(tops)])
    if tops:
        yield from levels.overflow_rates(_walk(source, servers, tops[-1]), tops)


def _flows(source: SlottedSource, servers: int, backlog: Matrix, buffer: int | None) -> Flows:
    content = spread(backlog, source.count_by_phase)
    # Entry p − 1 is the rate of arrivals that take place p in the queue. They leave after ⌈p / c⌉ slots.
    places = spread(backlog, sums_from_end(source.count_by_phase)[1:])
    lost = 0.0
    if buffer is not None:
        content, places, lost = folded(content, buffer), places[:buffer], float(places[buffer:].sum())
    delays = np.bincount(np.arange(len(places)) // servers + 1, places, minlength=2).astype(float)
    carried = float(places.sum())
    return Flows(lost, carried, float(np.arange(len(delays)) @ delays), min(carried / servers, 1.0), content, delays)
