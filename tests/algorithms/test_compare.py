"""Two studies compared by their packages.

The expected changes follow from how each pair of networks is drawn: the risk of a line of fibre in uniform ground is in
proportion to its length and to Ng, by K.47 (1) to (3).
"""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import shapely
from pytest import approx

from keraunic.engine.comparison.scenarios import keep_scenario
from keraunic.tests.support.pages import Page, number, words
from keraunic.tests.support.world import LAYERS, UTM, Refused, line, point, read

FIBRE = {"CABLE": "fibre-armoured", "NG_FACTOR": 1, "RHO_FACTOR": 1}
TRUNK, EAST, NORTH = line(0, 4000), line(4000, 9000), line((4000, 0), (4000, 2000))
FORK = [TRUNK, EAST, NORTH]


def package(world, routes, **parameters):
    path = world.file(".gpkg")
    outputs = {**dict.fromkeys(LAYERS["study"]), "OUTPUT_PACKAGE": path}
    return path, world.study(routes, **{**FIBRE, **outputs, **parameters})


def compared(world, first, second):
    """The run and its page. Each study is a package, or the pair that `package` returns."""
    paths = [each if isinstance(each, str) else each[0] for each in (first, second)]
    run = world.run("compare", INPUT=paths[0], OTHER=paths[1], OUTPUT_REPORT=world.file(".html"))
    return run, Page(run.paths["OUTPUT_REPORT"])


def changes(run):
    """Each line's length to 10 m and its change."""
    return sorted((round(row["length_m"], -1), row["change"]) for row in run.rows)


def edited(world, path, *statements):
    """A copy of a package, changed by SQL."""
    copy = shutil.copy(path, world.file(".gpkg"))
    with closing(sqlite3.connect(copy)) as database, database:
        for name in ("ST_IsEmpty", "ST_MinX", "ST_MaxX", "ST_MinY", "ST_MaxY"):
            database.create_function(name, 1, lambda _: None)
        for each in statements:
            database.execute(each)
    return copy


def test_more_lightning_makes_every_line_worse_and_the_plan_dearer(world):
    first = package(world, FORK, NG=8, TITLE="Dry <b>year</b>")
    second = package(world, world.layer(FORK), NG=12, TITLE="Wet")
    run, page = compared(world, first, second)
    assert changes(run) == [(6000, "worse"), (9000, "worse")]
    assert [row["load_b"] / row["load_a"] for row in run.rows] == approx([1.5, 1.5])
    more = second[1]["TOTAL_COST"] - first[1]["TOTAL_COST"]
    assert (run["LINES_BETTER"], run["LINES_WORSE"], run["COST_CHANGE"]) == (0, 2, approx(more))
    assert more > 0
    assert f"The second plan costs {more:,.0f} more" in page.verdict
    assert "Changes from “Dry <b>year</b>” to “Wet”" in page.text
    assert "<b>year" not in page.source
    assert {"Setting": "Flash density constant NG", "First study": "8", "Second study": "12"} in page.table(
        "Settings that differ"
    )
    assert page.source.count("<figure>") == 4
    back, _ = compared(world, second, first)
    assert (back["LINES_BETTER"], back["LINES_WORSE"], back["COST_CHANGE"]) == (2, 0, approx(-more))


def test_a_new_export_in_another_order_direction_and_crs_changes_nothing(world):
    named = [(shape, {"name": name}) for shape, name in zip(FORK, "abc")]
    # The same cable, cut elsewhere, with the names on other routes. UTM 31 south has a false northing of 10,000 km.
    cut = [
        line((4000, 2000), (4000, 700)),
        line(9000, 6100),
        line((4000, 700), (4000, 0)),
        line(6100, 2500),
        line(2500, 0),
    ]
    south = [
        (shapely.transform(shape, lambda xy: xy + np.array([0, 1e7])), {"name": name})
        for shape, name in zip(cut, "bcade")
    ]
    second = package(world, world.layer(south, UTM + 100), LINE_FIELD="name", PLAN=False)
    run, page = compared(world, package(world, named, LINE_FIELD="name", PLAN=False), second)
    assert changes(run) == [(6000, "same"), (9000, "same")]
    assert sorted(run.rows.column("line")) == ["b", "c"]
    assert shapely.length(run.rows.shapes).sum() == approx(11_000)  # each metre of cable is drawn once
    assert shapely.bounds(run.rows.shapes)[:, 1].min() > 1e7
    assert "the risk of every line is the same" in page.verdict


