"""The times of strokes, as lightning location services deliver them, read as milliseconds since 1970.

A column may hold dates of Python or Qt, ISO 8601 texts, or plain counts since 1970 in any unit from seconds to
nanoseconds. Every cell is first made a count. The count's size then shows its unit, because only one unit can put it
between 1980 and 2100.
"""

from __future__ import annotations

import math
import re
from contextlib import suppress
from datetime import date, datetime, timezone
from functools import lru_cache
from typing import Any

import numpy as np

from ...arrays import FloatArray, floats
from ...messages import tr
from .columns import Attribute
from .text import as_text

DAY = 86_400_000  # ms
YEAR = 365.25 * DAY  # ms
# About 1980 and 2100, in ms since 1970. A value outside them is a placeholder, or digits such as 20240701.
_EARLIEST, _LATEST = 10 * YEAR - DAY, 130 * YEAR
_UNITS = (1000, 1, 1e-3, 1e-6)  # milliseconds in a second, and so on down to a nanosecond
_JULIAN_1970 = 2_440_588  # the Julian day number of 1 January 1970
# Its groups are the arguments of `_from_iso`, in order.
_ISO = re.compile(
    r"(\d{4}[-/]\d\d[-/]\d\d)(?:[T ]([01]?\d|2[0-3]):([0-5]\d)(?::((?:[0-5]\d|60)(?:[.,]\d+)?))?)?"
    r" ?(?:Z|UTC|GMT)?(?:([+-])([01]\d|2[0-3]):?([0-5]\d)?)?",
    re.IGNORECASE,
)


def milliseconds(attribute: Attribute) -> FloatArray:
    """Return a column's times in whole milliseconds since 1970, shape (rows,), with NaN where it is blank.

    A time without a zone is taken as UTC, unless QGIS has read it as a date and time, which is in QGIS's own zone.

    Raises:
        InputError: If a cell cannot be read, or is not between 1980 and 2100.
    """
    values = attribute.column.values
    if values.dtype.kind in "iuf":
        counts = floats(values)
    else:
        counts = np.fromiter(map(_count, values.tolist()), np.float64, len(values))
    times = np.full(len(counts), np.nan)
    for unit in _UNITS:
        with np.errstate(over="ignore"):
            scaled = np.round(counts * unit)
        times = np.where((scaled >= _EARLIEST) & (scaled < _LATEST), scaled, times)
    if (wrong := np.isnan(times) & ~np.isnan(counts)).any():
        raise attribute.refuse(
            wrong,
            tr("Give a time since 1980, as 2024-07-01T15:04:05.678Z or in seconds or milliseconds since 1970."),
        )
    return times


def _count(cell: Any) -> float:
    """Return a cell as a count since 1970: NaN if it is blank, and infinity if it cannot be read.

    A number stays as it is. A date is given in nanoseconds, which no other unit is mistaken for.
    """
    if isinstance(cell, datetime):
        return _dated((cell if cell.tzinfo else cell.replace(tzinfo=timezone.utc)).timestamp() * 1000)
    if hasattr(cell, "toMSecsSinceEpoch"):  # Qt's date and time
        return _dated(cell.toMSecsSinceEpoch()) if cell.isValid() else math.nan
    if hasattr(cell, "toJulianDay"):  # Qt's date
        return _dated((cell.toJulianDay() - _JULIAN_1970) * DAY) if cell.isValid() else math.nan
    text = as_text(cell)
    with suppress(ValueError):
        match = _ISO.fullmatch(text)
        return _dated(_from_iso(*match.groups("0"))) if match else float(text.replace(",", ".") or "nan")
    return math.inf


def _dated(time: float) -> float:
    """Return a date's milliseconds as nanoseconds, or infinity if it is before 1980 and could pass for another unit."""
    return time * 1e6 if time >= _EARLIEST else math.inf


def _from_iso(day: str, hour: str, minute: str, second: str, sign: str, zone_hour: str, zone_minute: str) -> float:
    """Return the milliseconds since 1970 of an ISO 8601 time, from its parts.

    This replaces `datetime.fromisoformat`, which in Python 3.9 reads neither Z nor nanoseconds.
    """
    ahead = (int(zone_hour) * 60 + int(zone_minute)) * (-1 if sign == "-" else 1)
    minutes = int(hour) * 60 + int(minute) - ahead
    return _midnight(day) + minutes * 60_000 + float(second.replace(",", ".")) * 1000


@lru_cache(maxsize=20_000)
def _midnight(day: str) -> int:
    """Return the start of a day in UTC, in milliseconds since 1970. It is cached, since many strokes share a day."""
    return (date.fromisoformat(day.replace("/", "-")) - date(1970, 1, 1)).days * DAY
