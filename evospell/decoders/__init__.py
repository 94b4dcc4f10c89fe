"""The default decoders as plain scikit-learn classifiers of epochs. docs/methods.md gives their models."""

from evospell.decoders.cvep import CVEP
from evospell.decoders.p300 import P300
from evospell.decoders.ssvep import SSVEP

__all__ = ["CVEP", "P300", "SSVEP"]

for _classifier in (CVEP, P300, SSVEP):
    _classifier.__module__ = __name__  # which is how others' caches and pickles name it
