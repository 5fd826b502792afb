"""`writeback` and `assess` on a line that is drawn as many spans. The loads are worked out by hand, from K.25."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from pytest import approx

from keraunic.tests.support.world import ORIGIN, line, point, read

FIBRE = {"CABLE": "fibre-armoured", "NG": 4, "RHO": 400}
# K.25 to: D = 6.73 m, Kd = 2.5, Ia = 80 kA and p = 0.0992. The load is ten times Fp.
LOAD_PER_KM = 2 * 6.73 * 4 * 2.5e-3 * 0.0992 * 10


def spans(world, *more):
    """Return a layer with 10 km of line in 20 spans, each with a name of its own."""
    return world.layer([*((line(500 * at, 500 * at + 500), {"span": f"K{at}", "all": "A"}) for at in range(20)), *more])


@pytest.mark.parametrize("algorithm", ["assess", "writeback"])
def test_spans_named_one_by_one(world, algorithm):
    for field, is_warned in (("span", True), (None, True), ("all", False)):
        run = world.run(algorithm, INPUT=spans(world), LINE_FIELD=field, **FIBRE)
        assert ("20 lines meet others end to end" in run.warnings) == is_warned
        assert run["LINES_OVER_LIMIT"] == (not is_warned)


def test_writeback_judges_whole_lines(world):
    spur, adrift = line(1000, (1000, 500)), line((0, 900), (100, 900))
    routes = spans(world, spur, adrift)
    run = world.run("writeback", INPUT=routes, EXCHANGES=world.layer([point(0)]), **FIBRE)
    rows = read(routes)
    assert (run["LINES_OVER_LIMIT"], run["LINES_INCOMPLETE"]) == (1, 1)
    assert rows.column("verdict") == [*["protect"] * 20, "pass", "incomplete"]
    assert rows.column("line_load") == approx([km * LOAD_PER_KM for km in [*[10] * 20, 1.5, 0.1]], rel=2e-3)
    assert rows[0]["Fp"] == approx(0.5 * LOAD_PER_KM / 10, rel=2e-3)
    assert ("reach no exchange" in run.warnings, "end to end" in run.warnings) == (True, False)


def test_surges_and_spds_count_as_in_a_study_and_remarks_stay(world):
    routes, spds = world.layer([line(0, 1000), line(1000, 2000)]), world.layer([point(0), point(2000)])
    given = {"EXCHANGE": ",".join(map(str, ORIGIN)), "NG": 4, "RHO": 400}
    assert "are left out" in world.run("writeback", INPUT=routes, SPDS=spds, NG=4, RHO=400).warnings
    routes = world.edited(routes, notes="dig here")
    for changes, verdict in (({}, "protect"), ({"SPDS": spds}, "pass"), ({"INDUCED": False}, "pass")):
        world.run("writeback", INPUT=routes, **given, **changes)
        lines = world.study([line(0, 2000)], PLAN=False, **changes).lines
        for row in read(routes):
            assert (row["verdict"], row["line_load"]) == (verdict, approx(lines.one()["load"]))
            assert row["notes"].endswith("verdict of the worst traced line along this route; dig here")


@pytest.mark.parametrize("own", ["none", "in the file", "beside it"])
def test_a_geopackage_gets_a_style_beside_the_users_own(world, own):
    routes = world.layer([line(0, 500)])
    if own == "beside it":
        Path(routes).with_suffix(".qml").write_text("<qgis/>")
    world.run("writeback", INPUT=routes, **FIBRE)
    if own == "in the file":
        with closing(sqlite3.connect(routes)) as database, database:
            database.execute("UPDATE layer_styles SET styleName='Mine'")
    world.run("writeback", INPUT=routes, **FIBRE)
    with closing(sqlite3.connect(routes)) as database:
        styles = database.execute("SELECT styleName, useAsDefault FROM layer_styles WHERE f_table_name='layer'")
        assert styles.fetchall() == [*[("Mine", 1)] * (own == "in the file"), ("Keraunic verdicts", own == "none")]
