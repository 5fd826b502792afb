"""The list of cables in Processing's dialogs. The parameter stays a text, so scripts and models pass a name.

QGIS's own list for a text cannot be typed in, and would put its first entry in the place of a cable from the user's
catalogue. There are two ways to give Processing another widget, and neither serves every version of QGIS:

- Up to 4.2, it imports the class that the parameter names, which is `CableListByName`.
- From 4.4, it asks a registered factory, which is `CableListFactory`. Before 3.40 a parameter cannot name a factory,
  and up to 4.2 QGIS's binding frees the Python half of whatever a factory hands to a dialog.
"""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from qgis.core import QgsProcessingContext, QgsProcessingException, QgsProject
from qgis.gui import (
    QgsAbstractProcessingParameterWidgetWrapper,
    QgsGui,
    QgsProcessingGui,
    QgsProcessingParameterWidgetFactoryInterface,
)
from qgis.PyQt.QtWidgets import QComboBox

from ..engine.io.values.catalogue import read_catalogue
from ..engine.io.values.tables import TableReader
from ..engine.messages import KeraunicError, Monitor, tr
from .definitions import CABLE_WIDGET
from .requirements import missing_requirement


class CableList(QgsAbstractProcessingParameterWidgetWrapper):
    """Lists the built-in cables and those of the dialog's CATALOGUE. Any other name can be typed."""

    def __init__(self, definition: Any, kind: Any) -> None:
        super().__init__(definition, kind)
        self._tables: dict[str, Any] = {}

    def createWrappedWidget(self, context: QgsProcessingContext) -> QComboBox:
        # Only dialogs written in Python call this. QGIS's own method would wrap the box a second time and free the
        # first Python object, which Qt still uses. QGIS then crashes some time later.
        return self.createWidget()

    def createWidget(self) -> QComboBox:
        self._box = QComboBox()
        self._box.setEditable(True)
        self._box.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self._box.setToolTip(self.parameterDefinition().toolTip())
        if not self.parameterDefinition().defaultValue():
            self._box.lineEdit().setPlaceholderText(tr("By medium: fibre, else unshielded"))
        self._box.addItems(self._names())
        self.setWidgetValue(self.parameterDefinition().defaultValue(), QgsProcessingContext())
        self._box.currentTextChanged.connect(self._announce)
        return self._box

    def wrappedWidget(self) -> QComboBox:
        return self._box

    def postInitialize(self, wrappers: list[Any]) -> None:
        for each in wrappers:
            name = each.parameterDefinition().name()
            if name in ("CATALOGUE", "TABLE_ENCODING"):
                self._tables[name] = each
                each.widgetValueHasChanged.connect(self._fill)
        self._fill()

    def setWidgetValue(self, value: Any, context: QgsProcessingContext) -> None:
        name = str(value or "")
        self._box.setCurrentIndex(self._box.findText(name))
        self._box.setEditText(name)

    def widgetValue(self) -> str:
        return str(self._box.currentText())

    def _announce(self, _: str) -> None:
        self.widgetValueHasChanged.emit(self)

    def _fill(self, *_: Any) -> None:
        chosen = self.widgetValue()
        self._box.clear()
        self._box.addItems(self._names())
        self.setWidgetValue(chosen, QgsProcessingContext())

    def _names(self) -> list[str]:
        values = {name: each.parameterValue() for name, each in self._tables.items()}
        reader = TableReader(Monitor(), values.get("TABLE_ENCODING") or None)
        catalogue = read_catalogue(reader, None)
        if values.get("CATALOGUE") and not missing_requirement():
            from .qgis_io.inputs import read_table

            context = QgsProcessingContext()
            context.setProject(QgsProject.instance())
            # The run says what is wrong with a table that cannot be read.
            with suppress(KeraunicError, QgsProcessingException):
                table = read_table(self.parameterDefinition().algorithm(), "CATALOGUE", values, context)
                catalogue = read_catalogue(reader, table)
        return [cable.name for cable in catalogue.cables]


class CableListByName:
    """What Processing calls with a parameter and its dialog, up to QGIS 4.2."""

    def __new__(cls, definition: Any, dialog: Any, *_: Any, **__: Any) -> Any:
        """Return the list. A model's step keeps QGIS's widget, which also takes a model's input or an expression."""
        if hasattr(dialog, "childId"):
            registry = QgsGui.processingGuiRegistry()
            widget = registry.createModelerParameterWidget(dialog.model, dialog.childId, definition, dialog.context)
            widget.setDialog(dialog)
            return widget
        kinds = QgsProcessingGui.WidgetType
        return CableList(definition, kinds.Batch if "Batch" in type(dialog).__name__ else kinds.Standard)


class CableListFactory(QgsProcessingParameterWidgetFactoryInterface):
    """Makes the list from QGIS 4.4 on."""

    def parameterType(self) -> str:
        return "keraunic_cable"

    def createWidgetWrapper(self, parameter: Any, kind: Any) -> CableList:
        return CableList(parameter, kind)

    def register(self) -> None:
        """Have the parameter name this factory. A dialog would leave out a parameter whose factory is unknown."""
        if QgsGui.processingGuiRegistry().addParameterWidgetFactory(self):
            CABLE_WIDGET["widget_type"] = self.parameterType()

    def unregister(self) -> None:
        """Undo `register`. QGIS then deletes the factory."""
        if CABLE_WIDGET.pop("widget_type", None):
            QgsGui.processingGuiRegistry().removeParameterWidgetFactory(self)
