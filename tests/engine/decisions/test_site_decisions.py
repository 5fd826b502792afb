"""Decisions at sites, on networks that are small enough to work out by hand."""

import pytest
from pytest import approx

from keraunic.engine.standards.induced import SPD_FACTOR
from keraunic.tests.support.deciding import as_built, decision, rows_of
from keraunic.tests.support.in_memory import as_place, layer, route, site, study, table
from keraunic.tests.support.real_shapes import COPPER

pytestmark = pytest.mark.calculation

PRICES = "measure,cost\nspds,100\nearth,30\nconverter,400\nentry_wire,2\nentry_steel_tube,18"
SHORT = [route(0, 100)]  # it passes as it is
EXPOSED = [route(0, 900, installation="aerial", height=1)]  # only surges fail it, and SPDs at both ends mend that
DROP = [route(0, 300, cable="pairs")]
MAST = {"structures": [site(300, height=60)], "INDUCED": False}  # it fails the drop
RING = [route(0, 1000), route(1000, (1000, 500), (0, 500), 0)]  # 3 km round, so Keraunic opens it at (1000, 500)


def at(place, action, measure=None, **values):
    return site(place, action=action, measure=measure, **values)


def decided(routes, *decisions, prices=PRICES, exchanges=(0,), **inputs):
    given = {"COSTS": table(prices), "CATALOGUE": table(COPPER), "NG_FACTOR": 1, "RHO_FACTOR": 1}
    if decisions:
        given["SITE_DECISIONS"] = layer(decisions)
    return study(routes, exchanges=exchanges, **{**given, **inputs})


def new_devices(outcome):
    rows = [each for each in rows_of(outcome, "OUTPUT_DEVICES") if each["reason"] != "existing"]
    return sorted(((each["measure"], as_place(*each["geometry"].coords[0])) for each in rows), key=str)


def said(outcome, kind="decision"):
    return [each.detail for each in outcome.subject.findings.found if each.kind == kind]


def mast_load(outcome):
    return rows_of(outcome, "OUTPUT_STRUCTURES")[0]["load"]


def lengths(outcome):
    return sorted(each["length_m"] for each in rows_of(outcome, "OUTPUT_LINES"))


def test_built_spds_count_today_and_are_not_billed_again():
    free = decided(EXPOSED)
    assert new_devices(free) == [("spds", 0), ("spds", 900)]
    half = decided(EXPOSED, at((890, 10), "built", "spds"))  # drawn by hand, so it sits at the end
    assert (new_devices(half), half.numbers["TOTAL_COST"]) == ([("spds", 0)], 100)
    both = decided(EXPOSED, at(0, "built", "spds"), at(900, "built", "spds"))
    assert (both.numbers["LINES_OVER_LIMIT"], both.numbers["TOTAL_COST"]) == (0, 0)
    surges = [each.subject.network.judged.lines.induced_load[0] for each in (free, both)]
    assert surges[1] == approx(surges[0] * SPD_FACTOR)


@pytest.mark.parametrize("field", ["quantity", "spds"])
def test_a_count_of_no_spds_earns_nothing(field):
    outcome = decided(EXPOSED, *(at(place, "built", "spds", **{field: 0}) for place in (0, 900)))
    assert (outcome.numbers["LINES_OVER_LIMIT"], new_devices(outcome)) == (1, [("spds", 0), ("spds", 900)])
    assert ["nothing is built" in each for each in said(outcome)] == [True, True]


def test_a_cut_in_a_route_does_not_draw_a_device_away_from_the_cable_s_end():
    routes = [{**EXPOSED[0], "geometry": route(*ends)["geometry"]} for ends in ((0, 885), (900, 885))]
    assert new_devices(decided(routes, at(880, "built", "spds"))) == [("spds", 0)]


def test_a_built_entry_counts_by_its_length():
    """A steel tube has Kp 0.01 at its full 2.5·√400 = 50 m, and by (44) 0.01 · 50 / 40 at 40 m."""
    bare = mast_load(decided(DROP, **MAST))
    assert mast_load(decided(DROP, at(300, "built", "entry_steel_tube"), **MAST)) == approx(bare * 0.01)
    assert mast_load(decided(DROP, at(300, "built", "entry_steel_tube", quantity=40), **MAST)) == approx(bare * 0.0125)


