"""A plug-in for flashes: xDAWN covariances, their tangent space, and logistic regression."""

from pyriemann.estimation import XdawnCovariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline


def build(filters=2, C=1.0):
    return make_pipeline(XdawnCovariances(filters, estimator="oas"), TangentSpace(), LogisticRegression(C=C))
