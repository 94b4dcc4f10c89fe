"""A methods paragraph, from what the runs say about themselves. What they do not say is left out."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import PureWindowsPath
from statistics import median
from typing import Any

from decoder.registry import DECODERS
from evospell.analysis.report.kinds import KINDS
from evospell.analysis.report.runs import RunFacts, name_runs
from paradigms.screen.flashes import FACE

_STRETCHED = 0.15  # seconds by which a pause must run over to be named


def methods_paragraph(runs: Sequence[RunFacts]) -> str:
    """A sentence that does not hold for all the runs names those that it holds for."""
    sentences = []
    recording = _simulation, _recording, _stimuli, _pictures, _screen, _length
    decoding = _decoding, _decoder_method, _rule
    for describe in (*recording, _calibration_rule, _calibration_end, *decoding, _software):
        versions: dict[str, list[int]] = {}
        for run in runs:
            if text := describe(run):
                versions.setdefault(text, []).append(run.file.run)
        for text, numbers in versions.items():
            sentences.append(text + (f" ({name_runs(numbers)})." if len(numbers) < len(runs) else "."))
    return " ".join(sentences)


def _stated(run: RunFacts, *keys: str) -> str:
    values = (run.sidecar.get(key) for key in keys)
    return " ".join(str(value) for value in values if value not in (None, "", "n/a"))


def _clauses(*parts: tuple[str, Any]) -> str:
    return "".join(template.format(value) for template, value in parts if value)


def _simulation(run: RunFacts) -> str:
    return "The participant and their EEG were simulated" if run.recorded("simulated") else ""


def _recording(run: RunFacts) -> str:
    channels = f"{len(run.channels)} channels ({', '.join(run.channels)})"
    amplifier = _stated(run, "Manufacturer", "ManufacturersModelName")
    return f"EEG was recorded from {channels} at {run.rate:.5g} Hz" + _clauses(
        # A manufacturer alone is often what a converter guessed from the file format.
        (" with {}", _stated(run, "ManufacturersModelName") and amplifier),
        ("; reference: {}", _stated(run, "EEGReference")),
        ("; ground: {}", _stated(run, "EEGGround")),
        ("; mains: {} Hz", _stated(run, "PowerLineFrequency").removesuffix(".0")),
    )


def _paradigm(run: RunFacts) -> dict[str, Any]:
    """With durations as they were shown, in whole frames. A replay's study says nothing of its stimuli."""
    paradigm = run.recorded("settings", "paradigm")
    if not paradigm or paradigm["kind"] not in KINDS or run.recorded("step") == "replay":
        return {}
    return paradigm | (run.recorded("timing", "durations") or {})


def _stimuli(run: RunFacts) -> str:
    if not (paradigm := _paradigm(run)):
        return KINDS[run.stimuli[0].kind].describe_stimuli(run.stimuli) if run.stimuli else ""
    shown = KINDS[paradigm["kind"]].describe_settings(paradigm, decoded=bool(run.recorded("speller")))
    pause = paradigm["pause"]
    gaps = [b.onset - a.onset - a.duration for a, b in pairwise(run.stimuli) if a.selection != b.selection]
    gap = median(gaps) - paradigm.get("gap", 0) if gaps and run.recorded("speller") else pause
    longer = f" (a median of {gap:.1f} s, with the wait for the decision)" if gap > pause + _STRETCHED else ""
    return f"{shown}, with {pause:g} s between selections{longer}"


def _pictures(run: RunFacts) -> str:
    paradigm, clauses = _paradigm(run), []
    if symbols := paradigm.get("pictures"):
        clauses.append(f"pictures stood for {len(symbols)} of the symbols")
    if shown := paradigm.get("flash_picture"):
        what = f"one of {len(shown)} pictures in turn" if len(shown) > 1 else "a picture"
        what = "a drawn face" if shown == [FACE] else what
        where = "behind the symbol" if paradigm["placement"] == "center" else "over the lit symbols"
        clauses.append(f"each flash showed {what} {where}")
    return ", and ".join(clauses).capitalize()


def _length(run: RunFacts) -> str:
    if not (paradigm := _paradigm(run)):
        return "The EEG was replayed from an earlier recording" if run.recorded("step") == "replay" else ""
    speller, calibrating = run.recorded("speller") or {}, run.recorded("step") == "calibration"
    if speller.get("repetitions") or speller.get("window"):  # told with the decoding
        return ""
    repetitions = run.recorded("settings", "calibration", "repetitions") if calibrating else None
    length = KINDS[paradigm["kind"]].full_length(paradigm, repetitions)
    step = "calibration" if calibrating else "spelling"
    return f"In {step}, a selection lasted {'up to ' * bool(speller)}{length}"


def _calibration_rule(run: RunFacts) -> str:
    settings = run.recorded("settings", "calibration") or {}
    if run.recorded("step") != "calibration" or not settings.get("stop_early"):
        return ""
    return "Calibration was to end once held-out selections showed that more would gain little" + _clauses(
        (", after no fewer than {} selections", settings.get("min_selections")),
        (", and at the latest after {} selections", settings.get("max_selections")),
    )


