"""The SPDs against surges: enough for every line that they can help, and none to spare."""

from itertools import product

import numpy as np
import pytest
from pytest import approx

from keraunic.engine.messages import Monitor
from keraunic.engine.planning.earths import rods_at
from keraunic.engine.planning.spds import Offer, cheapest_spds, line_loads
from keraunic.tests.support.in_memory import network, route, site
from keraunic.tests.support.planned import CABLES, CUSTOMER_LOAD, EXCHANGE_LOAD, mast_load

TD_20 = 0.04 * 20**1.25  # the Ng of 20 thunderstorm days, by K.47 (6)


class CountsRounds(Monitor):
    """Counts the rounds in which sets are tried. A search that would never end is cancelled, and so fails its test."""

    rounds = 0

    def is_cancelled(self):
        self.rounds += 1
        return self.rounds > 60


def line(*routes, **inputs):
    return network(routes, exchanges=[0], CATALOGUE=CABLES, **inputs)


def x_of_nodes(built):
    return np.round(built.traced.graph.coordinates(built.drawing, np.arange(built.traced.graph.node_count))[:, 0])


def choice(built, target=1, barred=(), dear=(), monitor=None):
    """Choose with sets at 150, or 1,000 where they are dear, and with rods at 30. Places are given by their x."""
    x = x_of_nodes(built)
    price = np.where(np.isin(x, dear), 1000.0, 150.0)
    offer = Offer(~np.isin(x, barred), price, np.zeros(len(x), dtype=bool), rod_price=30, max_rods=12)
    targets = np.full(len(built.traced.forest.leaves), float(target))
    return cheapest_spds(built.judge, offer, targets, monitor or CountsRounds())


def fitted_at(built, target=1, **places):
    """List the x of each new set of SPDs."""
    return sorted(x_of_nodes(built)[choice(built, target, **places)].tolist())


def cost_of(judge, added):
    """Add up the sets and their rods. An earth of over 12 rods outweighs all else."""
    rods = rods_at(judge.shields.earths(judge.working_spds | added), added)
    return 150 * added.sum() + 30 * rods.sum() + 1e6 * (rods > 12).sum()


def random_tree(seed):
    """Make twelve routes of mixed cables, each from the end of an earlier one, with two masts and one set of SPDs."""
    random, tips, routes = np.random.default_rng(seed), [(0, 0)], []
    for number in range(12):
        start = tips[random.integers(max(len(tips) - 3, 0), len(tips))]
        tips.append((start[0] + random.uniform(100, 900), 100 * (number + 1)))
        cable, laying = random.choice(["unshielded", "pairs", "paper", "paper"]), random.choice(["aerial", "buried"])
        routes.append(route(start, tips[-1], cable=str(cable), installation=str(laying), ng=random.uniform(0.5, 4)))
    return line(*routes, structures=[site(tips[at], height=30) for at in (5, 12)], spds=[tips[3]])


def test_a_lines_load_is_that_of_its_worst_point_and_its_structures():
    built = line(route(0, 2000), structures=[site(2000, height=40)])
    loads = [line_loads(built.judge, np.isin(x_of_nodes(built), at))[0] for at in ([], [2000], [0, 2000])]
    worst_points = 2000 * np.array([CUSTOMER_LOAD, EXCHANGE_LOAD, CUSTOMER_LOAD * 0.01])
    assert loads == approx(worst_points + mast_load(40))


@pytest.mark.parametrize(
    ("target", "ends"),
    [(500 * CUSTOMER_LOAD + 1e-5, []), (500 * CUSTOMER_LOAD - 1e-5, [500]), (500 * EXCHANGE_LOAD - 1e-5, [0, 500])],
)
def test_a_point_gets_spds_only_if_it_is_over_the_target(target, ends):
    assert fitted_at(line(route(0, 500)), target) == ends


def test_structures_leave_less_room_for_surges():
    """Over 500 m the customer's load is 0.62 and the exchange's 0.56. The mast adds 0.41 to each."""
    assert fitted_at(line(route(0, 500), structures=[site(0, height=34)])) == [500]


def test_no_spds_go_where_they_are_barred_or_stand_already():
    assert fitted_at(line(route(0, 2000)), barred=[0]) == [2000]
    assert fitted_at(line(route(0, 2000), spds=[2000])) == [0]


def test_spds_that_would_not_lower_their_lines_load_are_not_bought():
    """The customer is the worse point, so without SPDs there a set at the exchange changes nothing."""
    assert fitted_at(line(route(0, 2000)), barred=[2000]) == []


def test_a_line_that_spds_cannot_mend_still_gets_those_that_lower_its_load():
    assert fitted_at(line(route(0, 2000)), target=0.01) == [0, 2000]


