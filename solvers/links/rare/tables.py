"""What the kernels read: the traffic, the tilts and the question, as plain arrays."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Matrix, Stack, Vector
from solvers.links.cumulants import Crowd


class Sources(NamedTuple):
    """The flows, backwards in time. A state is a phase of a flow, and a move is a change of state."""

    counts: Indices
    firsts: Indices
    """The first state of each flow, and then the number of states."""
    flow_of: Indices
    intensity: Vector
    staying: Vector
    first_moves: Indices
    """The first move out of each state, and then the number of moves."""
    targets: Indices
    move_rates: Vector
    carries: Indices
    """1 where the move brings a packet."""
    sizes: Vector
    """Of all flows, rising."""
    size_shares: Matrix


class Tilts(NamedTuple):
    """Ways to make overflow typical, on the first axis. Each lasts for some slices of time. Number 0 is no tilt."""

    edges: Vector
    """The times between slices, from 0."""
    slices: Indices
    thetas: Vector
    size_sums: Stack
    """By flow: running sums over the sizes of share × exp(θ × size)."""
    size_moments: Stack
    """By flow: the sums of share × exp(θ × size) × size to the powers 0, 1 and 2."""
    starts: Matrix
    """The chance of each state at time 0."""
    start_intensity: Matrix
    """The mean packet rate of each flow at time 0."""
    leans: Matrix
    leaning: Vector
    """The chance of the start is further multiplied by exp(`leans` · the flows' packet rates − `leaning`)."""
    favour: Stack
    """By slice and state. A move's rate is multiplied by its target's favour over its origin's."""
    log_favour: Stack
    leaving: Stack
    """By slice and state: the tilted rate of all moves."""
    surplus: Stack
    """By slice and state: the tilted rate of all moves and packets, less the real one."""
    outlook: Stack
    """By edge and state: what a copy adds to the ideal tilt's log likelihood ratio, apart from θ × bytes."""
    discount: Matrix
    """By state: what it takes off that ratio in a second."""


class Leaps(NamedTuple):
    """What one copy does in a step of time, by tilt and then by step. A pair is a state before and one after."""

    steps: Vector
    """Rising powers of two. There are none if leaping would not pay."""
    first_pairs: Indices
    """Of each state."""
    chances: Stack
    """By pair, before any favour."""
    means: Stack
    variances: Stack
    """Of the tilted bytes, by pair."""
    log_growth: Stack
    """By state: ln E exp(θ × bytes)."""
    state_means: Stack
    state_variances: Stack
    packet_variances: Stack
    """The part of those that is due to single packets, and not to moves."""
    lumps: Matrix
    """The most that the state of one copy changes the bytes to be expected."""
    work: int


class Question(NamedTuple):
    """What a history must settle. Backlogs are in bytes, and include the bucket."""

    rate: float
    room: float
    """The most that the queue holds."""
    floor: float
    """A backlog at or below this need not be known."""
    aim: float
    """Tilts end once the backlog is sure to have passed this."""
    window: float
    """Loss is averaged over this time."""
    overshoot: float
    """How far past the aim one stride may go."""
    coarseness: float
    """Bytes that need not be resolved, as a share of the height above the floor."""
    detail: int
    """So many packets beyond the window are drawn one by one,"""
    detail_time: float
    """and all of them for at least this long."""
    horizon: float
    """Traffic longer ago than this is ignored."""
    overloaded: bool
    may_fill: bool
    """If not, the queue is full too seldom for the least height to be worth following closely."""
    blind: bool
    """Whether every packet is dropped when one of size `packet` would be."""
    packet: float
    """The mean size of the packet that a byte is in."""
    wiggle: float
    """How much higher a Brownian path reaches than the packets that it stands for."""


WALK = np.dtype(
    [
        ("place", np.int64),  # in the stream of random numbers
        ("tilt", np.int64),  # 0 once it has ended
        ("slice", np.int64),
        ("weighing", np.bool_),  # whether any tilt, this one or another, is still in force
        ("step", np.int64),  # of the last leap
        ("logged", np.int64),
        ("detail", np.int64),  # packets still to be drawn one by one
        ("work", np.int64),
        ("time", np.float64),
        ("bytes", np.float64),
        ("log_ratio", np.float64),  # of the tilt to the real traffic, apart from θ × bytes
        # The rest are heights: bytes less the link's work, since time 0.
        ("window_low", np.float64),
        ("top", np.float64),  # the highest so far
        ("peak", np.float64),  # the highest beyond the window
        ("trough", np.float64),  # the lowest beyond the window
        ("anchor", np.float64),  # where the packets drawn one by one end
        ("low", np.float64),  # the lowest beyond the anchor
        ("reach", np.float64),  # the anchor plus the least that the backlog there can be
        ("ceiling", np.float64),  # the anchor plus the most that it could be, when the reach was set
    ]
)
"""One history, as far back as it has been drawn."""

GOING, AIM_PASSED, SETTLED, BELOW_FLOOR, LOG_FULL = range(5)
"""Why a kernel stopped drawing."""


def sources_of(crowd: Crowd) -> Sources:
    moves = [
        (first + origin, first + target, rates[origin, target], carries)
        for first, copy in zip(crowd.firsts, crowd.copies, strict=False)
        for carries, rates in enumerate((copy.hidden, copy.switching))
        for origin, target in zip(*np.nonzero(rates), strict=True)
    ]
    origins, targets, rates, carries = np.array(sorted(moves, key=lambda move: (move[0], -move[2]))).reshape(-1, 4).T
    return Sources(
        crowd.counts.astype(np.int64),
        crowd.firsts.astype(np.int64),
        crowd.flow_of.astype(np.int64),
        crowd.intensity,
        crowd.staying,
        np.searchsorted(origins, np.arange(crowd.states + 1)).astype(np.int64),
        targets.astype(np.int64),
        rates.copy(),
        carries.astype(np.int64),
        crowd.sizes,
        crowd.size_shares,
    )
