"""What the console does without a window."""

import os
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evospell.console.folders import console_folder, study_folder
from evospell.console.history import SECONDS, SignalHistory
from evospell.console.kinds.p300 import Averager
from evospell.console.kinds.ssvep import SpectrumAnalyser
from evospell.console.study_file import StudyFile
from sessions.errors import SessionError
from sessions.live.remote import CARRY_ON_SECONDS, GIVE_UP_SECONDS, PULSE, RemoteOperator
from sessions.messages.news import BlockStarted, Connected, Waiting
from sessions.messages.pipes import Paused
from sessions.messages.presenter import ScreenInfo

RATE = 200
STUDY = "source: {simulated: true}\n"


@pytest.fixture
def path(tmp_path, monkeypatch):
    for name in ("XDG_STATE_HOME", "WIN_PD_OVERRIDE_LOCAL_APPDATA"):
        monkeypatch.setenv(name, str(tmp_path / "state"))
    (tmp_path / "study.yaml").write_text(STUDY, encoding="utf-8")
    return tmp_path / "study.yaml"


def test_saving_keeps_what_another_program_wrote_meanwhile(path):
    StudyFile(path).edit(STUDY + "seed: 1\n")
    path.write_text(STUDY + "seed: 2\n", encoding="utf-8")
    kept = StudyFile(path).save()
    assert (StudyFile(path).study().seed, StudyFile(kept).study().seed) == (1, 2)
    assert not StudyFile(path).modified


def test_a_text_that_cannot_be_spelt_is_a_fault(path):
    file = StudyFile(path)
    file.edit(STUDY + "spelling: {text: Ж}")
    with pytest.raises(SessionError, match="Ж"):
        file.study()


def test_the_folder_is_private_and_found_by_any_spelling_of_the_path(path, monkeypatch):
    monkeypatch.chdir(path.parent)
    assert study_folder(path) == study_folder(path.relative_to(path.parent))
    assert sys.platform == "win32" or console_folder().stat().st_mode & 0o077 == 0


@given(st.lists(st.integers(1, 599), max_size=8, unique=True))
def test_traces_do_not_depend_on_chunking(cuts):
    data = np.random.default_rng(0).normal(50_000, 10, (2, 600)).astype(np.float32)
    whole, parts = SignalHistory(2, RATE), SignalHistory(2, RATE)
    whole.append(7, data)
    for first, chunk in zip([0, *sorted(cuts)], np.split(data, sorted(cuts), axis=1), strict=True):
        parts.append(7 + first, chunk)
    np.testing.assert_allclose(parts.filtered, whole.filtered, atol=1e-3)
    assert np.abs(whole.filtered).max() < 50  # the offset does not ring


def test_a_gap_keeps_its_length_and_memory_stays_flat():
    history = SignalHistory(1, RATE)
    history.append(0, np.ones((1, 10), np.float32))
    history.append(15, np.full((1, 10), 9000, np.float32))
    assert np.flatnonzero(np.isnan(history.filtered)).tolist() == [10, 11, 12, 13, 14]
    assert np.nanmax(np.abs(history.filtered)) < 0.01
    history.append(10**9, np.ones((1, 10), np.float32))
    assert history.raw.shape == (1, SECONDS * RATE)
    assert history.cut(history.raw, 10**9, 10**9 + 10).sum() == 10
    assert history.cut(history.raw, 0, 10) is None


def test_averages_find_the_response_and_leave_out_artefacts_and_unknown_intent():
    data, history = np.zeros((2, 11 * RATE), np.float32), SignalHistory(2, RATE)
    averager = Averager(history)
    for second, target in ((1, "A"), (3, "B"), (5, "A"), (7, None), (9, "none")):
        averager.hear({"kind": "flash", "symbols": ["A"], "target": target}, 1000 + second * RATE)
        data[:, second * RATE + 50 : second * RATE + 71] = 10 * np.hanning(21) * (target == "A")
    data[1, 5 * RATE + 20 : 5 * RATE + 40] = 900
    assert averager.update() is None
    history.append(1000, data)
    average = averager.update()
    assert average.counts.tolist() == [[2, 2], [2, 1]]
    assert average.times[average.means[1, 0].argmax()] == pytest.approx(0.31, abs=0.015)
    assert average.means[1, 0].max() == pytest.approx(10, rel=0.15)
    assert np.abs(average.means[0, 0]).max() < 0.1


