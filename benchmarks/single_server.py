"""`single_server` at large buffers, and against sparse LU of the chain at departures."""

import bisect
from itertools import product
from pathlib import Path
from typing import Any

import mpmath
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

import burstline
from benchmarks.measuring import megabytes, report, require_agreement, right_digits, seconds, solver, study_of

VIDEO = {
    "kind": "mmdp",
    "spacing": [0, 4, 8],
    "mean_length": [120, 10, 10],
    "switch": [[0, 0.5, 0.5], [0.5, 0, 0.5], [0.5, 0.5, 0]],
}
"""13 phases and a rate of 1/12."""
SOURCES = {"video": VIDEO}


def bucket(slots: int, buffer: int, **more: Any) -> dict[str, Any]:
    service = {"kind": "fixed", "value": slots}
    return {"kind": "single_server", "arrivals": "video", "service": service, "buffer": buffer} | more


class Departures:
    """The chain at departures, as a user would write it. If `precise`, its blocks hold mpmath numbers."""

    def __init__(self, slots: int, precise: bool = False) -> None:
        quiet, arrival = study_of(SOURCES, **bucket(slots, 1)).sources["video"].build(Path()).matrices
        if precise:
            quiet, arrival = (np.vectorize(mpmath.mpf)(matrix) for matrix in (quiet, arrival))
            total = (quiet + arrival).sum(axis=1)[:, None]
            quiet, arrival = quiet / total, arrival / total
        self.inverse = precise_inverse if precise else np.linalg.inv
        self.size = len(quiet)
        during = [np.eye(self.size, dtype=int)]
        for _ in range(slots):
            during = [a @ quiet + b @ arrival for a, b in zip([*during, 0 * quiet], [0 * quiet, *during], strict=True)]
        self.during = [block for block in during if block.any()]
        self.first = [self.inverse(np.eye(self.size) - quiet) @ arrival @ block for block in self.during]

    def loss(self, departures: Any) -> Any:
        buffer, lost = len(departures) - 1, 0
        for level in range(max(0, buffer - len(self.during)), buffer + 1):
            for count, block in enumerate(self.during if level else self.first):
                lost += max(max(level - 1, 0) + count - buffer, 0) * (departures[level] @ block).sum()
        return lost / (departures.sum() + lost)

    def by_sparse_lu(self, buffer: int) -> float:
        """One state is fixed at 1, which keeps the system banded, and the natural order is then the fastest."""
        levels, parts = np.arange(buffer + 1), []
        for blocks, rows in ((self.first, levels[:1]), (self.during, levels[1:])):
            for count, block in enumerate(blocks):
                i, j = np.nonzero(block)
                columns = np.minimum(np.maximum(rows - 1, 0) + count, buffer)
                places = (columns[:, None] * self.size + j).ravel(), (rows[:, None] * self.size + i).ravel()
                parts.append((np.tile(block[i, j], len(rows)), *places))
        values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
        chain = sparse.csc_array((values, (rows, columns)), shape=((buffer + 1) * self.size,) * 2)
        system = sparse.eye_array(chain.shape[0], format="csc") - chain
        rest = splu(system[1:, 1:], permc_spec="NATURAL").solve(chain[1:, [0]].toarray().ravel())
        return float(self.loss(np.append(1, rest).reshape(-1, self.size)))

    def by_elimination(self, buffer: int) -> Any:
        """For the precise blocks. The levels are censored from the bottom up."""
        row, shares, zero = self.first, [], 0 * self.during[0]
        for _ in range(buffer):
            shares.append(self.during[0] @ self.inverse(np.eye(self.size) - row[0]))
            row = [*(own + shares[-1] @ past for own, past in zip(self.during[1:], row[1:], strict=True)), zero]
        levels = [self.inverse(np.eye(self.size) - sum(row) + 1).sum(axis=0)]
        for share in reversed(shares):
            levels.append(levels[-1] @ share)
        return self.loss(np.array(levels[::-1]))


def precise_inverse(matrix: Any) -> Any:
    return np.array((mpmath.matrix(matrix.tolist()) ** -1).tolist())


def against_sparse_lu() -> None:
    print("Loss at every buffer from 1 to 1,000, 13 phases, load 0.92")
    sizes, chain, answers = range(1, 1001), Departures(11), []
    study, swept = study_of(SOURCES, **bucket(11, 1)), solver(SOURCES, **bucket(11, 1, sweep={"buffer": list(sizes)}))
    theirs = seconds(lambda: answers.extend(map(chain.by_sparse_lu, sizes)))
    print(
        f"  {'sparse LU, once for each size':<58}{theirs:9.3f} s {megabytes(lambda: chain.by_sparse_lu(1000)):7.1f} MB"
    )
    curve = report("burstline.loss_curve", lambda: burstline.loss_curve(study, "it", sizes), 5)
    sweep = report("a sweep, with every metric and the delay percentiles", swept)
    print(f"  ratio {theirs / curve:,.0f}× for the curve, {theirs / sweep:,.1f}× for the sweep")
    require_agreement(np.abs(burstline.loss_curve(study, "it", sizes).y / answers - 1).max(), 1e-8)


def digits() -> None:
    print("Right digits of the loss, load 0.42, against 150 digits in mpmath")
    losses = burstline.loss_curve(study_of(SOURCES, **bucket(5, 1)), "it", range(1000)).y
    with mpmath.workdps(150):
        precise = Departures(5, precise=True)
        for wanted in (1e-6, 1e-12, 1e-100):
            buffer = bisect.bisect(-losses, -wanted)
            truth, theirs = precise.by_elimination(buffer), Departures(5).by_sparse_lu(buffer)
            kept = f"Burstline {right_digits(losses[buffer], truth):.1f}, sparse LU {right_digits(theirs, truth):.1f}"
            print(f"  loss {wanted:.0e} (buffer {buffer}): {kept}", flush=True)


def growth() -> None:
    print("13 phases at load 1, so that no level is negligible; the delay distribution is included")
    table = {"kind": "table", "values": [10, 12, 14], "probabilities": [0.25, 0.5, 0.25]}
    services = {
        "fixed": {"kind": "fixed", "value": 12},
        "10, 12 or 14": table,
        "geometric": {"kind": "geometric", "mean": 12},
    }
    for (name, service), buffer in product(services.items(), (1_000, 10_000, 100_000)):
        report(f"service {name}, buffer {buffer:,}", solver(SOURCES, **bucket(12, buffer, service=service)), 2)
    wide = {"video": VIDEO | {"spacing": [0, 43, 86], "mean_length": [1290, 10, 10]}}
    report("fixed service, 130 phases, buffer 1,000", solver(wide, **bucket(129, 1000)))


def run() -> None:
    growth()
    against_sparse_lu()
    digits()
