"""The plugin's widgets work on Qt 6. The stand-ins for QGIS in tests/qt6 must stay out of this process."""

import subprocess
import sys

from keraunic.engine.resources import ROOT


def test_the_widgets_run_on_pyqt_6(tmp_path):
    folder = ROOT / "tests" / "qt6"
    options = ["-q", "--confcutdir", folder, "--basetemp", tmp_path, "-W", "error::DeprecationWarning:keraunic"]
    done = subprocess.run(
        [sys.executable, "-m", "pytest", *options, folder], capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, done.stdout + done.stderr
