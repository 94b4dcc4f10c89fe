"""c-VEP runs of other programs, and our own streams as LabRecorder saves them."""

import json
from dataclasses import replace

import mne
import numpy as np
import pytest

from sessions.bids.loading import load
from sessions.errors import SessionError
from tests.coded_runs import GOLD, RATE, SYMBOLS, light, recording, trials
from tests.evospell.importers.files import notes, stream, write_xdf

RUN = recording(trials("CAHBC"))
LABELS = [f"key {trial.target}" for trial in RUN.stimuli]
ONSETS = [trial.onset for trial in RUN.stimuli]


@pytest.fixture
def markers(tmp_path):
    lines = [f"key {key};code;2,1;{code};59,94;{key}" for key, code in zip(SYMBOLS, GOLD, strict=True)]
    header = "marker;trial_type;duration;codes;bit_rate;target"
    (tmp_path / "markers.csv").write_text("\r\n".join([header, *lines]), encoding="utf-8-sig")
    return tmp_path / "markers.csv"


def save(path, texts=LABELS, data=RUN.data, name="theirs"):
    channels = [*RUN.signal.channels, "T7"][: len(data)]
    if path.suffix == ".xdf":
        described = [(channel, "EEG", "microvolts") for channel in channels]
        eeg = stream("amp", "EEG", np.arange(data.shape[1]) / RATE, data, RATE, described)
        return write_xdf(path, eeg, stream(name, "Markers", ONSETS, texts))
    raw = mne.io.RawArray(1e-6 * data, mne.create_info(channels, RATE, "eeg"), verbose=False)
    raw.set_annotations(mne.Annotations(ONSETS, 0, texts))
    (raw.save if path.suffix == ".fif" else raw.export)(path, verbose="error")
    return path


@pytest.mark.parametrize("extension", ["edf", "fif", "set", "xdf"])
def test_a_line_for_each_key_gives_whole_trials(tmp_path, imported, markers, extension):
    (run,) = imported(save(tmp_path / f"a.{extension}"), markers=markers)
    assert (run.task, load(run).stimuli) == ("cvep", RUN.stimuli)


def test_brainvision_markers_may_hold_the_codes(tmp_path, imported, markers):
    text = markers.read_text(encoding="utf-8-sig")
    for key, code in zip(SYMBOLS, GOLD, strict=True):
        text = text.replace(f"key {key}", f"Comment/{code}")
    markers.write_text(text, encoding="utf-8")
    path = save(tmp_path / "a.vhdr", [GOLD[SYMBOLS.index(trial.target)] for trial in RUN.stimuli])
    assert load(imported(path, markers=markers)[0]).stimuli == RUN.stimuli


def test_a_light_sensor_is_not_stored_as_eeg(tmp_path, imported, markers):
    sensor = RUN.data[0] + 50 * light(RUN.stimuli, delay=0.02)
    (run,) = imported(save(tmp_path / "a.fif", data=np.vstack([RUN.data, sensor])), markers=markers)
    assert load(run).signal.channels == RUN.signal.channels and "light sensor" in notes(run)


def test_our_markers_in_xdf_need_no_table_but_must_be_whole(tmp_path, imported):
    def ours(stimuli):
        texts = [json.dumps({"kind": "code", "seq": n} | vars(trial)) for n, trial in enumerate(stimuli)]
        return save(tmp_path / "a.xdf", texts, name="evospell-markers")

    with pytest.raises(SessionError, match=r"marker at 3\.00 s.*needs a bit_rate"):
        imported(ours([replace(trial, bit_rate=None) for trial in RUN.stimuli]))
    assert load(imported(ours(RUN.stimuli))[0]).stimuli == RUN.stimuli
