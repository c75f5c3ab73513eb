"""The two shapes of model that can be tuned, each as a smooth function of unconstrained parameters."""

import math
from typing import Protocol

import numpy as np
import scipy

from solvers.arrays import Indices, Matrix, Stack, Vector
from solvers.chains import gth
from solvers.control import checkpoint


class Family(Protocol):
    """Models near one tally of moves."""

    start: Vector
    counts: Indices
    """The numbers of arrivals that a slot can have."""

    def evidence(self, parameters: Vector) -> Vector:
        """How many slots of the trace speak for each parameter. The more, the less it is moved."""

    def matrices(self, parameters: Vector) -> Stack:
        """D0, D1, ... for one slot."""

    def chain_rule(self, parameters: Vector, gradients: list[Stack]) -> Matrix:
        """Derivatives by the entries of the matrices, turned into derivatives by the parameters."""

    def with_rate(self, parameters: Vector, rate: float) -> Vector:
        """The nearby parameters that give this mean rate."""


class SlottedFamily:
    """D-BMAPs that make only the moves seen in the trace. A parameter is the logarithm of a move's weight."""

    def __init__(self, moves: Stack) -> None:
        self._shape = moves.shape
        self._seen = np.nonzero(moves)
        self.counts = np.unique(self._seen[0])
        self._slots = moves.sum(axis=(0, 2))[self._seen[1]]
        self.start = np.log(moves[self._seen])

    def evidence(self, parameters: Vector) -> Vector:
        return np.asarray(self.matrices(parameters)[self._seen] * self._slots)

    def matrices(self, parameters: Vector) -> Stack:
        weights = np.zeros(self._shape)
        weights[self._seen] = np.exp(parameters)
        return np.asarray(weights / weights.sum(axis=(0, 2))[:, None])

    def chain_rule(self, parameters: Vector, gradients: list[Stack]) -> Matrix:
        chances, phase = self.matrices(parameters)[self._seen], self._seen[1]
        scaled = [gradient[self._seen] * chances for gradient in gradients]
        return np.array([row - chances * np.bincount(phase, row)[phase] for row in scaled])

    def with_rate(self, parameters: Vector, rate: float) -> Vector:
        """Tilt the counts in each phase, and leave the moves between phases as they are."""
        matrices = self.matrices(parameters)
        arrivals, before, after = self._seen
        transition, pair = matrices.sum(axis=0), before * self._shape[1] + after
        flow = gth.stationary(transition)[before]

        def tilted(tilt: float) -> Vector:
            weights = matrices[self._seen] * np.exp(tilt * arrivals / len(matrices))
            return np.asarray(weights / np.bincount(pair, weights)[pair] * transition[before, after])

        def excess(tilt: float) -> float:
            return float((flow * tilted(tilt)) @ arrivals - rate)

        if excess(-30) * excess(30) >= 0:  # The phases decide the counts, so there is nothing to tilt.
            return parameters
        return np.log(tilted(scipy.optimize.brentq(excess, -30, 30)))


class ContinuousFamily:
    """MMPPs, with one slot as the unit of time. A parameter is the logarithm of a switching or an arrival rate."""

    _STEP = 1e-5

    def __init__(self, moves: Stack) -> None:
        slots = moves.sum(axis=(0, 2))
        arrivals = np.arange(len(moves)) @ moves.sum(axis=2) + 0.5  # A silent phase needs a logarithm too.
        switches = moves.sum(axis=0) * (1 - np.eye(len(slots)))
        self._seen = np.nonzero(switches)
        self._phases = len(slots)
        self.counts = np.arange(math.ceil(1.5 * len(moves) + 8 * math.sqrt(len(moves))))
        self._slots = np.concatenate([slots, slots[self._seen[0]]])
        self.start = np.log(np.concatenate([arrivals, switches[self._seen]]) / self._slots)

    def evidence(self, parameters: Vector) -> Vector:
        return np.asarray(np.exp(parameters) * self._slots)

    def generator_and_rates(self, parameters: Vector) -> tuple[Matrix, Vector]:
        generator = np.zeros((self._phases, self._phases))
        generator[self._seen] = np.exp(parameters[self._phases :])
        return generator - np.diag(generator.sum(axis=1)), np.exp(parameters[: self._phases])

    def matrices(self, parameters: Vector) -> Stack:
        checkpoint()
        generator, rates = self.generator_and_rates(parameters)
        return counts_in_a_slot(generator - np.diag(rates), np.diag(rates), len(self.counts))

    def chain_rule(self, parameters: Vector, gradients: list[Stack]) -> Matrix:
        here = self.matrices(parameters)
        slopes = [(self.matrices(parameters + step) - here).ravel() for step in self._STEP * np.eye(len(parameters))]
        return np.asarray(np.reshape(gradients, (len(gradients), -1)) @ np.transpose(slopes) / self._STEP)

    def with_rate(self, parameters: Vector, rate: float) -> Vector:
        generator, rates = self.generator_and_rates(parameters)
        scale = math.log(rate / (gth.stationary(generator) @ rates))
        return parameters + scale * (np.arange(len(parameters)) < self._phases)


def counts_in_a_slot(d0: Matrix, d1: Matrix, counts: int) -> Stack:
    """D0 to D(counts − 1) of a continuous source watched once in a unit of time: Σ Dn zⁿ = exp(d0 + z·d1).

    Entries are right to about 1e-16, not relatively, and `counts` must exceed any count that is that likely.
    """
    z = np.exp(-2j * np.pi * np.arange(counts // 2 + 1) / counts)
    transform = scipy.linalg.expm(d0 + z[:, None, None] * d1)
    return np.maximum(np.fft.irfft(transform, counts, axis=0), 0)
