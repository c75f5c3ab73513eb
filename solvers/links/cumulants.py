"""How E exp(θ × bytes sent in a time) grows, for each flow of a link. NumPy only, so it costs nothing to start."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Matrix, Stack, Vector
from solvers.links.problem import Flow
from solvers.sources.continuous import ContinuousSource

PER_OCTAVE = 4
_REMEMBERED = 64
_TAYLOR_TERMS = 8
_TINY = 1e-280
_LOG_TINY = -600.0


def time_grid(shortest: float, longest: float) -> Vector:
    """1, 1.25, 1.5 and 1.75 times the powers of two: each is a power of two plus an earlier time."""
    first = math.floor(math.log2(shortest))
    powers = 2.0 ** np.arange(first, max(math.ceil(math.log2(longest)), first + 3))
    return np.asarray(np.outer(powers, 1 + np.arange(PER_OCTAVE) / PER_OCTAVE).ravel())


@dataclass(frozen=True, eq=False)
class Reversed:
    """One copy of a flow, seen backwards in time."""

    stationary: Vector
    hidden: Matrix
    """Rates of changes of phase without a packet."""
    switching: Matrix
    """Rates of changes of phase with a packet."""
    staying: Vector
    """Rates of packets that leave the phase as it is."""
    intensity: Vector
    """Packets a second that are about to come, by phase."""

    @staticmethod
    @lru_cache(maxsize=_REMEMBERED)
    def of(process: ContinuousSource) -> Reversed:
        shares = np.maximum(_stationary(process.moves), _TINY)
        turn = shares[None, :] / shares[:, None]
        staying = np.diag(process.d1).copy()
        switching = (process.d1 - np.diag(staying)).T * turn
        return Reversed(shares, process.hidden.T * turn, switching, staying, process.rate_by_phase)

    @property
    def phases(self) -> int:
        return len(self.stationary)

    @cached_property
    def packet_rate(self) -> float:
        return float(self.stationary @ self.intensity)

    @cached_property
    def _deviation(self) -> Matrix:
        """The integral over time of the transition matrix less its limit."""
        moves = self.hidden + self.switching
        pace = float(moves.sum(axis=1).max()) or 1.0
        limit = np.tile(self.stationary, (self.phases, 1))
        return np.asarray((np.linalg.inv(limit - (moves - np.diag(moves.sum(axis=1))) / pace) - limit) / pace)

    @cached_property
    def memory(self) -> float:
        """About the longest time for which a phase is remembered."""
        return float(np.abs(np.diag(self._deviation)).max())

    @cached_property
    def bunching(self) -> float:
        """The variance of its packets beyond that of a Poisson stream, per second of a long time."""
        events = self.switching + np.diag(self.staying)
        return max(float(2 * self.stationary @ events @ self._deviation @ events.sum(axis=1)), 0.0)


class Alike(NamedTuple):
    """Flows with the same number of phases, stacked so that they can be worked on together."""

    flows: Indices
    states: Indices
    """By flow and phase."""
    hidden: Stack
    switching: Stack


class Growth(NamedTuple):
    """E exp(θ × bytes of one copy in t) is exp(`scale[flow, θ, t]`) × `shape[first phase, flow, θ, t]`."""

    alike: Alike
    scale: Stack
    shape: Stack


class Crowd:
    """All the modelled flows of a link. The phases of all of them, end to end, are its states."""

    def __init__(self, flows: Sequence[Flow]) -> None:
        self.flows, self.copies = flows, tuple(Reversed.of(flow.process) for flow in flows)
        self.counts = np.array([flow.count for flow in flows])
        self.mean_sizes = np.array([flow.sizes.mean for flow in flows])
        self.packet_rates = self.counts * np.array([copy.packet_rate for copy in self.copies])
        self.byte_rate = float(self.packet_rates @ self.mean_sizes)
        self.smallest = min(flow.smallest for flow in flows)
        self.largest = max(flow.largest for flow in flows)
        phases = [copy.phases for copy in self.copies]
        self.firsts = np.concatenate([[0], np.cumsum(phases)])
        self.flow_of = np.repeat(np.arange(len(flows)), phases)
        self.stationary = np.concatenate([copy.stationary for copy in self.copies])
        self.intensity = np.concatenate([copy.intensity for copy in self.copies])
        self.staying = np.concatenate([copy.staying for copy in self.copies])
        self.sizes, columns = np.unique(np.concatenate([flow.sizes.values for flow in flows]), return_inverse=True)
        self.size_shares = np.zeros((len(flows), len(self.sizes)))
        rows = np.repeat(np.arange(len(flows)), [len(flow.sizes.values) for flow in flows])
        np.add.at(self.size_shares, (rows, columns), np.concatenate([flow.sizes.shares for flow in flows]))
        self.alike = [self._alike(np.flatnonzero(np.equal(phases, count))) for count in sorted(set(phases))]

    def _alike(self, flows: Indices) -> Alike:
        copies = [self.copies[flow] for flow in flows]
        states = self.firsts[flows, None] + np.arange(copies[0].phases)
        return Alike(flows, states, np.array([c.hidden for c in copies]), np.array([c.switching for c in copies]))

    def gains(self, thetas: Vector) -> Matrix:
        """E exp(θ × size) − 1, by θ and flow."""
        return np.asarray(np.expm1(np.outer(thetas, self.sizes)) @ self.size_shares.T)

    def tilted(self, alike: Alike, gains: Matrix) -> tuple[Stack, Stack]:
        """By flow and θ: the rates of moves, with packets weighted by these `gains`, and the growth of each phase."""
        gains = gains[:, alike.flows].T[:, :, None]
        moves = alike.hidden[:, None] + alike.switching[:, None] * (1 + gains[..., None])
        return moves, gains * (self.staying[alike.states] + alike.switching.sum(axis=2))[:, None]

    def by_flow(self, operation: np.ufunc, values: Stack) -> Stack:
        """`operation` over the states of each flow, on the last axis."""
        return np.asarray(operation.reduceat(values, self.firsts[:-1], axis=-1))

    @property
    def states(self) -> int:
        return len(self.flow_of)

    def states_of(self, flow: int) -> slice:
        return slice(self.firsts[flow], self.firsts[flow + 1])

    def size_moment(self, power: int) -> float:
        """Over all packets."""
        return float(self.packet_rates @ self.size_shares @ self.sizes**power / self.packet_rates.sum())

    @cached_property
    def memory(self) -> float:
        return max(copy.memory for copy in self.copies)

    @cached_property
    def long_run_variance(self) -> float:
        """Of the bytes, per second of a long time."""
        bunching = (self.counts * self.mean_sizes**2) @ [copy.bunching for copy in self.copies]
        return float(self.packet_rates @ self.size_shares @ self.sizes**2 + bunching)


def growth(crowd: Crowd, thetas: Vector, times: Vector, discount: Matrix | None = None) -> Iterator[Growth]:
    """For each set of flows with the same number of phases. `times` is a `time_grid`.

    `discount[θ, state]` is taken off the rate of growth in that state.
    """
    for alike in crowd.alike:
        flows, phases = alike.states.shape
        moves, rates = crowd.tilted(alike, crowd.gains(thetas))
        if discount is not None:
            rates = rates - discount[:, alike.states].transpose(1, 0, 2)
        moves, rates = moves.reshape(-1, phases, phases), rates.reshape(-1, phases)
        if phases == 1:
            scale, shape = rates * times, np.ones((1, len(rates), len(times)))
        else:
            scale, shape = (_of_two_phases if phases == 2 else _by_squaring)(moves, rates, times)
        yield Growth(alike, scale.reshape(flows, len(thetas), -1), shape.reshape(phases, flows, len(thetas), -1))


def log_growth(crowd: Crowd, thetas: Vector, times: Vector, discount: Matrix | None = None) -> Stack:
    """ln E exp(θ × bytes of one copy in t), by θ, t and first state."""
    logs = np.empty((len(thetas), len(times), crowd.states))
    for alike, scale, shape in growth(crowd, thetas, times, discount):
        logs[:, :, alike.states] = (scale + np.log(shape)).transpose(2, 3, 1, 0)
    return logs


def _of_two_phases(moves: Stack, rates: Matrix, times: Vector) -> tuple[Matrix, Stack]:
    """In closed form, arranged so that a small root is no difference."""
    up, down, first, second = moves[:, 0, 1], moves[:, 1, 0], rates[:, 0], rates[:, 1]
    middle, lead = (first - up + second - down) / 2, (first - up - second + down) / 2
    half_gap = np.sqrt(lead**2 + up * down)
    determinant = first * second - first * down - second * up
    root = np.where(middle < 0, -determinant / (np.abs(middle) + half_gap), middle + half_gap)
    far = half_gap + np.abs(lead)
    near = up * down / far
    limits = np.stack([up + np.where(lead > 0, far, near), down + np.where(lead > 0, near, far)]) / (2 * half_gap)
    # In place, since with many flows fresh arrays would cost more than the arithmetic.
    gone = (-2 * half_gap)[:, None] * times
    np.expm1(np.maximum(gone, -40, out=gone), out=gone)
    shape = -limits[:, :, None] * gone
    shape += np.add(gone, 1, out=gone)
    return np.multiply(root[:, None], times, out=gone), shape


def _by_squaring(moves: Stack, rates: Matrix, times: Vector) -> tuple[Matrix, Stack]:
    count, phases = rates.shape
    logs = np.empty((count, phases, len(times)))
    # For a quarter, a half and three quarters of the present time. They are right after two doublings.
    earlier = np.zeros((count, phases, 3))
    for octave, own, onward in doublings(moves, rates, times[0], len(times) // PER_OCTAVE):
        found = own[:, :, None] + np.concatenate([np.zeros((count, phases, 1)), _log_mean(onward, earlier)], axis=2)
        if octave >= 0:
            logs[:, :, octave * PER_OCTAVE : (octave + 1) * PER_OCTAVE] = found
        earlier = np.stack([earlier[:, :, 1], own, found[:, :, 2]], axis=2)
    scale = logs.max(axis=1)
    return scale, np.exp(np.maximum(logs - scale[:, None], _LOG_TINY)).transpose(1, 0, 2)


def doublings(moves: Stack, rates: Matrix, first: float, octaves: int) -> Iterator[tuple[int, Matrix, Stack]]:
    """The exponential of a generator plus `rates` on its diagonal, at the times `first` × 2^octave.

    It comes as the logarithms of its row sums, and its rows scaled to sum to 1. Plain squaring would lose the growth
    to rounding where some phases last nanoseconds and others minutes. At least two negative octaves come first.
    """
    identity = np.eye(rates.shape[1])
    generator = moves + (rates - moves.sum(axis=2))[:, :, None] * identity
    halvings = max(2, math.ceil(math.log2(max(np.abs(generator).sum(axis=2).max() * first, _TINY) * 16)))
    step = first / 2**halvings
    series = np.broadcast_to(identity, generator.shape)
    for term in range(_TAYLOR_TERMS, 1, -1):
        series = identity + generator @ series * (step / term)
    logs = np.log1p((series @ rates[:, :, None])[:, :, 0] * step)
    onward = identity + generator @ series * step
    for octave in range(-halvings, octaves):
        # The floors keep out subnormal numbers, which are slow.
        onward = np.maximum(onward, 1e-100)
        onward /= onward.sum(axis=2, keepdims=True)
        yield octave, logs, onward
        weighted = onward * np.exp(np.maximum(logs - logs.max(axis=1, keepdims=True), -200))[:, None, :]
        logs, onward = logs + _log_mean(onward, logs[:, :, None])[:, :, 0], weighted @ onward
        onward /= onward.sum(axis=2, keepdims=True)


def _log_mean(chances: Stack, logs: Stack) -> Stack:
    """ln(`chances` @ exp(`logs`)), to full precision when the logarithms are tiny."""
    base = np.maximum(logs.min(axis=1, keepdims=True), logs.max(axis=1, keepdims=True) + _LOG_TINY)
    return np.asarray(base + np.log1p(chances @ np.expm1(np.maximum(logs - base, 0))))


def _stationary(moves: Matrix) -> Vector:
    """Elimination without subtraction. The compiled one would make a first figure wait for the compiler."""
    work = np.array(moves, dtype=float)
    for last in range(len(work) - 1, 0, -1):
        work[:last, last] /= work[last, :last].sum()
        work[:last, :last] += np.outer(work[:last, last], work[last, :last])
    shares = np.ones(len(work))
    for state in range(1, len(work)):
        shares[state] = shares[:state] @ work[:state, state]
    return np.asarray(shares / shares.sum())
