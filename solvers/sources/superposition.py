"""Independent classes of sources as one source."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, reduce
from typing import TypeAlias

import numpy as np

from solvers import limits
from solvers.arrays import NEGLIGIBLE, Stack, trimmed
from solvers.chains import graph
from solvers.chains.convolution import convolve
from solvers.control import checkpoint
from solvers.errors import TooLarge
from solvers.sources.lumping import lumped, occupancies
from solvers.sources.slotted import SlottedSource

Classes: TypeAlias = Sequence[tuple[SlottedSource, int]]
Offsets: TypeAlias = tuple[tuple[int, ...], ...]
"""For each class, how many of its sources are at each step of their period."""

MAX_ARRANGEMENTS = 5_000


@dataclass(frozen=True)
class Extent:
    """The size of a superposition, known before it is built. `peak` may be an overestimate."""

    phases: int
    peak: int
    arrangements: int


def rate(classes: Classes) -> float:
    return math.fsum(source.rate * count for source, count in classes)


def extent(classes: Classes) -> Extent:
    """`phases` is for the largest closed class, and `arrangements` is about how many of those there are."""
    groups = [[len(group) for group in graph.cyclic_classes(source.transition)] for source, _ in classes]
    period = math.lcm(*map(len, groups))
    phases = ways = 1
    for sizes, (_, count) in zip(groups, classes, strict=True):
        # Sources spread evenly over the steps of their period have the most phases.
        share, more = divmod(count, len(sizes))
        for step, size in enumerate(sorted(sizes, reverse=True)):
            phases *= math.comb(share + (step < more) + size - 1, size - 1)
        ways *= math.comb(count + len(sizes) - 1, count)
    if len(classes) == 1 and classes[0][1] == 1:
        return Extent(classes[0][0].phases, classes[0][0].peak, 1)
    return Extent(phases * period, most_arrivals(classes), -(-ways // period))


def superpose(classes: Classes) -> Iterator[tuple[float, SlottedSource]]:
    """The closed classes of the joint phases, each with its probability. Without periodic sources there is one.

    Its phases are then the `occupancies` of the classes, in Kronecker order.
    """
    size = extent(classes)
    require_buildable(size)
    cycles = [_steps(source) for source, _ in classes]
    period = math.lcm(*map(len, cycles))

    @cache
    def group(index: int, step: int, count: int) -> Stack:
        return lumped(cycles[index][step], count)

    def joint(offsets: Offsets, time: int) -> Stack:
        groups = (
            group(index, (step + time) % len(counts), count)
            for index, counts in enumerate(offsets)
            for step, count in enumerate(counts)
            if count
        )
        return reduce(side_by_side, groups)

    arrangements = _arrangements([(count, len(cycle)) for (_, count), cycle in zip(classes, cycles, strict=True)])
    for done, (offsets, weight) in enumerate(arrangements.items()):
        checkpoint(done, len(arrangements) - 1)
        yield weight, SlottedSource(_cyclic([joint(offsets, time) for time in range(period)]))


def require_buildable(size: Extent, field: str = "classes") -> None:
    cure = "Use fewer sources or fewer phases."
    if size.phases > limits.MAX_PHASES:
        message = f"These sources have {in_words(size.phases)} joint phases, and the limit is {limits.MAX_PHASES:,}."
        raise TooLarge(f"{message} {cure}", field)
    if size.arrangements > MAX_ARRANGEMENTS:
        message = f"These periodic sources have {in_words(size.arrangements)} arrangements of their offsets"
        raise TooLarge(f"{message}, and the limit is {MAX_ARRANGEMENTS:,}. {cure}", field)
    what = f"A model of {size.phases:,} joint phases and up to {size.peak:,} arrivals a slot"
    limits.require(what, cure, memory=24.0 * (size.peak + 1) * size.phases**2, field=field)


def in_words(count: int) -> str:
    digits = math.log10(count)
    return f"{count:,}" if digits < 12 else f"about {10 ** (digits % 1):.1f}e{int(digits)}"


def most_arrivals(classes: Classes) -> int:
    """A count in one slot beyond which the probability is negligible, by Chernoff's bound."""
    tilts = np.geomspace(1e-4, 50, 40)
    cumulant = np.zeros(len(tilts))
    for source, count in classes:
        worst = source.count_by_phase.max(axis=1)
        possible = np.flatnonzero(worst)
        cumulant += count * np.logaddexp.reduce(np.log(worst[possible]) + np.outer(tilts, possible), axis=1)
    chernoff = math.ceil(((cumulant - math.log(NEGLIGIBLE)) / tilts).min())
    return int(min(chernoff, sum(source.peak * count for source, count in classes)))


def _steps(source: SlottedSource) -> list[Stack]:
    """The matrices from the phases of each step of the period to those of the next."""
    groups = graph.cyclic_classes(source.transition)
    if len(groups) == 1:
        return [source.matrices]
    following = groups[1:] + groups[:1]
    return [trimmed(source.matrices[:, now[:, None], then]) for now, then in zip(groups, following, strict=True)]


def _arrangements(classes: list[tuple[int, int]]) -> dict[Offsets, float]:
    """The probability of each arrangement, for (count, period) of each class. Shifts in time are one arrangement."""
    period = math.lcm(*(steps for _, steps in classes))
    found: dict[Offsets, float] = defaultdict(float)
    first_seen: dict[Offsets, Offsets] = {}
    for offsets in itertools.product(*([tuple(row) for row in occupancies(*each).tolist()] for each in classes)):
        if offsets not in first_seen:
            checkpoint()
            for time in range(period):
                first_seen[tuple(row[time % len(row) :] + row[: time % len(row)] for row in offsets)] = offsets
        found[first_seen[offsets]] += math.prod(map(_chance, offsets))
    return found


def _chance(counts: tuple[int, ...]) -> float:
    ways = math.prod(math.comb(total, count) for total, count in zip(itertools.accumulate(counts), counts, strict=True))
    return float(ways / len(counts) ** sum(counts))


def side_by_side(first: Stack, second: Stack) -> Stack:
    """The matrices of two independent sources together."""
    shape = (first.shape[1] * second.shape[1], first.shape[2] * second.shape[2])
    total = np.zeros((len(first) + len(second) - 1, first.shape[1], second.shape[1], first.shape[2], second.shape[2]))
    if shape[0] * shape[1] < min(len(first), len(second)) or shape == (1, 1):
        for i, k, j, n in np.ndindex(total.shape[1:]):
            total[:, i, k, j, n] = convolve(first[:, i, j], second[:, k, n])
    else:
        for shift, block in enumerate(second):
            checkpoint()
            total[shift : shift + len(first)] += first[:, :, None, :, None] * block[:, None, :]
    return trimmed(total.reshape(-1, *shape))


def _cyclic(steps: list[Stack]) -> Stack:
    if len(steps) == 1 and len(steps[0]) > 1:
        return steps[0]
    edges = np.cumsum([0, *(step.shape[1] for step in steps)])
    matrices = np.zeros((max(2, *map(len, steps)), edges[-1], edges[-1]))
    for time, step in enumerate(steps):
        then = edges[(time + 1) % len(steps)]
        matrices[: len(step), edges[time] : edges[time + 1], then : then + step.shape[2]] = step
    return matrices
