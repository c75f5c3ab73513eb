"""The periods of a sparse chain, and how fast it forgets."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from solvers.arrays import Indices, Vector
from solvers.compiled import kernel
from solvers.control import checkpoint

_DENSE_STATES = 400
_BUDGET = 4e8
"""Multiplications to spend on the decay of a large chain before giving up."""


@dataclass(frozen=True, eq=False)
class Cycles:
    """For each state: a state that names its class, that class's period, and its step in the period."""

    member_of: Indices
    period: Indices
    step: Indices

    @property
    def groups(self) -> Indices:
        """A number for each pair of class and step."""
        return np.unique(self.member_of * (self.period.max() + 1) + self.step, return_inverse=True)[1]


def cycles(before: NDArray[np.int32], after: NDArray[np.int32], length: NDArray[np.int32], size: int) -> Cycles:
    """The period is the greatest common divisor of the lengths of all cycles."""
    parent, height, period = np.arange(size), np.zeros(size, np.int64), np.zeros(size, np.int64)
    _join(before, after, length, parent, height, period)
    period = np.maximum(period[parent], 1)
    return Cycles(parent, period, height % period)


@kernel
def _join(
    before: NDArray[np.int32],
    after: NDArray[np.int32],
    length: NDArray[np.int32],
    parent: Indices,
    height: Indices,
    period: Indices,
) -> None:
    """Union-find, where `height` is the length of a path from a state's parent to it.

    The smaller set goes under the larger. Otherwise a long queue would become one long path.
    """
    members = np.ones(len(parent), np.int64)
    for move in range(len(before)):
        one, other = _root(before[move], parent, height), _root(after[move], parent, height)
        rest = height[before[move]] + length[move] - height[after[move]]
        if one != other:
            if members[one] < members[other]:
                one, other, rest = other, one, -rest
            members[one] += members[other]
            parent[other], height[other], rest = one, rest, period[other]
        rest = abs(rest)
        while rest and period[one] != 1:
            period[one], rest = rest, period[one] % rest
    for state in range(len(parent)):
        _root(np.int32(state), parent, height)


@kernel
def _root(state: np.int32, parent: Indices, height: Indices) -> int:
    while parent[parent[state]] != parent[state]:
        height[state] += height[parent[state]]
        parent[state] = parent[parent[state]]
    return int(parent[state])


def decay(step: Callable[[Vector], Vector], weights: Vector, groups: Indices, cost: float) -> float | None:
    """The largest modulus below 1 among the eigenvalues of `step`, or None if it cannot be trusted.

    `step` takes a function of the state to its mean one step on, in `cost` multiplications. `weights` is stationary.
    Functions that are constant on each of `groups` belong to the unit circle, and are projected away.
    """
    scale, mass = np.sqrt(weights / weights.max()), np.bincount(groups, weights)
    if len(weights) == np.count_nonzero(mass):
        return 0.0

    def forgetting(values: Vector, times: int) -> Vector:
        """In the scale that makes a reversible chain symmetric, where eigenvalues are least sensitive."""
        checkpoint()
        values = values / scale
        for _ in range(times):
            values = step(values)
        return np.asarray(scale * (values - np.bincount(groups, weights * values)[groups] / mass[groups]))

    size = len(weights)
    if size <= _DENSE_STATES:
        matrix = np.array([forgetting(unit, 1) for unit in np.eye(size)])
        one, other = (np.abs(np.linalg.eigvals(form)).max() for form in (matrix, matrix.T[::-1, ::-1]))
        if max(one, other) < 1e-7:
            return 0.0
        return float(one) if abs(one - other) < 1e-8 else None  # A defective eigenvalue shows as disagreement.
    times, width = 4, 40
    restarts = int(_BUDGET / (width * (times * cost + 4 * width * size)))
    if restarts < 4:
        return None
    operator = scipy.sparse.linalg.LinearOperator((size, size), lambda v: forgetting(v, times), dtype=float)
    start = np.random.default_rng(0).standard_normal(size)
    try:
        found = scipy.sparse.linalg.eigs(operator, 2, v0=start, ncv=width, maxiter=restarts, tol=1e-10)[0]
    except scipy.sparse.linalg.ArpackError:
        return None
    largest = float(np.abs(found).max()) ** (1 / times)
    return largest if 0.1 < largest < 1 else None
