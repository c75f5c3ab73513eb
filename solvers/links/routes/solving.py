"""The door to the methods for routes."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from solvers.errors import ModelError, TooLarge
from solvers.links import auto
from solvers.links.answer import Answer, Effort
from solvers.links.checks import require_solvable
from solvers.links.packets.network import Network
from solvers.links.packets.plain import checked_network, run
from solvers.links.packets.second_opinion import SecondOpinion
from solvers.links.packets.stand_ins import Solver
from solvers.links.problem import Route
from solvers.links.routes.busy_links import busy_links, with_their_share, without_their_traffic
from solvers.links.routes.renewed import renewed_losses, renewed_notes

MAX_LINKS = 16


def solve(route: Route, effort: Effort, plain: bool = False) -> Answer:
    """Every figure of the through flows. Unless `plain`, losses too rare to simulate come from each link alone."""
    require_route(route)
    network = checked_network(route)
    if plain:
        return run(network, effort)
    if not (busy := busy_links(network, effort, solve)):
        return run(network, effort, opinion_on(network, effort, auto.solve))
    network, publish = without_their_traffic(route, busy), effort.publish
    if publish:
        effort = replace(effort, publish=lambda answer: publish(with_their_share(answer, route, busy)))
    return with_their_share(run(network, effort, opinion_on(network, effort, auto.solve)), route, busy)


def opinion_on(network: Network, effort: Effort, single: Solver) -> SecondOpinion:
    return SecondOpinion(network, partial(renewed_losses, network, effort, single), renewed_notes)


def require_route(route: Route) -> None:
    if len(route.links) > MAX_LINKS:
        raise TooLarge(f"A path has at most {MAX_LINKS} links, and this has {len(route.links)}. Split it.", "links")
    if not route.links:
        raise ModelError("The path has no links. Name at least one.", "links")
    if not any(route.through.values()):
        raise ModelError("No flow crosses the path. Give one of its through flows a count of at least 1.", "through")
    for number, link in enumerate(route.links, 1):
        counts = {flow.name: flow.count for flow in link.flows}
        for name, count in route.through.items():
            if counts.get(name, 0) < count:
                raise ModelError(
                    f"{count:,} of {name} cross the path, but its link {number} has only {counts.get(name, 0):,}. "
                    "A link's flows include the through flows, so raise its count.",
                    "through",
                )
        require_solvable(link)
