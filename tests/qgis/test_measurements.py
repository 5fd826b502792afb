"""Measurements that are typed into a study's soundings move to the user's own layer, in that layer's unit."""

import pytest
from qgis import core

from keraunic.plugin.steering.store import DecisionStore
from keraunic.plugin.study.measurements import collect_measurements
from keraunic.plugin.study.settings import Settings
from keraunic.tests.support.world import line, point


def test_a_resistivity_is_written_to_a_field_of_conductivities_as_one(world):
    package, project = world.folder / "study.gpkg", core.QgsProject()
    world.study([line(0, 18_000)], CABLE="fibre-untested", NG=2, PLAN=True, OUTPUT_PACKAGE=str(package))
    soundings = core.QgsVectorLayer(f"{package}|layername=soundings")
    with core.edit(soundings):
        soundings.changeAttributeValue(next(soundings.getFeatures()).id(), soundings.fields().indexOf("measured"), 250)
    own = project.addMapLayer(core.QgsVectorLayer(world.layer([(point(-5000), {"EC_mS_m": 9.0})])))
    settings = Settings(project)
    settings.choose("RHO_POINTS", own.id())
    settings.choose("RHO_POINTS_FIELD", "EC_mS_m")
    collect_measurements(DecisionStore(project), settings, package)
    assert [each["EC_mS_m"] for each in own.getFeatures()] == pytest.approx([9, 1000 / 250])
    project.clear()
