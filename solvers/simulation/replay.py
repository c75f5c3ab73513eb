"""The loss of measured traffic in a multiplexer, at many buffers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.arrays import Indices, Vector
from solvers.compiled import kernel
from solvers.control import checkpoint

_STEPS_BETWEEN_CHECKPOINTS = 20_000_000


def replay_loss(counts: NDArray[Any], servers: int, buffers: Sequence[int] | Indices) -> Vector:
    """The share of packets lost at each of `buffers` when `counts`, the arrivals in each slot, meet an empty queue."""
    sizes = np.array(buffers, dtype=np.int64)
    content, lost = np.zeros_like(sizes), np.zeros_like(sizes)
    stride = 1 + _STEPS_BETWEEN_CHECKPOINTS // (len(sizes) + 8)
    for start in range(0, len(counts), stride):
        checkpoint()
        _replay(np.array(counts[start : start + stride], dtype=np.int64), int(servers), sizes, content, lost)
    return lost / max(int(counts.sum()), 1)


@kernel
def _replay(counts: Indices, servers: int, sizes: Indices, content: Indices, lost: Indices) -> None:
    for arrivals in counts:
        for k in range(len(sizes)):
            offered = max(content[k] - servers, 0) + arrivals
            content[k] = min(offered, sizes[k])
            lost[k] += offered - content[k]
