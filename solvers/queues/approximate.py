"""The approximation of a finite single server by the unlimited one. Neither of its loss estimates is a bound."""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import resized, sums_from_end
from solvers.chains import gth, unlimited
from solvers.errors import ModelError
from solvers.queues import single_server
from solvers.queues.flows import Flows
from solvers.queues.observer import Observer
from solvers.queues.occupancy import Occupancy
from solvers.queues.service import service_walk
from solvers.sources.laws import Geometric, Law
from solvers.sources.slotted import SlottedSource


@dataclass(frozen=True, eq=False)
class Approximation:
    """`flows` counts the lost packets. `loss_by_flow_balance` compares the departures with the arrivals."""

    flows: Flows
    loss_by_flow_balance: float


def solve(source: SlottedSource, service: Law, buffer: int) -> Approximation:
    """Keep the unlimited queue's levels below `buffer`, fill the last from them, and normalise."""
    load = source.rate * service.mean
    if source.peak > 1:
        raise ModelError('The approximation takes no batches. Use the method "exact".', "method")
    if load > 1 - 1e-12:
        raise ModelError(f'The approximation needs a load below 1, and it is {load:.6g}. Use "exact".', "method")
    if buffer == 0:  # No level is left to take from the unlimited queue.
        flows = next(single_server.solve_finite(source, service, [0]))
        return Approximation(flows, flows.loss)
    observer = Observer(source, service, buffer + 1)
    walk = service_walk(source, service, None)
    whole = unlimited.solve(walk, 1e-300, buffer + 1)
    visits = resized(whole.visits, buffer + 1)
    steps, first = sums_from_end(walk.steps.blocks), sums_from_end((walk.boundary or walk.steps).blocks)
    inflow = visits[0] @ first[buffer] if buffer < len(first) else np.zeros(source.phases)
    for level in range(max(1, buffer + 2 - len(steps)), buffer):
        inflow += visits[level] @ steps[buffer - level + 1]
    top = inflow @ gth.expected_visits(steps[1], walk.steps.blocks[0].sum(axis=1))
    # 1 − (departures / arrivals), arranged so that only numbers of its own size are subtracted.
    departing = service.stop if isinstance(service, Geometric) else 1.0
    missing = departing * (visits[buffer].sum() + whole.beyond - top.sum()) / source.rate
    visits[buffer] = top
    time = departing * (visits[0] @ source.until_arrival.sum(axis=1) + service.mean * visits.sum())
    occupancy = Occupancy.of(source, service, visits / time, buffer + 1, buffer + 1)
    return Approximation(observer.flows(occupancy), float((1 - load) * missing / time))
