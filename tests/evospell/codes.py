"""Made-up EEG that follows binary codes: as epochs, and as runs of a dataset."""

import numpy as np

from sessions.bids.writing import RunToWrite, write_run

SYMBOLS = ("A", "B", "C", "D")
RATE = 120


def random_codes(seed, count=4):
    return ["".join(map(str, bits)) for bits in np.random.default_rng(seed).integers(2, size=(count, 80))]


CODES, OTHER_CODES = random_codes(0), random_codes(1)


def response(code, times, bit_rate=60):
    """A wave after each rising edge, and a weaker one of the other sign after each falling edge."""
    edges = np.diff(np.resize(list(map(int, code)), int(times[-1] * bit_rate) + 1), prepend=0)
    lags = (times[:, None] - np.arange(len(edges)) / bit_rate - 0.08) / 0.015
    return (lags * np.exp(-(lags**2))) @ np.where(edges > 0, 1, 0.5 * edges)


def code_epochs(y, codes=CODES, rate=RATE, tmin=0.0, tmax=1.5, bit_rate=60, seed=0):
    """Volts, with an offset. A label of -1 is rest."""
    times = np.arange(round(tmin * rate), round(tmax * rate)) / rate
    noise = np.random.default_rng(seed).standard_normal((len(y), 3, len(times))) * np.sqrt(rate / RATE)
    waves = np.array([response(codes[label], times, bit_rate) * (label >= 0) for label in y])
    return 1e-5 * (noise + 2 * waves[:, None]) + 0.02


def add_code_run(root, targets, codes=CODES, *, bit_rate=60.0, dealt=False, strength=1.0, subject="01"):
    """Trials of 1.5 s. ``dealt`` moves the codes on by one symbol in each trial."""
    random = np.random.default_rng(len(list(root.glob("**/*.vhdr"))))
    data, rows = 5 * random.standard_normal((3, (2 * len(targets) + 3) * RATE)), []
    for selection, target in enumerate(targets, 1):
        shown, sample = np.roll(codes, selection * dealt).tolist(), 2 * selection * RATE
        wave = response(shown[SYMBOLS.index(target)], np.arange(round(1.5 * RATE)) / RATE, bit_rate)
        data[:, sample : sample + len(wave)] += strength * np.outer([3, 6, 5], wave)
        row = {"onset": sample / RATE, "sample": sample, "duration": 1.5, "trial_type": "code"}
        row |= {"selection": selection, "target": target, "symbols": SYMBOLS}
        rows.append(row | {"codes": shown, "bit_rate": bit_rate})
    run = {"subject": subject, "task": "cvep", "rate": RATE, "channels": ("O1", "Oz", "O2")}
    return write_run(root, RunToWrite(**run, types=["eeg"] * 3, data=data.astype(np.float32), events=rows))
