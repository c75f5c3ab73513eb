"""Asymptotics of the MMPP/MMPP/1/N queue at low and high load, and the loads between which correlation matters.

They depend only on the rates and on the share of time in each phase: on the family, not on how fast phases change.
Powers of N are taken in logarithms throughout.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from solvers.arrays import SMALLEST, Vector
from solvers.control import checkpoint
from solvers.sources.continuous import ContinuousSource

Limit: TypeAlias = Literal["fast_service", "fast_arrivals"]


@dataclass(frozen=True, eq=False)
class Rates:
    """The rates of an MMPP over their mean, and the share of time at each. Both are logarithms."""

    relative: Vector
    times: Vector

    @classmethod
    def of(cls, source: ContinuousSource) -> Rates:
        return cls(np.log(source.rate_by_phase / source.rate), np.log(np.maximum(source.stationary, SMALLEST)))

    def log_moment(self, power: float) -> float:
        return float(np.logaddexp.reduce(self.times + power * self.relative))


@dataclass(frozen=True, eq=False)
class Family:
    """All queues of this capacity with these relative rates and shares of time."""

    arrivals: Rates
    service: Rates
    capacity: int

    @cached_property
    def log_service_spread(self) -> float:
        """log Xs, where Xs = E[λ^N] E[μ^(1−N)]."""
        return self.arrivals.log_moment(self.capacity) + self.service.log_moment(1 - self.capacity)

    @cached_property
    def log_arrival_spread(self) -> float:
        """log Xa, where Xa = E[μ^N] E[λ^(1−N)]."""
        return self.service.log_moment(self.capacity) + self.arrivals.log_moment(1 - self.capacity)

    def boundaries(self, tolerance: float) -> tuple[float, float]:
        """The loads L and H."""
        log_odds = math.log(tolerance) - math.log1p(-tolerance)
        low, high = log_odds - self.log_service_spread, self.log_arrival_spread - log_odds
        return math.exp(low / self.capacity), math.exp(high / self.capacity)

    def utilisation_linear(self, load: float) -> float:
        return min(1.0, load * math.exp(self.service.log_moment(-1)))

    def utilisation_b_service(self, load: float) -> float:
        return math.exp(math.log(load) - np.logaddexp(0, self.log_service_spread + self.capacity * math.log(load)))

    def utilisation_b_arrivals(self, load: float) -> float:
        return math.exp(-np.logaddexp(0, self.log_arrival_spread - self.capacity * math.log(load)))

    def log_time_to_fill(self, load: float, service_rate: float) -> float:
        """The logarithm of the mean time to fill from empty, as the load tends to 0."""
        return -self.log_service_spread - self.capacity * math.log(load) - math.log(service_rate)

    def log_busy_period(self, load: float, service_rate: float) -> float:
        """The logarithm of the mean busy period, as the load grows without end."""
        return (self.capacity - 1) * math.log(load) - self.log_arrival_spread - math.log(service_rate)

    def utilisation(self, limit: Limit, load: float) -> float:
        """P(not empty) under `queue_length`, from geometric sums, so at a cost that is free of the capacity."""
        empty, ratios = self._geometric_terms(limit, load)
        busy = np.logaddexp.reduce(empty + ratios + _log_geometric_sum(ratios, self.capacity), axis=None)
        return math.exp(-np.logaddexp(0, np.logaddexp.reduce(empty, axis=None) - busy))

    def queue_length(self, limit: Limit, load: float) -> Vector:
        """The law in which each pair of phases holds a geometric queue, anchored at the empty or the full end."""
        empty, ratios = self._geometric_terms(limit, load)
        total = np.logaddexp.reduce(empty + _log_geometric_sum(ratios, self.capacity + 1), axis=None)
        law, levels = np.zeros(self.capacity + 1), np.arange(self.capacity + 1)
        for first, ratio in zip(empty.ravel() - total, ratios.ravel(), strict=True):
            checkpoint()
            law += np.exp(first + ratio * levels)
        return law / float(law.sum())

    def shares(self, limit: Limit, load: float) -> tuple[float, float]:
        """The shares of the arrivals that are lost and accepted under `queue_length`."""
        empty, ratios = self._geometric_terms(limit, load)
        offered = empty + self.arrivals.relative[:, None]
        lost = np.logaddexp.reduce(offered + self.capacity * ratios, axis=None)
        accepted = np.logaddexp.reduce(offered + _log_geometric_sum(ratios, self.capacity), axis=None)
        return math.exp(-np.logaddexp(0, accepted - lost)), math.exp(-np.logaddexp(0, lost - accepted))

    def _geometric_terms(self, limit: Limit, load: float) -> tuple[Vector, Vector]:
        """For each pair of phases, the logarithms of the weight of an empty queue and of λ/μ."""
        times = self.arrivals.times[:, None] + self.service.times
        ratios = math.log(load) + self.arrivals.relative[:, None] - self.service.relative
        return (times if limit == "fast_service" else times - self.capacity * ratios), ratios


def family_of(arrivals: ContinuousSource, service: ContinuousSource, capacity: int) -> Family | None:
    """None unless both sources are MMPPs whose rates are all positive."""
    if all(source.is_mmpp and source.rate_by_phase.all() for source in (arrivals, service)):
        return Family(Rates.of(arrivals), Rates.of(service), capacity)
    return None


def uncorrelated_utilisation(load: float, capacity: int) -> float:
    """That of the M/M/1/N queue."""
    steady = Rates(np.zeros(1), np.zeros(1))
    return Family(steady, steady, capacity).utilisation("fast_service", load)


def _log_geometric_sum(log_ratios: Vector, terms: int) -> Vector:
    """log(1 + r + ... + r^(terms − 1))."""
    falling = -np.maximum(np.abs(log_ratios), SMALLEST)
    return np.asarray(np.maximum(log_ratios, 0) * (terms - 1) + np.log(np.expm1(terms * falling) / np.expm1(falling)))
