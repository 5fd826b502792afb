"""What the log and the report say of a plan's cost: its distance from the lower bound, and its provisional part."""

import re

import pytest
from pytest import approx

from keraunic.engine.messages import Monitor
from keraunic.engine.presentation.plan_summary import PlanCost
from keraunic.tests.support.by_hand import BURIED_KM
from keraunic.tests.support.pages import Page, number, studied, words
from keraunic.tests.support.world import line, point

pytestmark = pytest.mark.calculation

RING = [line(0, 200), line(200, 1200, (1200, 1000), (200, 1000), 200)]  # it opens at the corner (1200, 1000)
DEAR = "so a cheaper one may exist"


def priced(world, costs):
    return world.table("measure,cost\n" + costs.replace("; ", "\n"))


def barely_failing(world, cable):
    """Return the sections of a line of 5 km, and a target that is 2 % under its load."""
    sections = world.assess([line(0, 5000)], CABLE=cable, NG=0.2)
    return {"INPUT": sections.path, "TARGET": 0.98 * sections.rows[0]["line_load"]}


def test_the_distance_from_the_bound_is_given_in_per_cent(world):
    """By hand: a tube leaves 1 % of the risk, so 100 m of it would do. The shortest run is 200 m."""
    metres = 1000 * 0.9 / (BURIED_KM * 3.1) + 0.99 * 100
    run, page = studied(world, [line(0, metres)], COSTS=priced(world, "steel_tube,10"), INDUCED=False)
    assert (run["TOTAL_COST"], run["LOWER_BOUND"]) == approx((2000, 1000), rel=5e-3)
    for text in (run.log, words(page.part("Bill"))):
        said = re.search(r"The plan costs (\S+) % more than its lower bound of (\S+)\. ", text).groups()
        assert [number(each) for each in said] == approx([100, 1000], rel=0.01)
        assert "leaves out" not in text
        assert "provisional" not in text


def test_spds_against_surges_are_set_apart():
    """By hand: 1,500 is 50 % above 1,000, and 1,050 is 5 % above it."""
    text = " ".join(PlanCost(total=1500, bound=1000, against_surges=450).bound_sentences())
    assert "costs 50 % more" in text
    assert "SPDs against surges, which cost 450 in all. The rest of the plan is 5 % above" in text


def test_a_plan_of_spds_alone_has_no_distance_from_its_bound(world):
    run = world.study([line(0, 1500)], COSTS=priced(world, "spds,150"))
    assert "lower bound is 0" in run.log
    assert f"which cost {run['TOTAL_COST']:.2f} in all." in run.log


def test_the_summary_says_that_the_bound_leaves_out_standbys(world):
    ways = [line(0, 30_000), line(0, (0, 9000), (30_000, 9000), 30_000)]
    given = {"CABLE": "fibre-untested", "NG": 12, "COSTS": priced(world, "steel_tube,10")}
    with_standby, without = (world.study(ways, [(0, 0), (30_000, 0)], STANDBY=on, **given) for on in (True, False))
    assert "leaves out the lines with a standby way" in with_standby.log
    assert "standby" not in without.log


@pytest.mark.parametrize(("budget", "is_short"), [(10_000, True), (1e9, False)])
def test_with_a_budget_the_bound_is_for_what_the_plan_achieves(world, budget, is_short):
    run = world.study([line(0, 7000)], COSTS=priced(world, "steel_tube,10"), INDUCED=False, BUDGET=budget)
    assert ("The bound is for what the budget achieves" in run.log) == is_short


@pytest.mark.parametrize(
    ("given", "sentence"),
    [
        ({}, "No line needs protection."),
        ({"INDUCED": False}, "No line needs protection against direct flashes."),
    ],
)
def test_a_plan_that_is_not_needed_says_so(world, given, sentence):
    run, page = studied(world, [line(0, 100)], **given)
    assert sentence in run.log
    assert sentence in page.verdict
    assert "lower bound" not in run.log


def test_an_empty_plan_never_says_that_a_failing_or_unknown_line_needs_nothing(world):
    failing = studied(world, [line(0, 7000)], BUDGET=1)
    unknown = studied(world, [(line(0, 50), {"g": 4.0}), (line(50, 100), {"g": None})], NG_FIELD="g")
    assert "The plan builds nothing. Lines still over the limit: 1." in failing[0].log
    assert "No line is known to need protection." in unknown[0].log
    assert not [run for run, page in (failing, unknown) if "No line needs" in run.log + page.verdict]


@pytest.mark.parametrize(
    ("cable", "min_run", "warns"),
    [("fibre-untested", 200, True), ("fibre-untested", 1, False), ("unshielded", 200, False)],
)
def test_protect_warns_of_a_plan_for_fibre_that_is_far_above_its_bound(world, cable, min_run, warns):
    """By hand: about 100 m of tube would do, which is half of a run of 200 m."""
    path, costs = world.file(".html"), priced(world, "steel_tube,10")
    given = barely_failing(world, cable)
    run = world.run("protect", **given, COSTS=costs, MIN_RUN=min_run, OUTPUT_REPORT=path)
    assert run["TOTAL_COST"] > 0
    assert (DEAR in run.warnings, DEAR in Page(path).text) == (warns, warns)


@pytest.mark.parametrize(("figures", "warns"), [({"total": 1101}, 1), ({"total": 1100}, 0), ({"standbys": 1}, 1)])
def test_the_warning_starts_above_ten_per_cent_also_with_standbys(figures, warns):
    monitor = Monitor()
    PlanCost(**{"total": 2000, "bound": 1000, **figures}).warn_if_dear(monitor)
    assert len(monitor.warnings) == warns


def test_devices_at_the_opening_of_a_ring_are_marked_and_summed_apart(world):
    """One set of SPDs stands at the opening, and costs 150."""
    run, page = studied(world, RING, COSTS=priced(world, "spds,150; steel_tube,10"))
    (place,) = run.devices.where(provisory=1).shapes
    assert place.distance(point(1200, 1000)) < 0.5
    assert set(run.devices.column("provisory")) == set(run.works.column("provisory")) == {0, 1}
    assert (run.works.one(provisory=1)["measure"], run.works.one(provisory=1)["cost"]) == ("spds", 150)
    for text in (run.log, words(page.part("Bill"))):
        assert "150 is provisional" in text
        assert "Such places: 1." in text
    assert "Of which provisional 150" in words(page.part("Bill"))
    assert ["SPDs" in row[-1] for row in page.jobs() if "provisional" in row[-1]] == [True]
