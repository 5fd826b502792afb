"""A PostGIS read that fails must fail the run, by whichever signal QGIS's log speaks, and even if it is silent."""

from contextlib import closing
from types import SimpleNamespace

import pytest
from qgis import core
from qgis.PyQt.QtCore import QObject, pyqtSignal

from keraunic.engine.io.postgis.address import parse
from keraunic.engine.io.postgis.session import Session
from keraunic.engine.messages import InputError
from keraunic.processing_algorithms.qgis_io import whole_reads
from keraunic.processing_algorithms.qgis_io.database import connect
from keraunic.processing_algorithms.qgis_io.opening import whole_layer
from keraunic.processing_algorithms.qgis_io.rasters import QgisRaster
from keraunic.tests.support.world import ORIGIN, UTM, Refused, line

X, Y = ORIGIN
EVERYWHERE = (X - 1e5, Y - 1e5, X + 1e5, Y + 1e5)
TRANSFORMS = core.QgsCoordinateTransformContext()


class SilentLog(QObject):
    """The signals of QGIS 4's log. Nothing sends them, unless a test does."""

    messageReceived = pyqtSignal(str, str, object)
    messageReceivedWithFormat = pyqtSignal(str, str, object, object)


@pytest.fixture(autouse=True)
def log(monkeypatch):
    silent = SilentLog()
    monkeypatch.setattr(whole_reads, "QgsApplication", SimpleNamespace(messageLog=lambda: silent))
    return silent


def count(source, box=None):
    return sum(len(batch) for batch in source.batches(source.field_names, box))


def loaded(database, table):
    return core.QgsVectorLayer(database.qgis(table, prefix=""), table, "postgres")


def breaking(database):
    """A layer of 30 rows, whose view divides by zero from the moment that it has been loaded."""
    database.routes(count=30)
    database.sql("CREATE TABLE divisor AS SELECT 1 AS n")
    database.sql("CREATE VIEW shaky AS SELECT id, 1 / n AS floors, geom FROM routes, divisor")
    layer = loaded(database, "shaky")
    database.sql("UPDATE divisor SET n = 0")
    return layer


@pytest.mark.parametrize("box", [None, EVERYWHERE], ids=["whole", "box"])
@pytest.mark.parametrize("is_edited", [False, True], ids=["saved", "edited"])
def test_the_servers_count_shows_a_failed_read_without_the_log(database, box, is_edited):
    layer = breaking(database)
    if is_edited:
        assert layer.startEditing()
    with pytest.raises(InputError, match="0 of 30 features arrived"):
        count(whole_layer(layer, TRANSFORMS), box)


def test_unsaved_edits_are_no_short_read(database):
    database.routes(count=5)
    layer = loaded(database, "routes")
    first, second, *_ = layer.getFeatures()
    far = core.QgsGeometry.fromWkt("LineString (0 0, 9 0)")
    added = core.QgsFeature(layer.fields())
    added.setGeometry(far)
    layer.startEditing()
    assert all([layer.deleteFeature(first.id()), layer.changeGeometry(second.id(), far), layer.addFeature(added)])
    source = whole_layer(layer, TRANSFORMS)
    assert (count(source), count(source, EVERYWHERE)) == (5, 3)


def test_a_read_does_not_wait_for_the_lock_of_the_layers_own_transaction(database, monkeypatch):
    monkeypatch.setenv("PGOPTIONS", "-c lock_timeout=2s")  # which turns an endless wait into an error
    database.routes()
    project, layer = core.QgsProject(), loaded(database, "routes")
    project.setAutoTransaction(True)
    project.addMapLayer(layer)
    layer.startEditing()
    try:
        assert layer.dataProvider().transaction().executeSql(f"LOCK {database.schema}.routes")[0]
        assert count(whole_layer(layer, TRANSFORMS), EVERYWHERE) == 2
    finally:
        layer.rollBack()


def test_a_session_keeps_its_role_from_one_count_to_the_next(database):
    team, member = database.account(), database.account()
    database.sql(f"GRANT {team} TO {member}")
    session = Session(connect, parse(f"PG:{database.connection(user=member)} session_role={team}", ""), "")
    with closing(session):
        session.restart()
        assert session.value("SELECT current_user") == team


def test_a_box_of_geography_is_counted_through_its_index(database):
    database.sql(
        "CREATE TABLE houses AS SELECT n AS id, ST_Point(n / 100.0, 45)::geography AS geom "
        "FROM generate_series(1, 5000) n; CREATE INDEX ON houses USING gist (geom); ANALYZE houses"
    )
    address = parse(database.qgis("houses"), "")
    with closing(Session(connect, address, "")) as session:
        query = f"SELECT count(*) FROM {address.relation} WHERE "
        query += whole_reads._in_box(session, address, (0.995, 44.9, 1.105, 45.1))
        assert (session.value(query), "Index" in str(session.run("EXPLAIN " + query))) == (11, True)


