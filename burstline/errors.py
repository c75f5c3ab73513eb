"""The one error that wrong input raises."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from solvers.errors import ModelError

Place: TypeAlias = tuple[str | int, ...]
"""Keys and list positions from the top of the study down to one value."""


@dataclass(frozen=True)
class Fix:
    """A cure that the window can offer as one click: new values for fields of the item at fault."""

    label: str
    changes: Mapping[str, Any]


class StudyError(ValueError):
    """The input is wrong or past a limit. `message` says what is wrong and names the cure."""

    def __init__(self, message: str, place: Place = (), file: Path | None = None, fix: Fix | None = None) -> None:
        super().__init__(message, place, file, fix)
        self.message = message
        self.place = place
        self.file = file
        self.fix = fix

    def __str__(self) -> str:
        dotted = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in self.place)[1:]
        return ": ".join(str(part) for part in (self.file, dotted, self.message) if part)


@contextmanager
def located(place: Place, file: Path | None = None) -> Iterator[None]:
    """Turn a solver's refusal into a `StudyError` at `place`, and complete one that lacks its place or file."""
    try:
        yield
    except ModelError as error:
        raise StudyError(str(error), (*place, error.field) if error.field else place, file) from error
    except StudyError as error:
        absolute = error.place[:1] in (("sources",), ("analyses",))
        whole = error.place if absolute else (*place, *error.place)
        raise StudyError(error.message, whole, error.file or file, error.fix) from (error.__cause__ or error)
