"""Devices at the opening of a ring are provisional. Each opening is found by hand, half-way round its ring."""

import numpy as np
import pytest

from keraunic.engine.planning.devices import EXISTING
from keraunic.engine.planning.provisional import openings_of_works, provisional_devices
from keraunic.tests.support.in_memory import network, route
from keraunic.tests.support.planned import plan, rows_of

pytestmark = pytest.mark.calculation

PRICES = "spds,150; steel_tube,14"
# A feeder, a ring of 4,000 m in one route, and a drop of 2,000 m. The ring opens 2,000 m along route 2.
RING = [route(0, 200), route(200, 1200, (1200, 1000), (200, 1000), 200), route(200, (200, -2000))]


def places_of(planned, mask):
    """List the route of each of some devices, and the metres along it."""
    devices = planned.devices.take(np.flatnonzero(mask))
    return sorted(zip(planned.after.sections.source[devices.row].tolist(), devices.at.round(1).tolist()))


def test_only_the_devices_at_the_opening_are_provisional():
    """The drop's SPDs stand 2,000 m along their route as well."""
    planned = plan(network(RING, exchanges=[0]), PRICES)
    is_provisional = provisional_devices(planned)
    assert places_of(planned, is_provisional) == [(2, 2000)]
    assert (3, 2000) in places_of(planned, ~is_provisional)


def test_a_stretch_that_starts_at_the_opening_is_not_provisional():
    """The second half of the ring has so much lightning that all of it gets a tube."""
    corner = (1200, 1000)
    halves = [route(0, 1200, corner, ng=1), route(corner, (0, 1000), 0, ng=900)]
    planned = plan(network(halves, exchanges=[0]), PRICES)
    works = {**planned.works, "is_provisional": openings_of_works(planned) >= 0}
    rows = rows_of(works, "src_fid", "from_m", "measure", "is_provisional")
    assert (2, 0, "steel_tube", False) in rows
    assert [measure for *_, measure, is_provisional in rows if is_provisional] == ["spds"]


@pytest.mark.parametrize("order", [1, -1])
def test_a_ring_that_opens_where_two_routes_meet_is_marked_on_either(order):
    halves = [route(0, 1000, (1000, 1000)), route((1000, 1000), (0, 1000), 0)][::order]
    planned = plan(network(halves, exchanges=[0]), PRICES)
    assert provisional_devices(planned).sum() == (openings_of_works(planned) >= 0).sum() == 1


def test_spds_that_stand_at_the_opening_already_are_not_provisional():
    planned = plan(network(RING, exchanges=[0], spds=[(1200, 1000)]), PRICES)
    assert places_of(planned, planned.devices.reason == EXISTING) == [(2, 2000)]
    assert not provisional_devices(planned).any()


def test_a_ring_through_a_second_exchange_has_no_opening():
    planned = plan(network(RING, exchanges=[0, (1200, 1000)]), PRICES)
    assert len(planned.devices.row)
    assert not provisional_devices(planned).any()
