"""The list of cables in Processing's dialogs. The parameter stays a text, so scripts and models pass a name.

Processing imports this by name when it builds a dialog. QGIS's own list for a text cannot be typed in, and would put
its first entry in the place of a cable from the user's catalogue.
"""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from qgis.core import QgsProcessingContext, QgsProcessingException, QgsProject
from qgis.gui import QgsAbstractProcessingParameterWidgetWrapper, QgsGui, QgsProcessingGui
from qgis.PyQt.QtWidgets import QComboBox

from ..engine.io.values.catalogue import read_catalogue
from ..engine.io.values.tables import TableReader
from ..engine.messages import KeraunicError, Monitor
from .requirements import missing_requirement


class CableList(QgsAbstractProcessingParameterWidgetWrapper):
    """Lists the built-in cables and those of the dialog's CATALOGUE. Any other name can be typed."""

    def __new__(cls, definition: Any, dialog: Any, *_: Any) -> Any:
        """A model's step keeps QGIS's widget, which also takes an input of the model or an expression."""
        if hasattr(dialog, "childId"):
            registry = QgsGui.processingGuiRegistry()
            widget = registry.createModelerParameterWidget(dialog.model, dialog.childId, definition, dialog.context)
            widget.setDialog(dialog)
            return widget
        return super().__new__(cls)

    def __init__(self, definition: Any, dialog: Any, *_: Any) -> None:
        kinds = QgsProcessingGui.WidgetType
        super().__init__(definition, kinds.Batch if "Batch" in type(dialog).__name__ else kinds.Standard)
        self._tables: dict[str, Any] = {}

    def createWrappedWidget(self, context: QgsProcessingContext) -> QComboBox:
        # Not left to `createWidget`: QGIS's binding would wrap the box a second time and free the first Python
        # object, which Qt still uses. QGIS then crashes some time later.
        self._box = QComboBox()
        self._box.setEditable(True)
        self._box.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self._box.setToolTip(self.parameterDefinition().toolTip())
        self._box.addItems(self._names())
        self.setWidgetValue(self.parameterDefinition().defaultValue(), context)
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
