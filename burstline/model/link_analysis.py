"""What an analysis in bytes and seconds offers to targets and to sensitivity."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from burstline.model.fields import About, Real, Whole
from burstline.model.numeric_field import NumericField
from burstline.model.study import Analysis, Context, Study
from burstline.results import Result
from solvers.links.answer import Changes
from solvers.notes import Note

_METHODS = {"auto": "Automatic", "simulation": "Packet by packet"}
Range = tuple[float, float]


class Reach(NamedTuple):
    """The ends of a search that was given none, and where it starts."""

    low: float
    start: float
    high: float


class LinkAnalysis(Analysis):
    method: Annotated[
        Literal["auto", "simulation"],
        About("Method", "A packet-by-packet run checks the automatic one.", "choice", choices=_METHODS, advanced=True),
    ] = "auto"
    precision: Annotated[
        Real,
        Field(ge=1e-4, lt=1),
        About("Precision", "An estimate of the loss stops at this relative half-width.", "real", advanced=True),
    ] = 0.05
    seed: Annotated[
        Whole, Field(ge=0), About("Seed", "The same seed gives the same estimates.", "whole", advanced=True)
    ] = 1
    sensitivity: Annotated[
        str | None, About("What matters most", "Show how this figure moves with each input.", "metric", advanced=True)
    ] = None

    @abstractmethod
    def metric_names(self) -> list[str]:
        """Every metric that it can give."""

    @abstractmethod
    def reach(self, context: Context, field: NumericField) -> Reach | None:
        """None for a field that needs `between`."""

    @abstractmethod
    def helps(self, study: Study, field: NumericField, metric: str) -> bool | None:
        """Whether raising `field` lowers `metric`, if that is known without solving."""

    @abstractmethod
    def log_changes(
        self, context: Context, neighbours: Sequence[Context], name: str, metric: str, base: Result
    ) -> Changes:
        """From the metric of `base` to that of each neighbour, whose analysis `name` has one input nudged."""

    def first_figure(self, context: Context) -> Result | None:
        """An approximate result within some milliseconds, if there is one."""
        return None

    def answer_range(
        self, context: Context, field: NumericField, loss: float, answer_in: Callable[[Context], float | None]
    ) -> tuple[Range | None, Sequence[Note]]:
        """Where `field`, which stands at a target's answer, may lie for another stretch of the measured traffic.

        `loss` is the target's lowest limit on a loss, or 0.
        """
        return None, ()
