"""A result as tables, for the window's table view, CSV files and workbooks."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from burstline.export.columns import ENDS, Cell, Scales, qualified, times
from burstline.export.compared import Companion
from burstline.export.delimited import Column, Table
from burstline.model.fieldpaths import find_field
from burstline.model.variants import field_measure
from burstline.results import Point, Result
from burstline.results.formatting import UNDERFLOW, figure, figure_names
from burstline.results.metrics import Measure, metric_entry, series_entry
from burstline.results.plot import Bars, Plot, Row
from burstline.results.units import UnitSystem
from burstline.views.link import buffer_measure
from burstline.views.points import ANSWER
from burstline.views.side_tables import SideTable
from burstline.views.solved import Solved
from burstline.views.sweep import measure_of
from solvers.arrays import SMALLEST
from solvers.notes import Note, remark


@dataclass(frozen=True)
class _Row:
    key: str
    measure: Measure
    scales: Scales
    value: Cell
    interval: tuple[Cell, Cell] = (None, None)


def result_tables(solved: Solved, readable: bool = False) -> list[Table]:
    """The figures, the sweep, the sensitivities and each series. Some may be empty."""
    scales = Scales(solved.units, readable)
    return [
        _metrics_table(list(_metric_rows(solved, scales))),
        Table("sweep", "Sweep", tuple(_sweep_columns(solved, scales))),
        _sensitivity_table(solved),
        *(_series_table(solved, key, scales) for key in solved.result.series),
    ]


def side_table(side: SideTable, readable: bool = False) -> Table:
    scales, columns = Scales(UnitSystem(link=True), readable), [Column(side.heading, [name for name, _ in side.rows])]
    for number, measure in enumerate(side.columns):
        cells = [row[number] for _, row in side.rows]
        values = [cell.text(measure) or None if cell.value is None else cell.value for cell in cells]
        columns += scales.columns(measure, values, *_ends([cell.interval for cell in cells]))
    return Table(side.key, side.title, tuple(columns))


def notes_table(result: Result, notes: Iterable[Note]) -> Table:
    first = [remark("summary", text) for text in (f"Method: {result.method}.", result.verdict) if text]
    ordered = sorted([*first, *notes], key=lambda note: not note.warns)
    columns = Column("Note", ordered), Column("Severity", [note.severity for note in ordered])
    return Table("notes", "Notes", (*columns, Column("Code", [note.code for note in ordered], for_programs=True)))


def comparison_table(companions: Sequence[Companion], readable: bool = False) -> Table:
    """The figures of each companion, under one another."""
    rows = [
        (each.label, row)
        for each in companions
        for row in _metric_rows(each.parts[0], Scales(each.parts[0].units, readable))
    ]
    figures = _metrics_table([row for _, row in rows])
    return Table("comparisons", "Comparisons", (Column("Compared", [label for label, _ in rows]), *figures.columns))


def plot_table(plot: Plot, units: UnitSystem, readable: bool = False) -> Table:
    """Every point of every curve, one to a row."""
    scales, curves = Scales(units, readable), plot.curves
    if plot.diagram:
        return Table("plot", plot.title, tuple(_diagram_columns(plot, plot.diagram, scales)))

    def joined(parts: Sequence[NDArray[Any] | None]) -> NDArray[Any]:
        filled = [np.full(len(c.x), np.nan) if part is None else part for c, part in zip(curves, parts, strict=True)]
        return np.concatenate(filled) if filled else np.zeros(0)

    labels = np.repeat(np.array([curve.label for curve in curves], dtype=object), [len(curve.x) for curve in curves])
    estimated = any(curve.low is not None for curve in curves)
    ends = (joined([c.low for c in curves]), joined([c.high for c in curves])) if estimated else ()
    columns = [Column("Curve", labels), *scales.columns(plot.x, joined([curve.x for curve in curves]))]
    return Table("plot", plot.title, (*columns, *scales.columns(plot.y, joined([c.y for c in curves]), *ends)))


def _diagram_columns(plot: Plot, diagram: Bars | Row, scales: Scales) -> Iterator[Column]:
    if isinstance(diagram, Bars):
        yield Column(plot.x.label, [bar.label for bar in diagram.bars])
        yield from scales.columns(plot.y, [bar.value for bar in diagram.bars])
        return
    yield Column(plot.x.label, [hop.name for hop in diagram.hops])
    for readings in zip(*(hop.readings for hop in diagram.hops), strict=True):
        cells = [each.text if each.value is None else each.value for each in readings]
        yield from scales.columns(readings[0].measure, cells)


def _sweep_columns(solved: Solved, scales: Scales) -> list[Column]:
    """The swept fields, each point's answer, the metrics, and why any point has no answer."""
    study, name, points, columns = solved.study, solved.name, solved.result.points, []
    for path in points[0].at if points else ():
        columns += scales.columns(field_measure(find_field(study, name, path)), [point.at[path] for point in points])
    labels = {find_field(study, name, path).label for path in solved.analysis.sweep or ()}
    if any(point.answer is not None for point in points):
        columns += scales.columns(measure_of(study, name, ANSWER), [point.answer for point in points])
    for metric in dict.fromkeys(metric for point in points for metric in figure_names(point)):
        entry = metric_entry(metric)
        entry = qualified(entry, "as solved") if entry.label in labels else entry
        ends = _ends([point.intervals.get(metric) for point in points])
        columns += scales.columns(entry, [_value(metric, point) for point in points], *ends)
    if any(point.error for point in points):
        columns.append(Column("Why there is no answer", [point.error for point in points]))
    return columns


