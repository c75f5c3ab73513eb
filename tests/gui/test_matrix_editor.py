"""The matrix editor, through its keys and buttons."""

import numpy as np
import pytest
from PySide6.QtWidgets import QApplication

MMBP = '[sources.s]\nkind = "mmbp"\ntransition = [[0.9, 0.1], [0.2, 0.8]]\narrival = [0.6, 0]\n'
MAP = '[sources.s]\nkind = "map"\nd0 = [[-3, 1], [1, -2]]\nd1 = [[2, 0], [0, 1]]\n'
DBMAP = '[sources.s]\nkind = "dbmap"\nmatrices = [[[0.5]], [[0.5]]]\n'


def source(user):
    return user.table["sources"]["s"]


def paste(user, grid, text, *keys):
    QApplication.clipboard().setText(text)
    user.control(grid).setFocus()
    user.press(*keys, "Ctrl+V")


def sums(user):
    return user.control("Row sums").cell_model.cells


def test_a_faulty_row_is_marked_and_normalised(launch):
    user = launch(MMBP)
    user.control("Phase transitions").setFocus()
    user.press("Down")
    user.write("1/5")
    user.press("Return")
    user.write("0,6")
    user.press("Return")
    assert (sums(user).rows, sums(user).faulty_rows) == ([[1], [0.8]], {1})
    assert user.sees("Row 2 sums to 0.8")
    user.click("Normalise rows")
    assert source(user)["transition"] == [[0.9, 0.1], [0.25, 0.75]]
    user.wait(lambda: user.sees("0.429"))
    user.press("Ctrl+Z")
    assert source(user)["transition"][1] == [0.2, 0.6]


def test_a_pasted_block_grows_the_source_and_a_selected_whole_shrinks_it(launch):
    user = launch(MMBP)
    paste(user, "Phase transitions", "[0 1 0; 0 0 1; 1 0 0]")
    assert source(user)["arrival"] == [0.6, 0, 0]
    assert user.result().metrics["rate"] == pytest.approx(0.2)
    paste(user, "Phase transitions", "0,5\t0,5\n1\t0", "Ctrl+A")
    assert (source(user)["transition"], source(user)["arrival"]) == ([[0.5, 0.5], [1, 0]], [0.6, 0])


def test_saving_enters_the_cell_that_is_being_typed(launch, tmp_path):
    user = launch(MMBP)
    user.control("Arrival probability").setFocus()
    user.write("0.45")
    user.press("Ctrl+S")
    assert "arrival = [0.45, 0]" in (tmp_path / "study.toml").read_text()


def test_a_bad_paste_changes_nothing_and_says_why(launch):
    user = launch(MMBP)
    paste(user, "Phase transitions", "from\tto\n1\t0")
    assert user.sees('"from" in row 1')
    assert not user.window.isWindowModified()


def test_copy_gives_a_block_for_a_spreadsheet(launch):
    user = launch(MMBP)
    user.control("Phase transitions").setFocus()
    user.press("Ctrl+A", "Ctrl+C")
    assert QApplication.clipboard().text() == "0.9\t0.1\n0.2\t0.8"


def test_arrivals_by_move_mean_the_same_until_they_are_changed(launch):
    user = launch(MMBP)
    user.click("One for each move between phases")
    user.control("Phases").stepUp()
    assert np.shape(source(user)["arrival"]) == (3, 3)
    assert user.result().metrics["rate"] == pytest.approx(0.4)


def test_the_diagonal_of_d0_follows_both_matrices(launch):
    user = launch(MAP)
    paste(user, "Moves with an event (D1)", "5", "Right")
    paste(user, "Moves without an event (D0)", "0.25", "Down", "Left")
    assert source(user)["d0"] == [[-8, 1], [0.25, -1.25]]
    assert user.window.workspace.document.checked.problems == []


def test_a_wrong_diagonal_in_a_file_is_filled_in(launch):
    user = launch(MAP.replace("-3", "0"))
    user.click("Fill in diagonal")
    assert source(user)["d0"][0] == [-3, 1]


def test_each_dn_has_a_table_and_the_sums_run_over_all(launch):
    user = launch(DBMAP)
    user.click("Add a matrix")
    paste(user, "Matrices", "1")
    assert sums(user).rows == [[2]]
    user.click("Normalise rows")
    assert source(user)["matrices"] == [[[0.25]], [[0.25]], [[0.5]]]
    paste(user, "Matrices", repr(np.full((2, 2, 2), 0.25)))
    assert user.result().metrics["rate"] == pytest.approx(0.5)


def test_a_source_shown_as_matrices_is_the_same_traffic(user):
    user.click("Show as matrices")
    user.wait(lambda: "voice_matrices" in user.table["sources"])
    assert user.table["sources"]["voice_matrices"]["kind"] == "dbmap"
    assert user.result().metrics["rate"] == pytest.approx(0.1)
    user.wait(lambda: user.page.summary.diagram.phases)
    assert sorted(user.page.summary.diagram.phases.rates) == pytest.approx([0, 0.5])


def test_an_entry_of_a_vector_is_swept_in_one_click(launch):
    user = launch(MMBP)
    user.click("Sweep Arrival probability")
    points = user.result().points
    assert [point.metrics["rate"] for point in points] == pytest.approx(
        [point.at["sources.s.arrival[1]"] * 2 / 3 for point in points]
    )
