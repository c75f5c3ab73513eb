"""Random numbers for kernels.

They take and give scalars only. An array or a `Generator` passed between kernels has its references counted at
every call, which costs more than a whole slot.
"""

import math

import numpy as np
from numpy.random import Generator

from solvers.arrays import Indices, Vector
from solvers.compiled import kernel

_LARGEST_MEAN_FROM_ZERO = 40.0
_TAIL_START = 7.69711747013104972
"""With it, the layers of the ziggurat end at a height of 1."""
_MOST_FROM_ZERO = 120
"""At such means, more than this has a chance far below the step between two random numbers."""


def new_counter(random: Generator) -> Indices:
    """A random place in the stream of `uniform`, in an array so that a kernel can move it on."""
    return random.integers(1 << 62, size=1)


@kernel
def uniform(place: int) -> float:
    """The number in [0, 1) at `place` in the SplitMix64 stream."""
    return float(np.int64(_bits(place) >> np.uint64(11))) * 2.0**-53


@kernel
def _bits(place: int) -> np.uint64:
    bits = np.uint64(place) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


def _layer_widths() -> Vector:
    """Of 256 layers of one area that cover exp(−x). The lowest is made wider by the area of the tail."""
    widths = [_TAIL_START + 1, _TAIL_START]
    area = widths[0] * math.exp(-_TAIL_START)
    while len(widths) < 256:
        widths.append(-math.log(math.exp(-widths[-1]) + area / widths[-1]))
    return np.array([*widths, 0.0])


_WIDTHS = _layer_widths()


@kernel
def unit_exponential(place: int) -> float:
    """An exponential number of mean 1 for `place`, by the ziggurat method, which seldom needs a logarithm."""
    bits = _bits(place)
    while True:
        layer = bits & np.uint64(255)
        point = float(np.int64(bits >> np.uint64(11))) * 2.0**-53 * _WIDTHS[layer]
        inner = _WIDTHS[layer + np.uint64(1)]
        if point < inner:
            return float(point)
        height = uniform(int(np.int64(bits)))
        if layer == 0:
            return _TAIL_START - math.log(1.0 - height)
        if height * math.expm1(_WIDTHS[layer] - inner) < math.expm1(_WIDTHS[layer] - point):
            return float(point)
        bits = _bits(int(~np.int64(bits)))


@kernel
def trial(chance: float) -> tuple[float, float, float]:
    """`chance` with what `binomial` needs of the rarer outcome: the log of the chance against it, and its odds."""
    rarer = min(chance, 1.0 - chance)
    return chance, math.log(1.0 - rarer) if rarer else 0.0, rarer / (1.0 - rarer)


@kernel
def binomial(place: int, trials: int, chance: float, log_against: float, odds: float) -> int:
    """A binomial number, by inversion of the one random number at `place`."""
    rarer, left, found = min(chance, 1.0 - chance), uniform(place), 0
    if trials * rarer > _LARGEST_MEAN_FROM_ZERO:
        found = _outward_from_mode(left, trials, rarer)
    elif left > 1.0 - trials * rarer:  # Below that, it is also below the chance of none.
        # Both sides are multiplied by found!, which saves a division.
        term, most = math.exp(trials * log_against), min(trials, _MOST_FROM_ZERO)
        while left > term and found < most:
            left = (left - term) * (found + 1)
            term *= odds * (trials - found)
            found += 1
    return found if rarer == chance else trials - found


@kernel
def _outward_from_mode(left: float, trials: int, chance: float) -> int:
    mode, odds = int((trials + 1) * chance), chance / (1.0 - chance)
    ways = math.lgamma(trials + 1.0) - math.lgamma(mode + 1.0) - math.lgamma(trials - mode + 1.0)
    above = below = math.exp(ways + mode * math.log(chance) + (trials - mode) * math.log1p(-chance))
    distance = 0
    while above + below > 1e-30:
        left -= above
        if left < 0.0:
            return mode + distance
        above *= odds * (trials - mode - distance) / (mode + distance + 1)
        below *= (mode - distance) / (odds * (trials - mode + distance + 1))
        distance += 1
        left -= below
        if left < 0.0:
            return mode - distance
    return mode
