"""Small BIDS datasets with a response that is easy to find."""

import zlib

import numpy as np

from paradigms.codes import generate
from sessions.bids.writing import RunToWrite, write_run

RATE = 125
CHANNELS = ("Fz", "Pz", "O1", "O2")
SYMBOLS = ("A", "B", "C", "D")
FREQUENCIES = (8.0, 10.0, 13.0, 15.0)
SPACING = 0.4


def flash_rows(targets, symbols, random):
    """Each symbol alone, in five rounds a selection."""
    rows, onset = [], 1.0
    for selection, target in enumerate(targets, 1):
        for repetition in range(1, 6):
            for symbol in map(str, random.permutation(symbols)):
                kind = "flash" if target is None else "target" if symbol == target else "nontarget"
                row = {"onset": onset, "duration": 0.1, "trial_type": kind, "selection": selection}
                rows.append(row | {"repetition": repetition, "symbols": [symbol], "target": target})
                onset += SPACING
        onset += 2
    return rows


def flicker_rows(targets, symbols, random):
    row = {"duration": 1.0, "trial_type": "flicker", "symbols": symbols, "frequencies": FREQUENCIES}
    return [
        row | {"onset": 2.0 * selection, "selection": selection, "target": target, "phases": [0.0] * 4}
        for selection, target in enumerate(targets, 1)
    ]


def code_rows(targets, symbols, random):
    row = {"duration": 1.0, "trial_type": "code", "symbols": symbols, "bit_rate": 60.0}
    row["codes"] = generate("modulated-gold", 6, len(symbols))
    return [
        row | {"onset": 2.0 * selection, "selection": selection, "target": target}
        for selection, target in enumerate(targets, 1)
    ]


def add_run(root, subject, *, kind="p300", targets=None, symbols=SYMBOLS, strength=1.0, edit=None, **fields):
    """`edit` changes the rows after the EEG has been made from them. `fields` go to RunToWrite."""
    earlier = len(list(root.glob(f"sub-{subject}/**/*.vhdr")))
    random = np.random.default_rng(zlib.crc32(f"{subject} {earlier}".encode()))
    targets = targets or list(symbols) * (1 if kind == "p300" else 4)
    rows = {"p300": flash_rows, "cvep": code_rows}.get(kind, flicker_rows)(targets, symbols, random)
    data = 5 * random.standard_normal((len(CHANNELS), round((rows[-1]["onset"] + 3) * RATE)))
    time = np.arange(round(1.2 * RATE)) / RATE
    for row in rows:
        row["sample"] = round(row["onset"] * RATE)
        response = 0 * time
        if row["trial_type"] == "target":
            response = 8 * np.exp(-(((time - 0.3) / 0.05) ** 2))
        elif row["trial_type"] == "flicker" and row["target"] in symbols:
            response = 4 * np.sin(2 * np.pi * FREQUENCIES[symbols.index(row["target"])] * time)
        elif row["trial_type"] == "code" and row["target"] in symbols:
            bits = np.array(list(row["codes"][symbols.index(row["target"])]), float)
            response = 8 * (bits[((time - 0.1) * row["bit_rate"]).astype(int)] - 0.5)
        data[:, row["sample"] : row["sample"] + len(time)] += strength * np.outer(
            [0.2, 1, 0.6, 0.6], response
        )
    run = {"subject": subject, "task": kind, "rate": RATE, "channels": CHANNELS, "types": ["eeg"] * 4}
    events = edit(rows) if edit else rows
    return write_run(root, RunToWrite(**run | fields, data=data.astype(np.float32), events=events))


def without_symbols(rows):
    return [row | {"symbols": None, "target": None} for row in rows]
