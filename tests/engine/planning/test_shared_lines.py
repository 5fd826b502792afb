"""Plans for lines that are more than one way through a tree. Steel tube leaves 1 % of a metre's load."""

import numpy as np
import pytest
from pytest import approx

from keraunic.tests.support.by_hand import BURIED_KM
from keraunic.tests.support.in_memory import network, route, site
from keraunic.tests.support.planned import plan

BARE, UNTESTED = 3.1 * BURIED_KM / 1000, 10 * BURIED_KM / 1000  # the load of a metre, where every flash does damage
TUBE = "steel_tube,1"


def planned(routes, exchanges, prices=TUBE, budget=None, **inputs):
    built = network(routes, exchanges=exchanges, **{"CABLE": "fibre-untested", "INDUCED": False, **inputs})
    return plan(built, prices, min_run=50, budget=budget)


def tube_for(metres, per_metre=UNTESTED):
    """Return the length of tube that brings a line of this length to a load of 1."""
    return (metres - 1 / per_metre) / 0.99


def metres_by_route(found):
    sections = found.after.sections
    return np.bincount(sections.source, sections.length * (found.rows.option > 0))[1:]


def test_three_equal_arms_share_the_works_and_every_pair_passes():
    found = planned([route(0, 2000), route(0, -2000), route(0, (0, 2000))], [2000, -2000, (0, 2000)])
    assert metres_by_route(found) == approx([tube_for(4000) / 2] * 3, rel=0.01)
    assert found.checked.worst.max() <= 1
    assert 0.98 * found.total < found.bound <= found.total


def test_a_wire_that_passes_where_two_halves_meet_is_one_run_with_two_ends():
    found = planned([route(0, 12_000)], [0, 12_000], "wire,1", CABLE="fibre-armoured", TOLERABLE_FIBRE=5e-5)
    assert found.bill.totals["quantity"][0] > 8000
    assert (found.bill.totals["runs"].tolist(), found.bill.totals["extra_m"].tolist()) == ([1], [approx(200)])


def test_each_medium_gets_the_works_that_it_needs_alone():
    routes = [route(0, 2000, cable="fibre-untested"), route(2000, 6000, cable="unshielded")]
    assert metres_by_route(planned(routes, [0])) == approx([tube_for(2000), tube_for(4000, BARE)], rel=5e-3)


def test_a_route_s_own_limit_decides_the_works_of_its_lines_only():
    routes = [route(0, 2000, limit=5e-5), route(0, -2000)]
    assert metres_by_route(planned(routes, [0])) == approx([tube_for(2000, 2 * UNTESTED), tube_for(2000)], rel=1e-3)


def test_every_cable_that_might_go_on_is_protected():
    """The works go where one cable serves all. Each of the three before the cut then gets the rest."""
    found = planned([*[route(0, 2000)] * 3, route(2000, 2500)], [0])
    assert metres_by_route(found) == approx([tube_for(2500) - 500] * 3 + [500], rel=5e-3)


def test_a_mast_at_a_junction_is_protected_for_the_pair_that_does_not_pass_its_exchange():
    routes = [route(0, 300), route(0, -300), route(0, (0, 100))]
    found = planned(routes, [300, -300, (0, 100)], f"{TUBE}\nentry_steel_tube,1", structures=[site(0, height=50)])
    assert found.checked.worst.max() <= 1


def test_a_mast_at_the_end_of_a_line_with_a_standby_is_protected_in_place_of_the_ring():
    ring = [route(0, 4000), route(0, (0, 2000), (4000, 2000), 4000)]
    found = planned(ring, [0, 4000], f"{TUBE}\nentry_steel_tube,1", structures=[site(0, height=40)], STANDBY=True)
    assert (found.checked.worst.max() <= 1, metres_by_route(found).sum()) == (True, 0)


def test_a_standby_in_the_same_trench_is_not_counted_on_where_it_cannot_reach_the_target():
    found = planned([route(0, 4000), route(0, (0, 2), (4000, 2), 4000)], [0, 4000], STANDBY=True)
    assert found.checked.worst.max() <= 1
    assert metres_by_route(found) == approx([tube_for(4000)] * 2, rel=0.01)


@pytest.mark.parametrize("share", [0.3, 0.8])
def test_a_budget_is_spent_on_a_junction_too(share):
    budget = share * 1.5 * tube_for(4000)
    found = planned([route(0, 2000), route(0, -2000), route(0, (0, 2000))], [2000, -2000, (0, 2000)], budget=budget)
    assert 0.95 * budget <= found.total <= budget


def test_two_ways_that_are_both_protected_are_not_held_at_todays_risk():
    """The load is 7.3. With the other way as it is, each needs 35 km of tube, but 25.5 km on both will do."""
    ring = [route(0, 20_000, (20_000, 20_000)), route(0, (0, 20_000), (20_000, 20_000))]
    found = planned(ring, [0, (20_000, 20_000)], STANDBY=True)
    assert found.checked.worst.max() <= 1
    assert found.total < 2 * 28_000


def test_the_bound_counts_each_of_several_cables_that_are_cut_at_one_manhole():
    """By hand, the optimum has tube on all 500 m beyond the manhole, and the rest on each of the three cables."""
    found, least = planned([*[route(0, 2000)] * 3, route(2000, 2500)], [0]), 3 * (tube_for(2500) - 500) + 500
    assert 0.98 * least < found.line_bound.sum() <= least * (1 + 1e-4)


def test_the_bound_counts_a_mast_between_two_exchanges():
    """No entry is on offer, so tube along the cable must also make up for the mast, whose load is 0.28 by K.47 (5)."""
    routes, mast = [route(0, 1500), route(1500, 4000)], [site(1500, height=15)]
    one, two = (planned(routes, exchanges, structures=mast) for exchanges in ([0], [0, 4000]))
    assert two.total > tube_for(4000) + 50
    assert 0.98 * two.total < two.line_bound.sum() <= min(one.total, two.total) * (1 + 1e-4)


def test_the_bound_between_two_exchanges_allows_for_a_protected_entry():
    """The mast alone is over the limit, so only a plan with an entry passes. The bound may not exceed its cost."""
    routes, mast = [route(0, 1500), route(1500, 4000)], [site(1500, height=50)]
    found = planned(routes, [0, 4000], f"{TUBE}\nentry_steel_tube,1", structures=mast)
    assert found.checked.worst.max() <= 1
    assert max(tube_for(4000), 0.9 * found.total) < found.line_bound.sum() <= found.total * (1 + 1e-4)
