"""The rows of the cost table that add to a measure, and the rules that keep a plan's bill complete and buildable."""

import math

import pytest
from pytest import approx

from keraunic.tests.support.by_hand import p_itu
from keraunic.tests.support.planned import rods_by_hand
from keraunic.tests.support.world import Refused, line, point

pytestmark = pytest.mark.calculation

UNLISTED = "the SPDs that the support wire needs are not all listed"
CABLES = """name,medium,type,R_ohm_km,It_kA,insulation,conductors
bare,metallic,unshielded,,,plastic,40
big,metallic,unshielded,,,plastic,800
small,metallic,shielded,0.5,40,plastic,20
large,metallic,shielded,0.5,40,plastic,800
untold,metallic,shielded,0.5,40,plastic,
"""
EARTHS = "earth_sheath,0.8,200,30; earth,30"


def priced(world, costs):
    return world.table("measure,cost,earth_m,earth_ohm,eta\n" + costs.replace("; ", "\n"))


def billed(run, measure):
    return run.bill.where(measure=measure).total("quantity")


def traced_again(world, run, **more):
    return world.run("trace", INPUT=run.paths["OUTPUT_PLAN"], EXCHANGES=world.layer([point(0)]), **more)


def test_any_arrangement_of_wires_is_planned_and_judged_again_without_the_cost_table(world):
    """Two wires at 45° have η = 0.35, by K.25 table I.3. The cable's Ia is 80 kA, and Kp follows from K.25 (10)."""
    costs = priced(world, "two_wires,1.7; steel_tube,14; wires:two_at_45,1.7,,,0.35")
    run = world.study([line(0, 20_000)], CABLE="fibre-armoured", COSTS=costs, OUTPUT_REPORT=world.file(".html"))
    item = run.bill.one()
    assert (item["measure"], item["extra_m"]) == ("wires:two_at_45", approx(2 * 100 * item["runs"]))
    again = world.run("calculate", INPUT=run.paths["OUTPUT_PLAN"]).rows
    assert again.where(protection="eta=0.35").column("Kp") == run.plan.where(measure="wires:two_at_45").column("Kp")
    assert again.where(protection="eta=0.35")[0]["Kp"] == approx(p_itu(80 / 0.35) / p_itu(80))
    assert traced_again(world, run).lines.one()["load"] == approx(run.lines.one()["load_plan"])
    with open(run.paths["OUTPUT_REPORT"], encoding="utf-8") as report:
        assert "Shield wires (two_at_45)" in report.read()


@pytest.mark.parametrize(
    ("cable", "installation"), [("unshielded", "buried"), ("fibre-untested", "buried"), ("fibre-armoured", "aerial")]
)
def test_an_arrangement_of_wires_needs_buried_cable_with_a_failure_current(world, cable, installation):
    costs = priced(world, "wires:three,1,,,0.23")
    routes = [(line(0, 20_000), {"lay": installation})]
    assert not world.study(routes, CABLE=cable, INSTALLATION_FIELD="lay", NG=20, INDUCED=False, COSTS=costs).bill


@pytest.mark.parametrize(
    ("rows", "problem"),
    [
        ("wires:three,1", "column 'eta': 'wires:three' needs its shielding factor"),
        ("wires:three,1,,,35", "between 0 and 1"),
        ("wires:three,1,,,0", "between 0 and 1"),
        ("wires:,1,,,0.3", "has no name"),
        ("wires:a,1,,,0.3; Wires : A,1,,,0.2", "another eta"),
        ("two_wires,1,,,0.35", "call the row wires:"),
        ("setup,200; spd_pair,2", "no measure with a cost"),
    ],
)
def test_a_row_that_cannot_be_used_is_refused_with_its_remedy(world, rows, problem):
    with pytest.raises(Refused, match=problem):
        world.study([line(0, 100)], COSTS=priced(world, rows))


def test_a_support_wire_is_billed_with_its_bonds_and_noted_where_they_are_not_listed(world):
    """Kp = 0.3 needs an earth every 200 m, and on unshielded cable SPDs at each: IEC 61663-2 7.4 b) 1)."""
    routes, costs = [(line(0, 6000), {"lay": "aerial"})], priced(world, "support_wire,1.5; spds,150; earth,30")
    run = world.study(routes, INSTALLATION_FIELD="lay", STANDARD=1, COSTS=costs)
    bonds = run.devices.where(reason="support_wire")
    assert bonds.where(device="spd").column("at_m") == bonds.where(device="earth").column("at_m")
    assert billed(run, "earth") == len(bonds) / 2 >= math.ceil(billed(run, "support_wire") / 200) > 0
    assert (run["LINES_OVER_AFTER"], run.plan.noted(UNLISTED)) == (0, [])
    listed, unlisted = (traced_again(world, run, SPDS=each).lines for each in (run.paths["OUTPUT_DEVICES"], None))
    assert (len(listed.noted(UNLISTED)), len(unlisted.noted(UNLISTED))) == (0, 1)
    assert unlisted.one()["Rpd"] == approx(listed.one()["Rpd"])


