"""What the benchmarks share."""

import math
import time
import tracemalloc
from collections.abc import Callable
from typing import Any

import burstline

_LONG_SECONDS = 30
"""A first run this long is not repeated: loading the kernels is little of it."""


def study_of(sources: dict[str, Any], **analysis: Any) -> burstline.Study:
    """A study whose one analysis is named "it"."""
    return burstline.parse({"format": 1, "sources": sources, "analyses": {"it": analysis}})


def solver(sources: dict[str, Any], **analysis: Any) -> Callable[[], burstline.Result]:
    study = study_of(sources, **analysis)
    return lambda: burstline.solve(study, "it")


def seconds(work: Callable[[], Any], repeats: int = 1) -> float:
    """The least processor time of several runs."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def megabytes(work: Callable[[], Any]) -> float:
    """The peak of what Python and NumPy allocate."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def report(label: str, work: Callable[[], Any], repeats: int = 1) -> float:
    """Print the time and memory of `work`, and return the time. A first run loads the kernels."""
    first = seconds(work)
    time_taken = first if first > _LONG_SECONDS else seconds(work, repeats)
    memory = megabytes(work)
    print(f"  {label:<58}{time_taken:9.3f} s {memory:7.1f} MB", flush=True)
    return time_taken


def right_digits(value: float, truth: Any) -> float:
    return max(0.0, -math.log10(abs(value / truth - 1) + 1e-16))


def require_agreement(apart: float, allowed: float) -> None:
    if not apart < allowed:
        raise SystemExit(f"The answers differ by {apart:.1e}.")
    print(f"  the answers agree to {apart:.0e}")
