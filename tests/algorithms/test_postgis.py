"""Routes, map data and results in PostGIS, on a real server."""

import sys
from pathlib import Path

import pytest
from pytest import approx

from keraunic.engine.io.postgis import writing
from keraunic.engine.spatial.sources import Features
from keraunic.tests.support.postgis import PASSWORD, SECRET_WORDS, USER
from keraunic.tests.support.world import IN_QGIS, ORIGIN, UTM, Refused, line, point, read

FORMS = ("gdal", "url", "qgis")
X, Y = ORIGIN


def assert_no_secret(*texts):
    assert not [text for text in map(str, texts) if any(word in text for word in SECRET_WORDS)]


@pytest.mark.parametrize("form", FORMS)
def test_a_table_gives_what_a_file_gives_under_its_own_keys_and_shows_no_password(world, database, form):
    database.routes()
    report, package = world.file(".html"), world.file(".gpkg")
    run = world.study(getattr(database, form)("routes"), OUTPUT_REPORT=report, OUTPUT_PACKAGE=package)
    assert run["TOTAL_FP"] == approx(world.study([line(0, 1000), line((0, 500), (1000, 500))])["TOTAL_FP"])
    assert run.routes.column("src_fid") == [1003, 1004]
    assert f"{database.schema}.routes" in Path(report).read_text()
    assert_no_secret(run.log, run.numbers, Path(report).read_text(), Path(package).read_bytes())


@pytest.mark.parametrize("form", FORMS)
def test_every_section_is_stored_with_its_style_though_the_routes_key_repeats(world, database, form):
    database.routes()
    database.sql("UPDATE routes SET notes = E'a\\tb\\\\N\\n%s Ω'")
    options = {"MAX_LENGTH": 100, "OUTPUT_ROUTES": database.gdal("Totals")}
    run = world.assess(database.qgis("routes"), OUTPUT=getattr(database, form)("sections"), **options)
    stored = database.sql(
        "SELECT id, count(*), sum(ST_Length(geom)), min(notes_in) FROM sections GROUP BY 1 ORDER BY 1"
    )
    assert stored == [(key, approx(10, abs=1), approx(1000), "a\tb\\N\n%s Ω") for key in (1003, 1004)]
    assert database.sql('SELECT count(*), min(ST_SRID(geom)) FROM "Totals"') == [(2, UTM)]
    styled = database.sql(f"SELECT f_table_name FROM layer_styles WHERE f_table_schema = '{database.schema}'")
    assert sorted(styled) == [("Totals",), ("sections",)]
    assert database.tables() == {"routes", "sections", "Totals"}
    assert_no_secret(run.log, run.numbers)


def test_a_rerun_keeps_the_views_on_a_result(world, database):
    for ng in (4, 8):
        world.assess([line(0, 1000)], NG=ng, OUTPUT=database.gdal("sections"))
        database.sql('CREATE OR REPLACE VIEW densities AS SELECT DISTINCT "Ng" FROM sections')
        assert database.sql("SELECT * FROM densities") == [(ng,)]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("source", ["routes", "view_of_view"])
def test_an_output_is_never_an_input_nor_a_table_behind_one(world, database, form, source):
    database.routes()
    database.sql("CREATE VIEW plain AS SELECT * FROM routes; CREATE VIEW view_of_view AS SELECT * FROM plain")
    with pytest.raises(Refused, match="also INPUT") as refusal:
        world.assess(getattr(database, form)(source), OUTPUT=database.url("routes", host="localhost"))
    assert database.sql("SELECT id FROM routes ORDER BY 1") == [(1003,), (1004,)]
    assert_no_secret(refusal.value)


def test_two_outputs_to_one_table_are_refused_through_a_service_and_a_search_path(world, database, monkeypatch):
    services = world.folder / "services"
    services.write_text(
        f"[ours]\nhost=127.0.0.1\nport={database.server.port}\ndbname=net\nuser={USER}\npassword={PASSWORD}\n"
        f"options=-csearch_path={database.schema},public\n"
    )
    monkeypatch.setenv("PGSERVICEFILE", str(services))
    with pytest.raises(Refused, match="also OUTPUT"):
        world.assess([line(0, 1000)], OUTPUT=database.gdal("out"), OUTPUT_ROUTES="PG:service=ours|layername=out")
    assert not database.tables()


