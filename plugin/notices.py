"""Messages in QGIS's message bar, for what happens while no panel can show it."""

from __future__ import annotations

import html
from typing import Any

from qgis.core import Qgis


def notify(iface: Any, text: str, is_warning: bool) -> None:
    """Show a plain text. A warning stays until the user closes it, and any other text for ten seconds."""
    level = Qgis.MessageLevel.Warning if is_warning else Qgis.MessageLevel.Info
    iface.messageBar().pushMessage("Keraunic", html.escape(text, quote=False), level, 0 if is_warning else 10)
