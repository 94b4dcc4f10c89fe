"""The demo's study: each preset's own stimuli, with few selections and short pauses."""

from pathlib import Path
from typing import Any

from sessions.errors import SessionError
from sessions.study.settings import Study

_SHORTENED: dict[str, dict[str, Any]] = {
    "rowcol": {"cues": "WAVE", "rounds": 5, "text": "HI", "paradigm": {"repetitions": 8}},
    "single": {"cues": "WAVE", "rounds": 6, "text": "HI", "paradigm": {"repetitions": 6}},
    "rsvp": {"cues": "WAVE", "rounds": 4, "text": "HI", "paradigm": {"repetitions": 4}},
    "ssvep": {"cues": "123421433412", "rounds": None, "text": "HELLO", "paradigm": {}},
}


def demo_study(paradigm: str, participants: int, dataset: Path) -> Study:
    name = paradigm.strip().lower()
    if name not in _SHORTENED:
        raise SessionError(f"There is no demo of {paradigm!r}. Choose from: {', '.join(_SHORTENED)}.")
    short = _SHORTENED[name]
    return Study.model_validate(
        {
            "dataset": dataset.absolute(),
            "seed": 1,
            "paradigm": {"preset": name, "pause": 1.2, "cue_lead": 1.0, **short["paradigm"]},
            "screen": {"fullscreen": False, "size": (800, 600)},
            "source": [{"simulated": {"seed": subject_index}} for subject_index in range(participants)],
            "calibration": {"text": short["cues"], "repetitions": short["rounds"]},
            "spelling": {"text": short["text"], "correct_errors": name == "ssvep", "threshold": 0.98},
            "about": {"name": "evospell demo: simulated EEG", "mains": 50, "reference": "simulated"},
        }
    )
