"""Styles on result layers, once Processing has loaded them."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import (
    QgsLayerTree,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtXml import QDomDocument

# Custom properties, by which the separate layers of one study find each other.
RUN, TABLE, EXTRA_TABLES = "keraunic/run", "keraunic/table", "keraunic/extra_tables"

# Processing does not keep the Python half of a post-processor alive.
_waiting: list[_Styler] = []


def apply_qml(layer: QgsVectorLayer, qml: str) -> None:
    """Style a layer."""
    document = QDomDocument()
    document.setContent(qml)
    layer.importNamedStyle(document)
    layer.triggerRepaint()


def show_named_style(layer: QgsVectorLayer, name: str, qml: str) -> None:
    """Switch a layer to the style of this name, and apply `qml` to that style alone.

    A new style starts as a copy of the current one, so it keeps the user's labels and forms. QGIS stores the style that
    is left under its own name.
    """
    styles = layer.styleManager()
    if name not in styles.styles():
        styles.addStyleFromLayer(name)
    styles.setCurrentStyle(name)
    apply_qml(layer, qml)
    layer.emitStyleChanged()


class _Styler(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, qml: str, hidden: bool, on_top: bool, properties: dict[str, str]) -> None:
        super().__init__()
        self.qml, self._hidden = qml, hidden
        self._on_top, self._properties = on_top, properties

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        if isinstance(layer, QgsVectorLayer):
            apply_qml(layer, self.qml)
            for key, value in self._properties.items():
                layer.setCustomProperty(key, value)
            if self._on_top and self._properties:
                QTimer.singleShot(0, partial(_raise, layer.id()))
            if self._hidden:  # later, since some versions add the layer to the tree only after this
                QTimer.singleShot(0, partial(_untick, layer.id()))
        self.qml = ""


def _untick(layer: str) -> None:
    if (node := QgsProject.instance().layerTreeRoot().findLayer(layer)) is not None:
        node.setItemVisibilityChecked(False)


def _raise(layer: str) -> None:
    """Move a layer above the others of its run."""
    node = QgsProject.instance().layerTreeRoot().findLayer(layer)
    if node is None:
        return
    group, run = node.parent(), node.layer().customProperty(RUN)
    layers = [each.layer() if QgsLayerTree.isLayer(each) else None for each in group.children()]
    first = next(at for at, each in enumerate(layers) if each is not None and each.customProperty(RUN) == run)
    raised = node.clone()
    group.insertChildNode(first, raised)
    group.removeChildNode(node)
    raised.setExpanded(True)


def style_when_loaded(
    context: QgsProcessingContext,
    destination: str,
    qml: str,
    *,
    hidden: bool,
    on_top: bool = False,
    properties: dict[str, str] | None = None,
) -> None:
    """Have an output styled if Processing adds it to the project."""
    if context.willLoadLayerOnCompletion(destination):
        _waiting[:] = [each for each in _waiting if each.qml]
        _waiting.append(_Styler(qml, hidden, on_top, properties or {}))
        context.layerToLoadOnCompletionDetails(destination).setPostProcessor(_waiting[-1])
