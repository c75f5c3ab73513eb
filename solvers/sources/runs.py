"""The moves of a `Process` in runs, for the steps that are repeated at every lag.

A run is a stretch of moves from one state to neighbouring states, alike in duration and count. A queue has the same
runs at most of its levels, and each is stored once, so a step reads from the processor's cache and vectorises.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Indices, Matrix, Vector
from solvers.compiled import kernel
from solvers.control import checkpoint
from solvers.sources.process import Process, Small

_AFTER, _START, _LENGTH, _DURATION, _COUNT = range(5)
_REMEMBERED = 65_521
_MOVES_BETWEEN_CHECKPOINTS = 50_000_000


@dataclass(frozen=True, eq=False)
class Runs:
    """The runs of state i are the rows `firsts[i]` up to `firsts[i + 1]` of `table`.

    `pool` holds the probabilities of each run, followed by their sum.
    """

    firsts: Indices
    table: Small
    pool: Vector
    moves: int

    @classmethod
    def of(cls, process: Process) -> Runs:
        opens = np.ones(len(process.after), bool)
        opens[1:] = np.diff(process.after) != 1
        for field in (process.before, process.duration, process.count):
            opens[1:] |= field[1:] != field[:-1]
        starts = np.flatnonzero(opens)
        lengths = np.diff(starts, append=len(opens))
        columns = process.after[starts], starts, lengths, process.duration[starts], process.count[starts]
        table, pool = np.stack(columns, axis=1, dtype=np.int32), np.empty(len(opens) + len(starts))
        kept = _share(table, process.probability, process.probability.view(np.int64), pool)
        return cls(np.searchsorted(starts, process.firsts), table, pool[:kept].copy(), len(opens))

    def mean_after(self, values: Vector) -> Vector:
        """For each state, the mean of `values` one move on."""
        means = np.empty(len(self.firsts) - 1)
        _mean_after(self.firsts, self.table, self.pool, np.ascontiguousarray(values), means)
        return means

    def packets(self, ring: Matrix, lags: int, stop: bool) -> Vector:
        """Mean packets in the slots 0 to `lags`, if the states `ring[r]` are entered at r. Spoils `ring`.

        With `stop`, only the first packet counts.
        """
        found, stride = np.zeros(lags + 1), max(1, _MOVES_BETWEEN_CHECKPOINTS // (self.moves + len(self.firsts)))
        for start in range(0, lags, stride):
            checkpoint(start, lags)
            _propagate(self.firsts, self.table, self.pool, ring, stop, start, min(start + stride, lags), found)
        return found


@kernel
def _share(table: Small, probability: Vector, bits: Indices, pool: Vector) -> int:
    """Copy to `pool` each run that was not seen before, and point `table` there. Returns the length that is used."""
    seen, kept = np.zeros(_REMEMBERED, np.int64) - 1, 0
    for run in range(len(table)):
        start, length, key = table[run, _START], table[run, _LENGTH], 0
        for j in range(length):
            key = (31 * key + bits[start + j] % _REMEMBERED) % _REMEMBERED
        twin = seen[key]
        same = twin >= 0 and table[twin, _LENGTH] == length
        for j in range(length):
            same = same and pool[table[twin, _START] + j] == probability[start + j]
        if same:
            table[run, _START] = table[twin, _START]
            continue
        pool[kept + length] = 0.0
        for j in range(length):
            pool[kept + j] = probability[start + j]
            pool[kept + length] += probability[start + j]
        seen[key], table[run, _START], kept = run, kept, kept + length + 1
    return kept


@kernel
def _mean_after(firsts: Indices, table: Small, pool: Vector, values: Vector, means: Vector) -> None:
    for state in range(len(means)):
        total = 0.0
        for run in range(np.uint64(firsts[state]), np.uint64(firsts[state + 1])):
            start, after = np.uint64(table[run, _START]), np.uint64(table[run, _AFTER])
            length = np.uint64(table[run, _LENGTH])
            if length == 1:  # Setting up a vector loop would cost more than the move.
                total += pool[start] * values[after]
                continue
            for j in range(length):
                total += pool[start + j] * values[after + j]
        means[state] = total


@kernel
def _propagate(
    firsts: Indices, table: Small, pool: Vector, ring: Matrix, stop: bool, start: int, end: int, found: Vector
) -> None:
    depth, size = ring.shape
    sent, flat = np.zeros(depth), ring.reshape(depth * size)
    for slot in range(start, end):
        here, left = slot % depth, min(len(found) - slot, depth)
        for state in range(size - 1, -1, -1):
            weight, ring[here, state] = ring[here, state], 0.0
            if abs(weight) < 1e-315:
                continue
            for run in range(np.uint64(firsts[state]), np.uint64(firsts[state + 1])):
                taken, count = table[run, _DURATION], table[run, _COUNT]
                if taken >= left:
                    break
                first, length = np.uint64(table[run, _START]), np.uint64(table[run, _LENGTH])
                if count:
                    sent[np.uint64(taken)] += weight * pool[first + length] * count
                    if stop:
                        continue
                row = here + taken if here + taken < depth else here + taken - depth
                after = np.uint64(row * size + table[run, _AFTER])
                if length == 1:
                    flat[after] += weight * pool[first]
                    continue
                for j in range(length):
                    flat[after + j] += weight * pool[first + j]
        for taken in range(left):
            found[slot + taken] += sent[taken]
            sent[taken] = 0.0
