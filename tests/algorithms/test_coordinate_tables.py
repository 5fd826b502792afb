"""Tables with coordinates or WKT serve as layers."""

import gzip
import json

import pytest
import shapely
from pytest import approx

from keraunic.tests.support.files import WGS84, workbook, written
from keraunic.tests.support.world import ORIGIN, UTM, Refused, backend, line, point, town

ROUTE = shapely.LineString([(30.2, 10.2), (30.201, 10.2)])
KM = 5.478  # 0.05° of longitude at 10.2° N: 0.05 · π/180 · 6378.8 km · cos 10.2°


def soil(world, table, **more):
    run = world.assess(world.layer([ROUTE], 4326), RHO_ZONES=table, RHO_ZONES_FIELD="rho", **more)
    return set(run.rows.column("rho")), run


def in_degrees(shape):
    return shapely.transform(shape, lambda xy: backend.transform(xy, UTM, 4326))


@pytest.mark.parametrize(
    "text",
    [
        "lon,lat,rho\n30.2,10.2,850\n31,11,20\n",
        "Soundings, 2024\n\nLatitude;Longitude;rho\n10,200;30,200;850,0\n;;\n11;31;20\n",
        "GPS_Lat\tLongitude (°E)\trho\n10°12'00\"N\t30°12′ E\t850\n11 N\t31 E\t20\n",
        'rho;WKT\n850;"SRID=4326;POINT (30.2 10.2)"\n',
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_soundings_as_people_type_them(world, text, encoding):
    assert soil(world, world.table(text, encoding))[0] == {850}


def test_soundings_in_a_workbook_under_a_title(world):
    assert soil(world, workbook(world, [["Soundings"], [], ["lon", "lat", "rho"], [30.2, 10.2, 850.125]]))[0] == {
        850.125
    }


def test_other_columns_need_a_crs_which_a_prj_may_give(world):
    table = world.table("x,y,rho\n30.2,10.2,850\n")
    with pytest.raises(Refused, match=r"RHO_ZONES.*no CRS.*ASSUMED_CRS"):
        soil(world, table)
    assert soil(world, table, ASSUMED_CRS="EPSG:4326")[0] == {850}
    (world.folder / table).with_suffix(".prj").write_text(WGS84)
    assert soil(world, table)[0] == {850}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lon,lat,rho\n30.2,10.2,850\n30.2,north,1\n", "row 3, column 'lat': 'north' is not a latitude"),
        ("lon,lat,rho\n30.2,100.2,850\n", "row 2.*not a latitude"),
        ("lon,lat,rho\n30.2,,850\n", "row 2, column 'lat'.*half a position"),
        ("lon,lat,rho\n30,2,10,2,850\n", "row 2.*more cells"),
        ("x;y;rho\n677.000;200.000;850\n", "row 2.*decimals or thousands"),
        ("wkt,rho\nPOINT (30.2,850\n", "row 2.*not well-known text"),
        ("lon,lat,latitude,rho\n1,2,3,4\n", "several columns"),
        ("place,rho\nhere,850\n", "no header that names coordinates"),
    ],
)
def test_a_doubtful_position_is_refused(world, text, message):
    with pytest.raises(Refused, match=message):
        soil(world, world.table(text), ASSUMED_CRS="EPSG:32631")


def test_rows_without_a_position_are_counted(world):
    values, run = soil(world, world.table("lon,lat,rho\n30.2,10.2,850\n,,20\n"))
    assert values == {850}
    assert "rows without a position: 1 (3)" in run.warnings


def test_masts_and_exchanges_as_tables_give_what_layers_give(world):
    x, y = ORIGIN
    layers = {"STRUCTURES": world.layer([(point(1000), {"height": 45.5})])}
    tables = {
        "STRUCTURES": world.table(f"Easting;Northing;height\n{x + 1000:.0f},0;{y:.0f};45,5\n"),
        "EXCHANGES": workbook(world, [["X", "Y"], [x, y]]),
        "ASSUMED_CRS": "EPSG:32631",
    }
    expected, found = (
        world.study([line(0, 1000)], STRUCTURE_HEIGHT_FIELD="height", PLAN=False, **each) for each in (layers, tables)
    )
    assert len(found.structures) == 1
    assert found.lines.shapes.tolist() == expected.lines.shapes.tolist()
    assert found["TOTAL_FP"] == approx(expected["TOTAL_FP"])


