"""The places that need a look, by docs/networks.md. Places and distances are read off each test's own drawing."""

from math import isnan

import pytest
from pytest import approx

from keraunic.engine.messages import Monitor
from keraunic.tests.support.in_memory import as_place, network, route, site


def findings_of(routes, **inputs):
    return network(routes, **inputs).findings(Monitor())


def of_kind(findings, kind):
    return {as_place(each.x, each.y): each for each in findings.found if each.kind == kind}


def kinds(findings):
    return [each.kind for each in findings.found]


def test_a_sound_network_has_no_findings_though_two_of_its_ends_lie_near_each_other():
    findings = findings_of([route(0, 500), route(200, (200, 10), (500, 10))], exchanges=[0])
    assert (findings.found, findings.would_connect) == ([], [])


def test_an_exchange_off_the_cable_is_named_with_its_distance():
    findings = findings_of([route(0, 500)], exchanges=[site(0, name="Town"), site((200, 80.4), name="Hill")])
    finding = of_kind(findings, "exchange_off")[200, 80.4]
    assert (kinds(findings), finding.distance) == (["exchange_off"], approx(80.4))
    assert "Hill is 80 m" in finding.detail
    assert "81 m" in finding.remedy


def test_an_end_that_misses_a_cable_by_up_to_thirty_metres_is_a_near_miss():
    findings = findings_of([route(0, 500), route((200, 29.5), (200, 329.5))], exchanges=[0])
    assert kinds(findings) == ["near_miss", "unreached"]
    finding = of_kind(findings, "near_miss")[200, 29.5]
    assert (finding.distance, "up to 30 m" in finding.remedy) == (approx(29.5), True)


def test_cable_that_is_further_off_has_a_gap_where_it_comes_nearest():
    findings = findings_of([route(0, 500), route((200, 330.5), (200, 30.5))], exchanges=[0])
    assert kinds(findings) == ["gap", "unreached"]
    assert of_kind(findings, "gap")[200, 30.5].distance == approx(30.5)
    assert findings.found[1].length == approx(300)


def test_networks_that_only_just_miss_each_other_share_one_gap():
    findings = findings_of([route(0, 500), route(1000, 1200), route(1210, 1500)], exchanges=[0])
    assert kinds(findings) == ["gap", "near_miss", "unreached", "unreached"]
    assert of_kind(findings, "gap")[1000].distance == approx(500)


def test_a_near_miss_between_two_exchanges_networks_is_found_once():
    findings = findings_of([route(0, 500), route(510, 1000)], exchanges=[0, 1000])
    assert (kinds(findings), findings.found[0].distance) == (["near_miss"], approx(10))


@pytest.mark.parametrize(("other", "expected"), [("A", ["near_miss"]), ("B", [])])
def test_among_named_lines_only_the_pieces_of_one_can_miss_each_other(other, expected):
    routes = [route(0, 500, line="A"), route(510, 900, line=other), route(2000, 2100, line="A")]
    assert kinds(findings_of(routes)) == expected


def test_a_wider_join_distance_connects_cable_by_the_widest_gap_on_its_way():
    # The gaps are 3.5, 42, 2 and 400 m. A distance is rounded up to one digit, and none over 300 m is tried.
    cut_off = [route(503.5, 603.5), route(645.5, 845.5), route(847.5, 1147.5), route(1547.5, 1600)]
    findings = findings_of([route(0, 500), *cut_off], exchanges=[0])
    assert dict(findings.would_connect) == approx({4: 0.1, 50: 0.6})


def test_a_network_that_forks_without_an_exchange_is_found_at_a_fork():
    findings = findings_of([route(0, 5000), route(200, (200, 100)), route(6000, 6100)])
    assert (kinds(findings), of_kind(findings, "fork")[200].length) == (["fork"], approx(5100))


def test_a_ring_is_found_once_where_it_is_opened():
    findings = findings_of([route(0, 400, (400, 300), (0, 300), 0)], exchanges=[0])
    assert (kinds(findings), list(of_kind(findings, "ring"))) == (["ring"], [(400, 300)])


def test_each_run_that_lacks_an_input_is_found_with_its_length_and_cause():
    gaps = [route(100, 1600, ng=None), route(1600, 1800, rho=None), route(1800, 1900, rho=None, installation="aerial")]
    found = of_kind(findings_of([route(0, 100), *gaps]), "missing_data")
    # The first run has two sections of 750 m, and is marked in the middle of the first.
    assert {place: each.length for place, each in found.items()} == approx({475: 1500, 1700: 200, 1850: 100})
    causes = {475: "no flash density", 1700: "no soil resistivity", 1850: "Induced surges need"}
    assert all(cause in found[place].detail for place, cause in causes.items())


def test_a_feature_without_a_geometry_is_found_without_a_place():
    routes = [route(0, 100, line="A"), route(line="A"), route(50, 50, line="A"), route(70, 70, line="B")]
    found = findings_of(routes).found
    assert [(each.kind, each.row, isnan(each.x)) for each in found] == [("missing_data", row, True) for row in (1, 3)]
