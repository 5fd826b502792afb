"""The curve of a programme's benefit against money, on which the user chooses how far to go."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QPainter, QPen, QPolygonF

from ...engine.messages import tr
from ...engine.presentation.styles import BLUE, GREY
from ...engine.presentation.templates import figure
from ..results.profile_chart import PaintedChart
from .stored import StoredProgramme

_MARGIN = 8
_LEFT, _RIGHT = Qt.AlignmentFlag.AlignLeft, Qt.AlignmentFlag.AlignRight


class CurveChart(PaintedChart):
    """Shades the curve up to the chosen point, and marks the end of each year."""

    chosen = pyqtSignal(int)  # how many of the first jobs the user has chosen

    def __init__(self) -> None:
        super().__init__()
        self.programme = StoredProgramme([])
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setToolTip(tr("Click on the curve, or use the arrow keys, to see the plan up to there"))
        self.setAccessibleName(tr("Customer-hours saved a year"))

    def place_of(self, count: int) -> QPointF:
        """Return where the curve's point for the first `count` jobs is drawn."""
        curve, area = self.programme.curve, self._area()
        return QPointF(area.left() + area.width() * curve.x[count], area.bottom() - area.height() * curve.y[count])

    def _area(self) -> QRectF:
        """Return the curve's box, which leaves room for a row of text above and below."""
        text = self.fontMetrics().height()
        return QRectF(self.rect()).adjusted(_MARGIN, text + 5, -_MARGIN, -text - 1)

    def mousePressEvent(self, event: Any) -> None:
        if event.buttons() & Qt.MouseButton.LeftButton:
            share = (event.pos().x() - self._area().left()) / self._area().width()
            self._choose(int(np.nanargmin(np.abs(self.programme.curve.x - share))))

    mouseMoveEvent = mousePressEvent

    def keyPressEvent(self, event: Any) -> None:
        count, last, keys = self.programme.count, len(self.programme.jobs), Qt.Key
        steps = {keys.Key_Left: -1, keys.Key_Right: 1, keys.Key_Home: 1 - count, keys.Key_End: last}
        steps.update({keys.Key_PageDown: -1 - last // 20, keys.Key_PageUp: 1 + last // 20})
        if event.key() in steps:
            self._choose(count + steps[event.key()])
        else:
            super().keyPressEvent(event)

    def _choose(self, count: int) -> None:
        if self.programme.jobs:
            self.chosen.emit(min(max(count, 1), len(self.programme.jobs)))

    def draw(self, painter: QPainter) -> None:
        if not self.programme.jobs:
            return
        self._draw_axes(painter)
        count, drawn, shade = self.programme.count, self.programme.curve.drawn().tolist(), QColor(BLUE)
        bought = [self.place_of(each) for each in (*(each for each in drawn if each < count), count)]
        shade.setAlpha(70)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(shade)
        painter.drawPolygon(QPolygonF([*bought, QPointF(bought[-1].x(), self._area().bottom())]))
        painter.setPen(QPen(QColor(BLUE), 2))
        painter.drawPolyline(QPolygonF([self.place_of(each) for each in drawn]))
        painter.setPen(QPen(self.ink, 2))
        painter.setBrush(self.ink if self.hasFocus() else self.palette().base())
        painter.drawEllipse(bought[-1], 4.0, 4.0)

    def _draw_axes(self, painter: QPainter) -> None:
        """Draw the titles, and a line at each year's end. A year is named to the left of it, where there is room."""
        programme, area, metrics = self.programme, self._area(), painter.fontMetrics()
        above, below = (QRectF(area.left(), top, area.width(), metrics.height()) for top in (1, area.bottom() + 1))
        most = figure(max(programme.curve.hours))
        if programme.is_upper_figure:
            painter.drawText(above, _LEFT, tr("Customer-hours saved a year (upper figure), up to {most}", most=most))
        else:
            painter.drawText(above, _LEFT, tr("Customer-hours saved a year, up to {most}", most=most))
        painter.drawText(below, _LEFT, tr("Money spent"))
        painter.drawText(below, _RIGHT, programme.money(programme.total))
        free = area.left()
        for year, jobs in programme.curve.year_ends(6):
            end, name = self.place_of(jobs), tr("Year {n}", n=year)
            is_low = end.y() > area.center().y()  # then the name goes above the curve
            if end.x() - (width := metrics.horizontalAdvance(name) + 3) > free:
                painter.setPen(self.ink)
                painter.drawText(
                    QPointF(end.x() - width, area.top() + metrics.ascent() if is_low else area.bottom() - 4), name
                )
            free = end.x()
            painter.setPen(QPen(QColor(GREY), 1, Qt.PenStyle.DotLine))
            painter.drawLine(QPointF(end.x(), area.top()), QPointF(end.x(), area.bottom()))
        painter.setPen(QColor(GREY))
        painter.drawLine(area.bottomLeft(), area.bottomRight())
