"""Links as the numbers that a user would type, so that each number can be nudged."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from solvers.links.approximate import first_figure
from solvers.links.problem import Flow, Link, Route
from tests.queued_links import queued
from tests.small_links import IMIX, flow, link

Numbers = dict[str, float]
_FIELDS = ("count", "mean", "packet", "peak", "burst")


class Described(NamedTuple):
    numbers: Numbers
    build: Callable[[Numbers], Link | Route]

    @property
    def base(self) -> Link | Route:
        return self.build(self.numbers)

    @property
    def nudged(self) -> Numbers:
        """By the steps that a study takes."""
        shares = {key: 0.005 if key.endswith(("rate", "mean", "peak", "count")) else 0.02 for key in self.numbers}
        return {
            key: value + (max(round(shares[key] * value), 1) if key.endswith("count") else shares[key] * value)
            for key, value in self.numbers.items()
        }

    @property
    def neighbours(self) -> list[Link | Route]:
        return [self.build(self.numbers | {key: value}) for key, value in self.nudged.items()]

    @property
    def steps(self) -> np.ndarray:
        return np.log([value / self.numbers[key] for key, value in self.nudged.items()])


def source(name: str, *values: float | None) -> Numbers:
    """Count, mean, packet, peak and burst. With no packet, the sizes are IMIX."""
    return {f"{name} {field}": value for field, value in zip(_FIELDS, values, strict=False) if value is not None}


def flow_in(numbers: Numbers, name: str, count: float | None = None, even: bool = False) -> Flow:
    own, mean, packet, peak, burst = (numbers.get(f"{name} {field}") for field in _FIELDS)
    return flow(name, count or own, mean, packet or IMIX, peak, burst, even)


def one_queue(numbers: Numbers) -> Link:
    names = [key.split()[0] for key in numbers if key.endswith("count")]
    return link(numbers["rate"], numbers.get("buffer", math.inf), *(flow_in(numbers, name) for name in names))


def random_link(seed: int, losses: tuple[float, float]) -> Described:
    """One to three classes, few enough for the exact method, with a buffer for a loss in this range."""
    random = np.random.default_rng(seed)
    while True:
        load, classes, numbers = random.uniform(0.3, 0.9), int(random.integers(1, 4)), {"rate": 1e8}
        for place, share in enumerate(random.dirichlet(np.full(classes, 2))):
            count = int(random.integers(*[(4, 40), (2, 9), (1, 5)][classes - 1]))
            mean, packet = 1e8 * load * share / count, [1500, 1500, 1200, 500, None][random.integers(5)]
            peak = mean * 10 ** random.uniform(0.2, 1.3) if random.random() < 0.88 else None
            burst = 8 * (packet or 350) * 10 ** random.uniform(0.8, 2.5) / peak if peak else None
            numbers |= source(f"flow{place}", count, mean, packet, peak, burst)
        wanted = math.exp(random.uniform(*np.log(losses)))
        for buffer in np.round(np.geomspace(6000, 3e7, 40)):
            loss = first_figure(one_queue(numbers | {"buffer": buffer}), brief=True).metrics["loss"]
            if loss < wanted:
                break
        if wanted / 10 < loss < wanted:
            return Described(numbers | {"buffer": float(buffer)}, one_queue)


def in_priorities(numbers: Numbers) -> Link:
    return queued(numbers["rate"], *(([flow_in(numbers, name)], math.inf) for name in ("top", "middle", "low")))


def random_priorities(seed: int) -> Described:
    """Three queues without limit, of steady flows."""
    random = np.random.default_rng(seed)
    load, numbers = random.uniform(0.4, 0.85), {"rate": 1e7}
    for name, share in zip(("top", "middle", "low"), random.dirichlet(np.full(3, 3)), strict=True):
        count = int(random.integers(10, 200))
        numbers |= source(name, count, 1e7 * load * share / count, [200, 1200, 1500, None][random.integers(4)])
    return Described(numbers, in_priorities)


def cobham(given: Link) -> float:
    """The mean delay of the last flow of `in_priorities`."""
    low = given.flows[-1]
    left = sum(each.packet_rate * each.sizes.shares @ (each.sizes.values / given.rate) ** 2 for each in given.flows) / 2
    return left / (1 - given.load + low.byte_rate / given.rate) / (1 - given.load) + low.sizes.mean / given.rate
