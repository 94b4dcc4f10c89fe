"""Image files for tests, and what both the headless and the window tests ask of faces."""

from pathlib import Path

import numpy as np
from PIL import Image

RED, GREEN = (240, 0, 0), (0, 240, 0)
SKIN = (232, 178, 132)


def save(folder, name, image, **options):
    file = Path(folder) / name
    file.parent.mkdir(parents=True, exist_ok=True)
    image.save(file, **options)
    return file


def pictured(folder):
    """A layout in which WATER is a red picture, twice as wide as high, and FOOD a green one."""
    return {
        "layout": ["WATER FOOD", "A HELP"],
        "pictures": {
            "WATER": save(folder, "water.png", Image.new("RGB", (40, 20), RED)),
            "FOOD": save(folder, "food.png", Image.new("RGB", (30, 30), GREEN)),
        },
    }


def where(pixels, color):
    return np.abs(np.asarray(pixels, dtype=int) - color).max(axis=-1) <= 8


def assert_faces_on_the_marked_cells(rig, symbols, look):
    rig.presenter.hold()
    resting, frames = np.asarray(look()), []
    rig.each_frame = lambda: frames.append((rig.showing, np.asarray(look())))
    rig.stimulate(repetitions=1)
    seen = set()
    for marker, image in frames:
        cells = list(zip(symbols, rig.cell_pixels(image), rig.cell_pixels(resting), strict=True))
        faces = [symbol for symbol, now, _ in cells if where(now, SKIN).sum() > 0.1 * len(now) ** 2]
        changed = [symbol for symbol, now, before in cells if (now != before).any()]
        assert faces == changed == (marker.fields["symbols"] if marker else []), (faces, changed, marker)
        seen.update(faces)
    assert seen == set(symbols)
