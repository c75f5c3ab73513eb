"""Convolutions by sums of products. An FFT would drown the small entries in the rounding of the large ones."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from solvers.arrays import Matrix, Stack, Vector, trimmed
from solvers.compiled import kernel
from solvers.control import checkpoint

_TILE = 128


def convolve(first: Vector, second: Vector) -> Vector:
    """The full convolution. Long ones run as matrix products, which are several times faster."""
    if len(first) < len(second):
        first, second = second, first
    if len(second) < 4 * _TILE:
        return np.convolve(first, second)
    rows = np.pad(first, (0, -len(first) % _TILE)).reshape(-1, _TILE)
    tiles = len(second) // _TILE + 2
    shifts = sliding_window_view(np.pad(second, (_TILE - 1, 2 * _TILE)), _TILE)
    total = np.zeros((len(rows) + tiles, _TILE))
    for tile in range(tiles):
        checkpoint()
        total[tile : tile + len(rows)] += rows @ shifts[tile * _TILE : (tile + 1) * _TILE][::-1].copy()
    return total.ravel()[: len(first) + len(second) - 1]


def convolve_stacks(first: Stack, second: Stack) -> Stack:
    """Entry k is the sum of `first[i] @ second[j]` over i + j = k."""
    _, rows, inner = first.shape
    columns = second.shape[2]
    total = np.zeros((len(first) + len(second) - 1, rows, columns))
    if rows * inner * columns < min(len(first), len(second)) / 4 or inner == 1 == rows == columns:
        for i, k, j in np.ndindex(rows, inner, columns):
            total[:, i, j] += convolve(first[:, i, k], second[:, k, j])
        return total
    tall = first.reshape(-1, inner)
    for shift, block in enumerate(second):
        checkpoint()
        total[shift : shift + len(first)] += (tall @ block).reshape(-1, rows, columns)
    return total


def spread(levels: Matrix, weights: Matrix) -> Vector:
    """Entry n is the sum of `levels[i] · weights[k]` over i + k = n. Both have a column for each phase."""
    total = np.empty(len(levels) + len(weights) - 1)
    flat, backward = np.ascontiguousarray(levels).ravel(), weights[::-1].flatten()
    stride = max(1, 10**8 // len(backward))
    for start in range(0, len(total), stride):
        checkpoint()
        _spread(flat, backward, levels.shape[1], start, total[start : start + stride])
    return total


@kernel
def _spread(levels: Vector, backward: Vector, phases: int, start: int, total: Vector) -> None:
    for n in range(len(total)):
        end = (start + n + 1) * phases
        begin = end - len(backward)
        left = levels[max(begin, 0) : min(end, len(levels))]
        right = backward[max(-begin, 0) :]
        entry = 0.0
        for i in range(len(left)):
            entry += left[i] * right[i]
        total[n] = entry


def folded(values: Stack, last: int) -> Stack:
    """`values` with the entries beyond `last`, along the first axis, added to that one."""
    if len(values) <= last + 1:
        return values
    return np.concatenate([values[:last], values[last:].sum(axis=0, keepdims=True)])


@dataclass(frozen=True, eq=False)
class Counts:
    """`blocks[n, i, j]` is the probability of the count n and phase j, from phase i.

    The last block may stand for all greater counts too. `excess[i]` is the mean amount by which they pass it.
    """

    blocks: Stack
    excess: Vector

    @classmethod
    def of(cls, blocks: Stack) -> Counts:
        return cls(blocks, np.zeros(blocks.shape[1]))

    def up_to(self, last: int) -> Counts:
        beyond = self.blocks[last + 1 :].sum(axis=2)
        return Counts(folded(self.blocks, last), self.excess + np.arange(1, len(beyond) + 1) @ beyond)

    def then(self, later: Counts, last: int) -> Counts:
        """The sum of this count and one that follows it."""
        blocks = trimmed(convolve_stacks(self.blocks, later.blocks))
        blocks /= blocks.sum(axis=(0, 2))[:, None]  # Repeated squaring would let rounding grow.
        return Counts(blocks, self.excess + self.blocks.sum(axis=0) @ later.excess).up_to(last)

    def repeated(self, times: int, last: int) -> Counts:
        if times == 1:
            return self
        half = self.repeated(times // 2, last)
        whole = half.then(half, last)
        return whole.then(self, last) if times % 2 else whole

    def shifted(self, by: int) -> Counts:
        return Counts(np.pad(self.blocks, ((by, 0), (0, 0), (0, 0))), self.excess)


def mixture(parts: list[tuple[float, Counts]]) -> Counts:
    blocks = np.zeros((max(len(part.blocks) for _, part in parts), *parts[0][1].blocks.shape[1:]))
    for weight, part in parts:
        blocks[: len(part.blocks)] += weight * part.blocks
    return Counts(blocks, np.sum([weight * part.excess for weight, part in parts], axis=0))
