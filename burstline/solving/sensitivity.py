"""How a figure, or a target's answer, moves with each input."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from burstline.errors import StudyError
from burstline.model.fieldpaths import NumericField, find_field, numeric_fields, with_values
from burstline.model.link_analysis import LinkAnalysis
from burstline.model.study import Context, Study
from burstline.model.variants import at_answer
from burstline.results import Result
from burstline.results.metrics import metric_entry
from solvers.links.answer import Change
from solvers.notes import Note, remark, warning

_NUDGE = 0.02
_STEEP_NUDGE = 0.005
"""For rates and counts, which move a loss so steeply that a longer step would bend."""
_LEAST_SLOPE = 1e-6
_ROUGH, _ROUGHEST = 0.25, 1.0
"""Relative half-widths. Past the first a slope gets a remark, and past the second it is left out."""


def with_sensitivity(context: Context, name: str, result: Result) -> Result:
    """`result`, with the sensitivity that its analysis asks for, taken at the answer if there is one."""
    asked = context.study.analyses[name]
    if not isinstance(asked, LinkAnalysis) or asked.sensitivity is None:
        return result
    if context.publish:
        context.publish(result)
    of_answer = asked.target if asked.sensitivity == "answer" else None
    metric = _binding(of_answer.goals, result) if of_answer else asked.sensitivity
    if not result.metrics.get(metric):
        label = metric_entry(metric).label.lower()
        return result.with_notes(warning("no_sensitivity", f"The {label} is 0 or unknown, so it has no sensitivity."))
    study = at_answer(context.study, name, result).narrowed(name)
    slopes, approximate = _slopes(replace(context, study=study, publish=None), name, metric, result)
    if of_answer:
        varied = find_field(study, name, of_answer.vary).place
        own = next((slopes.pop(field) for field in list(slopes) if field.place == varied), None)
        if own is None or abs(own.value) < max(_LEAST_SLOPE, 2 * (own.error or 0)):
            words = "The limit does not move smoothly with the answer here, so the answer has no sensitivity."
            return result.with_notes(warning("no_sensitivity", words))
        # The answer moves so as to hold the metric at its limit.
        slopes = {field: slope and slope.over(own).times(-1) for field, slope in slopes.items()}
    found = {field: slope for field, slope in slopes.items() if slope and _is_within(slope, _ROUGHEST)}
    return replace(
        result,
        sensitivity={field.path: slope.value + 0.0 for field, slope in found.items()},
        sensitivity_intervals={f.path: (s.value - s.error, s.value + s.error) for f, s in found.items() if s.error},
    ).with_notes(*_notes(found, [field.label for field in slopes if field not in found], approximate))


def _is_within(slope: Change, share: float) -> bool:
    """A slope below 1 is held to the error that is allowed to a slope of 1."""
    return (slope.error or 0) <= share * max(abs(slope.value), 1)


def _binding(goals: dict[str, float], result: Result) -> str:
    """The metric that is nearest its limit."""
    return max(goals, key=lambda metric: result.metrics.get(metric, 0) / goals[metric] if goals[metric] else 1)


def _slopes(context: Context, name: str, metric: str, base: Result) -> tuple[dict[NumericField, Change | None], bool]:
    """And whether they are approximate."""
    analysis = context.study.analyses[name]
    assert isinstance(analysis, LinkAnalysis)
    nudged = list(_neighbours(context.study, name))
    changes = analysis.log_changes(context, [replace(context, study=each) for _, _, each in nudged], name, metric, base)
    pairs = zip(nudged, changes.each, strict=True)
    return {field: change and change.times(1 / step) for (field, step, _), change in pairs}, changes.approximate


def _neighbours(study: Study, name: str) -> Iterator[tuple[NumericField, float, Study]]:
    """Each input, with the logarithm of its nudge and the study after it."""
    for field in numeric_fields(study, name):
        if not field.value or (field.place[0] == "sources" and study.sources[str(field.place[1])].reads_files):
            continue
        share = _STEEP_NUDGE if field.dimension == "bit/s" or field.editor == "classes" else _NUDGE
        step = max(round(share * field.value), 1) if field.whole else share * field.value
        for value in (field.value + step, field.value - step):
            try:
                nudged = with_values(study, name, {field.path: value})
            except StudyError:  # As a mean that would pass its peak.
                continue
            if value > 0:
                yield field, math.log(value / field.value), nudged
                break


def _notes(found: dict[NumericField, Change], missing: list[str], approximate: bool) -> Iterator[Note]:
    yield remark(
        "sensitivity", "Each sensitivity holds for a small change in one input, with the others as they are written."
    )
    if approximate:
        yield remark(
            "sensitivity.approximate",
            "The sensitivities are an approximation. They rest in part on the formulas of the first figure.",
        )
    elif not all(_is_within(slope, _ROUGH) for slope in found.values()):
        yield remark("sensitivity.rough", "Some sensitivities have wide intervals. A smaller precision narrows them.")
    if missing:
        yield warning("no_sensitivity", f"No sensitivity could be found reliably for: {'; '.join(missing)}.")
