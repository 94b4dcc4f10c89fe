"""MOABB's c-VEP datasets have two trigger lines: each trial's class, and each bit of the attended code."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from evospell.importers.imported import Imported
from evospell.importers.kinds import MoabbKind
from sessions.bids.columns import Row
from sessions.bids.events import event_row
from sessions.bids.kinds.cvep import CODE, shortest_cycle
from sessions.errors import SessionError

_TRIALS, _FIRST_CLASS = "stim_trial", 200
_BITS, _DARK = "stim_epoch", 100
_ROUNDING = 1.5  # samples by which a bit may lie off the beat
_REMEDY = "Import its files themselves, with --markers."


@dataclass(frozen=True)
class _Trial:
    sample: int
    label: int
    bits: str
    times: np.ndarray  # of the bits, in samples from the first


class MoabbCodes(MoabbKind):
    """The layout is put together from the codes that were attended in a session."""

    named = "a c-VEP"

    def __init__(self, dataset: Any) -> None:
        super().__init__(dataset)
        self._layout: Row = {}
        if sorted(dataset.event_id.values()) != [_DARK, _DARK + 1]:
            raise SessionError(
                f"The events of this dataset ({', '.join(dataset.event_id)}) are not the two levels of a "
                "binary code, and evospell decodes no others. Choose another dataset."
            )

    def begin_session(self, raws: Sequence[Any]) -> None:
        trials = [(trial, raw.info["sfreq"]) for raw in raws for trial in _trials(raw)]
        codes: dict[int, str] = {}
        for trial, _ in trials:
            if codes.setdefault(trial.label, code := shortest_cycle(trial.bits)) != code:
                raise SessionError(f"MOABB gives several codes for its class {trial.label}. {_REMEDY}")
        if not 1 < len(codes) == len(set(codes.values())):
            raise SessionError(f"MOABB does not give each of several classes a code of its own. {_REMEDY}")
        labels = sorted(codes)
        self._layout = {
            "symbols": [str(label) for label in labels],
            "codes": [codes[label] for label in labels],
            "bit_rate": _bit_rate(trials),
        }

    def add_stimuli(self, run: Imported, raw: Any) -> None:
        run.events = [
            event_row(trial.sample, run.rate, trial_type=CODE, selection=number, **self._layout)
            | {"duration": len(trial.bits) / self._layout["bit_rate"], "target": str(trial.label)}
            for number, trial in enumerate(_trials(raw), 1)
        ]
        run.notes.append(
            f"MOABB gives only the codes that were attended, here {len(self._layout['codes'])}, so any other "
            "key is missing. A trial lasts as long as MOABB marks its bits."
        )


def _trials(raw: Any) -> list[_Trial]:
    if not {_TRIALS, _BITS} <= set(raw.ch_names):
        raise SessionError(f"MOABB gives no {_TRIALS} and {_BITS}, which hold the codes. {_REMEDY}")
    classes, levels = raw.get_data([_TRIALS, _BITS]).round().astype(int)
    onsets, changes = np.flatnonzero(classes), np.flatnonzero(levels)
    # Some datasets round the bits to a grid of frames, so that the first lies beside its trial's onset.
    early = np.median(np.diff(changes)) / 2 if len(changes) > 1 else 0
    trials = []
    for onset, own in zip(
        onsets, np.split(changes, np.searchsorted(changes, onsets - early))[1:], strict=True
    ):
        if len(own) < 2:
            raise SessionError(f"MOABB gives no code for the trial at sample {onset}. {_REMEDY}")
        bits = "".join(map(str, levels[own] - _DARK))
        trials.append(_Trial(int(onset), int(classes[onset]) - _FIRST_CLASS, bits, own - own[0]))
    return trials


def _bit_rate(trials: Sequence[tuple[_Trial, float]]) -> float:
    """From trials with their sampling rate. MOABB places the bits by a whole number of frames a second."""
    measured = float(np.mean([(len(trial.bits) - 1) * rate / trial.times[-1] for trial, rate in trials]))
    for bit_rate in (round(measured), measured):
        errors = (trial.times - np.arange(len(trial.bits)) * rate / bit_rate for trial, rate in trials)
        if bit_rate and all(np.abs(error).max() <= _ROUNDING for error in errors):
            return float(bit_rate)
    raise SessionError(f"The bits that MOABB gives do not come at one rate, so some are missing. {_REMEDY}")


KIND = MoabbCodes
