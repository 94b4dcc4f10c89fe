"""Codes in ``events.tsv`` and in tables of markers: they stay text, and what is not a code is refused."""

import json

import mne_bids
import numpy as np
import pytest

import evospell
from sessions.bids.events import format_events, read_events
from sessions.bids.kinds import KINDS
from sessions.bids.loading import load
from sessions.bids.markers.marker import Marker
from sessions.bids.markers.meaning import interpret
from sessions.bids.markers.table import MarkerTable
from sessions.bids.reading import find_runs
from sessions.bids.writing import write_run
from sessions.errors import SessionError
from sessions.journal.events import event_rows
from tests.sessions.bids.runs import RATE, flash, make_run

MARKER = {"kind": "code", "selection": 1, "symbols": ["A", "B"], "target": "B", "duration": 2.0}
MARKER |= {"codes": ["0011", "0101"], "bit_rate": 143.98765432109877 / 2}
LONG = ["1" + "0110" * 15 + ending for ending in ("01", "10")]  # as floats, they are equal


def table(tmp_path, *lines, header="marker,trial_type,duration,codes,bit_rate,target"):
    (tmp_path / "markers.csv").write_text("\n".join([header, *lines]), encoding="utf-8")
    return MarkerTable.read(tmp_path / "markers.csv")


def meant(markers, *labels):
    return interpret([Marker.sent(1000 * n, text, "M") for n, text in enumerate(labels)], RATE, markers).rows


def others_run(root, events):
    run = write_run(root, make_run(2000, events=events))
    sidecar = {key: value for key, value in run.sidecar().items() if key != "evospell"}
    run.path.with_suffix(".json").write_text(json.dumps(sidecar), encoding="utf-8")
    return run


@pytest.mark.slow
@pytest.mark.parametrize(("count", "bits"), [(1, 126), (40, 4095)], ids=["a number", "over csv's limit"])
def test_every_reader_gets_the_codes_as_they_were_sent(tmp_path, validate_bids, count, bits):
    codes = ["00" + "".join(map(str, row)) for row in np.random.default_rng(0).integers(0, 2, (count, bits))]
    marker = MARKER | {"symbols": ['"', *map(str, range(1, count))], "codes": codes, "target": '"'}
    run = write_run(tmp_path, make_run(2000, events=event_rows([(250, marker)], RATE)))
    (trial,) = load(run).stimuli
    assert (list(trial.codes), trial.bit_rate) == (codes, MARKER["bit_rate"])
    epochs = evospell.read_epochs(tmp_path, "01")
    assert epochs.metadata[["codes", "bit_rate"]].values.tolist() == [[" ".join(codes), MARKER["bit_rate"]]]
    theirs = mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(run.path), verbose="error")
    for raw in (evospell.read_raw(tmp_path, "01", 1), theirs):
        assert list(raw.annotations.description) == ["code"]
    validate_bids(tmp_path)


@pytest.mark.parametrize(("shown", "read"), [(0.4171, 0.4171), (2.017, 2.0)], ids=["stopped", "late frame"])
def test_a_trial_lasts_as_long_as_the_live_decoder_had_it(tmp_path, shown, read):
    rows = event_rows([(250, MARKER), (800, {"kind": "offset", "duration": shown})], RATE)
    (trial,) = load(write_run(tmp_path, make_run(2000, events=rows))).stimuli
    assert (trial.duration, trial.codes, trial.bit_rate) == (read, ("0011", "0101"), MARKER["bit_rate"])


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        ({"codes": None}, "needs the column codes"),
        ({"codes": ["0011"]}, "1 codes for 2 symbols"),
        ({"symbols": []}, "2 codes for 0 symbols"),
        ({"codes": ["0011", "0121"]}, "'0121' is no binary code. Write"),
        ({"codes": ["0011", "1.01E+62"]}, "format the column as text"),
        ({"codes": ["01", "0101"]}, "A and B follow the same code"),
        ({"bit_rate": None}, "needs a bit_rate"),
        ({"bit_rate": float("nan")}, "needs a bit_rate"),
        ({"bit_rate": "fast"}, "must be a number"),
        *(({"bit_rate": rate}, "no screen shows") for rate in (0, -60, 1 / 60, 60_000)),
    ],
    ids=str,
)
def test_a_trial_that_cannot_be_decoded_is_refused_as_a_row_and_as_a_marker(tmp_path, damage, cause):
    assert KINDS["cvep"].is_sound(MARKER) and not KINDS["cvep"].is_sound(MARKER | damage)
    text, _ = format_events(event_rows([(250, MARKER | damage)], RATE))
    (tmp_path / "events.tsv").write_text(text, encoding="utf-8")
    with pytest.raises(SessionError, match=f"line 2: .*{cause}"):
        read_events(tmp_path / "events.tsv")


