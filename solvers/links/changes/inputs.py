"""The numbers of a link or a route as one vector, so that nudges can be lengthened, reversed and added up."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from solvers.arrays import Matrix, Vector
from solvers.links.problem import Flow, Link, Route, Sizes, Traffic
from solvers.sources import continuous

Problem: TypeAlias = Link | Route
_FEW = 5


class _Change(NamedTuple):
    real: Callable[[Any], Any]
    whole: Callable[[int], int]


class Nudge(NamedTuple):
    """From one problem to another of the same make-up."""

    to: Problem
    logs: Vector
    """The change in the logarithm of each real number."""
    wholes: Vector
    """The change in each count."""
    size: float
    """The greatest change of any number, as a share of it."""

    @property
    def is_whole(self) -> bool:
        return bool(self.wholes.any())

    @property
    def log_size(self) -> float:
        return math.log1p(self.size) if self.is_whole else self.size

    @property
    def is_reversible(self) -> bool:
        """A step back from a small count is no small step. Its slope is that of one more."""
        return self.size <= 1 / _FEW


def links_of(problem: Problem) -> tuple[Link, ...]:
    return (problem,) if isinstance(problem, Link) else problem.links


class Inputs:
    """The latencies are not among them."""

    def __init__(self, base: Problem) -> None:
        self.base, self._make_up = base, _make_up(base)
        self._reals, self._wholes = _numbers(base)

    def nudge_to(self, neighbour: Problem) -> Nudge | None:
        """None if the make-up differs."""
        if _make_up(neighbour) != self._make_up:
            return None
        before, (after, wholes) = self._reals, _numbers(neighbour)
        real = (before > 0) & np.isfinite(before)
        if not np.array_equal(before[~real], after[~real]) or not np.all((after[real] > 0) & np.isfinite(after[real])):
            return None
        logs = np.log(np.divide(after, before, out=np.ones_like(before), where=real))
        logs, added = np.where(np.abs(logs) > 1e-12, logs, 0), wholes - self._wholes
        size = max(np.abs(logs).max(), np.abs(added / np.maximum(self._wholes, 1)).max())
        return Nudge(neighbour, logs, added, float(size))

    def step_back(self, nudge: Nudge | None) -> tuple[Problem, float]:
        """What to compare a neighbour with, and the part of that change which lies on the neighbour's side."""
        if nudge is None or not (nudge.is_whole and nudge.is_reversible):
            return self.base, 1.0
        return self.moved([nudge], np.array([-1.0])), nudge.log_size / (nudge.log_size - math.log1p(-nudge.size))

    def moved(self, nudges: Sequence[Nudge], times: Vector) -> Problem:
        """By each nudge so many `times`, which must be a whole number for a count."""
        factors = np.exp(times @ np.array([nudge.logs for nudge in nudges]))
        added = iter(np.rint(times @ np.array([nudge.wholes for nudge in nudges])))
        used = 0

        def scaled(values: Matrix) -> Matrix:
            nonlocal used
            used += np.size(values)
            return np.asarray(values * factors[used - np.size(values) : used].reshape(np.shape(values)))

        return _rebuilt(self.base, _Change(scaled, lambda count: count + int(next(added))))


def _numbers(problem: Problem) -> tuple[Vector, Vector]:
    reals, wholes = [], []

    def real(values: Matrix) -> Matrix:
        reals.append(np.ravel(values))
        return values

    def whole(count: int) -> int:
        wholes.append(count)
        return count

    _rebuilt(problem, _Change(real, whole))
    return np.concatenate(reals), np.array(wholes, dtype=float)


def _make_up(problem: Problem) -> Hashable:
    def of_flow(flow: Traffic) -> Hashable:
        kind = (flow.even, flow.process.phases, len(flow.sizes.values)) if isinstance(flow, Flow) else len(flow.times)
        return flow.name, kind

    through = () if isinstance(problem, Link) else tuple(problem.through)
    queues = tuple((queue.flows, queue.packets is None) for link in links_of(problem) for queue in link.queues)
    return through, queues, tuple(of_flow(flow) for link in links_of(problem) for flow in link.flows)


def _rebuilt(problem: Problem, change: _Change) -> Problem:
    """With `change` applied to every number, always in the same order."""
    if isinstance(problem, Link):
        return _link(problem, change, {}, {})
    through = {name: change.whole(count) for name, count in problem.through.items()}
    return Route(tuple(_link(link, change, problem.through, through) for link in problem.links), through)


def _link(link: Link, change: _Change, through: Mapping[str, int], now_through: Mapping[str, int]) -> Link:
    def count(flow: Traffic) -> int:
        """It is the link's own cross traffic that cannot fall below 0."""
        return change.whole(flow.count - through.get(flow.name, 0)) + now_through.get(flow.name, 0)

    queues = tuple(
        replace(
            queue,
            buffer=float(change.real(queue.buffer)),
            packets=queue.packets and change.whole(queue.packets),
            weight=queue.weight and float(change.real(queue.weight)),
        )
        for queue in link.queues
    )
    flows = tuple(replace(_flow(f, change) if isinstance(f, Flow) else f, count=count(f)) for f in link.flows)
    rate, bucket = float(change.real(link.rate)), float(change.real(link.bucket))
    return replace(link, rate=rate, bucket=bucket, queues=queues, flows=flows)


def _flow(flow: Flow, change: _Change) -> Flow:
    hidden, events = change.real(flow.process.hidden), change.real(flow.process.d1)
    values, shares = change.real(flow.sizes.values), change.real(flow.sizes.shares)
    # A mean rate is no power of the rates of the phases, and a metric may hang on its last percent.
    mean = float(change.real(flow.process.rate * flow.sizes.mean))
    if hidden is flow.process.hidden:
        return flow
    order = np.argsort(values)
    process, sizes = continuous.from_matrices(hidden, events), Sizes(values[order], shares[order] / shares.sum())
    faster = mean / (process.rate * sizes.mean)
    return replace(flow, process=process.scaled(faster, faster), sizes=sizes)
