"""The fields and the solving that all simulated analyses share."""

from typing import Annotated

from pydantic import Field

from burstline.analyses.base import Analysis, Context
from burstline.results import Result
from burstline.schema.fields import About, Real, Whole
from solvers.simulation.models import Queue

_RANDOM = ("simulation", "rare_event")


class Simulated(Analysis):
    """An analysis that offers `method = "simulation"`."""

    seed: Annotated[Whole, Field(ge=0), About("Seed", "The same seed gives the same run.", "whole", "", _RANDOM)] = 1
    slots: Annotated[
        Whole | None,
        Field(ge=1),
        About("Run length", "Stop after this many slots (events, in continuous time).", "whole", "slots", _RANDOM),
    ] = None
    precision: Annotated[
        Real | None,
        Field(gt=0, lt=1),
        About("Precision", "Stop when the 95% interval is this narrow, relative to the value.", "real", "", _RANDOM),
    ] = None

    def simulate(self, context: Context, queue: Queue) -> Result:
        """Estimate the figures of `queue`, with 95% intervals."""
        raise NotImplementedError
