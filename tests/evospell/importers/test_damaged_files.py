import numpy as np
import pytest

from sessions.bids.loading import load
from sessions.errors import SessionError
from tests.evospell.importers.files import notes
from tests.fuzz import recordings
from tests.fuzz.recordings import EEG, LENGTH, ONSETS

DAT = recordings.bci2000()
HEADER, FRAME = DAT.index(b"\r\n\r\n") + 4, 10


@pytest.fixture
def read(tmp_path, imported):
    def run(content, **options):
        (tmp_path / "a.csv").write_bytes(content)
        return imported(tmp_path / "a.csv", **options)[0]

    return run


def changed(content, old, new):
    assert old in content
    return content.replace(old, new, 1)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b"// text", b"// my text", "does not end where HeaderLen says"),
        (b"// text", b"//", "does not end where HeaderLen says"),
        (b"// names", bytes(8), "no text"),
        (b"SourceCh= 3", b"SourceCh= 4000000000", "no possible SourceCh"),
        (b"DataFormat= int16", b"DataFormat= int17", "DataFormat"),
        (b"SamplingRate", b"SamplingRabe", "no SamplingRate"),
        (b"= 250Hz", b"= 9e9Hz", "no rate of EEG"),
        (b"ChannelNames= 3", b"ChannelNames= x", "ChannelNames does not begin with its length"),
        (b"Offset= 3 7", b"Offset= 3 x", "no offset"),
        (b"StimulusCode 8 0 2", b"StimulusCode 8 0 3", "StimulusCode lies outside"),
    ],
)
def test_a_damaged_bci2000_header_is_named(read, old, new, cause):
    with pytest.raises(SessionError, match=cause):
        read(changed(DAT, old, new))


def test_a_bci2000_matrix_whose_sizes_disagree_gives_no_symbols(read):
    run = read(changed(DAT, b"Columns= 1 2", b"Columns= 1 3"))
    assert {stimulus.symbols for stimulus in load(run).stimuli} == {()} and "spells nothing" in notes(run)


def test_a_bci2000_file_cut_short_is_told_from_one_that_lost_bytes(read):
    at = HEADER + 303 * FRAME + 3
    run = read(DAT[:at])
    np.testing.assert_allclose(load(run).data, EEG[:3, :303], atol=1e-4)
    assert "cut short" in notes(run)
    with pytest.raises(SessionError, match="lost or gained bytes"):
        read(DAT[:at] + DAT[at + 1 :])


@pytest.mark.parametrize("bit", [6, 8, 15])
def test_one_spoilt_source_time_opens_no_gap(read, bit):
    content = bytearray(DAT)
    content[HEADER + 303 * FRAME + 6 + bit // 8] ^= 1 << bit % 8
    np.testing.assert_allclose(load(read(bytes(content))).data, EEG[:3], atol=1e-4)


@pytest.mark.parametrize("name", ["openbci", "brainflow", "unix_table", "clock_table", "openvibe"])
def test_a_buffer_that_was_saved_twice_counts_once(read, name):
    lines = getattr(recordings, name)().splitlines(True)
    run = read(b"".join(lines[:100] + lines[60:]), board="cyton" if name == "brainflow" else None)
    data = load(run).data
    np.testing.assert_allclose(data, EEG[: len(data)], atol=1e-4)
    assert [row["sample"] for row in run.events()] == list(ONSETS) and "their times: 40." in notes(run)


def test_one_spoilt_count_opens_no_gap(read):
    data = load(read(changed(recordings.openbci(), b"\n53, ", b"\n0, "))).data
    np.testing.assert_allclose(data, EEG, atol=1e-4)


@pytest.mark.parametrize("limit", [b"1e39", b"inf "])
def test_an_impossible_range_in_an_edf_file_is_refused(tmp_path, imported, limit):
    (tmp_path / "a.edf").write_bytes(changed(recordings.edf(), b" 99  ", b" " + limit))
    with pytest.raises(SessionError, match="impossibly large"):
        imported(tmp_path / "a.edf")


@pytest.mark.parametrize("names", [b"Fz,Pz", b"Fz,,Cz,Pz"])
def test_names_that_may_stand_over_other_columns_are_refused(read, names):
    with pytest.raises(SessionError, match="has numbers but no name"):
        read(changed(recordings.unix_table(), b"Fz,Cz,Pz", names))


def test_a_number_that_no_sample_can_hold_is_a_missing_one(read):
    data = load(read(changed(recordings.unix_table(), b",%.2f," % EEG[0, 0], b",1e39,"))).data
    assert data.shape == (3, LENGTH) and np.argwhere(np.isnan(data)).tolist() == [[0, 0]]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [(b",1,0.1600,0", b",1,abc,0", "event at sample 41"), (b"250Hz", b"4000000000Hz", "no rate of EEG")],
)
def test_damage_to_an_openvibe_file_is_named(read, old, new, cause):
    with pytest.raises(SessionError, match=cause):
        read(changed(recordings.openvibe(), old, new))


def test_a_line_without_end_is_refused_for_what_it_is(read):
    with pytest.raises(SessionError, match="no table of samples"):
        read(b"x" * 200_000)


def test_a_spreadsheets_units_minus_signs_and_total_are_understood(read):
    table = changed(recordings.unix_table(), b"Marker0\n", b"Marker0\ns,mV,[mV],(mV),n/a\n")
    recording = load(read(table.replace(b"-", "\N{MINUS SIGN}".encode()) + b"Total,1.5,2.5,3.5,40\n"))
    assert recording.signal.channels == ("Fz", "Cz", "Pz")
    np.testing.assert_allclose(recording.data, 1000 * EEG[:3], rtol=1e-6)


@pytest.mark.parametrize("name", ["openbci", "unix_table"])
def test_text_among_the_samples_is_named(read, name):
    run = read(changed(getattr(recordings, name)(), b"%.2f," % EEG[1, 0], b"#DIV/0!,"))
    assert "stored as missing: 1, such as '#DIV/0!'" in notes(run)
