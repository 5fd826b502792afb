"""The earths and SPDs that runs depend on. A support wire's are those of IEC 61663-2 7.4 b)."""

import math

import numpy as np
import pytest

from keraunic.engine.network.support_wires import lacks_spds
from keraunic.tests.support.in_memory import network, route, site, table
from keraunic.tests.support.planned import Draft, option_names, places, quantities, rods_by_hand, terms_of

WIRE = "support_wire"
PRICES = "support_wire,1.5; spds,150; earth,30"


def aerial(*places, **values):
    return route(*places, installation="aerial", **values)


def line(*routes, exchanges=(0,), **inputs):
    return network(routes, exchanges=exchanges, INDUCED=False, **inputs)


def new(draft, measure):
    """List the route and the metres of each new device of one measure."""
    found = places(draft.as_traced().devices, draft.built)
    return [(route, at) for name, reason, route, at in found if name == measure and reason != "existing"]


@pytest.mark.parametrize("ends", [(0, 1000), (1000, 0)])
def test_a_wire_on_unshielded_cable_has_an_earth_and_spds_in_the_middle_of_each_equal_span(ends):
    """450 m take three spans of 150 m, whichever way the route is drawn."""
    draft = Draft(line(aerial(*ends)), PRICES, (1, 100, 550, WIRE))
    assert new(draft, "earth") == new(draft, "spds") == [(1, 175), (1, 325), (1, 475)]


def test_a_wire_on_fibre_has_earths_and_no_spds():
    draft = Draft(line(aerial(0, 1000, cable="fibre-armoured")), PRICES, (1, 0, 400, WIRE))
    assert quantities(draft.by_name().bill) == {WIRE: 400, "earth": 2}


def test_a_wire_on_shielded_cable_has_spds_at_both_ends_of_the_shield_for_all_its_runs():
    built = line(aerial(0, 300), route(300, 800, cable="lead"), aerial(800, 2000, cable="lead"), aerial(2000, 2500))
    draft = Draft(built, PRICES, (3, 100, 300, WIRE), (3, 700, 900, WIRE))
    assert (new(draft, "spds"), new(draft, "earth")) == ([(2, 0), (3, 1200)], [(3, 200), (3, 800)])


def test_a_shield_that_forks_has_spds_only_on_the_lines_along_the_wire():
    built = line(*(aerial(*ends, cable="lead") for ends in [(0, 500), (500, 1000), (500, (500, 700))]))
    assert new(Draft(built, PRICES, (3, 0, 200, WIRE)), "spds") == [(1, 0), (3, 700)]
    assert new(Draft(built, PRICES, (1, 0, 200, WIRE)), "spds") == [(1, 0), (2, 500), (3, 700)]


def test_a_shield_between_two_exchanges_ends_at_both_and_not_where_its_halves_meet():
    built = line(aerial(0, 2000, cable="lead"), exchanges=[0, 2000])
    assert new(Draft(built, PRICES, (1, 100, 300, WIRE)), "spds") == [(1, 0), (1, 2000)]


def test_a_shield_ends_at_earthed_equipment():
    built = line(aerial(0, 2000, cable="lead"), equipment=[700])
    assert new(Draft(built, PRICES, (1, 100, 300, WIRE)), "spds") == [(1, 0), (1, 700)]


def test_no_set_is_added_where_one_exists_or_an_entry_gets_one():
    built = line(aerial(0, 1000, cable="lead"), spds=[0], structures=[site(1000)])
    draft = Draft(built, f"{PRICES}; entry_steel_tube,18", (1, 100, 300, WIRE), entry="steel_tube")
    assert new(draft, "spds") == [(1, 950), (1, 1000)]


def test_the_sets_at_the_ends_of_a_shield_also_serve_against_surges():
    built = network([aerial(0, 6000, cable="aluminium", ng=20)], exchanges=[0])
    assert sorted(at for _, at in new(Draft(built, PRICES), "spds")) == [0, 6000]
    assert new(Draft(built, PRICES, (1, 100, 300, WIRE)), "spds") == [(1, 0), (1, 6000)]


def test_an_unshielded_drop_from_a_shielded_wire_has_a_set_of_its_own():
    built = line(aerial(0, 150, cable="lead"), aerial(150, 400, cable="lead"), aerial(150, (150, 20)))
    draft = Draft(built, PRICES, (1, 0, 150, WIRE), (2, 0, 250, WIRE), (3, 0, 20, WIRE))
    assert new(draft, "spds") == [(1, 0), (2, 250), (3, 20)]


