"""Tables with coordinates, as only Python and the command can give them."""

import pickle

import pandas as pd
import pyogrio
import shapely

from keraunic.headless.vectors import open_vector

ROUTE = shapely.LineString([(30.2, 10.2), (30.201, 10.2)])


def test_a_data_frame_or_a_database_table_stands_at_its_coordinates(world):
    frame, path = pd.DataFrame({"lon": [30.2], "lat": [10.2], "rho": [850]}), world.file(".gpkg")
    pyogrio.write_dataframe(frame, path)
    for table in (frame, path):
        run = world.assess(world.layer([ROUTE], 4326), RHO_ZONES=table, RHO_ZONES_FIELD="rho")
        assert set(run.rows.column("rho")) == {850}


def test_a_worker_is_sent_only_the_rows_near_its_routes(world):
    table = open_vector(world.table("lon,lat,floors\n30.2,10.2,2\n40,10,3\n"), "BUILDINGS", ())
    (batch,) = pickle.loads(pickle.dumps(table.within([(30, 10, 31, 11)]))).batches(["floors"])
    assert batch.columns["floors"].values.tolist() == [2]
