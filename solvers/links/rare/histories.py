"""Whole histories: each is drawn backwards under one tilt, weighed against all of them, and played forwards."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from solvers.arrays import Indices, Matrix, Vector
from solvers.compiled import lean_kernel
from solvers.links.rare.drawing import advance
from solvers.links.rare.leaping import leap
from solvers.links.rare.tables import (
    AIM_PASSED,
    BELOW_FLOOR,
    GOING,
    LOG_FULL,
    SETTLED,
    WALK,
    Leaps,
    Question,
    Sources,
    Tilts,
)
from solvers.sampling.draws import binomial, trial, uniform

_TAGGED_SHARE = 0.4
"""Of the histories, so many start with a copy drawn as one of its packets sees it. Every flow gets its turn."""


class Histories(NamedTuple):
    """By history. Those that stayed below the floor have a log weight of −∞, and nothing else."""

    log_weights: Vector
    backlogs: Vector
    """At time 0."""
    intensities: Matrix
    """Packets a second of each flow at time 0."""
    losses: Matrix
    """Packets a second that each flow loses over the window, and then the bytes of all of them."""
    credits: Matrix
    """The chance that each tilt drew the history."""
    work: Indices


def draw(
    sources: Sources,
    tilts: Tilts,
    leaps: Leaps,
    question: Question,
    shares: Vector,
    count: int,
    random: np.random.Generator,
) -> Histories:
    chosen = random.choice(len(shares), size=count, p=shares)
    places = random.integers(1 << 62, size=count)
    flows, states, length = (
        len(sources.counts),
        len(sources.flow_of),
        8192 + int(2 * question.detail_time * question.rate / question.packet),
    )
    while True:
        intensities, losses, credits = (np.zeros((count, width)) for width in (flows, flows + 1, len(shares)))
        found = Histories(np.zeros(count), np.zeros(count), intensities, losses, credits, np.zeros(1, np.int64))
        held, spare = np.zeros((2, states), np.int64), np.zeros((3, max(states, len(shares), len(sources.sizes))))
        log, walks = np.empty((length, 4)), np.zeros(1, WALK)
        if _draw(sources, tilts, leaps, question, shares, chosen, places, walks, held, spare, log, found):
            return found
        length *= 4


@lean_kernel
def _draw(
    sources: Sources,
    tilts: Tilts,
    leaps: Leaps,
    question: Question,
    shares: Vector,
    chosen: Indices,
    places: Indices,
    walks: Any,
    counters: Indices,
    spare: Matrix,
    log: Matrix,
    found: Histories,
) -> bool:
    """False if `log` is too short."""
    walk, edges, held, arrived = walks[0], tilts.edges, counters[0], counters[1]
    stays, ideal, scratch = spare[0], spare[1], spare[2]
    for number in range(len(chosen)):
        tilt, intensities = chosen[number], found.intensities[number]
        walk.place, walk.tilt, walk.detail = places[number], tilt, question.detail
        _begin(walk, sources, tilts, held, stays, intensities)
        for other in range(len(shares)):
            ideal[other] = 0.0
        own, status, anchored = 0.0, GOING, math.inf
        while status == GOING and walk.time < question.horizon:
            until = edges[walk.slice + 1] if walk.weighing else question.horizon
            if walk.time < question.window:
                until = min(until, question.window)
            until, before = min(until, question.horizon), walk.time
            if len(leaps.steps) and walk.detail == 0:
                status = leap(walk, sources, tilts, leaps, question, held, arrived, scratch, until)
                until = min(until, (math.floor(before / leaps.steps[0]) + 1) * leaps.steps[0])
            if status == GOING and walk.time == before:
                status = advance(walk, sources, tilts, question, held, stays, scratch, log, until)
            if status == LOG_FULL:
                return False
            if walk.detail == 0 and anchored == math.inf:
                anchored = walk.time
                walk.anchor = walk.low = walk.reach = walk.bytes - question.rate * walk.time
            if status == BELOW_FLOOR or not walk.weighing:
                continue
            over = status != GOING or walk.time >= question.horizon
            if over or walk.time >= edges[walk.slice + 1]:
                _weigh(walk, tilts, held, stays, ideal, over)
                if walk.tilt and (over or tilts.slices[tilt] == walk.slice + 1):
                    own, walk.tilt = walk.log_ratio + tilts.thetas[tilt] * walk.bytes, 0
                walk.slice += 1
                walk.weighing = not over and walk.slice + 1 < len(edges)
            if status == AIM_PASSED:
                status = GOING
        found.work[0] += walk.work
        if status == BELOW_FLOOR:
            found.log_weights[number] = -math.inf
            continue
        mixture = _mix(tilts, shares, ideal, intensities, found.credits[number])
        found.log_weights[number] = ideal[tilt] - own - mixture
        if status == GOING and question.overloaded:  # At the horizon the queue was full.
            walk.reach = walk.ceiling = walk.low + question.room
        # A queue that drops whole packets leaves its top up to a packet lower.
        walk.place += 1
        backlog = max(min(walk.reach, walk.ceiling - uniform(walk.place) * question.packet) - walk.anchor, 0.0)
        if status == SETTLED and anchored == math.inf:
            # Any start will do, but one of 0 would tie the packets' edges at the top to where the drawing stopped.
            backlog = uniform(walk.place) * min(sources.sizes[-1], question.room)
        start = min(anchored, walk.time)
        found.backlogs[number] = _play(
            sources, question, log, walk.logged, start, backlog, intensities, ideal, found.losses[number]
        )
    return True


@lean_kernel
def _begin(walk: Any, sources: Sources, tilts: Tilts, held: Indices, stays: Vector, intensities: Vector) -> None:
    """Draws the states at time 0."""
    walk.slice, walk.logged, walk.weighing = 0, 0, True
    walk.time = walk.bytes = walk.log_ratio = walk.window_low = walk.top = walk.peak = walk.trough = 0.0
    walk.anchor = walk.low = walk.reach = 0.0
    walk.ceiling, walk.step = math.inf, 0
    walk.work = 4 * len(held)
    tilt, flows, starts, intensity = walk.tilt, len(sources.counts), tilts.starts, sources.intensity
    tagged = int(uniform(walk.place) / _TAGGED_SHARE * flows)
    for flow in range(flows):
        first, end = sources.firsts[flow], sources.firsts[flow + 1]
        left, rest = sources.counts[flow] - (flow == tagged), 1.0
        for state in range(first, end - 1):
            walk.place += 1
            chance, log_against, odds = trial(min(starts[tilt, state] / rest, 1.0) if rest > 0 else 1.0)
            held[state] = binomial(walk.place, left, chance, log_against, odds)
            left, rest = left - held[state], rest - starts[tilt, state]
        held[end - 1] = left
        if flow == tagged:
            walk.place += 1
            point, seen = uniform(walk.place) * tilts.start_intensity[tilt, flow] / sources.counts[flow], first
            for state in range(first, end):
                if point >= 0 and intensity[state] > 0:
                    seen, point = state, point - starts[tilt, state] * intensity[state]
            held[seen] += 1
        intensities[flow] = 0.0
        for state in range(first, end):
            stays[state] = 0.0
            intensities[flow] += held[state] * intensity[state]
            walk.log_ratio += held[state] * tilts.outlook[tilt, 0, state]


@lean_kernel
def _weigh(walk: Any, tilts: Tilts, held: Indices, stays: Vector, ideal: Vector, over: bool) -> None:
    """The log likelihood ratio of each ideal tilt that ends with this slice or, if all are `over`, has not yet ended.

    The ideal tilts only share out the histories, so an error here costs precision and brings no bias.
    """
    part, outlook = walk.slice, tilts.outlook
    later = (walk.time - tilts.edges[part]) / (tilts.edges[part + 1] - tilts.edges[part])
    for tilt in range(len(tilts.slices)):
        if tilts.slices[tilt] == part + 1 or (over and tilts.slices[tilt] > part):
            total = tilts.thetas[tilt] * walk.bytes
            for state in range(len(held)):
                total += held[state] * (
                    outlook[tilt, part, state] * (1 - later) + outlook[tilt, part + 1, state] * later
                )
                total -= (held[state] * walk.time + stays[state]) * tilts.discount[tilt, state]
            ideal[tilt] = total
            walk.work += len(held) // 16
    walk.work += 4 + len(held) // 4


@lean_kernel
def _mix(tilts: Tilts, shares: Vector, ideal: Vector, intensities: Vector, credits: Vector) -> float:
    """The log likelihood ratio of the mixture of all the tilts."""
    greatest, total, flows = -math.inf, 0.0, len(intensities)
    for tilt in range(len(shares)):
        greatest = max(greatest, ideal[tilt])
    for tilt in range(len(shares)):
        if ideal[tilt] > greatest - 30:
            seen, lean = 0.0, -tilts.leaning[tilt]
            for flow in range(flows):
                lean += intensities[flow] * tilts.leans[tilt, flow]
                seen += intensities[flow] / tilts.start_intensity[tilt, flow]
            tagging = 1 - _TAGGED_SHARE + _TAGGED_SHARE * seen / flows
            credits[tilt] = shares[tilt] * math.exp(ideal[tilt] + lean - greatest) * tagging
            total += credits[tilt]
    for tilt in range(len(shares)):
        credits[tilt] /= total
    return greatest + math.log(total)


@lean_kernel
def _play(
    sources: Sources,
    question: Question,
    log: Matrix,
    logged: int,
    time: float,
    backlog: float,
    intensities: Vector,
    shut: Vector,
    losses: Vector,
) -> float:
    """Runs the real queue from `time` ago, and gives its backlog at time 0.

    Loss is counted by expectation: `shut` sums the time for which each size would not have fitted.
    """
    sizes, rate, room, window = sources.sizes, question.rate, question.room, question.window
    for index in range(len(sizes)):
        shut[index] = 0.0
    for entry in range(logged - 1, -2, -1):
        then = log[entry, 0] if entry >= 0 else 0.0
        if then < window:
            counted = min(time, window)
            level = max(backlog - rate * (time - counted), 0.0)
            for index in range(len(sizes) - 1, -1, -1):
                fits = room - (question.packet if question.blind else sizes[index])
                if level <= fits:
                    break
                shut[index] += counted - then if fits < 0 else min(counted - then, (level - fits) / rate)
        backlog, time = max(backlog - rate * (time - then), 0.0), then
        if entry < 0:
            break
        if backlog + (question.packet if question.blind else log[entry, 1]) <= room:
            backlog += log[entry, 1]
        later, earlier = int(log[entry, 2]), int(log[entry, 3])
        if later != earlier and shut[len(sizes) - 1] > 0:
            change = sources.intensity[earlier] - sources.intensity[later]
            _count(sources.size_shares, sizes, sources.flow_of[later], change / window, shut, losses)
    if shut[len(sizes) - 1] > 0:
        for flow in range(len(intensities)):
            _count(sources.size_shares, sizes, flow, intensities[flow] / window, shut, losses)
    return backlog


@lean_kernel
def _count(size_shares: Matrix, sizes: Vector, flow: int, intensity: float, shut: Vector, losses: Vector) -> None:
    for index in range(len(sizes)):
        lost = intensity * size_shares[flow, index] * shut[index]
        losses[flow] += lost
        losses[len(losses) - 1] += lost * sizes[index]
