"""What must be installed beside QGIS, and how to get it on this platform."""

from __future__ import annotations

import importlib
import os
import sys
from pathlib import Path

from ..engine.messages import tr

_NEEDED = (("shapely", 2, "Shapely 2", "shapely>=2"), ("jinja2", 2, "Jinja2", "jinja2"))


def missing_requirement() -> str | None:
    """What to tell the user, if a package is absent or too old."""
    for module, major, title, requirement in _NEEDED:
        try:
            if int(importlib.import_module(module).__version__.split(".")[0]) >= major:
                continue
        except ImportError:
            pass
        return tr(
            "Keraunic needs {package}, which this QGIS lacks. {how} Then restart QGIS.",
            package=title,
            how=_advice(requirement),
        )
    return None


def _advice(requirement: str) -> str:
    # Without its dependencies, so that pip leaves alone the NumPy that QGIS was built with.
    install = f'-m pip install --no-deps --upgrade "{requirement}"'
    if sys.platform == "win32":
        return tr("Open the OSGeo4W Shell from the Start menu, and run: python {install}", install=install)
    if sys.platform == "darwin":
        return tr("In a terminal, run: /Applications/QGIS.app/Contents/MacOS/bin/python3 {install}", install=install)
    if "FLATPAK_ID" in os.environ:
        return tr("In a terminal, run: flatpak run --command=python3 org.qgis.qgis {install} --user", install=install)
    if Path(sys.prefix, "conda-meta").is_dir():
        return tr('In the environment of QGIS, run: conda install "{requirement}"', requirement=requirement)
    from qgis.core import QgsApplication

    folder = Path(QgsApplication.qgisSettingsDirPath(), "python")
    return tr('In a terminal, run: /usr/bin/python3 {install} --target "{folder}"', install=install, folder=folder)
