"""Sweeps and targets: the questions that can be put to any analysis."""

from typing import Annotated, Literal

from pydantic import Discriminator, Field, Tag

from burstline.schema.fields import Model, Real, Whole


class Range(Model):
    """Evenly spaced values, on a linear or a log scale, with both ends."""

    start: Annotated[Real, Field(alias="from")]
    to: Real
    steps: Annotated[Whole, Field(ge=1)]
    scale: Literal["linear", "log"] = "linear"


Axis = Annotated[
    Annotated[list[Real], Tag("<list>")] | Annotated[Range, Tag("<range>")],
    Discriminator(lambda value: "<range>" if isinstance(value, dict | Range) else "<list>"),
]
Sweep = dict[str, Axis]


class Target(Model):
    """The value of the field `vary` that just keeps `metric` at or below `at_most`."""

    metric: str
    at_most: Real
    vary: str
    between: tuple[Real, Real] | None = None
