"""The exact multiplexer against LINE's M/G/1-type solver, and at growing numbers of sources and phases."""

from functools import partial
from pathlib import Path
from typing import Any

import mpmath
import numpy as np
from line_solver.lib.thirdparty.butools.mam import MG1StationaryDistr
from line_solver.lib.thirdparty.smc import mg1_fi

from benchmarks.measuring import report, require_agreement, right_digits, solver, study_of
from solvers.sources.lumping import lumped

MODES = ("U-Based", "ShiftU-Based")
"""LINE's default iteration, and its fastest."""


def on_off(mean_off: float, mean_on: float = 100, peak: float = 0.2) -> dict[str, Any]:
    return {"kind": "on_off", "mean_on": mean_on, "mean_off": mean_off, "peak": peak}


def link(classes: dict[str, int], **more: Any) -> dict[str, Any]:
    return {"kind": "multiplexer", "classes": classes, "buffer": "unlimited"} | more


def matrices_of(source: dict[str, Any], count: int) -> np.ndarray:
    return lumped(study_of({"a": source}, **link({"a": 1})).sources["a"].build(Path()).matrices, count)


def with_line(matrices: np.ndarray, levels: int, mode: str) -> np.ndarray:
    """P(queue = 0), P(queue = 1), ... Its cyclic reduction fails on these models, so it iterates."""
    passage = mg1_fi(np.hstack(matrices), mode)
    law = MG1StationaryDistr([np.asmatrix(block) for block in matrices], None, np.asmatrix(passage), levels)
    return np.asarray(law).reshape(-1, matrices.shape[1]).sum(axis=1)


def against_line() -> None:
    print("80 on/off sources at load 0.8, floor 1e-10. LINE is handed the lumped matrices.")
    sources, matrices = {"a": on_off(1900)}, matrices_of(on_off(1900), 80)
    ours = solver(sources, **link({"a": 80}, floor=1e-10))
    lengths, our_time = ours().series["queue_length"].y, report("Burstline", ours, 5)
    print("  Its other engine, with a buffer too large to matter:")
    finite = solver(sources, **link({"a": 80}, buffer=6000))().series["queue_length"].y
    require_agreement(np.abs(finite[: len(lengths)] / lengths - 1).max(), 1e-10)
    for mode in MODES:
        theirs = partial(with_line, matrices, len(lengths), mode)
        print(f"  ratio {report(f'LINE, {mode}', theirs) / our_time:.0f}×")
        answer = theirs()
        print(f"  at the last level LINE is off by {abs(answer[-1] / lengths[-1] - 1):.0e} of it; in absolute terms,")
        require_agreement(np.abs(answer - lengths).max(), 1e-10)


def precise_lengths(matrices: np.ndarray, levels: int) -> list[Any]:
    """By plain iteration and the balance equations, which lose digits that the precision can spare."""
    blocks = np.vectorize(mpmath.mpf)(matrices)
    blocks = [mpmath.matrix(block.tolist()) for block in blocks / blocks.sum(axis=(0, 2))[:, None]]
    size = blocks[0].rows
    one, ones, passage = mpmath.eye(size), mpmath.ones(size), mpmath.eye(size)
    for _ in range(400):
        rises = [blocks[-1]]
        for block in blocks[-2:0:-1]:
            rises.insert(0, block + rises[0] * passage)
        passage = (one - rises[0]) ** -1 * blocks[0]
    phases, idle = (ones[0, :] * (one - chain + ones) ** -1 for chain in (sum(blocks[1:], blocks[0]), passage))
    found = [(1 - sum(count * sum(phases * block) for count, block in enumerate(blocks))) * idle]
    stays = (one - rises[0]) ** -1
    for level in range(1, levels + 1):
        terms = [found[level - k] * rises[k] for k in range(1, min(level, len(rises)))]
        terms += [found[0] * rises[level - 1]] if level <= len(rises) else []
        found.append(sum(terms[1:], terms[0]) * stays)
    return [sum(row) for row in found]


def digits() -> None:
    print("Right digits of P(queue = s), 4 on/off sources, against 60 digits in mpmath")
    source = on_off(20, 4, 0.6)
    ours = solver({"a": source}, **link({"a": 4}, floor=1e-110))().series["queue_length"].y
    theirs = with_line(matrices_of(source, 4), len(ours), MODES[0])
    with mpmath.workdps(60):
        truth = precise_lengths(matrices_of(source, 4), len(ours))
        for wanted in (1e-6, 1e-12, 1e-100):
            level = int(np.argmax(ours < wanted))
            line = f"{right_digits(theirs[level], truth[level]):.1f}" if level < len(theirs) else "stops before it"
            print(f"  {wanted:.0e} (s = {level}): Burstline {right_digits(ours[level], truth[level]):.1f}, LINE {line}")


def growth() -> None:
    print("Unlimited buffer, floor 1e-15")
    for count in (8, 20, 80, 299, 800):
        report(f"{count} on/off sources, load 0.8", solver({"a": on_off(25 * count - 100)}, **link({"a": count})))
    report("20 on/off sources, load 0.999", solver({"a": on_off(400 / 0.999 - 100)}, **link({"a": 20})))
    two = {"a": on_off(170, 30, 0.2), "b": on_off(90, 10, 0.2)}
    report("14 + 19 sources (300 phases), load 0.8", solver(two, **link({"a": 14, "b": 19})))
    report("the same, buffer 200", solver(two, **link({"a": 14, "b": 19}, buffer=200)))
    mixed = {"voice": on_off(650, 350, 0.015), "video": on_off(800, 200, 0.2)}
    report("60 + 12 sources (793 phases), load 0.8", solver(mixed, **link({"voice": 60, "video": 12})))


def run() -> None:
    against_line()
    digits()
    growth()
