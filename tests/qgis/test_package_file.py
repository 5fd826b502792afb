"""A study's GeoPackage as GDAL and QGIS see it, whichever adapter wrote it."""

import json
import os
import subprocess

import pytest
from osgeo import ogr
from osgeo_utils.samples import validate_gpkg
from qgis import core

from keraunic.engine.presentation.styles import styles
from keraunic.tests.support.world import line, point

DRAWN_BY = {
    "sections": "risk_class",
    "plan": "measure",
    "lines": styles()["traced"].field,
    "findings": styles()["findings"].field,
}
NETWORKS = {
    "full": (
        [line(0, 1500), line(1500, 3000), line((1500, 0), (1500, 900)), line(3010, 3300), None, line()],
        "unshielded",
    ),
    "empty tables": ([line(0, 100)], "dielectric"),
}


def by_qgis(world, path, routes, **parameters):
    world.run("study", INPUT=routes, OUTPUT_PACKAGE=path, **parameters)


def by_the_command(world, path, routes, **parameters):
    if "KERAUNIC_HEADLESS_PYTHON" not in os.environ:
        pytest.skip("needs the headless environment too")
    options = [f"--{name.lower()}={value}" for name, value in parameters.items()]
    command = [os.environ["KERAUNIC_HEADLESS_PYTHON"], "-m", "keraunic.headless", "study", routes, *options]
    clean = {name: os.environ[name] for name in ("PATH", "PYTHONPATH")}
    subprocess.run([*command, "--output-package", path], check=True, capture_output=True, env=clean)


def test_the_commands_package_is_valid_for_mixed_routes_and_in_a_file_that_exists(world):
    path, routes = world.layer([point(0)]), world.folder / "routes.geojson"
    flat, raised = [[30.2, 10.2], [30.21, 10.2]], [[30.21, 10.2, 5], [30.22, 10.2, 9]]
    shapes = [("LineString", flat), ("MultiLineString", [flat[::-1]]), ("LineString", raised)]
    features = [{"type": "Feature", "geometry": {"type": kind, "coordinates": xy}} for kind, xy in shapes]
    routes.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    for write in (by_the_command, by_qgis, by_the_command):
        write(world, path, str(routes), NG=4, RHO=400)
        validate_gpkg.check(path, abort_at_first_error=True, extra_checks=True)


@pytest.mark.parametrize("network", NETWORKS)
@pytest.mark.parametrize("write", [by_qgis, by_the_command])
def test_a_package_is_valid_and_opens_styled(world, write, network):
    path, (routes, cable) = world.file(".gpkg"), NETWORKS[network]
    sites = {"EXCHANGES": world.layer([point(0)]), "STRUCTURES": world.layer([point(1500, 900)])}
    write(world, path, world.layer(routes), NG=4, RHO=400, CABLE=cable, **sites)
    validate_gpkg.check(path, abort_at_first_error=True, extra_checks=True, warning_as_error=True)
    dataset = ogr.Open(path)
    tables = {each.GetName() for each in dataset} - {"layer_styles"}
    layers = {table: core.QgsVectorLayer(f"{path}|layername={table}") for table in tables}
    drawn_by = {table: layer.renderer().classAttribute() for table, layer in layers.items() if table in DRAWN_BY}
    assert drawn_by == DRAWN_BY
    assert all(layer.renderer().type() != "singleSymbol" for layer in layers.values() if layer.isSpatial())
    assert layers["settings"].attributeDisplayName(layers["settings"].fields().indexOf("set_by")) == "Set by"
    near_the_exchange = core.QgsRectangle(*point(50).buffer(5).bounds)
    assert len(list(layers["routes"].getFeatures(near_the_exchange))) == 1
