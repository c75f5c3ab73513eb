"""Results as tables for a terminal."""

import sys
from collections.abc import Collection, Iterable, Sequence

from rich import box
from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from burstline.model.fieldpaths import find_field
from burstline.model.study import Analysis, Study
from burstline.model.study_units import units_for
from burstline.model.variants import format_setting, leading_metrics
from burstline.results import Point, Result
from burstline.results.formatting import figure, figure_names, notes_of
from burstline.results.metrics import metric_entry, parts_of
from burstline.results.units import UnitSystem
from burstline.solving.sweeps import describe_place
from burstline.text import printable
from burstline.views.side_tables import Cell, SideTable, plain_tables
from burstline.views.solved import Solved

_WIDTH_WHEN_PIPED = 160


def print_title(study: Study) -> None:
    if study.title:
        _console().print(_plain(study.title, "bold"), end="\n\n")


def print_result(study: Study, name: str, result: Result, said: Collection[str] = ()) -> None:
    """`said` are the codes of notes that need no repeating."""
    analysis, units, console = study.analyses[name], units_for(study, name), _console()
    about = ", ".join(filter(None, (analysis.label, analysis.notation, result.method.replace("_", " "))))
    console.print(_plain(name, "bold cyan") + _plain(f"  {about}", "dim"))
    if result.verdict:
        console.print(Padding.indent(_plain(result.verdict, "bold green"), 2))
    if result.answer_range and analysis.target:
        field = find_field(study, name, analysis.target.vary)
        low, high = (format_setting(field, end, 2) for end in result.answer_range)
        console.print(Padding.indent(_plain(f"For another stretch of the same traffic: {low} to {high}."), 2))
    if result.metrics:
        console.print(_metrics_table(analysis, result, units))
        for table in plain_tables(Solved(study, name, result)):
            if len(table.rows) > 1:
                console.print(_side_table(table))
    if result.sensitivity:
        console.print(_sensitivity_table(study, name, result))
    if result.points:
        console.print(_points_table(study, name, result.points, units))
    for note in notes_of(result, units):
        if note.code not in said:
            words = _plain(f"Warning: {note}", "yellow") if note.warns else _plain(note, "italic")
            console.print(Padding.indent(words, 2))
    for point in result.points:
        if point.error:
            console.print(
                Padding.indent(_plain(f"At {describe_place(study, name, point.at)}: {point.error}", "italic"), 2)
            )
    console.print()


def _console() -> Console:
    return Console(width=None if sys.stdout.isatty() else _WIDTH_WHEN_PIPED, highlight=False)


def _plain(words: str, style: str = "") -> Text:
    """Text that rich will not read as markup."""
    return Text(printable(words), style)


def _table(columns: Iterable[tuple[str, bool]], rows: Iterable[Sequence[str]]) -> Table:
    """`columns` gives each heading, and whether it stands over numbers."""
    table = Table(box=box.SIMPLE_HEAD)
    for heading, numeric in columns:
        table.add_column(_plain(heading), justify="right" if numeric else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(_plain, row))
    return table


def _metrics_table(analysis: Analysis, result: Result, units: UnitSystem) -> Table:
    held = [metric for metric in figure_names(result) if not parts_of(metric)[0]]
    first = [metric for metric in analysis.headline() if metric in held]
    figures = [
        figure(metric, result, units, digits=4 if units.link else 6) for metric in dict.fromkeys([*first, *held])
    ]
    columns = {
        ("Figure", False): [item.label for item in figures],
        ("Value", True): [item.value for item in figures],
        ("Unit", False): [item.unit for item in figures],
        ("In real units", False): [item.real for item in figures],
        ("95% interval", False): [item.interval for item in figures],
    }
    filled = {column: cells for column, cells in columns.items() if any(cells)}
    return _table(filled, zip(*filled.values(), strict=True))


def _side_table(table: SideTable) -> Table:
    rows = ([name, *map(Cell.text, cells, table.columns)] for name, cells in table.rows)
    return _table([(table.heading, False), *((column.label, True) for column in table.columns)], rows)


def _sensitivity_table(study: Study, name: str, result: Result) -> Table:
    ranked = sorted(result.sensitivity.items(), key=lambda item: -abs(item[1]))
    columns = [("1% more of", False), (f"moves {getattr(study.analyses[name], 'sensitivity', '')} by", True)]
    rows = [[find_field(study, name, path).label, f"{slope:+.3g}%"] for path, slope in ranked]
    if result.sensitivity_intervals:
        columns.append(("95% interval", False))
        for row, (path, _) in zip(rows, ranked, strict=True):
            row.append(" to ".join(f"{end:+.3g}%" for end in result.sensitivity_intervals.get(path, ())))
    return _table(columns, rows)


def _points_table(study: Study, name: str, points: Sequence[Point], units: UnitSystem) -> Table:
    analysis = study.analyses[name]
    present = dict.fromkeys(metric for point in points for metric in figure_names(point))
    metrics = [metric for metric in leading_metrics(analysis) if metric in present] or list(present)[:4]
    paths = [*points[0].at, *([analysis.target.vary] if analysis.target and analysis.target.each_point else [])]
    fields = [find_field(study, name, path) for path in paths]

    def cell(point: Point, metric: str) -> str:
        if metric not in figure_names(point):
            return "failed" if point.error else ""
        shown = figure(metric, point, units)
        value = f"{shown.value} {shown.unit}" if units.is_physical(metric_entry(metric).dimension) else shown.value
        asides = "; ".join(filter(None, (shown.real, shown.interval)))
        return f"{value} ({asides})" if asides else value

    def row(point: Point) -> list[str]:
        settings = zip(fields, (*point.at.values(), point.answer), strict=False)
        places = ["" if value is None else format_setting(field, value, 6) for field, value in settings]
        return [*places, *(cell(point, metric) for metric in metrics)]

    entries = map(metric_entry, metrics)
    labels = (entry.label if units.is_physical(entry.dimension) else units.heading(entry) for entry in entries)
    return _table(((heading, True) for heading in (*paths, *labels)), map(row, points))
