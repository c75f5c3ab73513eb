"""A link and its traffic as every method takes them, in bytes and seconds."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import TypeAlias

import numpy as np

from solvers.arrays import Indices, Vector
from solvers.sources import continuous
from solvers.sources.continuous import ContinuousSource


@dataclass(frozen=True, eq=False)
class Sizes:
    """Packet sizes, rising, and their shares of the packets. Each packet's size is drawn independently."""

    values: Vector
    shares: Vector

    @classmethod
    def weighted(cls, weights: Mapping[float, float]) -> Sizes:
        values = sorted(size for size, weight in weights.items() if weight > 0)
        shares = np.array([weights[size] for size in values], dtype=float)
        return cls(np.array(values, dtype=float), shares / shares.sum())

    @cached_property
    def mean(self) -> float:
        return float(self.values @ self.shares)


@dataclass(frozen=True, eq=False)
class Flow:
    """`count` independent copies, at least one, of a source whose events are packets."""

    name: str
    count: int
    process: ContinuousSource
    sizes: Sizes
    even: bool = False
    """Packets are one mean packet time apart, on a clock that runs only in bursts. Only for `steady` and `bursty`."""

    @property
    def packet_rate(self) -> float:
        """Of all the copies, as are the other rates."""
        return self.count * self.process.rate

    @property
    def byte_rate(self) -> float:
        return self.packet_rate * self.sizes.mean

    @property
    def peak_rate(self) -> float:
        """Bytes a second when every copy is in its fastest phase."""
        return self.count * float(self.process.rate_by_phase.max()) * self.sizes.mean

    @property
    def smallest(self) -> float:
        return float(self.sizes.values[0])

    @property
    def largest(self) -> float:
        return float(self.sizes.values[-1])


def steady(mean_rate: float, sizes: Sizes) -> ContinuousSource:
    return continuous.poisson(mean_rate / sizes.mean)


def bursty(mean_rate: float, peak_rate: float, burst_seconds: float, sizes: Sizes) -> ContinuousSource:
    """Phase 0 is silence and phase 1 a burst."""
    ending = 1 / burst_seconds
    return _on_and_off(ending * mean_rate / (peak_rate - mean_rate), ending, peak_rate / sizes.mean)


@lru_cache(maxsize=256)
def _on_and_off(starting: float, ending: float, packet_rate: float) -> ContinuousSource:
    """Each edit, and each value that a search tries, asks for the same ones again."""
    return continuous.modulated(np.array([[0, starting], [ending, 0]]), np.array([0, packet_rate]))


@dataclass(frozen=True, eq=False)
class Recording:
    """Measured traffic. Copies after the first are shifted by a seeded random time, and wrap around."""

    name: str
    count: int
    times: Indices
    """Nanoseconds since the first record, never falling. Ties keep their order."""
    sizes: Vector
    """The bytes of each record."""
    interval: int = 0
    """Above 0, a record is no packet: its bytes arrive evenly through this many nanoseconds."""
    packet_bytes: float = 1500.0
    """The size of the packets that the bytes of an interval arrive in."""

    @property
    def seconds(self) -> float:
        return (int(self.times[-1]) + self.interval) / 1e9

    @cached_property
    def total_bytes(self) -> float:
        """Of one copy."""
        return float(self.sizes.sum())

    @property
    def packet_rate(self) -> float:
        packets = self.total_bytes / self.packet_bytes if self.interval else len(self.times)
        return self.count * packets / self.seconds

    @property
    def byte_rate(self) -> float:
        return self.count * self.total_bytes / self.seconds

    @cached_property
    def smallest(self) -> float:
        return self.packet_bytes if self.interval else float(self.sizes.min())

    @cached_property
    def largest(self) -> float:
        return self.packet_bytes if self.interval else float(self.sizes.max())


Traffic: TypeAlias = Flow | Recording


@dataclass(frozen=True)
class Queue:
    """The flows that share one buffer, by name."""

    flows: tuple[str, ...]
    buffer: float = math.inf
    """In bytes. It is infinite if there is no limit, or if `packets` is the limit."""
    packets: int | None = None
    """The most packets, counting the one being sent."""
    weight: float | None = None
    """On all queues for deficit round robin, or on none for strict priority in their order."""

    @property
    def unlimited(self) -> bool:
        return math.isinf(self.buffer) and self.packets is None


@dataclass(frozen=True, eq=False)
class Link:
    """A packet is dropped whole if the unsent bytes of its queue, plus its own, exceed its buffer plus `bucket`.

    Its delay runs until its last bit has left, less `bucket` / `rate` but not below 0, plus `latency`.
    """

    rate: float
    """Bytes a second."""
    flows: tuple[Traffic, ...]
    queues: tuple[Queue, ...]
    """Each flow is in one. A single queue is first come, first served."""
    bucket: float = 0.0
    latency: float = 0.0

    @property
    def load(self) -> float:
        return sum(flow.byte_rate for flow in self.flows) / self.rate

    @property
    def largest_packet(self) -> float:
        return max(flow.largest for flow in self.flows)

    @property
    def modelled(self) -> tuple[Flow, ...]:
        return tuple(flow for flow in self.flows if isinstance(flow, Flow))

    @property
    def measured(self) -> tuple[Recording, ...]:
        return tuple(flow for flow in self.flows if isinstance(flow, Recording))

    def delay_of(self, backlog: float) -> float:
        """In a single queue, the delay of a packet whose last bit has this many bytes to wait for, its own included."""
        return max(backlog - self.bucket, 0.0) / self.rate + self.latency

    def with_buffer(self, buffer: float, packets: int | None = None) -> Link:
        """The same flows in one queue with this limit."""
        return replace(self, queues=(Queue(tuple(flow.name for flow in self.flows), buffer, packets),))


@dataclass(frozen=True, eq=False)
class Route:
    """Links in a row. Of each link's flows, `through` counts the copies that cross them all; the rest are its own."""

    links: tuple[Link, ...]
    through: Mapping[str, int]
