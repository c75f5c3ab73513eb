"""A single server at the starts of its services, from its `Walk`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Matrix, Stack, Vector
from solvers.chains.convolution import convolve_stacks, folded
from solvers.control import checkpoint
from solvers.queues.service import lengths_of
from solvers.sources.laws import Geometric, Law
from solvers.sources.slotted import SlottedSource


@dataclass(frozen=True, eq=False)
class Occupancy:
    """Probabilities that a slot starts `idle` in each phase, or `starts` a service with n packets (row) there.

    The system holds `room` packets, and an empty one accepts `first_room`. Geometric service starts afresh each slot.
    """

    source: SlottedSource
    service: Law
    room: int
    first_room: int
    idle: Vector
    starts: Matrix
    departures: Vector

    @classmethod
    def of(cls, source: SlottedSource, service: Law, visits: Matrix, room: int, first_room: int) -> Occupancy:
        """From the steps per slot of `service_walk`."""
        leaving = service.stop * visits if isinstance(service, Geometric) else visits
        idle = leaving[0] @ source.until_arrival
        opened = folded(idle @ source.matrices, first_room)
        starts = np.zeros((max(len(visits) + 1, len(opened)), source.phases))
        starts[1 : len(visits)] = leaving[1:]
        starts[1 : len(opened)] += opened[1:]
        if isinstance(service, Geometric):
            starts[1 : len(visits) + 1] += service.go_on * visits
        return cls(source, service, room, first_room, idle, starts, leaving @ np.ones(source.phases))

    def by_time_left(self) -> Stack:
        """The probability that a slot starts with n packets, r + 1 slots of service left and phase j, at (n, r, j)."""
        lengths, arrivals = lengths_of(self.service), folded(self.source.matrices, self.room)
        found, stage = np.zeros((self.room + 1, len(lengths), self.source.phases)), self.starts[:, None, :]
        for elapsed in range(len(lengths)):
            checkpoint(elapsed, len(lengths))
            left = np.flatnonzero(lengths[elapsed:])
            found[: len(stage), left] += stage * lengths[elapsed + left, None]
            stage = folded(convolve_stacks(stage, arrivals), self.room)
        return found
