"""The demo's study: a preset's own stimuli, with few selections and short pauses.

A preset has a demo if ``assets/demos`` has a file of its name, which gives its texts and its lengths.
"""

from importlib.resources import files
from pathlib import Path

import yaml

from sessions.errors import SessionError
from sessions.study.settings import Study


def demo_study(paradigm: str, subject_count: int, dataset: Path) -> Study:
    demos = {file.name.removesuffix(".yaml"): file for file in (files("assets") / "demos").iterdir()}
    name = paradigm.strip().lower()
    if name not in demos:
        raise SessionError(f"There is no demo of {paradigm!r}. Choose from: {', '.join(sorted(demos))}.")
    own = yaml.safe_load(demos[name].read_text(encoding="utf-8"))
    return Study.model_validate(
        {
            "dataset": dataset.absolute(),
            "seed": 1,
            "paradigm": {"preset": name, "pause": 1.2, "cue_lead": 1.0, **own.get("paradigm", {})},
            "screen": {"fullscreen": False, "size": (800, 600)},
            "source": [{"simulated": {"seed": seed}} for seed in range(subject_count)],
            "calibration": own["calibration"],
            "spelling": {"threshold": 0.98, **own["spelling"]},
            "about": {"name": "evospell demo: simulated EEG", "mains": 50, "reference": "simulated"},
        }
    )
