"""Trenches, junctions, mixed media, forks and rings, in `study` and in what reads its layers."""

import pytest
from pytest import approx

from keraunic.tests.support.world import line, point

pytestmark = pytest.mark.calculation

FIBRE = {"CABLE": "fibre-armoured"}
# By K.25 to, with Ng 4 and 400 Ω·m: D = 6.73 m, Kd = 2.5, Ia = 80 kA, p = 0.0992. The load is ten times Fp.
FIBRE_KM = 0.13358
# By K.47 (3) in the same conditions: Ia = 12.5 kA, p = 0.8638, δ = 0.0031.
ALUMINIUM_KM = 0.14417
THUNDER_DAYS = (4 / 0.04) ** 0.8  # from Ng = 0.04 Td^1.25
FAR = (20_000, 20_000)
RING = [line(0, 20_000, FAR), line(0, (0, 20_000), FAR)]
BOTH_WAYS_IN_A_DAY = 10 * (40 * FIBRE_KM / 10) ** 2 / THUNDER_DAYS
# Cables of IEC 61663-2 annex F.
ANNEX_F = """name,medium,type,insulation,conductors,Sc_mm2,Rc_ohm_km,R_ohm_km,It_kA
paper5,metallic,shielded,paper,800,0.196,88,5,20
bare,metallic,unshielded,plastic,40,0.196,88,,
"""


def near(value, within=0.01):
    return approx(value, rel=within)


def traced(world, run, exchanges, source="rows", **parameters):
    sites = world.layer([point(*each) for each in exchanges])
    return world.run("trace", INPUT=run.path if source == "rows" else run[source], EXCHANGES=sites, **parameters)


def test_a_spur_does_not_hide_a_failing_line(world):
    """The 12 km between two exchanges stay a line when a spur leads off to a third (K.25 4)."""
    exchanges = [(0, 0), (12_000, 0), (6000, 500)]
    run = world.study([line(0, 12_000), line(6000, (6000, 500))], exchanges, **FIBRE)
    assert run["WORST_LOAD"] == near(12 * FIBRE_KM)
    # Of the three pairs, the two that are worst on some cable are listed, and each metre is drawn once.
    assert sorted(run.lines.column("length_m")) == near([6500, 12_000])
    assert sum(each.length for each in run.lines.shapes) == near(12_500)
    assert (run["LINES"], run["LINES_OVER_LIMIT"], run["LINES_OVER_AFTER"]) == (2, 1, 0)
    assert sorted(traced(world, run, exchanges).lines.column("load")) == approx(sorted(run.lines.column("load")))


@pytest.mark.parametrize("cuts", [[slice(None)], [slice(3), slice(2, None)]], ids=["whole", "cut there"])
def test_a_cable_is_not_fed_through_a_neighbour_that_ends_beside_it(world, cuts):
    own = [(0, 0), (1000, 100), (2000, 0), (3000, 100), (4000, 0)]
    routes = [(line(*own[each]), {"c": "fibre-untested"}) for each in cuts]
    neighbour = (line((0, 0), (1000, 99.7), (2000, 0)), {"c": "dielectric"})
    run = world.study([*routes, neighbour], CABLE_FIELD="c", NG=1, PLAN=False)
    # Every flash damages untested fibre: 2·D·L·Ng·Kd, by K.25, times δ / Rt = 10.
    assert run["WORST_LOAD"] == near(2 * 6.73e-3 * 4.02 * 2.5 * 10)
    assert (run["LINES"], run.findings) == (2, [])


def test_each_cable_in_a_trench_is_one_line_and_the_plan_protects_each(world):
    run = world.study([line(0, 100 + 250 * number) for number in range(20)])
    loads = [
        sum(row["Rp"] / row["Rt"] for row in run.plan.where(src_fid=each)) for each in set(run.plan.column("src_fid"))
    ]
    assert (run["LINES"], run.findings) == (20, [])
    assert max(loads) == near(0.9)


@pytest.mark.parametrize("exchanges", [[(0, 0)], [(0, 0), (4000, 6000)]])
def test_a_branch_that_starts_in_the_trench_is_spliced_to_the_trunk(world, exchanges):
    run = world.study([line(0, 5000), line(3000, 4000, (4000, 6000))], exchanges, PLAN=False, **FIBRE)
    assert run["WORST_LOAD"] == near(10 * FIBRE_KM)


def test_spds_on_too_poor_an_earth_earn_nothing_and_the_plan_improves_it(world):
    """Annex B asks for 10.7 Ω at the joint, which has 25 (IEC 61663-2 7.2.2 b). No pair shares the current."""
    cables = world.table(ANNEX_F.replace(",88,", ",,"))
    routes = [(line(0, 5000), {"c": "paper5", "i": "buried"}), (line(5000, 5300), {"c": "bare", "i": "aerial"})]
    given = {"CABLE_FIELD": "c", "INSTALLATION_FIELD": "i", "CATALOGUE": cables, "STANDARD": 1, "NG": 1.5}

    def study(ohms):
        spds = world.layer([(point(5000), {"ohm": ohms}), (point(5300), {"ohm": None}), (point(-99), {"ohm": 1.0})])
        return world.study(routes, SPDS=spds, SPD_EARTH_FIELD="ohm", **given)

    poor, unknown = study(25.0), study(None)
    assert (poor["LINES_OVER_LIMIT"], poor["LINES_OVER_AFTER"], unknown["LINES_OVER_LIMIT"]) == (1, 0, 0)
    new = [row for row in poor.devices if row["reason"] != "existing" and row["at_m"] in (0, near(5000))]
    assert [(row["device"], row["earth_ohm"]) for row in new] == [("earth", near(10.7))]
    assert "earn nothing" in poor.findings.one(finding="spd_earth")["detail"]
    assert "at most 10.7 Ω" in unknown.findings.one(finding="spd_earth")["detail"]


