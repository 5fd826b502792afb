"""The search and the bill agree on what a plan costs, apart from the half metre that breaks ties at each end."""

from functools import cache

import numpy as np
import pytest
from pytest import approx

from keraunic.engine.messages import Monitor
from keraunic.engine.planning.devices import set_prices
from keraunic.engine.planning.prices import setup_price, spd_price
from keraunic.engine.planning.pricing import problem_of
from keraunic.engine.planning.structures import find_gates
from keraunic.tests.support.in_memory import network, node_places, route, site
from keraunic.tests.support.planned import CABLES, Draft, costs_of, whole_cells

PRICES = (
    "wire,1; wires:three,2.5,,,0.23; steel_tube,14; support_wire,1.5; earth_sheath,0.8,200,30; bury,12; dielectric,20; "
    "cable:lead,11; entry_wire,2; spds,150; spd_pair,4; converter,400; earth,30; setup,500"
)


@cache
def fork(cable, installation):
    """Make a trunk of 2 km, with two branches of 1 km in other soil."""
    ways = [(0, 2000, 400), (2000, 3000, 100), (2000, (2000, 1000), 900)]
    routes = [route(start, end, rho=rho, cable=cable, installation=installation) for start, end, rho in ways]
    return network(routes, exchanges=[0], INDUCED=False, CATALOGUE=CABLES)


def charged(draft):
    """Add up the search's tables over a draft, fragment by fragment, and take off what only breaks ties."""
    cells, terms = draft.fragments, draft.terms
    problem = problem_of(draft.network.assessment, cells, np.ones(len(cells), dtype=bool), terms, Monitor())
    option, total = draft.built.rows.option[draft.built.rows.of_fragment], 0.0
    ending = problem.ending - [0.5 * each.price(terms.costs) for each in terms.options]
    for cell, (parent, own) in enumerate(zip(problem.parent, option)):
        before = option[parent] if parent >= 0 else 0
        total += problem.price[cell, own] + ending[cell, own] * (cell not in problem.parent)
        if own != before:
            total += ending[cell, own] + problem.joint[cell, own] + setup_price(terms.costs) * (own > 0)
            total += ending[parent, before] + problem.joint[cell, before]
    return total


@pytest.mark.parametrize(
    ("cable", "installation", "option"),
    [
        ("unshielded", "buried", "wire"),
        ("pairs", "buried", "wires:three"),
        ("pairs", "buried", "dielectric"),
        ("pairs", "aerial", "bury+cable:lead+wire"),
        ("unshielded", "aerial", "support_wire"),
        ("fibre-armoured", "aerial", "support_wire"),
        ("pairs", "aerial", "earth_sheath"),
    ],
)
@pytest.mark.parametrize(
    "stretches",
    [[(1, 0, 400), (1, 900, 1500)], [(1, 1600, 2000), (2, 0, 600), (3, 0, 200)], [(1, 1800, 2000), (3, 0, 1000)]],
)
def test_the_search_charges_what_is_billed_along_the_cable(cable, installation, option, stretches):
    draft = Draft(fork(cable, installation), PRICES, *((*each, option) for each in stretches))
    assert charged(draft) == approx(draft.by_name().cost)


@pytest.mark.parametrize(
    ("start", "end", "option"),
    [(0, 3000, ""), (0, 1600, ""), (400, 1000, ""), (400, 1000, "cable:lead+")],
)
def test_the_search_charges_the_sets_at_the_ends_of_a_shield_and_their_set_ups(start, end, option):
    cable = "unshielded" if option else "pairs"
    built = network(
        [route(0, 3000, cable=cable, installation="aerial")], exchanges=[0], INDUCED=False, CATALOGUE=CABLES
    )
    draft = Draft(built, PRICES, (1, start, end, f"{option}support_wire"))
    assert charged(draft) == approx(draft.by_name().cost)


@pytest.mark.parametrize(("entry", "by_hand"), [(None, 0), ("wire", 2 * (50 + 100))])
def test_the_search_charges_what_is_billed_at_a_structure(entry, by_hand):
    """Two sets on 25 pairs stand at two places. The entry is 2.5√400 m long, and its wire runs on for 5√400 m."""
    mast = [site(1000)]
    built = network([route(0, 1000, cable="pairs")], exchanges=[0], structures=mast, INDUCED=False, CATALOGUE=CABLES)
    draft = Draft(built, PRICES, entry=entry, spds=True)
    gates = find_gates(built, whole_cells(built), np.ones(1, dtype=bool), draft.terms, Monitor())
    level = gates.levels.T.tolist().index([0, int(entry is not None), 1])
    devices = by_hand + 2 * (150 + 25 * 4)
    assert (gates.cost[0, level], draft.by_name().cost) == approx((devices + 2 * 500,) * 2)
    assert gates.least_cost[0, level] == approx(devices)  # a run might save the set-ups


def test_a_set_of_spds_costs_its_price_and_that_of_its_pairs():
    built = fork("pairs", "buried")
    assert spd_price(costs_of(built, PRICES), [40, np.nan]).tolist() == [150 + 20 * 4, 150 + 4]
    assert spd_price(costs_of(built, "spds,150"), 40) == 150


def test_a_support_wire_cannot_shed_the_sets_of_its_shield_by_ending_just_off_it():
    edges, cables = [0, 300, 400, 900, 1000, 1150, 1400], ["unshielded"] * 2 + ["pairs"] + ["unshielded"] * 3
    routes = [route(*ends, cable=cable, installation="aerial") for *ends, cable in zip(edges, edges[1:], cables)]
    draft = Draft(network(routes, exchanges=[0], INDUCED=False, CATALOGUE=CABLES), "support_wire,2; spds,150")
    problem = problem_of(draft.network.assessment, draft.fragments, np.ones(6, dtype=bool), draft.terms, Monitor())
    assert problem.ending[:, 1].tolist() == [151, 151, 151, 151, 151, 1]


def test_a_further_set_costs_the_pairs_of_the_larger_cable_and_a_set_up_off_the_runs():
    built = network([route(0, 1000, cable="pairs"), route(1000, 2000)], exchanges=[0], INDUCED=False, CATALOGUE=CABLES)
    draft = Draft(built, PRICES, (1, 0, 300, "wire"))
    planned = draft.as_traced().network
    prices = dict(zip(node_places(planned), set_prices(planned, draft.built.rows.option > 0, draft.terms.costs)))
    assert prices == {0: 150 + 25 * 4, 1000: 150 + 25 * 4 + 500, 2000: 150 + 4 + 500}
