"""A QGIS coordinate system, transforming whole arrays."""

from __future__ import annotations

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsGeometry,
)

from ...engine.arrays import FloatArray
from ...engine.messages import InputError
from ...engine.spatial import wkb
from ...engine.spatial.sources import Box, Coordinates


class QgisCrs:
    """Uses the project's choice of datum transformations."""

    def __init__(self, native: QgsCoordinateReferenceSystem, context: QgsCoordinateTransformContext) -> None:
        self.native, self._context = native, context
        self.name: str = native.authid() or native.description() or "a custom CRS"
        self.code: str = native.authid()
        self.is_geographic: bool = native.isGeographic()
        bounds = native.bounds()
        self.area_of_use: Box | None = (
            None if bounds.isEmpty() else (bounds.xMinimum(), bounds.yMinimum(), bounds.xMaximum(), bounds.yMaximum())
        )
        self._wgs84: QgisCrs | None = None

    @property
    def is_north_first(self) -> bool:
        """Whether its authority lists latitude or northing first."""
        return bool(self.native.hasAxisInverted())

    @classmethod
    def of(cls, native: QgsCoordinateReferenceSystem, context: QgsCoordinateTransformContext) -> QgisCrs | None:
        """None for a missing CRS, and for the placeholders that a GeoPackage stores in its stead."""
        placed = (
            native.isValid()
            and not native.description().startswith("Undefined")
            and not native.toWkt().startswith(("LOCAL_CS", "ENGCRS"))
        )
        return cls(native, context) if placed else None

    def wgs84(self) -> QgisCrs:
        """Longitude and latitude."""
        if self._wgs84 is None:
            self._wgs84 = QgisCrs(QgsCoordinateReferenceSystem("EPSG:4326"), self._context)
        return self._wgs84

    def transform(self, x: FloatArray, y: FloatArray, target: QgisCrs) -> Coordinates:
        """The points in another system; NaN or infinite where that fails."""
        if self.native == target.native:
            return x, y
        transform = QgsCoordinateTransform(self.native, target.native, self._context)
        if not transform.isValid():
            raise InputError(
                "There is no transformation from {one} to {other}. Assign a CRS of the Earth.",
                one=self.name,
                other=target.name,
            )
        xy = np.column_stack([x, y])
        known = np.flatnonzero(np.isfinite(x + y))
        moved = np.full(xy.shape, np.nan)
        for start in range(0, len(known), 100_000):
            rows = known[start : start + 100_000]
            moved[rows] = _transformed(xy[rows], transform)
        return moved[:, 0], moved[:, 1]


def _transformed(xy: FloatArray, transform: QgsCoordinateTransform) -> FloatArray:
    """The points travel as one line string, which is the only bulk transform that PyQGIS offers."""
    line = QgsGeometry()
    line.fromWkb(np.uint8(1).tobytes() + np.array([wkb.LINE, len(xy)], "<u4").tobytes() + xy.astype("<f8").tobytes())
    try:
        line.transform(transform)
    except QgsCsException:
        if len(xy) == 1:
            return np.full((1, 2), np.nan)
        return np.concatenate([_transformed(half, transform) for half in np.array_split(xy, 2)])
    return np.frombuffer(line.asWkb().data(), "<f8", offset=9).reshape(-1, 2)