@pytest.mark.calculation
def test_new_and_gone_lines_draw_only_their_own_cable(world):
    """The line that is gone was the worst on the trunk, and the new one is now."""
    run, _ = compared(world, package(world, FORK), package(world, [TRUNK, NORTH, line((4000, 0), (4000, -7000))]))
    assert changes(run) == [(6000, "same"), (9000, "gone"), (11_000, "new")]
    drawn = dict(zip(run.rows.column("change"), shapely.length(run.rows.shapes)))
    assert drawn == approx({"same": 6000, "gone": 5000, "new": 7000})
    assert (run.rows.one(change="gone")["load_b"], run.rows.one(change="new")["load_a"]) == (None, None)
    assert (run["LINES_BETTER"], run["LINES_WORSE"]) == (0, 0)


@pytest.mark.calculation
def test_a_line_between_exchanges_is_the_same_when_it_runs_the_other_way(world):
    ends = [(0, 0), (9000, 0)]
    first = package(world, [line(0, 9000)], exchanges=ends)
    second = package(world, [line(9000, 0)], exchanges=ends[::-1], NG=2)
    assert changes(compared(world, first, second)[0]) == [(9000, "better")]


@pytest.mark.calculation
def test_a_customer_who_is_fed_from_a_nearer_exchange_is_better(world):
    run, _ = compared(world, package(world, [line(0, 9000)]), package(world, [line(3000, 9000)], exchanges=[(3000, 0)]))
    assert changes(run) == [(6000, "better")]


@pytest.mark.calculation
def test_cables_in_one_trench_are_told_apart_by_their_loads(world):
    def trench(*densities):
        return package(world, [(line(0, 5000), {"ng": float(each)}) for each in densities], NG_FIELD="ng", PLAN=False)

    run, _ = compared(world, trench(1, 4, 9), trench(9, 1, 2))
    found = sorted((row["load_b"] / row["load_a"], row["change"]) for row in run.rows)
    assert found == [(approx(0.5), "better"), (approx(1), "same"), (approx(1), "same")]


@pytest.mark.calculation
def test_the_two_lines_of_a_ring_follow_its_opening(world):
    """A loop of 8 km hangs from 1 km of cable. It is open at its far corner, and then 1 km before that."""
    corners = [(1000, 0), (3000, 0), (3000, 2000), (1000, 2000), (1000, 0)]
    ring = [line(0, 1000), *(line(*pair) for pair in zip(corners, corners[1:]))]

    def opened(*place):
        return package(world, ring, SITE_DECISIONS=world.layer([(point(*place), {"action": "open"})]), PLAN=False)

    run, page = compared(world, opened(3000, 2000), opened(3000, 1000))
    assert changes(run) == [(4000, "better"), (6000, "worse")]
    assert sorted(row["load_b"] / row["load_a"] for row in run.rows) == approx([4 / 5, 6 / 5], rel=1e-3)
    assert [each["Only in"] for each in page.table("Decisions that differ")] == ["Second study", "First study"]


@pytest.mark.calculation
def test_a_line_that_a_gap_cuts_short_is_not_better(world):
    run, _ = compared(world, package(world, [line(0, 9000)]), package(world, [line(0, 4000), line(4050, 9000)]))
    assert run["LINES_BETTER"] == 0
    assert run.rows.one(change="worse")["verdict_b"] == "incomplete"


