"""Plans for seeded networks, checked line by line from their own rows by the calculation of `slow_loads.py`."""

import numpy as np
import pytest

from keraunic.engine.planning.devices import EXISTING
from keraunic.tests.support.in_memory import network
from keraunic.tests.support.planned import plan
from keraunic.tests.support.random_network import in_memory, mixed_network, seeds
from keraunic.tests.support.slow_lines import find_lines, other_ways
from keraunic.tests.support.slow_loads import Calculation, Works

pytestmark = pytest.mark.calculation

PRICES = (
    "wire,1; two_wires,1.7; protective_duct,6; steel_tube,14; support_wire,1.5; bury,12; cable:screen,7; "
    "spds,150; earth,30; entry_protective_duct,8; entry_steel_tube,18"
)


def works_of(planned):
    """Read what a plan builds from its rows and devices. A route's feature id is its number plus 1."""
    rows, devices = planned.after.sections, planned.devices
    runs = zip(rows.source - 1, rows.start, rows.end, planned.measures)
    new = devices.take(np.flatnonzero(devices.reason != EXISTING))
    fitted = list(zip(zip(rows.source[new.row] - 1, new.at), new.measure))
    return Works(
        runs=[(*place, measures.split("+")) for *place, measures in runs if measures],
        spds=[place for place, name in fitted if name == "spds"],
        entries=[(place, name[len("entry_") :]) for place, name in fitted if name.startswith("entry_")],
    )


@pytest.mark.parametrize("standby", [False, True])
@pytest.mark.parametrize("seed", seeds(4))
def test_every_line_is_within_the_target_with_the_plan(seed, standby):
    """That holds for the pairs of exchanges that are not listed, and for every continuation of cables that are cut."""
    drawn, target = mixed_network(seed, side=3 + seed // 4 % 2), (1, 0.8, 0.9)[seed % 3]
    planned = plan(network(**in_memory(drawn), STANDBY=standby), PRICES, target=target)
    assert planned.lines.load.max() <= target + 1e-6
    calculation = Calculation(drawn, works_of(planned))
    for line in find_lines(drawn):
        for way, risks in zip(line.continuations, calculation.of_continuations(line)):
            if risks.load > target * 1.0001:
                standbys = other_ways(drawn, way) if standby and line.between_exchanges else []
                loads = (calculation.service_load(way, each, risks) for each in standbys)
                assert any(load <= target * 1.01 for load in loads)


@pytest.mark.parametrize("seed", seeds(2))
def test_a_budget_is_never_exceeded(seed):
    built = network(**in_memory(mixed_network(seed, side=3)), STANDBY=seed % 4 > 1)
    budget = 10 ** np.random.default_rng(seed).uniform(2, 4)  # from less than one set of SPDs to most of a plan
    assert plan(built, PRICES, budget=budget).total <= budget
