"""The analysis `link`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from burstline.errors import Place, StudyError, located
from burstline.kinds.link import seeking
from burstline.kinds.link.answers import FLOW_METRICS, as_result, effort_for, solved
from burstline.kinds.link.queues import BUFFER, LARGEST_SIZE, MOST_QUEUES, Buffer, LinkQueue, built_queue, check_queues
from burstline.model.fields import About, FieldProblem, Whole, quantity
from burstline.model.link_analysis import LinkAnalysis, Range, Reach
from burstline.model.numeric_field import NumericField
from burstline.model.quantities import Quantity
from burstline.model.study import Context, Study
from burstline.results import Result
from burstline.results.formatting import format_quantity
from burstline.text import quoted
from solvers.errors import ModelError
from solvers.links import ranges
from solvers.links.answer import Changes, flow_metric
from solvers.links.problem import Link as Problem
from solvers.links.problem import Queue, Traffic
from solvers.notes import Note

Counts = dict[str, Annotated[Whole, Field(ge=0, le=10_000_000)]]
_METRICS = ("loss", "byte_loss", "load", "utilisation", "mean_queue_length", *FLOW_METRICS[1:])
_RATE = About("Rate", "How fast the link sends.", "quantity", dimensions=("bit/s",))
_LATENCY = About("Latency", "Added to every delay.", "quantity", dimensions=("seconds",), advanced=True)
_BUCKET = About(
    "Token bucket",
    "Its size. With a buffer of 0 the link is a policer, and otherwise a shaper.",
    "quantity",
    dimensions=("bytes",),
    advanced=True,
)


class Link(LinkAnalysis):
    """Flows share a link of a given rate. A packet that does not fit in the buffer is dropped."""

    label: ClassVar[str] = "Link"
    pace: ClassVar[str] = "rate"
    template: ClassVar[Mapping[str, Any]] = {"rate": "100 Mbit/s", "buffer": "1 MB"}

    kind: Literal["link"] = "link"
    rate: Annotated[Quantity, quantity(_RATE, 1e-3, 1e15), _RATE]
    buffer: Annotated[Buffer | None, quantity(BUFFER, most=LARGEST_SIZE), BUFFER] = None
    flows: Annotated[Counts, About("Flows", "How many independent copies of each source.", "flows", time="link")]
    queues: Annotated[
        list[LinkQueue] | None,
        Field(min_length=1, max_length=MOST_QUEUES),
        About("Queues", "Each with its flows and buffer: by priority, or by weight.", "queues", instead_of="buffer"),
    ] = None
    latency: Annotated[Quantity, quantity(_LATENCY, most=1e6), _LATENCY] = Quantity(0.0, "seconds", "0 ms")
    bucket: Annotated[Quantity, quantity(_BUCKET, most=LARGEST_SIZE), _BUCKET] = Quantity(0.0, "bytes", "0 B")

    @model_validator(mode="after")
    def _has_flows_and_room(self) -> Self:
        if not any(self.flows.values()):
            raise FieldProblem("There is no flow on the link. Give at least one a count above 0.", "flows")
        if self.queues is None and self.buffer is None:
            raise FieldProblem(f'This is missing. Add buffer = "1 MB". {BUFFER.help}', "buffer")
        if self.queues is not None:
            if self.buffer is not None:
                raise FieldProblem("Each of the queues has its own buffer. Remove this one, or the queues.", "buffer")
            check_queues(self.queues, self.flows)
        return self

    @property
    def is_policer(self) -> bool:
        """Whether nothing ever waits."""
        return isinstance(self.buffer, Quantity) and not self.buffer.value and bool(self.bucket.value)

    def headline(self) -> Sequence[str]:
        seeks_buffer = self.target is not None and self.target.vary == "buffer"
        return ("loss", "byte_loss", "load") if self.is_policer and not seeks_buffer else super().headline()

    def solve(self, context: Context) -> Result:
        from solvers.links import auto  # Slotted studies start sooner without the solvers of links.

        link, notes = self.built(context)
        if context.publish and (first := self.first_figure(context)):
            context.publish(first)
        return solved(self, context, partial(auto.solve, link, plain=self.method == "simulation"), notes)

    def problem(self, context: Context) -> Problem:
        """The link as the solvers take it."""
        return self.built(context)[0]

    def built(self, context: Context) -> tuple[Problem, list[Note]]:
        """The same, with the notes of its sources."""
        link, notes = self._unchecked(context)
        for (place, _), queue in zip(self._used_queues(), link.queues, strict=True):
            _require_room(link, queue, place)
        return link, notes

    def first_figure(self, context: Context) -> Result | None:
        if self.method != "auto" or any(context.study.sources[name].reads_files for name in self.flows):
            return None
        from solvers.links.approximate import first_figure

        link, notes = self.built(context)
        if len(link.queues) > 1:
            return None
        try:
            return as_result(self, first_figure(link, brief=context.brief, recall=True), notes)
        except ModelError:  # The solve itself will say why.
            return None

    def metric_names(self) -> list[str]:
        return [*_METRICS, *(flow_metric(flow, metric) for flow in self.flows for metric in FLOW_METRICS)]

    def reach(self, context: Context, field: NumericField) -> Reach | None:
        if field.place[0] == "sources":
            return None
        return seeking.reach(self._unchecked(context)[0], field, self._flows_behind(field))

    def helps(self, study: Study, field: NumericField, metric: str) -> bool | None:
        return None if field.place[0] == "sources" else seeking.helps(field, metric, self._flows_behind(field))

    def log_changes(
        self, context: Context, neighbours: Sequence[Context], name: str, metric: str, base: Result
    ) -> Changes:
        from solvers.links.changes import log_changes

        links = [link_named(each.study, name).problem(each) for each in neighbours]
        return log_changes(
            self.problem(context), links, metric, base.metrics[metric], effort_for(self, context, base.work)
        )

    def answer_range(
        self, context: Context, field: NumericField, loss: float, answer_in: Callable[[Context], float | None]
    ) -> tuple[Range | None, Sequence[Note]]:
        link = self.problem(context)
        if not link.measured:
            return None, ()

        def answer_of(other: Problem) -> float | None:
            return answer_in(replace(context, stand_ins={trace.name: trace for trace in other.measured}))

        found, notes = ranges.answer_range(link, answer_of, field.value or 0, seeking.varied(field))
        return found, [*ranges.unconfirmed_limit(link, loss), *notes]

    def _unchecked(self, context: Context) -> tuple[Problem, list[Note]]:
        flows: list[Traffic] = []
        notes: list[Note] = []
        for name, count in self.flows.items():
            if count and name in context.stand_ins:
                flows.append(replace(context.stand_ins[name], count=count))
            elif count:
                with located(("sources", name), context.study.file):
                    flow, said = context.study.sources[name].on_link(context.study.folder, name, count)
                flows.append(flow)
                notes += (note.reworded(f"{name}: {note}") for note in said) if len(self.flows) > 1 else said
        rate = self.rate.value / 8
        queues = tuple(
            built_queue([name for name in queue.flows if self.flows[name]], queue.buffer, rate, queue.weight)
            for _, queue in self._used_queues()
        )
        return Problem(rate, tuple(flows), queues, self.bucket.value, self.latency.value), notes

    def _used_queues(self) -> list[tuple[Place, LinkQueue]]:
        """Those that have traffic, each with the place of its buffer."""
        if self.queues is None:
            return [(("buffer",), LinkQueue.model_construct(flows=list(self.flows), buffer=self.buffer))]
        used = (each for each in enumerate(self.queues) if any(self.flows[name] for name in each[1].flows))
        return [(("queues", index, "buffer"), queue) for index, queue in used]

    def _flows_behind(self, field: NumericField) -> tuple[str, ...]:
        if self.queues and field.place[2] == "queues":
            return tuple(self.queues[int(field.place[3])].flows)
        return tuple(self.flows)


def link_named(study: Study, name: str) -> Link:
    link = study.analyses[name]
    assert isinstance(link, Link)
    return link


def _require_room(link: Problem, queue: Queue, place: Place) -> None:
    if queue.packets == 0:
        raise StudyError('The packet being sent counts, so give at least "1 packet". A policer has "0 B".', place)
    flow = max((flow for flow in link.flows if flow.name in queue.flows), key=lambda flow: flow.largest)
    if queue.buffer + link.bucket < flow.largest:
        room, packet = (format_quantity(size, "bytes", 6) for size in (queue.buffer + link.bucket, flow.largest))
        raise StudyError(
            f"The buffer{' and the bucket together hold' if link.bucket else ' holds'} {room}, less than one packet "
            f"of {quoted(flow.name)}, so every such packet would be lost. Make it at least {packet}.",
            place,
        )
