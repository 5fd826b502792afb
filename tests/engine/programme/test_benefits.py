"""Customer-hours, damages and payback on small networks, against calculations by hand.

A damage costs δ·8760 hours to each customer that it cuts off. δ is 3.1e-3 for buried cable and for structures (K.47),
and 1e-3 at an exchange and 6.8e-4 at a customer (IEC 61663-2 annex E).
"""

import math
from collections import defaultdict

import numpy as np
import pytest
from pytest import approx

from keraunic.engine.messages import InputError, Monitor
from keraunic.tests.support.by_hand import BURIED_KM, TD_ROOT_RHO, mast_flashes
from keraunic.tests.support.deciding import rows_of
from keraunic.tests.support.in_memory import route, site, study, table

KM_HOURS = BURIED_KM * 3.1e-3 * 8760  # that a kilometre of unshielded buried cable costs each customer beyond it
# The damages from surges for each metre of that cable that a point sees: b of table D.2, Td·√ρ, and Ki of table 1.
AT_EXCHANGE, AT_CUSTOMER = 2.8e-6 * TD_ROOT_RHO * 0.5, 4.6e-6 * TD_ROOT_RHO * 0.5
ONLY_SPDS = table("measure,cost\nspds,150")


def tree(users=(10, 30, 5), **more):
    """Study a feeder of 1 km that forks into branches of 1 km and 500 m. Only surges fail its two lines."""
    spans = [(0, 1000), (1000, 2000), (1000, (1000, 500))]
    routes = [route(*span, **({} if users is None else {"users": users[at]})) for at, span in enumerate(spans)]
    return study(routes, exchanges=[0], COSTS=ONLY_SPDS, **more)


def direct_km(routes, **more):
    """Return the customer-kilometres that HOURS_LOST stands for, with surges left out."""
    return study(routes, INDUCED=False, PLAN=False, **more).numbers["HOURS_LOST"] / KM_HOURS


def test_the_hours_and_the_payback_of_a_small_tree():
    """The exchange counts once, by the longer line, and for all 45 customers. SPDs remove 99 % of a point's damages."""
    outcome = tree(REPAIR_COST=200, OUTAGE_COST=0.5, YEARLY_BUDGET=300)
    damages = [2000 * AT_EXCHANGE, 2000 * AT_CUSTOMER, 1500 * AT_CUSTOMER]
    hours = [each * 8760 * loss * users for each, loss, users in zip(damages, (1e-3, 6.8e-4, 6.8e-4), (45, 30, 5))]
    saving = 0.99 * (200 * sum(damages) + 0.5 * sum(hours))
    expected = {
        "JOBS": 3,
        "HOURS_LOST": KM_HOURS * (45 + 30 + 5 * 0.5) + sum(hours),
        "HOURS_SAVED": 0.99 * sum(hours),
        "YEARLY_SAVING": saving,
        "PAYBACK_YEARS": 450 / saving,
    }
    assert {name: outcome.numbers[name] for name in expected} == approx(expected, rel=1e-5)
    jobs = rows_of(outcome, "OUTPUT_JOBS")
    assert [(job["hours_saved"], job["damages_saved"]) for job in jobs] == [
        approx((0.99 * each, 0.99 * count), rel=1e-5) for each, count in zip(hours, damages)
    ]
    assert [(job["rank"], job["year"], job["lines_over"], job["basis"]) for job in jobs] == [
        (1, 1, 2, "upper"),
        (2, 1, 1, "upper"),
        (3, 2, 0, "upper"),
    ]
    assert outcome.subject.programme.faults_to_pay == approx((2.5 * BURIED_KM + sum(damages)) * 45 / saving, rel=1e-5)


