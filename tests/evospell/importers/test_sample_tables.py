from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from evospell.importers.time_columns import shown_rate
from sessions.bids.loading import load
from sessions.errors import SessionError
from tests.evospell.importers.files import notes
from tests.sessions.others import NAMES, class_table, found, speller, write_lines

RUN = speller("BA", rate=256)
LOST = range(2000, 2120)
KEPT = np.delete(np.arange(RUN.eeg.shape[1]), LOST)
CODES = RUN.line(width=1).astype(int)
CHANNELS = ",".join(NAMES)


def eeg(n):
    return ",".join(f"{value:.3f}" for value in RUN.eeg[:, n])


def date(n):
    return (datetime(2024, 1, 31, 23, 59, 55) + timedelta(seconds=n / 256)).isoformat(" ", "milliseconds")


LAYOUTS = {
    "muse-lsl": (
        f"timestamps,{CHANNELS},Right AUX,Marker0",
        lambda n: f"{1.6e9 + n / 256:.3f},{eeg(n)},{n * 7 % 13},{CODES[n]}",
    ),
    "pandas": (f",time,{CHANNELS},stim", lambda n: f"{n},{n / 256},{eeg(n)},{CODES[n] or ''}"),
    "milliseconds": (f"{CHANNELS},Time (ms),Trigger", lambda n: f"{eeg(n)},{n / 0.256:.2f},{CODES[n]}"),
    "milliseconds, unsaid": (f"t,{CHANNELS},event", lambda n: f"{n / 0.256:.0f},{eeg(n)},{CODES[n]}"),
    "over midnight": (f"TimeStamp,{CHANNELS},marker", lambda n: f"{date(n)},{eeg(n)},{CODES[n]}"),
    "a script's columns": (
        f"time,{CHANNELS},trial,label,power",
        lambda n: f"{n / 256},{eeg(n)},{n // 999},{CODES[n]},{n * 7 % 131}",
    ),
    "words among zeros": (
        f"time,{CHANNELS},marker",
        lambda n: f"{n / 256},{eeg(n)},{'start' if n == 9 else CODES[n]}",
    ),
    "few cells filled": (f"time,{CHANNELS},code", lambda n: f"{n / 256},{eeg(n)},{CODES[n] or ''}"),
    "an event before the first sample": (
        f"TimeStamp,{CHANNELS},Elements\n{date(0)},,,,,/muse/event/connected",
        lambda n: f"{date(n)},{eeg(n)},{CODES[n] or ''}",
    ),
    "Emotiv": (
        "title:x, sampling rate:eeg_256;mot_64\nTimestamp,EEG.Counter,"
        + ",".join(f"EEG.{name}" for name in NAMES)
        + ",MarkerValueInt,POW.Fz.Theta",
        lambda n: f"{1.6e9 + n / 256:.6f},{n % 256},{eeg(n)},{CODES[n] or ''},{'' if n % 32 else 1.5}",
    ),
}
SAVED = {
    "plain": lambda text: text,
    "German Excel": lambda text: text.replace(",", ";").replace(".", ","),
    "quoted": lambda text: '"' + text.replace(",", '","').replace("\n", '"\n"') + '"',
    "tabs": lambda text: text.replace(",", "\t"),
}


@pytest.mark.parametrize(
    ("layout", "saved"),
    [*((layout, "plain") for layout in LAYOUTS), *(("pandas", way) for way in list(SAVED)[1:])],
)
def test_a_table_imports_as_it_is(tmp_path, imported, layout, saved):
    header, line = LAYOUTS[layout]
    path = write_lines(tmp_path / "a.csv", SAVED[saved]("\n".join([header, *map(line, KEPT)])))
    recording = load(imported(path, markers=class_table(tmp_path))[0])
    assert (recording.signal.channels, recording.signal.rate) == (tuple(NAMES), 256)
    assert found(recording) == RUN.expected
    assert np.flatnonzero(np.isnan(recording.data[0])).tolist() == list(LOST)
    np.testing.assert_allclose(recording.data[:, KEPT], RUN.eeg[:, KEPT], atol=0.001)


def test_words_on_lines_of_their_own_units_and_what_is_left_out(tmp_path, imported):
    labels = {flash.sample: flash.label for flash in RUN.flashes}
    lines = ["time," + ",".join(f"{name} [mV]" for name in NAMES) + ",what,who"]
    for n in range(RUN.eeg.shape[1]):
        lines += [f"{n / 256},,,,,{labels[n]},"] if n in labels else []
        lines.append(f"{n / 256},{','.join(map(str, RUN.eeg[:, n] / 1000))},,")
    (run,) = imported(write_lines(tmp_path / "a.csv", *lines))
    np.testing.assert_allclose(load(run).data, RUN.eeg, rtol=1e-5)
    assert found(load(run)) == RUN.expected and notes(run) == "Columns left out: who."


def test_openvibes_events_have_dates_of_their_own(tmp_path, imported):
    events = {
        f.sample - 3: f"32779:{1 + f.hit},{(f.sample - 3) / 256}:{f.sample / 256},0:0" for f in RUN.flashes
    }
    rows = [f"{n / 256:.5f},{n // 32},{eeg(n)},{events.get(n, ',,')}" for n in range(RUN.eeg.shape[1])]
    header = f"Time:256Hz,Epoch,{CHANNELS},Event Id,Event Date,Event Duration"
    recording = load(
        imported(write_lines(tmp_path / "a.csv", header, *rows), markers=class_table(tmp_path))[0]
    )
    assert found(recording) == RUN.expected and recording.signal.channels == tuple(NAMES)
    overlapping = [
        f"{n / 256:.5f},{epoch},{eeg(n)},,,"
        for epoch in range(125)
        for n in range(16 * epoch, 16 * epoch + 32)
    ]
    with pytest.raises(SessionError, match="overlapping epochs"):
        imported(write_lines(tmp_path / "a.csv", header, *overlapping))


@pytest.mark.parametrize(
    "header", [[CHANNELS], [f"time,{CHANNELS}"], []], ids=["names", "a count", "nothing"]
)
def test_without_times_the_rate_is_asked_for(tmp_path, imported, header):
    counted = "time" in "".join(header)
    path = write_lines(tmp_path / "a.txt", *header, *(f"{n}," * counted + eeg(n) for n in range(1000)))
    with pytest.raises(SessionError, match="--rate"):
        imported(path)
    recording = load(imported(path, rate=200)[0])
    assert (recording.data.shape, recording.signal.rate) == ((4, 1000), 200)


def test_a_wrong_rate_and_joined_files_are_named(tmp_path, imported):
    rows = [f"{n % 3000 / 256},{eeg(n)}" for n in range(4000)]
    (run,) = imported(write_lines(tmp_path / "a.csv", f"time,{CHANNELS}", *rows), rate=200)
    assert "its times show 256.0 Hz" in notes(run) and "cut at 15.00 s" in notes(run)


@given(
    rate=st.sampled_from([125, 128, 250, 256, 500, 512, 600, 1000, 1024]),
    packet=st.sampled_from([1, 12]),
    decimals=st.sampled_from([3, 6]),
    lost=st.integers(0, 3000),
)
def test_the_rate_is_found_through_rounding_packets_and_a_loss(rate, packet, decimals, lost):
    numbers = np.r_[0 : 11 * rate, 11 * rate + lost : 30 * rate + lost]
    assert shown_rate(np.round(1.7e9 + numbers // packet * packet / rate, decimals)) == (rate, True)


def test_frequent_losses_do_not_lower_the_rate():
    numbers = np.arange(20000)
    assert shown_rate(numbers[numbers % 500 >= 12] / 256) == (256, True)
