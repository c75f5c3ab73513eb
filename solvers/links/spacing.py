"""By what factor even spacing lowers a loss, from Beneš's integral with a saddle-point density for each spacing.

The formula's own error is much the same for both spacings, so their ratio is better than either.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from solvers.arrays import SMALLEST, Matrix, Vector
from solvers.links.cumulants import Crowd, Reversed, growth, time_grid
from solvers.links.problem import Flow, Link

_TILTS_AN_OCTAVE = 8
_STRONGEST = 40.0
"""θ × the largest packet."""
_RARE = 2.0
"""The exponent below which an overflow is too common for the formula."""
_LEAST_SPARE = 1e-5
_HUGE = 1e100
_MARGIN = 3.0
"""A factor may be this many times too low, or the square of it too high."""
_PERHAPS_IMPOSSIBLE = 1e-4


class Overflow(NamedTuple):
    """By room in bytes."""

    log_loss: Vector
    exponent: Vector
    tilt: Vector
    """An overflow drops about 1 / `tilt` bytes."""


class Factors(NamedTuple):
    """The loss as spaced ÷ the loss with random spacing, by room. It is taken as 1 where the formula does not apply."""

    logs: Vector
    least: Vector
    most: Vector


class Spacing:
    """For one queue of modelled flows, with rooms of up to `deepest` bytes."""

    def __init__(self, link: Link, deepest: float) -> None:
        self._link, self._crowd = link, Crowd(link.modelled)
        crowd = self._crowd
        spare = max(link.rate - crowd.byte_rate, _LEAST_SPARE * link.rate)
        longest = 64 * max(crowd.memory, deepest / spare, crowd.long_run_variance / spare**2)
        self._times = time_grid(crowd.smallest / link.rate / 64, longest)
        weakest = min(spare / crowd.long_run_variance, 1 / deepest) / 16
        powers = np.arange(math.floor(_TILTS_AN_OCTAVE * math.log2(weakest * crowd.largest / _STRONGEST)), 1)
        self._tilts = _STRONGEST / crowd.largest * 2.0 ** (powers / _TILTS_AN_OCTAVE)

    def factors(self, rooms: Vector, random_losses: Vector) -> Factors:
        """`random_losses` are the shares of the bytes that these rooms lose with random spacing."""
        losses, unchanged = np.maximum(random_losses, SMALLEST), np.zeros(len(rooms))
        if self._link.load > 1 + 1e-9:
            return Factors(unchanged, np.minimum((1 - 1 / self._link.load) / losses, 1), unchanged + 1)
        even, random = self.overflow(rooms, even=True), self.overflow(rooms, even=False)
        applies = even.exponent > _RARE
        reference = np.where(applies & (random.exponent <= _RARE), np.log(losses), random.log_loss)
        logs = np.minimum(even.log_loss - reference, 0)
        factor = np.exp(logs)
        # The nearer the factor is to 1, the less it can be wrong.
        least = np.where(factor < _PERHAPS_IMPOSSIBLE, 0, factor * np.maximum(factor, 1 / _MARGIN) ** 2)
        return Factors(np.where(applies, logs, 0), least, np.where(applies, np.minimum(factor * _MARGIN, 1), 1))

    def overflow(self, rooms: Vector, even: bool) -> Overflow:
        crowd, tilts, times = self._crowd, self._tilts, self._times
        cumulant = np.zeros((len(tilts), len(times)))
        for flow in crowd.flows:
            cumulant += flow.count * (_even if even and flow.even else _random)(flow, tilts, times)
        periods = {flow.process.rate if is_periodic(flow) else 0.0 for flow in crowd.flows}
        # Flows of one period repeat themselves, so a queue that is not overloaded empties within it.
        within = times * periods.pop() <= 1 if even and len(periods) == 1 else times > 0
        found = [self._at(room, cumulant[:, within], times[within]) for room in rooms]
        return Overflow(*np.array(found).T)

    def _at(self, room: float, cumulant: Matrix, times: Vector) -> tuple[float, float, float]:
        crowd, tilts, step = self._crowd, self._tilts, math.log(2) / _TILTS_AN_OCTAVE
        # Dropping a packet whole wastes about a third of a packet's room.
        room -= crowd.size_moment(2) / crowd.size_moment(1) / 3
        gains = np.outer(tilts, max(room, 0) + self._link.rate * times) - cumulant
        best, columns = np.clip(gains.argmax(axis=0), 1, len(tilts) - 2), np.arange(len(times))
        before, here, after = (gains[best + shift, columns] for shift in (-1, 0, 1))
        bend = np.maximum(2 * here - before - after, 1e-4 * step**2)
        shift = np.clip((after - before) / (2 * bend), -1, 1)
        exponent, tilt = here + shift * (after - before - bend * shift) / 2, tilts[best] * np.exp(shift * step)
        density = np.log(tilt * step / np.sqrt(2 * math.pi * bend)) - exponent
        parts = density + 2 * np.log(self._room_to_spare(tilt)) + np.log(np.gradient(times))
        least = int(exponent.argmin())
        log_loss = np.logaddexp.reduce(parts) - math.log(crowd.byte_rate)
        return log_loss - math.log(-math.expm1(-max(exponent[least], 1e-9))), exponent[least], tilt[least]

    def _room_to_spare(self, tilts: Vector) -> Vector:
        """Bytes a second by which traffic falls short of the link, just before an overflow builds up and just after."""
        crowd = self._crowd
        gain = crowd.gains(tilts) @ crowd.packet_rates
        by_packets = self._link.rate * (1 - tilts * crowd.byte_rate / gain)
        variances = [copy.stationary @ (copy.intensity - copy.packet_rate) ** 2 for copy in crowd.copies]
        by_bursts = math.sqrt(crowd.counts @ (variances * crowd.mean_sizes**2) / (2 * math.pi))
        by_bursts = min(by_bursts, max(self._link.rate - crowd.byte_rate, 0))
        return np.asarray(np.maximum(np.hypot(by_packets, by_bursts), 1e-12 * self._link.rate))


def is_periodic(flow: Flow) -> bool:
    return flow.even and flow.process.phases == 1 and len(flow.sizes.values) == 1


def _random(flow: Flow, tilts: Vector, times: Vector) -> Matrix:
    """ln E exp(θ × the bytes of one copy in t), by θ and t. Where packets come in batches it may be infinite."""
    with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
        (found,) = growth(Crowd([flow]), tilts, times)
        logs = found.scale[0] + np.log(np.tensordot(Reversed.of(flow.process).stationary, found.shape[:, 0], 1))
    return np.where(np.abs(logs) < _HUGE, logs, _HUGE)


def _even(flow: Flow, tilts: Vector, times: Vector) -> Matrix:
    """The same, to a close approximation: the time spent in bursts counts as it would if the flow never paused."""
    copy = Reversed.of(flow.process)
    gain, pace = Crowd([flow]).gains(tilts), float(copy.intensity.max())

    def unpaused(spans: Vector) -> Matrix:
        whole, part = np.divmod(spans * pace, 1)
        return np.asarray((whole * np.log1p(gain) + np.log1p(part * gain)) / spans)

    if copy.phases == 1:
        return unpaused(times) * times
    starting, ending = flow.process.moves[0, 1], flow.process.moves[1, 0]
    # A burst of less than one gap holds a packet or none, by chance.
    rate = np.maximum(unpaused(times), unpaused(np.minimum(times, 1 / ending))) if ending > pace else unpaused(times)
    middle = (rate - starting - ending) / 2
    far = np.sqrt(middle**2 + starting * rate) + np.abs(middle)
    near = starting * rate / far
    high, low = np.where(middle > 0, far, near), -np.where(middle > 0, near, far)
    weight = (copy.stationary[1] * rate - low) / (high - low)
    return np.asarray(high * times + np.log1p((1 - weight) * np.expm1((low - high) * times)))
