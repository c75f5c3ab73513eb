"""From a link in the study to the cells of its table. No Qt."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from burstline.errors import Place, StudyError
from burstline.model.fields import FieldSpec
from burstline.results.formatting import format_number, format_quantity
from gui.document import flow_edits, mentions, quantity_text, queue_edits
from gui.document.flow_edits import COUNT, NAME, QUEUE
from gui.document.item_kinds import FLOW_KIND, form_fields, kind_at
from gui.document.tables import Table, table_at, value_at
from gui.document.target_choice import TargetChoice
from gui.document.typed_numbers import as_text, is_number
from gui.flows.cell import Cell, Column
from gui.flows.figures import Sending

SHARE = "share"
MOST_COPIES = 10_000_000
SPECS = {spec.name: spec for spec in form_fields(FLOW_KIND)}
_MEAN, _PEAK, _PACKET = "mean_rate", "peak_rate", "packet"
_OWN_FORM = "Press Enter, or double-click, for its own form."


@dataclass(frozen=True)
class Contents:
    """`sendings` are the figures of the sources that are no plain flows, as far as they are known."""

    table: Table
    link: str
    fault_at: Callable[[Place], StudyError | None]
    choice_at: Callable[[Place], TargetChoice | None]
    sendings: Mapping[str, Sending]
    detailed: bool = False
    """Whether to show the fields that all flows leave at their default."""

    @cached_property
    def names(self) -> list[str]:
        return flow_edits.flows_of(self.table, self.link)

    @cached_property
    def columns(self) -> list[Column]:
        fields = [
            Column(spec.name, spec.about.label.removesuffix(" rate"), spec.about.help)
            for spec in SPECS.values()
            if spec.default is None or self.detailed or any(spec.name in self._source(name) for name in self.names)
        ]
        return [
            Column(NAME, "Name", "Each row is a source of the study."),
            Column(COUNT, "Count", "How many independent copies of this flow."),
            *fields,
            *([Column(QUEUE, "Queue", "The queue that its packets wait in.")] if self._queues else []),
            Column(SHARE, "Share", "Its part of the load: count × mean rate, over that of all flows."),
        ]

    @cached_property
    def rows(self) -> list[list[Cell]]:
        """With an empty one at the end, to type a new flow in."""
        invitation = Cell("New flow…", tip="Type a name here, or paste rows from a spreadsheet.", faint=True)
        last = [
            Cell(editable=column.key in (COUNT, *SPECS) and not self._choices(column.key)) for column in self.columns
        ]
        return [
            *([self._cell(name, column.key) for column in self.columns] for name in self.names),
            [invitation, *last[1:]],
        ]

    @property
    def totals(self) -> str:
        """The sums that an engineer would otherwise do by hand."""
        if self._offered is None:
            return ""
        words = f"Together {format_quantity(self._offered, 'bit/s')}"
        place = ("analyses", self.link, "rate")
        rate = quantity_text.quantity_of(value_at(self.table, place), ["bit/s"])
        choice = self.choice_at(place)
        if rate and rate.value and (choice is None or choice.agrees):  # Else the results are for another rate.
            words += f", which is {_percent(self._offered / rate.value)} of the link"
        peaks = [self._peak(name) for name in self.names]
        at_once = sum(self._count(name) * (peak or 0) for name, peak in zip(self.names, peaks, strict=True))
        if None not in peaks and at_once > self._offered:
            words += f". All peaks at once: {format_quantity(at_once, 'bit/s')}"
        return f"{words}."

    def place_of(self, name: str, column: str) -> Place | None:
        """The number in a cell, which a sweep could vary."""
        if column == COUNT:
            return ("analyses", self.link, "flows", name)
        has_number = column in SPECS and SPECS[column].about.dimensions and column in self._source(name)
        return ("sources", name, column) if has_number and name in self._plain else None

    def reading(self, name: str | None, column: str, text: str) -> str:
        """How `text` would be read in a cell, or what is wrong with it."""
        spec = SPECS.get(column)
        if spec is None or not text.strip():
            return spec.about.help if spec else next(each.help for each in self.columns if each.key == column)
        return _read_as(column, text, quantity_text.text_of(self._source(name or "").get(FLOW_KIND.pace)))

    def shared_with(self, name: str) -> str:
        others = [user for user in mentions.naming(self.table, ("sources", name)) if user != self.link]
        return f"{name} is also in {', '.join(others)}: all but its count change there too." if others else ""

    @cached_property
    def _queues(self) -> list[Table]:
        return queue_edits.queues_of(self.table, self.link)

    @cached_property
    def _offered(self) -> float | None:
        means = [self._mean(name) for name in self.names]
        if None in means or not all(is_number(self._written_count(name)) for name in self.names):
            return None
        return sum(self._count(name) * (mean or 0) for name, mean in zip(self.names, means, strict=True)) or None

    @cached_property
    def _plain(self) -> set[str]:
        return {name for name in self._sources if flow_edits.is_plain_flow(self.table, name)}

    @cached_property
    def _sources(self) -> dict[str, Table]:
        return {name: table_at(self.table, ("sources", name)) for name in self.names}

    @cached_property
    def _faults(self) -> dict[str, StudyError | None]:
        return {name: self.fault_at(("sources", name)) for name in self.names}

    def _source(self, name: str) -> Table:
        return self._sources.get(name, {})

    def _written_count(self, name: str) -> object:
        return value_at(self.table, ("analyses", self.link, "flows", name))

    def _count(self, name: str) -> float:
        count = self._written_count(name)
        return max(count, 0) if isinstance(count, int | float) and is_number(count) else 0

    def _rate(self, name: str, key: str) -> float | None:
        found = quantity_text.quantity_of(self._source(name).get(key), ["bit/s"])
        return found.value if found else None

    def _mean(self, name: str) -> float | None:
        if name in self._plain:
            return self._rate(name, _MEAN)
        return self.sendings[name].mean if name in self.sendings else None

    def _peak(self, name: str) -> float | None:
        if name in self._plain:
            return self._rate(name, _PEAK) or self._mean(name)
        return self.sendings[name].peak if name in self.sendings else None

    def _choices(self, column: str) -> Mapping[str, str] | None:
        return SPECS[column].about.choices if column in SPECS and SPECS[column].about.editor == "choice" else None

    def _cell(self, name: str, column: str) -> Cell:
        if column in SPECS:
            plain = name in self._plain
            cell = self._field(name, SPECS[column]) if plain else self._figure(name, column)
        else:
            cell = {NAME: self._name, COUNT: self._count_cell, QUEUE: self._queue, SHARE: self._share}[column](name)
        place = self.place_of(name, column)
        if (choice := self.choice_at(place) if place else None) and not cell.fault:
            label = SPECS[column].about.label.lower() if column in SPECS else column
            differs = choice.typed is not None and not choice.agrees
            shown = f"{cell.shown} → {choice.shown}" if differs and column == COUNT else cell.shown
            return replace(cell, shown=shown, tip=choice.said_of(f"the {label} of {name}"), answered=True)
        return cell

    def _name(self, name: str) -> Cell:
        own, on_link = self._faults[name], self._link_fault(name)
        in_a_cell = own and name in self._plain and own.place[2:3] and own.place[2] in SPECS
        fault = own.message if own and not in_a_cell else "" if self._count_is_wrong(name) else on_link
        kind = kind_at(self.table, ("sources", name))
        return Cell(name, name, kind.label if kind and kind is not FLOW_KIND else "", fault)

    def _link_fault(self, name: str) -> str:
        fault = self.fault_at(("analyses", self.link))
        return fault.message if fault and fault.place[2:4] == ("flows", name) else ""

    def _count_is_wrong(self, name: str) -> bool:
        count = self._written_count(name)
        return not is_number(count) or count != int(self._count(name)) or count > MOST_COPIES

    def _count_cell(self, name: str) -> Cell:
        text, wrong = as_text(self._written_count(name)), self._count_is_wrong(name)
        return Cell(text, text, fault=f"Give a whole number from 0 to {MOST_COPIES:,}." if wrong else "")

    def _field(self, name: str, spec: FieldSpec) -> Cell:
        value, fault = self._source(name).get(spec.name), self._faults[name]
        typed, reading, cure = (_written if isinstance(value, Hashable) else _written.__wrapped__)(spec.name, value)
        if fault and fault.place[2:3] == (spec.name,):
            cure = fault.message
        if spec.required and not typed:
            cure = f"This is empty. Fill it in, as with {FLOW_KIND.template[spec.name]}."
        tip = self.reading(name, spec.name, typed) if spec.about.dimensions else spec.about.help
        tip = f"{typed}. {tip}" if isinstance(value, dict) else tip
        return Cell(reading or typed or "–", typed, tip, cure, faint=value is None, choices=self._choices(spec.name))

    def _figure(self, name: str, column: str) -> Cell:
        sending, kind = self.sendings.get(name), kind_at(self.table, ("sources", name))
        shown = kind.kind_name() if kind and column == "burst" else ""
        if sending and column == _PACKET:
            shown = f"{format_number(sending.packet)} B"
        elif sending and (rate := {_MEAN: sending.mean, _PEAK: sending.peak}.get(column)):
            shown = format_quantity(rate, "bit/s", 3)
        return Cell(shown, shown, f"{kind.label}. {_OWN_FORM}" if kind else "", editable=False, faint=True)

    def _queue(self, name: str) -> Cell:
        homes = [str(at + 1) for at, queue in enumerate(self._queues) if name in queue["flows"]]
        choices = {str(at + 1): f"{at + 1}" for at in range(len(self._queues))}
        choices[str(len(self._queues) + 1)] = "A new queue"
        fault = "" if len(homes) == 1 else "Choose one queue for this flow."
        return Cell(", ".join(homes) or "–", ", ".join(homes), fault=fault, choices=choices)

    def _share(self, name: str) -> Cell:
        if self._offered is None:
            return Cell(editable=False)
        rate = self._count(name) * (self._mean(name) or 0)
        share, tip = (
            rate / self._offered,
            f"{format_quantity(rate, 'bit/s')} of {format_quantity(self._offered, 'bit/s')}.",
        )
        return Cell(_percent(share), _percent(share), tip, editable=False, faint=True, share=round(share, 2))


@lru_cache(maxsize=1024, typed=True)
def _written(column: str, value: object) -> tuple[str, str, str]:
    """As it was typed, as it is read, and what is wrong with it."""
    spec = SPECS[column]
    typed = quantity_text.text_of(spec.default if value is None else value)
    return typed, *(quantity_text.reading_or_cure(value or spec.default, spec.about) if typed else ("", ""))


@lru_cache(maxsize=1024)
def _read_as(column: str, text: str, pace: str) -> str:
    """Every cell asks again after every edit."""
    about = SPECS[column].about
    value = quantity_text.value_of(text, about)
    reading, cure = quantity_text.reading_or_cure(value, about)
    also = quantity_text.equivalent(value, about, pace)
    return cure or f"Read as {reading}{f', which is {also} at the peak rate' if also else ''}."


def _percent(share: float) -> str:
    """Never 100% for what is only near it."""
    return (
        "<0.1%" if 0 < share < 0.001 else f"{100 * share:.{1 if 0 < share < 0.1 or 0 < abs(share - 1) < 0.01 else 0}f}%"
    )
