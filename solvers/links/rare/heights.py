"""What the height of a history, drawn backwards from time 0, says about the backlog.

By Siegmund's duality, a queue that keeps as much of each packet as fits holds
max over t of min(height at t, room + least height before t). The real queue holds at most one packet less.
"""

from __future__ import annotations

import math
from typing import Any

from solvers.compiled import lean_kernel
from solvers.links.rare.tables import AIM_PASSED, BELOW_FLOOR, GOING, SETTLED, Question
from solvers.sampling.draws import uniform, unit_exponential

_MIXING_PACKETS = 32
"""A climb of this many packets forgets when it began, so where the packets' edges lie at the top is random."""


@lean_kernel
def exponential(walk: Any) -> float:
    walk.place += 1
    return unit_exponential(walk.place)


@lean_kernel
def gaussian(walk: Any) -> float:
    """By Marsaglia's polar method."""
    while True:
        walk.place += 2
        first, second = 2 * uniform(walk.place - 1) - 1, 2 * uniform(walk.place) - 1
        square = first * first + second * second
        if 0 < square < 1:
            return first * math.sqrt(-2 * math.log(square) / square)


@lean_kernel
def after_packet(walk: Any, question: Question, size: float) -> int:
    """Among the packets drawn one by one: time has moved on to a packet of this size, which may be 0."""
    before = walk.bytes - question.rate * walk.time
    after = before + size
    walk.bytes += size
    walk.top = max(walk.top, after)
    if walk.time <= question.window:
        walk.window_low = min(walk.window_low, before)
        walk.peak = walk.trough = after
    else:
        if _is_below_floor(walk, question, before):
            return BELOW_FLOOR
        if walk.peak - before >= question.room:  # The queue was empty at the peak, whatever came before.
            return SETTLED
        walk.peak, walk.trough = max(walk.peak, after), min(walk.trough, before)
        if _has_filled(walk, question, after):
            return SETTLED
    return AIM_PASSED if walk.weighing and after - walk.window_low > question.aim else GOING


@lean_kernel
def after_stride(walk: Any, question: Question, start: float, variance: float) -> int:
    """Beyond the anchor: the height has gone from `start` to what it is now, by a Brownian bridge."""
    end = walk.bytes - question.rate * walk.time
    lowest, highest = min(start, end), max(start, end)
    if 7 * variance > (start - walk.low) * (end - walk.low) or lowest < walk.low:
        lowest = (start + end - math.sqrt((end - start) ** 2 + 2 * variance * exponential(walk))) / 2
    mark = upper_mark(walk, question)
    if 7 * variance > (mark - start) * (mark - end) or highest > mark:
        highest = (start + end + math.sqrt((end - start) ** 2 + 2 * variance * exponential(walk))) / 2
    highest -= question.wiggle
    if end > start:
        walk.low = min(walk.low, lowest)
    walk.top = max(walk.top, highest)
    if min(highest, walk.low + question.room) > walk.reach:
        walk.ceiling = walk.low + question.room
        walk.reach = min(highest, walk.ceiling)
    filled = _has_filled(walk, question, highest)
    walk.low = min(walk.low, lowest)
    walk.trough = min(walk.trough, lowest)
    if filled or walk.reach >= walk.low + question.room:
        return SETTLED
    if _is_below_floor(walk, question, walk.low):
        return BELOW_FLOOR
    return AIM_PASSED if walk.weighing and highest - walk.window_low > question.aim else GOING


@lean_kernel
def upper_mark(walk: Any, question: Question) -> float:
    """Beyond the anchor, no height below this changes the answer."""
    return float(max(walk.reach, walk.window_low + question.floor - question.packet))


@lean_kernel
def lower_mark(walk: Any, question: Question) -> float:
    """Beyond the anchor, no height above this changes the answer."""
    return float(walk.low if question.may_fill else walk.reach - question.room)


@lean_kernel
def _is_below_floor(walk: Any, question: Question, height: float) -> bool:
    return bool(max(walk.top, height + question.room) - walk.window_low <= question.floor)


@lean_kernel
def _has_filled(walk: Any, question: Question, height: float) -> bool:
    deep = question.room > _MIXING_PACKETS * question.packet
    return bool(deep and height - walk.trough > question.room + 4 * question.packet)