def test_spds_that_are_built_at_a_structure_count_as_its_own_field_does():
    routes = [route(0, 300, cable="feeder")]
    by_field = decided(routes, structures=[site(300, height=60, spds=100)], STANDARD=1)
    by_decision = decided(routes, at(300, "built", "spds"), **MAST, STANDARD=1)
    assert mast_load(by_decision) == approx(mast_load(by_field))
    assert mast_load(by_field) < mast_load(decided(routes, **MAST, STANDARD=1))


def test_an_entry_that_is_built_on_one_cable_earns_nothing_on_another():
    routes = [route(0, 300, cable="pairs"), route(0, (0, 300), cable="pairs")]
    inputs = {"structures": [site(0, height=60)], "INDUCED": False}
    plan = as_built(decided(routes, **inputs))["SITE_DECISIONS"]
    rows = [{**each, "action": "built"} for each in rows_of(decided(routes, **inputs), "OUTPUT_DEVICES")]
    eastern = [each for each in rows if each["geometry"].y < 0.01]
    assert decided(routes[::-1], **inputs, SITE_DECISIONS=plan).numbers["LINES_OVER_LIMIT"] == 0
    half = decided(routes[::-1], *eastern, **inputs)
    assert half.numbers["LINES_OVER_LIMIT"] == 1
    assert {place for _, place in new_devices(half)} == {(0, 0.1), (0, 50)}


def test_a_copied_entry_earns_nothing_where_it_might_be_on_another_cable_of_its_trench():
    routes = [route(0, 300, (300, 200), cable="pairs"), route(0, 200, (200, -200), cable="pairs")]
    inputs = {"structures": [site(0, height=60)], "INDUCED": False}
    rows = [{**each, "action": "built"} for each in rows_of(decided(routes, **inputs), "OUTPUT_DEVICES")]
    assert decided(routes, *rows, **inputs).numbers["LINES_OVER_LIMIT"] == 0
    half = decided(routes, *(each for each in rows if each["src_fid"] == 1 or each["device"] != "entry"), **inputs)
    assert half.numbers["LINES_OVER_LIMIT"] == 2
    assert any("equally near" in text for text in said(half))


def test_a_forced_device_is_billed_on_a_line_that_passes_and_does_not_count_today():
    forced = decided(SHORT, at(50, "force", "spds+earth"))
    assert (new_devices(forced), forced.numbers["TOTAL_COST"]) == ([("earth", 50), ("spds", 50)], 130)
    both = decided(EXPOSED, at(0, "force", "spds"), at(900, "force", "spds"))
    assert (both.numbers["LINES_OVER_LIMIT"], both.numbers["LINES_OVER_AFTER"]) == (1, 0)
    assert both.numbers["TOTAL_COST"] == 200


def test_a_field_is_found_however_its_name_is_typed():
    costs = [
        decided(SHORT, at(50, "force", "earth", **fields)).numbers["TOTAL_COST"]
        for fields in ({}, {"earth_ohm": 20}, {"Earth (Ohm)": 20})
    ]
    assert costs[0] < costs[1] == costs[2]


def test_forced_spds_on_a_shield_come_with_their_earth():
    routes, forced = [route(0, 9000, cable="feeder", installation="aerial", ng=0.001)], at(8000, "force", "spds")
    assert new_devices(decided(routes, forced)) == [("earth", 8000), ("spds", 8000)]
    refused = decided(routes, forced, at(8000, "forbid", "earth"))
    assert (new_devices(refused), "need an earth" in said(refused)[0]) == ([], True)
    unmeasured = decided(routes, forced, at(8000, "built", "earth"))
    assert (new_devices(unmeasured), "counts on this earth" in said(unmeasured)[0]) == ([("spds", 8000)], True)


def test_a_forced_entry_has_its_spds_and_spares_the_cable():
    """The tube is 50 m long, at 18 a metre, and has a set of SPDs at each end."""
    routes, inputs = [route(0, 2000, cable="pairs")], {"structures": [site(2000, height=20)], "INDUCED": False}
    prices = "measure,cost\nspds,100\nwire,0.1\nentry_steel_tube,18"
    free = decided(routes, prices=prices, **inputs)
    forced = decided(routes, at(2000, "force", "entry_steel_tube"), prices=prices, **inputs)
    assert {each["measure"] for each in rows_of(free, "OUTPUT_PLAN")} >= {"wire"}
    assert new_devices(forced) == [("entry_steel_tube", 2000), ("spds", 1950), ("spds", 2000)]
    assert (forced.numbers["TOTAL_COST"], forced.numbers["LINES_OVER_AFTER"]) == (approx(1100), 0)
    assert forced.numbers["WORST_LOAD"] == free.numbers["WORST_LOAD"]


