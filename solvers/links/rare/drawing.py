"""Draws a history backwards, move by move, under rates that do not change with time."""

from __future__ import annotations

import math
from typing import Any

from solvers.arrays import Indices, Matrix, Vector
from solvers.compiled import lean_kernel
from solvers.links.rare.heights import after_packet, after_stride, exponential, gaussian, lower_mark, upper_mark
from solvers.links.rare.tables import GOING, LOG_FULL, SETTLED, Question, Sources, Tilts
from solvers.sampling.draws import uniform

_SAFE_VARIANCES = 20.0


@lean_kernel
def advance(
    walk: Any,
    sources: Sources,
    tilts: Tilts,
    question: Question,
    held: Indices,
    stays: Vector,
    by_size: Vector,
    log: Matrix,
    until: float,
) -> int:
    """Up to the time `until`, or to a reason to stop, which is returned.

    `held` counts the copies in each state, and `held` × time + `stays` is the time that they have spent there. While
    `walk.detail` is above 0, each packet and move goes in `log`: time, size, origin, target. After that, the bytes
    between moves are Gaussian, and are drawn only where they might set a record.
    """
    tilt, states, in_detail = walk.tilt, len(held), walk.detail > 0
    part = walk.slice if tilt else 0
    flow_of, staying, sizes = sources.flow_of, sources.staying, sources.sizes
    first_moves, targets, carries = sources.first_moves, sources.targets, sources.carries
    moments, size_sums, move_rates = tilts.size_moments, tilts.size_sums, sources.move_rates
    leaving, surplus, favour, log_favour = tilts.leaving, tilts.surplus, tilts.favour, tilts.log_favour
    kinds = len(sizes) if in_detail else 0
    moving = speed = spread = excess = 0.0
    for index in range(kinds):
        by_size[index] = 0.0
    for state in range(states):
        moving += held[state] * leaving[tilt, part, state]
        excess += held[state] * surplus[tilt, part, state]
        sending, flow = held[state] * staying[state], flow_of[state]
        speed += sending * moments[tilt, flow, 1]
        spread += sending * moments[tilt, flow, 2]
        for index in range(kinds):
            by_size[index] += sending * size_sums[tilt, flow, index]
    overshoot = question.overshoot if walk.weighing else math.inf
    undrawn, status = 0.0, GOING
    while status == GOING and walk.time < until and in_detail == (walk.detail > 0):
        walk.work += 2
        before = walk.time
        next_move = before + exponential(walk) / moving if moving > 0 else math.inf
        if in_detail:
            status = _packets(walk, question, sizes, by_size, log, min(next_move, until))
        else:
            start = walk.bytes - question.rate * before
            distance = max(walk.window_low + question.aim - start, 0.0) + overshoot
            walk.time = min(next_move, until)
            longest = _stride(walk.time - before, speed - question.rate, spread, distance, question.room)
            if longest < walk.time - before:
                walk.time = before + longest
            walk.bytes += speed * (walk.time - before)
            status, undrawn = _settle(walk, question, start, undrawn, max(spread, 0.0) * (walk.time - before))
        walk.log_ratio -= excess * (walk.time - before)
        # A move that ended the stride is made even if the history is settled, or its weight would be wrong.
        if status > SETTLED or walk.time != next_move:
            continue

        walk.place += 1
        point, origin = uniform(walk.place) * max(moving, 0.0), 0
        for state in range(states):
            point -= held[state] * leaving[tilt, part, state]
            origin += point >= 0
            if state & 7 == 7 and point < 0:  # A branch at every state would cost more than it saves.
                break
        if origin == states:  # Only by the rounding errors of the running total.
            continue
        flow, move = flow_of[origin], first_moves[origin]
        walk.work += states // 24
        if first_moves[origin + 1] > move + 1:
            walk.place += 1
            point = uniform(walk.place) * leaving[tilt, part, origin] * favour[tilt, part, origin]
            while move < first_moves[origin + 1] - 1:
                gain = moments[tilt, flow, 0] if carries[move] else 1.0
                point -= move_rates[move] * gain * favour[tilt, part, targets[move]]
                if point < 0:
                    break
                move += 1
        target = targets[move]
        held[origin] -= 1
        held[target] += 1
        stays[origin] += walk.time
        stays[target] -= walk.time
        walk.log_ratio += log_favour[tilt, part, target] - log_favour[tilt, part, origin]
        moving += leaving[tilt, part, target] - leaving[tilt, part, origin]
        excess += surplus[tilt, part, target] - surplus[tilt, part, origin]
        sending, size = staying[target] - staying[origin], 0.0
        speed += sending * moments[tilt, flow, 1]
        spread += sending * moments[tilt, flow, 2]
        for index in range(kinds):
            by_size[index] += sending * size_sums[tilt, flow, index]
        if carries[move]:
            walk.place += 1
            point, index = uniform(walk.place) * size_sums[tilt, flow, len(sizes) - 1], 0
            while size_sums[tilt, flow, index] <= point and index < len(sizes) - 1:
                index += 1
            size = sizes[index]
        if in_detail:
            status = max(status, _logged(walk, question, log, size, origin, target))
        elif size > 0:
            walk.bytes += size
            later, undrawn = _settle(walk, question, walk.bytes - question.rate * walk.time, undrawn, 0.0)
            status = max(status, later)
    if undrawn:
        walk.bytes += math.sqrt(undrawn) * gaussian(walk)
    return status