def test_if_one_table_cannot_be_replaced_no_table_or_file_is(world, database):
    world.assess([line(0, 1000)], OUTPUT=database.gdal("sections"))
    database.sql("CREATE TABLE totals (mine int); CREATE VIEW needs_it AS SELECT * FROM totals")
    outputs = {"OUTPUT": database.gdal("sections"), "OUTPUT_ROUTES": database.gdal("totals")}
    with pytest.raises(Refused, match="needs_it"):
        world.assess([line(0, 1000)], NG=9, OUTPUT_REPORT=(report := world.file(".html")), **outputs)
    assert database.sql('SELECT DISTINCT "Ng" FROM sections') == [(4,)]
    assert database.tables() == {"sections", "totals"}
    assert not Path(report).exists()


def test_rows_that_a_trigger_drops_fail_the_run(world, database):
    world.assess([line(0, 1000)], OUTPUT=database.gdal("sections"))
    database.sql(
        "CREATE FUNCTION drop_it() RETURNS trigger AS 'BEGIN RETURN NULL; END' LANGUAGE plpgsql;"
        "CREATE TRIGGER t BEFORE INSERT ON sections FOR EACH ROW EXECUTE FUNCTION drop_it()"
    )
    with pytest.raises(Refused, match="it took 0 of"):
        world.assess([line(0, 1000)], NG=9, OUTPUT=database.gdal("sections"))
    assert database.sql('SELECT DISTINCT "Ng" FROM sections') == [(4,)]


def after_first_call(monkeypatch, owner, name, event):
    """Let something happen to the server at a known point of a run. The run's own code is unchanged."""
    original, pending = getattr(owner, name), [event]

    def followed(*arguments, **options):
        result = original(*arguments, **options)
        while pending:
            pending.pop()()
        return result

    monkeypatch.setattr(owner, name, followed)


def test_a_server_that_stops_during_a_write_leaves_earlier_tables_whole(world, database, monkeypatch):
    outputs = {"OUTPUT": database.gdal("sections"), "OUTPUT_ROUTES": database.gdal("totals")}
    world.assess([line(0, 1000)], **outputs)
    before = database.sql("SELECT * FROM sections, totals")
    after_first_call(monkeypatch, writing.StagedTable, "swap", database.server.stop)
    with pytest.raises(Refused, match="could not be written"):
        world.assess([line(0, 2000)], **outputs)
    database.server.start()
    assert database.sql("SELECT * FROM sections, totals") == before
    assert database.tables() == {"sections", "totals"}


@pytest.mark.parametrize("form", ["gdal", "qgis"])
@pytest.mark.parametrize("event", ["terminated", "stopped"])
def test_a_read_that_is_cut_short_fails(world, database, monkeypatch, form, event):
    database.routes(count=30_000, length=10)
    others = "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE pid <> pg_backend_pid() AND datname = 'net'"
    cut = database.server.stop if event == "stopped" else lambda: database.sql(others)
    after_first_call(monkeypatch, Features, "__len__", cut)  # once a batch has arrived
    with pytest.raises(Refused, match=r"cannot be read|could not be read") as refusal:
        world.assess(getattr(database, form)("routes"), OUTPUT=(output := world.file(".gpkg")))
    assert not Path(output).exists()
    assert_no_secret(refusal.value)


@pytest.mark.parametrize("form", ["gdal", "qgis"])
@pytest.mark.parametrize("parameter", ["INPUT", "BUILDINGS"])
def test_a_view_that_fails_part_way_fails_the_run(world, database, form, parameter):
    shape = "geom" if parameter == "INPUT" else f"ST_StartPoint(geom)::geometry(Point, {UTM}) AS geom"
    database.routes(count=30_000, length=10)
    database.sql(f"CREATE VIEW broken AS SELECT id, 1 / (id - 25000) AS floors, {shape} FROM routes")
    source = getattr(database, form)("broken")
    with pytest.raises(Refused, match=r"cannot be read|could not be read"):
        world.assess(source) if parameter == "INPUT" else world.assess(
            [line((0, 0), (0, 2000))], BUILDINGS=source, FLOORS_FIELD="floors"
        )


