"""Short gaps between runs are closed, and short runs are made longer. MIN_RUN is 200 m, and all is worked by hand."""

import numpy as np
import pytest
from pytest import approx

from keraunic.engine.messages import Monitor
from keraunic.engine.planning.spacing import lengthened, without_gaps
from keraunic.tests.support.in_memory import network, route
from keraunic.tests.support.planned import BURIED_LOAD, fragments_of, option_names, plan, quantities, terms_of

PRICES = "protective_duct,6; steel_tube,14; bury,12"
DUCT, TUBE = "protective_duct", "steel_tube"
FORK = [route(0, 1000), route(1000, 2000), route(1000, (1000, 1000))]


def added_by(mend, routes, *runs, exchanges=(0,)):
    """Mend a layout of these runs. Return the metres that change, by their route and their new option."""
    built = network(routes, exchanges=exchanges, INDUCED=False)
    terms = terms_of(built, PRICES)
    fragments, option = fragments_of(built, terms, runs)
    mended, added = mend(built, terms, fragments, option), {}
    for at in np.flatnonzero(mended != option):
        key = int(built.assessment.sections.source[fragments.row[at]]), option_names(terms)[mended[at]]
        added[key] = added.get(key, 0) + fragments.metres[at]
    return approx(added, abs=0.01)


def closing(built, terms, fragments, option):
    return without_gaps(fragments, option, built.traced.routing.pairs, built.assessment.sections, terms)


def lengthening(built, terms, fragments, option):
    return lengthened(fragments, option, option >= 0, built.assessment, terms, Monitor())


@pytest.mark.parametrize(("gap", "added"), [(199, {(1, DUCT): 199}), (201, {})])
def test_a_gap_is_closed_only_if_it_is_shorter_than_a_run(gap, added):
    assert added_by(closing, [route(0, 2000)], (1, 100, 400, DUCT), (1, 400 + gap, 1900, DUCT)) == added


def test_a_gap_stays_between_different_measures_and_where_another_measure_lies_in_it():
    runs = (1, 0, 300, DUCT), (1, 320, 350, TUBE), (1, 370, 800, DUCT)
    assert added_by(closing, [route(0, 2000)], *runs) == {}


def test_a_gap_stays_if_the_measure_does_not_suit_all_of_its_cable():
    routes = [route(0, 1000), route(1000, 1050, installation="aerial"), route(1050, 2000)]
    assert added_by(closing, routes, (1, 0, 950, DUCT), (3, 50, 900, DUCT)) == {}


@pytest.mark.parametrize(
    ("before", "after", "filling"), [(f"bury+{DUCT}", DUCT, f"bury+{DUCT}"), (DUCT, f"bury+{DUCT}", f"bury+{DUCT}")]
)
def test_an_aerial_gap_takes_the_option_of_whichever_neighbour_is_buried(before, after, filling):
    first, last = ("aerial" if "bury" in each else "buried" for each in (before, after))
    routes = [route(0, 900, installation=first), route(900, 1000, installation="aerial")]
    routes.append(route(1000, 2000, installation=last))
    assert added_by(closing, routes, (1, 0, 900, before), (3, 0, 900, after)) == {(2, filling): 100}


def test_at_a_fork_only_the_branch_with_a_short_gap_is_filled():
    """The gaps are 50 + 100 m and 50 + 300 m."""
    runs = (1, 0, 950, DUCT), (2, 100, 600, DUCT), (3, 300, 600, DUCT)
    assert added_by(closing, FORK, *runs) == {(1, DUCT): 50, (2, DUCT): 100}


def test_closing_one_branchs_gap_leaves_no_short_gap_on_the_other():
    """The gaps are 120 + 50 m and 120 + 150 m. Once the trunk is filled, only 150 m are left of the second."""
    runs = (1, 0, 880, DUCT), (2, 50, 600, DUCT), (3, 150, 600, DUCT)
    assert added_by(closing, FORK, *runs) == {(1, DUCT): 120, (2, DUCT): 50, (3, DUCT): 150}


@pytest.mark.parametrize(("start", "end", "metres"), [(950, 1100, 150), (1000, 1100, 100), (880, 1120, 0)])
def test_a_gap_across_the_middle_between_two_exchanges_is_measured_whole(start, end, metres):
    runs = (1, 300, start, DUCT), (1, end, 1700, DUCT)
    assert added_by(closing, [route(0, 2000)], *runs, exchanges=[0, 2000]) == ({(1, DUCT): metres} if metres else {})


def test_a_short_run_grows_to_the_side_that_costs_less():
    """The run of 120 m can take in the 90 m after it, or the 300 m before it."""
    routes = [route(0, 300), route(300, 420), route(420, 510), route(510, 2000)]
    assert added_by(lengthening, routes, (2, 0, 120, DUCT)) == {(3, DUCT): 90}


@pytest.mark.parametrize(("metres", "run"), [(2000, 200), (150, 150)])
def test_a_run_that_is_long_enough_or_covers_all_the_cable_stays_as_it_is(metres, run):
    assert added_by(lengthening, [route(0, metres)], (1, 0, run, DUCT)) == {}


def test_a_short_leg_gets_no_short_run():
    """The 60 m between two junctions have by far the most flashes, and duct on them alone would do."""
    arms = [route(0, -500), route(0, (0, 500)), route(60, 560), route(60, (60, -500))]
    built = network([route(0, 60, ng=80), *arms], exchanges=[-500, (0, 500), 560, (60, -500)], INDUCED=False)
    planned = plan(built, "protective_duct,6", target=1500 * BURIED_LOAD)
    assert (planned.bill.totals["runs"].tolist(), planned.failing.tolist()) == ([1], [])
    assert quantities(planned.bill)[DUCT] >= 200 - 0.01
