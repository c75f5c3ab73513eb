"""The approximations for rare losses in queues and on paths, against the plain simulation at losses near 1e-5.

python -m benchmarks.rare_queues 16 gives the figures of the docs.
"""

import math
import sys
from collections.abc import Callable

import numpy as np

from solvers.links import exact, packets
from solvers.links.answer import Effort
from solvers.links.packets.network import Network
from solvers.links.packets.stand_ins import UNKNOWN, FlowLoss, Loss, flow_losses
from solvers.links.problem import Link, Route
from solvers.links.routes.renewed import renewed_losses
from tests.queued_links import queued, random_flow
from tests.small_links import link

RATE, LOSS, PRECISION = 1e7, 2e-5, 0.1
FIRST_SEED = 100
"""The margins of the approximations were chosen on lower seeds."""
Case = Callable[[float], tuple[Link | Route, str]]
"""From the buffer that is looked at: the problem, and the simulated metric that is approximated."""


def top_priority(random: np.random.Generator) -> Case:
    load = random.uniform(0.05, 0.6)
    own, lower = (
        random_flow(random, "own", load * RATE),
        random_flow(random, "lower", random.uniform(0.1, 1.1 - load) * RATE),
    )
    return lambda buffer: (queued(RATE, ([own], buffer), ([lower], 1e5)), "flows.own.loss")


def lower_queue(random: np.random.Generator, weighted: bool) -> Case:
    loads = random.uniform(0.4, 0.85) * random.dirichlet([3, 3]) * RATE
    other, own = (random_flow(random, name, load, 5) for name, load in zip(("other", "own"), loads, strict=True))
    weights = [[float(random.integers(1, 5))] if weighted else [] for _ in range(2)]
    return lambda buffer: (queued(RATE, ([other], 1e5, *weights[0]), ([own], buffer, *weights[1])), "flows.own.loss")


def second_hop(random: np.random.Generator) -> Case:
    load, share = random.uniform(0.4, 0.85), 10 ** random.uniform(-1.7, -0.1)
    own = random_flow(random, "own", load * share * RATE, 4)
    beside = random_flow(random, "beside", own.byte_rate * 8 * random.uniform(0.1, 3))
    first = link((own.byte_rate + beside.byte_rate) * 8 / random.uniform(0.3, 0.9), 6e4, own, beside)
    cross = random_flow(random, "cross", load * (1 - share) * RATE, 6)
    return lambda buffer: (Route((first, link(RATE, buffer, own, cross)), {"own": own.count}), "hops.2.loss")


def approximated(problem: Link | Route) -> Loss:
    if isinstance(problem, Link):
        found = flow_losses(problem, ["own"], Effort(), exact.solve)
    else:
        found = renewed_losses(Network.of(problem), Effort(), exact.solve, 1, ["own"])
    return found.get("own", FlowLoss(UNKNOWN, UNKNOWN)).packets


def compared(case: Case, upper_end_at: float) -> tuple[Loss, Loss] | None:
    """At about the least buffer at which the approximation's upper end is below this."""
    shallow, deep = 1500.0, 1e6
    for _ in range(7):
        middle = round(math.sqrt(shallow * deep), -2)
        shallow, deep = (shallow, middle) if approximated(case(middle)[0]).high < upper_end_at else (middle, deep)
    problem, metric = case(deep)
    if (loss := approximated(problem)).high >= upper_end_at:
        return None
    found = packets.simulate(problem, Effort(PRECISION, only=frozenset({metric})))
    return loss, Loss(found.metrics.get(metric, math.nan), *found.intervals[metric])


def judge(title: str, make: Callable[[np.random.Generator], Case], cases: int, upper_end_at: float) -> None:
    pairs = [
        pair
        for seed in range(FIRST_SEED, FIRST_SEED + cases)
        if (pair := compared(make(np.random.default_rng(seed)), upper_end_at))
    ]
    held = sum(guess.low <= seen.high and seen.low <= guess.high for guess, seen in pairs)
    good = [(guess, seen) for guess, seen in pairs if seen.high < 1.6 * seen.value]
    ratios = np.sort([(guess.high if math.isnan(guess.value) else guess.value) / seen.value for guess, seen in good])
    print(f"{title}: the intervals meet in {held} of {len(pairs)} cases", flush=True)
    if good:
        low, middle, high = np.percentile(ratios, [0, 50, 100])
        losses = np.median([seen.value for _, seen in good])
        print(
            f"  in the {len(good)} that were simulated well (median loss {losses:.0e}), approximated ÷ simulated is "
            f"{low:.2f} to {high:.2f}, with a median of {middle:.2f}"
        )


def run(cases: int = 2) -> None:
    judge("Top priority", top_priority, cases, 3 * LOSS)
    judge("Second hop", second_hop, cases, 5 * LOSS)
    judge("Upper end of the second priority", lambda random: lower_queue(random, False), cases, 1e-3)
    judge("Upper end of a weighted queue", lambda random: lower_queue(random, True), cases, 1e-3)


if __name__ == "__main__":
    run(*map(int, sys.argv[1:]))
