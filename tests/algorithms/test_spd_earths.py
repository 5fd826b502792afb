"""The earths of SPDs on a shield in a study: pairs that share the current, sets in place of rods, and MAX_RODS."""

import pytest
from pytest import approx

from keraunic.tests.support.planned import rods_by_hand
from keraunic.tests.support.world import line, point

pytestmark = pytest.mark.calculation

# The cables of IEC 61663-2 annex F.
CABLES = """name,medium,type,insulation,conductors,Sc_mm2,Rc_ohm_km,R_ohm_km,It_kA
paper,metallic,shielded,paper,800,0.196,88,5,20
plastic,metallic,shielded,plastic,100,0.196,88,5,20
bare,metallic,unshielded,plastic,40,0.196,88,,
"""
ROCK = {"NG": 0.5, "RHO": 3000}
RODS = rods_by_hand(25 * 60 / (200 - 60), 3000)  # (B.4) after 5 km of 5 Ω/km, where Is is 1,500 V / 25 Ω


def study(world, *runs, cables=CABLES, **more):
    """Study runs of (metres, cable, installation, Ke), end to end from the exchange."""
    routes, at = [], 0
    for metres, cable, laying, ke in runs:
        routes.append((line(at, at + metres), {"c": cable, "i": laying, "k": ke}))
        at += metres
    fields = {"CABLE_FIELD": "c", "INSTALLATION_FIELD": "i", "KE_FIELD": "k"}
    costs = world.table("measure,cost\nwire,1\nspds,150\nearth,30")
    return world.study(routes, STANDARD=1, CATALOGUE=world.table(cables), COSTS=costs, **fields, **more)


def test_f_2_1_2_needs_three_sets_and_no_earth(world):
    """The example prints 1.43 kV at T3, with 50 conductors in parallel with the shield."""
    runs = (
        (500, "paper", "buried", 0),
        (3000, "paper", "buried", 1),
        (2000, "plastic", "aerial", 1),
        (500, "bare", "aerial", 1),
    )
    given = {"NG": 20, "NG_UNIT": 1, "RHO": 200}
    fitted = study(world, *runs, SPDS=world.layer([point(0), point(5500), point(6000)]), **given)
    joint = fitted.points.one(point="T3")
    assert (joint["Uk_V"], joint["earth_ohm"], fitted.findings) == (approx(1430, abs=5), None, [])
    planned = study(world, *runs, **given)
    assert (planned["TOTAL_COST"], planned["LINES_OVER_AFTER"]) == (3 * 150, 0)


def test_a_set_at_the_exchange_replaces_211_rods_and_a_trace_agrees(world):
    """With the pairs, Uk is 200 A × 5 km × 5 × 1.76 / 6.76 Ω/km = 1,302 V, which paper withstands."""
    run = study(world, (5000, "paper", "buried", 1), (300, "bare", "aerial", 1), **ROCK)
    assert (RODS, run["TOTAL_COST"], run["LINES_OVER_AFTER"], run.findings) == (211, 3 * 150, 0, [])
    given = {"EXCHANGES": world.layer([point(0)]), "CATALOGUE": world.table(CABLES)}
    again = world.run("trace", INPUT=run.paths["OUTPUT_PLAN"], SPDS=run.paths["OUTPUT_DEVICES"], **given)
    joint = again.rows.one(point="T3")
    assert (joint["Uk_V"], joint["earth_ohm"]) == (approx(1302, abs=1), None)
    assert again.lines.one()["load"] == approx(run.lines.one()["load_plan"])


@pytest.mark.parametrize(("most", "flagged"), [(RODS - 1, True), (RODS, False)])
def test_an_earth_that_nothing_can_replace_is_billed_whole_and_flagged_above_max_rods(world, most, flagged):
    runs = (5000, "paper", "buried", 1), (300, "bare", "aerial", 1)
    run = study(world, *runs, cables=CABLES.replace(",88,", ",,"), MAX_RODS=most, **ROCK)
    assert (run.bill.one(measure="earth")["quantity"], run["LINES_OVER_AFTER"]) == (RODS, 0)
    details = run.findings.where(finding="large_earth").column("detail")
    assert details == ["This earth needs 211 rods to reach 10.7 Ω, more than MAX_RODS."] * flagged
    assert ("Earths that need more rods than MAX_RODS: 1." in run.warnings) == flagged
