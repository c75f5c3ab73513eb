"""Sensitivities that are estimated, against exact differences. The links did not choose the methods' constants."""

from collections.abc import Iterable, Sequence
from functools import cache, partial

import numpy as np

import burstline
from benchmarks.described_links import Described, cobham, random_link, random_priorities
from benchmarks.link_questions import STUDY
from benchmarks.measuring import seconds
from solvers.links import auto, packets, rare
from solvers.links.answer import Answer, Change, Changes, Effort
from solvers.links.changes import finding, networks, sampled
from solvers.links.changes.inputs import Inputs

Row = tuple[float, float, float]
"""The exact slope, the estimate, and its half-width."""
RARE, COMMON = (1e-12, 1e-6), (1e-3, 3e-2)
_SEEDS = range(1000, 1020)
_METRICS = ("loss", "mean_delay", "delay_p99")
_METHODS = {"sampling": (rare.solve, sampled.log_changes), "simulation": (packets.simulate, networks.log_changes)}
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


@cache
def solved_link(method: str, losses: tuple[float, float], seed: int) -> tuple[Described, Answer]:
    described = random_link(seed, losses)
    return described, _METHODS[method][0](described.base, Effort(seed=seed))


def against_exact(method: str, losses: tuple[float, float], metric: str, seed: int) -> list[Row]:
    described, solved = solved_link(method, losses, seed)
    base, neighbours = described.base, described.neighbours
    effort = Effort(seed=seed, only=frozenset({metric}), work_of_a_solve=solved.work)
    found = _METHODS[method][1](base, neighbours, metric, solved.metrics[metric], effort)
    return rows_of(described, finding.calculated(base, neighbours, metric).each, found)


def against_cobham(seed: int) -> list[Row]:
    described, metric = random_priorities(seed), "flows.low.mean_delay"
    base, neighbours = described.base, described.neighbours
    backs = map(Inputs(base).step_back, map(Inputs(base).nudge_to, neighbours))
    truth = [
        Change(part * np.log(cobham(ahead) / cobham(back))) if ahead.load < 1 else None
        for ahead, (back, part) in zip(neighbours, backs, strict=True)
    ]
    solved = auto.solve(base, Effort(seed=seed))
    effort = Effort(seed=seed, work_of_a_solve=solved.work)
    return rows_of(described, truth, finding.log_changes(base, neighbours, metric, solved.metrics[metric], effort))


def show(label: str, links: Iterable[list[Row]]) -> None:
    truth, found, errors = np.array([row for rows in links for row in rows]).T
    off, steep = np.abs(found - truth), np.abs(truth) >= 1
    shares = off[steep] / np.abs(truth[steep])
    print(
        f"  {label:<34}slopes of 1 or more: {np.mean(shares <= 0.1):4.0%} of {len(shares)} within 10%, worst "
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
    for method, losses in (("sampling", RARE), ("sampling", COMMON), ("simulation", COMMON)):
        for metric in _METRICS:
            label = f"{method}, {'rare' if losses is RARE else 'common'}, {metric}"
            show(label, (against_exact(method, losses, metric, seed) for seed in _SEEDS))
    show("priority, by Cobham", map(against_cobham, _SEEDS))
