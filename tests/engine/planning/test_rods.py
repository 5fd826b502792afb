"""What a plan does instead of ordering an earth of more than MAX_RODS rods."""

import pytest

from keraunic.tests.support.in_memory import network, route, site, table
from keraunic.tests.support.planned import plan, quantities

CABLES = """
name,medium,type,insulation,conductors,Sc_mm2,Rc_ohm_km,R_ohm_km,It_kA
plastic,metallic,shielded,plastic,100,0.196,88,5,20
bare,metallic,unshielded,plastic,40,0.196,88,,
"""


def joint_on_rock():
    """Make a line whose shield does not lead back to the exchange, so that SPDs at its joint need about 100 rods."""
    values = {"installation": "aerial", "ng": 12, "rho": 3500}
    routes = [route(0, 300, cable="bare", **values), route(300, 600, cable="plastic", **values)]
    return network(routes, exchanges=[0], CATALOGUE=table(CABLES), STANDARD="iec")


@pytest.mark.parametrize("earth", ["30", "no"])
def test_fibre_takes_the_place_of_spds_whose_earth_is_too_large_or_ruled_out(earth):
    planned = plan(joint_on_rock(), f"spds,150; earth,{earth}; dielectric,20; converter,400", target=0.9)
    assert (set(quantities(planned.bill)) - {"converter"}, len(planned.failing)) == ({"dielectric"}, 0)


def test_the_large_earth_stays_where_fibre_would_cost_over_ten_times_its_rods():
    planned = plan(joint_on_rock(), "spds,150; earth,1; dielectric,20; converter,400", target=0.9)
    bought = quantities(planned.bill)
    assert (12 < bought["earth"] < 600 * 20 / 10, "dielectric" in bought, len(planned.failing)) == (True, False, 0)


def test_a_better_entry_is_taken_if_it_spares_a_joint_its_spds_and_their_large_earth():
    """With the cheaper entry, the mast leaves the surges so little of the target that the joint needs SPDs."""
    spans = [((0, 0), (25, -5), "lead", 2.94, 3000), ((25, -5), (322, -177), "lead", 6.42, 2500)]
    spans += [((322, -177), (343, -172), "unshielded", 8.7, 3250), ((343, -172), (352, -189), "lead", 7.92, 2250)]
    routes = [route(start, end, cable=cable, ng=ng, rho=rho) for start, end, cable, ng, rho in spans]
    built = network(routes, exchanges=[0], structures=[site((25, -5), height=40)], STANDARD="iec")
    prices = "spds,150; earth,30; entry_wire,2; entry_protective_duct,8"
    limited, unlimited = (quantities(plan(built, prices, target=0.9, max_rods=rods).bill) for rods in (12, 5000))
    assert (set(limited), unlimited["earth"] > 100) == ({"entry_protective_duct", "spds"}, True)
