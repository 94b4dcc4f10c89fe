"""Does an earlier model fit the people and the stimuli of this visit? Asked before anything is recorded."""

from collections.abc import Sequence

from decoder.model import Model
from decoder.notes import changed_stimuli, foreign_model, seen_in_training
from decoder.stimulation import Stimulation, check_flicker
from paradigms.spec import Paradigm
from sessions.bids.loading import display_of
from sessions.live.replay import load_replay
from sessions.live.workers import Message
from sessions.study.settings import Study


def check_model(
    model: Model, study: Study, subjects: Sequence[str], sources: Sequence[Message], delay: float
) -> Message:
    """``foreign`` needs the operator's consent, and ``changed`` their attention. Other flicker is refused."""
    if study.replay:  # its EEG is that of the run's own subject, under whatever label it is stored again
        run = load_replay(study.replay)
        changed = changed_stimuli(model, Stimulation.of(run)) + seen_in_training(model, run)
        return {"foreign": foreign_model(model, [run.signal.subject], run.simulated), "changed": changed}
    paradigm = study.paradigm
    if paradigm.kind == model.kind == "ssvep":
        shown = paradigm.frequencies, paradigm.phases or (0.0,) * len(paradigm.frequencies)
        for reader in filter(None, (*model.pipelines, model.joint)):
            check_flicker(shown, (model.frequencies, reader.decoder.phases))
    foreign = foreign_model(model, subjects, all(source["simulated"] for source in sources))
    return {"foreign": foreign, "changed": changed_stimuli(model, _planned(paradigm, delay))}


def _planned(paradigm: Paradigm, delay: float) -> Stimulation:
    display = display_of({"settings": {"paradigm": paradigm.model_dump(mode="json")}, "delay": delay})
    if paradigm.kind == "ssvep":
        return Stimulation(display=display)
    rows, columns = (len(set(places)) for places in zip(*paradigm.cells, strict=True))
    lit = {"rowcol": 2 / (rows + columns), "checkerboard": None}.get(paradigm.order, 1 / len(paradigm.cells))
    return Stimulation(paradigm.flash + paradigm.gap, paradigm.flash, lit, display=display)
