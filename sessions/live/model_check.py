"""Does an earlier model fit the subjects and the stimuli of this visit? Asked before anything is recorded."""

from collections.abc import Sequence

import numpy as np

from decoder.epoching import epoching_of, stimulation_of
from decoder.kinds import STIMULUS_TYPES
from decoder.model import Model
from decoder.notes import changed_stimuli, foreign_model, seen_in_training
from decoder.recording import Recording, Signal, Stimulus
from decoder.stimulation import Stimulation
from hardware.sources.base import SourceInfo
from paradigms.kinds import kind_of
from paradigms.spec import Paradigm
from sessions.bids.loading import display_of
from sessions.live.replay import load_replay
from sessions.messages.decoder import ModelMismatch
from sessions.study.settings import Study


def check_model(
    model: Model,
    study: Study,
    subjects: Sequence[str],
    sources: Sequence[SourceInfo],
    delay: float,
    refresh_rate: float = 60.0,
) -> ModelMismatch:
    """``foreign`` needs consent, and ``changed`` attention. Stimuli that it would misread are refused."""
    if study.replay:  # its EEG is that of the run's own subject, under whatever label it is stored again
        run = load_replay(study.replay)
        changed = changed_stimuli(model, stimulation_of(run)) + seen_in_training(model, run)
        return ModelMismatch(foreign_model(model, [run.signal.subject], run.simulated), changed)
    paradigm = study.paradigm
    marker = kind_of(paradigm).planned_marker(refresh_rate)
    planned = STIMULUS_TYPES[paradigm.kind].of(marker, sample=0, onset=0.0)
    if paradigm.kind == model.kind:
        for pipeline in filter(None, (*model.pipelines, model.joint)):
            epoching_of(model.kind).check_stimulus(planned, model.classes, pipeline.decoder)
    foreign = foreign_model(model, subjects, all(source.simulated for source in sources))
    return ModelMismatch(
        foreign, changed_stimuli(model, _stimulation(paradigm, planned, model.signals[0], delay))
    )


def _stimulation(paradigm: Paradigm, planned: Stimulus, signal: Signal, delay: float) -> Stimulation:
    display = display_of({"settings": {"paradigm": paradigm.model_dump(mode="json")}, "delay": delay})
    if kind_of(paradigm).one_trial:  # which tells all that a run of them would
        return stimulation_of(Recording("", signal, np.empty((0, 0)), (planned,), display=display))
    return Stimulation(*kind_of(paradigm).planned_flashes(), display=display)
