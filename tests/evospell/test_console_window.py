"""The real window, clicked and typed into, against real headless runs."""

import ctypes
import gc
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pytest

if sys.platform == "win32" and hasattr(ctypes.windll.ntdll, "wine_get_version"):
    pytest.skip("Qt needs icuuc.dll, which Wine 8 lacks", allow_module_level=True)

from PyQt6.QtCore import QEventLoop, Qt, QTimer
from PyQt6.QtTest import QTest
from PyQt6.QtWidgets import QApplication, QFileDialog, QLabel

from evospell.console.monitor import Posterior
from evospell.console.run_process import RunProcess
from evospell.console.study_file import StudyFile
from evospell.console.window import ConsoleWindow
from sessions.bids.dataset import derivatives_folder
from sessions.messages.news import BlockStarted, Trained, Waiting
from sessions.messages.pipes import Selected
from sessions.performance import DecidedSelection, Performance
from tests.hardware.stand_ins.programs import HEADERS, Program
from tests.sessions.live.lab import PATIENCE, SMALL, Amplifier, Lab, evospell, rows

ROOT = Path(__file__).parents[2]
CHEAP = {"simulated": {"response": 6, "rate": 125}, "channels": ["Cz", "Pz", "Oz"]}


@pytest.fixture(scope="module")
def application():
    return QApplication.instance() or QApplication(["evospell", "-platform", "offscreen"])


@pytest.fixture
def lab(tmp_path, monkeypatch):
    for name in ("XDG_STATE_HOME", "WIN_PD_OVERRIDE_LOCAL_APPDATA"):
        monkeypatch.setenv(name, str(tmp_path / "state"))
    return Lab(tmp_path)


@pytest.fixture
def console(application, lab, monkeypatch):
    """Opens windows, and afterwards ends their runs and fails on any exception in a slot."""
    windows, errors = [], []
    monkeypatch.setattr(sys, "excepthook", lambda kind, error, trace: errors.append(error))

    def open_console(path=lab.study):
        windows.append(ConsoleWindow(path and StudyFile(path)))
        windows[-1].show()
        return windows[-1]

    yield open_console
    for window in windows:
        if window.run and window.run.alive:
            psutil.Process(window.run.pid).kill()
        window.close()
    windows.clear()
    gc.collect()  # here, since Qt's objects must not be collected by another test's thread
    if errors:
        raise errors[0]


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        loop = QEventLoop()  # QTest.qWait would hold the interpreter's lock against the feed
        QTimer.singleShot(30, loop.quit)
        loop.exec()


def click(button):
    until(button.isEnabled)
    QTest.mouseClick(button, Qt.MouseButton.LeftButton)


def connect(window, participants, session=""):
    for field, text in ((window.setup.subject_labels, participants), (window.setup.session, session)):
        field.clear()
        QTest.keyClicks(field, text)
    window.setup.headless.setChecked(True)
    click(window.setup.connect)


def says(window, words):
    until(lambda: words in window.controls.headline.text() or not window.state.running)
    assert words in window.controls.headline.text()


def begin_calibrating(path):
    """The life of the console that gets killed."""
    application = QApplication(["evospell"])
    window = ConsoleWindow(StudyFile(Path(path)))
    window.show()
    connect(window, "sub-07", "a")
    click(window.controls.start)
    until(lambda: window.state.progress and window.monitor.subjects[0].response)
    print("recording", flush=True)
    application.exec()


@pytest.mark.skipif(sys.platform == "win32", reason="kills a POSIX process group")
@pytest.mark.slow
def test_a_run_outlives_a_killed_console_and_the_next_one_takes_over(lab, console, display):
    lab.write(
        source=CHEAP, calibration={"text": "AEI", "repetitions": 3}, spelling={"text": "HI", "repetitions": 3}
    )
    script = f"from {__spec__.name} import *; begin_calibrating(sys.argv[1])"
    environment = os.environ | {"DISPLAY": display.get("DISPLAY", "")}
    options = {"cwd": ROOT, "env": environment, "stdout": subprocess.PIPE, "start_new_session": True}
    with subprocess.Popen([sys.executable, "-c", script, lab.study], **options) as first:
        try:
            assert first.stdout.readline() == b"recording\n"
        finally:
            with suppress(ProcessLookupError):
                os.killpg(first.pid, signal.SIGKILL)

    window = console()
    assert window.setup.subject_labels.text() == "07" and not window.setup.connect.isEnabled()
    says(window, "Copy spelling.")
    until(lambda: window.signal.electrodes.text() == "3 of 3 fit")
    assert window.controls.badge.isVisible()
    assert float(window.spelling.figures["Calibration AUC"].text()) == round(window.state.trained.auc, 2)
    click(window.controls.start)
    says(window, "Done.")

    calibration, spelling = lab.runs("07")
    assert calibration.session == "a" and calibration.sidecar()["evospell"]["completed"]
    assert len(rows(calibration, "target", "nontarget")) == 3 * 3 * 6
    ours = spelling.sidecar()["evospell"]
    shown = [figure.text() for figure in window.spelling.figures.values()]
    assert window.spelling.text.text() == ours["result"]["text"]
    assert shown[:2] == [f"{ours['result']['accuracy']:.0%}", f"{ours['result']['itr']:.1f}"]
    assert int(shown[2]) <= ours["timing"]["dropped_frames"]
    posterior = window.spelling.bars.posterior.probabilities
    assert max(posterior, key=posterior.get) == rows(spelling, "feedback")[-1]["choice"]
    times, target = window.signal.response.blue.getData()
    assert (target - window.signal.response.grey.getData()[1])[(times > 280) & (times < 380)].mean() > 0
    assert np.isfinite(window.signal.traces.fit.getData()[1]).sum() > 3 * 100
    assert window.controls.report.isVisible() and Path(window.state.report).exists()
    window.close()
    assert not list((lab.folder / "state").rglob("news*"))


