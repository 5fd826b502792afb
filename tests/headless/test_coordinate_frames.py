"""Tables with coordinates, as only Python and the command can give them."""

import pickle
import subprocess
import sys

import pandas as pd
import pyogrio
import pytest
import shapely

from keraunic.engine.messages import InputError
from keraunic.headless.vectors import open_vector

ROUTE = shapely.LineString([(30.2, 10.2), (30.201, 10.2)])


def test_a_data_frame_or_a_database_table_stands_at_its_coordinates(world):
    frame, path = pd.DataFrame({"lon": [30.2], "lat": [10.2], "rho": [850]}), world.file(".gpkg")
    pyogrio.write_dataframe(frame, path)
    frame.to_parquet(parquet := world.file(".parquet"))
    for table in (frame, path, parquet):
        run = world.assess(world.layer([ROUTE], 4326), RHO_ZONES=table, RHO_ZONES_FIELD="rho")
        assert set(run.rows.column("rho")) == {850}


def test_the_readers_of_tables_are_not_imported_before_a_file_needs_them():
    script = "import sys, keraunic.headless, keraunic.engine.jobs.outcome; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "keraunic.engine.io.formats.opening" in loaded
    assert {f"keraunic.engine.io.formats.{name}" for name in ("roles", "kml", "gml", "json_files")}.isdisjoint(loaded)


def test_a_worker_is_sent_only_the_rows_near_its_routes(world):
    table = open_vector(world.table("lon,lat,floors\n30.2,10.2,2\n40,10,3\n"), "BUILDINGS", ())
    (batch,) = pickle.loads(pickle.dumps(table.within([(30, 10, 31, 11)]))).batches(["floors"])
    assert batch.columns["floors"].values.tolist() == [2]


def test_a_data_frame_in_degrees_and_minutes_or_without_positions(world):
    parts = {"lat_deg": 10, "lat_min": 12.0, "lat_dir": "N", "lon_deg": 30, "lon_min": 12.0, "lon_dir": "E"}
    frame = pd.DataFrame([{**parts, "rho": 850}, {**parts, "lat_min": 0.0, "lon_min": 0.0, "rho": 20}])
    routes = world.layer([ROUTE], 4326)
    assert set(world.assess(routes, RHO_ZONES=frame, RHO_ZONES_FIELD="rho").rows.column("rho")) == {850}
    with pytest.raises(InputError, match="It has: lat_deg, rho"):
        world.assess(routes, RHO_ZONES=frame[["lat_deg", "rho"]], RHO_ZONES_FIELD="rho")
