"""A recorded run, and the markers that present it again."""

from itertools import groupby
from pathlib import Path

from decoder.recording import Recording, Stimulus
from sessions.bids.loading import load
from sessions.bids.reading import run_at
from sessions.errors import SessionError
from sessions.live.streams import Message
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
        cue = {"selection": selection, "symbols": candidates[selection], "target": stimuli[0].target}
        markers.append((stimuli[0].sample / rate, {"kind": "selection", **cue}))
        markers += [(stimulus.sample / rate, _marker(stimulus)) for stimulus in stimuli]
        markers.append((stimuli[-1].sample / rate, {"kind": "selection_end", "selection": selection}))
    return [*markers, (recording.data.shape[1] / rate, {"kind": "replay_end"})]


def _marker(stimulus: Stimulus) -> Message:
    own = ("frequencies", "phases") if stimulus.frequencies else ("repetition",)
    fields = {name: getattr(stimulus, name) for name in ("selection", "symbols", "target", "duration", *own)}
    return {"kind": "flicker" if stimulus.frequencies else "flash", **fields}
