"""A study's GeoPackage as a group of layers."""

from pathlib import Path

import pytest
from qgis import core

from keraunic.engine.messages import InputError
from keraunic.plugin.results.group import load_study, place_of, study_layers, study_name
from keraunic.tests.support.world import line, point


def tables(group):
    return [place_of(node.layer())[1] for node in group.findLayers()]


def test_a_rerun_refreshes_the_group_of_a_reopened_project(world):
    path, saved, project = world.file(".gpkg"), world.file(".qgs"), core.QgsProject()
    given = {"INPUT": world.layer([line(0, 3000)]), "EXCHANGES": world.layer([point(0)]), "RHO": 400}
    world.run("study", **given, NG=4, OUTPUT_PACKAGE=path)
    group = load_study(project, path)
    assert tables(group)[:2] == ["jobs", "lines"]
    assert "structures" not in tables(group)
    before = next(group.findLayers()[1].layer().getFeatures())["Rpd"]
    group.setName("Mine")
    group.findLayers()[tables(group).index("sections")].setItemVisibilityChecked(True)
    project.write(saved)
    project.clear()
    project.read(saved)

    world.run("study", **given, NG=8, PLAN=False, OUTPUT_PACKAGE=path)
    group = load_study(project, path)
    assert [each.name() for each in project.layerTreeRoot().children()] == ["Mine"]
    assert len(project.mapLayers()) == len(set(tables(group)))
    assert "plan" not in tables(group)
    assert [place_of(layer)[1] for layer in group.checkedLayers() if layer.isSpatial()] == ["lines", "sections"]
    assert next(group.findLayers()[0].layer().getFeatures())["Rpd"] == pytest.approx(2 * before)  # Nd is linear in Ng
    project.clear()


def test_a_group_and_its_layers_follow_the_studys_title_and_keep_their_ticks(world):
    path, project = Path(world.file(".gpkg")), core.QgsProject()
    given = {"INPUT": world.layer([line(0, 3000)]), "RHO": 400, "NG": 8, "OUTPUT_PACKAGE": str(path)}
    world.run("study", **given)
    group = load_study(project, path)
    assert study_name(group.findLayers()[0].layer()) == path.stem
    group.removeCustomProperty("keraunic/given_name")  # as in a project that an earlier version saved
    group.findLayer(study_layers(group, path)["plan"]).setItemVisibilityChecked(True)
    for plan in (False, True):  # the run between has no plan to tick
        world.run("study", **given, TITLE="North", PLAN=plan)
        assert load_study(project, path) is group
    layers = study_layers(group, path)
    assert (group.name(), layers["plan"].name()) == ("Lightning study: North", "Protection plan · North")
    assert layers["plan"] in group.checkedLayers()
    project.clear()


def test_a_file_without_a_study_is_refused(world):
    with pytest.raises(InputError, match="holds no study"):
        load_study(core.QgsProject(), world.layer([line(0, 10)]))
