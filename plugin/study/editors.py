"""One widget for each kind of parameter. Each shows the settings, and says when the user changes it."""

from __future__ import annotations

import html
from collections.abc import Sequence
from typing import Any

from qgis.core import QgsApplication, QgsCoordinateReferenceSystem, QgsCoordinateTransform
from qgis.gui import QgsMapToolEmitPoint, QgsProjectionSelectionWidget
from qgis.PyQt import QtWidgets as widgets
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QLocale, Qt, pyqtSignal

from ...engine.interface.groups.map_data import TILED
from ...engine.interface.specs import Parameter, Takes
from ...engine.messages import tr
from ...engine.presentation.words import word
from ...engine.standards.cable import Cable
from .choices import layers_for
from .settings import Settings

_HINTED = ("TOLERABLE_RISK", "EXCHANGE")  # blank, they would not say what they mean


class List(widgets.QComboBox):
    """A list that neither widens the panel nor changes as the page scrolls past."""

    def __init__(self) -> None:
        super().__init__()
        self.setSizeAdjustPolicy(widgets.QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(3)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)

    def wheelEvent(self, event: Any) -> None:
        event.ignore()

    def fill(self, items: list[tuple[str, Any]], value: Any) -> None:
        """Show these texts with their values. A value that none has is added."""
        if all(each != value for _, each in items):
            items = [*items, (str(value), value)]
        if items != [(self.itemText(row), self.itemData(row)) for row in range(self.count())]:
            self.clear()
            for text, each in items:
                self.addItem(text, each)
        self.setCurrentIndex([each for _, each in items].index(value))
        self.setToolTip(f"<p>{html.escape(self.currentText())}</p>" if len(self.currentText()) > 14 else "")
        self.view().setMinimumWidth(self.view().sizeHintForColumn(0) + 24)


class Editor(widgets.QWidget):
    """A row of controls for one parameter."""

    changed = pyqtSignal(str, object)

    def __init__(self, spec: Parameter, settings: Settings, control: Any) -> None:
        super().__init__()
        self.spec, self.settings, self.control = spec, settings, control
        self.row = widgets.QHBoxLayout(self)
        self.row.setContentsMargins(0, 2, 0, 3)  # a form's own spacing would stay where a row is hidden
        self.row.setSpacing(4)
        self.row.addWidget(control, 1)
        self.mark = widgets.QLabel(
            tr("proposed"), toolTip=tr("Chosen by its name or its columns. Change it if it is wrong.")
        )
        font = self.mark.font()
        font.setItalic(True)
        self.mark.setFont(font)
        self.row.addWidget(self.mark)
        self.setToolTip(f"<p>{tr(spec.help)}</p>")
        self.setFocusProxy(control)

    def refresh(self) -> None:
        """Show the settings."""
        self.mark.setVisible(self.spec.name in self.settings.proposed)
        value = self.settings.get(self.spec.name)
        self.display(self.spec.default if value is None else value)

    def display(self, value: Any) -> None:
        """Hook: show one value."""

    def send(self, value: Any) -> None:
        """Announce the user's choice."""
        self.changed.emit(self.spec.name, value)

    def add_button(self, icon: str, tip: str) -> Any:
        """A small button after the control."""
        button = widgets.QToolButton(icon=QgsApplication.getThemeIcon(icon), toolTip=tip, accessibleName=tip)
        self.row.addWidget(button)
        return button


class ListEditor(Editor):
    """A layer, a field, a band, an option or a cable."""

    def __init__(self, spec: Parameter, settings: Settings) -> None:
        super().__init__(spec, settings, List())
        self.cables: Sequence[Cable] = ()
        blank = 0 if spec.takes is Takes.CHOICE else None
        self.control.activated.connect(lambda _: self.send(self.control.currentData() or blank))

    def display(self, value: Any) -> None:
        self.control.fill(self._items(), "" if value is None else value)
        self.control.setEnabled(self.control.count() > 1 or not self.spec.parent)

    def _items(self) -> list[tuple[str, Any]]:
        spec, project, unset = self.spec, self.settings.project, ("—", "")
        if spec.takes is Takes.CHOICE:
            return [(tr(label), index) for index, label in enumerate(spec.options.values())]
        if spec.name == "CABLE":
            return [(tr("Choose…"), ""), *((f"{each.name} ({word(each.medium)})", each.name) for each in self.cables)]
        if not spec.parent:
            layers = layers_for(spec, project, [self.settings.package, self.settings.path("last_package")])
            chosen = project.mapLayer(str(self.settings.get(spec.name)))
            if chosen is not None and chosen not in layers:  # an earlier release may have offered it
                layers.append(chosen)
            return [unset, *((layer.name(), layer.id()) for layer in layers)]
        layer = project.mapLayer(self.settings.get(spec.parent) or "")
        if layer is None:
            return [unset]
        if spec.takes is Takes.BAND:
            return [unset, *((layer.bandName(band), band) for band in range(1, layer.bandCount() + 1))]
        return [unset, *((name, name) for name in layer.fields().names())]


class PathEditor(ListEditor):
    """A layer of the project, or a path, which the list shows by its last part."""

    def display(self, value: Any) -> None:
        items = self._items()
        if value and all(each != value for _, each in items):
            items.append((str(value).replace("\\", "/").rpartition("/")[2], value))
        self.control.fill(items, value or "")


