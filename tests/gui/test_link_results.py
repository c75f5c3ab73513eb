import threading

import pytest
from PySide6.QtGui import QGuiApplication

from burstline import StudyError
from burstline.kinds.link.answers import NO_FEEDBACK
from burstline.results.metrics import Measure
from burstline.views.side_tables import Cell, SideTable
from gui.results import solver
from gui.results.notices import Notes
from gui.results.small_table import SmallTable
from solvers.control import checkpoint
from solvers.notes import remark
from tests.gui.results_driver import Driver
from tests.link_results import TARGET, estimated, link_study, path_study, solved_path


@pytest.fixture
def ui(qtbot):
    driver = Driver(qtbot)
    driver.panel.resize(706, 700)
    yield driver
    driver.panel.shutdown()


@pytest.fixture
def gate(monkeypatch):
    """While it is clear, a solve stops after its first figure."""
    gate, solve = threading.Event(), solver.solve

    def held(study, name, executor, publish):
        def publish_and_wait(part):
            publish(part)
            while not gate.wait(0.005):
                checkpoint()
            if getattr(gate, "refusal", None):
                raise gate.refusal

        return solve(study, name, executor=executor, publish=publish_and_wait)

    monkeypatch.setattr(solver, "solve", held)
    return gate


def layout_of(panel):
    panel.grab()
    return panel.plot_page.geometry(), panel.tabs.geometry(), panel.tabs.currentIndex(), panel.tabs.count()


def test_a_first_figure_is_marked_and_refined_in_place(ui, gate, qtbot):
    panel, headline = ui.panel, ui.panel.headline
    gate.set()
    ui.show(link_study(target=TARGET))
    before, old_answer = layout_of(panel), panel.current.result.answer_typed
    gate.clear()
    panel.show_analysis(link_study(target=TARGET, rate="30 Mbit/s"), "q")
    ui.until(lambda: not panel.outdated)
    assert headline.verdict.text().startswith("≈") and ui.plot.curves[0].style == "approximate"
    assert not headline.use.isEnabled() and not headline.copy_tc.isEnabled() and not panel.notes.shown
    assert "Poisson" in panel.beside.rules.text() and old_answer not in panel.beside.rules.text()
    assert layout_of(panel) == before
    gate.set()
    ui.settle()
    result = panel.current.result
    assert headline.verdict.text() == result.verdict and ui.plot.curves[0].style == "exact"
    assert layout_of(panel) == before and result.answer_typed in panel.beside.rules.text()
    assert panel.on_tcp.text() == NO_FEEDBACK and NO_FEEDBACK not in panel.notes.shown
    with qtbot.waitSignal(panel.answer_chosen) as chosen:
        ui.click(headline.use)
    assert chosen.args == ["q", result.answer]
    ui.click(headline.copy_tc)
    ui.until(lambda: not panel.exporting.slot.busy)
    assert f"rate 30000000bit burst 3750 limit {result.answer:.0f}\n" in QGuiApplication.clipboard().text()
    QGuiApplication.clipboard().clear()
    ui.show(link_study(target=TARGET, rate="30 Mbit/s", buffer=result.answer_typed))
    assert not headline.use.isEnabled() and panel.current.result is result
    ui.show(link_study(target=TARGET, rate="31 Mbit/s", buffer=result.answer_typed))
    assert headline.use.isEnabled() and panel.current.result.answer < result.answer


def test_a_first_figure_that_is_stopped_warns_and_one_that_is_refused_goes(ui, gate):
    ui.panel.show_analysis(link_study(), "q")
    ui.until(lambda: ui.plot and ui.panel.activity.cancel.isVisible())
    ui.click(ui.panel.activity.cancel)
    assert {note.code for note in ui.panel.notes.shown if note.warns} == {"stopped", "first_figure"}
    assert "being refined" not in ui.panel.headline.subject.whole_text
    gate.refusal = StudyError("No.")
    gate.set()
    ui.show(link_study())
    assert ui.plot is None and not ui.panel.headline.isVisible()


def test_a_loss_with_only_an_interval_and_the_range_of_an_answer(ui, monkeypatch):
    result = estimated(answer=1e5, answer_typed="100 kB", verdict="100 kB will do.", answer_range=(5.8e4, 2.3e6))
    monkeypatch.setattr(solver, "solve", lambda *_, **__: result)
    ui.show(link_study(target=TARGET))
    assert ui.loss == "below 3e-9" and "below 3e-9" in ui.panel.beside.flows.text()
    assert ui.panel.headline.answer.range.text().endswith("from 58 kB to 2.3 MB.")


def test_a_path_is_solved_again_when_one_of_its_links_changes(ui, monkeypatch):
    asked = []
    monkeypatch.setattr(solver, "solve", lambda study, *_, **__: asked.append(study) or solved_path().result)
    for rate in ("25 Mbit/s", "30 Mbit/s", "25 Mbit/s"):
        ui.show(path_study(rate=rate))
        assert ui.plot.diagram.hops[0].about.startswith(rate)
    assert len(asked) == 2 and not ui.panel.headline.copy_tc.isVisible()


def test_a_narrow_table_of_many_flows_drops_its_last_columns_and_scrolls(qtbot):
    columns = tuple(Measure(label, dimension="s") for label in ("Mean", "Worst"))
    rows = tuple((f"<b>flow {number}</b>", (Cell(number / 1000), Cell(number))) for number in range(1, 51))
    qtbot.addWidget(small := SmallTable())
    small.resize(600, 80)
    small.show_table(SideTable("flows", "By flow", "Flow", columns, rows))
    assert small.text().splitlines()[::50] == ["By flow\tMean\tWorst", "<b>flow 50</b>\t0.05 s\t50 s"]
    small.resize(small.whole_width() - 20, 80)
    qtbot.waitUntil(lambda: small.text().startswith("By flow\tMean\n"))
    small.scrollToBottom()
    assert small.viewport().rect().contains(small.visualItemRect(small.item(50, 1)))


def test_notes_that_come_after_none_can_be_scrolled_to(qtbot):
    notes = Notes()
    qtbot.addWidget(notes)
    notes.setFixedSize(400, 32)
    for count in (1, 0, 6):
        notes.show_notes([remark("any", "A note.")] * count)
        qtbot.wait(20)
    qtbot.waitUntil(notes.verticalScrollBar().isVisible, timeout=2000)
