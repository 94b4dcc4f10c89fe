"""Names and types a file's channels, by the rule that amplifiers go by and then by what they hold."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from evospell.importers.imported import Imported
from evospell.importers.options import ImportOptions
from evospell.importers.timing import counter_period
from hardware.electrodes import Input, channel_types, is_scalp_position
from hardware.montage import Montage, Wiring
from sessions.bids.markers.triggers import holds_codes, stretches
from sessions.errors import SessionError

_HELD_SAMPLES = 8  # the usual length of a step in a signal that is no voltage


def inputs_of(run: Imported) -> list[Input]:
    count = len(run.data)
    described = zip(run.names, run.types or [""] * count, run.units or [""] * count, strict=True)
    return [Input(row, *fields) for row, fields in enumerate(described)]


def settle_channels(run: Imported, options: ImportOptions) -> Imported:
    """The run with the channels to store, their final names and types, and gaps in place of filler."""
    count, own = len(run.data), run.channels or run.names
    inputs, extras = (
        [e for e in inputs_of(run) if (e.row in run.extras) is extra] for extra in (False, True)
    )
    wiring = Wiring(_given_names(inputs, options), options.eeg, options.aux, key="--{}")
    montage = Montage(inputs, wiring, extras)
    filler, kept = montage.filler(run.data), montage.rows
    settled = replace(
        run,
        data=run.data if kept == list(range(count)) else run.data[kept],
        scale=run.scale[kept] if isinstance(run.scale, np.ndarray) else run.scale,
        channels=list(montage.names),
        types=list(montage.types),
        units=None,
        extras=frozenset(),
        spare=montage.spare,
        bad_channels={
            name: run.bad_channels[own[row]]
            for row, name in zip(kept, montage.names, strict=True)
            if own[row] in run.bad_channels
        },
        notes=list(run.notes),
    )
    notes = settled.notes
    if not options.channels and own[0] == "EEG1":
        notes.append("The file names no electrodes, so they are numbered. --channels Fz,Cz,… names them.")
    if others := [name for name, kind in zip(montage.names, montage.types, strict=True) if kind != "eeg"]:
        notes.append(f"Stored, but not as EEG: {', '.join(others)}. --eeg makes any of them an electrode.")
    unused = [entry.name for entry in extras if entry.row not in kept]
    read = {marker.source for marker in run.markers}
    if lines := [name for name in unused if name in read]:
        notes.append(f"Read for markers, and not stored: {', '.join(lines)}. --aux stores any of them.")
    settled.leave_out("Signals", [name for name in unused if name not in read], "--aux stores any of them.")
    settled.leave_out("Channels", [entry.name for entry in inputs if entry.row not in kept])
    if filler is not None and filler.any():
        settled.data[:, filler] = np.nan
        notes.append(
            f"The file marks {filler.mean():.1%} of its samples as made up. They are stored as gaps."
        )
    demote(settled, _no_voltages(settled), options)
    return settled


def demote(run: Imported, reasons: Mapping[str, str], options: ImportOptions) -> None:
    """Store these channels as no EEG, unless the user insists on one, or none would be left."""
    assert run.types
    insisted = {name.casefold() for name in options.eeg}
    rows = [row for row, name in enumerate(run.names) if name in reasons and name.casefold() not in insisted]
    if len(rows) == run.types.count("eeg"):
        rows = []
    for row, name in enumerate(run.names):
        if row in rows:
            run.types[row] = "misc"
            run.spare = (*run.spare, name)
            run.notes.append(f"{name} is stored, but not as EEG: {reasons[name]}.")
        elif name in reasons:
            run.notes.append(f"{name} is stored as EEG, though {reasons[name]}.")


def _no_voltages(run: Imported) -> dict[str, str]:
    """An electrode that flips between its rails looks like a trigger line, so a 10-5 name is believed."""
    found = {}
    for name, kind, values in zip(run.names, run.types or (), run.data, strict=True):
        if kind != "eeg" or is_scalp_position(name):
            continue
        lengths = stretches(values[np.isfinite(values)])[1]
        if counter_period(values[np.isfinite(values)]):
            found[name] = "it counts the samples"
        elif holds_codes(values, run.rate):
            found[name] = "it holds codes, as a trigger line does"
        elif len(lengths) > 2 and np.median(lengths) >= _HELD_SAMPLES:
            found[name] = "it moves in steps, as no electrode does"
    return found


def _given_names(inputs: list[Input], options: ImportOptions) -> list[str | None]:
    """``--channels`` is for the electrodes, for the channels that the file calls EEG, or for all."""
    if not options.channels:
        return []
    electrodes = [kind == "eeg" for kind in channel_types(inputs)]
    called_eeg = [entry.type.casefold() in ("", "eeg", "exg") for entry in inputs]
    for meant in (electrodes, called_eeg, [True] * len(inputs)):
        if sum(meant) == len(options.channels):
            given = iter(options.channels)
            return [next(given) if named else None for named in meant]
    in_all = f", and {len(inputs)} in all" if not all(electrodes) else ""
    raise SessionError(
        f"--channels has {len(options.channels)} names, and the file has {sum(electrodes)} EEG "
        f"channels{in_all}. Name each, in order, with commas between, and '-' for one to leave out."
    )
