"""The keys of a PostGIS address, its hosts, its role and its search path, on a real server."""

import importlib
import socket
from urllib.parse import quote

import pytest

from keraunic.engine.jobs import split as split_job
from keraunic.engine.messages import InputError
from keraunic.tests.support.postgis import DATABASE, PASSWORD, SECRET_WORDS, USER
from keraunic.tests.support.world import IN_QGIS, UTM, Refused, point


def has_require_auth():
    """The key came with libpq 16."""
    driver = importlib.import_module("psycopg2" if IN_QGIS else "psycopg")
    return (driver.extensions.libpq_version() if IN_QGIS else driver.pq.version()) >= 160_000


def parsed(text):
    """The address as this adapter's libpq reads it."""
    adapter = importlib.import_module(f"keraunic.{'processing_algorithms.qgis_io' if IN_QGIS else 'headless'}.database")
    return adapter.parse(text, "INPUT", adapter.libpq)


def split(world, source, output, **more):
    """Run the quickest algorithm that reads routes and writes a table."""
    return world.run("split", INPUT=source, OUTPUT=output, NG=4, RHO=400, **more)


def with_keys(database, form, table, keys, **connection):
    if form == "url":
        return database.url(table, **connection).replace("|", f"?{keys}|")
    return getattr(database, form)(table, more=keys, **connection)


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("postgresql://me:a@b/c d%e@127.0.0.1/net", {"user": "me", "password": "a@b/c d%e", "dbname": "net"}),
        ("postgresql://me:a%40b@127.0.0.1/x?options=-cx=a@b", {"password": "a@b", "options": "-cx=a@b"}),
        ("postgres://127.0.0.1:1,[::1]:2?ssl=true", {"host": "127.0.0.1,::1", "port": "1,2", "sslmode": "require"}),
        ("PG:postgresql://%2Frun%2Fdb/net?active_schema=s", {"host": "/run/db", "dbname": "net"}),
        (r"PG:DBNAME='a b+é' Keepalives = 0 user=it\'s", {"dbname": "a b+é", "keepalives": "0", "user": "it's"}),
        ("postgres://username=me password='a:b' sql=n LIKE '%@x'", {"user": "me", "password": "a:b"}),
    ],
)
def test_libpq_gets_the_settings_as_they_were_meant(database, text, settings):
    assert settings.items() <= parsed(text).connection.items()


def test_the_keys_of_gdal_and_qgis_do_not_go_to_libpq(database):
    of_qgis = "key='id' estimatedmetadata=true srid=1 type=Point selectatid=false checkPrimaryKeyUnicity='0'"
    of_rasters = "enableTime='1' temporalFieldIndex='2' temporalDefaultTime='x' mode=2 where='a=1'"
    address = parsed(f'postgres://dbname=net authcfg=abc1234 {of_qgis} {of_rasters} table="s"."t" (g) sql=a = 1')
    assert address.connection == {"dbname": "net", "authcfg": "abc1234"}
    assert (address.relation, address.geometry, address.key, address.where) == ('"s"."t"', "g", "id", "a = 1")
    for keys in ("active_schema=s tables=t", "schemas=s tables=t", "schema=s table=t column=g"):
        assert parsed(f"PG:dbname=net {keys}").relation == '"s"."t"'


@pytest.mark.parametrize(
    "text", ["PG:password=Zebra Walrus=1", "postgresql:///net?password=Zebra&Walrus", "postgresql://me:Zebra%00@/net"]
)
def test_a_piece_of_a_password_is_not_named_as_a_key(database, text):
    with pytest.raises(InputError, match="cannot be understood"):
        parsed(text)


@pytest.mark.parametrize("form", ["gdal", "url", "qgis"])
@pytest.mark.parametrize("parameter", ["INPUT", "OUTPUT"])
@pytest.mark.parametrize("keys", ["sslmod=require", "pasword=Zebra", "require_auth=scram-sha-256"])
def test_no_key_is_dropped_and_the_server_gets_no_password(world, database, form, parameter, keys):
    """The server asks for passwords in clear. It logs each wrong one that it is sent, and this one is wrong."""
    database.routes()
    tables = {"INPUT": database.gdal("routes"), "OUTPUT": database.gdal("sections")}
    tables[parameter] = with_keys(database, form, "routes", keys, password="Walrus")
    log = database.server.folder / "log"
    sent = log.read_bytes().count(b"password authentication failed")
    key = keys.partition("=")[0]
    of_guard = "authentication method requirement" if has_require_auth() else "require_auth needs libpq 16"
    with pytest.raises(Refused, match=f"{parameter}.*" + (of_guard if key == "require_auth" else key)) as refusal:
        split(world, *tables.values())
    assert not any(word.lower() in str(refusal.value).lower() for word in SECRET_WORDS)
    assert log.read_bytes().count(b"password authentication failed") == sent


