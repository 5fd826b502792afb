"""The demo, the example model and the tutorial tell one story. The tutorial's text gives the expected values."""

import re

import pytest
from pytest import approx
from qgis import core

from keraunic.engine.demo import write_demo
from keraunic.engine.resources import ROOT, resource
from keraunic.scripts.demo import make_demo
from keraunic.scripts.example_model import build_model
from keraunic.tests.support.qgis_backend import processing
from keraunic.tests.support.world import read

TUTORIAL = " ".join((ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8").split())


def printed(pattern):
    return [float(each.replace(",", "")) for each in re.search(pattern.replace("#", r"(\d[\d,]*)"), TUTORIAL).groups()]


def table(package, name):
    return read(f"{package}|layername={name}")


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    return make_demo(tmp_path_factory.mktemp("demo"))


@pytest.fixture
def model():
    model = core.QgsProcessingModelAlgorithm()
    assert model.fromFile(str(resource("study.model3")))
    return model


def test_the_tutorial_prints_the_demos_numbers(demo):
    counts = [demo[name] for name in ("LINES_OVER_LIMIT", "LINES", "LINES_INCOMPLETE")]
    assert printed("Lines over the limit: # of #. Incomplete: #") == counts
    spans = len(table(demo["OUTPUT_PACKAGE"], "routes"))
    assert printed("# km of cable in # spans") == [round(demo["TOTAL_KM"]), spans]
    assert printed("costs about #") == approx([demo["TOTAL_COST"]], rel=0.03)
    rows = re.findall(r"\| ([\w ]+) \| ([\d.]+) \| (\w+) \| (\w+) \|", TUTORIAL)
    assert len(rows) >= 4
    for name, load, governs, verdict in rows:
        row = table(demo["OUTPUT_PACKAGE"], "lines").one(line=name)
        assert (f"{row['load']:.2f}", row["governs"], row["verdict"]) == (load, governs, verdict)


def test_the_demo_has_the_findings_that_the_tutorial_explains(demo):
    kinds = set(table(demo["OUTPUT_PACKAGE"], "findings").column("finding"))
    assert kinds == set(re.findall(r"\| `(\w+)` \|", TUTORIAL)) == {"near_miss", "unreached", "missing_data", "ring"}


def test_the_tutorials_remedies_leave_every_line_within_the_limit(world):
    join, rho = printed("Join distance\\* to # m and the constant soil resistivity to #")
    run = world.run("study", **write_demo(world.folder / "demo"), JOIN_DISTANCE=join, RHO=rho)
    assert printed("# of # lines are over the limit, and none") == [run["LINES_OVER_LIMIT"], run["LINES"]]
    assert (run["LINES_INCOMPLETE"], run["LINES_OVER_AFTER"], run.findings.column("finding")) == (0, 0, ["ring"])


def test_the_demos_project_opens_with_every_table(demo):
    project = core.QgsProject()
    assert project.read(demo["OUTPUT_PACKAGE"].replace("study.gpkg", "demo.qgz"))
    results = [layer for layer in project.mapLayers().values() if "study.gpkg" in layer.source()]
    assert (len(results), all(layer.featureCount() > 0 for layer in results)) == (12, True)


def test_the_example_model_gives_the_demos_numbers(world, demo, model):
    inputs = write_demo(world.folder / "demo")
    assert model.validate() == (True, [])
    assert set(inputs) <= {each.name() for each in model.parameterDefinitions()}
    parameters = {
        each.name(): "TEMPORARY_OUTPUT" if each.isDestination() else inputs.get(each.name(), each.defaultValue())
        for each in model.parameterDefinitions()
    }
    made = {name.rpartition(":")[2]: value for name, value in processing.run(model, parameters).items()}
    for name in ("lines", "bill", "devices"):
        assert table(made["Package"], name) == table(demo["OUTPUT_PACKAGE"], name)
    assert made["Lines over the limit"].featureCount() == demo["LINES_OVER_LIMIT"]
    assert made["Plan"].renderer().classAttribute() == "measure"


def test_the_stored_model_is_the_one_that_its_script_builds(model):
    def wiring(each):
        steps = {name: set(child.parameterSources()) for name, child in each.childAlgorithms().items()}
        # Versions of QGIS name a model's outputs differently, so those go by their labels.
        definitions = each.parameterDefinitions()
        return steps, {one.description() if one.isDestination() else one.name() for one in definitions}

    assert wiring(model) == wiring(build_model()), "run scripts/example_model.py"
