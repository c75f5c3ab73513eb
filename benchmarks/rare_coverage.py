"""How often the intervals of importance sampling hold the exact answer, and how far off the first figure is.

`python -m benchmarks.rare_coverage 600` tries that many random links.
"""

import itertools
import math
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from solvers.links import exact, rare
from solvers.links.answer import Answer, Effort
from solvers.links.approximate import first_figure
from solvers.links.problem import Link
from tests.rare_links import random_link, unequal_link

PRECISION = 0.1
FIRST_SEED = 10_000
"""The method was tuned on lower seeds."""


def run(links: int = 40) -> None:
    judge(itertools.islice(solved_links(), links))


def solved_links() -> Iterator[tuple[int, Link, Answer]]:
    for seed in itertools.count(FIRST_SEED):
        link = (random_link if seed % 2 else unequal_link)(seed)
        if exact.seconds(link) < 0.3:
            yield seed, link, exact.solve(link, Effort(brief=True))


def judge(cases: Iterable[tuple[int, Link, Answer]]) -> None:
    results, rough, warned = defaultdict(list), defaultdict(list), []
    for seed, link, truth in cases:
        found = rare.solve(link, Effort(PRECISION, seed, brief=True))
        warned += [seed] if any(note.warns for note in found.notes) else []
        for name, (low, high) in found.intervals.items():
            if (right := truth.metrics.get(name, 0)) > 0 and name not in truth.intervals:
                kind = ("flow's " if "." in name else "") + name.rpartition(".")[2]
                ratio = found.metrics.get(name, right) / right
                results[kind].append((low * (1 - 1e-9) <= right <= high * (1 + 1e-9), ratio, seed))
        first = first_figure(link).metrics
        for name in ("loss", "mean_delay", "delay_p99"):
            if first[name] > 0 and truth.metrics[name] > 0:
                rough[name].append(first[name] / truth.metrics[name])
    print(f"  {'metric':<22}{'intervals':>10}{'hold':>8}{'median ratio':>14}   worst miss")
    for kind, rows in results.items():
        misses = [(ratio, seed) for held, ratio, seed in rows if not held]
        worst = max(misses, key=lambda miss: abs(math.log(max(miss[0], 1e-300))), default=None)
        words = f"{worst[0]:.2f} of the truth, link {worst[1]}" if worst else ""
        median = np.median([ratio for _, ratio, _ in rows])
        print(f"  {kind:<22}{len(rows):>10}{1 - len(misses) / len(rows):>8.1%}{median:>14.3f}   {words}")
    print(f"  links with a warning: {warned or 'none'}")
    print("  first figure ÷ truth: least, 5%, median, 95%, greatest")
    for name, ratios in rough.items():
        print(f"  {name:<22}" + "".join(f"{ratio:>9.3g}" for ratio in np.quantile(ratios, [0, 0.05, 0.5, 0.95, 1])))


if __name__ == "__main__":
    run(*map(int, sys.argv[1:]))
