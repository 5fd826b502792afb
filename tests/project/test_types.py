"""What a type checker must catch, for users of the functions and for contributors."""

import subprocess
import sys

from keraunic.engine.resources import ROOT
from keraunic.scripts import stubs

MISTAKES = """
from keraunic import headless
from keraunic.engine.interface.groups.map_data import MapOptions
from keraunic.engine.standards.document import Document

headless.assess("r.gpkg", ng_raster="x", max_length=500).total_fp
headless.assess("r.gpkg", ng_rastr="x")  # call-arg
headless.assess("r.gpkg", max_length=["far"])  # arg-type
headless.assess("r.gpkg", ng_unit="weekly")  # arg-type
headless.assess("r.gpkg").total_cost  # attr-defined

def stage(maps: MapOptions) -> object:
    return maps.cutting.max_lenght  # attr-defined

Document(name="an edition that forgets its rules")  # call-arg
"""


def test_the_stub_is_current():
    assert stubs.PATH.read_text(encoding="utf-8") == stubs.stubs(), "run `make docs`"


def test_mypy_rejects_wrong_options_results_and_editions(tmp_path):
    (tmp_path / "script.py").write_text(MISTAKES)
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", str(tmp_path / "script.py")]
    printed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    errors = [line for line in printed.splitlines() if ": error: " in line]
    found = {int(line.split(":")[1]): line.rpartition("[")[2].rstrip("]") for line in errors}
    assert found == {at: line.partition("# ")[2] for at, line in enumerate(MISTAKES.splitlines(), 1) if "# " in line}
