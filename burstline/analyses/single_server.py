"""The analysis `single_server`."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal

from burstline.analyses.base import Context, Floor, OutputLags, SizeOrUnlimited
from burstline.analyses.simulated import Simulated
from burstline.results import Result
from burstline.schema.distributions import Distribution
from burstline.schema.fields import About

_METHODS = {"exact": "Exact", "approximate": "Approximate", "simulation": "Simulation"}


class SingleServer(Simulated):
    """One source into one server with any service time. With a fixed one it is a leaky bucket."""

    label: ClassVar[str] = "One server or leaky bucket"
    notation: ClassVar[str] = "D-BMAP/G/1/K"
    size_field: ClassVar[str | None] = "buffer"
    template: ClassVar[Mapping[str, Any]] = {"service": {"kind": "fixed", "value": 3}, "buffer": 40}

    kind: Literal["single_server"] = "single_server"
    arrivals: Annotated[str, About("Arrivals", "The source that feeds the queue.", "source", time="slots")]
    service: Annotated[Distribution, About("Service time", "Slots to send one packet.", "distribution", "slots")]
    buffer: Annotated[SizeOrUnlimited, About("Buffer", "Waiting places, beside the server.", "buffer", "packets")]
    method: Annotated[
        Literal["exact", "approximate", "simulation"], About("Method", "How to solve it.", "choice", choices=_METHODS)
    ] = "exact"
    floor: Floor = 1e-15
    lags: OutputLags = 0

    def solve(self, context: Context) -> Result:
        raise NotImplementedError
