"""A project that a release saved opens with its settings, decisions and results, wherever it has been copied to."""

import shutil
from pathlib import Path

import pytest
from pytest import approx
from qgis import core

from keraunic.plugin.results.group import load_study, study_layers
from keraunic.plugin.study.settings import Settings
from keraunic.tests.support.qgis_backend import processing
from keraunic.tests.support.world import read

PROJECTS = sorted(Path(__file__).parents[1].glob("released/*/*.qgz"))


@pytest.mark.parametrize("path", PROJECTS, ids=lambda path: path.parent.name)
def test_a_released_project_finds_its_results_and_studies_the_same_lines_again(world, path):
    project, context = core.QgsProject(), core.QgsProcessingContext()
    assert project.read(str(shutil.copytree(path.parent, world.folder / "moved") / path.name))
    assert [layer.name() for layer in project.mapLayers().values() if not layer.isValid()] == []
    settings = Settings(project)
    settings.load()
    count = len(project.mapLayers())
    assert {"lines", "plan", "jobs"} <= set(study_layers(load_study(project, settings.package), settings.package))
    assert len(project.mapLayers()) == count

    context.setProject(project)
    again = world.file(".gpkg")
    processing.run("keraunic:study", {**settings.parameters(), "OUTPUT_PACKAGE": again}, context=context)
    stored, new = (read(f"{each}|layername=lines") for each in (settings.package, again))
    assert new.column("load") == approx(stored.column("load"))
    assert len(read(f"{again}|layername=decided")) == len(read(f"{settings.package}|layername=decided")) > 0
    project.clear()
