"""How well a model stands for a trace: the exact loss of the one against the replay of the other."""

import math
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from solvers import limits
from solvers.arrays import SMALLEST, Indices, Vector
from solvers.chains import levels
from solvers.control import checkpoint
from solvers.errors import TooLarge
from solvers.fitting.families import counts_in_a_slot
from solvers.fitting.probes import confirmed_room
from solvers.queues import multiplexer
from solvers.simulation.replay import replay_loss
from solvers.sources import measured_descriptors, slotted
from solvers.sources.continuous import ContinuousSource
from solvers.sources.measured import MeasuredSource
from solvers.sources.slotted import SlottedSource

LEAST_SPILL = 0.1
"""A replay that loses less than this share of one buffer in all shows only the chance size of its largest burst."""
_REACH = 2
"""The curves run to this many times the largest confirmed buffer."""
_MOST_OPERATIONS = 5e10
_POINTS = 48
_SHORTEST = 20
_FAINTEST = 1e-8
_DRIFT = 0.3
_MOST_ENTRIES = 5_000_000
_ROUNDING = 1e-15


@dataclass(frozen=True, eq=False)
class Losses:
    """Loss at each of `buffers`. The replay confirms the first `confirmed` of them."""

    buffers: Indices
    confirmed: int
    replay: Vector
    model: Vector
    cut_short: bool
    """The replay could confirm larger buffers, but solving the model there would take too long."""

    @property
    def ratios(self) -> Vector:
        """Model over replay, at the confirmed buffers."""
        return np.maximum(self.model[: self.confirmed], SMALLEST) / self.replay[: self.confirmed]


def compare_losses(trace: MeasuredSource, model: SlottedSource, servers: int) -> Losses:
    room = confirmed_room(trace, 1, servers, LEAST_SPILL)
    _, per_level = levels.cost(model.phases, servers, model.peak + 2, 0, keep=False)
    affordable = max(int(_MOST_OPERATIONS / per_level), _SHORTEST)
    largest = min(max(_REACH * (room or 0), _SHORTEST), limits.MAX_BUFFER - servers, affordable)
    rooms = np.geomspace(1, largest, _POINTS).round().astype(np.int64)
    buffers = servers + np.union1d(rooms, [0, min(room or 0, largest)])
    replay = replay_loss(trace.counts, servers, buffers)
    losses = np.fromiter(multiplexer.loss_curve([(model, 1)], servers, buffers.tolist()), float)
    confirmed = 0 if room is None else int(np.count_nonzero(buffers <= servers + room))
    return Losses(buffers, confirmed, replay, losses, cut_short=largest < (room or 0))


def poisson_losses(rate: float, servers: int, buffers: Indices) -> Vector:
    """Only as far as can be seen beside a replay: the rest would take long, and flatten the plot."""
    losses = multiplexer.loss_curve([(slotted.poisson(rate), 1)], servers, buffers.tolist())
    return np.fromiter(takewhile(lambda loss: loss > _FAINTEST, losses), float)


def in_slots(model: SlottedSource | ContinuousSource) -> SlottedSource:
    """A continuous source is watched once in each unit of its time."""
    if isinstance(model, SlottedSource):
        return model
    fastest = float(model.d1.sum(axis=1).max())
    counts = math.ceil(fastest + 10 * math.sqrt(fastest) + 20)
    if counts * len(model.d1) ** 2 > _MOST_ENTRIES:
        raise TooLarge("This source is too large to count in slots. Its unit of time must be one slot.", "model")
    matrices = counts_in_a_slot(model.d0, model.d1, counts)
    return slotted.from_matrices(np.where(matrices > _ROUNDING, matrices, 0), "model")


def count_dispersion(model: SlottedSource, windows: Indices) -> Vector:
    """The model's IDC at each of `windows`, which may be far too long to sum the covariances one by one."""
    size, counts = model.phases, np.arange(model.peak + 1)
    arriving = np.tensordot(counts, model.matrices, 1)
    # The corner of this matrix's k-th power is Σ (k − j) cov(j), over the lags j below k.
    summing = np.zeros((size + 2, size + 2))
    summing[:size, :size] = model.transition - model.stationary
    summing[:size, size] = arriving.sum(axis=1) - model.rate
    summing[size:, size:] = [[1, 1], [0, 1]]
    variance = (counts - model.rate) ** 2 @ model.count_by_phase @ model.stationary
    sums = []
    for window in windows:
        checkpoint()
        sums.append(model.stationary @ arriving @ np.linalg.matrix_power(summing, int(window))[:size, -1])
    return np.asarray(np.maximum(variance + 2 * np.array(sums) / windows, 0) / model.rate)


def drift(trace: MeasuredSource) -> tuple[float, float] | None:
    """The lowest and highest rate of the trace's quarters, if they differ by much, and by more than chance."""
    _, rates = measured_descriptors.rate_over_time(trace.counts, 4)
    chance = 6 * math.sqrt(4 * trace.rate / len(trace.counts))
    return (float(rates.min()), float(rates.max())) if np.ptp(rates) > max(_DRIFT * trace.rate, chance) else None
