"""Styles on result layers, once Processing has loaded them."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingContext, QgsProcessingLayerPostProcessorInterface, QgsVectorLayer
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
    def __init__(self, qml: str) -> None:
        super().__init__()
        self.qml = qml

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        if isinstance(layer, QgsVectorLayer):
            apply_qml(layer, self.qml)
        self.qml = ""


def style_when_loaded(context: QgsProcessingContext, destination: str, qml: str) -> None:
    """Have an output styled if Processing adds it to the project."""
    if context.willLoadLayerOnCompletion(destination):
        _waiting[:] = [each for each in _waiting if each.qml]
        _waiting.append(_Styler(qml))
        context.layerToLoadOnCompletionDetails(destination).setPostProcessor(_waiting[-1])
