"""A study in one GeoPackage."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from pytest import approx

from keraunic.engine.interface.algorithms import ALGORITHMS
from keraunic.engine.interface.specs import Gives
from keraunic.tests.support.world import Refused, line, point, read

OUTPUTS = [each.name for each in ALGORITHMS["study"].outputs if each.gives is Gives.LAYER]
TABLES = {
    "sections": "OUTPUT",
    "routes": "OUTPUT_ROUTES",
    "lines": "OUTPUT_LINES",
    "points": "OUTPUT_POINTS",
    "structures": "OUTPUT_STRUCTURES",
    "findings": "OUTPUT_FINDINGS",
    "soundings": "OUTPUT_SOUNDINGS",
    "plan": "OUTPUT_PLAN",
    "devices": "OUTPUT_DEVICES",
    "bill": "OUTPUT_BILL",
    "works": "OUTPUT_WORKS",
    "jobs": "OUTPUT_JOBS",
}
FORK = [line(0, 1500), line(1500, 3000), line((1500, 0), (1500, 900)), line(3010, 3300)]


def study(world, **parameters):
    """A fork with a mast at one end, and a span that misses it."""
    return world.study(FORK, STRUCTURES=world.layer([point(1500, 900)]), **parameters)


def packaged(world, **parameters):
    path = world.file(".gpkg")
    return study(world, **{**dict.fromkeys(OUTPUTS), "OUTPUT_PACKAGE": path, **parameters}), path


def query(path, sql):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(sql).fetchall()


def test_the_package_holds_what_the_separate_outputs_do(world):
    run, path = packaged(world, **{name: world.file(".gpkg") for name in OUTPUTS})
    listed = {name for (name,) in query(path, "SELECT table_name FROM gpkg_contents")}
    assert listed == {*TABLES, "ways", "settings", "layer_styles"}
    for table, output in TABLES.items():
        inside, apart = (
            [{**row, "enters_in": None} for row in read(each)]
            for each in (f"{path}|layername={table}", run.paths[output])
        )
        assert inside == apart != [], table
    styled = query(path, "SELECT f_table_name FROM layer_styles WHERE useAsDefault")
    assert sorted(name for (name,) in styled) == sorted([*TABLES, "ways", "settings"])
    (address,) = set(run.rows.column("enters_in")) - {None}
    assert address.endswith(run.paths["OUTPUT_STRUCTURES"])


def test_each_table_has_its_own_extent_and_count(world):
    _, path = packaged(world)
    widths = dict(query(path, "SELECT table_name, max_x - min_x FROM gpkg_contents"))
    assert (widths["sections"], widths["structures"]) == approx((3300, 0), abs=0.01)
    counts = dict(query(path, "SELECT table_name, feature_count FROM gpkg_ogr_contents"))
    assert (counts["routes"], counts["lines"], counts["structures"]) == (4, 3, 1)


def test_the_settings_say_what_was_set_and_by_whom(world):
    _, path = packaged(world, TITLE="=1+1'; --", JOIN_DISTANCE=2.5)
    settings = {row["name"]: (row["value"], row["set_by"]) for row in read(f"{path}|layername=settings")}
    assert settings["algorithm"] == ("study", "run")
    assert (settings["TITLE"], settings["JOIN_DISTANCE"]) == (("=1+1'; --", "user"), ("2.5", "user"))
    assert (settings["INDUCED"], "DEM" in settings) == (("yes", "default"), False)


@pytest.mark.parametrize("algorithm", ["calculate", "trace", "protect"])
@pytest.mark.parametrize("table", ["sections", "plan"])
def test_a_moved_and_renamed_package_still_has_its_structures(world, algorithm, table):
    _, path = packaged(world)
    moved = world.folder / "elsewhere" / "renamed.gpkg"
    moved.parent.mkdir()
    shutil.move(path, moved)
    found = world.run(algorithm, INPUT=f"{moved}|layername={table}")
    given = world.run(algorithm, INPUT=f"{moved}|layername={table}", STRUCTURE_RISKS=f"{moved}|layername=structures")
    assert f"The structures are those of '{moved}|layername=structures'" in found.log
    rows, expected = (run.lines if algorithm == "trace" else run.rows for run in (found, given))
    assert rows.column("verdict") == expected.column("verdict")
    assert found.warnings == given.warnings


def test_a_moved_packages_plan_and_devices_give_the_loads_that_it_states(world):
    _, path = packaged(world)
    moved = shutil.move(path, world.file(".gpkg"))
    given = {"INPUT": f"{moved}|layername=plan", "SPDS": f"{moved}|layername=devices"}
    traced = world.run("trace", EXCHANGES=world.layer([point(0)]), **given)
    stated = read(f"{moved}|layername=lines")
    assert sorted(traced.lines.column("load")) == approx(sorted(stated.column("load_plan")))
    assert max(stated.column("load_plan")) < 1 < max(stated.column("load"))


def test_a_plan_written_alone_has_its_structures_beside_it(world):
    plan = world.file(".gpkg")
    study(world, **{**dict.fromkeys(OUTPUTS), "OUTPUT_PLAN": plan})
    assert plan.replace(".gpkg", ".structures.gpkg") in world.run("calculate", INPUT=plan).log


def test_a_copy_of_a_package_uses_its_own_structures(world):
    _, path = packaged(world)
    copy = shutil.copy(path, world.file(".gpkg"))
    assert f"those of '{copy}|layername=structures'" in world.run("calculate", INPUT=f"{copy}|layername=sections").log


def test_a_network_with_nothing_to_report_has_the_same_tables(world):
    path = world.file(".gpkg")
    world.study([line(0, 100)], CABLE="dielectric", PLAN=False, OUTPUT_PACKAGE=path)
    filled = {table for table in TABLES if read(f"{path}|layername={table}")}
    assert filled == {"sections", "routes", "lines"}


def test_a_run_that_is_cancelled_at_any_moment_leaves_the_earlier_package(world):
    _, path = packaged(world)
    before, cancelled = Path(path).read_bytes(), 0
    given = {**dict.fromkeys(OUTPUTS), "INPUT": world.layer([line(0, 900)]), "NG": 4, "RHO": 400}
    for looks in range(0, 10_000, 7):
        try:
            world.run("study", cancel_after=looks, OUTPUT_PACKAGE=path, **given)
            break
        except Refused:
            cancelled += 1
            assert (Path(path).read_bytes() == before, list(world.folder.glob(".keraunic*"))) == (True, [])
    assert (cancelled > 3, len(read(f"{path}|layername=routes"))) == (True, 1)


def test_a_package_must_be_a_geopackage_of_its_own(world):
    routes = world.layer([line(0, 900)])
    with pytest.raises(Refused, match=r"OUTPUT_PACKAGE: .* ends in \.gpkg"):
        world.study(routes, OUTPUT_PACKAGE=world.file(".shp"))
    with pytest.raises(Refused, match=r"OUTPUT_PACKAGE: .* is also INPUT"):
        world.study(routes, OUTPUT_PACKAGE=routes)
