"""A line's profile: its risk and inputs against distance."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.PyQt.QtCore import QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QBrush, QColor, QPainter, QPen, QPolygonF
from qgis.PyQt.QtWidgets import QWidget

from ...engine.arrays import FloatArray, arange, changes
from ...engine.messages import tr
from ...engine.presentation.charts import round_number
from ...engine.presentation.styles import BLUE, GREY, RAMP
from ...engine.presentation.templates import figure, load
from ...engine.results.ways import CUT, POINT, STRUCTURE
from ...engine.risk.direct import risk_class
from .profiles import LineProfile, ProfileMark

_STRIPS = (
    ("total", 7),
    ("load_km", 2.5),
    ("Ng", 1),
    ("rho", 1),
    ("Ke", 1),
    ("Ce", 1),
)  # with their shares of the height
_PLAN = "#22a85c"
_NEAR = 6  # pixels within which the pointer is at a mark
_MARGIN = 8


class ProfileChart(QWidget):
    """Strips over one distance axis. Each is scaled from 0 to its highest value, which its title gives."""

    hovered = pyqtSignal(object)  # metres along the line, or None

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.profile: LineProfile | None = None
        self._message = ""
        self._cursor: float | None = None
        self.setMouseTracking(True)
        self.setMinimumSize(240, 250)

    @property
    def _is_dark(self) -> bool:
        return bool(self.palette().base().color().lightness() < 128)

    @property
    def ink(self) -> QColor:
        """The colour of text, chosen by the background: QGIS's dark themes leave the palette's text black."""
        return QColor("#e4e4e4" if self._is_dark else "#1d2329")

    def show_profile(self, profile: LineProfile | None, message: str = "") -> None:
        """Draw a profile, or else say why there is none."""
        self.profile = profile if profile is not None and profile.edges[-1] > 0 else None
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
        # The painter must end even after an exception, or Qt crashes when it next paints the window.
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self.palette().base())
            painter.setPen(self.ink)
            if self.profile is None:
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(self.rect().adjusted(20, 0, -20, 0), flags, self._message)
            else:
                self._paint(painter, self.profile)

    def _paint(self, painter: QPainter, profile: LineProfile) -> None:
        font = painter.font()
        font.setPointSizeF(font.pointSizeF() * 0.9)
        painter.setFont(font)
        text, width, whole = painter.fontMetrics().height(), self.width() - 2 * _MARGIN, profile.edges[-1]
        top = self._key(painter, profile)
        unit = (self.height() - top - (len(_STRIPS) + 1) * (text + 2) - 4) / sum(share for _, share in _STRIPS)
        titles = (
            tr("Without standby, × limit") if profile.line.has_standby else tr("Running total, × limit"),
            tr("Risk, × limit per km"),
            tr("Ng, flashes/km²/yr"),
            tr("Resistivity, Ω·m"),
            "Ke",
            "Ce",
        )
        for (name, share), title in zip(_STRIPS, titles):
            head, area = QRectF(_MARGIN, top + 1, width, text), QRectF(_MARGIN, top + text + 2, width, unit * share)
            reading = (
                self._total(painter, area, profile) if name == "total" else self._bars(painter, area, profile, name)
            )
            painter.setPen(self.ink)
            painter.drawText(head, Qt.AlignmentFlag.AlignLeft, title)
            painter.drawText(head, Qt.AlignmentFlag.AlignRight, reading)
            if self._cursor is not None:
                x = _MARGIN + width * self._cursor / whole
                painter.drawLine(QPointF(x, area.top()), QPointF(x, area.bottom()))
            painter.setPen(QColor(GREY))
            painter.drawLine(area.bottomLeft(), area.bottomRight())
            top = area.bottom()
        painter.setPen(self.ink)
        for km in arange(0, whole / 1000 * 0.9, round_number(whole / 1000 / 3)):
            x = _MARGIN + width * km * 1000 / whole
            painter.drawLine(QPointF(x, top), QPointF(x, top + 4))
            painter.drawText(QPointF(x + 2, top + text), figure(km))
        painter.drawText(QRectF(_MARGIN, top + 3, width, text), Qt.AlignmentFlag.AlignRight, "km")

    def _bars(self, painter: QPainter, area: QRectF, profile: LineProfile, name: str) -> str:
        """Where several sections share a pixel, the highest is drawn, or the gap."""
        values = profile.values[name]
        pixels = np.round(profile.edges / profile.edges[-1] * area.width())
        first = np.flatnonzero(changes(pixels[:-1]))
        highest = np.maximum.reduceat(values, first)
        most = float(np.fmax.reduce(values, initial=0.0))  # which skips NaN
        colours = [QColor(each) for each in (RAMP if name == "load_km" else [BLUE] * len(RAMP))]
        if self._is_dark:
            colours = [each.lighter(230) if each.value() < 100 else each for each in colours]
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

    def _key(self, painter: QPainter, profile: LineProfile) -> float:
        """Name the symbols that this line has, on as many rows as they need. Returns the height taken."""
        ink, metrics, line = self.ink, painter.fontMetrics(), profile.line
        media = {"fibre": tr("fibre only"), "metallic": tr("metallic cable only")}
        after = profile.planned.medium if profile.planned is not None else ""
        plan = tr("with the plan") + (f" ({media[after]})" if after not in ("", profile.medium) else "")
        standby = tr("with its standby of {km} km: {load}", km=figure(line.standby / 1000), load=_loads(profile))
        entries = (
            ("━ " + media.get(profile.medium, ""), ink, bool(profile.medium)),
            ("◆ " + standby, ink, line.has_standby),
            ("▲ " + tr("structure"), ink, any(mark.kind == STRUCTURE for mark in profile.marks)),
            ("● " + tr("transition point"), ink, bool(profile.points)),
            ("━ " + plan, QColor(_PLAN), profile.planned is not None),
        )
        left, top = float(_MARGIN), 2.0
        for text, colour, is_there in entries:
            if not is_there:
                continue
            if left > _MARGIN and left + metrics.horizontalAdvance(text) > self.width() - _MARGIN:
                left, top = _MARGIN, top + metrics.height()
            painter.setPen(colour)
            painter.drawText(QPointF(left, top + metrics.ascent()), text)
            left += metrics.horizontalAdvance(text) + 10
        return float(top + metrics.height())

    def _total(self, painter: QPainter, area: QRectF, profile: LineProfile) -> str:
        """Direct flashes add up along the line. Induced surges do not, so each point stands at its own load."""
        whole, ink, red = profile.edges[-1], self.ink, QColor(RAMP[3]).lighter(170 if self._is_dark else 100)
        distances: FloatArray = np.linspace(0, whole, int(area.width()) + 2)
        running = profile.load_at(distances)
        with_standby = profile.line.load if profile.line.has_standby else np.nan
        most = 1.08 * float(np.nanmax([1.1, running[-1], with_standby, *(mark.load for mark in profile.points)]))

        def place(metres: float, height: float) -> QPointF:
            share = min(float(np.nan_to_num(height)) / most, 1.0)
            return QPointF(area.left() + area.width() * metres / whole, area.bottom() - area.height() * share)

        painter.save()
        painter.setPen(QPen(red, 1, Qt.PenStyle.DashLine))
        painter.drawLine(place(0, 1), place(whole, 1))
        below = place(0, 1).y() - area.top() < painter.fontMetrics().height()
        painter.drawText(place(0, 1) + QPointF(8, painter.fontMetrics().ascent() if below else -3), tr("limit"))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for each, colour in ((profile, ink), (profile.planned, QColor(_PLAN))):
            if each is None:
                continue
            painter.setPen(QPen(colour, 2))
            painter.drawPolyline(QPolygonF([place(x, y) for x, y in zip(distances, each.load_at(distances))]))
            painter.setPen(QPen(self.palette().base().color(), 1))
            for mark in each.marks:
                painter.setBrush(QColor(GREY) if np.isnan(mark.load) else colour)
                if mark.kind == POINT:
                    painter.drawEllipse(place(mark.metres, mark.load), 4.0, 4.0)
                elif each is profile and mark.kind == STRUCTURE:
                    top = place(mark.metres, each.load_at(np.array([mark.metres]))[0])
                    painter.drawPolygon(QPolygonF([top + QPointF(x, y) for x, y in ((0, -6), (6, 5), (-6, 5))]))
        if not np.isnan(with_standby):
            painter.setBrush(ink)
            middle = place(whole, with_standby)
            painter.drawPolygon(QPolygonF([middle + QPointF(x, y) for x, y in ((0, -6), (6, 0), (0, 6), (-6, 0))]))
        painter.restore()
        return self._total_reading(profile, float(running[-1]), _NEAR * whole / area.width())

    def _total_reading(self, profile: LineProfile, total: float, reach: float) -> str:
        line = profile.line
        if self._cursor is not None:
            near = [mark for mark in profile.marks if abs(mark.metres - self._cursor) <= reach]
            if near:
                return _mark_reading(max(near, key=lambda mark: np.nan_to_num(mark.load)))
            so_far = profile.load_at(np.array([self._cursor]))[0]
            return tr("{load} at {km:.2f} km", load=load(so_far), km=self._cursor / 1000)
        if line.has_standby:
            ends = (each.load_at(each.edges[-1:])[0] for each in (profile, profile.planned) if each is not None)
            return " → ".join(map(load, ends))
        if np.isnan(line.way) and line.load - total > 1e-3 * line.load:
            return tr("{cable} + {more} elsewhere", cable=load(total), more=figure(line.load - total))
        return _loads(profile)


def _loads(profile: LineProfile) -> str:
    """Return the load that the line's verdict rests on, followed by that with the plan if there is one."""
    line = profile.line
    return load(line.load) if profile.planned is None else f"{load(line.load)} → {load(line.load_plan)}"


def _mark_reading(mark: ProfileMark) -> str:
    """Return a mark's name and what it adds. A point, or a structure in the other medium, gives its own load."""
    name = tr("worse cable cut here") if mark.kind == CUT else mark.name or tr("structure")
    return tr("{name}: {load} ×", name=name, load=load(mark.jump or mark.load))
