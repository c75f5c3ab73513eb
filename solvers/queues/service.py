"""What arrives during the services of a single server, and the `Walk` that follows from it."""

import numpy as np

from solvers import limits
from solvers.arrays import Vector
from solvers.chains.convolution import Counts, mixture
from solvers.chains.walk import Walk
from solvers.sources.laws import Geometric, Law, Table
from solvers.sources.slotted import SlottedSource
from solvers.sources.superposition import most_arrivals


def lengths_of(service: Law) -> Vector:
    """The probability that a service lasts 1, 2, ... slots. Geometric service starts afresh in each slot."""
    return np.ones(1) if isinstance(service, Geometric) else service.pmf()[1:]


def service_walk(source: SlottedSource, service: Law, top: int | None, first_room: int | None = None) -> Walk:
    """The queue at departures, for a buffer of at most `top`. An empty system accepts `first_room`, if given.

    With geometric service a step is one busy slot instead, and the level is one less than the content after that
    slot's arrivals. Steps then stay as short as the batches, however long a service may last.
    """
    during = 1 if isinstance(service, Geometric) else service.largest
    last = most_arrivals([(source, during + 1)]) + 2
    last = last if top is None else min(last, top + 2)
    _require(source, service, last)
    slot, idle = Counts.of(source.matrices).up_to(last + 1), source.until_arrival
    opening = Counts(idle @ slot.blocks[1:], idle @ slot.excess)  # The first batch, less the packet that is served.
    if first_room is not None:
        opening = opening.up_to(first_room - 1)
    waiting, each = idle.sum(axis=1), np.ones(source.phases)
    if isinstance(service, Geometric):
        steps = mixture([(service.stop, slot), (service.go_on, slot.shifted(1))])
        boundary = mixture([(service.go_on, slot), (service.stop, opening.then(slot, last))])
        return Walk(steps, 1, source.stationary, each, each + service.stop * waiting, boundary)
    steps, holding = _during_service(slot, service, last), service.mean * each
    if len(steps.blocks) < 2:
        steps = mixture([(1.0, steps), (0.0, slot)])
    return Walk(steps, 1, source.stationary, holding, holding + waiting, opening.then(steps, last))


def _during_service(slot: Counts, service: Table, last: int) -> Counts:
    so_far = slot.repeated(int(service.values[0]), last)
    total = mixture([(service.probabilities[0], so_far)])
    for longer, probability in zip(np.diff(service.values), service.probabilities[1:], strict=True):
        so_far = so_far.then(slot.repeated(int(longer), last), last)
        total = mixture([(1.0, total), (probability, so_far)])
    return total


def _require(source: SlottedSource, service: Law, last: int) -> None:
    size, batch = float(source.phases), min(source.peak, last) + 1
    products = last * batch
    if isinstance(service, Table):
        gaps = np.diff(service.values, prepend=0)
        products += last * sum(min(last, int(gap) * batch) * (1 + 2 * (gap > 1)) for gap in gaps)
    limits.require(
        f"A service with up to {last:,} arrivals from {source.phases:,} phases",
        "Use a shorter service time, fewer phases or a smaller buffer.",
        memory=64 * last * size**2,
        operations=2 * (size + 4) * size**2 * products,
        field="service",
    )
