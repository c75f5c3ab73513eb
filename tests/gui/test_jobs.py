import subprocess
import sys
import threading
import time
from contextlib import suppress

import pytest

from gui.jobs import JobSlot
from solvers.control import Cancelled, Monitor, checkpoint, watching
from solvers.errors import ModelError


@pytest.fixture
def slot(qapp):
    slot = JobSlot()
    yield slot
    slot.cancel()


def test_a_replaced_job_is_never_heard_from(qtbot, slot):
    heard, started, release, ended = [], threading.Event(), threading.Event(), threading.Event()
    slot.finished.connect(heard.append)
    slot.partial.connect(heard.append)

    def deaf(publish):
        started.set()
        release.wait(5)
        publish("stale")
        ended.set()
        return "stale"

    slot.start(deaf)
    assert started.wait(5)
    with qtbot.waitSignal(slot.finished):
        slot.start(lambda publish: (release.set(), ended.wait(5), time.sleep(0.15), "fresh")[-1])
    assert heard == ["fresh"]


def test_a_held_job_waits_with_its_parts_and_can_still_be_cancelled():
    monitor, steps = Monitor(), []

    def part():
        with watching(monitor.muted()), suppress(Cancelled):
            checkpoint()
            steps.append("went on")

    monitor.hold(60)
    worker = threading.Thread(target=part)
    worker.start()
    worker.join(0.05)
    assert worker.is_alive()
    monitor.cancel()
    worker.join(5)
    assert not worker.is_alive() and not steps


def test_progress_is_throttled_and_cancel_reaches_the_worker(qtbot, slot):
    reports, steps, ended = [], [], threading.Event()
    slot.progressed.connect(lambda done, total: reports.append(done))

    def endless(publish):
        try:
            while True:
                steps.append(checkpoint(len(steps), 1e12))
        finally:
            ended.set()

    slot.start(endless)
    qtbot.waitUntil(lambda: len(reports) >= 2)
    slot.cancel()
    assert ended.wait(5) and not slot.busy
    assert len(steps) > 100 * len(reports)


@pytest.mark.parametrize(("error", "is_fault"), [(ModelError("refused"), False), (KeyError("bug"), True)])
def test_only_a_fault_goes_to_the_exception_hook(qtbot, slot, error, is_fault):
    def fail(publish):
        raise error

    with qtbot.captureExceptions() as caught, qtbot.waitSignal(slot.failed) as failure:
        slot.start(fail)
    assert failure.args == [error] and len(caught) == is_fault


def test_quitting_during_a_job_exits_cleanly():
    script = """
from PySide6.QtCore import QCoreApplication, QTimer
from gui.jobs import JobSlot
from solvers.control import Cancelled, Monitor, checkpoint, watching
def endless(publish):
    while True:
        publish(checkpoint(1, 2))
application = QCoreApplication([])
slot = JobSlot()
slot.start(endless)
QTimer.singleShot(100, application.quit)
application.exec()
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=60)
    assert (ended.returncode, ended.stderr) == (0, b"")
