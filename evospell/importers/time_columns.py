"""The time column of a table of samples: which it is, its unit, and the rate that it shows."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from evospell.importers.text_tables import TextTable, unix_seconds
from evospell.importers.timing import is_steady, measured_rate

_NAME = re.compile(
    r"time|stamp|date|clock|^(t|ts|s|secs?|seconds|ms|millis\w*)\b|unix|zeit|temps", re.IGNORECASE
)
_UNITS = {r"ms|msec|milli\w*": 1e-3, r"[uµμ]s|micro\w*": 1e-6, r"ns|nano\w*": 1e-9, r"s|secs?|seconds?": 1.0}
_SLOWEST = 30.0  # Hz; units lie a factor of 1,000 apart, so one alone gives a rate from here to 30 kHz
_USUAL_RATES = (
    *(100, 120, 125, 128, 160, 200, 220, 240, 250, 256, 300, 400, 500, 512, 600),
    *(1000, 1024, 1200, 2000, 2048, 2400, 2500, 4000, 4096, 4800, 5000, 8000, 8192, 10000, 16384),
)
_CLOCK_ERROR = 0.005  # the share by which a measured rate may miss the nominal one


@dataclass(frozen=True)
class TimeColumn:
    column: int
    seconds: np.ndarray  # from any start; NaN where a row has none


def find_time(table: TextTable) -> TimeColumn | None:
    """The first column that is named for a time and rises, or failing that holds Unix times."""
    columns = range(len(table.numbers))
    for column in sorted(columns, key=lambda column: not _NAME.search(table.name(column))):
        seconds = _seconds(table, column)
        if seconds is not None and np.mean(np.isnan(seconds)) < 0.5 and _step(seconds) > 0:
            return TimeColumn(column, seconds)
    return None


def shown_rate(seconds: np.ndarray) -> tuple[float, bool]:
    """The rate, gaps aside, and whether it is one that amplifiers have."""
    rate = 1 / _step(seconds)
    if is_steady(seconds, rate):
        rate = measured_rate(seconds, rate)
    nearest = min(_USUAL_RATES, key=lambda nominal: abs(rate / nominal - 1))
    return (float(nearest), True) if abs(rate / nearest - 1) < _CLOCK_ERROR else (round(rate, 2), False)


def _step(times: np.ndarray) -> float:
    """The usual time from one sample to the next, over spans that outlast a packet and a rounding."""
    times = times[~np.isnan(times)]
    lag = min(max(len(times) // 8, 1), 1024)
    if len(times) <= lag or np.mean(times[lag:] > times[:-lag]) < 0.75:
        return 0.0
    spans = times[lag:] - times[:-lag]
    middle = np.quantile(spans, 0.5, method="lower")
    return float(spans[np.abs(spans - middle) <= 0.03 * middle].mean()) / lag


def _seconds(table: TextTable, column: int) -> np.ndarray | None:
    values, name = table.numbers[column], table.name(column)
    if (unix := unix_seconds(values)) is not None:
        return unix
    if not _NAME.search(name):
        return None
    if column in table.texts and np.isnan(values).mean() > 0.5:
        return _dates(table.texts[column])
    words = re.sub("(?<=[a-z])(?=[A-Z])|[_\\W]", " ", name).lower().split()
    for pattern, unit in _UNITS.items():
        if any(re.fullmatch(pattern, word) for word in words):
            return values * unit
    if (step := _step(values)) <= 0 or np.isclose(step, 1, rtol=0.02):  # as a count of samples does
        return None
    units = (unit for unit in (1.0, 1e-3, 1e-6, 1e-9) if _SLOWEST <= 1 / (step * unit) < 1000 * _SLOWEST)
    return values * next(units, 1.0)


def _dates(cells: np.ndarray) -> np.ndarray:
    """Only the time of day counts, which every country writes alike."""
    parts = pd.Series(cells).str.extract(r"(\d{1,2}):(\d\d):(\d\d(?:[.,]\d+)?)")
    clock = parts.apply(lambda part: pd.to_numeric(part.str.replace(",", "."))).to_numpy(
        float, na_value=np.nan
    )
    seconds = clock @ np.array([3600.0, 60.0, 1.0])
    known = ~np.isnan(seconds)
    seconds[known] = np.unwrap(seconds[known], period=86400)
    return seconds
