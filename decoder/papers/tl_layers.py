"""The networks in Tables 1 to 3 of Li et al. (2022), for any number of channels, subjects and targets."""

from collections import OrderedDict

from torch import nn


def single_or_serial(channels: int, bins: int, classes: int, group_size: int = 1) -> nn.Sequential:
    """Table 1, and Table 3, which has as many times the filters as it has subjects."""
    return _network(channels, bins, classes, [(32 * group_size, channels)], 16 * group_size, 32 * group_size)


def parallel(rows: int, bins: int, classes: int, group_size: int) -> nn.Sequential:
    """Table 2: kernels as tall as one subject's channels merge the rows, layer by layer, into one."""
    merges: list[tuple[int, int]] = []
    left = rows
    while left > 1:
        height = min(max(rows // group_size, 2), left)
        merges.append((64 if merges else 32, height))
        left -= height - 1
    return _network(rows, bins, classes, merges, 16, 128)


def _network(
    rows: int, bins: int, classes: int, merges: list[tuple[int, int]], first: int, spectral: int
) -> nn.Sequential:
    """``merges`` gives filters and kernel height; ``first`` and ``spectral`` are numbers of filters."""
    shallow = nn.Sequential(
        nn.Unflatten(1, (1, rows)),
        nn.ZeroPad2d((0, 0, (rows - 1) // 2, rows // 2)),
        _convolution(1, first, (rows, 1)),
    )
    maps, deep = first, nn.Sequential()
    for filters, height in merges:
        deep.append(_convolution(maps, filters, (height, 1)))
        maps = filters
    deep += nn.Sequential(
        nn.ZeroPad2d((1, 1, 0, 0)),
        _convolution(maps, spectral, (1, 3)),
        _convolution(spectral, 2 * spectral, (1, 3)),
        nn.Flatten(),
        nn.Linear(2 * spectral * (bins - 2), 2 * classes),  # the paper's 8 units for 4 targets
        nn.Dropout(0.5),
        nn.Linear(2 * classes, classes),
    )
    return nn.Sequential(OrderedDict(shallow=shallow, deep=deep))


def _convolution(maps: int, filters: int, kernel: tuple[int, int]) -> nn.Sequential:
    # An epoch is a few batches only. At the usual momentum, the held-out loss would use stale statistics.
    normalise = nn.BatchNorm2d(filters, momentum=0.5)
    return nn.Sequential(nn.Conv2d(maps, filters, kernel), normalise, nn.ReLU(inplace=True))
