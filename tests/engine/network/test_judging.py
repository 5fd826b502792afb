"""The verdicts of lines and points, by criteria (10) and (11) of IEC 61663-2.

Loads are worked out below for a metre of unshielded buried cable, with Ng = 4, ρ = 400 and a limit of 0.001.
"""

from dataclasses import replace
from math import nan

import numpy as np
import pytest
from pytest import approx

from keraunic.engine.notes import Note
from keraunic.tests.support.by_hand import BURIED_KM, TD_ROOT_RHO, mast_flashes
from keraunic.tests.support.in_memory import line_to, lines_of, network, node_places, points_of, route, site

DIRECT = 3.1 * BURIED_KM / 1000  # K.47 (3), with δ = 0.0031: 2,397 m reach the limit
AT_TE = 2.8e-6 * TD_ROOT_RHO * 0.5 * 1.0  # b·Td·√ρ·Ki·δ over the limit: 897 m reach it
AT_TS = 4.6e-6 * TD_ROOT_RHO * 0.5 * 0.68  # 803 m reach it
MAST = 3.1 * mast_flashes(30)  # 0.32


def only_line(routes, **inputs):
    (line,) = lines_of(network(routes, **inputs))
    return line


def advice_of(built):
    return {name: (point.verdict, point.advice) for (name, _), point in points_of(built).items()}


# Lines


def test_a_line_s_load_is_the_higher_of_surges_and_direct_flashes_plus_its_structures():
    line = only_line([route(0, 500)], structures=[500])
    parts = [500 * DIRECT, MAST, 500 * AT_TS]
    assert [line.direct_load, line.structure_load, line.induced_load] == approx(parts)
    assert [line.direct, line.structures, line.induced] == approx([0.001 * each for each in parts])
    assert (line.load, line.verdict, line.governs) == (approx(500 * AT_TS + MAST), "pass", "induced")
    assert line.outage == approx(8760 * 0.001 * (500 * AT_TS + MAST))
    assert not line.notes & {Note.LOWER_BOUND, Note.DIRECT_FAILS, Note.INDUCED_SKIPPED, Note.NO_GEOMETRY}


def test_direct_flashes_decide_where_spds_have_lowered_the_surges():
    line = only_line([route(0, 1500)], structures=[1500], spds=[0, 1500])
    assert (line.load, line.verdict, line.governs) == (approx(1500 * DIRECT + MAST), "pass", "direct")
    assert line.outage == approx(8760 * 0.001 * (1500 * DIRECT + MAST))


@pytest.mark.parametrize(("share", "verdict"), [(0.999, "pass"), (1.001, "protect")])
@pytest.mark.parametrize(
    ("per_metre", "mast", "inputs"),
    [
        (AT_TS, 0, {}),
        (AT_TS, MAST, {"structures": [0]}),
        (DIRECT, 0, {"INDUCED": False}),
        (DIRECT, MAST, {"INDUCED": False, "structures": [0]}),
        (2 * AT_TS, 0, {"TOLERABLE_RISK": 0.0005}),
    ],
    ids=["surges", "surges and a mast", "direct", "direct and a mast", "own limit"],
)
def test_a_line_passes_up_to_the_limit_and_no_further(per_metre, mast, inputs, share, verdict):
    line = only_line([route(0, (share - mast) / per_metre)], **inputs)
    assert (line.load, line.verdict) == (approx(share), verdict)


def test_the_largest_risk_governs_and_none_on_a_line_without_metal():
    built = network([route(0, 100), route(1000, 1100, cable="dielectric")], structures=[100])
    assert (line_to(built, 100).governs, line_to(built, 1100).governs) == ("structures", None)
    assert (line_to(built, 1100).load, line_to(built, 1100).verdict) == (0, "pass")


@pytest.mark.parametrize(
    ("metres", "structures", "with_spds"), [(2000, [], "pass"), (2000, [0], "protect"), (2500, [], "protect")]
)
def test_spds_cannot_mend_a_line_that_fails_on_direct_flashes(metres, structures, with_spds):
    line = only_line([route(0, metres)], structures=structures)
    assert (line.verdict, line.with_spds) == ("protect", with_spds)
    assert (Note.DIRECT_FAILS in line.notes) == (with_spds == "protect")


def test_a_line_without_surges_judged_says_so_if_it_has_copper():
    routes = [route(0, 1000), route(1000, 1200, cable="dielectric"), route(2000, 2100, cable="dielectric")]
    built = network(routes, INDUCED=False)
    copper, fibre = line_to(built, 1200), line_to(built, 2100)
    assert (copper.load, copper.verdict, copper.with_spds) == (approx(1000 * DIRECT), "pass", "pass")
    assert [copper.induced, fibre.induced] == approx([nan, 0], nan_ok=True)
    assert copper.outage == approx(8760 * 0.001 * 1000 * DIRECT)
    assert [Note.INDUCED_SKIPPED in each.notes for each in (copper, fibre)] == [True, False]
    assert built.judged.points is None