def test_recorded_faults_scale_the_savings_and_nothing_else():
    plain, recorded = tree(REPAIR_COST=200).numbers, tree(REPAIR_COST=200, RECORDED_FAULTS=1).numbers
    scale = 1 / (2.5 * BURIED_KM + 2000 * AT_EXCHANGE + 3500 * AT_CUSTOMER)
    scaled = {name: plain[name] * scale for name in ("HOURS_SAVED", "YEARLY_SAVING")}
    scaled["PAYBACK_YEARS"] = plain["PAYBACK_YEARS"] / scale
    assert recorded == {**plain, **{name: approx(value, rel=1e-5) for name, value in scaled.items()}}


def test_a_record_above_the_calculation_is_doubted_and_one_of_no_faults_never_pays_back():
    monitor = Monitor()
    tree(RECORDED_FAULTS=100, monitor=monitor)
    assert any(text.startswith("RECORDED_FAULTS is above the 8.98 damages") for text in monitor.warnings)
    numbers = tree(REPAIR_COST=200, RECORDED_FAULTS=0).numbers
    assert (numbers["YEARLY_SAVING"], numbers["PAYBACK_YEARS"]) == (0, None)


@pytest.mark.parametrize(
    ("second", "induced", "is_doubted"), [({}, True, False), ({}, False, True), ({"rho": None}, True, True)]
)
def test_a_record_is_doubted_if_the_calculation_leaves_damages_out(second, induced, is_doubted):
    monitor, routes = Monitor(), [route(0, 1000), route(1000, 2000, **second)]
    study(routes, exchanges=[0], INDUCED=induced, PLAN=False, RECORDED_FAULTS=0.01, monitor=monitor)
    assert any("savings may be far too high" in text for text in monitor.warnings) == is_doubted


def test_a_tiny_yearly_budget_gives_years_that_a_field_can_hold():
    assert max(job["year"] for job in rows_of(tree(YEARLY_BUDGET=1e-300), "OUTPUT_JOBS")) < 2**31


def test_what_is_not_known_is_null():
    priced, unplanned = tree().numbers, tree(PLAN=False, REPAIR_COST=200).numbers
    assert (priced["YEARLY_SAVING"], priced["PAYBACK_YEARS"]) == (None, None)
    assert [unplanned[name] for name in ("JOBS", "HOURS_SAVED", "YEARLY_SAVING")] == [None] * 3
    assert unplanned["HOURS_LOST"] == approx(priced["HOURS_LOST"])
    assert study([route(0, 1000, ng=None), route(1000, 1001, ng=None)], NG=None).numbers["HOURS_LOST"] is None


@pytest.mark.parametrize(("users", "km"), [(None, 2 + 1 + 0.5), ((None, None, 5), 6 + 1 + 2.5), ((0, 0, 5), 5 + 2.5)])
def test_a_line_without_a_count_has_one_customer_and_a_blank_feeder_has_none(users, km):
    assert tree(users, INDUCED=False).numbers["HOURS_LOST"] == approx(km * KM_HOURS, rel=1e-5)


def test_a_negative_count_is_refused():
    with pytest.raises(InputError, match=r"USERS_FIELD.*negative"):
        tree((10, -1, 5))


def test_a_route_s_customers_count_once_although_it_is_entered_in_the_middle():
    """The feeder meets a street of 2 km at its middle, and a drop leaves one half of the street 400 m along."""
    street, drop = route((1000, -1000), (1000, 1000), users=20), route((1000, 400), (1100, 400), users=3)
    assert direct_km([route(0, 1000, users=0), street, drop], exchanges=[0]) == approx(23 + 2 * 20 + 0.5 * 3, rel=1e-5)


def test_between_two_exchanges_a_damage_cuts_off_the_whole_line():
    routes = [route(0, 1000, users=4), route(1000, 3000, users=6), route(1000, (1000, 500), users=1)]
    assert direct_km(routes, exchanges=[0, 3000]) == approx(3 * 10 + 1 + 0.5, rel=1e-5)