def test_the_spectrum_builds_up_and_ends_with_the_flicker():
    times, history = np.arange(4 * RATE) / RATE, SignalHistory(2, RATE)
    sine = 30_000 + np.where(
        times < 2, 5 * np.sin(2 * np.pi * 12 * times), 99 * np.sin(2 * np.pi * 9 * times)
    )
    data = np.array([sine, sine * np.nan], np.float32)
    analyser = SpectrumAnalyser(history)
    trial = {"kind": "flicker", "selection": 1, "target": "2"}
    analyser.hear(trial | {"symbols": ["1", "2"], "frequencies": [10, 12], "duration": 4}, 0)
    history.append(0, data[:, :RATE])
    assert analyser.update().mean is None
    analyser.hear({"kind": "offset"}, 2 * RATE)
    history.append(RATE, data[:, RATE:])
    spectrum = analyser.update()
    assert (spectrum.count, spectrum.cued, spectrum.hertz[spectrum.mean[0].argmax()]) == (1, 12, 12)
    assert spectrum.mean[0].max() == pytest.approx(5, rel=0.02)
    assert analyser.update() is None
    short = trial | {"symbols": ["2"], "frequencies": [12], "duration": 0.5}
    analyser.hear(short, 4 * RATE)
    history.append(4 * RATE, np.zeros((2, RATE), np.float32))
    assert analyser.update().mean[0].max() > 4.5  # a short flicker counts for little


class Remote:
    def __init__(self, folder, *, headless):
        self.now, self.pulse = 0, folder / PULSE
        self.pulse.touch()
        self.operator = RemoteOperator(folder, lambda: self.now)
        self.operator.tell(Connected(ScreenInfo({"headless": headless}, []), [], [], [], "", ()))

    def orders_within(self, seconds, *, console):
        orders = set()
        for _ in range(int(seconds) + 2):
            self.now += 1
            if console:
                os.utime(self.pulse, (self.now, self.now))
            orders.update(self.operator.orders())
        return orders


def test_a_headless_run_goes_on_only_once_its_console_has_gone(tmp_path):
    remote = Remote(tmp_path, headless=True)
    remote.operator.tell(Waiting("Calibration"))
    assert remote.orders_within(2 * CARRY_ON_SECONDS, console=True) == set()
    assert remote.orders_within(CARRY_ON_SECONDS, console=False) == {"confirm"}
    remote.operator.tell(BlockStarted("", "copy", ""))
    assert remote.orders_within(GIVE_UP_SECONDS, console=False) == set()
    remote.operator.tell(Paused(True))
    assert remote.orders_within(1, console=False) == {"resume"}
    assert remote.orders_within(CARRY_ON_SECONDS, console=True) == set()
    remote.operator.tell(BlockStarted("", "free", ""))
    assert remote.orders_within(GIVE_UP_SECONDS, console=False) == {"stop"}


def test_a_console_that_has_gone_gives_no_consent(tmp_path):
    remote = Remote(tmp_path, headless=True)
    remote.operator.tell(Waiting("Another person's model?", consent=True))
    assert remote.orders_within(CARRY_ON_SECONDS, console=False) == {"stop"}


def test_flicker_on_a_screen_never_starts_by_itself(tmp_path):
    remote = Remote(tmp_path, headless=False)
    remote.operator.tell(Waiting("Flashing light can provoke seizures."))
    assert remote.orders_within(GIVE_UP_SECONDS, console=False) == set()
