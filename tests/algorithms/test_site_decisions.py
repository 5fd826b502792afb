"""Decisions at sites, and a study's devices as SPDS, given as files."""

import pytest
from pytest import approx

from keraunic.tests.support.real_shapes import COPPER
from keraunic.tests.support.world import line, point

pytestmark = pytest.mark.calculation

PRICES = "measure,cost\nspds,100\nearth,30\nentry_steel_tube,18"


def test_the_layers_of_a_study_with_built_entries_recalculate_to_the_same_result(world):
    inputs = {
        "STRUCTURES": world.layer([point(300)]),
        "STRUCTURE_HEIGHT": 60,
        "CATALOGUE": world.table(COPPER.strip()),
        "COSTS": world.table(PRICES),
        "CABLE": "pairs",
        "INDUCED": False,
    }
    first = world.study([line(0, 300)], **inputs)
    built = world.edited(first.paths["OUTPUT_DEVICES"], action="built")
    again = world.study([line(300, 120), line(0, 120)], SITE_DECISIONS=built, **inputs)
    assert (first["LINES_OVER_LIMIT"], again["LINES_OVER_LIMIT"], again["TOTAL_COST"]) == (1, 0, 0)
    assert again["WORST_LOAD"] == approx(first.lines.one()["load_plan"])
    assert set(again.devices.column("reason")) == {"existing"}

    calculated = world.run("calculate", **again.stored)
    assert calculated.structures.one()["load"] == approx(again.structures.one()["load"])
    traced = world.run("trace", **again.stored, EXCHANGES=world.layer([point(0)]), INDUCED=False)
    assert (traced.lines.one()["load"], traced.warnings) == (approx(again["WORST_LOAD"]), "")


def test_devices_keep_their_cables_in_a_trench_only_while_the_routes_are_unchanged(world):
    """Both cables are drawn on one line, so nothing but its route's id says which has the device in mid-trench."""
    routes = [line(0, 500, (500, 100)), line(0, 500, (500, -100))]
    forced = world.layer([(point(500, -100), {"action": "force", "measure": "spds"})])
    far_end = world.study(routes, SITE_DECISIONS=forced, INDUCED=False).devices.one()
    row = {name: far_end[name] for name in ("device", "line", "src_fid", "side", "at_m")}
    devices = world.layer([(point(250), {**row, "at_m": row["at_m"] * 250 / 600}), (point(500, -100), row)])
    same = world.study(routes, SPDS=devices)
    assert (same.devices.where(reason="existing").column("src_fid"), "SPDS" in same.warnings) == ([2, 2], False)
    swapped = world.study(routes[::-1], SPDS=devices)
    assert swapped.devices.where(reason="existing").column("src_fid") == [1]
    assert "1 devices are equally near to several cables" in swapped.warnings


def test_a_ring_is_opened_and_a_finding_accepted(world):
    routes = [line(0, 400, (400, 200), (0, 200), 0), line(410, 500)]
    decisions = [(point(100), {"action": "open"}), (point(410), {"action": "accept", "note": "Another operator's"})]
    run = world.study(routes, SITE_DECISIONS=world.layer(decisions), PLAN=False)
    assert sorted(run.lines.column("length_m")) == approx([90, 100, 1100], rel=1e-3)
    assert not run.findings.where(finding="ring")
    assert run.findings.one(finding="near_miss")["note"] == "Another operator's"


@pytest.mark.parametrize("variant", [{"STANDBY": True}, {"JOIN_DISTANCE": 2}])
def test_trace_does_not_pass_a_ring_that_failed_where_a_decision_opened_it(world, variant):
    """The long way is 9.5 km, and fails. Without the opening, both ways are 5 km, and pass."""
    ring, settings = [line(0, 2500, (2500, 2500), (0, 2500), 0)], {"CABLE": "fibre-armoured", "PLAN": False}
    assert world.study(ring, **settings).lines.column("verdict") == ["pass", "pass"]
    run = world.study(ring, SITE_DECISIONS=world.layer([(point(500), {"action": "open"})]), **settings)
    assert run["LINES_OVER_LIMIT"] == 1
    traced = world.run("trace", **run.stored, EXCHANGES=world.layer([point(0)]), **variant)
    assert traced.lines.column("verdict") == ["incomplete", "incomplete"]
    assert "SITE_DECISIONS that open the cable" in traced.warnings


def test_spds_that_protect_no_conductor_earn_nothing_on_a_cable_of_unknown_size(world):
    routes, settings = [line(0, 2000)], {"CABLE": "unshielded"}
    devices = world.study(routes, **settings).paths["OUTPUT_DEVICES"]
    whole, none = (world.study(routes, SPDS=world.edited(devices, spds=count), **settings) for count in (2, 0))
    assert (whole["LINES_OVER_LIMIT"], none["LINES_OVER_LIMIT"], "earn nothing" in none.warnings) == (0, 1, True)
