"""Needs that several legs meet together. Each optimum is worked out by hand."""

import numpy as np
from pytest import approx

from keraunic.engine.graph.forest import Tree
from keraunic.engine.planning.solver.relaxation import Segments
from keraunic.engine.planning.solver.sharing import Sums, Supply


def supply(*legs):
    """Each leg is a list of (width, slope)."""
    owner, width, slope = np.array([(at, *each) for at, leg in enumerate(legs) for each in leg], dtype=float).T
    return Supply(Tree(np.full(len(legs), -1)), Segments(owner.astype(int), width, slope, owner.astype(int)))


def sums(*each):
    """Each sum is a mapping from its legs to their weights."""
    rows = [(at > 0, leg, weight) for one in each for at, (leg, weight) in enumerate(one.items())]
    follows, leg, weight = map(np.array, zip(*rows))
    return Sums(Tree(np.where(follows, np.arange(len(rows)) - 1, -1)), leg, weight.astype(float))


def test_the_cheapest_gain_is_bought_first_whichever_leg_has_it():
    legs, need = supply([(1, 1), (5, 10)], [(1, 2), (5, 4)]), (sums({0: 1, 1: 1}), np.array([3.0]))
    assert legs.shared_out(*need)[0] == approx([1, 2], abs=0.01)
    assert 0.98 * 7 < legs.bound(*need) <= 1 + 2 + 4


def test_a_leg_that_serves_two_needs_is_worth_twice_as_much():
    gain, _ = supply([(9, 1.5)], [(9, 1)], [(9, 1)]).shared_out(sums({0: 1, 1: 1}, {0: 1, 2: 1}), np.array([2.0, 3.0]))
    assert (gain[1], gain[0] + gain[2], gain @ [1.5, 1, 1]) == (0, approx(3), approx(4, rel=0.02))


def test_three_arms_that_pair_with_each_other_take_half_each():
    pairs = sums({0: 1, 1: 1}, {0: 1, 2: 1}, {1: 1, 2: 1})
    assert supply(*[[(9, 1)]] * 3).shared_out(pairs, np.full(3, 2.0))[0] == approx([1, 1, 1], abs=0.01)


def test_a_leg_with_little_weight_is_passed_over():
    assert supply([(9, 1)], [(9, 5)]).shared_out(sums({0: 0.1, 1: 1}), np.array([1.0]))[0] == approx([0, 1])


def test_legs_of_equal_price_fill_one_after_the_other():
    gain, _ = supply(*[[(2, 1)]] * 3).shared_out(sums({0: 1, 1: 1, 2: 1}), np.array([3.0]))
    assert sorted(gain) == approx([0, 1, 2])


def test_a_need_that_cannot_be_met_gets_everything():
    assert supply([(1, 1), (1, 50)], [(1, 2)]).shared_out(sums({0: 1, 1: 1}), np.array([7.0]))[0] == approx([2, 1])


def test_a_need_buys_only_what_costs_less_than_it_is_worth():
    gain, cost = supply([(1, 1), (5, 10)], [(1, 2)]).at_worth(sums({0: 1, 1: 1}), np.array([6.0]), 4)
    assert (gain, cost) == (approx([1, 1], abs=0.01), approx(3, abs=0.1))
