"""The default c-VEP decoder."""

from typing import Self

import numpy as np
from scipy.linalg import toeplitz

from decoder.base import EpochInfo
from decoder.cvep.base import PREPROCESSING, CodeDecoder
from decoder.cvep.stimulus import Codes, CodeSet


def _design(code: str, bit_rate: float, n: int) -> np.ndarray:
    bits = np.array(list(code), int)[(np.arange(n) * bit_rate / 240 + 1e-9).astype(int) % len(code)]
    step = np.diff(bits, prepend=0)
    return np.hstack([toeplitz(1.0 * e, np.zeros(72)) for e in (step > 0, step < 0)])


class DefaultCVEP(CodeDecoder):
    needs_calibration = False
    accepts_nan = True
    preprocessing = PREPROCESSING

    def fit(self, X: np.ndarray, y: np.ndarray, info: EpochInfo) -> Self:
        classes = Codes.of(info.classes)
        self.codes_ = classes.stored()
        self.filter_, self.response_ = np.zeros(X.shape[1]), np.zeros(144)
        scores = np.full((len(y), len(classes)), -np.inf)
        if len(y):
            own = [classes.code(label) for label in y]
            M = np.vstack([_design(c.codes[0], c.bit_rate, X.shape[2]) for c in own])
            Y = np.nan_to_num(np.diff(X, prepend=0)).transpose(0, 2, 1).reshape(len(M), -1)
            B = np.linalg.solve(M.T @ M + np.eye(144), M.T @ Y)
            C = Y.T @ Y + 1e-3 * np.eye(Y.shape[1])
            values, vectors = np.linalg.eig(np.linalg.solve(C, B.T @ M.T @ Y))
            w = vectors[:, values.real.argmax()].real
            self.filter_ = w / (Y @ w).std()
            self.response_ = B @ self.filter_
            for row, label in enumerate(y):
                shown, columns = classes.set_of(label)
                scores[row, columns] = self.evidence(X[row], shown)
        self.held_out_ = {"index": np.arange(len(y)), "scores": scores}
        return self

    def evidence(self, epoch: np.ndarray, shown: CodeSet) -> np.ndarray:
        x = self.filter_ @ np.nan_to_num(np.diff(epoch, prepend=0))
        T = np.array([_design(code, shown.bit_rate, len(x)) @ self.response_ for code in shown.codes])
        return 0.3 * (T @ x - (T**2).sum(axis=1) / 2)
