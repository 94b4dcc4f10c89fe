import numpy as np
import pytest

from hardware.boards import find_board
from sessions.bids.loading import load
from sessions.errors import SessionError
from tests.evospell.importers.files import noise, notes

KEPT = np.r_[0:400, 403:700]
EEG = noise(8, len(KEPT)).round(2)
NAMES = "Sample Index, " + "".join(f"EXG Channel {n}, " for n in range(8))
GENERATIONS = {
    "v6": (
        "%Number of channels = 8\n" + NAMES + "Timestamp, Marker Channel, Timestamp (Formatted)\n",
        "{s:.4f}, 0.0, 12:00:00.000",
    ),
    "v4": ("%Number of channels = 8\n%Last Column = Timestamp\n", "0.0, 0.0, 0.0, 12:00:00.000, {ms:.0f}"),
    "v2": ("%\n", "0.0, 0.0, 0.0"),
}


def openbci(generation):
    header, tail = GENERATIONS[generation]
    lines = [
        ", ".join(
            [
                str(n % 256),
                *(f"{value:.2f}" for value in sample),
                tail.format(s=1.6e9 + n / 250, ms=1.6e12 + 4 * n),
            ]
        )
        for n, sample in zip(KEPT, EEG.T, strict=True)
    ]
    return "%OpenBCI Raw EEG Data\n%Sample Rate = 250.0 Hz\n" + header + "\n".join(lines) + "\n"


@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace(".", ",").encode(),
        lambda text: (text + "188, 12.5, 3").encode(),
    ],
    ids=["plain", "utf-16", "decimal commas", "cut in mid-line"],
)
@pytest.mark.parametrize("generation", GENERATIONS)
def test_every_generation_of_the_openbci_gui(tmp_path, imported, generation, save):
    (tmp_path / "a.txt").write_bytes(save(openbci(generation)))
    recording = load(imported(tmp_path / "a.txt")[0])
    assert (recording.signal.rate, recording.data.shape) == (250, (8, 700))
    np.testing.assert_array_equal(recording.data[:, KEPT], EEG.astype(np.float32))


def write_brainflow(path, name, stamped=True):
    layout = find_board(name).layout
    table = np.zeros((layout["num_rows"], 3000))
    table[layout["eeg_channels"]] = noise(len(layout["eeg_channels"]), 3000)
    table[layout["timestamp_channel"]] = stamped * (1.7e9 + np.arange(3000) / layout["sampling_rate"])
    table[layout["marker_channel"], [500, 550]] = 7
    np.savetxt(path, table.T, "%.6f", "\t")
    return path


def test_a_brainflow_file_is_recognised_and_its_markers_mapped(tmp_path, imported):
    (tmp_path / "map.csv").write_text("Marker;Trial type\n07;target\n", encoding="utf-8")
    (run,) = imported(write_brainflow(tmp_path / "a.csv", "unicorn"), markers=tmp_path / "map.csv")
    recording = load(run)
    assert recording.signal.channels == find_board("unicorn").channels
    assert [s.sample for s in recording.stimuli] == [500, 550]


def test_a_board_that_cannot_be_told_is_asked_for(tmp_path, imported):
    path = write_brainflow(tmp_path / "a.csv", "cyton", stamped=False)
    with pytest.raises(SessionError, match=r"Add --board with one of: .*cyton"):
        imported(path)
    with pytest.raises(SessionError, match="24 columns"):
        imported(path, board="ganglion")
    assert "--channels" in notes(imported(path, board="cyton")[0])


def test_real_files(real_data, imported):
    old, new, cyton = (
        imported(real_data / "files" / name)[0]
        for name in ("openbci-gui-old.txt", "openbci-gui-v6.txt", "brainflow-cyton.csv")
    )
    assert load(old).data.shape == (8, 22490)
    assert load(old).data.tobytes() == load(new).data.tobytes()
    gaps = [row["duration"] for row in cyton.events()]
    assert (len(gaps), gaps[-1]) == (4, 1 / 250)
    assert max(gaps) == pytest.approx(31.6, abs=0.1)


@pytest.mark.parametrize("first", [[], [",".join(["0.0"] * 24)]], ids=["no names", "zeros"])
def test_early_version_5_keeps_a_loss_longer_than_its_counter(tmp_path, imported, first):
    kept = np.r_[0:400, 700:1000]
    lines = [
        f"{n % 256}, {', '.join(map(str, values))}, {'0, ' * 13}{1557936053329 + 4 * n}, 12:00:00.000"
        for n, values in zip(kept[: len(KEPT)], EEG.T, strict=True)
    ]
    header = ["%OpenBCI Raw EEG Data", "%Number of channels = 8", "%Sample Rate = 250 Hz"]
    (tmp_path / "a.txt").write_text("\n".join([*header, *first, *lines]), encoding="utf-8")
    (run,) = imported(tmp_path / "a.txt")
    np.testing.assert_array_equal(load(run).data[:, kept[: len(KEPT)]], EEG.astype(np.float32))
    assert "left out: column 10" in notes(run)
