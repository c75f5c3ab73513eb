"""`modulated_server` against LINE's level-dependent QBD solver: time, peak memory and right digits."""

import bisect
from collections.abc import Callable
from typing import Any

import mpmath
import numpy as np
from line_solver.api.mam import ldqbd

import burstline
from benchmarks.measuring import megabytes, require_agreement, right_digits, seconds, solver

Mmpp = tuple[np.ndarray, np.ndarray]


def mmpp(phases: int, seed: int, rate: float) -> Mmpp:
    """A random generator, and rates that differ by up to a factor of four and have this mean."""
    random = np.random.default_rng(seed)
    generator = random.uniform(0.01, 0.1, (phases, phases)) * (1 - np.eye(phases))
    generator -= np.diag(generator.sum(axis=1))
    rates = random.uniform(0.5, 2, phases)
    stationary = np.linalg.solve(generator.T + 1, np.ones(phases))
    return generator, rates * rate / (stationary @ rates)


def with_burstline(arrivals: Mmpp, service: Mmpp, capacity: int) -> Callable[[], burstline.Result]:
    sources = {
        name: {"kind": "mmpp", "generator": generator.tolist(), "rates": rates.tolist()}
        for name, (generator, rates) in {"in": arrivals, "out": service}.items()
    }
    return solver(sources, kind="modulated_server", arrivals="in", service="out", capacity=capacity)


def with_line(arrivals: Mmpp, service: Mmpp, capacity: int) -> Callable[[], tuple[float, np.ndarray]]:
    """The loss and the queue length. Its blocks are built outside the timing, and shared between levels."""
    up, down, moves = blocks(arrivals, service)
    local = [moves - up, *[moves - up - down] * (capacity - 1), moves - down]

    def solve() -> tuple[float, np.ndarray]:
        solution = ldqbd([up] * capacity, local, [down] * capacity)
        offered = np.concatenate(solution.pi_cells) @ up.diagonal()
        return offered[-1] / offered.sum(), solution.pi

    return solve


def blocks(arrivals: Mmpp, service: Mmpp) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    first, second = np.eye(len(arrivals[1])), np.eye(len(service[1]))
    up, down = np.kron(np.diag(arrivals[1]), second), np.kron(first, np.diag(service[1]))
    return up, down, np.kron(arrivals[0], second) + np.kron(first, service[0])


def precise_loss(arrivals: Mmpp, service: Mmpp, capacity: int) -> Any:
    """By eliminating one level after another, with 60 digits."""
    with mpmath.workdps(60):
        up, down, moves = (mpmath.matrix(block.tolist()) for block in blocks(arrivals, service))
        ones = mpmath.ones(up.rows, 1)
        moves -= mpmath.diag(moves * ones)
        staying, lost, offered = moves - down, up * ones, up * ones
        for _ in range(capacity):
            onward = up * (-staying) ** -1
            staying, lost, offered = moves - up - down + onward * down, onward * lost, up * ones + onward * offered
        bottom = ones.T * (staying + down + ones * ones.T) ** -1
        return (bottom * lost)[0] / (bottom * offered)[0]


def compare(phases: int, capacity: int, load: float, repeats: int) -> None:
    """The load is so near 1 that no level is negligible, and nothing underflows."""
    model = mmpp(phases, 1, load), mmpp(phases, 2, 1), capacity
    ours, theirs = with_burstline(*model), with_line(*model)
    result, answers = ours(), []
    our_time, their_time = seconds(ours, 100), seconds(lambda: answers.append(theirs()), repeats)
    loss, lengths = answers[0]
    apart = max(abs(loss / result.metrics["loss"] - 1), np.abs(lengths / result.series["queue_length"].y - 1).max())
    print(f"{phases} × {phases} phases, capacity {capacity:,}, loss {loss:.2e}")
    require_agreement(apart, 1e-5)
    print(f"  Burstline {our_time * 1e3:9.2f} ms {megabytes(ours):7.1f} MB")
    print(f"  LINE      {their_time * 1e3:9.2f} ms {megabytes(theirs):7.1f} MB   ratio {their_time / our_time:,.0f}×")
    whole = seconds(lambda: ours().metrics["delay_p999"], 3)
    print(f"  with the delay percentiles, which LINE does not give: {whole * 1e3:.0f} ms")


def digits(speed: float) -> None:
    """`speed` multiplies the phase changes. Far from 1, it makes the chain stiff."""
    arrivals, service = ((generator * speed, rates) for generator, rates in (mmpp(2, 1, 0.2), mmpp(2, 2, 1)))

    def our_loss(capacity: int) -> float:
        return with_burstline(arrivals, service, capacity)().metrics["loss"]

    print(f"Right digits of the loss, 2 × 2 phases, phase changes × {speed:g}")
    for wanted in (1e-6, 1e-12, 1e-100):
        capacity = bisect.bisect(range(1_000), -wanted, lo=1, key=lambda size: -our_loss(size))
        truth = precise_loss(arrivals, service, capacity)
        theirs, _ = with_line(arrivals, service, capacity)()
        kept = [right_digits(loss, truth) for loss in (our_loss(capacity), theirs)]
        print(f"  loss {wanted:.0e} (capacity {capacity}): Burstline {kept[0]:.1f}, LINE {kept[1]:.1f}")


def growth() -> None:
    print("Growth at ten times the capacity and the phases")
    for phases, capacity in ((2, 1_000), (2, 10_000), (2, 100_000), (2, 1_000_000), (6, 1_000), (19, 1_000)):
        work = with_burstline(mmpp(phases, 1, 1 - 10 / capacity), mmpp(phases, 2, 1), capacity)
        cost = f"{seconds(work, 3) * 1e3:8.2f} ms {megabytes(work):7.1f} MB"
        print(f"  {phases**2:4} phases, capacity {capacity:9,}: {cost}")


def run() -> None:
    compare(8, 1_000, 0.97, repeats=4)
    compare(2, 100_000, 0.9995, repeats=1)
    for speed in (1, 1e-10, 1e10):
        digits(speed)
    growth()
