"""Which columns of a table matter, what they hold and in what unit. Each guess is put into words."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from burstline.text import quoted, suggestion
from burstline.traces.sheet import Column
from burstline.traces.trace import Holds, ReadOptions, Unit
from solvers.errors import ModelError

_GAP = r"\b(gaps?|delta|iats?|dt|inter ?arrivals?)\b"
_TIME = (
    r"time|\b(date|datum|zeit\w*|temps|tiempo|fecha|hora|heure|epoch|stamp|ts|t|pts|dts|sec|secs|seconds|[mµun]?s)\b"
)
_SIZE = r"\b(len|length|sizes?|bytes?|octets|bits|länge|größe|longueur|taille|longitud)\b"
_COUNT = r"\b(counts?|packets|pkts|requests|events|arrivals|hits|calls|anzahl|pakete)\b"
_SERIAL = r"^(no|nr|num|number|index|id|seq|row|frame|frame (no|number))$|port"
_UNIT_WORDS: dict[Unit, str] = {
    "ms": r"\b(ms|msecs?|millis\w*)\b",
    "us": r"\b([uµμ]s|[uµμ]secs?|micros\w*)\b",
    "ns": r"\b(ns|nsecs?|nanos\w*)\b",
    "s": r"\b(s|secs?|seconds?)\b",
}
_UNIT_NAMES = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds", "days": "days"}
_EPOCHS: dict[Unit, float] = {"s": 1e9, "ms": 1e12, "us": 1e15, "ns": 1e18}
_RISING = 0.9


@dataclass(frozen=True)
class Roles:
    holds: Holds
    time: Column | None
    """The times, or the gaps."""
    amount: Column | None
    """The counts, or the sizes."""
    unit: Unit
    in_bits: bool
    notes: tuple[str, ...]


def assign(columns: Sequence[Column], options: ReadOptions) -> Roles:
    usable = [column for column in columns if column.is_numeric or column.is_dated]
    if not usable:
        raise ModelError("No column holds numbers or times. Write them without units or other text.", "file")
    chosen, sizes = _find(columns, options.column, "column"), _find(columns, options.size_column, "size_column")
    others = [column for column in usable if column is not sizes]
    holds, time, amount = _roles(others or usable, chosen, options.holds, _has_frame_types(columns))
    if holds != "counts":
        amount = sizes or amount
    if holds in ("counts", "frames") and amount is None:
        raise ModelError(
            f"No column holds {holds}. Name one with the option column, or set the option holds.", "column"
        )
    if (amount and amount.is_dated) or (holds == "gaps" and time and time.is_dated):
        raise ModelError(f"Dates cannot be read as {holds} or sizes. Check the option column.", "column")
    in_bits = options.size_unit == "bits" if options.size_unit else _named(amount, r"\bbits\b")
    unit, why = _unit(time, holds, options.unit, alone=len(columns) == 1)
    notes = [_reading(holds, time, amount, unit, in_bits)]
    if options.holds is None and not (_named(time, f"{_TIME}|{_GAP}") and holds in ("times", "gaps")):
        notes.append(f"That it holds {holds} was assumed from its values. The option holds settles it.")
    if why:
        notes.append(f"The unit was assumed{why}. The option unit settles it.")
    if holds != "counts" and amount and not sizes and not _named(amount, _SIZE):
        notes.append("Which column has the sizes was assumed. The option size_column settles it.")
    return Roles(holds, time, amount, unit, in_bits and holds != "counts", tuple(notes))


def _roles(
    usable: list[Column], chosen: Column | None, holds: Holds | None, frame_types: bool
) -> tuple[Holds, Column | None, Column | None]:
    """What the table holds, its column of times or gaps, and its column of counts or sizes."""
    clock = _clock(usable)
    if holds is None and chosen is not None:
        if _named(chosen, _GAP):
            holds = "gaps"
        elif _is_clock(chosen):
            clock = chosen
    if holds in ("times", "gaps"):
        named = _first(column for column in usable if holds == "gaps" and _named(column, _GAP))
        unsorted = _first(
            column for column in usable if holds == "gaps" and column is not clock and not column.is_whole
        )
        time = chosen or named or unsorted or clock or usable[0]
        return holds, time, _amount(usable, time, _SIZE, guess=holds == "times")
    if holds is not None and len(usable) == 1:
        clock = None
    amount = chosen if chosen and chosen is not clock else None
    amount = amount or _amount(usable, clock, _COUNT if holds == "counts" else _SIZE, guess=False)
    amount = amount or _amount(usable, clock, _COUNT, guess=holds is not None or clock is not None)
    if holds is None and clock is not None and clock.step and amount is None:
        amount = _first(column for column in usable if column is not clock and not _is_clock(column))
    holds = holds or _guess(usable, clock, amount, frame_types)
    if holds == "gaps":
        return _roles(usable, chosen or (clock if clock and clock.trend < _RISING else None), holds, frame_types)
    if holds in ("counts", "frames") and amount is None:
        amount = _first(column for column in usable if column is not clock)
    return holds, None if holds == "frames" and clock and _numbers_rows(clock) else clock, amount


def _guess(usable: list[Column], clock: Column | None, amount: Column | None, frame_types: bool) -> Holds:
    if frame_types or _named(amount, r"\bframe (sizes?|bytes|bits)\b"):
        return "frames"
    if clock is None:
        if _named(amount, _COUNT):
            return "counts"
        if any(_named(column, _GAP) for column in usable) or not usable[0].is_whole:
            return "gaps"
        raise ModelError(
            f"The whole numbers in {amount or usable[0]} do not rise, so they may be gaps, counts or frames. "
            "Say which with the option holds.",
            "holds",
        )
    if (_named(amount, _COUNT) and not _named(amount, _SIZE)) or (
        amount and clock.step and not _like_sizes(amount, clock)
    ):
        return "counts"
    # Wireshark heads its column "Time" also when it shows the time since the packet before.
    values = clock.values
    like_gaps = len(values) >= 30 and clock.trend < 0.3 and values.min() >= 0 and values.mean() < values.max() / 3
    return "gaps" if like_gaps else "times"


def _clock(usable: list[Column]) -> Column | None:
    """The column most like times: by its name, by having dates, by rising, and by not just numbering the rows."""

    def merit(column: Column) -> tuple[bool, ...]:
        return _named(column, _TIME) or column.is_dated, column.trend > _RISING, not _numbers_rows(column)

    best = max(filter(_is_clock, usable), key=merit, default=None)
    if best and not merit(best)[0] and any(_named(column, _GAP) for column in usable):
        return None
    return best


def _numbers_rows(column: Column) -> bool:
    return column.is_whole and column.step == 1 and not _named(column, _TIME)


def _like_sizes(column: Column, clock: Column) -> bool:
    """Named so, or without a name or dates and all within the sizes of Ethernet's packets."""
    if column.name or clock.is_dated:
        return _named(column, _SIZE)
    return bool(column.values.min() >= 40 and column.values.max() <= 9216)