def test_a_url_with_two_hosts_uses_the_one_that_answers_and_spares_the_input(world, database):
    database.routes()
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))  # it does not listen, so it refuses each connection
        hosts = f"127.0.0.1:{silent.getsockname()[1]},127.0.0.1:{database.server.port}"
        url = f"postgresql://{USER}:{quote(PASSWORD)}@{hosts}/{DATABASE}|layername={database.schema}."
        split(world, url + "routes", url + "sections")
        for source, output in [(url + "routes", database.gdal("routes")), (database.gdal("routes"), url + "routes")]:
            with pytest.raises(Refused, match="also INPUT"):
                split(world, source, output)
    assert database.sql("SELECT DISTINCT src_fid FROM sections ORDER BY 1") == [(1003,), (1004,)]


def test_an_input_is_spared_though_only_one_user_may_ask_which_server_it_is(world, database):
    database.routes()
    reader = database.account("SELECT ON routes")
    database.sql("REVOKE EXECUTE ON FUNCTION pg_control_system FROM PUBLIC")
    try:
        with pytest.raises(Refused, match="also INPUT"):
            split(world, database.gdal("routes", user=reader), database.gdal("routes"))
    finally:
        database.sql("GRANT EXECUTE ON FUNCTION pg_control_system TO PUBLIC")


def test_an_output_is_written_only_to_the_database_that_was_checked(world, database, monkeypatch):
    def lead_elsewhere(*arguments, run=split_job.run):
        monkeypatch.setenv("PGDATABASE", "postgres")
        return run(*arguments)

    database.routes()
    monkeypatch.setenv("PGDATABASE", DATABASE)
    monkeypatch.setattr(split_job, "run", lead_elsewhere)
    with pytest.raises(Refused, match="leads to another server"):
        split(world, database.gdal("routes"), database.gdal("sections").replace(f"dbname='{DATABASE}'", ""))


@pytest.mark.parametrize("form", ["gdal", "qgis"])
def test_the_session_role_reads_and_owns_what_is_written(world, database, form):
    database.routes()
    team = database.account("SELECT ON routes", f"CREATE ON SCHEMA {database.schema}")
    member = database.account(team)
    database.sql(f"ALTER ROLE {member} NOINHERIT")  # so that logging in gives none of the team's rights
    routes, sections = (
        with_keys(database, form, table, f"session_role={team}", user=member) for table in ("routes", "sections")
    )
    split(world, routes, sections)
    assert database.sql("SELECT relowner::regrole::text FROM pg_class WHERE oid = 'sections'::regclass") == [(team,)]
    with pytest.raises(Refused, match=f'set role "{USER}"'):
        split(world, routes, with_keys(database, form, "other", f"session_role={USER}", user=member))


@pytest.mark.parametrize("styles", ["none", "in public", "on the path"])
def test_a_search_path_needs_neither_public_nor_postgis(world, database, styles):
    """PostGIS is in `public`. A table there of the output's name is not on the path, and must be left alone."""
    database.routes()
    name, masts = f"{database.schema}_out", world.layer([(point(1000), {"height": 40.0})])
    database.sql(f"DROP TABLE IF EXISTS public.layer_styles; CREATE TABLE public.{name} AS SELECT 1 AS mine")
    if styles != "none":
        split(world, database.gdal("routes"), database.gdal("earlier"))
    if styles == "on the path":
        database.sql(f"ALTER TABLE public.layer_styles SET SCHEMA {database.schema}")
    server = f"PG:{database.connection(more=f'options=-csearch_path={database.schema}')}|layername="
    if styles == "none":
        with pytest.raises(Refused, match="names no table"):
            split(world, server + name, world.file(".gpkg"))
    world.assess(server + "routes", STRUCTURES=masts, OUTPUT=server + name, OUTPUT_ROUTES=None, OUTPUT_STRUCTURES=None)
    assert database.sql(f"SELECT DISTINCT ST_SRID(geom) FROM {database.schema}.{name}") == [(UTM,)]
    assert database.sql(f"SELECT * FROM public.{name}") == [(1,)]
    home = database.schema if styles == "on the path" else "public"
    assert database.sql(f"SELECT count(*) FROM {home}.layer_styles WHERE f_table_name = '{name}'") == [(1,)]


def test_an_empty_search_path_serves_for_tables_with_a_schema(world, database):
    database.routes()
    more = "options=-csearch_path="
    split(world, database.gdal("routes", more=more), database.gdal("sections", more=more))
    with pytest.raises(Refused, match="search path has none"):
        split(world, database.gdal("routes"), f"PG:{database.connection(more=more)}|layername=sections")