def test_a_mast_that_a_line_passes_counts_once_for_all_beyond_it():
    """Unshielded cable fails with every flash to the mast."""
    routes = [route(0, 1000, users=4), route(1000, 2000, users=6)]
    with_mast = direct_km(routes, exchanges=[0], structures=[site(1000, height=30)])
    assert with_mast == approx(10 + 6 + 10 * mast_flashes(30) / BURIED_KM, rel=1e-5)


@pytest.mark.parametrize("masts", [[], [1500, 3000]])
def test_with_a_standby_only_a_loss_of_service_counts(masts):
    """Both ways are damaged on one day at the rate Fp1·Fp2/Td. One flash may also reach both, where they meet."""
    ring = [route(0, 3000, users=7), route(0, (0, 1000), (3000, 1000), 3000, users=0)]
    sites = [site(each, height=40) for each in masts]  # the standby enters the one at the exchange too
    outcome = study(ring, exchanges=[0, 3000], structures=sites, CABLE="fibre-untested", STANDBY=True, PLAN=False)
    line = next(row for row in rows_of(outcome, "OUTPUT_LINES") if row["length_m"] < 4000)
    assert line["load"] < line["load_alone"] / (1.2 if masts else 20)
    assert outcome.numbers["HOURS_LOST"] == approx(7 * line["outage_h"], rel=1e-5)
    assert outcome.subject.programme.damages.total == approx(outcome.numbers["TOTAL_FP"])  # every repair still counts


def test_at_a_junction_the_line_with_most_customers_counts_and_not_all_three_arms():
    """The arms have 1, 10 and 100 customers, and a line has two arms."""
    routes = [route(0, 1000, users=1), route(1000, 3000, users=10), route(1000, (1000, 500), users=100)]
    assert direct_km(routes, exchanges=[0, 3000, (1000, 500)]) == approx(101 + 2 * 110 + 0.5 * 110, rel=1e-5)


def test_a_standby_spares_nothing_on_cable_that_a_fuller_line_without_one_shares():
    """Only the stem has any risk. Its line with 101 customers forks off before the ring."""
    safe = {"cable": "dielectric", "users": 0}
    routes = [route(0, 1000, users=1), route(1000, (1000, -500), **{**safe, "users": 100}), route(1000, 2000, **safe)]
    routes += [route(2000, 3000, **safe), route(2000, (2500, 800), 3000, **safe)]
    assert direct_km(routes, exchanges=[0, (1000, -500), 3000], STANDBY=True) == approx(101, rel=1e-5)


def test_the_hours_of_a_mixed_tree_are_those_of_its_output_layers():
    """Each route starts at the end of an earlier one. A node counts once, by the worst of its points."""
    random, count = np.random.default_rng(0), 14
    nodes = [(0, 0), *((700 * number, random.uniform(-3000, 3000)) for number in range(1, count + 1))]
    parents, users = random.integers(np.arange(count) + 1), random.integers(0, 40, count)
    cables = random.choice(["unshielded", "lead", "aluminium", "fibre-armoured"], count).tolist()
    routes = [route(nodes[parents[at]], nodes[at + 1], users=int(users[at]), cable=cables[at]) for at in range(count)]
    beyond = [0, *users]  # of each node, with those on the route to it
    for node in range(count, 0, -1):
        beyond[parents[node - 1]] += beyond[node]

    outcome, worst = study(routes, exchanges=[0], PLAN=False), defaultdict(list)
    for point in rows_of(outcome, "OUTPUT_POINTS"):
        node = min(range(count + 1), key=lambda at: math.dist(nodes[at], point["geometry"].coords[0]))
        worst[node].append(point["Rpi"])
    assert max(map(len, worst.values())) > 1
    risk = sum(row["Rp"] * beyond[row["src_fid"]] for row in rows_of(outcome, "OUTPUT"))
    risk += sum(max(risks) * beyond[node] for node, risks in worst.items())
    assert outcome.numbers["HOURS_LOST"] == approx(8760 * risk, rel=1e-5)
