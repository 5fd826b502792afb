"""Combine the bands of a raster of lightning or soil data into one value for each cell.

A dated series becomes a mean over the year. Every day of the year counts alike, and is shared equally among the bands
that cover it. So in a series of 18 months, each month that comes twice has half the weight of the others.

A band holds either a *rate*, whose unit has a period, or a *count* of what happened while the band lasted.
"""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

import numpy as np

from ...arrays import FloatArray, arange, cumsum, floats
from ...messages import InputError, Monitor
from ...spatial.sources import RasterSource
from .calendars import MONTH, MONTH_DAYS, Timeline, part_of_year, read_timeline
from .unit_words import YEAR_DAYS

MOST_MISSING = 18  # ours: how many days of the year a series may lack, which is 5 %. A whole month is too much.


@dataclass(frozen=True)
class BandWeights:
    """The bands whose weighted sum is a cell's value."""

    pairs: list[tuple[int, float]]  # each band's number, from 1, and its weight
    months: tuple[int, ...] = (0,)  # the month of the year in which each band lies, from 0

    @classmethod
    def of(cls, timeline: Timeline, weights: FloatArray) -> BandWeights:
        """Return the bands of a timeline with these weights."""
        is_short = timeline.end - timeline.start < 350
        months = ((timeline.start + timeline.end) / 2 % YEAR_DAYS // MONTH * is_short).astype(np.int64)
        return cls(list(zip(timeline.bands.tolist(), weights.tolist())), tuple(months.tolist()))


def days_served(timeline: Timeline) -> FloatArray:
    """Return how many days of the mean year each band stands for. The sum is 365 if the series covers the year."""
    # The year is cut into pieces wherever a band starts or ends.
    edges = np.union1d(np.round(np.append(timeline.start, timeline.end) % YEAR_DAYS, 6), [0, YEAR_DAYS])
    middles = (edges[1:] + edges[:-1]) / 2

    def passes(times: FloatArray) -> FloatArray:
        """Return how often each piece of the year has gone by before all these times, taken together."""
        return floats((times // YEAR_DAYS).sum() + len(times) - np.searchsorted(np.sort(times % YEAR_DAYS), middles))

    cover = passes(timeline.end) - passes(timeline.start)  # how many bands cover each piece of the year
    shares = np.append(0, cumsum(np.diff(edges) * (cover > 0) / np.maximum(cover, 1)))
    start, end = (
        times // YEAR_DAYS * shares[-1] + np.interp(times % YEAR_DAYS, edges, shares)
        for times in (timeline.start, timeline.end)
    )
    return floats(end - start)


def soil_weights(source: RasterSource, band: int | None, monitor: Monitor) -> BandWeights:
    """Return the bands of a soil raster: the chosen one, the mean of a dated series, or else the first."""
    count = source.layout.bands
    timeline = read_timeline(source.layout) if band is None and count > 1 else None
    if timeline is None or np.isnan(timeline.end).any():
        return _one_band("RHO", band, count, monitor)
    days = days_served(timeline)
    monitor.warn(
        "RHO_RASTER has {n:,} dated bands, which cover {days:.0f} days of the year. Their mean resistivity is used. "
        "For the driest season instead, set RHO_BAND.",
        n=len(days),
        days=days.sum(),
    )
    return BandWeights.of(timeline, days / days.sum())


def _one_band(name: str, band: int | None, count: int, monitor: Monitor) -> BandWeights:
    """Return the chosen band, or else the first, with a warning if the raster has more."""
    if band is None and count > 1:
        monitor.warn(
            "{name}_RASTER has {count} bands, and the first is used. Set {name}_BAND to choose.", name=name, count=count
        )
    return BandWeights([(band or 1, 1.0)])


def lightning_timeline(source: RasterSource, monitor: Monitor) -> tuple[Timeline | None, bool]:
    """Return the series that a lightning raster of several bands holds, if any, and whether its dates are assumed.

    Bands without dates are taken as months if they fill whole years, and as days if there are 365 or 366.

    Raises:
        InputError: If the bands lie along a time axis that cannot be read, or along a further axis too.
    """
    layout, count = source.layout, source.layout.bands
    timeline = read_timeline(layout)
    if timeline and not np.isnan(timeline.end).any():
        return timeline, False
    varying = [axis.name for axis in layout.axes if len(set(axis.values)) > 1]
    # An axis that counts from a date which cannot be read may as well hold days or years.
    has_epoch = any(
        re.search(r"\d{4}", axis.attributes.get("units", "")) for axis in layout.axes if axis.name in varying
    )
    if len(varying) < 2 and not has_epoch and count % 12 == 0:
        return Timeline.of_months(floats(arange(count)), 1), True
    if len(varying) < 2 and count in (365, 366):
        edges = np.linspace(0, YEAR_DAYS, count + 1)
        return Timeline(arange(count) + 1, edges[:-1], edges[1:]), True
    if len(varying) > 1 or has_epoch or "time" in "".join(varying).lower():
        raise InputError(
            "NG_RASTER: the bands of '{layer}' lie along {axes}, which cannot be read as one series of dates. Save a "
            "series with one axis of time, in a unit such as 'days since 2020-01-01', or set NG_BAND to a yearly mean.",
            layer=source.name,
            axes=", ".join(varying),
        )
    _one_band("NG", None, count, monitor)
    return None, False


def year_weights(source: RasterSource, timeline: Timeline, per_year: float | None, monitor: Monitor) -> BandWeights:
    """Return the weights that turn a series of lightning data into its amount in a mean year.

    Args:
        source: The raster.
        timeline: Its bands.
        per_year: How many of the period in the bands' unit fill a year, or None if they hold counts.
        monitor: Gets warnings of missing days and of repeated dates.

    Raises:
        InputError: If the series covers only a part of the year.
    """
    days, lengths = days_served(timeline), timeline.end - timeline.start
    if days.sum() < YEAR_DAYS - MOST_MISSING:
        raise _too_short(source, days.sum())
    if days.sum() < YEAR_DAYS - 1.5:
        monitor.warn(
            "NG_RASTER lacks {days:.0f} days of the year. They are taken to be like the mean of the others.",
            days=YEAR_DAYS - days.sum(),
        )
    if repeats := len(days) - len(np.unique(timeline.start)):
        monitor.warn("NG_RASTER: {n} bands repeat the date of another. Such bands are averaged.", n=repeats)
    _check_years(source, timeline, per_year, monitor)
    # A month's amount per month is that month's count, however long the month is.
    is_count = per_year is None or bool((np.abs(lengths * per_year / YEAR_DAYS - 1) < 0.12).all())
    each_day = 1 / lengths if per_year is None or is_count else per_year / YEAR_DAYS
    return BandWeights.of(timeline, days * each_day * YEAR_DAYS / days.sum())


def _check_years(source: RasterSource, timeline: Timeline, per_year: float | None, monitor: Monitor) -> None:
    """Check a series whose bands lie a year apart, since each may hold only one month, such as the Julys.

    Unless the unit is per year, a date in the middle of a month is taken for that month, which is an `InputError`.
    Where a date may as well be a year's, this warns.
    """
    stamp = timeline.stamp
    if stamp is not None and per_year != 1 and 0.4 < stamp % 1 < 0.55 and not _dates_a_year(stamp * MONTH):
        raise _too_short(source, MONTH_DAYS[int(stamp)])
    is_doubtful = stamp is not None and per_year != 1 and 0.1 < stamp < 11.9
    if is_doubtful or (per_year == 12 and (timeline.end - timeline.start).min() > 350):
        monitor.warn(
            "NG_RASTER has one band a year, but its dates or its unit would also fit a single month. Each band is "
            "taken to stand for its whole year. If it is one month alone, give all twelve."
        )


def lone_weight(source: RasterSource, band: int | None, per_year: float | None, monitor: Monitor) -> float:
    """Return the factor that turns one band of lightning data into a year's amount, and warn if it may not be one.

    `band` is the band that the user chose, if any, and `per_year` is as in `year_weights`.

    Raises:
        InputError: If the band covers only a part of the year, unless the user chose it and it holds a rate.
    """
    layout, timeline = source.layout, read_timeline(source.layout)
    own = (timeline.end - timeline.start)[timeline.bands == (band or 1)] if timeline else floats([])
    days = float(own[0]) if len(own) else math.nan
    is_of_series = len(own) or (not timeline and (layout.bands >= 12 or "time" in [each.name for each in layout.axes]))
    is_count = band is None and per_year is None and any(layout.units)
    if is_count and timeline and layout.axes and math.isnan(days) and not _dates_a_year(timeline.start[0] % YEAR_DAYS):
        raise InputError(
            "NG_RASTER: '{layer}' holds counts for one date, so probably for a day or a month, and lightning is "
            "seasonal. Give a series that covers the year. If the counts are a whole year's, set NG_BAND to 1.",
            layer=source.name,
        )
    if timeline and timeline.is_certain and days < 330:  # the moments of twelve months span only 334 days
        if band is None or per_year is None:
            raise _too_short(source, days)
        monitor.warn(
            "NG_BAND: band {band} covers only {days:.0f} days, and its rate is taken to hold all year. Lightning is "
            "seasonal, so the result may be far too low or too high.",
            band=band,
            days=days,
        )
    elif days > 1.5 * YEAR_DAYS and per_year is None and re.fullmatch(r"\w+: sum", layout.cell_methods):
        monitor.remark("NG_RASTER holds a sum over {years:.3g} years, and is divided by them.", years=days / YEAR_DAYS)
        return YEAR_DAYS / days
    elif days < 330 or (math.isnan(days) and per_year != 1 and (is_of_series or part_of_year(source.name))):
        monitor.warn(
            "NG_RASTER: band {band} of '{layer}' may be for one month or one day, but is taken to stand for a whole "
            "year. If it does not, give a series that covers the year.",
            band=band or 1,
            layer=source.name,
        )
    return per_year or 1.0


def _dates_a_year(day: float) -> bool:
    """Return whether tools give a whole year this day, from 0: its start, its middle from 15 June, or its end."""
    return day < 3 or 165 <= day < 184 or day > 333


def _too_short(source: RasterSource, days: float) -> InputError:
    """Return the error for lightning data that covers only so many days of the year."""
    return InputError(
        "NG_RASTER: the data taken from '{layer}' covers only {days:.3g} days of the year, and lightning is seasonal. "
        "Give a series that covers the year, with NG_BAND unset, or a yearly mean. To let one band stand for the whole "
        "year, choose it in NG_BAND and, unless its unit has a period, choose one in NG_UNIT.",
        layer=source.name,
        days=days,
    )