class TilesEditor(PathEditor):
    """A raster of the project, or a folder of tiles."""

    def __init__(self, spec: Parameter, settings: Settings) -> None:
        super().__init__(spec, settings)
        self.browse = self.add_button("/mActionFileOpen.svg", tr("Choose a folder of tiles…"))
        self.browse.clicked.connect(self._browse)

    def _browse(self) -> None:
        if path := widgets.QFileDialog.getExistingDirectory(
            self, tr(self.spec.label), self.settings.project.homePath()
        ):
            self.send(path)


class TableEditor(PathEditor):
    """A table of the project or a file, with buttons to find and to edit it."""

    def __init__(self, spec: Parameter, settings: Settings) -> None:
        super().__init__(spec, settings)
        self.add_button("/mActionFileOpen.svg", tr("Choose a file…")).clicked.connect(self._browse)
        self.edit = self.add_button("/mActionToggleEditing.svg", tr("Edit the table…"))

    def _browse(self) -> None:
        kinds = tr("Tables") + " (*.csv *.tsv *.txt *.xlsx *.xls *.ods)"
        folder = self.settings.project.homePath()
        if path := widgets.QFileDialog.getOpenFileName(self, tr(self.spec.label), folder, kinds)[0]:
            self.send(path)


class TextEditor(Editor):
    """A text or a number. What is no number is kept as typed, so that the check names it."""

    def __init__(self, spec: Parameter, settings: Settings) -> None:
        super().__init__(spec, settings, widgets.QLineEdit())
        self.numbers = QLocale()
        self.numbers.setNumberOptions(
            QLocale.NumberOption.OmitGroupSeparator | QLocale.NumberOption.RejectGroupSeparator
        )
        hint = tr("An amount, or a share such as 30%") if spec.share else tr(spec.help) if spec.name in _HINTED else ""
        self.control.setPlaceholderText(self._text(spec.default) or hint)
        self.control.textEdited.connect(self._typed)

    def _text(self, value: Any) -> str:
        return self.numbers.toString(float(value), "g", 10) if isinstance(value, (int, float)) else value or ""

    def _value(self) -> Any:
        text = self.control.text().strip()
        number, is_number = self.numbers.toDouble(text)
        return number if is_number and self.spec.takes in (Takes.NUMBER, Takes.INTEGER) else text or None

    def _typed(self) -> None:
        self.send(self._value())

    def display(self, value: Any) -> None:
        if self._value() != self.settings.get(self.spec.name):
            self.control.setText(self._text(self.settings.get(self.spec.name)))


class PointEditor(TextEditor):
    """A point, typed or clicked on the map."""

    def __init__(self, spec: Parameter, settings: Settings, canvas: Any) -> None:
        super().__init__(spec, settings)
        self.canvas, self._before = canvas, None
        self.control.setClearButtonEnabled(True)
        self.tool = QgsMapToolEmitPoint(canvas)
        self.tool.canvasClicked.connect(self._clicked)
        self.pick = self.add_button("/mActionCapturePoint.svg", tr("Click on the map"))
        self.pick.setCheckable(True)
        self.tool.deactivated.connect(lambda: self.pick.setChecked(False))
        self.pick.clicked.connect(self._toggle)

    def _toggle(self, on: bool) -> None:
        if on:
            self._before = self.canvas.mapTool()
            self.canvas.setMapTool(self.tool)
        elif self._before is not None and not sip.isdeleted(self._before):
            self.canvas.setMapTool(self._before)
        else:
            self.canvas.unsetMapTool(self.tool)

    def _clicked(self, point: Any, _: Any) -> None:
        crs = self.canvas.mapSettings().destinationCrs()
        if not crs.authid() and crs.isValid():
            wgs84 = QgsCoordinateReferenceSystem("EPSG:4326")
            point, crs = QgsCoordinateTransform(crs, wgs84, self.settings.project).transform(point), wgs84
        digits = 6 if crs.isGeographic() else 1
        self._toggle(False)
        self.send(f"{point.x():.{digits}f},{point.y():.{digits}f}" + (f" [{crs.authid()}]" if crs.isValid() else ""))


class FlagEditor(Editor):
    """Yes or no."""

    def __init__(self, spec: Parameter, settings: Settings) -> None:
        super().__init__(spec, settings, widgets.QCheckBox())
        self.control.clicked.connect(self.send)

    def display(self, value: Any) -> None:
        self.control.setChecked(bool(value))


class CrsEditor(Editor):
    """A coordinate system."""

    def __init__(self, spec: Parameter, settings: Settings) -> None:
        super().__init__(spec, settings, QgsProjectionSelectionWidget())
        self.control.setOptionVisible(QgsProjectionSelectionWidget.CrsOption.CrsNotSet, True)
        self.control.crsChanged.connect(lambda crs: self.send((crs.authid() or crs.toWkt()) if crs.isValid() else None))

    def display(self, value: Any) -> None:
        self.control.blockSignals(True)
        self.control.setCrs(QgsCoordinateReferenceSystem(value or ""))
        self.control.blockSignals(False)


def editor_for(spec: Parameter, settings: Settings, canvas: Any) -> Editor:
    """The widget that suits a declaration."""
    if spec.takes is Takes.POINT:
        return PointEditor(spec, settings, canvas)
    if spec.name in TILED:
        return TilesEditor(spec, settings)
    if spec.name == "CABLE" or spec.takes in (Takes.LAYER, Takes.RASTER, Takes.FIELD, Takes.BAND, Takes.CHOICE):
        return ListEditor(spec, settings)
    kinds = {Takes.TABLE: TableEditor, Takes.FLAG: FlagEditor, Takes.CRS: CrsEditor}
    return kinds.get(spec.takes, TextEditor)(spec, settings)
