"""Writing to a colleague's PostGIS table either works, or is refused before the work with the missing right named."""

import pytest

from keraunic.engine.jobs import assess, split, writeback
from keraunic.tests.support.postgis import DATABASE
from keraunic.tests.support.world import Refused, line, point

AUDIT = (
    "CREATE TABLE audit (at timestamp); CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql "
    "SET search_path FROM CURRENT AS 'BEGIN INSERT INTO audit VALUES (now()); RETURN NULL; END';"
    "CREATE TRIGGER noted AFTER {} FOR EACH ROW EXECUTE FUNCTION note()"
)
GUARDED = "ALTER TABLE {0} ENABLE ROW LEVEL SECURITY; CREATE POLICY some_rows ON {0} "


def write_sections(world, database, ng=4, source=None, **connection):
    output = database.gdal("sections", **connection)
    return world.run("split", INPUT=source or database.gdal("routes"), NG=ng, RHO=400, OUTPUT=output)


@pytest.fixture
def theirs(world, database):
    """A schema in which a colleague has routes, and their sections with an Ng of 4."""
    database.routes()
    write_sections(world, database)
    return database


@pytest.fixture
def forbid_work(monkeypatch):
    """The function after which a run fails the test if its job starts."""

    def started(*_, **__):
        pytest.fail("The work began before the refusal.")

    def forbid():
        for job in (assess, split, writeback):
            monkeypatch.setattr(job, "run", started)

    return forbid


@pytest.mark.parametrize(
    ("change", "rights"),
    [
        ("", "DELETE, INSERT"),
        ("ALTER TABLE sections ADD remark text, ADD n int GENERATED ALWAYS AS IDENTITY", "TRUNCATE, INSERT, SELECT"),
        ("ALTER TABLE sections RENAME fid TO own_key", "DELETE, INSERT, SELECT"),
        (GUARDED.format("sections") + "USING (true)", "DELETE, INSERT, SELECT"),
    ],
)
def test_a_colleagues_table_is_refilled_with_the_rights_to_delete_and_insert(world, theirs, change, rights):
    theirs.sql(f'{change}; CREATE VIEW densities AS SELECT "Ng", count(*) FROM sections GROUP BY 1')
    ((_, count),) = theirs.sql("SELECT * FROM densities")
    run = write_sections(world, theirs, ng=9, user=theirs.account(f"{rights} ON sections"))
    assert theirs.sql("SELECT * FROM densities") == [(9, count)]
    assert theirs.tables() == {"routes", "sections"}
    assert "Styles were not stored" in run.warnings


def test_a_copied_field_that_the_table_lacks_is_left_out_with_a_warning(world, theirs):
    theirs.sql("ALTER TABLE routes ADD district text")
    run = write_sections(world, theirs, ng=9, user=theirs.account("DELETE, INSERT ON sections"))
    assert "left out: district" in run.warnings
    assert theirs.sql('SELECT DISTINCT "Ng", notes_in FROM sections') == [(9, "mine")]


@pytest.mark.parametrize(
    ("change", "rights", "named"),
    [
        ("", "INSERT", "right DELETE on sections"),
        ("", "DELETE, UPDATE", "right INSERT on sections"),
        ("DROP TABLE sections; CREATE TABLE sections (mine int)", "ALL", "only its owner .*line, src_fid"),
        ("ALTER TABLE sections ALTER rho TYPE int", "ALL", "only its owner .*: rho"),
        ("ALTER TABLE sections ALTER geom TYPE geometry(LineString, 4326) USING NULL", "ALL", "its owner .*: geom"),
        ("ALTER TABLE sections ADD n serial", "ALL", "permission denied for sequence sections_n_seq"),
        ("ALTER TABLE sections ADD n int NOT NULL DEFAULT 0; ALTER TABLE sections ALTER n DROP DEFAULT", "ALL", ": n"),
        (AUDIT.format("INSERT ON sections"), "ALL", "permission denied for table audit"),
        (AUDIT.format("DELETE ON sections"), "SELECT, DELETE, INSERT", "permission denied for table audit"),
        (GUARDED.format("sections") + "USING (fid = 1)", "SELECT, DELETE, INSERT", "security .* DELETE on every row"),
        (GUARDED.format("sections") + "USING (true) WITH CHECK (rho < 1)", "ALL", "security .* INSERT on every row"),
        ("CREATE TABLE visits (fid int REFERENCES sections ON DELETE CASCADE)", "ALL", "refer to its rows: .*visits"),
    ],
)
def test_what_would_fail_at_the_end_is_refused_before_the_work(world, theirs, forbid_work, change, rights, named):
    theirs.sql(f"{change}; SELECT 1")
    before = theirs.sql("SELECT sections::text FROM sections")
    forbid_work()
    with pytest.raises(Refused, match=named):
        write_sections(world, theirs, user=theirs.account(f"{rights} ON sections"))
    assert theirs.sql("SELECT sections::text FROM sections") == before


