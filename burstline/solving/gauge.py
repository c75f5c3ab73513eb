"""The solves of one target with any number of limits, each held against them."""

from __future__ import annotations

import math
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace

from burstline.errors import StudyError, located
from burstline.model.fieldpaths import NumericField, with_values
from burstline.model.link_analysis import LinkAnalysis
from burstline.model.questions import Target
from burstline.model.study import Context
from burstline.model.study_units import units_for
from burstline.results import Result
from burstline.results.metrics import is_loss
from burstline.solving.edge import Reading
from burstline.solving.verdicts import Phrases
from solvers.arrays import SMALLEST
from solvers.control import checkpoint, current_monitor, watching
from solvers.errors import TooLarge, Unstable


class Gauge:
    """`context` holds only what the analysis needs, with `field` written in the dimension that is sought."""

    def __init__(self, context: Context, name: str, target: Target, field: NumericField) -> None:
        self.context, self.name, self.field, self.goals = context, name, field, target.goals
        self.phrases = Phrases(target, field, units_for(context.study, name), context.study)
        self.results: dict[float, Result] = {}
        self.refusals: dict[float, StudyError] = {}
        self.solves = 0
        self.precision: float = getattr(context.study.analyses[name], "precision", None) or 0.05
        self._in_full: set[float] = set()
        self._first_figures: dict[tuple[float, bool], Result | None] = {}

    def at(self, value: float) -> Context:
        return replace(self.context, study=with_values(self.context.study, self.name, {self.field.path: value}))

    def read(self, metrics: Collection[str], value: float, in_full: bool = False) -> Reading:
        """How `value` fares against the limits on `metrics`."""
        known = value in self._in_full if in_full else value in self.results
        if not known and value not in self.refusals:
            self._solve(value, in_full)
        if value in self.refusals:
            return Reading(False, math.inf)
        final = value in self._in_full or self.context.limits is not None
        return self.judged(self.results[value], metrics)._replace(final=final)

    def first_figure(self, value: float, metrics: Collection[str] = ()) -> Result | None:
        """One that has `metrics` or, if none are named, all that it can have."""
        brief = bool(metrics) and all(map(is_loss, metrics))
        brief &= (value, False) not in self._first_figures
        if (value, brief) not in self._first_figures:
            found = None
            with suppress(StudyError):
                context = replace(self.at(value), brief=brief)
                analysis = context.study.analyses[self.name]
                found = analysis.first_figure(context) if isinstance(analysis, LinkAnalysis) else None
            self._first_figures[value, brief] = found
        found = self._first_figures[value, brief]
        return found if found and all(metric in found.metrics for metric in metrics) else None

    def judged(self, result: Result, metrics: Collection[str]) -> Reading:
        """Of an estimate the upper end must meet the limit, so that luck meets no target."""
        readings = []
        for metric in metrics:
            limit, figure, upper = self.goals[metric], result.metrics.get(metric), _upper(result, metric)
            if figure and limit:
                readings.append(Reading(upper <= limit, math.log(figure / limit), math.log(max(upper / figure, 1))))
            else:
                readings.append(Reading(upper <= limit, -math.inf if upper <= limit else math.inf))
        return max(readings, key=lambda reading: (not reading.meets, reading.excess + reading.margin))

    def failing(self, value: float) -> list[str]:
        result = self.results.get(value)
        return [metric for metric, limit in self.goals.items() if not result or _upper(result, metric) > limit]

    def unseen(self, value: float) -> list[str]:
        """The limits that `value` misses, if the method saw no loss for any of them and so could never confirm one."""
        result, failing = self.results.get(value), self.failing(value)
        return failing if result and all(m in result.intervals and not result.metrics.get(m) for m in failing) else []

    def finding(self, value: float, metrics: Collection[str]) -> str:
        """What came of one value, as a sentence."""
        setting = self.phrases.setting(value, 4)
        if refusal := self.refusals.get(value):
            if isinstance(refusal.__cause__, Unstable):
                return f"With {setting} the load is 1 or more, and the queue grows for ever."
            return f"With {setting} there is no figure: {refusal.message}"
        return f"With {setting}, {' and '.join(self._clause(self.results[value], metric) for metric in metrics)}."

    def _clause(self, result: Result, metric: str) -> str:
        words, upper = self.phrases.named(metric), _upper(result, metric)
        if math.isinf(upper):
            return f"{words} cannot be found"
        is_sure = upper <= 1.005 * result.metrics.get(metric, 0)
        return f"{words} {'is' if is_sure else 'may be as much as'} {self.phrases.figure(upper, 3, metric)}"

    def _solve(self, value: float, in_full: bool) -> None:
        checkpoint()
        in_full &= self.context.limits is None
        self.solves += 1
        try:
            context = self.at(value) if in_full else replace(self.at(value), brief=True, limits=self.goals)
            with located(("analyses", self.name)), watching(current_monitor().muted()):
                result = context.study.analyses[self.name].solve(context)
        except StudyError as error:
            if isinstance(error.__cause__, TooLarge) and not self.results:
                raise
            self.refusals[value] = error
            self.results.pop(value, None)
            return
        if in_full:
            self._in_full.add(value)
            if not self._is_precise(result) and value not in self.results:
                self._solve(value, False)
            result = self._sharpened(result, self.results.get(value))
        self.results[value] = result

    def _is_precise(self, result: Result) -> bool:
        """A full solve stops once its loss is precise, which a limit on one flow's loss may not be by then."""
        wanted = 2 * self.precision
        return all(_upper(result, metric) <= (1 + wanted) * result.metrics.get(metric, 0) for metric in self.goals)

    def _sharpened(self, result: Result, aimed: Result | None) -> Result:
        """With the limited metrics of a run that was aimed at them, where that knows them far better."""
        if aimed is None:
            return result
        better = [m for m in self.goals if m in aimed.intervals and 2 * _width(aimed, m) < _width(result, m)]
        metrics = {name: value for name, value in result.metrics.items() if name in aimed.metrics or name not in better}
        metrics |= {metric: aimed.metrics[metric] for metric in better if metric in aimed.metrics}
        intervals = {**result.intervals, **{metric: aimed.intervals[metric] for metric in better}}
        return replace(result, metrics=metrics, intervals=intervals) if better else result


def _upper(result: Result, metric: str) -> float:
    if metric in result.intervals:
        return result.intervals[metric][1]
    return SMALLEST if metric in result.underflow else result.metrics.get(metric, math.inf)


def _width(result: Result, metric: str) -> float:
    low, high = result.intervals.get(metric, (0, 0 if metric in result.metrics else math.inf))
    return high - low
