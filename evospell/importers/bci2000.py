"""BCI2000 ``.dat`` files. MNE's reader drops their gains, channel names, labels and speller matrix."""

import re
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from urllib.parse import unquote

import numpy as np
from scipy.ndimage import median_filter

from decoder.recording import BACKSPACE, SPACE
from evospell.importers import timing
from evospell.importers.bci2000_file import Parameters, damaged_header, read_dat
from evospell.importers.imported import Imported
from evospell.importers.matrix import flash_rows, rows_and_columns
from evospell.importers.options import ImportOptions
from hardware.units import microvolts_per
from sessions.bids.markers.marker import Marker
from sessions.bids.markers.triggers import pulses, stretches

_STATES = ("StimulusCode", "StimulusType", "PhaseInSequence", "Flashing", "SourceTime")
_CLOCK_PERIOD = 65536  # ms, after which SourceTime starts again
_CLOCK_SLACK = 500  # ms by which a block may come earlier than the one before
_LARGEST_FACTOR = 1e15  # of a gain or an offset
_COPY_MODE = "2"


def read_bci2000(path: Path, options: ImportOptions) -> list[Imported]:
    file = read_dat(path)
    parameters, states = file.parameters, file.states
    run = _signal(path, file.signal, parameters)
    if file.cut:
        run.notes.append("The file ends within a sample, so it was cut short or is damaged. Check the copy.")
    _add_events(run, states, parameters, options)
    changing = [name for name, values in states.items() if name not in _STATES and np.ptp(values)]
    run.leave_out("States", changing)
    if "SourceTime" in states:
        _open_gaps(run, states["SourceTime"])
    return [run]


def _open_gaps(run: Imported, source_time: np.ndarray) -> None:
    """Each block has the time at which it arrived. A source that replays a file keeps no real time."""
    starts, lengths = stretches(source_time)
    block = np.median(lengths)
    # A spoilt time would pass for a whole turn of the clock. It fills no block, or agrees with no neighbour.
    whole = lengths > 0.75 * block
    starts, late = starts[whole], (source_time[starts] - 1000 * (starts + lengths) / run.rate)[whole]
    agrees = np.abs(_steps(late)) < 0.4 * _CLOCK_SLACK
    sound = np.append(agrees, False) | np.append(False, agrees)
    if sound.sum() <= 2:
        return
    delays = median_filter(np.append(0, np.cumsum(_steps(late[sound]))), 3, mode="nearest")
    samples = np.arange(len(source_time))
    stamps = delays[np.maximum(np.searchsorted(starts[sound], samples, "right") - 1, 0)] / 1000
    stamps += samples / run.rate
    if not timing.rate_mismatch(stamps, run.rate):
        lost = timing.lost_samples(len(stamps), run.rate, stamps)
        # Whole blocks are lost or none, whatever the jitter of their arrival.
        run.open_gaps(np.where(lost > 0.75 * block, lost, 0))


def _steps(late: np.ndarray) -> np.ndarray:
    """By how many ms each block is later than the one before, on a clock that starts again."""
    return (np.diff(late) + _CLOCK_SLACK) % _CLOCK_PERIOD - _CLOCK_SLACK


def _signal(path: Path, samples: np.ndarray, parameters: Parameters) -> Imported:
    count = samples.shape[1]
    offsets, gains, names = (
        _list(path, parameters, name)[:count] for name in ("SourceChOffset", "SourceChGain", "ChannelNames")
    )
    try:
        number, unit = _quantity(_text(parameters, "SamplingRate"))
    except ValueError:
        raise damaged_header(path, "it gives no SamplingRate") from None
    data = samples.T.astype(np.float32)
    if len(offsets) == count and "auto" not in offsets:
        try:
            with np.errstate(invalid="ignore"):  # a spoilt float may be a signalling NaN
                data -= np.array([_quantity(offset)[0] for offset in offsets], np.float32)[:, None]
        except ValueError:
            raise damaged_header(path, "SourceChOffset holds something that is no offset") from None
    return Imported(
        format="BCI2000",
        data=data,
        rate=number * (1000 if unit == "kHz" else 1),
        scale=_gains(gains) if len(gains) == count else None,
        channels=names if len(names) == count else None,
        mains={"1": 50.0, "2": 60.0}.get(_text(parameters, "NotchFilter")),
        acquired=_storage_time(_text(parameters, "StorageTime")),
    )


