"""A line's profile: its risk and inputs against distance."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QBrush, QColor, QPainter, QPen, QPolygonF
from qgis.PyQt.QtWidgets import QWidget

from ...engine.arrays import FloatArray, changes
from ...engine.messages import tr
from ...engine.presentation.charts import round_number
from ...engine.presentation.styles import BLUE, GREY, RAMP
from ...engine.presentation.templates import figure, load
from ...engine.risk.direct import risk_class
from .reading import Profile

_STRIPS = (("load_km", 3), ("total", 3), ("Ng", 1.6), ("rho", 1.6), ("Ke", 1.6))  # with their shares of the height
_MARGIN = 8


class ProfileChart(QWidget):
    """Strips over one distance axis. Each is scaled from 0 to its highest value, which its title gives."""

    hovered = pyqtSignal(object)  # metres along the line, or None

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.profile: Profile | None = None
        self._message = ""
        self._cursor: float | None = None
        self._running = np.zeros(1)
        self.setMouseTracking(True)
        self.setMinimumSize(240, 270)

    def show_profile(self, profile: Profile | None, message: str = "") -> None:
        """Draw a profile, or else say why there is none."""
        self.profile = profile if profile is not None and profile.edges[-1] > 0 else None
        self._running = np.zeros(1) if self.profile is None else self.profile.running_load
        self._message = message
        self._hover(None)

    def mouseMoveEvent(self, event: Any) -> None:
        if self.profile is not None:
            share = (event.pos().x() - _MARGIN) / (self.width() - 2 * _MARGIN)
            self._hover(float(min(max(share, 0.0), 1.0) * self.profile.edges[-1]))

    def leaveEvent(self, event: Any) -> None:
        self._hover(None)

    def _hover(self, metres: float | None) -> None:
        self._cursor = metres
        self.hovered.emit(metres)
        self.update()

    def paintEvent(self, event: Any) -> None:
        painter = QPainter(self)
        painter.fillRect(self.rect(), self.palette().base())
        painter.setPen(self.palette().text().color())
        if self.profile is None:
            painter.drawText(
                self.rect().adjusted(20, 0, -20, 0),
                Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap,
                self._message,
            )
        else:
            self._paint(painter, self.profile)
        painter.end()

    def _paint(self, painter: QPainter, profile: Profile) -> None:
        font = painter.font()
        font.setPointSizeF(font.pointSizeF() * 0.9)
        painter.setFont(font)
        text, width, whole = painter.fontMetrics().height(), self.width() - 2 * _MARGIN, profile.edges[-1]
        unit = (self.height() - (len(_STRIPS) + 1) * (text + 4) - 4) / sum(share for _, share in _STRIPS)
        titles = (
            tr("Risk, × limit per km"),
            tr("Running total, × limit"),
            tr("Ng, flashes/km²/yr"),
            tr("Resistivity, Ω·m"),
            "Ke",
        )
        top = 0.0
        for (name, share), title in zip(_STRIPS, titles):
            head, area = QRectF(_MARGIN, top + 3, width, text), QRectF(_MARGIN, top + text + 4, width, unit * share)
            reading = (
                self._total(painter, area, profile) if name == "total" else self._bars(painter, area, profile, name)
            )
            painter.setPen(self.palette().text().color())
            painter.drawText(head, Qt.AlignmentFlag.AlignLeft, title)
            painter.drawText(head, Qt.AlignmentFlag.AlignRight, reading)
            if self._cursor is not None:
                x = _MARGIN + width * self._cursor / whole
                painter.drawLine(QPointF(x, area.top()), QPointF(x, area.bottom()))
            painter.setPen(self.palette().mid().color())
            painter.drawLine(area.bottomLeft(), area.bottomRight())
            top = area.bottom()
        painter.setPen(self.palette().text().color())
        for km in np.arange(0, whole / 1000 * 0.9, round_number(whole / 1000 / 3)):
            x = _MARGIN + width * km * 1000 / whole
            painter.drawLine(QPointF(x, top), QPointF(x, top + 4))
            painter.drawText(QPointF(x + 2, top + text), figure(km))
        painter.drawText(QRectF(_MARGIN, top + 3, width, text), Qt.AlignmentFlag.AlignRight, "km")

    def _bars(self, painter: QPainter, area: QRectF, profile: Profile, name: str) -> str:
        """Where several sections share a pixel, the highest is drawn, or the gap."""
        values = profile.values[name]
        pixels = np.round(profile.edges / profile.edges[-1] * area.width())
        first = np.flatnonzero(changes(pixels[:-1]))
        highest = np.maximum.reduceat(values, first)
        most = float(np.nanmax(values, initial=0.0))
        colours = [QColor(each) for each in (RAMP if name == "load_km" else [BLUE] * len(RAMP))]
        for left, right, value, kind in zip(
            pixels[first], np.append(pixels[first[1:]], pixels[-1]), highest, risk_class(highest)
        ):
            height = area.height() * (1.0 if np.isnan(value) else value / (most or 1.0))
            bar = QRectF(area.left() + left, area.bottom() - height, right - left, height)
            painter.fillRect(
                bar, QBrush(QColor(GREY), Qt.BrushStyle.BDiagPattern) if np.isnan(value) else colours[kind]
            )
        if self._cursor is not None:
            value = values[profile.section_at(self._cursor)]
            return tr("no data") if np.isnan(value) else figure(value)
        return tr("no data") if np.isnan(values).all() else tr("up to {most}", most=figure(most))

    def _total(self, painter: QPainter, area: QRectF, profile: Profile) -> str:
        running, whole = self._running, profile.edges[-1]
        most = max(1.15, float(running[-1]))
        distances: FloatArray = np.linspace(0, whole, int(area.width() / 2) + 2)
        heights = np.interp(distances, profile.edges, running) / most
        limit = area.bottom() - area.height() / most
        painter.save()
        painter.setPen(QPen(QColor(RAMP[3]), 1, Qt.PenStyle.DashLine))
        painter.drawLine(QPointF(area.left(), limit), QPointF(area.right(), limit))
        below = limit - area.top() < painter.fontMetrics().height()
        painter.drawText(
            QPointF(area.left() + 2, limit + (painter.fontMetrics().ascent() if below else -3)), tr("limit")
        )
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(self.palette().text().color(), 2))
        painter.drawPolyline(
            QPolygonF(
                [
                    QPointF(area.left() + area.width() * x / whole, area.bottom() - area.height() * y)
                    for x, y in zip(distances, heights)
                ]
            )
        )
        painter.restore()
        if self._cursor is not None:
            return tr(
                "{load} at {km:.2f} km",
                load=load(np.interp(self._cursor, profile.edges, running)),
                km=self._cursor / 1000,
            )
        elsewhere = profile.line.load - running[-1]
        return (
            tr("{cable} + {more} at structures", cable=load(running[-1]), more=figure(elsewhere))
            if elsewhere > 1e-3 * profile.line.load
            else load(running[-1])
        )
