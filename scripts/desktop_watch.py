"""Runs inside the QGIS desktop before its plugins load, and ends the run where QGIS would wait for a person."""

from __future__ import annotations

import faulthandler
import os
import time
import traceback
from pathlib import Path
from typing import Any

from qgis import utils
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QApplication, QLabel, QTextEdit


def _fail(reason: str) -> None:
    Path(os.environ["DRIVEN_VERDICT"]).write_text(reason, encoding="utf-8")
    os._exit(0)


def _on_exception(kind: Any, error: Any, trace: Any, message: str | None, *_: Any, **__: Any) -> None:
    _fail("\n".join([message or "", *traceback.format_exception(kind, error, trace)]))


class _Watch(QTimer):
    """Fails on a modal dialog that the script leaves unanswered."""

    def __init__(self) -> None:
        super().__init__(QApplication.instance())
        self._dialog: Any = None
        self._since = 0.0
        self.timeout.connect(self._look)
        self.start(250)

    def _look(self) -> None:
        dialog = QApplication.activeModalWidget()
        if dialog is None or dialog is not self._dialog:
            self._dialog = dialog
            self._since = time.monotonic()
        elif time.monotonic() - self._since > float(os.environ["DRIVEN_PATIENCE"]):
            labels = [each.text() for each in dialog.findChildren(QLabel)]
            texts = [each.toPlainText() for each in dialog.findChildren(QTextEdit)]
            _fail("\n".join([f"A dialog blocks QGIS: {dialog.windowTitle()}", *labels, *texts]))


if "DRIVEN_SCRIPT" in os.environ:
    faulthandler.enable(2, all_threads=False)  # a crash then names the line of Python
    utils.showException = _on_exception
    _watch = _Watch()
