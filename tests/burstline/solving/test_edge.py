import math

import numpy as np
import pytest

from burstline.solving.edge import EdgeSearch, Reading


def search_for(excess, low=1, high=1e9, upward=True, whole=False):
    return EdgeSearch(lambda value, _: Reading(excess(value) <= 0, excess(value)), low, high, upward, whole)


@pytest.mark.parametrize("seed", range(40))
def test_the_edge_of_a_smooth_curve_is_found_from_anywhere_in_a_few_solves(seed):
    random = np.random.default_rng(seed)
    edge, start, power = 10 ** random.uniform(1, 8), 10 ** random.uniform(1, 8), random.uniform(0.3, 1.2)
    search = search_for(lambda value: 14 * (1 - (value / edge) ** power))
    assert edge <= search.run(start) <= edge * 1.0011
    assert len(search.readings) <= 18


@pytest.mark.parametrize("edge", [0, 1, 2, 37, 99_999])
def test_the_greatest_count_is_exact_even_where_only_the_side_is_known(edge):
    search = search_for(lambda count: -math.inf if count <= edge else math.inf, 0, 100_000, upward=False, whole=True)
    assert search.run(40) == edge


def test_an_end_is_the_answer_or_shows_that_there_is_none():
    assert search_for(lambda value: -1.0, low=0).run(500) == 0
    assert search_for(lambda value: 1 + 1 / value).run(500) is None


def test_with_estimates_the_answer_is_safe_steady_and_cheap():
    answers, solves = [], []
    for seed in range(200):
        random = np.random.default_rng(seed)

        def read(value, in_full, random=random):
            excess = 8 * (1 - value / 1e6) + random.normal(0, 0.025)
            return Reading(excess + 0.05 <= 0, excess, 0.05, in_full)

        search = EdgeSearch(read, 1, 1e9, True, False, slope=-7)
        answers.append(search.run(1.08e6))
        solves.append(len(search.readings))
        assert search.readings[answers[-1]].final
    assert min(answers) > 1e6 and max(answers) < 1.03e6
    assert np.mean(solves) < 3.5


@pytest.mark.parametrize("upward", [True, False])
def test_an_end_of_many_digits_is_reached(upward):
    low, high = 0.00468799, 4688.123
    for meets, answer in ((True, low if upward else high), (False, None)):
        always = Reading(meets, -1.0 if meets else 1.0)
        assert EdgeSearch(lambda *_, always=always: always, low, high, upward, False).run(1) == answer
