"""Registers of masts and lists of strokes, in the layouts in which they are published, serve as layers.

The expected results are those of the same rows in a plain CSV file, or are counted by hand.
"""

import json
import struct
from pathlib import Path

import numpy as np
import pytest
import shapely
from pytest import approx
from scipy.io import netcdf_file

from keraunic.tests.support.files import archive, written
from keraunic.tests.support.world import Refused

ROUTE = shapely.LineString([(-81.502, 28.51), (-81.5, 28.51)])
# A NetCDF-4 file made for these tests. It has three groups at 10° N, 30° E, and three flashes: at 10.25° N, 30.25° E,
# and twice a quarter of a degree further. Their flash_area is stored as 100, the filler and 40,000, in halves of a km².
FLASHES = str(Path(__file__).with_name("flashes.nc"))
FRENCH = (
    "COR_NB_DG_LAT;COR_NB_MN_LAT;COR_NB_SC_LAT;COR_CD_NS_LAT;COR_NB_DG_LON;COR_NB_MN_LON;COR_NB_SC_LON;COR_CD_EW_LON"
)
AMERICAN = "lat_degrees,lat_minutes,lat_seconds,lat_direction,long_degrees,long_minutes,long_seconds,long_direction"
SHAPE = '"{""coordinates"": [-81.5, 28.51], ""type"": ""Point""}"'


def old_excel(world, rows):
    """A sheet of Excel 2, whose records each have a type, a length and a body."""

    def record(kind, body):
        return struct.pack("<HH", kind, len(body)) + body

    data = record(9, struct.pack("<HH", 2, 16)) + record(0x42, struct.pack("<H", 1252))
    data += record(0, struct.pack("<4H", 0, len(rows), 0, len(rows[0])))
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            if isinstance(cell, str):
                data += record(4, struct.pack("<HH3xB", row, column, len(cell)) + cell.encode())
            else:
                data += record(3, struct.pack("<HH3xd", row, column, cell))
    return written(world, ".xls", data + record(10, b""))


def folder_of(world, files):
    (folder := Path(world.file(""))).mkdir()
    for name, content in files.items():
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return str(folder)


def as_geojson(lon, lat, **properties):
    feature = {"type": "Feature", "properties": properties, "geometry": {"type": "Point", "coordinates": [lon, lat]}}
    return json.dumps({"type": "FeatureCollection", "features": [feature]})


MASTS = {
    "FCC": lambda world: world.table(f"{AMERICAN},h\n28,30,36,N,81,30,0,W,40\n"),
    "ANFR": lambda world: (
        archive(world, ".zip", {"A.txt": "ID\n1\n", "SUP.txt": f"{FRENCH};h\n28;30;36;N;81;30;0;W;40\n"})
        + "|layername=SUP"
    ),
    "portal": lambda world: world.table(f"site;h;geo_shape;geo_point_2d\nA;40;{SHAPE};28.51, -81.5\n"),
    "old Excel": lambda world: old_excel(world, [["lon", "lat", "h"], [-81.5, 28.51, 40]]),
    "feet in a row of units": lambda world: written(
        world, ".dat", "lat    lon    h\ndeg    deg    ft\n28.51  -81.5  131.2336\n"
    ),
    "pages": lambda world: folder_of(
        world, {"1.geojson": as_geojson(3, 4, h=9), "2.geojson": as_geojson(-81.5, 28.51, h=40)}
    ),
}


def mast_risk(world, masts):
    run = world.assess(world.layer([ROUTE], 4326), STRUCTURES=masts, STRUCTURE_HEIGHT_FIELD="h")
    return run.structures.total("Ad_km2")


def test_registers_of_masts_give_what_a_plain_table_gives(world):
    expected = mast_risk(world, world.table("lon,lat,h\n-81.5,28.51,40\n"))
    assert expected > 0
    assert {name: mast_risk(world, make(world)) for name, make in MASTS.items()} == dict.fromkeys(
        MASTS, approx(expected)
    )


def test_codes_in_an_old_workbook(world):
    codes = old_excel(world, [["code", "value"], ["Z9", "aerial"]])
    run = world.assess(world.layer([(ROUTE, {"laid": "Z9"})], 4326), INSTALLATION_FIELD="laid", CODES=codes)
    assert set(run.rows.column("install")) == {"aerial"}


