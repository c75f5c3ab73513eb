"""Targets on links and paths, and any target with several limits.

Each limit is helped or hurt by raising the varied field. Those of one sort decide the answer, and the others must
then hold at it: more buffer lowers the loss, and only the least that will do can also meet a limit on delay.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from burstline.errors import StudyError
from burstline.model.buffer_axis import size_field
from burstline.model.fieldpaths import find_field, with_values
from burstline.model.link_analysis import LinkAnalysis, Reach
from burstline.model.questions import Target
from burstline.model.study import Context
from burstline.results import Result
from burstline.results.metrics import is_loss
from burstline.solving.checks import ends_of
from burstline.solving.edge import EdgeSearch, Reading
from burstline.solving.gauge import Gauge
from burstline.solving.rough import rough_start
from solvers.limits import MAX_BUFFER
from solvers.notes import remark

_TOLERANCE = 1e-3
_ROUGH_TOLERANCE, _UPPER_END_TOLERANCE = 0.01, 0.03
_STEEP_STRIDE = math.log(1.25)
"""Loss moves by decades with a small change in a rate or a count."""
_SAFE_SIDE = remark("safe_side", "A value counts as meeting a limit only if its whole 95% interval does.")
_BY_UPPER_END = "That is on the safe side: only an upper end of so rare a loss is known, and it may be far lower."
AT_END = remark("end_of_range", "Every value that the search may try meets the limits.")


def size(context: Context, name: str, target: Target) -> Result:
    """The result at the answer. A target that cannot be met raises `StudyError`, with the best that can be had."""
    sizer = _Sizer(context, name, target)
    value = sizer.answer()
    return sizer.with_range(sizer.result_at(value), value)


class _Sizer:
    def __init__(self, context: Context, name: str, target: Target) -> None:
        self._context, self._name, self._target = context, name, target
        self._analysis = context.study.analyses[name]
        self._field = find_field(context.study, name, target.vary)
        self._is_steep = self._field.editor == "classes" or self._field.key == "rate"
        self._reach = self._find_reach()
        study = with_values(context.study, name, {target.vary: self._reach.start}).narrowed(name)
        self._gauge = Gauge(replace(context, study=study, publish=None), name, target, self._field)
        self._phrases, self._aside, self._at_end = self._gauge.phrases, "", False
        helps = {metric: self._helps(metric) for metric in self._gauge.goals}
        is_buffer = self._field.key in ("buffer", "bucket", "capacity")
        self._upward = any(helps.values()) or is_buffer
        self._deciding = [metric for metric, helped in helps.items() if helped == self._upward]
        self._opposed = [metric for metric in helps if metric not in self._deciding]
        self._worst, self._best = self._reach[::2] if self._upward else self._reach[::-2]

    def answer(self) -> float:
        gauge = self._gauge
        value = self._edge(self._deciding, self._upward, publish=True) if self._deciding else self._worst
        if value is None:
            raise self._unreachable(self._deciding, self._best)
        if self._opposed and not gauge.read(self._opposed, value, True).meets:
            raise self._conflict(value) if self._deciding else self._unreachable(self._opposed, value)
        if not self._deciding and self._context.limits is None:
            other = self._edge(self._opposed, not self._upward)
            if other is not None:
                self._aside = f"More makes it worse, and the limit holds up to {self._phrases.setting(other, 3, True)}."
        elif value == self._worst and (self._target.between or value):
            self._aside = f"That is the {'least' if self._upward else 'most'} in the range."
            self._at_end = True
        return value

    def result_at(self, value: float) -> Result:
        result = self._answered(self._gauge.results[value], value)
        search = remark(
            "search",
            f"The search took {self._gauge.solves} solves. It takes each limit to be crossed only once between the "
            "values tried.",
        )
        estimated = any(metric in result.intervals for metric in self._gauge.goals)
        return result.with_notes(search, *[_SAFE_SIDE] * estimated, *[AT_END] * self._at_end)

    def with_range(self, result: Result, value: float) -> Result:
        context = self._gauge.at(value)
        analysis = context.study.analyses[self._name]
        if context.brief or not isinstance(analysis, LinkAnalysis):
            return result
        loss = min((limit for metric, limit in self._gauge.goals.items() if is_loss(metric)), default=0)
        field = replace(self._field, value=value)
        found, notes = analysis.answer_range(context, field, loss, partial(self._again, value))
        if found and self._field.whole:
            found = math.floor(found[0]), math.ceil(found[1])
        return replace(result, answer_range=found).with_notes(*notes)

    def _again(self, start: float, context: Context) -> float | None:
        """The answer, roughly, for other stretches of the traces."""
        study = with_values(self._context.study, self._name, {self._target.vary: start})
        try:
            return _Sizer(replace(context, study=study, limits=self._gauge.goals), self._name, self._target).answer()
        except StudyError:
            return None

    def _answered(self, result: Result, value: float) -> Result:
        verdict = f"{self._phrases.verdict(value, not self._upward, 3)} {self._aside}".rstrip()
        typed = self._phrases.typed(value, not self._upward, 3)
        return replace(result, answer=value, verdict=verdict, answer_typed=typed)

    def _find_reach(self) -> Reach:
        field, analysis = self._field, self._analysis
        reach = analysis.reach(self._context, field) if isinstance(analysis, LinkAnalysis) else None
        lowest = max(field.low or 0, field.editor == "classes" and reach is None)
        low, high = reach[::2] if reach else (lowest, field.high or (MAX_BUFFER if field.whole else math.inf))
        if ends := ends_of(self._context.study, field, self._target):
            low, high = (
                max(ends[0], 0 if field.key in ("rate", "weight") else low),
                min(ends[1], field.high or math.inf),
            )
        if field.whole:
            low, high = math.ceil(low), math.floor(high)
        if low > high:
            raise StudyError(f"{field.label} can have no value between these ends. Move them.", ("target", "between"))
        start = min(max(reach.start if reach else field.value or low, low), high)
        return Reach(low, round(start) if field.whole else start, high)

    def _helps(self, metric: str) -> bool:
        field, analysis = self._field, self._analysis
        if isinstance(analysis, LinkAnalysis):
            known = analysis.helps(self._context.study, field, metric)
        elif field.path == size_field(analysis):
            known = is_loss(metric)
        else:
            known = field.path == "servers" if field.path == "servers" or field.editor == "classes" else None
        if known is not None:
            return known
        low, start, high = (self._gauge.read([metric], value).excess for value in self._reach)
        # An end that is not feasible says nothing of the way that the figure moves.
        if self._is_refused(self._reach.low) != self._is_refused(self._reach.high):
            low, high = (start, high) if self._is_refused(self._reach.low) else (low, start)
        return high < low

    def _is_refused(self, value: float) -> bool:
        return value in self._gauge.refusals and value != self._reach.start

    def _search(self, metrics: Sequence[str], upward: bool) -> EdgeSearch:
        field, rough = self._field, self._context.limits is not None
        tolerance, precision = _ROUGH_TOLERANCE if rough else _TOLERANCE, self._gauge.precision

        def read(value: float, in_full: bool) -> Reading:
            return self._read(search, metrics, value, in_full)

        search = EdgeSearch(read, *self._reach[::2], upward, field.whole, tolerance, precision)
        if self._context.brief:  # Without series, a full solve costs little more than a trial.
            search.close = 1.0
        if self._is_steep:
            search.stride = _STEEP_STRIDE
        return search

    def _edge(self, metrics: Sequence[str], upward: bool, publish: bool = False) -> float | None:
        start, search = self._reach.start, self._search(metrics, upward)
        show = self._show if publish and self._context.publish else None
        if rough := rough_start(self._gauge, search, metrics, start, self._is_steep, show):
            start, search.slope = rough
        return search.run(start)

    def _show(self, first: Result, value: float) -> None:
        assert self._context.publish
        self._context.publish(self._answered(first, value))

    def _read(self, search: EdgeSearch, metrics: Sequence[str], value: float, in_full: bool) -> Reading:
        gauge = self._gauge
        reading = gauge.read(metrics, value, in_full)
        if reading.meets or not (unseen := gauge.unseen(value)):
            return reading
        # The upper end of such a loss may still fall below the limit further on.
        if not gauge.read(unseen, search.high if search.upward else search.low).meets:
            raise StudyError(
                f"No loss was seen, but the method cannot confirm a limit this low. {gauge.finding(value, unseen)} "
                "Raise the limit, or size the link with one queue and the automatic method, which reach any loss.",
                ("target",),
            )
        self._aside, search.tolerance = _BY_UPPER_END, _UPPER_END_TOLERANCE
        return reading

    def _unreachable(self, metrics: Sequence[str], end: float) -> StudyError:
        gauge = self._gauge
        if not gauge.results:
            return next(iter(gauge.refusals.values()))
        best = min(gauge.results, key=lambda value: (round(gauge.read(metrics, value).excess, 2), value != end))
        failing = [metric for metric in gauge.failing(best) if metric in metrics]
        load = gauge.results[best].metrics.get("load", 0)
        why = (
            f" The load is {load:.3g}, and no buffer keeps what cannot be sent."
            if load > 1 and self._field.key in ("buffer", "bucket")
            else ""
        )
        if gauge.results[best].method != "replay" and not all(gauge.goals[metric] for metric in failing):
            why += " Random traffic may always lose a packet, so only a replay can meet a limit of 0."
        return StudyError(
            f"No {self._phrases.subject} keeps {self._phrases.goal_of(failing)}. The best that can be had: "
            f"w{gauge.finding(best, failing)[1:]}{why} Raise "
            f"that limit{', widen between' if self._target.between else ''}, or vary another field.",
            ("target",),
        )

    def _conflict(self, value: float) -> StudyError:
        gauge, phrases = self._gauge, self._phrases
        failing = gauge.failing(value)
        other = self._edge(self._opposed, not self._upward)
        if other is None:
            return self._unreachable(self._opposed, self._worst)
        return StudyError(
            f"No {phrases.subject} meets all the limits. To keep {phrases.goal_of(self._deciding)} takes "
            f"{phrases.setting(value, 4)}, which fails to keep {phrases.goal_of(failing)}. "
            f"{gauge.finding(value, failing)} The best that can be had within that limit: "
            f"w{gauge.finding(other, self._deciding)[1:]} Raise one of the limits, or vary another field, such as the "
            "rate.",
            ("target",),
        )
