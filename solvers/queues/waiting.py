"""The delay distribution of a single server, from what arriving packets find."""

import math

import numpy as np

from solvers.arrays import NEGLIGIBLE, Indices, Matrix, Vector, trimmed
from solvers.chains.convolution import convolve
from solvers.compiled import kernel
from solvers.control import checkpoint
from solvers.sources.laws import Geometric, Law, Table

MAX_DELAY = 30_000_000
_MOST_OPERATIONS = 1e12
_WIDTH = 76
"""Standard deviations of a long sum that a float can hold, from one end to the other."""


def affordable(service: Law, places: int, work_a_place: float) -> bool:
    """Whether the delays behind this many places can be listed."""
    if places * work_a_place > _MOST_OPERATIONS:
        return False
    if isinstance(service, Geometric):
        length = service.largest + (places + _WIDTH / 2 * math.sqrt(places)) * service.mean
        return length < MAX_DELAY and 10 * length * min(places, _WIDTH * math.sqrt(places)) < _MOST_OPERATIONS
    length = (places + 1) * service.largest
    deviation = math.sqrt((service.values - service.mean) ** 2 @ service.probabilities)
    width = min(length, _WIDTH * deviation * math.sqrt(places))
    return length < MAX_DELAY and 3 * length * width < _MOST_OPERATIONS


def delays(ahead: Matrix, service: Law) -> Vector:
    """The weight of each delay, where `ahead[j, r]` is the weight of r slots and then j whole services.

    A table has a column for each r below its largest value. Geometric service has no memory, and one column.
    """
    ahead = trimmed(ahead)
    if isinstance(service, Geometric):
        return trimmed(_after_geometric(ahead[:, 0].copy(), service))
    return trimmed(ahead.ravel() if len(service.values) == 1 else _after_table(ahead, service))


def _after_table(rows: Matrix, service: Table) -> Vector:
    """Join neighbouring rows, the later one delayed by the services between them, until one row is left."""
    shift, between = int(service.values[0]), service.pmf()[service.values[0] :]
    while len(rows) > 1:
        earlier, later = rows[::2], rows[1::2]
        length = rows.shape[1] + len(between) - 1
        flat = np.pad(later, ((0, 0), (0, len(between) - 1))).ravel()[: (len(later) - 1) * length + rows.shape[1]]
        rows = np.pad(earlier, ((0, 0), (0, shift + len(between) - 1)))
        rows[: len(later), shift:] += convolve(flat, between).reshape(-1, length)
        rows = trimmed(rows.T).T
        if len(rows) > 1:
            between = trimmed(convolve(between, between))
            start = int(np.argmax(between > NEGLIGIBLE))
            shift, between = 2 * shift + start, between[start:] / between.sum()
    return np.asarray(rows[0])


def _after_geometric(ahead: Vector, service: Geometric) -> Vector:
    length = service.largest + math.ceil((len(ahead) + _WIDTH / 2 * math.sqrt(len(ahead))) * service.mean)
    found, done, span = np.zeros(length), np.zeros((2, len(ahead) + 1)), np.array([1, 2])
    done[1, 1] = 1
    stride = max(1, 10**8 // len(ahead))
    for start in range(1, length, stride):
        checkpoint(start, length)
        _count_services(ahead, service.stop, service.go_on, done, span, start, found[start : start + stride])
    return found


@kernel
def _count_services(
    ahead: Vector, stop: float, go_on: float, done: Matrix, span: Indices, start: int, found: Vector
) -> None:
    """Row t mod 2 of `done` holds the chance that slot t is in service j, for the j in `span` that are not 0."""
    low, high = span[0], span[1]
    for slot in range(len(found)):
        now, then = done[(start + slot) % 2], done[(start + slot + 1) % 2]
        high = min(high, len(ahead))
        if low >= high:
            break
        now[low - 1], now[high] = 0.0, 0.0
        same, before, target, weights = now[low:high], now[low - 1 : high], then[low:high], ahead[low:high]
        total = 0.0
        for j in range(high - low):
            total += weights[j] * same[j]
            target[j] = go_on * same[j] + stop * before[j]
        found[slot], then[high] = stop * total, stop * now[high - 1]
        high += int(then[high] > NEGLIGIBLE)
        while low < high and then[low] <= NEGLIGIBLE:
            low += 1
    span[0], span[1] = low, high
