"""Vector files that GDAL alone would refuse or misread."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from pytest import approx

from keraunic.tests.support.files import archive, dxf, shapefile, shapefile_parts, written
from keraunic.tests.support.world import ORIGIN, Refused, line, town

KM = 5.478  # 0.05° of longitude at 10.2° N: 0.05 · π/180 · 6378.8 km · cos 10.2°
NAMES = ["Север", "Запад"]
PIN = "<Placemark><Point><coordinates>30.2,10.2</coordinates></Point></Placemark>"


def span(north=0, more=""):
    ends = f"30.2,{10.2 + north / 1000} 30.25, {10.2 + north / 1000}"
    return f"<Placemark>{more}<LineString><coordinates>{ends}</coordinates></LineString></Placemark>"


def kml(content):
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{content}</Document></kml>'


def link(address):
    return f"<NetworkLink><Link><href>{address}</href></Link></NetworkLink>"


def sql(path, script):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(script)


@pytest.mark.parametrize("code_page", [0, 87])
def test_a_shapefile_that_names_no_encoding_keeps_its_lines_apart(world, code_page):
    path = shapefile(world, NAMES, "cp1251", code_page)
    for run in (world.assess(path, LINE_FIELD="name"), world.run("collect", INPUT=path)):
        assert len(set(run.rows.column("name"))) == 2
        assert "set TABLE_ENCODING" in run.warnings
    named = {"TABLE_ENCODING": "windows-1251"}
    for run in (world.assess(path, **named), world.run("collect", INPUT=path, **named)):
        assert set(run.rows.column("name")) == set(NAMES)
        assert "TABLE_ENCODING" not in run.warnings


def test_a_shapefile_in_utf8_needs_no_cpg(world):
    run = world.assess(shapefile(world, NAMES, "utf-8"), TABLE_ENCODING="cp1251")
    assert set(run.rows.column("name")) == set(NAMES)


def test_a_shapefile_that_is_cut_short_is_refused(world):
    path = Path(shapefile(world, ["a", "b"], "ascii"))
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(Refused, match="cut short"):
        world.assess(str(path))


def test_shapefiles_in_a_folder_in_a_zip(world):
    def parts(stem):
        return {stem + suffix: data for suffix, data in shapefile_parts(NAMES, "cp1251").items()}

    one = archive(world, ".zip", {**parts("export/gis/cables"), "__MACOSX/export/._cables.shp": "x"})
    assert set(world.assess(one, TABLE_ENCODING="cp1251").rows.column("name")) == set(NAMES)
    two = archive(world, ".zip", {**parts("a/north"), **parts("b/south")})
    with pytest.raises(Refused, match=r"2 layers.*a/north.shp, b/south.shp"):
        world.assess(two)
    assert world.assess(f"{two}|layername=south")["TOTAL_KM"] == approx(2 * KM, rel=1e-3)
    assert world.run("collect", INPUT=two).rows.column("folder") == ["north", "north", "south", "south"]


def test_a_kml_of_many_folders_is_assessed_whole_and_keeps_their_names(world):
    names = ["Aerial", "Aerial", "Aerial_cables", "Buried cables"]
    data = '<ExtendedData><Data name="owner"><value>A &amp; B</value></Data></ExtendedData>'
    folders = "".join(f"<Folder><name>{name}</name>{PIN}{span(at, data)}</Folder>" for at, name in enumerate(names))
    path = written(world, ".kml", kml(folders))
    assert world.run("collect", INPUT=path).rows.column("folder") == names
    run = world.assess(path, INSTALLATION_FIELD="folder")
    assert run["TOTAL_KM"] == approx(4 * KM, rel=1e-3)
    assert len(run.rows.where(install="aerial")) == 3 * len(run.rows.where(install="buried"))
    assert set(run.rows.column("owner")) == {"A & B"}
    assert "left out: 4" in run.log


def test_links_are_followed_within_a_kmz_and_nowhere_else(world):
    outside = written(world, ".kml", kml(span(5)))
    links = link("files/b.kml") + link("https://maps.invalid/c.kml?key=secret") + link(outside)
    members = {
        "doc.kml": kml(span() + links),
        "files/b.kml": kml(span(1) + link("../doc.kml")),
        "old.kml": kml(span(2)),
    }
    run = world.run("collect", INPUT=archive(world, ".kmz", members))
    assert len(run.rows) == 2
    assert f"not followed: 2 (https://maps.invalid/c.kml, {outside})" in run.warnings
    assert "left out: old.kml" in run.warnings


@pytest.mark.parametrize(
    "text", [kml(span())[:-20], kml(span().replace("30.2,", "")), '<!DOCTYPE kml [<!ENTITY a "b">]>' + kml(span())]
)
def test_a_broken_kml_is_refused(world, text):
    with pytest.raises(Refused, match="cannot be read"):
        world.assess(written(world, ".kml", text))


def test_the_furniture_of_a_drawing_is_left_out_and_counted(world):
    x, y = ORIGIN
    pole = "0 BLOCK 8 0 2 POLE 70 0 10 0 20 0 0 CIRCLE 8 0 10 0 20 0 40 2 0 LINE 8 0 10 -2 20 0 11 2 21 0 0 ENDBLK"
    entities = [
        f"0 LINE 8 Aerial 10 {x} 20 {y} 11 {x + 1000} 21 {y}",
        *(f"0 INSERT 8 Poles 2 POLE 10 {x + 50 * at} 20 {y}" for at in range(21)),
        f"0 CIRCLE 8 Manholes 10 {x} 20 {y} 40 1",
        "0 LINE 67 1 8 Frame 10 0 20 0 11 841 21 0",
    ]
    path = written(world, ".dxf", dxf(pole, " ".join(entities)))
    collected = world.run("collect", INPUT=path, CRS="EPSG:32631")
    direct = world.assess(path, ASSUMED_CRS="EPSG:32631")
    assert collected.rows.column("folder") == ["Aerial"]
    assert direct["TOTAL_KM"] == approx(1, rel=1e-3)
    for run in (collected, direct):
        assert "in paper space: 1; blocks: 21; circles: 1" in run.warnings


def test_collect_reads_an_osm_file(world):
    nodes = '<node id="1" lon="30.2" lat="10.2"/><node id="2" lon="30.25" lat="10.2"/>'
    way = '<way id="3"><nd ref="1"/><nd ref="2"/><tag k="communication" v="line"/><tag k="name" v="A"/></way>'
    run = world.run("collect", INPUT=written(world, ".osm", f'<osm version="0.6">{nodes}{way}</osm>'))
    assert run.rows.one(folder="lines")["name"] == "A"


@pytest.mark.parametrize("indexed", [True, False])
def test_a_stale_extent_hides_no_building(world, indexed):
    fresh, stale = world.layer(town(-150, 250)), world.layer(town(-150, 250))
    sql(stale, "UPDATE gpkg_contents SET min_x = 0, min_y = 0, max_x = 1, max_y = 1")
    if not indexed:
        sql(stale, "DROP TABLE rtree_layer_geom; DELETE FROM gpkg_extensions")
    expected, found = (world.assess([line(0, 100)], BUILDINGS=each).rows.column("occupancy") for each in (fresh, stale))
    assert found == expected
    assert min(found) > 0


@pytest.mark.parametrize("count", [0, 1, 50])
def test_a_stale_count_changes_nothing(world, count):
    path = world.layer([line((0, y), (1000, y)) for y in (0, 10, 20)])
    sql(path, f"UPDATE gpkg_ogr_contents SET feature_count = {count}")
    run = world.assess(path)
    assert run["TOTAL_KM"] == approx(3, rel=1e-3)
    assert "damaged" not in run.warnings


def test_a_view_without_ids(world):
    path = world.layer([(line((0, y), (1000, y)), {"name": f"n{y}"}) for y in (0, 10, 20)])
    sql(
        path,
        """CREATE VIEW chosen AS SELECT geom, name FROM layer WHERE name != 'n0';
        INSERT INTO gpkg_contents (table_name, identifier, data_type, srs_id) VALUES ('chosen', 'c', 'features', 32631);
        INSERT INTO gpkg_geometry_columns VALUES ('chosen', 'geom', 'LINESTRING', 32631, 0, 0)""",
    )
    run = world.assess(f"{path}|layername=chosen")
    assert set(run.rows.column("name")) == {"n10", "n20"}
    assert run["TOTAL_KM"] == approx(2, rel=1e-3)
