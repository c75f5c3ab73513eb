"""A stream of packets as a sparse chain. Sources and the outputs of all slotted queues take this form."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from solvers import limits
from solvers.arrays import Indices, Mask, Matrix, Stack, Vector
from solvers.compiled import kernel
from solvers.control import checkpoint
from solvers.sources.slotted import SlottedSource

Small: TypeAlias = NDArray[np.int32]

BELOW_ROUNDING = 1e-30
"""Moves rarer than this, for each packet, cannot change a covariance by as much as its rounding."""
TOO_LARGE_CURE = "Use a smaller buffer, fewer phases or fewer lags."


@dataclass(frozen=True, eq=False)
class Process:
    """Move e goes from the state `before[e]` to `after[e]`, takes `duration[e]` slots and ends with `count[e]` packets.

    Moves are ordered by `before`, then `duration`. One that takes no time has no packets and goes to a lower state.
    `visits` is the stationary rate of each state a slot, and `leak` is the chance of its moves that were left out.
    """

    before: Small
    after: Small
    probability: Vector
    duration: Small
    count: Small
    visits: Vector
    leak: Vector

    @property
    def size(self) -> int:
        return len(self.visits)

    @cached_property
    def flow(self) -> Vector:
        """How often each move is made a slot."""
        return np.asarray(self.visits[self.before] * self.probability)

    @cached_property
    def rate(self) -> float:
        return float(np.sum(self.flow * self.count))

    @cached_property
    def firsts(self) -> Indices:
        """The moves of state i are `firsts[i]` up to `firsts[i + 1]`."""
        return np.searchsorted(self.before, np.arange(self.size + 1, dtype=np.int32))

    def from_each(self, values: Vector) -> Vector:
        """The sum of `values`, one for each move, over the moves from each state."""
        return np.bincount(self.before, values, self.size).astype(float)

    def into_each(self, values: Vector) -> Vector:
        return np.bincount(self.after, values, self.size).astype(float)

    def only(self, kept: Mask) -> Process:
        """The moves `kept`. The others leak."""
        moves = self.before[kept], self.after[kept], self.probability[kept], self.duration[kept], self.count[kept]
        return Process(*moves, self.visits, self.leak + self.from_each(self.probability * ~kept))

    def among(self, states: Mask) -> Process:
        """Without the other states and the moves that touch them."""
        if states.all():
            return self
        part, place = self.only(states[self.before] & states[self.after]), np.cumsum(states, dtype=np.int32) - 1
        moves = place[part.before], place[part.after], part.probability, part.duration, part.count
        return Process(*moves, part.visits[states], part.leak[states])

    def without_rare(self) -> Process:
        least = BELOW_ROUNDING * self.rate
        common = self.flow > least
        return (self if common.all() else self.only(common)).among(self.visits > least)


@dataclass(frozen=True, eq=False)
class Steps:
    """Moves between blocks of phases: from the block `before` to `after`, by `weight` times the matrix `matrix`.

    The fields broadcast against each other. Steps of weight 0 are ignored.
    """

    before: Indices
    after: Indices
    matrix: Indices
    weight: Vector | Mask | float = 1.0
    duration: Indices | int = 1
    count: Indices | int = 0


def from_source(source: SlottedSource) -> Process:
    counts, block = np.arange(source.peak + 1), np.zeros(1, np.int64)
    return assemble([Steps(block, block, counts, count=counts)], source.matrices, source.stationary[None])


def assemble(steps: Sequence[Steps], matrices: Stack, visits: Matrix, least: Vector | None = None) -> Process:
    """The process whose states are the entries of `visits` (block, phase) that recur.

    Moves from block b that are made no more than `least[b]` times a slot are left out before they take memory.
    """
    spread = [np.broadcast_arrays(s.before, s.after, s.matrix, s.duration, s.count, s.weight) for s in steps]
    *wholes, weight = (np.concatenate([part[field][part[-1] > 0] for part in spread]) for field in range(6))
    order = np.lexsort((wholes[3], wholes[0]))
    table = np.ascontiguousarray(np.stack(wholes, axis=1)[order], dtype=np.int64)
    firsts = np.searchsorted(table[:, 0], np.arange(len(visits) + 1))
    visits, leak = np.ascontiguousarray(visits), np.zeros(visits.size)
    least, possible = np.zeros(len(visits)) if least is None else least, matrices > 0
    spans = np.stack(
        [possible.argmax(axis=2), possible.any(axis=2) * (visits.shape[1] - possible[..., ::-1].argmax(axis=2))]
    )
    given = table, weight[order].astype(float), firsts, np.ascontiguousarray(matrices), spans, visits, least
    stride = max(1, 10**8 * len(visits) // (len(table) * matrices[0].size + 1))

    def expand(moves: Small, probability: Vector, leak: Vector) -> int:
        total = 0
        for begin in range(0, len(visits), stride):
            checkpoint(begin, len(visits))
            total = _expand(*given, begin, min(begin + stride, len(visits)), total, moves, probability, leak)
        return total

    total = expand(np.empty((4, 0), np.int32), np.empty(0), leak.copy())
    limits.require(f"A stream with {total:,} moves", TOO_LARGE_CURE, memory=110.0 * total, field="lags")
    moves, probability = np.empty((4, total), np.int32), np.empty(total)
    expand(moves, probability, leak)
    return Process(moves[0], moves[1], probability, moves[2], moves[3], visits.ravel(), leak).among(visits.ravel() > 0)


def side_by_side(parts: Sequence[tuple[float, Process]]) -> Process:
    """One of several processes, chosen once and for all with these probabilities."""
    if len(parts) == 1:
        return parts[0][1]
    starts = np.cumsum([0, *(part.size for _, part in parts[:-1])], dtype=np.int32)
    columns = [
        (p.before + start, p.after + start, p.probability, p.duration, p.count, weight * p.visits, p.leak)
        for (weight, p), start in zip(parts, starts, strict=True)
    ]
    return Process(*map(np.concatenate, zip(*columns, strict=True)))


@kernel
def _expand(
    steps: Indices,
    weights: Vector,
    firsts: Indices,
    matrices: Stack,
    spans: Indices,
    visits: Matrix,
    least: Vector,
    begin: int,
    end: int,
    total: int,
    moves: Small,
    probability: Vector,
    leak: Vector,
) -> int:
    """Add the moves from these blocks to `total`, and write them if there is room. Rows are 0 outside `spans`."""
    size = visits.shape[1]
    for state in range(begin * size, end * size):
        block, phase = divmod(state, size)
        if visits[block, phase] == 0:
            continue
        for step in range(firsts[block], firsts[block + 1]):
            matrix = steps[step, 2]
            for j in range(spans[0, matrix, phase], spans[1, matrix, phase]):
                chance = weights[step] * matrices[matrix, phase, j]
                if chance * visits[block, phase] <= least[block]:
                    leak[state] += chance
                    continue
                if len(probability):
                    moves[0, total], moves[1, total] = state, steps[step, 1] * size + j
                    moves[2, total], moves[3, total], probability[total] = steps[step, 3], steps[step, 4], chance
                total += 1
    return total
