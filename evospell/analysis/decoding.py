"""Decode a run of a BIDS dataset."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from decoder import registry
from decoder.adaptation import adapted_model
from decoder.base import Progress
from decoder.epoching import stimulation_of
from decoder.evidence.options import AS_LIVE, LanguageOptions
from decoder.evidence.selection import evidence_of
from decoder.groups import matchable
from decoder.language.keyboard import Keyboard, make_keyboard
from decoder.leaks import find_leaks, without_channels
from decoder.model import Model
from decoder.notes import by_run, changed_stimuli, foreign_model, seen_in_training, twin_notes
from decoder.papers.rules import follows_paper
from decoder.playback import Decoded, candidate_symbols, decode
from decoder.recording import Recording, Stimulus
from decoder.signal.channels import shared_channels
from decoder.signal.fingerprint import fingerprint
from decoder.speller import Decision, Score, SpellerOptions
from evospell.analysis.options import DecodeOptions
from evospell.analysis.runs import (
    STEERED_NOTE,
    distinct_runs,
    distinct_subjects,
    labels_found,
    pool_for,
    steered_live,
    stopped_live,
)
from evospell.analysis.training import check_destination
from evospell.analysis.variants import Variant, one_variant
from sessions import disk
from sessions.bids.loading import load
from sessions.bids.reading import RunFile, find_runs
from sessions.errors import SessionError
from sessions.text_files import read_text


@dataclass(frozen=True)
class DecodedRun:
    flashes: list[Score]
    selections: list[Decision]
    stimuli: Sequence[Stimulus]  # of the first subject, with the labels that no decision has read
    text: str
    notes: list[str]

    @property
    def targets(self) -> dict[int, str]:
        """By selection, where the run gives them."""
        return {stimulus.selection: stimulus.target for stimulus in self.stimuli if stimulus.target}

    def to_json(self) -> dict[str, Any]:
        keys = "selection", "symbol", "probability", "seconds", "shown"
        return {
            "flashes": [{"onset": flash.onset, "score": flash.score} for flash in self.flashes],
            "selections": [{key: getattr(decision, key) for key in keys} for decision in self.selections],
        }

    def with_targets(self) -> dict[str, Any]:
        result, targets = self.to_json(), self.targets
        for flash, stimulus in zip(result["flashes"], self.stimuli, strict=False):
            flash["attended"] = getattr(stimulus, "attended", None)
        for selection in result["selections"]:
            selection["target"] = targets.get(selection["selection"])
        return result | {"text": self.text}


def decode_run(
    dataset: Path | str,
    subjects: str | Sequence[str],
    run: int,
    options: DecodeOptions,
    *,
    progress: Progress | None = None,
) -> DecodedRun:
    """Decode one run through the live speller."""
    _check(options)
    names = distinct_subjects(subjects)
    files = [
        distinct_runs(find_runs(dataset, subject=name, runs=[run], **options.narrowing))[0] for name in names
    ]
    recordings = [load(file) for file in files]
    for file, recording in zip(files, recordings, strict=True):
        if not recording.stimuli:
            raise SessionError(f"{file.name} holds no stimuli.{labels_found([file])}")
    recorded = files[0].sidecar().get("evospell") or {}
    if len(files) > 1 and not {file.subject for file in files} <= set(recorded.get("group") or ()):
        _require_matchable(recordings)
    live = recorded.get("speller") or {}
    model = _model(options)
    notes = by_run((recording.name, recording.notes) for recording in recordings)
    recordings = [_screened(recording, model, notes) for recording in recordings]
    first = recordings[0]
    keyboard = _keyboard(first, live, options)
    pool = pool_for(dataset, names, options.markers, options.pool, first.kind, notes)
    speller = _as_live(options, live, files[0])
    _check_saving(options, speller)
    decoded = decode(
        model,
        recordings,
        speller,
        keyboard=keyboard,
        pool=pool,
        steered=steered_live(recorded),
        progress=progress,
    )
    if model and options.save_model:
        _save(model, decoded, recordings, options.save_model)
    if live and decoded.scores and not live.get("early_evidence"):
        notes.append(
            "An earlier evospell spelt this run, and stopped on whole epochs only. The decisions here may "
            "differ from the live ones, which events.tsv holds."
        )
    notes += _unlike_live(live, options) + _another_start(recorded, options)
    notes += _cut_short(recorded, model, options)
    notes += _notes(recordings, model, decoded.decisions) + _unheeded(options, model)
    return DecodedRun(
        decoded.scores, decoded.decisions, first.stimuli, keyboard.text if keyboard else "", notes
    )


def _check(options: DecodeOptions) -> None:
    if options.model and options.pool:
        raise SessionError(
            "A pool is for decoding without a model. Leave out one, or give the pool to train."
        )
    if options.decoder is not None and not options.model and one_variant(options.decoder).name != "default":
        raise SessionError(
            "Without a model only the default decoder can spell. Train one with evospell train --decoder, "
            "and give it with --model."
        )


def _check_saving(options: DecodeOptions, speller: SpellerOptions) -> None:
    if not (out := options.save_model):
        return
    if not (options.model and speller.adapt):
        raise SessionError("Only a model that adapts has anything new to save. Give --model and --adapt too.")
    if out.exists() and out.samefile(options.model):
        raise SessionError(
            f"Without {out} as it is, these decisions could not be repeated. Save under another name."
        )
    check_destination(out)


def _save(model: Model, decoded: Decoded, recordings: Sequence[Recording], out: Path) -> None:
    if not decoded.decisions:
        raise SessionError(
            f"{recordings[0].name} does not say which symbols were lit, so nothing was learnt or saved."
        )
    with disk.replacing(out) as draft:
        adapted_model(model, decoded.pipelines, recordings).save(draft)


def _model(options: DecodeOptions) -> Model | None:
    if options.model is None:
        return None
    if options.decoder is None:
        return Model.load(options.model)
    variant = one_variant(options.decoder)
    model = Model.load(options.model, variant.plugin)
    stored = model.main.decoder.get_params(deep=False)
    same = variant.plugin or registry.resolve(variant.name, model.kind) == model.decoder
    if not same or any(stored.get(key) != value for key, value in variant.params):
        trained = Variant(model.decoder, tuple(model.params.items())).label
        raise SessionError(
            f"{options.model} was trained as {trained}, not as {variant.label}. Name that, or train again."
        )
    return model


def _as_live(options: DecodeOptions, live: Mapping[str, Any], file: RunFile) -> SpellerOptions:
    """The options, with those that were not given and are marked so taken from the live run."""
    fields = SpellerOptions.model_fields
    taken = {name: live[name] for name, field in fields.items() if AS_LIVE in field.metadata and name in live}
    try:
        return SpellerOptions(**taken | options.model_dump(include=set(fields), exclude_unset=True))
    except ValidationError as error:
        raise SessionError(
            f'The "speller" entry of {file.name}_eeg.json is damaged. Restore or remove it.'
        ) from error


def _screened(recording: Recording, model: Model | None, notes: list[str]) -> Recording:
    """Without the channels that carry the labels, unless the model cannot do without them."""
    leaks = find_leaks(recording)
    if model is None:
        notes += by_run([(recording.name, leaks.notes())])
        return without_channels(recording, leaks.names)
    used = [name for pipeline in model.pipelines for name in pipeline.channels]
    doubts = [
        f"The result is not to be trusted: the model uses {name}, which carries the labels ({how})."
        for name, how in leaks.channels
        if shared_channels([name], used)
    ]
    notes += by_run([(recording.name, filter(None, [*doubts, leaks.warning]))])
    return recording


def _cut_short(recorded: Mapping[str, Any], model: Model | None, options: SpellerOptions) -> list[str]:
    """A decoder like the live one, stopping as it did, lacks nothing."""
    settings = (recorded.get("settings") or {}).get("decoder") or {}
    live = str(settings.get("name") or "default")
    alike = (
        model.decoder == (model.kind if live == "default" else live) if model else not recorded.get("model")
    )
    if alike and options.dynamic:
        return []
    steered = [STEERED_NOTE] if steered_live(recorded) else []
    if not stopped_live(recorded):
        return steered
    return [
        *steered,
        "This run was spelt live, and ends each selection where the live decoder stopped. Another decoder, "
        "or a fixed length, may need more than was shown.",
    ]


def _require_matchable(recordings: Sequence[Recording]) -> None:
    """Unlabelled trials all look alike, so subjects with different targets would be fused unnoticed."""
    for run in recordings:
        if not matchable(run):
            raise SessionError(
                f"These runs cannot be matched: they were not recorded as one group, so their trials are "
                f"matched by target, which {run.name} does not give. Fill in its target column, or decode "
                "each person alone."
            )


def _keyboard(recording: Recording, live: Mapping[str, Any], options: LanguageOptions) -> Keyboard | None:
    """The live run's keyboard, but with a language only if one is asked for."""
    candidates = [symbols for symbols in candidate_symbols(recording).values() if symbols]
    if not candidates:
        return None
    completions = live.get("completions") or 0
    cells = dict.fromkeys(
        symbol for symbols in candidates for symbol in symbols[: len(symbols) - completions]
    )
    return make_keyboard(
        tuple(cells),
        language=options.language,
        corpus=None if options.corpus is None else read_text(options.corpus),
        completions=completions if options.language or options.corpus else 0,
        blocks=tuple(live.get("blocks") or ()),
    )


