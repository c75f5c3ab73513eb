"""How far the inputs of a problem may be moved."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solvers.arrays import Vector
from solvers.links.answer import Change, is_loss
from solvers.links.changes.inputs import Inputs, Nudge, Problem, links_of
from solvers.links.packets.memory import offered_by_queue
from solvers.links.packets.schedulers import scheduler_of


class Reach(NamedTuple):
    """Longer steps lift a change out of the noise, until the metric bends too much along them."""

    step: float
    """The longest, in the logarithm of an input."""
    each: float
    """The most that one input should change the logarithm of the metric."""
    total: float
    """The same for all inputs together."""
    bend: float
    """What such steps may do to a slight slope."""


OF_A_CHANCE, _OF_A_DELAY = Reach(0.32, 0.5, 0.6, 0.055), Reach(0.2, 0.2, 0.24, 0.03)
OF_A_SHAPED_DELAY = Reach(0.3, 0.28, 0.32, 0.02)
OF_A_CHANCE_NEAR_FULL, OF_A_DELAY_NEAR_FULL = Reach(0.28, 0.45, 0.5, 0.08), Reach(0.04, 0.03, 0.04, 0.02)
"""A percentile bends sharply as it nears the delay of a full buffer."""
_BEND = 0.04
"""The same, as a share of a steep one."""
_SHORTEST_STEP = 0.01
_MANY_PACKETS = 1000
_KEPT_SPARE = 0.75
"""Of an unlimited queue. Its delay bends ever more steeply towards overload."""


def reach_of(metric: str) -> Reach:
    return OF_A_CHANCE if is_loss(metric) else _OF_A_DELAY


class Room:
    def __init__(self, inputs: Inputs, reach: Reach) -> None:
        self.inputs, self._reach, self.total = inputs, reach, reach.total
        self._spare, self._rooms = _spare(inputs.base), _rooms(inputs.base)
        self._unlimited = np.array([queue.unlimited for link in links_of(inputs.base) for queue in link.queues])

    def takes(self, nudge: Nudge, guess: Change | None) -> bool:
        """Whether the input has steps both ways that are neither too long nor too short."""
        if not nudge.is_whole:
            return self.longest_step(nudge) > _SHORTEST_STEP
        change = abs(guess.value) if guess else self.steepness(nudge) * nudge.size
        return nudge.is_reversible and change <= 1.5 * self._reach.each

    def longest_step(self, nudge: Nudge) -> float:
        """It leaves each buffer larger than its packets."""
        shrinking = np.abs(_rooms(nudge.to) - self._rooms) / nudge.size
        return float((self._rooms[shrinking > 1e-6] / shrinking[shrinking > 1e-6] / 3).min(initial=self._reach.step))

    def in_whole_packets(self, nudge: Nudge, step: float) -> float:
        """Near `step`. Behind another queue a loss falls in stairs, and a step that ends halfway misjudges them."""
        shrinking = np.abs(_rooms(nudge.to) - self._rooms) / nudge.size
        packets = float(np.exp(self._rooms[shrinking > 0.99]).min(initial=math.inf))
        return math.asinh(max(round(2 * step * packets), 1) / packets / 2) if packets < _MANY_PACKETS else step

    def steps_for(self, slopes: Vector, doubts: Vector, longest: Vector) -> Vector:
        """What is in doubt of a slope cannot be made up for by other inputs."""
        steep = np.hypot(slopes / self._reach.each, doubts * math.sqrt(len(slopes)) / self.total)
        return np.asarray(np.minimum(1 / np.maximum(steep, 1e-9), longest))

    def steepness(self, nudge: Nudge) -> float:
        """About the slope to fear. Figures are steep in the load, the more so the less there is to spare."""
        shares = np.abs(_spare(nudge.to) - self._spare) / np.maximum(np.abs(self._spare), 0.02)
        return self.total * max(4 * float(shares.max()) / nudge.size, 1 / self._reach.step)

    def bend(self, slope: float) -> float:
        return math.hypot(_BEND * slope, self._reach.bend)

    def kept_stable(self, nudges: Sequence[Nudge], centre: Vector, times: Vector) -> Vector:
        """The move from `centre`, shortened if it or its reverse would take an unlimited queue near to overload."""
        whole = np.array([nudge.is_whole for nudge in nudges])
        while self._unlimited.any():
            usual, *ends = (_spare(self.inputs.moved(nudges, centre + sign * times)) for sign in (0, 1, -1))
            if np.all((np.minimum(*ends) >= usual - (1 - _KEPT_SPARE) * self._spare - 1e-12)[self._unlimited]):
                break
            times = np.where(whole, np.trunc(0.7 * times), 0.7 * times)
        return times


def _rooms(problem: Problem) -> Vector:
    rooms = []
    for link in links_of(problem):
        for queue in link.queues:
            largest = max((flow.largest for flow in link.flows if flow.name in queue.flows), default=1.0)
            rooms.append(math.log(min(queue.buffer + link.bucket, 1e300) / largest))
    return np.array(rooms)


def _spare(problem: Problem) -> Vector:
    """For each queue, the share of its link by which it is short of overload."""
    spare = []
    for link in links_of(problem):
        offered = offered_by_queue(link)
        spare += list((np.array(scheduler_of(link).assured(link, offered)) - offered) / link.rate)
    return np.array(spare)
