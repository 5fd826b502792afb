"""A study's plan: shared, complete, buildable, and confirmed from disk."""

import numpy as np
import pytest
from pytest import approx

from keraunic.tests.support.by_hand import BURIED_KM
from keraunic.tests.support.plan_figures import DUCT_AND_TUBE, costs_and_bound, random_spans
from keraunic.tests.support.world import line, point

pytestmark = pytest.mark.calculation

LOAD_KM = BURIED_KM * 3.1
FORK = [line(0, 5000), line(5000, 10_000), line((5000, 0), (5000, 5000))]
FAILS_ITS_FIRST_CHECK = 7  # a seed of `untidy_study` whose lines pass only once the planner has asked for more gain
CABLES = (
    "name,medium,type,R_ohm_km,It_kA,insulation,conductors,Sc_mm2,Rc_ohm_km\n"
    "pairs,metallic,shielded,5,20,plastic,50,0.2,88\n"
)


def priced(world, costs):
    return world.table("measure,cost\n" + costs.replace("; ", "\n"))


def traced_again(world, run, exchanges, devices=None, **more):
    exchanges = world.layer([point(*each) for each in exchanges])
    devices = devices or run.paths["OUTPUT_DEVICES"]
    return world.run("trace", INPUT=run.paths["OUTPUT_PLAN"], EXCHANGES=exchanges, SPDS=devices, **more)


def untidy_study(world, seed):
    """A random tree of mixed cables with masts, a second exchange, a ring, and SPDs at the first exchange."""
    random = np.random.default_rng(seed)
    _, spans = random_spans(random, 12)
    tips = [shape.coords[-1] for shape in spans]
    spans.append(type(spans[0])([tips[2], tips[7]]))
    cables = random.choice(["unshielded", "unshielded", "pairs", "lead", "fibre-armoured"], len(spans)).tolist()
    laying = random.choice(["aerial", "buried", "buried"], len(spans)).tolist()
    exchanges = [(0, 0), tuple(np.array(tips[-1]) - point(0).coords[0])]
    run = world.study(
        [(shape, {"c": cable, "lay": lay}) for shape, cable, lay in zip(spans, cables, laying)],
        exchanges,
        CABLE_FIELD="c",
        INSTALLATION_FIELD="lay",
        CATALOGUE=world.table(CABLES),
        STANDARD=seed % 2,
        NG=float(random.uniform(3, 12)),
        STRUCTURES=world.layer([type(point(0))(tips[at]) for at in (3, 9)]),
        SPDS=world.layer([point(0)]),
    )
    return run, exchanges


def test_work_on_a_trunk_serves_every_line_behind_it(world):
    """By hand: duct with Kp = 0.1 takes each line from its 10 km down to 0.9, and all of it fits on the trunk."""
    run = world.study(FORK, NG=1.5, INDUCED=False, COSTS=priced(world, "protective_duct,2"))
    load_km = LOAD_KM * 1.5 / 4
    metres = (10 * load_km - 0.9) / (0.9 * load_km) * 1000
    assert (run.bill.one()["quantity"], run["TOTAL_COST"], run["LOWER_BOUND"]) == approx(
        (metres, 2 * metres, 2 * metres), rel=2e-3
    )
    assert (run["LINES_OVER_LIMIT"], run["LINES_OVER_AFTER"]) == (2, 0)
    assert run.lines.column("load_plan") == approx([0.9, 0.9], rel=1e-4)
    works = run.works.one()
    assert (works["src_fid"], works["to_m"] - works["from_m"]) == (1, approx(metres, rel=2e-3))


def test_protect_warns_of_lines_that_meet_and_takes_a_target(world):
    run = world.run("protect", INPUT=world.assess(FORK).path, TARGET=0.5, COSTS=priced(world, "steel_tube,1"))
    assert ("use study" in run.warnings, max(run.rows.column("line_load"))) == (True, approx(0.5, rel=1e-4))


def test_a_line_between_two_exchanges_is_protected_where_that_is_cheapest(world):
    """The first half has three times the flashes, so by hand all the duct goes there."""
    halves = [(line(0, 3000), {"g": 6}), (line(3000, 6000), {"g": 2})]
    costs = priced(world, "protective_duct,1")
    run = world.study(halves, [(0, 0), (6000, 0)], NG_FIELD="g", INDUCED=False, COSTS=costs)
    metres = (6 * LOAD_KM - 0.9) / (0.9 * 1.5 * LOAD_KM) * 1000
    assert (run.lines.one()["load_plan"], run["TOTAL_COST"]) == (approx(0.9, rel=1e-3), approx(metres, rel=0.01))


@pytest.mark.parametrize("seed", [*range(6), FAILS_ITS_FIRST_CHECK])
def test_a_plan_holds_when_it_is_traced_from_disk(world, seed):
    run, exchanges = untidy_study(world, seed)
    again = traced_again(world, run, exchanges)
    assert again.lines.column("load") == approx(run.lines.column("load_plan"), rel=1e-6)
    assert again.lines.column("verdict") == run.lines.column("verd_plan")
    assert again.lines.column("length_m") == approx(run.lines.column("length_m"))
    assert max(run.lines.column("load_plan")) <= 0.9 + 1e-9
    totals = [each.total("cost") for each in (run.bill, run.works, run.plan)]
    assert totals == approx([run["TOTAL_COST"]] * 3)
    assert 0 <= run["LOWER_BOUND"] <= run["TOTAL_COST"]
    assert not again.lines.noted("need an earth")
    assert run.devices.one(reason="existing")["cost"] == 0


