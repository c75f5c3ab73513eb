"""A link with several queues: simulated, with other methods for the losses that are too rare for that."""

from __future__ import annotations

import math
from collections.abc import Iterator

from solvers.links.answer import Answer, Effort
from solvers.links.packets.plain import checked_network, simulate
from solvers.links.packets.second_opinion import SecondOpinion, whose
from solvers.links.packets.stand_ins import BLOCKING_MARGIN, Loss, Solver, flow_losses
from solvers.links.problem import Link
from solvers.notes import Note, remark


def solve(link: Link, effort: Effort, single: Solver) -> Answer:
    """`single` solves the links of one queue that stand in for these queues."""
    return simulate(link, effort, opinion_on(link, effort, single))


def opinion_on(link: Link, effort: Effort, single: Solver) -> SecondOpinion:
    return SecondOpinion(checked_network(link), lambda _, names: flow_losses(link, names, effort, single), _notes)


def _notes(taken: dict[str, Loss]) -> Iterator[Note]:
    if valued := [name for name, loss in taken.items() if not math.isnan(loss.value)]:
        yield remark(
            "queues.top_alone",
            f"The loss {whose(valued)} is too rare to simulate, so it is an approximation: the top queue was solved "
            "on a link of its own, and corrected for the wait behind one lower packet. Its interval allows a factor "
            f"of {BLOCKING_MARGIN:g} for that.",
        )
    if capped := [name for name in taken if name not in valued]:
        yield remark(
            "queues.ceiling",
            f"The loss {whose(capped)} is too rare to simulate. The upper end of its interval is an approximation "
            "on the safe side, from a single queue that fares worse.",
        )
