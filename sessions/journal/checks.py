"""Tells the lines of a journal that can be used from those that are damaged and yet valid JSON."""

from collections.abc import Callable, Collection, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any, TypeGuard

from sessions.bids.kinds import BY_EVENT
from sessions.bids.metadata import DatasetSettings
from sessions.errors import SessionError
from sessions.journal.records import Record

Check = Callable[[Any], object]

OF_SAMPLES = ("format_version", "channels")  # all that a journal needs which is not to become a run
_LARGEST = 1e12  # of a time, a position or a count


def _is(*kinds: type) -> Check:
    return lambda value: type(value) in kinds


def _each(check: Check) -> Check:
    return lambda values: isinstance(values, list) and all(map(check, values))


def _or_absent(check: Check) -> Check:
    return lambda value: value is None or check(value)


def _number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < _LARGEST


def _measure(value: Any) -> bool:
    """NaN is stored as n/a."""
    return _number(value) or value != value


def _count(value: Any) -> bool:
    return _number(value) and value % 1 == 0


def _positive(value: Any) -> bool:
    return _number(value) and value > 1 / _LARGEST


def _facts(value: Any) -> bool:
    return isinstance(value, dict) and isinstance(value.get("result", {}), dict)


_TEXT, _TEXTS = _is(str), _each(_is(str))
_HEADER: dict[str, Check] = {
    "format_version": _is(int),
    **dict.fromkeys(("subject", "task"), _TEXT),
    **dict.fromkeys(("session", "uid", "instructions"), _or_absent(_TEXT)),
    **dict.fromkeys(("participant", "bad_channels"), _is(dict)),
    "rate": _positive,
    "channels": lambda names: _TEXTS(names) and names and all(names),
    "types": _TEXTS,
    "spare": _or_absent(_TEXTS),
    "acquired": datetime.fromisoformat,
    "about": DatasetSettings.model_validate,
    "sidecar": _is(dict),
}
_ANY_MARKER: dict[str, Check] = {
    "kind": _TEXT,
    **dict.fromkeys(("selection", "repetition"), _or_absent(_count)),
    **dict.fromkeys(("duration", "probability", "seconds", "shown"), _or_absent(_measure)),
    **dict.fromkeys(("target", "choice", "text", "message"), _or_absent(_TEXT)),
    "symbols": _or_absent(_TEXTS),
    "facts": _or_absent(_facts),
}
_STIMULUS: dict[str, Check] = {"duration": _number, "symbols": _TEXTS}
_BY_KIND: dict[str, dict[str, Check]] = {
    "offset": {"duration": _number, "dropped": _or_absent(_count)},
    "frames": {"times": _each(_number), "dropped": _each(_count)},
}


def check_header(header: dict[str, Any], log: Path, keys: Collection[str] = _HEADER) -> None:
    """Refuse one that lacks any of these keys, or holds there what it cannot."""
    damaged = [key for key in keys if not _passes(_HEADER[key], header.get(key))]
    if not damaged and "types" in keys and len(header["types"]) != len(header["channels"]):
        damaged = ["channels"]
    if damaged:
        raise SessionError(f"The header in the first line of {log} has a damaged {damaged[0]!r}.")


def _passes(check: Check, value: Any) -> bool:
    try:
        return bool(check(value))
    except (TypeError, ValueError):
        return False


def is_usable(record: Mapping[str, Any]) -> TypeGuard[Record]:
    if "marker" not in record:
        return _facts(record.get("facts"))
    marker = record["marker"]
    if not (isinstance(marker, dict) and _number(record.get("position")) and _fits(marker, _ANY_MARKER)):
        return False
    if not _fits(marker, _BY_KIND.get(marker["kind"], {})):
        return False
    if kind := BY_EVENT.get(marker["kind"]):
        return _fits(marker, _STIMULUS) and kind.is_sound(marker)
    return marker["kind"] != "frames" or _number(record.get("time"))


def _fits(fields: dict[str, Any], checks: dict[str, Check]) -> bool:
    return all(check(fields.get(key)) for key, check in checks.items())