def test_what_is_forced_comes_before_the_budget():
    within = decided(EXPOSED, at(400, "force", "spds"), BUDGET=250)
    assert ("spds", 400) in new_devices(within)
    assert within.numbers["TOTAL_COST"] <= 250
    beyond = decided(EXPOSED, at(400, "force", "spds"), BUDGET=50)
    assert (new_devices(beyond), "more than the budget" in said(beyond)[0]) == ([("spds", 400)], True)


@pytest.mark.parametrize("measure", ["spds", None])
def test_fibre_replaces_the_end_at_which_spds_are_forbidden(measure):
    outcome = decided(EXPOSED, at(900, "forbid", measure), prices=PRICES + "\ndielectric,20")
    assert (outcome.numbers["LINES_OVER_AFTER"], said(outcome)) == (0, [])
    assert max(place for _, place in new_devices(outcome)) == approx(700, abs=30)  # the shortest run is 200 m


def test_a_line_that_cannot_pass_for_a_forbidden_device_names_the_decision():
    outcome = decided(EXPOSED, at(900, "forbid", "spds"))
    assert "Decisions forbid devices" in said(outcome, "cannot_pass")[0]
    assert "SITE_DECISIONS, feature 1" in said(outcome)[0]
    assert ("spds", 900) not in new_devices(outcome)


def test_a_polygon_or_a_line_forbids_devices_too():
    outcome = decided(EXPOSED, DECISIONS=layer([decision("forbid", "spds", 800, 900)]))
    assert (outcome.numbers["LINES_OVER_AFTER"], ("spds", 900) in new_devices(outcome)) == (1, False)


def test_a_forbidden_entry_gives_way_to_another_measure():
    inputs = {"prices": PRICES + "\nentry_protective_cable,12", **MAST}
    assert ("entry_wire", 300) in new_devices(decided(DROP, **inputs))
    outcome = decided(DROP, at(300, "forbid", "entry_wire"), **inputs)
    assert [name for name, _ in new_devices(outcome)] == ["entry_protective_cable", "spds", "spds"]


TRENCH = [route(0, 500, (500, side), line=name) for name, side in (("north", 100), ("south", -100))]


@pytest.mark.parametrize(
    ("point", "lines"),
    [
        (at(250, "force", "spds"), []),
        (at(250, "force", "spds", line="south"), ["south"]),
        (at(250, "force", "spds", line="west"), []),
        (at((500, 50), "force", "spds", line="west"), ["north"]),
    ],
)
def test_in_a_trench_the_line_says_which_cable_is_meant(point, lines):
    outcome = decided(TRENCH, point, INDUCED=False)
    assert [each["line"] for each in rows_of(outcome, "OUTPUT_DEVICES")] == lines
    assert ["equally near" in each for each in said(outcome)] == [True] * (not lines)


def test_a_device_on_a_node_that_cables_share_is_not_ambiguous():
    outcome = decided(TRENCH, at(0, "force", "spds"), INDUCED=False)
    assert (new_devices(outcome), said(outcome)) == ([("spds", 0)], [])


@pytest.mark.parametrize(
    ("decisions", "words"),
    [
        ([at((50, 31), "built", "spds")], "No cable lies within 30 m"),
        ([at((50, 31), "forbid")], "No cable lies within 30 m"),
        ([at((50, 31), "open")], "No cable lies within 30 m"),
        ([{"geometry": None, "action": "force", "measure": "spds"}], "no geometry"),
        ([decision("forbid", None, 0, 100)], "too large"),
        ([decision("built", "spds", 0, 100)], "too large"),
        ([at(50, "force")], "names no measure"),
        ([at(50, "built", "wire")], "not built at a single place"),
        ([at(100, "built", "entry_wire")], "No cable enters a structure"),
        ([at(100, "force", "entry_two_wires")], "No cable enters a structure"),
        ([at(50, "force", "spds"), at(60, "forbid")], "Feature 2 forbids spds"),
        ([at(50, "force", "spds"), at(50, "built", "spds")], "built already"),
        ([at(50, "built", "spds", spds=2)], "only some"),
        ([at(100, "open")], "nothing to open"),
        ([at(50, "accept")], "No finding"),
        ([at(50, "accept", finding="rung")], "no kind of finding called 'rung'"),
    ],
)
def test_a_decision_that_cannot_be_followed_is_one_finding(decisions, words):
    outcome = decided([route(0, 100, cable="pairs")], *decisions)
    assert [words in each for each in said(outcome)] == [True]
    assert (outcome.numbers["TOTAL_COST"], outcome.subject.decisions[0].objections[0].decision) == (0, 0)