def _ends(intervals: Sequence[tuple[float, float] | None]) -> list[list[Cell]]:
    return [[each[end] if each else None for each in intervals] for end in (0, 1)] if any(intervals) else []


def _value(metric: str, result: Result | Point) -> Cell:
    value = result.metrics.get(metric)
    if value is None and metric in result.intervals:
        return figure(metric, result, UnitSystem()).value
    return UNDERFLOW if metric in result.underflow or (value and 0 < value < SMALLEST) else value


def _metric_rows(solved: Solved, scales: Scales) -> Iterator[_Row]:
    target, result = solved.analysis.target, solved.result
    if target and result.answer is not None:
        varied = field_measure(find_field(solved.study, solved.name, target.vary))
        yield _Row("answer", Measure(f"Answer: {varied.label}", varied.dimension), scales, result.answer)
        for end, value in zip(("low", "high"), result.answer_range or (), strict=False):
            measure = Measure(f"Answer for another stretch, {end}", varied.dimension)
            yield _Row(f"answer_range.{end}", measure, scales, value)
    for metric in figure_names(result):
        yield _Row(
            metric, metric_entry(metric), scales, _value(metric, result), result.intervals.get(metric, (None, None))
        )


def _metrics_table(rows: list[_Row]) -> Table:
    units = [
        row.scales.of(row.measure.dimension, row.value if isinstance(row.value, int | float) else 0) for row in rows
    ]
    paired = list(zip(rows, units, strict=True))
    columns = [
        Column("Figure", [row.measure.label for row in rows]),
        Column("Value", [times(row.value, own.factor) for row, (own, *_) in paired]),
        Column("Unit", [own.unit for own, *_ in units]),
    ]
    if any(row.interval[0] is not None for row in rows):
        for end, words in enumerate(ENDS):
            columns.append(Column(words, [times(row.interval[end], own.factor) for row, (own, *_) in paired]))
    if any(real for _, *real in units):
        values = [times(row.value, real[0].factor) if real else None for row, (_, *real) in paired]
        columns += [
            Column("Real value", values),
            Column("Real unit", [real[0].unit if real else "" for _, *real in units]),
        ]
    return Table("metrics", "Figures", (*columns, Column("Name", [row.key for row in rows], for_programs=True)))


def _sensitivity_table(solved: Solved) -> Table:
    slopes, intervals = solved.result.sensitivity, solved.result.sensitivity_intervals
    paths = sorted(slopes, key=lambda path: -abs(slopes[path]))
    asked = getattr(solved.analysis, "sensitivity", None) or ANSWER
    subject = "Answer" if asked == ANSWER else metric_entry(asked).label
    columns = (
        Column("Input", [find_field(solved.settled, solved.name, path).label for path in paths]),
        Column(f"{subject}: change for 1% more of the input (%)", [slopes[path] for path in paths]),
        Column("Name", paths, for_programs=True),
        *(map(Column, ENDS, _ends([intervals.get(path) for path in paths])) if intervals else ()),
    )
    return Table("sensitivity", "What matters most", columns)


def _series_table(solved: Solved, key: str, scales: Scales) -> Table:
    entry, series = series_entry(key), solved.result.series[key]
    x = buffer_measure(solved.settled, solved.name) if key == "loss_by_buffer" else entry.x
    columns = scales.columns(x, series.x) + scales.columns(entry.y, series.y, series.low, series.high)
    return Table(key, "Queue length" if solved.units.link and key == "tail" else entry.title, tuple(columns))
