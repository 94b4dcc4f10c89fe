"""Match channels by name, however an amplifier's software spells them."""

import re
from collections.abc import Sequence

from decoder.errors import DecoderError
from decoder.recording import Signal

_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_DECORATION = re.compile(r"^EEG[\s_:-]*(?=[A-Z])|[\s_:-]+(REF|LE|AR|AVG?|CAR|A[12]|M[12]|A1A2)$|\.+$")


def canonical(name: str) -> str:
    """One spelling for ``T5`` and ``P7``, or for ``FZ``, ``Fz.`` and ``EEG Fz-REF``."""
    bare = _DECORATION.sub("", name.strip().upper())
    return _OLD_NAMES.get(bare, bare)


def _find(channel: str, channels: Sequence[str]) -> int | None:
    """The exact name wins, since two derivations of one electrode share a canonical name."""
    if channel in channels:
        return channels.index(channel)
    wanted = canonical(channel)
    return next((row for row, name in enumerate(channels) if canonical(name) == wanted), None)


def shared_channels(first: Sequence[str], *others: Sequence[str]) -> tuple[str, ...]:
    """Those of the first montage that all the others have too."""
    return tuple(name for name in first if all(_find(name, other) is not None for other in others))


def channel_rows(needed: Sequence[str], signal: Signal) -> list[int]:
    """Where the signal holds each needed channel."""
    rows = [_find(name, signal.channels) for name in needed]
    if lacking := [name for name, row in zip(needed, rows, strict=True) if row is None]:
        raise DecoderError(
            f"The model needs {', '.join(lacking)}, which subject {signal.subject} lacks "
            f"(there are: {', '.join(signal.channels)}). Mend the channel names, list under 'eeg' any "
            "that are not taken for electrodes, or train on this montage."
        )
    return [row for row in rows if row is not None]
