"""Runs inside the QGIS desktop: hands a script a `Desktop`, records any failure, and quits."""

from __future__ import annotations

import os
import runpy
import sys
import time
import traceback
from pathlib import Path
from typing import Any, Callable

from qgis import utils
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QEventLoop, QTimer
from qgis.PyQt.QtWidgets import QApplication


class Desktop:
    """What a script needs to act as a user."""

    def __init__(self) -> None:
        self.iface, self.project = utils.iface, QgsProject.instance()
        self.pictures = Path(os.environ["DRIVEN_PICTURES"])
        self.errors: list[str] = []
        sys.excepthook = lambda *error: self.errors.append("".join(traceback.format_exception(*error)))
        self.iface.mainWindow().setGeometry(0, 0, 1440, 900)

    @property
    def menu(self) -> Any:
        """The plugin's menu."""
        return utils.plugins["keraunic"].menu

    def pause(self, seconds: float = 0.3) -> None:
        """Let the window work."""
        loop = QEventLoop()
        QTimer.singleShot(int(seconds * 1000), loop.quit)
        loop.exec()

    def wait(self, condition: Callable[[], Any]) -> None:
        """Until something is so, or has failed."""
        deadline = time.monotonic() + 120
        while not condition():
            if self.errors or time.monotonic() > deadline:
                self.picture("stuck")
                raise TimeoutError("\n".join(self.errors))
            self.pause(0.05)

    def run_dialog(self, dialog: Any, layer: str) -> Any:
        """Press Run, and wait for the layer of that name."""
        dialog.runButton().click()
        self.wait(lambda: self.project.mapLayersByName(layer) and not QgsApplication.taskManager().countActiveTasks())
        self.pause()
        return self.project.mapLayersByName(layer)[0]

    def picture(self, name: str, widget: Any = None) -> None:
        """Save a widget, or else the whole screen."""
        self.iface.mapCanvas().waitWhileRendering()
        self.pause(0.6)
        shot = widget.grab() if widget else QApplication.primaryScreen().grabWindow(0)
        shot.save(str(self.pictures / f"{name}.png"))


def _main() -> None:
    desktop = Desktop()
    try:
        if "keraunic" not in utils.active_plugins:
            raise RuntimeError("QGIS did not load the plugin. Check its metadata.txt.")
        runpy.run_path(os.environ["DRIVEN_SCRIPT"])["drive"](desktop)
    except Exception:
        desktop.errors.append(traceback.format_exc())
    Path(os.environ["DRIVEN_VERDICT"]).write_text("\n".join(desktop.errors))
    os._exit(0)  # QGIS would ask whether to save the project


if "DRIVEN_SCRIPT" in os.environ:
    QTimer.singleShot(500, _main)
