"""Read the ground strokes of a layer, and find how many years they span.

The *record* is all the strokes that a location service has delivered. It may hold millions, so it is read a batch at a
time, and only three numbers of each stroke are kept.
"""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
import shapely

from ..arrays import BoolArray, FloatArray, arange
from ..interface.specs import FieldName
from ..io.formats.memory import stream
from ..io.values.columns import Attribute, Attributes, resolve_field
from ..io.values.text import name_key
from ..io.values.times import YEAR, milliseconds
from ..messages import InputError, Monitor, tally, tr
from ..spatial import earth, wkb
from ..spatial.shapes import POINT_TYPE, single_parts
from ..spatial.sources import Features, VectorSource

SHORT_RECORD = 10  # years; a shorter record gets a warning
# The usual values of `CLOUD_FIELD`, and whether each means a cloud discharge.
_IS_CLOUD = {
    **dict.fromkeys(("ic", "cc", "c", "cloud", "intracloud", "true", "t", "yes", "1"), True),
    **dict.fromkeys(("cg", "+cg", "-cg", "cg+", "g", "ground", "cloudtoground", "false", "f", "no", "0"), False),
}


@dataclass(frozen=True)
class Strokes:
    """Ground strokes, one row for each, in the layer's order."""

    time: FloatArray  # milliseconds since 1970; NaN if unknown
    longitude: FloatArray  # degrees on WGS 84, as is the latitude
    latitude: FloatArray


def read_strokes(
    source: VectorSource, time: FieldName | None, cloud: FieldName | None, cloud_values: str | None, monitor: Monitor
) -> Strokes:
    """Read the time and the position of each ground stroke in a layer.

    Cloud discharges and strokes without a position are left out, and counted in the log.

    Args:
        source: A layer with one point for each stroke.
        time: The field of times. Without it, every time is NaN.
        cloud: The field that tells cloud discharges from ground strokes. Without it, all are ground strokes.
        cloud_values: The values of that field that mean a cloud discharge, separated by commas or semicolons. Without
            them, the usual codes are recognised, and any other is an error.
        monitor: Takes progress and messages.

    Raises:
        InputError: If the layer has no CRS or no ground strokes, or holds anything but single points.
    """
    crs = earth.require_crs(source, "INPUT")
    fields = list(dict.fromkeys(resolve_field(source, each) for each in (time, cloud) if each))
    parts, unplaced = [np.zeros((3, 0))], 0
    left_out: Counter[str] = Counter()
    kept: Counter[str] = Counter()
    for batch in stream(source, fields, monitor):
        attributes = Attributes(source, batch)
        xy = _positions(batch)
        earth.check_coordinates(crs, xy, "INPUT", monitor)
        wanted = np.isfinite(xy).all(axis=1)
        unplaced += int((~wanted).sum())
        if kinds := attributes.get(cloud):
            wanted &= ~_in_cloud(kinds, cloud_values, left_out, kept)
        stamps = attributes.get(time)
        times = milliseconds(stamps) if stamps else np.full(len(batch), np.nan)
        if wanted.any():
            parts.append(np.stack([times[wanted], *earth.to_degrees(crs, xy[wanted, 0], xy[wanted, 1])]))
    if cloud:
        monitor.remark(
            "Left out as cloud discharges: {cloud}. Counted as ground strokes: {ground}.",
            cloud=tally(left_out) or 0,
            ground=tally(kept) or 0,
        )
    if unplaced:
        monitor.warn("Strokes without a position: {n:,}. They cannot be counted, so Ng may be too low.", n=unplaced)
    columns = np.concatenate(parts, axis=1)
    if not columns.size:
        raise InputError("INPUT has no ground strokes. Check its selection or filter, and CLOUD_FIELD.")
    return Strokes(*columns)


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


def _in_cloud(kinds: Attribute, listed: str | None, left_out: Counter[str], kept: Counter[str]) -> BoolArray:
    """Tell which rows are cloud discharges. A blank is a ground stroke.

    `listed` is the user's `CLOUD_VALUES`, if any. Each value's count is added to `left_out` or to `kept`, for the log.
    """
    own = {name_key(each.strip()) for each in re.split("[,;]", listed)} if listed else None

    def read(text: str) -> tuple[str, bool] | None:
        is_cloud = _IS_CLOUD.get(name_key(text)) if own is None else name_key(text) in own
        return None if is_cloud is None else (text, is_cloud)

    codes, found = kinds.words(read, tr("List the values that mean a cloud discharge in CLOUD_VALUES."))
    meanings = [each or ("", False) for each in found]
    for (text, is_cloud), count in zip(meanings, np.bincount(codes).tolist()):
        (left_out if is_cloud else kept)[text] += count
    return np.array([is_cloud for _, is_cloud in meanings], dtype=bool)[codes]


def years_of(strokes: Strokes, given: float | None, monitor: Monitor) -> float:
    """Return the length of the record in years, and warn if it is short or doubtful.

    `given` is the user's `YEARS`, which is returned if it is set. Otherwise the record lasts from its first stroke to
    its last, less any gap of a year or more: one stray date would else dilute Ng.

    Raises:
        InputError: If no length is given, and the times show none.
    """
    pauses = np.diff(np.sort(strokes.time[~np.isnan(strokes.time)])) / YEAR
    spanned = float(pauses[pauses < 1].sum())
    if given is None and not spanned:
        raise InputError("The times do not show how long the record is. Set YEARS.")
    if given is None and (pauses >= 1).any():
        monitor.warn(
            "The record has gaps of a year or more, {years:.3g} years in all, which are not counted.",
            years=float(pauses[pauses >= 1].sum()),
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
