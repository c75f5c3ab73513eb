"""Real units for a study whose models count slots and packets."""

from typing import Annotated, ClassVar

from pydantic import Field

from burstline.schema.fields import About, Model, Real


class Units(Model):
    """A link rate and a packet size, or a slot length, turn slots into time and packets into bytes."""

    label: ClassVar[str] = "Real units"

    link_rate: Annotated[
        Real | None, Field(gt=0), About("Link rate", "One slot sends one packet at this rate.", "real", "bit/s")
    ] = None
    packet_bytes: Annotated[Real | None, Field(gt=0), About("Packet size", "One packet.", "real", "bytes")] = None
    slot_seconds: Annotated[
        Real | None, Field(gt=0), About("or slot length", "Give this or the link rate.", "real", "s")
    ] = None
