"""Plain descriptions of the four queues, as the simulator takes them. A buffer of None is unlimited."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from solvers.arrays import Matrix, Vector
from solvers.chains import gth
from solvers.errors import ModelError
from solvers.sources.laws import Law, fixed
from solvers.sources.measured import MeasuredSource
from solvers.sources.slotted import SlottedSource

Traffic: TypeAlias = SlottedSource | MeasuredSource
Classes: TypeAlias = tuple[tuple[Traffic, int], ...]
"""Sources, each with its number of independent copies."""


@dataclass(frozen=True, eq=False)
class SingleServerQueue:
    """It holds `buffer` + 1 packets."""

    source: Traffic
    service: Law
    buffer: int | None

    @property
    def classes(self) -> Classes:
        return ((self.source, 1),)

    @property
    def load(self) -> float:
        return self.source.rate * self.service.mean

    @property
    def capacity(self) -> int | None:
        return None if self.buffer is None else self.buffer + 1


@dataclass(frozen=True, eq=False)
class MultiplexerQueue:
    """It holds `buffer` packets, and sends up to `servers` of them in a slot."""

    classes: Classes
    servers: int
    buffer: int | None

    @property
    def load(self) -> float:
        return sum(source.rate * count for source, count in self.classes) / self.servers

    @property
    def capacity(self) -> int | None:
        return self.buffer


@dataclass(frozen=True, eq=False)
class TaggedQueue:
    """It has `buffer` waiting places, and the tagged packet of a slot goes first. Only a trace may have several."""

    tagged: Traffic
    background: Traffic
    service_slots: int
    buffer: int

    def __post_init__(self) -> None:
        if isinstance(self.tagged, SlottedSource) and self.tagged.peak > 1:
            raise ModelError("The tagged stream can send at most one packet a slot. Remove its batches.", "tagged")

    @property
    def classes(self) -> Classes:
        return (self.tagged, 1), (self.background, 1)

    @property
    def load(self) -> float:
        return (self.tagged.rate + self.background.rate) * self.service_slots

    @property
    def capacity(self) -> int:
        return self.buffer + 1

    @property
    def service(self) -> Law:
        return fixed(self.service_slots)


@dataclass(frozen=True, eq=False)
class Events:
    """An irreducible process in continuous time: rates of moves without an event (`d0`) and with one (`d1`).

    The diagonal of `d0` is never read.
    """

    d0: Matrix
    d1: Matrix

    @cached_property
    def rates(self) -> Matrix:
        """Shape (2, phases, phases): `d0` without its diagonal, and `d1`."""
        return np.stack([self.d0 - np.diag(np.diag(self.d0)), self.d1])

    @cached_property
    def stationary(self) -> Vector:
        return gth.stationary(self.rates.sum(axis=0))

    @cached_property
    def leaving(self) -> Vector:
        """For each phase, the rate of moves and events together."""
        return np.asarray(self.rates.sum(axis=(0, 2)))

    @property
    def rate(self) -> float:
        return float(self.stationary @ self.d1.sum(axis=1))


@dataclass(frozen=True, eq=False)
class ModulatedQueue:
    """It holds `capacity` packets. `arrivals` are already scaled to the wanted load."""

    arrivals: Events
    service: Events
    capacity: int

    @property
    def load(self) -> float:
        return self.arrivals.rate / self.service.rate


SlottedQueue: TypeAlias = SingleServerQueue | MultiplexerQueue | TaggedQueue
Queue: TypeAlias = SlottedQueue | ModulatedQueue