def _calibration_end(run: RunFacts) -> str:
    return _clauses(
        ("It ended early, on the evidence of {} selections", run.recorded("ended_early", "selections"))
    )


def _screen(run: RunFacts) -> str:
    rate, delay = run.recorded("timing", "refresh_rate"), run.recorded("delay")
    if run.recorded("timing", "headless"):
        return "No screen was used"
    if not rate:
        return ""
    pacing = "on its vertical sync" if run.recorded("timing", "pacing") == "vsync" else "paced by software"
    corrected = f"; markers were corrected by a measured delay of {1000 * delay:.1f} ms" if delay else ""
    return f"The screen ran at {rate:.1f} Hz, {pacing}{corrected}"


def _decoder(run: RunFacts) -> tuple[str, dict[str, Any]]:
    """Name and parameters. An earlier model brings its own, and the first release did not record those."""
    settings = run.recorded("settings", "decoder") or {}
    if settings.get("model"):
        earlier = run.recorded("earlier_decoder") or {}
        return earlier.get("name") or "", earlier.get("params") or {}
    return settings.get("name") or "default", settings.get("params") or {}


def _papers_params(run: RunFacts) -> dict[str, Any] | None:
    """None unless a paper's decoder spelt: without a calibration, the default stands in for any decoder."""
    name, params = _decoder(run)
    entry = DECODERS.get(name.lower())
    return params if entry and entry.from_paper and run.recorded("model") else None


def _follows_paper(run: RunFacts) -> bool:
    return (_papers_params(run) or {}).get("rule") == "paper"


def _decoding(run: RunFacts) -> str:
    speller, group = run.recorded("speller"), run.recorded("group")
    if not speller:
        return ""
    name, params = _decoder(run)
    # A plug-in's folder is no part of the method. This kind of path knows both separators.
    decoder = (
        f"the plug-in {PureWindowsPath(name).name}" if name.lower().endswith(".py") else f"the {name} decoder"
    )
    decoder += _clauses((" ({})", ", ".join(f"{k}={v}" for k, v in params.items())))
    if run.recorded("settings", "decoder", "model"):
        decoder = "an earlier model" + _clauses((" of {}", name and decoder))
    else:
        decoder += _clauses(
            (" with the pool {}", run.recorded("settings", "decoder", "pool")),
            (", without calibration", not run.recorded("model")),
        )
    fixed = _clauses(
        (" after {} repetitions", speller.get("repetitions")), (" after {} s", speller.get("window"))
    )
    by_paper = _follows_paper(run)
    threshold = speller.get("threshold") or (1 if by_paper else None)
    dynamic = f" dynamically at {f'a posterior of {threshold}' if threshold else 'its own threshold'}"
    stopping = fixed or (" only at the full length" if threshold == 1 else dynamic)
    joined = "their summed outputs" if by_paper else "their joint evidence"
    fusion = "majority vote" if speller.get("fusion") == "vote" else joined
    aids = [aid for aid in run.aids if not (by_paper and aid == "abstention")]
    return f"Symbols were decoded online by {decoder}, stopping{stopping}" + _clauses(
        (", for a group of {} by " + fusion, group and len(group)),
        ("; aids: {}", ", ".join(aids) or "none"),
    )


def _decoder_method(run: RunFacts) -> str:
    """Without a calibration the default may have stood in for the decoder that the study names."""
    if not (run.recorded("speller") and run.stimuli):
        return ""
    kind, name = run.stimuli[0].kind, _decoder(run)[0].lower()
    name = kind if name == "default" else name
    used = name == kind or run.recorded("model")
    return _clauses(("That decoder is {}", used and KINDS[kind].decoder_methods.get(name)))


def _rule(run: RunFacts) -> str:
    """A paper's name alone would suggest that all of the decoding was the paper's."""
    speller, params = run.recorded("speller"), _papers_params(run)
    if not speller or params is None:
        return ""
    kind = KINDS[DECODERS[_decoder(run)[0].lower()].kind]
    if _follows_paper(run):
        rule = f"The symbol with the largest {kind.paper_score} was chosen" + _clauses(
            (", whatever the language prior", speller.get("language") or speller.get("corpus"))
        )
    else:
        model = kind.posterior_clause
        rule = f"Symbols were chosen by evospell's posterior{model} and not by a rule of the paper"
    repair = "were repaired by evospell" if params.get("repair", True) else "were not repaired"
    return f"{rule}; failed channels and transients {repair}"


def _software(run: RunFacts) -> str:
    versions = run.recorded("software") or {}
    used = {
        "evospell": True,
        "psychopy-lib": not run.recorded("timing", "headless"),
        "brainflow": run.recorded("source", "kind") == "board",
    }
    named = [f"{name} {versions[name]}" for name in used if used[name] and name in versions]
    return _clauses(("The software was {}", ", ".join(named)))
