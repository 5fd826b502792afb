"""Keraunic: lightning risk along telecommunication lines."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qgis.gui import QgisInterface

    from .plugin.plugin import KeraunicPlugin

__version__ = "0.1.0"


def classFactory(iface: QgisInterface | None) -> KeraunicPlugin:
    """Entry point that QGIS calls."""
    from .plugin.plugin import KeraunicPlugin

    return KeraunicPlugin(iface)