@pytest.mark.slow
def test_a_group_is_watched_paused_and_stopped_across_a_closed_console(lab, console):
    amplifier = Amplifier(f"console-{os.getpid()}")
    amplifier.start()
    try:
        lab.write(
            paradigm={"preset": "ssvep", "flicker": 1.5, "pause": 0.3, "cue_lead": 0.2},
            source=[CHEAP, {"stream": amplifier.name}],
            calibration={"text": "4" * 200},
            decoder=False,
            spelling=False,
        )
        window = console()
        connect(window, "01, 02")
        until(lambda: "Look at sub-02" in window.signal.remedy.toPlainText())
        assert "Pz: flat" in window.spelling.log.toPlainText()
        click(window.controls.start)
        until(lambda: "at 15 Hz" in window.signal.grey_key.text())
        hertz, amplitude = window.signal.response.grey.getData()
        assert hertz[amplitude.argmax()] == pytest.approx(15, abs=0.5)
        QTest.keyClick(window.signal.subject, Qt.Key.Key_Down)
        until(lambda: window.signal.head.problems == {"Pz": "flat"})
        assert "Plug its lead in" in window.signal.remedy.toPlainText()
        click(window.controls.pause)
        says(window, "Paused")
        window.close()

        window = console(None)  # finds the study by its run
        says(window, "Paused")
        assert window.controls.pause.text() == "Resume"
        done = window.controls.progress.value()
        click(window.controls.pause)
        until(lambda: window.controls.progress.value() > done)
        (derivatives_folder(lab.dataset) / "reports").touch()  # in the way of the report, which is slow
        window.activateWindow()
        until(window.isActiveWindow)
        QTest.keyClick(window, Qt.Key.Key_Escape)
        says(window, "Stopped. Connect goes on")
    finally:
        amplifier.finished = True
    assert all(rows(lab.runs(subject)[0], "pause") for subject in ("01", "02"))
    assert window.setup.connect.isEnabled() and not window.controls.report.isVisible()
    assert "No report was written" in window.spelling.log.toPlainText()


@pytest.mark.slow
def test_accept_takes_a_stream_that_is_back_under_a_new_id(lab, console):
    with Program(HEADERS["OpenViBE"]) as server:
        lab.write(source={"stream": server.name}, decoder=False, spelling=False)
        window = console()
        connect(window, "01")
        until(window.controls.start.isEnabled)
        assert not window.controls.accept.isVisible()
        server.stop()
        server.start()
        says(window, "back under a new ID")
        assert window.controls.accept.isVisible()
        click(window.controls.accept)
        until(lambda: "sends data again" in window.spelling.log.toPlainText())
        assert not window.controls.accept.isVisible()


@pytest.mark.slow
def test_refusals_and_a_dead_run_are_explained(lab, console):
    lab.write(source=[{"simulated": True}] * 2)
    window = console()
    for participants, words in (("01", "group of 2"), ("01, ../x", "cannot be part"), ("a, A", "their own")):
        connect(window, participants)
        says(window, words)
    connect(window, "01, 02")
    until(lambda: any(run.alive for run in RunProcess.find()))
    second = console(None)
    assert second.run.folder == window.run.folder
    psutil.Process(window.run.pid).kill()
    says(window, "ended unexpectedly")
    says(second, "ended unexpectedly")


