"""A pyproj coordinate system."""

from __future__ import annotations

from functools import cache, lru_cache
from typing import Any

import numpy as np
import pyproj

from ..engine.arrays import FloatArray, floats
from ..engine.messages import InputError
from ..engine.spatial.sources import Box, Coordinates


class ProjCrs:
    """Always x first: longitude, or easting."""

    def __init__(self, native: pyproj.CRS) -> None:
        self.native, self.wkt = native, native.to_wkt()
        self.name: str = native.name
        self.is_geographic: bool = native.is_geographic
        area = native.area_of_use
        self.area_of_use: Box | None = None if area is None else (area.west, area.south, area.east, area.north)

    @property
    def code(self) -> str:
        """Such as EPSG:4326, if it has one."""
        return ":".join(self.native.to_authority() or ())

    @property
    def is_north_first(self) -> bool:
        """Whether its authority lists latitude or northing first."""
        return [axis.direction for axis in self.native.axis_info[:2]] == ["north", "east"]

    @classmethod
    def of(cls, given: Any) -> ProjCrs | None:
        """None for a missing CRS, and for the placeholders that a GeoPackage stores in its stead."""
        if not given:
            return None
        try:
            native = pyproj.CRS.from_user_input(given)
        except pyproj.exceptions.CRSError as error:
            raise InputError("CRS: '{value}' is not a CRS. Give a code such as EPSG:25831.", value=given) from error
        return None if native.is_engineering or native.name.startswith("Undefined") else cls(native)

    def wgs84(self) -> ProjCrs:
        """Longitude and latitude."""
        return _wgs84()

    def transform(self, x: FloatArray, y: FloatArray, target: ProjCrs) -> Coordinates:
        """The points in another system; infinite where that fails."""
        transformer = _transformer(self.wkt, target.wkt)
        if transformer is None or not len(x):
            return x, y
        # Given an array of one, pyproj would first try it as a number.
        moved = transformer.transform(*((x[0], y[0]) if len(x) == 1 else (x, y)))
        return np.atleast_1d(floats(moved[0])), np.atleast_1d(floats(moved[1]))


@cache
def _wgs84() -> ProjCrs:
    return ProjCrs(pyproj.CRS.from_epsg(4326))


@lru_cache(maxsize=64)
def _transformer(source: str, target: str) -> pyproj.Transformer | None:
    one, other = pyproj.CRS(source), pyproj.CRS(target)
    try:
        return (
            None
            if one.equals(other, ignore_axis_order=True)
            else pyproj.Transformer.from_crs(one, other, always_xy=True)
        )
    except pyproj.exceptions.ProjError as error:
        raise InputError(
            "There is no transformation from {one} to {other}. Assign a CRS of the Earth.",
            one=one.name,
            other=other.name,
        ) from error
