import json

import pytest

from burstline import solve
from burstline.cli.as_json import results_json
from burstline.cli.as_text import print_result
from burstline.export.tables import plot_table, result_tables
from burstline.views.solved import Solved
from tests.link_results import TARGET, estimated, link_study, solved_path


def plots_of(solved, key):
    return list(solved.plots(key, solved.views[key].defaults))


def bars_for(slopes, intervals=(), **changes):
    answer = {"flows.camera": 3}.get(changes.get("target", {}).get("vary"), 1e5)
    result = estimated(sensitivity=slopes, sensitivity_intervals=dict(intervals), answer=answer)
    solved = Solved(link_study(**changes), "q", result)
    assert solved.opening_view == "sensitivity"
    return plots_of(solved, "sensitivity")[-1].diagram


def test_bars_are_sorted_by_their_length_and_the_guessed_input_gets_a_sentence():
    slopes = {"sources.camera.packet": 0.001, "sources.camera.burst": 1.0, "rate": -2.1, "sources.camera.mean_rate": 2}
    bars = bars_for(slopes, target=TARGET, sensitivity="answer")
    assert [bar.text for bar in bars.bars] == ["+21%", "−18%", "+10%", "about 0%"]
    assert bars.sentence == (
        "A 10% higher mean rate of camera needs 21% more buffer. 10% longer bursts of camera need 10% more buffer."
    )


def test_a_steep_slope_is_carried_only_one_percent_far():
    bars = bars_for({"rate": -30.0}, sensitivity="loss")
    assert bars.sentence == "A 1% faster link lowers the loss by 26%."
    assert bars.bars[0].value == pytest.approx(100 * (1.01**-30 - 1))


def test_an_estimated_slope_shows_its_interval_and_one_that_may_be_0_gets_no_sentence():
    slopes, intervals = {"rate": -2.0, "sources.camera.burst": 0.2}, {"sources.camera.burst": (-0.1, 0.5)}
    bars = bars_for(slopes, intervals | {"rate": (-2.2, -1.8)}, sensitivity="loss")
    assert [bar.text for bar in bars.bars] == ["−17% ± 2", "about 0% ± 5"]
    assert bars.sentence == "A 10% faster link lowers the loss by 17%."
    del slopes["rate"]
    assert bars_for(slopes, intervals, sensitivity="loss").sentence == "No input makes a clear difference."


def test_the_intervals_of_slopes_reach_the_json_the_terminal_and_the_tables(capsys):
    study = link_study(sensitivity="loss")
    result = estimated(sensitivity={"buffer": -1.0, "rate": -2.0}, sensitivity_intervals={"rate": (-2.2, -1.8)})
    assert json.loads(results_json({"q": result}))["analyses"]["q"]["sensitivity_intervals"] == {"rate": [-2.2, -1.8]}
    print_result(study, "q", result)
    assert "-2.2% to -1.8%" in capsys.readouterr().out
    (table,) = (each for each in result_tables(Solved(study, "q", result)) if each.title == "What matters most")
    rows = list(zip(*(column.values for column in table.columns[1:]), strict=True))
    assert rows == [(-2.0, "rate", -2.2, -1.8), (-1.0, "buffer", None, None)]


def test_a_count_reads_as_flows():
    assert (
        bars_for({"flows.camera": 2.0}, sensitivity="loss").sentence
        == "10% more flows of camera raise the loss by 21%."
    )


def test_a_count_is_allowed_and_not_needed():
    bars = bars_for({"sources.camera.burst": -0.5}, target=TARGET | {"vary": "flows.camera"}, sensitivity="answer")
    assert bars.sentence == "10% longer bursts of camera leave room for 4.7% fewer flows of camera."


def test_a_path_is_a_row_with_its_bottleneck_marked():
    solved = solved_path()
    (plot,) = plots_of(solved, solved.opening_view)
    assert [hop.bottleneck for hop in plot.diagram.hops] == [False, True, False]
    assert [each.text for each in plot.diagram.hops[0].readings] == ["50%", "below 3e-9", "1 ms", "10 ms"]
    assert list(plot_table(plot, solved.units).rows())[1][:4] == ("<b>2", 0.5, 5e-4, 0.002)


def test_the_range_of_an_answer_is_shaded():
    result = estimated(answer=1e5, answer_range=(5e4, 2e5))
    (plot,) = plots_of(Solved(link_study(buffer="5 ms", target=TARGET), "q", result), "loss")
    assert (plot.x.dimension, plot.bands[0].start, plot.bands[0].end) == ("bytes", 5e4, 2e5)


def test_the_target_tab_shows_the_deciding_limit_roughly_and_then_in_full():
    study, parts = link_study(target={"vary": "rate", "limits": {"byte_loss": 0.1, "loss": 1e-4}}), []
    result = solve(study, "q", publish=parts.append)
    (rough,) = plots_of(Solved(study, "q", parts[0], solving=False), "target")
    assert rough.y.label == "Loss" and rough.curves[0].style == "approximate" and len(rough.curves[0].x) > 3
    first, *_, last = plots_of(Solved(study, "q", result), "target")
    assert [len(first.curves), len(last.curves)] == [2, 1] and last.marks[0].label == f"Answer {result.answer_typed}"
