"""The delay distribution of the MAP/MAP/1/N queue.

A packet that finds n others leaves at the (n + 1)th service event. With A(s) = (sI − D0)⁻¹D1 for the service, the
delay's Laplace transform is Σ (arrivals at level n) A(s)ⁿ⁺¹e. That sum follows the joins of the cyclic reduction,
so its cost grows as log N.
"""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Matrix, Vector, sums_from_end
from solvers.chains.cyclic_reduction import LIFT, fold, gather
from solvers.control import checkpoint
from solvers.inversion import Complexes, Inversion
from solvers.queues.modulated import Solution
from solvers.sources.continuous import ContinuousSource

_MOST_TERMS = 400_000
_MOST_OPERATIONS = 3e11
"""For one series: some tens of seconds."""
_ENTRIES_AT_ONCE = 100_000


def percentiles(solution: Solution, tail: Vector, chances: tuple[float, ...]) -> list[float]:
    """The delays that are exceeded with each of `chances`. `tail` is P(Q > x), and gives the first guesses."""
    guesses = [_guess(solution, tail, chance) for chance in chances]
    law = _delay_law(solution, min(guesses))
    return [law.percentile(chance, guess) for chance, guess in zip(chances, guesses, strict=True)]


def tail_curve(solution: Solution, floor: float, points: int) -> tuple[Vector, Vector]:
    """Evenly spaced times from 0 until P(delay > t) is `floor`, and those probabilities."""
    guess = _guess(solution, sums_from_end(solution.law.levels()[1:]), floor)
    law = _delay_law(solution, guess)
    times = np.linspace(0, law.percentile(floor, guess), points)
    return times, np.array([1, *(min(law.tail(time), 1) for time in times[1:])])


def _guess(solution: Solution, tail: Vector, chance: float) -> float:
    """About the time to serve the queue that is exceeded with this chance."""
    length = np.count_nonzero(tail > chance) + 1
    return float(length + np.sqrt(-np.log(chance) * length) / 2) / solution.queue.service.rate


def _delay_law(solution: Solution, typical: float) -> Inversion:
    """The delay of accepted packets. It is cheapest to ask about times a little above `typical`."""
    phases, service_phases = solution.queue.ladder.phases, solution.queue.service.phases
    at_once = max(4, _ENTRIES_AT_ONCE // (phases * service_phases))

    def transform(points: Complexes) -> Complexes:
        chunks = (np.append(points[first : first + at_once], 0) for first in range(0, len(points), at_once))
        return np.concatenate([sums[:-1] / sums[-1] for sums in (_weighted_sum(solution, s) for s in chunks)])

    return Inversion(transform, typical / 1.1, _most_terms(solution))


def always_settles(solution: Solution) -> bool:
    """Whether the terms allowed resolve the sharpest delay there can be: an Erlang time through every phase."""
    return _most_terms(solution) > 200 * (solution.law.whole.length * solution.queue.service.phases) ** 0.5


def _most_terms(solution: Solution) -> int:
    phases, service_phases = solution.queue.ladder.phases, solution.queue.service.phases
    joins = 2 * solution.law.whole.length.bit_length()
    return min(_MOST_TERMS, int(_MOST_OPERATIONS / (8 * joins * service_phases * (phases + service_phases) ** 2)))


@dataclass(frozen=True, eq=False)
class _Run:
    """What a stretch of n levels adds to the transform, at each of several points s."""

    sums: Complexes
    """Σ (arrivals at its level k) Aᵏ for k < n. Shape (phases of both ends, points, service phases)."""
    power: Complexes
    """Aⁿ, by point."""
    shortfall: Complexes
    """e − Aⁿe, found without that subtraction."""


def _weighted_sum(solution: Solution, points: Complexes) -> Complexes:
    """The transform, times a constant."""
    queue = solution.queue
    phases, service_phases = queue.ladder.phases, queue.service.phases
    event, shortfall = _one_event(queue.service, points)
    sums = np.zeros((2 * phases, len(points), service_phases), dtype=complex)
    rows = np.arange(phases)
    sums[rows, :, rows % service_phases] = queue.arrival_rates[:, None] / queue.arrivals.rate
    whole = fold(solution.law.whole, _Run(sums, event, shortfall), _joined)
    by_service_phase = np.tensordot(solution.law.ends / LIFT, whole.sums, 1)
    return np.asarray((by_service_phase * event.sum(axis=2)).sum(axis=1))


def _joined(weights: Matrix, lower: _Run, upper: _Run) -> _Run:
    checkpoint()
    shifted = np.empty_like(upper.sums)
    np.matmul(upper.sums.swapaxes(0, 1), lower.power, out=shifted.swapaxes(0, 1))
    sums = gather(weights, _as_reals(lower.sums), 0, _as_reals(shifted)).view(complex).reshape(shifted.shape)
    shortfall = lower.shortfall + np.einsum("pij,pj->pi", lower.power, upper.shortfall)
    power = lower.power @ upper.power
    # Squaring would double the rounding error of the row sums at every join.
    np.einsum("pii->pi", power)[:] += 1 - shortfall - np.einsum("pij->pi", power)
    return _Run(sums, power, shortfall)


def _as_reals(values: Complexes) -> Matrix:
    return values.reshape(len(values), -1).view(np.float64)


def _one_event(service: ContinuousSource, points: Complexes) -> tuple[Complexes, Complexes]:
    """A(s) and e − A(s)e at each point, by elimination in which a pivot is the sum of what leaves its phase."""
    size = service.phases
    rows = np.empty((len(points), size, 2 * size + 1), dtype=complex)
    rows[:, :, :size], rows[:, :, size:-1], rows[:, :, -1] = service.hidden, service.d1, points[:, None]
    for phase in range(size):
        onward = rows[:, phase, phase + 1 :]
        onward /= onward.sum(axis=1, keepdims=True)
        rows[:, phase, phase] = 0
        rows[:, :, phase + 1 :] += rows[:, :, phase, None] * onward[:, None, :]
    return np.ascontiguousarray(rows[:, :, size:-1]), rows[:, :, -1]
