"""Distributions of whole numbers of at least 1: service times, batch sizes and gaps."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from solvers.arrays import NEGLIGIBLE, Indices, Vector


@dataclass(frozen=True, eq=False)
class Table:
    """Distinct `values` in rising order, with positive `probabilities` that sum to 1."""

    values: Indices
    probabilities: Vector

    @cached_property
    def mean(self) -> float:
        return float(self.values @ self.probabilities)

    @cached_property
    def variance(self) -> float:
        return float((self.values - self.mean) ** 2 @ self.probabilities)

    @property
    def largest(self) -> int:
        return int(self.values[-1])

    def pmf(self) -> Vector:
        """The probabilities of 0, 1, ..., `largest`."""
        pmf = np.zeros(self.largest + 1)
        pmf[self.values] = self.probabilities
        return pmf


@dataclass(frozen=True)
class Geometric:
    """Trials up to and including the first success."""

    mean: float

    @property
    def stop(self) -> float:
        return 1 / self.mean

    @property
    def go_on(self) -> float:
        return (self.mean - 1) / self.mean

    @property
    def largest(self) -> int:
        """The last value whose probability a float can hold."""
        return 1 if self.mean == 1 else 1 + math.ceil(math.log(NEGLIGIBLE) / math.log(self.go_on))

    def pmf(self) -> Vector:
        """The probabilities of 0, 1, ..., `largest`."""
        return np.concatenate([[0.0], self.stop * self.go_on ** np.arange(self.largest)])


Law: TypeAlias = Table | Geometric


def fixed(value: int) -> Table:
    return Table(np.array([value]), np.ones(1))


def table(values: Indices, probabilities: Vector) -> Table:
    """A `Table` from values in any order, with repeats merged and impossible ones dropped."""
    possible = probabilities > 0
    distinct, place = np.unique(values[possible], return_inverse=True)
    merged = np.bincount(place, probabilities[possible])
    return Table(distinct, merged / merged.sum())