@lean_kernel
def _packets(walk: Any, question: Question, sizes: Vector, by_size: Vector, log: Matrix, until: float) -> int:
    """A Poisson stream, up to `until` or a reason to stop. `by_size` is the running sum of its rates."""
    last = len(sizes) - 1
    total = by_size[last]
    gap = 1 / total if total > 0 else math.inf
    while walk.detail > 0:
        time = walk.time + exponential(walk) * gap
        if not time < until:
            walk.time = until
            return after_packet(walk, question, 0.0)
        walk.time, index = time, 0
        walk.work += 1
        if last:
            walk.place += 1
            point = uniform(walk.place) * total
            for smaller in range(last):
                index += by_size[smaller] <= point
        status = _logged(walk, question, log, sizes[index], index, index)
        if status != GOING:
            return status
    return GOING


@lean_kernel
def _logged(walk: Any, question: Question, log: Matrix, size: float, origin: int, target: int) -> int:
    entry = walk.logged
    if entry == len(log):
        return LOG_FULL
    log[entry, 0], log[entry, 1], log[entry, 2], log[entry, 3] = walk.time, size, origin, target
    walk.logged += 1
    status = after_packet(walk, question, size)
    if status == GOING and walk.time > question.window and (walk.detail > 1 or walk.time > question.detail_time):
        walk.detail -= 1
    return status


@lean_kernel
def _settle(walk: Any, question: Question, start: float, undrawn: float, variance: float) -> tuple[int, float]:
    """After a stride from the height `start`: draws its noise and the `undrawn` variance, if a record is in reach."""
    end = walk.bytes - question.rate * walk.time
    gap = min(min(start, end) - lower_mark(walk, question), upper_mark(walk, question) - max(start, end))
    if gap > 0 and gap * gap > _SAFE_VARIANCES * (undrawn + variance):
        return GOING, undrawn + variance
    walk.work += 2
    earlier = math.sqrt(undrawn) * gaussian(walk) if undrawn else 0.0
    walk.bytes += earlier + (math.sqrt(variance) * gaussian(walk) if variance else 0.0)
    return after_stride(walk, question, start + earlier, variance), 0.0


@lean_kernel
def _stride(wanted: float, drift: float, spread: float, distance: float, room: float) -> float:
    """Short enough not to pass far beyond `distance`, nor to wander over much of the `room`."""
    deviation = min(distance / 2, room / 8)
    if wanted * spread > deviation * deviation:
        wanted = deviation * deviation / spread
    return distance / drift if wanted * drift > distance else wanted
