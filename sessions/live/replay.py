"""A recorded run, and the markers that present it again."""

from itertools import groupby
from pathlib import Path
from typing import cast

from decoder.recording import Recording, Stimulus
from paradigms.markers import StimulusMarker
from sessions.bids.loading import load
from sessions.bids.reading import run_at
from sessions.errors import SessionError
from sessions.messages.markers import SelectionMarker, is_stimulus
from sessions.messages.presenter import Script


def load_replay(path: Path) -> Recording:
    """The run that ``path`` is a file of."""
    if run := run_at(path):
        return load(run)
    raise SessionError(f"{path} is no run of a BIDS dataset. Set 'replay' to a run's _eeg file.")


def script(recording: Recording) -> Script:
    from decoder.playback import candidate_symbols  # too heavy for the recorder, which needs only the samples

    rate, candidates = recording.signal.rate, candidate_symbols(recording)
    markers: Script = []
    for selection, group in groupby(recording.stimuli, key=lambda stimulus: stimulus.selection):
        stimuli = list(group)
        cue = SelectionMarker(
            kind="selection", selection=selection, symbols=candidates[selection], target=stimuli[0].target
        )
        markers.append((stimuli[0].sample / rate, cue))
        markers += [(stimulus.sample / rate, _marker(stimulus)) for stimulus in stimuli]
        markers.append((stimuli[-1].sample / rate, {"kind": "selection_end", "selection": selection}))
    return [*markers, (recording.data.shape[1] / rate, {"kind": "replay_end"})]


def _marker(stimulus: Stimulus) -> StimulusMarker:
    names = "selection", "symbols", "target", "duration", *stimulus.columns
    return cast(StimulusMarker, {"kind": stimulus.event, **{name: getattr(stimulus, name) for name in names}})


def symbols_in(markers: Script) -> tuple[str, ...]:
    """Each once, in the order in which they first appear."""
    groups = (
        marker["symbols"] for _, marker in markers if marker["kind"] == "selection" or is_stimulus(marker)
    )
    return tuple(dict.fromkeys(symbol for group in groups for symbol in group))
