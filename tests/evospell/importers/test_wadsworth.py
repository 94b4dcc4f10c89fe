import numpy as np
import pytest
from scipy.io import savemat

from sessions.bids.loading import load
from sessions.errors import SessionError
from tests.evospell.importers.files import noise, notes, speller_states, targets


@pytest.mark.parametrize(
    ("kept", "expected"), [("StimulusType", ["C", "_"]), ("TargetChar", ["C", "_"]), ("", [None] * 2)]
)
def test_competition_iii_is_joined_with_a_gap_between_characters(tmp_path, imported, kept, expected):
    signal = noise(64, 540).T.reshape(2, 270, 64).astype(np.float32)
    content = {"Signal": signal, "TargetChar": "C_", **speller_states([(3, 7), (6, 12)], 12)}
    savemat(
        tmp_path / "a.mat",
        {name: content[name] for name in ("Signal", "Flashing", "StimulusCode", kept) if name},
    )

    (run,) = imported(tmp_path / "a.mat")
    recording = load(run)
    assert targets(recording) == expected
    assert recording.stimuli[0].symbols == tuple("AGMSY5")
    second = recording.stimuli[24].sample
    np.testing.assert_array_equal(recording.data[:, second:], signal[1].T)
    assert np.isnan(recording.data[:, 270:second]).all()
    assert "states no unit" in notes(run)
    assert "arbitrary" in run.channels()[0]["description"]


def test_other_matlab_files_are_refused(tmp_path, imported):
    savemat(tmp_path / "a.mat", {"eeg": noise(2, 9)})
    with pytest.raises(SessionError, match="no P300 file"):
        imported(tmp_path / "a.mat")