@pytest.mark.parametrize("form", ["gdal", "qgis"])
def test_only_the_buildings_near_a_long_diagonal_route_are_fetched(world, database, form):
    """Reading a building more than 4 km from the route divides by zero. They stand every 400 m over 60 by 60 km."""
    database.sql(
        f"CREATE TABLE plots AS SELECT i * 1000 + j AS id, abs(i - j) * 400 / sqrt(2) AS away, "
        f"ST_Expand(ST_SetSRID(ST_Point({X} + i * 400, {Y} + j * 400), {UTM}), 60)::geometry(Polygon, {UTM}) AS geom "
        "FROM generate_series(0, 150) i, generate_series(0, 150) j; CREATE INDEX ON plots USING gist (geom);"
        "CREATE VIEW guarded AS SELECT id, 2 / (away < 4000)::int AS floors, geom FROM plots"
    )
    near = [
        (bytes(blob), {"floors": 2})
        for (blob,) in database.sql("SELECT ST_AsBinary(geom) FROM plots WHERE away < 1500")
    ]
    route, options = [line((0, 0), (60_000, 60_000))], {"FLOORS_FIELD": "floors"}
    run = world.assess(route, BUILDINGS=getattr(database, form)("guarded"), **options)
    assert run["TOTAL_FP"] == approx(world.assess(route, BUILDINGS=world.layer(near), **options)["TOTAL_FP"])
    assert run["TOTAL_FP"] < world.assess(route)["TOTAL_FP"]


@pytest.mark.parametrize("form", FORMS)
def test_writeback_fills_typed_columns_and_can_be_repeated(world, database, form):
    database.routes()
    database.sql("UPDATE routes SET geom = ST_LineSubstring(geom, 0, 0.5) WHERE id = 1003")
    for _ in range(2):
        world.run("writeback", INPUT=getattr(database, form)("routes"), NG=4, RHO=400)
    stored = database.sql("SELECT id, notes_in, length_m FROM routes ORDER BY 1")
    assert stored == [(1003, "mine", approx(500, rel=1e-3)), (1004, "mine", approx(1000, rel=1e-3))]


@pytest.mark.parametrize("form", ["gdal", "qgis"])
def test_a_writeback_that_fails_changes_nothing(world, database, form):
    database.routes()
    database.sql("ALTER TABLE routes ADD CONSTRAINT frozen CHECK (id < 1004) NOT VALID")
    before = database.sql("SELECT to_json(routes)::text FROM routes")
    with pytest.raises(Refused, match="frozen"):
        world.run("writeback", INPUT=getattr(database, form)("routes"), NG=4, RHO=400)
    assert database.sql("SELECT to_json(routes)::text FROM routes") == before


@pytest.mark.parametrize("form", ["gdal", "qgis"])
def test_structures_are_found_again_by_the_sections_own_connection(world, database, form):
    masts = world.layer([(point(1000), {"height": 40.0})])
    first = world.assess([line(0, 1000)], STRUCTURES=masts, OUTPUT=database.gdal("sections"), OUTPUT_STRUCTURES=None)
    ((address,),) = database.sql("SELECT enters_in FROM sections WHERE enters_in <> ''")
    assert address.split(" ", 1)[1] == f'postgis:table="{database.schema}"."sections_structures"'
    # A connection in the stored text is not used: this one names a database that the server lacks.
    database.sql("UPDATE sections SET enters_in = enters_in || ' dbname=other' WHERE enters_in <> ''")
    source = database.qgis("sections", key="fid") if form == "qgis" else database.gdal("sections")
    again = world.run("calculate", INPUT=source)
    assert len(read(again.paths["OUTPUT_STRUCTURES"])) == 1
    assert again["TOTAL_FP"] == approx(first["TOTAL_FP"])


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("parameter", ["INPUT", "OUTPUT", "NG_RASTER", "CATALOGUE"])
def test_an_address_that_cannot_be_opened_shows_no_password(world, database, form, parameter):
    options = {parameter: getattr(database, form)("absent", password="Walrus and 'Zebra'")}
    with pytest.raises(Refused, match=parameter) as refusal:
        world.assess(options.pop("INPUT", [line(0, 1000)]), **options)
    assert_no_secret(refusal.value)


@pytest.mark.skipif(IN_QGIS, reason="QGIS ships its driver")
def test_without_the_driver_the_error_says_what_to_install(world, database, monkeypatch):
    monkeypatch.setitem(sys.modules, "psycopg", None)
    with pytest.raises(Refused, match="pip install"):
        world.assess(database.gdal("routes"))
