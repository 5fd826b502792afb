"""A budget that is given as a share of the full plan's cost."""

import pytest
from pytest import approx

from keraunic.tests.support.world import Refused, line

pytestmark = pytest.mark.calculation


def cost(world, **budget):
    routes = [line(0, 9000), line(9000, 30000)]
    return world.study(routes, CABLE="fibre-armoured", NG=9, RHO=900, **budget)["TOTAL_COST"]


def test_a_percentage_buys_what_that_amount_does_and_the_lowest_limit_counts(world):
    full = cost(world)
    expected = cost(world, BUDGET=0.3 * full)
    assert 0 < expected <= 0.3 * full
    for budget in (
        {"BUDGET": "３０ ％"},
        {"BUDGET": "30%", "BUDGET_SHARE": 0.6},
        {"BUDGET": 0.6 * full, "BUDGET_SHARE": 0.3},
        {"BUDGET": 0.3 * full, "BUDGET_SHARE": 0.6},
    ):
        assert cost(world, **budget) == approx(expected)
    assert cost(world, BUDGET="0%") == 0


@pytest.mark.parametrize("text", ["130%", "-5%", "%"])
def test_any_other_percentage_is_refused(world, text):
    with pytest.raises(Refused, match=r"BUDGET .* or a percentage up to 100%"):
        cost(world, BUDGET=text)
