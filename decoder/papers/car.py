"""Liu et al. (2020), Front Hum Neurosci 14, 296: LDA, and correlation analysis rank (CAR) over a pool."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import pairwise

from decoder.base import EpochInfo, Epochs, Preprocessing
from decoder.errors import DecoderError
from decoder.papers.features import bin_means, standardise, whitener
from decoder.papers.linear import Linear, LinearDecoder
from decoder.papers.parameters import require_choice, require_whole
from decoder.signal.channels import canonical

PAPER_CHANNELS = ("FZ", "CZ", "PZ", "O1", "O2", "OZ")
RANKINGS = ("correlation", "random")
BINS = 20  # of 50 ms
BASELINE_BINS = 4  # the 200 ms before the flash


def paper_rows(channels: Sequence[str]) -> list[int]:
    """The paper's six channels where the montage has them all, and otherwise every channel."""
    rows = [row for row, name in enumerate(channels) if canonical(name) in PAPER_CHANNELS]
    return rows if len(rows) == len(PAPER_CHANNELS) else list(range(len(channels)))


def responses(X: np.ndarray, rows: list[int]) -> np.ndarray:
    """What follows each flash, less its baseline: shape (epochs, rows, 16)."""
    binned = bin_means(standardise(X[:, rows]), BINS)
    return binned[..., BASELINE_BINS:] - binned[..., :BASELINE_BINS].mean(axis=-1, keepdims=True)


def cosine_similarity(subjects: Sequence[Epochs]) -> np.ndarray:
    """The cosine between each two subjects' mean target responses, shape (subjects, subjects)."""
    rows = paper_rows(subjects[0].info.channels)
    means = [_mean_target(responses(subject.X, rows), subject.y) for subject in subjects]
    return pairwise.cosine_similarity(means)


def count_matches(similarity: np.ndarray, threshold: float = 0.5) -> np.ndarray:
    """How many other subjects each subject resembles."""
    return ((similarity > threshold) & ~np.eye(len(similarity), dtype=bool)).sum(axis=1)


class Lda(LinearDecoder):
    """LDA on the subject's own calibration."""

    preprocessing = Preprocessing(band=(0.1, 30), notch=True, start=-0.2, stop=0.8, rate=200)

    def fit(self, X: np.ndarray, y: np.ndarray, info: EpochInfo) -> Self:
        self.rows_ = paper_rows(info.channels)
        own = responses(X, self.rows_)
        return self._fit_linear(lambda index: _discriminant(own[index], y[index]), own, y, info.groups)

    def decision_function(self, X: np.ndarray) -> np.ndarray:
        return self._evidence(responses(X, self.rows_))


@dataclass(kw_only=True, repr=False, eq=False)
class Car(Lda):
    """LDA on the ``pool_size`` subjects of the pool whose mean target response is most like the newcomer's.

    The newcomer's calibration ranks the pool and scales the evidence, and is not trained on.
    ``ranking="random"`` is the paper's baseline.
    """

    needs_pool = True

    pool_size: int = 10
    ranking: str = "correlation"
    seed: int = 0
    whiten: bool = True  # each subject's channels, which makes subjects more alike; not in the paper

    def __post_init__(self) -> None:
        super().__post_init__()
        require_whole("pool_size", self.pool_size)
        require_choice("ranking", self.ranking, RANKINGS)
        require_whole("seed", self.seed, least=0)
        require_choice("whiten", self.whiten, (True, False))

    def fit(self, X: np.ndarray, y: np.ndarray, info: EpochInfo) -> Self:
        pool = [subject for subject in info.pool if len(np.unique(subject.y)) == 2]
        if not pool:
            raise DecoderError(
                "'car' trains on other people's labelled flashes. Give some with --pool DATASET."
            )
        self.rows_ = paper_rows(info.channels)
        own = responses(X, self.rows_)
        theirs = [responses(subject.X, self.rows_) for subject in pool]
        means = np.array([_mean_target(one, subject.y) for one, subject in zip(theirs, pool, strict=True)])
        whitened = [self._whitener(one) @ one for one in theirs]

        def solve(index: np.ndarray) -> Linear:
            correlations = _correlations(_mean_target(own[index], y[index]), means)
            chosen = self._rank(correlations)[: self.pool_size]
            self.correlations_ = {one.subject: float(r) for one, r in zip(pool, correlations, strict=True)}
            self.chosen_ = [pool[i].subject for i in chosen]
            weights, bias = _discriminant(
                np.concatenate([whitened[i] for i in chosen]), np.concatenate([pool[i].y for i in chosen])
            )
            return self._whitener(own[index]) @ weights, bias

        return self._fit_linear(solve, own, y, info.groups)

    def _whitener(self, features: np.ndarray) -> np.ndarray:
        centred = features - features.mean(axis=-1, keepdims=True)
        return whitener(centred) if self.whiten else np.eye(features.shape[1])

    def _rank(self, correlations: np.ndarray) -> np.ndarray:
        if self.ranking == "random":
            return np.random.default_rng(self.seed).permutation(len(correlations))
        return np.argsort(-correlations, kind="stable")


def _mean_target(features: np.ndarray, y: np.ndarray) -> np.ndarray:
    return features[y == 1].mean(axis=0).ravel()


def _correlations(mean: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Pearson's r as the cosine of centred vectors, which is zero for a flat one."""
    return pairwise.cosine_similarity([mean - mean.mean()], others - others.mean(axis=1, keepdims=True))[0]


def _discriminant(features: np.ndarray, y: np.ndarray) -> Linear:
    lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto").fit(features.reshape(len(y), -1), y)
    return lda.coef_.reshape(features.shape[1:]), float(lda.intercept_[0])
