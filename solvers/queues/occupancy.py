"""A single server slot by slot, from its `Walk`, and what the packets of one stream meet there."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from solvers import limits
from solvers.arrays import Matrix, Stack, Vector, sums_from_end
from solvers.chains.convolution import convolve_stacks, folded, spread
from solvers.control import checkpoint
from solvers.queues import waiting
from solvers.queues.flows import Flows
from solvers.queues.service import idle_slots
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
        leaving = service.stop if isinstance(service, Geometric) else 1.0
        idle = leaving * visits[0] @ idle_slots(source)
        opened = folded(idle @ source.matrices, first_room)
        starts = np.zeros((max(len(visits) + 1, len(opened)), source.phases))
        starts[1 : len(opened)] = opened[1:]
        starts[1 : len(visits)] += leaving * visits[1:]
        if isinstance(service, Geometric):
            starts[1 : len(visits) + 1] += service.go_on * visits
        return cls(source, service, room, first_room, idle, starts, leaving * visits.sum(axis=1))

    @property
    def lengths(self) -> Vector:
        """The probability that a service lasts 1, 2, ... slots."""
        return np.ones(1) if isinstance(self.service, Geometric) else self.service.pmf()[1:]

    def stages(self) -> Iterator[Matrix]:
        """For 0, 1, ... slots into a service: the weight of each content and phase, if it lasts that long."""
        arrivals, stage = folded(self.source.matrices, self.room), self.starts[:, None, :]
        yield self.starts
        for elapsed in range(1, len(self.lengths)):
            checkpoint(elapsed, len(self.lengths))
            stage = folded(convolve_stacks(stage, arrivals), self.room)
            yield stage[:, 0]

    def by_time_left(self) -> Stack:
        """The probability that a slot starts with n packets, r + 1 slots of service left and phase j, at (n, r, j)."""
        lengths = self.lengths
        found = np.zeros((self.room + 1, len(lengths), self.source.phases))
        for elapsed, stage in enumerate(self.stages()):
            left = np.flatnonzero(lengths[elapsed:])
            found[: len(stage), left] += stage[:, None, :] * lengths[elapsed + left, None]
        return found

    def flows(self, places: Matrix, others: Matrix | None = None) -> Flows:
        """`places[k, i]` is the chance that a slot from phase i has a packet k + 1 and it is of the observed stream."""
        lasting = sums_from_end(self.lengths)
        listed = waiting.affordable(self.service, min(self.room, len(self.starts) + len(places)))
        busy, taken, left = np.zeros((self.room + 1, self.source.phases)), [], 0.0
        for stage, survives, time_left in zip(self.stages(), lasting, sums_from_end(lasting), strict=True):
            busy[: len(stage)] += survives * stage
            if listed or len(lasting) > 1:
                accepted = _padded(spread(stage, places), self.room)
                left += (time_left - survives) * accepted.sum()
                taken += [accepted] if listed else []
        met, first = spread(busy, places), (places @ self.idle)[: self.first_room]
        accepted = met[: self.room]
        if isinstance(self.service, Geometric):
            left = (self.service.mean - 1) * accepted.sum()
        services = np.arange(len(accepted)) @ accepted + np.arange(1, len(first) + 1) @ first
        slots = np.vstack([self.idle, busy[1:]])
        return Flows(
            lost=self._lost(busy, places),
            carried=float(accepted.sum() + first.sum()),
            waited=float(left + self.service.mean * services),
            utilisation=min(float(busy.sum()), 1.0),
            queue_length=slots.sum(axis=1),
            delays=waiting.delays(self._ahead(np.array(taken), first), self.service) if listed else None,
            at_arrival=slots @ places[0],
            at_departure=self.departures,
            others_lost=0.0 if others is None else self._lost(busy, others),
        )

    def _lost(self, busy: Matrix, places: Matrix) -> float:
        near_full = busy[max(self.room + 1 - len(places), 0) :]
        beyond = sums_from_end(places)[: len(near_full)]
        return float(np.vdot(near_full[::-1], beyond) + (places @ self.idle)[self.first_room :].sum())

    def _ahead(self, taken: Matrix, first: Vector) -> Matrix:
        """`taken[e, j]` is the weight of packets that arrive e slots into a service, behind j others."""
        ahead = np.zeros((self.room + 1, len(taken)))
        ahead[1 : len(first) + 1, 0] = first
        if isinstance(self.service, Geometric):
            ahead[:-1, 0] += self.service.stop * taken[0]
            ahead[1:, 0] += self.service.go_on * taken[0]
        else:
            for length, probability in zip(self.service.values, self.service.probabilities, strict=True):
                ahead[:-1, :length] += probability * taken[:length][::-1].T
        return ahead


def require_stages(source: SlottedSource, service: Law, levels: int) -> None:
    """Refuse a queue whose slots within a service would take too long to follow."""
    slots = 1 if isinstance(service, Geometric) else service.largest
    batch = min(source.peak, levels) + 1
    limits.require(
        f"A service of {slots:,} slots with {levels:,} places",
        "Use longer slots or a smaller buffer.",
        memory=64.0 * levels * source.phases,
        operations=slots * (1e7 + 4.0 * levels * batch * (source.phases + 4) ** 2),
        field="service",
    )


def _padded(values: Vector, length: int) -> Vector:
    return values[:length] if len(values) >= length else np.pad(values, (0, length - len(values)))
