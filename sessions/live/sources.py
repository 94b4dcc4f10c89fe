"""Opens each subject's source, with what only a session can give it."""

from collections.abc import Iterator
from functools import partial

from decoder.language.candidates import Candidates
from hardware.sources.base import Source
from hardware.sources.board_setup import check_group
from hardware.sources.opening import open_source
from hardware.sources.replay import ReplaySource
from sessions.live.replay import load_replay
from sessions.live.streams import MARKERS, source_id
from sessions.messages.markers import SelectionMarker
from sessions.study.settings import Study


def open_sources(study: Study, link_id: str) -> Iterator[Source]:
    if study.replay:
        run = load_replay(study.replay)
        yield ReplaySource(run.data, run.signal.rate, run.signal.channels, simulated=run.simulated)
        return
    check_group(study.source)
    for subject_index, settings in enumerate(study.source):
        text = settings.simulated.text if settings.simulated else None
        if settings.simulated and study.source.count(settings) > 1:  # alike in the study, yet not one brain
            twin = settings.simulated.model_copy(update={"seed": settings.simulated.seed + subject_index})
            settings = settings.model_copy(update={"simulated": twin})
        intent = partial(_intent, study.paradigm.spell(text or ""))
        yield open_source(settings, marker_source_id=source_id(link_id, MARKERS.name), intent=intent)


def _intent(own_text: list[str], selection: SelectionMarker) -> str | None:
    """A simulated subject follows the cue, and without one types their own text."""
    if selection["target"] is not None or not own_text:
        return selection["target"]
    return Candidates.from_json(selection["offer"]).wanted(own_text, correct_errors=True)
