"""Cut labelled epochs from recordings, through the same filter as the live speller's."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from decoder.base import Decoder, EpochInfo, Epochs
from decoder.epoching import Labelled, epoching_of, labelled_stimuli
from decoder.recording import Classes, Recording
from decoder.signal.channels import shared_channels
from decoder.signal.repair import ChannelRepair, find_bad_channels
from decoder.signal.stream import FilteredStream

CHUNK_SECONDS = 10  # a long recording is filtered piece by piece, to bound memory


def cut_epochs(
    runs: Sequence[Recording],
    decoder: Decoder,
    *,
    channels: Sequence[str] | None = None,
    rate: float | None = None,
    classes: Classes | None = None,
) -> tuple[Epochs, list[Labelled[Any]]]:
    """One subject's epochs, filtered as the decoder asks, and the stimulus of each.

    Parameters
    ----------
    channels
        Those to take, by name. By default, those that all the runs have.
    rate
        Of the epochs, in Hz. By default the decoder's own, or else the slowest run's.
    classes
        The order of the labels of trials. By default, that of these runs.

    Returns
    -------
    Epochs of shape (epochs, channels, times) in µV, with NaN where samples were lost or a trial had ended.
    """
    preprocessing, epoching = decoder.preprocessing, epoching_of(decoder.kind)
    channels = tuple(channels or shared_channels(*(run.signal.channels for run in runs)))
    rate = rate or preprocessing.rate or min(run.signal.rate for run in runs)
    classes = epoching.classes(runs, classes)
    labelled, windows = epoching.choose(labelled_stimuli(runs, epoching, classes), decoder)
    X = np.full((len(labelled), len(channels), preprocessing.length(rate, max(windows, default=0))), np.nan)
    for number, run in enumerate(runs):
        stream = FilteredStream(run.signal, channels, preprocessing, rate)
        rows = [row for row, each in enumerate(labelled) if each.run == number]
        for row in sorted(rows, key=lambda row: labelled[row].stimulus.sample):
            length = preprocessing.length(rate, windows[row])
            X[row, :, :length] = _advance_and_cut(stream, run, labelled[row].stimulus.sample, length)
    keys = [(each.run, each.stimulus.selection) for each in labelled]
    numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
    onsets = np.array([each.stimulus.sample / runs[each.run].signal.rate for each in labelled])
    info = EpochInfo(rate, channels, np.array([numbers[key] for key in keys], int), onsets, classes)
    return Epochs(runs[0].signal.subject, X, np.array([each.label for each in labelled], int), info), labelled


def _advance_and_cut(stream: FilteredStream, run: Recording, sample: int, length: int) -> np.ndarray:
    while stream.count < min(stream.end(sample, length), run.data.shape[1]):
        stream.release(sample)
        stream.push(run.data[:, stream.count : stream.count + round(CHUNK_SECONDS * run.signal.rate)])
    return stream.epoch(sample, length)


def repair_epochs(X: np.ndarray, repair: ChannelRepair, decoder: Decoder) -> tuple[np.ndarray, np.ndarray]:
    """Epochs of shape (epochs, channels, times) as the decoder takes them, and the trust in each, 0 to 1."""
    cleaned = [repair.clean(epoch, **decoder.cleaning) for epoch in X]
    return np.array([epoch for epoch, _ in cleaned]).reshape(X.shape), np.array([t for _, t in cleaned])


def labelled_epochs(
    runs: Sequence[Recording],
    decoder: Decoder,
    *,
    channels: Sequence[str] | None = None,
    rate: float | None = None,
    classes: Classes | None = None,
) -> Epochs:
    """As ``cut_epochs``, but repaired and with none empty: what this decoder would be fitted on."""
    epochs, _ = cut_epochs(runs, decoder, channels=channels, rate=rate, classes=classes)
    if not len(epochs.y):
        return epochs
    bad = np.isin(epochs.info.channels, list(find_bad_channels(epochs.X, epochs.info.channels)))
    # In a pool, one subject's failed electrode must not cost everyone's.
    if decoder.repair and bad.any() and not bad.all():
        epochs.X[:, bad] = epochs.X[:, ~bad].mean(axis=1, keepdims=True)
    X, trust = repair_epochs(epochs.X, ChannelRepair.fit(epochs.X), decoder)
    return replace(epochs, X=X).select(trust > 0)
