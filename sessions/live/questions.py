"""The amplifiers that wait for the operator's consent to be reconnected."""

import time
from collections.abc import Callable

BLANK_SECONDS = 1.0  # after a yes, so that a double click does not answer the next question unread


class ReconnectQuestions:
    """One is shown at a time, the oldest, and a yes counts for that one alone."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._open: dict[int, str] = {}  # by subject
        self._shown: tuple[int, str] | None = None
        self._clock = clock
        self._changed = self._blank_until = clock()

    @property
    def shown(self) -> str | None:
        return self._shown[1] if self._shown else None

    @property
    def age(self) -> float:
        """The seconds for which it has been shown."""
        return self._clock() - self._changed if self._shown else 0.0

    def put(self, subject_index: int, question: str | None) -> None:
        """None takes theirs back."""
        if question:
            self._open[subject_index] = question
        else:
            self._open.pop(subject_index, None)

    def accept(self) -> int | None:
        """The subject whose question the operator has seen, if it is still open."""
        if not self._shown or self._shown not in self._open.items():
            return None
        self._blank_until = self._clock() + BLANK_SECONDS
        del self._open[self._shown[0]]
        return self._shown[0]

    def update(self) -> bool:
        """Whether what is shown has changed."""
        due = next(iter(self._open.items()), None) if self._clock() >= self._blank_until else None
        if due == self._shown:
            return False
        self._shown, self._changed = due, self._clock()
        return True
