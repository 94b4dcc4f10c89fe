"""A plug-in for flashes: a small convolutional network, which asks for a band and an epoch of its own."""

import torch
from sklearn.base import BaseEstimator, ClassifierMixin
from torch import nn

KIND = "p300"
BAND = (0.5, 16)  # Hz
EPOCH = (0.0, 0.7)  # seconds from the flash
SFREQ = 40  # samples a second


class Network(ClassifierMixin, BaseEstimator):
    def __init__(self, filters=4, steps=150):
        self.filters = filters
        self.steps = steps

    def fit(self, X, y):
        _, channels, times = X.shape
        self.scale_ = X.std(axis=(0, 2))[:, None]
        self.layers_ = nn.Sequential(
            nn.Conv1d(channels, self.filters, 1),  # spatial filters
            nn.Tanh(),
            nn.Flatten(),
            nn.Dropout(0.3),
            nn.Linear(self.filters * times, 1),
        )
        inputs, labels = self._tensor(X), torch.tensor(y, dtype=torch.float32)
        optimiser = torch.optim.Adam(self.layers_.parameters(), lr=0.02, weight_decay=0.01)
        loss = nn.BCEWithLogitsLoss(pos_weight=(1 - labels).sum() / labels.sum())
        for _ in range(self.steps):
            optimiser.zero_grad()
            loss(self.layers_(inputs)[:, 0], labels).backward()
            optimiser.step()
        self.layers_.eval()
        return self

    def decision_function(self, X):
        with torch.no_grad():
            return self.layers_(self._tensor(X))[:, 0].numpy()

    def _tensor(self, X):
        return torch.tensor(X / self.scale_, dtype=torch.float32)


def build(**params):
    return Network(**params)
