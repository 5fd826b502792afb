"""An output never destroys an input or a neighbour, and several outputs appear together or not at all."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
import shapely

from keraunic.engine.io.files import staging
from keraunic.engine.io.files.containers import Revision, layers_in
from keraunic.tests.support.world import IN_QGIS, ORIGIN, Refused, backend, line, point, read

ALONE = {"OUTPUT_ROUTES": None, "OUTPUT_STRUCTURES": None}
SPELLINGS = ["{}|layername={}", "ogr:dbname='{}' table=\"{}\" (geom)"]


def sql(path, query):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(query).fetchall()


def contents(path):
    with closing(sqlite3.connect(path)) as database:
        tables = database.execute("SELECT name FROM sqlite_master WHERE type='table'").fetchall()
        return {name: database.execute(f'SELECT * FROM "{name}"').fetchall() for (name,) in tables}


@pytest.mark.parametrize("spelling", [*SPELLINGS, "{}"])
@pytest.mark.parametrize("source", ["{}", "{}|layername=layer"])
def test_the_inputs_table_is_refused_however_either_is_spelt(world, source, spelling):
    routes = world.layer([line(0, 500)])
    before = contents(routes)
    with pytest.raises(Refused, match="is also INPUT"):
        world.assess(source.format(routes), OUTPUT=spelling.format(routes, "LAYER"))
    assert contents(routes) == before


def test_a_raster_in_a_geopackage_is_never_replaced(world):
    path = str(world.folder / "a.gpkg")
    backend.convert_raster(world.raster([[4, 4]]), path, "GPKG")
    before, raster = contents(path), f"GPKG:{path}:a"
    if IN_QGIS:
        from qgis.core import QgsRasterLayer

        raster = QgsRasterLayer(raster)
    with pytest.raises(Refused, match="is also NG_RASTER"):
        world.assess([line(0, 500)], NG_RASTER=raster, OUTPUT=path)
    with pytest.raises(Refused, match="'a' is a raster"):
        world.assess([line(0, 500)], OUTPUT=path)
    assert contents(path) == before
    run = world.assess([line(0, 500)], NG_RASTER=raster, OUTPUT=f"{path}|layername=risk")
    assert (run.rows.column("Ng"), contents(path)["a"]) == ([4], before["a"])


@pytest.mark.parametrize("second", [*SPELLINGS, "{}"])
def test_two_outputs_may_not_share_a_table(world, second):
    path = world.folder / "risk.gpkg"
    with pytest.raises(Refused, match="is also OUTPUT"):
        world.assess([line(0, 500)], OUTPUT=f"{path}|layername=Risk", OUTPUT_ROUTES=second.format(path, "risk"))
    assert not path.exists()


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_outputs_go_to_new_tables_of_the_inputs_file(world, spelling):
    path = world.layer([line(0, 500)])
    routes, inode = read(path), Path(path).stat().st_ino
    outputs = {"OUTPUT": spelling.format(path, "risk"), "OUTPUT_ROUTES": spelling.format(path, "totals")}
    for ng in (4, 7):
        sites = world.layer([point(0)])
        world.assess(f"{path}|layername=layer", NG=ng, STRUCTURES=sites, OUTPUT_STRUCTURES=None, **outputs)
        assert set(read(f"{path}|layername=risk").column("Ng")) == {ng}
    assert set(layers_in(Path(path))) == {"layer", "risk", "totals", "risk_structures"}
    assert (read(f"{path}|layername=layer"), Path(path).stat().st_ino) == (routes, inode)
    assert "layername=risk_structures" in world.run("calculate", INPUT=f"{path}|layername=risk").log


def test_a_plain_path_keeps_the_files_other_tables_and_styles(world):
    path = world.assess([line(0, 100)], OUTPUT=f"{world.folder}/company.gpkg|layername=ducts").path.partition("|")[0]
    sql(path, "UPDATE layer_styles SET styleName='mine'")
    before = contents(path)
    for ng in (4, 7):
        world.assess([line(0, 500)], NG=ng, OUTPUT=path)
    assert (read(f"{path}|layername=company").column("Ng"), contents(path)["ducts"]) == ([7], before["ducts"])
    styles = sql(path, "SELECT f_table_name, styleName, useAsDefault FROM layer_styles")
    assert styles == [("ducts", "mine", 1), ("company", "Keraunic", 1)]


def test_a_package_keeps_its_neighbours_and_its_file(world):
    path = world.layer([point(5)])
    theirs, inode = read(path), Path(path).stat().st_ino
    for ng in (4, 7):
        world.study([line(0, 500)], NG=ng, OUTPUT_PACKAGE=path)
    assert set(read(f"{path}|layername=sections").column("Ng")) == {7}
    assert (read(f"{path}|layername=layer"), Path(path).stat().st_ino) == (theirs, inode)
    sql(path, "DELETE FROM layer_styles WHERE f_table_name='routes'")  # as if that table were the user's
    with pytest.raises(Refused, match="'routes' that is no result"):
        world.study([line(0, 500)], OUTPUT_PACKAGE=path)


def test_an_sqlite_file_keeps_its_other_tables(world):
    path = world.file(".sqlite")
    world.assess([line(0, 100)], OUTPUT=f"{path}|layername=ducts")
    before = contents(path)["ducts"]
    for ng in (4, 7):
        world.assess([line(0, 500)], NG=ng, OUTPUT=f"{path}|layername=risk")
    assert (sql(path, "SELECT Ng FROM risk"), contents(path)["ducts"]) == ([(7,)], before)


def test_writeback_changes_an_sqlite_file(world):
    path = world.file(".sqlite")
    world.assess([line(0, 5000)], OUTPUT_ROUTES=path)
    world.run("writeback", INPUT=path, NG=0.1, RHO=400)
    assert read(path).column("verdict") == ["pass"]


def test_a_format_without_tables_takes_no_table_name(world):
    with pytest.raises(Refused, match="only a GeoPackage or an SQLite file"):
        world.assess([line(0, 500)], OUTPUT=world.file(".shp") + "|layername=risk")


def test_a_change_by_another_program_is_kept_and_every_output_is_undone(world, monkeypatch):
    first, second, table = world.layer([point(1)]), world.layer([point(2)]), world.table("old")
    before, apply, seen = contents(first), Revision.apply, []

    def after_another_program(revision, **options):
        seen.append(revision)
        if len(seen) == 2:
            assert contents(first) != before
            sql(second, "CREATE TABLE theirs (a)")
        apply(revision, **options)

    monkeypatch.setattr(Revision, "apply", after_another_program)
    with pytest.raises(Refused, match="another program changed it"):
        world.assess([line(0, 500)], OUTPUT=first, OUTPUT_ROUTES=second, OUTPUT_STRUCTURES=table)
    assert (contents(first), Path(table).read_text()) == (before, "old")
    assert (set(layers_in(Path(second))), "theirs" in contents(second)) == ({"layer"}, True)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".ods", ".geojson", ".shp", ".fgb", ".sqlite", ".gpkg"])
def test_every_format_is_counted(world, monkeypatch, suffix):
    counts = []
    monkeypatch.setattr("keraunic.engine.runtime.finishing.check_count", lambda *both: counts.append(both))
    world.assess([line(0, 290)], MAX_LENGTH=100, OUTPUT=world.file(suffix), **ALONE)
    assert counts == [(3, 3)]
    with pytest.raises(OSError, match="2 of 3"):
        staging.check_count(2, 3)


def test_mixed_routes_get_one_geometry_type(world):
    raised = shapely.force_3d(line((0, 50), (100, 50)), 9)
    routes = [line(0, 100), shapely.MultiLineString([line(200, 300), line(400, 500)]), raised]
    run = world.assess(routes)
    declared = sql(run.paths["OUTPUT_ROUTES"], "SELECT geometry_type_name, z FROM gpkg_geometry_columns")
    assert declared == [("MULTILINESTRING", 2)]  # 2 is "optional"
    assert [shape.geom_type for shape in run.routes.shapes] == ["MultiLineString"] * 3
    assert run.routes.shapes[2].geoms[0].coords[0] == (ORIGIN[0], ORIGIN[1] + 50, 9)
