"""Variance on one time scale, of a trace and of a model: Σ β^|k| cov(k) over all lags k, with β = 1 − 1/scale.

It is the IDC with a soft edge to its window, which gives the model's a closed form with a simple gradient.
"""

import numpy as np

from solvers.arrays import Indices, Stack
from solvers.chains import gth
from solvers.compiled import kernel
from solvers.sources.measured import MeasuredSource


def of_trace(trace: MeasuredSource, scale: int) -> float:
    return _smoothed_variance(trace.counts, trace.rate, 1 - 1 / scale)


def of_model(matrices: Stack, rate: float, scale: int) -> tuple[float, Stack]:
    """The variance about `rate`, and its derivative by each entry of `matrices` (for changes that keep row sums)."""
    memory, identity = 1 - 1 / scale, np.eye(matrices.shape[1])
    transition, excess = matrices.sum(axis=0), np.arange(len(matrices)) - rate
    stationary, centred = gth.stationary(transition), np.tensordot(excess, matrices, 1)
    fading = np.linalg.inv(identity - memory * transition)
    past, future = stationary @ centred @ fading, fading @ centred.sum(axis=1)
    by_phase = excess**2 @ matrices.sum(axis=2) + 2 * memory * centred @ future
    lasting = np.linalg.solve(identity - transition + stationary, by_phase)
    gradient = (
        np.outer(stationary, lasting)
        + 2 * memory**2 * np.outer(past, future)
        + 2 * memory * excess[:, None, None] * (np.outer(stationary, future) + past[:, None])
        + excess[:, None, None] ** 2 * stationary[:, None]
    )
    return float(stationary @ by_phase), gradient


@kernel
def _smoothed_variance(counts: Indices, rate: float, memory: float) -> float:
    level, squares = 0.0, 0.0
    for count in counts:
        level = memory * level + (count - rate)
        squares += level * level
    return (squares * (1 - memory * memory) + (memory * level) ** 2) / len(counts)
