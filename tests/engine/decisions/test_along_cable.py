"""What built, force and forbid do along the cable.

Costs are lengths times the prices below. Loads are compared with those of a study whose route layer itself has the
measure, which takes another way through the code.
"""

import math

import pytest
import shapely
from pytest import approx

from keraunic.engine.messages import InputError, Monitor
from keraunic.tests.support.deciding import decision, rows_of
from keraunic.tests.support.in_memory import layer, route, site, study, table

FIBRE = {"cable": "fibre-armoured"}
PRICES = "measure,cost\nwire,1\ntwo_wires,2\nsteel_tube,14\nbury,12\ndielectric,20\nspds,150\nconverter,400"


def decided(routes, *decisions, costs=PRICES, **more):
    given = {"DECISIONS": layer(decisions)} if decisions else {}
    return study(routes, exchanges=more.pop("exchanges", [0]), COSTS=table(costs), **given, **more)


def runs(outcome):
    """Return the plan's runs on a route along the x axis, as (measure, from, to)."""
    works = outcome.subject.planned.works
    rows = zip(works["measure"], works["from_m"].round(1).tolist(), works["to_m"].round(1).tolist())
    return [row for row in rows if row[2] > row[1]]


def objections(outcome):
    return [each.detail for each in outcome.subject.findings.found if each.kind == "decision"]


@pytest.mark.parametrize(
    ("measure", "before", "after"),
    [
        ("wire", {}, {"protection": "wire"}),
        ("Bury + Two wires", {"installation": "aerial"}, {"installation": "buried", "protection": "two_wires"}),
        ("cable:lead", {"cable": "unshielded"}, {"cable": "lead"}),
        ("dielectric", {"cable": "unshielded"}, {"cable": "dielectric"}),
    ],
)
def test_what_is_built_counts_as_if_the_inventory_had_it(measure, before, after):
    before = {**FIBRE, **before}
    inventory = [route(0, 1200, **before), route(1200, 3700, **{**before, **after}), route(3700, 6000, **before)]
    outcome = decided([route(0, 6000, **before)], decision("built", measure, (1200, 4), (3700, -3)))
    expected = decided(inventory).numbers
    assert outcome.numbers["WORST_LOAD"] == approx(expected["WORST_LOAD"], rel=1e-4)
    assert outcome.numbers["WORST_LOAD"] != approx(decided([route(0, 6000, **before)]).numbers["WORST_LOAD"], rel=0.01)
    noted = [row for row in rows_of(outcome, "OUTPUT") if "a decision says" in (row["notes"] or "")]
    assert sum(row["length_m"] for row in noted) == approx(2500, abs=0.1)
    assert objections(outcome) == []


def test_a_built_earthed_sheath_takes_its_spacing_from_the_decision_or_else_the_costs():
    aerial = {"cable": "aluminium", "installation": "aerial"}
    costs = "measure,cost,earth_m,earth_ohm\nearth_sheath,1,300,50"
    for values, spacing, ohms in (({}, 300, 50), ({"earth_m": 150, "earth_ohm": 20}, 150, 20)):
        outcome = decided([route(0, 3000, **aerial)], decision("built", "earth_sheath", 0, 3000, **values), costs=costs)
        expected = decided([route(0, 3000, earth_spacing=spacing, earth_resistance=ohms, **aerial)], costs=costs)
        assert rows_of(outcome, "OUTPUT_LINES")[0]["Rpd"] == approx(rows_of(expected, "OUTPUT_LINES")[0]["Rpd"])


def test_building_never_moves_a_line():
    # The two ways round are equally long, so the ring opens by the risks, which the wire changes.
    ring = [route(0, 1000, (1000, 1000), rho=800, **FIBRE), route(0, (0, 1000), (1000, 1000), **FIBRE)]
    ring.append(route((1000, 1000), (5000, 1000), **FIBRE))

    def ways(*decisions):
        traced = decided(ring, *decisions, PLAN=False).subject.network
        graph, forest = traced.traced.graph, traced.traced.forest
        source = traced.assessment.sections.source[graph.first_row[forest.link]]
        return sorted(sorted(set(source[forest.way_to(leaf)].tolist())) for leaf in forest.leaves)

    assert ways(decision("built", "steel_tube", 0, 1000, (1000, 1000))) == ways() == [[1, 3], [2]]


def test_a_forced_measure_is_billed_as_drawn_on_a_line_that_passes():
    outcome = decided([route(0, 1000, **FIBRE)], decision("force", "steel_tube", 300, 380))
    assert runs(outcome) == [("steel_tube", 300, 380)]  # shorter than MIN_RUN
    assert outcome.numbers["TOTAL_COST"] == approx(80 * 14)
    assert outcome.numbers["LOWER_BOUND"] == approx(80 * 14)


