"""Changes that are free of chance, against differences of full solves and closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest

from solvers.links import auto
from solvers.links.answer import Change, Effort
from solvers.links.changes import log_changes
from tests.queued_links import ROUTE, recording
from tests.small_links import REFERENCES, flow, link


def neighbours_of(base):
    first, *rest = base.flows
    nudged = [
        replace(first, count=first.count + 1),
        replace(first, process=first.process.scaled(events=1.005)),
        replace(first, process=first.process.scaled(changes=1 / 1.02)),
    ]
    return [
        replace(base, rate=base.rate * 1.005),
        base.with_buffer(base.queues[0].buffer * 1.02),
        *(replace(base, flows=(each, *rest)) for each in nudged),
    ]


@pytest.mark.parametrize(
    ("base", "metric"),
    [
        (REFERENCES["quiet_trunk"], "loss"),
        (REFERENCES["trunk"], "delay_p99"),
        (REFERENCES["shaper"], "flows.backup.mean_delay"),
        (link(1.3e6, 1e4, flow("call", 20, 32e3, 200, 80e3, 0.4, even=True)), "loss"),
    ],
)
def test_changes_agree_with_differences_of_solves(base, metric):
    effort, neighbours = Effort(only=frozenset({metric})), neighbours_of(base)
    here, *there = (auto.solve(each, effort).metrics[metric] for each in (base, *neighbours))
    expected = [math.log(value / here) for value in there]
    first, *rest = base.flows
    if first.count >= 5:
        fewer = auto.solve(replace(base, flows=(replace(first, count=first.count - 1), *rest)), effort).metrics[metric]
        slope = math.log(there[2] / fewer) / math.log((first.count + 1) / (first.count - 1))
        expected[2] = slope * math.log1p(1 / first.count)
    found = log_changes(base, neighbours, metric, here, Effort())
    assert [each.value for each in found.each] == pytest.approx(expected, rel=0.05, abs=0)
    assert found.approximate == first.even


def test_a_neighbour_with_no_long_run_has_no_change():
    base = link(1e7, math.inf, flow("steady", 9, 1.05e6, 1500))
    faster, crowded = replace(base, rate=base.rate * 1.005), replace(base, flows=(replace(base.flows[0], count=10),))
    backlogs = [load / (1 - load) for load in (base.load, faster.load)]
    none, change = log_changes(base, [crowded, faster], "mean_queue_length", 750 * backlogs[0], Effort()).each
    assert none is None
    assert change.value == pytest.approx(math.log(backlogs[1] / backlogs[0]), rel=0.01, abs=0)


def test_a_replay_gives_plain_differences():
    trace = recording("a", np.repeat(np.arange(10), 10) * 10**9, 1000)
    larger = [link(1e6, 8000, trace), link(1e6, 1e4, trace)]
    halved, none = log_changes(link(1e6, 6000, trace), larger, "loss", 0.4, Effort()).each
    assert (halved, none) == (Change(pytest.approx(math.log(0.5))), None)


def test_a_latency_adds_to_the_delay_of_its_own_hop_and_of_the_path():
    first, *rest = ROUTE.links
    longer = replace(ROUTE, links=(replace(first, latency=first.latency + 1e-3), *rest))
    for metric, rise in (("mean_delay", 0.1), ("hops.1.mean_delay", 0.1), ("hops.2.mean_delay", 0), ("loss", 0)):
        (change,) = log_changes(ROUTE, [longer], metric, 0.01, Effort()).each
        assert change == Change(pytest.approx(math.log1p(rise)))


@pytest.mark.parametrize("name", ["quiet_trunk", "overloaded"])
def test_the_utilisation_is_the_load_less_what_is_lost(name):
    base = REFERENCES[name]
    neighbours = [replace(base, rate=base.rate * 1.005), base.with_buffer(base.queues[0].buffer * 1.02)]
    here, *there = (auto.solve(each, Effort()).metrics["utilisation"] for each in (base, *neighbours))
    found = log_changes(base, neighbours, "utilisation", here, Effort()).each
    assert [each.value for each in found] == pytest.approx(
        [math.log(each / here) for each in there], rel=0.05, abs=1e-6
    )
