"""The Wadsworth Center's P300 files for BCI Competition II (set IIb) and III (set II)."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from evospell.importers.imported import Imported
from evospell.importers.matrix import flash_rows, rows_and_columns
from evospell.importers.options import ImportOptions
from sessions.errors import SessionError

# The files state none of these. They are the same in both competitions.
_RATE = 240.0
_MAINS = 60.0
_SYMBOLS = "ABCDEFGHIJKLMNOPQRSTUVWXYZ123456789_"
_MONTAGE = (
    "FC5 FC3 FC1 FCz FC2 FC4 FC6 C5 C3 C1 Cz C2 C4 C6 CP5 CP3 CP1 CPz CP2 CP4 CP6 Fp1 Fpz Fp2 AF7 AF3 AFz "
    "AF4 AF8 F7 F5 F3 F1 Fz F2 F4 F6 F8 FT7 FT8 T7 T8 T9 T10 TP7 TP8 P7 P5 P3 P1 Pz P2 P4 P6 P8 PO7 PO3 POz "
    "PO4 PO8 O1 Oz O2 Iz"
)
_STATES = ("StimulusCode", "StimulusType", "Flashing", "PhaseInSequence")
_SEAM = 240  # samples of gap between the characters of Competition III, which are not contiguous


def read_wadsworth(path: Path, options: ImportOptions) -> list[Imported]:
    try:
        content = loadmat(path)
    except NotImplementedError:
        raise SessionError(f"{path} is in MATLAB's 7.3 format. Save it again with save -v7.") from None
    if "StimulusCode" not in content or not content.keys() & {"signal", "Signal"}:
        raise SessionError(
            f"{path} lacks Signal or StimulusCode, so it is no P300 file of BCI Competition II or III. "
            "Export other MATLAB data as EEGLAB .set, EDF or BrainVision."
        )
    data, states = _join_characters(content) if "Signal" in content else _continuous(content)
    rows, columns = rows_and_columns(_SYMBOLS, 6)
    text = "".join(map(str, np.ravel(content.get("TargetChar", []))))
    montage = _MONTAGE.split()
    run = Imported(
        format=f"BCI Competition {'III' if 'Signal' in content else 'II'}",
        data=data,
        rate=_RATE,
        scale=None,
        channels=montage if len(data) == len(montage) else None,
        events=flash_rows(states, columns + rows, _RATE, text),
        mains=_MAINS,
    )
    return [run]


def _continuous(content: dict[str, Any]) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    states = {name: content[name].ravel() for name in _STATES if name in content}
    return content["signal"].T.astype(np.float32), states


def _join_characters(content: dict[str, Any]) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """From (characters, samples, channels) to one run in which each character is a selection."""
    characters, samples, channels = content["Signal"].shape
    data = np.full((channels, characters, samples + _SEAM), np.nan, np.float32)
    data[:, :, :samples] = content["Signal"].transpose(2, 0, 1)
    epochs = {name: content[name] for name in _STATES if name in content}
    epochs["PhaseInSequence"] = np.full((characters, samples), 2)
    states = {name: np.pad(values, ((0, 0), (0, _SEAM))).ravel()[:-_SEAM] for name, values in epochs.items()}
    return data.reshape(channels, -1)[:, :-_SEAM], states
