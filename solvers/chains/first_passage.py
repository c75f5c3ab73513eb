"""Where an unlimited `Walk` first lands below its level: the matrix G of M/G/1-type chains, for any fall.

The subtraction-free step G ← (I − U)⁻¹ · (falls) keeps every entry's relative precision, but crawls along the
eigenvectors of G whose eigenvalues are near the unit circle. Newton's correction is solved on those alone, in a Schur
basis. The last steps are subtraction-free, so the smallest entries come out right too.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from solvers import limits
from solvers.arrays import Mask, Matrix, Stack
from solvers.chains import gth
from solvers.compiled import kernel
from solvers.control import checkpoint
from solvers.errors import ModelError

_SLOW = 0.02
"""A mode that keeps more than this of itself in one plain step gets Newton's correction."""
_ENTANGLED = 1e3
"""Past this coupling the slow modes cannot be split off, as with many sources that are on half the time."""
_ROUNDING = 2e-15
_SETTLED = 1e-13
_MOST_CORRECTIONS = 50
_MOST_FINISHING_CORRECTIONS = 12


@dataclass(frozen=True, eq=False)
class Ladder:
    """The walk seen from one level. Blocks are stored transposed, one under the other.

    `passage` holds G₁, G₂, ...: the first landing below is 1, 2, ... levels down. `entries` holds, for each count of a
    step, where the walk first is at or below the level that count leads to. `stays` is (I − U)⁻¹, not transposed.
    """

    passage: Matrix
    entries: Stack
    stays: Matrix


def cost(phases: int, fall: int, reach: int) -> tuple[float, float]:
    """The bytes and operations that `ladder` takes at the least."""
    return 32.0 * (reach + 2 * fall) * phases**2, 60 * _step_operations(phases, fall, reach)


def _step_operations(phases: int, fall: int, reach: int) -> float:
    return 2.0 * (phases + 4) * phases**2 * fall * (reach - fall + 2) + 1e6


def _newton_operations(phases: int, fall: int) -> float:
    return 600.0 * (fall * phases) ** 3


def ladder(steps: Stack, fall: int) -> Ladder:
    """Solve a walk with a downward drift, whose block `steps[k]` moves it by k − `fall`."""
    size, transposed = steps.shape[1], np.ascontiguousarray(steps.transpose(0, 2, 1))
    # Newton's iteration wants a start with the right row sums and no memory of the phase.
    landing = (transposed[fall - 1 :: -1] @ gth.stationary(steps.sum(axis=0))).ravel()
    passage = _possible(transposed, fall) * (landing + 1e-9 * landing.max())[:, None]
    passage = _step(transposed, passage / passage.sum(axis=0)).passage
    if len(steps) == fall + 1:  # The walk never rises, so one step has already found G.
        return _step(transposed, passage)
    # With long falls the Schur form costs as much as many plain steps.
    worth = min(_newton_operations(size, fall), limits.MAX_OPERATIONS) / _step_operations(size, fall, len(steps))
    found = _by_plain_steps(transposed, passage, int(worth)) or _by_newton(transposed, passage)
    return _finished(transposed, found, max(25, int(worth / 6)))


