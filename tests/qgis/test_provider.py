"""The algorithms as Processing sees them: their definitions, models, translation, and a missing Shapely."""

import shlex
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from qgis import core

from keraunic.engine.demo import write_demo
from keraunic.engine.interface.algorithms import ALGORITHMS
from keraunic.engine.languages import use_language
from keraunic.processing_algorithms import requirements
from keraunic.tests.support.qgis_backend import processing
from keraunic.tests.support.world import Refused, line

RELEASED = sorted(Path(__file__).parents[1].glob("released/*/*.model3"))


def algorithm(name):
    return core.QgsApplication.processingRegistry().algorithmById(f"keraunic:{name}")


@pytest.mark.parametrize("name", ALGORITHMS)
def test_every_parameter_is_defined_with_help(name):
    spec, definitions = ALGORITHMS[name], algorithm(name).parameterDefinitions()
    declared = (*spec.parameters, *spec.destinations)
    assert sorted(each.name() for each in definitions) == sorted(each.name for each in declared)
    assert {each.name() for each in algorithm(name).outputDefinitions()} == {each.name for each in spec.outputs}
    assert all(each.help() for each in definitions)
    assert sum(not each.flags() & each.Flag.FlagAdvanced and not each.isDestination() for each in definitions) <= 13


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: path.parent.name)
def test_a_released_model_still_runs(world, path):
    model = core.QgsProcessingModelAlgorithm()
    assert model.fromFile(str(path))
    assert model.validate() == (True, [])
    demo = write_demo(world.folder / "demo")
    parameters = {
        each.name(): "TEMPORARY_OUTPUT" if each.isDestination() else demo.get(each.name(), each.defaultValue())
        for each in model.parameterDefinitions()
    }
    plan = next(layer for name, layer in processing.run(model, parameters).items() if name.lower().endswith("plan"))
    mended = {row["verdict"] for row in plan.getFeatures() if row["verd_was"] == "protect"}
    assert mended - {"incomplete"} == {"pass"}  # the demo has a gap
    assert plan.renderer().classAttribute() == "measure"


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: path.parent.name)
def test_a_saved_model_needs_no_value_for_a_later_parameter(path):
    released = {tuple(text.split()[:2]) for text in path.with_name("interface.txt").read_text("utf-8").splitlines()}
    mandatory = {
        (name, each.name())
        for name in ALGORITHMS
        for each in algorithm(name).parameterDefinitions()
        if ("function", name) in released and not each.flags() & each.Flag.FlagOptional
    }
    assert mandatory - released == set()


@pytest.mark.parametrize(
    ("locale", "title", "summary", "error"),
    [
        ("fr_FR", "Évaluer le risque foudre", "Lignes hors limite", "Aucune source"),
        ("zh-Hans", "评估雷击风险", "超限线路", "未给出地面落雷密度"),
    ],
)
def test_dialogs_logs_and_errors_are_translated(world, locale, title, summary, error):
    english = {each.name(): each.help() for each in algorithm("assess").parameterDefinitions()}
    use_language(locale)
    try:
        translated = algorithm("assess").create()
        assert translated.displayName() == title
        assert [each.name() for each in translated.parameterDefinitions() if each.help() == english[each.name()]] == []
        run = world.assess([line(0, 900)])
        assert (summary in run.log, run.rows[0]["verdict"]) == (True, "pass")
        with pytest.raises(Refused, match=error):
            world.assess([line(0, 900)], NG=None)
    finally:
        use_language(None)


WITHOUT_SHAPELY = """
import sys, os
sys.modules["shapely"] = None
from keraunic.scripts.qgis_app import start_qgis
application, _ = start_qgis()
import processing
print(len(application.processingRegistry().providerById("keraunic").algorithms()), "algorithms")
try:
    processing.run("keraunic:design", {"RHO": 100})
except Exception as error:
    print(error, flush=True)
os._exit(0)
"""


def test_without_shapely_the_toolbox_loads_and_says_what_to_install():
    output = subprocess.run([sys.executable, "-c", WITHOUT_SHAPELY], capture_output=True, text=True, check=True).stdout
    assert all(text in output for text in (f"{len(ALGORITHMS)} algorithms", "needs Shapely 2", "shapely>=2"))


@pytest.mark.parametrize(
    ("platform", "folder", "advice"),
    [
        ("win32", "lib", "OSGeo4W Shell"),
        ("darwin", "lib", "/bin/python3."),
        ("darwin", "conda-meta", "conda install"),
        ("linux", "lib", "--target"),
        ("linux", "conda-meta", "conda install"),
    ],
)
def test_an_old_shapely_gets_advice_for_its_platform(monkeypatch, tmp_path, platform, folder, advice):
    (tmp_path / folder).mkdir()
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    monkeypatch.setattr("shapely.__version__", "1.8.5")
    monkeypatch.setattr(sys, "platform", platform)
    assert advice in requirements.missing_requirement()


@pytest.mark.parametrize(
    ("bundle", "program", "python"),
    [
        ("QGIS.app", "QGIS", "bin/python3"),
        ("QGIS-LTR.app", "bin/qgis_process", "bin/python3"),
        ("QGIS-final-4_2_1.app", "QGIS-final-4_2_1", "python"),
        ("My maps/QGIS 4.app", "qgis_process.app/Contents/MacOS/qgis_process", "python"),
    ],
)
def test_the_advice_for_macos_names_the_python_of_the_running_bundle(monkeypatch, tmp_path, bundle, program, python):
    """The newer bundles' layout is the listing in QGIS's issue 64195."""
    programs = tmp_path / bundle / "Contents" / "MacOS"
    (programs / "bin").mkdir(parents=True)
    (programs / python).touch()
    monkeypatch.setattr(requirements, "QgsApplication", SimpleNamespace(applicationFilePath=lambda: programs / program))
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    monkeypatch.setattr("shapely.__version__", "1.8.5")
    monkeypatch.setattr(sys, "platform", "darwin")
    command = shlex.split(requirements.missing_requirement().partition("run: ")[2])
    assert command[:4] == [str(programs / python), "-m", "pip", "install"]