@pytest.mark.parametrize("density", [1, 400])
@pytest.mark.calculation
def test_a_line_that_loses_its_data_is_worse_whether_or_not_it_fails_anyway(world, density):
    def study(far):
        routes = [(line(0, 3000), {"ng": float(density)}), (line(3000, 9000), {"ng": far})]
        return package(world, routes, NG_FIELD="ng", PLAN=False)

    whole, holed = study(float(density)), study(None)
    run, page = compared(world, whole, holed)
    (row,) = run.rows
    assert (row["change"], row["load_b"] / row["load_a"]) == ("worse", approx(1 / 3, rel=1e-3))
    assert "Their true change is not known" in run.warnings
    assert "not fully judged" in page.part("Lines that change")
    assert compared(world, holed, whole)[0]["LINES_BETTER"] == 0


@pytest.mark.calculation
def test_leaving_out_induced_surges_makes_no_line_better(world):
    copper = {"CABLE": "unshielded", "INSTALLATION": "aerial", "PLAN": False, "NG": 0.1}
    run, page = compared(world, package(world, FORK, **copper), package(world, FORK, **copper, INDUCED=False))
    assert all(row["load_b"] < 0.9 * row["load_a"] for row in run.rows)
    assert run["LINES_BETTER"] == 0
    assert {"Setting": "Judge induced surges INDUCED", "First study": "yes", "Second study": "no"} in page.table(
        "Settings that differ"
    )


@pytest.mark.calculation
def test_without_two_plans_the_change_in_cost_is_null(world):
    planned, judged = package(world, FORK, NG=12), package(world, FORK, NG=12, PLAN=False)
    run, page = compared(world, planned, judged)
    assert run["COST_CHANGE"] is None
    assert run.rows.column("plan_b") == [None, None]
    assert "The costs cannot be compared" in page.verdict
    # A plan that builds nothing is still a plan.
    run, _ = compared(world, planned, package(world, FORK, NG=0.01))
    assert run["COST_CHANGE"] == approx(-planned[1]["TOTAL_COST"])


def test_the_page_says_where_a_decision_changes_the_plan(world):
    """No line needs protection, so the second plan is just the 1,000 m that are forced, at 3 a metre."""
    routes = world.layer(FORK)
    given = {"NG": 0.01, "COSTS": world.table("measure,cost\nwire,3\n"), "EXCHANGES": world.layer([point(0)])}
    forced = world.layer([(line(5000, 6000), {"action": "force", "measure": "wire", "note": "Dug up <anyway>"})])
    first = package(world, routes, **given)
    run, page = compared(world, first, package(world, routes, **given, DECISIONS=forced))
    assert changes(run) == [(6000, "same"), (9000, "same")]
    (work,) = page.table("Where the plans differ")
    assert (work["Only in"], work["What to build"]) == ("Second study", "One shield wire")
    assert (number(work["Quantity"]), number(work["Cost"])) == approx((1000, 3000), abs=2)
    (decision,) = page.table("Decisions that differ")
    assert (decision["Decision"], decision["Note"]) == ("Forced · One shield wire", "Dug up <anyway>")
    assert decision["Latitude, longitude"] == work["Latitude, longitude"]
    assert f"+{run['COST_CHANGE']:,.0f}" in words(page.part("Bills"))
    assert "No setting differs" in page.text


def test_a_moved_folder_and_a_kept_copy_are_no_difference(world):
    given = {
        "routes": world.layer(FORK),
        "EXCHANGES": world.layer([point(0)]),
        "COSTS": world.table("measure,cost\nwire,1\n"),
    }
    (moved := world.folder / "moved").mkdir()
    kept = keep_scenario(Path(package(world, **given, NG=12)[0]), "Before", world.folder / "north_scenarios")
    second = package(world, **{name: shutil.copy(path, moved) for name, path in given.items()}, NG=12)
    run, page = compared(world, str(kept.package), second)
    assert run["COST_CHANGE"] == 0
    assert "No setting differs" in page.text
    assert "Both plans build the same things at the same places" in page.text


