"""A first figure for a single queue, in milliseconds and without random numbers.

Where overflow is rare it is Beneš's integral over the time since the queue was empty, with a saddle-point density.
Near and above full load it is the greatest mean excess of Gaussian traffic over any one length of time.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from solvers.arrays import SMALLEST, Matrix, Vector
from solvers.errors import ModelError
from solvers.limits import require_stable
from solvers.links.answer import PERCENTILES, Answer, Curve, flow_metric
from solvers.links.cumulants import Crowd
from solvers.links.problem import Link
from solvers.links.time_scales import TimeScales
from solvers.notes import warning

_BROWNIAN_SHARE = 0.202
"""With this share of the buffer, the greatest mean excess is the loss of Brownian traffic at full load."""
_POINTS = 16
_NOTE = "This is a first figure from a formula. Its loss can be several times too high or too low, or more."


class Overflow(NamedTuple):
    """By buffer, of a queue that keeps as much of each packet as fits."""

    lost: Vector
    """Bytes a second."""
    idle: Vector
    """Bytes a second that the link could have sent as well."""
    packet_rates: Matrix
    """Of each flow, while bytes are lost."""
    lingering: Vector
    """How much longer the backlog stays that high than it would with Poisson packets and the same loss."""


def first_figure(link: Link, brief: bool = False, recall: bool = False) -> Answer:
    """For one queue of modelled flows. With `brief`, only the load and the losses. `recall` is as in `TimeScales`."""
    if link.measured or len(link.queues) != 1:
        raise ModelError("A first figure needs a single queue, and flows that are models.", "flows")
    crowd, queue = Crowd(link.modelled), link.queues[0]
    load = crowd.byte_rate / link.rate
    packet = packet_worth(crowd, link.rate, queue.packets) if queue.packets else 1.0
    answer = Answer("approximate", {"load": load}, notes=[warning("first_figure", _NOTE)])
    if queue.unlimited:
        require_stable(load)
        room = math.inf
        deepest = link.bucket + depth_of_rarity(crowd, link.rate, 12.0)
    else:
        room = deepest = link.bucket + (queue.buffer if queue.packets is None else queue.packets * packet)
    scales = TimeScales(crowd, link.rate, 2 * deepest, recall=recall)
    # Dropping a packet whole wastes about a third of a packet's room.
    wasted = crowd.size_moment(2) / crowd.size_moment(1) / 3
    if queue.unlimited:
        byte_loss, idle = 0.0, link.rate - crowd.byte_rate
        answer.metrics.update({"loss": 0.0, "byte_loss": 0.0})
        answer.metrics.update({flow_metric(flow.name, "loss"): 0.0 for flow in link.modelled})
    else:
        found = overflow(scales, np.array([max(room - wasted, 0.0)]))
        _add_losses(answer, crowd, float(found.lost[0]), found.packet_rates[0], by_size=queue.packets is None)
        byte_loss, idle = answer.metrics["byte_loss"], float(found.idle[0])
    answer.metrics["utilisation"] = min(load * (1 - byte_loss), 1.0)
    if brief:
        return answer
    levels = np.geomspace(min(wasted, deepest / 8), 2 * deepest, _POINTS)
    levels = np.unique(np.concatenate([levels, np.linspace(deepest / 4, 2 * deepest, 8)]))
    curve = overflow(scales, levels, tolerance=4.0)
    _add_delays(answer, link, crowd, room, levels, np.clip(1 - idle / curve.idle, 0, 1), curve, byte_loss)
    per_byte = answer.metrics["loss"] / byte_loss if byte_loss else 1.0
    buffers, losses = levels + wasted - link.bucket, np.minimum(curve.lost / crowd.byte_rate * per_byte, 1)
    shown = (buffers >= 0) & (losses > SMALLEST)
    if shown.any():
        answer.series["loss_by_buffer"] = Curve(buffers[shown] / packet, np.minimum.accumulate(losses[shown]))
    return answer


def depth_of_rarity(crowd: Crowd, rate: float, entropy: float) -> float:
    """About the backlog that an unlimited queue exceeds with probability exp(−`entropy`)."""
    guess = entropy * (crowd.long_run_variance / (rate - crowd.byte_rate) + crowd.largest)
    levels = np.geomspace(crowd.largest, 16 * guess, 24)
    found = TimeScales(crowd, rate, levels[-1]).aim(levels, margin=1.0, tolerance=8.0).entropy.min(axis=1)
    return float(np.exp(np.interp(math.log(entropy), np.log(np.maximum(found, 1e-12)), np.log(levels))))


def packet_worth(crowd: Crowd, rate: float, packets: int) -> float:
    """The bytes that each place is worth in a queue limited to `packets`, when it overflows.

    Packets that wait count alike, so they are the ones that the tilt brings, without its taste for large ones.
    """
    worth = crowd.size_moment(1)
    if crowd.smallest == crowd.largest or crowd.byte_rate >= rate:
        return worth
    scales = TimeScales(crowd, rate, packets * crowd.largest)
    for _ in range(4):
        aims = scales.aim(np.array([(packets - 0.5) * worth]), margin=3.0)
        parts = np.exp(aims.entropy[0].min() - aims.entropy[0])
        theta = max(float(parts @ aims.theta[0] / parts.sum()), 1e-9 / worth)
        mix = parts @ aims.of(scales.rows.packet_rates)[0]
        gains = crowd.gains(np.array([theta]))[0]
        worth = math.log1p(mix @ gains / mix.sum()) / theta
    return worth


def overflow(scales: TimeScales, buffers: Vector, tolerance: float = 0.5) -> Overflow:
    crowd, spare = scales.crowd, scales.rate - scales.crowd.byte_rate
    least = _near_full_load(scales, buffers)
    usual = np.tile(crowd.packet_rates, (len(buffers), 1))
    if spare <= 0:
        return Overflow(least - spare, least, usual, np.ones(len(buffers)))
    aims = scales.aim(buffers, margin=5.0, tolerance=tolerance)
    entropy = aims.entropy.min(axis=1)
    packet_rates = aims.of(scales.rows.packet_rates)
    # The link must have room to spare just before the time, and again just after it.
    # Swings of the rate that are over in a small part of the time make no room.
    brief = np.maximum(scales.times / (2 * entropy[:, None] + 1), scales.times[0])
    lasting = np.interp(brief, scales.times, scales.variance / scales.times**2)
    swings = aims.of(scales.rows.rate_variance) / (1 + scales.rows.rate_variance[0] / lasting / 2)
    room = _mean_excess(packet_rates @ crowd.mean_sizes - scales.rate, swings)
    density = np.exp(entropy[:, None] - aims.entropy) / np.sqrt(2 * np.pi * np.maximum(aims.variance, SMALLEST))
    room = np.clip(room, 1e-6 * spare, spare)
    parts = density * room**2 * np.gradient(scales.times) / spare
    exponent = np.maximum(entropy - np.log(np.minimum(parts.sum(axis=1), 1)), 1e-12)
    rare = math.log(spare) - exponent - np.log(-np.expm1(-exponent))
    trust = -np.expm1(-(entropy**2))
    lost = np.minimum(np.exp(trust * rare + (1 - trust) * np.log(least)), crowd.byte_rate)
    tilted = np.einsum("bt,btf->bf", parts / parts.sum(axis=1, keepdims=True), packet_rates)
    lingering = (parts * spare / room).sum(axis=1) / parts.sum(axis=1)
    return Overflow(lost, lost + spare, tilted, lingering)


def _near_full_load(scales: TimeScales, buffers: Vector) -> Vector:
    """The lesser of the bytes lost and the bytes not sent, a second."""
    crowd, times = scales.crowd, scales.times
    packet = crowd.size_moment(2) / crowd.size_moment(1)
    slack = _BROWNIAN_SHARE * (buffers[:, None] + packet / 2) + abs(scales.rate - crowd.byte_rate) * times
    excess = (_mean_excess(slack, scales.variance) / times).max(axis=1)
    most = min(crowd.byte_rate, scales.rate)
    return np.asarray(np.maximum(-most * np.expm1(-excess / most), SMALLEST))


def _mean_excess(slack: Matrix, variance: Matrix) -> Matrix:
    """E max(X − `slack`, 0) for a centred Gaussian X, to within 2%."""
    deviation = np.sqrt(np.maximum(variance, 1e-100))
    z = np.minimum(np.abs(slack) / deviation, 1e3)
    beyond = np.exp(-z * z / 2) / math.sqrt(2 * math.pi) / (1 + z * z + 1.25 * z / (1 + 0.4 * z))
    return np.asarray(deviation * beyond + np.maximum(-slack, 0))


def _add_losses(answer: Answer, crowd: Crowd, lost: float, packet_rates: Vector, by_size: bool) -> None:
    """The chance that a small packet does not fit grows about as the square of its size."""
    typical = crowd.size_moment(3) / crowd.size_moment(2)
    relative = crowd.sizes / typical if by_size else np.ones_like(crowd.sizes)
    chances = crowd.size_shares * relative * np.minimum(relative, 1)
    packets, sizes = chances.sum(axis=1), chances @ crowd.sizes
    by_flow = np.minimum(lost * packet_rates * packets / (packet_rates @ sizes) / crowd.packet_rates, 1)
    figures = {"loss": by_flow @ crowd.packet_rates / crowd.packet_rates.sum(), "byte_loss": lost / crowd.byte_rate}
    figures |= {flow_metric(flow.name, "loss"): loss for flow, loss in zip(crowd.flows, by_flow, strict=True)}
    for name, value in figures.items():
        answer.metrics[name] = float(value) if value > SMALLEST else 0.0
        if value <= SMALLEST:
            answer.underflow.add(name)


def _add_delays(
    answer: Answer, link: Link, crowd: Crowd, room: float, levels: Vector, tail: Vector, curve: Overflow, loss: float
) -> None:
    """With Poisson packets, P(backlog ≤ x) is the idle time with the real buffer over that with a buffer of x."""
    spare = link.rate - crowd.byte_rate
    if spare > 0:  # The same, without subtracting from 1.
        tail = np.clip((curve.lost - loss * crowd.byte_rate) / curve.idle, 0, 1)
        busy = max(answer.metrics["utilisation"], 1e-9)
        tail = tail * curve.lingering / (1 + (curve.lingering - 1) * tail / busy)
    inside = levels < room
    top = min(room, levels[-1])
    known = np.concatenate([[0], levels[inside]])
    logs = np.log(np.maximum(np.concatenate([[answer.metrics["utilisation"]], tail[inside]]), SMALLEST))
    fine = np.concatenate([[0], np.geomspace(known[1] / 8, top, 400)])
    logs = np.interp(fine, known, np.minimum.accumulate(logs))
    waiting = float(np.trapezoid(np.exp(logs) * (fine >= link.bucket), fine))
    answer.metrics["mean_queue_length"] = waiting
    named = [("", crowd.size_moment(1), crowd.smallest)]
    named += [(flow_metric(flow.name, ""), flow.sizes.mean, flow.smallest) for flow in link.modelled]
    backlogs = {name: float(np.interp(-math.log(chance), -logs, fine)) for name, chance in PERCENTILES.items()}
    for prefix, size, smallest in named:
        answer.metrics[prefix + "mean_delay"] = link.delay_of(min(size, room)) + waiting / link.rate
        for name, backlog in backlogs.items():
            answer.metrics[prefix + name] = link.delay_of(min(backlog + size, room))
        answer.metrics[prefix + "jitter"] = max(answer.metrics[prefix + "delay_p999"] - link.delay_of(smallest), 0.0)
