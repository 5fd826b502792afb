"""An entry earns only what is really there. Expected values are worked by hand from the cited clause."""

import math

import pytest
from pytest import approx

from keraunic.tests.support.by_hand import p_itu
from keraunic.tests.support.world import line, point

pytestmark = pytest.mark.calculation

MAST = 4 * 9 * math.pi * 30**2 * 1e-6  # flashes a year to a 30 m mast at Ng 4: K.47 (4), (5)
ON_ALUMINIUM = p_itu(2 * 2 * 5000 / (8 * 5 * 20))  # K.47 (10) and in 400 Ω·m
PAIRED = (
    "name,medium,type,R_ohm_km,It_kA,insulation,conductors,Sc_mm2,Rc_ohm_km\n"
    "big,metallic,shielded,5,20,plastic,100,0.2,90\n"
)


def at_mast(world, routes, **parameters):
    return world.assess(routes, CABLE_FIELD="c", STRUCTURES=world.layer([point(0)]), **parameters)


@pytest.mark.parametrize("names", ["aa", "ab"])
@pytest.mark.parametrize(("metres", "share"), [(31, 1), (49, 1), (51, ON_ALUMINIUM)])
def test_the_worst_cable_within_reach_counts(world, names, metres, share):
    """2.5√ρ is 50 m."""
    routes = [
        (line(metres, 0), {"c": "aluminium", "n": names[0]}),
        (line(metres, 600), {"c": "unshielded", "n": names[1]}),
    ]
    run = at_mast(world, routes, LINE_FIELD="n")
    for row in (run.structures.one(), world.run("calculate", **run.stored).structures.one()):
        assert (row["Fp"], "worse cable" in row["notes"]) == (approx(MAST * share, rel=1e-4), share == 1)


@pytest.mark.parametrize("bare", [line((35, -300), (35, 300)), line(39, 600)], ids=["tee", "gap"])
@pytest.mark.parametrize("stub", ["aluminium", "dielectric"])
def test_a_short_better_cable_does_not_help_however_it_joins(world, stub, bare):
    run = at_mast(world, [(line(0, 35), {"c": stub}), (bare, {"c": "unshielded"})])
    assert run.structures.one()["Fp"] == approx(MAST)


def test_fibre_is_not_judged_by_copper_that_shares_its_joint_box(world):
    routes = [
        (line(0, 40), {"c": "dielectric"}),
        (line(40, 500), {"c": "dielectric"}),
        (line(40, (40, 300)), {"c": "unshielded"}),
    ]
    assert at_mast(world, routes).structures.one()["Fp"] == 0


@pytest.mark.parametrize(
    ("cable", "given", "noted"),
    [("aluminium", {}, True), ("aluminium", {"SERVICES": 1}, False), ("unshielded", {}, False)],
)
def test_the_default_of_two_services_is_named_where_it_lowers_the_risk(world, cable, given, noted):
    run = at_mast(world, [(line(0, 600), {"c": cable})], **given)
    assert ("two services" in run.structures.one()["notes"], "two services" in run.log) == (noted, noted)


@pytest.mark.parametrize(("buried", "sets"), [(35, 0), (130, 2)])
def test_planned_spds_need_the_buried_shield_of_k47_7_4(world, buried, sets):
    """2.5√ρ is 125 m."""
    catalogue = world.table(PAIRED)
    routes = [(line(0, buried), {"c": "big", "i": "buried"}), (line(buried, 200), {"c": "big", "i": "aerial"})]
    given = {"INSTALLATION_FIELD": "i", "CATALOGUE": catalogue, "NG": 6, "RHO": 2500, "STRUCTURE_HEIGHT": 55}
    assessed = at_mast(world, [(shape, {**values, "n": "a"}) for shape, values in routes], LINE_FIELD="n", **given)
    run = world.run("protect", **assessed.stored, CATALOGUE=catalogue, COSTS=world.table("measure,cost\nspds,150\n"))
    assert (run["LINES_OVER_LIMIT"], run.bill.total("quantity"), run["TOTAL_COST"]) == (sets == 0, sets, 150 * sets)


