"""One column of times, as lightning location services deliver them, read as milliseconds since 1970.

A cell alone may not say what it means. 05/07/2014 may have its day or its month first, and 2011070115 may be a *stamp*,
which is a date written as digits, or a count of seconds since 1970. So a batch of cells is read in every way that
could be meant, and each way is a *reading*. A reading is dropped at the first cell that it cannot explain, and `settle`
chooses among those that the whole column has left. `time_columns.py` joins several columns into one time.
"""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from datetime import date, datetime
from functools import lru_cache
from typing import Any

import numpy as np

from ...arrays import Array, FloatArray, IntArray, arange, floats
from .text import as_text, fold, plain_forms

SECOND, MINUTE, HOUR, DAY = 1000, 60_000, 3_600_000, 86_400_000  # ms
YEAR = 365.25 * DAY  # ms
# About 1980 and 2100, in ms since 1970. A value outside them is a placeholder, or is meant in another way.
_EARLIEST, _LATEST = 10 * YEAR - DAY, 130 * YEAR
_UNITS = (1000, 1, 1e-3, 1e-6)  # milliseconds in a second, and so on down to a nanosecond
_JULIAN_1970, SERIAL_1970 = 2_440_588, 25_569  # 1 January 1970 as a Julian day, and as a spreadsheet's serial day
_EPOCH = datetime(1970, 1, 1)
_ORDERS = ("ymd", "dmy", "mdy")
# A reading's name is the order of a date's parts, with a capital Y if a stamp's year has four digits.
READINGS = ("Ymd", "dmY", "mdY", *_ORDERS, "count", "serial")
_PROOF = 5  # so many different counts since 1970 do not all look like stamps by chance
_MONTHS = (  # how their names begin, in English, French, Spanish, Portuguese, Italian and German
    *("jan ene gen", "feb fev", "mar mae mrz", "apr avr abr", "may mai mag", "jun juin giu"),
    *("jul juil lug", "aug aou ago", "sep set", "oct out ott okt", "nov", "dec dic dez"),
)
_NUMBER = re.compile(r"(\d{1,19})(?:[.,](\d*))?")
_EXPONENT = re.compile(r"\d[.,]\d{9,}[eE]\+?\d\d?")  # with fewer digits, a spreadsheet has cut the time short
_CLOCK = re.compile(
    r"(?P<before>上午|下午)? ?(?<!\d)(?P<h>[01]?\d|2[0-4]) ?[:h时時点] ?(?P<m>[0-5]?\d)"
    r"(?:(?::|m|min|分) ?(?P<s>[0-5]?\d|60)(?:[.,:](?P<f>\d+))?)?[s秒分]? ?(?:(?P<half>[ap])\.? ?m\.?)?"
    r" ?(?:Z|UTC?|GMT|TU|Uhr|(?-i:[A-Z]{2,3}T|MES?Z))?"
    r" ?(?:(?P<sign>[+-])(?P<zh>[01]?\d|2[0-3]):?(?P<zm>[0-5]\d)?)?(?P<year> \d{4})?$",
    re.IGNORECASE,
)
_USUAL = re.compile(r"([\d/-]{10})[T ]([01]\d|2[0-3]):([0-5]\d):([0-5]\d(?:\.\d+)?)Z?")
# A time of day without colons, as in 20110701T150405Z, or with dots, as in 25.07.2014 15.04.05.
_BARE_CLOCK = re.compile(r"^(\d{8}|\S+[-/.]\w+[-/.]\d+)[T _-](\d\d)(?:[.-]?(\d\d))?(?:[.-]?(\d\d))?(?![\d:h])")


