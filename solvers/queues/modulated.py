"""The MAP/MAP/1/N queue, exactly. A phase is a pair (arrival phase, service phase)."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from solvers import limits
from solvers.arrays import LIFT, Matrix
from solvers.chains.cyclic_reduction import Blocks, Ladder, Stationary
from solvers.sources.continuous import ContinuousSource


@dataclass(frozen=True, eq=False)
class Solution:
    """The long-run behaviour at one capacity. Times and rates are in the sources' own unit."""

    queue: ModulatedQueue
    law: Stationary

    @property
    def loss(self) -> float:
        return float(self.law.top @ self.queue.arrival_rates / self.queue.arrivals.rate / LIFT)

    @property
    def throughput(self) -> float:
        return float((self.law.bottom @ self.queue.arrival_rates + self.law.between[1]) / LIFT)

    @property
    def utilisation(self) -> float:
        return min(1.0, float((self.law.between[0] + self.law.top.sum()) / LIFT))

    @property
    def log_busy_period(self) -> float:
        """The logarithm of the mean busy period: the share of time that is busy, over the rate at which they start."""
        starts = float(self.law.bottom @ (self.queue.arrival_rates / self.queue.unit))
        return math.log(self.utilisation * LIFT / self.queue.unit) - math.log(starts) if starts else math.inf

    @property
    def log_time_to_fill(self) -> float:
        """The logarithm of the mean time from an empty queue, with stationary sources, until it is first full."""
        start = np.outer(self.queue.arrivals.stationary, self.queue.service.stationary).ravel()
        return self.queue.ladder.log_time_to_top(self.law.whole, start) - math.log(self.queue.unit)


class ModulatedQueue:
    """Arrivals and service, to be solved at any capacity up to `largest`."""

    def __init__(self, arrivals: ContinuousSource, service: ContinuousSource, largest: int) -> None:
        _require_size(arrivals.phases, service.phases, largest)
        self.arrivals, self.service = arrivals, service
        self.arrival_rates = np.repeat(arrivals.rate_by_phase, service.phases)
        self.unit = 2.0 ** math.frexp(-min(arrivals.d0.min(), service.d0.min()))[1]
        """The chain's rates are divided by this, so that none is above 1."""
        up, down = self._of_arrivals(arrivals.d1), self._of_service(service.d1)
        within = self._of_arrivals(arrivals.hidden) + self._of_service(service.hidden)
        rewards = np.column_stack([np.ones(len(up)), self.arrival_rates])
        self.ladder = Ladder(Blocks(up, down, within, at_bottom=down, at_top=up, rewards=rewards))

    def solve(self, capacity: int) -> Solution:
        return Solution(self, self.ladder.stationary(self.ladder.stretch(capacity)))

    def losses(self, capacities: Iterable[int]) -> Iterator[float]:
        """The loss at each of `capacities`, which rise. Each is reached by extending the one before."""
        stretch = self.ladder.stretch(1)
        for capacity in capacities:
            stretch = self.ladder.extended(stretch, capacity - stretch.length)
            yield Solution(self, self.ladder.stationary(stretch)).loss

    def _of_arrivals(self, rates: Matrix) -> Matrix:
        return _kronecker(rates / self.unit, np.eye(self.service.phases))

    def _of_service(self, rates: Matrix) -> Matrix:
        return _kronecker(np.eye(self.arrivals.phases), rates / self.unit)


def _kronecker(outer: Matrix, inner: Matrix) -> Matrix:
    """As `np.kron`, whose overhead is a tenth of a small solve."""
    return (outer[:, None, :, None] * inner[:, None, :]).reshape(len(outer) * len(inner), -1)


def _require_size(arrival_phases: int, service_phases: int, capacity: int) -> None:
    phases, joins = arrival_phases * service_phases, capacity.bit_length() + capacity.bit_count()
    limits.require(
        f"The exact solution for {arrival_phases:,} × {service_phases:,} phases at capacity {capacity:,}",
        'Use sources with fewer phases, or method = "simulation".',
        memory=8.0 * phases**2 * (6 * joins + 20),
        operations=30.0 * phases**3 * joins,
        field="method",
    )
