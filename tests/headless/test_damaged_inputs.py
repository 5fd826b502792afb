"""Damage in the inputs that only the headless adapter reads itself: GeoParquet, frames and rasterio's files."""

import json
import struct
from pathlib import Path

import geopandas
import pyarrow as pa
import pyarrow.parquet as pq
import pyproj
import pytest
import shapely

from keraunic import headless
from keraunic.headless import cli
from keraunic.tests.support.world import UTM, box, line

LINE = line(0, 400, 900).wkb
GEO = {
    "primary_column": "shape",
    "columns": {"shape": {"encoding": "WKB", "crs": pyproj.CRS(UTM).to_json_dict()}},
}


def parquet(world, blobs, geo=GEO, **options):
    table = pa.table({"shape": pa.array(blobs, pa.binary())}, metadata={"geo": json.dumps(geo)})
    pq.write_table(table, path := world.file(".parquet"), **options)
    return path


@pytest.mark.parametrize(
    "blob",
    [LINE[:-16], LINE + bytes(16), struct.pack("<BII", 1, 5, 2**32 - 1) + LINE],
    ids=["cut short", "too long", "four billion parts"],
)
def test_the_command_names_the_file_and_the_feature_of_a_damaged_geometry(world, capsys, blob):
    path = parquet(world, [LINE, blob, LINE])
    assert cli.main(["assess", path, "--ng", "4", "--rho", "400", "-o", world.file(".gpkg")]) == 2
    assert f"{Path(path).name}' is damaged (the geometry of feature 1 is broken)" in capsys.readouterr().err


def test_geos_is_given_no_deep_geometry(world):
    deep = struct.pack("<BII", 1, 7, 1) * 100_000 + box(0, 5, 9, 14).wkb
    with pytest.raises(headless.InputError, match="feature 0 is broken"):
        world.assess([line(0, 100)], BUILDINGS=parquet(world, [deep]))


def test_a_curve_in_geoparquet_is_refused(world):
    with pytest.raises(headless.InputError, match="has curves"):
        world.assess([line(0, 100)], BUILDINGS=parquet(world, [b"\1\x08" + LINE[2:]]))


def test_a_frame_is_held_to_the_same_depth():
    shape = line(0, 100)
    for _ in range(100):
        shape = shapely.GeometryCollection([shape])
    with pytest.raises(headless.InputError, match="feature 0 is broken"):
        headless.assess(geopandas.GeoDataFrame(geometry=[shape], crs=UTM), ng=4, rho=400)


@pytest.mark.parametrize("geo", [[], {**GEO, "columns": 1}, {**GEO, "columns": {"shape": {"bbox": ["a"] * 4}}}])
def test_broken_metadata_is_refused(world, geo):
    with pytest.raises(headless.InputError, match=r"parquet' is damaged \(its header"):
        world.assess(parquet(world, [LINE], geo))


def test_the_checksums_of_parquet_are_compared(world):
    path = Path(parquet(world, [LINE], compression=None, write_page_checksum=True))
    path.write_bytes(path.read_bytes().replace(LINE, line(0, 400, 500).wkb))
    with pytest.raises(headless.InputError, match=r"parquet' cannot be read .*CRC"):
        world.assess(str(path))


def test_a_missing_geometry_in_a_flatgeobuf_moves_no_other(world):
    frame = geopandas.GeoDataFrame({"name": list("abc")}, geometry=[line(0, 900), None, line(0, 100)], crs=UTM)
    frame.to_file(path := world.file(".fgb"), SPATIAL_INDEX="NO")
    lengths = [shape and shape.length for shape in world.assess(path).routes.shapes]
    assert lengths == [900, None, 100]
