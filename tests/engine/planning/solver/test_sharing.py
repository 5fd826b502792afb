"""Needs that several legs meet together. Each optimum is worked out by hand, or by SciPy's `linprog`."""

import numpy as np
from pytest import approx
from scipy.optimize import linprog

from keraunic.engine.graph.forest import Tree
from keraunic.engine.planning.solver.relaxation import Segments
from keraunic.engine.planning.solver.sharing import Supply
from keraunic.engine.planning.solver.sums import Arrivals, Sums
from keraunic.tests.support.exact_plan import random_forest
from keraunic.tests.support.random_sums import continuations, random_sums


def supply(needs, *legs):
    """Offer gain for some sums. Each leg is a list of (width, slope)."""
    owner, width, slope = np.array([(at, *each) for at, leg in enumerate(legs) for each in leg], dtype=float).T
    segments = Segments(owner.astype(int), width, slope, owner.astype(int))
    return Supply(Tree(np.full(len(legs), -1)), segments, needs, np.zeros(len(legs)))


def sums(*each):
    """Make sums without cuts. Each is a mapping from its legs to their weights."""
    rows = [(at > 0, leg, weight) for one in each for at, (leg, weight) in enumerate(one.items())]
    follows, leg, weight = map(np.array, zip(*rows))
    no_cuts = Arrivals(leg[:0], leg[:0], np.zeros(0), np.full(len(rows), -1))
    return Sums(Tree(np.where(follows, np.arange(len(rows)) - 1, -1)), leg, weight.astype(float), no_cuts)


def test_the_cheapest_gain_is_bought_first_whichever_leg_has_it():
    legs, need = supply(sums({0: 1, 1: 1}), [(1, 1), (5, 10)], [(1, 2), (5, 4)]), np.array([3.0])
    assert legs.shared_out(need)[0] == approx([1, 2], abs=0.01)
    assert 0.98 * 7 < legs.bound(need) <= 1 + 2 + 4


def test_a_leg_that_serves_two_needs_is_worth_twice_as_much():
    gain, _ = supply(sums({0: 1, 1: 1}, {0: 1, 2: 1}), [(9, 1.5)], [(9, 1)], [(9, 1)]).shared_out(np.array([2.0, 3.0]))
    assert (gain[1], gain[0] + gain[2], gain @ [1.5, 1, 1]) == (0, approx(3), approx(4, rel=0.02))


def test_three_arms_that_pair_with_each_other_take_half_each():
    pairs = sums({0: 1, 1: 1}, {0: 1, 2: 1}, {1: 1, 2: 1})
    assert supply(pairs, *[[(9, 1)]] * 3).shared_out(np.full(3, 2.0))[0] == approx([1, 1, 1], abs=0.01)


def test_a_leg_with_little_weight_is_passed_over():
    assert supply(sums({0: 0.1, 1: 1}), [(9, 1)], [(9, 5)]).shared_out(np.array([1.0]))[0] == approx([0, 1])


def test_legs_of_equal_price_fill_one_after_the_other():
    gain, _ = supply(sums({0: 1, 1: 1, 2: 1}), *[[(2, 1)]] * 3).shared_out(np.array([3.0]))
    assert sorted(gain) == approx([0, 1, 2])


def test_a_need_that_cannot_be_met_gets_everything():
    assert supply(sums({0: 1, 1: 1}), [(1, 1), (1, 50)], [(1, 2)]).shared_out(np.array([7.0]))[0] == approx([2, 1])


def test_a_need_buys_only_what_costs_less_than_it_is_worth():
    gain, cost = supply(sums({0: 1, 1: 1}), [(1, 1), (5, 10)], [(1, 2)]).at_price(np.array([6.0]), 4)
    assert (gain, cost) == (approx([1, 1], abs=0.01), approx([1, 2], abs=0.05))


def test_gain_that_is_free_does_not_hold_down_the_price_of_the_rest():
    assert supply(sums({0: 1, 1: 1}), [(7, 0)], [(5, 4000)]).bound(np.array([11.0])) == approx(4 * 4000, rel=0.01)


def test_with_cuts_the_sharing_is_mostly_within_3_per_cent_of_the_linear_programme():
    """The prices do not always settle. Of the first 150 seeds, three are further off, and seed 5 by 12 %."""
    ratios = np.sort([sharing_over_optimum(seed) for seed in range(12)])
    assert (ratios[-2] <= 1.03, ratios[-1] <= 1.15) == (True, True)


def sharing_over_optimum(seed):
    """Assert that the needs are met and that the bound is close. Return the sharing's cost over the optimum.

    The programme has one constraint for each way in which a line might continue through its cuts.
    """
    random = np.random.default_rng(seed)
    stems = Tree(random_forest(random, trees=6, size=4))
    needs, owner = random_sums(random, len(stems.leaves)), np.repeat(np.arange(len(stems)), 2)
    width, slope = random.uniform(0.5, 2, len(owner)), np.sort(random.lognormal(0, 1, (len(stems), 2))).ravel()
    given = random.uniform(0, 0.3, len(stems.leaves))
    counts_in = np.array([stems.down(1.0 * (np.arange(len(stems)) == stem))[stems.leaves] for stem in owner]).T
    line, weights, lead = continuations(needs, len(given))
    most = np.array([(weights @ (given + counts_in @ width) + lead)[line == each].min() for each in np.unique(line)])
    need = most * random.uniform(0.1, 0.8, len(most))

    def least_cost(rows, at_least):
        return linprog(slope, -rows, -at_least, bounds=np.column_stack([0 * width, width])).fun

    optimum = least_cost(weights @ counts_in, need[line] - lead - weights @ given)
    offer = Supply(stems, Segments(owner, width, slope, owner), needs, given)
    gain = offer.shared_out(need)[0]
    assert (weights @ gain + lead >= need[line] - 1e-8).all()
    assert 0.97 * optimum <= offer.bound(need) <= optimum * (1 + 1e-9)
    return least_cost(counts_in, gain - given - 1e-9) / optimum
