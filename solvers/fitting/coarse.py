"""What a model loses in a trial queue, with its gradient, in a time that does not grow with the buffer.

The distribution of the backlog is taken as piecewise linear on a mesh that is fine at both ends (Galerkin's method).
For the losses that a trace can show, its error is some percent, at worst tens.
It only steers the fit: no result comes from it.
"""

import math

import numpy as np
import scipy

from solvers.arrays import Indices, Stack, Vector
from solvers.fitting.probes import Queue

_SMOOTH_ROOM = 60


class CoarseQueue:
    """One trial queue, ready for models whose slots can have only these `counts` of arrivals."""

    def __init__(self, queue: Queue, counts: Indices) -> None:
        self._counts = counts
        self._nodes = _mesh(queue.room, fine=queue.packet == 1)
        steps = float(queue.packet) * counts - queue.drain
        self._moves, overflow = self._project(steps)
        self._lost = overflow / queue.packet
        self._overlap = self._project(np.zeros(1))[0][0]

    def lost(self, matrices: Stack) -> tuple[float, Stack]:
        """Packets lost in a slot, and the derivative by each entry of `matrices` (for changes that keep row sums)."""
        nodes, phases = len(self._nodes), matrices.shape[1]
        gradient, possible = np.zeros(matrices.shape), matrices[self._counts]
        balance = np.tensordot(self._moves, possible, (0, 0))
        balance[:, :, np.arange(phases), np.arange(phases)] -= self._overlap[:, :, None]
        balance = balance.transpose(0, 2, 1, 3).reshape(nodes * phases, -1)
        balance[:, 0] = np.repeat(self._overlap.sum(axis=1), phases)  # One equation gives way to "the total is 1".
        factors = scipy.linalg.lu_factor(balance.T, overwrite_a=True, check_finite=False)
        density = scipy.linalg.lu_solve(factors, np.eye(1, nodes * phases)[0], check_finite=False)
        cost = (self._lost.T @ possible.sum(axis=2)).ravel()
        adjoint = scipy.linalg.lu_solve(factors, cost, trans=1, check_finite=False)
        adjoint[0] = 0
        by_node = density.reshape(nodes, phases)
        onward = (self._moves.reshape(-1, nodes) @ adjoint.reshape(nodes, phases)).reshape(-1, nodes, phases)
        gradient[self._counts] = (self._lost @ by_node)[:, :, None] - by_node.T @ onward
        return float(density @ cost), gradient

    def _project(self, steps: Vector) -> tuple[Stack, Stack]:
        """For each step, the sums over all backlogs of hat(before) · hat(after), and of hat(before) · overflow.

        Between two kinks these are quadratic, so Gauss's two points for a run of whole numbers are exact.
        """
        room = self._nodes[-1]
        kinks = np.append(self._nodes, room + 1)
        edges = np.sort(np.hstack([np.tile(kinks, (len(steps), 1)), np.clip(kinks - steps[:, None], 0, room + 1)]))
        length = np.diff(edges)
        middle, spread = edges[:, :-1] + (length - 1) / 2, np.sqrt(np.maximum(length**2 - 1, 0) / 12)
        before = np.hstack([middle - spread, middle + spread])
        after = before + steps[:, None]
        weighted = (self._hats(before) * np.tile(length / 2, 2)[:, :, None]).transpose(0, 2, 1)
        return weighted @ self._hats(after), (weighted @ np.maximum(after - room, 0)[:, :, None])[:, :, 0]

    def _hats(self, backlogs: Stack) -> Stack:
        """Along a new last axis, the weight of each node in each of `backlogs`."""
        size = len(self._nodes)
        share, below = np.modf(np.interp(backlogs.ravel(), self._nodes, np.arange(size)))
        hats, rows, left = np.zeros((backlogs.size, size)), np.arange(backlogs.size), below.astype(np.int64)
        hats[rows, np.minimum(left + 1, size - 1)] = share
        hats[rows, left] = 1 - share
        return hats.reshape(*backlogs.shape, size)


def _mesh(room: int, fine: bool) -> Vector:
    """The inner nodes are doubled, so that the density may jump there. That damps the ripples of a steady drift.

    Tuning can exploit what error remains, so links with whole servers, which are the ones solved later, get more nodes.
    """
    quarter = max(room / 4, 1)
    graded = np.geomspace(1, quarter, max(6, 1 + math.ceil(math.log(quarter, 4))))
    inner = [0.37 * room, room / 2] if fine and room > _SMOOTH_ROOM else [room / 2]
    half = np.concatenate([[0], graded, inner]).round()
    half = np.concatenate([half, half[-3 * len(inner) :] - 1])
    return np.unique(np.clip(np.concatenate([half, room - half]), 0, room))