def test_a_faulty_edit_is_shown_by_line_and_survives_the_window(lab, console):
    lab.study.write_text("# mine\nsource: {simulated: true}\n", encoding="utf-16")
    window = console()
    QTest.keyClick(window.editor.text, Qt.Key.Key_End, Qt.KeyboardModifier.ControlModifier)
    QTest.keyClicks(window.editor.text, "sed: 1")
    connect(window, "01")
    assert window.run is None and window.tabs.currentWidget() is window.editor
    assert "line 3" in window.editor.finding.text() and "seed" in window.editor.finding.text()
    assert [mark.cursor.blockNumber() for mark in window.editor.text.extraSelections()] == [2]
    window.close()

    editor = console().editor
    assert editor.text.toPlainText().endswith("sed: 1")
    click(editor.revert_button)
    assert "is valid" in editor.finding.text()
    editor.text.undo()
    click(editor.save_button)
    assert lab.study.read_text(encoding="utf-8") == "# mine\nsource: {simulated: true}\nsed: 1"


def test_a_new_study_is_valid_and_overwrites_nothing(lab, console, monkeypatch):
    for dialog in ("getSaveFileName", "getOpenFileName"):
        monkeypatch.setattr(QFileDialog, dialog, lambda *_: (str(lab.study), ""))
    window = console(None)
    assert not window.setup.connect.isEnabled()
    click(window.setup.new)
    assert window.editor.study and window.setup.connect.isEnabled()
    lab.write(paradigm=SMALL, seed=5)
    click(window.setup.new)
    says(window, "left as it is")
    click(window.setup.open)
    assert window.editor.study.seed == 5


def selected(text, performance):
    timing = {"flagged_stimuli": 0, "dropped_frames": 0}
    return Selected(1, None, "A", text, 0.9, 1.0, 1.0, ("01",), 1, timing, performance.result(text))


def test_free_spelling_shows_its_figures_as_estimates(lab, console):
    lab.write()
    window = console()
    window.state.take(selected("A", Performance().after(DecidedSelection(None, "A", 0.9), 4, 6.0)))
    until(lambda: window.spelling.text.text() == "A")
    assert [figure.text() for figure in window.spelling.figures.values()][:2] == ["≈90%", "≈13.7"]
    assert window.spelling.goal.text().startswith("No known target")


def test_hostile_text_stays_text_and_the_window_stays_on_a_laptop(lab, console):
    lab.write()
    window, text = console(), "<h1>A</h1><img src=x>"
    QApplication.processEvents()
    size, panel = window.size(), window.signal.size()
    window.state.take(Trained(0.5, None, text, {}, text, "a.model"))
    window.state.take(BlockStarted(text, "copy", text * 99))
    window.state.take(selected("W" * 999 + text, Performance()))
    until(lambda: window.spelling.text.text().endswith("src=x>"))
    assert text in window.spelling.log.toPlainText()
    assert {label.textFormat() for label in window.findChildren(QLabel)} == {Qt.TextFormat.PlainText}
    many = Posterior({f"word{n}": n / 19900 for n in range(200)}, {}, "word0")
    window.spelling.bars.display(many)
    assert {"word0", "word199"} <= window.spelling.bars.slots(many).keys()
    assert not window.grab().isNull()
    assert window.size() == size and size.width() <= 1280 and size.height() <= 740
    assert window.signal.size() == panel  # nothing jumps when the cross-validation appears
    window.state.take(Waiting("W" * 5000))
    until(lambda: window.controls.headline.text().startswith("W"))
    QApplication.processEvents()
    assert window.size() == size


@pytest.mark.parametrize("known", [[], ["EEG Fz-REF", "T5", "O2", "FZ"]])
@pytest.mark.parametrize("unknown", [1, 128])
def test_the_head_map_shows_every_channel_apart(lab, console, known, unknown):
    head = console(None).signal.head
    channels = [*known, *(f"E{number}" for number in range(unknown))]
    head.display(channels, {"E0": "flat"})
    outline, boxes = head.arrange()
    assert sorted(boxes) == sorted(channels)
    assert all(head.rect().contains(box.center().toPoint()) for box in boxes.values())
    assert not any(boxes[a].intersects(boxes[b]) for a in boxes for b in boxes if a < b)
    if known:
        front, left, right = (boxes[name].center() - outline.center() for name in known[:3])
        assert front.y() < 0 < left.y() and left.x() < 0 < right.x()
    colour = (
        head.grab().toImage().pixelColor(boxes["E0"].topLeft().toPoint().x() + 3, int(boxes["E0"].top()) + 3)
    )
    assert colour.red() > colour.green()


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
@pytest.mark.parametrize(
    ("broken", "remedy"),
    [(None, "--headless"), ("libEGL.so.1", "apt-get install"), ("libxcb-cursor.so.0", "libxcb-cursor0")],
)
def test_a_missing_display_or_library_gets_one_message(lab, broken, remedy):
    unset = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM", "XDG_SESSION_TYPE")
    environment = {name: value for name, value in os.environ.items() if name not in unset}
    if broken:
        (lab.folder / broken).touch()
        environment["LD_LIBRARY_PATH"] = str(lab.folder)
    done = evospell("console", check=False, env=environment)
    assert done.returncode == 1
    (line,) = done.stderr.splitlines()
    assert line.startswith("Error: ") and remedy in line