@pytest.mark.parametrize(("cable", "pairs"), [("bare", 20), ("unshielded", 1)])
def test_spds_are_priced_by_the_pair(world, cable, pairs):
    costs = priced(world, "spds,150; spd_pair,4")
    run = world.study([line(0, 3000)], CABLE=cable, CATALOGUE=world.table(CABLES), STANDARD=1, NG=2, COSTS=costs)
    sets = billed(run, "spds")
    assert sets > 0
    assert (billed(run, "spd_pair"), run["TOTAL_COST"]) == (sets * pairs, sets * (150 + 4 * pairs))
    assert run.devices.column("cost") == run.works.column("cost") == [150 + 4 * pairs] * int(sets)
    assert ("only one pair" in run.warnings) == (pairs == 1)


@pytest.mark.parametrize(
    ("old", "new", "replaced", "warned"),
    [
        ("big", "small", False, False),
        ("big", "large", True, False),
        ("big", "untold", True, True),
        ("unshielded", "small", True, True),
    ],
)
def test_a_new_cable_has_enough_pairs(world, old, new, replaced, warned):
    costs = priced(world, f"cable:{new},3")
    run = world.study([line(0, 6000)], CABLE=old, CATALOGUE=world.table(CABLES), INDUCED=False, COSTS=costs)
    assert (billed(run, f"cable:{new}") > 0, "enough pairs" in run.warnings) == (replaced, warned)


def test_rods_are_whole(world):
    routes = [(line(0, 3330), {"lay": "aerial"})]
    run = world.study(
        routes, CABLE="lead", INSTALLATION_FIELD="lay", RHO=130, INDUCED=False, COSTS=priced(world, EARTHS)
    )
    earths, rods = run.devices.where(reason="earth_sheath"), rods_by_hand(30, 130)
    assert len(earths) >= billed(run, "earth_sheath") / 200 > 0
    assert (set(earths.column("quantity")), billed(run, "earth")) == ({rods}, len(earths) * (rods - 1))


def test_an_earth_over_max_rods_is_ordered_only_on_a_line_that_cannot_pass_without(world):
    """An earth of 30 Ω takes 8 rods in 400 Ω·m. The first line passes without works, although it misses the target."""
    routes = [(line(0, 3290), {"lay": "aerial"}), (line(0, -3400), {"lay": "aerial"})]
    given = {"CABLE": "lead", "INSTALLATION_FIELD": "lay", "INDUCED": False, "TARGET": 0.96}
    free, limited = (world.study(routes, COSTS=priced(world, EARTHS), MAX_RODS=most, **given) for most in (8, 7))
    assert (set(free.devices.column("src_fid")), set(limited.devices.column("src_fid"))) == ({1, 2}, {2})
    assert (set(limited.devices.column("quantity")), limited["LINES_OVER_AFTER"]) == ({rods_by_hand(30, 400)}, 0)
    dearer = world.study(routes, COSTS=priced(world, f"{EARTHS}; dielectric,50"), MAX_RODS=7, **given)
    assert (billed(dearer, "earth"), dearer["LINES_OVER_AFTER"]) == (0, 0)


def test_the_bill_the_works_and_the_plan_each_add_up_to_the_total_with_set_ups(world):
    """The run of duct is set up once, and so is each set of SPDs that lies apart from it."""
    costs = priced(world, "protective_duct,6; spds,150; spd_pair,2; setup,4000")
    run = world.study([line(0, 6000)], COSTS=costs)
    ducts, sets = run.works.where(measure="protective_duct"), run.works.where(measure="spds").column("from_m")
    apart = [at for at in sets if not any(each["from_m"] - 0.1 < at < each["to_m"] + 0.1 for each in ducts)]
    assert apart
    assert billed(run, "setup") == len(run.works.where(measure="setup")) == len(ducts) + len(apart)
    assert [each.total("cost") for each in (run.bill, run.works, run.plan)] == approx([run["TOTAL_COST"]] * 3)
