"""What operators and portals export: JSON, KML with tables, utility networks, partial downloads and mast registers."""

import json
import math
from pathlib import Path

import pytest
from pytest import approx

from keraunic.tests.support.exports import cable, delivery, laid, refer, thing, utility_link
from keraunic.tests.support.files import archive, written
from keraunic.tests.support.world import box, line, point, read

KM = 5.478  # 0.05° of longitude at 10.2° N: 0.05 · π/180 · 6378.8 km · cos 10.2°
ENDS = [[30.2, 10.2], [30.25, 10.2]]
ROUTE = {"type": "Feature", "properties": {"ref": "a"}, "geometry": {"type": "LineString", "coordinates": ENDS}}


def test_strokes_as_json_records(world):
    strokes = [
        {"time": (1_400_000_000 + 86_400 * n) * 10**9, "at": {"lon": 30 + n % 20 / 97, "lat": 10 + n // 20 / 97}}
        for n in range(400)
    ]
    path = written(world, ".json", json.dumps({"count": 400, "strikes": strokes}))
    run = world.run("density", INPUT=path, TIME_FIELD="time")
    assert (run["FLASHES"], run["RECORD_YEARS"]) == (400, approx(400 / 365, rel=0.1))
    assert "cut short" not in run.warnings


def test_features_in_an_envelope_keep_their_crs(world):
    shape = {"type": "LineString", "coordinates": list(line(0, 1000).coords)}
    collection = {"crs": {"properties": {"name": "EPSG:32631"}}, "features": [{**ROUTE, "geometry": shape}]}
    run = world.assess(written(world, ".json", json.dumps({"success": True, "total": 3, "result": collection})))
    assert (run["TOTAL_KM"], run.rows[0]["ref"]) == (approx(1, rel=1e-3), "a")
    assert run.warnings.count("holds 1 of 3 records") == 1


def test_a_download_that_was_cut_short_says_so_in_the_report(world):
    page = {"type": "FeatureCollection", "features": [ROUTE]}
    assert "cut short" not in world.assess(written(world, ".geojson", json.dumps(page))).warnings
    text, report = json.dumps({**page, "properties": {"exceededTransferLimit": True}}), world.file(".html")
    world.assess(written(world, ".geojson", text), OUTPUT_REPORT=report)
    assert "cut short by its server" in Path(report).read_text(encoding="utf-8")
    feature = {"attributes": {"n": 1}, "geometry": {"paths": [ENDS]}}
    esri = {"geometryType": "esriGeometryPolyline", "spatialReference": {"wkid": 4326}, "features": [feature]}
    esri["fields"] = [{"name": "n", "type": "esriFieldTypeInteger"}]
    for path in (
        written(world, ".json", json.dumps({**esri, "exceededTransferLimit": True})),
        archive(world, ".zip", {"query.geojson": text}),
    ):
        assert world.assess(path).warnings.count("exceededTransferLimit") == 1


def test_each_download_in_a_folder_is_checked(world):
    (folder := Path(world.file(""))).mkdir()
    for name, is_cut in (("east", False), ("west", True)):
        page = {"type": "FeatureCollection", "features": [ROUTE], "exceededTransferLimit": is_cut}
        (folder / f"{name}.geojson").write_text(json.dumps(page))
    warnings = world.assess(str(folder)).warnings
    assert ("'west.geojson' was cut short" in warnings, "east.geojson" in warnings) == (True, False)


def test_attributes_in_a_kml_description(world):
    cells = (("FID", "0"), ("ID", "007"), ("Placement", "Aerial"))
    table = "".join(f"<tr><td>{name}</td><td>{value}</td></tr>" for name, value in cells)
    shape = "<LineString><coordinates>30.2,10.2 30.25,10.2</coordinates></LineString>"
    mark = f'<Placemark id="p"><description><![CDATA[<table>{table}</table>]]></description>{shape}</Placemark>'
    text = (
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document><Folder><name>a</name>{mark}</Folder></Document></kml>'
    )
    path = written(world, ".kml", text)
    for given in (path, f"{path}|layername=a"):
        row = world.assess(given, INSTALLATION_FIELD="Placement", LINE_FIELD="ID").rows[0]
        assert (row["install"], row["line"]) == ("aerial", "007")
    row = world.run("collect", INPUT=archive(world, ".kmz", {"doc.kml": text})).rows.one()
    assert (row["Placement"], row["description"]) == ("Aerial", f"<table>{table}</table>")


def test_telecom_cables_find_their_links_among_those_of_gas(world):
    text = delivery(
        utility_link("a", "10.2 30.2 10.2 30.25", laid("suspendedOrElevated"), srs="urn:ogc:def:crs:EPSG::4326"),
        utility_link("b", "677000 200000 678000 200000", laid("underground"), srs="EPSG:32631"),
        utility_link("g", "10.3 30.2 10.3 30.9", srs="urn:ogc:def:crs:EPSG::4326"),
        cable("c", refer("link", "#a", "#b")),
        thing("OilGasChemicalsPipe", "p", refer("link", "#g")),
    )
    path = written(world, ".gml", text)
    for given in (path, f"{path}|layername=TelecommunicationsCable", archive(world, ".zip", {"a/net.xml": text})):
        rows = world.assess(given, INSTALLATION_FIELD="verticalPosition").rows
        metres = [rows.where(install=each).total("length_m") for each in ("aerial", "buried")]
        assert metres == approx([1000 * KM, 1000], rel=1e-3)
    path = written(
        world, ".gml", delivery(utility_link("a", "155000 463000 155010 463000"), cable("c", refer("link", "a")))
    )
    assert "gas and water too" in world.assess(f"{path}|layername=UtilityLink").warnings


def test_a_line_that_lacks_a_link_does_not_pass(world):
    text = delivery(utility_link("a", "155000 463000 155010 463000"), cable("c", refer("link", "a", "lost")))
    run = world.assess(written(world, ".gml", text), LINE_FIELD="gml_id", NG=0.01)
    assert "missing or cannot be read: 1 (c)" in run.warnings
    assert len(run.rows.noted("not assessed")) == 1
    assert "pass" not in run.routes.column("verdict")


def collected(height):
    """The flashes a year to a mast at Ng = 4, by K.47: each of them damages unshielded cable."""
    return 4 * 9 * math.pi * height**2 * 1e-6


def test_rows_at_one_place_are_one_mast_with_the_worst_of_their_values(world):
    usual = {"h": 20, "n": 4, "ce": 0.5, "entry": "steel_tube"}
    masts = [
        (point(1029.5), usual),
        (point(1030.6), {**usual, "h": 40, "entry": None}),  # the tallest row itself is beyond SNAP
        (point(1029.5), {**usual, "n": 1, "ce": None}),
        *((point(0), {**usual, "h": h, "entry": None}) for h in (10, None)),  # an unknown height is the default, 30 m
        (point(0, 5), {**usual, "entry": None}),
        (box(-10, -10, 10, 10), usual),
    ]
    fields = {"SERVICES_FIELD": "n", "STRUCTURE_CE_FIELD": "ce", "STRUCTURE_PROTECTION_FIELD": "entry"}
    run = world.assess([line(0, 1000)], STRUCTURES=world.layer(masts), STRUCTURE_HEIGHT_FIELD="h", **fields)
    assert run.structures.column("struct_id") == [2, 5, 6, 7]
    tall, unknown = run.structures.noted("count as one structure")
    assert (tall["services"], tall["Fp"]) == (1, approx(collected(40), rel=1e-3))
    assert (unknown["Fp"], "height unknown" in unknown["notes"]) == (approx(collected(30) / 2, rel=1e-3), True)
    assert "merged into another: 3 (features 1, 3, 4)" in run.log
    assert "no line enters" not in run.warnings
    again = world.run("calculate", **run.stored).structures
    assert again.column("Fp") == approx(run.structures.column("Fp"))
    assert len(again.noted("count as one structure")) == 2


@pytest.mark.calculation
def test_a_mast_of_nine_cells_is_planned_and_billed_as_one(world):
    def studied(cells):
        masts = world.layer([(point(x), {"h": 40 + n}) for x in (500, 1000) for n in range(9 - cells, 9)])
        options = {"STRUCTURES": masts, "STRUCTURE_HEIGHT_FIELD": "h", "CABLE": "aluminium"}
        return world.study([line(0, 1000)], exchanges=[(500, 0)], **options)

    one, nine = studied(1), studied(9)
    assert len(nine.structures) == 3  # the mast at the exchange is entered from both sides
    assert nine.lines.column("load") == approx(one.lines.column("load"))
    assert read(nine.paths["OUTPUT_BILL"]) == read(one.paths["OUTPUT_BILL"]) != []