def _is_clock(column: Column) -> bool:
    if column.is_dated or _named(column, _TIME):
        return column.is_dated or not _named(column, f"{_GAP}|{_SIZE}|{_COUNT}") or _named(column, r"^(arrival )?time$")
    shuffled_steps = column.trend > 0.5 and len(column.values) > 4 and column.step > 0  # As frames in coding order are.
    return (column.trend > _RISING or shuffled_steps) and not _named(column, f"{_GAP}|{_SIZE}|{_COUNT}|{_SERIAL}")


def _amount(usable: list[Column], time: Column | None, names: str, guess: bool) -> Column | None:
    """The column with one of these names. Failing that, if `guess`, the first one of whole numbers after the times."""
    others = [column for column in usable if column is not time and column.is_numeric]
    named = [column for column in others if _named(column, names)]
    if named or not guess:
        return min(named, key=lambda column: _named(column, r"\b(cap\w*|tcp|udp|ip|data|window)\b"), default=None)
    after = sorted(others, key=lambda column: time is not None and column.places < time.places)
    return _first(
        column
        for column in after
        if (column.is_whole or len(column.marks) == 2)
        and column.values.min() >= 0
        and not _named(column, f"{_SERIAL}|{_TIME}|{_GAP}")
        and (column.trend <= _RISING or (len(usable) == 2 and column.step != 1))
    )


