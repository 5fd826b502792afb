"""The object that QGIS loads."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

from qgis.core import Qgis, QgsApplication, QgsProject
from qgis.PyQt.QtCore import QLocale

from ..engine.languages import use_language
from ..processing_algorithms.provider import KeraunicProvider
from ..processing_algorithms.requirements import missing_requirement
from .notices import notify

if TYPE_CHECKING:
    from ..processing_algorithms.cable_list import CableListFactory
    from .menu import Menu
    from .printing.atlas import AtlasKeeper
    from .study.moving import FileMover

_NEEDS_FACTORY = 40300  # the version from which a parameter's widget comes only from a factory


class KeraunicPlugin:
    """Under `qgis_process` there is no interface, and only `initProcessing` is called."""

    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: KeraunicProvider | None = None
        self.menu: Menu | None = None
        self.mover: FileMover | None = None
        self.atlases: AtlasKeeper | None = None
        self.factory: CableListFactory | None = None
        numbers = QLocale()
        use_language(QgsApplication.locale(), (numbers.decimalPoint(), numbers.groupSeparator()))

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = KeraunicProvider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        from ..processing_algorithms.cable_list import CableListFactory
        from .menu import Menu

        if Qgis.QGIS_VERSION_INT >= _NEEDS_FACTORY:
            self.factory = CableListFactory()
            self.factory.register()
        self.initProcessing()
        self.menu = Menu(self.iface)
        if missing_requirement() is None:
            from .printing.atlas import AtlasKeeper
            from .study.moving import FileMover

            self.atlases = AtlasKeeper(QgsProject.instance(), self.iface)
            self.mover = FileMover(QgsProject.instance(), partial(notify, self.iface))

    def unload(self) -> None:
        if self.atlases is not None:
            self.atlases.release()
        if self.mover is not None:
            self.mover.release()
        if self.menu is not None:
            self.menu.remove()
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
        if self.factory is not None:
            self.factory.unregister()
        self.menu = self.mover = self.atlases = self.provider = self.factory = None
