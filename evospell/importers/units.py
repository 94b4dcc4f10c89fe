"""Brings a file's samples to µV, or says why it cannot."""

import numpy as np

from evospell.importers.imported import Imported
from hardware.electrodes import VOLTAGE_TYPES
from hardware.units import microvolts_per
from sessions.errors import SessionError

_PLAUSIBLE = (0.05, 5000.0)  # µV by which scalp EEG strays within a second, with room for mains hum
_UNITS = "V, mV, uV, nV, or the microvolts in one unit"


def to_microvolts(run: Imported, unit: str | None) -> bool:
    """Scale the samples in place. False if they stay in a unit that nobody has named."""
    if unit and not microvolts_per(unit):
        raise SessionError(f"--unit is {unit!r}. Give {_UNITS}.")
    types, notes = run.types or [], run.notes
    eeg = np.isin(types, ["eeg"])
    voltage = np.isin(types, VOLTAGE_TYPES) | np.isin(run.channels or [], run.spare)
    scale = np.broadcast_to(np.array(microvolts_per(unit) if unit else run.scale, float), eeg.shape)
    known = not np.isnan(scale[eeg]).any()
    with np.errstate(over="ignore", invalid="ignore"):  # spoilt bytes may be any float
        run.data *= np.where(voltage, np.nan_to_num(scale, nan=1.0), 1.0).astype(np.float32)[:, None]
    run.data[np.isinf(run.data)] = np.nan
    size = _typical_size(run.data, eeg, run.rate)
    plausible = size is None or _PLAUSIBLE[0] <= size <= _PLAUSIBLE[1]
    if not known and not plausible:
        raise SessionError(
            f"The file states no unit, and its samples vary by about {size:.3g}, which is not EEG in µV. "
            f"Add --unit with {_UNITS}."
        )
    if not known:
        notes.append(
            "The file states no unit. Its numbers are stored unscaled and flagged: they can be decoded, "
            f"but are not known to be µV. If you know the unit, import it again with --unit ({_UNITS})."
        )
    elif not plausible:
        notes.append(
            f"The samples vary by about {size:.3g} µV, which is implausible for EEG. If the unit is wrong, "
            f"import the file again with --unit ({_UNITS})."
        )
    return known


def _typical_size(data: np.ndarray, eeg: np.ndarray, rate: float) -> float | None:
    """The median standard deviation within a second, which offsets, drift and dead channels leave alone."""
    second = max(round(rate), 2)
    starts = np.linspace(0, max(data.shape[1] - second, 0), 50).astype(int)
    with np.errstate(invalid="ignore"):
        sizes = np.array([data[eeg, start : start + second].std(axis=1, dtype=float) for start in starts])
    return float(np.median(sizes[sizes > 0])) if (sizes > 0).any() else None
