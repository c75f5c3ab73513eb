"""For each question about a queue, the tilts to draw by and how far back to draw."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from solvers.arrays import Vector
from solvers.links.cumulants import Crowd, log_growth
from solvers.links.rare.leap_tables import leaps_of
from solvers.links.rare.tables import Leaps, Question, Sources, Tilts, sources_of
from solvers.links.rare.tilts import Choice, tilts_of
from solvers.links.rare.ways import WayFinder, Ways
from solvers.links.time_scales import TimeScales

_WINDOW_PACKETS, _MOST_WINDOW_PACKETS = 64, 1024
_DETAIL, _LARGEST_IN_DETAIL = (64, 2048), 16
"""Packets. Even the smallest must add up to several of the largest, to fill the room that a dropped one leaves."""
_MOST_DETAIL, _MOST_DETAIL_FOR_GIANTS = 30_000, 300_000
_GIANT = 3.0
"""Times the size of the packet that a byte is usually in."""
_GIANTS_MARGIN = 4.0
_COARSEST_PACKET = 0.08
"""θ × size above which a Gaussian is too rough a stand-in for packets."""
_OVERSHOOT = 0.15
"""As θ × bytes."""
_COARSENESS = 0.02
_LEAPS_IN_A_HISTORY = 300
_LEAN, _EASING = 1.2, 0.4
"""In standard deviations: how far the rate at time 0 is raised, and the bytes lowered to make up for it."""
_COMMON = 7.0
"""The entropy up to which a backlog can bear on a percentile."""
_LEAST_PART_OF_A_MEAN = 4.5
"""As a logarithm below the greatest part."""
_HORIZON_MARGIN = 2.5


class Plan(NamedTuple):
    sources: Sources
    tilts: Tilts
    leaps: Leaps
    question: Question
    shares: Vector
    """Of the histories, by tilt, before any has been seen."""
    entropy: float
    """Weights are held multiplied by exp of this, so that their powers stay in range."""
    cost: float
    """About the work of one history, in moves."""
    too_coarse: bool
    """Whether giant packets matter, over a time too long to draw them one by one."""
    reach: float = math.inf
    """Of a survey: the deepest backlog whose chance it is meant to find."""


class Planner:
    def __init__(self, crowd: Crowd, rate: float, deepest: float, place: float = 0.0) -> None:
        """With `place`, every packet is dropped when one of that size would be."""
        self.crowd, self.rate, self._place = crowd, rate, place
        self.scales = TimeScales(crowd, rate, deepest)
        self.overloaded = crowd.byte_rate >= rate
        self.packet = crowd.size_moment(2) / crowd.size_moment(1)
        self._sources, self._finder = sources_of(crowd), WayFinder(self.scales, deepest)

    def entropy(self, backlogs: Vector) -> Vector:
        """Of the likeliest way to each backlog, roughly."""
        return np.asarray(self.scales.aim(backlogs, 1.0, 4.0).entropy.min(axis=1))

    def loss(self, room: float) -> Plan:
        crowd = self.crowd
        floor = room - crowd.largest * (2 if self._place else 1)
        ways = self._finder.to(max(room - crowd.largest, self.packet / 2))
        theta = max((choice.theta for choice in ways.likely), default=0.0)
        aim = floor
        if theta * (crowd.largest - crowd.smallest) > 1.5:  # Small packets are lost at a much rarer backlog.
            aim = room - crowd.smallest - 1.5 / theta
            deeper = self._finder.to(room - crowd.smallest)
            ways = ways._replace(choices=ways.choices + deeper.choices, horizon=max(ways.horizon, deeper.horizon))
        ways = ways._replace(choices=ways.choices + self._leaning(ways, room))
        # A longer window would add more to the spread of the weights than it takes from that of the loss.
        window = min([self._longest_window(), *(self._time(way) / (2 * way.theta * room + 1) for way in ways.likely)])
        return self._plan(ways, room, floor, aim, window, self._untilted_share(ways))

    def _leaning(self, ways: Ways, room: float) -> list[Choice]:
        """A tilt leaves the rate at time 0 about the link's, but bytes are lost only while it is above."""
        aims, crowd = self.scales.aim(np.array([room])), self.crowd
        swings = np.sqrt(aims.of(self.scales.rows.rate_variance)[0])
        rates = aims.of(self.scales.rows.packet_rates)[0] @ crowd.mean_sizes
        peak = (crowd.intensity * crowd.mean_sizes[crowd.flow_of]).max()
        return [
            way._replace(
                theta=way.theta * (1 - _EASING / math.sqrt(2 * ways.entropy + 4)),
                lean=_LEAN / swings[way.column],
                share=2 * way.share,
            )
            for way in ways.likely
            if swings[way.column] > max(peak, (self.rate - rates[way.column]) / 2)
        ]

    def tail(self, room: float, backlog: float, lowest: float | None = None) -> Plan:
        """For the chances that the backlog passes `backlog`, and that it does with a new packet.

        With `lowest`, also for other backlogs from there up.
        """
        ways, aim = self._finder.to(backlog), backlog - self.crowd.largest
        floor, coarseness = (aim, 1.0) if lowest is None else (lowest - self.crowd.largest, _COARSENESS)
        plan = self._plan(ways, room, floor, aim, 0.0, self._untilted_share(ways))
        return plan._replace(question=plan.question._replace(coarseness=coarseness, may_fill=room < math.inf))

    def survey(self, room: float, bucket: float, deepest: float) -> Plan:
        """For the backlogs that make up the means and percentiles."""
        levels = bucket + np.geomspace(self.packet / 2, max(min(room, deepest) - bucket, self.packet), 28)
        aims, times = self.scales.aim(levels, 3.0, 2.0), self.scales.times
        least = aims.entropy.min(axis=1)
        if bucket and least[0] > _COMMON / 2:
            ways = self._finder.to(bucket + self.packet)
            return self._plan(ways, room, -math.inf, bucket, 0.0, 0.3)._replace(entropy=0.0, reach=bucket)
        # A flow that seldom sends sees the backlogs of its own bursts far more often than the clock does.
        seen = np.log(np.maximum((aims.of(self.scales.rows.packet_rates) / self.crowd.packet_rates).max(axis=2), 1))
        rarity = aims.entropy - seen
        mass = np.log(levels - bucket)[:, None] - rarity
        # Above 0, that backlog and time bear on a percentile or a mean.
        bearing = np.maximum(_COMMON - rarity, mass - mass.max() + _LEAST_PART_OF_A_MEAN)
        horizon = times[min(np.flatnonzero(bearing.max(axis=0) > -_HORIZON_MARGIN)[-1] + 1, len(times) - 1)]
        choices, likely, last = [], [], -math.inf
        for index in np.flatnonzero((bearing.max(axis=1) > -1) & (least > 0.7) & (least < 100)):
            if math.sqrt(2 * least[index]) > last + 0.5:
                last, best = math.sqrt(2 * least[index]), int(aims.entropy[index].argmin())
                near = np.flatnonzero((aims.entropy[index] < least[index] + 2.5) & (times <= horizon))
                share = 1.0 if bearing[index].max() > 1 else 0.4
                columns = near[(near - best) % (3 if len(near) < 16 else 6) == 0]
                choices += [Choice(aims.theta[index, at], int(at), share / len(columns)) for at in columns]
                likely += [Choice(aims.theta[index, best] / 2, best, 1.0)] if least[index] < _COMMON else []
        plan = self._plan(Ways(choices, 0.0, horizon, likely), room, -math.inf, math.inf, 0.0, 0.4)
        deepest_bearing, reach = (levels[bearing.max(axis=1) > spare].max(initial=bucket) for spare in (-2, 1.5))
        question = plan.question._replace(may_fill=bool(room < 1.5 * deepest_bearing))
        return plan._replace(question=question, reach=float(reach))

    def _plan(self, ways: Ways, room: float, floor: float, aim: float, window: float, untilted: float) -> Plan:
        crowd, sources = self.crowd, self._sources
        theta = max((way.theta for way in ways.likely), default=0.0)
        # A tilt can all but forbid a burst to end, so it must be over before the backlog that counts.
        aim = max(aim - (_OVERSHOOT / theta if theta else 0.0), 0.0)
        theta = min(theta, _COARSEST_PACKET / self.packet)
        horizon = window + (self._horizon_of_overload() if self.overloaded else ways.horizon)
        detail_time, too_coarse = self._detail(ways, horizon)
        detail = round(np.clip(_LARGEST_IN_DETAIL * crowd.largest / crowd.mean_sizes.min(), *_DETAIL))
        staying = crowd.by_flow(np.add, crowd.stationary * crowd.staying) * crowd.counts
        cubes, squares = (sources.size_shares @ sources.sizes**power for power in (3, 2))
        question = Question(
            float(self.rate),
            float(room),
            float(floor),
            float(aim),
            float(window),
            _OVERSHOOT / theta if theta else _OVERSHOOT * min(room, self._spread()),
            _COARSENESS,
            detail,
            float(detail_time),
            float(horizon),
            self.overloaded,
            True,
            self._place > 0,
            self._place or self.packet,
            float(staying @ cubes / (3 * crowd.packet_rates @ squares)),
        )
        shares = np.array([choice.share for choice in ways.choices])
        shares = np.concatenate([[untilted], (1 - untilted) * shares / shares.sum()]) if len(shares) else np.ones(1)
        tilts = tilts_of(crowd, self.scales.times, ways.choices)
        span = horizon
        if aim < math.inf and ways.likely:
            logs = [math.log(self._time(way)) for way in ways.likely]
            span = min(span, 2 * math.exp(np.average(logs, weights=[way.share**3 for way in ways.likely])))
        span = min(span, 8 * room**2 / crowd.long_run_variance + 8 * crowd.memory)
        moves = crowd.counts[crowd.flow_of] * crowd.stationary @ tilts.leaving[0, 0]
        leaps = leaps_of(crowd, tilts, moves, span, horizon, _OVERSHOOT / question.overshoot)
        cost = moves * span
        if len(leaps.steps):  # Lumps near the ends of the climb must still be drawn move by move.
            lumpy = leaps.lumps[-1, 0] > question.overshoot / 4
            cost = min(cost, _LEAPS_IN_A_HISTORY * leaps.work + lumpy * min(cost / 10, _LEAPS_IN_A_HISTORY**2))
        cost += 4 * detail + 8 * crowd.states + min(detail_time, 2 * span) * crowd.packet_rates.sum()
        return Plan(sources, tilts, leaps, question, shares, min(ways.entropy, 700.0), float(cost), too_coarse)

    def _detail(self, ways: Ways, horizon: float) -> tuple[float, bool]:
        """For how long packets are drawn one by one, and whether that leaves giant ones to a Gaussian."""
        crowd = self.crowd
        squares = crowd.packet_rates @ crowd.size_shares * crowd.sizes**2

        def telling_size(way: Choice) -> float:
            weights = squares * np.exp(way.theta * crowd.sizes)
            return float(weights @ crowd.sizes / weights.sum())

        coarse = [way for way in ways.likely if way.theta * telling_size(way) > _COARSEST_PACKET]
        seconds_a_packet = crowd.size_moment(1) / self.rate
        usual = min(max(map(self._time, coarse), default=0.0), _MOST_DETAIL * seconds_a_packet)
        # A rare giant is no Gaussian at any time, and the queue that drops it is left far from full.
        chief = [way for way in ways.choices if way.share > 0.1 and telling_size(way) > _GIANT * self.packet]
        telling = [way for way in chief if way.theta * telling_size(way) > 2 * _COARSEST_PACKET]
        # Slow phases can set a horizon far beyond the time in which giants fill the queue.
        for time in (horizon, _GIANTS_MARGIN * max(map(self._time, telling))) if telling else ():
            if time <= _MOST_DETAIL_FOR_GIANTS * seconds_a_packet:
                return max(time, usual), False
        lasting = max(chief, key=self._time, default=None)
        return usual, lasting is not None and lasting.theta * telling_size(lasting) > 4 * _COARSEST_PACKET

    def _time(self, choice: Choice) -> float:
        return float(self.scales.times[choice.column])

    def _spread(self) -> float:
        """About the distance of a backlog from the end of the buffer that it keeps to."""
        return self.crowd.long_run_variance / max(abs(self.rate - self.crowd.byte_rate), 1e-9 * self.rate) / 2

    @staticmethod
    def _untilted_share(ways: Ways) -> float:
        return max(0.01, 0.6 * math.exp(-ways.entropy))

    def _longest_window(self) -> float:
        """The time of a hundred packets or so, or less if one copy could send many more in it."""
        crowd, times = self.crowd, self.scales.times
        # Small packets are lost only in brief moments, which take longer to sample.
        packets = _WINDOW_PACKETS * (1 if crowd.smallest == crowd.largest else 2)
        window = packets * crowd.size_moment(1) / max(self.rate, crowd.byte_rate)
        least = _MOST_WINDOW_PACKETS / crowd.intensity.max()
        if window <= least:
            return window
        theta = 1e-9 / crowd.largest
        sent = log_growth(crowd, np.array([theta]), times)[0] / (theta * crowd.mean_sizes[crowd.flow_of])
        return min(window, float(times[sent.max(axis=1) <= _MOST_WINDOW_PACKETS].max(initial=least)))

    def _horizon_of_overload(self) -> float:
        """After it, the traffic is almost sure to stay ahead of the link."""
        times = self.scales.times
        behind = (self.crowd.byte_rate - self.rate) * times < 4.5 * np.sqrt(self.scales.variance)
        return float(max(times[behind].max(initial=times[0]) * 1.25, 8 * self.crowd.memory))
