"""One queue of modelled flows of which some are evenly spaced.

It is simulated as far as a simulation can see. The rest comes from the same link with random spacing, whose losses are
lowered by the factor of `spacing`.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from solvers.arrays import SMALLEST
from solvers.links import choice, packets
from solvers.links.answer import Answer, Curve, Effort, Method, flow_metric, is_loss
from solvers.links.outlook import Outlook, packet_bytes, room_of
from solvers.links.problem import Link
from solvers.links.spacing import Factors, Spacing
from solvers.notes import Note, remark

_ROUGH_LOSS, _ROUGH_DELAY = 0.4, 0.05
"""Relative half-widths of simulated figures."""
_CURVE_POINTS = 32
_ABOUT_LOSS = ("simulation.unseen", "simulation.precision")


def has_even_flows(link: Link) -> bool:
    return any(flow.even for flow in link.modelled)


def with_random_spacing(link: Link) -> Link:
    return replace(link, flows=tuple(replace(flow, even=False) for flow in link.modelled))


def solve(link: Link, effort: Effort) -> Answer:
    outlook = Outlook(link, effort.precision)
    if outlook.is_lossless and not link.queues[0].unlimited:
        return packets.simulate(link, effort)
    if outlook.is_best_for_even_loss:
        simulated = packets.simulate(link, effort)
        if choice.is_trusted(simulated) and all(_will_do(simulated, name, effort) for name in simulated.intervals):
            return simulated
        return _merged(link, _from_random(link, replace(effort, publish=None)), simulated)
    answer = _from_random(link, effort)
    delays = None if effort.only is None else frozenset(name for name in effort.only if _is_delay(name))
    if delays == frozenset() or not outlook.sees_delays:
        return _merged(link, answer, None)
    if effort.publish:
        effort.publish(_merged(link, answer, None))
    # A limit that every loss is far below keeps the simulation from waiting for one.
    limits = {**effort.limits, **dict.fromkeys(_losses(link), math.inf)}
    return _merged(link, answer, packets.simulate(link, replace(effort, only=delays, limits=limits, publish=None)))


def factors_of(link: Link, byte_loss: float) -> Factors:
    """For the link's own buffer, where random spacing loses this share of the bytes."""
    room = room_of(link)
    return Spacing(link, room).factors(np.array([room]), np.array([byte_loss]))


def _losses(link: Link) -> list[str]:
    return ["loss", "byte_loss", *(flow_metric(flow.name, "loss") for flow in link.flows)]


def _is_delay(metric: str) -> bool:
    return not is_loss(metric) and metric not in ("load", "utilisation")


def _will_do(simulated: Answer, name: str, effort: Effort) -> bool:
    if not is_loss(name) or (effort.only is not None and name not in effort.only):
        return True
    low, high = simulated.intervals[name]
    return not low <= effort.limits.get(name, low) <= high or not _is_rough(simulated, name, _ROUGH_LOSS)


def _is_rough(answer: Answer, name: str, half_width: float) -> bool:
    low, high = answer.intervals[name]
    return high - low > 2 * half_width * answer.metrics.get(name, 0.0)


def _from_random(link: Link, effort: Effort) -> Answer:
    """The delays of random spacing, and its losses lowered. A search's limits do not hold for random spacing."""
    answer = choice.solve(with_random_spacing(link), replace(effort, limits={}, publish=None))
    metrics, intervals, series = dict(answer.metrics), dict(answer.intervals), dict(answer.series)
    underflow = set(answer.underflow)
    byte_loss, loss = metrics.get("byte_loss"), metrics.get("loss")
    if byte_loss:
        log, least, most = (float(part[0]) for part in factors_of(link, byte_loss))
        for name in _losses(link):
            if value := metrics.get(name):
                metrics[name] = value * math.exp(log)
                low, high = intervals.get(name, (value, value))
                intervals[name] = low * least, high * most
                if metrics[name] <= SMALLEST:
                    metrics[name] = 0.0
                    underflow.add(name)
                    del intervals[name]
        metrics["utilisation"] = min(link.load * (1 - metrics["byte_loss"]), 1.0)
        intervals.pop("utilisation", None)
        if ends := intervals.get("byte_loss"):
            intervals["utilisation"] = min(link.load * (1 - ends[1]), 1.0), min(link.load * (1 - ends[0]), 1.0)
    if curve := series.pop("loss_by_buffer", None):
        lowered = _lowered_curve(link, curve, byte_loss / loss if byte_loss and loss else 1.0)
        series |= {"loss_by_buffer": lowered} if len(lowered.x) else {}
    notes = [note for note in answer.notes if note.code != "link.exact"]
    return Answer(answer.method, metrics, intervals, series, notes, underflow, answer.work)


