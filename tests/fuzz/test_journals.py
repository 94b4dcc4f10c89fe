"""A damaged journal is stored as far as it is whole, or is kept."""

import json
import re
import shutil

import numpy as np

from sessions.bids.loading import load
from sessions.bids.reading import all_runs
from sessions.errors import SessionError
from sessions.journal.files import LOG, SAMPLES, JournalWriter, journals_folder
from sessions.journal.saving import recover
from tests.fuzz.damage import BYTES, TEXT, assert_clear, damages, json_line, refused_or_right
from tests.fuzz.recordings import CODES, EEG, GROUPS, ONSETS, RATE

DATA = EEG[:3].astype(np.float32)
HEADER = {
    **{"subject": "01", "session": None, "task": "rowcol", "uid": "u1", "participant": {"age": 30}},
    **{"rate": float(RATE), "channels": ["Fz", "Cz", "Pz"], "types": ["eeg"] * 3, "spare": []},
    **{"bad_channels": {"Pz": "noisy"}, "instructions": "Count.", "acquired": "2026-01-01T10:00:00+00:00"},
    **{"about": {"mains": 50}, "sidecar": {"simulated": True, "step": "copy"}},
}
FLASHES = ONSETS[:4].tolist()
RECORDS = [(10, {"kind": "selection", "selection": 1, "symbols": list("ABCD"), "target": "B"})]
for onset in FLASHES:
    flash = {"kind": "flash", "selection": 1, "repetition": 1, "target": "B", "duration": 0.1}
    RECORDS += [(onset, flash | {"symbols": GROUPS[CODES[onset] - 1]})]
    RECORDS += [(onset + 25, {"kind": "offset", "duration": 0.1, "dropped": 0})]
RECORDS += [
    (200, {"kind": "frames", "times": [0.2, 0.3, 0.4], "dropped": [1]}),
    (210, {"kind": "feedback", "selection": 1, "choice": "B", "probability": 0.9, "text": "B", "shown": 1.0}),
    (220, {"kind": "note", "message": "The cap slipped", "duration": 0.0}),
    (230, {"kind": "end", "facts": {"done": 1, "result": {"accuracy": 1.0, "itr": 20.0}}}),
]


def journal(tmp_path, records=RECORDS):
    writer = JournalWriter(tmp_path / "whole", HEADER)
    writer.append(0, DATA)
    for sample, marker in records:
        writer.log({"time": sample / RATE, "position": sample + 0.2, "marker": marker})
    writer.log({"facts": {"interrupted": False}})
    writer.close()
    return {name: (tmp_path / "whole" / name).read_bytes() for name in (LOG, SAMPLES)}


def recovered(dataset, files):
    """The run, or None if the journal is kept as it was."""
    shutil.rmtree(dataset, ignore_errors=True)
    (folder := journals_folder(dataset) / "a").mkdir(parents=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)
    recovery = recover(dataset)
    assert recovery.runs == all_runs(dataset)
    for problem in recovery.problems:
        assert_clear(problem)
    if not recovery.runs and len(files[SAMPLES]) >= DATA[:, 0].nbytes:
        assert recovery.problems and {path.name: path.read_bytes() for path in folder.iterdir()} == files
    return recovery.runs[0] if recovery.runs else None


def loaded(run):
    """Here even a clear error is a failure, since the journal is gone."""
    assert run, "not stored"
    try:
        return load(run)
    except SessionError as error:
        raise AssertionError("stored, and cannot be loaded") from error


def flashes(recording):
    return [(stimulus.sample, stimulus.symbols) for stimulus in recording.stimuli]


def test_a_damaged_record_costs_no_other(tmp_path):
    files = journal(tmp_path)
    records = range(files[LOG].index(b"\n") + 1, len(files[LOG]))
    for damage in damages(files[LOG], (*TEXT, *[json_line] * 9), 40, records):
        with refused_or_right(damage):
            run = recovered(tmp_path / "set", files | {LOG: damage.content})
            recording = loaded(run)
            spared = {
                (sample, marker["symbols"])
                for line, (sample, marker) in enumerate(RECORDS, 1)
                if marker["kind"] == "flash" and line not in damage.lines
            }
            assert np.array_equal(recording.data, DATA), "data"
            assert spared <= set(flashes(recording)), "spared"
            assert len(set(flashes(recording))) == len(recording.stimuli), "twice"


def test_a_damaged_trial_of_codes_is_dropped_or_can_be_loaded(tmp_path):
    trial = {"kind": "code", "symbols": ["A", "B"], "codes": ["0011", "0101"], "bit_rate": 59.94}
    files = journal(tmp_path, [(n, trial | {"selection": n, "duration": 0.5}) for n in FLASHES[:2]])
    last = files[LOG].split(b"\n")[2]
    place = range(files[LOG].index(last), files[LOG].index(last) + len(last))
    for damage in damages(files[LOG], (*TEXT, *[json_line] * 9), 30, place):
        with refused_or_right(damage):
            trials = loaded(recovered(tmp_path / "set", files | {LOG: damage.content})).stimuli
            if 1 not in damage.lines:
                assert (("0011", "0101"), 59.94) in [(one.codes, one.bit_rate) for one in trials], "spared"
            assert all(one.bit_rate != 60 for one in trials), "default"


def test_a_damaged_header_loses_no_sample(tmp_path):
    files = journal(tmp_path)
    for damage in damages(files[LOG], (*TEXT, *[json_line] * 19), 30, range(files[LOG].index(b"\n"))):
        with refused_or_right(damage):
            run = recovered(tmp_path / "set", files | {LOG: damage.content})
            if not run:
                problem = recover(tmp_path / "set").problems[0]
                assert re.search("its header|header in the first line|newer|cannot be a|label", problem), (
                    problem
                )
            else:
                assert run.path.with_suffix(".eeg").read_bytes() == files[SAMPLES], "samples"
                recording = loaded(run)
                assert all(any(np.array_equal(row, true) for true in DATA) for row in recording.data), "rows"
                assert recording.signal.rate == json.loads(damage.content.split(b"\n")[0])["rate"], "rate"


def test_damaged_samples_spare_those_before(tmp_path):
    files = journal(tmp_path)
    for damage in damages(files[SAMPLES], BYTES, 10):
        with refused_or_right(damage):
            run = recovered(tmp_path / "set", files | {SAMPLES: damage.content})
            if whole := damage.start // DATA[:, 0].nbytes:
                recording = loaded(run)
                assert np.array_equal(recording.data[:, :whole], DATA[:, :whole])
                assert [sample for sample, _ in flashes(recording)] == [
                    sample for sample in FLASHES if sample < recording.data.shape[1]
                ]
