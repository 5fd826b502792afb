"""Read the ground strokes of a layer, and find how many years they span.

The *record* is all the strokes that a location service has delivered. It may hold millions, so it is read a batch at a
time, and only three numbers of each stroke are kept.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..arrays import FloatArray, arange
from ..interface.algorithms.density import DensityOptions
from ..interface.specs import FieldName
from ..io.formats.memory import stream
from ..io.values.columns import resolve_field
from ..io.values.time_columns import TimeReader
from ..io.values.times import DAY, YEAR, are_whole
from ..messages import InputError, Monitor, listing
from ..spatial import earth, wkb
from ..spatial.shapes import POINT_TYPE, single_parts
from ..spatial.sources import Features
from .columns import WWLLN, CountReader, TypeReader, warn_of_source

SHORT_RECORD = 10  # years; a shorter record gets a warning
_UALF = ("time", "latitude", "longitude", "peak_current", "multiplicity", "sensors", "cloud")  # as it is opened


@dataclass(frozen=True)
class Strokes:
    """Ground strokes in the layer's order, one row for each, or the rows of a summary with their counts."""

    time: FloatArray  # milliseconds since 1970; NaN if unknown
    longitude: FloatArray  # degrees on WGS 84, as is the latitude
    latitude: FloatArray
    count: FloatArray | None = None  # the flashes that each row stands for, if the layer is a summary


def with_known_fields(options: DensityOptions) -> DensityOptions:
    """Return the options with the fields of time and type that a file's format defines, as WWLLN's and UALF do."""
    names = set(options.input.field_names)
    if names.issuperset(WWLLN) or names == set(_UALF):
        options = replace(options, time_field=options.time_field or FieldName("TIME_FIELD", "time"))
    if names == set(_UALF):
        options = replace(options, cloud_field=options.cloud_field or FieldName("CLOUD_FIELD", "cloud"))
    return options


def read_strokes(options: DensityOptions, monitor: Monitor) -> Strokes:
    """Read the time, the position and any count of each ground stroke in `INPUT`.

    Cloud discharges and strokes without a position are left out, and counted in the log. Without `TIME_FIELD`, the
    times are found by the fields' names, and are all NaN if none can be read.

    Raises:
        InputError: If the layer has no CRS or no ground strokes, or holds anything but single points.
    """
    source = options.input
    crs = earth.require_crs(source, "INPUT")
    time, cloud, count = (
        resolve_field(source, each) if each else None
        for each in (options.time_field, options.cloud_field, options.count_field)
    )
    clock = TimeReader(source.field_names, time)
    types = TypeReader(source.field_names, cloud, options.cloud_values)
    counts = CountReader(source.field_names, count)
    parts, unplaced = [np.zeros((2, 0))], 0
    for batch in stream(source, list(dict.fromkeys(clock.fields + types.fields + counts.fields)), monitor):
        xy = _positions(batch)
        earth.check_coordinates(crs, xy, "INPUT", monitor)
        wanted = np.isfinite(xy).all(axis=1)
        unplaced += int((~wanted).sum())
        wanted &= ~types.in_cloud(batch)
        counts.read(batch, wanted)
        try:
            clock.read(batch, wanted)
        except InputError:
            if time:
                raise
            clock = TimeReader([], None)  # nobody asked for these times, so they must not stop the run
        if wanted.any():
            parts.append(np.stack(earth.to_degrees(crs, xy[wanted, 0], xy[wanted, 1])))
    types.report(monitor)
    warn_of_source(source, monitor)
    if unplaced:
        monitor.warn("Strokes without a position: {n:,}. They cannot be counted, so Ng may be too low.", n=unplaced)
    longitude, latitude = np.concatenate(parts, axis=1)
    del parts
    if not len(longitude):
        raise InputError("INPUT has no ground strokes. Check its selection or filter, and CLOUD_FIELD.")
    times = np.full(len(longitude), np.nan)
    with suppress(*() if time else (InputError,)):
        times = clock.times() if clock.used else times
    strokes = Strokes(times, longitude, latitude, counts.counts(times, longitude, latitude, monitor))
    if clock.used not in ([], [time]):
        monitor.remark("The times are read from: {fields}.", fields=listing(f"'{name}'" for name in clock.used))
    if clock.used and not time and strokes.count is None:
        monitor.warn(
            "TIME_FIELD is unset, so each row counts as a flash. If the rows are strokes, Ng is several times too "
            "high: set TIME_FIELD to '{field}' to group them.",
            field=clock.used[0],
        )
    return strokes


def _positions(batch: Features) -> FloatArray:
    """Return the x and y of each feature, shape (features, 2), with NaN where it has no geometry."""
    geometry = batch.geometry
    xy = np.full((len(batch), 2), np.nan)
    # A plain point, with or without Z and M, has its x and y after 5 bytes of header. The rest go through Shapely.
    is_plain = np.isin(geometry.types(), wkb.POINT + 1000 * arange(4))
    xy[is_plain] = geometry.gather(geometry.offsets[:-1][is_plain] + 5, 16).view("<f8")
    if len(others := np.flatnonzero(~is_plain & (geometry.sizes > 0))):
        parts, rows = single_parts(shapely.from_wkb(geometry.blobs(others), on_invalid="ignore"))
        if (shapely.get_type_id(parts) != POINT_TYPE).any() or len(np.unique(rows)) < len(rows):
            raise InputError("INPUT must have one point for each stroke. Choose a layer of single points.")
        xy[others[rows]] = shapely.get_coordinates(parts)
    return xy


def years_of(strokes: Strokes, given: float | None, monitor: Monitor) -> float:
    """Return the length of the record in years, and warn if it is short or doubtful.

    `given` is the user's `YEARS`, which is returned if it is set. Otherwise the record lasts from its first stroke to
    its last, less any gap of a year or more: one stray date would else dilute Ng. A time that names a period, such as
    the year of a summary's row, counts for the whole of that period.

    Raises:
        InputError: If no length is given, and the times show none.
    """
    pauses = np.diff(np.sort(strokes.time[~np.isnan(strokes.time)])) / YEAR
    pauses = pauses[pauses > 0]
    period = min(float(pauses.min()), 1) if len(pauses) else 0
    if strokes.count is None and (period < 28 * DAY / YEAR or not are_whole(strokes.time, DAY)):
        period = 0  # the times are instants
    # Years and months vary in length, so the shortest is not the mean.
    period = next((usual for usual in (1, 1 / 12) if 0.9 * usual < period <= usual), period)
    is_gap = pauses >= 1 + period / 2
    spanned = float(pauses[~is_gap].sum() + period * (1 + is_gap.sum()))
    if given is None and not spanned:
        raise InputError("The times do not show how long the record is. Set YEARS.")
    if given is None and is_gap.any():
        monitor.warn(
            "The record has gaps of a year or more, {years:.3g} years in all, which are not counted.",
            years=float((pauses[is_gap] - period).sum()),
        )
    if given is not None and spanned and given > spanned + 1:
        monitor.warn("The times span only {years:.3g} years. If YEARS is too long, Ng is too low.", years=spanned)
    years = spanned if given is None else given
    if round(years) < SHORT_RECORD:
        monitor.warn(
            "The record is short: {years:.3g} years. Lightning varies with the year and the season, so use ten "
            "whole years if you can.",
            years=years,
        )
    return years
