"""Numbers as tables spell them."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from burstline.traces.trace import LATEST, SECOND, Decimal
from solvers.arrays import Indices, Mask, Vector
from solvers.errors import ModelError

Cells: TypeAlias = NDArray[Any]
"""The bytes of each cell of a column or, where they were parsed already, its floats."""

_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_SPACED = re.compile(r"(?<=\d)[\s'’_](?=\d{3}(?!\d))")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(?![\d{mark}])") for mark in ".,"}
EXACT_IN_A_FLOAT = 2.0**50
"""Nanoseconds: 13 days. Longer times are put together from their digits."""


def plain(cell: str, decimal: Decimal) -> str | None:
    """`cell` with a decimal point and without marks between thousands, or None if it is not a number."""
    text = _SPACED.sub("", unicodedata.normalize("NFKC", cell).strip().lstrip("'=").strip('"').replace("−", "-"))
    thousands = "," if decimal == "point" else "."
    if thousands in text:
        if not _GROUPED[thousands].match(text):
            return None
        text = text.replace(thousands, "")
    text = text.replace(",", ".")
    return text if len(text) < 64 and _PLAIN.fullmatch(text) else None


def is_number(cell: str) -> bool:
    return bool(plain(cell, "point") or plain(cell, "comma"))


def decimal_marks(cells: Sequence[str]) -> list[Decimal]:
    """The decimal marks under which most of `cells` are numbers. Both fit "1,250" and "12"."""
    point, comma = (sum(plain(cell, mark) is not None for cell in cells) for mark in ("point", "comma"))
    return ["point", "comma"] if point == comma else ["point"] if point > comma else ["comma"]


def reals(cells: Cells, decimal: Decimal) -> tuple[Vector, Cells]:
    """The value of each cell, or NaN, and its plain spelling."""
    if cells.dtype.kind == "f":
        return np.where(np.isfinite(cells), cells, np.nan), cells
    try:
        if decimal == "comma" and (np.strings.find(cells, b".") >= 0).any():
            raise ValueError("These have marks between thousands.")
        spelt = np.strings.replace(cells, b",", b".") if decimal == "comma" else cells
        values = _floats(spelt)
    except ValueError:
        spelt = np.array([plain(cell.decode(errors="replace"), decimal) or "nan" for cell in cells.tolist()], "S")
        values = _floats(spelt)
    return np.where(np.isfinite(values), values, np.nan), spelt


def nanoseconds(cells: Cells, decimal: Decimal, unit: int) -> tuple[Indices, Mask]:
    """Cells that count `unit` nanoseconds each, and which of them are numbers. No digit of an epoch time is lost."""
    if unit == SECOND and decimal == "point" and (aligned := _aligned_seconds(cells)) is not None:
        return aligned, np.ones(len(cells), bool)
    values, spelt = reals(cells, decimal)
    sound = ~np.isnan(values)
    values[~sound] = 0
    if np.abs(values).max() > LATEST / unit:
        raise ModelError(f"The time {np.abs(values).max():g} is beyond 285 years. Set the option unit.", "unit")
    times = np.rint(values * unit).astype(np.int64)
    long = (np.abs(times) > EXACT_IN_A_FLOAT) & (spelt.dtype.kind == "S")
    if long.any():
        long &= (np.strings.find(spelt, b"e") < 0) & (np.strings.find(spelt, b"E") < 0)
    if long.any():
        digits: Cells = np.strings.strip(spelt[long])
        whole, _, fraction = np.strings.partition(digits, b".")
        part = np.rint(_floats(np.strings.add(b"0.", fraction)) * unit) * np.sign(values[long])
        times[long] = np.array(list(map(int, whole.tolist()))) * unit + part.astype(np.int64)
    if unit > SECOND:  # Fractions of a day seldom have the digits for an exact second.
        times = (times + SECOND // 2) // SECOND * SECOND
    return times, sound


def _aligned_seconds(cells: Cells) -> Indices | None:
    """The quick way, for cells with their digits all in the same places, as tshark writes epoch times."""
    first = re.fullmatch(rb"(\d{1,10})\.\d{1,9}", cells[0]) if cells.dtype.kind == "S" else None
    if first is None:
        return None
    point, end = first.end(1), first.end()
    characters = np.ascontiguousarray(cells).view(np.uint8).reshape(len(cells), -1)
    digits = np.delete(characters[:, :end], point, axis=1) - ord("0")  # Whatever is below "0" wraps around.
    if digits.max() > 9 or (characters[:, point] != ord(".")).any() or characters[:, end:].any():
        return None
    times = digits @ 10 ** (point + 8 - np.arange(end - 1)).astype(np.uint64)
    return times.astype(np.int64) if times.max() <= LATEST else None


def _floats(cells: Cells) -> Vector:
    return np.fromiter(map(float, cells.tolist()), float, len(cells))  # Quicker than astype.
