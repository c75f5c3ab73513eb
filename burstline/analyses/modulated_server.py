"""The analysis `modulated_server`."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from burstline.analyses.base import Context
from burstline.analyses.simulated import Simulated
from burstline.results import Result
from burstline.schema.fields import About, Real, Whole
from solvers.limits import MAX_BUFFER

_METHODS = {
    "exact": "Exact",
    "fast_service": "Fast service (low load)",
    "fast_arrivals": "Fast arrivals (high load)",
    "simulation": "Simulation",
}


class ModulatedServer(Simulated):
    """A link whose speed varies, in continuous time: both the arrivals and the service are modulated."""

    label: ClassVar[str] = "Link of varying speed"
    notation: ClassVar[str] = "MAP/MAP/1/N"
    size_field: ClassVar[str | None] = "capacity"
    headline: ClassVar[tuple[str, ...]] = ("loss", "load", "utilisation", "mean_delay", "delay_p999")
    template: ClassVar[Mapping[str, Any]] = {"capacity": 40}

    kind: Literal["modulated_server"] = "modulated_server"
    arrivals: Annotated[str, About("Arrivals", "The source that feeds the queue.", "source", time="continuous")]
    service: Annotated[
        str, About("Service", "Each of its events sends a packet, if there is one.", "source", time="continuous")
    ]
    capacity: Annotated[
        Whole,
        Field(ge=1, le=MAX_BUFFER),
        About("Capacity", "The whole content, with what is being sent.", "whole", "packets"),
    ]
    load: Annotated[
        Real | None,
        Field(ge=1e-30, le=1e30),
        About("Load", "If given, the arrival rates are scaled to reach it. The phase changes stay.", "real"),
    ] = None
    method: Annotated[
        Literal["exact", "fast_service", "fast_arrivals", "simulation"],
        About("Method", "How to solve it.", "choice", choices=_METHODS),
    ] = "exact"
    tolerance: Annotated[
        Real,
        Field(gt=0, le=0.5),
        About(
            "Region tolerance", "The relative error that marks the ends of the middle region.", "real", advanced=True
        ),
    ] = 0.01

    def solve(self, context: Context) -> Result:
        raise NotImplementedError
