"""Structures that lines pass, and structures at exchanges.

On unshielded cable every flash to a mast does damage, with δ = 0.0031 against a limit of 0.001: K.47 (4). The soil has
400 Ω·m, so a flash's current runs 8√ρ = 160 m.
"""

import numpy as np
import pytest
from pytest import approx

from keraunic.engine.graph.forest import Forest
from keraunic.engine.messages import Monitor
from keraunic.engine.network.structure_risk import entry_steps
from keraunic.engine.notes import Note
from keraunic.engine.planning import choosing
from keraunic.tests.support.by_hand import BURIED_KM, mast_flashes, p_iec
from keraunic.tests.support.in_memory import line_to, lines_of, network, route, site, study, table

MAST = 3.1 * mast_flashes(30)
SHIELD = table("name,medium,type,R_ohm_km,Ub_kV,insulation\nshield,metallic,shielded,2,5,plastic")
ANNEX_C = {"STANDARD": 1, "CATALOGUE": SHIELD, "CABLE": "shield"}
ONLY_DIRECT = {"INDUCED": False, "RHO_FACTOR": 1}
ENTRY_ALONE = table("measure,cost\nentry_steel_tube,10\nspds,100")


def annex_c(km):
    """IEC 61663-2 (C.5): with two services, I = 2·2·Ub / (R·l) over the whole line."""
    return MAST * p_iec(2 * 2 * 5 / (2 * km))


def star(count):
    return [(100 * np.cos(angle), 100 * np.sin(angle)) for angle in np.linspace(-1.5, 1.5, count)]


@pytest.mark.parametrize(("metres", "counts"), [(160, True), (161, False)])
def test_the_distance_is_measured_along_the_cable(metres, counts):
    """The branch bends, so the mast stands only 60 m from the trunk."""
    mast = (500 + metres - 60, 60)
    built = network([route(0, 900), route(500, (500, 60)), route((500, 60), mast)], exchanges=[0], structures=[mast])
    assert [line_to(built, end).structure_load for end in (900, mast)] == approx([MAST * counts, MAST])


@pytest.mark.parametrize(
    ("before", "after", "branch", "counts"),
    [
        ("dielectric", "lead", "lead", True),
        ("lead", "dielectric", "lead", True),
        ("dielectric", "dielectric", "lead", False),
        ("lead", "lead", "dielectric", False),
    ],
)
def test_the_current_needs_metal_on_the_branch_and_on_the_passing_line(before, after, branch, counts):
    routes = [route(0, 500, cable=before), route(500, 900, cable=after), route(500, (500, 10), cable=branch)]
    built = network([*routes, route((500, 10), (500, 100))], exchanges=[0], structures=[(500, 100)])
    assert (line_to(built, 900).structure_load > 0) == counts


def test_a_line_that_runs_uncut_through_the_entry_of_another_counts_it():
    built = network([route(0, 900), route(500, (500, 400)), route(600, (600, 400))], exchanges=[0], structures=[500])
    assert built.judged.lines.structure_load == approx([MAST] * 3)


def test_a_structure_on_two_branches_counts_once_by_the_worse():
    routes = [route(0, 900), route(450, (490, 100), ng=4), route(550, (510, 100), ng=8)]
    assert line_to(network(routes, exchanges=[0], structures=[(500, 100)]), 900).structure_load == approx(2 * MAST)


def test_the_users_own_lines_stay_apart():
    routes = [route(0, 900, line="trunk"), route(500, (500, 100), line="branch")]
    assert line_to(network(routes, structures=[(500, 100)]), 900).structure_load == 0


def test_a_passing_line_takes_the_entry_with_the_line_that_runs_through_it():
    built = network([route(0, 5000), route(500, (500, 100))], exchanges=[0], structures=[(500, 100)], **ANNEX_C)
    assert built.judged.lines.structure_load == approx([annex_c(0.6)] * 2)


def test_any_forest_will_do():
    """Each link is a line of its own, once in each direction. Only the last is beyond the current's reach."""
    routes = [route(0, 100), route(100, 150), route(150, 400), route(400, 500)]
    built = network(routes, exchanges=[500], structures=[0])
    forest = Forest(np.full(8, -1), np.tile(np.arange(4), 2), np.arange(8) < 4)
    assert set(entry_steps(built.assessment, built.traced, forest).step.tolist()) == {0, 1, 2, 4, 5, 6}


@pytest.mark.parametrize("feeder", ["unshielded", "dielectric"])
def test_the_houses_round_a_cabinet_count_once_for_all_its_drops(feeder):
    """Each drop is two routes. A house is paired with its own drop and with the feeder, and with no other drop."""
    halves = [(x / 2, y / 2) for x, y in star(30)]
    drops = [each for half, end in zip(halves, star(30)) for each in (route(0, half), route(half, end))]
    built = network([route(-900, 0, cable=feeder), *drops], exchanges=[-900], structures=star(30), SNAP=1)
    assert built.judged.lines.structure_load == approx([30 * MAST] * 30)
    assert len(entry_steps(built.assessment, built.traced, built.traced.forest).step) == 2 * 30


def test_the_plan_protects_a_mast_for_the_lines_that_pass_it_and_pays_once():
    """Only the two long lines fail, at 0.75 + 0.32. One tube of 50 m with its two sets of SPDs serves both."""
    routes = [route(0, 1800), route(0, -1800), route(0, (0, 100))]
    numbers = study(routes, exchanges=[0], structures=[(0, 100)], COSTS=ENTRY_ALONE, **ONLY_DIRECT).numbers
    assert [numbers[name] for name in ("LINES_OVER_LIMIT", "LINES_OVER_AFTER", "TOTAL_COST")] == approx([2, 0, 700])


