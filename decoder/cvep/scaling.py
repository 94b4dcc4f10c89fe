"""Turn scores of codes on any scale, such as correlations, into evidence, by held-out trials."""

from collections.abc import Callable, Iterable

import numpy as np

from decoder.calibration import Fold, grouped_folds, stratified_folds
from decoder.cvep.stimulus import Codes, CodeSet
from decoder.trials.temperatures import relative_evidence, window_temperatures

Scorer = Callable[[np.ndarray, CodeSet], np.ndarray]  # from a window (channels, times) to scores (codes,)

TOO_FEW = (
    "needs two trials that show several codes, to calibrate its scores on held-out ones. Calibrate longer"
)
_FOLDS = 4


def can_scale(y: np.ndarray, classes: Codes) -> bool:
    return len(y) > 1 and all(len(classes.set_of(label)[0].codes) > 1 for label in y)


def code_folds(y: np.ndarray) -> list[Fold]:
    """Whole codes are held out if enough were attended, since a decoder will score some that it never saw."""
    return grouped_folds(y, _FOLDS) if len(np.unique(y)) >= _FOLDS else stratified_folds(y)


def fit_scaling(
    fitted: Iterable[tuple[Scorer, np.ndarray]],
    X: np.ndarray,
    y: np.ndarray,
    classes: Codes,
    lengths: list[int],
    spans: np.ndarray,
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """A temperature for the window of each of ``lengths``, and the decoder's ``held_out_``.

    ``fitted`` gives each fold's scorer, and the trials that it was not fitted on. ``spans`` tells how much
    EEG each window's scores rest on.
    """
    sets = [classes.set_of(label) for label in y]
    scores: dict[int, np.ndarray] = {}
    for score, test in fitted:
        scores |= {row: np.array([score(X[row, :, :n], sets[row][0]) for n in lengths]) for row in test}
    # Where the trials differ in their number of codes, the commonest number stands for all.
    sizes = np.array([len(shown.codes) for shown, _ in sets])
    rows = np.flatnonzero(sizes == np.bincount(sizes).argmax())
    targets = np.array([y[row] - sets[row][1].start for row in rows])
    temperatures = window_temperatures(np.stack([scores[row] for row in rows], axis=1), targets, spans)
    whole = [relative_evidence(temperatures[-1] * scores[row][-1]) for row in range(len(y))]
    return temperatures, {"index": np.arange(len(y)), "scores": classes.spread(whole, y)}
