"""Know a run by its EEG, whatever its name, unit, offset, resolution, first sample or choice of channels."""

from collections.abc import Collection

import numpy as np

from decoder.recording import Recording

# Models store fingerprints, so a change to any of these would make an old one unknown. Where no reason is
# given, a value was set in development, and no derivation or tuning is on record.
_SEARCHED = 32  # samples after each stimulus, in which the steepest rise anchors a snippet
_COMB = 0.5  # seconds; a difference over whole cycles of either mains takes out the hum, which all runs share
_WORD = 56  # bits; a snippet gives two words
_STARTS = np.arange(2 * _WORD) * 13 % 97  # samples; the prime moduli spread the bits over places
_STRIDES = 2 + np.arange(2 * _WORD) * 7 % 19  # and over scales
_SPAN = int((_STARTS + 2 * _STRIDES).max()) + 1
_BIAS = 0.0371  # of the second differences' spread, so that one of exactly 0 is not tipped by rounding
_CHANGING_SHARE = 0.5  # of a snippet's samples must differ from the one before
_KEPT = 512  # hashes in a fingerprint
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)  # 2⁶⁴ over the golden ratio, as in Fibonacci hashing
_MIXING_SHIFT = np.uint64(29)
_DROPPED_BITS = np.uint64(64 - 53)  # a double holds 53, so any JSON reader keeps a hash exactly

_FEWEST_SHARED = 5  # hashes, for two runs to count as one; set likewise


def fingerprint(recording: Recording) -> tuple[int, ...]:
    """The smallest hashes of one snippet for each stimulus and channel: a bottom-k sketch (Broder 1997).

    Returns
    -------
    hashes : tuple of int
        At most 512, ascending. Empty for a run without stimuli or without EEG.
    """
    onsets = np.unique([stimulus.sample for stimulus in recording.stimuli]).astype(int)
    lag = max(round(_COMB * recording.signal.rate), 1)
    onsets = onsets[(onsets >= 0) & (onsets + _SEARCHED + _SPAN + lag < recording.data.shape[1])]
    hashes = np.concatenate([_hashes(channel, onsets, lag) for channel in recording.data])
    return tuple(np.unique(hashes)[:_KEPT].tolist())


def same_eeg(one: Collection[int], other: Collection[int]) -> bool:
    """Whether two runs share EEG. A copy that was filtered, resampled or re-referenced is not recognised."""
    return len((one if isinstance(one, set) else set(one)).intersection(other)) >= _FEWEST_SHARED


def _hashes(channel: np.ndarray, onsets: np.ndarray, lag: int) -> np.ndarray:
    """The hashes of one channel, shape (samples,), with ``onsets`` and ``lag`` in samples.

    A snippet's bits are the signs of its second differences, at many places and scales. Rounding seldom
    changes one.
    """

    def combed(starts: np.ndarray, length: int) -> np.ndarray:
        places = starts[:, None] + np.arange(length)
        now, then = (channel[at].astype(float) for at in (places + lag, places))
        whole = np.isfinite(now) & np.isfinite(then)
        return np.subtract(now, then, out=np.zeros(places.shape), where=whole)

    snippets = combed(np.unique(onsets + np.diff(combed(onsets, _SEARCHED)).argmax(axis=1)), _SPAN)
    # A flat, lost, railed or digital line could be anyone's.
    snippets = snippets[np.mean(np.diff(snippets) != 0, axis=1) > _CHANGING_SHARE]
    bends = snippets[:, _STARTS] + snippets[:, _STARTS + 2 * _STRIDES] - 2 * snippets[:, _STARTS + _STRIDES]
    bits = (bends > _BIAS * bends.std(axis=1, keepdims=True)).astype(np.uint64)
    hashes = np.zeros(len(bits), np.uint64)
    for word in (bits[:, :_WORD], bits[:, _WORD:]):
        hashes += (word << np.arange(_WORD, dtype=np.uint64)).sum(axis=1, dtype=np.uint64)
        hashes = (hashes + np.uint64(1)) * _MULTIPLIER
        hashes ^= hashes >> _MIXING_SHIFT
    hashes = (hashes * _MULTIPLIER) >> _DROPPED_BITS
    # Snippets that repeat within a run come from a test signal, which another run would repeat too.
    return hashes if len(np.unique(hashes)) == len(hashes) else hashes[:0]
