"""Which way each input moves in each pair. The signs are the rows of a Hadamard matrix, which keeps inputs apart."""

from __future__ import annotations

import itertools
import math

import numpy as np

from solvers.arrays import Matrix

_FEWEST_PAIRS, _SPARE_PAIRS = 16, 4
"""The error is judged by those to spare."""


def pairs_for(inputs: int) -> int:
    return next(pairs for pairs in itertools.count(inputs + _SPARE_PAIRS) if _exists(pairs))


def pairs_within(most: float) -> int:
    return max(filter(_exists, range(int(most) + 1)))


def signs(pairs: int, count: int, random: np.random.Generator) -> Matrix:
    """Where there are more inputs than pairs, further sets of columns have their rows shuffled."""
    sets = [random.permutation(_design(pairs)) for _ in range(math.ceil(count / (pairs - 1)))]
    return np.asarray(random.permutation(np.hstack(sets), axis=1)[:, :count] * random.choice([-1, 1], count))


def _exists(pairs: int) -> bool:
    """Sylvester's matrix, or one of Paley's, whose order is a multiple of 4 and one more than a prime."""
    is_paley = pairs % 4 == 0 and all((pairs - 1) % factor for factor in range(2, math.isqrt(pairs) + 1))
    return pairs == _FEWEST_PAIRS or (pairs > _FEWEST_PAIRS and is_paley)


def _design(pairs: int) -> Matrix:
    """A Hadamard matrix without its column of ones."""
    from scipy.linalg import circulant, hadamard

    if pairs == _FEWEST_PAIRS:
        return np.asarray(hadamard(pairs)[:, 1:])
    places = np.arange(pairs - 1)
    squares = np.where(np.isin(places, places**2 % len(places)), 1, -1)
    return np.vstack([circulant(squares), -np.ones_like(squares)])
