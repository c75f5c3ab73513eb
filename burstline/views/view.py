"""A tab of the window and a figure of the report."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from burstline.results import Result
from burstline.views.plot import Plot

if TYPE_CHECKING:
    from burstline.analyses.base import Context


@dataclass(frozen=True)
class Option:
    """A check box above a plot."""

    key: str
    label: str
    default: bool = False


@dataclass(frozen=True)
class View:
    """`draw(context, result, chosen options)` yields ever more complete plots.

    It runs on the pool when the tab is opened, so it may solve more, and it may raise a solver's refusal.
    """

    key: str
    title: str
    draw: Callable[[Context, Result, frozenset[str]], Iterator[Plot]]
    options: tuple[Option, ...] = ()
