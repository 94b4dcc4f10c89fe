"""Between the streams and the speller: EEG and events go in, and decisions come out."""

from collections.abc import Sequence

import numpy as np

from decoder.kinds import BY_EVENT
from decoder.language.keyboard import Keyboard
from decoder.recording import Stimulus
from decoder.speller import Belief, Decision, Score, Speller, Stop
from paradigms.markers import StimulusMarker
from sessions.live.streams import EegInlet, MessageOutlet
from sessions.messages.decisions import DecoderMessage
from sessions.messages.markers import AlignedMarker, is_stimulus


class ContinuousEeg:
    """One subject's EEG channels, unbroken from the first sample of the run."""

    def __init__(self, inlet: EegInlet, types: Sequence[str]) -> None:
        self.next = 0
        self._inlet = inlet
        self._rows = [row for row, kind in enumerate(types) if kind == "eeg"]

    def pull(self, wait: float = 0.0) -> list[np.ndarray]:
        chunks = []
        for first, data in self._inlet.pull(wait):
            if first + data.shape[1] <= self.next:
                continue
            if first > self.next:
                chunks.append(np.full((len(self._rows), first - self.next), np.nan, np.float32))
            chunks.append(data[self._rows, max(0, self.next - first) :])
            self.next = first + data.shape[1]
        return chunks


class LiveRun:
    """Passes one run's events to the speller, and publishes what it makes of them."""

    def __init__(
        self,
        speller: Speller,
        keyboard: Keyboard,
        rates: dict[int, float],
        outlet: MessageOutlet[DecoderMessage],
    ) -> None:
        """``rates`` is by subject index, for those subjects whose EEG the speller takes."""
        self.speller = speller
        self._keyboard, self._rates, self._outlet = keyboard, rates, outlet
        self._decided = 0

    def hear(self, event: AlignedMarker) -> None:
        marker = event.marker
        if marker["kind"] == "run_start":
            self._send_candidates(0)
        elif marker["kind"] == "selection":
            self.speller.open_selection(marker["selection"], marker["symbols"])
        elif marker["kind"] == "selection_end":
            self.speller.close_selection(marker["selection"])
        elif marker["kind"] == "interrupt" and marker["selection"] != self._decided:
            self.speller.cancel_selection(marker["selection"])
            self._send_candidates(marker["selection"])
        elif is_stimulus(marker):
            places = [(event.samples[subject_index], rate) for subject_index, rate in self._rates.items()]
            self.speller.push_stimulus([_stimulus(marker, sample, rate) for sample, rate in places])

    def publish(self) -> None:
        while results := self.speller.poll():
            for result in results:
                self._outlet.send(_message(result))
                if isinstance(result, Decision):
                    self._decided = result.selection
                    self._send_candidates(result.selection)

    def _send_candidates(self, after: int) -> None:
        self._outlet.send({"kind": "offer", "after": after, "offer": self._keyboard.candidates().to_json()})


def _stimulus(marker: StimulusMarker, sample: int, rate: float) -> Stimulus:
    """Without its target: the decoder is never told."""
    return BY_EVENT[marker["kind"]].of(marker, sample=sample, onset=sample / rate, target=None)


def _message(result: Score | Belief | Stop | Decision) -> DecoderMessage:
    if isinstance(result, Score):
        return {"kind": "score", "selection": result.selection, "onset": result.onset, "score": result.score}
    if isinstance(result, Belief):
        return {
            "kind": "belief",
            "selection": result.selection,
            "posterior": result.posterior,
            "flashes": result.flashes,
        }
    if isinstance(result, Stop):
        return {"kind": "stop", "selection": result.selection}
    return {
        "kind": "decision",
        "selection": result.selection,
        "symbol": result.symbol,
        "probability": result.probability,
        "seconds": result.seconds,
        "posterior": result.posterior,
        "people": result.subjects,
    }
