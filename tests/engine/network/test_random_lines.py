"""Seeded networks with trenches, junctions, rings and several exchanges, against an independent calculation.

That calculation is in `slow_lines.py` and `slow_loads.py`. Set KERAUNIC_SEEDS to try that many seeds in each test.
"""

from collections import defaultdict

import numpy as np
import pytest
from pytest import approx

from keraunic.engine.notes import Note
from keraunic.tests.support.in_memory import as_place, lines_of, network, points_of
from keraunic.tests.support.random_network import (
    COPPER,
    SHARES,
    SHIELDED,
    add_branch,
    in_memory,
    lay_alongside,
    mixed_network,
    random_network,
    seeds,
    some_cable,
)
from keraunic.tests.support.slow_lines import find_lines, metres_of, other_ways, start_of
from keraunic.tests.support.slow_loads import Calculation

pytestmark = pytest.mark.calculation


def built_from(drawn, shuffle=None, **parameters):
    return network(**{**in_memory(drawn, shuffle), **parameters})


def whole_lines(built):
    """Return every line, listed or not, except variants and those that stop only because another goes on for them."""
    goes_on = (built.traced.lines.goes_on | built.traced.lines.variant)[built.traced.forest.leaves]
    return [line for line, stops in zip(lines_of(built, every=True), goes_on) if not stops]


def matched(drawn, built, calculation):
    """Pair each line of the independent calculation, and its risks, with the engine's line of that length and end."""
    found, pairs = whole_lines(built), []
    for line in find_lines(drawn):
        risks, nodes = calculation.at_worst(line), [start_of(line.way), *(span["ends"][1] for span in line.way)]
        places = {as_place(*drawn.places[node]) for node in nodes if node is not None}
        alike = [each for each in found if abs(each.length - metres_of(line.way)) < 0.02]
        assert alike, f"no line runs through {nodes}"
        own = min(alike, key=lambda each: (len(places - set(each.way)), abs(each.direct - risks.cable.sum())))
        found = [each for each in found if each is not own]
        pairs.append((line, risks, own))
    assert not found, "the engine has more lines"
    return pairs


def worst_load(drawn, **parameters):
    return built_from(drawn, **parameters).judged.lines.load.max()


@pytest.mark.parametrize("seed", sorted({*seeds(16), 21, 57, 83}))  # those three have rare kinds of variant
def test_every_line_has_the_risks_and_load_of_a_line_by_line_calculation(seed):
    drawn = mixed_network(seed)
    calculation, built = Calculation(drawn), built_from(drawn)
    for line, risks, own in matched(drawn, built, calculation):
        assert (Note.RING_END in own.notes, Note.TRUNK in own.notes) == (line.kind == "ring", line.between_exchanges)
        assert own.direct == approx(risks.cable.sum(), rel=1e-4)
        if len(line.continuations) == 1:
            assert own.structures == approx(risks.structures.sum(), rel=1e-4)
            assert (own.induced, own.load) == approx((risks.induced, risks.load), rel=1e-4)
            assert own.verdict == ("protect" if risks.load > 1 else "pass")
        else:  # the line that is listed for it is as bad as the worst way that it may take
            worst = max(calculation.risks(way, line.between_exchanges).load for way in line.continuations)
            assert built.judged.lines.load[own.shown_as] >= worst * (1 - 1e-4)


@pytest.mark.parametrize("seed", seeds(6))
def test_only_the_worst_line_between_exchanges_is_listed_for_each_stretch(seed):
    drawn = random_network(seed, side=4, exchanges=5, rings=0.15)
    built = built_from(drawn)
    pairs, shown = matched(drawn, built, Calculation(drawn)), [each.way for each in lines_of(built)]
    worst, worst_listed = defaultdict(float), defaultdict(float)
    for line, risks, own in (each for each in pairs if each[0].between_exchanges):
        for span in line.way:
            worst[span["id"]] = max(worst[span["id"]], risks.load)
            worst_listed[span["id"]] = max(worst_listed[span["id"]], risks.load * (own.way in shown))
    assert worst_listed == approx(worst)
    for line, risks, own in pairs:
        if not line.between_exchanges:
            assert own.way in shown
        elif own.way in shown:
            assert any(risks.load == approx(worst[span["id"]]) for span in line.way)


