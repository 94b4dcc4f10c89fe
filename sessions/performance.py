"""Accuracy and ITR so far, on the time that really passed."""

from typing import Any

from decoder.itr import bits_per_minute


class Performance:
    def __init__(self, start: float) -> None:
        self.selections = 0
        self._start = self._end = start
        self._right = 0.0
        self._symbols = 2
        self._estimated = False

    def add(self, target: str | None, decision: dict[str, Any], now: float) -> None:
        """With no target to compare, the decoder's own probability stands in for being right."""
        self._end = now
        if decision["symbol"] is None and target in (None, "none"):
            return
        self.selections += 1
        self._symbols = len(decision["posterior"])
        self._estimated |= target is None
        self._right += decision["probability"] if target is None else decision["symbol"] == target

    def result(self) -> dict[str, Any]:
        seconds, count = self._end - self._start, self.selections
        accuracy = self._right / count if count else 0.0
        return {
            "selections": count,
            "accuracy": None if self._estimated or not count else accuracy,
            "estimated_accuracy": accuracy if self._estimated else None,
            "itr": bits_per_minute(self._symbols, accuracy, seconds / count) if count else 0.0,
            "itr_estimated": self._estimated,
            "seconds": seconds,
        }


def with_estimate_marked(result: dict[str, Any]) -> dict[str, Any]:
    """A result from before ``itr_estimated`` existed tells an estimate only by its accuracy."""
    return {**result, "itr_estimated": result.get("estimated_accuracy") is not None}


def describe(result: dict[str, Any]) -> str:
    if not result["selections"]:
        return ""
    if result["accuracy"] is None:
        accuracy = result["estimated_accuracy"]
        return f"Estimated accuracy {accuracy:.0%}, estimated ITR {result['itr']:.1f} bits/min"
    return f"Accuracy {result['accuracy']:.0%}, ITR {result['itr']:.1f} bits/min"
