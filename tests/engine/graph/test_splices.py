"""Where a cable that lies in another's trench is spliced to it. The lengths follow from the drawing."""

import pytest
from pytest import approx

from keraunic.tests.support.in_memory import lines_of, network, route

BRANCH = [600, 400, (400, 100)]  # it starts on the trunk, runs back along it, and turns off


@pytest.mark.parametrize(
    "routes",
    [
        [route(0, 1000), route(*BRANCH)],
        [route(0, 500), route(500, 1000), route(*BRANCH)],
        [route(0, 1000), route(600, 500), route(500, *BRANCH[1:])],
    ],
    ids=["whole", "trunk cut", "branch cut"],
)
def test_a_branch_is_spliced_at_its_start_wherever_either_cable_is_cut(routes):
    assert sorted(line.length for line in lines_of(network(routes, exchanges=[0]))) == approx([900, 1000], rel=1e-5)
