"""The provider that holds the algorithms."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .. import __version__
from ..engine.resources import resource
from .assess import Assess
from .calculate import Calculate
from .collect import Collect
from .design import Design
from .protect import Protect
from .redundancy import Redundancy
from .split import Split
from .trace import Trace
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
        for algorithm in (Assess, Split, Calculate, Writeback, Collect, Trace, Redundancy, Design, Protect):
            self.addAlgorithm(algorithm())
