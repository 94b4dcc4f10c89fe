import numpy as np
import pytest

from sessions.bids.loading import load
from sessions.errors import SessionError
from tests.evospell.importers.files import noise, notes, speller_states, targets

PARAMETERS = {
    "int SamplingRate": "0.1kHz 256Hz 1 %",
    "list ChannelNames": "2 Cz Pz",
    "floatlist SourceChOffset": "2 100 0 0 % %",
    "floatlist SourceChGain": "2 0.1muV 0.001mV 1 % %",
    "string SubjectName": "Jane Name % %",
    "int InterpretMode": "2 0 0 2",
    "string TextToSpell": "B%20",
    "intlist NumMatrixColumns": "1 3 6 1 %",
    "matrix TargetDefinitions": "6 { Display Enter } A A B B %C4 %C4 Space %20 Back <BS> %% %%",
}


def write_dat(path, labelled=True, **changes):
    """A 2×3 speller whose state vector does not start on a byte."""
    states = {name: values.ravel() for name, values in speller_states([(1, 4), (2, 3)], 5).items()}
    phase = np.where(np.arange(260) % 130 < 100, 2, 3)
    vector = states["StimulusCode"] << 5 | states["StimulusType"] * labelled << 2 | phase
    frames = np.zeros(260, [("signal", "<f4", 2), ("states", "<u2")])
    frames["signal"], frames["states"] = noise(2, 260).T, vector
    lines = [
        "[ State Vector Definition ] ",
        *("PhaseInSequence 2 0 0 0", "StimulusType 1 0 0 2", "StimulusCode 8 0 0 5"),
        "[ Parameter Definition ] ",
        *(
            f"Section {name}= {changes.get(name.split()[1], value)} // comment"
            for name, value in PARAMETERS.items()
        ),
    ]
    body = "\r\n".join(lines) + "\r\n\r\n"
    first = "BCI2000V= 1.1 HeaderLen= {:6} SourceCh= 2 StatevectorLen= 2 DataFormat= float32\r\n"
    path.write_bytes((first.format(len(first.format(0) + body)) + body).encode() + frames.tobytes())
    return path


@pytest.mark.parametrize("labelled", [True, False])
def test_matrix_text_and_gains_come_from_the_header(tmp_path, imported, labelled):
    (run,) = imported(write_dat(tmp_path / "Jane.dat", labelled))
    recording = load(run)
    assert [s.symbols for s in recording.stimuli[:3]] == [("A", "B", "Ä"), ("_", "<", "%"), ("A", "_")]
    assert targets(recording) == ["B", "_"]
    assert [s.attended for s in recording.stimuli[:5]] == [True, False, False, True, False]
    assert [(s.sample, s.duration, s.repetition) for s in recording.stimuli[4:6]] == [
        (40, 0.04, 1),
        (50, 0.04, 2),
    ]
    np.testing.assert_allclose(recording.data, (noise(2, 260) - [[100], [0]]) * [[0.1], [1]], rtol=1e-5)
    assert "Jane" not in str(run.sidecar())


def test_free_spelling_has_no_labels(tmp_path, imported):
    (run,) = imported(write_dat(tmp_path / "a.dat", labelled=False, InterpretMode="1"))
    assert {(s.target, s.attended) for s in load(run).stimuli} == {(None, None)}


def test_a_speller_with_menus_keeps_its_labels_and_claims_no_symbols(tmp_path, imported):
    menus = "2 1 { matrix 1 2 A A } { matrix 1 2 B B }"
    (run,) = imported(write_dat(tmp_path / "a.dat", TargetDefinitions=menus))
    assert {(s.symbols, s.attended) for s in load(run).stimuli} == {((), True), ((), False)}
    assert "spells nothing" in notes(run)


def test_a_file_cut_in_its_header_is_refused(tmp_path, imported):
    path = write_dat(tmp_path / "a.dat")
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(SessionError, match="before its first sample"):
        imported(path)


def test_the_real_sample_spells_t3of(real_data, imported):
    (run,) = imported(real_data / "files" / "eeg3_1.dat")
    recording = load(run)
    assert targets(recording) == list("T3OF")
    assert (len(recording.stimuli), sum(s.attended for s in recording.stimuli)) == (720, 120)
    assert (
        notes(run).startswith("States left out: StimulusBegin, SelectedTarget") and notes(run).count(".") == 1
    )
