"""The map tool with which a run, a device or a place on the cable is picked."""

from __future__ import annotations

from typing import Any

from qgis.gui import QgsMapCanvas, QgsMapTool
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, pyqtSignal

REACH = 8  # pixels by which a click may miss


class PickTool(QgsMapTool):
    """A click picks, a drag pans the map, and a right click or the Escape key drops the pick."""

    clicked = pyqtSignal(object, object)  # the place in the map's CRS, and one that is `REACH` pixels from it
    dropped = pyqtSignal()

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas)
        self._canvas = canvas
        self._before: Any = None  # the tool that the user had
        self._pressed: Any = None  # the pixel at which the left button went down
        self._is_panning = False
        self.setCursor(Qt.CursorShape.CrossCursor)

    @property
    def is_on(self) -> bool:
        """Whether the map's clicks come here."""
        return self._canvas.mapTool() is self

    def switch(self, is_on: bool) -> None:
        """Take the map's clicks, or give them back to the tool that had them."""
        if is_on and not self.is_on:
            self._before = self._canvas.mapTool()
            self._canvas.setMapTool(self)
        elif not is_on and self.is_on:
            self._canvas.unsetMapTool(self)
            if self._before is not None and not sip.isdeleted(self._before):
                self._canvas.setMapTool(self._before)

    def canvasPressEvent(self, event: Any) -> None:
        self._pressed = event.pixelPoint() if event.button() == Qt.MouseButton.LeftButton else None

    def canvasMoveEvent(self, event: Any) -> None:
        if self._pressed is not None:
            self._is_panning |= (event.pixelPoint() - self._pressed).manhattanLength() > REACH
            if self._is_panning:
                self._canvas.panAction(event)

    def canvasReleaseEvent(self, event: Any) -> None:
        pixel, was_panning = event.pixelPoint(), self._is_panning
        self._pressed, self._is_panning = None, False
        if was_panning:
            self._canvas.panActionEnd(pixel)
        elif event.button() == Qt.MouseButton.LeftButton:
            beside = self._canvas.getCoordinateTransform().toMapCoordinates(pixel.x() + REACH, pixel.y())
            self.clicked.emit(event.mapPoint(), beside)
        elif event.button() == Qt.MouseButton.RightButton:
            self.dropped.emit()

    def keyReleaseEvent(self, event: Any) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.dropped.emit()
