"""Identical sources, tracked by how many are in each phase."""

import itertools
import math

import numpy as np

from solvers import limits
from solvers.arrays import Indices, Matrix, Stack, Vector, resized, trimmed
from solvers.chains.convolution import convolve
from solvers.control import checkpoint


def occupancies(count: int, phases: int) -> Indices:
    """Every way to have `count` sources in `phases` phases, one a row, in the order of `lumped`.

    Rows with more sources in the first phase come first, so the rows for fewer sources are a prefix.
    """
    bars = np.array(list(itertools.combinations(range(count + phases - 1), phases - 1)), dtype=np.int64)
    edges = np.pad(bars[::-1], ((0, 0), (1, 1)), constant_values=(-1, count + phases - 1))
    return np.diff(edges, axis=1) - 1


def lumped(matrices: Stack, count: int, kept: Indices | None = None) -> Stack:
    """D0, D1, ... of `count` independent copies, among the states `kept` if given.

    The matrices may be rectangular, as one step of a period is.
    """
    require_lumpable(matrices, count)
    among = slice(None) if kept is None else kept
    laws = _laws_by_phase_entered(matrices)
    if count == 1 or laws is None:
        return (matrices if count == 1 else _one_by_one(matrices, count))[:, among][:, :, among]
    transition = matrices.sum(axis=0)
    # Arrivals depend only on the phase entered, so the moves and the counts can be lumped apart.
    moves, states = _moves(transition, count, among)[:, among], occupancies(count, transition.shape[1])[among]
    powers = [count_powers(trimmed(law), np.unique(used)) for law, used in zip(laws.T, states.T, strict=True)]
    sums = []
    for state in states:
        checkpoint()
        sums.append(np.ones(1))
        for phase in np.flatnonzero(state):
            sums[-1] = trimmed(convolve(sums[-1], powers[phase][state[phase]]))
    arrivals = np.zeros((max(map(len, sums)), 1, len(states)))
    for column, law in enumerate(sums):
        arrivals[: len(law), 0, column] = law / law.sum()
    return trimmed(arrivals * moves)


def require_lumpable(matrices: Stack, count: int) -> None:
    if count == 1:
        return
    phases = max(matrices.shape[1:])
    states = math.comb(count + phases - 1, count)
    peak = min(count * (len(matrices) - 1), len(matrices) + 40 * count * int(matrices.sum(axis=(1, 2)).argmax() + 1))
    if _laws_by_phase_entered(matrices) is None:
        memory, operations = 32.0 * peak * states**2, 25.0 * count * len(matrices) * peak * states**2
    else:
        memory, operations = 32.0 * states**2, 25.0 * states * (count * states + phases * peak**2 / 10)
    what = f"A class of {count:,} such sources, with {states:,} joint phases,"
    limits.require(what, "Use fewer sources.", memory=memory, operations=operations, field="classes")


def _laws_by_phase_entered(matrices: Stack) -> Matrix | None:
    """The law of the arrivals for each phase entered (column), if nothing else decides them."""
    transition = matrices.sum(axis=0)
    laws: Matrix = matrices.sum(axis=1) / transition.sum(axis=0)
    return laws if np.allclose(matrices, laws[:, None, :] * transition, rtol=2e-15, atol=1e-305) else None


def count_powers(law: Vector, exponents: Indices) -> dict[int, Vector]:
    """The law of the sum of n independent counts, for each n of `exponents`."""
    known = {0: np.ones(1), 1: law}

    def power(exponent: int) -> Vector:
        if exponent not in known:
            part = exponent - 1 if exponent - 1 in known else exponent // 2
            known[exponent] = trimmed(convolve(power(part), power(exponent - part)))
        return known[exponent]

    return {int(exponent): power(int(exponent)) for exponent in exponents}


def _moves(transition: Matrix, count: int, rows: Indices | slice) -> Matrix:
    """These rows of the lumped transition matrix. With two phases a row is the sum of two binomial counts."""
    if transition.shape != (2, 2):
        return (_one_by_one(transition[None], count)[0] if transition.size > 1 else transition)[rows]
    in_second = np.arange(count + 1)[rows]
    from_first, from_second = (
        count_powers(transition[0], count - in_second[::-1]),
        count_powers(transition[1], in_second),
    )
    moves = np.empty((len(in_second), count + 1))
    for row, number in zip(moves, in_second.tolist(), strict=True):
        checkpoint()
        row[:] = resized(convolve(from_first[count - number], from_second[number]), count + 1)
    return moves


def _one_by_one(matrices: Stack, count: int) -> Stack:
    """Add one source at a time. A row is a row for one source fewer, times the row of the source taken out."""
    before, after = (occupancies(count, phases) for phases in matrices.shape[1:])
    # The first phase's share is implied, so a state keeps its place as sources are added.
    row_of, column_of = ({tuple(state[1:]): place for place, state in enumerate(states)} for states in (before, after))
    others = np.eye(max(matrices.shape[1:]), dtype=np.int64)
    first_other = np.array([1 + np.argmax(state[1:] > 0) if state[1:].any() else 0 for state in before])
    without = np.array(
        [row_of[tuple((state - others[i, : len(state)])[1:])] for state, i in zip(before, first_other, strict=True)]
    )
    with_one_more = [
        np.array([column_of[tuple((state + one[: len(state)])[1:])] for state in after if state[0]])
        for one in others[: after.shape[1]]
    ]
    total = np.ones((1, 1, 1))
    for added in range(1, count + 1):
        checkpoint()
        rows, columns = (int((states[:, 0] >= count - added).sum()) for states in (before, after))
        in_first = np.arange(rows) < total.shape[1]
        taken = np.where(in_first, 0, first_other[:rows])
        fewer = total[:, np.where(in_first, np.arange(rows), without[:rows])]
        total = np.zeros((len(fewer) + len(matrices) - 1, rows, columns))
        for phase, places in enumerate(with_one_more):
            part = np.zeros((len(total), *fewer.shape[1:]))
            for arrivals in np.flatnonzero(matrices[:, :, phase].any(axis=1)):
                part[arrivals : arrivals + len(fewer)] += fewer * matrices[arrivals, taken, phase][:, None]
            total[:, :, places[: fewer.shape[2]]] += part
        total = trimmed(total)
    return total
