"""Changes from simulation and sampling, against exact differences and Cobham's formula."""

import math
from dataclasses import replace

import pytest

from solvers.links import exact, packets, rare
from solvers.links.answer import Effort
from solvers.links.changes import finding, log_changes, networks, sampled
from solvers.links.problem import Route
from tests.queued_links import queued
from tests.small_links import calls, flow, link

CAMERAS = {"rate": 3.5e6, "buffer": 24e3, "count": 4, "mean": 6e5, "peak": 2.4e6, "burst": 0.05}
CALLS = {"rate": 5.5e5, "buffer": 12e3, "count": 8, "mean": 32e3, "peak": 80e3, "burst": 0.4}


def cameras_on(rate, buffer, count, mean, peak, burst):
    return link(rate, buffer, flow("camera", count, mean, 1200, peak, burst))


def calls_on(rate, buffer, count, mean, peak, burst):
    return link(rate, buffer, flow("call", count, mean, 200, peak, burst))


def nudged(build, numbers):
    changed = ({key: value + 1 if key == "count" else 1.01 * value} for key, value in numbers.items())
    return build(**numbers), [build(**numbers | each) for each in changed]


def values(changes):
    return [each.value for each in changes.each]


def after(solve, base, precision=0.05):
    return Effort(precision, work_of_a_solve=solve(base, Effort(precision)).work)


def exactly(base, neighbours, metric):
    here = exact.solve(base, Effort(only=frozenset({metric}))).metrics[metric]
    return here, values(finding.calculated(base, neighbours, metric))


@pytest.mark.parametrize("metric", ["loss", "mean_delay"])
def test_simulated_changes_are_within_a_tenth(metric):
    base, neighbours = nudged(cameras_on, CAMERAS)
    here, truth = exactly(base, neighbours, metric)
    found = networks.log_changes(base, neighbours, metric, here, after(packets.simulate, base, 0.04))
    assert values(found) == pytest.approx(truth, rel=0.1, abs=0)
    assert all(abs(each.value - right) < 2 * each.error for each, right in zip(found.each, truth, strict=True))
    assert not found.approximate


@pytest.mark.parametrize("metric", ["loss", "mean_delay", "mean_queue_length", "delay_p99", "flows.call.jitter"])
def test_sampled_changes_are_within_a_tenth(metric):
    base, neighbours = nudged(calls_on, CALLS)
    here, truth = exactly(base, neighbours, metric)
    found = sampled.log_changes(base, neighbours, metric, here, after(rare.solve, base))
    for each, right in zip(found.each, truth, strict=True):
        # A slope below 1 is held to a tenth of 1.
        assert each.value == pytest.approx(right, rel=0.1, abs=0.1 * math.log(1.01))


@pytest.mark.parametrize(
    ("solve", "method"), [(rare.solve, sampled.log_changes), (packets.simulate, networks.log_changes)]
)
def test_a_percentile_near_a_full_buffer_changes_within_a_tenth(solve, method):
    base, neighbours = nudged(cameras_on, CAMERAS | {"rate": 6e6})
    here, truth = exactly(base, neighbours, "delay_p99")
    assert here > 0.7 * base.queues[0].buffer / base.rate
    found = method(base, neighbours, "delay_p99", here, after(solve, base))
    for each, right, step in zip(found.each, truth, [1.01, 1.01, 1.25, 1.01, 1.01, 1.01], strict=True):
        assert each.value == pytest.approx(right, rel=0.1, abs=0.1 * math.log(step))


def test_a_route_whose_second_link_loses_nothing_changes_as_its_first():
    def route(first):
        return Route((first, link(1e8, math.inf, *first.flows)), {"camera": first.flows[0].count})

    base, neighbours = nudged(cameras_on, CAMERAS)
    here, truth = exactly(base, neighbours[:3], "loss")
    found = log_changes(
        route(base), [route(each) for each in neighbours[:3]], "loss", here, after(packets.simulate, route(base))
    )
    assert values(found) == pytest.approx(truth, rel=0.1, abs=0)


def test_a_rare_loss_of_the_top_priority_is_marked_as_approximate():
    def given(buffer, lower_buffer=1e5):
        return queued(1e6, ([calls(8)], buffer), ([flow("bulk", 1, 1e5, 200)], lower_buffer))

    here, (alone,) = exactly(link(1e6, 8000, calls(8)), [link(1e6, 8160, calls(8))], "loss")
    found = log_changes(given(8000), [given(8160), given(8000, 1.02e5)], "flows.call.loss", here, Effort(0.2))
    assert values(found) == pytest.approx([alone, 0], rel=0.05, abs=0)
    assert found.approximate


def test_the_loss_at_a_link_too_busy_to_simulate_changes_as_that_link_alone():
    def core(rate=100e6, buffer=12e3):
        return link(rate, buffer, calls(4), flow("web", 1, 80e6, 1000))

    def route(last):
        return Route((link(1e6, math.inf, calls(4)), last), {"call": 4})

    neighbours = [core(rate=100.5e6), core(buffer=13e3)]
    here, truth = exactly(core(), neighbours, "flows.call.loss")
    found = log_changes(route(core()), [route(each) for each in neighbours], "loss", here, Effort(0.2))
    assert values(found) == pytest.approx(truth, rel=0.1, abs=0)
    assert found.approximate


def test_the_delay_of_a_low_priority_changes_as_cobham_says():
    numbers = {"rate": 1e7, "top": 4e6, "low": 3e6}

    def given(rate, top, low):
        return queued(rate, ([flow("top", 1, top, 200)], math.inf), ([flow("low", 1, low, 1500)], math.inf))

    def cobham(rate, top, low):
        left = 8 * (200 * top + 1500 * low) / rate**2 / 2
        return left / (1 - top / rate) / (1 - (top + low) / rate) + 8 * 1500 / rate

    (base, neighbours), (here, there) = nudged(given, numbers), nudged(cobham, numbers)
    found = log_changes(base, neighbours, "flows.low.mean_delay", here, Effort())
    assert values(found) == pytest.approx([math.log(each / here) for each in there], rel=0.1, abs=0)


def test_a_seed_gives_the_same_changes_and_another_seed_others():
    base, neighbours = nudged(cameras_on, CAMERAS)
    first, again, other = (
        networks.log_changes(base, neighbours[:2], "loss", 0.03, replace(Effort(0.2), seed=seed)) for seed in (1, 1, 2)
    )
    assert first == again != other
