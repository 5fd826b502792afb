"""Find the time that each band of a raster covers, from a NetCDF time axis or from the bands' descriptions.

Times are given in the days of a *nominal* calendar, whose every year has 365 days. A month of any other length, such as
a February of 29 days or a month of a 360-day year, is stretched to fit. So the remainder of a time by 365 is its place
in the year, in any calendar. `series.py` turns these times into the weights of a yearly mean.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import FloatArray, IntArray, arange, cumsum, floats
from ...spatial.sources import BandAxis, RasterLayout
from .unit_words import SIZES, YEAR_DAYS, Base

MONTH_DAYS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_MONTH_STARTS = cumsum([0, *MONTH_DAYS])
MONTH = YEAR_DAYS / 12
# The months of the CF calendars whose years are all alike. Any other is taken as the Gregorian.
_CALENDARS = {"noleap|365": MONTH_DAYS, "all_leap|366": (31, 29, *MONTH_DAYS[2:]), "360": (30,) * 12}
_MONTH_NAMES = (
    "january janvier enero janeiro gennaio januar janner 一月",
    "february fevrier febrero fevereiro febbraio februar 二月",
    "march mars marzo marco marz maerz mrz 三月",
    "april avril abril aprile 四月",
    "may mai mayo maio maggio 五月",
    "june juin junio junho giugno juni 六月",
    "july juillet julio julho luglio juli 七月",
    "august aout agosto 八月",
    "september septembre septiembre setembro settembre 九月",
    "october octobre octubre outubro ottobre oktober 十月",
    "november novembre noviembre novembro 十一月",
    "december decembre diciembre dezembro dicembre dezember 十二月",
)
# The month in which each season or quarter begins. South of the equator the seasons swap, which changes no mean.
_SEASONS = {
    11: "djf winter hiver invierno inverno 冬季",
    2: "mam spring printemps primavera fruhling 春季",
    5: "jja summer ete verano verao estate sommer 夏季",
    8: "son autumn fall automne otono outono autunno herbst 秋季",
    0: "jfm",
    3: "amj",
    6: "jas",
    9: "ond",
}
_YEAR = r"(?<!\d)((?:19|20)\d\d)"
# A year, a month and a day, either of two digits each or with marks between them, and perhaps an hour and a minute.
_DAY = rf"{_YEAR}(?:(\d\d)(\d\d)|[-_./年](\d\d?)[-_./月](\d\d?)(?!\d))(?:[t _.]?(\d\d)[:.]?(\d\d)(?![-/]\d|\d{{3}}))?"
# Alone, these are seldom a month or a season: ng_out is an output and not October, and ng_m2 is a model.
_OTHER_WORDS = r"(?<![a-z])((set|out|gen|mag|ago|son|estate|marco?)(?![a-z])|m[ _-]?\d+)"
_SINCE = "(?:since|after|from|depuis|desde|dal|seit)"
_MONTH_WORD = "(?<![a-z])(?:m|mon?|month|mois|mes|mese|monat)"


@dataclass(frozen=True)
class Timeline:
    """The dated bands of a raster, with the time that each covers."""

    bands: IntArray  # their numbers, from 1
    start: FloatArray  # nominal days
    end: FloatArray  # nominal days; NaN for a lone band that has only a moment
    is_certain: bool = True  # false if the date stands among other words, and so may be that of a release
    stamp: float | None = None  # if only their spacing makes the bands years: the month of their dates, from 0.0

    @classmethod
    def of_months(cls, first: FloatArray, months: float | FloatArray) -> Timeline:
        """Return bands that begin at these months since the year 0, and last for so many months."""
        return cls(arange(len(first)) + 1, _nominal(first), _nominal(first + months))

    @classmethod
    def of_moments(cls, months: FloatArray) -> Timeline:
        """Return bands that have only a moment each, in months since the year 0. Their spacing gives their length.

        Bands that lie years apart are taken as a year each. Those that lie some months apart are seasons only if that
        is three months, and otherwise single months with gaps between them.
        """
        days = np.round(_nominal(months), 6)
        moments = np.unique(days)
        if len(moments) == 1:
            return cls(arange(len(days)) + 1, days, np.full(len(days), np.nan))
        spacings = np.diff(moments)
        usual = float(np.median(spacings[spacings < 1.7 * spacings.min()]))  # the longer ones span a gap
        if usual > 29:
            length = 12 if usual > 350 else 3 if 85 < usual < 97 else 1
            found = cls.of_months(np.floor(months.min()) + length * np.round((months - months.min()) / length), length)
            return replace(found, stamp=float(months.min() % 12) if length == 12 else None)
        following = np.append(moments[1:], np.inf)[np.searchsorted(moments, days)]
        return cls(arange(len(days)) + 1, days, np.where(following - days < 1.5 * usual, following, days + usual))


def _nominal(months: FloatArray) -> FloatArray:
    """Return times in months since the year 0, with fractions, in nominal days."""
    return floats(months // 12 * YEAR_DAYS + np.interp(months % 12, arange(13), _MONTH_STARTS))


def read_timeline(layout: RasterLayout) -> Timeline | None:
    """Return the time that each band covers, or None if the bands are not one dated series."""
    varying = [axis for axis in layout.axes if len(set(axis.values)) > 1]
    years = [axis for axis in varying if axis.name.lower() in ("year", "years")] if len(varying) == 2 else []
    if len(varying) - len(years) > 1:
        return None
    for axis in (each for each in (layout.axes if layout.bands == 1 else varying) if each not in years):
        try:
            found = _of_axis(axis)
            if found and years:
                shift = YEAR_DAYS * floats(list(map(float, years[0].values)))
                return Timeline(found.bands, found.start + shift, found.end + shift)
        except (ValueError, OverflowError):  # the coordinates are not numbers, or the epoch is no date
            found = None
        if found := found or _of_labels(axis.values):
            return found
    return _of_labels(layout.names) or _of_labels(layout.dates)


def _of_axis(axis: BandAxis) -> Timeline | None:
    """Return the times of a NetCDF dimension, or None if its name and its attributes do not give any."""
    unit, calendar = (axis.attributes.get(key, "").lower() for key in ("units", "calendar"))
    words = re.findall("[a-z]+", f"{unit} {axis.name}".lower())
    if {"season", "seasons", "quarter"} & set(words):
        return Timeline.of_months(3 * floats(np.unique(axis.values, return_inverse=True)[1]), 3)
    values = floats(list(map(float, axis.values)))
    sizes = {**SIZES[Base.TIME], "doy": 1.0, "dayofyear": 1.0, "nmon": MONTH}
    sizes |= {f"{prefix}seconds": 1e-3**nth / 86400 for nth, prefix in enumerate(("milli", "micro", "nano"), 1)}
    size = next((sizes[word] for word in words if word in sizes), np.nan)
    epoch = re.search(rf"{_SINCE}\s+(-?\d{{1,4}})(?:[-/](\d\d?))?(?:[-/](\d\d?))?(?:[ t_]+(\d\d?))?", unit)
    if np.isnan(size) or not np.abs(values * size).max() < 1e7 or "%" in unit:
        return None
    if epoch is None and size == MONTH:  # a climatology's months, counted from 0 or from 1
        return Timeline.of_months(np.floor(values - (values.min() >= 1)), 1) if values.max() < 10_000 else None
    if epoch is None and size == YEAR_DAYS and not (values % 1).any():
        return Timeline.of_months(12 * values, 12)
    if epoch is None and (size < 1 or (size == 1 and values.max() > 366)):
        return None
    if epoch is None:
        origin, calendar = (0, 1, 1 - (values.min() == 1), 0), "366" if values.max() > 365 else "365"
    else:
        origin = (int(epoch[1]), int(epoch[2] or 1), int(epoch[3] or 1), int(epoch[4] or 0))
    timeline = Timeline.of_moments(_months(values, size, origin, calendar))
    if size == YEAR_DAYS:
        timeline = replace(timeline, stamp=None)
    if not axis.bounds or not np.abs(floats(axis.bounds) * size).max() < 1e7:
        return timeline
    bounds = _months(floats(axis.bounds), size, origin, calendar)
    (start, end), spaced = _nominal(bounds).T, timeline.end - timeline.start
    # A climatology's bounds run from its first year to its last, so they do not say how long a band lasts.
    if (end <= start).any() or ((end - start).max() > 350 and spaced.max() < 350):
        return timeline
    # Some tools give only the first and the last moment that they have averaged, which leaves small gaps.
    if (np.abs((end - start) / spaced - 1) < np.where(spaced < 350, 0.3, 0.12)).all():
        return replace(Timeline.of_moments(bounds.mean(axis=1)), stamp=None)
    return Timeline(timeline.bands, start, end)


def _months(values: FloatArray, size: float, origin: tuple[int, int, int, int], calendar: str) -> FloatArray:
    """Return times as months since the year 0. They count units of `size` days from a year, month, day and hour."""
    year, month, day, hour = origin
    if size >= MONTH:
        return floats(12 * year + month - 1 + values * size / MONTH + 1e-9)
    days = values * size + day - 1 + hour / 24
    if lengths := next((each for names, each in _CALENDARS.items() if re.search(names, calendar)), None):
        starts = cumsum([0, *lengths])
        years, rest = np.divmod(days + starts[(month - 1) % 12], starts[-1])
        return floats(12 * (year + years) + np.interp(rest, starts, arange(13)))
    first = np.datetime64(12 * (year - 1970) + month - 1, "M").astype("datetime64[D]")
    months = (first + np.floor(days).astype(np.int64).astype("timedelta64[D]")).astype("datetime64[M]")
    edges = (months, months + np.timedelta64(1, "M"))
    begin, end = ((each.astype("datetime64[D]") - first).astype(np.int64) for each in edges)
    return floats(months.astype(np.int64) + 12 * 1970 + (days - begin) / (end - begin))


def _of_labels(labels: Sequence[str]) -> Timeline | None:
    """Return the times that the bands' labels give. Apart from their dates, the labels must be alike.

    A few bands may have no date, such as the yearly total after twelve months. They are left out.
    """
    texts = [unicodedata.normalize("NFKD", label[:200]).lower() for label in labels]
    texts = ["".join(char for char in text if not unicodedata.combining(char)) for text in texts]
    if len(texts) == 1:
        texts = [re.sub(_OTHER_WORDS, "", texts[0])]
    # Of 01/02/2020, the month is the number that is never over 12 or, if neither is, the one that takes more values.
    pairs = [tuple(map(int, pair)) for text in texts for pair in re.findall(rf"(\d\d?)[-./](\d\d?)[-./]{_YEAR}", text)]
    first, second = ({pair[at] for pair in pairs} for at in range(2))
    is_month_first = bool(pairs) and max(first) <= 12 and (max(second) > 12 or len(first) > len(second))
    dated = {band: date for band, text in enumerate(texts, 1) if (date := _date(text, is_month_first=is_month_first))}
    if len(dated) <= len(labels) / 2:
        return None
    starts, lengths, rests = zip(*dated.values())
    # Twelve months and a total that is labelled with their year: the bands of the usual length are the series.
    usual = floats(lengths) == np.median(lengths)
    bands, months = np.array(list(dated), np.int64)[usual], floats(starts)[usual]
    are_alike = len({rest for rest, is_usual in zip(rests, usual) if is_usual}) == 1
    if not are_alike or (len(labels) > 1 and np.ptp(months) == 0):
        return None
    found = Timeline.of_months(months, floats(lengths)[usual]) if np.median(lengths) else Timeline.of_moments(months)
    # A lone label with more in it may give the date of a release, a span such as "Jan to Dec", or the verb "may".
    words = rests[0].split()
    has_more = re.search(_YEAR, texts[0]) or len(words) > 3 or any(map(_months_named, words))
    is_certain = len(labels) > 1 or rests[0] in ("", "month", "year") or not has_more
    return replace(found, bands=bands, is_certain=is_certain)


def part_of_year(name: str) -> Timeline | None:
    """Return the month or the season that the name of a field or a file gives, or None if it gives neither.

    >>> [bool(part_of_year(name)) for name in ("ng_jul", "NgSummer", "ng_2020", "ng_out")]
    [True, True, False, False]
    """
    found = _of_labels([re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)])
    return found if found and found.end[0] - found.start[0] < 330 else None


def _date(text: str, *, is_month_first: bool) -> tuple[float, float, str] | None:
    """Return a label's time in months since the year 0, its length in months or 0 for a moment, and its other letters.

    >>> _date("ng_2020_07", is_month_first=False), _date("juillet", is_month_first=False)
    ((24246.0, 1, 'ng'), (6.0, 1, ''))
    """
    years = [int(each) for each in re.findall(rf"{_YEAR}(?!\d)", text)]
    year, month, day, length, hour = years[0] if years else 0, 0, 0, 1, 0.0
    words = re.findall(r"[^\W\d_]+", text)
    if stamps := re.findall(_DAY, text):
        # The groups that took no part are empty, so the first three others are the year, the month and the day.
        (year, month, day), last = ([int(part) for part in stamps[at] if part][:3] for at in (0, -1))
        hour = int(stamps[0][5] or 0) + int(stamps[0][6] or 0) / 60
        if (length := round(12 * (last[0] - year) + last[1] - month + (last[2] - day) / 30)) > 0:
            day = 0  # a first and a last day
    elif match := re.search(rf"(\d\d?)[-./](\d\d?)[-./]{_YEAR}", text):
        month, day = (int(match[1]), int(match[2])) if is_month_first else (int(match[2]), int(match[1]))
    elif named := [(word, each[0]) for word in words if len(each := _months_named(word)) == 1]:
        words.remove(named[0][0])
        month = named[0][1]
        day = int(match[0]) if (match := re.search(r"(?<![\da-z])\d\d?(?![\d_])", text)) and years else 0
    elif seasons := [(word, start) for start, names in _SEASONS.items() for word in words if word in names.split()]:
        words.remove(seasons[0][0])
        month, length = seasons[0][1] + 1, 3
    elif match := re.search(r"(?<![a-z])q([1-4])(?!\d)", text):
        month, length = 3 * int(match[1]) - 2, 3
    elif match := re.search(rf"{_MONTH_WORD}[ _=-]?(\d\d?)(?!\d)|(?<!\d)(\d\d?)(?:月|[-./]{_YEAR})", text):
        month = int(match[1] or match[2])
    elif match := re.search(rf"{_YEAR}(?:[-_./]|(?=\d\d))(\d\d?)(?![\da-z])", text):
        year, month = int(match[1]), int(match[2])
    elif match := re.search(r"(?<![a-z])(?:doy|day)[ _=-]?(\d{1,3})(?!\d)", text):
        return 12 * year + float(np.interp(int(match[1]) - 1, _MONTH_STARTS, arange(13))), 0, ""
    elif years:
        month, length = 1, 12 * (max(years) - year + 1)
    if not (1 <= month <= 12 and day <= 31):
        return None
    days = MONTH_DAYS[month - 1] + (month == 2 and year % 4 == 0)
    share = (day - 1 + hour / 24) / days if day else 0.0
    return 12 * year + month - 1 + share, 0 if day else length, " ".join(words).strip("年月日 ")


def _months_named(word: str) -> list[int]:
    """Return the numbers of the months whose names begin with a word of three letters or more."""
    is_long = len(word) > 2 or word.endswith("月")
    return [at for at, names in enumerate(_MONTH_NAMES, 1) if is_long and f" {word}" in f" {names}"]
