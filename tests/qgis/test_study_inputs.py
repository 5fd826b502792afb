"""What the study panel keeps and checks, without its widgets."""

import shutil

import pytest
from pytest import approx
from qgis import core

from keraunic.engine.demo import write_demo
from keraunic.engine.messages import Monitor
from keraunic.engine.runtime.preview import Preview, look_at
from keraunic.plugin.demo import add_demo
from keraunic.plugin.study.pages import declarations, pages
from keraunic.plugin.study.running import sources_of
from keraunic.plugin.study.settings import Settings
from keraunic.plugin.study.tables import read_rows, save_code

pytestmark = pytest.mark.usefixtures("world")


def looked_at(**parameters):
    context = core.QgsProcessingContext()
    values, errors = sources_of(parameters, context)
    assert not errors
    return look_at(values, Preview(), Monitor())


def settings_of(project):
    settings = Settings(project)
    settings.load()
    return settings


def test_every_parameter_is_on_one_page():
    assert sorted(name for page in pages() for name in (*page.main, *page.more)) == sorted(declarations())


def test_the_standby_and_the_limits_are_in_view_and_kept_in_the_project(tmp_path):
    limits = {"TOLERABLE_METALLIC": 5e-4, "TOLERABLE_FIBRE": 2e-4, "TOLERABLE_FIELD": "name"}
    page_of = {name: page for page in pages() for name in page.main}
    assert page_of["STANDBY"] is page_of["EXCHANGES"]
    assert all(page_of[name] is page_of["TOLERABLE_RISK"] for name in limits)
    project, reopened, chosen = core.QgsProject(), core.QgsProject(), {"STANDBY": True, **limits}
    add_demo(project, tmp_path)
    settings = settings_of(project)
    for name, value in chosen.items():
        settings.choose(name, value)
    assert project.write(str(tmp_path / "kept.qgs"))
    assert reopened.read(str(tmp_path / "kept.qgs"))
    assert chosen.items() <= settings_of(reopened).parameters().items()


def test_every_problem_is_found_at_once(tmp_path):
    wrong = {"HEIGHT": -2, "KE_FIELD": "name", "CABLE_FIELD": "laying", "FLOORS_FIELD": "absent", "CABLE": "copper"}
    found = looked_at(**{**write_demo(tmp_path), **wrong})
    assert sorted(each.parameter for each in found.faults) == sorted(wrong)
    assert sum(value.km for value in found.values["CABLE_FIELD"]) == approx(found.km)


def test_ranges_are_in_the_chosen_unit_and_converted(tmp_path):
    found = looked_at(INPUT=write_demo(tmp_path)["INPUT"], NG=12, NG_UNIT=2, RHO=4, RHO_UNIT=1)
    lightning, soil = found.spreads["NG"], found.spreads["RHO"]
    # A third of all flashes reach the ground, and 4 mS/m is 250 Ω·m.
    assert [lightning.given[0], lightning.converted[1], soil.given[0], soil.converted[1]] == approx([12, 4, 4, 250])


def test_another_raster_does_not_inherit_a_unit(tmp_path):
    project = core.QgsProject()
    layers = add_demo(project, tmp_path)
    settings = settings_of(project)
    settings.choose("NG_UNIT", 2)
    settings.choose("NG_RASTER", layers["DEM"])
    assert "NG_UNIT" not in settings.parameters()


def test_a_projects_tables_move_with_its_folder(tmp_path):
    project = core.QgsProject()
    (tmp_path / "old").mkdir()
    assert project.write(str(tmp_path / "old" / "town.qgs"))
    settings = settings_of(project)
    for meaning in ("aerial", "buried"):
        settings.choose("CODES", str(save_code(settings, "installation", "7", meaning)))
    assert project.write()
    shutil.move(tmp_path / "old", tmp_path / "new")
    assert project.read(str(tmp_path / "new" / "town.qgs"))
    assert read_rows(settings_of(project), "CODES") == [["7", "buried", "installation", ""]]
