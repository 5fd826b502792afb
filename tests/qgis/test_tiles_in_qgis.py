"""Tiles as layers of a project, and as a folder in the study panel."""

import shutil

import numpy as np
from qgis import core

from keraunic.engine.messages import Monitor
from keraunic.engine.runtime.preview import Preview, look_at
from keraunic.plugin.study.running import context_of, sources_of
from keraunic.plugin.study.settings import Settings
from keraunic.tests.support.world import ORIGIN, line


def forest(world, west, value=10):
    transform = (ORIGIN[0] + west, 10, 0, ORIGIN[1] + 100, 0, -10)
    return world.raster(np.full((20, 30), value), transform=transform, dtype="uint8")


def test_a_list_may_mix_layers_and_paths(world):
    tiles = [core.QgsRasterLayer(forest(world, -100)), forest(world, 200)]
    assert world.assess([line(0, 400)], INSTALLATION=1, LAND_COVER=tiles).rows.column("Ce") == [0.5]


def test_the_panel_keeps_a_folder_of_tiles_when_the_project_moves_and_checks_its_classes(world):
    (world.folder / "here" / "cover").mkdir(parents=True)
    shutil.move(forest(world, 0, 42), world.folder / "here" / "cover" / "a.tif")
    project = core.QgsProject()
    project.addMapLayer(core.QgsVectorLayer(world.layer([line(0, 200)]), "Routes"))
    assert project.write(str(world.folder / "here" / "net.qgs"))
    settings = Settings(project)
    settings.choose("LAND_COVER", str(world.folder / "here" / "cover"))
    settings.choose("DEM", "the_id_of_a_layer_that_is_gone")
    assert project.write()
    (world.folder / "here").rename(world.folder / "moved")
    assert project.read(str(world.folder / "moved" / "net.qgs"))
    settings.load()
    assert (settings.get("LAND_COVER"), settings.get("DEM")) == (str(world.folder / "moved" / "cover"), None)
    context = context_of(project)
    found = look_at(sources_of(settings.parameters(), context)[0], Preview(), Monitor())
    assert "WorldCover has not: 42" in next(each for each in found.faults if each.parameter == "LAND_COVER").text
    project.clear()
