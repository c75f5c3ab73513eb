import math

import pytest

from burstline import StudyError, parse, solve
from burstline.model.fieldpaths import with_values
from burstline.views.side_tables import side_tables
from burstline.views.solved import Solved
from tests.studies import link_study, mm1_loss, mm1_study, voice_study


def asked(vary, limit=1e-4, **more):
    return {"vary": vary, "metric": "loss", "at_most": limit, **more}


def figure_with(changes, path, value, metric="loss"):
    return solve(with_values(link_study(**changes), "q", {path: value}), "q").metrics[metric]


@pytest.mark.parametrize(
    ("changes", "target", "worse", "sentence"),
    [
        ({}, asked("buffer"), 0.997, " ms) keeps loss at or below 1e-4."),
        ({}, asked("rate"), 0.998, " kbit/s keeps loss at or below 1e-4."),
        ({"buffer": "80 ms"}, asked("rate"), 0.998, " kbit/s keeps"),
        ({"buffer": 0, "bucket": "1 kB"}, asked("bucket"), 0.997, "A token bucket of "),
        ({"buffer": "20 packets"}, asked("buffer"), -1, " packets keeps"),
        ({}, asked("flows.call"), +1, " flows of call keep loss"),
        ({}, asked("sources.call.burst", 2e-3, between=["10 ms", "10 s"]), 1.003, "Burst of call at "),
    ],
)
def test_the_answer_meets_the_limit_and_the_next_value_does_not(changes, target, worse, sentence):
    result, path = solve(link_study(**changes, target=target), "q"), target["vary"]
    beyond = result.answer + worse if isinstance(worse, int) else result.answer * worse
    assert figure_with(changes, path, result.answer) <= target["at_most"] < figure_with(changes, path, beyond)
    assert result.metrics["loss"] <= target["at_most"] and "loss_by_buffer" in result.series
    assert sentence in result.verdict


@pytest.mark.parametrize(
    "target",
    [asked("buffer"), asked("rate", 1e-9), asked("flows.call"), {"vary": "rate", "limits": {"delay_p99": "5 ms"}}],
)
def test_a_first_answer_is_shown_that_meets_the_limit_and_leaves_the_real_one_as_it_is(target):
    study, shown = link_study(target=target), []
    result = solve(study, "q", publish=shown.append)
    assert shown[0].method == "approximate" and shown[0].answer == pytest.approx(result.answer, rel=0.2)
    assert all(shown[0].metrics[metric] <= limit for metric, limit in study.analyses["q"].target.goals.items())
    assert result.answer == solve(study, "q").answer


def test_a_buffer_is_answered_in_bytes_however_it_was_written_and_can_be_typed_back():
    answers = [
        solve(link_study(buffer=written, target=asked("buffer")), "q") for written in ("1 ms", "unlimited", 0, 1e6)
    ]
    assert [each.answer for each in answers] == pytest.approx([answers[0].answer] * 4, rel=2e-3, abs=0)
    assert answers[0].verdict.startswith(answers[0].answer_typed)
    assert solve(link_study(buffer=answers[0].answer_typed), "q").metrics["loss"] <= 1e-4


def test_of_several_limits_the_hardest_decides():
    def rate(**limits):
        return solve(link_study(target={"vary": "rate", "limits": limits}), "q").answer

    delay = {"flows": {"call": {"delay_p99": "10 ms"}}}
    assert rate(loss=1e-3) < rate(**delay) < rate(loss=1e-15)
    assert rate(loss="0.1%", **delay) == pytest.approx(rate(**delay), rel=2e-3, abs=0)
    assert rate(loss=1e-15, **delay) == pytest.approx(rate(loss=1e-15), rel=2e-3, abs=0)


def test_limits_that_pull_apart_are_refused_with_the_best_within_the_one_that_fails():
    with pytest.raises(StudyError) as refusal:
        solve(link_study(target={"vary": "buffer", "limits": {"loss": 1e-9, "delay_p999": "30 ms"}}), "q")
    assert "fails to keep 99.9% delay at or below 30 ms" in refusal.value.message
    assert "The best that can be had within that limit: with a buffer of 1.69" in refusal.value.message


def test_no_buffer_cures_an_overload():
    with pytest.raises(StudyError, match=r"No buffer keeps loss at or below 1e-4.* loss is 0\.219\. The load is 1\.28"):
        solve(link_study(rate="200k", target=asked("buffer")), "q")


def test_no_rate_beats_the_latency():
    target = {"vary": "rate", "limits": {"loss": 1e-3, "mean_delay": "4 ms"}}
    with pytest.raises(StudyError, match=r"No rate keeps mean delay at or below 4 ms\..* mean delay is 5 ms"):
        solve(link_study(latency="5 ms", target=target), "q")


def test_a_limit_on_delay_alone_gives_the_least_buffer_and_says_the_greatest():
    result = solve(link_study(target={"vary": "buffer", "metric": "delay_p999", "at_most": "30 ms"}), "q")
    assert result.answer == 200 and "holds up to a buffer of 1.69" in result.verdict


def test_a_slotted_target_may_have_several_limits():
    result = solve(mm1_study(target={"vary": "capacity", "limits": {"loss": 1e-6, "mean_delay": 2.5}}), "q")
    assert mm1_loss(0.5, result.answer) <= 1e-6 < mm1_loss(0.5, result.answer - 1)
    with pytest.raises(StudyError, match="fails to keep mean delay"):
        solve(mm1_study(target={"vary": "capacity", "limits": {"loss": 1e-6, "mean_delay": 1.5}}), "q")


