"""What must be installed beside QGIS, and how to get it on this platform."""

from __future__ import annotations

import importlib
import os
import shlex
import sys
from pathlib import Path

from qgis.core import QgsApplication

from ..engine.messages import tr

_NEEDED = (("shapely", 2, "Shapely 2", "shapely>=2"), ("jinja2", 2, "Jinja2", "jinja2"))
# Where a macOS bundle keeps its Python: in the newer bundles, and in the older ones.
_IN_A_BUNDLE = ("Contents/MacOS/python", "Contents/MacOS/bin/python3")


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
    if Path(sys.prefix, "conda-meta").is_dir():
        return tr('In the environment of QGIS, run: conda install "{requirement}"', requirement=requirement)
    if sys.platform == "win32":
        return tr("Open the OSGeo4W Shell from the Start menu, and run: python {install}", install=install)
    if sys.platform == "darwin":
        python = shlex.quote(str(_macos_python()))
        return tr("In a terminal, run: {python} {install}", python=python, install=install)
    if "FLATPAK_ID" in os.environ:
        return tr("In a terminal, run: flatpak run --command=python3 org.qgis.qgis {install} --user", install=install)
    folder = Path(QgsApplication.qgisSettingsDirPath(), "python")
    return tr('In a terminal, run: /usr/bin/python3 {install} --target "{folder}"', install=install, folder=folder)


def _macos_python() -> Path:
    """Return the Python of the bundle that is running, whatever that is called and wherever it was put.

    Inside QGIS, `sys.executable` is QGIS itself. A bundle with no Python, as from MacPorts, uses `sys.prefix`.
    """
    bundles = [folder for folder in Path(QgsApplication.applicationFilePath()).parents if folder.suffix == ".app"]
    inside = (bundle / place for bundle in bundles for place in _IN_A_BUNDLE)
    return next(filter(Path.is_file, inside), Path(sys.prefix, "bin", f"python3.{sys.version_info.minor}"))