def _lowered_curve(link: Link, curve: Curve, bytes_to_packets: float) -> Curve:
    rooms = link.bucket + curve.x * (1 if link.queues[0].packets is None else packet_bytes(link))
    own = np.abs(rooms - room_of(link)).argmin()
    spread = [scale(1, len(rooms), _CURVE_POINTS // 2) - 1 for scale in (np.linspace, np.geomspace)]
    known = np.union1d(np.round(spread).astype(int), [own])
    factors = Spacing(link, rooms[-1]).factors(rooms[known], curve.y[known] * bytes_to_packets)
    ends = (np.log(np.maximum(end, SMALLEST)) for end in factors[1:])
    likely, least, most = (np.exp(np.interp(rooms, rooms[known], logs)) for logs in (factors.logs, *ends))
    low, high = (curve.y, curve.y) if curve.low is None or curve.high is None else (curve.low, curve.high)
    losses = np.minimum.accumulate(curve.y * likely)
    return Curve(*(part[losses > SMALLEST] for part in (curve.x, losses, np.minimum(low * least, losses), high * most)))


def _merged(link: Link, answer: Answer, simulated: Answer | None) -> Answer:
    """`answer`, from random spacing, with each figure that the simulation knows better."""
    metrics, intervals, series = dict(answer.metrics), dict(answer.intervals), dict(answer.series)
    if simulated and any(note.warns and note.code not in _ABOUT_LOSS for note in simulated.notes):
        simulated = None
    taken, notes = set(), list(answer.notes)
    if simulated:
        for name in answer.metrics.keys() & simulated.metrics.keys():
            if _is_delay(name) or (is_loss(name) and _is_better_loss(simulated, answer, name)):
                taken.add(name)
                metrics[name] = simulated.metrics[name]
                intervals.pop(name, None)
                if name in simulated.intervals:
                    metrics[name], intervals[name] = _narrowed(simulated, answer, name)
        kept = ("tail", "delay_tail", "loss_by_buffer") if "loss" in taken else ("tail", "delay_tail")
        series |= {name: simulated.series[name] for name in kept if name in simulated.series}
        notes += [note for note in simulated.notes if note.code not in _ABOUT_LOSS]
    left = [name for name in metrics if name not in taken]
    losses = not link.queues[0].unlimited and any(map(is_loss, left))
    if any(map(_is_delay, left)):
        notes.insert(0, _DELAYS_NOTE)
    if losses:
        notes.insert(0, _losses_note("loss" in left))
    headline = "mean_delay" if link.queues[0].unlimited else "loss"
    method: Method = "simulation" if headline in taken else "approximate"
    work = answer.work + (simulated.work if simulated else 0.0)
    return Answer(method, metrics, intervals, series, notes, answer.underflow - taken, work)


def _is_better_loss(simulated: Answer, answer: Answer, name: str) -> bool:
    if name not in simulated.intervals:
        return False
    (low, high), (least, most) = simulated.intervals[name], answer.intervals.get(name, (0.0, 0.0))
    return low > most or (high - low < most - least and not _is_rough(simulated, name, _ROUGH_LOSS))


def _narrowed(simulated: Answer, answer: Answer, name: str) -> tuple[float, tuple[float, float]]:
    """A rough delay that may be as long as with random spacing is taken to be so, and no longer."""
    (low, high), random = simulated.intervals[name], answer.metrics[name]
    if _is_delay(name) and low <= random <= high and _is_rough(simulated, name, _ROUGH_DELAY):
        return random, (low, min(high, answer.intervals.get(name, (random, random))[1]))
    return simulated.metrics[name], (low, high)


_DELAYS_NOTE = remark(
    "spacing.delays",
    "The delays and the backlog are those of randomly spaced packets, which bunch more than evenly spaced ones. "
    "They err on the high side.",
)


def _losses_note(of_link: bool) -> Note:
    return remark(
        "spacing.losses",
        f"{'The loss' if of_link else 'The rarest losses of single flows'} could not be simulated well in the time, "
        f"so {'it is' if of_link else 'they are'} approximate: found for randomly spaced packets, which errs on the "
        "high side, and lowered as far as a formula for even spacing allows. Size by the upper end of the interval.",
    )