def test_the_plan_builds_only_what_a_forced_measure_leaves_to_do():
    routes = [route(0, 30_000, **FIBRE)]
    ((measure, start, end),) = runs(free := decided(routes, costs="measure,cost\nwire,1"))
    steered = decided(
        routes, decision("force", measure, 10_000, 10_000 + (end - start) / 2), costs="measure,cost\nwire,1"
    )
    ((_, new_start, new_end),) = runs(steered)
    assert new_start <= 10_000
    assert new_end - new_start == approx(end - start, abs=1)
    assert steered.numbers["TOTAL_COST"] == approx(free.numbers["TOTAL_COST"], rel=1e-3)


def test_a_shield_wire_stops_short_of_where_it_is_forbidden_by_its_extension():
    routes, costs = [route(0, 30_000, **FIBRE)], "measure,cost\nwire,1"
    found = runs(decided(routes, decision("forbid", None, 10_000, 12_000), costs=costs, TARGET=0.01))
    assert len(found) == 2
    reach = 5 * math.sqrt(400)  # IEC 61663-1
    assert 10_000 - reach - 200 <= found[0][2] <= 10_000 - reach
    assert 12_000 + reach <= found[1][1] <= 12_000 + reach + 200


def test_a_line_that_cannot_pass_round_a_decision_says_so():
    outcome = decided([route(0, 60_000, **FIBRE)], decision("forbid", None, 1000, 59_000))
    (finding,) = outcome.subject.findings.found
    assert finding.kind == "cannot_pass"
    assert "Decisions limit the measures on 58.00 km of it." in finding.detail
    assert outcome.numbers["LINES_OVER_AFTER"] == 1


def test_a_structure_is_protected_in_another_way_where_its_approach_may_not_be_rebuilt():
    routes, mast = [route(0, 2000, ng=10)], [site(2000, height=60)]
    costs = {"costs": "measure,cost\ndielectric,1\nentry_steel_tube,100", "INDUCED": False}
    assert [measure for measure, _, _ in runs(decided(routes, structures=mast, **costs))] == ["dielectric"]
    outcome = decided(routes, decision("forbid", "dielectric", 1500, 2000), structures=mast, **costs)
    assert "entry_steel_tube" in outcome.subject.planned.works["measure"]
    assert all(end <= 1500 for _, _, end in runs(outcome))


def test_a_break_against_surges_moves_to_where_it_is_allowed():
    routes, costs = [route(0, 9000, installation="aerial", ng=12, rho=3000)], "measure,cost\ndielectric,20\nspds,1"
    settings = {"costs": costs, "LOSS_AERIAL": 1e-6}
    free = decided(routes, **settings)
    barred = [decision("forbid", "dielectric", start, start + 700) for start in range(0, 9000, 1000)]
    outcome = decided(routes, *barred, **settings)
    assert any(start % 1000 < 699 for _, start, _ in runs(free))
    assert all(start % 1000 >= 699.9 for _, start, _ in runs(outcome))
    assert free.numbers["LINES_OVER_AFTER"] == outcome.numbers["LINES_OVER_AFTER"] == 0
    assert len(runs(outcome)) == len(runs(free))  # moving a break by a few hundred metres takes no further one


def test_what_is_forced_comes_first_in_a_budget():
    routes, forced = [route(0, 60_000, **FIBRE)], decision("force", "steel_tube", 50_000, 51_000)
    within = decided(routes, forced, BUDGET=20_000)
    assert 19_000 < within.numbers["TOTAL_COST"] <= 20_000
    assert any(row[0] == "steel_tube" and row[1] <= 50_000 and row[2] >= 51_000 for row in runs(within))
    beyond = decided(routes, forced, BUDGET=5000)
    assert runs(beyond) == [("steel_tube", 50_000, 51_000)]
    assert objections(beyond) == [
        "What the decisions force costs 14,000, which is more than the budget of 5,000. The plan has nothing else."
    ]


