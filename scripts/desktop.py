"""Real QGIS programs, run with the ZIP installed into an empty profile and without the checkout on their path."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

from .package import build_zip

_SETTINGS = """[PythonPlugins]
keraunic=true
processing=true
[qgis]
checkVersion=false
[core]
NewsFeed\\httpsfeedqgisorg\\disabled=true
[app]
news-feed\\items\\httpsfeedqgisorg\\disabled=true
[fonts]
downloadMissingFonts=false
[plugin-manager]
automatically-check-for-updates=false
"""


class Installation:
    """A throwaway profile in `folder`."""

    def __init__(self, folder: Path) -> None:
        self.folder, profile = folder, folder / "profiles" / "default"
        self.plugins = profile / "python" / "plugins"
        with zipfile.ZipFile(build_zip(folder, {})) as archive:
            archive.extractall(self.plugins)
        (profile / "QGIS").mkdir()
        (profile / "QGIS" / "QGIS3.ini").write_text(_SETTINGS)
        startup = folder / "data" / "QGIS" / "QGIS3" / "startup.py"
        startup.parent.mkdir(parents=True)
        watch = Path(__file__).with_name("desktop_watch.py")
        startup.write_text(f"import runpy\nwatch = runpy.run_path({str(watch)!r})\n", encoding="utf-8")
        self.patience = 15.0  # seconds for which a modal dialog may stay open
        self.environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        # QGIS takes its Python packages from the first Python on the path.
        self.environment.update(
            PATH=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            QGIS_CUSTOM_CONFIG_PATH=str(folder),
            HOME=str(folder),
            XDG_DATA_HOME=str(folder / "data"),
            PROJ_NETWORK="OFF",
        )

    def process(self, *arguments: str) -> subprocess.CompletedProcess[str]:
        """Run `qgis_process`."""
        command = [_program("qgis_process"), *arguments]
        return subprocess.run(
            command, env=self.environment, cwd=self.folder, capture_output=True, text=True, timeout=300
        )

    def drive(self, script: Path, pictures: Path) -> None:
        """Open the desktop on a virtual screen, and run the script's `drive` in it. See `desktop_driver`."""
        pictures.mkdir(parents=True, exist_ok=True)
        verdict = self.folder / "verdict.txt"
        verdict.write_text("QGIS stopped before the script ended.")
        environment = {
            **self.environment,
            "QT_QPA_PLATFORM": "xcb",
            "DRIVEN_SCRIPT": str(script),
            "DRIVEN_VERDICT": str(verdict),
            "DRIVEN_PATIENCE": str(self.patience),
            "DRIVEN_PICTURES": str(pictures),
        }
        command = ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1500x1000x24", _program("qgis")]
        command += ["--nologo", "--noversioncheck", "--code", str(Path(__file__).with_name("desktop_driver.py"))]
        done = subprocess.run(command, env=environment, cwd=self.folder, capture_output=True, text=True, timeout=600)
        if verdict.read_text():
            raise RuntimeError(f"{verdict.read_text()}\n{done.stderr[-4000:]}")


def _program(name: str) -> str:
    """The program of the QGIS that this Python belongs to."""
    beside_python = Path(sys.executable).with_name(name)
    if beside_python.exists():
        return str(beside_python)
    # Debian's launchers add an option that `qgis_process` refuses, so the program behind one comes first.
    return shutil.which(f"{name}.bin") or name
