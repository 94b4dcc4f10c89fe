"""What the benchmarks on real recordings share: the split, and the figures of a set of decisions."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean

from decoder.model import Model
from decoder.playback import decode
from decoder.recording import IDLE, Kind, Recording
from decoder.speller import Decision, SpellerOptions
from decoder.training import train
from evospell.analysis.evaluation.kinds import scoring_of
from evospell.analysis.evaluation.metrics import Figures, spelling
from evospell.analysis.evaluation.outcomes import Choice
from evospell.analysis.evaluation.tables import format_figure, format_interval
from evospell.analysis.runs import load_pool


@dataclass(frozen=True)
class Person:
    calibration: list[Recording]
    tests: list[Recording]


@dataclass(frozen=True)
class Outcome:
    decision: Decision
    target: str | None


def load_people(dataset: Path, kind: Kind = "p300") -> list[Person]:
    """The first half of each person's runs, rounded up, calibrates."""
    people = load_pool(dataset, kind)
    return [Person(runs[: (len(runs) + 1) // 2], runs[(len(runs) + 1) // 2 :]) for runs in people]


def outcomes(run: Recording, decisions: Iterable[Decision]) -> list[Outcome]:
    targets = {stimulus.selection: stimulus.target for stimulus in run.stimuli}
    return [Outcome(decision, targets[decision.selection]) for decision in decisions]


def attended_only(run: Recording) -> Recording:
    """Without its idle selections."""
    return replace(run, stimuli=tuple(flash for flash in run.stimuli if flash.target != IDLE))


def attended(results: Sequence[Outcome]) -> list[Outcome]:
    return [outcome for outcome in results if outcome.target != IDLE]


def score(results: Sequence[Outcome], kind: Kind, reuse: int = 1) -> Figures:
    """The figures of `evaluate`, over the attended selections. The same EEG counts in ``reuse`` of them."""
    return spelling(
        [Choice.of(each.decision, each.target) for each in attended(results)], scoring_of(kind).pause, reuse
    )


def with_interval(figures: Figures, name: str) -> str:
    return f"{format_figure(name, figures[name])} ({format_interval(name, figures)})"


def calibrate(people: Sequence[Person], decoder: str = "default") -> list[Model]:
    return [train([person.calibration], decoder) for person in people]


def spell(people: Sequence[Person], models: Sequence[Model | None], options: SpellerOptions) -> list[Outcome]:
    return [
        outcome
        for person, model in zip(people, models, strict=True)
        for run in person.tests
        for outcome in outcomes(run, decode(model, [run], options).decisions)
    ]


def accuracy(results: Sequence[Outcome]) -> float:
    return fmean(each.decision.symbol == each.target for each in attended(results))


def stated_probability(results: Sequence[Outcome]) -> float:
    """The mean over the attended trials, to set beside their accuracy. An abstention names no symbol."""
    return fmean(each.decision.probability if each.decision.symbol else 0.0 for each in attended(results))


def show(what: str, results: Sequence[Outcome], kind: Kind, note: str = "", reuse: int = 1) -> None:
    figures = score(results, kind, reuse)
    right, itr = (with_interval(figures, name) for name in ("symbol_accuracy", "itr"))
    rates = f"ITR {itr}, practical {figures['practical_rate']:.1f}"
    when = f"stated {stated_probability(results):.1%}, in {figures['shown']:4.2f} s"
    print(f"  {what:<24}{right}, {when}; {rates}  {note}", flush=True)
