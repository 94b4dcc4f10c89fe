"""Brings anyone's epochs to a default decoder: any rate, span, unit and labels."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from decoder.base import Decoder, EpochInfo, Preprocessing
from decoder.epochs import repair_epochs
from decoder.errors import DecoderError
from decoder.recording import Kind, Signal
from decoder.signal.channels import channel_rows
from decoder.signal.repair import ChannelRepair, find_bad_channels
from decoder.signal.stream import FilteredStream
from evospell.errors import Error, warn_of

_SLOWEST_RATE = 20.0  # Hz
_LARGEST_VOLTS = 1e-2  # EEG that varies by less than this is in volts
_UNIT_CHANGE = 300  # times the training's amplitude, or a part of it, at which the unit must be another


class InputError(Error, ValueError):
    """A ValueError too, as scikit-learn's tools expect."""


class EpochClassifier(ClassifierMixin, BaseEstimator, ABC):
    kind: ClassVar[Kind]
    _decoder_type: ClassVar[type[Decoder]]
    _any_length: ClassVar[bool] = False  # whether it scores epochs of another length than it was fitted on

    sfreq: float | None
    tmin: float | None
    ch_names: Sequence[str] | None
    band: tuple[float, float] | None

    def fit(self, X: Any, y: Any) -> Self:
        """Fit on labelled epochs.

        Parameters
        ----------
        X : array of shape (n_epochs, n_channels, n_times), or mne.Epochs
            In volts or µV, filtered or not. NaN marks lost samples. Epochs bring their own rate, start and
            channels, of which the good EEG ones are used.
        y : array of shape (n_epochs,)
            Numbers or text.
        """
        data, signal, tmin = self._unpack(X)
        labels = np.asarray(y)
        if labels.shape != (len(data),):
            raise InputError(
                f"There are {len(data)} epochs, and y has the shape {labels.shape}. Give one label each."
            )
        self.classes_, labels = np.unique(labels, return_inverse=True)
        self.sfreq_, self.tmin_, self.ch_names_ = signal.rate, tmin, list(signal.channels)
        self.n_times_, self.amplitude_ = data.shape[2], _amplitude(data)
        if not self.amplitude_:
            raise InputError("These epochs are flat, or hold only NaN. Give EEG in volts or µV.")
        decoder = self._decoder_type()
        labels, info = self._labels(labels, X)
        epochs = self._prepare(data, decoder)
        bad = find_bad_channels(epochs, self.ch_names_)
        self.rows_ = [row for row, name in enumerate(self.ch_names_) if name not in bad]
        if not self.rows_:
            raise InputError(f"No channel is usable: {_listed(bad)}.")
        repair = ChannelRepair.fit(epochs[:, self.rows_])
        self.bad_channels_, self.covariance_ = bad, repair.covariance
        epochs, trust = repair_epochs(epochs[:, self.rows_], repair, decoder)
        usable = (trust > 0) & ((labels >= 0) | decoder.learns_idle)
        names = tuple(self.ch_names_[row] for row in self.rows_)
        self._check_counts(labels[usable])
        rate = decoder.preprocessing.rate or signal.rate
        info = replace(info, rate=rate, channels=names, groups=info.groups[usable])
        self.decoder_ = decoder.fit(epochs[usable], labels[usable], info)
        warn_of([f"Left out: {_listed(bad)}." if bad else None])
        return self

    def decision_function(self, X: Any) -> np.ndarray:
        """Log posterior odds of ``classes_[1]``, shape (n_epochs,); with more classes, a score for each.

        ``X`` must have the rate, span, channels and unit of the training epochs.
        """
        scores = self._log_posterior(X)
        return scores[:, 1] - scores[:, 0] if len(self.classes_) == 2 else scores

    def predict_proba(self, X: Any) -> np.ndarray:
        """Shape (n_epochs, n_classes), in the order of ``classes_``, calibrated on held-out epochs."""
        return softmax(self._log_posterior(X), axis=1)

    def predict(self, X: Any) -> np.ndarray:
        """The likeliest label of each epoch, shape (n_epochs,)."""
        best = self._log_posterior(X).argmax(axis=1)
        return self.classes_[best]

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "decoder_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        tags.input_tags.allow_nan = True
        return tags

    @abstractmethod
    def _labels(self, y: np.ndarray, X: Any) -> tuple[np.ndarray, EpochInfo]:
        """From indices into ``classes_`` to the decoder's labels, with the groups and classes of its info."""

    @abstractmethod
    def _check_counts(self, y: np.ndarray) -> None:
        """Refuse too few usable epochs of the decoder's labels."""

    @abstractmethod
    def _filtered(self, data: np.ndarray, preprocessing: Preprocessing) -> np.ndarray:
        """Epochs in µV, as the decoder reads them. It refuses those that lack what it needs."""

    @abstractmethod
    def _by_class(self, evidence: np.ndarray, trust: np.ndarray) -> np.ndarray:
        """From the decoder's evidence to log posteriors, shape (epochs, classes), up to a constant."""

    def _log_posterior(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        data = self._like_training(X)
        epochs = self._prepare(data, self.decoder_)[:, self.rows_]
        epochs, trust = repair_epochs(epochs, ChannelRepair(self.covariance_), self.decoder_)
        epochs[trust == 0] = 0
        return self._by_class(self._evidence(epochs, X), trust)

    def _evidence(self, epochs: np.ndarray, X: Any) -> np.ndarray:
        """The decoder's, for the repaired ``epochs`` of ``X``."""
        return self.decoder_.decision_function(epochs)

    def _prepare(self, data: np.ndarray, decoder: Decoder) -> np.ndarray:
        preprocessing = decoder.preprocessing
        if self.band is not None:
            if np.shape(self.band) != (2,) or None in self.band or not 0 < self.band[0] < self.band[1]:
                raise InputError(f"band is {self.band!r}. It must be two rising frequencies in Hz, above 0.")
            preprocessing = replace(preprocessing, band=(self.band[0], self.band[1]))
        try:
            return self._filtered(data * (1e6 if self.amplitude_ < _LARGEST_VOLTS else 1), preprocessing)
        except DecoderError as error:
            raise InputError(str(error)) from error

    def _cut(self, data: np.ndarray, tmin: float, preprocessing: Preprocessing, length: int) -> np.ndarray:
        """Each epoch, which starts at ``tmin``, through the live filter: shape (epochs, channels, length)."""
        signal = Signal("", tuple(self.ch_names_), self.sfreq_)
        shifted = replace(preprocessing, start=preprocessing.start - tmin)
        stream = FilteredStream(signal, signal.channels, shifted, preprocessing.rate or signal.rate)
        return np.array([stream.filter_epoch(epoch, length) for epoch in data])

    def _unpack(self, X: Any) -> tuple[np.ndarray, Signal, float]:
        """The samples, what they are, and the time of the first."""
        if parts := _mne_epochs(X):
            first = parts[0].copy().load_data().pick("eeg", exclude="bads")
            if self.sfreq is not None and not np.isclose(self.sfreq, first.info["sfreq"], rtol=1e-3):
                raise InputError(
                    f"sfreq is {self.sfreq:g}, and the epochs have {first.info['sfreq']:g} Hz. Leave it out."
                )
            data = np.concatenate([part.get_data(first.ch_names) for part in parts])
            return data, Signal("", tuple(first.ch_names), first.info["sfreq"]), float(first.tmin)
        data = np.asarray(X, float)
        if data.ndim != 3 or not data.size:
            raise InputError(f"X has the shape {data.shape}. It must be (n_epochs, n_channels, n_times).")
        rate = self.sfreq
        if not isinstance(rate, Real) or not _SLOWEST_RATE <= rate < np.inf:
            raise InputError(
                f"sfreq is {rate!r}, and an array does not tell its rate. Give the samples a second, "
                f"{_SLOWEST_RATE:g} or more, as in {type(self).__name__}(sfreq=256, tmin=-0.4)."
            )
        tmin = 0.0 if self.tmin is None else self.tmin
        if not isinstance(tmin, Real) or not np.isfinite(tmin):
            raise InputError(
                f"tmin is {self.tmin!r}. It must be the seconds from the stimulus to the first sample."
            )
        names = [f"EEG{row + 1}" for row in range(data.shape[1])] if self.ch_names is None else self.ch_names
        if len(set(names)) != data.shape[1] or len(names) != data.shape[1]:
            raise InputError(
                f"X has {data.shape[1]} channels, and ch_names has {len(set(names))} different names."
            )
        return data, Signal("", tuple(map(str, names)), float(rate)), float(tmin)

    def _like_training(self, X: Any) -> np.ndarray:
        data, signal, tmin = self._unpack(X)
        if _mne_epochs(X):
            try:
                data = data[:, channel_rows(self.ch_names_, signal)]
            except DecoderError:
                raise InputError(
                    f"The epochs lack some of the channels {', '.join(self.ch_names_)}."
                ) from None
        times = data.shape[2] if self._any_length else self.n_times_
        now, then = (
            (signal.rate, tmin, *data.shape[1:]),
            (self.sfreq_, self.tmin_, len(self.ch_names_), times),
        )
        if not np.allclose(now, then, rtol=1e-4, atol=0.5 / signal.rate):
            told = "{2} channels of {3} samples at {0:g} Hz from {1:g} s"
            raise InputError(
                f"These epochs have {told.format(*now)}, and the training's had {told.format(*then)}. "
                "Resample and crop them alike, or fit again."
            )
        if (
            amplitude := _amplitude(data)
        ) and not 1 / _UNIT_CHANGE < amplitude / self.amplitude_ < _UNIT_CHANGE:
            raise InputError(
                f"These epochs are {amplitude / self.amplitude_:.2g} times as large as the training's. "
                "Give both in the same unit."
            )
        return data


def _mne_epochs(X: Any) -> list[Any]:
    """Scikit-learn's splitters may hand over Epochs as a list of single ones."""
    parts = X if isinstance(X, list) else [X]
    return parts if parts and all(hasattr(part, "info") and hasattr(part, "events") for part in parts) else []


def _amplitude(data: np.ndarray) -> float:
    """The median deviation within an epoch's channel, of those that are neither flat nor lost."""
    held = np.ma.masked_invalid(data).std(axis=2).filled(0)
    return float(np.median(held[held > 0])) if held.any() else 0.0


def _listed(bad: dict[str, str]) -> str:
    return ", ".join(f"{name} ({why})" for name, why in bad.items())