def test_names_that_look_like_numbers_stay_apart_and_a_long_route_fits_its_cell(world):
    long = ",".join(f"{30.2 + step / 200_000:.6f} 10.2" for step in range(10_001))
    table = world.table(f'name,WKT\n1.1,"LINESTRING ({long})"\n1.10,"LINESTRING (30.2 10.21,30.25 10.21)"\n')
    run = world.assess(table, LINE_FIELD="name", ASSUMED_CRS="EPSG:4326")
    assert set(run.rows.column("line")) == {"1.1", "1.10"}
    assert run["TOTAL_KM"] == approx(2 * KM, rel=1e-3)


@pytest.mark.parametrize("maker", ["Google", "Microsoft"])
def test_open_buildings_give_what_a_layer_gives(world, maker):
    plots = town(-150, 250)
    shapes = [in_degrees(shape) for shape, _ in plots]
    if maker == "Google":
        rows = ["latitude,longitude,area_in_meters,confidence,geometry,full_plus_code"]
        rows += [f'{each.centroid.y},{each.centroid.x},400,0.8,"{each.wkt}",X' for each in shapes]
    else:
        common = {"type": "Feature", "properties": {"height": -1.0, "confidence": -1.0}}
        rows = [json.dumps({**common, "geometry": each.__geo_interface__}) for each in shapes]
    table = written(world, ".csv.gz", gzip.compress("\n".join(rows).encode()))
    expected, found = (world.assess([line(0, 100)], BUILDINGS=each).rows for each in (world.layer(plots), table))
    assert found.column("occupancy") == approx(expected.column("occupancy"), rel=1e-3)
    assert min(found.column("occupancy")) > 0


def test_a_broken_line_of_geojson_is_not_passed_over(world):
    feature = json.dumps({"type": "Feature", "properties": {}, "geometry": ROUTE.__geo_interface__})
    with pytest.raises(Refused, match=r"line 2 of .* is not a GeoJSON feature"):
        world.assess(written(world, ".geojsonl", f"{feature}\n{feature[:-9]}\n{feature}\n"))


@pytest.mark.parametrize("form", ["csv", "json"])
def test_open_fibre_data_joins_spans_by_their_nodes(world, form):
    # The spans stop 11 m short of each other, so only the node that both name joins them.
    spans = [("a", "b", [(30.2, 10.2), (30.21, 10.2)]), ("b", "c", [(30.2101, 10.2), (30.22, 10.2)])]
    if form == "csv":
        rows = [f'n,{a}{b},{a},{b},"{shapely.LineString(xy).wkt}",aboveGround' for a, b, xy in spans]
        header = "id,spans/0/id,spans/0/start,spans/0/end,spans/0/route,spans/0/deployment"
        routes, field = world.table("\n".join([header, *rows])), "spans/0/deployment"
        exchanges = world.table("id,nodes/0/id,nodes/0/location\nn,a,POINT (30.2 10.2)\n")
    else:
        network = {
            "id": "n",
            "nodes": [{"id": "a", "location": {"type": "Point", "coordinates": [30.2, 10.2]}}],
            "spans": [
                {
                    "start": a,
                    "end": b,
                    "deployment": ["aboveGround"],
                    "route": {"type": "LineString", "coordinates": xy},
                }
                for a, b, xy in spans
            ],
        }
        routes = exchanges = written(world, ".json", json.dumps({"networks": [network]}))
        field = "deployment"
    run = world.study(routes, EXCHANGES=exchanges, INSTALLATION_FIELD=field, PLAN=False)
    assert set(run.rows.column("install")) == {"aerial"}
    assert {(row["network"], row["start"], row["end"]) for row in run.routes} == {("n", "a", "b"), ("n", "b", "c")}
    assert shapely.length(run.lines.shapes) == approx([0.02], rel=0.01)
