"""Rates, sizes and times as people type them: "250 Mbit/s", "1,5 MB", "100 ms"."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from typing import Any

from burstline.results.formatting import format_quantity
from burstline.results.metrics import Dimension
from burstline.text import quoted

_LONGEST = 80
_NAMES: dict[Dimension, tuple[str, str]] = {
    "bit/s": ("a rate", "10 Mbit/s"),
    "bytes": ("a size", "64 kB"),
    "seconds": ("a time", "20 ms"),
    "packets": ("a number of packets", "100 packets"),
    "": ("a plain number", "1e-6"),
}
_PLAIN_UNITS: dict[Dimension, str] = {"bit/s": "bit/s", "bytes": "B", "seconds": "s", "packets": "packets", "": ""}
_PREFIXES = {"": 1} | {
    letter + binary: base**power for power, letter in enumerate("kmgt", 1) for binary, base in (("", 1000), ("i", 1024))
}
_SPELT = {"kilo": "k", "mega": "m", "giga": "g", "tera": "t"}
_SECOND = "(s|secs?|seconds?)"
_TIMES = {
    _SECOND: "1",
    f"(m|milli){_SECOND}": "1e-3",
    f"(u|μ|micro){_SECOND}": "1e-6",
    f"(n|nano){_SECOND}": "1e-9",
    "mins?|minutes?": "60",
    "h|hours?": "3600",
}
_TYPED = re.compile(r"([-+]?)([0-9.,][0-9.,' _]*?)((?:e[-+]?[0-9]+)?) ?((?:[^\W\d_]|%)\D*)?", re.IGNORECASE)
_DATA = re.compile(
    r"(?P<prefix>kilo|mega|giga|tera|[kmgt]i?)?(?:(?P<what>bits?|bytes?|octets?|b)(?P<per>(?:/|p|per)(?:s|sec|second))?)?",
    re.IGNORECASE,
)


class QuantityError(ValueError):
    """The message says what could not be read, and how to write it."""


class Ambiguous(QuantityError):
    """It can be read in two ways."""


@dataclass(frozen=True)
class Quantity:
    value: float
    """In bit/s, bytes, seconds or packets."""
    dimension: Dimension
    typed: str | float
    """As the user wrote it, which is what a file keeps."""

    def __str__(self) -> str:
        return format_quantity(self.value, self.dimension, 6)


def read(typed: Any, dimensions: Sequence[Dimension]) -> Quantity:
    """A number with a unit of one of `dimensions`. A bare number is in the plain unit of the first."""
    if isinstance(typed, Quantity):
        typed = typed.typed
    if isinstance(typed, bool) or not isinstance(typed, str | int | float):
        raise QuantityError(f"This must be {wanted(dimensions)}.")
    amount, dimension = _parsed(typed, tuple(dimensions)) if isinstance(typed, str) else (Decimal(typed), dimensions[0])
    value = float(amount) + 0.0
    if not math.isfinite(value) or (amount and not value):
        raise QuantityError(f"This is beyond the range of numbers. Give {wanted(dimensions)}.")
    if value < 0:
        raise QuantityError(f"This cannot be negative. Give {wanted(dimensions)}.")
    if dimension == "packets" and not value.is_integer():
        raise QuantityError(f"{quoted(str(typed))} is not a whole number of packets. Round it.")
    return Quantity(value, dimension, typed)


def exactly(value: float, dimension: Dimension) -> str:
    """Text that reads back as this very value."""
    return f"{value:.16e} {_PLAIN_UNITS[dimension]}".rstrip()


def wanted(dimensions: Sequence[Dimension]) -> str:
    """What a field takes, with an example of each."""
    return ", or ".join('{}, such as "{}"'.format(*_NAMES[dimension]) for dimension in dimensions)


@lru_cache(maxsize=4096)
def _parsed(typed: str, dimensions: tuple[Dimension, ...]) -> tuple[Decimal, Dimension]:
    """The whole study is read again after every edit."""
    text = " ".join(unicodedata.normalize("NFKC", typed[: _LONGEST + 1]).replace("−", "-").replace("’", "'").split())
    match = _TYPED.fullmatch(text) if len(typed) <= _LONGEST else None
    unit = (match[4] or "").replace(" ", "") if match else ""
    digits = _digits(match[2].rstrip(), unit, typed) if match else None
    if not match or digits is None or len(match[3]) > 5:
        raise QuantityError(f"{quoted(typed)} cannot be read. Give {wanted(dimensions)}.")
    scale, dimension = _unit(unit, dimensions, typed)
    if dimension not in dimensions:
        raise QuantityError(f"{quoted(typed)} is {_NAMES[dimension][0]}, but this must be {wanted(dimensions)}.")
    return Decimal(match[1] + digits + match[3]) * scale, dimension


def _digits(number: str, unit: str, typed: str) -> str | None:
    """The number with a decimal point and no marks for thousands. None if it is no number."""
    doubtful = re.fullmatch(r"([1-9][0-9]{0,2})([.,])([0-9]{3})", number)
    # Nobody means a byte and a half, so there a point too may mark thousands.
    counted = re.fullmatch("B|(?i:bytes?|packets?)", unit)
    if doubtful and (doubtful[2] == "," or counted):
        whole, _, part = doubtful.groups()
        small = f"{whole}.{part}".rstrip("0").rstrip(".") + ("0" if counted and part[-1] != "0" else "")
        after = f" {unit}".rstrip()
        raise Ambiguous(
            f"{quoted(typed)} is ambiguous: the {'comma' if doubtful[2] == ',' else 'point'} may mark thousands or "
            f'decimals. Write "{whole}{part}{after}" or "{small}{after}".'
        )
    if re.fullmatch(r"[0-9]+([.,][0-9]*)?|[.,][0-9]+", number):
        return number.replace(",", ".")
    grouped = re.fullmatch(r"([1-9][0-9]{0,2}([.,' _])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)[.,]([0-9]+))?", number)
    return f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}" if grouped else None


def _unit(unit: str, dimensions: Sequence[Dimension], typed: str) -> tuple[Decimal, Dimension]:
    if not unit:
        return Decimal(1), dimensions[0]
    if unit == "%":
        return Decimal("0.01"), ""
    if re.fullmatch("p|pkts?|packets?", unit.lower()):
        return Decimal(1), "packets"
    for pattern, seconds in _TIMES.items():
        if re.fullmatch(pattern, unit.lower()):
            return Decimal(seconds), "seconds"
    data = _DATA.fullmatch(unit)
    prefix = (data["prefix"] or "").lower() if data else ""
    scale = _PREFIXES.get(_SPELT.get(prefix, prefix))
    # Where a time will do, a lone "m" may be milliseconds or minutes as well as megabytes.
    if not data or not scale or (unit == "m" and "seconds" in dimensions):
        raise QuantityError(f"{quoted(typed)} has no unit that is known here. Give {wanted(dimensions)}.")
    what = data["what"] or ""
    in_bytes = what == "B" or what.lower().startswith(("byte", "octet"))
    if data["per"] == "PS" and what == "B":
        raise Ambiguous(f'{quoted(typed)} is ambiguous: bits or bytes? Write it like "10 Mbit/s" or "10 MB/s".')
    if data["per"] or (not in_bytes and "bytes" not in dimensions):
        return Decimal(scale * (8 if in_bytes else 1)), "bit/s"
    if what == "b":
        raise Ambiguous(f'{quoted(typed)} is ambiguous: bits or bytes? Write it like "64 kB" or "64 kbit".')
    return Decimal(scale) / (1 if in_bytes or not what else 8), "bytes"
