"""Maps of the head, and where electrodes lie on them."""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np
from matplotlib.figure import Figure

from decoder.signal.channels import canonical

_FEWEST_FOR_MAP = 4


@cache
def scalp_positions() -> dict[str, np.ndarray]:
    """The 10-05 positions seen from above, with the ears' level at a radius of 1."""
    from mne.channels import get_builtin_montages, make_standard_montage

    name = next(name for name in ("spherical_1005", "standard_1005") if name in get_builtin_montages())
    positions = {}
    for channel, (x, y, z) in make_standard_montage(name).get_positions()["ch_pos"].items():
        radius, angle = np.arctan2(np.hypot(x, y), z) / (np.pi / 2), np.arctan2(y, x)
        positions[canonical(channel)] = radius * np.array([np.cos(angle), np.sin(angle)])
    return positions


def scalp_maps(values: Mapping[str, Sequence[float]], titles: Sequence[str]) -> Figure | None:
    """A map for each title, from each channel's µV in them. None unless known electrodes span an area."""
    if len(values) < _FEWEST_FOR_MAP:
        return None
    placed = {canonical(name): own for name, own in values.items() if canonical(name) in scalp_positions()}
    points = np.array([scalp_positions()[name] for name in placed])
    if len(placed) < _FEWEST_FOR_MAP or np.linalg.matrix_rank(points - points.mean(axis=0), tol=0.05) < 2:
        return None
    from mne.viz import plot_topomap

    maps = np.transpose(list(placed.values()))
    limit = np.abs(maps).max() or 1.0
    figure = Figure(figsize=(12, 2.4), layout="constrained")
    for axes, title, own in zip(figure.subplots(1, len(maps), squeeze=False)[0], titles, maps, strict=True):
        look = {"vlim": (-limit, limit), "cmap": "RdBu_r", "contours": 0, "sphere": 0.1}
        look["extrapolate"] = "local"  # no colour where there is no electrode
        image, _ = plot_topomap(own, 0.1 * points, axes=axes, show=False, **look)
        axes.set_title(title)
    figure.colorbar(image, ax=figure.axes, label="µV")
    return figure