def readings_of(values: Array, readings: Collection[str] = READINGS) -> dict[str, FloatArray]:
    """Return a column's times under each of these readings, in milliseconds since 1970, shape (rows,).

    A blank is NaN, and a cell that a reading cannot explain is infinite. A time without an offset is taken as UTC, even
    if it names a zone such as CET, unless QGIS has read it as a date and time, which is in QGIS's own zone.
    """
    if values.dtype.kind in "iuf":
        numbers = floats(values)
        is_number = (numbers >= 0) & (numbers < 9e18)
        whole, fraction = np.where(is_number, values, 0).astype(np.int64), np.where(is_number, numbers, 0) % 1
        dated = np.tile(np.where(np.isnan(numbers), np.nan, np.inf), (3, 1))
    else:
        instants = np.fromiter(map(_instant, values.tolist()), np.float64, len(values))
        if not (is_text := np.isinf(instants)).any():
            return dict.fromkeys(readings, _in_range(instants))
        cells = np.zeros(len(values), dtype="i8,f8,f8,f8,f8")
        cells["f0"], cells["f2"], cells["f3"], cells["f4"] = -1, instants, instants, instants
        cells[is_text] = list(map(_read, values[is_text].tolist()))
        whole, fraction, dated = cells["f0"], cells["f1"], np.stack([cells["f2"], cells["f3"], cells["f4"]])
        is_number = whole >= 0
    # A written date counts for a count or a serial day only if it is the same in every order.
    is_same = (dated == dated[0]).all(axis=0) | np.isnan(dated[0])
    if is_same.all() and not is_number.any():  # as with ISO text, so all readings share one array
        return dict.fromkeys(readings, _in_range(dated[0]))
    found = {}
    for name in readings:
        order = name.lower()
        times = dated[_ORDERS.index(order)].copy() if order in _ORDERS else np.where(is_same, dated[0], np.inf)
        times[is_number] = _from_number(whole[is_number], fraction[is_number], name)
        found[name] = _in_range(times)
    return found


def _in_range(times: FloatArray) -> FloatArray:
    """Return times in whole milliseconds, or infinity where they are not between 1980 and 2100."""
    return np.where((times < _EARLIEST) | (times >= _LATEST), np.inf, np.round(times))


def settle(readings: Mapping[str, FloatArray]) -> list[str]:
    """Return the name of the one that is meant among the readings of a whole column, or several if it is unclear."""
    names = list(readings)
    if all(np.array_equal(readings[names[0]], readings[name], equal_nan=True) for name in names[1:]):
        return names[:1]
    if "count" in names and len(np.unique(np.nan_to_num(readings["count"]))) >= _PROOF:
        names.remove("count")
    if "Ymd" in names and "count" not in names and len({"dmY", "mdY"} & set(names)) == 0:
        return ["Ymd"]
    # 25/07/14 may begin or end with its year. Days that are taken for years spread a record over three decades.
    span = {name: np.nanmax(readings[name]) - np.nanmin(readings[name]) for name in names}
    names = [name for name in names if span[name] < max(1.3 * min(span.values()), 20 * YEAR)]
    return list({readings[name].tobytes(): name for name in names}.values())


def are_whole(times: FloatArray, unit: int) -> bool:
    """Tell whether all the known times are whole multiples of a unit, such as `DAY`. Both are in milliseconds."""
    return not (times[np.isfinite(times)] % unit).any()


def midnights(year: Array, month: Array, day: Array) -> FloatArray:
    """Return the start of each day in milliseconds since 1970, or infinity if there is no such day.

    A year of two digits lies between 1980 and 2079.
    """
    year = np.where(year < 100, 1980 + (year + 20) % 100, year)
    is_valid = (year >= 1979) & (year <= 2100) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(is_valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64)
    first, following = ((months + n).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64) for n in (0, 1))
    return np.where(is_valid & (day <= following - first), (first + floats(day) - 1) * DAY, np.inf)


def clock_of(digits: Array) -> FloatArray:
    """Return the milliseconds since midnight of numbers such as 150405.123, or infinity if they are no such times."""
    hour, minute, second = digits // 10_000, digits // 100 % 100, digits % 100
    is_valid = (hour <= 24) & (minute < 60) & (second < 61)
    return np.where(is_valid, floats(hour) * HOUR + minute * MINUTE + second * SECOND, np.inf)