@pytest.mark.parametrize("seed", range(8))
def test_no_line_goes_200_m_without_an_earth_and_a_tree_has_one_for_every_200_m(seed):
    """Each line is walked from the exchange, on a street whose drops and side streets are 5 to 500 m long."""
    random = np.random.default_rng(seed)
    forks, drops = np.cumsum(random.integers(10, 300, 9)).tolist(), random.choice([5, 20, 90, 190, 500], 9).tolist()
    street = [aerial(start, end) for start, end in zip([0, *forks], forks)]
    built = line(*street, *(aerial(at, (at, length)) for at, length in zip(forks, drops)))
    earths = new(Draft(built, PRICES, *((route, 0, 999, WIRE) for route in range(1, 19))), "earth")
    on_street = [[0, *forks][route - 1] + at for route, at in earths if route <= 9]
    for number, (fork, drop) in enumerate(zip(forks, drops), 10):
        on_drop = [fork + at for route, at in earths if route == number]
        passed = sorted([0, *(at for at in on_street if at <= fork), *on_drop, fork + drop])
        assert np.diff(passed).max() <= 200.01
    assert len(earths) >= math.ceil((forks[-1] + sum(drops)) / 200)


def test_short_drops_do_not_each_get_an_earth():
    """The street is 600 m long, and its ten drops add 200 m."""
    forks = range(30, 600, 60)
    built = line(aerial(0, 600), *(aerial(at, (at, 20)) for at in forks))
    draft = Draft(built, PRICES, *((route, 0, 600, WIRE) for route in range(1, 12)))
    assert 4 <= len(new(draft, "earth")) <= 5


def test_the_earths_of_a_sheath_are_devices_with_all_their_rods_and_keep_its_spacing():
    draft = Draft(line(aerial(0, 2000, cable="lead")), "earth_sheath,1,300,30; earth,25", (1, 0, 750, "earth_sheath"))
    bill, rods = draft.by_name().bill, rods_by_hand(30, 400)
    assert places(bill.devices, draft.built, "quantity", "earth") == [
        ("earth", "earth_sheath", 1, at, rods, 30) for at in (125, 375, 625)
    ]
    assert bill.devices.cost(draft.terms.costs).tolist() == [25 * (rods - 1)] * 3


@pytest.mark.parametrize(
    ("cable", "refused", "offered"),
    [
        ("unshielded", "spds", False),
        ("lead", "spds", False),
        ("fibre-armoured", "spds", True),
        ("fibre-armoured", "earth", False),
    ],
)
def test_a_wire_is_ruled_out_with_what_it_needs(cable, refused, offered):
    terms = terms_of(line(aerial(0, 1000, cable=cable)), f"support_wire,1; {refused},no")
    assert (WIRE in option_names(terms)) == offered


@pytest.mark.parametrize(
    ("cable", "spds", "lacking"),
    [
        ("unshielded", [], True),
        ("unshielded", [100, 300], True),
        ("unshielded", [100, 300, 500], False),
        ("lead", [0, 300, 600], True),
        ("lead", [0, 1000], False),
        ("fibre-armoured", [], False),
    ],
)
def test_an_existing_wire_lacks_spds_unless_all_that_it_needs_are_listed(cable, spds, lacking):
    built = line(aerial(0, 600, cable=cable, protection=WIRE), aerial(600, 1000, cable=cable), spds=spds)
    assert lacks_spds(built.assessment.sections, built.traced).tolist() == [lacking, False]


@pytest.mark.parametrize("ends", [(1000, 2000), (2000, 1000)])
def test_a_set_at_a_joint_is_billed_for_the_pairs_of_the_larger_cable(ends):
    """The shield of 20 conductors starts at a joint with 101, which make 51 pairs."""
    cables = table("name,medium,type,conductors\nbig,metallic,unshielded,101\nsmall,metallic,shielded,20")
    built = line(aerial(0, 1000, cable="big"), aerial(*ends, cable="small"), CATALOGUE=cables)
    draft = Draft(built, f"{PRICES}; spd_pair,4", (2, 400, 600, WIRE))
    bill = draft.by_name().bill
    assert quantities(bill) == {WIRE: 200, "earth": 1, "spds": 2, "spd_pair": 51 + 10}
    assert sorted(bill.devices.cost(draft.terms.costs)) == [30, 150 + 4 * 10, 150 + 4 * 51]


def test_a_wire_between_two_exchanges_keeps_its_spacing_where_the_halves_meet():
    """They meet at 1,400 m. The first half is spaced for its longer branch, which leaves 180 m without an earth."""
    built = line(aerial(0, 2000), aerial(800, (800, 920)), exchanges=[0, 2000])
    draft = Draft(built, PRICES, (1, 720, 1600, WIRE), (2, 0, 920, WIRE))
    assert np.diff([at for route, at in new(draft, "earth") if route == 1]).max() <= 200.01
