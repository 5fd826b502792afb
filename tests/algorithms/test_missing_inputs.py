"""A run that lacks several inputs names them all at once."""

import pytest

from keraunic.tests.support.world import Refused, line, point


def refusal(world, name, **parameters):
    with pytest.raises(Refused) as caught:
        world.run(name, **parameters)
    return str(caught.value)


def faults_in(text):
    """The rows of the list. In QGIS the text holds the log too, which repeats it."""
    return [row for row in text.rpartition("cannot be used:")[2].splitlines() if row.startswith("- ")]


@pytest.mark.parametrize("name", ["assess", "study"])
def test_no_lightning_and_no_soil_are_named_together(world, name):
    lightning, soil = faults_in(refusal(world, name, INPUT=world.layer([line(0, 500)])))
    assert "NG_RASTER" in lightning
    assert "RHO_RASTER" in soil


@pytest.mark.parametrize("given", [{"RHO": 400}, {"INSTALLATION": 1}, {"SOIL_KIND": 2}])
def test_a_single_fault_stands_alone_where_the_soil_is_given_or_not_needed(world, given):
    text = refusal(world, "study", INPUT=world.layer([line(0, 500)]), **given)
    assert "No source of ground flash density" in text
    assert ("RHO" in text, faults_in(text)) == (False, [])


def test_files_fields_and_numbers_are_named_together(world):
    absent = {"NG_RASTER": world.file(".tif"), "BUILDINGS": world.file(".gpkg")}
    routes = world.layer([(line(0, 500), {"name": "a"})])
    text = refusal(world, "assess", INPUT=routes, RHO=-4, LINE_FIELD="nom", **absent)
    named = [row[2:].replace(":", " ").split()[0] for row in faults_in(text)]
    # The raster was given, so nothing says that no source of flash density was.
    assert sorted(named) == ["BUILDINGS", "LINE_FIELD", "NG_RASTER", "RHO"]


def test_what_the_layers_lack_is_named_together_once_the_run_has_begun(world):
    routes, masts = world.layer([(line(0, 500), {"name": "a"})]), world.layer([point(500)], crs=None)
    text = refusal(world, "assess", INPUT=routes, NG=4, LINE_FIELD="nom", CABLE_FIELD="type", STRUCTURES=masts)
    assert len(faults_in(text)) == 4
    assert all(each in text for each in ("no field 'nom'", "no field 'type'", "has no CRS", "RHO_RASTER"))


def test_a_new_route_names_its_ends_its_price_and_its_lightning(world):
    text = refusal(world, "route", INPUT=world.layer([line(0, 500)]), RHO=400)
    assert len(faults_in(text)) == 4
    assert all(each in text for each in ("START is missing", "END is missing", "BUILD_COST", "NG_RASTER"))
