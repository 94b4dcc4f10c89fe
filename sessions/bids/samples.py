"""The channels of a run's data file, as its ``channels.tsv`` describes them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hardware.electrodes import Input, channel_types
from hardware.units import microvolts_per
from sessions.bids import brainvision, edf, gaps
from sessions.bids.mne_files import file_units, open_raw, scaled_samples, unit_names
from sessions.errors import SessionError

Channels = Sequence[dict[str, str]]  # the rows of channels.tsv


@dataclass(frozen=True)
class Samples:
    channels: list[str]
    types: list[str]  # as channels.tsv has them, in lower case
    voltages: list[bool]  # whether each is in µV; the others keep the file's values
    rate: float
    data: np.ndarray  # (channels, samples) float32


def read_channels(path: Path, described: Channels, *, eeg_only: bool = True) -> Samples:
    if path.suffix == ".vhdr" and (header := brainvision.read_header(path)):
        units = [""] * len(header.types)
        picks, names, types = _channels(path, described, header.channels, header.types, units, eeg_only)
        voltages = ["eeg" in (kind, header.types[pick]) for pick, kind in zip(picks, types, strict=True)]
        return Samples(names, types, voltages, header.rate, brainvision.read_samples(header, picks))
    raw = open_raw(path)
    own_types = raw.get_channel_types()
    picks, names, types = _channels(path, described, raw.ch_names, own_types, unit_names(raw), eeg_only)
    applied, stated = (sizes[picks] for sizes in file_units(raw))
    listed = {row.get("name"): microvolts_per(row.get("units", "")) for row in described}
    sizes = np.where(np.isnan(stated), np.array([listed.get(name) for name in names], float), stated)
    eeg = np.isin(types, "eeg")
    if np.isnan(sizes[eeg]).any():
        raise SessionError(
            f"{_name(path)} states no unit for its EEG. Give it in the units column of channels.tsv."
        )
    voltages = (eeg | (np.isfinite(sizes) & (np.take(own_types, picks) != "stim"))).tolist()
    rate, data = float(raw.info["sfreq"]), scaled_samples(raw, picks, np.where(voltages, sizes / applied, 1))
    if path.suffix.lower() in edf.SUFFIXES:  # onsets count the time for which a recorder was paused
        lost, shortened = gaps.bounded(edf.Edf(path).lost_before(rate, data.shape[1]), rate, len(data))
        if shortened:
            raise SessionError(f"{_name(path)} has a pause of hours. Add it to a dataset with `import`.")
        data = gaps.spread(data, gaps.sample_numbers(lost))
    return Samples(names, types, voltages, rate, data)


def _name(path: Path) -> str:
    return path.stem.removesuffix("_eeg")


def _channels(
    path: Path, rows: Channels, names: list[str], types: list[str], units: list[str], eeg_only: bool
) -> tuple[list[int], list[str], list[str]]:
    """Positions in the data file, names and types. ``channels.tsv`` overrules that file, as in MNE-BIDS."""
    types = channel_types(
        [Input(row, *fields) for row, fields in enumerate(zip(names, types, units, strict=True))]
    )
    by_name = {row.get("name", "").casefold(): row for row in rows}
    if len(rows) != len(names) or all(name.casefold() in by_name for name in names):
        rows = [{**by_name.get(name.casefold(), {}), "name": name} for name in names]
    names = [row.get("name", name) for row, name in zip(rows, names, strict=True)]
    types = [row.get("type", kind).lower() for row, kind in zip(rows, types, strict=True)]
    if "eeg" not in types:
        raise SessionError(
            f"{_name(path)} has no EEG channel. Set the type of each to EEG in its channels.tsv."
        )
    picks = [index for index, kind in enumerate(types) if kind == "eeg" or not eeg_only]
    return picks, [names[pick] for pick in picks], [types[pick] for pick in picks]
