import pytest

from sessions.bids.loading import load
from sessions.bids.writing import write_run
from sessions.errors import SessionError
from tests.sessions.bids.runs import flash, make_run

LAST_ROW = "1.208\t0.1\t302\tnontarget\t1\t1\tC D\tA\n"


def edited(root, ending, old, new, **changes):
    run = write_run(root, make_run(**changes))
    path = run.path.with_name(f"{run.name}_{ending}")
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")
    return run


@pytest.mark.parametrize(
    ("ending", "old", "new", "cause"),
    [
        ("events.tsv", " D\tA\n", "", "line 3 breaks off"),
        ("events.tsv", "1.208", "1e308", "line 3: onset is '1e308'"),
        ("eeg.vhdr", "Channels=3", "Channels=2", "lists 3 channels, and NumberOfChannels is 2"),
        ("eeg.vhdr", "Channels=3", "Channels=300000", "lists 3 of its 300000 channels"),
        ("eeg.vhdr", "Interval=4000.0", "Interval=1e999", "SamplingInterval is inf"),
        ("eeg.vhdr", "Cz,,1", "Cz,,1e39", "resolution"),
        pytest.param("eeg.json", "250.0", "9" * 5000, "thousands of digits", id="digits"),
    ],
)
def test_the_damage_is_named(tmp_path, ending, old, new, cause):
    with pytest.raises(SessionError, match=cause):
        load(edited(tmp_path, ending, old, new))


def test_a_flicker_at_no_frequency_is_refused(tmp_path):
    events = [flash(250, trial_type="flicker", frequencies=(8.0, 10.0))]
    with pytest.raises(SessionError, match="nothing flickers at 0 Hz"):
        load(edited(tmp_path, "events.tsv", "8 10", "8 0", events=events))


def test_a_run_that_mixes_kinds_of_stimulus_is_refused(tmp_path):
    trial = flash(500, selection=2, trial_type="flicker", frequencies=[8, 10], duration=1.0)
    run = write_run(tmp_path, make_run(events=[flash(250), flash(300), trial]))
    with pytest.raises(SessionError, match=r"flash \(first at 1 s\) and flicker \(first at 2 s\)"):
        load(run)


def test_a_row_that_is_there_twice_is_one_stimulus(tmp_path):
    run = edited(tmp_path, "events.tsv", LAST_ROW, LAST_ROW * 2)
    assert [stimulus.sample for stimulus in load(run).stimuli] == [251, 302]


def test_a_negative_duration_is_an_unknown_one(tmp_path):
    run = edited(tmp_path, "events.tsv", "1.208\t0.1", "1.208\t-1")
    assert [stimulus.duration for stimulus in load(run).stimuli] == [0.1, 0]


def test_a_rate_that_the_sidecar_contradicts_is_named(tmp_path):
    recording = load(edited(tmp_path, "eeg.vhdr", "Interval=4000.0", "Interval=2000.0"))
    assert "has 500 Hz, which is used, but _eeg.json states 250 Hz" in recording.notes[0]