@pytest.mark.parametrize("place", [400, 1000, (1000, 500), (0, 200)])
def test_a_ring_opens_where_the_decision_says(place):
    metres = {400: 400, 1000: 1000, (1000, 500): 1500, (0, 200): 2800}[place]
    assert any(each["provisory"] for each in rows_of(decided(RING), "OUTPUT_DEVICES"))
    outcome = decided(RING, at(place, "open"), prices=PRICES + "\nsteel_tube,14")
    assert lengths(outcome) == approx(sorted([metres, 3000 - metres]), abs=0.02)
    assert not outcome.subject.findings.found
    assert not any(each["provisory"] for each in rows_of(outcome, "OUTPUT_DEVICES"))
    assert sorted(outcome.subject.planned.checked.network.judged.lines.length) == approx(lengths(outcome), abs=0.02)


def test_both_sides_of_an_opening_keep_their_own_spds_when_the_routes_are_reversed():
    inputs = {"prices": PRICES + "\nsteel_tube,14", "INSTALLATION": 1, "HEIGHT": 1}
    opening = at((1000, 300), "open")
    rows = rows_of(decided(RING, opening, **inputs), "OUTPUT_DEVICES")
    assert sum(each["geometry"].distance(opening["geometry"]) < 0.1 for each in rows) == 2
    reversed_ring = [{**each, "geometry": each["geometry"].reverse()} for each in RING]
    again = decided(reversed_ring, opening, *({**each, "action": "built"} for each in rows), **inputs)
    assert (again.numbers["TOTAL_COST"], said(again)) == (0, [])


def test_an_opening_beside_a_fork_takes_off_the_branch_that_it_is_on():
    outcome = decided([*RING, route(1000, 1200)], at((1000, 0.5), "open"), PLAN=False)
    assert lengths(outcome) == approx([1200, 2000], abs=0.02)
    assert "equally near" in said(decided([*RING, route(1000, 1200)], at(1000, "open"), PLAN=False))[0]


def test_cable_that_an_opening_cuts_off_cannot_pass():
    outcome = decided([route(0, 300)], at(100, "open"))
    assert (outcome.numbers["LINES_INCOMPLETE"], "cuts 0.20 km" in said(outcome)[0]) == (1, True)


@pytest.mark.parametrize("place", [100, 1500, 2900])
def test_an_opening_is_not_reported_as_a_gap_in_the_drawing(place):
    outcome = decided([route(0, 3000), route(3500, 3600)], at(place, "open"), PLAN=False)
    gaps = [each for each in outcome.subject.findings.found if each.kind == "gap"]
    assert [round(each.x) for each in gaps] == [3500]


def test_an_opened_ring_is_no_standby():
    inputs = {"exchanges": [0, 1000], "STANDBY": True, "PLAN": False}
    assert any(each["standby_m"] for each in rows_of(decided(RING, **inputs), "OUTPUT_LINES"))
    assert not any(
        each.get("standby_m") for each in rows_of(decided(RING, at((0, 200), "open"), **inputs), "OUTPUT_LINES")
    )


def test_an_accepted_finding_is_listed_last_and_apart_and_changes_no_verdict():
    routes = [*RING, route((1010, 500), (1200, 500))]  # a near miss beside the ring's opening
    free = decided(routes)
    outcome = decided(routes, at((1003, 500), "accept", finding="near_miss", note="Not ours"))
    *others, last = outcome.subject.findings.found
    assert (last.kind, last.accepted, last.note) == ("near_miss", True, "Not ours")
    assert not any(each.accepted for each in others)
    assert outcome.numbers == free.numbers
    assert any(each.startswith("Accepted findings") and "near_miss" in each for each in outcome.summary)
    nearest = decided(routes, at((1003, 500), "accept")).subject.findings.found
    assert [each.kind for each in nearest if each.accepted] == ["ring"]
