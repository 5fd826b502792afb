"""A damaged file is refused by its name, and a Shapefile with odd text is read."""

import gzip
import re
import sqlite3
import struct
import zipfile
from contextlib import closing
from pathlib import Path

import pytest
from pytest import approx

from keraunic.engine.io.formats import damage, limits
from keraunic.tests.support.files import WGS84, archive, shapefile, shapefile_parts, workbook, written
from keraunic.tests.support.world import IN_QGIS, Refused, line, town

LIGHT = {"OUTPUT_ROUTES": None, "OUTPUT_STRUCTURES": None}
ROUTES = [line((0, y), (100, y), (200, y)) for y in (0, 10, 20)]


def refused(path, cause):
    return pytest.raises(Refused, match=f"{re.escape(Path(path).name)}.*{cause}")


def change(path, edit):
    Path(path).write_bytes(edit(Path(path).read_bytes()))
    return path


def store(path, edit):
    """Change the stored geometry of a GeoPackage's second feature. `edit` takes its header and its WKB."""
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall():
            database.execute(f'DROP TRIGGER "{name}"')  # they call functions that only GDAL has
        (cell,) = database.execute("SELECT geom FROM layer WHERE fid = 2").fetchone()
        database.execute("UPDATE layer SET geom = ? WHERE fid = 2", [edit(cell[:40], cell[40:])])
    return path


def converted(world, path, suffix, driver):
    target = world.file(suffix)
    if IN_QGIS:
        from osgeo import gdal

        gdal.VectorTranslate(target, path, format=driver)
    else:
        import geopandas

        geopandas.read_file(path).to_file(target, driver=driver)
    return target


@pytest.mark.parametrize("zipped", [False, True])
def test_a_projection_with_accents_is_read(world, zipped):
    parts = shapefile_parts(["Nîmes"], "utf-8")
    parts[".prj"] = WGS84.replace("GCS_WGS_1984", "Système_français").encode("cp1252")
    path = shapefile(world, ["Nîmes"], "utf-8")
    Path(path).with_suffix(".prj").write_bytes(parts[".prj"])
    path = archive(world, ".zip", {f"a&b{suffix}": data for suffix, data in parts.items()}) if zipped else path
    run = world.assess(path, **LIGHT)
    assert run["TOTAL_KM"] == approx(5.478, rel=1e-3)  # 0.05 · π/180 · 6378.8 km · cos 10.2°
    assert set(run.rows.column("name")) == {"Nîmes"}
    assert world.run("collect", INPUT=path).rows.column("name") == ["Nîmes"]


@pytest.mark.parametrize("named", ["UTF-8", ""])
def test_a_field_name_that_is_cut_inside_a_letter_is_read(world, named):
    path = Path(shapefile(world, ["北线"], "utf-8"))
    change(path.with_suffix(".dbf"), lambda data: data[:32] + "线路名称".encode()[:10] + data[42:])
    path.with_suffix(".cpg").write_text(named, "ascii")
    for run in (world.assess(str(path), **LIGHT), world.run("collect", INPUT=str(path))):
        assert [value for name, value in run.rows[0].items() if name.startswith("线路名")] == ["北线"]
        assert "TABLE_ENCODING" not in run.warnings


def test_text_that_belies_its_cpg_keeps_its_lines_apart(world):
    path = shapefile(world, ["Север", "Запад"], "cp1251")
    Path(path).with_suffix(".cpg").write_bytes(b"UTF-8")
    run = world.assess(path, **LIGHT)
    assert len(set(run.rows.column("name"))) == 2
    assert "not in the UTF-8 that its .cpg names" in run.warnings
    assert set(world.assess(path, TABLE_ENCODING="cp1251", **LIGHT).rows.column("name")) == {"Север", "Запад"}


def test_a_field_without_a_name_does_no_harm(world):
    path = shapefile(world, ["a"], "ascii")
    change(Path(path).with_suffix(".dbf"), lambda data: data[:32] + bytes(11) + data[43:])
    assert world.assess(path, **LIGHT)["TOTAL_KM"] == approx(5.478, rel=1e-3)


def test_a_shape_that_cannot_be_read_is_refused(world):
    path = change(shapefile(world, ["a", "b"], "ascii"), lambda data: data[:-88] + bytes(88))
    with refused(path, "feature 1 is broken"):
        world.assess(path)


def test_a_zip_with_one_changed_byte_is_refused(world):
    parts = {f"a{suffix}": data for suffix, data in shapefile_parts(["duct"], "ascii").items()}
    path = change(archive(world, ".zip", {**parts, "a.cpg": "UTF-8"}), lambda data: data.replace(b"duct", b"dust"))
    for algorithm in (world.assess, lambda path: world.run("collect", INPUT=path)):
        with refused(path, "CRC"):
            algorithm(path)


def test_no_kind_of_archive_is_inflated_beyond_the_limit(world, monkeypatch):
    monkeypatch.setattr(limits, "SMALL", 1000)
    spaces = b" " * 2_000_000
    book, others = workbook(world, [["name"]]), [world.file(".kmz"), world.file(".zip")]
    for path, name in zip([book, *others], ["xl/sharedStrings.xml", "doc.kml", "a.geojson"]):
        with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as packed:
            packed.writestr(name, spaces)
    for path in [book, *others, *(written(world, each, gzip.compress(spaces)) for each in (".csv.gz", ".gml.gz"))]:
        with refused(path, "unpacks to more"):
            world.assess(path)
    with refused(book, "unpacks to more"):
        world.assess(ROUTES, CATALOGUE=book)


