"""Slotted sources, all held as a discrete batch Markovian arrival process (D-BMAP)."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers import limits
from solvers.arrays import Indices, Matrix, Stack, Vector, trimmed
from solvers.chains import graph, gth
from solvers.errors import ModelError, TooLarge
from solvers.sources.laws import Geometric, Law


@dataclass(frozen=True, eq=False)
class SlottedSource:
    """`matrices[n, i, j]` is the probability of n arrivals in a slot and a move from phase i to j.

    The phases are irreducible, perhaps periodic, and there are at least two matrices.
    """

    matrices: Stack

    @property
    def phases(self) -> int:
        return int(self.matrices.shape[1])

    @property
    def peak(self) -> int:
        """The most arrivals in one slot."""
        return len(self.matrices) - 1

    @cached_property
    def transition(self) -> Matrix:
        return np.asarray(self.matrices.sum(axis=0))

    @cached_property
    def stationary(self) -> Vector:
        return gth.stationary(self.transition)

    @cached_property
    def count_by_phase(self) -> Matrix:
        """Entry (n, i) is the probability of n arrivals in a slot that starts in phase i."""
        return np.asarray(self.matrices.sum(axis=2))

    @cached_property
    def until_arrival(self) -> Matrix:
        """(I − D0)⁻¹: the mean slots in each phase, up to and including the next slot with an arrival."""
        return gth.expected_visits(self.matrices[0], self.count_by_phase[1:].sum(axis=0))

    @cached_property
    def rate(self) -> float:
        """Mean arrivals a slot."""
        return float(np.arange(self.peak + 1) @ self.count_by_phase @ self.stationary)


def from_matrices(matrices: Stack, field: str | None = None) -> SlottedSource:
    """A source from D0, D1, ..., with rows rescaled and transient phases dropped. Errors name `field`."""
    kept = graph.recurrent_phases(matrices.sum(axis=0), field)
    matrices = trimmed(matrices[:, kept[:, None], kept])
    if len(matrices) < 2:
        raise ModelError("In the long run this source sends nothing. Give a phase that recurs some arrivals.", field)
    return SlottedSource(np.ascontiguousarray(matrices / matrices.sum(axis=(0, 2))[:, None]))


def modulated(transition: Matrix, arrival: Vector | Matrix, batch: Law | None, field: str) -> SlottedSource:
    """The phase moves, then one batch arrives with probability `arrival`: by phase entered, or by transition."""
    _require_size(len(transition), batch.largest if batch else 1, "batch" if batch else field)
    sizes = batch.pmf() if batch else np.array([0.0, 1.0])
    matrices = sizes[:, None, None] * (transition * arrival)
    matrices[0] = transition * (1 - arrival)
    return from_matrices(matrices, field)


def bernoulli(probability: float, batch: Law | None = None) -> SlottedSource:
    return modulated(np.ones((1, 1)), np.array([probability]), batch, "probability")


def poisson(mean: float) -> SlottedSource:
    """Independent Poisson counts, built outward from the mode so that no factorial overflows."""
    mode = int(mean)
    above = np.cumprod(mean / np.arange(mode + 1, mode + 400 + 45 * math.sqrt(mean)))
    below = np.cumprod(np.arange(mode, 0, -1) / mean)[::-1]
    weights = np.concatenate([below, [1.0], above])
    return from_matrices((weights / weights.sum())[:, None, None], "mean")


def on_off(mean_on: float, mean_off: float, peak: float, batch: Law | None = None) -> SlottedSource:
    """Phase 1 is on and phase 2 is off."""
    on, off = Geometric(mean_on), Geometric(mean_off)
    return modulated(np.array([[on.go_on, on.stop], [off.stop, off.go_on]]), np.array([peak, 0.0]), batch, "peak")


def two_phase(rate: float, scv: float, lag1: float, batch: Law | None = None) -> SlottedSource:
    """The two-phase MMBP, always sending in phase 1, with this rate and this SCV and lag-1 correlation of gaps.

    With x = (scv − (1 − rate)) / 2, the correlation at lag k is x·δᵏ / scv. That gives δ, and the rest follows.
    """
    idle = 1 - rate
    excess = (scv - idle) / 2
    if abs(excess) < 1e-12 and lag1 == 0:
        return bernoulli(rate, batch)
    if excess <= 0:
        raise ModelError(f"At a rate of {rate:g} the SCV must be above {idle:.6g}. Raise it.", "scv")
    decay = lag1 * scv / excess
    if not 0 <= decay < 1:
        raise ModelError(
            f"With this rate and SCV the correlation must be at least 0 and below {excess / scv:.6g}. "
            "Choose one in that range.",
            "lag1",
        )
    odds = decay * idle / excess
    quiet_arrival = rate * odds / (1 + odds)
    switching = idle * (1 - decay) / (excess + idle)
    leave_busy = switching * idle / (1 - quiet_arrival)
    leave_quiet = switching * rate / (1 + odds) / (1 - quiet_arrival)
    transition = np.array([[1 - leave_busy, leave_busy], [leave_quiet, 1 - leave_quiet]])
    return modulated(transition, np.array([1.0, quiet_arrival]), batch, "rate")


def renewal(gap: Law) -> SlottedSource:
    """Independent gaps. The phase counts the empty slots still to come before the next arrival."""
    if isinstance(gap, Geometric):
        return bernoulli(gap.stop)
    _require_size(gap.largest, 1, "gap")
    matrices = np.zeros((2, gap.largest, gap.largest))
    matrices[0] = np.eye(gap.largest, k=-1)
    matrices[1, 0] = gap.pmf()[1:]
    return from_matrices(matrices, "gap")


def spaced(spacing: Indices, mean_length: Vector, switch: Matrix) -> SlottedSource:
    """The Markov-modulated deterministic process: a state has one phase for each slot of its spacing."""
    graph.recurrent_phases(switch, "switch")  # So that the message names states, not phases.
    lengths = np.maximum(spacing, 1)
    size = int(lengths.sum())
    _require_size(size, 1, "spacing")
    last = np.cumsum(lengths) - 1
    first = last - lengths + 1
    transition = np.eye(size, k=1)
    transition[last] = 0
    transition[last[:, None], first] = switch / mean_length[:, None] + np.diag((mean_length - 1) / mean_length)
    sends = np.zeros((size, 1))
    sends[first[spacing > 0]] = 1
    return from_matrices(np.stack([transition * (1 - sends), transition * sends]), "spacing")


def _require_size(phases: int, peak: int, field: str) -> None:
    if phases > limits.MAX_PHASES:
        raise TooLarge(
            f"This source needs {phases:,} phases, and the limit is {limits.MAX_PHASES:,}. "
            "Use longer slots, so that gaps count fewer of them.",
            field,
        )
    what = f"A source of {phases:,} phases with up to {peak:,} arrivals a slot"
    limits.require(what, "Use smaller batches or fewer phases.", memory=40.0 * (peak + 1) * phases**2, field=field)
