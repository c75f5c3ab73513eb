"""The fit and the moves, on numbers whose slopes are known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import hadamard

from solvers.links.changes import designs
from solvers.links.changes.fitting import UNKNOWN_DOUBT, Guess, Pairs, fit
from solvers.links.changes.inputs import Inputs
from tests.queued_links import ROUTE
from tests.small_links import IMIX, flow, link

SLOPES = np.array([-8.0, 3.0, 0.5, 0.0])
MOVES = 0.05 * hadamard(16)[:, 1:5]
NO_GUESS = Guess(np.zeros(4), np.full(4, UNKNOWN_DOUBT))


def ends(moves, slopes):
    """With a curvature, which the fit must not feel."""
    return np.exp(np.column_stack([moves @ slopes, -moves @ slopes]) + 30 * (moves**2).sum(axis=1, keepdims=True))


@pytest.mark.parametrize("counted", [True, False])
def test_intervals_hold_the_slopes_19_times_in_20(counted):
    random, held = np.random.default_rng(1), []
    for _ in range(200):
        if counted:
            values = random.poisson(20 * ends(MOVES, SLOPES))
            pairs = Pairs(values, values.sum(axis=1), False)
        else:
            pairs = Pairs(ends(MOVES, SLOPES) * random.lognormal(0, 0.1, (16, 2)), np.full(16, 2 / 0.1**2), True)
        found = fit(MOVES, pairs, NO_GUESS)
        held.append(np.abs(found.slopes - SLOPES) <= found.errors)
    assert 0.92 < np.mean(held) < 0.98


def test_pairs_overrule_a_wrong_guess():
    guess = Guess(SLOPES * [1, 2, 1, 1], np.full(4, 0.2))
    found = fit(MOVES, Pairs(ends(MOVES, SLOPES), np.full(16, 1e4), True), guess)
    assert found.slopes == pytest.approx(SLOPES, abs=0.02)


def test_pairs_that_saw_nothing_give_no_slopes():
    assert np.isinf(fit(MOVES, Pairs(np.zeros((16, 2)), np.zeros(16), False), NO_GUESS).errors).all()


def test_nudges_lengthen_reverse_and_add_up():
    def given(buffer=1e5, count=20, burst=0.1):
        return link(1e8, buffer, flow("web", count, 1e6, IMIX, 1e7, burst))

    inputs = Inputs(given())
    nudges = [inputs.nudge_to(each) for each in (given(buffer=1.02e5), given(count=21), given(burst=0.102))]
    moved = inputs.moved(nudges, np.array([5, -2, -10]))
    expected = given(1e5 * 1.02**5, 18, 0.1 / 1.02**10)
    assert (moved.queues[0].buffer, moved.flows[0].count) == (pytest.approx(expected.queues[0].buffer), 18)
    assert moved.flows[0].process.hidden == pytest.approx(expected.flows[0].process.hidden)
    assert moved.load == pytest.approx(expected.load)


def test_another_make_up_is_no_nudge():
    assert Inputs(ROUTE).nudge_to(replace(ROUTE, links=ROUTE.links[:2])) is None


@pytest.mark.parametrize("inputs", [1, 12, 13, 17, 21, 32, 100])
def test_the_moves_keep_the_inputs_apart(inputs):
    pairs = designs.pairs_for(inputs)
    signs = designs.signs(pairs, inputs, np.random.default_rng(0))
    assert np.array_equal(signs.T @ signs, pairs * np.eye(inputs))
    assert inputs < pairs <= max(inputs + 12, 16)
