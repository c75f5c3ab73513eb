"""The tail of an unlimited multiplexer as a sum of geometric terms, one for each of its smallest real poles."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Literal, TypeAlias

import numpy as np

from solvers.arrays import SMALLEST, Indices, Mask, Vector
from solvers.chains import graph
from solvers.control import checkpoint
from solvers.errors import ModelError, TooLarge
from solvers.queues import multiplexer
from solvers.queues.poles_boundary import ApproximateBoundary, Boundary, ExactBoundary, Taken
from solvers.queues.poles_search import SAME_POLE, Root, Search, Sharing
from solvers.queues.poles_spectrum import Spectrum
from solvers.sources import superposition
from solvers.sources.superposition import Classes

BoundaryKind: TypeAlias = Literal["exact", "approximate"]
Ending: TypeAlias = Literal["more", "exhausted", "unreliable", "gave_up"]
"""Why a list of poles ends: it is long enough, there are no more, the next is noise, or the search was cut."""

MAX_CLASS_PHASES = 200
MAX_POINTS = 2_000_000
TRUSTED = 1e-3
"""A value is given only if rounding may have changed it by less than this share."""
_BOUNDARY_ERROR = 1e-14
_LOG_OF_NOTHING = -1e9


@dataclass(frozen=True)
class Term:
    """sign · exp(log_size − tilt · s), with estimates of the rounding errors in that size and in the tilt."""

    tilt: float
    tilt_error: float
    sign: float = 1.0
    log_size: float = _LOG_OF_NOTHING
    log_error: float = _LOG_OF_NOTHING
    multiplicity: int = 1


@dataclass(frozen=True)
class Expansion:
    terms: tuple[Term, ...]
    ending: Ending
    unreal: float | None
    """Where the search first met a root that is negative or complex, as a value of z."""


@dataclass(frozen=True, eq=False)
class Tail:
    """The sum at each of `lengths`. It is 0 where it is not `trusted`."""

    lengths: Indices
    values: Vector
    trusted: Mask

    @property
    def outside(self) -> Mask:
        """Where the sum is not a probability."""
        return (self.values < 0) | (self.values > 1)

    @property
    def usable(self) -> Mask:
        return self.trusted & ~self.outside


def expand(classes: Classes, servers: int, dominant: float, terms: int, boundary: BoundaryKind | None) -> Expansion:
    """Up to `terms` terms, in the order of their poles. With no `boundary` only the poles are found."""
    if dominant < 1 + 1e-12:
        raise ModelError("The tail decays too slowly for its poles to be told from 1. Lower the load.", "classes")
    if boundary != "exact":
        return _expand(classes, servers, dominant, terms, ApproximateBoundary(classes) if boundary else None)
    multiplexer.require_solvable(superposition.extent(classes), servers, None)
    parts = [
        (weight, _expand(part, servers, dominant, terms, ExactBoundary(part, servers)))
        for weight, part in _closed_classes(classes)
    ]
    return parts[0][1] if len(parts) == 1 else _averaged(parts, terms)


def tail_until(terms: Sequence[Term], floor: float, least: int) -> Tail:
    """The sum from 0 to at least `least`, until it stays below `floor`. Past `MAX_POINTS` it takes wider steps."""
    end = max((term.log_size + math.log(len(terms) / floor)) / term.tilt for term in terms)
    last = max(math.ceil(end) + 1, least)
    step = 1 + last // MAX_POINTS
    whole = tail(terms, np.arange(0, last + step, step))
    needed = np.flatnonzero((np.abs(whole.values) >= floor) | ~whole.trusted | (whole.lengths < least))
    kept = slice(needed[-1] + 2)
    values = np.where(np.abs(whole.values[kept]) < SMALLEST, 0.0, whole.values[kept])
    return Tail(whole.lengths[kept], values, whole.trusted[kept])


def tail(terms: Sequence[Term], lengths: Indices) -> Tail:
    """The sum of `terms`, each scaled by the largest at that length so that none overflows."""
    columns = np.array([(t.tilt, t.tilt_error, t.sign, t.log_size, t.log_error) for t in terms])
    values, trusted = np.zeros(len(lengths)), np.zeros(len(lengths), dtype=bool)
    first = 0
    while first < len(lengths):
        checkpoint()
        part = slice(first, first + max(1, 200_000 // len(columns)))
        at, (tilts, drifts, signs, log_sizes, log_errors) = lengths[part, None], columns.T
        sizes, errors = log_sizes - tilts * at, log_errors - tilts * at
        top = np.maximum(sizes, errors).max(axis=1)
        shares = np.exp(sizes - top[:, None])
        total = shares @ signs
        error = np.exp(errors - top[:, None]).sum(axis=1) + at[:, 0] * (shares @ drifts)
        trusted[part] = (error < TRUSTED * np.abs(total)) & (top < -math.log(SMALLEST))
        values[part] = total * np.exp(np.where(trusted[part], top, -np.inf))
        # A term that has fallen far behind one with a smaller pole never matters again.
        columns = columns[np.maximum(sizes[-1], errors[-1]) > np.maximum.accumulate(sizes[-1]) - 60]
        first = part.stop
    return Tail(lengths, values, trusted)


def _expand(classes: Classes, servers: int, dominant: float, wanted: int, boundary: Boundary | None) -> Expansion:
    largest = max(source.phases for source, _ in classes)
    if largest > MAX_CLASS_PHASES:
        message = f"The pole method takes sources of up to {MAX_CLASS_PHASES} phases, and here one has {largest:,}."
        raise TooLarge(f'{message} Use method = "exact" or "rare_event".', "method")
    spectra = [Spectrum(source) for source, _ in classes]
    search = Search(spectra, [count for _, count in classes], servers, dominant)
    terms: list[Term] = []
    ending: Ending | None = None
    for root in search.roots(most_sharings=(2_000 + 100 * wanted) // (1 + largest // 20)):
        term = _term(root, spectra, servers, boundary)
        if not term.tilt_error < 1e-6 * term.tilt:
            ending = "unreliable"
            break
        terms.append(term)
        checkpoint(len(terms), wanted)
        if len(terms) == wanted:
            ending = "more"
            break
    unreal = math.exp(search.first_unreal) if search.first_unreal else None
    return Expansion(tuple(terms), ending or ("exhausted" if search.exhausted else "gave_up"), unreal)


def _term(root: Root, spectra: Sequence[Spectrum], servers: int, boundary: Boundary | None) -> Term:
    """A sharing's term is its boundary weight over (z Λ′/Λ − c). Those of one pole add."""
    parts = []
    for sharing in root.sharings:
        taken = list(_taken(root.tilt, sharing, spectra))
        modes = [pair for pairs in taken for pair in pairs]
        steepness = sum(count * mode.slope for mode, count in modes) - servers or SMALLEST
        part = Term(root.tilt, sum(count * mode.log_error for mode, count in modes) / abs(steepness))
        if boundary:
            weight, size, padded = boundary.log_weight(root.tilt, taken) - np.log(complex(steepness))
            lost = _BOUNDARY_ERROR * (1 + servers / abs(steepness)) + part.tilt_error / root.tilt
            log_error = padded.real + math.log(lost - math.expm1(min(size.real - padded.real, 0)))
            part = replace(part, sign=math.cos(weight.imag), log_size=weight.real, log_error=log_error)
        parts.append(part)
    return _added(parts)


