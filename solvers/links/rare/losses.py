"""The loss of a link and of each flow."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from solvers.arrays import Matrix, Vector
from solvers.links.answer import Effort, flow_metric
from solvers.links.cumulants import Crowd
from solvers.links.rare.histories import Histories
from solvers.links.rare.plans import Plan
from solvers.links.rare.runs import WORK_A_SECOND, Estimates, Means

_FIRST_ROUND, _FEWEST = 768, 64
_SECONDS_FOR_FIVE_PERCENT, _MOST_SECONDS = 15.0, 600.0
_SECONDS_FOR_FLOWS = 0.3
_NEGLIGIBLE = 1e-40
"""No decision hangs on a smaller loss, so it gets a tenth of the work."""
_FLOW_LENIENCY = 2.0
"""A flow's loss that nobody asked for may be this much less precise."""


@dataclass(frozen=True, eq=False)
class LossShares:
    """Of each history: the loss of packets, that of bytes, and that of each flow."""

    packet_rates: Vector
    byte_rate: float

    def __call__(self, found: Histories, random: np.random.Generator) -> Matrix:
        lost = np.maximum(found.losses, 0)
        link = [lost[:, :-1].sum(axis=1) / self.packet_rates.sum(), lost[:, -1] / self.byte_rate]
        return np.column_stack([*link, lost[:, :-1] / self.packet_rates])


def loss_names(crowd: Crowd) -> list[str]:
    return ["loss", "byte_loss", *(flow_metric(flow.name, "loss") for flow in crowd.flows)]


def most_work(precision: float) -> float:
    return WORK_A_SECOND * min(_SECONDS_FOR_FIVE_PERCENT * max(0.05 / precision, 0.5) ** 2, _MOST_SECONDS)


def wanted_losses(names: list[str], effort: Effort) -> list[int]:
    """The columns that must reach the precision."""
    asked = [] if effort.only is None else [column for column, name in enumerate(names) if name in effort.only]
    return asked or [0, 1]


def estimate_losses(crowd: Crowd, plan: Plan, effort: Effort) -> Iterator[Estimates]:
    """After each round, in the order of `loss_names`."""
    names, most = loss_names(crowd), most_work(effort.precision)
    wanted = wanted_losses(names, effort)
    run = Means(plan, effort, 0, LossShares(crowd.packet_rates, crowd.byte_rate), wanted[0])
    count = int(np.clip(most / 8 / plan.cost, _FEWEST, _FIRST_ROUND))
    for round_number in range(10_000):
        found = run.extend(count)
        yield found
        open_columns = [column for column in wanted if not _is_decided(found, column, effort.limits.get(names[column]))]
        too_wide = max((found.half_width[column] / effort.precision for column in open_columns), default=0.0)
        if round_number == 0 or not found.steady[open_columns].all():
            too_wide = max(too_wide, 1.3 if open_columns else 0.0)
        if too_wide <= 1 and effort.only is None and run.work < _SECONDS_FOR_FLOWS * WORK_A_SECOND:
            too_wide, most = (
                found.half_width.max() / effort.precision / _FLOW_LENIENCY,
                _SECONDS_FOR_FLOWS * WORK_A_SECOND,
            )
        if 0 < found.high[0] < min([_NEGLIGIBLE, *effort.limits.values()]):
            most = min(most, most_work(effort.precision) / 10)
        if too_wide <= 1 or run.work >= most:
            return
        count, most = run.next_count(too_wide, most), most_work(effort.precision)


def _is_decided(found: Estimates, column: int, limit: float | None) -> bool:
    """Whether the estimate is several widths of a fair interval away from its limit."""
    if not limit or not found.value[column] or found.half_width[column] > 0.5:
        return False
    return bool(abs(math.log(found.value[column] / limit)) > 4 * found.half_width[column])
