"""Styles on result layers, once Processing has loaded them."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import QgsProcessingContext, QgsProcessingLayerPostProcessorInterface, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtXml import QDomDocument

# Processing does not keep the Python half of a post-processor alive.
_waiting: list[_Styler] = []


def apply_qml(layer: QgsVectorLayer, qml: str) -> None:
    """Style a layer."""
    document = QDomDocument()
    document.setContent(qml)
    layer.importNamedStyle(document)
    layer.triggerRepaint()


class _Styler(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, qml: str, hidden: bool) -> None:
        super().__init__()
        self.qml, self._hidden = qml, hidden

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        if isinstance(layer, QgsVectorLayer):
            apply_qml(layer, self.qml)
            if self._hidden:  # later, since some versions add the layer to the tree only after this
                QTimer.singleShot(0, partial(_untick, layer.id()))
        self.qml = ""


def _untick(layer: str) -> None:
    if (node := QgsProject.instance().layerTreeRoot().findLayer(layer)) is not None:
        node.setItemVisibilityChecked(False)


def style_when_loaded(context: QgsProcessingContext, destination: str, qml: str, *, hidden: bool) -> None:
    """Have an output styled if Processing adds it to the project."""
    if context.willLoadLayerOnCompletion(destination):
        _waiting[:] = [each for each in _waiting if each.qml]
        _waiting.append(_Styler(qml, hidden))
        context.layerToLoadOnCompletionDetails(destination).setPostProcessor(_waiting[-1])
