"""How unlikely it is that the traffic of t seconds exceeds the link's work by a given backlog, for every t.

Weighting each history by exp(θ × its bytes) makes an excess typical. The entropy of that tilt, relative to the real
traffic, is the exponent of Chernoff's bound on the excess.
"""

from __future__ import annotations

import math
from collections.abc import Hashable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from solvers.arrays import Indices, Matrix, Stack, Vector
from solvers.control import checkpoint
from solvers.links.cumulants import Crowd, growth, time_grid

OUT_OF_REACH = 1e4
"""The entropy of an excess that no tilt in the table reaches."""
_NUDGE = 1e-3
_TELLING = 1e-11
_REFINEMENTS, _MOST_KEPT = 10, 100
_LEAST_SPARE = 1e-5
_BELOW_ANY_NUMBER = 800.0


class Rows(NamedTuple):
    """By tilt and time."""

    thetas: Vector
    mean: Matrix
    """Tilted bytes."""
    entropy: Matrix
    rate_variance: Matrix
    """Of the byte rate that the phases at the end of the time imply."""
    packet_rates: Stack
    """What those phases imply for each flow, on the last axis."""

    def merged(self, other: Rows) -> Rows:
        """In order of tilt. Each row is copied once, since with many flows that is much of the work."""
        places = np.argsort(np.argsort(np.concatenate([self.thetas, other.thetas])))
        both = Rows(*(np.empty((len(places), *field.shape[1:])) for field in self))
        for whole, own, others in zip(both, self, other, strict=True):
            whole[places[: len(own)]], whole[places[len(own) :]] = own, others
        return both


class Aims(NamedTuple):
    """By backlog and time: the tilt whose mean is that backlog plus the link's work."""

    theta: Matrix
    entropy: Matrix
    variance: Matrix
    row: Indices
    share: Matrix
    """How far the tilt lies from `row` towards the next."""

    def of(self, values: Matrix | Stack) -> Stack:
        """A field of `Rows` at these tilts."""
        columns = np.arange(self.row.shape[1])
        share = self.share if values.ndim == 2 else self.share[:, :, None]
        return np.asarray(values[self.row, columns] * (1 - share) + values[self.row + 1, columns] * share)


def discount_of(crowd: Crowd, thetas: Vector, damping: Matrix) -> Matrix:
    """By θ and state: what is taken off the growth when only the share `damping` of the tilt favours the state."""
    return np.asarray(crowd.gains(thetas)[:, crowd.flow_of] * crowd.staying * (1 - damping))


@lru_cache(maxsize=3)
def _kept(*_: Hashable) -> dict[float, Stack]:
    """By tilt."""
    return {}


