"""Identical sources, tracked by how many are in each phase."""

import itertools

import numpy as np

from solvers.arrays import Indices, Stack, Vector, trimmed
from solvers.chains.convolution import convolve
from solvers.control import checkpoint


def occupancies(count: int, phases: int) -> Indices:
    """Every way to have `count` sources in `phases` phases, one a row, in the order of `lumped`.

    Rows with more sources in the first phase come first, so the rows for fewer sources are a prefix.
    """
    bars = np.array(list(itertools.combinations(range(count + phases - 1), phases - 1)), dtype=np.int64)
    edges = np.pad(bars[::-1], ((0, 0), (1, 1)), constant_values=(-1, count + phases - 1))
    return np.diff(edges, axis=1) - 1


def lumped(matrices: Stack, count: int) -> Stack:
    """D0, D1, ... of `count` independent copies. The matrices may be rectangular, as one step of a period is."""
    if count == 1:
        return matrices
    transition = matrices.sum(axis=0)
    laws = matrices.sum(axis=1) / transition.sum(axis=0)
    if not np.allclose(matrices, laws[:, None, :] * transition, rtol=2e-15, atol=1e-305):
        return _one_by_one(matrices, count)
    # Arrivals depend only on the phase entered, so the moves and the counts can be lumped apart.
    moves = _one_by_one(transition[None], count)[0] if transition.size > 1 else transition
    states = occupancies(count, transition.shape[1])
    powers = [_powers(trimmed(law), np.unique(used)) for law, used in zip(laws.T, states.T, strict=True)]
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


def _powers(law: Vector, exponents: Indices) -> dict[int, Vector]:
    known = {0: np.ones(1), 1: law}

    def power(exponent: int) -> Vector:
        if exponent not in known:
            part = exponent - 1 if exponent - 1 in known else exponent // 2
            known[exponent] = trimmed(convolve(power(part), power(exponent - part)))
        return known[exponent]

    return {int(exponent): power(int(exponent)) for exponent in exponents}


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