def _unit(time: Column | None, holds: Holds, given: Unit | None, alone: bool) -> tuple[Unit, str]:
    """The unit of the times, and the ground for it if it is a guess."""
    if time is None or time.is_dated or given:
        return given or "s", ""
    for unit, words in _UNIT_WORDS.items():
        if _named(time, words):
            return unit, ""
    for unit, scale in _EPOCHS.items():
        if holds != "gaps" and 0.5 * scale < np.median(time.values) < 4 * scale:
            return unit, " from the size of the times, which look like counts since 1970"
    if holds != "gaps" and _like_serial_dates(time):
        return "days", " from the size of the times, which look like a spreadsheet's serial dates"
    if holds == "frames" and 4 <= time.step <= 1000:
        return "ms", f" from the step of {time.step:.4g} between frames"
    values = time.values
    if holds == "times" and alone and not time.name and time.is_whole and 100 <= len(values) > len(set(values)):
        return "ms", ", as a bare list of whole numbers with repeats is how Mahimahi writes milliseconds"
    return "s", ", as the file names none"


def _like_serial_dates(time: Column) -> bool:
    """Between 1982 and 2064, and named as dates or stepping by minutes that are no round number of milliseconds."""
    minutes = time.step * 24 * 60
    by_minutes = minutes > 0.9 and abs(minutes - round(minutes)) < 0.02 and abs(time.step - round(time.step, 3)) > 1e-5
    return 30_000 < time.values.min() < 60_000 and (by_minutes or _named(time, r"\b(date|datum|day)\b"))


def _reading(holds: Holds, time: Column | None, amount: Column | None, unit: Unit, in_bits: bool) -> str:
    parts = []
    if time:
        what = "gaps" if holds == "gaps" else "times"
        parts.append(f"{time} as {'dates and times' if time.is_dated else f'{what} in {_UNIT_NAMES[unit]}'}")
    if amount:
        sizes = f"{'frame' if holds == 'frames' else 'packet'} sizes in {'bits' if in_bits else 'bytes'}"
        parts.append(f"{amount} as {'counts per interval' if holds == 'counts' else sizes}")
    return f"Read {', and '.join(parts)}."


def _find(columns: Sequence[Column], wanted: str | int | None, field: str) -> Column | None:
    """The column with this name, or this number from 1."""
    if wanted is None:
        return None
    text = str(wanted).strip()
    found = _first(column for column in columns if column.name and column.name.casefold() == text.casefold())
    if found is None and re.fullmatch(r"[0-9]{1,6}", text):
        found = _first(column for column in columns if int(text) - 1 in column.places)
    if found is None:
        names = [column.name for column in columns if column.name]
        count = f"Columns are numbered from 1 to {columns[-1].places[-1] + 1}."
        raise ModelError(
            f"There is no column {quoted(text)}. {count} {suggestion(text, names) if names else ''}", field
        )
    if not (found.is_numeric or found.is_dated):
        raise ModelError(f"There are no numbers or times in {found}. Choose another with the option {field}.", field)
    return found


def _has_frame_types(columns: Sequence[Column]) -> bool:
    kinds = [set(column.cells) - {""} for column in columns]
    return any("I" in found and found <= {"I", "P", "B", "IDR", "b"} for found in kinds)


def _named(column: Column | None, pattern: str) -> bool:
    """Whether the name has such words, however they are joined: frame.len, time_ms, TimeMs."""
    if column is None:
        return False
    words = re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z])", " ", column.name).strip().lower()
    return bool(re.search(pattern, words))


def _first(columns: Iterable[Column]) -> Column | None:
    return next(iter(columns), None)
