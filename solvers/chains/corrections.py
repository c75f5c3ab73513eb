"""What Newton's step adds to a plain one in the search for the first-passage matrix.

Both ways solve X − Σ Tᵏ · X · risesₖ · staysᵀ = `change` over k ≥ 1, and return X − `change`. T is the transposed
companion matrix of `passage`.
"""

import numpy as np
import scipy
from numpy.typing import NDArray

from solvers import limits
from solvers.arrays import Indices, Matrix, Stack
from solvers.control import checkpoint

_ENTANGLED = 1e3
"""Past this coupling the slow modes cannot be split off, as with many sources that are on half the time."""
_MOST_DOUBLINGS = 45
_ENOUGH = 3e-3


class Rough:
    """With the rises taken as geometric, of the same total and mean. One serves for many values of `change`.

    It is right to first order for the modes near 1, which are the slow ones unless the walk is nearly periodic. The
    equation is then X = C + T · X · B, and its series is summed by doubling.
    """

    def __init__(self, rises: Stack, stays: Matrix, passage: Matrix) -> None:
        lengths = np.arange(1.0, len(rises) + 1)
        total, mean = (np.tensordot(lengths**power, rises, 1) @ stays.T for power in (0, 1))
        inverse = np.linalg.inv(np.eye(len(stays)) - total + mean)
        self._first = total @ inverse
        self._rows = rows_in_use(passage)
        self._powers = [(_companion(passage, self._rows).T, mean @ inverse)]

    def extra(self, change: Matrix) -> Matrix:
        """Raises `LinAlgError` if the series does not converge."""
        extra = self._powers[0][0] @ change[self._rows] @ self._first
        for doubling in range(_MOST_DOUBLINGS):
            checkpoint()
            if doubling == len(self._powers):
                _require(memory=8.0 * (doubling + 3) * sum(power.size for power in self._powers[0]))
                left, right = self._powers[-1]
                self._powers.append((_flushed(left @ left), _flushed(right @ right)))
            left, right = self._powers[doubling]
            if not np.abs(right).max() < 1e30:
                break
            more = left @ extra @ right
            extra += more
            if np.abs(more).max() <= _ENOUGH * np.abs(extra).max():
                whole = np.zeros(change.shape)
                whole[self._rows] = extra
                return whole
        raise np.linalg.LinAlgError


def _flushed(matrix: Matrix) -> Matrix:
    """Products that underflow are many times slower than others."""
    matrix[np.abs(matrix) < 1e-150] = 0
    return matrix


def rows_in_use(passage: Matrix) -> Indices:
    """The rows of X that are not 0: each phase that the walk can land in, down to its farthest landing."""
    landings = passage.any(axis=1).reshape(-1, passage.shape[1])
    return np.flatnonzero(np.logical_or.accumulate(landings[::-1])[::-1])


def _companion(passage: Matrix, rows: Indices) -> Matrix:
    size = passage.shape[1]
    companion: Matrix = (rows[:, None] == rows + size).astype(float)
    companion[rows < size] = passage[rows][:, rows[rows < size]].T
    return companion


def operations(passage: Matrix) -> float:
    """About those of a Schur form, or of all the rough corrections that one solve needs."""
    return 600.0 * len(rows_in_use(passage)) ** 3


def exact(rises: Stack, stays: Matrix, passage: Matrix, change: Matrix, slow: float) -> Matrix:
    """In a Schur basis, on the modes that keep more than `slow` of themselves in one plain step."""
    size = passage.shape[1]
    fall = len(passage) // size
    _require(operations=operations(passage))
    least, rows = slow ** (1 / fall), rows_in_use(passage)
    triangle, right, left = _slow_modes(_companion(passage, rows), least)
    _require(operations=50.0 * len(triangle) * size**2 * (size + 2 * len(rises)))
    wanted = right.T @ change[rows]
    extra = np.zeros_like(wanted)
    # Row j holds column j of Y · Tᵏ for k = 0, 1, ..., where Y is X in the Schur basis.
    moved = np.zeros((len(triangle), len(rises) + 1, size), complex)
    for j, value in enumerate(np.diag(triangle)):
        checkpoint()
        moved[j, 1:] = np.tensordot(triangle[:j, j], moved[:j], 1)[:-1]
        for doubling in range(len(rises).bit_length()):
            moved[j, 1 << doubling :] += value ** (1 << doubling) * moved[j, : -(1 << doubling)]
        powers = np.cumprod(np.full(len(rises), value))
        extra[j] = stays @ _times_real(moved[j, 1:].ravel(), rises.reshape(-1, size))
        if abs(value) > least:
            returns = stays @ _times_real(powers, rises.reshape(len(rises), -1)).reshape(size, size).T
            extra[j] = np.linalg.solve(np.eye(size) - returns, extra[j] + returns @ wanted[j])
        moved[j, 0] = wanted[j] + extra[j]
        moved[j, 1:] += np.outer(powers, moved[j, 0])
    correction = np.zeros(change.shape)
    correction[rows] = (left.T @ extra).real
    return correction


def _times_real(vector: NDArray[np.complex128], matrix: Matrix) -> NDArray[np.complex128]:
    """`vector @ matrix` without a complex copy of the matrix."""
    real, imaginary = np.stack([vector.real, vector.imag]) @ matrix
    return np.asarray(real + 1j * imaginary)


def _slow_modes(matrix: Matrix, least: float) -> tuple[NDArray[np.complex128], ...]:
    """T, V and W with matrix · V = V · T, W · matrix = T · W and W · V = I, for eigenvalues above `least`, or all."""
    try:
        form, basis, count = scipy.linalg.schur(matrix, sort=lambda real, imaginary: np.hypot(real, imaginary) > least)
    except np.linalg.LinAlgError:  # Rounding moved an eigenvalue across the line: keep them all.
        (form, basis), count = scipy.linalg.schur(matrix), len(matrix)
    left = basis[:, :count].T
    if count < len(matrix):
        blocks = form[:count, :count], form[count:, count:], form[:count, count:]
        coupling, scale, _ = scipy.linalg.lapack.dtrsyl(*blocks, isgn=-1)
        if np.abs(coupling).max() < _ENTANGLED * scale:
            left = left + coupling / scale @ basis[:, count:].T
        else:
            left, count = basis.T, len(matrix)
    triangle, turn = scipy.linalg.rsf2csf(form[:count, :count], np.eye(count))
    return triangle, basis[:, :count] @ turn, turn.conj().T @ left


def _require(memory: float = 0, operations: float = 0) -> None:
    what, cure = "An unlimited queue with bursts this long", "Give the buffer a size."
    limits.require(what, cure, memory=memory, operations=operations)
