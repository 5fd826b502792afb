"""The ZIP in an empty profile, under the real `qgis_process` and the real desktop."""

import json
import os
import subprocess
from pathlib import Path

import pytest
from pytest import approx
from qgis import core

from keraunic.scripts.desktop import Installation
from keraunic.tests.support.by_hand import BURIED_KM
from keraunic.tests.support.demo import demo_for
from keraunic.tests.support.world import line, read


@pytest.fixture
def installed(tmp_path):
    return Installation(tmp_path / "home")


def test_qgis_process_assesses_and_writes_back(world, installed):
    routes, output = world.layer([line(0, 3000)]), world.file(".gpkg")
    given = ["--", f"INPUT={routes}", "NG=4", "RHO=400"]
    done = installed.process("run", "keraunic:assess", "--json", *given, f"OUTPUT={output}")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["results"]["TOTAL_FP"] == approx(3 * BURIED_KM, rel=1e-4)
    assert core.QgsVectorLayer(output).renderer().classAttribute() == "risk_class"
    assert installed.process("run", "keraunic:writeback", *given).returncode == 0
    assert read(routes).column("verdict") == ["protect"]


@pytest.mark.parametrize(("wrong", "message"), [("CABLE=copper", "unknown cable 'copper'"), ("HEIGHT=-2", "HEIGHT")])
def test_qgis_process_fails_without_a_traceback(world, installed, wrong, message):
    output = world.file(".gpkg")
    done = installed.process(
        "run",
        "keraunic:assess",
        "--",
        f"INPUT={world.layer([line(0, 90)])}",
        "NG=4",
        "RHO=400",
        wrong,
        f"OUTPUT={output}",
    )
    text = done.stdout + done.stderr
    assert (done.returncode != 0, message in text, "Traceback" in text, Path(output).exists()) == (
        True,
        True,
        False,
        False,
    ), text


def test_the_desktop(installed):
    installed.drive(Path(__file__).with_name("in_desktop.py"), installed.folder / "pictures")
    assert len(list((installed.folder / "pictures").glob("*.png"))) == 4


@pytest.mark.skipif("KERAUNIC_HEADLESS_PYTHON" not in os.environ, reason="needs the headless environment too")
@pytest.mark.parametrize("spread", [[], ["--workers", "2"]], ids=["headless", "dask"])
def test_qgis_and_the_command_agree_on_every_line(world, spread):
    demo, sections, routes = demo_for("assess", world.folder / "demo"), world.file(".gpkg"), world.file(".gpkg")
    ours = world.run("assess", **demo)
    options = [
        each
        for name, value in demo.items()
        if name != "INPUT"
        for each in ("--" + name.lower().replace("_", "-"), value)
    ]
    command = [
        os.environ["KERAUNIC_HEADLESS_PYTHON"],
        "-m",
        "keraunic.headless",
        "assess",
        demo["INPUT"],
        *options,
        *spread,
    ]
    clean = {name: os.environ[name] for name in ("PATH", "PYTHONPATH")}
    subprocess.run([*command, "-o", sections, "--output-routes", routes], check=True, capture_output=True, env=clean)
    for name in ("line_Fp", "line_load", "length_m"):
        assert read(routes).column(name) == approx(ours.routes.column(name), rel=1e-6)
    assert read(sections).column("notes") == ours.rows.column("notes")
    assert core.QgsVectorLayer(sections).renderer().classAttribute() == "risk_class"


def test_results_in_the_desktop(installed):
    installed.drive(Path(__file__).with_name("results_in_desktop.py"), installed.folder / "results")
    assert (installed.folder / "results" / "layout.pdf").read_bytes().startswith(b"%PDF")


def test_steering_in_the_desktop(installed):
    installed.drive(Path(__file__).with_name("in_steering.py"), installed.folder / "steering")
    assert (installed.folder / "elsewhere" / "north_decisions.gpkg").is_file()