@pytest.mark.parametrize(
    "edit",
    [
        lambda header, blob: header + blob[:-16],
        lambda header, blob: header + blob[:5] + struct.pack("<I", 2) + blob[9:],
        lambda header, blob: header + struct.pack("<BII", 1, 7, 1) * 5000 + blob,
        lambda header, blob: b"??" + header[2:] + blob,
    ],
    ids=["cut short", "a count too low", "deep", "no header"],
)
def test_a_damaged_geometry_in_a_geopackage_is_refused(world, edit):
    path = store(world.layer(ROUTES), edit)
    cause = "(feature 2 is broken|Unable to read geometry)"  # GDAL may be the first to notice
    with refused(path, cause):
        world.assess(path)
    with refused(path, cause):
        world.run("collect", INPUT=path)
    if IN_QGIS:  # a filter sends the layer through QGIS's own iterator
        with refused(Path(path).stem, cause):
            world.assess(f"{path}|subset=fid > 1")


@pytest.mark.parametrize("small", [0, damage._SMALL_DATABASE], ids=["as a large file", "as a small file"])
@pytest.mark.parametrize("table", ["layer", "rtree_layer_geom_node"])
def test_a_geopackage_with_a_lost_page_hides_no_building(world, monkeypatch, small, table):
    monkeypatch.setattr(damage, "_SMALL_DATABASE", small)
    path = world.layer(town(0, 200))
    with closing(sqlite3.connect(path)) as database:
        (page,) = database.execute("SELECT rootpage FROM sqlite_master WHERE name = ?", [table]).fetchone()
        (size,) = database.execute("PRAGMA page_size").fetchone()
    change(path, lambda data: data[: (page - 1) * size] + bytes(size) + data[page * size :])
    with refused(path, "(is damaged|cannot be)"):
        world.assess(ROUTES, BUILDINGS=path)


@pytest.mark.parametrize(("suffix", "driver"), [(".fgb", "FlatGeobuf"), (".gml", "GML"), (".gpkg", "GPKG")])
def test_a_file_that_lacks_its_end_is_refused(world, suffix, driver):
    path = converted(world, world.layer(ROUTES), suffix, driver)
    assert world.assess(path, **LIGHT)["TOTAL_KM"] == approx(0.6, rel=1e-3)
    with refused(change(path, lambda data: data[:-150]), "is damaged"):
        world.assess(path)


def test_a_broken_feature_in_a_flatgeobuf_hides_no_building_near_the_routes(world):
    path = converted(world, world.layer([*town(0, 100), *town(90_000, 90_025)]), ".fgb", "FlatGeobuf")
    change(path, lambda data: data[:-6000] + b"\xff" * 4000 + data[-2000:])
    with refused(path, "(is damaged|cannot be read)"):
        world.assess(ROUTES, BUILDINGS=path)


def test_a_deep_geometry_is_not_measured_in_a_geopackage_without_an_index(world):
    path = store(world.layer(ROUTES), lambda header, blob: header + struct.pack("<BII", 1, 7, 1) * 200_000 + blob)
    with closing(sqlite3.connect(path)) as database:
        database.executescript("DROP TABLE rtree_layer_geom; DELETE FROM gpkg_extensions")
    with refused(path, "feature 2 is broken"):
        world.assess(path)


def test_a_geotiff_that_has_lost_its_last_tag_is_refused(world):
    path = world.raster([[40, 40]])
    if IN_QGIS:  # a new scale moves the tags to the end of the file
        from osgeo import gdal

        dataset = gdal.Open(path, gdal.GA_Update)
        dataset.GetRasterBand(1).SetScale(0.1)
        del dataset
    else:
        import rasterio

        with rasterio.open(path, "r+") as dataset:
            dataset.scales = [0.1]
    with refused(change(path, lambda data: data[:-2]), "it is cut short"):
        world.assess(ROUTES, NG_RASTER=path)


def with_deflate64(path, name, data):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=0) as packed:  # such blocks suit both methods
        packed.writestr(name, data)
        packed.getinfo(name).compress_type = 9
    return change(path, lambda data: data[:8] + b"\x09" + data[9:])  # the method stands before the file too


@pytest.mark.parametrize(("suffix", "name"), [(".zip", "routes.shp"), (".kmz", "doc.kml")])
def test_deflate64_is_refused_for_a_file_that_keraunic_reads_itself(world, suffix, name):
    path = with_deflate64(world.file(suffix), name, bytes(200))
    with refused(path, "unpack it first"):
        world.assess(path, **LIGHT)


def test_a_whole_geopackage_in_a_zip_is_read(world):
    with zipfile.ZipFile(path := world.file(".zip"), "w", zipfile.ZIP_DEFLATED) as packed:
        packed.write(world.layer(ROUTES), "routes.gpkg")
    assert world.assess(path, **LIGHT).rows.total("length_m") == approx(600, rel=1e-3)


@pytest.mark.skipif(IN_QGIS, reason="the GDAL of QGIS 3.22 lacks Deflate64")
def test_a_geopackage_that_windows_explorer_packed_with_deflate64_is_read(world):
    path = with_deflate64(world.file(".zip"), "routes.gpkg", Path(world.layer(ROUTES)).read_bytes())
    assert world.assess(path, **LIGHT).rows.total("length_m") == approx(600, rel=1e-3)
