"""The MAP/MAP/1/N queue against the whole chain in extended precision, and against closed forms."""

import math

import mpmath
import numpy as np
import pytest
from scipy import special

from solvers.arrays import sums_from_end
from solvers.queues import modulated_delay
from solvers.queues.modulated import ModulatedQueue
from solvers.queues.modulated_regions import family_of, uncorrelated_utilisation
from solvers.sources import continuous
from tests.continuous_chains import WholeChain, random_map

CHANCES = (1e-2, 1e-3)


def solved(arrivals, service, capacity):
    return ModulatedQueue(arrivals, service, capacity).solve(capacity)


def percentiles(solution):
    return modulated_delay.percentiles(solution, sums_from_end(solution.law.levels()[1:]), CHANCES)


def close(value, precision=1e-11):
    return pytest.approx(value, rel=precision, abs=0)


def swing(changes, rates):
    return continuous.modulated(changes * np.array([[-1.0, 1], [2, -2]]), np.array(rates, dtype=float))


@pytest.mark.parametrize("seed", range(12))
def test_stiff_maps_agree_with_the_whole_chain(seed):
    random = np.random.default_rng(seed)
    model = random_map(random, 1 + seed % 3, 12), random_map(random, 2, 12), int(random.integers(1, 8))
    solution, chain = solved(*model), WholeChain(*model)
    assert solution.law.levels() == close(chain.levels())
    assert (solution.loss, solution.throughput) == close(chain.loss_and_throughput())
    assert solution.utilisation == close(chain.levels()[1:].sum())
    assert math.exp(solution.log_time_to_fill) == close(chain.time_to_fill())
    assert math.exp(solution.log_busy_period) == close(chain.busy_period())


@pytest.mark.parametrize(("seed", "decades"), [(1, 1), (2, 3), (3, 12), (4, 12), (5, 12)])
def test_percentiles_agree_with_the_matrix_exponential(seed, decades):
    random = np.random.default_rng(seed)
    model = random_map(random, 2, decades), random_map(random, 2, decades), 3
    chain = WholeChain(*model)
    assert [chain.delay_tail(time) for time in percentiles(solved(*model))] == close(CHANCES, 2e-9)


def test_percentiles_a_billion_times_apart():
    outages = continuous.modulated(np.array([[-1e-3, 1e-3], [1e-8, -1e-8]]), np.array([1e3, 0]))
    model = continuous.poisson(1), outages, 3
    short, long = percentiles(solved(*model))
    assert long > 1e9 * short
    assert [WholeChain(*model).delay_tail(time) for time in (short, long)] == close(CHANCES, 2e-9)


@pytest.mark.parametrize(("load", "capacity"), [(0.5, 900), (1, 100_000), (1 + 2**-14, 77_777), (3, 1_000_000)])
def test_mm1_at_large_capacities(load, capacity):
    solution = solved(continuous.poisson(load), continuous.poisson(1), capacity)
    lengths = np.arange(capacity + 1)
    law = special.softmax((lengths - capacity * (load > 1)) * math.log(load))
    np.testing.assert_allclose(solution.law.levels(), law, rtol=1e-10, atol=1e-305)
    found = law[:-1] / law[:-1].sum()
    for chance, time in zip(CHANCES, percentiles(solution), strict=True):
        before, after = (found @ special.gammaincc(lengths[1:], time * (1 + step)) for step in (-1e-9, 1e-9))
        assert before > chance > after


def test_a_loss_near_the_end_of_a_floats_range_keeps_its_digits():
    solution = solved(continuous.poisson(1e-9), continuous.poisson(1), 33)
    assert solution.loss == close(float(mpmath.mpf(1e-9) ** 33 * (1 - mpmath.mpf(1e-9))), 1e-13)


def test_many_phases_that_lump_to_two():
    """Sixty-four phases take the blocked inverse, and the delay's sum by levels where four take the one by joins."""
    arrivals, service = swing(0.01, [1.5, 0.2]), swing(0.03, [0.5, 3])
    spread = [
        continuous.modulated(np.kron(side.moves, np.full((4, 4), 0.25)), np.repeat(side.rate_by_phase, 4))
        for side in (arrivals, service)
    ]
    few, many = solved(arrivals, service, 1_501), solved(*spread, 1_501)
    assert many.law.levels() == close(few.law.levels())
    assert percentiles(many) == close(percentiles(few), 1e-9)


def test_the_loss_curve_equals_separate_solves():
    queue, sizes = ModulatedQueue(swing(0.01, [1.5, 0]), swing(1, [1, 2]), 999), [1, 2, 3, 7, 7, 64, 999]
    assert list(queue.losses(sizes)) == close([queue.solve(size).loss for size in sizes])


@pytest.mark.parametrize(("limit", "load"), [("fast_service", 0.3), ("fast_arrivals", 4.0), ("fast_service", 1.0)])
def test_the_limits_are_the_papers_sums(limit, load):
    arrivals, service, capacity = swing(1, [2, 1]).at_rate(load), swing(1, [1, 3]).at_rate(1), 12
    ratios = np.divide.outer(arrivals.rate_by_phase, service.rate_by_phase)[..., None]
    powers = np.arange(capacity + 1) - capacity * (limit == "fast_arrivals")
    joint = np.outer(arrivals.stationary, service.stationary)[..., None] * ratios**powers
    law, offered = joint.sum(axis=(0, 1)) / joint.sum(), arrivals.rate_by_phase @ joint.sum(axis=1)
    family = family_of(arrivals, service, capacity)
    assert family.queue_length(limit, load) == close(law)
    assert family.utilisation(limit, load) == close(1 - law[0])
    assert family.shares(limit, load) == close((offered[-1] / offered.sum(), offered[:-1].sum() / offered.sum()))


def test_the_exact_times_tend_to_the_asymptotic_ones():
    service = swing(1, [1, 3])
    family = family_of(swing(1, [2, 1]), service, 6)
    light = solved(swing(1e-9, [2, 1]).at_rate(1e-6 * service.rate).scaled(changes=1e-3), service.scaled(1, 1e-6), 6)
    heavy = solved(swing(1, [2, 1]).at_rate(1e6 * service.rate), service.scaled(1, 1e-9), 6)
    assert light.log_time_to_fill == pytest.approx(family.log_time_to_fill(1e-6, service.rate), abs=1e-4)
    assert heavy.log_busy_period == pytest.approx(family.log_busy_period(1e6, service.rate), abs=1e-4)


def test_boundaries_at_a_capacity_of_a_million():
    arrivals, service = swing(1, [2, 1]), swing(1, [1, 3])
    slowest_to_fastest = (1 / service.rate) / (2 / arrivals.rate), (3 / service.rate) / (1 / arrivals.rate)
    assert family_of(arrivals, service, 1_000_000).boundaries(0.01) == close(slowest_to_fastest, 1e-5)


def test_uncorrelated_utilisation():
    assert [uncorrelated_utilisation(load, 3) for load in (0.5, 1, 2)] == close([7 / 15, 3 / 4, 14 / 15])
