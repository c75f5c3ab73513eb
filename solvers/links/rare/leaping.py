"""Draws a history backwards in leaps over many moves, where it can set no record or the detail is too fine to matter.

The states after a leap are drawn exactly. Given them, its bytes are Gaussian with the right mean and variance.
"""

from __future__ import annotations

import math
from typing import Any

from solvers.arrays import Indices, Vector
from solvers.compiled import lean_kernel
from solvers.links.rare.heights import after_stride, gaussian, upper_mark
from solvers.links.rare.tables import GOING, Leaps, Question, Sources, Tilts
from solvers.sampling.draws import binomial, trial, uniform

_DEVIATIONS, _LUMPS = 3.5, 3.0
_FINE = 0.25
"""The wandering that may go unresolved at a record, as a share of the overshoot allowed."""
_FINE_DEPTH = 0.04
_SLIGHT = 0.1
"""Moves hardly bend a path if they add this share to the variance of its packets."""


@lean_kernel
def leap(
    walk: Any,
    sources: Sources,
    tilts: Tilts,
    leaps: Leaps,
    question: Question,
    held: Indices,
    arrived: Indices,
    weights: Vector,
    until: float,
) -> int:
    """Leaps towards `until` for as long as that is safe, which may be not at all."""
    tilt, states, status = walk.tilt, len(held), GOING
    part = walk.slice if tilt else 0
    steps, first_pairs, chances, favour = leaps.steps, leaps.first_pairs, leaps.chances, tilts.favour
    while status == GOING:
        start = walk.bytes - question.rate * walk.time
        step, bridge = min(walk.step + 1, len(steps) - 1), -1.0
        while step >= 0:
            if walk.time + steps[step] <= until:
                drift, variance, of_packets = -question.rate * steps[step], 0.0, 0.0
                for state in range(states):
                    drift += held[state] * leaps.state_means[tilt, step, state]
                    variance += held[state] * leaps.state_variances[tilt, step, state]
                    of_packets += held[state] * leaps.packet_variances[tilt, step, state]
                bridge = _bridge(walk, question, drift, variance, of_packets, leaps.lumps[tilt, step])
                if bridge >= 0:
                    break
            step -= 1
        walk.work += 2 + states // 4
        if step < 0:
            walk.step = 0
            break
        mean = variance = 0.0
        for state in range(states):
            arrived[state] = 0
        for state in range(states):
            left = held[state]
            if left == 0:
                continue
            first, end = sources.firsts[sources.flow_of[state]], sources.firsts[sources.flow_of[state] + 1]
            pairs, rest = first_pairs[state] - first, 0.0
            for target in range(end - 1, first - 1, -1):
                rest += chances[tilt, step, pairs + target] * favour[tilt, part, target]
                weights[target] = rest
            walk.log_ratio -= left * (math.log(rest) + leaps.log_growth[tilt, step, state])
            target, singly = first, left < end - first
            while left:
                walk.place += 1
                if singly:
                    point, target, count = uniform(walk.place) * rest, first, 1
                    while target < end - 1 and weights[target + 1] > point:
                        target += 1
                elif target == end - 1:
                    count = left
                else:
                    chance, log_against, odds = trial(weights[target + 1] / weights[target])
                    count = left - binomial(walk.place, left, chance, log_against, odds)
                arrived[target] += count
                mean += count * leaps.means[tilt, step, pairs + target]
                variance += count * leaps.variances[tilt, step, pairs + target]
                left, target = left - count, target + 1
        for state in range(states):
            held[state] = arrived[state]
            walk.log_ratio += held[state] * tilts.log_favour[tilt, part, state]
        walk.time += steps[step]
        walk.bytes += mean + math.sqrt(variance) * gaussian(walk)
        walk.step, walk.work = step, walk.work + leaps.work
        status = after_stride(walk, question, start, bridge)
    return status


@lean_kernel
def _bridge(walk: Any, question: Question, drift: float, variance: float, of_packets: float, lump: float) -> float:
    """The variance of the bridge over a leap with these moments, or −1 if the leap is too long."""
    height = walk.bytes - question.rate * walk.time
    deviation = math.sqrt(variance)
    if deviation > question.room / 8:
        return -1.0
    rise, margin = max(drift, 0.0), _DEVIATIONS * deviation + _LUMPS * lump
    to_aim = walk.window_low + question.aim - height if walk.weighing else math.inf
    clear_above = upper_mark(walk, question) - height > rise + margin or (drift > margin and to_aim > rise + margin)
    clear_below = height - walk.low > max(-drift, 0.0) + _DEVIATIONS * deviation or drift < -margin
    clear_below |= not question.may_fill
    if clear_above and clear_below:
        return variance
    of_moves = max(variance - of_packets, 0.0)
    fine = max(_FINE * question.overshoot, question.coarseness * (walk.top - max(question.floor, 0.0)))
    fine_above = (
        max(of_moves, lump * lump) <= fine * fine and rise + 2 * deviation <= max(to_aim, 0) + question.overshoot
    )
    # The least height is the distance from a full buffer, so it is needed in proportion.
    fine_below = (
        max(of_moves, lump * lump) <= (_FINE_DEPTH * max(walk.window_low - walk.low, 0.0)) ** 2 + _SLIGHT * of_packets
    )
    if (clear_above or fine_above) and (clear_below or fine_below):
        return of_packets + of_moves / 4  # Moves make a path smoother than a Brownian one.
    return -1.0
