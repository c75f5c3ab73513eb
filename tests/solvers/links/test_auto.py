"""The choice of method, its fallbacks, even spacing, and the checks that hold for every method."""

import math
from dataclasses import replace

import numpy as np
import pytest

from solvers.errors import ModelError, TooLarge, Unstable
from solvers.links import auto, choice, even, exact, packets, rare
from solvers.links.answer import Answer, Effort
from solvers.links.problem import Queue
from solvers.notes import warning
from tests.small_links import IMIX, REFERENCES, calls, cameras, flow, link

LOSS = Effort(only=frozenset({"loss"}))
CAMPUS = link(1e9, 4e6, flow("camera", 340, 2e6, 1500, 10e6, 0.1), flow("desk", 50, 1e6, 1500, 50e6, 0.04))


@pytest.mark.parametrize(
    ("given", "first"),
    [
        (link(250e6, 3e6, flow("camera", 40, 4e6, 1500, 20e6, 0.1)), exact.solve),
        (link(800e9, 1e9, flow("steady", 100_000, 7e6, IMIX)), exact.solve),
        (CAMPUS, rare.solve),
        (link(5e10, 8e7, flow("a", 174, 1.1e8, 1500, 1.2e9, 2e-4), flow("b", 134, 3e8, 1500, 7e9, 3e-3)), rare.solve),
        (link(1e7, math.inf, flow("web", 1, 8.5e6, IMIX), packets=30), packets.simulate),
        (link(1e7, math.inf, flow("web", 1, 8.5e6, IMIX), packets=300), rare.solve),
    ],
)
def test_the_first_choice(given, first):
    assert next(choice.solvers_for(given, 0.05)) is first


def refusing(link, effort):
    raise ModelError("No.")


def doubting(link, effort):
    return Answer("rare_event", {"loss": 0.5}, {"loss": (0.4, 0.6)}, notes=[warning(rare.DEGENERATE, "In doubt.")])


@pytest.mark.parametrize("failing", [refusing, doubting])
def test_a_method_that_refuses_or_doubts_itself_gives_way(failing, monkeypatch):
    monkeypatch.setattr(choice, "solvers_for", lambda *_: [failing, exact.solve])
    assert auto.solve(REFERENCES["trunk"], LOSS).metrics["loss"] == pytest.approx(1.042e-4, rel=1e-3, abs=0)


def test_a_doubt_that_no_method_lifts_stays_in_the_answer(monkeypatch):
    monkeypatch.setattr(choice, "solvers_for", lambda *_: [doubting, refusing])
    assert [note.code for note in auto.solve(REFERENCES["trunk"], LOSS).notes] == [rare.DEGENERATE]


@pytest.mark.parametrize("plain", [False, True])
@pytest.mark.parametrize(
    ("given", "error", "field"),
    [
        (link(1e6, math.inf, calls(40)), Unstable, "buffer"),
        (link(1e6, math.inf, flow("full", 1, 1e6, 1500, even=True)), Unstable, "buffer"),
        (link(1e12, 1e6, calls(1_000_001)), TooLarge, "flows"),
        (link(1e9, 1e6, *(replace(calls(1), name=str(kind)) for kind in range(101))), TooLarge, "flows"),
        (link(1e13, 1e6, calls(1)), TooLarge, "rate"),
        (link(1e9, 2e10, calls(1)), TooLarge, "buffer"),
        (link(1e9, math.inf, calls(1), packets=10**9), TooLarge, "buffer"),
        (link(1e9, 0, calls(1), bucket=2e10), TooLarge, "bucket"),
        (
            replace(link(1e9, 1, calls(1), cameras(1)), queues=(Queue(("call",), 2e10), Queue(("camera",)))),
            TooLarge,
            "queues",
        ),
    ],
)
def test_refusals_name_the_field(given, error, field, plain):
    with pytest.raises(error) as caught:
        auto.solve(given, Effort(), plain)
    assert caught.value.field == field


def constant_rate(count, load, places):
    return link(count * 8e4 / load, 200 * places, flow("call", count, 8e4, 200, even=True))


def test_even_flows_that_fit_at_their_peaks_lose_nothing():
    answer = auto.solve(constant_rate(25, 1, 25), Effort(0.2, brief=True))
    assert answer.metrics["loss"] == 0
    assert "loss" not in answer.intervals.keys() | answer.underflow
    assert answer.metrics["delay_p999"] < 25 * 200 / 250e3


def test_a_common_loss_of_even_flows_is_simulated():
    answer = auto.solve(link(10e6, 60e3, calls(20, even=True), cameras(10, even=True)), replace(LOSS, precision=0.1))
    assert answer.method == "simulation"
    assert answer.metrics["loss"] == pytest.approx(9.178e-4, rel=0.2, abs=0)


def periodic_loss(count, load, places, periods=200_000):
    """Each period has its own random offsets, and is played twice so that the second starts as it ends."""
    times = np.sort(np.random.default_rng(1).random((periods, count)), axis=1) * count / load
    gaps, backlog, lost = np.diff(times, prepend=times[:, -1:] - count / load).T.copy(), np.zeros(periods), []
    for gap in (*gaps, *gaps):
        backlog = np.maximum(backlog - gap, 0)
        fits = backlog + 1 <= places
        backlog += fits
        lost.append(1 - fits.mean())
    return np.mean(lost[count:])


@pytest.mark.parametrize(("count", "load", "places"), [(24, 0.9, 10), (40, 0.6, 8), (12, 0.98, 8)])
def test_the_factor_of_even_spacing_agrees_with_periodic_arrivals(count, load, places):
    given = constant_rate(count, load, places)
    random = exact.solve(even.with_random_spacing(given), LOSS).metrics["loss"]
    factor = math.exp(even.factors_of(given, random).logs[0])
    assert factor < 0.2
    assert 1 / 2 < random * factor / periodic_loss(count, load, places) < 2


def test_a_rare_loss_of_constant_rate_flows_is_near_the_tail_of_their_unlimited_queue():
    count, load, places = 200, 0.95, 42
    period, found = count / load, places - 1
    # The N*D/D/1 queue, as one packet finds it. Each drop makes room, so the loss is about a third of this.
    tail = sum(
        math.comb(count - 1, n)
        * ((n - found) / period) ** n
        * (1 - (n - found) / period) ** (count - 1 - n)
        * (period - count + 1 + found)
        / (period - n + found)
        for n in range(found + 1, count)
    )
    answer = auto.solve(constant_rate(count, load, places), Effort(0.2))
    low, high = answer.intervals["loss"]
    assert answer.method == "approximate"
    assert "spacing.losses" in [note.code for note in answer.notes]
    assert low < tail / 4 < answer.metrics["loss"] < tail / 2 < high
    curve = answer.series["loss_by_buffer"]
    assert np.interp(200 * places, curve.x, curve.y) == pytest.approx(answer.metrics["loss"], rel=1e-6, abs=0)
    random = exact.solve(even.with_random_spacing(constant_rate(count, load, places)), Effort(brief=True)).metrics
    assert answer.metrics["delay_p99"] < random["delay_p99"] / 2


def test_random_spacing_says_so_where_it_stands_in_for_delays():
    given = link(8e11, 1e9, flow("server", 30, 2e10, 1500, 1e11, 0.01, even=True))
    answer = auto.solve(given, Effort(only=frozenset({"delay_p99"})))
    assert "spacing.delays" in [note.code for note in answer.notes]
    assert answer.metrics["delay_p99"] == exact.solve(given, Effort(only=frozenset({"delay_p99"}))).metrics["delay_p99"]
