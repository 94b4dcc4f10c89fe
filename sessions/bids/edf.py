"""What MNE's reader of EDF and BDF loses: the times of records, and trigger codes as they were sent.

It joins the records of a paused recording, drops the annotations that then lie beyond the end, resamples
slower signals through their spectrum, and leaves a trigger signal unscaled.
"""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

SUFFIXES = (".edf", ".bdf")
_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)  # bytes of each field that describes a signal
# A time-stamped annotation list of EDF+: onset, perhaps duration, and texts
_LIST = re.compile(rb"([+-]\d+(?:\.\d*)?)(?:\x15(\d*\.?\d*))?\x14([^\0]*)")
_ROUNDING = 0.1  # seconds by which a record may be late in a file that calls itself continuous
_BIOSEMI_TRIGGER_BITS = 0xFFFF  # the higher ones of Status report the state of the amplifier


@dataclass(frozen=True)
class _SignalHeader:
    label: str
    physical: tuple[float, float]
    digital: tuple[float, float]
    bytes: slice  # within a record


class Edf:
    """Open it with MNE first, which refuses a damaged header."""

    def __init__(self, path: Path) -> None:
        with path.open("rb") as file:
            general = file.read(256)
            count = int(_text(general[252:256]))
            fields = [[_text(file.read(width)) for _ in range(count)] for width in _WIDTHS]
        self._size = 3 if general[0] == 0xFF else 2
        self._seconds = float(_text(general[244:252])) or 1.0
        self._paused = b"+D" in general[192:197]
        signals, end = [], 0
        for label, _, _, *limits, _, samples, _ in zip(*fields, strict=True):
            low, high, least, most = (float(limit.replace(",", ".") or 0) for limit in limits)
            start, end = end, end + self._size * int(samples)
            signals.append(_SignalHeader(label, (low, high), (least, most), slice(start, end)))
        self._texts = [signal for signal in signals if signal.label[1:] == "DF Annotations"]
        self._signals = [signal for signal in signals if signal not in self._texts]
        offset = 256 * (count + 1)
        shape = (path.stat().st_size - offset) // end, end
        self._records = np.memmap(path, np.uint8, "r", offset, shape)

    def codes(self, index: int, samples: int, *, status: bool) -> np.ndarray:
        """A signal in its own unit, each value held until the next. ``status`` is for a trigger signal."""
        signal = self._signals[index]
        parts = self._records[:, signal.bytes].reshape(-1, self._size).astype(np.int32)
        digits = parts @ (256 ** np.arange(self._size, dtype=np.int32))
        digits -= (digits >> (8 * self._size - 1)) << (8 * self._size)
        (low, high), (least, most) = signal.physical, signal.digital
        values = low + (digits - least) * (high - low) / (most - least) if most != least else digits
        if status and self._size == 3 and (signal.label == "Status" or high - low == most - least):
            values = digits & _BIOSEMI_TRIGGER_BITS
        else:
            values = _whole(values, digits if status else values, abs((high - low) / (most - least or 1)))
        return values[np.arange(samples) * len(values) // samples]

    def annotations(self) -> list[tuple[float, float, str]]:
        """Onset from the first sample, duration and text."""
        lists = [found for signal in self._texts for found in _LIST.findall(self._bytes(signal))]
        first = float(lists[0][0]) if lists and lists[0][2].startswith(b"\x14") else 0.0
        return [
            (float(onset) - first, float(duration or 0), _text(text))
            for onset, duration, texts in lists
            for text in texts.split(b"\x14")
            if text
        ]

    def lost_before(self, rate: float, samples: int) -> np.ndarray:
        """For each sample, how many were not recorded just before it."""
        lost = np.zeros(samples, np.int64)
        stamps = [
            _LIST.match(block.tobytes()) for s in self._texts[:1] for block in self._records[:, s.bytes]
        ]
        starts = np.array([float(stamp[1]) if stamp else np.nan for stamp in stamps])
        late = np.round((starts - starts[:1] - self._seconds * np.arange(len(starts))) * rate)
        steps = np.diff(np.fmax.accumulate(np.nan_to_num(late)), prepend=0)
        steps *= self._paused or steps > _ROUNDING * rate
        firsts = np.round(np.arange(len(starts)) * self._seconds * rate).astype(int)
        lost[firsts[firsts < samples]] = np.minimum(steps[firsts < samples], 2**40)
        return lost

    def _bytes(self, signal: _SignalHeader) -> bytes:
        return b"\0".join(block.tobytes() for block in self._records[:, signal.bytes])


def _whole(values: np.ndarray, otherwise: np.ndarray, step: float) -> np.ndarray:
    """The codes that were written, if the signal's steps are fine enough to have kept them apart."""
    whole = np.round(values)
    near = np.abs(values - whole).max() <= min(step, 0.5) + 1e-6
    return whole if near and len(np.unique(whole)) == len(np.unique(values)) else otherwise


def _text(field: bytes) -> str:
    field = field.partition(b"\0")[0].strip()
    try:
        return field.decode()
    except UnicodeDecodeError:
        return field.decode("latin-1")