def test_the_rights_to_stage_a_table_are_checked_before_the_work(world, database, forbid_work):
    database.routes()
    forbid_work()
    with pytest.raises(Refused, match=f"right CREATE on {database.schema}"):
        write_sections(world, database, user=database.account())
    with pytest.raises(Refused, match="read-only"):
        write_sections(world, database, more="options=-cdefault_transaction_read_only=on")
    database.sql(f"CREATE TABLE sections (); REVOKE TEMPORARY ON DATABASE {DATABASE} FROM PUBLIC")
    try:
        with pytest.raises(Refused, match=f"right TEMPORARY on {DATABASE}"):
            write_sections(world, database, user=database.account("ALL ON sections"))
    finally:
        database.sql(f"GRANT TEMPORARY ON DATABASE {DATABASE} TO PUBLIC")


def test_the_table_of_structures_beside_the_sections_is_checked_too(world, database, forbid_work):
    routes, masts = world.layer([line(0, 1000)]), world.layer([(point(1000), {"height": 40.0})])
    options = {"STRUCTURES": masts, "OUTPUT_ROUTES": None, "OUTPUT_STRUCTURES": None}
    world.assess(routes, OUTPUT=database.gdal("sections"), **options)
    both = database.account("DELETE, INSERT ON sections, sections_structures")
    world.assess(routes, NG=9, OUTPUT=database.gdal("sections", user=both), **options)
    assert database.sql('SELECT "Ng" FROM sections_structures') == [(9,)]
    forbid_work()
    with pytest.raises(Refused, match="right DELETE, INSERT on sections_structures"):
        world.assess(routes, OUTPUT=database.gdal("sections", user=database.account("ALL ON sections")), **options)


def test_structures_that_no_route_enters_need_no_further_field(world, database):
    routes, masts = world.layer([line(0, 1000)]), world.layer([point(5000)])
    options = {"STRUCTURES": masts, "OUTPUT_ROUTES": None, "OUTPUT_STRUCTURES": None}
    world.assess(routes, OUTPUT=database.gdal("sections"), **options)
    colleague = database.account("ALL ON sections", f"CREATE ON SCHEMA {database.schema}")
    world.assess(routes, NG=9, OUTPUT=database.gdal("sections", user=colleague), **options)
    assert database.sql('SELECT DISTINCT "Ng" FROM sections') == [(9,)]


def test_a_field_that_only_the_data_call_for_is_never_left_out(world, theirs):
    """Sections with a cable of the user's own need its values in `cable_spec` to be read back."""
    catalogue = world.table("name,medium,type,R_ohm_km\nours,metallic,shielded,2\n")
    output = theirs.gdal("sections", user=theirs.account("ALL ON sections"))
    with pytest.raises(Refused, match=r"only its owner .*: cable_spec"):
        world.run("split", INPUT=theirs.gdal("routes"), NG=9, RHO=400, CATALOGUE=catalogue, CABLE="ours", OUTPUT=output)
    assert theirs.sql('SELECT DISTINCT "Ng" FROM sections') == [(4,)]


def test_a_writeback_is_checked_before_the_work(world, database, forbid_work):
    def write_back(rights):
        world.run("writeback", INPUT=database.gdal("routes", user=database.account(rights)), NG=4, RHO=400)

    database.routes()
    with pytest.raises(Refused, match=r"only its owner .*: line, length_m"):
        write_back("ALL ON routes")
    world.run("writeback", INPUT=database.gdal("routes"), NG=4, RHO=400)
    write_back("SELECT, UPDATE ON routes")
    forbid_work()
    with pytest.raises(Refused, match="right UPDATE on routes"):
        write_back("SELECT ON routes")
    database.sql(AUDIT.format("UPDATE ON routes"))
    with pytest.raises(Refused, match="permission denied for table audit"):
        write_back("ALL ON routes")
    database.sql(GUARDED.format("routes") + "USING (id = 1003); CREATE POLICY seen ON routes FOR SELECT USING (true)")
    with pytest.raises(Refused, match=r"security .* UPDATE on every row"):
        write_back("ALL ON routes")
