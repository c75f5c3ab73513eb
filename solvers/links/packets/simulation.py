"""A plain packet-by-packet run of a link or a route. It shares no mathematics with the other methods."""

from __future__ import annotations

import time
from dataclasses import replace

from solvers.links.answer import Answer, Effort, Method
from solvers.links.packets.figures import Figures
from solvers.links.packets.network import Network
from solvers.links.packets.other_buffers import buffers_around
from solvers.links.packets.plan import WORK_A_SECOND, Plan
from solvers.links.packets.remarks import doubts, how_recordings_played, how_simulated
from solvers.links.packets.runs import Runs, wanted_by
from solvers.links.packets.second_opinion import SecondOpinion
from solvers.links.packets.stopping import Stopping
from solvers.sampling.rounds import Request, Rounds

_SECONDS_BETWEEN_FIGURES = 0.25
_FEWEST_GROUPS_SHOWN = 8


class Simulation:
    """Independent runs, made in rounds until the precision is reached or the plan has no more."""

    def __init__(self, network: Network, plan: Plan, effort: Effort, opinion: SecondOpinion | None) -> None:
        self._network, self._plan, self._effort, self._opinion = network, plan, effort, opinion
        wanted = wanted_by(effort)
        if wanted.tail and not network.is_route and len(network.links[0].queues) == 1:
            deep = 4 * min(plan.memory.clump, network.links[0].rate * plan.length / 100)
            wanted = replace(wanted, buffers=buffers_around(network.links[0], deep))
        self._work, self._stopping = Runs(network, plan, wanted), Stopping(network, plan, effort, opinion)
        self._rounds = Rounds(self._work, Request(effort.seed, None, effort.precision), plan.most, plan.cost)

    @property
    def runs(self) -> int:
        return self._rounds.runs

    def solve(self) -> Answer:
        effort, due = self._effort, time.monotonic() + _SECONDS_BETWEEN_FIGURES / 4
        for groups in self._rounds.make(effort.spread, lambda: self._stopping.half_width(self._figures(), self.runs)):
            if effort.publish and groups >= _FEWEST_GROUPS_SHOWN and (began := time.monotonic()) >= due:
                effort.publish(self._answer())
                due = time.monotonic() + max(_SECONDS_BETWEEN_FIGURES, 5 * (time.monotonic() - began))
        simulated = self._answer()
        answer = self._opinion.completed(simulated) if self._opinion else simulated
        own = {name for name, interval in answer.intervals.items() if interval == simulated.intervals[name]}
        answer.notes.extend(doubts(self._stopping, answer, own, self.runs))
        return replace(answer, work=self.runs * self._plan.cost / WORK_A_SECOND)

    def _figures(self) -> Figures:
        return Figures(self._work, self._rounds.groups, self.runs)

    def _answer(self) -> Answer:
        network, plan, figures = self._network, self._plan, self._figures()
        method: Method = "simulation" if network.has_models else "replay"
        answer = figures.answer(method, self._effort.only, self._work.wanted.tail)
        answer.notes.append(how_simulated(plan, self.runs, figures.packets, self._effort.seed))
        answer.notes.extend(how_recordings_played(network, plan))
        return answer