@pytest.mark.parametrize("codes", ["01", [11, 101], ["", "01"], ["0 1", "10"], {"01": 1, "10": 2}], ids=str)
def test_a_marker_with_codes_of_another_form_is_unsound(codes):
    assert not KINDS["cvep"].is_sound(MARKER | {"codes": codes})


def test_other_runs_get_no_column_for_codes():
    header = format_events([flash(251)])[0].partition("\n")[0]
    assert header == "onset\tduration\tsample\ttrial_type\tselection\trepetition\tsymbols\ttarget"


def test_another_programs_word_or_column_for_its_triggers_is_no_code(tmp_path):
    rows = [
        {"onset": 1 + n / 2, "duration": 0.1, "trial_type": "stimulus", "type": "code", "trigger": 7}
        | {"codes": 1 + n % 2}
        for n in range(4)
    ]
    others_run(tmp_path / "word", [row | {"codes": None} for row in rows])
    assert load(find_runs(tmp_path / "word")[0]).stimuli == ()
    others_run(tmp_path / "type", [row | {"trial_type": "code", "codes": None} for row in rows])
    assert load(find_runs(tmp_path / "type")[0]).stimuli == ()
    others_run(tmp_path / "column", [row | {"type": None} for row in rows])
    table(tmp_path, "codes=1,target", "codes=2,nontarget", header="marker,trial_type")
    (run,) = find_runs(tmp_path / "column", markers=tmp_path / "markers.csv")
    assert [flash.attended for flash in load(run).stimuli] == [True, False] * 2


def test_lines_of_one_code_each_make_a_layout(tmp_path):
    lines = "1,code,2,0011,59.94,", "2,code,2,0101,,yes", "3,code,2,0001,,", "rest,code,2,,,none"
    rows = meant(table(tmp_path, *lines), "2", "rest", "1")
    assert [row["target"] for row in rows] == ["yes", "none", "1"]
    assert {(row["symbols"], row["codes"], row["bit_rate"]) for row in rows} == {
        (("1", "yes", "3"), ("0011", "0101", "0001"), 59.94)
    }


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [
        ("1011,60", "101,60", "line 3: the code has 3 bits .* leading zeros"),
        ("1.01E+62,60", "1.1E+62,60", "line 2: '1.01E.62' is no binary code. A spreadsheet"),
        (f"{LONG[0][:15]:0<63},60", f"{LONG[0][2:17]:0<63},60", "every code is 0 after its 15th bit"),
        ("0011,", "0101,", "needs a bit_rate"),
        (",60", ",60", "needs the column codes"),
        ("0011,60,A", "0011,60,B", "A and B follow the same code"),
    ],
    ids=["zeros lost", "exponent", "rounded", "no rate", "no codes", "twice"],
)
def test_a_spoilt_table_is_refused(tmp_path, first, second, cause):
    with pytest.raises(SessionError, match=cause):
        table(tmp_path, f"1,code,2,{first}", f"2,code,2,{second}")


def test_a_marker_may_be_the_code_itself(tmp_path):
    events = [{"onset": 1 + 3 * n, "duration": 2, "trial_type": "stimulus", "value": LONG[n]} for n in (1, 0)]
    others_run(tmp_path / "set", events)
    table(tmp_path, *(f"{code},code,,{code},60,{key}" for code, key in zip(LONG, "AB", strict=True)))
    metadata = evospell.read_epochs(tmp_path / "set", "01", markers=tmp_path / "markers.csv").metadata
    assert metadata[["target", "value"]].values.tolist() == [["A", LONG[0]], ["B", LONG[1]]]
