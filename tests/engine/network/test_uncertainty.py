"""The range of a line's load, by docs/ranges.md. Each end is worked out from the formulas with scaled inputs."""

from math import nan, sqrt

import numpy as np
import pytest
from pytest import approx

from keraunic.engine.messages import Monitor
from keraunic.engine.network.uncertainty import HINGES, Doubt, Loads, Ranges, find_ranges, scaled
from keraunic.tests.support.by_hand import mast_flashes, p_itu
from keraunic.tests.support.in_memory import line_to, lines_of, network, route, site


def direct(metres, ng=4, rho=400):
    """K.47 (3) and (8) for unshielded buried cable in soil of 100 to 1,000 Ω·m, over the limit."""
    return 3.1 * 2.5 * 2 * (2.91 + 0.191 * sqrt(rho)) * metres * ng * 1e-6


def induced(metres, ng=4, rho=400):
    """IEC 61663-2 (D.8) at the customer's end of that cable, over the limit. Ng is 0.04·Td^1.25."""
    return 0.68 * 4.6e-6 * (ng / 0.04) ** 0.8 * sqrt(rho) * 0.5 * metres


def lead_entry(rho):
    """K.47 (4), (5) and (A-1): a 30 m mast with two services on lead cable, of 1 Ω/km and 1.5 kV, over the limit."""
    return 3.1 * mast_flashes(30) * p_itu(2 * 2 * 1500 / (8 * 1 * sqrt(rho)))


def doubt_of(built, ng=1.5, rho=2, measured=False, linear_days=False):
    return Doubt(ng, rho, np.zeros(len(built.assessment.sections), bool) | measured, linear_days)


def ranges_of(built, **doubt):
    return find_ranges(built, doubt_of(built, **doubt), Monitor())


def ends_of(ranges):
    return [*ranges.low, *ranges.high]


def test_the_ends_are_the_loads_with_less_and_with_more_of_both_inputs():
    ranges = ranges_of(network([route(0, 500)], structures=[500]))
    expected = [induced(500, ng, rho) + 3.1 * mast_flashes(30, ng) for ng, rho in [(4 / 1.5, 200), (6, 800)]]
    assert ends_of(ranges) == approx(expected)


@pytest.mark.parametrize("inputs", [{"INDUCED": False}, {"spds": [0, 500]}], ids=["no surges", "weak surges"])
def test_direct_flashes_give_the_ends_where_they_are_the_higher_risk(inputs):
    ranges = ranges_of(network([route(0, 500)], **inputs))
    assert ends_of(ranges) == approx([direct(500, 4 / 1.5, 200), direct(500, 6, 800)])


def test_thunderstorm_days_follow_ng_by_the_chosen_relation():
    ranges = ranges_of(network([route(0, 500)], TD_RELATION=1), rho=1, linear_days=True)
    assert ends_of(ranges) == approx([0.68 * 4.6e-6 * days * 20 * 250 for days in (40 / 1.5, 60)])


def test_measured_soil_is_not_in_doubt():
    built = network([route(0, 200), route(200, 500)])
    ranges = ranges_of(built, ng=1, measured=np.array([True, False]))
    assert ends_of(ranges) == approx([induced(200) + induced(300, rho=rho) for rho in (200, 800)])
    assert ends_of(ranges_of(built, ng=1, measured=True)) == approx([induced(500)] * 2)


@pytest.mark.parametrize("doubt", [{"rho": 1}, {"measured": True}])
def test_no_other_soil_is_judged_where_none_is_in_doubt(doubt):
    ranges = ranges_of(network([route(0, 500)]), **doubt)
    assert ranges.least is ranges.most


def test_each_part_keeps_its_least_and_most_over_the_soils():
    built = network([route(0, 300), route(1000, 1500, cable="lead")], structures=[1500])
    ranges, masts = ranges_of(built), [line.way[-1] == 1500 for line in lines_of(built)]
    for loads, rho in ((ranges.least, 200), (ranges.most, 800)):
        assert loads.sections[0] == approx(direct(300, rho=rho))
        assert loads.entries == approx([0, lead_entry(rho)])
        assert loads.structures[0] == approx(np.multiply(masts, lead_entry(rho)))
        assert loads.induced[masts.index(False)] == approx(induced(300, rho=rho))


