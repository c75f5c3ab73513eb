"""Losses from outside the simulation, for where it sees too few."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from solvers.links.answer import Answer, flow_metric
from solvers.links.packets.network import Network
from solvers.links.packets.stand_ins import NONE, UNKNOWN, FlowLoss, Loss
from solvers.links.packets.unseen import cannot_lose
from solvers.notes import Note

_MOST_NAMED = 5
ROUGH = 0.4
"""A simulated loss with a greater relative half-width gives way to a second opinion."""


@dataclass(frozen=True, eq=False)
class SecondOpinion:
    network: Network
    at_hop: Callable[[int, Collection[str]], dict[str, FlowLoss]]
    """The losses of these through flows at the hop with this index."""
    notes: Callable[[dict[str, Loss]], Iterable[Note]]
    """What to say of the losses that were taken from here."""

    @cached_property
    def _found(self) -> dict[tuple[int, str], FlowLoss]:
        return {}

    def of(self, metrics: Iterable[str]) -> dict[str, Loss]:
        """For those of these metrics that are losses. Each hop's flows are solved once, and only if they are needed."""
        network, parts = self.network, {name: self._parts[name] for name in metrics if name in self._parts}
        for hop in range(len(network.hops)):
            asked = {flow for hops, flows in parts.values() if hop in hops for flow in flows}
            safe = {flow for flow in asked if cannot_lose(network, [flow], [hop])}
            if missing := {flow for flow in asked - safe if (hop, flow) not in self._found}:
                found = dict.fromkeys(missing, FlowLoss(UNKNOWN, UNKNOWN)) | self.at_hop(hop, missing)
                self._found.update({(hop, flow): loss for flow, loss in found.items()})
            self._found.update({(hop, flow): FlowLoss(NONE, NONE) for flow in safe})
        return {name: self._total(*part, name == "byte_loss") for name, part in parts.items()}

    def value_of(self, metric: str) -> float:
        return self.of([metric]).get(metric, UNKNOWN).value

    @cached_property
    def _parts(self) -> dict[str, tuple[Sequence[int], Sequence[str]]]:
        hops, flows = range(len(self.network.hops)), [flow.name for flow in self.network.through]
        parts: dict[str, tuple[Sequence[int], Sequence[str]]] = dict.fromkeys(("loss", "byte_loss"), (hops, flows))
        parts |= {flow_metric(flow, "loss"): (hops, [flow]) for flow in flows}
        return parts | {f"hops.{hop + 1}.loss": ([hop], flows) for hop in hops if self.network.is_route}

    def _total(self, hops: Sequence[int], flows: Sequence[str], in_bytes: bool) -> Loss:
        rates = {f.name: f.byte_rate if in_bytes else f.packet_rate for f in self.network.through if f.name in flows}
        total = sum(rates.values())
        return summed([self._found[hop, flow][in_bytes].times(rates[flow] / total) for hop in hops for flow in flows])

    def completed(self, answer: Answer) -> Answer:
        """An opinion is taken where the simulation is rough and does not contradict it."""
        taken = {}
        for name, opinion in self.of(name for name in answer.intervals if is_rough(answer, name)).items():
            low, high = answer.intervals[name]
            if opinion.high >= 1 or opinion.high < low or opinion.low > high:
                continue
            if name in answer.metrics:
                if opinion.high - opinion.low < high - low and not math.isnan(opinion.value):
                    taken[name] = opinion
            elif opinion.value <= high or opinion.high < high:
                taken[name] = opinion._replace(high=min(opinion.high, high))
        values = {name: loss.value for name, loss in taken.items() if not math.isnan(loss.value)}
        return replace(
            answer,
            method="approximate" if "loss" in values else answer.method,
            metrics=answer.metrics | values,
            intervals=answer.intervals | {name: (loss.low, loss.high) for name, loss in taken.items()},
            notes=[*self.notes(taken), *answer.notes],
        )


def summed(parts: Sequence[Loss]) -> Loss:
    """Losses this small simply add. The sum has a value unless the parts without one could change it much."""
    value = sum(part.value for part in parts if not math.isnan(part.value))
    whole = Loss(min(value, 1.0), min(sum(part.low for part in parts), 1.0), min(sum(part.high for part in parts), 1.0))
    return whole if 0 < value / 2 >= sum(part.high for part in parts if math.isnan(part.value)) else whole.ceiling


def is_rough(answer: Answer, name: str) -> bool:
    low, high = answer.intervals[name]
    return high - low > 2 * ROUGH * answer.metrics.get(name, 0.0)


def whose(metrics: Iterable[str]) -> str:
    """The packets that these losses are of, in words."""
    names = list(metrics)
    flows = [name.removeprefix("flows.").removesuffix(".loss") for name in names if name.startswith("flows.")]
    hops = [name.split(".")[1] for name in names if name.startswith("hops.")]
    places = [f"of {listed(flows)}"] if flows else []
    places += [f"at {of_the_path(hops)}"] if hops else []
    return ", and that ".join(places) + "," * (len(places) > 1) or "of all flows together"


def of_the_path(hops: Sequence[str]) -> str:
    return f"link{'s' * (len(hops) > 1)} {listed(hops)} of the path"


def listed(names: Sequence[str]) -> str:
    *first, last = (
        names if len(names) <= _MOST_NAMED + 1 else [*names[:_MOST_NAMED], f"{len(names) - _MOST_NAMED} others"]
    )
    return f"{', '.join(first)} and {last}" if first else last