@pytest.mark.parametrize(("cable", "sets"), [("unshielded", 2), ("fibre-untested", 0)])
def test_a_planned_entry_on_metallic_cable_has_its_spds(world, cable, sets):
    assessed = at_mast(world, [(line(0, 150), {"c": cable})], NG=8, STRUCTURE_HEIGHT=50)
    run = world.run("protect", **assessed.stored, COSTS=world.table("measure,cost\nentry_steel_tube,18\n"))
    assert (run["LINES_OVER_LIMIT"], run.bill.where(measure="spds").total("quantity")) == (0, sets)
    assert ("no price" in run.warnings and "spds" in run.warnings) == bool(sets)


@pytest.mark.parametrize("spds", [0, 20])
def test_an_existing_entry_without_spds_is_optimistic(world, spds):
    masts = world.layer([(point(0), {"p": "steel_tube", "s": spds})])
    row = world.assess(
        [line(0, 500)], STRUCTURES=masts, STRUCTURE_PROTECTION_FIELD="p", SPDS_FIELD="s"
    ).structures.one()
    assert ("without SPDs: optimistic" in row["notes"]) == (spds == 0)


@pytest.mark.parametrize(
    ("protection", "metres", "factor"),
    [("wire", 125, 1), ("wire", 249, 1), ("wire", 250, p_itu(75 / 0.63) / p_itu(75)), ("dielectric", 20, 1)],
)
def test_a_fibre_entry_earns_only_at_its_length(world, protection, metres, factor):
    """K.25 I.3 asks for 5√ρ = 250 m of wire. By A.3 and (B-1), I = 2·2·15000 / (8·2·50) = 75 kA."""
    masts = world.layer([(point(0), {"p": protection, "m": metres})])
    fields = {"STRUCTURE_PROTECTION_FIELD": "p", "PROTECTED_LENGTH_FIELD": "m"}
    row = world.assess([line(0, 2000)], CABLE="fibre-armoured", RHO=2500, STRUCTURES=masts, **fields).structures.one()
    assert (row["Kp"], "5√ρ" in row["notes"]) == (approx(factor), factor == 1)


def test_a_route_that_may_be_aerial_gets_no_credit_for_the_soil(world):
    run = at_mast(world, [(line(0, 600), {"c": "aluminium", "i": "mixed"})], INSTALLATION_FIELD="i", RHO=9000)
    assert (run.rows[0]["install"], run.structures.one()["p_Ia"]) == ("buried", 1)


@pytest.mark.parametrize(("earthed", "metres"), [(60, 3000), (300, 200)])
def test_annex_c_counts_an_earth_only_if_the_earthed_cable_reaches_it(world, earthed, metres):
    routes = [
        (line(0, earthed), {"c": "aluminium", "n": "a", "e": 200}),
        (line(earthed, 3000), {"c": "aluminium", "n": "a", "e": 0}),
    ]
    row = at_mast(world, routes, LINE_FIELD="n", EARTH_SPACING_FIELD="e", STANDARD=1).structures.one()
    assert row["Ia_kA"] == approx(2 * 2 * 5 / (5 * metres / 1000), rel=1e-4)  # IEC 61663-2 (C.5)


def test_spds_cannot_stand_further_apart_than_the_cable_is_long(world):
    masts, fields = world.layer([(point(0), {"m": 50, "s": 100})]), {"PROTECTED_LENGTH_FIELD": "m", "SPDS_FIELD": "s"}
    row = world.assess(
        [line(0, 20)], CABLE="big", CATALOGUE=world.table(PAIRED), STRUCTURES=masts, **fields
    ).structures.one()
    assert (row["p_Ia"], "SPDs earn nothing" in row["notes"]) == (approx(ON_ALUMINIUM), True)
