"""Two commands that write into one new GeoPackage at the same time."""

import subprocess
import sys
import time
from contextlib import ExitStack, closing
from pathlib import Path
from sqlite3 import connect

from keraunic.engine.io.files.staging import Staging
from keraunic.engine.messages import Monitor
from keraunic.tests.support.world import line, read


def test_each_command_gets_its_table_and_its_style(world):
    """Both are held up until they are ready to write, and are then let go together."""
    routes, file, gate = world.layer([line(0, 100)]), Path(world.file(".gpkg")), Staging(Monitor())
    command = [sys.executable, "-m", "keraunic.headless", "assess", routes, "--rho", "400", "-q"]
    densities = {"north": 4, "south": 7}
    gate.reserve({"OUTPUT": file})
    with ExitStack() as stack:
        runs = [
            stack.enter_context(
                subprocess.Popen(
                    [*command, "--ng", str(ng), "-o", f"{file}|layername={table}"],
                    stdout=subprocess.PIPE,
                    stderr=subprocess.STDOUT,
                )
            )
            for table, ng in densities.items()
        ]
        try:
            while len(list(world.folder.glob(".keraunic-*/new"))) < 3 and all(run.poll() is None for run in runs):
                time.sleep(0.05)
        finally:
            gate.discard()
        logs = [run.communicate()[0] for run in runs]
    assert [run.returncode for run in runs] == [0, 0], logs
    assert {table: read(f"{file}|layername={table}").one()["Ng"] for table in densities} == densities
    with closing(connect(file)) as database:
        assert {name for (name,) in database.execute("SELECT f_table_name FROM layer_styles")} == set(densities)
    assert not list(world.folder.glob(".keraunic-*"))
