"""The blocks of a visit. Each block becomes one BIDS run."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from random import Random
from typing import Literal

from decoder.kinds import STIMULUS_TYPES
from decoder.language.keyboard import make_keyboard
from paradigms.kinds import kind_of
from paradigms.orders import cued_symbols
from paradigms.settings import FASTEST_REFRESH
from paradigms.spec import Paradigm
from sessions.errors import SessionError
from sessions.study.settings import CalibrationSettings, Study

BlockType = Literal["calibration", "copy", "free", "replay"]

MOST_CUES = 20_000  # days of calibration
# Sidecars hold fingerprints of just these settings. Another one would keep their visits from going on.
_FINGERPRINTED = {"layout", "order", "flash", "gap", "frequencies", "phases"}


@dataclass(frozen=True)
class Block:
    type: BlockType
    goal: tuple[str, ...] = ()  # the text to copy; without a decoder, the cells to cue
    decoded: bool = False
    number: int = 1
    seed: int = 0
    awaits_verdict: bool = False  # on whether the calibration can do without its further blocks

    def after(self, done: int) -> "Block":
        """What is left of this block when its first ``done`` symbols are through."""
        return replace(self, goal=self.goal[done:], seed=self.seed + done)


def plan_blocks(study: Study, seed: int) -> list[Block]:
    blocks = [Block("replay", decoded=bool(study.decoder))]
    if not study.replay:
        blocks = [*_calibration(study, seed), *_spelling(study)]
        if study.decoder and study.spelling:
            calibrated = bool(study.calibration or study.decoder.model)
            kind_of(study.paradigm).check_decoding(study.spelling.window, calibrated=calibrated)
    if not blocks:
        raise SessionError("The study has nothing to run. Switch calibration on, or give spelling a text.")
    random = Random(seed)
    return [replace(block, number=n, seed=random.getrandbits(31)) for n, block in enumerate(blocks, 1)]


def fingerprint(study: Study) -> str:
    """Equal for studies that show the same blocks, so that one can go on where the other stopped."""
    blocks = [(block.type, block.goal, block.decoded) for block in plan_blocks(study, study.seed or 0)]
    shown, kind = study.paradigm.model_dump(include=_FINGERPRINTED), kind_of(study.paradigm)
    if kind.one_trial:  # what tells its symbols apart, on a screen that can show any of it
        marker: Mapping[str, object] = kind.planned_marker(FASTEST_REFRESH)
        shown = {name: marker[name] for name in STIMULUS_TYPES[study.paradigm.kind].columns} | shown
    return hashlib.sha256(json.dumps([blocks, shown], sort_keys=True).encode()).hexdigest()[:12]


def calibration_length(blocks: Iterable[Block]) -> int:
    """In selections."""
    return sum(len(block.goal) for block in blocks if block.type == "calibration")


def _calibration(study: Study, seed: int) -> list[Block]:
    settings = study.calibration
    if not settings or (study.decoder and study.decoder.model):
        return []
    goals = _cued_texts(study.paradigm, settings) or _random_cues(study.paradigm, settings, seed)
    blocks = [Block("calibration", goal) for goal in goals]
    if settings.stop_early:
        _check_early_stop(study, settings, calibration_length(blocks))
    return blocks


def _cued_texts(paradigm: Paradigm, settings: CalibrationSettings) -> list[tuple[str, ...]]:
    cells, left = paradigm.model_copy(update={"alphabet": ()}), settings.max_selections
    goals = []
    for text in settings.text:
        goals.append(tuple(cells.spell(text))[:left])
        if left and not (left := left - len(goals[-1])):
            break
    return goals


def _random_cues(paradigm: Paradigm, settings: CalibrationSettings, seed: int) -> list[tuple[str, ...]]:
    size = paradigm.selections_per_block
    if (count := settings.max_selections or size * paradigm.blocks) > MOST_CUES:
        keys = "paradigm.blocks or paradigm.selections_per_block"
        raise SessionError(
            f"The calibration has {count:,} selections, and the limit is {MOST_CUES:,}. "
            f"Lower {'calibration.max_selections' if settings.max_selections else keys}."
        )
    cues = cued_symbols(paradigm, count, seed)
    return [tuple(cues[at : at + size]) for at in range(0, count, size)]


def _check_early_stop(study: Study, settings: CalibrationSettings, most: int) -> None:
    remedy = "Remove calibration.stop_early, and give the calibration a fixed length."
    if kind_of(study.paradigm).one_trial:
        raise SessionError(
            f"A calibration of {study.paradigm.kind.upper()} cannot stop early: its held-out trials are "
            f"right long before spelling has its full speed. {remedy}"
        )
    if study.decoder and study.decoder.name.lower() not in ("default", study.paradigm.kind):
        raise SessionError(
            f"A calibration can stop early only for the default decoder, since {study.decoder.name} may "
            f"need far more. {remedy}"
        )
    if most < (settings.max_selections or 0):
        raise SessionError(
            f"calibration.max_selections is {settings.max_selections}, but its text has only {most} symbols. "
            "Lengthen the text, or remove it for random cues."
        )
    if most <= settings.least:
        raise SessionError(
            f"The calibration cannot stop early: it has at least {settings.least} selections, and at most "
            f"{most}. Lower calibration.min_selections, or allow it more."
        )


def _spelling(study: Study) -> Iterator[Block]:
    if not study.spelling:
        return
    for text in study.spelling.text:
        goal = tuple(study.paradigm.spell(text))
        if "<" in goal:
            raise SessionError(f"The text {text!r} cannot be copied, since < is backspace. Leave it out.")
        yield Block("copy", goal, True) if study.decoder else Block("copy", _cues(study.paradigm, goal))
    if study.decoder and not study.spelling.text:
        yield Block("free", decoded=True)


def _cues(paradigm: Paradigm, goal: Sequence[str]) -> tuple[str, ...]:
    """The cells that a faultless speller would attend."""
    keyboard = make_keyboard(paradigm.symbols, blocks=paradigm.alphabet)
    cues = []
    while cue := keyboard.candidates().wanted(goal, correct_errors=False):
        cues.append(cue)
        keyboard.choose(cue, {cue: 1.0})
    return tuple(cues)
