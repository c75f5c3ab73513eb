"""What the pattern of a small chain's transitions says about it."""

import numpy as np

from solvers.arrays import Indices, Mask, Matrix
from solvers.errors import ModelError


def steps_from(edges: Mask, state: int) -> Indices:
    """The least number of steps from `state` to each state, or −1 where there is no path."""
    steps = np.full(len(edges), -1)
    frontier, count = np.array([state]), 0
    while len(frontier):
        steps[frontier] = count
        frontier, count = np.flatnonzero(edges[frontier].any(axis=0) & (steps < 0)), count + 1
    return steps


def recurrent_phases(transitions: Matrix, field: str | None = None) -> Indices:
    """The phases of a source that recur. Two closed classes are refused, since the start would decide the answer."""
    edges = transitions > 0
    first = _closed_class(edges, 0)
    apart = np.flatnonzero(steps_from(edges.T, int(first[0])) < 0)
    if len(apart):
        one, other = (_listed(phases) for phases in (first, _closed_class(edges, int(apart[0]))))
        raise ModelError(
            f"The phases form closed classes that never reach each other: {one} and {other}. "
            "Add a transition between them, or make them two sources.",
            field,
        )
    return first


def cyclic_classes(transitions: Matrix) -> list[Indices]:
    """The phases of an irreducible chain, grouped by the step of its period. An aperiodic chain has one group."""
    edges = transitions > 0
    steps = steps_from(edges, 0)
    before, after = np.nonzero(edges)
    period = int(np.gcd.reduce(steps[before] + 1 - steps[after]))
    return [np.flatnonzero(steps % period == step) for step in range(period)]


def _closed_class(edges: Mask, state: int) -> Indices:
    while True:
        ahead = steps_from(edges, state)
        no_return = (ahead >= 0) & (steps_from(edges.T, state) < 0)
        if not no_return.any():
            return np.flatnonzero(ahead >= 0)
        state = int(np.argmax(np.where(no_return, ahead, -1)))


def _listed(phases: Indices) -> str:
    return "{" + ", ".join(str(phase + 1) for phase in phases[:8]) + (", ...}" if len(phases) > 8 else "}")
