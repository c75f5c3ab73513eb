"""Changes for what is solved by simulation: several queues, paths, and measured or evenly spaced flows."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from solvers.links import routes
from solvers.links.answer import Change, Changes, Curve, Effort, is_loss
from solvers.links.changes import formulas, simulated
from solvers.links.changes.estimating import estimated_changes
from solvers.links.changes.inputs import Problem
from solvers.links.packets import queues
from solvers.links.packets.network import Network
from solvers.links.packets.plan import SHARE_WITH_AN_OPINION, plan_of, work_for
from solvers.links.packets.second_opinion import SecondOpinion
from solvers.links.packets.stand_ins import NONE, FlowLoss, flow_losses
from solvers.links.problem import Link, Route
from solvers.links.routes.busy_links import BusyLink, busy_links, without_their_traffic

_NEGLIGIBLE = 0.01
"""A share of a loss."""
_MOST_LEFT_OUT = 0.1


def log_changes(base: Problem, neighbours: Sequence[Problem], metric: str, here: float, effort: Effort) -> Changes:
    if isinstance(base, Route) and (busy := busy_links(Network.of(base), Effort(0.1, effort.seed), routes.solve)):
        if is_loss(metric):
            return Changes(_of_loss_with(busy, base, neighbours, metric, here, effort), True)
        return Changes(by_simulation(base, neighbours, metric, here, effort, partial(_stretched, busy)).each, True)
    return by_simulation(base, neighbours, metric, here, effort)


def by_simulation(
    base: Problem,
    neighbours: Sequence[Problem],
    metric: str,
    here: float,
    effort: Effort,
    network_of: Callable[[Problem], Network] = Network.of,
) -> Changes:
    """A loss that is too rare for that is differenced through the single queues that stand in for it."""
    one_queue = isinstance(base, Link) and len(base.queues) == 1
    plan = plan_of(network_of(base), work_for(effort.precision), 1.0 if one_queue else SHARE_WITH_AN_OPINION)
    if trials := simulated.trials_for(base, network_of, plan, metric, here, effort):
        return Changes(estimated_changes(base, neighbours, [None] * len(neighbours), trials))

    def value_of(problem: Problem) -> float:
        if isinstance(problem, Link):
            return queues.opinion_on(problem, effort, formulas.by_formula).value_of(metric)
        return routes.opinion_on(network_of(problem), effort, formulas.by_formula).value_of(metric)

    return Changes(formulas.differences(base, neighbours, value_of, metric, here), True)


def _of_loss_with(
    busy: dict[int, BusyLink], base: Route, neighbours: Sequence[Problem], metric: str, here: float, effort: Effort
) -> list[Change | None]:
    """Those links are left out of the simulation. Each part of the loss counts by its share."""
    parts = []
    for hop, each in busy.items():
        lost = _loss_at(hop, each.losses, base, metric)
        if lost > _NEGLIGIBLE * here:
            value_of = partial(_loss_by_formula, hop, metric, effort)
            parts.append((lost, formulas.differences(base, neighbours, value_of, metric, lost)))
    rest = here - sum(lost for lost, _ in parts)
    if rest > _MOST_LEFT_OUT * here:
        parts.append((rest, by_simulation(base, neighbours, metric, rest, effort, partial(_without, busy)).each))
    whole, total = sum(lost for lost, _ in parts), list[Change | None]([Change(0.0)] * len(neighbours))
    for lost, changes in parts:
        pairs = zip(total, changes, strict=True)
        total = [so_far and change and so_far.plus(change.times(lost / whole)) for so_far, change in pairs]
    return total


def _loss_at(hop: int, losses: dict[str, FlowLoss], route: Route, metric: str) -> float:
    """What these losses at one hop add to the metric."""
    none = dict.fromkeys(route.through, FlowLoss(NONE, NONE))
    return SecondOpinion(Network.of(route), lambda at, _: losses if at == hop else none, lambda _: ()).value_of(metric)


def _loss_by_formula(hop: int, metric: str, effort: Effort, route: Problem) -> float:
    assert isinstance(route, Route)
    return _loss_at(hop, flow_losses(route.links[hop], route.through, effort, formulas.by_formula), route, metric)


def _without(busy: dict[int, BusyLink], route: Problem) -> Network:
    assert isinstance(route, Route)
    return without_their_traffic(route, busy)


def _stretched(busy: dict[int, BusyLink], route: Problem) -> Network:
    """The waits at each busy link keep their shape, and grow as a formula's mean wait does."""
    assert isinstance(route, Route)

    def stretched(old: BusyLink, link: Link) -> BusyLink:
        ratio = formulas.mean_wait(link, route.through) / formulas.mean_wait(old.link, route.through)
        return replace(old, waits=old.waits and Curve(old.waits.x * ratio, old.waits.y))

    return without_their_traffic(route, {hop: stretched(old, route.links[hop]) for hop, old in busy.items()})
