"""From the plain values of a file to a `Study`, or to one clear message."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from burstline.errors import Place, StudyError, located
from burstline.kinds import ANALYSES, SOURCES
from burstline.schema.fields import Model
from burstline.schema.units import Units
from burstline.study import Study

Kind = TypeVar("Kind", bound=Model)


def parse(table: Mapping[str, Any], file: Path | None = None) -> Study:
    """Validate a whole study. The first fault raises `StudyError`."""
    with located((), file):
        sources = {n: parse_item(SOURCES[t["kind"]], t, ("sources", n)) for n, t in table.get("sources", {}).items()}
        analyses = {
            n: parse_item(ANALYSES[t["kind"]], t, ("analyses", n)) for n, t in table.get("analyses", {}).items()
        }
        units = parse_item(Units, table["units"], ("units",)) if "units" in table else None
    return Study(table.get("title", ""), sources, analyses, units, file)


def parse_item(kind: type[Kind], table: Mapping[str, Any], place: Place) -> Kind:
    """Validate one table. A fault raises `StudyError` with its place below `place`."""
    try:
        return kind.model_validate(table)
    except ValidationError as error:
        first = error.errors()[0]
        below = getattr(first.get("ctx", {}).get("error"), "place", ())
        keys = [key for key in first["loc"] if not str(key).startswith("<")]
        raise StudyError(first["msg"].removeprefix("Value error, "), (*place, *keys, *below)) from None