@pytest.mark.parametrize("seed", range(2))
def test_no_spd_against_surges_can_be_taken_out(world, seed):
    run, exchanges = untidy_study(world, seed)
    devices = run.devices
    against_surges = devices.where(device="spd", reason="surges")
    assert against_surges
    for taken in against_surges:
        rest = [(row["wkb"], {**row, "wkb": None}) for row in devices if row is not taken]
        assert max(traced_again(world, run, exchanges, world.layer(rest)).lines.column("load")) > 0.9


@pytest.mark.parametrize("seed", range(4))
def test_without_shortest_runs_a_plan_is_within_1_per_cent_of_the_linear_programme(world, seed):
    cost, stated_bound, bound = costs_and_bound(world, seed)
    assert stated_bound == approx(bound, rel=1e-3)
    assert bound * 0.999 <= cost <= bound * 1.01


def test_fibre_in_copper_has_a_converter_at_each_change(world):
    """Only the middle span has flashes enough to matter."""
    spans = [(line(at, at + 1000), {"g": g}) for at, g in ((0, 2), (1000, 20), (2000, 2))]
    run = world.study(spans, NG_FIELD="g", INDUCED=False, COSTS=priced(world, "dielectric,5"))
    assert (len(run.devices.where(device="converter")), run.bill.one(measure="converter")["quantity"]) == (2, 2)
    assert "no price for these, which the plan needs: converter" in run.warnings


def test_a_line_too_long_for_spds_alone_is_divided_by_fibre(world):
    long_line = {"NG": 12, "RHO": 3000, "INSTALLATION": 1}
    costs = "spds,10; support_wire,0.1; bury,0.2; steel_tube,0.1"
    spds_only = world.study([line(0, 20_000)], COSTS=priced(world, costs), **long_line)
    divided = world.study([line(0, 20_000)], COSTS=priced(world, costs + "; dielectric,50; converter,9"), **long_line)
    assert "even with SPDs" in spds_only.findings.one(finding="cannot_pass")["detail"]
    assert (spds_only["LINES_OVER_AFTER"], divided["LINES_OVER_AFTER"]) == (1, 0)
    assert 0 < divided.bill.one(measure="dielectric")["quantity"] < 2000


def test_spds_that_have_no_price_are_ruled_out_and_the_line_says_so(world):
    run = world.study([line(0, 5000)], COSTS=priced(world, DUCT_AND_TUBE))
    assert (run["LINES_OVER_AFTER"], run.devices) == (1, [])
    assert run.findings.one(finding="cannot_pass")["remedy"] == "Price SPDs in the cost table."


def test_a_budget_is_kept_and_one_finding_says_what_it_leaves_undone(world):
    """SPDs are the best buy here. With the example prices, all three sets cost 1,056, which is under 2 %."""
    full = world.study(FORK)
    for share in (0.02, 0.5):
        run = world.study(FORK, BUDGET=share * full["TOTAL_COST"])
        assert 0.5 * share * full["TOTAL_COST"] < run["TOTAL_COST"] <= share * full["TOTAL_COST"]
        assert run.devices.where(device="spd")
        assert (run.findings.column("finding"), "Raise BUDGET" in run.findings[0]["remedy"]) == (["budget"], True)


@pytest.mark.parametrize(("target", "load", "gets_works"), [(0.9, 0.905, False), (0.9, 0.915, True), (1, 1.005, True)])
def test_a_line_that_passes_within_1_per_cent_above_the_target_gets_no_works(world, target, load, gets_works):
    run = world.study(
        [line(0, 1000 * load / LOAD_KM)], INDUCED=False, TARGET=target, COSTS=priced(world, DUCT_AND_TUBE)
    )
    assert (run.lines.one()["load"], run["TOTAL_COST"] > 0) == (approx(load, rel=1e-3), gets_works)
    assert (run.findings, "above TARGET" in run.warnings) == ([], False)


def test_a_plan_that_has_been_built_needs_nothing_more(world):
    costs = priced(world, f"{DUCT_AND_TUBE}; spds,150")
    run = world.study(FORK, COSTS=costs)
    built = [(row["wkb"], {"built": row["protection"]}) for row in run.plan]
    again = world.study(built, PROTECTION_FIELD="built", SPDS=world.layer(run.devices.shapes), COSTS=costs)
    assert run["TOTAL_COST"] > 0
    assert (again["LINES_OVER_LIMIT"], again["TOTAL_COST"], "above TARGET" in again.warnings) == (0, 0, False)


def test_without_a_plan_its_outputs_are_empty(world):
    run = world.study(FORK, PLAN=False)
    assert (run.plan, run.devices, run.bill, run.works, run["TOTAL_COST"]) == ([], [], [], [], None)


def test_a_sliver_of_a_plan_has_the_verdict_of_its_line(world):
    """The target is set so that the wires end half a millimetre into a section, too little to be traced."""
    options = {"NG": 7, "INDUCED": False, "COSTS": priced(world, "two_wires,2"), "MAX_LENGTH": 50}
    first = world.study([line(0, 3000)], **options)
    metres = sum(row["length_m"] for row in first.plan if row["measure"])
    section = first.rows.column("length_m")[0]
    wanted = round(metres / section) * section + 0.0005
    target = 0.9 - (first.lines.one()["load"] - 0.9 + 1e-7) * (wanted / metres - 1)
    run = world.study([line(0, 3000)], TARGET=target, **options)
    assert min(run.plan.column("length_m")) == approx(0.0005, abs=1e-4)
    assert set(run.plan.column("verdict")) == {"pass"}