@pytest.mark.parametrize("seed", seeds(6))
def test_every_point_has_the_load_of_its_worst_line(seed):
    """In half of the networks most cable is shielded, so that SPDs often enclose a point."""
    drawn = random_network(seed, side=5, shares=SHIELDED if seed // 3 % 2 else None)
    has_sides = len(drawn.exchanges) == 1  # a line between two exchanges may be followed from either
    calculation, expected, found = Calculation(drawn), defaultdict(float), defaultdict(float)
    for line in find_lines(drawn):
        nodes = [start_of(line.way), *(span["ends"][1] for span in line.way)]
        structures = calculation.at_worst(line).structures[0]
        for (at, side), risk in calculation.point_risks(line.way, line.between_exchanges).items():
            if nodes[at] is not None:  # a ring is opened between nodes
                key = as_place(*drawn.places[nodes[at]]), has_sides and side == "far"
                expected[key] = max(expected[key], 1000 * (risk + structures))
    places = {as_place(*place) for place in drawn.places.values()}
    for (name, place), point in points_of(built_from(drawn, seed if seed % 2 else None)).items():
        if place in places:
            key = place, has_sides and (name == "TE" or name.endswith("+"))
            found[key] = max(found[key], point.load)
    assert found == approx(expected, rel=1e-5)


@pytest.mark.parametrize("seed", seeds(6))
def test_lines_count_the_masts_that_they_pass(seed):
    """Spans are 54 to 130 m long, so a flash's current runs over up to two of them, past junctions and exchanges."""
    drawn = random_network(seed, side=5, spacing=90)
    built = built_from(drawn, seed if seed % 2 else None, SNAP=1, INDUCED=False)
    for _, risks, own in matched(drawn, built, Calculation(drawn)):
        assert own.structures == approx(risks.structures.sum(), rel=1e-5)


@pytest.mark.parametrize("seed", seeds(4))
def test_each_risk_takes_its_own_worst_arrival(seed):
    """The cable with the most direct risk runs uncut past the masts that the other one enters."""
    drawn, random = random_network(seed, side=4, shares=COPPER, exchanges=1), np.random.default_rng(seed)
    way = lay_alongside(drawn, random, {**some_cable(random, {"bare": 1}), "aerial": False}, cut=False, to_node=True)
    drawn.masts = {span["ends"][1]: 30 for span in way[:-1]}
    for _, risks, own in matched(drawn, built_from(drawn, INDUCED=False), Calculation(drawn, induced=False)):
        assert own.load == approx(risks.load, rel=1e-4)


def figures(built):
    """Return the figures of all lines. Each column is sorted alone, since both halves of a ring are equally long."""
    return np.sort([(each.length, each.direct, each.load_alone, each.load) for each in whole_lines(built)], axis=0)


@pytest.mark.parametrize("standby", [False, True])
@pytest.mark.parametrize("seed", seeds(4))
def test_order_direction_and_cuts_change_nothing(seed, standby):
    drawn = mixed_network(seed)
    plain, other = (built_from(drawn, shuffle, STANDBY=standby) for shuffle in (None, seed))
    # Annex D is sampled metre by metre from the start of each section.
    assert figures(other) == approx(figures(plain), rel=1e-2 if standby else 1e-5)


@pytest.mark.parametrize("seed", seeds(8))
def test_a_cable_laid_alongside_never_lowers_the_worst_load(seed):
    cut, to_node, random = seed % 2, seed // 2 % 2, np.random.default_rng(seed)
    drawn = random_network(seed, side=4, shares=COPPER, exchanges=1 + seed % 3)
    induced = seed // 4 % 2 == 0  # surges often govern, and would then hide the direct flashes
    before = worst_load(drawn, INDUCED=induced)
    lay_alongside(drawn, random, some_cable(random, SHARES), cut=cut, to_node=to_node)
    assert worst_load(drawn, INDUCED=induced) >= before * (1 - 1e-5)


@pytest.mark.parametrize("seed", seeds(8))
def test_a_spur_to_a_further_exchange_never_lowers_the_worst_load(seed):
    shares = (COPPER, SHARES, {"glass": 1, "armour": 3})[seed % 3]
    drawn, random = random_network(seed, side=3, rings=0, shares=shares), np.random.default_rng(seed)
    ends = [node for span in drawn.spans for node in span["ends"]]
    drawn.exchanges = [node for node in drawn.places if ends.count(node) == 1]
    before, beside = worst_load(drawn), drawn.spans[random.integers(len(drawn.spans))]["ends"]
    spur = drawn.splice(drawn.along(beside, 0.5)), drawn.add_node(drawn.along(beside, 0.5, random.uniform(40, 100)))
    drawn.add_route(spur, [], some_cable(random, shares))
    drawn.exchanges.append(spur[1])
    assert worst_load(drawn) >= before * (1 - 1e-5)


@pytest.mark.parametrize("seed", seeds(2))
def test_a_fork_that_passes_without_an_exchange_passes_with_one_at_any_node(seed):
    """The limits are so high that it passes. Loads go with them, so none may be above the one that was given."""
    drawn = mixed_network(seed, side=3)
    if not seed % 2:  # so that it is sure to fork
        add_branch(drawn, 0, some_cable(np.random.default_rng(seed), SHARES), backward=False)
    drawn.exchanges, drawn.limits = [], (0.05, 0.02)
    for each in drawn.routes:
        each["limit"] = each["limit"] and each["limit"] * 100
    induced = seed % 4 > 0  # the bound on surges is so cautious that it would hide the others
    passed = [each.load for each in lines_of(built_from(drawn, INDUCED=induced)) if each.verdict == "pass"]
    assert passed
    for node in drawn.places:
        drawn.exchanges = [node]
        assert worst_load(drawn, INDUCED=induced) <= max(passed) * (1 + 1e-5)


@pytest.mark.parametrize("seed", seeds(6))
def test_a_standby_lowers_only_the_load_of_the_service(seed):
    drawn = mixed_network(seed)
    without, lines = (built_from(drawn, STANDBY=each).judged.lines for each in (False, True))
    assert lines.load_alone == approx(without.load)
    assert (lines.load <= lines.load_alone).all()
    assert lines.load[np.isnan(lines.standby)] == approx(without.load[np.isnan(lines.standby)])


@pytest.mark.parametrize("seed", seeds(8))
def test_the_load_of_a_service_is_that_with_one_of_all_other_ways(seed):
    """One route is out of service. Surges are left out, since they would often govern, and get no credit.

    The search for the best way does not weigh masts, so half of the networks have none. The engine counts a flash
    once for each stretch of the standby that it reaches, which is a little more.
    """
    drawn = mixed_network(seed, exchanges=2 + seed % 2, rings=0.4)
    drawn.masts = drawn.masts if seed // 2 % 2 else {}
    for each in (each for each in (*drawn.routes, *drawn.spans) if each["route"] == 3):
        each["in_service"] = False
    calculation = Calculation(drawn, induced=False)
    for line, _, own in matched(drawn, built_from(drawn, STANDBY=True, INDUCED=False), calculation):
        if not line.between_exchanges:
            assert np.isnan(own.standby)
            continue
        loads = [(metres_of(way), calculation.service_load(line.way, way)) for way in other_ways(drawn, line.way)]
        own_loads = [load for metres, load in loads if abs(metres - own.standby) < 0.02]
        if np.isnan(own.standby):
            own_loads = [calculation.risks(line.way, True).load]
        assert own.load >= min(own_loads) * 0.98 - 0.002
        if not seed % 2:  # in a trench, the engine is more cautious: a standby does not change cables there
            assert own.load <= max(own_loads) * 1.1 + 0.01
            assert drawn.masts or all(own.load <= load * 1.25 + 0.01 for _, load in loads)