def test_risk_that_falls_with_resistivity_still_lies_within_the_bounds():
    one, other = (Loads(*np.array([[first, second]] * 7)) for first, second in [(1, 4), (3, 2)])
    assert one.bounded(np.minimum, other).sections.tolist() == [1, 2]
    assert one.bounded(np.maximum, other).induced.tolist() == [3, 4]


@pytest.mark.parametrize(
    ("ng", "rho", "hinges"),
    [
        # Lightning moves a load by 1.5^0.8 = 1.38 or 1.1^0.8 = 1.08, and soil by √2 = 1.41 or √1.2 = 1.10.
        (1.5, 1.2, {0.6: None, 0.7: "both", 0.8: "lightning", 0.95: "both", 1.3: "lightning", 1.45: "both", 1.6: None}),
        (1.1, 2, {0.6: None, 0.68: "both", 0.8: "soil", 1.05: "both", 1.3: "soil", 1.5: "both", 1.6: None}),
    ],
)
def test_a_verdict_hinges_on_the_input_that_alone_can_take_its_load_across_the_limit(ng, rho, hinges):
    built = network([route((0, 100 * at), (load / induced(1), 100 * at)) for at, load in enumerate(hinges)])
    ranges = ranges_of(built, ng=ng, rho=rho)
    assert {round(line.load, 2): HINGES[each] for line, each in zip(lines_of(built), ranges.hinges_on)} == hinges
    assert ranges.hinging == 5


def test_a_line_with_gaps_has_the_range_of_its_known_part_or_none():
    built = network([route(0, 200), route(200, 300, ng=None), route(1000, 1100, ng=None)], INDUCED=False)
    ranges = ranges_of(built)
    found = {line.way[-1]: ends for line, *ends in zip(lines_of(built), ranges.low, ranges.high)}
    assert found[300] == approx([direct(200, 4 / 1.5, 200), direct(200, 6, 800)])
    assert found[1100] == approx([nan, nan], nan_ok=True)
    assert (ranges.least.sections[1:].tolist(), ranges.hinging) == ([0, 0], 0)


@pytest.mark.parametrize(("ng", "rho", "is_wide"), [(1, 1, False), (1.1, 1, True), (1, 1.1, True)])
def test_a_range_is_wide_if_either_input_is_in_doubt(ng, rho, is_wide):
    assert Ranges(Doubt(ng, rho, np.zeros(0, bool), linear_days=False), *[None] * 5).is_wide == is_wide


def test_a_scaled_network_has_the_loads_of_scaled_inputs():
    built = network([route(0, 500)], structures=[500])
    line = line_to(scaled(built, doubt_of(built), 3, 2, Monitor()), 500)
    expected = [direct(500, 12, 800), induced(500, 12, 800), 3.1 * mast_flashes(30, 12)]
    assert [line.direct_load, line.induced_load, line.structure_load] == approx(expected)


def test_days_that_the_user_gave_do_not_follow_ng():
    built = network([route(0, 500)])
    built.assessment.sections.own_days[:] = True
    assert line_to(scaled(built, doubt_of(built), 3, 1, Monitor()), 500).induced_load == approx(induced(500))


@pytest.mark.parametrize(("measured", "rho"), [([True, False], 800), ([False, True], 400)])
def test_a_structure_s_soil_is_in_doubt_if_that_of_its_nearest_entry_is(measured, rho):
    routes = [route(0, 480, line="A"), route(480, 500, line="A")]
    built = network(routes, structures=[site(500, height=30)], CABLE="lead")
    other = scaled(built, doubt_of(built, measured=np.array(measured)), 1, 2, Monitor())
    assert line_to(other, 500).structure_load == approx(lead_entry(rho))


def test_worse_soil_lengthens_the_approach_to_a_structure():
    """Unshielded cable 60 m from the mast lies beyond 2.5√400 = 50 m, but within 2.5√800 = 71 m."""
    built = network([route(0, 440), route(440, 500, cable="lead")], structures=[500])
    other = scaled(built, doubt_of(built), 1, 2, Monitor())
    assert [line_to(each, 500).structure_load for each in (built, other)] == approx(
        [lead_entry(400), 3.1 * mast_flashes(30)]
    )
