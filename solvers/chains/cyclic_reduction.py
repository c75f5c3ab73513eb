"""Cyclic reduction without subtraction, for a chain in continuous time on levels 0 to N that moves one level a step.

A `Stretch` is a run of levels with all but its two ends eliminated. Two stretches join by eliminating the level
that they share, so N levels take at most 2 log₂ N joins. Nothing is ever subtracted, and so every probability keeps
its relative precision.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias, TypeVar

import numpy as np

from solvers.arrays import LIFT, Matrix, Vector
from solvers.chains import gth
from solvers.control import checkpoint

_SMALL = 40

End: TypeAlias = Literal["bottom", "top"]
Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class Blocks:
    """Rates between phases. `within` holds at every level, and `at_bottom` and `at_top` are added at the ends.

    No diagonal of those three is read. `rewards[i, c]` is what is earned in a unit of time in phase i,
    and its first column is all ones.
    """

    up: Matrix
    down: Matrix
    within: Matrix
    at_bottom: Matrix
    at_top: Matrix
    rewards: Matrix


@dataclass(frozen=True, eq=False)
class Stretch:
    """`length` + 1 levels. Rows run over the phases of the lower end, then those of the upper. All are lifted."""

    length: int
    rates: Matrix
    """From either end to either end, by way of the levels between."""
    rewards: Matrix
    """Earned strictly between the ends, for each unit of time at an end."""
    weights: Matrix
    """Time at the level where `parts` meet, for each unit of time at an end."""
    parts: tuple[Stretch, Stretch] | None = None


class Ladder:
    """The stretches of one chain, each built once, so that many values of N share their work."""

    def __init__(self, blocks: Blocks) -> None:
        self.blocks = blocks
        self.phases = size = len(blocks.up)
        rates = np.zeros((2 * size, 2 * size))
        rates[:size, size:], rates[size:, :size] = blocks.up * LIFT, blocks.down * LIFT
        nothing = np.zeros((2 * size, blocks.rewards.shape[1]))
        self._stretches = {1: Stretch(1, rates, nothing, np.empty((2 * size, 0)))}
        self._rewards = blocks.rewards * LIFT

    def stretch(self, length: int) -> Stretch:
        """An even length is two equal halves, and an odd one is an even one and a last step."""
        if length not in self._stretches:
            upper = 1 if length % 2 else length // 2
            self._stretches[length] = self.join(self.stretch(length - upper), self.stretch(upper))
        return self._stretches[length]

    def extended(self, stretch: Stretch, steps: int) -> Stretch:
        """`stretch` with more levels on top. It forgets its parts, so that a long curve takes no more memory."""
        for bit in range(steps.bit_length()):
            if steps >> bit & 1:
                longer = self.join(stretch, self.stretch(1 << bit))
                stretch = Stretch(longer.length, longer.rates, longer.rewards, longer.weights)
        return stretch

    def join(self, lower: Stretch, upper: Stretch) -> Stretch:
        checkpoint()
        size = self.phases
        entering = np.concatenate([lower.rates[:size, size:], upper.rates[size:, :size]])
        leaving = np.concatenate([lower.rates[size:, :size], upper.rates[:size, size:]], axis=1)
        returning = lower.rates[size:, size:] + upper.rates[:size, :size]
        returning *= 1 / LIFT
        returning += self.blocks.within
        weights = entering @ _time_spent(returning, leaving.sum(axis=1) / LIFT)
        rates = weights @ leaving
        rates *= 1 / LIFT
        rates[:size, :size] += lower.rates[:size, :size]
        rates[size:, size:] += upper.rates[size:, size:]
        rewards = gather(weights, lower.rewards, self._rewards, upper.rewards)
        return Stretch(lower.length + upper.length, rates, rewards, weights, (lower, upper))

    def stationary(self, whole: Stretch) -> Stationary:
        """The long-run law when `whole` is all the levels."""
        size = self.phases
        likely: End = "bottom" if whole.rates[size:, :size].max() >= whole.rates[:size, size:].max() else "top"
        rare: End = "top" if likely == "bottom" else "bottom"
        kept, gone = self._rows(likely), self._rows(rare)
        back = whole.rates[gone, kept]
        weights = whole.rates[kept, gone] @ _time_spent(self._staying(whole, rare), back.sum(axis=1) / LIFT)
        ends = np.empty(2 * size)
        ends[kept] = gth.stationary(self._staying(whole, likely) + weights @ back / LIFT**2)
        ends[gone] = ends[kept] @ weights
        ends[kept] *= LIFT
        ends /= ends @ (whole.rewards[:, 0] / LIFT + 1) / LIFT
        return Stationary(whole, ends, ends @ whole.rewards / LIFT)

    def log_time_to_top(self, whole: Stretch, start: Vector) -> float:
        """The logarithm of the mean time from the bottom level, in phases `start`, until the top is first reached.

        A chain that starts again whenever it gets there does so once in that time. Infinite beyond about 1e400.
        """
        size = self.phases
        crossing = whole.rates[:size, size:].sum(axis=1)
        law = gth.stationary(self._staying(whole, "bottom") + np.outer(crossing / LIFT, start))
        rate = float(law @ crossing)
        return math.log(law @ (whole.rewards[:size, 0] + LIFT)) - math.log(rate) if rate else math.inf

    def _rows(self, end: End) -> slice:
        return slice(0, self.phases) if end == "bottom" else slice(self.phases, None)

    def _staying(self, whole: Stretch, end: End) -> Matrix:
        """Rates from an end back to itself that do not touch the other end."""
        rows, blocks = self._rows(end), self.blocks
        return whole.rates[rows, rows] / LIFT + blocks.within + (blocks.at_bottom if end == "bottom" else blocks.at_top)


@dataclass(frozen=True, eq=False)
class Stationary:
    """A long-run law. `ends` (the phases of the bottom level, then of the top) and `between` are lifted."""

    whole: Stretch
    ends: Vector
    between: Vector
    """The rate at which each reward is earned strictly between the ends."""

    @property
    def bottom(self) -> Vector:
        return self.ends[: len(self.ends) // 2]

    @property
    def top(self) -> Vector:
        return self.ends[len(self.ends) // 2 :]

    def levels(self) -> Vector:
        """The probability of each level."""
        return self.earned(np.ones((len(self.top), 1)))[:, 0]

    def earned(self, rewards: Matrix) -> Matrix:
        """The rate at which each column of `rewards` is earned, with a row for each level.

        Substitution runs back only down to stretches of about √N levels. One product then fills them all.
        """
        (size, columns), stretch = rewards.shape, self.whole
        earned = np.empty((stretch.length + 1, columns))
        earned[-1] = self.top @ rewards / LIFT
        copies, ends = earned[:-1], self.ends[None]  # Every copy of `stretch`, without its upper end.
        while stretch.parts and stretch.length * columns > len(ends):
            lower, upper = stretch.parts
            middle = ends @ stretch.weights / LIFT
            if lower is upper:
                copies = copies.reshape(*copies.shape[:-2], 2, lower.length, columns)
                ends = np.concatenate([ends[:, :size], middle, middle, ends[:, size:]], axis=1).reshape(-1, 2 * size)
            else:
                copies[..., -1, :] = (middle @ rewards / LIFT).reshape(*copies.shape[:-2], columns)
                copies, ends = copies[..., :-1, :], np.concatenate([ends[:, :size], middle], axis=1)
            stretch = lower
        np.multiply((ends @ _profile(stretch, rewards)).reshape(copies.shape), LIFT**-2, out=copies)
        return earned


def gather(weights: Matrix, lower: Matrix, shared: Matrix | float, upper: Matrix) -> Matrix:
    """A sum over a stretch, by phase of its ends, from the sums over its parts and over the level that they share."""
    size = weights.shape[1]
    total = weights @ (lower[size:] + upper[:size] + shared)
    total *= 1 / LIFT
    total[:size] += lower[:size]
    total[size:] += upper[size:]
    return total


def fold(stretch: Stretch, step: Value, join: Callable[[Matrix, Value, Value], Value]) -> Value:
    """Build a value for `stretch` from that of one step, by `join(weights, lower value, upper value)`."""
    if stretch.parts is None:
        return step
    lower, upper = stretch.parts
    value = fold(lower, step, join)
    return join(stretch.weights, value, value if upper is lower else step)


def _time_spent(moves: Matrix, leaving: Vector) -> Matrix:
    """`gth.expected_visits`, by halves, so that most of the work is in matrix products."""
    if len(leaving) <= _SMALL:
        return gth.expected_visits(moves, leaving)
    checkpoint()
    one, two = slice(len(leaving) // 2), slice(len(leaving) // 2, None)
    first = _time_spent(moves[one, one], leaving[one] + moves[one, two].sum(axis=1))
    onward, back = first @ moves[one, two], moves[two, one] @ first
    times = np.empty(moves.shape)
    times[two, two] = _time_spent(moves[two, two] + moves[two, one] @ onward, leaving[two] + back @ leaving[one])
    times[one, two], times[two, one] = onward @ times[two, two], times[two, two] @ back
    times[one, one] = first + onward @ times[two, one]
    return times


def _profile(stretch: Stretch, rewards: Matrix) -> Matrix:
    """The lifted rewards at each level of the stretch in turn, for each unit of time in a phase of an end."""
    size = len(rewards)

    def side_by_side(weights: Matrix, lower: Matrix, upper: Matrix) -> Matrix:
        both: Matrix = weights @ np.concatenate([lower[size:], upper[:size]], axis=1)
        both *= 1 / LIFT
        both[:size, : lower.shape[1]] += lower[:size]
        both[size:, lower.shape[1] :] += upper[size:]
        return both

    step: Matrix = np.concatenate([rewards * LIFT, np.zeros(rewards.shape)])
    return fold(stretch, step, side_by_side)
