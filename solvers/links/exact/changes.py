"""How a metric moves from a link to its neighbours. All use the same coarse grids, whose errors then cancel."""

from __future__ import annotations

import math
from collections.abc import Sequence

from solvers.arrays import SMALLEST
from solvers.control import checkpoint
from solvers.links.exact import figures
from solvers.links.exact.chain import Chain
from solvers.links.exact.extrapolation import limiting_backlog
from solvers.links.exact.refining import PARTS, figure_seconds, needs_detail, seconds
from solvers.links.exact.slabs import Unreached
from solvers.links.problem import Link

_SOLVES = 3.5
_LEAST_SOLVE = 0.05
"""Seconds. A solve that could be quicker goes on to finer grids."""


def log_changes(base: Link, neighbours: Sequence[Link], metric: str) -> list[float | None]:
    """ln(metric at a neighbour ÷ metric at `base`), or None where either is 0 or past the method."""
    detailed = needs_detail([metric])
    chain = Chain(base, detailed)
    parts = _affordable(chain, _SOLVES * max(seconds(base), _LEAST_SOLVE) / (len(neighbours) + 1), detailed)
    here = _value(chain, parts, metric)
    changes: list[float | None] = []
    for done, link in enumerate(neighbours):
        checkpoint(done, len(neighbours))
        there = here and math.isfinite(seconds(link)) and _value(Chain(link, detailed, chain.given), parts, metric)
        changes.append(math.log(there / here) if there else None)
    return changes


def _affordable(chain: Chain, budget: float, detailed: bool) -> tuple[int, ...]:
    """The finest pair of grids within the budget, one twice as fine as the other."""
    chosen, fixed = (1, 2), figure_seconds(chain.link) / 2 * detailed
    for parts in PARTS[1:8]:
        if fixed + sum(chain.work(chain.grid, each).seconds for each in (parts, 2 * parts)) <= budget:
            chosen = parts, 2 * parts
    return chosen


def _value(chain: Chain, parts: Sequence[int], metric: str) -> float:
    try:
        backlog = limiting_backlog({each: chain.tails(chain.grid, each) for each in parts})
    except Unreached:
        return 0.0
    value = figures.metrics(chain.link, backlog, frozenset({metric})).get(metric, 0.0)
    return value if value > SMALLEST else 0.0
