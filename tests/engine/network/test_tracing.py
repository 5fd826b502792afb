"""How routes join, and where exchanges, equipment and SPDs come to stand, by the rules of docs/networks.md."""

from dataclasses import replace
from math import nan

import numpy as np
import pytest
from pytest import approx

from keraunic.engine.messages import InputError, Monitor
from keraunic.engine.network.network import Network
from keraunic.engine.network.tracing import Joining, Laid
from keraunic.engine.risk.totals import Assessment
from keraunic.tests.support.by_hand import BURIED_KM
from keraunic.tests.support.in_memory import line_to, lines_of, network, node_places, points_of, route, site, table

PAIRS = table("name,medium,type,insulation,conductors\npairs,metallic,unshielded,plastic,20")


def ways(built):
    return {tuple(line.way) for line in lines_of(built)}


def fitted(built, what):
    """Return the places that have a fitting, or a number at each place that has one."""
    values = dict(zip(node_places(built), getattr(built.traced.fittings, what).tolist()))
    if what in ("spd", "equipment"):
        return {place for place, present in values.items() if present}
    return {place: value for place, value in values.items() if not np.isnan(value)}


def device(metres, **values):
    """Make a device as a study stores it: on route 1, or else where no cable is drawn."""
    row = {"device": "spd", "line": "1", "src_fid": 1, "at_m": metres, "side": "after"}
    return site(
        (metres, 500 * ("src_fid" in values)), **{**row, "spds": nan, "earth_ohm": nan, "Rt_ohm": nan, **values}
    )


def traced_again(built, *, sections=None, joining=None):
    """Trace a network again, with other sections as a plan leaves them, or with other rules for joining."""
    before = built.assessment
    after = before if sections is None else Assessment.of(sections, None, before.operator)
    rules = replace(built.rules, joining=joining or built.rules.joining)
    return Network.of(built.drawing, after, built.laid, rules, Monitor())


# Joining


@pytest.mark.parametrize(("gap", "given", "joins"), [(0.9, None, True), (1.1, None, False), (4.9, 5, True)])
def test_ends_join_within_the_join_distance_and_the_gap_counts_for_nothing(gap, given, joins):
    built = network([route(0, 200), route(200 + gap, 500 + gap)], JOIN_DISTANCE=given)
    assert sorted(built.judged.lines.length) == approx([500] if joins else [200, 300])


def test_joining_has_the_defaults_of_the_parameters():
    assert Joining(named=False) == network([route(0, 200)]).rules.joining


def test_routes_that_merely_cross_do_not_join():
    assert ways(network([route(0, 200), route((100, -50), (100, 50))])) == {(0, 200), ((100, -50), (100, 50))}


def test_spans_that_name_the_same_node_join_across_a_gap():
    routes = [route(0, 200, start="a", end="b"), route(500, 800, start="b", end="c"), route(800, 900)]
    assert network(routes, exchanges=[0]).judged.lines.length == approx([600])


def test_routes_without_any_geometry_are_refused():
    with pytest.raises(InputError, match="no sections with a geometry"):
        network([route()])


# Exchanges


def test_each_line_knows_its_exchange_and_of_two_at_one_place_takes_the_first():
    built = network([route(0, 200), route(1000, 1200), route(2000, 2100)], exchanges=[1200, 0, (0, 5)])
    assert {line.way[0]: line.exchange for line in lines_of(built)} == approx({1200: 1, 0: 2, 2000: nan}, nan_ok=True)


def test_without_exchanges_a_line_has_none():
    assert np.isnan(line_to(network([route(0, 200)]), 200).exchange)


def test_an_exchange_feeds_every_network_that_ends_within_the_snap_distance():
    built = network([route(5, 200), route(-25, -300), route((0, 40), (0, 300))], exchanges=[0])
    assert {line.way[0] for line in lines_of(built) if line.verdict == "pass"} == {5, -25}


def test_an_exchange_feeds_a_connected_network_at_one_place_only():
    assert ways(network([route(0, 20), route(20, 500)], exchanges=[0])) == {(0, 20, 500)}


