"""The first figure, and the table of tilts behind it."""

import math
import subprocess
import sys
from dataclasses import replace

import mpmath
import numpy as np
import pytest

from solvers.links import exact
from solvers.links.answer import Effort
from solvers.links.approximate import first_figure
from solvers.links.cumulants import Crowd, log_growth, time_grid
from solvers.links.problem import Flow, Sizes
from solvers.links.time_scales import TimeScales
from solvers.sources import continuous
from tests.rare_links import LARGE
from tests.small_links import REFERENCES, calls, cameras, flow, link

TRUTHS = {"branch": 1.655e-11, "campus": 4.074e-11, "metro": 3.961e-9, "rack": 1.916e-9, "deep": 1.615e-19}
TRUTHS |= {"poisson": 1.176e-10, "quiet_trunk": 6.174e-27, "mixed": 0.04071, "overloaded": 0.3443, "policer": 0.01752}


@pytest.mark.parametrize("name", TRUTHS)
def test_it_is_within_a_factor_of_two_of_the_references(name):
    found = first_figure((LARGE | REFERENCES)[name])
    assert 0.5 < found.metrics["byte_loss"] / TRUTHS[name] < 2
    assert found.method == "approximate"
    assert found.notes[0].warns
    assert all(math.isfinite(value) for value in found.metrics.values())


def test_loss_moves_one_way_with_rate_buffer_and_count():
    base = link(1e7, 6e4, calls(20), cameras(10))
    for problems in (
        [replace(base, rate=rate) for rate in np.geomspace(5e5, 4e6, 40)],
        [base.with_buffer(buffer) for buffer in np.geomspace(1200, 3e6, 30)],
        [link(1e7, 6e4, calls(20), cameras(count)) for count in range(20, 0, -1)],
    ):
        assert (np.diff([first_figure(each, brief=True).metrics["byte_loss"] for each in problems]) < 0).all()


def test_rounding_does_not_show_where_bursts_are_a_million_packets_long():
    problem = link(1e10, 86e3, flow("server", 23, 3.5e8, 9000, 1e10, 7.0))
    truth = exact.solve(problem, Effort(only=frozenset({"loss"}))).metrics["loss"]
    assert first_figure(problem).metrics["loss"] == pytest.approx(truth, rel=0.3, abs=0)


def test_what_is_recalled_holds_for_other_counts_sizes_rates_and_buffers():
    web = flow("web", 10, 2e5, 1500, 2e6, 0.05)
    smaller = replace(web, sizes=Sizes.weighted({1000: 1}))
    for rate, buffer, last in (
        (1e7, 6e4, web),
        (1e7, 7e4, replace(web, count=12)),
        (9e6, 6e4, web),
        (1e7, 6e4, smaller),
    ):
        problem = link(rate, buffer, calls(20), last)
        assert first_figure(problem, recall=True).metrics == pytest.approx(
            first_figure(problem).metrics, rel=1e-6, abs=0
        )


def test_the_entropy_of_poisson_packets_is_the_closed_form():
    scales = TimeScales(Crowd([flow("steady", 3, 2e7, 1500)]), 1e8 / 8, 3e4)
    found = scales.aim(np.array([3e4]), tolerance=0.2).entropy[0]
    mean, wanted = 6e7 / 8 / 1500 * scales.times, (3e4 + 1e8 / 8 * scales.times) / 1500
    truth = wanted * np.log(wanted / mean) - wanted + mean
    near = truth < truth.min() + 8
    assert found[near] == pytest.approx(truth[near], rel=1e-3, abs=0)


@pytest.mark.parametrize("phases", [2, 3])
def test_growth_is_right_when_phases_last_from_nanoseconds_to_minutes(phases):
    hidden = np.array([[0, 30, 0.01], [2e8, 0, 0], [0.02, 0, 0]])[:phases, :phases]
    events = np.array([[5, 0, 0], [1e7, 3e9, 0], [0, 0, 900]])[:phases, :phases]
    crowd = Crowd([Flow("video", 1, continuous.from_matrices(hidden, events), Sizes.weighted({1000: 1}))])
    times, theta, copy = time_grid(1e-7, 300), 1e-8, crowd.copies[0]
    with mpmath.workdps(60):
        arrivals = mpmath.matrix(copy.switching + np.diag(copy.staying))
        generator = mpmath.matrix(copy.hidden) + arrivals
        generator -= mpmath.diag(generator * mpmath.ones(phases, 1))
        generator += arrivals * mpmath.expm1(theta * 1000)
        for column in (3, 61, len(times) - 1):
            truth = [float(mpmath.log(x)) for x in mpmath.expm(generator * times[column]) * mpmath.ones(phases, 1)]
            assert log_growth(crowd, np.array([theta]), times)[0, column] == pytest.approx(truth, rel=1e-7, abs=1e-14)


def test_it_needs_no_compiler():
    program = (
        "import sys; from solvers.links.approximate import first_figure; from tests.small_links import REFERENCES;"
        "first_figure(REFERENCES['mixed']); sys.exit('numba' in sys.modules or 'scipy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
