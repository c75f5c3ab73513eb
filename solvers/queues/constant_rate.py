"""A multiplexer of constant-rate streams with one gap (N·D/D/c), averaged over offsets without listing them.

In every period the backlog is empty at some time or, in overload, full. So one period decides it, and within a period
the streams fall into slots like Poisson counts that are known to sum to N.
"""

import numpy as np

from solvers import limits
from solvers.arrays import Matrix
from solvers.chains.convolution import folded
from solvers.control import checkpoint
from solvers.sources import slotted
from solvers.sources.superposition import Classes


def applies(classes: Classes) -> bool:
    """Whether every source sends exactly one packet in every so many slots, and that gap is the same for all."""
    gap = classes[0][0].phases
    every = [source.matrices for source, _ in classes]
    return all(each.shape == (2, gap, gap) and np.count_nonzero(each) == gap and each[1].sum() == 1 for each in every)


def backlog_and_arrivals(classes: Classes, servers: int, buffer: int | None) -> Matrix:
    """Entry (w, a) is the probability that a slot starts with the backlog w and has a arrivals."""
    gap, streams = classes[0][0].phases, sum(count for _, count in classes)
    overloaded = streams > servers * gap
    top = streams if buffer is None else max(buffer - servers, 0)
    top = top if overloaded else min(top, streams)
    size = (top + servers + streams + 1.0) * (streams + 1)
    what, cure = f"A link with {streams:,} constant-rate streams", "Use fewer streams."
    limits.require(what, cure, memory=32 * size, field="classes")
    counts = slotted.poisson(streams / gap).matrices[: streams + 1, 0, 0]
    limits.require(what, cure, operations=20 * gap * len(counts) * (top + 1.0) * streams, field="classes")
    law = np.zeros((top + 1, streams + 1))  # By backlog, and by the streams that have had their turn.
    law[top if overloaded else 0, 0] = 1
    for slot in range(gap - 1):
        checkpoint(slot, gap)
        content = np.zeros((top + servers + len(counts), streams + 1))
        for arrivals, chance in enumerate(counts):
            content[arrivals : arrivals + top + 1, arrivals:] += chance * law[:, : streams + 1 - arrivals]
        content[servers] += content[:servers].sum(axis=0)
        law = folded(content[servers:], top)
    joint = law[:, ::-1][:, : len(counts)] * counts
    return np.asarray(joint / joint.sum())
