"""Sensitivities that are estimated, against exact differences. The links did not choose the methods' constants."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np

import burstline
from benchmarks.described_links import Described, cobham, random_link, random_priorities
from benchmarks.link_questions import STUDY
from benchmarks.measuring import seconds
from solvers.links import exact
from solvers.links.answer import Change, Changes, Effort
from solvers.links.changes import finding, networks, sampled
from solvers.links.changes.inputs import Inputs

Row = tuple[float, float, float]
"""The exact slope, the estimate, and its half-width."""
RARE, COMMON = (1e-12, 1e-6), (1e-3, 3e-2)
_SEEDS = range(1000, 1020)
_METRICS = ("loss", "mean_delay", "delay_p99")
_TIMED = {
    "large-links.toml": dict.fromkeys(("branch", "campus", "metro", "spine", "rack", "deep"), _METRICS),
    "queues-and-paths.toml": dict.fromkeys(("priority", "weighted", "route"), ("loss", "delay_p99")),
}


def rows_of(described: Described, truth: Sequence[Change | None], found: Changes) -> list[Row]:
    return [
        (right.value / step, *((own.value / step, (own.error or 0) / step) if own else (np.nan, np.nan)))
        for right, own, step in zip(truth, found.each, described.steps, strict=True)
        if right
    ]


def against_exact(method: Callable[..., Changes], losses: tuple[float, float], metric: str, seed: int) -> list[Row]:
    described = random_link(seed, losses)
    base, neighbours, effort = described.base, described.neighbours, Effort(seed=seed, only=frozenset({metric}))
    found = method(base, neighbours, metric, exact.solve(base, effort).metrics[metric], effort)
    return rows_of(described, finding.calculated(base, neighbours, metric).each, found)


def against_cobham(seed: int) -> list[Row]:
    described, metric = random_priorities(seed), "flows.low.mean_delay"
    base, neighbours, here = described.base, described.neighbours, cobham(described.base)
    backs = map(Inputs(base).step_back, map(Inputs(base).nudge_to, neighbours))
    truth = [
        Change(part * np.log(cobham(ahead) / cobham(back))) if ahead.load < 1 else None
        for ahead, (back, part) in zip(neighbours, backs, strict=True)
    ]
    return rows_of(described, truth, finding.log_changes(base, neighbours, metric, here, Effort(seed=seed)))


def show(label: str, links: Iterable[list[Row]]) -> None:
    truth, found, errors = np.array([row for rows in links for row in rows]).T
    off, steep = np.abs(found - truth), np.abs(truth) >= 1
    shares = off[steep] / np.abs(truth[steep])
    print(
        f"  {label:<30}slopes of 1 or more: {np.mean(shares <= 0.1):4.0%} of {len(shares)} within 10%, worst "
        f"{np.nanmax(shares):.0%}; smaller: {np.mean(off[~steep] <= 0.1):4.0%} of {np.sum(~steep)} within 0.1, worst "
        f"{np.nanmax(off[~steep]):.2f}; intervals hold {np.mean((off <= errors)[errors > 0]):.0%}; "
        f"{np.isnan(found).sum()} left out",
        flush=True,
    )


def cost(file: str, name: str, metric: str) -> str:
    """In solves of the same analysis without it, on one core."""
    plain = burstline.load(STUDY.with_name(file))
    table = plain.as_table()
    table["analyses"][name]["sensitivity"] = metric
    alone, both = (seconds(partial(burstline.solve, study, name), 2) for study in (plain, burstline.parse(table)))
    return f"{metric} {both / alone - 1:.1f}"


def costs() -> None:
    for file, analyses in _TIMED.items():
        for name, metrics in analyses.items():
            print(f"  {name:<10}solves for", ", ".join(cost(file, name, metric) for metric in metrics), flush=True)


def run() -> None:
    costs()
    for name, method, losses in (("sampling", sampled.log_changes, RARE), ("simulation", networks.log_changes, COMMON)):
        for metric in _METRICS:
            show(f"{name}, {metric}", (against_exact(method, losses, metric, seed) for seed in _SEEDS))
    show("sampling, nearly full", (against_exact(sampled.log_changes, COMMON, "delay_p99", seed) for seed in _SEEDS))
    show("priority, by Cobham", map(against_cobham, _SEEDS))
