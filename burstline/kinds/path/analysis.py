"""The analysis `path`."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from burstline.errors import StudyError, located
from burstline.kinds.link.analysis import Counts, Link, link_named
from burstline.kinds.link.answers import FLOW_METRICS, effort_for, solved
from burstline.model.fields import About, FieldProblem
from burstline.model.link_analysis import LinkAnalysis, Reach
from burstline.model.numeric_field import NumericField
from burstline.model.study import Context, Study
from burstline.results import Result
from burstline.results.formatting import format_number, format_quantity
from burstline.results.metrics import is_loss, parts_of
from burstline.text import quoted
from solvers.links.answer import Changes, flow_metric
from solvers.links.problem import Route
from solvers.notes import Note, remark

MOST_LINKS = 16
HOP_METRICS = ("load", "loss", "mean_delay", "delay_p99")


class Path(LinkAnalysis):
    """Flows cross several links in a row, and meet each link's own traffic. The figures are end to end."""

    label: ClassVar[str] = "Path"

    kind: Literal["path"] = "path"
    links: Annotated[
        list[str], Field(min_length=1, max_length=MOST_LINKS), About("Links", "In the order of crossing.", "links")
    ]
    through: Annotated[
        Counts,
        About("Through flows", "Those that cross every link. Each link's flows include them.", "through", time="link"),
    ]

    @model_validator(mode="after")
    def _has_a_flow(self) -> Self:
        if not any(self.through.values()):
            raise FieldProblem("No flow crosses the path. Give at least one a count above 0.", "through")
        return self

    def check(self, study: Study) -> None:
        for place, name in self.analysis_uses():
            link = study.analyses[name]
            if not isinstance(link, Link):
                cure = "List its links here instead." if isinstance(link, Path) else 'Name one of the kind "link".'
                raise StudyError(f"{quoted(name)} is a {link.kind_name()}, and a path is made of links. {cure}", place)
            for flow, count in self.through.items():
                if (there := link.flows.get(flow, 0)) < count or flow not in link.flows:
                    raise StudyError(
                        f"The link {quoted(name)} has {f'only {there:,}' if there else 'none'} of {quoted(flow)}, but "
                        f"{count:,} cross the path. A link's flows include those: add them there, or lower this count.",
                        ("through", flow),
                    )

    def headline(self) -> Sequence[str]:
        return ("loss", "mean_delay", "delay_p999", "jitter")

    def solve(self, context: Context) -> Result:
        from solvers.links import routes

        route, notes = self.built(context)
        result = solved(self, context, partial(routes.solve, route, plain=self.method == "simulation"), notes)
        return result.with_notes(*self._bottleneck_note(result), first=True)

    def built(self, context: Context) -> tuple[Route, list[Note]]:
        """The path as the solvers take it, with the notes of its sources."""
        self.check(context.study)
        links, notes = [], []
        for name in self.links:
            with located(("analyses", name)):
                link, said = link_named(context.study, name).built(context)
            links.append(link)
            notes += said
        return Route(tuple(links), {flow: count for flow, count in self.through.items() if count}), notes

    def metric_names(self) -> list[str]:
        flows = (flow_metric(flow, metric) for flow in self.through for metric in FLOW_METRICS)
        hops = (f"hops.{hop + 1}.{metric}" for hop in range(len(self.links)) for metric in HOP_METRICS)
        return ["loss", "byte_loss", *FLOW_METRICS[1:], *flows, *hops]

    def reach(self, context: Context, field: NumericField) -> Reach | None:
        if field.key == "through":
            others = sum(self.through.values()) - (field.value or 0)
            first = link_named(context.study, self.links[0]).reach(context, field)
            return first and first._replace(low=0 if others else 1)
        owner = self._owner(context.study, field)
        found = owner.reach(context, field) if owner else None
        if found and field.editor == "classes":
            return found._replace(low=max(found.low, self.through.get(str(field.place[-1]), 0)))
        return found

    def helps(self, study: Study, field: NumericField, metric: str) -> bool | None:
        if field.editor == "classes":
            return False
        owner = self._owner(study, field)
        if owner is None or parts_of(metric)[0] == "hops":
            return None
        if field.key == "weight" and len(self.through) == 1 and not parts_of(metric)[0]:
            metric = flow_metric(next(iter(self.through)), metric)
        return owner.helps(study, field, metric)

    def log_changes(
        self, context: Context, neighbours: Sequence[Context], name: str, metric: str, base: Result
    ) -> Changes:
        from solvers.links.changes import log_changes

        routes = [path_named(each.study, name).built(each)[0] for each in neighbours]
        return log_changes(
            self.built(context)[0], routes, metric, base.metrics[metric], effort_for(self, context, base.work)
        )

    def bottleneck(self, result: Result) -> tuple[int, str] | None:
        """The hop, from 0, that loses most or, where no loss is known, delays most; and the metric that tells."""
        for metric in ("loss", "mean_delay"):
            values = [result.metrics.get(f"hops.{hop + 1}.{metric}", 0.0) for hop in range(len(self.links))]
            if max(values) > 0:
                return values.index(max(values)), metric
        return None

    def _bottleneck_note(self, result: Result) -> list[Note]:
        if len(self.links) == 1 or not (found := self.bottleneck(result)):
            return []
        hop, metric = found
        value = result.metrics[f"hops.{hop + 1}.{metric}"]
        harm = f"lose {format_number(value, 3)}" if is_loss(metric) else f"take {format_quantity(value, 'seconds', 3)}"
        words = f"The bottleneck is {quoted(self.links[hop])}, hop {hop + 1}: the through flows {harm} there."
        return [remark("bottleneck", words)]

    def _owner(self, study: Study, field: NumericField) -> Link | None:
        owner = study.analyses.get(str(field.place[1])) if field.place[0] == "analyses" else None
        return owner if isinstance(owner, Link) else None


def path_named(study: Study, name: str) -> Path:
    path = study.analyses[name]
    assert isinstance(path, Path)
    return path
