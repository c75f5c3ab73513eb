"""Descriptors of measured traffic: sample figures, over the scales that the measurement is long enough for."""

import numpy as np
import scipy

from solvers.arrays import Indices, Vector
from solvers.control import checkpoint

FEWEST_WINDOWS = 10
"""A variance is given only for windows that fit this many times into the measurement."""
_BLOCK = 1 << 19
_MOST_WINDOWS = 2_000_000
_FEW_LAGS = 16


def covariance(values: Vector | Indices, lags: int) -> Vector:
    """The sample covariance at lags 0 to `lags`, or as far as there are values. Each sum is divided by their number."""
    lags, mean = min(lags, len(values) - 1), values.mean()
    sums = np.zeros(lags + 1)
    for start in range(0, len(values), _BLOCK):
        checkpoint()
        reach = values[start : start + _BLOCK + lags] - mean
        block = reach[:_BLOCK]
        if lags <= _FEW_LAGS:
            sums += np.correlate(np.pad(reach, (0, len(block) + lags - len(reach))), block)
        else:
            size = scipy.fft.next_fast_len(len(block) + lags, real=True)
            sums += np.fft.irfft(np.fft.rfft(reach, size) * np.fft.rfft(block, size).conj(), size)[: lags + 1]
    return sums / len(values)


def scales(length: int, dense: int = 0) -> Indices:
    """Window lengths: each up to `dense`, and then about eight to a decade."""
    longest = max(length // FEWEST_WINDOWS, 1)
    spaced = 10 ** np.arange(0, np.log10(longest) + 1e-9, 1 / 8)
    return np.union1d(np.arange(1, min(dense, longest) + 1), spaced.round().astype(np.int64))


def window_variances(values: Vector | Indices, windows: Indices) -> Vector:
    """The variance of the sum over a sliding window, for each length in `windows`."""
    totals = np.zeros(len(values) + 1)
    np.cumsum(values, out=totals[1:])
    mean, variances = totals[-1] / len(values), np.empty(len(windows))
    for index, window in enumerate(windows):
        checkpoint()
        stride = min(window, 1 + len(values) // _MOST_WINDOWS)
        excess = totals[window::stride] - totals[:-window:stride]
        excess -= mean * window
        variances[index] = excess @ excess / len(excess)
    return variances


def count_dispersion(counts: Indices, windows: Indices) -> Vector:
    """The IDC for each of `windows`."""
    return np.asarray(window_variances(counts, windows) / (counts.mean() * windows))


def gaps(counts: Indices) -> Indices | None:
    """The slots from each arrival to the next. None if there are batches, or fewer than two gaps."""
    return np.diff(np.flatnonzero(counts)) if counts.max() == 1 and counts.sum() > 2 else None


def rate_over_time(counts: Indices, parts: int) -> tuple[Vector, Vector]:
    """The middles of up to `parts` nearly equal stretches, and the mean arrivals a slot in each."""
    edges = np.unique(np.linspace(0, len(counts), parts + 1).round().astype(np.int64))
    return (edges[:-1] + edges[1:]) / 2, np.add.reduceat(counts, edges[:-1]) / np.diff(edges)
