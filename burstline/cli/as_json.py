"""Results as the JSON of `burstline run --json`."""

import json
from collections.abc import Mapping
from typing import Any

from burstline.model.study import FORMAT
from burstline.results import Point, Result, Series


def results_json(results: Mapping[str, Result]) -> str:
    analyses = {name: _result(result) for name, result in results.items()}
    # NumPy's scalars are the only values here that json cannot write itself.
    return json.dumps({"format": FORMAT, "analyses": analyses}, allow_nan=False, default=lambda scalar: scalar.item())


def _result(result: Result) -> dict[str, Any]:
    table = {
        "kind": result.kind,
        "method": result.method,
        **_figures(result),
        "series": {name: _series(series) for name, series in result.series.items()},
        "notes": result.notes,
    }
    if result.points:
        table["points"] = [_point(point) for point in result.points]
    if result.answer is not None:
        table |= {"answer": result.answer, "verdict": result.verdict}
    if result.answer_range:
        table["answer_range"] = result.answer_range
    if result.sensitivity:
        table["sensitivity"] = dict(result.sensitivity)
    if result.sensitivity_intervals:
        table["sensitivity_intervals"] = dict(result.sensitivity_intervals)
    if warnings := [note for note in result.notes if note.warns]:
        table["warnings"] = warnings
    return table


def _figures(solved: Result | Point) -> dict[str, Any]:
    extras = {"intervals": dict(solved.intervals), "underflow": sorted(solved.underflow)}
    return {"metrics": dict(solved.metrics)} | {name: extra for name, extra in extras.items() if extra}


def _point(point: Point) -> dict[str, Any]:
    answer = {} if point.answer is None else {"answer": point.answer}
    return {"at": dict(point.at)} | ({"error": point.error} if point.error else _figures(point) | answer)


def _series(series: Series) -> dict[str, Any]:
    columns = {"x": series.x, "y": series.y, "low": series.low, "high": series.high}
    return {name: column.tolist() for name, column in columns.items() if column is not None}