def _unlike_live(live: Mapping[str, Any], options: DecodeOptions) -> list[str]:
    flags = [
        f"--{name}"
        + ("" if field.annotation is bool else " FILE" if live[name] is True else f" {live[name]}")
        for name, field in (SpellerOptions.model_fields | LanguageOptions.model_fields).items()
        if live.get(name) and not getattr(options, name) and AS_LIVE not in field.metadata
    ]
    return [f"To repeat the live decisions, add: {' '.join(flags)}"] if flags else []


def _another_start(recorded: Mapping[str, Any], options: DecodeOptions) -> list[str]:
    """Each block of a visit that adapts starts from a model of its own."""
    start = recorded.get("model") if (recorded.get("speller") or {}).get("adapt") else None
    if start and options.model and options.model.name != start:
        return [f"Live, this run started from the model {start}."]
    return []


def _unheeded(options: DecodeOptions, model: Model | None) -> list[str]:
    if model and (options.idle or options.language or options.corpus) and follows_paper(model.main.decoder):
        return ["The model has rule=paper: it never abstains, and no language prior changes its choice."]
    if model and options.idle and not model.main.decoder.detects_idle:
        return [
            f"The decoder {model.decoder} only compares the symbols with each other, so it never abstains."
        ]
    return []


def _notes(recordings: Sequence[Recording], model: Model | None, decisions: Sequence[Decision]) -> list[str]:
    notes = []
    if any(recording.simulated for recording in recordings):
        notes.append("This run is a SIMULATION, and no evidence about brains.")
    if model:
        simulated = all(recording.simulated for recording in recordings)
        notes += foreign_model(model, [recording.signal.subject for recording in recordings], simulated)
        notes += changed_stimuli(model, stimulation_of(recordings[0]))
        notes += dict.fromkeys(note for run in recordings for note in seen_in_training(model, run))
    else:
        notes += evidence_of(recordings[0].kind).doubts_without_model(recordings[0].stimuli)
    if len(recordings) > 1:
        notes += twin_notes({recording.name: fingerprint(recording) for recording in recordings})
    if not decisions:
        notes.append(
            "The run does not say which symbols were lit, so its flashes are scored and nothing is spelt."
        )
    if not decisions and model is None:
        notes.append("Without symbols there is nothing to learn from. For useful scores, give --model.")
    for recording in recordings:
        subject = recording.signal.subject
        if missed := [str(decision.selection) for decision in decisions if subject not in decision.subjects]:
            notes.append(f"Subject {subject} had no usable EEG in selection {', '.join(missed)}.")
    return notes
