"""Trigger lines and streams of markers, in the formats that have them."""

import edfio
import numpy as np
import pytest

from sessions.bids.loading import load
from sessions.errors import SessionError
from tests.evospell.importers.files import notes, stream, targets, write_xdf
from tests.sessions.others import (
    GROUPS,
    NAMES,
    class_table,
    found,
    speller,
    write_bids,
    write_edf,
    write_fif,
    write_lines,
)

RUN = speller()
TIMES = 100 + np.arange(RUN.eeg.shape[1]) / RUN.rate
EEG = stream("amp", "EEG", TIMES, RUN.eeg, RUN.rate, [(name, "EEG", "microvolts") for name in NAMES])
ONSETS = TIMES[[flash.sample for flash in RUN.flashes]]
CLASSES = np.array([[1.0 + flash.hit for flash in RUN.flashes]])


@pytest.mark.parametrize("name", ["MARKER", "Status", "TRIGGER", "Ch5", "O1"])
def test_an_edf_signal_gives_its_codes_under_any_name_and_is_no_eeg(tmp_path, imported, name):
    path = write_edf(tmp_path / "a.edf", RUN, [(name, RUN.line())])
    recording = load(imported(path, markers=class_table(tmp_path))[0])
    assert found(recording) == RUN.expected and recording.signal.channels == tuple(NAMES)


def test_a_slower_trigger_signal_is_not_smeared(tmp_path, imported):
    path = write_edf(tmp_path / "a.edf", RUN, [("TRG", RUN.line(width=8)[::4])])
    assert found(load(imported(path, markers=class_table(tmp_path))[0])) == RUN.expected


def test_biosemis_own_bits_are_no_part_of_a_code(tmp_path, imported):
    status = RUN.line() + 0x100000 * (np.arange(RUN.eeg.shape[1]) // 777 % 2) - 0x800000
    limits = {"physical_range": (-(2**23), 2**23 - 1), "digital_range": (-(2**23), 2**23 - 1)}
    signals = [edfio.BdfSignal(RUN.eeg[0], RUN.rate, label="Cz", physical_dimension="uV")]
    edfio.Bdf([*signals, edfio.BdfSignal(status, RUN.rate, label="Status", **limits)]).write(
        tmp_path / "a.bdf"
    )
    assert found(load(imported(tmp_path / "a.bdf", markers=class_table(tmp_path))[0])) == RUN.expected


@pytest.mark.parametrize("noise", [0, 0.3], ids=["digital", "through an amplifier"])
def test_a_channel_that_carries_the_labels_is_caught_under_an_electrodes_name(tmp_path, imported, noise):
    line = 20 * RUN.line(width=12) + np.random.default_rng(1).normal(0, noise, RUN.eeg.shape[1])
    (run,) = imported(write_edf(tmp_path / "a.edf", RUN, [("O1", line)], RUN.labels()))
    assert load(run).signal.channels == tuple(NAMES) and "O1 is stored, but not as EEG" in notes(run)


def test_class_and_code_on_two_lines_make_one_flash(tmp_path, imported):
    lines = {"class": RUN.line(), "group": RUN.line(lambda flash: flash.code, late=1)}
    path = write_fif(tmp_path / "a_raw.fif", RUN, lines)
    entries = [
        "class=1,nontarget,",
        "class=2,target,",
        *(f"group={n},flash,{s}" for n, s in enumerate(GROUPS, 1)),
    ]
    (run,) = imported(path, markers=write_lines(tmp_path / "t.csv", "marker,trial_type,symbols", *entries))
    assert found(load(run)) == RUN.expected and targets(load(run)) == list("BADGE")
    assert "not stored: class, group" in notes(run)
    with pytest.raises(SessionError, match="Both class and group"):
        imported(path, markers=class_table(tmp_path))
    (run,) = imported(path, markers=class_table(tmp_path), marker_streams=("Class",))
    assert found(load(run)) == RUN.expected and "Markers left out: group" in notes(run)
    assert "has this EEG already, as sub-01_task-p300_run-1" in notes(run)


@pytest.mark.parametrize(
    "markers",
    [
        stream("script", "Markers", ONSETS, CLASSES, 100),
        stream("script", "Markers", ONSETS, CLASSES, 5),
        stream("script", "Events", ONSETS, CLASSES),
        stream("script", "", ONSETS, CLASSES, 1000),
        stream("script", "Markers", TIMES, RUN.line()[None], RUN.rate),
        stream("script", "Markers", ONSETS, [f"{code:g}" for code in CLASSES[0]], 100),
    ],
    ids=["with a rate", "with about its own", "of another type", "of no type", "sampled", "text with a rate"],
)
def test_a_stream_of_markers_is_known_by_what_it_sends(tmp_path, imported, markers):
    gaze = stream("eyes", "Gaze", TIMES[::2], RUN.eeg[:2, ::2], RUN.rate / 2)
    (run,) = imported(write_xdf(tmp_path / "a.xdf", EEG, markers, gaze), markers=class_table(tmp_path))
    assert found(load(run)) == RUN.expected
    assert "Streams left out: 'eyes'" in notes(run)


def test_one_of_two_streams_is_chosen_by_name_or_number(tmp_path, imported):
    keys = stream("Keyboard", "Markers", ONSETS[::7] + 0.4, ["1"] * len(ONSETS[::7]))
    path = write_xdf(tmp_path / "a.xdf", EEG, stream("Stim", "Markers", ONSETS, CLASSES), keys)
    with pytest.raises(SessionError, match="Both Stim and Keyboard"):
        imported(path, markers=class_table(tmp_path))
    for word in ("stim", "2"):
        (run,) = imported(path, markers=class_table(tmp_path), marker_streams=(word,))
        assert found(load(run)) == RUN.expected and "left out: 'Keyboard'" in notes(run)


def test_a_unicorn_is_known_by_its_counter_under_any_name(tmp_path, imported):
    rest = [*np.tile(RUN.eeg, (3, 1))[:10], 0 * TIMES + 93, np.arange(len(TIMES)), 0 * TIMES + 1]
    path = write_xdf(tmp_path / "a.xdf", stream("x", "Data", TIMES, np.vstack([RUN.eeg, *rest]), RUN.rate))
    assert len(load(imported(path, stream="x")[0]).data) == 8


def test_a_file_of_a_bids_run_brings_its_events_and_channels(tmp_path, imported):
    rows = [(time, "stimulus", 1 + (label == "Target")) for time, label in RUN.labels()]
    stem = write_bids(tmp_path / "theirs", RUN, "onset trial_type value", rows)
    write_lines(
        stem.with_name(f"{stem.name}_channels.tsv"), "name\ttype\tstatus", "Fz\tVEOG\tgood", "Cz\tEEG\tbad"
    )
    (run,) = imported(stem.with_name(f"{stem.name}_eeg.vhdr"), markers=class_table(tmp_path))
    assert found(load(run)) == RUN.expected
    assert [(row["type"], row["status"]) for row in run.channels()[:2]] == [("EOG", "good"), ("EEG", "bad")]


def test_implausible_stimuli_are_named_at_import(tmp_path, imported):
    doubled = [(time + late, label) for time, label in RUN.labels() for late in (0, 0.094)]
    assert "marked twice" in notes(imported(write_fif(tmp_path / "a_raw.fif", RUN, notes=doubled))[0])