def _add_events(
    run: Imported, states: dict[str, np.ndarray], parameters: Parameters, options: ImportOptions
) -> None:
    if "StimulusCode" not in states:
        return
    codes = states["StimulusCode"]
    speller = "NumMatrixColumns" in parameters
    if options.markers or not (speller or np.any(states.get("StimulusType"))):
        starts, attended = pulses(codes)[0], states.get("StimulusType", np.zeros(1))
        run.markers = [Marker.sent(start, str(codes[start]), "StimulusCode") for start in starts]
        if attended.any():
            labels = ("NonTarget", "Target")
            run.markers += [Marker.sent(at, labels[bool(attended[at])], "StimulusType") for at in starts]
        return
    groups = _groups(parameters)
    if not groups or codes.max() > len(groups):
        groups = []
        run.notes.append(
            "The header gives no single matrix whose rows and columns are the stimulus codes. The run can "
            "train, but spells nothing unless --markers says what each code lit."
        )
    copied = _text(parameters, "TextToSpell") if _text(parameters, "InterpretMode") == _COPY_MODE else ""
    run.events = flash_rows(states, groups, run.rate, [_symbol(letter) for letter in copied])


def _groups(parameters: Parameters) -> list[tuple[str, ...]]:
    """Rows, then columns, as P3Speller numbers them. Empty for several menus, or sizes that do not fit."""
    try:
        count, rest = _dimension(parameters["TargetDefinitions"])
        fields, rest = _dimension(rest)
        width = _size(parameters["NumMatrixColumns"])
        height = _size(parameters["NumMatrixRows"]) if "NumMatrixRows" in parameters else count // width
    except (LookupError, ValueError, ZeroDivisionError):
        return []
    if fields < 2 or not 0 < count * fields <= len(rest) or width < 1 or width * height != count:
        return []
    if any(token.startswith("{") for token in rest[: count * fields]):
        return []
    symbols: dict[str, None] = {}
    for cell in range(count):
        shown, entered = map(_unescape, rest[cell * fields : cell * fields + 2])
        symbol = _symbol(entered or shown)
        symbols[symbol if symbol and symbol not in symbols else f"{symbol}#{cell + 1}"] = None
    rows, columns = rows_and_columns(list(symbols), width)
    return rows + columns


def _size(tokens: list[str]) -> int:
    """A list with one number for each menu now, and one number in early versions."""
    return int(tokens[1] if tokens[0] == "1" else tokens[0])


def _symbol(entered: str) -> str:
    return BACKSPACE if entered == "<BS>" else SPACE.join(entered.split()) or SPACE * bool(entered)


def _dimension(tokens: list[str]) -> tuple[int, list[str]]:
    """A size is a number, or a list of labels in brackets. Returns it and the tokens after it."""
    if closer := {"{": "}", "[": "]"}.get(tokens[0]):
        return tokens.index(closer) - 1, tokens[tokens.index(closer) + 1 :]
    return int(tokens[0]), tokens[1:]


def _list(path: Path, parameters: Parameters, name: str) -> list[str]:
    try:
        count, rest = _dimension(parameters.get(name) or ["0"])
    except ValueError:
        count = -1
    if count < 0:
        raise damaged_header(path, f"{name} does not begin with its length")
    return [_unescape(token) for token in rest[:count]]


def _text(parameters: Parameters, name: str) -> str:
    return _unescape((parameters.get(name) or ["%"])[0])


def _unescape(token: str) -> str:
    if token in ("%", "%0", "%00"):
        return ""
    escaped = token.replace("%%", "%25")
    try:
        return unquote(escaped, errors="strict")
    except UnicodeDecodeError:
        return unquote(escaped, "latin-1")


def _quantity(text: str) -> tuple[float, str]:
    found = re.fullmatch(r"(.*[\d.])(.*)", text)
    if not found or not abs(float(found[1])) < _LARGEST_FACTOR:
        raise ValueError(text)
    return float(found[1]), found[2]


def _gains(gains: list[str]) -> np.ndarray | None:
    with suppress(ValueError):
        scales = [
            (number, microvolts_per(unit.replace("muV", "uV") or "uV"))
            for number, unit in map(_quantity, gains)
        ]
        known = [number * factor for number, factor in scales if factor]
        return np.array(known) if len(known) == len(gains) else None
    return None


def _storage_time(text: str) -> datetime | None:
    for layout in ("%Y-%m-%dT%H:%M:%S", "%a %b %d %H:%M:%S %Y"):
        with suppress(ValueError):
            return datetime.strptime(text.strip(), layout)
    return None
