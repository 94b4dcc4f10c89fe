"""The files of a BIDS run, and tables of markers, through ``load``."""

import json

import numpy as np
import pytest

from sessions.bids.loading import load
from sessions.bids.reading import find_runs
from sessions.bids.writing import write_run
from tests.fuzz.damage import TEXT, damages, json_value, refused_or_right
from tests.fuzz.recordings import CODES, EEG, GROUPS, MARKERS, ONSETS, RATE
from tests.sessions.bids.runs import flash, make_run

FLASHES = [flash(n, GROUPS[CODES[n] - 1], "B", repetition=1 + at // 4) for at, n in enumerate(ONSETS)]
FLICKERS = [
    flash(
        n,
        "AB",
        "AB"[at % 2],
        at + 1,
        trial_type="flicker",
        duration=0.6,
        frequencies=(8.0, 10.0),
        phases=(0.0, 0.5),
    )
    for at, n in enumerate(ONSETS)
]
BITS = ("0010111" * 4, "0011101" * 3 + "0" * 7, "1100010" * 4, "1" * 7 + "0100111" * 3)
CODE_TRIALS = [
    flash(n, "AB", "AB"[at % 2], at + 1, trial_type="code", duration=0.6, codes=BITS[:2], bit_rate=59.94)
    for at, n in enumerate(ONSETS)
]


def stored(root, events=FLASHES, ours=True):
    data = EEG[:4].astype(np.float32)
    channels = {"channels": ["Fz", "Cz", "Pz", "EOG"], "types": ["eeg", "eeg", "eeg", "eog"]}
    sidecar = {"simulated": True, "delay": 0.02, "settings": {"paradigm": {"kind": "p300", "size": 0.1}}}
    run = write_run(root, make_run(data=data, events=events, gaps=[(560, 10)], sidecar=sidecar, **channels))
    if not ours:
        sidecar = {key: value for key, value in run.sidecar().items() if key != "evospell"}
        file_of(run, "eeg.json").write_text(json.dumps(sidecar), encoding="utf-8")
    return run


def file_of(run, ending):
    return run.path.with_name(f"{run.name}_{ending}")


def shown(stimulus):
    own = (getattr(stimulus, name, ()) for name in ("attended", "frequencies", "phases", "codes", "bit_rate"))
    return stimulus.sample, stimulus.symbols, *own


def same_samples(one, other):
    return np.array_equal(one, other, equal_nan=True)


@pytest.mark.parametrize("ours", [True, False], ids=["ours", "others'"])
@pytest.mark.parametrize("events", [FLASHES, FLICKERS, CODE_TRIALS], ids=["flashes", "flicker", "codes"])
def test_damaged_events_spare_the_other_rows(tmp_path, events, ours):
    run = stored(tmp_path, events, ours)
    whole, path = load(run), file_of(run, "events.tsv")
    assert [stimulus.sample for stimulus in whole.stimuli] == list(ONSETS)
    for damage in damages(path.read_bytes(), TEXT, 55):
        path.write_bytes(damage.content)
        with refused_or_right(damage):
            recording = load(run)
            found, truth = [list(map(shown, one.stimuli)) for one in (recording, whole)]
            if 0 in damage.lines:  # a column under another name is one that is absent
                found, truth = [row[0] for row in found], [row[0] for row in truth]
                assert not found or set(found) >= set(truth[len(damage.lines) :]), "header"
                continue
            spared = {row for line, row in enumerate(truth, 1) if line not in damage.lines}
            assert spared <= set(found) or recording.notes != whole.notes, "spared"
            assert len(set(found) - set(truth)) <= 1 + (damage.kind == "repeat_block"), "made up"
            assert len(set(recording.stimuli)) == len(found) or recording.notes != whole.notes, "twice"
            assert all(stimulus.duration >= 0 for stimulus in recording.stimuli), "duration"
            assert all(hertz > 0 for row in found for hertz in row[3]), "hertz"
            assert all(set("".join(row[5])) <= {"0", "1"} for row in found), "bits"
            # A row cannot show that it is short if it stands alone, or if it breaks off in its last cell.
            if (
                damage.kind == "cut"
                and len(found) > 1
                and b"\t" in damage.original[damage.start :].split(b"\n")[0]
            ):
                assert found == truth[: len(found)], "prefix"
            if len(truth) + 1 not in damage.lines:  # the gap's row
                assert same_samples(recording.data, whole.data), "data"


@pytest.mark.parametrize("ending", ["channels.tsv", "eeg.vhdr"])
def test_damaged_channels_never_give_one_channel_anothers_samples(tmp_path, ending):
    run = stored(tmp_path)
    whole, path = load(run), file_of(run, ending)
    truth = dict(zip(whole.signal.channels, whole.data, strict=True))
    for damage in damages(path.read_bytes(), TEXT, 55):
        path.write_bytes(damage.content)
        with refused_or_right(damage):
            recording = load(run)
            if not recording.notes:
                assert (recording.signal.rate, recording.stimuli) == (RATE, whole.stimuli), "rate"
            assert len(set(recording.signal.channels)) == len(recording.data) >= 3 - len(damage.lines), (
                "count"
            )
            for name, row in zip(recording.signal.channels, recording.data, strict=True):
                if name in truth:  # at another resolution, if the header now states one
                    scale = row[0] / truth[name][0] if ending == "eeg.vhdr" else 1
                    np.testing.assert_allclose(row[:500], truth[name][:500] * scale, rtol=1e-5)


@pytest.mark.parametrize("ours", [True, False], ids=["ours", "others'"])
def test_a_damaged_sidecar_changes_no_sample_and_no_stimulus(tmp_path, ours):
    run = stored(tmp_path, ours=ours)
    whole, path = load(run), file_of(run, "eeg.json")
    for damage in damages(path.read_bytes(), (*TEXT, *[json_value] * 9), 60):
        path.write_bytes(damage.content)
        with refused_or_right(damage):
            recording = load(run)
            assert (recording.signal.rate, recording.stimuli) == (RATE, whole.stimuli)
            assert same_samples(recording.data, whole.data)


def test_a_damaged_table_of_markers_spares_the_other_entries(tmp_path):
    events = [
        {"onset": n / RATE, "duration": 0.1, "trial_type": "stimulus", "value": CODES[n]} for n in ONSETS
    ]
    stored(tmp_path / "set", events, ours=False)
    path = tmp_path / "markers.csv"
    for damage in damages(MARKERS.encode(), TEXT, 110):
        path.write_bytes(damage.content)
        with refused_or_right(damage):
            recording = load(find_runs(tmp_path / "set", markers=path)[0])
            found = {stimulus.sample: stimulus.symbols for stimulus in recording.stimuli}
            if 0 not in damage.lines:
                spared = {n: GROUPS[CODES[n] - 1] for n in ONSETS if CODES[n] not in damage.lines}
                assert spared.items() <= found.items(), "spared"
            assert set(found) == set(ONSETS) or recording.notes or not found, "named"


def test_a_damaged_table_of_codes_gives_no_key_anothers_code(tmp_path):
    events = [
        {"onset": n / RATE, "duration": 0.2, "trial_type": "stimulus", "value": CODES[n]} for n in ONSETS
    ]
    stored(tmp_path / "set", events, ours=False)
    path, lines = tmp_path / "markers.csv", [f"{n},code,59.94,{bits}\n" for n, bits in enumerate(BITS, 1)]
    for damage in damages("".join(["marker,trial_type,bit_rate,codes\n", *lines]).encode(), TEXT, 80):
        path.write_bytes(damage.content)
        with refused_or_right(damage):
            trials = load(find_runs(tmp_path / "set", markers=path)[0]).stimuli
            found = {t.sample: (t.codes[t.symbols.index(t.target)], t.bit_rate) for t in trials}
            spared = {n: (BITS[CODES[n] - 1], 59.94) for n in ONSETS if CODES[n] not in damage.lines}
            assert spared.items() <= found.items(), "spared"
