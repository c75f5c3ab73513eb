"""When a simulation has run for long enough."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from solvers.links.answer import Effort
from solvers.links.packets.figures import Figures
from solvers.links.packets.network import Network
from solvers.links.packets.plan import Plan
from solvers.links.packets.second_opinion import SecondOpinion
from solvers.links.problem import Flow
from solvers.sampling.estimates import Estimate

_FEWEST_BURSTS = 30
_LEAST_SHARE = 1 / 18
"""Of the usual runs, at least so many are made."""
_FEWEST_CLUMPS = 5
_FAR = 2.0
"""Half-widths between an estimate and its limit, at which a search needs no more."""
_LEAST_GROWTH = 1.5


@dataclass(frozen=True, eq=False)
class Stopping:
    network: Network
    plan: Plan
    effort: Effort
    opinion: SecondOpinion | None

    @property
    def leading(self) -> frozenset[str]:
        """The metrics whose precision was asked for."""
        return self.effort.only or frozenset({"loss"})

    def half_width(self, figures: Figures, runs: int) -> float:
        """To be held against the precision. It is above it by the root of the factor by which the runs should grow."""
        wanted, side = self.effort.precision, self.plan.usual
        needed = max(_LEAST_SHARE * side, min(self.runs_to_meet_all_phases(), self.plan.most))
        if runs < needed:
            return wanted * math.sqrt(needed / runs)
        estimates = figures.estimates(self.effort.only)
        if any(self._is_far_above(name, estimate) for name, estimate in estimates.items()):
            return 0.0
        hopeless = self._hopeless(estimates, runs)
        for name, estimate in estimates.items():
            if self._is_far_below(name, estimate) or name in hopeless:
                continue
            if name in self.leading:
                needed = max(needed, self._runs_for_leading(name, estimate, runs))
            elif not math.isnan(estimate.value):
                allowed = wanted if "." not in name else 2 * wanted
                needed = max(needed, min(runs * (width(estimate) / allowed) ** 2, side))
        return wanted * math.sqrt(needed / runs)

    def _runs_for_leading(self, name: str, estimate: Estimate, runs: int) -> float:
        limit, wanted = self.effort.limits.get(name, math.inf), self.effort.precision
        if math.isnan(estimate.value):
            # A loss that has not shown itself in the usual runs could not be measured with the rest of the work.
            # That may still bring its upper end below a limit.
            below = runs * float(np.asarray(estimate.high)) / limit if limit else math.inf
            return max(self.plan.usual, below if below <= self.plan.most else 0.0)
        far = abs(math.log(estimate.value / limit)) / _FAR if estimate.value > 0 and 0 < limit < math.inf else 0.0
        if far > wanted and width(estimate) > wanted:
            return runs * max((width(estimate) / far) ** 2, _LEAST_GROWTH)
        return runs * (width(estimate) / wanted) ** 2

    def _hopeless(self, estimates: dict[str, Estimate], runs: int) -> set[str]:
        """The leading losses that were not seen, and that by the second opinion will not be."""
        unseen = [name for name in self.leading if name in estimates and math.isnan(estimates[name].value)]
        if not self.opinion:
            return set()
        seen_at = {name: _FEWEST_CLUMPS * np.asarray(estimates[name].high) * runs / self.plan.most for name in unseen}
        return {name for name, loss in self.opinion.of(unseen).items() if loss.high < seen_at[name]}

    def runs_to_meet_all_phases(self) -> float:
        flows = (flow for hop in self.network.hops for flow in hop.modelled.values() if flow.process.phases > 1)
        return max((_FEWEST_BURSTS / self._rarest_visits(flow) for flow in flows), default=0.0)

    def _rarest_visits(self, flow: Flow) -> float:
        visits = flow.process.stationary * (1 + self.plan.length * flow.process.moves.sum(axis=1))
        return max(flow.count * float(visits.min()), 1e-300)

    def _is_far_above(self, name: str, estimate: Estimate) -> bool:
        limit = self.effort.limits.get(name, math.inf)
        return estimate.low is not None and bool(estimate.value - _FAR * (estimate.value - estimate.low) > limit)

    def _is_far_below(self, name: str, estimate: Estimate) -> bool:
        value = 0.0 if math.isnan(estimate.value) else estimate.value
        limit = self.effort.limits.get(name, -math.inf)
        return estimate.high is not None and bool(value + _FAR * (estimate.high - value) < limit)


def width(estimate: Estimate) -> float:
    """The relative half-width. It is 0 for what is known, and for a delay of which none was seen."""
    return min(estimate.relative_half_width, 1e6) if estimate.high is not None and estimate.value > 0 else 0.0
