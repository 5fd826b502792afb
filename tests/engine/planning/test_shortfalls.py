"""The findings about a finished plan."""

from dataclasses import replace

import numpy as np
from pytest import approx

from keraunic.engine.planning.devices import EXISTING, SURGES, Devices
from keraunic.engine.planning.planner import Planned
from keraunic.engine.planning.shortfalls import large_earths
from keraunic.tests.support.in_memory import network, route
from keraunic.tests.support.planned import Draft


def test_the_large_earths_of_a_route_are_one_finding_at_the_largest():
    built = network([route(0, 1000), route(1000, 2000)], exchanges=[0])
    draft = Draft(built, "wire,1", (1, 0, 300, "wire"))  # which cuts the first route into two rows

    def earths(reason, row, at, rods):
        return Devices.of("earth", reason, (np.array(row), np.array(at), np.array(row) >= 0), quantity=rods, earth=30)

    new = earths(SURGES, [0, 1, 1, 2], [100.0, 500.0, 700.0, 250.0], [13, 40, 12, 20])
    checked, devices = draft.as_traced(), Devices.join([new, earths(EXISTING, [2], [600.0], [99])])
    checked = replace(checked, bill=replace(checked.bill, devices=devices))
    found = large_earths(Planned(draft.terms, 1, checked, None, None, None, checked.cost))
    assert [(each.x, each.row) for each in found] == [(approx(500), 0), (approx(1250), 1)]
    assert [each.detail for each in found] == [
        "This earth needs 40 rods to reach 30.0 Ω, more than MAX_RODS. "
        "It is the largest of 2 such earths on its route.",
        "This earth needs 20 rods to reach 30.0 Ω, more than MAX_RODS.",
    ]
