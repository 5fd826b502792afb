"""Keraunic: lightning risk along telecommunication lines."""

from __future__ import annotations

from importlib import import_module
from typing import Any

__version__ = "0.3.0"


def classFactory(iface: Any) -> Any:
    """Entry point that QGIS calls. The plugin is looked up only now, since the wheel does not hold it."""
    return import_module(".plugin.plugin", __name__).KeraunicPlugin(iface)
