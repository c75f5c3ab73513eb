"""Names of files and sheets made from users' text."""

from __future__ import annotations

import re

_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)", re.IGNORECASE)
_LONGEST_STEM = 48  # Characters of up to four bytes, well inside a file system's 255.


def file_stem(text: str) -> str:
    """Letters, digits, - and _ alone, so that the name stays in its folder on every system."""
    stem = re.sub(r"[^\w-]+", "_", text).strip("_-")[:_LONGEST_STEM] or "untitled"
    return f"{stem}_" if _DEVICES.fullmatch(stem) else stem


class UniqueNames:
    """Hands out names that differ even where letter case does not count."""

    def __init__(self, longest: int = 240) -> None:
        self._longest = longest
        self._taken: set[str] = set()

    def claim(self, wanted: str) -> str:
        name, number = wanted[: self._longest], 1
        while name.casefold() in self._taken:
            number += 1
            suffix = f"_{number}"
            name = wanted[: self._longest - len(suffix)] + suffix
        self._taken.add(name.casefold())
        return name
