"""Links that try the importance sampler: large ones, and awkward ones small enough for the exact method."""

import math
from dataclasses import replace

import numpy as np

from solvers.links.approximate import first_figure
from solvers.links.problem import Flow, Sizes
from solvers.sources import continuous
from tests.small_links import IMIX, calls, flow, link

RATE = 1e8


def storage(count):
    return flow("storage", count, 1e9, 9000, 25e9, 2e6 * 8 / 25e9)


def servers(count):
    return flow("server", count, 125e6, 1500, 1e9, 0.004)


LARGE = {
    "branch": link(1e8, 1e6, calls(200), flow("meeting", 28, 2e6, 1200, 8e6, 0.05)),
    "campus": link(1e9, 4e6, flow("camera", 340, 2e6, 1500, 1e7, 0.1), flow("desk", 50, 1e6, 1500, 5e7, 0.04)),
    "metro": link(
        1e10,
        12.5e6,
        flow("home", 2000, 2.5e6, 1500, 5e7, 0.2),
        flow("office", 200, 8e6, 1500, 1e8, 0.05),
        flow("cache", 20, 5e7, 1500, 2.5e8, 0.02),
    ),
    "rack": link(1e10, 12e6, servers(48)),
    "spine": link(1e11, 64e6, storage(32), servers(200)),
    "deep": link(1e11, 2e8, storage(64)),
}
"""As in reference/large-links.toml."""


def several_phases(name, count, mean, packet, random):
    """Three or four phases of very different speeds. In half of the sources some packets change the phase."""
    phases, sizes = int(random.integers(3, 5)), Sizes.weighted(packet)
    hidden = random.exponential(size=(phases, phases)) * 10 ** random.uniform(0, 2.5, size=(phases, 1))
    events = np.diag(10 ** random.uniform(2, 3.5, size=phases))
    if random.random() < 0.5:
        events += np.roll(events, 1, axis=1) * 10 ** random.uniform(-2, 0, size=(phases, 1))
    process = continuous.from_matrices(hidden, events)
    faster = mean / 8 / sizes.mean / process.rate
    return Flow(name, count, process.scaled(faster, faster), sizes)


def two_ways(heavy_duty, buffer, heavy=2, light=10, peak=1.0):
    """The queue fills when a rare heavy flow sends, or when nearly all the light ones do."""
    lights = flow("light", light, 0.5 * RATE / light, 1500, 1.6 * RATE / light, 0.02)
    return link(RATE, buffer, lights, flow("heavy", heavy, heavy_duty * peak * RATE, 1500, peak * RATE, 0.05))


def random_link(seed):
    """Loads from 0.05 to 1.3, buffers from a few packets up, and losses from 0.3 to 1e-20."""
    random = np.random.default_rng(seed)
    if seed % 10 == 9:
        heavy, peak = int(random.integers(1, 4)), 10 ** random.uniform(-0.7, 0.5)
        return two_ways(10 ** random.uniform(-9, -3), 10 ** random.uniform(4.7, 6.2), heavy, 8, peak)
    load = random.choice([random.uniform(0.05, 0.95), random.uniform(0.95, 1.3)], p=[0.88, 0.12])
    flows, classes = [], int(random.integers(1, 4))
    for place, share in enumerate(random.dirichlet(np.full(classes, 2))):
        count = int(random.integers(1, [25, 6, 3][classes - 1]))
        packet = [{1500: 1}, {1500: 1}, {200: 1}, IMIX, {100: 1, 1200: 1}][random.integers(5)]
        name, kind = f"flow{place}", random.random()
        if kind < 0.15:
            count = min(count, 3 if classes == 1 else 1)
            flows.append(several_phases(name, count, RATE * load * share / count, packet, random))
            continue
        mean = RATE * load * share / count
        peak = mean * 10 ** random.uniform(0.15, 1.7) if kind < 0.85 else None
        burst = 8 * Sizes.weighted(packet).mean * 10 ** random.uniform(0.5, 3.3) / peak if peak else None
        flows.append(flow(name, count, mean, packet, peak, burst))
    made = link(RATE, math.inf, *flows, latency=random.choice([0, 0.001]))
    if load < 0.9 and random.random() < 0.07:
        return made
    buffers = np.round(np.geomspace(3000, 3e7, 25))
    buffer = random.choice(buffers[:18]) if load > 0.95 else _rare_enough(made, buffers, random, buffers[-1])
    bucket = round(buffer * random.choice([0, 0, 0, 0, 0.4]))
    return replace(made.with_buffer(float(buffer - bucket)), bucket=float(bucket))


def unequal_link(seed):
    """Packets of 64 to 9,000 B, bursts of one packet to a million, peaks far above the link's rate, up to 1 GB."""
    random = np.random.default_rng(seed)
    rate, classes, flows = 10 ** random.uniform(7, 11.5), int(random.integers(1, 4)), []
    load = random.uniform(*[(0.05, 0.6), (0.6, 0.99), (0.6, 0.99), (1, 1.3)][random.integers(4)])
    for place, share in enumerate(random.dirichlet(np.full(classes, 0.8))):
        count = int(random.integers(1, [60, 7, 4][classes - 1]))
        packet = [1500, 1500, 500, 200, 9000, 9000, IMIX, {64: 1, 1500: 1}][random.integers(8)]
        mean = rate * load * share / count
        peak = mean * 10 ** random.uniform(0.05, 1.7) if random.random() < 0.88 else None
        burst = 8 * (500 if isinstance(packet, dict) else packet) * 10 ** random.uniform(0, 6) / peak if peak else None
        flows.append(flow(f"flow{place}", count, mean, packet, peak, burst))
    made = link(rate, math.inf, *flows)
    buffers = np.round(np.geomspace(2 * made.largest_packet, 1e9, 50))
    return made.with_buffer(float(_rare_enough(made, buffers, random, random.choice(buffers))))


def _rare_enough(made, buffers, random, otherwise):
    wanted = 10 ** -(0.5 + 19.5 * random.random() ** 1.5)
    rare = (size for size in buffers if first_figure(made.with_buffer(size), brief=True).metrics["loss"] < wanted)
    return next(rare, otherwise)
