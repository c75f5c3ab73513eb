"""The backlog and the delays that are not rare: means, percentiles, and the upper parts of their tails."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.arrays import Matrix, Vector
from solvers.links.answer import PERCENTILES, Effort, flow_metric
from solvers.links.problem import Link
from solvers.links.rare.histories import Histories
from solvers.links.rare.losses import most_work
from solvers.links.rare.plans import Plan
from solvers.links.rare.runs import WORK_A_SECOND, Estimates, Run, estimates, student
from solvers.links.rare.tables import Question, Sources
from solvers.sampling.sums import Tally

_FIRST_ROUND, _FEWEST = 4096, 256
_MOST_NUMBERS = 6e6
_FEWEST_IN_A_TAIL = 10
_ROUNDING = 0.003
"""What strides and leaps may do to a percentile, as a share of it."""
_SECONDS_UNASKED, _LONGEST_UNASKED = 0.2, 4.0
"""Figures that no target needs get the first to reach the precision, and the second to reach three times it."""


class Figure(NamedTuple):
    value: float
    low: float
    high: float

    @property
    def half_width(self) -> float:
        return (self.high - self.low) / (2 * self.value) if self.value > 0 else 0.0


def new_packets(sources: Sources, question: Question, found: Histories, random: np.random.Generator) -> Matrix:
    """Rows of a backlog with a new packet, and of the rate of such packets if it fits: the link's, then each flow's."""
    count, flows = len(found.backlogs), len(sources.counts)
    sizes: Matrix = np.array(
        [random.choice(sources.sizes, count, p=sources.size_shares[flow]) for flow in range(flows)]
    )
    running: Matrix = np.cumsum(found.intensities, axis=1)
    picked = np.minimum((running < random.random((count, 1)) * running[:, -1:]).sum(axis=1), flows - 1)
    sizes = np.vstack([np.take_along_axis(sizes, picked[None], axis=0), sizes])
    fits = found.backlogs + (question.packet if question.blind else sizes) <= question.room
    return np.stack([found.backlogs + sizes, np.vstack([running[:, -1], found.intensities.T]) * fits])


@dataclass(frozen=True, eq=False)
class _Keeping:
    sources: Sources
    question: Question

    def __call__(self, found: Histories, weights: Vector, random: np.random.Generator) -> Tally:
        ahead, rates = new_packets(self.sources, self.question, found, random)
        return {"backlogs": found.backlogs, "weights": weights, "ahead": ahead, "rates": rates * weights}


class Sample:
    """Weighted values. Every estimate is a ratio to the sum of the weights."""

    def __init__(self, values: Vector, weights: Vector) -> None:
        order = np.flatnonzero(weights > 0)
        order = order[np.argsort(values[order])]
        self.values, self._weights = values[order], weights[order] / max(weights.sum(), 1e-300)
        powers = np.stack([self._weights, self._weights**2, self._weights**4])
        self._beyond = np.concatenate([np.cumsum(powers[:, ::-1], axis=1)[:, ::-1], np.zeros((3, 1))], axis=1)

    def mean(self, values: Vector) -> Figure:
        """Of `values`, one for each of the sorted values."""
        mean = self._weights @ values
        if not mean > 0:
            return Figure(0.0, 0.0, 0.0)
        squares = (self._weights * (values / mean - 1)) ** 2
        found = estimates(np.array(1.0), squares.sum(), squares.sum(), squares @ squares)
        return Figure(float(mean), float(mean * found.low), float(mean * found.high))

    def tail(self, levels: Vector) -> Estimates:
        """The chance of a value above each level."""
        chance, squares, fourths = self._beyond[:, np.searchsorted(self.values, levels, side="right")]
        variance = squares * (1 - chance) ** 2 + (self._beyond[1, 0] - squares) * chance**2
        found = estimates(chance, np.maximum(variance, 0), squares, fourths)
        return found._replace(value=np.minimum(chance, 1), high=np.minimum(found.high, 1))

    def percentile(self, chance: float, most: float) -> Figure:
        """The least value that is passed with at most this chance. No value can be above `most`."""
        beyond = self._beyond[0, 1:]
        # The spread is that of a tail whose chance is the true one, with weights like those seen near it.
        near = max(min(int(np.argmax(beyond <= 1.15 * chance)), len(beyond) - _FEWEST_IN_A_TAIL), 0)
        mass, squares, fourths = self._beyond[:, near]
        spread = float(student(squares, fourths)) * math.sqrt(chance * squares / mass)
        chances = (chance, chance + spread, chance - spread)
        middle, low, high = (float(self.values[np.argmax(beyond <= max(each, 0))]) for each in chances)
        if spread >= chance:  # The sample may have missed the tail altogether.
            high += max(high - float(self.values[near]), middle / 2)
        return Figure(middle, low * (1 - _ROUNDING), max(min(high * (1 + _ROUNDING), most), middle))


class Survey(NamedTuple):
    figures: dict[str, Figure]
    backlogs: Sample
    ahead: Sample
    """The backlog that each accepted packet makes."""
    reach: float


def survey(link: Link, plan: Plan, effort: Effort) -> Iterator[Survey]:
    """After each round."""
    run, tally, kept = Run(plan, effort, 1), _Keeping(plan.sources, plan.question), []
    most_histories = _MOST_NUMBERS / (2 * len(link.flows) + 4)
    most = _LONGEST_UNASKED * WORK_A_SECOND if effort.only is None else most_work(effort.precision)
    most *= max(0.05 / effort.precision, 1) ** 2 if effort.only is None else 1
    count = int(np.clip(most / 2 / plan.cost, _FEWEST, _FIRST_ROUND * min(max(0.05 / effort.precision, 0.6), 1) ** 2))
    while True:
        kept += run.more(count, tally)
        found = _figures(link, plan, kept)
        yield found
        if effort.only is None:
            widths = [_roughness(link, *named) for named in found.figures.items() if not named[0].startswith("flows.")]
            soft = most * _SECONDS_UNASKED / _LONGEST_UNASKED
            too_wide, limit = max(widths) / effort.precision, soft
            if run.work >= soft:
                too_wide, limit = too_wide / 3, most
        else:
            asked = [(figure, effort.limits.get(name)) for name, figure in found.figures.items() if name in effort.only]
            widths = [figure.half_width for figure, limit in asked if not _is_decided(figure, limit)]
            too_wide, limit = max(widths, default=0.0) / effort.precision, most
        if too_wide <= 1 or run.work >= most or run.histories >= most_histories:
            return
        count = max(min(run.next_count(too_wide, limit), math.ceil(most_histories - run.histories)), _FEWEST)


def _roughness(link: Link, name: str, figure: Figure) -> float:
    """A percentile that barely passes the bucket is a small difference, so it is judged with the bucket added back."""
    shift = link.bucket / link.rate if name in (*PERCENTILES, "jitter") else 0.0
    return Figure(*(part + shift for part in figure)).half_width


def _is_decided(figure: Figure, limit: float | None) -> bool:
    width = figure.high - figure.low
    return limit is not None and not figure.low - width <= limit <= figure.high + width


def _figures(link: Link, plan: Plan, parts: list[Tally]) -> Survey:
    kept = {name: np.concatenate([part[name] for part in parts], axis=-1) for name in parts[0]}
    most = plan.question.room + (link.largest_packet if plan.question.blind else 0)
    backlogs = Sample(kept["backlogs"], kept["weights"])
    figures = {
        "mean_queue_length": backlogs.mean(np.maximum(backlogs.values - link.bucket, 0)),
        "utilisation": backlogs.mean((backlogs.values > 0).astype(float)),
    }
    samples = [Sample(ahead, rates) for ahead, rates in zip(kept["ahead"], kept["rates"], strict=True)]
    named = [("", min(flow.smallest for flow in link.flows))]
    named += [(flow_metric(flow.name, ""), flow.smallest) for flow in link.flows]
    for (prefix, smallest), sample in zip(named, samples, strict=True):
        if not len(sample.values):  # None of its packets fitted.
            continue
        waiting = sample.mean(np.maximum(sample.values - link.bucket, 0))
        figures[prefix + "mean_delay"] = Figure(*(size / link.rate + link.latency for size in waiting))
        for name, chance in PERCENTILES.items():
            figures[prefix + name] = Figure(*map(link.delay_of, sample.percentile(chance, most)))
        least = link.delay_of(smallest)
        figures[prefix + "jitter"] = Figure(*(max(delay - least, 0.0) for delay in figures[prefix + "delay_p999"]))
    return Survey(figures, backlogs, samples[0], plan.reach)
