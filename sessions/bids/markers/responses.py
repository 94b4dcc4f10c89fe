"""Tell key presses, offsets and cues from stimuli, where they repeat the class of their trial.

Words alone do not tell: "button press" may name the task of a block, and "Antwort" is in no list. Timing
does. Stimuli keep a beat, whatever condition they belong to, and what merely accompanies them falls off it.
"""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from sessions.bids.columns import Row

_OTHER_EVENTS = re.compile(
    r"respon|button|press(?!ure)|answer|reaction|offset|feedback|prompt|fixation"
    r"|(?<![a-z])(resp|key|rt|off|end|stop|cue|blank|isi)s?(?![a-z])"
)
_STIMULUS = re.compile(r"stim|flash|onset|show|present")
_MOST_KINDS = 16  # in a column that tells kinds of event apart
_FEWEST = 5  # rows, for their timing alone to tell
_SHARE = 0.8  # of a kind's rows, which must be on the beat or off it
_EARLY, _LATE = 0.75, 1.5  # times the stimuli's short and long waits, between which a row is on the beat
_ECHO = 0.9  # the share of each class that must repeat a neighbour's
_MOST_PER_STIMULUS = 1.25  # false alarms add to the presses


class _RowTimes:
    """Rows are chosen by masks."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self._onsets = np.array([row["onset"] for row in rows], float)
        self._classes = np.array([row["trial_type"] for row in rows])
        self._described = np.array([bool(row.get("symbols")) for row in rows])

    def could_accompany(self, kind: np.ndarray, stimuli: np.ndarray) -> bool:
        """Not if they outnumber the stimuli of their class, or alone say what was lit."""
        own, others = Counter(self._classes[kind].tolist()), Counter(self._classes[stimuli].tolist())
        fewer = all(count <= _MOST_PER_STIMULUS * others[name] for name, count in own.items())
        return fewer and stimuli.sum() > 1 and self._described[kind].any() <= self._described[stimuli].any()

    def on_beat(self, kind: np.ndarray, stimuli: np.ndarray) -> bool:
        short, long = np.quantile(np.diff(self._onsets[stimuli]), [0.2, 0.8])
        both = np.flatnonzero(kind | stimuli)
        waits = np.diff(self._onsets[both], prepend=-np.inf, append=np.inf)
        nearest = np.minimum(waits[:-1], waits[1:])[kind[both]]
        return bool(np.mean((_EARLY * short <= nearest) & (nearest <= _LATE * long)) >= _SHARE)

    def off_beat(self, kind: np.ndarray, stimuli: np.ndarray, *, echoing: bool) -> bool:
        """Two kinds of stimulus that take turns seem so too, but do not repeat each other's class."""
        onsets, classes = self._onsets[stimuli], self._classes[stimuli]
        after = np.searchsorted(onsets, self._onsets[kind], "right")
        sides = np.clip([after - 1, after], 0, len(onsets) - 1)
        nearest = np.abs(onsets[sides] - self._onsets[kind]).min(axis=0)
        if np.mean(nearest < _EARLY * np.quantile(np.diff(onsets), 0.2)) < _SHARE:
            return False
        own = self._classes[kind]
        echoes = any(
            all(np.mean(side[own == name] == name) >= _ECHO for name in set(own)) for side in classes[sides]
        )
        return (echoes and len(set(own)) > 1) or (not echoing and kind.sum() <= 0.6 * stimuli.sum())


def other_events(rows: Sequence[Row], labels: Sequence[Mapping[str, str]]) -> dict[str, list[int]]:
    """By label, those of these would-be stimuli that are none."""
    order = np.argsort([row["onset"] for row in rows], kind="stable")
    times, left = _RowTimes([rows[index] for index in order]), np.ones(len(rows), bool)
    found = {}
    for column in dict.fromkeys(column for own in labels for column in own):
        texts = np.array([labels[index].get(column, "n/a") for index in order], object)
        counts = Counter(texts.tolist())
        spaced = {text: re.sub("(?<=[a-z])(?=[A-Z])", " ", text).lower() for text in counts}
        worded = [text for text in counts if _OTHER_EVENTS.search(spaced[text])]
        shown = [text for text in counts if text not in worded and _STIMULUS.search(spaced[text])]
        # Of two kinds that come in pairs, the later follows the stimulus.
        unknown = [text for text in reversed(counts) if text not in (*worded, *shown)]
        unworded, said = ~np.isin(texts, worded), np.isin(texts, shown)
        for text in worded[:_MOST_KINDS] + (unknown if len(counts) <= _MOST_KINDS else []):
            kind = left & (texts == text)
            rest = left & unworded & ~kind
            if not kind.any() or not times.could_accompany(kind, rest):
                continue
            if text in worded:
                is_other = not times.on_beat(kind, rest)
            else:
                is_other = kind.sum() >= _FEWEST and (
                    times.off_beat(kind, rest, echoing=False)
                    or ((left & said).sum() > 1 and times.off_beat(kind, left & said, echoing=True))
                )
            if is_other:
                found[f"{column}={text}"] = order[kind].tolist()
                left &= ~kind
    return found
