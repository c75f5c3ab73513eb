"""Picks the way to the changes that goes with the method that `auto` would solve the problem by."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from solvers.errors import ModelError
from solvers.links import choice, even, exact, packets
from solvers.links.answer import Change, Changes, Effort, is_loss
from solvers.links.changes import formulas, networks, sampled
from solvers.links.changes.inputs import Inputs, Problem, links_of
from solvers.links.checks import require_solvable
from solvers.links.outlook import Outlook
from solvers.links.packets.plain import checked_network
from solvers.links.packets.plan import plan_of, work_for
from solvers.links.problem import Link, Route
from solvers.links.routes.solving import require_route

_SLIGHT_LOSS = 1e-5


def log_changes(base: Problem, neighbours: Sequence[Problem], metric: str, here: float, effort: Effort) -> Changes:
    """To each neighbour from `base`, where the metric is `here`."""
    effort = replace(effort, only=frozenset({metric}), brief=True, limits={}, publish=None)
    solvable = {place: neighbour for place, neighbour in enumerate(neighbours) if _is_solvable(neighbour)}
    known: dict[int, Change | None] = {}
    if _is_replayed(base, effort):
        known = {place: _replayed(each, metric, here, effort) for place, each in solvable.items()}
        return Changes([known.get(place) for place in range(len(neighbours))])
    known = {place: change for place, each in solvable.items() if (change := _known(base, each, metric, here))}
    rest = {place: each for place, each in solvable.items() if place not in known}
    found = _found(base, list(rest.values()), metric, here, effort) if rest else Changes([])
    known |= zip(rest, found.each, strict=True)
    return found._replace(each=[known.get(place) for place in range(len(neighbours))])


def _is_solvable(problem: Problem) -> bool:
    try:
        require_route(problem) if isinstance(problem, Route) else require_solvable(problem)
    except ModelError:
        return False
    return True


def _is_replayed(problem: Problem, effort: Effort) -> bool:
    network = checked_network(problem)
    return network.is_certain and plan_of(network, work_for(effort.precision)).replay


def _replayed(neighbour: Problem, metric: str, here: float, effort: Effort) -> Change | None:
    """A second copy of a trace brings in chance."""
    answer = packets.simulate(neighbour, effort)
    value, (low, high) = answer.metrics.get(metric), answer.intervals.get(metric, (1.0, 1.0))
    return Change(math.log(value / here), math.log(high / low) / 2 or None) if value and low else None


def _known(base: Problem, neighbour: Problem, metric: str, here: float) -> Change | None:
    """That of a load, or by a latency."""
    hops = list(zip(links_of(base), links_of(neighbour), strict=True))
    own = [hops[int(metric.split(".")[1]) - 1]] if metric.startswith("hops.") else hops
    name = metric.rpartition(".")[2]
    if name == "load":
        return Change(math.log(own[0][1].load / own[0][0].load))
    if all(before.latency == after.latency for before, after in hops):
        return None
    return Change(math.log1p(sum(after.latency - before.latency for before, after in own) / here) * ("delay" in name))


def _found(base: Problem, neighbours: list[Problem], metric: str, here: float, effort: Effort) -> Changes:
    if metric == "utilisation":
        return _of_utilisation(base, neighbours, here, effort)
    if isinstance(base, Route) or base.measured or len(base.queues) > 1:
        return networks.log_changes(base, neighbours, metric, here, effort)
    links = [link for link in neighbours if isinstance(link, Link)]
    if not even.has_even_flows(base):
        return _of_random(base, links, metric, here, effort)
    outlook = Outlook(base, effort.precision)
    if outlook.is_best_for_even_loss if is_loss(metric) else outlook.sees_delays:
        return networks.log_changes(base, links, metric, here, effort)
    return _of_even(base, links, metric, here, effort)


def _of_even(base: Link, links: list[Link], metric: str, here: float, effort: Effort) -> Changes:
    """Those of random spacing, and of the factor by which even spacing lowers a loss."""
    random, *others = map(even.with_random_spacing, (base, *links))
    if not is_loss(metric):
        return _of_random(random, others, metric, here, effort)._replace(approximate=True)
    factor, inputs, changes = formulas.spacing_factor(base), Inputs(base), list[Change | None]()
    found = _of_random(random, others, metric, here / math.exp(factor), effort).each
    for link, change in zip(links, found, strict=True):
        back, part = inputs.step_back(inputs.nudge_to(link))
        before = formulas.spacing_factor(back) if isinstance(back, Link) and back is not base else factor
        changes.append(change and change.plus(Change(part * (formulas.spacing_factor(link) - before))))
    return Changes(changes, True)


def _of_utilisation(base: Problem, neighbours: list[Problem], here: float, effort: Effort) -> Changes:
    """It is the load, less what is lost."""
    load = links_of(base)[0].load
    loads, lost = [Change(math.log(links_of(each)[0].load / load)) for each in neighbours], 1 - here / load
    if lost < _SLIGHT_LOSS:
        return Changes(list(loads))
    losses = log_changes(base, neighbours, "byte_loss", lost, effort)
    pairs = zip(loads, losses.each, strict=True)
    return losses._replace(each=[loss and own.plus(loss.times(lost / (lost - 1))) for own, loss in pairs])


def _of_random(base: Link, neighbours: list[Link], metric: str, here: float, effort: Effort) -> Changes:
    for solver in choice.solvers_for(base, effort.precision):
        if solver is exact.solve:
            return calculated(base, neighbours, metric)
        if solver is packets.simulate:
            break
        with suppress(ModelError):
            return sampled.log_changes(base, neighbours, metric, here, effort)
    return networks.log_changes(base, neighbours, metric, here, effort)


def calculated(base: Link, neighbours: Sequence[Link], metric: str) -> Changes:
    """By the exact method."""
    inputs = Inputs(base)
    backs = [inputs.step_back(inputs.nudge_to(link)) for link in neighbours]
    behind = [back for back, _ in backs if isinstance(back, Link) and back is not base]
    found = exact.log_changes(base, [*neighbours, *behind], metric)
    changes, falls = list[Change | None](), iter(found[len(neighbours) :])
    for rise, (back, part) in zip(found, backs, strict=False):
        fall = None if back is base else next(falls)
        changes.append(None if rise is None else Change(rise if fall is None else part * (rise - fall)))
    return Changes(changes)