def test_an_exchange_off_the_cable_is_left_out_with_a_warning():
    monitor = Monitor()
    built = network([route(0, 200)], exchanges=[0, (100, 25)], SNAP=20, monitor=monitor)
    assert (ways(built), built.traced.idle_exchanges.ids.tolist()) == ({(0, 200)}, [2])
    assert monitor.warnings == ["EXCHANGES: 1 features lie over 20 m from any cable, and are left out: 2."]


def test_exchanges_that_all_lie_off_the_cable_are_refused():
    with pytest.raises(InputError, match="none lies within 30 m"):
        network([route(0, 200)], exchanges=[(100, 31)])


def test_a_partition_may_hold_no_exchange_and_then_cannot_pass():
    built = network([route(0, 200)], exchanges=[(100, 25)])
    part = traced_again(built, joining=Joining(named=False, snap=10, is_partition=True))
    assert line_to(part, 200).verdict == "incomplete"


# Equipment and SPDs


def test_a_site_moves_to_a_route_s_end_within_the_snap_distance_and_else_stands_beside_its_point():
    built = network([route(0, 500), route(500, 900)], equipment=[(480, 10), (200, 25)], spds=[(700, -20), 880])
    assert (fitted(built, "equipment"), fitted(built, "spd")) == ({200, 500}, {700, 900})


def test_equipment_and_spds_serve_only_the_nearest_cable():
    monitor, routes = Monitor(), [route(0, 500), route(510, 900)]
    built = network(routes, equipment=[502, (0, 40)], spds=[508], monitor=monitor)
    assert (fitted(built, "equipment"), fitted(built, "spd")) == ({500}, {510})
    assert monitor.warnings == ["EQUIPMENT: 1 features lie over 30 m from any cable, and are left out: 2."]


def test_isolated_equipment_is_passed_over():
    built = network([route(0, 900)], equipment=[site(300, earthed="isolated"), site(600, earthed="earthed")])
    assert fitted(built, "equipment") == {600}


def test_spds_on_only_some_conductors_earn_nothing():
    monitor, spds = Monitor(), [site(200, count=19), site(400, count=20), site(600, count=None)]
    built = network([route(0, 900, cable="pairs")], spds=spds, CATALOGUE=PAIRS, monitor=monitor)
    assert fitted(built, "spd") == {400, 600}
    assert monitor.warnings == ["SPDS: 1 protect only some of their cable's conductors, and earn nothing."]


def test_an_earthed_spd_s_voltage_follows_from_its_count_or_the_cable_s_conductors_or_fifty():
    """IEC 61663-2 (B.1) and (39): each conductor puts 4 A through the resistance to earth."""
    monitor, spds = Monitor(), [site(200, count=30, earth=2), site(400, earth=3), site(700, earth=5), site(800)]
    built = network([route(0, 500, cable="pairs"), route(500, 900)], spds=spds, CATALOGUE=PAIRS, monitor=monitor)
    assert fitted(built, "spd_voltage") == approx({200: 30 * 4 * 2, 400: 20 * 4 * 3, 700: 50 * 4 * 5})
    assert fitted(built, "spd_count") == {200: 30}
    assert fitted(built, "spd_path") == fitted(built, "spd_earth") == {200: 2, 400: 3, 700: 5}
    assert not monitor.warnings


def test_two_spds_at_one_place_have_the_higher_voltage_and_the_better_earth():
    built = network([route(0, 900)], spds=[site(0, count=10, earth=5), site(5, count=20, earth=2)])
    found = [fitted(built, what)[0] for what in ("spd_voltage", "spd_count", "spd_path", "spd_earth")]
    assert found == approx([10 * 4 * 5, 20, 5, 2])


def test_a_study_s_devices_stand_where_they_were_planned_and_are_not_snapped():
    monitor = Monitor()
    devices = [device(10, spds=20, Rt_ohm=3), device(600), device(700, device="earth", earth_ohm=8)]
    built = network([route(0, 900)], spds=devices, monitor=monitor)
    assert fitted(built, "spd") == {10, 600}
    assert (fitted(built, "spd_earth"), fitted(built, "spd_voltage")) == ({10: 3, 700: 8}, {10: 20 * 4 * 3})
    assert not monitor.warnings


