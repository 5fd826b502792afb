"""Standby ways. Untested fibre is damaged by every flash that reaches it, which keeps the sums short."""

import pytest
from pytest import approx

from keraunic.engine.messages import Monitor
from keraunic.tests.support import line_by_line
from keraunic.tests.support.by_hand import BURIED_KM, mast_flashes
from keraunic.tests.support.in_memory import lines_of, network, route, site, study, table

DAYS = (4 / 0.04) ** 0.8
ENDS = [0, 4000]
GIVEN = {"exchanges": ENDS, "STANDBY": True, "CABLE": "fibre-untested"}
# Where two ways part at right angles, their common strip is a triangle with sides of 2·D. There is one at each end.
CORNERS = 10 * (2 * 6.73) ** 2 * 4e-6


def detour(side, **values):
    return route(0, (0, side), (4000, side), 4000, **values)


def direct(routes, **inputs):
    """Return the straight line of 4 km between the two exchanges."""
    built = network([route(*ENDS), *routes], **{**GIVEN, **inputs})
    return next(each for each in lines_of(built) if each.length == approx(4000))


def same_day(own_km, other_km):
    return 10 * own_km * BURIED_KM * other_km * BURIED_KM / DAYS


def test_the_standby_is_the_way_that_leaves_the_least_risk_and_not_the_shortest():
    line = direct([detour(500), detour(-3000, protection="steel_tube")])
    assert line.standby == approx(10_000)
    assert line.load < same_day(4, 5) / 10


def test_a_standby_may_run_through_other_exchanges():
    line = direct([detour(2000)], exchanges=[*ENDS, (0, 2000), (4000, 2000)])
    assert (line.standby, line.load) == (approx(8000), approx(same_day(4, 8) + CORNERS, rel=1e-3))


def test_a_line_with_no_other_way_earns_nothing():
    line = direct([route(4000, 5000), route(0, (0, 500), (-500, 500), 0)])
    assert (line.load, line.load_alone) == approx((40 * BURIED_KM,) * 2)
    assert line.standby != line.standby


@pytest.mark.parametrize("unfit", [{"ng": None}, {"status": "Planned"}, {"status": "abandoned"}])
def test_a_way_with_missing_data_or_out_of_service_is_no_standby(unfit):
    assert direct([detour(500, **unfit), detour(-2000)]).standby == approx(8000)


def test_a_route_that_is_drawn_twice_is_not_its_own_standby():
    assert direct([route(*ENDS)]).load == approx(40 * BURIED_KM)


def test_one_flash_reaches_both_ways_in_a_trench():
    """IEC 61663-1 annex D: the common strip is 2·D less the 3 m between them, and with Ia = 0 every flash counts."""
    built = network([route(*ENDS), route(0, (0, 3), (4000, 3), 4000)], **GIVEN)
    joint = (2 * 6.73 - 3) * 4000 * 4e-6
    assert lines_of(built)[0].load == approx(10 * joint + same_day(4, 4), rel=0.01)
    (finding,) = built.findings(Monitor()).found
    assert (finding.kind, finding.length) == ("shared_cable", approx(4000, rel=0.01))


def test_a_standby_never_makes_a_line_worse():
    line = direct([detour(8000, ke=2, ng=400)])
    assert line.load == approx(line.load_alone)


def test_a_structure_at_an_end_counts_in_full_and_one_on_the_way_like_cable():
    routes, mast = [route(0, 2000), route(2000, 4000), detour(2000)], mast_flashes(30)
    loads = [
        next(
            each.load
            for each in lines_of(network(routes, structures=[site(at, height=30)], **GIVEN))
            if each.length < 5000
        )
        for at in (0, 2000)
    ]
    on_the_way = same_day(4, 8) + 10 * mast * 8 * BURIED_KM / DAYS
    assert loads == approx([same_day(4, 8) + 10 * mast + CORNERS, on_the_way + CORNERS], rel=1e-3)


def test_induced_surges_get_no_credit():
    line, alone = (direct([detour(2000)], CABLE="unshielded", STANDBY=each) for each in (True, False))
    assert (line.load, line.governs) == (approx(alone.induced_load), "induced")


def test_the_range_follows_the_square_of_the_lightning_over_the_days():
    ranges = study([route(*ENDS), detour(2000)], NG_FACTOR=2, RHO_FACTOR=1, PLAN=False, **GIVEN).subject.ranges
    assert ranges.high == approx([same_day(4, 8) * 2**2 / 2**0.8 + 2 * CORNERS] * 2, rel=1e-3)


def test_fibre_in_the_standbys_trench_is_not_relieved_by_the_copper_behind_it():
    """The fibre runs 1 km at 2 m from the standby, so the common strip is 2D − 2 m wide: (D.1). Td is 39.8."""
    standby = route(0, (5, 2), (1000, 2), (1000, 500), (9000, 500), 9000, cable="armour")
    routes = [route(0, 1000, cable="armour"), route(1000, 9000, cable="bare"), standby]
    built = network(routes, exchanges=[0, 9000], CATALOGUE=table(line_by_line.CATALOGUE), INDUCED=False, STANDBY=True)
    line = min(lines_of(built), key=lambda each: each.length)
    joint, same_day = (2 * 6.73 - 2) * 1000 * 4e-6, BURIED_KM * 10 * BURIED_KM / 39.8
    assert line.load == approx((joint + same_day) * 1e-3 / 1e-4, rel=0.01)


def test_a_customers_cable_that_ends_where_the_line_is_cut_is_no_standby():
    """The map joins the two at the manhole, though nothing says that the traffic could change over there."""
    routes = [route(0, 3900), route(3900, 4000), route((0, 0.5), (3900, 0.5), cable="dielectric")]
    assert max(each.load for each in lines_of(network(routes, **GIVEN))) == approx(10 * 4 * BURIED_KM)