@pytest.mark.parametrize("where", ["target", "beside"])
def test_a_design_curve_has_the_closed_form_answer_at_each_point(where):
    flag = {"each_point": True}
    questions = (
        {"target": asked("capacity", 1e-6) | flag} if where == "target" else {"target": asked("capacity", 1e-6), **flag}
    )
    result = solve(mm1_study(sweep={"load": [0.2, 0.5, 0.9, 1.5]}, **questions), "q")
    for point in result.points[:3]:
        assert mm1_loss(point.at["load"], point.answer) <= 1e-6 < mm1_loss(point.at["load"], point.answer - 1)
        assert point.metrics["loss"] == pytest.approx(mm1_loss(point.at["load"], point.answer), rel=1e-9, abs=0)
    assert result.points[3].answer is None and "The load is 1.5" in result.points[3].error


def test_a_design_curve_of_a_link_is_the_answers_alone_and_is_what_is_drawn():
    study = link_study(sweep={"buffer": ["20 ms", "80 ms"]}, target=asked("rate", each_point=True))
    result = solve(study, "q")
    alone = [solve(link_study(buffer=size, target=asked("rate")), "q").answer for size in ("20 ms", "80 ms")]
    (plot,) = Solved(study, "q", result).plots("sweep", frozenset())
    assert list(plot.curves[0].y) == [point.answer for point in result.points] == pytest.approx(alone, rel=2e-3, abs=0)
    assert (plot.x.dimension, plot.y.label, plot.y.dimension) == ("seconds", "Rate needed", "bit/s")


def test_a_sweep_beside_a_target_says_which_buffer_it_is_for():
    study = voice_study(sweep={"classes.voice": [2, 3]}, target=asked("buffer"))
    (plot,) = Solved(study, "q", solve(study, "q")).plots("sweep", frozenset())
    assert "for the buffer as entered, 10, not for the answer" in plot.caption


def test_the_usual_rules_answer_the_same_question():
    study = link_study(target=asked("rate"))
    solved = Solved(study, "q", solve(study, "q"))
    flows, rules = side_tables(solved)
    ours, poisson, peak = (cells[0].value for _, cells in rules.rows)
    smooth = {"call": {"kind": "flow", "mean_rate": "256k", "packet": 200}}
    assert poisson == pytest.approx(
        solve(link_study(smooth, flows={"call": 1}, target=asked("rate")), "q").answer, rel=2e-3, abs=0
    )
    assert 256e3 < poisson < ours == solved.result.answer < peak == pytest.approx(640e3)
    assert flows.rows[0][1][1].value == solved.result.metrics["flows.call.loss"]


INPUTS = {"rate": 450e3, "buffer": 4000, "sources.call.burst": 0.4, "sources.call.peak_rate": 8e4}


def test_sensitivities_are_those_of_exact_differences():
    found = solve(link_study(sensitivity="loss"), "q").sensitivity
    for path, value in INPUTS.items():
        below, above = (figure_with({}, path, value * math.exp(step)) for step in (-0.02, 0.02))
        assert found[path] == pytest.approx(math.log(above / below) / 0.04, rel=0.1, abs=0), path
    assert found.keys() == {*INPUTS, "flows.call", "sources.call.mean_rate", "sources.call.packet"}


def test_the_sensitivity_of_an_answer_is_that_of_solving_the_target_again():
    found = solve(link_study(target=asked("buffer"), sensitivity="answer"), "q").sensitivity
    assert "buffer" not in found
    for path in ("rate", "sources.call.burst"):
        studies = (
            with_values(link_study(target=asked("buffer")), "q", {path: INPUTS[path] * math.exp(step)})
            for step in (-0.04, 0.04)
        )
        below, above = (solve(study, "q").answer for study in studies)
        assert found[path] == pytest.approx(math.log(above / below) / 0.08, rel=0.1, abs=0), path


def test_a_figure_of_zero_has_no_sensitivity():
    result = solve(link_study(buffer="unlimited", sensitivity="loss"), "q")
    assert not result.sensitivity
    assert [note.code for note in result.notes if note.warns] == ["no_sensitivity"]


def test_a_limit_of_zero_and_an_answer_of_zero_are_put_plainly():
    with pytest.raises(StudyError, match="only a replay can meet a limit of 0"):
        solve(link_study(target=asked("buffer", 0)), "q")
    result = solve(link_study(flows={"call": 2, "steady": 1}, target=asked("flows.steady")), "q")
    assert (result.answer, result.verdict) == (0, "Not even 1 flow of steady keeps loss at or below 1e-4.")


def test_a_weighted_queue_is_sized_by_the_upper_end_of_a_loss_too_rare_to_see():
    sources = {name: {"kind": "flow", "mean_rate": "4 Mbit/s", "packet": "1000 B"} for name in ("web", "bulk")}
    queues = [{"flows": [name], "buffer": "40 kB", "weight": 1} for name in sources]
    link = {"kind": "link", "rate": "10 Mbit/s", "flows": {"web": 1, "bulk": 1}, "queues": queues, "precision": 0.3}
    link["target"] = {"vary": "queues[1].buffer", "limits": {"flows.web.loss": 1e-12}}
    result = solve(parse({"format": 1, "sources": sources, "analyses": {"q": link}}), "q")
    assert "flows.web.loss" not in result.metrics
    assert 1e-13 < result.intervals["flows.web.loss"][1] <= 1e-12
    assert "only an upper end" in result.verdict
    link["method"] = "simulation"
    with pytest.raises(StudyError, match="cannot confirm a limit this low"):
        solve(parse({"format": 1, "sources": sources, "analyses": {"q": link}}), "q")
