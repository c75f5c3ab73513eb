"""Leave out the joint phases of a multiplexer that cannot touch any digit of any result.

With hundreds of sources, most ways to be busy together are absurdly rare, even on the way to the deepest tail. That
way follows the law tilted by the dominant pole z: a path's share of P(queue > s) is its tilted probability, times
z^−s, times a ratio of Perron vectors. So a phase or a count that is rare enough under the tilt is rare at every depth.
"""

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np

from solvers import limits
from solvers.arrays import Indices, Vector, sums_from_end
from solvers.chains import gth
from solvers.chains.convolution import folded
from solvers.queues.dominant_pole import dominant_pole
from solvers.sources import superposition
from solvers.sources.lumping import count_powers, lumped, occupancies, require_lumpable
from solvers.sources.slotted import SlottedSource, from_matrices
from solvers.sources.superposition import Classes, Extent

RARE = 1e-26
"""Per slot. It leaves 12 digits after a busy period of 1e9 slots and a margin of 1e5."""
_WORTH_IT = 32
_RARE_BY_ITSELF = 1e-9


@dataclass(frozen=True, eq=False)
class Plan:
    """The states kept of each class, those kept of their Kronecker product, and the most arrivals in a slot."""

    by_class: list[Indices]
    joint: Indices
    peak: int

    @property
    def extent(self) -> Extent:
        return Extent(len(self.joint), self.peak, 1)


@dataclass(frozen=True, eq=False)
class _Tilted:
    """One source under the tilt. `spread` is the log of the typical over the least entry of its Perron vector."""

    phases: Vector
    counts: Vector
    spread: float


def plan(classes: Classes, servers: int) -> Plan | None:
    """What to keep, or None to keep everything."""
    whole = superposition.extent(classes)
    if not _WORTH_IT <= whole.phases <= limits.MAX_PHASES or not all(_is_ordinary(source) for source, _ in classes):
        return None
    for source, count in classes:
        require_lumpable(source.matrices, count)
    overloaded = superposition.rate(classes) / servers > 1 - 1e-9
    pole = 1 + 1e-9 if overloaded else dominant_pole(classes, servers)
    tilted = [source for source in (_tilted(source, pole) for source, _ in classes) if source] if pole else []
    if pole is None or len(tilted) < len(classes):
        return None
    pairs = [(source, count) for source, (_, count) in zip(tilted, classes, strict=True)]
    laws = [count_powers(source.counts, np.array([count]))[count] for source, count in pairs]
    tail = sums_from_end(reduce(np.convolve, laws))
    overshoot = max(int((tail > 1e-3).sum()) - servers, 1)
    rare = math.log(RARE) - sum(source.spread * count for source, count in pairs) - overshoot * math.log(pole)
    under_tilt = [_log_chances(source.phases, count) for source, count in pairs]
    plain = [_log_chances(source.stationary, count) for source, count in classes]
    by_class = [_kept(with_tilt, without, rare) for with_tilt, without in zip(under_tilt, plain, strict=True)]
    with_tilt, without = (
        reduce(np.add.outer, [logs[kept] for logs, kept in zip(each, by_class, strict=True)]).ravel()
        for each in (under_tilt, plain)
    )
    peak = min(max(int((tail > math.exp(max(rare, -700))).sum()), servers + 1), whole.peak)
    found = Plan(by_class, _kept(with_tilt, without, rare), peak)
    return found if len(found.joint) ** 3 * peak < whole.phases**3 * whole.peak / 2 else None


def build(classes: Classes, kept: Plan) -> SlottedSource:
    each = (
        folded(lumped(source.matrices, count, states), kept.peak)
        for (source, count), states in zip(classes, kept.by_class, strict=True)
    )
    total = reduce(lambda first, second: folded(superposition.side_by_side(first, second), kept.peak), each)
    return from_matrices(total[:, kept.joint[:, None], kept.joint], "classes")


def _is_ordinary(source: SlottedSource) -> bool:
    """Every phase may last, so rarity comes only from many sources coinciding and no path needs a rare phase."""
    return bool(np.diag(source.transition).all() and source.stationary.min() > _RARE_BY_ITSELF)


def _tilted(source: SlottedSource, pole: float) -> _Tilted | None:
    """None where the Perron vector cannot be had in every entry."""
    with np.errstate(divide="ignore", over="ignore"):
        weighted = np.exp(np.log(source.matrices) + math.log(pole) * np.arange(source.peak + 1)[:, None, None])
    growth = weighted.sum(axis=0)
    if not growth.max() < 1e100:
        return None
    values, vectors = np.linalg.eig(growth)
    right = growth @ np.abs(vectors[:, values.real.argmax()])
    if not (right.min() > 1e-200 and np.allclose(growth @ right, values.real.max() * right, rtol=1e-9, atol=0)):
        return None
    moves = weighted * right / (growth @ right)[:, None]
    phases = gth.stationary(moves.sum(axis=0))
    if not phases.min() > 1e-200:
        return None
    reversed_perron = np.log(phases) - np.log(right) - np.log(source.stationary)
    return _Tilted(phases, moves.sum(axis=2) @ phases, float(phases @ reversed_perron - reversed_perron.min()))


def _log_chances(phases: Vector, count: int) -> Vector:
    """The multinomial law of `occupancies`."""
    log_factorial = np.concatenate([[0.0], np.cumsum(np.log(np.arange(1, count + 1)))])
    states = occupancies(count, len(phases))
    return np.asarray(log_factorial[count] - log_factorial[states].sum(axis=1) + states @ np.log(phases))


def _kept(with_tilt: Vector, without: Vector, rare: float) -> Indices:
    """Quiet states, which the tilt makes rarer, always stay: they decide the chance of a short queue."""
    return np.flatnonzero((with_tilt > rare) | (with_tilt <= without))
