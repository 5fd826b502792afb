"""Sums over legs with cuts, against a list of every way in which a line might continue."""

import numpy as np
import pytest
from pytest import approx

from keraunic.tests.support.random_sums import continuations, random_sums

LEGS = 14
each_seed = pytest.mark.parametrize("seed", range(10))


@each_seed
def test_a_line_has_the_gain_of_its_worst_continuation(seed):
    random = np.random.default_rng(seed)
    sums, gain = random_sums(random, LEGS), random.uniform(0, 2, LEGS)
    line, weights, lead = continuations(sums, LEGS)
    assert len(line) > len(sums.tree.leaves)
    assert sums.of(gain) == approx([(weights @ gain + lead)[line == each].min() for each in np.unique(line)])


@each_seed
def test_a_legs_price_is_what_a_unit_of_its_gain_adds_to_the_priced_sums(seed):
    """With a split the sums are linear, so a difference gives the price. The lower bound rests on both facts."""
    random = np.random.default_rng(seed)
    sums, gain = random_sums(random, LEGS), random.uniform(0, 2, LEGS)
    price = random.uniform(0, 3, len(sums.tree.leaves))
    split = sums.arrivals.split(random.uniform(0.1, 1, len(sums.arrivals.row)))
    mixed = sums.and_arrivals(gain, split)[0]
    added = [price @ (sums.and_arrivals(gain + unit, split)[0] - mixed) for unit in np.eye(LEGS)]
    assert sums.prices(price, split, LEGS) == approx(added, abs=1e-9)
    assert (mixed >= sums.of(gain) - 1e-9).all()


@each_seed
def test_a_leg_takes_the_highest_value_of_the_lines_that_might_run_through_it(seed):
    random = np.random.default_rng(seed)
    sums = random_sums(random, LEGS)
    values = random.uniform(0, 1, len(sums.tree.leaves))
    line, weights, _ = continuations(sums, LEGS)
    assert sums.most(values, LEGS) == approx(((weights > 0) * values[line, None]).max(axis=0))