def time_of_day(cell: Any) -> float:
    """Return a cell such as 15:04:05.123 or 3:04 PM in milliseconds since midnight, or NaN if it is anything else."""
    if hasattr(cell, "msecsSinceStartOfDay"):  # Qt's time
        return float(cell.msecsSinceStartOfDay()) if cell.isValid() else math.nan
    day, clock = _split(plain_forms(as_text(cell)))
    # A spreadsheet may put its day zero before a time of day.
    return clock if not day or day.startswith(("1899", "1900")) else math.nan


def month_of(word: str) -> int | None:
    """Return the number of the month that a word names or abbreviates, or None."""
    return next((at for at, starts in enumerate(_MONTHS, 1) if fold(word).startswith(tuple(starts.split()))), None)


def _from_number(whole: IntArray, fraction: FloatArray, reading: str) -> FloatArray:
    """Return the times that plain numbers mean under one reading, or infinity."""
    if reading == "serial":
        return floats((whole - SERIAL_1970 + fraction) * DAY)
    times = np.full(len(whole), np.inf)
    if reading == "count":  # only one unit can put a count between 1980 and 2100
        for unit in _UNITS:
            scaled = (whole + fraction) * unit
            times = np.where((scaled >= _EARLIEST) & (scaled < _LATEST), scaled, times)
        return times
    widths = [4 if part == "Y" else 2 for part in reading]
    length = np.searchsorted(10 ** arange(19), whole, "right")
    length += (length % 2 == 1) & (length < sum(widths) + 6) & (length > 5) & (reading != "Ymd")  # a lost leading zero
    for size in np.unique(length).tolist():
        rows, beyond = length == size, size - sum(widths)  # `beyond` counts the digits after the date
        if beyond in ((-4, -2, 0, 2, 4, *range(6, 12)) if reading == "Ymd" else (0, 4, 6, 9)):
            day, rest = np.divmod(whole[rows], 10 ** max(beyond, 0))
            day = day * 10 ** max(-beyond, 0) + {-4: 101, -2: 1}.get(beyond, 0)  # a year or a month alone
            parts = {part: day // 10 ** sum(widths[at + 1 :]) % 10 ** widths[at] for at, part in enumerate(reading)}
            year = np.where(parts["Y"] < 100, 9999, parts["Y"]) if "Y" in parts else parts["y"]
            clock = clock_of(rest * 10.0 ** (6 - beyond) + fraction[rows])
            is_whole = (fraction[rows] == 0) | (beyond == 6)  # only seconds have a fraction
            times[rows] = np.where(is_whole, midnights(year, parts["m"], parts["d"]) + clock, np.inf)
    return times


def _instant(cell: Any) -> float:
    """Return a date of Python or Qt in milliseconds since 1970, NaN if it is null, and infinity for any other cell."""
    if isinstance(cell, str):
        return math.inf
    if isinstance(cell, datetime):
        return (cell.timestamp() if cell.tzinfo else (cell - _EPOCH).total_seconds()) * 1000
    if hasattr(cell, "toMSecsSinceEpoch"):  # Qt's date and time
        return float(cell.toMSecsSinceEpoch()) if cell.isValid() else math.nan
    if hasattr(cell, "toJulianDay"):  # Qt's date
        return float((cell.toJulianDay() - _JULIAN_1970) * DAY) if cell.isValid() else math.nan
    return math.inf


def _read(cell: Any) -> tuple[int, float, float, float, float]:
    """Return a text's whole number, or -1 if it is none, that number's fraction, and its time in each of `_ORDERS`."""
    if not (text := plain_forms(as_text(cell))):
        return -1, 0, math.nan, math.nan, math.nan
    if ":" not in text:
        if _EXPONENT.fullmatch(text):
            text = f"{float(text.replace(',', '.')):f}"
        if (number := _NUMBER.fullmatch(text)) and int(number[1]) < 9e18:
            return int(number[1]), float(f"0.{number[2] or 0}"), math.inf, math.inf, math.inf
    day, clock = _split(text)
    first, second, third = _days(day)
    clock = 0 if math.isnan(clock) else clock
    return -1, 0, first + clock, second + clock, third + clock


def _split(text: str) -> tuple[str, float]:
    """Return the date of a text, as text, and its time of day in milliseconds of UTC, which is NaN if it has none.

    This replaces `datetime.fromisoformat` and `strptime`, which in Python 3.9 read neither Z nor nanoseconds.
    """
    if usual := _USUAL.fullmatch(text):  # a short cut, for speed
        return usual[1], int(usual[2]) * HOUR + int(usual[3]) * MINUTE + float(usual[4]) * SECOND
    if ":" not in text[:17]:
        text = _BARE_CLOCK.sub(lambda found: f"{found[1]} {found[2]}:{found[3] or 0}:{found[4] or 0}", text)
    # The search starts near the first colon, so that it is quick, and does not take a zone for the time.
    start = max(text.find(":") - 5, 0)
    match = _CLOCK.search(text, start)
    if not match or ":" in text[: match.start()]:
        return text, math.nan
    before, hour, minute, second, fraction, half, sign, zone_hour, zone_minute, year = match.groups("")
    hours = int(hour)
    if (half or before) and hours <= 12:
        hours = hours % 12 + 12 * (half in ("p", "P") or before == "下午")
    ahead = (int(zone_hour) * 60 + int(zone_minute or 0)) * int(f"{sign}1") if sign else 0
    clock = (hours * 60 + int(minute) - ahead) * MINUTE + float(f"{second or 0}.{fraction or 0}") * SECOND
    return text[: match.start()].rstrip("Tt ") + year, clock


@lru_cache(maxsize=20_000)
def _days(text: str) -> tuple[float, ...]:
    """Return the start of a written date in each of `_ORDERS`, or infinity. It is cached, as strokes share their days.

    A date that shows its own order, by a year of four digits in front or by a month's name, is the same in all three.
    """
    numbers = re.findall(r"\d+", text[:60])
    # The last name counts, since a day of the week comes first, and "mardi" begins as "mars" does.
    named = [month for word in re.findall(r"[^\W\d_]{3,}", text) if (month := month_of(word))][-1:]
    if not named and len(numbers) == 1 and len(digits := numbers[0]) == 8:
        splits = [(digits[:4], digits[4:6], digits[6:]), *[(digits[:2], digits[2:4], digits[4:])] * 2]
        return tuple(_day(dict(zip(order, parts))) for order, parts in zip(_ORDERS, splits))
    lengths = [len(each) for each in numbers]
    if lengths == [4, 3] and not named and int(numbers[1]) in range(1, 367):  # the year, and the day of the year
        return (_day({"y": numbers[0], "m": 1, "d": 1}) + (int(numbers[1]) - 1) * DAY,) * 3
    if named:
        orders = ["yd" if lengths[:1] == [4] else "dy"] * 3
    elif lengths[:1] == [4] or "年" in text:
        orders = ["ymd"] * 3
    else:
        orders = ["my"] * 3 if lengths[1:] == [4] else list(_ORDERS)
    is_month = 4 in lengths and len(numbers + named) == 2  # a month and its year alone
    if len(numbers + named) != 3 and not is_month:
        return (math.inf,) * 3
    return tuple(_day({"m": (*named, 0)[0], "d": 1, **dict(zip(order, numbers))}) for order in orders)


def _day(parts: Mapping[str, Any]) -> float:
    """Return the start of the day with these parts y, m and d, in milliseconds since 1970, or infinity."""
    with suppress(KeyError, ValueError, OverflowError):
        year = int(parts["y"]) if len(parts["y"]) != 2 else 1980 + (int(parts["y"]) + 20) % 100
        return (date(year, int(parts["m"]), int(parts["d"])) - date(1970, 1, 1)).days * DAY
    return math.inf
