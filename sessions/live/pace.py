"""Names a plug-in that cannot keep up with the stimuli, and ends the decoder before its EEG is lost."""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sessions.live.streams import EEG_BUFFER_SECONDS
from sessions.messages.pipes import Alert, Report, WorkerFailed

BEHIND_SECONDS = 3.0
GIVE_UP_SECONDS = 2 / 3 * EEG_BUFFER_SECONDS  # beyond the buffer it would decide on other EEG than is stored
_LOOK_SECONDS = 0.25


class PaceWatch:
    """A thread, since a plug-in may never return."""

    def __init__(self, name: str, send: Callable[[Report], None]) -> None:
        self._name, self._send = name, send
        self._busy_since: float | None = None
        threading.Thread(target=self._watch, daemon=True).start()

    @contextmanager
    def busy(self) -> Iterator[None]:
        """While no EEG is taken in."""
        self._busy_since = time.monotonic()
        try:
            yield
        finally:
            self._busy_since = None

    def _watch(self) -> None:
        behind, since, named = 0.0, None, False
        while behind < GIVE_UP_SECONDS:
            time.sleep(_LOOK_SECONDS)
            # Counted in looks, so that a computer which slept is not held against the plug-in
            behind = behind + _LOOK_SECONDS if since is not None and since == self._busy_since else 0.0
            since = self._busy_since
            if behind >= BEHIND_SECONDS and not named:
                named = True
                self._send(Alert(f"The plug-in {self._name} is too slow: decisions lag behind the stimuli."))
        self._send(
            WorkerFailed(
                f"The plug-in {self._name} is too slow for live spelling: it fell {GIVE_UP_SECONDS:.0f} s "
                "behind. What was recorded is kept. Make it faster, or record with another decoder and try "
                "it offline."
            )
        )
        os._exit(1)
