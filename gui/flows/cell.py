"""What the table of flows shows, as plain values. No Qt."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Column:
    key: str
    label: str
    help: str = ""


@dataclass(frozen=True)
class Cell:
    shown: str = ""
    """How the value was read."""
    typed: str = ""
    """What the study holds, and the cell's editor starts from."""
    tip: str = field(default="", compare=False)
    """Read when it is wanted, so a new one is no reason to paint."""
    fault: str = ""
    editable: bool = True
    faint: bool = False
    """A default, or a figure that follows from others."""
    answered: bool = False
    """A target chooses this value, so the results are for another."""
    choices: Mapping[str, str] | None = None
    share: float | None = None
    """Drawn as a bar."""
