"""QGIS without its window, with Processing and Keraunic loaded."""

from __future__ import annotations

import sys
from functools import cache
from pathlib import Path
from typing import Any

from qgis.analysis import QgsNativeAlgorithms
from qgis.core import QgsApplication, QgsSettings

from .. import classFactory


@cache
def start_qgis() -> tuple[QgsApplication, Any]:
    """Start once. The application and the plugin must outlive every layer."""
    application = QgsApplication([], True)
    QgsSettings().setValue("fonts/downloadMissingFonts", False)
    application.initQgis()
    sys.path.append(str(Path(QgsApplication.pkgDataPath(), "python", "plugins")))
    from processing.core.Processing import Processing

    Processing.initialize()
    if application.processingRegistry().providerById("native") is None:
        application.processingRegistry().addProvider(QgsNativeAlgorithms())
    plugin = classFactory(None)
    plugin.initProcessing()
    return application, plugin