def test_a_limit_for_one_medium_leaves_the_other_alone(world):
    routes = [(line(0, 20_000), {"c": "fibre-armoured"}), (line(0, (0, 2000)), {"c": "aluminium"})]
    given = {"CABLE_FIELD": "c", "INDUCED": False, "PLAN": False}
    copper = world.study(routes, TOLERABLE_METALLIC=5e-4, **given)
    assert sorted(copper.lines.column("load")) == near([2 * 2 * ALUMINIUM_KM, 20 * FIBRE_KM])
    fibre = world.study(routes, TOLERABLE_FIBRE=2e-4, TOLERABLE_RISK=5e-4, **given)
    assert sorted(fibre.lines.column("load")) == near([2 * 2 * ALUMINIUM_KM, 10 * FIBRE_KM])
    assert "TOLERABLE_FIBRE is 0.0002, above" in fibre.warnings


def test_a_line_takes_the_lowest_limit_of_its_routes_and_keeps_it_in_stored_layers(world):
    routes = [(line(0, 3000), {"rt": 2.5e-5, "n": "a"}), (line(3000, 4000), {"rt": None, "n": "a"})]
    given = {"TOLERABLE_FIELD": "rt", "TOLERABLE_FIBRE": 8e-5, "LINE_FIELD": "n", **FIBRE}
    load = near(4 * FIBRE_KM * 4)
    run, named = world.study(routes, **given), world.assess(routes, **given)
    assert (run["WORST_LOAD"], run.lines.one()["load_plan"]) == (load, near(0.9))
    assert traced(world, run, [(0, 0)]).lines.one()["load"] == load
    again = world.run("calculate", **named.stored)
    assert (again.rows[-1]["line_load"], again.rows[-1]["Rt"], again.warnings) == (load, 8e-5, "")


@pytest.mark.parametrize(("value", "problem"), [(0, "limit of 0"), (2, "over 1"), ("strict", "not a number")])
def test_a_route_s_limit_must_be_a_share_of_the_year(world, value, problem):
    with pytest.raises(Exception, match=f"TOLERABLE_FIELD.*{problem}"):
        world.assess([(line(0, 100), {"rt": value})], TOLERABLE_FIELD="rt")


def test_fibre_and_the_copper_behind_it_each_pass_their_own_document(world):
    """K.25 figure 1."""
    routes = [(line(0, 5000), {"c": "fibre-armoured"}), (line(5000, 9000), {"c": "aluminium"})]
    run = world.study(routes, EQUIPMENT=world.layer([point(5000)]), CABLE_FIELD="c", INDUCED=False)
    row = run.lines.one()
    assert (row["load"], row["medium"], row["verdict"], run["TOTAL_COST"]) == (near(5 * FIBRE_KM), "fibre", "pass", 0)


def test_a_small_star_passes_without_an_exchange(world):
    run = world.study([line(0, 300), line(0, -300), line(0, (0, 200))], None, **FIBRE)
    assert run.lines.noted("passes wherever").column("load") == near([0.6 * FIBRE_KM] * 3)
    assert (set(run.lines.column("verdict")), run.findings, "fork" in run.warnings) == ({"pass"}, [], False)


def test_a_larger_star_needs_its_exchange(world):
    """Each arm passes alone, and any two together fail."""
    run = world.study([line(0, 5000), line(0, -5000), line(0, (0, 5000))], None, **FIBRE)
    assert (set(run.lines.column("verdict")), run.findings.column("finding")) == ({"incomplete"}, ["fork"])


def test_a_diverse_standby_leaves_only_damage_to_both_ways_on_one_day(world):
    """K.47 7.6."""
    run = world.study(RING, [(0, 0), FAR], STANDBY=True, **FIBRE)
    for row in run.lines:
        assert (row["load"], row["load_alone"]) == (near(BOTH_WAYS_IN_A_DAY), near(40 * FIBRE_KM))
        assert (row["standby_m"], row["outage_h"]) == (near(40_000), near(8760e-4 * BOTH_WAYS_IN_A_DAY))
    assert (run["LINES"], run["TOTAL_COST"], run["TOTAL_FP"], run.findings) == (2, 0, near(8 * FIBRE_KM), [])
    # The sections record the setting, so `trace` inherits it.
    assert traced(world, run, [(0, 0), FAR])["LINES_OVER_LIMIT"] == 0
    assert traced(world, run, [(0, 0), FAR], STANDBY=False)["LINES_OVER_LIMIT"] == 2


def test_cable_that_a_standby_shares_counts_in_full_and_is_all_that_the_plan_protects(world):
    run = world.study([line(-9000, 0), *RING], [(-9000, 0), FAR], STANDBY=True, **FIBRE)
    between = run.lines.noted("has a standby")
    assert max(between.column("load")) == near(9 * FIBRE_KM + BOTH_WAYS_IN_A_DAY)
    assert run["WORST_LOAD"] == near(9 * FIBRE_KM + BOTH_WAYS_IN_A_DAY)
    assert run["LINES_OVER_AFTER"] == 0
    assert {row["src_fid"] for row in run.plan if row["measure"]} == {run.plan[0]["src_fid"]}
    assert run.findings.one(finding="shared_cable")["length_m"] == near(9000)
