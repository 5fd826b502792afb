"""Turns clicks on the map into a pick, and shows the pick on the map."""

from __future__ import annotations

import contextlib
from typing import Any

import shapely
from qgis import core
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...engine.messages import tr
from ..results.highlight import Highlight
from ..results.reading import Reader
from .cable_map import CablePiece
from .picks import MapPick, PlanMap
from .study_map import read_plan_map, to_qgis
from .tool import PickTool

ONE, TWO_POINTS, WHOLE_PLAN = range(3)  # the ways of picking


class Picker(QObject):
    """Holds what is picked, and the words that describe it or say what to do next."""

    changed = pyqtSignal()

    def __init__(self, canvas: QgsMapCanvas, parent: QObject) -> None:
        super().__init__(parent)
        self.canvas, self.reader = canvas, Reader(self)
        self.highlight, self.tool = Highlight(canvas), PickTool(canvas)
        self.plan: PlanMap | None = None
        self.frame = core.QgsCoordinateReferenceSystem()
        self.mode, self.words = ONE, ""
        self.pick: MapPick | None = None
        self.caution = ""  # what keeps a decision on the pick from being followed
        self._first: CablePiece | None = None  # the first of two points
        self._last_click: Any = None
        self._turn = 0  # which of the things under the last click is picked
        self._early: list[tuple[Any, Any]] = []  # clicks that came while the study was being read
        self.tool.clicked.connect(self._click)
        self.tool.dropped.connect(self.drop)

    def read(self, layer: core.QgsVectorLayer | None) -> None:
        """Pick from this layer's study from now on, or from none."""
        self.reader.stop()
        self.plan, self._early = None, []
        if layer is not None:
            read_plan_map(self.reader, layer, self._take)
        self.drop()

    def _take(self, plan: PlanMap, frame: core.QgsCoordinateReferenceSystem) -> None:
        self.plan, self.frame = plan, frame
        self.drop()
        for click in self._early:
            self._click(*click)

    def set_mode(self, mode: int) -> None:
        """Pick in another way."""
        self.mode = mode
        self.drop()

    def drop(self) -> None:
        """Start picking afresh."""
        self._first = self._last_click = None
        if self.plan is None:
            self._show(None, tr("Reading the plan…") if self.reader.busy else tr("This study has no cable to pick."))
        elif self.mode == WHOLE_PLAN:
            pick = self.plan.whole_plan()
            self._show(pick, "" if pick else tr("The plan builds nothing."))
        elif self.mode == TWO_POINTS:
            self._show(None, tr("Click on the cable where the stretch begins."))
        else:
            self._show(None, tr("Click on a run or a device of the plan, or on any place on the cable."))

    def _click(self, place: core.QgsPointXY, beside: core.QgsPointXY) -> None:
        if self.plan is None:
            self._early.append((place, beside))
            return
        crs = self.canvas.mapSettings().destinationCrs()
        to_frame = core.QgsCoordinateTransform(crs, self.frame, core.QgsProject.instance())
        with contextlib.suppress(core.QgsCsException):  # the click is off the earth
            point, other = (shapely.Point(each.x(), each.y()) for each in map(to_frame.transform, (place, beside)))
            if self.mode == TWO_POINTS:
                self._pick_end(self.plan, point, point.distance(other))
            elif self.mode == ONE:
                self._pick_one(self.plan, point, point.distance(other))

    def _pick_one(self, plan: PlanMap, point: Any, reach: float) -> None:
        """Pick what lies under a click. Each further click at the same spot picks the next thing there."""
        if not (picks := plan.picks_at(point, reach)):
            self.drop()
            return
        is_again = self._last_click is not None and point.distance(self._last_click) < reach / 2
        self._turn, self._last_click = (self._turn + 1) % len(picks) if is_again else 0, point
        self._show(picks[self._turn], tr("Click again to pick something else there.") if len(picks) > 1 else "")

    def _pick_end(self, plan: PlanMap, point: Any, reach: float) -> None:
        if (place := plan.cable.place_near(point, reach)) is None:
            return
        if self._first is None:
            self._first = place
            self._show(None, tr("Now click where the stretch ends."))
        elif pieces := plan.cable.stretch(self._first, place):
            self._first = None
            self._show(plan.stretch(pieces), "")
        elif pieces is None:
            self._show(None, tr("No cable joins these two points. Click another end, or right-click to begin again."))

    def _show(self, pick: MapPick | None, hint: str) -> None:
        self.pick, self.words = pick, " ".join(filter(None, (pick.words if pick else "", hint)))
        self.caution = self.plan.caution(pick) if self.plan and pick else ""
        self.highlight.clear()
        if self.plan is not None:
            cable = self.plan.cable
            if pick and pick.pieces:
                self.highlight.outline([to_qgis(cable.line_of(pick.pieces))], self.frame)
            spot = pick.site.shape if pick and pick.site else cable.shape_of(self._first) if self._first else None
            if spot is not None:
                self.highlight.mark(core.QgsPointXY(spot.x, spot.y), self.frame)
        self.changed.emit()
