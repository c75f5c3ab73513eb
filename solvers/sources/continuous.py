"""Sources in continuous time, all held as a Markovian arrival process (MAP)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.arrays import Matrix, Vector
from solvers.chains import graph, gth
from solvers.errors import ModelError


@dataclass(frozen=True, eq=False)
class ContinuousSource:
    """The rates of moves from phase i to j: `d0[i, j]` without an event and `d1[i, j]` with one.

    The phases are irreducible, and the diagonal of `d0` makes each row of `d0 + d1` sum to 0.
    """

    d0: Matrix
    d1: Matrix

    @property
    def phases(self) -> int:
        return len(self.d0)

    @cached_property
    def hidden(self) -> Matrix:
        """`d0` without its diagonal."""
        return off_diagonal(self.d0)

    @cached_property
    def moves(self) -> Matrix:
        """The rates of all changes of phase, with 0 on the diagonal."""
        return off_diagonal(self.d0 + self.d1)

    @cached_property
    def rate_by_phase(self) -> Vector:
        return np.asarray(self.d1.sum(axis=1))

    @cached_property
    def stationary(self) -> Vector:
        return gth.stationary(self.moves)

    @cached_property
    def rate(self) -> float:
        """Mean events in a unit of time."""
        return float(self.stationary @ self.rate_by_phase)

    @property
    def is_mmpp(self) -> bool:
        """Whether no event changes the phase."""
        return not off_diagonal(self.d1).any()

    def scaled(self, events: float = 1, changes: float = 1) -> "ContinuousSource":
        """This source with its event rates and its hidden changes of phase multiplied by these factors."""
        return _completed(self.hidden * changes, self.d1 * events)

    def at_rate(self, rate: float) -> "ContinuousSource":
        """This source with D1 scaled to reach `rate`.

        Where events change the phase, scaling them moves the stationary phases too, so the factor is searched for.
        """
        guess = rate / self.rate
        if self.is_mmpp:
            return self.scaled(guess)
        from scipy.optimize import brentq

        def excess(log_factor: float) -> float:
            return float(np.log(self.scaled(guess * np.exp(log_factor)).rate / rate))

        for reach in (1, 4, 16, 64):
            if excess(-reach) < 0 < excess(reach):
                return self.scaled(guess * np.exp(brentq(excess, -reach, reach, xtol=1e-16, rtol=1e-15)))
        raise ModelError(
            "No scaling of the arrivals' D1 reaches this load, since their phase changes without an arrival "
            f"hold the rate below {self.scaled(guess * np.exp(64)).rate:.6g}. Lower the load, or leave it out.",
            "load",
        )


def off_diagonal(matrix: Matrix) -> Matrix:
    """A copy with 0 on the diagonal."""
    copy = np.array(matrix, dtype=float)
    np.fill_diagonal(copy, 0)
    return copy


def from_matrices(d0: Matrix, d1: Matrix, field: str | None = None) -> ContinuousSource:
    """A source with transient phases dropped. The diagonal of `d0` is never read. Errors name `field`."""
    hidden = off_diagonal(d0)
    kept = graph.recurrent_phases(hidden + d1, field)
    hidden, events = (np.ascontiguousarray(rates[np.ix_(kept, kept)], dtype=float) for rates in (hidden, d1))
    if not events.any():
        raise ModelError("In the long run this source has no events. Give a phase that recurs a rate above 0.", field)
    return _completed(hidden, events)


def poisson(rate: float) -> ContinuousSource:
    return _completed(np.zeros((1, 1)), np.full((1, 1), float(rate)))


def modulated(generator: Matrix, rates: Vector, field: str | None = None) -> ContinuousSource:
    """The Markov-modulated Poisson process."""
    return from_matrices(generator, np.diag(rates), field)


def _completed(hidden: Matrix, events: Matrix) -> ContinuousSource:
    return ContinuousSource(hidden - np.diag(hidden.sum(axis=1) + events.sum(axis=1)), events)
