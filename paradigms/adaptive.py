"""The order of flashes when it follows the decoder's belief: each lights the group that tells most.

After Kalika, Collins, Throckmorton and Mainsah 2017. For a weak response in normal noise, a flash's mutual
information with the target is proportional to the variance of the response's strength s over the belief p,
which is the sum of p(a) p(b) (s(a) - s(b))² over all pairs of cells. So the best group is the one that parts
the most doubtful pairs. A flash whose evidence is still to come has parted some already, and their doubt is
discounted.
"""

import math
from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from paradigms.orders import Cells, Group

# Chosen in the typing simulation, on calibration runs' held-out scores. It is flat around each.
_RECOVERY_SECONDS = 0.25  # the time constant with which a response regains its size after the last
_DISCOUNT = 1.0  # of a pair's log doubt, for each pending flash that parts it in full
_REST_COST = 0.35  # the share of its doubt that a cell must settle to be lit, as it must then rest

_FLOOR = 0.01  # of probability, spread over all cells, so that none is ruled out for good
_JITTER = 0.1  # of each log probability, so that a flat belief gives no sequence that could be foreseen
_SPARE_GROUPS = 3  # worth of cells that are free at each flash. With fewer, the same groups would recur.
_SLACK = 0.01  # of a flash: a measured 60.01 Hz must not give another order than 60


def period(min_spacing: float, spacing: float) -> int:
    """Flashes from one of a cell's to its next, at the least. None is lit twice running."""
    return max(2, math.ceil(min_spacing / spacing - _SLACK))


def group_size(cells: int, min_spacing: float, spacing: float, max_group: int) -> int:
    """The largest group that leaves a choice while the cells of the last flashes rest."""
    return max(1, min(max_group, cells // (period(min_spacing, spacing) - 1 + _SPARE_GROUPS)))


class AdaptiveOrder:
    """Chooses the flashes of one selection. Cells that share a side are never lit together.

    Groups are filled up with the cells that matter least, so that all flashes look alike. A belief that
    stands still leaves every flash pending, and the order then lights all cells and parts all pairs.

    Parameters
    ----------
    cells : sequence of (row, column)
    spacing : float
        Seconds from one flash's onset to the next.
    min_spacing : float
        The least seconds between two onsets of one cell. Cells too few for it take turns.
    size : int
        Cells in a group. It has fewer where all others are resting or are neighbours.
    seed : int
    """

    def __init__(self, cells: Cells, spacing: float, min_spacing: float, size: int, seed: int) -> None:
        count, places = len(cells), np.array(cells, np.int16)
        self._spacing, self._random = spacing, np.random.default_rng(seed)
        self._period = min(period(min_spacing, spacing), count)
        self._size = min(size, count // self._period)
        down, across = (np.abs(axis[:, None] - axis) for axis in places.T)
        self._excludes = down + across <= 1  # itself and its neighbours
        self._shown = 0
        self.showings = np.zeros(count, int)  # of each cell
        self._last_lit = np.full(count, -np.inf)
        self._posterior = np.full(count, 1 / count)
        self._held = 0.0
        self._pending: deque[np.ndarray] = deque()  # each flash's strengths, shape (cells,)
        self._products = np.zeros((count, count), np.float32)  # of the strengths, summed over those

    def believe(self, posterior: Sequence[float], flashes: float) -> None:
        """Take the probability of each cell, given that many of this selection's flashes.

        A posterior that has not moved holds nothing new, whatever its count: the EEG was lost, or the
        decoder is still learning.
        """
        if np.array_equal(posterior, self._posterior) or not np.isfinite(posterior).all():
            return
        self._posterior = np.array(posterior)
        flashes, first = min(flashes, self._shown), math.floor(self._held)
        if flashes <= self._held:
            return
        numbers = np.arange(first, math.ceil(flashes))
        shares = np.minimum(numbers + 1, flashes) - np.maximum(numbers, self._held)
        strengths = np.array([self._pending[number - first] for number in numbers])
        self._products -= (strengths.T * shares.astype(np.float32)) @ strengths
        for _ in range(first, math.floor(flashes)):
            self._pending.popleft()
        self._held = flashes

    def next_group(self) -> Group:
        """A cell gains its doubt against all others, less that against those that it is lit with."""
        count, strengths = len(self.showings), self._strengths()
        doubt = self._doubt(np.log(self._posterior + _FLOOR / count) + self._random.normal(0, _JITTER, count))
        gains = (strengths**2 - _REST_COST) * doubt.sum(axis=1)
        return self._light(gains, lambda cell: 2 * strengths[cell] * strengths * doubt[cell])

    def random_group(self) -> Group:
        """For calibration: the cells that were lit least, in a random order that parts those alike so far.

        `next_group` would light a cell at nearly even intervals, which a classifier could learn.
        """
        count = len(self.showings)
        gains = self._random.random(count) - (self._size + 1) * self.showings
        doubt = self._doubt(np.zeros(count))
        return self._light(gains, lambda cell: doubt[cell])

    def _strengths(self) -> np.ndarray:
        """The size of the response that each cell would draw now, from 0 to 1."""
        return 1 - np.exp((self._last_lit - self._shown) * self._spacing / _RECOVERY_SECONDS)

    def _doubt(self, log_weights: np.ndarray) -> np.ndarray:
        """For each pair, p(a) p(b) as the pending flashes should leave it. The largest is 1."""
        own = log_weights.astype(np.float32) - _DISCOUNT * self._products.diagonal()
        logs = 2 * _DISCOUNT * self._products  # in place from here on, which large layouts need for speed
        logs += own
        logs += own[:, None]
        np.fill_diagonal(logs, -np.inf)
        logs -= logs.max()
        return np.exp(logs, out=logs)

    def _light(self, gains: np.ndarray, losses: Callable[[int], np.ndarray]) -> Group:
        """Take cells greedily by their `gains`, which each one taken lowers by its `losses`."""
        gains[self._shown - self._last_lit < self._period] = -np.inf
        group: list[int] = []
        while len(group) < self._size and gains[cell := int(gains.argmax())] > -np.inf:
            group.append(cell)
            gains -= losses(cell)
            gains[self._excludes[cell]] = -np.inf
        lit = np.zeros(len(gains), np.float32)
        lit[group] = self._strengths()[group]
        self._pending.append(lit)
        self._products[group] += np.outer(lit[group], lit)
        self._last_lit[group] = self._shown
        self.showings[group] += 1
        self._shown += 1
        return tuple(sorted(group))