def _by_plain_steps(transposed: Stack, passage: Matrix, most: int) -> Ladder | None:
    """None as soon as it is clear that `most` steps will not do."""
    errors: list[float] = []
    for count in range(most if most > 100 else 0):
        found = _step(transposed, passage)
        errors.append(math.log(max(np.abs(found.passage - passage).max() / _ROUNDING, 1)))
        if errors[-1] == 0:
            return found
        checkpoint(errors[0] - errors[-1], errors[0])
        if count > 12 and (errors[count // 2] - errors[-1]) * (most - count) < errors[-1] * count / 2:
            break
        passage = found.passage
    return None


def _by_newton(transposed: Stack, passage: Matrix) -> Ladder:
    best = np.inf
    for count in range(_MOST_CORRECTIONS):
        checkpoint(count, count + 8)
        found = _step(transposed, passage)
        change = found.passage - passage
        error = np.abs(change).max()
        if best / 2 <= error < 1e-14:
            return found
        best = min(best, error)
        passage, largest = _corrected(found, passage, change, _SLOW if count < 12 else 0)
        if largest < 1e-12:
            return _step(transposed, passage)
    raise _not_converged()


def lowered(blocks: Stack, passage: Matrix) -> Stack:
    """Pass each transposed block, from the last down to the one after `fall`, on to the blocks below it."""
    size = blocks.shape[1]
    fall = len(passage) // size
    work = blocks.copy()
    stride = max(1, 10**9 // (fall * size**3))
    for high in range(len(blocks) - 1, fall, -stride):
        checkpoint()
        _lower(work.reshape(-1, size), passage.reshape(fall, size, size)[::-1].reshape(-1, size).copy(), high, stride)
    return work


@kernel
def _lower(work: Matrix, farthest_first: Matrix, high: int, count: int) -> None:
    size, span = work.shape[1], len(farthest_first)
    gain = np.empty((span, size))
    for block in range(high, max(high - count, span // size), -1):
        np.dot(farthest_first, work[block * size : (block + 1) * size], gain)
        for i in range(span):
            source, target = gain[i], work[block * size - span + i]
            for j in range(size):
                target[j] += source[j]


def _possible(transposed: Stack, fall: int) -> Mask:
    """The entries of G that are not 0. The others must start at 0, or they would never settle there."""
    possible = np.zeros((fall * transposed.shape[1], transposed.shape[1]), bool)
    while True:
        wider = possible | (_step(transposed, possible / np.maximum(possible.sum(axis=0), 1), leak=1e-6).passage > 0)
        if wider.all() or (wider == possible).all():
            return wider
        possible = wider


def _step(transposed: Stack, passage: Matrix, leak: float = 0) -> Ladder:
    checkpoint()
    size = transposed.shape[1]
    fall = len(passage) // size
    entries = lowered(transposed, passage)
    falls = entries[fall - 1 :: -1].reshape(-1, size)
    stays = gth.expected_visits(entries[fall].T, falls.sum(axis=0) + leak)
    better = falls @ stays.T
    return Ladder(better if leak else better / better.sum(axis=0), entries, stays)


def _corrected(found: Ladder, passage: Matrix, change: Matrix, slow: float) -> tuple[Matrix, float]:
    """Newton's step from `passage`, kept stochastic, and the size of its correction."""
    # The rounding of each phase's largest entry would swamp the rest, so it follows from their sum.
    largest = passage.argmax(axis=0), np.arange(passage.shape[1])
    change[largest] = 0
    change[largest] = -change.sum(axis=0)
    correction = _newton_correction(found, passage, change, slow)
    better = np.maximum(found.passage + correction * (found.passage > 0), found.passage / 100)
    return better / better.sum(axis=0), float(np.abs(correction).max())


def _newton_correction(found: Ladder, passage: Matrix, change: Matrix, slow: float) -> Matrix:
    """What Newton's step adds to the plain one: X − `change`, where X − Σ stays · entriesₖ · X · Gᵏ = `change`."""
    size = passage.shape[1]
    fall = len(passage) // size
    what = "An unlimited queue with bursts this long"
    limits.require(what, "Give the buffer a size.", operations=_newton_operations(size, fall))
    companion = np.eye(len(passage), k=-size)
    companion[:size] = passage.T
    least = slow ** (1 / fall)
    triangle, right, left = _slow_modes(companion, least)
    rises = found.entries[fall + 1 :]
    wanted = right.T @ change
    extra = np.zeros_like(wanted)
    # Row j holds column j of Y · Tᵏ for k = 0, 1, ..., where Y is X in the Schur basis.
    moved = np.zeros((len(triangle), len(rises) + 1, size), complex)
    for j, value in enumerate(np.diag(triangle)):
        checkpoint()
        moved[j, 1:] = np.tensordot(triangle[:j, j], moved[:j], 1)[:-1]
        for doubling in range(len(rises).bit_length()):
            moved[j, 1 << doubling :] += value ** (1 << doubling) * moved[j, : -(1 << doubling)]
        powers = np.cumprod(np.full(len(rises), value))
        extra[j] = found.stays @ _times_real(moved[j, 1:].ravel(), rises.reshape(-1, size))
        if abs(value) > least:
            returns = found.stays @ _times_real(powers, rises.reshape(len(rises), -1)).reshape(size, size).T
            extra[j] = np.linalg.solve(np.eye(size) - returns, extra[j] + returns @ wanted[j])
        moved[j, 0] = wanted[j] + extra[j]
        moved[j, 1:] += np.outer(powers, moved[j, 0])
    correction: Matrix = (left.T @ extra).real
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


def _finished(transposed: Stack, found: Ladder, patience: int) -> Ladder:
    """Plain steps until every entry has settled, however small it is."""
    passage = found.passage
    for count in range(1, _MOST_FINISHING_CORRECTIONS * patience):
        found = _step(transposed, passage)
        unsettled = ~np.isclose(found.passage, passage, rtol=_SETTLED, atol=1e-280)
        if not unsettled.any():
            return found
        if count % patience:
            passage = found.passage
        else:  # Tiny entries in a slow mode need a correction of their own, free of the large entries' rounding.
            passage, _ = _corrected(found, passage, (found.passage - passage) * unsettled, _SLOW)
    raise _not_converged()


def _not_converged() -> ModelError:
    return ModelError("The unlimited queue did not converge to full precision. Give the buffer a size.", "buffer")
