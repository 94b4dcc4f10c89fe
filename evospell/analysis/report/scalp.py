"""Where electrodes lie on a map of the head."""

from functools import cache

import numpy as np

from decoder.signal.channels import canonical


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
