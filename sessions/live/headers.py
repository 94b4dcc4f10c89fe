"""What a journal must know from its start, so that it can become a whole BIDS run without us."""

import platform
from dataclasses import asdict
from typing import Any

from hardware.quality_report import Quality
from sessions.bids.labels import clean_label
from sessions.bids.participants import clean_participant
from sessions.bids.privacy import publishable
from sessions.live.controller import SessionController
from sessions.logs import versions
from sessions.study.plan import Block
from sessions.study.resuming import BlockPlan, Subjects
from sessions.study.settings import Study
from sessions.study.speller import SpellerSetup

_SOFTWARE = ("evospell", "psychopy-lib", "brainflow", "pylsl", "numpy", "scipy", "scikit-learn")


def participant_fields(study: Study, subject: str) -> dict[str, Any]:
    for label, fields in study.participants.items():
        if clean_label(label, "subject") == subject:
            return clean_participant(fields)
    return {}


def journal_header(
    controller: SessionController,
    subjects: Subjects,
    plan: BlockPlan,
    block: Block,
    subject_index: int,
    quality: Quality | None,
) -> dict[str, Any]:
    study, source = controller.study, controller.sources[subject_index]
    subject = subjects.labels[subject_index]
    earlier = controller.earlier_decoder if block.decoded else None
    sections = {"paradigm", "screen", "calibration", "decoder", "spelling"}
    return {
        "subject": subject,
        "session": subjects.session,
        "task": subjects.task,
        "rate": source.rate,
        "channels": source.channels,
        "types": source.types,
        "spare": source.spare,
        "bad_channels": quality.bad_channels if quality else {},
        "participant": participant_fields(study, subject),
        "instructions": None if study.replay else study.paradigm.instructions,
        "about": study.about.model_dump(mode="json") | {"mains": study.mains(subject_index)},
        "sidecar": {
            "simulated": source.simulated,
            "step": block.type,
            "visit": {
                "id": plan.visit,
                "plan": plan.fingerprint,
                "seed": plan.seed,
                "block": block.number,
                "blocks": plan.total,
            },
            "goal": block.goal or None,
            "seed": block.seed,
            "group": subjects.labels if len(subjects.labels) > 1 else None,
            "settings": publishable(study.model_dump(include=sections)),
            "speller": SpellerSetup.of(study).for_sidecar() if block.decoded else None,
            "earlier_decoder": asdict(earlier) if earlier else None,
            "source": source.description,
            "software": versions(_SOFTWARE) | {"python": platform.python_version()},
        },
    }
