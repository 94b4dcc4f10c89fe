"""MOABB's SSVEP datasets label each trial with the attended frequency, or as rest."""

import re
from typing import Any

from decoder.recording import IDLE
from evospell.importers.imported import Imported
from evospell.importers.kinds import MoabbKind
from sessions.bids.columns import Row
from sessions.bids.events import event_row
from sessions.bids.kinds.ssvep import FLICKER
from sessions.bids.tables import parse_number
from sessions.errors import SessionError


class MoabbFlicker(MoabbKind):
    named = "an SSVEP"

    def __init__(self, dataset: Any) -> None:
        super().__init__(dataset)
        self._layout = _flicker_layout(dataset)

    def add_stimuli(self, run: Imported, raw: Any) -> None:
        run.events = [
            event_row(
                sample, run.rate, duration=duration, trial_type=FLICKER, selection=number, **self._layout
            )
            | {"target": IDLE if label == "rest" else label}
            for number, (sample, duration, label) in enumerate(self._annotations(raw), 1)
        ]


def _flicker_layout(dataset: Any) -> Row:
    """Classes are named by their frequency. A few datasets also describe them as in ``8.2hz_0.5pi``."""
    try:
        frequencies = {label: parse_number(label) for label in dataset.event_id if label != "rest"}
    except ValueError:
        raise SessionError(
            f"MOABB gives no frequencies for the classes of this dataset ({', '.join(dataset.event_id)}). "
            "Import its files themselves, with --markers."
        ) from None
    experiment = getattr(getattr(dataset, "METADATA", None), "experiment", None)
    described = re.findall(r"([\d.]+)hz_([\d.]+)pi", str(getattr(experiment, "class_labels", "")))
    phases = {float(frequency): float(phase) % 2 for frequency, phase in described}
    symbols = sorted(frequencies, key=frequencies.__getitem__)
    hertz = [frequencies[symbol] for symbol in symbols]
    known = phases.keys() >= set(hertz)
    return {"symbols": symbols, "frequencies": hertz, "phases": [phases[f] for f in hertz] if known else None}


KIND = MoabbFlicker
