import numpy as np
import pytest
from scipy import stats

from solvers.sampling.alias import alias_table
from solvers.sampling.draws import binomial, trial, unit_exponential
from solvers.sampling.estimates import ratio
from solvers.simulation import time_scale
from solvers.simulation.tally import LARGEST_VALUE, Counters, bin_edges, bin_of
from solvers.sources import slotted


@pytest.mark.parametrize("seed", range(20))
def test_an_alias_table_holds_the_chances_of_its_source(seed):
    rng = np.random.default_rng(seed)
    weights = rng.random((4, 3, 3)) ** 6 * (rng.random((4, 3, 3)) < 0.6) + [[[seed % 2 * 1e3 + 0.1]], *[[[0]]] * 3]
    table, held = alias_table(weights), np.zeros_like(weights)
    keep = table.keep / 2**table.bits
    phases = np.arange(2 * len(keep)) // (2 * table.width)
    np.add.at(held, (table.arrivals, phases, table.targets // table.width), np.column_stack([keep, 1 - keep]).ravel())
    assert held / table.width == pytest.approx(weights / weights.sum(axis=(0, 2))[:, None], abs=1e-14)


def test_exponential_numbers_follow_their_law_into_the_tail():
    drawn = np.array([unit_exponential(place) for place in range(400_000)])
    edges = np.concatenate([np.linspace(0, 0.2, 21), np.linspace(0.25, 10, 40), [np.inf]])
    expected = -np.diff(np.exp(-edges)) * len(drawn)
    assert stats.chisquare(np.histogram(drawn, edges)[0], expected).pvalue > 1e-3
    assert abs(np.corrcoef(drawn[1:], drawn[:-1])[0, 1]) < 0.006


@pytest.mark.parametrize(("trials", "chance"), [(1, 0.3), (9, 0.02), (50, 0.9), (79, 0.5), (500, 0.3), (10**6, 0.99)])
def test_binomial_numbers(trials, chance):
    prepared, law = trial(chance), stats.binom(trials, chance)
    drawn = np.array([binomial(place, trials, *prepared) for place in range(20_000)])
    values = np.arange(drawn.min(), drawn.max() + 1)
    gap = np.abs(np.searchsorted(np.sort(drawn), values, side="right") / len(drawn) - law.cdf(values)).max()
    assert gap < stats.kstwo.ppf(0.999, len(drawn))


def test_each_value_falls_between_the_edges_of_its_bin():
    edges = bin_edges(Counters().histograms.shape[1] - 1)
    for value in [0, 1, 8191, 8192, 8207, 8208, 16383, 16384, 10**6, 10**15, 2**60 - 1, LARGEST_VALUE]:
        assert edges[bin_of(value)] <= value < edges[bin_of(value) + 1] <= 1 + 1.002 * value


def test_intervals_hold_when_few_groups_see_anything():
    rng = np.random.default_rng(1)
    bursts = rng.gamma(rng.poisson(6 / 32, (32, 4000)))
    bursts = bursts[:, bursts.any(axis=0)]
    estimate = ratio("probability", bursts, np.full((32, 1), 1e6))
    assert 0.92 < np.mean((estimate.low <= 6 / 32e6) & (estimate.high >= 6 / 32e6)) < 0.995


@pytest.mark.parametrize("rare", [1e-3, 1e-20, 1e-58])
def test_the_memory_of_a_source_is_found_however_far_apart_its_rates_are(rare):
    """Two pairs of phases that mix quickly, and a rare move from each pair to the other."""
    transition = np.kron([[1, rare], [rare, 1]], np.full((2, 2), 0.5))
    source = slotted.modulated(transition, np.array([0.1, 0.1, 0.3, 0.3]), None, "")
    flow, memory = time_scale._flow(source, 1), (1 + rare) / (2 * rare)
    assert flow.memory == pytest.approx(memory, rel=1e-9, abs=0)
    assert flow.variance == pytest.approx(0.16 + 0.02 * (memory - 1), rel=1e-9, abs=0)