def _taken(tilt: float, sharing: Sharing, spectra: Sequence[Spectrum]) -> Iterator[Taken]:
    for spectrum, end in zip(spectra, accumulate(spectrum.phases for spectrum in spectra), strict=True):
        counts = sharing[end - spectrum.phases : end]
        ranks = [rank for rank, count in enumerate(counts) if count]
        yield [(mode, counts[rank]) for rank, mode in zip(ranks, spectrum.modes(tilt, ranks), strict=True)]


def _added(parts: Sequence[Term]) -> Term:
    """Terms of one pole as one."""
    top = max(part.log_size for part in parts)
    total = math.fsum(part.sign * math.exp(part.log_size - top) for part in parts)
    return Term(
        parts[0].tilt,
        max(part.tilt_error for part in parts),
        math.copysign(1, total),
        top + math.log(abs(total)) if total else _LOG_OF_NOTHING,
        float(np.logaddexp.reduce([part.log_error for part in parts])),
        len(parts),
    )


def _closed_classes(classes: Classes) -> Iterator[tuple[float, Classes]]:
    """For each arrangement of the periodic sources, its probability, and the classes with those sources as one."""
    cycles = [len(graph.cyclic_classes(source.transition)) > 1 for source, _ in classes]
    periodic = [each for each, cyclic in zip(classes, cycles, strict=True) if cyclic]
    others = [each for each, cyclic in zip(classes, cycles, strict=True) if not cyclic]
    if not periodic:
        yield 1.0, classes
        return
    for weight, joint in superposition.superpose(periodic):
        yield weight, [(joint, 1), *others]


def _averaged(parts: Sequence[tuple[float, Expansion]], wanted: int) -> Expansion:
    """The mean of expansions, as far as every one of them is known."""
    cut = [part for _, part in parts if part.ending != "exhausted"]
    shortest = min(cut, key=_reach, default=None)
    weighted = [
        replace(term, log_size=term.log_size + math.log(weight), log_error=term.log_error + math.log(weight))
        for weight, part in parts
        for term in part.terms
        if shortest is None or term.tilt <= _reach(shortest)
    ]
    groups: list[list[Term]] = []
    for term in sorted(weighted, key=lambda term: term.tilt):
        if not groups or term.tilt > groups[-1][0].tilt * (1 + SAME_POLE):
            groups.append([])
        groups[-1].append(term)
    ending: Ending = "more" if len(groups) >= wanted else shortest.ending if shortest else "exhausted"
    unreal = min((part.unreal for _, part in parts if part.unreal), default=None)
    return Expansion(tuple(map(_added, groups[:wanted])), ending, unreal)


def _reach(expansion: Expansion) -> float:
    return expansion.terms[-1].tilt * (1 + SAME_POLE) if expansion.terms else 0.0
