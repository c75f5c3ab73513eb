"""The analysis `multiplexer`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

from pydantic import Field

from burstline.analyses.base import Context, Floor, OutputLags, Size, SizeOrUnlimited
from burstline.analyses.pole_method import solve_poles
from burstline.analyses.simulated import Simulated
from burstline.results import Result
from burstline.schema.fields import About, Whole
from burstline.views.poles import pole_views
from burstline.views.view import View

if TYPE_CHECKING:
    from burstline.study import Study

MAX_SOURCES = 1_000_000
_METHODS = {"exact": "Exact", "poles": "Poles", "simulation": "Simulation", "rare_event": "Rare-event simulation"}
_BOUNDARIES = {"exact": "Exact", "approximate": "Approximate (any size, one server)"}


class Multiplexer(Simulated):
    """Classes of independent sources share a link. Each server sends one packet a slot."""

    label: ClassVar[str] = "Multiplexer"
    notation: ClassVar[str] = "ΣD-BMAP/D/c/K"
    size_field: ClassVar[str | None] = "buffer"
    template: ClassVar[Mapping[str, Any]] = {"buffer": 50}

    kind: Literal["multiplexer"] = "multiplexer"
    classes: Annotated[
        dict[str, Annotated[Whole, Field(ge=0, le=MAX_SOURCES)]],
        About("Sources on the link", "How many independent copies of each source.", "classes", time="slots"),
    ]
    buffer: Annotated[
        SizeOrUnlimited, About("Buffer", "The whole content, with what is being sent.", "buffer", "packets")
    ]
    servers: Annotated[
        Whole, Field(ge=1, le=100_000), About("Servers", "Packets that the link sends in one slot.", "whole")
    ] = 1
    method: Annotated[
        Literal["exact", "poles", "simulation", "rare_event"],
        About("Method", "How to solve it.", "choice", choices=_METHODS),
    ] = "exact"
    terms: Annotated[
        Whole, Field(ge=1, le=10_000), About("Poles", "How many of the smallest poles to sum.", "whole", "", ("poles",))
    ] = 10
    boundary: Annotated[
        Literal["exact", "approximate"],
        About("Boundary", "How the chances of an idle server are found.", "choice", "", ("poles",), _BOUNDARIES),
    ] = "exact"
    levels: Annotated[
        list[Size] | None,
        About("Levels", "The queue lengths s at which P(queue > s) is wanted.", "wholes", "packets", ("rare_event",)),
    ] = None
    floor: Floor = 1e-15
    lags: OutputLags = 0

    def solve(self, context: Context) -> Result:
        if self.method == "poles":
            return solve_poles(self, context)
        raise NotImplementedError

    def views(self, study: "Study") -> list[View]:
        return pole_views(self)
