"""A line's profile: its risk and inputs against distance."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Callable

import numpy as np
from qgis.PyQt.QtCore import QPointF, QRectF, Qt, pyqtSignal
from qgis.PyQt.QtGui import QBrush, QColor, QPainter, QPen, QPolygonF
from qgis.PyQt.QtWidgets import QWidget

from ...engine.arrays import FloatArray, arange, changes
from ...engine.messages import tr
from ...engine.presentation.charts import ChartLabel, place_labels, round_number, stretches
from ...engine.presentation.explaining import point_label
from ...engine.presentation.styles import BLUE, GREY, RAMP, strip_colours
from ...engine.presentation.templates import figure, load
from ...engine.presentation.words import word
from ...engine.results.ways import CUT, POINT
from ...engine.risk.direct import risk_class
from .profiles import LineProfile, ProfileMark
from .reading import Line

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
_LEAST_TOTAL = 64  # pixels of height that the running total keeps
_DARK = "#1d2329"


class PaintedChart(QWidget):
    """A widget that draws itself on the theme's paper, in a font that is a little smaller than the panel's."""

    @property
    def _is_dark(self) -> bool:
        return bool(self.palette().base().color().lightness() < 128)

    @property
    def ink(self) -> QColor:
        """The colour of text, chosen by the background: QGIS's dark themes leave the palette's text black."""
        return QColor("#e4e4e4" if self._is_dark else _DARK)

    def paintEvent(self, event: Any) -> None:
        # The painter must end even after an exception, or Qt crashes when it next paints the window.
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), self.palette().base())
            font = painter.font()
            font.setPointSizeF(font.pointSizeF() * 0.9)
            painter.setFont(font)
            painter.setPen(self.ink)
            self.draw(painter)

    def draw(self, painter: QPainter) -> None:
        """Draw the chart. Each kind of chart has its own version of this method."""


class ProfileChart(PaintedChart):
    """Strips over one distance axis. Each is scaled from 0 to its highest value, which its title gives."""

    hovered = pyqtSignal(object)  # metres along the line, or None

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.profile: LineProfile | None = None
        self.labels: list[ChartLabel] = []  # the names of the points and structures, as they were last painted
        self._message = ""
        self._cursor: float | None = None
        self.setMouseTracking(True)
        self.setMinimumSize(240, 215)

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

    def draw(self, painter: QPainter) -> None:
        if (profile := self.profile) is None:
            flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
            painter.drawText(self.rect().adjusted(20, 0, -20, 0), flags, self._message)
            return
        text, width, whole = painter.fontMetrics().height(), self.width() - 2 * _MARGIN, profile.edges[-1]
        top = self._key(painter, profile)
        painter.setPen(self.ink)
        makes = [each for each in ((profile.laid, word), (profile.cables, str)) if any(each[0])]
        # The running total needs room for its labels, so in a low window the inputs share one row of text.
        strips, room = list(_STRIPS), self.height() - top - (len(makes) + 1) * (text + 2) - 4
        if _height_of_unit(strips, room, text) * strips[0][1] < _LEAST_TOTAL:
            strips, room = strips[:2], room - text
            painter.drawText(QRectF(_MARGIN, self.height() - text - 2, width, text), self._inputs(profile))
        unit = _height_of_unit(strips, room, text)
        titles = (
            tr("Without standby, × limit") if profile.line.has_standby else tr("Running total, × limit"),
            tr("Risk, × limit per km"),
            tr("Ng, flashes/km²/yr"),
            tr("Resistivity, Ω·m"),
            "Ke",
            "Ce",
        )
        for (name, share), title in zip(strips, titles):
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
            for values, shown in makes if name == "total" else ():
                self._makes(painter, QRectF(_MARGIN, top + 2, width, text), profile, values, shown)
                top += text + 2
        painter.setPen(self.ink)
        for km in arange(0, whole / 1000 * 0.9, round_number(whole / 1000 / 3)):
            x = _MARGIN + width * km * 1000 / whole
            painter.drawLine(QPointF(x, top), QPointF(x, top + 4))
            painter.drawText(QPointF(x + 2, top + text), figure(km))
        painter.drawText(QRectF(_MARGIN, top + 3, width, text), Qt.AlignmentFlag.AlignRight, "km")

    def _inputs(self, profile: LineProfile) -> str:
        """Return Ng, the resistivity, Ke and Ce as one row of text: those at the pointer, or else their ranges."""
        rows = slice(None) if self._cursor is None else [profile.section_at(self._cursor)]
        parts = []
        for name, symbol in (("Ng", "Ng"), ("rho", "ρ"), ("Ke", "Ke"), ("Ce", "Ce")):
            ends = (figure(each.reduce(profile.values[name][rows]), 2) for each in (np.fmin, np.fmax))
            parts.append(f"{symbol} {'–'.join(dict.fromkeys(ends))}")
        return " · ".join(parts)

    def _makes(
        self, painter: QPainter, area: QRectF, profile: LineProfile, values: Sequence[str], shown: Callable[[str], str]
    ) -> None:
        """Draw the strip of installations or of cables. A stretch is named if it has room, or the pointer is on it."""
        colours, scale, metrics = strip_colours(values), area.width() / profile.edges[-1], painter.fontMetrics()
        painter.setPen(QColor(_DARK))
        for start, end, value in stretches(profile.edges, values):
            box = QRectF(area.left() + start * scale, area.top(), (end - start) * scale, area.height())
            painter.fillRect(box, QColor(colours[value]))
            if self._cursor is None and box.width() > 4 * metrics.horizontalAdvance("n"):
                text = metrics.elidedText(shown(value), Qt.TextElideMode.ElideRight, int(box.width()))
                painter.drawText(box, Qt.AlignmentFlag.AlignCenter, text)
        if self._cursor is not None:
            text = shown(values[profile.section_at(self._cursor)])
            needed = min(metrics.horizontalAdvance(text) + 2.0, area.width())
            left = area.left() + min(max(self._cursor * scale - needed / 2, 0.0), area.width() - needed)
            painter.drawText(QRectF(left, area.top(), needed, area.height()), Qt.AlignmentFlag.AlignCenter, text)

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
            ("○ " + tr("worse on another line"), ink, any(_is_elsewhere(mark, line) for mark in _marks(profile))),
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
        marks = _marks(profile)

        def height_of(mark: ProfileMark, own: LineProfile) -> float:
            """Return the load at which a mark is drawn. No point has more on this line than the line itself."""
            if mark.kind == POINT:
                return profile.line.load if _is_elsewhere(mark, profile.line) else mark.load
            return float(own.load_at(np.array([mark.metres]))[0])

        highest = (height_of(mark, profile) for mark in marks if mark.kind == POINT)
        most = 1.08 * float(np.nanmax([1.1, running[-1], with_standby, *highest]))

        def place(metres: float, height: float) -> QPointF:
            share = min(float(np.nan_to_num(height)) / most, 1.0)
            return QPointF(area.left() + area.width() * metres / whole, area.bottom() - area.height() * share)

        painter.save()
        painter.setPen(QPen(red, 1, Qt.PenStyle.DashLine))
        painter.drawLine(place(0, 1), place(whole, 1))
        below = place(0, 1).y() - area.top() < painter.fontMetrics().height()
        metrics, corner = painter.fontMetrics(), place(whole / 2, 1) - area.topLeft()
        top = corner.y() - (0 if below else metrics.height())
        limit = ChartLabel(tr("limit"), corner.x(), top, metrics.horizontalAdvance(tr("limit")), metrics.height())
        painter.drawText(area.topLeft() + QPointF(limit.left, top + metrics.ascent()), limit.text)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for each, colour in ((profile, ink), (profile.planned, QColor(_PLAN))):
            if each is None:
                continue
            painter.setPen(QPen(colour, 2))
            painter.drawPolyline(QPolygonF([place(x, y) for x, y in zip(distances, each.load_at(distances))]))
            for mark in reversed(marks) if each is profile else each.points:
                at, paper = place(mark.metres, height_of(mark, each)), self.palette().base().color()
                fill = red if mark == profile.governing else QColor(GREY) if np.isnan(mark.load) else colour
                is_hollow = each is profile and _is_elsewhere(mark, profile.line)
                painter.setPen(QPen(fill if is_hollow else paper, 1))
                painter.setBrush(paper if is_hollow else fill)
                if mark.kind == POINT:
                    painter.drawEllipse(at, 4.0, 4.0)
                else:
                    painter.drawPolygon(QPolygonF([at + QPointF(x, y) for x, y in ((0, -6), (6, 5), (-6, 5))]))
        wanted = []
        for mark in marks:
            text = point_label(mark.name) if mark.kind == POINT else tr("structure")
            at = place(mark.metres, height_of(mark, profile)) - area.topLeft()
            wanted.append(ChartLabel(text, at.x(), at.y(), metrics.horizontalAdvance(text) + 2, metrics.height()))
        self.labels = place_labels(wanted, area.width(), area.height(), [limit])
        backing = QColor(self.palette().base().color())
        backing.setAlpha(190)
        for label in self.labels:
            box = QRectF(label.left, label.top, label.width, label.height).translated(area.topLeft())
            painter.fillRect(box.adjusted(0, 2, 0, -2), backing)
            painter.setPen(red if label is self.labels[0] and profile.governing else ink)
            painter.drawText(box, Qt.AlignmentFlag.AlignCenter, label.text)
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


def _height_of_unit(strips: Sequence[tuple[str, float]], room: float, text: float) -> float:
    """Return the pixels for each share of the height, if these strips and a row of text above each fill the room."""
    return (room - len(strips) * (text + 2)) / sum(share for _, share in strips)


def _marks(profile: LineProfile) -> list[ProfileMark]:
    """Return the points and structures to draw: the one that governs, and then the others from the highest load down.

    Of the points at one place, such as the two sides of a joint, only the first is kept.
    """
    others = sorted((each for each in profile.marks if each.kind != CUT), key=lambda each: -np.nan_to_num(each.load))
    kept: dict[tuple[str, float], ProfileMark] = {}
    for mark in filter(None, (profile.governing, *others)):
        kept.setdefault((mark.kind, round(mark.metres, 1)), mark)
    return list(kept.values())


def _is_elsewhere(mark: ProfileMark, line: Line) -> bool:
    """Return whether a mark is a point whose stored load is that of a worse line through it."""
    return mark.kind == POINT and mark.load > line.load * (1 + 1e-6)


def _loads(profile: LineProfile) -> str:
    """Return the load that the line's verdict rests on, followed by that with the plan if there is one."""
    line = profile.line
    return load(line.load) if profile.planned is None else f"{load(line.load)} → {load(line.load_plan)}"


def _mark_reading(mark: ProfileMark) -> str:
    """Return a mark's name and what it adds. A point, or a structure in the other medium, gives its own load."""
    name = tr("worse cable cut here") if mark.kind == CUT else mark.name or tr("structure")
    return tr("{name}: {load} ×", name=name, load=load(mark.jump or mark.load))
