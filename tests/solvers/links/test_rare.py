"""Importance sampling against the exact method, the plain simulation and values worked out elsewhere."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

from solvers.errors import ModelError, TooLarge, Unstable
from solvers.links import exact, packets, rare
from solvers.links.answer import Effort
from solvers.links.problem import Queue
from solvers.links.rare import losses, runs, ways
from solvers.links.rare.solving import Setting
from tests.fluid_crowd import crowd_link, fluid_loss
from tests.rare_links import LARGE, two_ways
from tests.small_links import IMIX, REFERENCES, calls, cameras, flow, link, random_link

LOSS = frozenset({"loss", "byte_loss"})


def assert_near(found, truth, names, widths=2.0):
    """Within this many half-widths, which is about twice as many standard errors."""
    for name in names:
        low, high = found.intervals[name]
        assert abs(found.metrics[name] - truth[name]) <= widths * (high - low) / 2 + 2e-3 * truth[name], name


@pytest.mark.parametrize(("name", "truth"), [("branch", 1.655e-11), ("metro", 3.961e-9), ("deep", 1.615e-19)])
def test_large_links(name, truth):
    found = rare.solve(LARGE[name], Effort(0.1, only=LOSS))
    assert_near(found, {"byte_loss": truth}, ["byte_loss"])
    low, high = found.intervals["byte_loss"]
    assert high - low <= 0.2001 * found.metrics["byte_loss"]
    assert not found.notes


@pytest.mark.parametrize("name", ["poisson", "imix", "mixed", "overloaded", "policer", "shaper"])
def test_every_metric_agrees_with_the_exact_method(name):
    found, truth = (method.solve(REFERENCES[name], Effort(0.1, brief=True)) for method in (rare, exact))
    assert set(found.metrics) == set(truth.metrics) == {"load", *found.intervals}
    assert_near(found, truth.metrics, found.intervals)


def test_an_unlimited_queue_has_the_mean_of_pollaczek_and_khinchine():
    web = flow("web", 1, 8e6, IMIX)
    found = rare.solve(link(1e7, math.inf, web, latency=0.002), Effort(brief=True))
    queue = web.packet_rate * (web.sizes.shares @ web.sizes.values**2) / (2 * (1e7 - 8e6) / 8)
    truth = {"mean_queue_length": queue, "mean_delay": (queue + web.sizes.mean) / (1e7 / 8) + 0.002}
    assert_near(found, truth, truth)
    assert found.metrics["loss"] == 0
    assert "loss" not in found.intervals


def test_the_series_hold_the_exact_ones():
    problem = link(1.2e6, 12e3, calls(20))
    found, truth = (method.solve(problem, Effort(0.08)) for method in (rare, exact))
    assert found.series["loss_by_buffer"].x[-1] == 24e3
    assert found.series["tail"].y[-1] < 1e-6
    for name, (x, y, low, high) in found.series.items():
        right = np.exp(np.interp(x, truth.series[name].x, np.log(np.maximum(truth.series[name].y, 1e-300))))
        assert (np.diff(x) > 0).all()
        assert (np.abs(np.log(y / right)) <= np.log(high / low) + 0.05).all(), name


def test_intervals_cover_on_random_links():
    held = []
    for number in range(5):
        problem = random_link(number, loads=(0.2, 1.1), packets=(3, 100))
        truth = exact.solve(problem, Effort(only=LOSS)).metrics["loss"]
        for seed in range(8):
            low, high = rare.solve(problem, Effort(0.25, seed, LOSS)).intervals["loss"]
            held.append(low <= truth <= high)
    assert sum(held) >= 35


def test_both_ways_to_overflow_are_found(monkeypatch):
    problem = two_ways(1e-12, 4e5, heavy=1, light=8)
    truth = exact.solve(problem, Effort(only=LOSS)).metrics
    assert_near(rare.solve(problem, Effort(0.1, only=LOSS)), truth, ["loss"])
    # The case is a real trap: Chernoff's tilt alone is far less precise for the same work.
    widths = []
    for sets in (3, 0):
        monkeypatch.setattr(ways, "_MOST_HEAVY_SETS", sets)
        setting = Setting(problem)
        shares = losses.LossShares(setting.crowd.packet_rates, setting.crowd.byte_rate)
        widths.append(runs.Means(setting.planner.loss(setting.room), Effort(), 0, shares).extend(4000).half_width[0])
    assert widths[1] > 2 * widths[0]


def test_a_rare_giant_packet_is_no_gaussian():
    problem = link(1e8, 12e3, flow("small", 1, 7e7, 200), flow("giant", 1, 0.1, 9000))
    found, truth = (method.solve(problem, Effort(0.3, only=LOSS)) for method in (rare, exact))
    assert_near(found, truth.metrics, LOSS)


@pytest.mark.parametrize(("rate", "buffer"), [(1e10, 18e3), (8e9, 27e3)])
def test_jumbo_frames_among_slow_bursts_are_followed_without_a_warning(rate, buffer):
    problem = link(rate, buffer, flow("small", 4, 2.12e9, 500, 2.85e9, 2.7), flow("jumbo", 1, 1.5e7, 9000, 1.1e8, 0.3))
    found, truth = (method.solve(problem, Effort(0.025, only=LOSS)) for method in (rare, exact))
    assert_near(found, truth.metrics, LOSS, widths=1.5)
    assert not found.notes


def test_degenerate_weights_are_said(monkeypatch):
    monkeypatch.setattr(losses, "_SECONDS_FOR_FIVE_PERCENT", 1e-4)
    monkeypatch.setattr(losses, "_FEWEST", 40)
    found = rare.solve(LARGE["metro"], Effort(only=LOSS))
    assert [note.code for note in found.notes if note.warns] == [rare.DEGENERATE]


def test_leaps_agree_with_the_exact_method_near_full_load():
    problem = link(4.1e7, 5e7, flow("camera", 20, 2e6, 1500, 1e7, 0.1))
    setting = Setting(problem)
    assert len(setting.planner.loss(setting.room).leaps.steps)
    assert_near(rare.solve(problem, Effort(0.1, only=LOSS)), exact.solve(problem, Effort(only=LOSS)).metrics, ["loss"])


def test_leaps_do_not_take_a_brief_burst_to_last():
    heavy = flow("heavy", 1, 5.7e7, 9000, 2.7e9, 1e-4), flow("light", 3, 1.3e7, 1500, 6e8, 2e-4)
    problem = link(1e8, 3e6, *heavy)
    setting = Setting(problem)
    assert len(setting.planner.loss(setting.room).leaps.steps)
    assert_near(rare.solve(problem, Effort(only=LOSS)), exact.solve(problem, Effort(only=LOSS)).metrics, LOSS, 1.5)


def test_leaps_hold_for_long_bursts_where_packets_make_the_usual_backlog():
    problem = link(3.6e9, 1e9, flow("heavy", 6, 7e7, IMIX, 2.7e9, 0.19), flow("light", 5, 8e7, 800, 3.2e8, 0.0023))
    setting, effort = Setting(problem), Effort(0.15, only=frozenset({"mean_delay"}))
    assert len(setting.planner.survey(setting.room, 0, setting.deepest).leaps.steps)
    assert_near(rare.solve(problem, effort), exact.solve(problem, effort).metrics, effort.only)


@pytest.mark.parametrize("kinds", [1, 10])
def test_a_crowd_at_a_rare_loss_agrees_with_its_fluid(kinds):
    crowd = (5_000, 2.5e6, 5e7, 0.2, 1.601e10, 5e7)
    truth = fluid_loss(*crowd)
    assert truth < 1e-14
    assert_near(rare.solve(crowd_link(*crowd, kinds), Effort(0.08, only=LOSS)), {"loss": truth}, ["loss"], 1.5)


def test_small_packets_fill_the_room_that_a_large_one_left():
    problem = link(1e6, 6.8e6, flow("large", 4, 2.6e5, 9000, 3e6, 7500), flow("small", 1, 1.6e5, 200, 3.75e6, 0.36))
    effort = Effort(only=frozenset({"flows.small.mean_delay"}))
    assert_near(rare.solve(problem, effort), exact.solve(problem, effort).metrics, effort.only, 1.5)


def test_work_does_not_grow_with_the_packets_in_a_burst():
    def work(packet):
        setting = Setting(link(1e10, 12e6, flow("server", 48, 125e6, packet, 1e9, 0.004)))
        shares = losses.LossShares(setting.crowd.packet_rates, setting.crowd.byte_rate)
        run = runs.Means(setting.planner.loss(setting.room), Effort(), 0, shares)
        run.extend(500)
        return run.cost

    assert work(15) < 1.5 * work(1500)


def test_a_limit_on_packets():
    alike = link(1e8, math.inf, flow("steady", 1, 8e7, 1500), packets=50)
    assert_near(rare.solve(alike, Effort(0.1, only=LOSS)), {"loss": 1.17554e-10}, ["loss"])
    mixed = link(1.3e7, math.inf, calls(20), cameras(10), packets=20)
    found = rare.solve(mixed, Effort(0.1, only=LOSS))
    low, high = found.intervals["loss"]
    assert low < packets.simulate(mixed, Effort(0.1, only=LOSS)).metrics["loss"] < high
    assert [note.code for note in found.notes] == ["rare.packets_as_bytes"]


def test_who_draws_a_bundle_changes_nothing():
    def elsewhere_and_backwards(work, bundles):
        return [(bundle, pickle.loads(pickle.dumps(work))(bundle)) for bundle in reversed(bundles)]

    effort, seen = Effort(0.3, 7), []
    here = rare.solve(LARGE["rack"], effort)
    there = rare.solve(LARGE["rack"], replace(effort, spread=elsewhere_and_backwards, publish=seen.append))
    assert (here.metrics, here.intervals) == (there.metrics, there.intervals)
    assert all(np.array_equal(here.series[name].y, there.series[name].y) for name in ("tail", "loss_by_buffer"))
    assert "loss" in seen[0].intervals
    assert "mean_delay" not in seen[0].metrics
    assert rare.solve(LARGE["rack"], Effort(0.3, 8, LOSS)).metrics["loss"] != here.metrics["loss"]


def test_a_loss_far_from_its_limit_stops_early():
    low, high = rare.solve(LARGE["rack"], Effort(0.01, only=frozenset({"loss"}), limits={"loss": 1e-6})).intervals[
        "loss"
    ]
    assert 1.1 * low < high < 1e-8


def test_a_loss_below_any_number_is_marked():
    found = rare.solve(link(1e9, 1e9, calls(2000)), Effort(0.2))
    assert found.metrics["loss"] == 0
    assert "loss" in found.underflow
    assert found.metrics["mean_delay"] == pytest.approx(200 / 1.25e8 * (1 + 0.064 / (2 * 0.936)), rel=0.02, abs=0)


def test_refusals():
    with pytest.raises(Unstable):
        rare.solve(link(1e5, math.inf, calls(20)), Effort())
    two_queues = replace(REFERENCES["mixed"], queues=(Queue(("call",), 1e4), Queue(("camera",), 1e4)))
    with pytest.raises(ModelError, match="single queue"):
        rare.solve(two_queues, Effort())
    many = link(1e9, 1e6, *(flow(str(number), 1, 1e5, 1500, 1e6, 0.1) for number in range(600)))
    with pytest.raises(TooLarge):
        rare.solve(many, Effort())
    assert rare.seconds(many) == math.inf
