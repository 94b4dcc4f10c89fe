"""Decode a run of a BIDS dataset."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from decoder.base import Progress
from decoder.language.keyboard import Keyboard, make_keyboard
from decoder.model import Model
from decoder.notes import by_run, changed_stimuli, foreign_model, seen_in_training, twin_notes
from decoder.playback import candidate_symbols, decode
from decoder.recording import Recording
from decoder.signal.channels import shared_channels
from decoder.signal.fingerprint import fingerprint
from decoder.signal.leaks import find_leaks, without_channels
from decoder.speller import Decision, Score, SpellerOptions
from decoder.stimulation import Stimulation
from evospell.analysis.runs import (
    distinct_runs,
    distinct_subjects,
    labels_found,
    pool_for,
    stopped_live,
)
from sessions.bids.loading import load
from sessions.bids.reading import find_runs
from sessions.errors import SessionError
from sessions.text_files import read_text


@dataclass(frozen=True)
class DecodedRun:
    flashes: list[Score]
    selections: list[Decision]
    targets: dict[int, str]  # by selection, where the run gives them; for display only
    text: str
    notes: list[str]

    def to_json(self) -> dict[str, Any]:
        return {
            "flashes": [{"onset": flash.onset, "score": flash.score} for flash in self.flashes],
            "selections": [
                {
                    key: getattr(decision, key)
                    for key in ("selection", "symbol", "probability", "seconds", "shown")
                }
                for decision in self.selections
            ],
        }


def decode_run(
    dataset: Path | str,
    subjects: str | Sequence[str],
    run: int,
    *,
    model: Model | Path | str | None = None,
    session: str | None = None,
    task: str | None = None,
    acquisition: str | None = None,
    markers: Path | str | None = None,
    repetitions: int | None = None,
    window: float | None = None,
    threshold: float | None = None,
    idle: bool = False,
    adapt: bool | None = None,
    fusion: str | None = None,
    language: str | None = None,
    corpus: Path | str | None = None,
    pool: Path | str | None = None,
    progress: Progress | None = None,
) -> DecodedRun:
    """Decode one run through the live speller.

    For a run that was spelt live, ``threshold``, ``adapt`` and ``fusion`` default to what was used then.
    """
    if model is not None and pool is not None:
        raise SessionError(
            "A pool is for decoding without a model. Leave out one, or give the pool to train."
        )
    narrowing: dict[str, Any] = {"session": session, "task": task, "acquisition": acquisition, "runs": [run]}
    names = distinct_subjects(subjects)
    files = [
        distinct_runs(find_runs(dataset, subject=name, markers=markers, **narrowing))[0] for name in names
    ]
    recordings = [load(file) for file in files]
    for file, recording in zip(files, recordings, strict=True):
        if not recording.stimuli:
            raise SessionError(f"{file.name} holds no flashes or flicker.{labels_found([file])}")
    recorded = files[0].sidecar().get("evospell") or {}
    if len(files) > 1 and not {file.subject for file in files} <= set(recorded.get("group") or ()):
        _require_flicker_targets(recordings)
    live = recorded.get("speller") or {}
    chosen: dict[str, Any] = {"threshold": threshold, "adapt": adapt, "fusion": fusion}
    chosen = {key: live.get(key) if value is None else value for key, value in chosen.items()}
    options = SpellerOptions(
        repetitions, window, idle=idle, **{k: v for k, v in chosen.items() if v is not None}
    )
    trained = model if model is None or isinstance(model, Model) else Model.load(model)
    notes = by_run((recording.name, recording.notes) for recording in recordings)
    recordings = [_screened(recording, trained, notes) for recording in recordings]
    first = recordings[0]
    keyboard = _keyboard(first, live, language, corpus)
    others = pool_for(dataset, names, markers, pool, first.kind, notes)
    decoded = decode(trained, recordings, options, keyboard=keyboard, pool=others, progress=progress)
    asked = {
        "repetitions": repetitions,
        "window": window,
        "idle": idle,
        "language": language,
        "corpus": corpus,
    }
    notes += _unlike_live(live, asked) + _cut_short(recorded, trained, asked)
    notes += _notes(recordings, trained, decoded.decisions)
    if (idle or language or corpus) and trained and trained.params.get("rule") == "paper":
        notes.append("The model has rule=paper: it never abstains, and no language prior changes its choice.")
    return DecodedRun(
        flashes=decoded.scores,
        selections=decoded.decisions,
        targets={stimulus.selection: stimulus.target for stimulus in first.stimuli if stimulus.target},
        text=keyboard.text if keyboard else "",
        notes=notes,
    )


def _screened(recording: Recording, model: Model | None, notes: list[str]) -> Recording:
    """Without the channels that carry the labels, unless the model cannot do without them."""
    leaks = find_leaks(recording)
    if model is None:
        notes += by_run([(recording.name, leaks.notes())])
        return without_channels(recording, leaks.names)
    used = [name for reader in model.pipelines for name in reader.channels]
    doubts = [
        f"The result is not to be trusted: the model uses {name}, which carries the labels ({how})."
        for name, how in leaks.channels
        if shared_channels([name], used)
    ]
    notes += by_run([(recording.name, filter(None, [*doubts, leaks.warning]))])
    return recording


def _cut_short(recorded: Mapping[str, Any], model: Model | None, asked: Mapping[str, Any]) -> list[str]:
    """A decoder like the live one, stopping as it did, lacks nothing."""
    settings = (recorded.get("settings") or {}).get("decoder") or {}
    live = str(settings.get("name") or "default")
    alike = model is None or model.decoder == (model.kind if live == "default" else live)
    if not stopped_live(recorded) or (alike and not (asked["repetitions"] or asked["window"])):
        return []
    return [
        "This run was spelt live, and ends each selection where the live decoder stopped. Another decoder, "
        "or a fixed length, may need more than was shown."
    ]


def _require_flicker_targets(recordings: Sequence[Recording]) -> None:
    """Unlabelled trials all look alike, so people who attended different symbols would be fused unnoticed."""
    for run in recordings:
        if run.kind == "ssvep" and any(stimulus.target is None for stimulus in run.stimuli):
            raise SessionError(
                f"These runs cannot be matched: they were not recorded as one group, so their trials are "
                f"matched by target, which {run.name} does not give. Fill in its target column, or decode "
                "each person alone."
            )


def _keyboard(
    recording: Recording, live: Mapping[str, Any], language: str | None, corpus: Path | str | None
) -> Keyboard | None:
    """The live run's keyboard, but with a language only if one is asked for."""
    offers = [symbols for symbols in candidate_symbols(recording).values() if symbols]
    if not offers:
        return None
    completions = live.get("completions") or 0
    cells = dict.fromkeys(symbol for offer in offers for symbol in offer[: len(offer) - completions])
    return make_keyboard(
        tuple(cells),
        language=language,
        corpus=None if corpus is None else read_text(Path(corpus)),
        completions=completions if language or corpus else 0,
        blocks=tuple(live.get("blocks") or ()),
    )


