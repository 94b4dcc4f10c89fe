"""Flicker as epochs: trials whose classes are frequencies."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from decoder.base import Decoder
from decoder.errors import DecoderError
from decoder.recording import Classes, Recording
from decoder.signal.leak_tests import FEWEST_TRIALS, SENSOR_HUM, ChannelEpochs
from decoder.ssvep.stimulus import Flicker, Frequencies
from decoder.stimulation import Stimulation
from decoder.trials.epochs import TrialEpoching

_PHASE_TOLERANCE = 0.1  # π, by which a template may be off within the first second

_PURE = 0.95  # of a light sensor's variance lies at the attended frequency and its harmonics
_HARMONICS = 9
_SENSOR_DELAY = 0.1  # seconds, at most
_SENSOR_TRIALS = 20  # are enough to know one by


class FlickerEpoching(TrialEpoching[Flicker]):
    def classes(self, runs: Sequence[Recording], wanted: Classes | None = None) -> Frequencies:
        trials = [trial for run in runs for trial in run.stimuli if isinstance(trial, Flicker)]
        widest = max(trials, key=lambda trial: len(trial.frequencies))
        own = Frequencies(widest.frequencies, widest.phases)
        for frequencies in {trial.frequencies for trial in trials}:
            if None in own.nearest(frequencies):
                raise DecoderError(
                    f"These runs flicker at different frequencies: {frequencies} and {own.frequencies} Hz. "
                    "Choose runs of one layout with --run or --task."
                )
        if wanted is None:
            return own
        needed = Frequencies.of(wanted).frequencies
        if None in (order := own.nearest(needed)):
            raise DecoderError(
                f"Subject {runs[0].signal.subject} saw flicker at {own.frequencies} Hz, but {needed} Hz "
                "is needed. Use recordings that hold all these frequencies."
            )
        return Frequencies(needed, tuple(own.phases[i] for i in order if own.phases and i is not None))

    def stimulation(self, recording: Recording) -> Stimulation:
        phased = any(isinstance(trial, Flicker) and trial.phases for trial in recording.stimuli)
        return Stimulation(phased=phased, display=recording.display)

    def check_stimulus(self, stimulus: Flicker, classes: Classes | None, decoder: Decoder) -> None:
        """A decoder that learnt waveforms names the ``phases`` that they hold for. Others ignore phase."""
        known, known_phases = Frequencies.of(classes), getattr(decoder, "phases", ())
        indices = [index for index in known.of_symbols(stimulus) if index is not None]
        if len(indices) < len(stimulus.frequencies):
            ours, theirs = (", ".join(f"{hertz:g}" for hertz in one.frequencies) for one in (known, stimulus))
            raise DecoderError(
                f"The model knows flicker at {ours} Hz, but this run shows {theirs} Hz. "
                "Calibrate on the same layout."
            )
        phases = stimulus.phases if known_phases else ()
        for frequency, phase, index in zip(stimulus.frequencies, phases, indices, strict=False):
            offset = abs((phase - known_phases[index] + 1) % 2 - 1)
            if offset + 2 * abs(frequency - known.frequencies[index]) > _PHASE_TOLERANCE + 1e-9:
                raise DecoderError(
                    f"The calibration has {known.frequencies[index]:g} Hz at a phase of "
                    f"{known_phases[index]:g} π, but this run shows {frequency:g} Hz at {phase:g} π. This "
                    "decoder learns waveforms, and would be wrong and sure of itself. Calibrate on the same "
                    "frequencies and phases, or use fbcca, which ignores phase."
                )

    def follows_stimulus(self, channel: ChannelEpochs[Flicker]) -> bool:
        rate, shares = channel.rate, []
        for trial in [trial for trial in channel.stimuli if trial.target in trial.symbols][:_SENSOR_TRIALS]:
            samples = channel.samples[trial.sample : trial.sample + round(trial.duration * rate)].astype(
                float
            )
            samples = samples[round(_SENSOR_DELAY * rate) :]
            if len(samples) < rate / 2 or not np.isfinite(samples).all() or not np.ptp(samples):
                continue
            harmonics = trial.frequencies[trial.symbols.index(trial.target or "")] * np.arange(
                1, _HARMONICS + 1
            )
            hum = [
                hertz for hertz in SENSOR_HUM if hertz < rate / 2 and np.abs(harmonics[:2] - hertz).min() > 1
            ]
            samples = _without(samples, hum, rate)
            rest = _without(samples, harmonics[harmonics < rate / 2].tolist(), rate)
            shares.append(1 - rest.var() / samples.var())
        return len(shares) >= FEWEST_TRIALS and bool(np.median(shares) > _PURE)

    def store_classes(self, classes: Classes | None) -> dict[str, Any]:
        return {"frequencies": Frequencies.of(classes).frequencies}

    def restore_classes(self, document: Mapping[str, Any]) -> Frequencies:
        return Frequencies(tuple(map(float, document["frequencies"])))


def _without(samples: np.ndarray, frequencies: Sequence[float], rate: float) -> np.ndarray:
    angles = 2 * np.pi * np.outer(np.arange(len(samples)) / rate, frequencies)
    waves = np.column_stack([np.sin(angles), np.cos(angles), np.ones(len(samples))])
    return samples - waves @ np.linalg.lstsq(waves, samples)[0]


EPOCHING = FlickerEpoching()
