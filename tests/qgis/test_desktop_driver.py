"""A desktop that would wait for a person ends the run, and says why."""

import pytest

from keraunic.scripts.desktop import Installation

ASKING = """
from qgis.PyQt.QtWidgets import QMessageBox
def drive(desktop):
    QMessageBox.question(desktop.iface.mainWindow(), "Overwrite", "The file exists.")
"""


def drive(installed):
    script = installed.folder / "script.py"
    script.write_text(ASKING)
    installed.drive(script, installed.folder / "pictures")


def test_a_plugin_that_does_not_load_gives_its_traceback(tmp_path):
    installed = Installation(tmp_path / "home")
    (installed.plugins / "keraunic" / "__init__.py").write_text("import a_missing_module\n")
    with pytest.raises(RuntimeError, match="No module named 'a_missing_module'"):
        drive(installed)


def test_an_unanswered_dialog_gives_its_text(tmp_path):
    installed = Installation(tmp_path / "home")
    installed.patience = 1
    with pytest.raises(RuntimeError, match=r"(?s)A dialog blocks QGIS: Overwrite.*The file exists"):
        drive(installed)
