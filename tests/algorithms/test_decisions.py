"""Decisions along the cable, from files, as a user gives them. Costs are lengths times the prices below."""

import pytest
import shapely
from pytest import approx

from keraunic.tests.support.pages import Page
from keraunic.tests.support.world import Refused, box, line, read

FIBRE = {"CABLE": "fibre-armoured"}
COSTS = "measure,cost\nwire,1\ntwo_wires,2\nsteel_tube,14"


def decided(shape, action, measure=None, **more):
    return shape, {"action": action, "measure": measure, **more}


def test_a_copy_of_the_plan_serves_as_built_on_routes_that_are_exported_anew(world):
    settings = {**FIBRE, "COSTS": world.table(COSTS)}
    first = world.study([line(0, 9000), line(9000, (9000, 8000)), line(9000, 21_000)], **settings)
    anew = [line(21_000, 15_500), line((9000, 8000), 9000), line(15_500, 4000), line(0, 4000)]
    again = world.study(anew, DECISIONS=world.edited(first.paths["OUTPUT_PLAN"], action="built"), **settings)
    assert first["TOTAL_COST"] > 1000
    assert (again["LINES_OVER_LIMIT"], again["TOTAL_COST"], list(again.findings)) == (0, 0, [])
    assert again["WORST_LOAD"] == approx(0.9, abs=1e-3)
    # The stored sections hold what is built, so they are judged alike without the decisions.
    traced = world.run("trace", **again.stored, EXCHANGES=world.layer([shapely.get_point(line(0, 1), 0)]))
    assert max(traced.lines.column("load")) == approx(again["WORST_LOAD"])


def test_a_polygon_keeps_all_works_out_and_the_package_and_the_report_record_it(world):
    note = "Motorway <b>A1</b> & =SUM(A1)"
    decisions = [
        decided(box(2000, -50, 9000, 50), "forbid", note=note),
        decided(box(15_000, -50, 15_400, 50), "force", "steel_tube"),
        decided(box(0, 900, 100, 1000), "forbid", "wire"),
        decided(box(0, -50, 30_000, 50), None, "wire"),
    ]
    outputs = {"OUTPUT_PACKAGE": world.file(".gpkg"), "OUTPUT_REPORT": world.file(".html")}
    run = world.study(
        [line(0, 18_000)], DECISIONS=world.layer(decisions), COSTS=world.table(COSTS), NG=2, **FIBRE, **outputs
    )
    works = [row for row in run.works if row["to_m"] > row["from_m"]]
    assert not [row for row in works if row["from_m"] < 8999 and row["to_m"] > 2001]
    assert run.works.where(measure="steel_tube").total("cost") == approx(400 * 14, rel=1e-3)
    assert run["LINES_OVER_AFTER"] == 0
    assert "1 rows have no action" in run.log
    assert "not followed in full: 1." in run.warnings

    recorded = read(f"{outputs['OUTPUT_PACKAGE']}|layername=decided")
    assert recorded.column("length_m") == approx([7000, 400, 0], abs=1)
    assert recorded.column("note") == [note, None, None]
    assert [bool(each) for each in recorded.column("problem")] == [False, False, True]
    text = Page(outputs["OUTPUT_REPORT"]).text
    assert note in text
    assert "Forbidden · 7.00 km" in text


def test_decisions_in_another_crs_find_their_cable(world):
    routes = world.layer([shapely.LineString([(0, 0), (0.02, 0)])], crs=4326)
    decisions = world.layer([decided(shapely.LineString([(500, 5), (1500, 5)]), "force", "wire")], crs=3857)
    run = world.study(routes, exchanges=(), DECISIONS=decisions, COSTS=world.table(COSTS), **FIBRE)
    row = run.works.one()
    assert (row["from_m"], row["to_m"]) == approx((500, 1500), abs=0.1)  # on the equator, these metres are true


def test_a_layer_without_actions_is_refused_with_the_remedy(world):
    with pytest.raises(Refused, match=r"has no field 'action'\. Add one"):
        world.study([line(0, 1000)], DECISIONS=world.layer([(line(0, 500), {"measure": "wire"})]))