def test_a_point_that_passes_gets_spds_if_they_mend_one_that_may_have_none():
    """Lc is 196 m for the buried shield and 392 m for the aerial one, so the ends have loads of 1.3 and 1.5.

    The joint has 0.7. SPDs there divide the line (7.2.2), which leaves the exchange 0.4 and the customer just under 1.
    """
    built = line(route(0, 4000, cable="pairs"), route(4000, 8000, cable="pairs", installation="aerial"))
    assert fitted_at(built, barred=[0]) == [4000]


@pytest.mark.parametrize(
    "routes",
    [[route(0, 12_000, cable="pairs")], [route(0, 2000), route(2000, 4000, installation="aerial")]],
    ids=["the far end of a shield", "a joint in bare cable"],
)
def test_a_set_that_alone_can_protect_its_point_is_kept_without_a_trial(routes):
    """Each round judges the whole network again, so a large one is slow unless most sets are settled beforehand."""
    built, monitor = line(*routes, structures=[site(0, height=50)], spds=[0]), CountsRounds()
    added = choice(built, monitor=monitor)
    assert (added.sum(), monitor.rounds) == (len(routes), 0)


def test_the_line_of_iec_61663_2_f_2_1_2_takes_the_three_sets_of_the_example():
    """The shield's end and the customer need their own. That at the exchange protects the joint and spares rods."""
    soil = {"ng": TD_20, "rho": 200}
    built = line(
        route(0, 500, cable="paper", ke=0, **soil),
        route(500, 3500, cable="paper", **soil),
        route(3500, 5500, cable="pairs", installation="aerial", **soil),
        route(5500, 6000, installation="aerial", **soil),
    )
    assert fitted_at(built) == [0, 5500, 6000]


def test_spds_at_both_ends_of_a_shield_protect_the_joints_between():
    """As in IEC 61663-2 F.2.1.3. Here both ends fail too, so no joint needs a set of its own."""
    cables = ["paper", "pairs", "paper"]
    built = line(*(route(4000 * at, 4000 * at + 4000, cable=cable) for at, cable in enumerate(cables)))
    assert fitted_at(built, target=0.4) == [0, 12_000]


@pytest.mark.parametrize("target", [0.9, 0.02])
@pytest.mark.parametrize("seed", range(5))
def test_spds_do_as_much_as_a_set_at_every_point_would_and_none_can_be_spared(seed, target):
    built = random_tree(seed)
    judge, fitted = built.judge, built.traced.fittings.spd
    added = choice(built, target)
    at_every_point = np.isin(np.arange(len(fitted)), judge.surges(fitted)[0].node)
    limits = np.maximum(line_loads(judge, fitted | at_every_point), target) + 1e-8
    assert added.any()
    assert not (added & fitted).any()
    assert (line_loads(judge, fitted | added) <= limits).all()
    for node in np.flatnonzero(added):
        fewer = added & (np.arange(len(added)) != node)
        assert (line_loads(judge, fitted | fewer) > limits).any() or cost_of(judge, fewer) > cost_of(judge, added)


@pytest.mark.parametrize("seed", range(3))
def test_the_choice_costs_what_the_best_of_all_choices_does(seed):
    built = random_tree(seed)
    judge, fitted, added = built.judge, built.judge.working_spds, choice(built, 0.9)
    nodes = np.arange(len(fitted))
    every = np.isin(nodes, judge.surges(fitted)[0].node) & ~fitted
    limits = np.maximum(line_loads(judge, fitted | every), 0.9) + 1e-8

    def serves(spds):
        return (line_loads(judge, fitted | spds) <= limits).all()

    optional = [node for node in np.flatnonzero(every) if serves(every & (nodes != node))]
    costs = []
    for kept in product([False, True], repeat=len(optional)):
        every[optional] = kept
        costs += [cost_of(judge, every)] * bool(serves(every))
    assert cost_of(judge, added) == min(costs)


def test_one_set_at_a_joint_that_passes_replaces_those_of_all_the_customers_behind_it():
    """Each customer fails by the surges of the trunk, and sees nothing beyond SPDs on its shield (7.2.2)."""
    drops = [route(6000, (6100, 50 * n), cable="pairs", installation="aerial") for n in range(5)]
    built = line(route(0, 6000, cable="pairs", ng=7), *drops)
    assert (built.judged.lines.induced_load > 1).all()
    assert 6100 not in fitted_at(built)


@pytest.mark.parametrize(("dear", "bought"), [([0], [1000]), ([1000], [0])])
def test_of_two_sets_that_would_each_do_the_cheaper_is_bought(dear, bought):
    """Only the exchange fails. A set at the joint hides the unshielded cable from it, and needs no earth."""
    built = line(route(0, 1000, cable="pairs"), route(1000, 1900), spds=[1900])
    assert fitted_at(built, dear=dear) == bought