class TimeScales:
    """A table of tilts that grows finer where it is read.

    `damping` is by state, as in `discount_of`. With `recall`, and no damping, work is shared with the last few tables
    of the same kinds of flow. The last digit of a figure may then depend on what was asked before.
    """

    def __init__(
        self, crowd: Crowd, rate: float, deepest: float, damping: Vector | None = None, recall: bool = False
    ) -> None:
        self.crowd, self.rate, self.damping, self._recall = crowd, rate, damping, recall
        spare = max(abs(rate - crowd.byte_rate), _LEAST_SPARE * rate)
        longest = 32 * max(crowd.memory, deepest / spare, crowd.long_run_variance / spare**2)
        self.times = time_grid(crowd.smallest / max(rate, crowd.byte_rate) / 4, longest)
        strongest = (max(math.log(rate / crowd.byte_rate), 0) + 6) / crowd.size_moment(3) * crowd.size_moment(2)
        strongest = min(strongest, 60 / crowd.largest)
        weakest = min(spare / crowd.long_run_variance, strongest) / 16
        powers = np.arange(math.floor(math.log(weakest, 4)), math.ceil(math.log(strongest, 4)))
        self.rows = self._rows(np.concatenate([[0], 4.0**powers, [strongest]]))

    @property
    def variance(self) -> Vector:
        """Of the real traffic's bytes, by time."""
        thetas, mean = self.rows.thetas, self.rows.mean
        # Over a short time the weakest tilts move the mean by less than its rounding.
        rows = np.maximum(np.argmax(np.outer(thetas**2, mean[0]) * self.crowd.smallest > _TELLING, axis=0), 1)
        found = (mean[rows, np.arange(len(rows))] - mean[0]) / thetas[rows]
        return np.asarray(np.maximum(found, 1e-3 * self.crowd.smallest * mean[0]))

    def aim(self, backlogs: Vector, margin: float = 10.0, tolerance: float = 1.0) -> Aims:
        """Accurate at the times whose entropy is within `margin` of the least for that backlog."""
        wanted = backlogs[:, None] + self.rate * self.times
        for _ in range(_REFINEMENTS):
            aims, floor, width = self._read(wanted)
            thetas = self.rows.thetas
            least = np.minimum(aims.entropy.min(axis=1, keepdims=True), _BELOW_ANY_NUMBER)
            allowed = tolerance * np.maximum(1, least / 30)
            coarse = (floor < least + margin) & (width > allowed)
            if not coarse.any():
                return aims
            # Each round has a fixed cost, so the coarsest gaps are cut in four at once.
            halved, quartered = np.unique(aims.row[coarse]), np.unique(aims.row[coarse & (width > 6 * allowed)])
            rows = np.concatenate([halved, quartered, quartered])
            cuts = np.repeat([0.5, 0.25, 0.75], [len(halved), len(quartered), len(quartered)])
            low, high = np.maximum(thetas[rows], thetas[rows + 1] / 16), thetas[rows + 1]
            self.rows = self.rows.merged(self._rows(low * (high / low) ** cuts))
        return self._read(wanted)[0]

    def _read(self, wanted: Matrix) -> tuple[Aims, Matrix, Matrix]:
        """Also a lower limit of the entropy, and the divergence between the two rows that it was read from."""
        thetas, mean, entropy = self.rows[:3]
        above = (mean[None] <= wanted[:, None]).sum(axis=1)
        row, columns = np.clip(above - 1, 0, len(thetas) - 2), np.arange(len(self.times))
        low, high, start, end = thetas[row], thetas[row + 1], entropy[row, columns], entropy[row + 1, columns]
        span = np.maximum(mean[row + 1, columns] - mean[row, columns], 1e-300)
        share = np.clip(wanted - mean[row, columns], 0, span) / span
        # The entropy is convex in the mean, with slope θ. Between rows θ is a parabola with the right integral.
        bulge = np.clip(6 * (end - start) / span - 3 * (low + high), low - high, high - low)
        if self.damping is None:
            found = start + span * share * (low + (high - low) * share / 2 + bulge * share * (1 / 2 - share / 3))
        else:
            found = start + share * (end - start)
        theta = low + (high - low) * share + bulge * share * (1 - share)
        variance = span / np.maximum(high - low + bulge * (1 - 2 * share), (high - low) / 4)
        beyond = above == len(thetas)
        found = np.where(beyond, OUT_OF_REACH, np.clip(found, 0, OUT_OF_REACH))
        floor = np.where(beyond | (above == 0), OUT_OF_REACH, start)
        if self.damping is None:
            floor = floor + low * span * share
        return Aims(theta, found, variance, row, share), floor, (high - low) * span

    def _of_copies(self, thetas: Vector) -> Stack:
        """By part, flow, tilt and time. The parts are the cumulants at nudged tilts, then two moments of the rate."""
        crowd, count = self.crowd, len(thetas)
        nudged, discount = [thetas * (1 - _NUDGE), thetas * (1 + _NUDGE)], None
        if self.damping is not None:
            discount = discount_of(crowd, thetas, self.damping)
            nudged, discount = [*nudged, thetas], np.concatenate([discount, discount, discount * (1 + _NUDGE)])
        found = np.empty((len(nudged) + 2, len(crowd.copies), count, len(self.times)))
        for (flows, states, _, _), scale, shape in growth(crowd, np.concatenate(nudged), self.times, discount):
            stationary, intensity = crowd.stationary[states], crowd.intensity[states]
            total = np.einsum("fp,pfnt->fnt", stationary, shape)
            first, second = (
                np.einsum("fp,pfnt->fnt", stationary * intensity**power, shape[:, :, :count]) / total[:, :count]
                for power in (1, 2)
            )
            scale += np.log(total, out=total)
            found[:-2, flows] = scale.reshape(len(flows), len(nudged), count, -1).swapaxes(0, 1)
            found[-2, flows], found[-1, flows] = first, second - first**2
        return found

    def _recalled(self, thetas: Vector) -> Stack:
        """As `_of_copies`, which holds for any counts, rate and buffer."""
        flows = tuple((f.process, f.sizes.values.tobytes(), f.sizes.shares.tobytes()) for f in self.crowd.flows)
        kept = _kept(flows, self.times[0], len(self.times))
        known = {theta: row for theta in thetas.tolist() if (row := kept.get(theta)) is not None}
        if missing := [theta for theta in thetas.tolist() if theta not in known]:
            known |= zip(missing, np.moveaxis(self._of_copies(np.array(missing)), 2, 0), strict=True)
        if len(kept) > _MOST_KEPT:
            kept.clear()
        kept |= known
        return np.stack([known[theta] for theta in thetas.tolist()], axis=2)

    def _rows(self, thetas: Vector) -> Rows:
        checkpoint()
        crowd, times = self.crowd, self.times
        *logs, rates, spreads = self._recalled(thetas) if self._recall else self._of_copies(thetas)
        cumulants = [np.tensordot(crowd.counts, each, 1) for each in logs]
        rate_variance = np.maximum(np.tensordot(crowd.counts * crowd.mean_sizes**2, spreads, 1), 0)
        packet_rates = crowd.counts[:, None, None] * rates
        cumulant, weighted = (cumulants[0] + cumulants[1]) / 2, (cumulants[1] - cumulants[0]) / (2 * _NUDGE)
        entropy = weighted - cumulant
        if self.damping is not None:
            entropy += (cumulants[2] - cumulant) / _NUDGE
        tilted = thetas[:, None] > 0
        mean = np.where(tilted, weighted / np.where(tilted, thetas[:, None], 1), crowd.byte_rate * times)
        return Rows(
            thetas, mean, np.where(tilted, np.maximum(entropy, 0), 0), rate_variance, packet_rates.transpose(1, 2, 0)
        )