def test_devices_on_routes_that_are_missing_are_left_out_with_a_warning():
    monitor, devices = Monitor(), [device(300), device(100, line="2", src_fid=2), device(100, line="7", src_fid=7)]
    built = network([route(0, 900), route()], spds=devices, monitor=monitor)
    assert fitted(built, "spd") == {300}
    assert "SPDS: 2 devices are on routes that INPUT does not hold, and are left out." in monitor.warnings


def test_a_device_on_a_section_that_has_a_length_but_no_geometry_is_left_out():
    built = network([route(0, 900), route()], spds=[device(100, line="2", src_fid=2)])
    stored = {"start": np.zeros(2), "end": np.array([900.0, 500]), "length": np.array([900.0, 500])}
    assert not fitted(traced_again(built, sections=replace(built.assessment.sections, **stored)), "spd")


# After a plan


def test_a_plan_that_makes_a_way_safer_does_not_move_the_line_that_takes_it():
    corner, end = (400, 300), (600, 300)
    routes = [route(0, 400, ng=5), route(400, corner), route(0, (0, 300), corner), route(corner, end)]
    built = network(routes, exchanges=[0])
    safer = replace(built.assessment.sections, ng=np.array([1.0, 4, 4, 4]))
    assert line_to(traced_again(built, sections=safer), end).way == [0, 400, corner, end]


@pytest.mark.parametrize("spds", [[], [610]])
def test_a_plan_s_change_of_cable_is_a_node_that_draws_an_spd(spds):
    built = network([route(0, 900)], exchanges=[0], spds=spds, MAX_LENGTH=300)
    sections = built.assessment.sections
    lead = [cable.name for cable in sections.catalogue.cables].index("lead")
    planned = traced_again(built, sections=replace(sections, cable=np.where([0, 0, 1], lead, sections.cable)))
    assert list(points_of(planned)) == [("TE", 0), ("T3", 600), ("T3+", 600), ("TS", 900)]
    assert fitted(planned, "spd") == ({600} if spds else set())


def test_a_share_of_a_section_has_that_share_of_its_load():
    """K.47 (3), with δ = 0.0031 and a limit of 0.001."""
    laid = Laid.of(network([route(0, 1000), route(1000, 1500, cable="dielectric")]).assessment)
    cut = laid.cut(np.array([0, 0, 1]), np.array([0.25, 0.75, 1]))
    assert cut.load == approx(np.array([0.25, 0.75, 0]) * BURIED_KM * 3.1)
    assert cut.metallic.tolist() == [True, True, False]


# What later stages read


def test_a_line_between_exchanges_has_steps_of_its_own_and_all_are_marked():
    built = network([route(0, 1000), route(200, (200, 50))], exchanges=[0, 1000])
    heads, trunk = [node_places(built)[node] for node in built.traced.ends[1]], built.traced.lines.trunk
    assert list(zip(heads, trunk)) == [(200, False), ((200, 50), False), (200, True), (600, True), (1000, True)]
    assert built.traced.forest.parent.tolist() == [-1, 0, -1, 2, 3]


def test_tracing_reports_progress_within_its_stage():
    built, monitor, shown = network([route(0, 200)]), Monitor(), []
    monitor.stage("Building the network", 50)
    monitor.show_progress = lambda stage, percent: shown.append(percent)
    Network.of(built.drawing, built.assessment, built.laid, built.rules, monitor)
    assert shown
    assert all(0 < percent < 50 for percent in shown)


@pytest.mark.parametrize("worst", [500, (200, 100), (300, 100)])
def test_shared_cable_takes_the_worst_line_through_it(worst):
    built = network([route(0, 500), route(200, (200, 100)), route(300, (300, 100))], exchanges=[0], spds=[(200, 50)])
    lines, places = lines_of(built), node_places(built)
    badness = np.array([9 if line.way[-1] == worst else line.length / 1000 for line in lines])
    of_step = built.traced.lines.drawn_as(badness)
    found = {places[head]: lines[line].way[-1] for head, line in zip(built.traced.ends[1], of_step)}
    beyond_first_fork = 500 if worst == (200, 100) else worst
    unshared = {(200, 50): (200, 100), **{end: end for end in (500, (200, 100), (300, 100))}}
    assert found == {200: worst, 300: beyond_first_fork, **unshared}
