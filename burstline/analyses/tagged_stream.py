"""The analysis `tagged_stream`."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from burstline.analyses.base import Context, OutputLags
from burstline.analyses.simulated import Simulated
from burstline.results import Result
from burstline.schema.distributions import MAX_VALUE
from burstline.schema.fields import About, Whole
from solvers.limits import MAX_BUFFER

_METHODS = {"exact": "Exact", "simulation": "Simulation"}


class TaggedStream(Simulated):
    """What background traffic does to the loss, delay and jitter of one stream."""

    label: ClassVar[str] = "One stream among others"
    notation: ClassVar[str] = "D-MAP + D-BMAP/D/1/K"
    size_field: ClassVar[str | None] = "buffer"
    headline: ClassVar[tuple[str, ...]] = ("loss", "background_loss", "load", "mean_delay", "delay_p999")
    template: ClassVar[Mapping[str, Any]] = {"service_slots": 2, "buffer": 20}

    kind: Literal["tagged_stream"] = "tagged_stream"
    tagged: Annotated[str, About("Your stream", "The stream to follow. It has no batches.", "source", time="slots")]
    background: Annotated[str, About("Background", "All the other traffic.", "source", time="slots")]
    service_slots: Annotated[
        Whole, Field(ge=1, le=MAX_VALUE), About("Service time", "Slots to send one packet.", "whole", "slots")
    ]
    buffer: Annotated[
        Whole, Field(ge=1, le=MAX_BUFFER), About("Buffer", "Waiting places, beside the server.", "whole", "packets")
    ]
    method: Annotated[
        Literal["exact", "simulation"], About("Method", "How to solve it.", "choice", choices=_METHODS)
    ] = "exact"
    lags: OutputLags = 0

    def solve(self, context: Context) -> Result:
        raise NotImplementedError