# What is unknown never passes


@pytest.mark.parametrize("induced", [True, False])
def test_a_line_into_a_mast_with_no_ng_is_incomplete(induced):
    """The cable that ends at the mast is free of metal, so only the mast lacks Ng. Copper within 2.5√ρ m counts."""
    routes = [route(0, 200), route(200, 240, cable="dielectric", ng=None)]
    built = network(routes, structures=[240], INDUCED=induced)
    line = line_to(built, 240)
    assert not np.isnan(built.assessment.results.load).any()
    assert (line.verdict, line.with_spds, line.has_gap) == ("incomplete", "incomplete", True)
    assert [line.direct, line.structures, line.outage] == approx([0.2 * DIRECT, nan, nan], nan_ok=True)
    assert {Note.NO_NG, Note.LOWER_BOUND} <= line.notes
    if induced:
        assert {point.verdict for point in points_of(built).values()} == {"incomplete"}


def test_a_gap_in_direct_flashes_alone_keeps_a_line_from_passing():
    line = only_line([route(0, 200), route(200, 300, cable="fibre-armoured", ng=None), route(300, 400)])
    assert (line.verdict, line.with_spds) == ("incomplete", "incomplete")
    assert (line.direct_load, line.structures) == (approx(300 * DIRECT), 0)


def test_a_gap_in_surges_alone_keeps_a_line_from_passing():
    """Direct flashes to unshielded aerial cable need no resistivity, but induced surges do."""
    built = network([route(0, 100, installation="aerial", rho=None)])
    line = line_to(built, 100)
    assert (line.verdict, line.with_spds) == ("incomplete", "incomplete")
    assert np.isnan(line.induced)
    assert line.load == approx(2.1 * 2 * 18 * 100 * 4e-6)  # K.47 (2) and (9)


def test_a_line_of_which_nothing_is_known_has_no_figures():
    line = only_line([route(0, 200, ng=None)])
    assert np.isnan([line.direct, line.induced, line.load, line.outage]).all()
    assert line.verdict == "incomplete"


def test_a_line_with_a_gap_fails_on_its_known_part_and_the_gap_spares_other_branches():
    routes = [route(0, 100), route(100, 1000), route(1000, 1100, ng=None), route(100, (100, 100))]
    built = network(routes, exchanges=[0])
    long, short = line_to(built, 1100), line_to(built, (100, 100))
    assert (long.load, long.verdict, long.with_spds) == (approx(1000 * AT_TS), "protect", "incomplete")
    assert {Note.NO_NG, Note.LOWER_BOUND} <= long.notes
    assert (short.verdict, short.notes & {Note.NO_NG, Note.LOWER_BOUND}) == ("pass", set())


def test_a_feature_without_a_geometry_keeps_its_own_line_from_passing():
    built = network([route(0, 100, line="A"), route(line="A"), route(500, 600, line="B"), route(line="C")])
    found = {line.name: (line.verdict, Note.NO_GEOMETRY in line.notes) for line in lines_of(built)}
    assert found == {"A": ("incomplete", True), "B": ("pass", False)}
    assert built.judged.unplaced == ["C"]


def test_lines_are_counted_by_verdict_and_one_without_any_geometry_is_incomplete():
    passing = [route(0, 100), route(200, 300), route(400, 500), route(600, 700)]
    built = network([*passing, route(1000, 2000), route(3000, 3100, ng=None), route(), route()])
    assert built.judged.counts == (8, 1, 3)


def test_lines_rank_by_verdict_and_then_by_load():
    known = [route(0, 2000), route(3000, 3700), route(4000, 5000), route(6000, 6699)]
    built = network([*known, route(7000, 7100), route(7100, 7200, ng=None), route(8000, 8100, ng=None)])
    rank = {line.way[0]: place for line, place in zip(lines_of(built), built.judged.lines.badness)}
    assert rank == {6000: 0, 3000: 1, 8000: 2, 7000: 3, 4000: 4, 0: 5}


@pytest.mark.parametrize(
    ("loads", "ranks"), [([0.5 + 3e-10, 0.5], [0, 1]), ([0.5 + 3e-9, 0.5], [1, 0]), ([0, nan], [0, 1])]
)
def test_lines_keep_their_order_unless_their_known_loads_differ_by_more_than_rounding(loads, ranks):
    """A verdict allows 1e-9 for rounding, and so does the ranking."""
    lines = network([route(0, 100), route(200, 300)]).judged.lines
    assert replace(lines, load=np.array(loads)).badness.tolist() == ranks


def test_a_line_is_named_after_its_last_route_and_shared_names_are_numbered():
    spurs = [route(x, (x, 50), line=name) for x, name in [(100, "A"), (200, "A"), (300, "A #2"), (400, "B")]]
    built = network([route(0, 400, line="main"), *spurs], exchanges=[0])
    names = {line.way[-1][0]: line.name for line in lines_of(built)}
    assert ({names[100], names[200]}, names[300], names[400]) == ({"A #1", "A #3"}, "A #2", "B")


