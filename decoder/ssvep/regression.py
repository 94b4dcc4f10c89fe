"""Bayesian regression with coefficients that all classes share, and others that are each class's own."""

import numpy as np

# Set in development; no derivation or tuning is on record.
_FIRST_VARIANCE = 0.01  # of each coefficient's prior, against noise of variance 1
_LEAST_VARIANCE = 1e-7  # of a group that is switched off
_ROUNDS = 5


def fit_coefficients(
    gram: np.ndarray, moments: np.ndarray, groups: np.ndarray, shared: int, rounds: int = _ROUNDS
) -> np.ndarray:
    """Regress with automatic relevance determination, for noise of unit variance.

    Each group of features has one prior variance for each signal, which maximises the evidence
    (MacKay 1992): a group that explains nothing is switched off.

    Parameters
    ----------
    gram : ndarray, shape (classes, features, features)
        The products of the features with each other, in each class's trials. May be complex.
    moments : ndarray, shape (signals, classes, features)
        Their products with the data.
    groups : ndarray, shape (features,)
        Each feature's group.
    shared : int
        The first so many features have one coefficient for all classes.
    rounds : int
        Of computing the posterior. The variances are updated in between.

    Returns
    -------
    coefficients : ndarray, shape (signals, classes, features)
        The posterior means.
    """
    membership = np.equal.outer(groups, groups)
    prior = np.full((len(moments), len(groups)), _FIRST_VARIANCE)
    for _ in range(rounds):
        mean, variance = _posterior(gram, moments, prior, shared)
        power = np.mean(np.abs(mean) ** 2, axis=1) @ membership
        determined = np.mean(1 - variance / prior[:, None], axis=1) @ membership
        prior = np.maximum(power / np.maximum(determined, 1e-9), _LEAST_VARIANCE)
    return mean


def _posterior(
    gram: np.ndarray, moments: np.ndarray, prior: np.ndarray, shared: int
) -> tuple[np.ndarray, np.ndarray]:
    """Means and variances, shaped like ``moments``, under prior variances of shape (signals, features).

    Each class's own coefficients are eliminated first, so the cost is linear in the classes.
    """
    common, own = slice(shared), slice(shared, None)
    precision = np.eye(prior.shape[1]) / prior[:, None]
    moments = moments[..., None]
    own_covariance = np.linalg.inv(gram[:, own, own] + precision[:, None, own, own])
    coupling = own_covariance @ gram[:, own, common]
    flat_coupling = coupling.reshape(len(prior), -1, shared)
    explained = gram[:, own, common].reshape(-1, shared).conj().T @ flat_coupling
    covariance = np.linalg.inv(gram[:, common, common].sum(axis=0) - explained + precision[:, common, common])
    left = np.sum(moments[:, :, common] - coupling.conj().mT @ moments[:, :, own], axis=1)
    common_mean = (covariance @ left)[:, None]
    own_mean = own_covariance @ moments[:, :, own] - coupling @ common_mean
    own_variance = np.sum((coupling @ covariance[:, None]) * coupling.conj(), axis=3) + _diagonal(
        own_covariance
    )
    common_variance = _diagonal(covariance)[:, None]
    return (
        np.concatenate([common_mean.repeat(len(gram), axis=1), own_mean], axis=2)[..., 0],
        np.concatenate([common_variance.repeat(len(gram), axis=1), own_variance], axis=2).real,
    )


def _diagonal(matrices: np.ndarray) -> np.ndarray:
    return matrices.diagonal(axis1=-2, axis2=-1)
