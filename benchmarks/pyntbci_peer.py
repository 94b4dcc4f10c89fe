"""The peer for c-VEP: pyntbci's reconvolution CCA, at fixed lengths and with its own dynamic stopping.

    python -m pip install --no-deps --target PEER pyntbci==1.8.3
    PYTHONPATH=PEER python -m benchmarks.pyntbci_peer DATA [--search]

evospell does not depend on it. It imports h5py and seaborn, which come with the moabb extra.
DATA holds the BIDS datasets cvep-thielen, cvep-unseen and cvep-medusa. Each person's first half of runs
calibrates, and the rest is tested. ITR is pooled over the trials, for the codes shown and a pause of 1 s.
The peer is favoured: its filter is zero-phase, and its length or threshold is the best in hindsight.
--search tries every band with every stopping rule, which takes some minutes.
"""

import argparse
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import Any

import numpy as np
from scipy import signal

from benchmarks.scoring import Person, load_people
from decoder.cvep.stimulus import CodeSet, CodeTrial
from decoder.recording import Recording
from evospell.analysis.evaluation.kinds import scoring_of
from evospell.analysis.evaluation.metrics import spelling
from evospell.analysis.evaluation.outcomes import Choice

# Its ITR with dynamic stopping, as given with the recordings. The settings of that run are not on record.
REFERENCE = {"cvep-thielen": 85.3, "cvep-unseen": 110.6, "cvep-medusa": 148.8}
BANDS = ((2.0, 30.0), (2.0, 45.0), (4.0, 40.0), (6.0, 50.0))  # Hz
RULES = ("margin", "value", "beta", "norm")
# Of those, with --search on the test runs: the pair that does best, and one that comes near the reference
BEST, NEAR_REFERENCE = ((4.0, 40.0), "beta"), ((2.0, 30.0), "beta")
THRESHOLDS = (0.9, 0.95, 0.99)
RATE = 240  # Hz
STEP = 0.1  # seconds between two looks at a trial
RESPONSE = 0.3  # seconds, to a rising edge, a falling edge and the onset
_RIDGE = 1e-6  # one short code has fewer samples than the responses, which leaves its CCA singular
_TRAINED = {"margin": "MarginStopping", "value": "ValueStopping"}
_STEP_SAMPLES = round(STEP * RATE)
_UNTRAINED_WAIT = 0.3  # seconds; a rule that is not trained stops on noise before the response has come


@dataclass(frozen=True)
class PeerResult:
    accuracy: float
    seconds: float  # shown, on average
    itr: float  # bits a minute
    setting: float  # the threshold, or the fixed length in seconds

    def __str__(self) -> str:
        return f"{self.accuracy:6.1%} in {self.seconds:4.2f} s, ITR {self.itr:5.1f}"


@dataclass(frozen=True)
class _Trial:
    eeg: np.ndarray  # (channels, times)
    shown: CodeSet  # sorted, so that a code keeps its class however the codes are dealt
    label: int

    @property
    def steps(self) -> int:
        return self.eeg.shape[1] // _STEP_SAMPLES

    def window(self, steps: int) -> np.ndarray:
        return self.eeg[None, :, : steps * _STEP_SAMPLES]

    def choice(self, label: int, steps: int) -> Choice:
        seconds = min(steps, self.steps) * STEP
        return Choice(None, str(self.label), str(label), seconds, len(self.shown.codes), seconds)


def run_peer(
    people: Sequence[Person], band: tuple[float, float] = BEST[0], rule: str = BEST[1]
) -> PeerResult:
    """With its dynamic stopping, at the one of ``THRESHOLDS`` that gives these people the highest ITR."""
    choices: dict[float, list[Choice]] = {threshold: [] for threshold in THRESHOLDS}
    for person in people:
        calibration, tests = _cut(person.calibration, band), _cut(person.tests, band)
        for threshold in THRESHOLDS:
            stopping = _fit(calibration, partial(_stopping, rule, threshold))
            for trial in tests:
                _show(stopping.estimator, trial.shown)
                # A trained rule knows no length beyond the calibration's.
                last = min(each.steps for each in (trial, *(calibration if rule in _TRAINED else ())))
                choices[threshold].append(_stop(stopping, trial, last))
    return max((_result(each, threshold) for threshold, each in choices.items()), key=lambda r: r.itr)


def fixed_lengths(people: Sequence[Person], band: tuple[float, float] = BEST[0]) -> dict[float, PeerResult]:
    """By seconds, at every ``STEP`` up to 4 s."""
    choices: dict[int, list[Choice]] = {steps: [] for steps in range(1, round(4 / STEP) + 1)}
    for person in people:
        rcca = _fit(_cut(person.calibration, band), lambda rcca: rcca)
        for trial in _cut(person.tests, band):
            _show(rcca, trial.shown)
            for steps, made in choices.items():
                made.append(trial.choice(rcca.predict(trial.window(steps))[0], steps))
    return {round(n * STEP, 1): _result(made, round(n * STEP, 1)) for n, made in choices.items()}