@pytest.mark.calculation
def test_a_kept_package_finds_its_own_structures(world):
    path, study = package(world, FORK, STRUCTURES=world.layer([point(4000, 2000)]))
    kept = keep_scenario(Path(path), "With the mast", world.folder / "kept").package
    package(world, FORK, OUTPUT_PACKAGE=path)  # which replaces the original with a study that has no mast
    again = world.run("calculate", INPUT=f"{kept}|layername=sections")
    assert (len(again.structures), again["TOTAL_FP"]) == (1, approx(study["TOTAL_FP"]))


@pytest.mark.calculation
def test_a_package_of_release_0_2_0_is_read(world):
    """Its tables are made here by taking away what was added since."""
    path, study = package(world, FORK, NG=12)
    lines = "line, exchange, length_m, load, verdict, load_plan, verd_plan, notes, way, geom"
    old = edited(
        world,
        path,
        f"CREATE TABLE old_lines AS SELECT fid, {lines} FROM lines",
        "DROP TABLE lines",
        "CREATE TABLE lines AS SELECT * FROM old_lines",
        "DELETE FROM ways WHERE kind IN ('cut', 'end')",
        "DELETE FROM settings WHERE name = 'STANDBY'",
    )
    run, page = compared(world, path, old)
    assert changes(run) == [(6000, "same"), (9000, "same")]
    assert run.rows.column("name") == run.rows.column("line")
    assert (run["COST_CHANGE"], study["TOTAL_COST"] > 0) == (0, True)
    assert "No setting differs" in page.text


@pytest.mark.calculation
def test_lines_without_geometry_are_never_matched_by_name(world):
    study = package(world, [line(0, 3000), None])
    run, _ = compared(world, study, study)
    assert sorted(run.rows.column("change")) == ["gone", "new", "same"]
    assert "no geometry cannot be matched" in run.warnings
    nowhere = edited(world, study[0], "DELETE FROM ways", "DELETE FROM plan", "DELETE FROM lines WHERE way > 0")
    assert sorted(compared(world, nowhere, study)[0].rows.column("change")) == ["gone", "new", "new"]
    assert sorted(compared(world, study, nowhere)[0].rows.column("change")) == ["gone", "gone", "new"]
    assert "<figure>" not in compared(world, nowhere, nowhere)[1].source


def test_other_files_are_refused_and_no_input_is_overwritten(world):
    (first, _), (second, _) = package(world, FORK), package(world, FORK)
    for other, reason in (
        (world.layer(FORK), "is not the package of a study"),
        (world.table("a,b\n1,2\n" * 100), "is not the package of a study"),
        (world.file(".gpkg"), "there is no file"),
        (edited(world, second, "UPDATE ways SET geom = substr(geom, 1, 60)"), "cannot be read"),
        (edited(world, second, "UPDATE lines SET load = 'much'"), "cannot be read"),
    ):
        with pytest.raises(Refused, match=reason):
            world.run("compare", INPUT=first, OTHER=other)
    for output in (first, second, f"{first}|layername=lines", f"{second}|layername=lines"):
        with pytest.raises(Refused, match="would destroy it"):
            world.run("compare", INPUT=first, OTHER=second, OUTPUT=output)
    assert len(read(f"{second}|layername=lines")) == 2


def test_sums_carry_their_currency_and_two_currencies_are_not_subtracted(world):
    euros, run = package(world, [TRUNK], CURRENCY="<b>€", NG=40)
    dearer = edited(world, euros, "UPDATE bill SET cost = 3 * cost")
    _, page = compared(world, euros, dearer)
    change = 2 * run["TOTAL_COST"]
    assert f"costs <b>€{change:,.0f} more" in page.verdict
    assert f"+<b>€{change:,.0f}" in words(page.part("Bills"))
    result, page = compared(
        world, euros, edited(world, dearer, "UPDATE settings SET value = 'XOF' WHERE name = 'CURRENCY'")
    )
    assert f"cannot be compared: {3 * run['TOTAL_COST']:,.0f} XOF against <b>€{run['TOTAL_COST']:,.0f}." in page.verdict
    assert (result["COST_CHANGE"], "+" in words(page.part("Bills"))) == (None, False)
