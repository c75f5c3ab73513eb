"""What the packets of one stream meet at a single server.

Everything that happens during a service is linear in the content and phase at its start. So it is worked out once, as
weights on that state, and each buffer size then costs one convolution.
"""

import numpy as np

from solvers import limits
from solvers.arrays import Matrix, Stack, Vector, resized, sums_from_end, trimmed
from solvers.chains.convolution import convolve_stacks, folded
from solvers.control import checkpoint
from solvers.queues import waiting
from solvers.queues.flows import Flows
from solvers.queues.occupancy import Occupancy
from solvers.queues.service import lengths_of
from solvers.sources.laws import Geometric, Law
from solvers.sources.slotted import SlottedSource
from solvers.sources.superposition import most_arrivals

_SLOTS, _ARRIVAL_SLOTS, _OWN, _OTHERS, _TIME_LEFT, _FIGURES = range(6)
"""Columns of the weights. After `_FIGURES` of them, column r is the stream's packets that find r slots of service."""


class Observer:
    """For a server that holds at most `room` packets.

    `own[k, i]` is the chance that a slot from phase i has a packet k + 1 and that it belongs to the stream, and
    `others` is the same for the rest. By default the stream is the whole source.
    """

    def __init__(
        self, source: SlottedSource, service: Law, room: int, own: Matrix | None = None, others: Matrix | None = None
    ) -> None:
        self.service = service
        self.own = sums_from_end(source.count_by_phase)[1:] if own is None else own
        self.others = np.zeros_like(self.own) if others is None else others
        slots = len(lengths_of(service))
        reach = min(most_arrivals([(source, slots)]), room) + 1
        self.keeps_delays = 8.0 * reach * source.phases * slots < limits.MAX_BYTES / 8
        limits.require(
            f"A service of {slots:,} slots with up to {reach:,} arrivals",
            "Use longer slots or a smaller buffer.",
            operations=slots * (5e7 + 8.0 * reach * (min(source.peak, room) + 1) * (source.phases + 4) ** 2),
            field="service",
        )
        self.weights = self._weights(source, room, reach)

    def _weights(self, source: SlottedSource, room: int, reach: int) -> Stack:
        """Entry (k, i, column) is for a service that starts in phase i, at k places behind its first content."""
        lengths = lengths_of(self.service)
        lasting, possible = sums_from_end(lengths), np.flatnonzero(lengths)
        time_left = np.append(sums_from_end(lasting)[1:], 0)
        if isinstance(self.service, Geometric):
            time_left[0] = self.service.mean - 1
        later = np.zeros((max(len(self.own), len(self.others)), _TIME_LEFT, source.phases))
        later[0, _SLOTS], later[0, _ARRIVAL_SLOTS] = 1, self.own[0]
        later[: len(self.own), _OWN], later[: len(self.others), _OTHERS] = self.own, self.others
        backward = folded(source.matrices, room).transpose(0, 2, 1).copy()
        weights = np.zeros((reach, _FIGURES + len(lengths) * self.keeps_delays, source.phases))
        for elapsed, survives in enumerate(lasting):
            checkpoint(elapsed, len(lengths))
            later = folded(trimmed(convolve_stacks(later, backward)) if elapsed else later, reach - 1)
            weights[: len(later), :_TIME_LEFT] += survives * later
            weights[: len(later), _TIME_LEFT] += time_left[elapsed] * later[:, _OWN]
            if self.keeps_delays:
                ends = possible[possible >= elapsed]
                weights[: len(later), _FIGURES + ends - elapsed] += lengths[ends, None] * later[:, _OWN, None]
        return trimmed(weights).transpose(0, 2, 1).copy()

    def flows(self, occupancy: Occupancy) -> Flows:
        room, idle, starts = occupancy.room, occupancy.idle, occupancy.starts
        listed = self.keeps_delays and waiting.affordable(self.service, room, self.weights[:, :, _FIGURES:].size)
        met = convolve_stacks(starts[:, None, :], self.weights if listed else self.weights[:, :, :_FIGURES])[:, 0]
        opening, others_opening = self.own @ idle, self.others @ idle
        accepted, first = met[:room, _OWN], opening[: occupancy.first_room]
        services = np.arange(len(accepted)) @ accepted + np.arange(1, len(first) + 1) @ first
        lengths, at_arrival = folded(met[:, :_OWN], room).T.copy()
        utilisation = min(float(lengths.sum()), 1.0)
        lengths[0], at_arrival[0] = idle.sum(), opening[0]
        return Flows(
            lost=float(met[room:, _OWN].sum() + opening[occupancy.first_room :].sum()),
            carried=float(accepted.sum() + first.sum()),
            waited=float(met[:room, _TIME_LEFT].sum() + self.service.mean * services),
            utilisation=utilisation,
            queue_length=lengths,
            delays=waiting.delays(self._ahead(met[:room, _FIGURES:], first), self.service) if listed else None,
            at_arrival=at_arrival,
            at_departure=occupancy.departures,
            others_lost=float(met[room:, _OTHERS].sum() + others_opening[occupancy.first_room :].sum()),
        )

    def _ahead(self, taken: Matrix, first: Vector) -> Matrix:
        """`taken[j, r]` is the weight of packets behind j others, with r slots left of the first one's service."""
        ahead = resized(taken, max(len(taken), len(first)) + 1)
        if isinstance(self.service, Geometric):
            ahead *= self.service.stop
            ahead[1 : len(taken) + 1] += self.service.go_on * taken
        ahead[1 : len(first) + 1, 0] += first
        return ahead
