"""What matters most: how far a figure, or a target's answer, moves with each input."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

from burstline.model.fieldpaths import NumericField, find_field
from burstline.model.link_analysis import LinkAnalysis
from burstline.model.study import Context, Study
from burstline.model.view import View
from burstline.results import Result
from burstline.results.formatting import format_number
from burstline.results.metrics import Measure, metric_entry
from burstline.results.plot import Bar, Bars, Plot

_STEP = 0.1
_STEEP_STEP = 0.01
_STEEP = 8.0
"""From this slope on, a tenth more of an input is no small change, and the slope would not carry that far."""
_NEGLIGIBLE = 0.05
_CAPTION = "Each bar carries on the trend of a small step in that input alone, so a long bar is only a guide."
_OF_ESTIMATES = " The figures are estimates, and ± gives their 95% intervals."
_NONE_FELT = "No input makes a clear difference."


@dataclass(frozen=True)
class _Effect:
    field: NumericField
    slope: float
    interval: tuple[float, float] | None

    @property
    def is_felt(self) -> bool:
        """Whether it is known to differ from 0."""
        return abs(self.slope) >= _NEGLIGIBLE and not (self.interval and self.interval[0] <= 0 <= self.interval[1])

    def percent(self, step: float) -> float:
        return _percent(self.slope, step)

    def bar(self, step: float) -> Bar:
        percent = self.percent(step)
        low, high = (_percent(end, step) for end in self.interval or (self.slope, self.slope))
        text = "about 0%" if abs(percent) < _NEGLIGIBLE or low <= 0 <= high else _signed(percent)
        reach = max(high, -low) if low <= 0 <= high else (high - low) / 2
        return Bar(self.field.label, percent, text + f" ± {format_number(reach, 1 + (reach >= 10))}" * (low < high))


def _percent(slope: float, step: float) -> float:
    return 100 * math.expm1(min(slope * math.log1p(step), 700))


def views(analysis: LinkAnalysis) -> list[View]:
    def draw(context: Context, result: Result, chosen: frozenset[str]) -> Iterator[Plot]:
        name = next(name for name, each in context.study.analyses.items() if each == analysis)
        yield sensitivity_plot(context.study, name, result)

    return [View("sensitivity", "What matters", draw)] if analysis.sensitivity else []


def sensitivity_plot(study: Study, name: str, result: Result) -> Plot:
    analysis, title = study.analyses[name], "What matters most"
    assert isinstance(analysis, LinkAnalysis) and analysis.sensitivity
    effects = [
        _Effect(find_field(study, name, path), slope, result.sensitivity_intervals.get(path))
        for path, slope in result.sensitivity.items()
    ]
    if not effects:
        why = " ".join(note for note in result.notes if note.code == "no_sensitivity")
        return Plot(title, Measure(""), Measure(""), caption=why or "This comes with the full answer.")
    step = _STEEP_STEP if max(abs(effect.slope) for effect in effects) >= _STEEP else _STEP
    effects.sort(key=lambda effect: -abs(effect.percent(step)))
    target = analysis.target if analysis.sensitivity == "answer" else None
    varied = find_field(study, name, target.vary) if target else None
    subject = _lower(varied.label if varied else metric_entry(analysis.sensitivity).label)
    bars = tuple(each.bar(step) for each in effects)
    aim = "" if varied is None else " allowed" if varied.editor == "classes" else " needed"
    y = Measure(f"Change in the {subject}{aim}, for {step:.0%} more of each input (%)")
    # Rates and counts are known. The length of bursts is what people guess.
    felt = [each for each in effects if each.is_felt]
    guesses = [each for each in felt[1:] if each.field.key == "burst"]
    sentences = [_sentence(each, step, subject, varied) for each in (*felt[:1], *guesses[:1])]
    caption = _CAPTION + _OF_ESTIMATES * bool(result.sensitivity_intervals)
    return Plot(title, Measure("Input"), y, caption=caption, diagram=Bars(bars, " ".join(sentences) or _NONE_FELT))


def _sentence(effect: _Effect, step: float, subject: str, varied: NumericField | None) -> str:
    """Such as "10% longer bursts of camera need 9.6% more buffer."."""
    cause, several = _cause(effect.field, f"{step:.0%}")
    change, s = effect.percent(step), "" if several else "s"
    size, more = f"{format_number(abs(change), 2)}%", change > 0
    if varied is None:
        return f"{cause} {'raise' if more else 'lower'}{s} the {subject} by {size}."
    if varied.editor == "classes":
        return f"{cause} leave{s} room for {size} {'more' if more else 'fewer'} flows of {varied.place[-1]}."
    if varied.key in ("buffer", "bucket", "rate", "weight"):
        return f"{cause} need{s} {size} {'more' if more else 'less'} {subject}."
    return f"{cause} {'raise' if more else 'lower'}{s} the answer by {size}."


def _cause(field: NumericField, step: str) -> tuple[str, bool]:
    """The change in an input, and whether those words are a plural."""
    if field.editor == "classes":
        where = f" on {field.place[1]}" * field.path.startswith("analyses.")
        return f"{step} more flows of {field.place[-1]}{where}", True
    if field.place[0] == "sources" and field.key in ("burst", "packet"):
        return f"{step} {'longer bursts' if field.key == 'burst' else 'larger packets'} of {field.place[1]}", True
    if field.path == "rate":
        return f"A {step} faster link", False
    return f"A {step} {'larger' if field.key in ('buffer', 'bucket') else 'higher'} {_lower(field.label)}", False


def _signed(percent: float) -> str:
    return f"{'+' if percent > 0 else '−'}{format_number(abs(percent), 2)}%"


def _lower(label: str) -> str:
    return label[:1].lower() + label[1:]
