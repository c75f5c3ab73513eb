"""The rate at which a multiplexer's tail decays, without the joint phases of its sources."""

import math

import numpy as np
import scipy

from solvers import limits
from solvers.control import checkpoint
from solvers.sources import superposition
from solvers.sources.slotted import SlottedSource
from solvers.sources.superposition import Classes

_LARGEST_TILT = 690.0


def dominant_pole(classes: Classes, servers: int) -> float | None:
    """The z > 1 with P(queue > s) ~ z^−s, or None if the queue is bounded or z is beyond a float."""
    rate = superposition.rate(classes)
    limits.require_stable(rate / servers)
    if is_bounded(classes, servers):
        return None

    def surplus(tilt: float) -> float:
        """Rises with the tilt, from rate − servers at 0."""
        checkpoint()
        return sum(count * log_growth(source, tilt) for source, count in classes) / tilt - servers

    high = 1e-3
    while surplus(high) < 0:
        if high == _LARGEST_TILT:
            return None
        high = min(4 * high, _LARGEST_TILT)
    low = high / 4
    while surplus(low) > 0:
        if low < 1e-17:
            return 1.0
        low, high = low / 16, low
    return math.exp(scipy.optimize.brentq(surplus, low, high, xtol=1e-300, rtol=1e-14, disp=False))


def is_bounded(classes: Classes, capacity: float) -> bool:
    """Whether the sources can never keep up more than `capacity` arrivals a slot."""
    return sum(count * sustained_peak(source) for source, count in classes) <= capacity * (1 + 1e-12)


def sustained_peak(source: SlottedSource) -> float:
    """The highest rate that the source can keep up for ever: its greatest cycle mean, by Karp's theorem."""
    before, after = np.nonzero(source.transition)
    most = source.peak - np.argmax(source.matrices[::-1, before, after] > 0, axis=0)
    best = np.full((source.phases + 1, source.phases), -np.inf)
    best[0] = 0
    for length in range(source.phases):
        np.maximum.at(best[length + 1], after, best[length, before] + most)
    return float(((best[-1] - best[:-1]) / np.arange(source.phases, 0, -1)[:, None]).min(axis=0).max())


def log_growth(source: SlottedSource, tilt: float) -> float:
    """The logarithm of the Perron eigenvalue of Σ Dn · e^(n · tilt)."""
    exponents = tilt * np.arange(source.peak + 1)
    if exponents[-1] < 600:
        gain = np.tensordot(np.expm1(exponents), source.matrices, 1)
        if gain.max() < 1:
            # Near z = 1 the eigenvalue less 1 is wanted, so the identity is never added.
            moves = source.transition * (1 - np.eye(source.phases))
            values, vectors = np.linalg.eig(gain + moves - np.diag(moves.sum(axis=1)))
            perron = np.abs(vectors[:, values.real.argmax()])
            return math.log1p(source.stationary @ gain @ perron / (source.stationary @ perron))
    with np.errstate(divide="ignore"):
        logs = np.logaddexp.reduce(np.log(source.matrices) + exponents[:, None, None], axis=0)
    # A diagonal similarity evens out the entries, which may span more than a float's range.
    potential, growth = np.zeros(source.phases), 0.0
    for _ in range(2 * source.phases + 8):
        stepped = np.logaddexp.reduce(logs + potential, axis=1)
        potential, growth = (potential + stepped - stepped.max()) / 2, (stepped - potential).max()
    even = np.exp(logs + potential - potential[:, None] - growth)
    return float(growth + math.log(np.linalg.eigvals(even).real.max()))
