"""The modulated server written out state by state and solved with 120 digits. It shares nothing with the solvers."""

import itertools
from functools import cached_property

import mpmath
import numpy as np

from solvers.sources import continuous

precise = mpmath.mp.clone()
precise.dps = 120


def random_map(random, phases, decades):
    """Rates spread over so many orders of magnitude, with some of them zero."""
    d0, d1 = 10 ** random.uniform(-decades / 2, decades / 2, (2, phases, phases))
    kept = random.random((phases, phases)) < 0.6
    kept[0, 0] = True
    return continuous.from_matrices(d0, d1 * kept)


class WholeChain:
    def __init__(self, arrivals, service, capacity):
        self.arrivals, self.service, self.capacity = arrivals, service, capacity
        self.states = list(itertools.product(range(capacity + 1), range(arrivals.phases), range(service.phases)))
        self.phases = arrivals.phases * service.phases
        self.generator = precise.zeros(len(self.states))
        for row, state in enumerate(self.states):
            for target, rate in self._moves(*state):
                self.generator[row, self.states.index(target)] += rate
                self.generator[row, row] -= rate

    def _moves(self, level, i, j):
        for k in range(self.arrivals.phases):
            yield (level, k, j), self.arrivals.hidden[i, k]
            yield (min(level + 1, self.capacity), k, j), self.arrivals.d1[i, k]
        for k in range(self.service.phases):
            yield (level, i, k), self.service.hidden[j, k]
            yield (max(level - 1, 0), i, k), self.service.d1[j, k]

    @cached_property
    def law(self):
        size = len(self.states)
        return precise.lu_solve(self.generator.T + precise.ones(size), precise.ones(size, 1))

    def levels(self):
        return np.array(list(self.law), dtype=float).reshape(self.capacity + 1, -1).sum(axis=1)

    def _offered(self):
        return [chance * self.arrivals.d1[i].sum() for chance, (_, i, _) in zip(self.law, self.states, strict=True)]

    def loss_and_throughput(self):
        offered = self._offered()
        return float(sum(offered[-self.phases :]) / sum(offered)), float(sum(offered[: -self.phases]))

    def time_to_fill(self):
        below = len(self.states) - self.phases
        times = precise.lu_solve(-self.generator[:below, :below], precise.ones(below, 1))
        start = np.outer(self.arrivals.stationary, self.service.stationary).ravel()
        return float(sum(chance * times[phase] for phase, chance in enumerate(start)))

    def busy_period(self):
        empty = self.phases
        times = precise.lu_solve(-self.generator[empty:, empty:], precise.ones(len(self.states) - empty, 1))
        starts = self.law[:empty, 0].T * self.generator[:empty, empty:]
        return float((starts * times)[0] / sum(starts))

    def delay_tail(self, time):
        """A packet's own chain: how many are ahead of it, and the phase of the service."""
        size = self.service.phases
        ahead, start = precise.zeros(self.capacity * size), precise.zeros(1, self.capacity * size)
        for level, j, k in itertools.product(range(self.capacity), range(size), range(size)):
            row = level * size + j
            ahead[row, level * size + k] += self.service.hidden[j, k]
            ahead[row, row] -= precise.mpf(self.service.hidden[j, k]) + self.service.d1[j, k]
            if level:
                ahead[row, (level - 1) * size + k] += self.service.d1[j, k]
        for rate, (level, _, j) in zip(self._offered(), self.states, strict=True):
            if level < self.capacity:
                start[0, level * size + j] += rate
        return float(sum(start * precise.expm(ahead * time)) / sum(start))
