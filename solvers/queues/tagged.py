"""One stream among others: D-MAP + D-BMAP/D/1. In a slot the tagged packet goes first."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Indices, Matrix, Stack, sums_from_end
from solvers.chains import graph
from solvers.errors import ModelError
from solvers.queues import single_server
from solvers.queues.flows import Flows
from solvers.queues.observer import Observer
from solvers.queues.occupancy import Occupancy
from solvers.sources import laws, superposition
from solvers.sources.slotted import SlottedSource


@dataclass(frozen=True, eq=False)
class Part:
    """The queue on one closed class of the joint phases, which are `phases` of the Kronecker product."""

    weight: float
    phases: Indices
    occupancy: Occupancy
    flows: Flows


def solve(
    tagged: SlottedSource, background: SlottedSource, service_slots: int, buffers: Sequence[int]
) -> Iterator[list[Part]]:
    """The queue for each of `buffers`, which rise."""
    if tagged.peak > 1:
        raise ModelError("The tagged stream can send at most one packet a slot. Remove its batches.", "tagged")
    size = superposition.Extent(tagged.phases * background.phases, background.peak + 1, 1)
    superposition.require_buildable(size, "background")
    together = superposition.side_by_side(tagged.matrices, background.matrices)
    sends = np.repeat(tagged.count_by_phase[1], background.phases)[None]
    others = _background_places(tagged, background, together)
    classes, service = list(_closed_classes(tagged, background)), laws.fixed(service_slots)

    def parts(phases: Indices) -> Iterator[Part]:
        source = SlottedSource(np.ascontiguousarray(together[:, phases[:, None], phases]))
        observer = Observer(source, service, buffers[-1] + 1, sends[:, phases], others[:, phases])
        for occupancy in _occupancies(source, service, buffers):
            yield Part(1 / len(classes), phases, occupancy, observer.flows(occupancy))

    return map(list, zip(*map(parts, classes), strict=True))


def _occupancies(source: SlottedSource, service: laws.Law, buffers: Sequence[int]) -> Iterator[Occupancy]:
    """A packet cannot start service in the slot of its arrival, so an empty system accepts only `buffer`.

    Buffers that hold the largest batch never feel that, and share one elimination.
    """
    small = [buffer for buffer in buffers if buffer < source.peak]
    for buffer in small:
        yield from single_server.occupancies(source, service, [buffer], buffer)
    if large := buffers[len(small) :]:
        yield from single_server.occupancies(source, service, large)


def _background_places(tagged: SlottedSource, background: SlottedSource, together: Stack) -> Matrix:
    """Entry (k, i) is the chance that a slot from phase i has a packet k + 1 and that it is background."""
    places = sums_from_end(together.sum(axis=2))[1:]
    places[0] = np.kron(tagged.count_by_phase[0], background.count_by_phase[1:].sum(axis=0))
    return places


def _closed_classes(first: SlottedSource, second: SlottedSource) -> Iterator[Indices]:
    """Two periodic sources keep their offset for ever, modulo what their periods have in common."""
    steps, periods = [], []
    for source in (first, second):
        groups = graph.cyclic_classes(source.transition)
        periods.append(len(groups))
        steps.append(np.repeat(np.arange(len(groups)), list(map(len, groups)))[np.argsort(np.concatenate(groups))])
    common = math.gcd(*periods)
    offsets = np.subtract.outer(*steps).ravel() % common
    return (np.flatnonzero(offsets == offset) for offset in range(common))
