"""The rounds in which the planner mends a plan.

These tests script what each check finds, and look at what the search is then asked for.
"""

from copy import deepcopy
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from keraunic.engine.planning import planner
from keraunic.engine.planning import rounds as real_rounds
from keraunic.engine.planning.verify import Checked
from keraunic.engine.risk.media import METALLIC
from keraunic.engine.risk.totals import INCOMPLETE
from keraunic.tests.support.in_memory import network, route, site
from keraunic.tests.support.planned import BURIED_LOAD, CABLES, mast_load, plan


def line(*routes, **inputs):
    return network(routes, exchanges=[0], CATALOGUE=CABLES, **inputs)


TARGET = 0.8
MAST = mast_load(40)
LACKING = 2000 * BURIED_LOAD + MAST - TARGET


@cache
def three_lines():
    """Make a line that fails on direct flashes, one that fails only on surges and its mast, and one that passes."""
    routes = route(0, 2000), route(0, -300), route(0, (0, 300))
    built = line(*routes, structures=[site(2000, height=40), site(-300, height=40)])
    return built, [built.judged.lines.name.tolist().index(name) for name in "123"]


class Rounds:
    """Plans `three_lines` with a search that only notes its demands, and with checks whose findings are scripted.

    `found` gives the findings of each check in turn, and the last one repeats. Each may set the first line's `direct`,
    `surges` and `structures` loads, the gain that the search is `short` of, and the `fibre` that breaks would need in
    each of two cells. The other lines pass. Every plan costs 5,000, and a budget below that gives one more round.
    """

    def __init__(self, monkeypatch, *found, budget=None):
        self.network, self.order = three_lines()
        self.found, self.cells, self.gates = found or [{}], range(2), SimpleNamespace(step=[])
        self.asked, self.lines, self.rooms = [], [], []
        monkeypatch.setattr(real_rounds, "Chooser", self.chooser)
        monkeypatch.setattr(real_rounds, "build", lambda network, gates, chosen, *_: chosen)
        monkeypatch.setattr(planner, "without_large_earths", lambda _, drafted: drafted)
        monkeypatch.setattr(real_rounds, "check_as_traced", self.check)
        monkeypatch.setattr(real_rounds, "required_cables", self.required_cables)
        monkeypatch.setattr(real_rounds, "give_back", lambda: None)
        monkeypatch.setattr(planner, "within_budget", lambda rounds, *_: rounds.meeting(np.full(3, np.inf)))
        self.planned = plan(self.network, "wire,1", target=TARGET, budget=budget)

    def finding(self, name, default=0):
        return self.found[min(len(self.asked), len(self.found)) - 1].get(name, default)

    def of_first_line(self, value):
        return np.where(np.arange(3) == self.order[0], value, 0.0)

    def demands(self, name):
        """List what each round asked of the first line."""
        return [np.atleast_2d(getattr(each, name))[METALLIC, self.order[0]] for each in self.asked]

    def chooser(self, network, failing, excess, *_):
        self.failing, self.excess = failing[self.order].tolist(), excess[self.order]
        return self

    def clear(self):
        pass

    def choose(self, demands, lines, least_need):
        self.asked.append(deepcopy(demands))
        self.lines.append(lines[self.order].tolist())
        reached = demands.need - self.of_first_line(self.finding("short"))
        return SimpleNamespace(reached=reached, fragments=None, bound=np.zeros(3))

    def required_cables(self, network, chooser, terms, room):
        self.rooms.append(room[self.order].tolist())
        return np.array(self.finding("fibre", [0, 0]))

    def check(self, network, chosen, fragments, terms, target, monitor):
        direct, surges, structures = (self.of_first_line(self.finding(n)) for n in ("direct", "surges", "structures"))
        bill = SimpleNamespace(row_cost=np.array([5000.0]))
        line = np.where(self.of_first_line(self.finding("lost")), -1, np.arange(3))
        return Checked(
            chosen,
            None,
            bill,
            network,
            line,
            np.outer([1, 0], direct + structures),
            surges + structures,
            np.outer([1, 0], structures),
        )


def test_the_search_is_first_asked_for_what_each_line_lacks_on_direct_flashes_and_for_nothing_else(monkeypatch):
    rounds = Rounds(monkeypatch)
    (asked,) = rounds.asked
    assert asked.need[:, rounds.order].tolist() == [[approx(LACKING), 0, 0], [0, 0, 0]]
    assert (asked.structure_share.tolist(), asked.required.tolist()) == ([1, 1, 1], [0, 0])
    assert (rounds.lines, rounds.failing) == ([[True, False, False]], [True, True, False])
    assert rounds.excess == approx([LACKING / (LACKING + TARGET), 0, 0])


def test_a_line_that_still_fails_asks_for_a_little_more_than_it_lacks(monkeypatch):
    """The search had given it 0.1 more than it asked for."""
    rounds = Rounds(monkeypatch, {"direct": TARGET + 0.2, "short": -0.1}, {})
    assert rounds.lines == [[True, False, False]] * 2
    assert 0.2 < rounds.demands("need")[1] - (LACKING + 0.1) < 0.22


