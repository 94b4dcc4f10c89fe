"""How fast the codes run on the amplifier's clock.

An amplifier may be 0.5% off its nominal rate, and a screen that is said to show 60 Hz may show 59.94. By the
end of a trial that is a good part of a wave. Equations: docs/methods.md, "Clock".
"""

from collections.abc import Sequence

import numpy as np

from decoder.cvep.blind import blind_basis, log_ratio
from decoder.cvep.edges import RATE, edge_trains, lagged, regressors
from decoder.cvep.noise import weigh, whiten_trial
from decoder.cvep.response import fit_background
from decoder.cvep.stimulus import CodeSet

# Set; no tuning.
_LARGEST_ERROR = 0.02  # as a share; the signal check flags more
_STEP_SECONDS = 0.008  # by the end of a trial, between two speeds of the coarse search
_FINE_STEPS = 4  # into which the fine search splits that
_MARGIN = 5.0  # the log-likelihood that another speed must gain over the stated one
_MOST_SECONDS, _LONGEST_TRIAL = 90.0, 12.0  # that are used


def fit_speed(signals: np.ndarray, attended: Sequence[CodeSet]) -> float:
    """The factor on the stated bit rate under which one response explains these trials best.

    ``signals`` has shape (trials, signals, times), and ``attended`` holds each trial's own code.
    """
    signals = signals[..., : round(_LONGEST_TRIAL * RATE)]
    length, basis = signals.shape[2], blind_basis()
    count = max(round(_MOST_SECONDS * RATE / length), 1)
    signals, attended = signals[:count], attended[:count]
    whitener = fit_background(list(signals))
    noises = [weigh(*whiten_trial(whitener, each), whitener["power"]) for each in signals]
    whites = [noise.white for noise in noises]
    designs = [regressors(edge_trains(code, length)[0, :2], basis) for code in attended]
    gram = np.sum([(d.T * noise.weights) @ d for d, noise in zip(designs, noises, strict=True)], 0, float)

    def likelihood(speed: float) -> float:
        moments = sum(
            np.ascontiguousarray(lagged(edge_trains(code.faster(speed), length)[0, :2], len(basis))).mT
            @ white
            for code, white in zip(attended, whites, strict=True)
        )
        return float(log_ratio(gram, (basis.T @ moments).reshape(len(gram), -1).astype(float)))

    step = _STEP_SECONDS * RATE / length
    reach = int(_LARGEST_ERROR / step)
    coarse = max(1 + step * np.arange(-reach, reach + 1), key=likelihood)
    best = float(max(coarse + step * np.arange(1 - _FINE_STEPS, _FINE_STEPS) / _FINE_STEPS, key=likelihood))
    return best if abs(best - 1) <= _LARGEST_ERROR and likelihood(best) > likelihood(1.0) + _MARGIN else 1.0