def mapper_file(world, seconds):
    """A classic NetCDF file with a flash at each of these times, whose latitudes are packed, beside as many events."""
    steps = np.linspace(0, 1, len(seconds))
    with netcdf_file(path := world.file(".nc"), "w") as file:
        file.createDimension("number", len(seconds))
        for name, kind, values, attributes in (
            ("event_lat", "f", steps, {}),
            ("event_lon", "f", steps, {}),
            (
                "flash_lat",
                "h",
                40_000 + 100 * steps - 2**16,
                {"_Unsigned": "true", "scale_factor": 0.002, "add_offset": -70.0},
            ),
            ("flash_lon", "f", 30.2 - steps * 37 % 1 / 5, {"units": "degrees_east"}),
            ("flash_time", "d", seconds, {"units": "seconds since 2011-01-01 00:00:00.000"}),
        ):
            variable = file.createVariable(name, kind, ("number",))
            variable[:] = values
            for attribute, value in attributes.items():
                setattr(variable, attribute, value)
    return path


def test_lists_of_strokes_are_counted_whole(world):
    rows = [
        (f"{2011 + at % 10}/07/01", f"15:{at // 10:02}:05.123456", 10 + at // 20 / 1000, 30 + at % 20 / 1000)
        for at in range(400)
    ]
    lists = {
        "WWLLN": written(world, ".loc", "".join("{},{}, {:8.4f}, {:9.4f}, 12.5,  6\n".format(*row) for row in rows)),
        "aligned": written(
            world,
            ".txt",
            f"{'time':28}latitude    longitude\n" + "".join("{} {}  {:<12.4f}{}\n".format(*row) for row in rows),
        ),
        "tiles": world.table(
            "#ZDAY,CENTERLON,CENTERLAT\n" + "".join(f"{day.replace('/', '')},{x},{y}\n" for day, _, y, x in rows)
        ),
        "folder": folder_of(
            world, {f"{at}.csv": "lat,lon\n" + "".join(f"{y},{x}\n" for *_, y, x in rows[at::4]) for at in range(4)}
        ),
    }
    counts = {name: world.run("density", INPUT=path, YEARS=10)["FLASHES"] for name, path in lists.items()}
    assert counts == dict.fromkeys(lists, 400)


def test_a_mappers_files_give_their_flashes_places_and_times(world):
    year = 365.25 * 86_400
    files = {f"{at}.nc": Path(mapper_file(world, (5 * at + np.arange(200) / 40) * year)).read_bytes() for at in (0, 1)}
    run = world.run("density", INPUT=folder_of(world, files), TIME_FIELD="time", CELL=10_000)
    assert (run["FLASHES"], run["RECORD_YEARS"]) == (400, approx(10, rel=0.01))
    routes = world.layer([shapely.LineString([(30.2, 10), (30.201, 10)])], 4326)  # 40,000 · 0.002 − 70 is 10
    run = world.assess(routes, RHO_ZONES=mapper_file(world, [0.0, 9]), RHO_ZONES_FIELD="flash_lon")
    assert run.rows.column("rho") == approx([30.2] * len(run.rows))


def test_packed_values_of_a_netcdf_4_file(world):
    routes = world.layer(
        [shapely.LineString([(30 + at, 10 + at), (30.001 + at, 10 + at)]) for at in (0.25, 0.75)], 4326
    )
    assert set(world.assess(routes, RHO_ZONES=FLASHES, RHO_ZONES_FIELD="flash_area").rows.column("rho")) == {50, 20_000}
    with pytest.raises(Refused, match=r"no field 'group_lat'. Choose one of: flash_area, flash_lat, flash_lon\."):
        world.assess(routes, RHO_ZONES=FLASHES, RHO_ZONES_FIELD="group_lat")


def test_a_square_grid_is_no_list_and_a_cut_file_is_refused(world):
    with netcdf_file(grid := world.file(".nc"), "w") as file:
        for name in ("lat", "lon"):
            file.createDimension(name, 2)
            file.createVariable(name, "f", (name,))[:] = [10, 11]
    with pytest.raises(Refused, match="does not hold one list of points"):
        world.run("density", INPUT=grid, YEARS=10)
    for path in (FLASHES, mapper_file(world, [0.0, 9])):
        with pytest.raises(Refused, match=r"damaged|cannot be opened"):
            world.run("density", INPUT=written(world, ".nc", Path(path).read_bytes()[:-16]), YEARS=10)


def test_an_output_does_not_replace_a_file_of_an_input_folder(world):
    folder = folder_of(world, {"a.csv": "lon,lat\n-81.5,28.51\n"})
    with pytest.raises(Refused, match="is also STRUCTURES"):
        world.assess(world.layer([ROUTE], 4326), STRUCTURES=folder, OUTPUT=str(Path(folder, "a.csv")))