# Points


def test_a_point_s_load_is_its_own_risk_plus_its_line_s_structures():
    points = points_of(network([route(0, 500, line="A")], structures=[500]))
    start, end = points["TE", 0], points["TS", 500]
    assert (start.load, end.load) == approx((500 * AT_TE + MAST, 500 * AT_TS + MAST))
    assert (start.frequency, end.frequency) == approx((2.8e-6 * TD_ROOT_RHO * 250, 4.6e-6 * TD_ROOT_RHO * 250))
    assert [(each.line, each.at, each.length) for each in (start, end)] == [
        ("A", 0, approx(250)),
        ("A", approx(500), approx(250)),
    ]


def test_only_a_failing_point_is_advised_spds():
    assert advice_of(network([route(0, 850)])) == {"TE": ("pass", None), "TS": ("protect", "add")}


def test_existing_spds_are_marked_and_still_count_with_those_advised():
    built = network([route(0, 1000)], spds=[0])
    assert advice_of(built) == {"TE": ("pass", "existing"), "TS": ("protect", "add")}
    assert line_to(built, 1000).with_spds == "pass"


@pytest.mark.parametrize("spds", [[], [0, 100]])
def test_spds_are_insufficient_where_a_structure_alone_is_over_the_limit(spds):
    built = network([route(0, 100)], structures=[site(100, height=60)], spds=spds)
    assert advice_of(built) == {"TE": ("protect", "insufficient"), "TS": ("protect", "insufficient")}


def test_a_point_that_sees_a_gap_shows_figures_only_if_it_already_fails():
    points = points_of(network([route(0, 850), route(850, 900, ng=None)]))
    start, end = points["TE", 0], points["TS", 900]
    assert (start.verdict, start.advice, Note.LOWER_BOUND in start.notes) == ("incomplete", None, False)
    assert np.isnan([start.length, start.frequency, start.load]).all()
    assert (end.verdict, end.load, Note.LOWER_BOUND in end.notes) == ("protect", approx(850 * AT_TS), True)


def test_a_point_that_fails_without_a_gap_is_no_lower_bound():
    assert Note.LOWER_BOUND not in points_of(network([route(0, 1000)]))["TS", 1000].notes


def test_points_on_cable_that_reaches_no_exchange_cannot_pass():
    points = points_of(network([route(0, 100), route(500, 600)], exchanges=[0]))
    found = {place: (point.verdict, Note.NO_EXCHANGE in point.notes) for (_, place), point in points.items()}
    assert found == {0: ("pass", False), 100: ("pass", False), 500: ("incomplete", True), 600: ("incomplete", True)}


def test_a_point_takes_only_those_notes_of_its_line_that_concern_surges():
    built = network([route(0, 100, cable="lead")], structures=[100])
    assert Note.HAS_STRUCTURE in line_to(built, 100).notes
    assert points_of(built)["TE", 0].notes == {Note.EXAMPLE_CABLE, Note.INDUCED_BORROWED}


@pytest.mark.parametrize(("east", "west"), [(300, 301), (301, 300)])
def test_an_exchange_with_several_cables_is_shown_once_on_its_worst_line(east, west):
    built = network([route(0, east, line="east"), route(0, -west, line="west")], exchanges=[0])
    point = points_of(built)["TE", 0]
    assert (point.line, point.load) == ("east" if east > west else "west", approx(301 * AT_TE))


def test_a_point_is_incomplete_if_one_of_its_lines_is_and_none_fails():
    built = network([route(0, 700), route(0, -100, ng=None)], exchanges=[0])
    assert points_of(built)["TE", 0].verdict == "incomplete"


def test_points_come_in_order_along_their_lines_with_their_distance():
    routes = [route(900, 700), route(700, 100, installation="aerial"), route(100, 0)]
    points = points_of(network(routes, equipment=[400]))
    found = [(name, round(point.at)) for (name, _), point in points.items()]
    joints = [("T2p", 200), ("T2p+", 200), ("TM", 500), ("TM+", 500), ("T2p", 800), ("T2p+", 800)]
    assert found == [("TE", 0), *joints, ("TS", 900)]


@pytest.mark.parametrize("target", [1.0, 0.7])
def test_a_target_shifts_the_points_loads_so_that_they_pass_up_to_one(target):
    built = network([route(0, 500)], structures=[500])
    points, surges = built.judge.surges(built.traced.fittings.spd, target)
    found = {node_places(built)[node]: load for node, load in zip(points.node, surges.load)}
    assert found == approx({0: 500 * AT_TE + MAST + 1 - target, 500: 500 * AT_TS + MAST + 1 - target})
    assert built.judge.induced_load(surges) == approx([500 * AT_TS])
