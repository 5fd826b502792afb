"""Finds the lines of a result layer that meet others end to end, from the layer's own geometry.

A run warns of such lines in its log, which is gone when the layer is next opened. So the panel looks for them itself.
"""

from __future__ import annotations

import numpy as np
from qgis.core import QgsGeometry, QgsProject, QgsVectorLayer, QgsWkbTypes

from ...engine.graph.meeting import owners_that_meet
from ...engine.messages import KeraunicError, Monitor
from ...engine.spatial import earth
from ...processing_algorithms.qgis_io.crs import QgisCrs


class LineEnds:
    """The ends of a layer's routes, gathered as its features are read."""

    def __init__(self, layer: QgsVectorLayer) -> None:
        self._crs = QgisCrs.of(layer.crs(), QgsProject.instance().transformContext())
        self._places: list[tuple[float, float]] = []  # in the layer's CRS
        self._lines: list[int] = []  # the number of each end's line
        self._route = np.nan  # the route of the feature that was added last

    def add(self, geometry: QgsGeometry, line: int, route: float) -> None:
        """Add the ends of one feature. `route` is the id of the route that a section was cut from, or else NaN."""
        if geometry.type() != QgsWkbTypes.GeometryType.LineGeometry:
            return
        for part in geometry.constParts():
            if not part.length():
                continue
            start, end = ((point.x(), point.y()) for point in (part.startPoint(), part.endPoint()))
            if route == self._route and (self._places[-1], self._lines[-1]) == (start, line):
                self._places[-1] = end  # the cut between two sections of one route is no end
            else:
                self._places += [start, end]
                self._lines += [line, line]
            self._route = route

    def meeting(self) -> set[int]:
        """Return the numbers of the lines that meet another. None is found in a layer that cannot be placed."""
        if self._crs is None or not self._places:
            return set()
        try:
            ends = earth.locate(self._crs, *np.array(self._places).T)
        except KeraunicError:
            return set()
        placed = np.isfinite(ends).all(axis=0)
        if not placed.any():
            return set()
        return set(owners_that_meet(ends[:, placed], np.array(self._lines)[placed], Monitor()).tolist())