@pytest.mark.parametrize(
    ("decisions", "said", "planned"),
    [
        ([("force", "wire", 100, 500), ("forbid", None, 300, 900)], "forbids 'wire'", [("wire", 100, 300)]),
        ([("force", "wire", 100, 500), ("force", "steel_tube", 100, 500)], "cannot be built with this one", []),
        ([("force", "protective_duct", 100, 500)], "has no price", []),
        ([("force", "wire", 900, 1300)], "cannot be built on 300 m", [("wire", 900, 1000)]),
        ([("built", "wire", 1100, 1300)], "cannot be built on 200 m", []),
        ([("force", "bury", 100, 500)], "has 'bury' already", []),
        ([("built", "wire", 100, 500), ("force", "wire", 200, 400)], "has 'wire' already", []),
        ([("force", None, 100, 500)], "names no measure", []),
        ([("built", "spds", 100, 500)], "stands at one place", []),
        ([("built", "wires:own", 100, 500)], "shielding factor", []),
        ([("built", "dielectric", 100, 500), ("built", "fibre-untested", 100, 500)], "a different cable", []),
        ([("forbid", None, (100, 900), (500, 900))], "No cable runs along it", []),
    ],
)
def test_a_decision_that_cannot_be_followed_is_a_finding_on_it(decisions, said, planned):
    routes, monitor = (
        [route(0, 1000, ng=0.1, **FIBRE), route(1000, 1500, ng=0.1, installation="aerial", **FIBRE)],
        Monitor(),
    )
    drawn = [decision(*each) for each in decisions]
    outcome = decided(routes, *drawn, monitor=monitor)
    found = [each for each in outcome.subject.findings.found if each.kind == "decision"]
    assert {said in each.detail for each in found} == {True}
    assert shapely.distance(shapely.Point(found[0].x, found[0].y), [each["geometry"] for each in drawn]).min() < 0.01
    assert runs(outcome) == planned
    assert [said in row["problem"] for row in rows_of(outcome, "decided") if row["problem"]] == [True] * len(found)
    assert outcome.numbers["WORST_LOAD"] == approx(decided(routes).numbers["WORST_LOAD"]) or decisions[0][:3] == (
        "built",
        "wire",
        100,
    )


def test_a_built_measure_that_the_inventory_has_caught_up_with_is_no_finding():
    outcome = decided([route(0, 1000, protection="wire", **FIBRE)], decision("built", "bury+wire", 100, 500))
    assert objections(outcome) == []


@pytest.mark.parametrize(
    ("action", "measure", "named"),
    [
        ("open", None, "built, force, forbid"),
        ("bulit", "wire", "bulit"),
        ("forbid", "wier", "wier"),
        ("force", "setup", "setup"),
    ],
)
def test_a_word_that_means_nothing_is_refused(action, measure, named):
    with pytest.raises(InputError, match=named):
        decided([route(0, 1000)], decision(action, measure, 100, 500))


def test_a_built_sheath_keeps_the_resistance_that_is_given_without_a_spacing():
    aerial = {"cable": "aluminium", "installation": "aerial"}
    costs = "measure,cost,earth_m,earth_ohm\nearth_sheath,1,300,5"
    outcome = decided([route(0, 3000, **aerial)], decision("built", "earth_sheath", 0, 3000, earth_ohm=90), costs=costs)
    expected = decided([route(0, 3000, earth_spacing=300, earth_resistance=90, **aerial)], costs=costs)
    assert rows_of(outcome, "OUTPUT_LINES")[0]["Rpd"] == approx(rows_of(expected, "OUTPUT_LINES")[0]["Rpd"])


def test_spds_are_not_said_to_be_too_weak_where_they_are_forbidden():
    routes = [route(0, 900, installation="aerial", height=1)]  # SPDs at both ends would let it pass
    assert [decided(routes).numbers[name] for name in ("LINES_OVER_AFTER", "TOTAL_COST")] == [0, 300]
    (finding,) = decided(routes, decision("forbid", None, 0, 900)).subject.findings.found
    assert "Induced surges do too much damage, with the best that prices and decisions allow." in finding.detail


def test_a_gap_between_two_runs_is_built_over_unless_that_is_forbidden():
    routes = [route(0, 2000, **FIBRE)]
    forced = [decision("force", "steel_tube", 200, 500), decision("force", "steel_tube", 600, 900)]
    assert runs(decided(routes, *forced)) == [("steel_tube", 200, 900)]
    barred = decision("forbid", "steel_tube", 540, 560)
    assert runs(decided(routes, *forced, barred)) == [("steel_tube", 200, 500), ("steel_tube", 600, 900)]


def test_a_forced_measure_that_adds_risk_is_not_made_up_for_on_a_line_that_has_room():
    routes = [route(0, 2000, installation="aerial", **FIBRE)]
    costs = "measure,cost,earth_m\nearth_sheath,1,200\ndielectric,20,"
    outcome = decided(routes, decision("force", "earth_sheath", 0, 200), costs=costs)
    assert outcome.numbers["WORST_LOAD"] < outcome.subject.planned.lines.load[0] < 0.9
    assert runs(outcome) == [("earth_sheath", 0, 200)]


def test_decisions_hold_to_the_metre_on_a_trunk_that_is_searched_in_merged_cells():
    drops = [route(at, (at, 20), ng=0.1, **FIBRE) for at in range(10, 9000, 10)]
    decisions = decision("force", "steel_tube", 3003, 3505), decision("forbid", None, 3505, 4000)
    found = runs(decided([route(0, 9000, ng=0.1, **FIBRE), *drops], *decisions, NG_FACTOR=1, RHO_FACTOR=1))
    assert found == [("steel_tube", 3003, 3505)]