def test_a_read_that_cannot_be_counted_hears_the_signal_of_qgis_4(database, log):
    layer, real = breaking(database), core.QgsApplication.messageLog()
    check = whole_reads.ReadCheck(layer, whole=False, is_file=False)
    sent = getattr(real, "messageReceivedWithFormat", real.messageReceived)

    def relay(text, tag, level, *_):
        log.messageReceivedWithFormat.emit(text, tag, level, "plain text")

    sent.connect(relay)
    try:
        with pytest.raises(InputError, match="could not be read to its end"), check.watching(None) as sizes:
            sizes.append(len(list(layer.getFeatures())))
    finally:
        sent.disconnect(relay)


def tiled(database, *, kind="32BF", no_data="-1", value="1 + i * 3 + j", only="true", more="", column="(rast)"):
    """A raster of 3 by 3 tiles, each of 2 by 2 cells of 1 km. The x axis runs through its middle tiles."""
    empty = f"ST_MakeEmptyRaster(2, 2, {X} + i * 2000, {Y} + 3000 - j * 2000, 1000, -1000, 0, 0, {UTM})"
    database.sql(
        f"CREATE TABLE ng AS SELECT i * 3 + j AS rid, ST_AddBand({empty}, '{kind}'::text, {value}, {no_data}) AS rast, "
        f"make_date(2020 + i, 1, 1) AS year FROM generate_series(0, 2) i, generate_series(0, 2) j WHERE {only};"
        "ALTER TABLE ng ADD PRIMARY KEY (rid);"
        f"SELECT AddRasterConstraints('{database.schema}'::name, 'ng'::name, 'rast'::name)"
    )
    uri = f'{database.connection()} {more} table="{database.schema}"."ng" {column}'
    return core.QgsRasterLayer(uri, "ng", "postgresraster")


def cells(layer, *window):
    """A window's values, with None in its gaps."""
    return QgisRaster(layer, TRANSFORMS).read(1, *window)[0].tolist()


def test_a_server_that_stops_fails_a_raster_and_a_selection(world, database):
    database.routes()
    layer, routes = tiled(database), loaded(database, "routes")
    selection = whole_reads.ReadCheck(routes, whole=False, is_file=False)
    database.server.stop()
    with pytest.raises(InputError, match="cannot be read"), selection.watching(None):
        pass
    with pytest.raises(Refused, match="cannot be read"):
        world.assess([line(100, 5900)], NG_RASTER=layer, NG=0.1)  # the constant would make it pass


def test_a_missing_tile_is_unknown_and_not_free_of_lightning(world, database):
    run = world.assess([line(100, 5900)], NG_RASTER=tiled(database, only="(i, j) <> (1, 1)"))
    assert (set(run.rows.column("Ng")), "pass" in run.routes.column("verdict")) == ({2, None, 8}, False)


@pytest.mark.parametrize("kind", ["8BUI", "16BSI", "16BUI", "32BSI", "32BUI", "32BF", "64BF"])
def test_a_window_across_tiles_has_their_values_and_their_gaps(database, kind):
    layer = tiled(database, kind=kind, no_data="5")
    assert cells(layer, 1, 1, 4, 2) == [[1, 4, 4, 7], [2, None, None, 8]]
    assert cells(layer, 5, 5, 1, 1) == [[9]]
    layer.dataProvider().setUseSourceNoDataValue(1, False)
    assert cells(layer, 2, 2, 1, 1) == [[5]]


def test_zero_is_a_value_in_tiles_without_no_data(database):
    assert cells(tiled(database, kind="8BUI", no_data="NULL", value="i"), 1, 0, 2, 1) == [[0, 1]]


@pytest.mark.parametrize(
    ("options", "row"),
    [
        ({"column": ""}, [1, 1, 4, 4, 7, 7]),
        ({"column": "(rast) sql=rid % 6 <> 3"}, [1, 1, None, None, 7, 7]),
        ({"more": "temporalFieldIndex='1' temporalDefaultTime='2021-01-01T00:00:00'"}, [None, None, 4, 4, None, None]),
    ],
    ids=["unnamed column", "filter", "default time"],
)
def test_the_layers_own_rows_are_read(database, options, row):
    layer = tiled(database, **options)
    assert cells(layer, 0, 0, layer.width(), 1) == [row]