def _unlike_live(live: Mapping[str, Any], asked: Mapping[str, Any]) -> list[str]:
    flags = [
        f"--{name}" + {"idle": "", "corpus": " FILE"}.get(name, f" {live[name]}")
        for name, value in asked.items()
        if live.get(name) and not value
    ]
    return [f"To repeat the live decisions, add: {' '.join(flags)}"] if flags else []


def _notes(recordings: Sequence[Recording], model: Model | None, decisions: Sequence[Decision]) -> list[str]:
    notes = []
    if any(recording.simulated for recording in recordings):
        notes.append("This run is a SIMULATION, and no evidence about brains.")
    if model:
        simulated = all(recording.simulated for recording in recordings)
        notes += foreign_model(model, [recording.signal.subject for recording in recordings], simulated)
        notes += changed_stimuli(model, Stimulation.of(recordings[0]))
        notes += dict.fromkeys(note for run in recordings for note in seen_in_training(model, run))
    if len(recordings) > 1:
        notes += twin_notes({recording.name: fingerprint(recording) for recording in recordings})
    if not decisions:
        notes.append(
            "The run does not say which symbols were lit, so its flashes are scored and nothing is spelt."
        )
    if not decisions and model is None:
        notes.append("Without symbols there is nothing to learn from. For useful scores, give --model.")
    for recording in recordings:
        person = recording.signal.subject
        if missed := [str(decision.selection) for decision in decisions if person not in decision.people]:
            notes.append(f"Subject {person} had no usable EEG in selection {', '.join(missed)}.")
    return notes
