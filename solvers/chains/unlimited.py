"""The stationary law of an unlimited `Walk`, level by level, by Ramaswami's recursion."""

import math
from dataclasses import dataclass

import numpy as np

from solvers import limits
from solvers.arrays import Matrix, Stack, Vector, sums_from_end
from solvers.chains import first_passage, gth
from solvers.chains.walk import Walk
from solvers.compiled import kernel
from solvers.control import checkpoint
from solvers.errors import TooLarge

MAX_LEVELS = 20_000_000
MARGIN = 1e-11
"""The levels run on until this share of the floor remains, so that sums from the far end keep their digits."""
_CURE = "Raise floor, give the buffer a size, or lower the load."


@dataclass(frozen=True, eq=False)
class Levels:
    """Steps per unit of time from each level (row) and phase, and from all higher levels together."""

    visits: Matrix
    beyond: float


def solve(walk: Walk, floor: float, most: int | None = None) -> Levels:
    """The levels until far less than `floor` remains, or the first `most` of them."""
    memory, operations = first_passage.cost(walk.phases, walk.fall, walk.reach)
    what = f"An unlimited queue with {walk.phases:,} phases"
    limits.require(what, "Use fewer phases or a small buffer.", memory=memory, operations=operations, field="buffer")
    ladder = first_passage.ladder(walk.steps.blocks, walk.fall)
    landings = ladder.entries
    if walk.boundary:
        from_zero = np.pad(walk.boundary.blocks.transpose(0, 2, 1), ((walk.fall, 0), (0, 0), (0, 0)))
        landings = first_passage.lowered(np.ascontiguousarray(from_zero), ladder.passage)
    lowest = gth.stationary(landings[: walk.fall + 1].sum(axis=0).T)
    seeds = np.vstack([lowest, landings[walk.fall + 1 :] @ lowest @ ladder.stays])
    rises = ladder.entries[: walk.fall : -1].transpose(0, 2, 1) @ ladder.stays
    visits, beyond = _Recursion(seeds, rises).run(min(floor, 1e-15) * MARGIN, most)
    time = lowest @ walk.boundary_holding + visits[1:].sum(axis=0) @ walk.holding + beyond * walk.holding.mean()
    visits /= time
    return Levels(visits, beyond / time)


class _Recursion:
    """Level n is its seed plus Σ level(n − k) · Rₖ over levels above 0. `rises` holds the Rₖ, the farthest first."""

    def __init__(self, seeds: Matrix, rises: Stack) -> None:
        self.seeds, self.size = seeds, seeds.shape[1]
        self.rises = rises if len(rises) else np.zeros((1, self.size, self.size))
        self.span = len(self.rises)
        # A visit leads to `offspring` visits in all, itself included.
        self.offspring = np.abs(np.linalg.solve(np.eye(self.size) - self.rises.sum(axis=0), np.ones(self.size)))
        self.still_due = np.cumsum(self.rises @ self.offspring, axis=0)
        self.seeds_due = np.append(sums_from_end(seeds @ self.offspring), 0.0)

    def run(self, remaining: float, most: int | None) -> tuple[Matrix, float]:
        parts, recent = [self.seeds[:1]], np.zeros((self.span, self.size))
        done, beyond = 1, self.seeds_due[1]
        goal = remaining * (1 + beyond)
        while beyond > goal and done != most:
            length = min(max(64, done // 4), max(64, 10**9 // self.rises.size), (most or MAX_LEVELS + 1) - done)
            parts.append(self._next(recent, done, length))
            recent, done, before = np.vstack([recent, parts[-1]])[-self.span :], done + length, beyond
            beyond = np.vdot(recent, self.still_due) + self.seeds_due[min(done, len(self.seeds))]
            if beyond <= goal or done <= len(self.seeds) + self.span:
                continue
            decay = max((math.log(before) - math.log(beyond)) / length, 1e-30)
            left = min(math.ceil((math.log(beyond) - math.log(goal)) / decay), (most or 10**30) - done)
            checkpoint(done, done + left)
            self._require(done + left, slowing=done < 4096)
            if 0 < left < 100 * done and (ratio := _geometric_ratio(parts, done // 2, self.span)):
                parts.append(np.outer(ratio ** np.arange(1, left + 1), recent[-1]))
                return np.vstack(parts), float(beyond * ratio**left)
        return np.vstack(parts), float(beyond)

    def _next(self, recent: Matrix, first: int, length: int) -> Matrix:
        batch = min(max(1, round(1.5 * math.sqrt(self.span))), self.span) if self.size > 16 else 1
        levels = np.vstack([recent, np.zeros((length + batch, self.size))])
        seeds = self.seeds[first : first + length]
        levels[self.span : self.span + len(seeds)] = seeds
        _advance(levels.ravel(), self.rises.reshape(-1, self.size), length, batch)
        return levels[self.span : self.span + length]

    def _require(self, levels: int, slowing: bool) -> None:
        if slowing:  # The first levels may be a plateau, which says little about the length.
            return
        if levels > MAX_LEVELS:
            message = f"The tail of this queue runs on for {levels:.1e} packets, and the limit is {MAX_LEVELS:.0e}."
            raise TooLarge(f"{message} {_CURE}", "buffer")
        memory = levels * (16.0 * self.size + 80)
        limits.require(f"A tail of {levels:,} packets with {self.size:,} phases", _CURE, memory=memory, field="buffer")


def _geometric_ratio(parts: list[Matrix], back: int, span: int) -> float | None:
    """The ratio of one level to the next, if in every phase it has held to rounding over the last `back` levels."""
    if back <= span + 1:
        return None
    ends = np.cumsum([len(part) for part in parts])
    place = int(np.searchsorted(ends, ends[-1] - back - 1, side="right"))
    earlier = parts[place][ends[-1] - back - 1 - ends[place]]
    latest = np.vstack(parts[-1 - span // 64 :])[-span - 1 :]
    if not (earlier.sum() > 1e-250 and latest[-1].sum() > 1e-250):
        return None
    ratio = float(latest[-1].sum() / earlier.sum()) ** (1 / back)
    expected = np.outer(ratio ** np.arange(back - len(latest) + 1, back + 1), earlier)
    return ratio if np.allclose(latest, expected, rtol=1e-12, atol=1e-305) else None


@kernel
def _advance(levels: Vector, rises: Matrix, length: int, batch: int) -> None:
    """Fill `length` levels after the known ones. Far rises serve `batch` levels in one matrix product."""
    span, size = rises.shape
    far = span - (batch - 1) * size
    windows, gain = np.empty((batch, far)), np.empty((batch, size))
    for first in range(0, length, batch):
        for row in range(batch):
            source, target = levels[(first + row) * size :], windows[row]
            for i in range(far):
                target[i] = source[i]
        np.dot(windows, rises[:far], gain)
        for row in range(batch):
            end, target = (first + row) * size + span, gain[row]
            for i in range(far, span):
                weight, rise = levels[end - span + i], rises[i]
                for j in range(size):
                    target[j] += weight * rise[j]
            for j in range(size):
                levels[end + j] += target[j]
