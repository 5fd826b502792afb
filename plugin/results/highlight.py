"""What the panel draws over the map."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsGeometry,
    QgsPointXY,
    QgsProject,
    QgsWkbTypes,
)
from qgis.gui import QgsMapCanvas, QgsRubberBand, QgsVertexMarker
from qgis.PyQt.QtGui import QColor

_CLOSE_UP = 2500  # the scale at which a gap of a few metres shows
_ASIDE = 6  # pixels from the cable to its outline


class Highlight:
    """An outline round the chosen cable, which leaves it its own colour, and a marker at one place."""

    def __init__(self, canvas: QgsMapCanvas) -> None:
        self._canvas = canvas
        self.band = QgsRubberBand(canvas, QgsWkbTypes.GeometryType.LineGeometry)
        self.band.setStrokeColor(QColor("#ffd400"))
        self.band.setWidth(4)
        self.way: QgsGeometry | None = None  # the chosen cable, in the map's CRS
        self.marker = QgsVertexMarker(canvas)
        self.marker.setIconType(QgsVertexMarker.IconType.ICON_CIRCLE)
        self.marker.setColor(QColor("#1d2329"))
        self.marker.setFillColor(QColor("white"))
        self.marker.setIconSize(13)
        self.marker.setPenWidth(3)
        self.marker.hide()
        canvas.destinationCrsChanged.connect(self.clear)
        canvas.extentsChanged.connect(self._draw)

    def clear(self) -> None:
        """Draw nothing."""
        self.way = None
        self.band.reset(QgsWkbTypes.GeometryType.LineGeometry)
        self.marker.hide()

    def remove(self) -> None:
        """Leave the map for good."""
        self._canvas.destinationCrsChanged.disconnect(self.clear)
        self._canvas.extentsChanged.disconnect(self._draw)
        self._canvas.scene().removeItem(self.band)
        self._canvas.scene().removeItem(self.marker)

    def _to_map(self, crs: QgsCoordinateReferenceSystem) -> QgsCoordinateTransform:
        return QgsCoordinateTransform(crs, self._canvas.mapSettings().destinationCrs(), QgsProject.instance())

    def outline(self, shapes: Iterable[QgsGeometry], crs: QgsCoordinateReferenceSystem, *, zoom: bool = False) -> None:
        """Outline some lines, and bring them into view if asked to."""
        way = QgsGeometry.collectGeometry([shape for shape in shapes if not shape.isEmpty()])
        if way.isEmpty():
            return
        with contextlib.suppress(QgsCsException):  # it lies outside the map's CRS
            way.transform(self._to_map(crs))
            self.way = way.mergeLines() or way
            if zoom:
                extent = way.boundingBox()
                self._canvas.setExtent(extent.buffered(0.12 * max(extent.width(), extent.height())))
                if self._canvas.scale() < _CLOSE_UP:  # a run of a few metres would show none of its surroundings
                    self._canvas.zoomScale(_CLOSE_UP)
                self._canvas.refresh()
            self._draw()

    def _draw(self) -> None:
        """Outline what is in view by the edge of a buffer. QGIS drops most of an offset line along hairpin bends."""
        if self.way is not None:
            pixel = self._canvas.mapUnitsPerPixel()
            seen = self.way.clipped(self._canvas.extent().buffered(4 * _ASIDE * pixel)).simplify(pixel / 2)
            # Where many parts overlap, uniting their buffers is far quicker than one buffer round them all.
            zone = QgsGeometry.unaryUnion([part.buffer(_ASIDE * pixel, 4) for part in seen.asGeometryCollection()])
            self.band.setToGeometry(zone.convertToType(QgsWkbTypes.GeometryType.LineGeometry, True), None)

    def mark(self, point: QgsPointXY | None, crs: QgsCoordinateReferenceSystem) -> None:
        """Put the marker at a place, or hide it."""
        self.marker.hide()
        if point is not None:
            with contextlib.suppress(QgsCsException):
                self.marker.setCenter(self._to_map(crs).transform(point))
                self.marker.show()

    def go_to(self, point: QgsPointXY | None, crs: QgsCoordinateReferenceSystem) -> None:
        """Mark a place, and zoom to it."""
        self.mark(point, crs)
        if self.marker.isVisible():
            self._canvas.setCenter(self.marker.center())
            self._canvas.zoomScale(_CLOSE_UP)
