"""The provider that holds the algorithms."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .. import __version__
from ..engine.interface.algorithms import ALGORITHMS, WRITEBACK
from ..engine.resources import resource
from .base import KeraunicAlgorithm
from .writeback import Writeback


class KeraunicProvider(QgsProcessingProvider):
    """Keraunic in the toolbox."""

    def id(self) -> str:
        return "keraunic"

    def name(self) -> str:
        return "Keraunic"

    def versionInfo(self) -> str:
        return __version__

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return str(resource("icon.svg"))

    def loadAlgorithms(self) -> None:
        for spec in ALGORITHMS.values():
            self.addAlgorithm(Writeback(spec) if spec is WRITEBACK else KeraunicAlgorithm(spec))
