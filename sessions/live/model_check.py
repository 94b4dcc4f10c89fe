"""Does an earlier model fit the people and the stimuli of this visit? Asked before anything is recorded."""

from collections.abc import Sequence

from decoder.model import Model
from decoder.notes import changed_stimuli, foreign_model, seen_in_training
from decoder.stimulation import Stimulation, check_flicker
from paradigms.kinds import kind_of
from paradigms.spec import Paradigm
from sessions.bids.loading import display_of
from sessions.live.replay import load_replay
from sessions.messages.codec import Json
from sessions.study.settings import Study


def check_model(
    model: Model, study: Study, subjects: Sequence[str], sources: Sequence[Json], delay: float
) -> Json:
    """``foreign`` needs the operator's consent, and ``changed`` their attention. Other flicker is refused."""
    if study.replay:  # its EEG is that of the run's own subject, under whatever label it is stored again
        run = load_replay(study.replay)
        changed = changed_stimuli(model, Stimulation.of(run)) + seen_in_training(model, run)
        return {"foreign": foreign_model(model, [run.signal.subject], run.simulated), "changed": changed}
    paradigm = study.paradigm
    marker = kind_of(paradigm).planned_marker()
    if paradigm.kind == model.kind and marker["kind"] == "flicker":
        shown = marker["frequencies"], marker["phases"]
        for reader in filter(None, (*model.pipelines, model.joint)):
            check_flicker(shown, (model.frequencies, reader.decoder.phases))
    foreign = foreign_model(model, subjects, all(source["simulated"] for source in sources))
    return {"foreign": foreign, "changed": changed_stimuli(model, _planned(paradigm, delay))}


def _planned(paradigm: Paradigm, delay: float) -> Stimulation:
    display = display_of({"settings": {"paradigm": paradigm.model_dump(mode="json")}, "delay": delay})
    return Stimulation(*kind_of(paradigm).planned_flashes(), display=display)
