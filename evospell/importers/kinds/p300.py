"""MOABB's P300 datasets label each flash Target or NonTarget."""

from typing import Any

from evospell.importers.imported import Imported
from evospell.importers.kinds import MoabbKind
from sessions.bids.markers.marker import Marker


class MoabbFlashes(MoabbKind):
    named = "a P300"

    def add_stimuli(self, run: Imported, raw: Any) -> None:
        shift = int(self._dataset.interval[0] * run.rate)  # MOABB moves each to the start of its epoch
        run.markers = [
            Marker.sent(at - shift, label, "annotations") for at, _, label in self._annotations(raw)
        ]


KIND = MoabbFlashes
