"""A run keeps the locks that QGIS holds on its input. On POSIX, a plain open and close of the file would drop them."""

import os
import subprocess
import sys

from qgis.core import QgsVectorLayer

from keraunic.tests.support.world import line

READ = "import sqlite3, sys; c = sqlite3.connect(sys.argv[1]); c.execute('SELECT * FROM layer').fetchall(); c.close()"


def test_a_geopackage_that_is_being_edited_keeps_its_log_of_changes(world):
    """A reader that finds no lock takes itself for the last user of the file, and deletes that log."""
    path = world.layer([(line(0, 100), {"name": "old"})])
    layer = QgsVectorLayer(f"{path}|layername=layer", "routes", "ogr")
    layer.startEditing()
    layer.changeAttributeValue(1, layer.fields().indexOf("name"), "new")
    assert world.run("assess", INPUT=layer, NG=4, RHO=400).routes.column("name") == ["new"]
    subprocess.run([sys.executable, "-c", READ, path], check=True)
    assert os.path.exists(path + "-wal")
    layer.rollBack()