@pytest.mark.parametrize(
    ("found", "count"),
    [
        ({"direct": TARGET + 1e-10}, 1),
        ({"direct": TARGET + 1e-6}, 2),
        ({"direct": 1, "short": 1e-10}, 2),
        ({"direct": 1, "short": 1e-6}, 1),
    ],
)
def test_a_line_asks_again_only_if_it_fails_and_got_what_it_asked_for_rounding_apart(monkeypatch, found, count):
    assert len(Rounds(monkeypatch, found, {}).asked) == count


def test_the_planner_stops_after_seven_rounds(monkeypatch):
    assert len(Rounds(monkeypatch, *[{"direct": 1}] * 20, {}).asked) == 7


def test_a_line_that_the_check_does_not_find_is_incomplete(monkeypatch):
    rounds = Rounds(monkeypatch, {"lost": 1})
    lines, first = rounds.planned.lines, rounds.order[0]
    assert (np.isnan(lines.load[first]), lines.verdict[first]) == (True, INCOMPLETE)


@pytest.mark.parametrize(
    ("surges", "structures", "allowance", "room"),
    [
        (0.3, MAST, TARGET - 0.3, None),  # structures make do with what surges leave
        (0.6, MAST, TARGET - 0.6, None),
        (0.7, MAST, TARGET / 2, TARGET / 2),  # surges leave too little, so each gets half
        (0.8 * TARGET, 0.25, MAST, TARGET - 0.25),  # from four fifths of the target, surges leave too little
        (2.0, TARGET / 2, MAST, TARGET / 2),
        (2.0, 0.1, MAST, TARGET - 0.1),  # structures are under their half, so fibre alone must do
        (2.0, TARGET, TARGET / 2, None),  # fibre cannot help while structures take the whole target
        (2.0, 0.9, TARGET / 2, None),
    ],
)
def test_structures_give_way_to_surges_before_fibre_divides_a_line(monkeypatch, surges, structures, allowance, room):
    rounds = Rounds(monkeypatch, {"surges": surges, "structures": structures, "fibre": [0, 1]}, {})
    second = rounds.asked[1]
    assert second.structure_share[rounds.order] == approx([allowance / MAST, 1, 1], abs=1e-6)
    assert rounds.rooms == ([[approx(room), np.inf, np.inf]] if room else [])
    assert second.required.tolist() == ([0, 1] if room else [0, 0])
    assert rounds.lines[1] == [True, False, False]


def test_structures_are_held_a_trifle_under_their_allowance_to_allow_for_rounding(monkeypatch):
    rounds = Rounds(monkeypatch, {"surges": 0.3, "structures": MAST}, {})
    assert rounds.demands("structure_share")[1] * MAST + 0.3 < TARGET - 1e-8


def test_a_line_that_fails_on_surges_again_may_use_a_fifth_less_of_its_room_and_is_divided(monkeypatch):
    rounds = Rounds(monkeypatch, {"surges": 0.3, "structures": MAST}, {"surges": 0.35, "structures": 0.5}, {})
    allowance = (TARGET - 0.35) * 0.8
    assert rounds.demands("structure_share") == approx([1, (TARGET - 0.3) / MAST, allowance / MAST], abs=1e-6)
    assert [each[0] for each in rounds.rooms] == approx([(TARGET - allowance) * 0.8])


def test_no_demand_is_taken_back_in_a_later_round(monkeypatch):
    first, second = {"surges": 0.6, "structures": MAST}, {"surges": 2, "structures": 0.5, "fibre": [1, 0]}
    rounds = Rounds(monkeypatch, first, second, {"surges": 2, "fibre": [0, 1]}, {})
    assert rounds.demands("structure_share")[1:] == approx([(TARGET - 0.6) / MAST] * 3, abs=1e-6)
    assert rounds.asked[-1].required.tolist() == [1, 1]


@pytest.mark.parametrize(
    ("found", "count"),
    [
        ([{"surges": 2}], 1),  # no cable is on offer, and there is no structure to protect
        ([{"surges": 2, "structures": TARGET}], 4),  # a fifth round would have 0.8⁴ = 0.41 of the room
        ([{"surges": 2, "fibre": [1, 0]}], 5),  # breaks are sought once with that 0.41, and are no more than before
        ([*[{"surges": 2, "fibre": [1, 0]}] * 4, {"surges": 2, "fibre": [1, 1]}], 6),  # or else are more, and are tried
    ],
)
def test_a_line_is_given_up_once_it_has_under_half_its_room_and_nothing_new_to_try(monkeypatch, found, count):
    assert len(Rounds(monkeypatch, *found).asked) == count


@pytest.mark.parametrize(("budget", "count"), [(4999, 2), (5000, 1), (6000, 1)])
def test_a_budget_that_covers_the_full_plan_changes_nothing(monkeypatch, budget, count):
    assert len(Rounds(monkeypatch, budget=budget).asked) == count


@pytest.mark.parametrize(
    ("in_full", "within", "cut_short"),
    [(0.5, TARGET + 1e-4, True), (0.5, TARGET + 1e-8, False), (2, 2 + 1e-4, True), (2, 2, False)],
)
def test_a_line_is_cut_short_only_if_the_full_plan_would_do_better_for_it(monkeypatch, in_full, within, cut_short):
    rounds = Rounds(monkeypatch, {"direct": in_full, "short": 1}, {"direct": within}, budget=1100)
    assert rounds.planned.lines.cut_short[rounds.order].tolist() == [cut_short, False, False]