def _cut(runs: Sequence[Recording], band: tuple[float, float]) -> list[_Trial]:
    trials = []
    for run in runs:
        rate = run.signal.rate
        sections = signal.butter(4, band, "bandpass", fs=rate, output="sos")
        data = signal.sosfiltfilt(sections, np.nan_to_num(run.data.astype(float)))
        up, down = Fraction(RATE / rate).limit_denominator(1000).as_integer_ratio()
        for trial in run.stimuli:
            if isinstance(trial, CodeTrial) and trial.target in trial.symbols:
                # With a margin, so that the resampling's edge lies past the trial
                span = data[:, trial.sample : trial.sample + round((trial.duration + RESPONSE) * rate)]
                eeg = signal.resample_poly(span, up, down, axis=1)[:, : round(trial.duration * RATE)]
                codes = tuple(sorted(trial.codes))
                label = codes.index(trial.codes[trial.symbols.index(trial.target)])
                trials.append(_Trial(eeg, CodeSet(codes, trial.bit_rate), label))
    return trials


def _stimulus(shown: CodeSet) -> np.ndarray:
    """One cycle of each code at ``RATE``, shape (codes, samples)."""
    bits = np.array([list(code) for code in shown.codes], int)
    samples = np.arange(round(bits.shape[1] * RATE / shown.bit_rate))
    return bits[:, (samples * shown.bit_rate // RATE).astype(int)]


def _fit(trials: Sequence[_Trial], wrap: Callable[[Any], Any]) -> Any:
    from pyntbci.classifiers import rCCA

    if len({trial.shown for trial in trials}) > 1:
        raise ValueError("pyntbci calibrates on one set of codes.")
    rcca = rCCA(
        _stimulus(trials[0].shown),
        RATE,
        event="refe",
        onset_event=True,
        encoding_length=RESPONSE,
        gamma_m=_RIDGE,
    )
    length = min(trial.eeg.shape[1] for trial in trials)
    X, y = np.array([trial.eeg[:, :length] for trial in trials]), np.array([trial.label for trial in trials])
    return wrap(rcca).fit(X, y)


def _show(rcca: Any, shown: CodeSet) -> None:
    if not np.array_equal(stimulus := _stimulus(shown), rcca.stimulus):
        rcca.set_stimulus(stimulus)


def _stopping(rule: str, threshold: float, rcca: Any) -> Any:
    from pyntbci import stopping

    if rule in _TRAINED:
        return getattr(stopping, _TRAINED[rule])(rcca, STEP, RATE, target_p=threshold)
    return stopping.DistributionStopping(
        rcca, STEP, RATE, distribution=rule, target_p=threshold, min_time=_UNTRAINED_WAIT
    )


def _stop(stopping: Any, trial: _Trial, last: int) -> Choice:
    for steps in range(1, last):
        with warnings.catch_warnings(action="ignore"):  # of scipy, where a distribution cannot be fitted
            if (label := stopping.predict(trial.window(steps))[0]) >= 0:
                return trial.choice(label, steps)
    return trial.choice(stopping.estimator.predict(trial.window(last))[0], last)


def _result(choices: Sequence[Choice], setting: float) -> PeerResult:
    accuracy = fmean(choice.symbol == choice.target for choice in choices)
    itr = spelling(choices, scoring_of("cvep").pause)["itr"] or 0.0
    return PeerResult(accuracy, fmean(choice.shown for choice in choices), itr, setting)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("--search", action="store_true")
    arguments = parser.parse_args()
    datasets = {name: load_people(arguments.data / name, "cvep") for name in REFERENCE}
    for name, people in datasets.items():
        print(f"{name}: the reference's ITR is {REFERENCE[name]}")
        for band, rule in (NEAR_REFERENCE, BEST):
            fixed, dynamic = fixed_lengths(people, band), run_peer(people, band, rule)
            accuracies = " / ".join(f"{fixed[seconds].accuracy:.0%}" for seconds in (0.5, 1.0, 2.0))
            print(f"  {band[0]:g} to {band[1]:g} Hz: at 0.5 s / 1 s / 2 s, {accuracies}")
            print(f"    {'the best fixed length':<24}{max(fixed.values(), key=lambda each: each.itr)}")
            print(f"    {f'{rule} rule at {dynamic.setting}':<24}{dynamic}", flush=True)
    if arguments.search:
        print("ITR on each dataset, and the geometric mean")
        for band in BANDS:
            for rule in RULES:
                rates = [run_peer(people, band, rule).itr for people in datasets.values()]
                figures = " ".join(f"{rate:6.1f}" for rate in (*rates, geometric_mean(rates)))
                print(f"  {band[0]:g} to {band[1]:g} Hz, {rule:<7}{figures}", flush=True)


if __name__ == "__main__":
    main()
