from dataclasses import replace

import numpy as np
import pytest

from decoder.p300.stimulus import Flash
from decoder.ssvep.stimulus import Flicker
from sessions.bids.stimuli import implausibilities
from tests.sessions.others import GROUPS, speller

RUN = speller()
GOOD = [
    Flash(f.sample, f.sample / RUN.rate, 0.1, 1 + n // 30, 1, tuple(GROUPS[f.code - 1].split()), None, f.hit)
    for n, f in enumerate(RUN.flashes)
]
BARE = [replace(flash, symbols=()) for flash in GOOD]
SWAPPED = dict(zip(GROUPS, GROUPS[1:] + GROUPS[:1], strict=True))


def plus(stimuli, chosen, late):
    return sorted([*stimuli, *(replace(s, onset=s.onset + late) for s in chosen)], key=lambda s: s.onset)


@pytest.mark.parametrize(
    ("stimuli", "cause"),
    [
        (plus(BARE, [flash for flash in BARE if flash.attended], 0.43), "implausibly soon"),
        (plus(GOOD, GOOD[40:41], 0.008), "1 of 151 flashes come implausibly soon"),
        (plus(BARE, BARE, 0.094), "marked twice"),
        (GOOD[:40] + GOOD[41:], "selection 2 has 29 flashes of 6 groups"),
        (BARE[:40] + BARE[43:], "Most selections have 30 flashes, but 1 do not"),
        ([*GOOD[:-1], BARE[-1]], "1 of 150 flashes do not say what they lit"),
        ([replace(s, symbols=tuple(SWAPPED[" ".join(s.symbols)].split())) for s in GOOD], "no target fits"),
        ([replace(s, target="A") for s in GOOD], "In selection 1, 3, 4, 5, no target fits"),
        ([replace(s, attended=not s.attended) for s in BARE], "not swapped"),
        ([Flicker(0, 3.0 * n, 4.0, n, frequencies=(8, 9)) for n in range(4)], "3 of 4 trials begin before"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_no_speller_shows_is_named(stimuli, cause):
    assert cause in " ".join(implausibilities(stimuli))


def test_sound_runs_raise_no_doubt():
    random = np.random.default_rng(0)
    onsets = np.cumsum(random.uniform(0.3, 1.5, 200))
    oddball = [Flash(0, onset, 0.1, 1, attended=bool(random.random() < 0.2)) for onset in onsets]
    stopped = [flash for n, flash in enumerate(GOOD) if n % 30 < 9 + 4 * flash.selection]
    for stimuli in (GOOD, BARE, GOOD[:-7], BARE[7:-7], oddball, stopped, GOOD[:1], []):
        assert implausibilities(stimuli) == []
