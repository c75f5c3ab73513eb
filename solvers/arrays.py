"""Names for the array shapes that the solvers pass around."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[np.float64]
Matrix: TypeAlias = NDArray[np.float64]
Stack: TypeAlias = NDArray[np.float64]
"""Matrices of one size, indexed by a count: shape (counts, rows, columns)."""
Indices: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]

SMALLEST = 1e-300
"""Results below this have lost digits to underflow and are reported as "below 1e-300"."""

NEGLIGIBLE = 1e-315
"""Where an endless distribution ends: what lies beyond cannot change a result above SMALLEST."""


def sums_from_end(values: Vector) -> Vector:
    """Entry k is the sum of entries k, k + 1, ... along the first axis, added from the far end."""
    return np.cumsum(values[::-1], axis=0)[::-1]


def trimmed(values: Stack) -> Stack:
    """`values` without the negligible entries at the end of its first axis."""
    largest = values.reshape(len(values), -1).max(axis=1)
    kept = np.flatnonzero(largest > NEGLIGIBLE)
    return values[: kept[-1] + 1 if len(kept) else 1]
