"""Loads a run of any BIDS dataset as a Recording."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np

from decoder.recording import Recording, Signal, Stimulus
from hardware.electrodes import stated_type
from paradigms.kinds import KINDS as PARADIGM_KINDS
from paradigms.screen.flashes import name_flash_pictures
from sessions.bids.columns import Row
from sessions.bids.downloads import require_content
from sessions.bids.events import COLUMNS, check_row
from sessions.bids.gaps import blank_lost_spans
from sessions.bids.kinds import KINDS
from sessions.bids.markers.meaning import interpret
from sessions.bids.reading import FORMAT_VERSION, RunFile
from sessions.bids.samples import Samples, read_channels
from sessions.bids.stimuli import candidates_of, implausibilities, require_one_kind, stimuli_of, with_samples
from sessions.bids.tables import parse_number
from sessions.errors import SessionError

_COMPANIONS = (".eeg", ".vmrk", ".fdt")
_RATE_ROUNDING = 0.005  # the share by which a sidecar may give the nominal rate for the true one


@dataclass(frozen=True)
class RunContent:
    """What the files of a run hold, with other programs' events given their meaning."""

    samples: Samples  # NaN where they were lost
    rows: list[Row]  # all of events.tsv
    stimuli: tuple[Stimulus, ...]
    mains: float | None
    ours: dict[str, Any]  # our entry of the sidecar
    live: bool  # whether we recorded it
    notes: list[str]


def read_run(run: RunFile, *, eeg_only: bool = True) -> RunContent:
    require_content(run.path, *map(run.path.with_suffix, _COMPANIONS))
    sidecar = run.sidecar()
    ours = _our_entry(run, sidecar)
    live = bool(ours) and "imported" not in ours
    samples = read_channels(run.path, run.channels(), eeg_only=eeg_only)
    rate, data = samples.rate, samples.data
    stated = _positive(sidecar.get("SamplingFrequency"))
    if stated and abs(stated / rate - 1) < 1e-5:  # a header holds the rate as a rounded interval
        rate = stated
    rows, notes = (with_samples(run.events(), rate), []) if live else _others_events(run, rate)
    blank_lost_spans(data, rows, rate)
    stimuli = tuple(dict.fromkeys(stimuli_of(rows)))  # a line that is there twice is one stimulus
    require_one_kind(stimuli, run.name)
    if stated and abs(stated / rate - 1) > _RATE_ROUNDING:
        notes.append(
            f"The data file has {rate:g} Hz, which is used, but _eeg.json states {stated:g} Hz. "
            "Mend the one that is wrong."
        )
    if not ours:
        _check_stimuli(run, stimuli, data.shape[1], rate)
        typed = zip(samples.channels, samples.types, strict=True)
        if odd := [name for name, kind in typed if kind == "eeg" and stated_type(name)]:
            notes.append(
                f"Used as EEG, as channels.tsv says, despite their names: {', '.join(odd)}. "
                "Change their type there, or give evaluate --channels."
            )
    mains = _positive(sidecar.get("PowerLineFrequency"))
    return RunContent(replace(samples, rate=rate), rows, stimuli, mains, ours, live, notes)


def load(run: RunFile) -> Recording:
    """The EEG channels in µV, with NaN where samples were lost, and the stimuli."""
    content = read_run(run)
    samples, stimuli, ours, notes = content.samples, content.stimuli, content.ours, content.notes
    if not content.live:  # there, the status is a check of a few seconds, and offline must repeat online
        notes += _blank_bad_channels(run, samples) + implausibilities(stimuli)
    signal = Signal(run.subject, tuple(samples.channels), samples.rate, content.mains)
    simulated, candidates = bool(ours.get("simulated")), candidates_of(content.rows)
    return Recording(
        run.name, signal, samples.data, stimuli, candidates, simulated, display_of(ours), (*notes,)
    )


def bad_channels(run: RunFile, channels: Sequence[str]) -> list[str]:
    """Those to which ``channels.tsv`` gives the status bad."""
    marked = {
        row.get("name", "").casefold() for row in run.channels() if row.get("status", "").lower() == "bad"
    }
    return [name for name in channels if name.casefold() in marked]


def display_of(ours: Mapping[str, Any]) -> dict[str, Any]:
    """From our entry of a sidecar: what the stimuli looked like, and the delay that was corrected for."""
    settings = ours.get("settings")
    paradigm = settings.get("paradigm") if isinstance(settings, dict) else None
    if not isinstance(paradigm, dict) or ours.get("step") == "replay":
        return {}
    kind = PARADIGM_KINDS.get(str(paradigm.get("kind")))
    looks = {key: paradigm[key] for key in kind.response_settings if key in paradigm} if kind else {}
    if kind and "flash_picture" in kind.response_settings:  # runs from before that setting showed none
        looks["flash_picture"] = name_flash_pictures(paradigm.get("flash_picture"))
    return looks | ({"delay": ours["delay"]} if isinstance(ours.get("delay"), int | float) else {})


def _our_entry(run: RunFile, sidecar: Mapping[str, Any]) -> dict[str, Any]:
    ours = sidecar.get("evospell") or {}
    if not isinstance(ours, dict) or not isinstance(ours.get("format_version", 0), int):
        raise SessionError(f'The "evospell" entry of {run.name}_eeg.json is damaged. Restore or remove it.')
    if ours.get("format_version", FORMAT_VERSION) > FORMAT_VERSION:
        raise SessionError(f"{run.name} was written by a newer evospell. Upgrade to read it.")
    return ours


def _others_events(run: RunFile, rate: float) -> tuple[list[Row], list[str]]:
    found = interpret(run.markers(rate), rate, run.table)
    for row in found.rows:
        check_row(row, f"In the events.tsv of {run.name}, the row at {row['onset']:g} s")
    return [dict.fromkeys(COLUMNS) | row for row in found.rows], found.notes


def _check_stimuli(run: RunFile, stimuli: Sequence[Stimulus], samples: int, rate: float) -> None:
    if 2 * sum(not 0 <= stimulus.sample <= samples for stimulus in stimuli) > len(stimuli):
        raise SessionError(
            f"Most stimuli of {run.name} lie outside its {samples / rate:.1f} s of EEG. Check that the "
            "data file is whole, and that the onsets in events.tsv are seconds from its first sample."
        )
    if stimuli:
        KINDS[stimuli[0].kind].check_durations(stimuli, run.name, samples / rate)
    stretches = Counter(selection for selection, _ in groupby(stimulus.selection for stimulus in stimuli))
    if again := [selection for selection, count in stretches.items() if count > 1]:
        raise SessionError(
            f"In the events.tsv of {run.name}, selection {again[0]} comes back after another. "
            "Count selections through the whole run, or remove the column."
        )


def _blank_bad_channels(run: RunFile, samples: Samples) -> list[str]:
    """Blanked and not dropped, so that a model which has such a channel rebuilds it from the others."""
    bad = bad_channels(run, samples.channels)
    if len(bad) == len(samples.channels):
        raise SessionError(f"The channels.tsv of {run.name} marks every EEG channel as bad. Use other runs.")
    samples.data[np.isin(samples.channels, bad)] = np.nan
    return [f"Not used, since channels.tsv gives the status bad: {', '.join(bad)}."] if bad else []


def _positive(value: Any) -> float | None:
    try:
        return max(parse_number(str(value)), 0) or None
    except ValueError:
        return None
