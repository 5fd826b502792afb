"""A network as a whole: each section's worst line, what a study refused, and the warnings about its drawing."""

from dataclasses import FrozenInstanceError, fields

import numpy as np
import pytest
from pytest import approx

from keraunic.engine.messages import Monitor
from keraunic.engine.network.routing import FORKED, JUDGEABLE, NO_EXCHANGE
from keraunic.engine.network.uncertainty import Doubt, find_ranges
from keraunic.engine.notes import Note
from keraunic.tests.support.in_memory import line_to, lines_of, network, route


def worst_ends(built):
    """Return where each section's worst line ends, or None if it has no line."""
    ends = [line.way[-1] for line in lines_of(built)]
    return [None if line == -1 else ends[line] for line in built.worst_lines(built.judged.lines.badness)]


def warnings_of(routes, **inputs):
    monitor = Monitor()
    network(routes, **inputs).findings(monitor)
    return monitor.warnings


@pytest.mark.parametrize(("spur", "worst"), [(100, 500), (600, (200, 600))])
def test_a_section_takes_the_worst_line_through_any_of_its_pieces(spur, worst):
    built = network([route(0, 500), route(200, (200, spur)), route(0, -50)], exchanges=[0])
    assert worst_ends(built) == [worst, (200, spur), -50]


def test_a_section_that_is_shared_with_a_line_between_exchanges_takes_the_worse_of_them():
    routes = [route(0, 100), route(100, 900), route(900, 1000), route(100, (100, 950)), route(900, (900, 50))]
    assert worst_ends(network(routes, exchanges=[0, 1000])) == [(100, 950), 1000, 1000, (100, 950), (900, 50)]


@pytest.mark.parametrize("long", [1, -1])
def test_a_section_of_no_length_takes_the_worst_line_of_its_name_and_one_without_geometry_none(long):
    named = [route(0, 500 * long, line="A"), route(0, -100 * long, line="A"), route(0, (0, 700), line="B")]
    unplaced = [route(50, 50, line="A"), route(line="B"), route(60, 60, line="C")]
    found = worst_ends(network([*named, *unplaced], exchanges=[0]))
    assert found == [500 * long, -100 * long, (0, 700), 500 * long, None, None]


def test_what_a_study_refused_does_not_pass_unexplained():
    built, monitor = network([route(0, 100), route(200, 300), route(1000, 2000), route()]), Monitor()
    upheld = built.upholding(np.array([True, False, True, True]), monitor)
    assert [line_to(upheld, end).verdict for end in (100, 300, 2000)] == ["incomplete", "pass", "protect"]
    assert [Note.LOST in line_to(upheld, end).notes for end in (100, 300, 2000)] == [True, False, False]
    (warning,) = monitor.warnings
    assert warning.startswith("1 sections did not pass in their study")


def test_a_refusal_that_still_holds_changes_nothing():
    built, monitor = network([route(0, 100), route(1000, 2000)]), Monitor()
    assert built.upholding(np.array([False, True]), monitor) is built
    assert not monitor.warnings


def test_cable_is_measured_once_by_whether_its_lines_can_pass():
    built = network([route(0, 500), route(200, (200, 100)), route(2000, 2250)], exchanges=[0])
    assert [built.kilometres(each) for each in (JUDGEABLE, NO_EXCHANGE, FORKED)] == approx([0.6, 0.25, 0])


def test_a_sound_network_gets_no_warning():
    assert not warnings_of([route(0, 500, line="A"), route(500, 600, line="B")], exchanges=[0])
    assert not warnings_of([route(0, 500), route(500, 600)])
    assert not warnings_of([route(0, 500, line="A"), route(500, 600, line="A"), route(900, 950, line="B")])


def test_forks_without_an_exchange_are_warned_of():
    (warning,) = warnings_of([route(0, 5000), route(200, (200, 100))])
    assert warning.startswith("5.10 km of cable fork")


def test_named_lines_that_meet_are_warned_of():
    (warning,) = warnings_of([route(0, 500, line="A"), route(500, 600, line="B"), route(900, 950, line="C")])
    assert warning.startswith("2 lines meet others end to end")


def test_a_near_miss_is_warned_of_with_the_cable_that_it_cuts_off():
    unreached, gain, misses = warnings_of([route(0, 500), route(504.5, 754.5)], exchanges=[0])
    assert unreached.startswith("0.25 km of cable reach no exchange")
    assert "5 m would connect 0.25 km" in gain
    assert misses.startswith("Ends that miss another cable by a few metres: 1.")


def test_cable_far_from_any_other_is_no_near_miss():
    (warning,) = warnings_of([route(0, 500), route(2000, 2250)], exchanges=[0])
    assert "reach no exchange" in warning


def test_no_stage_can_reassign_what_another_has_found():
    """Verdicts are cached, and a plan shares the rest with its network. Reassigning a field would leave them stale."""
    built = network([route(0, 500)], exchanges=[0])
    judge, traced, judged = built.judge, built.traced, built.judged
    ranges = find_ranges(built, Doubt(2, 1, np.array([False]), linear_days=False), Monitor())
    tracing = (built.rules, built.rules.joining, built.laid, traced, traced.routing, traced.lines, traced.fittings)
    judging = (judge.entered, judge.steps, judge.earths, *judge.surges(traced.fittings.spd))
    for result in (built, *tracing, *judging, judged, judged.lines, judged.points, ranges, ranges.doubt, ranges.least):
        with pytest.raises(FrozenInstanceError):
            setattr(result, fields(result)[0].name, None)