def test_the_lower_bound_counts_a_shared_entry_once():
    """Shield wire is on offer too, but far dearer than the entry."""
    costs = table("measure,cost\nentry_steel_tube,10\nspds,100\nwire,50")
    routes = [route(0, 1800), route(0, -1800), route(0, (0, 100))]
    planned = study(routes, exchanges=[0], structures=[(0, 100)], COSTS=costs, **ONLY_DIRECT).subject.planned
    assert planned.line_bound.sum() <= planned.total == approx(700)


def test_the_houses_round_an_exchange_share_their_gates(monkeypatch):
    found, original = [], choosing.find_gates
    monkeypatch.setattr(choosing, "find_gates", lambda *given: found.append(original(*given)) or found[-1])
    routes = [route(0, end) for end in star(20)]
    costs = table("measure,cost\nentry_protective_duct,10\nspds,100")  # with Kp = 0.1, all 20 houses leave 0.63
    numbers = study(routes, exchanges=[0], structures=star(20), SNAP=1, COSTS=costs, **ONLY_DIRECT).numbers
    assert (len(found[0].step), numbers["LINES_OVER_AFTER"], numbers["TOTAL_COST"]) == (20, 0, approx(20 * 700))


def test_the_plan_does_not_count_on_a_new_cable_where_no_run_of_it_fits():
    """The drops are 100 m long behind metal-free fibre, and a run takes 200 m."""
    routes = [route(-900, 0, cable="dielectric"), *(route(0, end) for end in star(4))]
    numbers = study(routes, exchanges=[-900], structures=star(4), **ONLY_DIRECT).numbers
    assert (numbers["LINES_OVER_LIMIT"], numbers["LINES_OVER_AFTER"]) == (4, 0)


def test_the_plan_judges_an_entry_with_its_whole_line_and_not_its_short_route():
    mast, routes = site(3020, height=60), [route(0, 3000), route(3000, 3020)]
    given = {**ANNEX_C, **ONLY_DIRECT, "COSTS": table("measure,cost\nentry_wire,1\nentry_steel_tube,10\nspds,100")}
    numbers = study(
        [{**each, "ng": ng} for each, ng in zip(routes, (0.01, 4))], exchanges=[0], structures=[mast], SNAP=1, **given
    ).numbers
    assert (numbers["LINES_OVER_LIMIT"], numbers["LINES_OVER_AFTER"]) == (1, 0)


@pytest.mark.parametrize("exchanges", [[0], [0, 1000], [0, (1000, 20)]])
@pytest.mark.parametrize("given", [{}, ANNEX_C, {"MAX_LENGTH": 100}])
def test_a_route_gives_the_same_loads_whether_or_not_it_is_cut_at_its_exchanges(exchanges, given):
    def figures(*places):
        routes, monitor = [route(*ends) for ends in zip(places, places[1:])], Monitor()
        built = network(
            routes, exchanges=exchanges, structures=[(0, 10), 1000][: len(exchanges)], monitor=monitor, **given
        )
        assert not monitor.warnings
        return np.array(sorted((line.length, line.structure_load, line.load) for line in lines_of(built)))

    whole = figures(-700, 2500)
    assert whole == approx(figures(-700, *[0, 1000][: len(exchanges)], 2500))
    assert (whole[:, 1] > 0).all()


def test_the_cable_on_each_side_of_an_exchange_has_its_own_risk_and_protected_entry():
    numbers = study([route(-1800, 1800)], exchanges=[0], structures=[0], COSTS=ENTRY_ALONE, **ONLY_DIRECT).numbers
    assert numbers["TOTAL_FP"] == approx(3.6 * BURIED_KM + 2 * mast_flashes(30))
    assert (numbers["LINES_OVER_AFTER"], numbers["TOTAL_COST"]) == (0, approx(2 * 500 + 3 * 100))  # they share one set


def test_a_structure_is_at_an_exchange_that_lies_off_the_cable():
    """The first mast is 25 m from the exchange and 50 m from the cable. The second is 100 m along the route."""
    monitor = Monitor()
    built = network([route(-700, 900)], exchanges=[(0, 25)], structures=[(0, 50), 100], monitor=monitor)
    assert built.judged.lines.structure_load == approx([MAST] * 2)
    assert [text[-11:] for text in monitor.warnings] == ["features 2."]


def test_sections_are_cut_only_at_an_exchange_with_a_structure():
    built = network([route(-300, 400)], exchanges=[0, 200], structures=[0])
    sections = built.assessment.sections
    assert (sections.number.tolist(), sections.length) == ([1, 2], approx([300, 400]))


def test_rows_of_one_structure_add_up_to_its_worst_entry_on_a_line():
    """The line runs in and out. A separate network ends at the same mast, and counts too."""
    routes = [route(0, 500, ng=4), route(500, 900, ng=8), route((500, 20), (500, 600))]
    assessment = network(routes, exchanges=[0, (500, 600)], structures=[500]).assessment
    assert assessment.entries.load == approx([0, 2 * MAST, MAST])
    assert assessment.entries.notes[Note.COUNTED_ELSEWHERE].tolist() == [True, False, False]
    assert assessment.named_rp == approx(np.array([1, 2, 1]) * MAST / 1000)


def test_fibre_and_copper_keep_a_row_each():
    routes = [route(0, 500, cable="fibre-untested"), route(500, 900)]
    assert network(routes, exchanges=[0], structures=[500]).assessment.entries.fp == approx([mast_flashes(30)] * 2)
