"""Networks from spans, and induced surges along their lines."""

import math

import numpy as np
import pytest
import shapely
from pytest import approx

from keraunic.tests.support import line_by_line
from keraunic.tests.support.by_hand import BURIED_KM, p_iec
from keraunic.tests.support.world import ORIGIN, Refused, line, point

pytestmark = pytest.mark.calculation

DAYS = {"NG": 20, "NG_UNIT": 1}


def traced(world, routes, exchanges=((0, 0),), assess=None, **parameters):
    assessed = world.assess(routes, **(assess or {}))
    return world.run(
        "trace",
        **assessed.stored,
        EXCHANGES=exchanges and world.layer([point(*each) for each in exchanges]),
        **parameters,
    )


def lengths(run):
    return sorted(round(each) for each in run.lines.column("length_m"))


def test_spans_join_at_ends_and_middles_in_any_direction(world):
    spans = [
        line(2000, 0),
        line((700, 500), (700, 0.6)),
        line((2000.5, 0), (2000.5, 300)),
        line((1200, -100), (1200, 100)),
        line(5000, 5400),
    ]
    run = traced(world, spans)
    assert lengths(run) == [200, 400, 1199, 2300]
    drawn = sorted(shapely.length(run.lines.shapes))
    assert drawn == approx([200, 400, 499.4, 2300], abs=0.1)  # the trunk goes with the worse line
    expected = [km * BURIED_KM * 3.1e-3 for km in (0.2, 0.4, 1.1994, 2.3)]
    assert sorted(run.lines.column("Rpd")) == approx(expected, rel=1e-3)
    assert (run["UNREACHED_KM"], sorted(run.unreached.column("line"))) == (approx(0.6, rel=1e-3), ["4", "5"])
    assert "reach no exchange" in run.warnings
    assert lengths(traced(world, spans, JOIN_DISTANCE=0.1)) == [200, 300, 400, 499, 2000]


def test_a_ring_is_opened_where_both_ways_are_equally_long(world):
    run = traced(world, [line(0, 1000), line((0, 0), (0, 800), (1000, 800), (1000, 0)), line(1000, 1500)])
    assert (lengths(run), len(run.lines.noted("ring")), run["UNREACHED_KM"]) == ([1500, 1800, 1800], 2, 0)


def test_each_end_goes_to_its_nearest_exchange_and_trunks_are_lines_too(world):
    run = traced(world, [line(0, 3000), line((2000, 0), (2000, 100))], exchanges=[(0, 10), (3000, 0)])
    assert lengths(run) == [1100, 3000]
    assert (run.lines[0]["exchange"], "between two exchanges" in run.lines[1]["notes"]) == (2, True)
    assert sorted(run.rows.column("point")) == ["TE", "TE", "TS"]


def test_an_exchange_may_stand_on_the_middle_of_a_span(world):
    assert lengths(traced(world, [line(-400, 900)])) == [400, 900]


def test_duplicates_and_tiny_spans_lose_no_customer(world):
    steps = np.arange(100, 130.1, 0.5)
    assert lengths(
        traced(world, [line(0, 100), *map(line, steps[:-1], steps[1:]), line(130, 300), line(300, 130)])
    ) == [300, 300]


def test_without_exchanges_each_line_is_a_chain_from_its_first_vertex(world):
    routes = [
        (line(0, 500), {"n": "a"}),
        (line(1500, 900), {"n": "a"}),
        (line(900, 500), {"n": "a"}),
        (line(500, (500, 400)), {"n": "b"}),
        (line(3000, 3100), {"n": "b"}),
    ]
    run = traced(world, routes, None, {"LINE_FIELD": "n"})
    assert [(row["line"], round(row["length_m"]), "broken" in row["notes"]) for row in run.lines] == [
        ("a", 1500, False),
        ("b", 500, True),
    ]
    assert (shapely.get_x(run.rows.where(line="a").shapes) - ORIGIN[0]).tolist() == approx([0, 1500])


def test_exchanges_far_from_every_cable_are_an_error(world):
    with pytest.raises(Refused, match=r"EXCHANGES.*SNAP"):
        traced(world, [line(0, 500)], [(0, 900)])


def test_criteria_and_outage_by_hand(world):
    run = traced(world, [line(0, 400)], assess={**DAYS, "STRUCTURES": world.layer([point(400)])})
    ng, row = 0.04 * 20**1.25, run.lines.one()
    induced, structure = 4.6e-6 * 20 * 20 * 200 * 6.8e-4, ng * 9 * math.pi * 900e-6 * 3.1e-3
    assert (row["Rpi"], row["Rps"], row["Rpd"]) == approx((induced, structure, 0.1 * ng * BURIED_KM * 3.1e-3), rel=1e-4)
    assert (row["outage_h"], row["load"]) == approx(
        (8760 * (induced + structure), 1000 * (induced + structure)), rel=1e-4
    )


def test_a_structure_counts_once_on_every_line_through_it(world):
    spans = [line(0, 500), line(500, 900), line(500, (500, 300)), line(0, (0, 700))]
    for names in ("abcd", "aaaa"):
        routes = [(span, {"n": name}) for span, name in zip(spans, names)]
        run = traced(world, routes, assess={"LINE_FIELD": "n", "STRUCTURES": world.layer([point(500)])})
        mast = 4 * 9 * math.pi * 900e-6 * 3.1e-3
        assert {round(row["length_m"]): row["Rps"] for row in run.lines} == approx({900: mast, 800: mast, 700: 0})
        assert len(set(run.lines.column("line"))) == 3


@pytest.mark.parametrize(
    ("earthed", "expected"),
    [("earthed", {"TE": 150, "TM": 150, "TM+": 350, "TS": 350}), ("isolated", {"TE": 500, "TS": 500})],
)
def test_only_earthed_equipment_divides_a_line(world, earthed, expected):
    run = traced(world, [line(0, 1000)], EQUIPMENT=world.layer([(point(300, 4), {"e": earthed})]), EARTHED_FIELD="e")
    assert {row["point"]: row["Lc_m"] for row in run.rows} == approx(expected, rel=1e-3)


def test_an_earthed_spd_helps_an_unshielded_point_by_39(world):
    spds = world.layer([(point(1800), {"rt": 10, "n": 10})])
    row = traced(world, [line(0, 2000)], assess=DAYS, SPDS=spds, SPD_EARTH_FIELD="rt", SPDS_FIELD="n").rows.one(
        point="TS"
    )
    assert row["Fpi"] == approx(2.41 * 20 * 100 * 20 * (1500 - 10 * 10 * 4) ** -1.8, rel=1e-3)
    assert "(39)" in row["notes"]
    assert traced(world, [line(0, 2000)], assess=DAYS, SPDS=spds).rows.one(point="TS")["Lc_m"] == approx(1000, rel=1e-3)


@pytest.mark.parametrize(("ohms", "factor"), [(50, 0.5), (80, 1)])
def test_a_shield_earthed_at_both_ends_halves_what_an_unshielded_point_sees(world, ohms, factor):
    routes = [(line(0, 1000), {"c": "aluminium"}), (line(1000, 1100), {"c": "unshielded"})]
    run = traced(
        world, routes, assess={"CABLE_FIELD": "c", "INSTALLATION": 1, "EARTH_SPACING": 500, "EARTH_RESISTANCE": ohms}
    )
    assert run.rows.one(point="TS")["Lc_m"] == approx(1000 * factor + 100, rel=1e-3)


def test_missing_values_are_gaps_or_stated_assumptions(world):
    run = traced(world, [line(0, 100)], assess={"INSTALLATION": 1, "RHO": None})
    assert (run.lines[0]["verdict"], run.lines[0]["Rpi"], run.rows.column("Fpi")) == ("incomplete", None, [None, None])
    catalogue = world.table("name,medium,type\nvague,metallic,shielded\n")
    row = traced(world, [line(0, 100)], assess={"CABLE": "vague", "CATALOGUE": catalogue}, CATALOGUE=catalogue).rows[0]
    assert (row["Lc_m"], "R_ohm_km" in row["notes"], "insulation" in row["notes"]) == (approx(50, rel=1e-3), True, True)


def test_fibre_has_no_transition_points(world):
    run = traced(world, [line(0, 5000)], assess={"CABLE": "fibre-untested"})
    assert (run.rows, run.lines[0]["Rpi"], run.lines[0]["load"]) == ([], 0, approx(5 * BURIED_KM * 10, rel=1e-4))


def random_tree(seed, size=40):
    """Spans by their far node, each with its parent."""
    random, spans = np.random.default_rng(seed), {}
    for node in range(1, size):
        parent = int(random.integers(max(0, node - 4), node))
        start = spans[parent]["end"] if parent else np.zeros(2)
        step = random.uniform(150, 600) * np.exp(1j * random.uniform(-1.2, 1.2))
        inherits = parent and random.random() < 0.4
        spans[node] = {
            "parent": parent,
            "start": start,
            "end": start + np.array([step.real, step.imag]),
            "metres": abs(step),
            "cable": spans[parent]["cable"]
            if inherits
            else str(random.choice(list(line_by_line.CABLES), p=[0.2, 0.33, 0.3, 0.12, 0.05, 0])),
            "aerial": bool(random.random() < 0.35),
            "spd": bool(random.random() < 0.3),
            "equipment": bool(random.random() < 0.06),
        }
    return spans


def trace_tree(world, spans, order, flipped=(), **assess):
    catalogue = world.table(line_by_line.CATALOGUE)
    routes = [
        (
            line(*[spans[n]["start"], spans[n]["end"]][:: -1 if n in flipped else 1]),
            {"n": n, "c": spans[n]["cable"], "lay": "aerial" if spans[n]["aerial"] else "buried"},
        )
        for n in order
    ]
    sites = {name: [point(*span["end"]) for span in spans.values() if span[name]] for name in ("spd", "equipment")}
    assess = {
        "LINE_FIELD": "n",
        "CABLE_FIELD": "c",
        "INSTALLATION_FIELD": "lay",
        "CATALOGUE": catalogue,
        **DAYS,
        **assess,
    }
    layers = {
        "SPDS": world.layer([point(0), *sites["spd"]]),
        "EQUIPMENT": world.layer(sites["equipment"]) if sites["equipment"] else None,
    }
    return traced(world, routes, assess=assess, CATALOGUE=catalogue, JOIN_DISTANCE=0.01, SNAP=0.1, **layers)


@pytest.mark.parametrize("seed", range(12))
def test_random_trees_match_a_line_by_line_calculation(world, seed):
    spans = random_tree(seed)
    run, worst_of_line, worst_at_node = trace_tree(world, spans, list(spans)), {}, {}
    for leaf in spans.keys() - {span["parent"] for span in spans.values()}:
        nodes = [leaf]
        while nodes[0]:
            nodes.insert(0, spans[nodes[0]]["parent"])
        risks = line_by_line.risks([spans[node] for node in nodes[1:]], spd_at_exchange=True)
        worst_of_line[str(leaf)] = max(risks.values(), default=0)
        for (at, side), risk in risks.items():
            key = (nodes[at], side if at else "near")
            worst_at_node[key] = max(worst_at_node.get(key, 0), risk)
    assert {row["line"]: row["Rpi"] for row in run.lines} == approx(worst_of_line, rel=1e-3)
    places, found = ORIGIN + np.array([(0, 0), *(span["end"] for span in spans.values())]), {}
    for row, xy in zip(run.rows, shapely.get_coordinates(run.rows.shapes)):
        key = (int(np.hypot(*(places - xy).T).argmin()), "far" if row["point"].endswith("+") else "near")
        found[key] = max(found.get(key, 0), row["Rpi"])
    assert found == approx(worst_at_node, rel=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_points_do_not_depend_on_max_length_order_or_direction(world, seed):
    spans, random = random_tree(seed), np.random.default_rng(seed)
    plain = trace_tree(world, spans, list(spans))
    other = trace_tree(
        world, spans, random.permutation(list(spans)).tolist(), set(random.choice(list(spans), 20)), MAX_LENGTH=73
    )
    for one, two in ((plain.rows, other.rows), (plain.lines, other.lines)):
        for name in one[0].keys() - {"wkb"}:
            assert one.column(name) == (
                approx(two.column(name)) if float in map(type, one.column(name)) else two.column(name)
            )
    assert shapely.distance(plain.rows.shapes, other.rows.shapes).max() < 1e-3


def test_a_ring_without_spurs_is_two_lines_and_its_structure_is_on_one(world):
    corners = [(0, 0), (900, 0), (900, 500), (0, 400), (0, 0)]
    ring = list(map(line, corners, corners[1:]))
    assert lengths(traced(world, ring)) == [1353, 1353]
    run = traced(world, ring, assess={"STRUCTURES": world.layer([point(900)])})
    assert sorted(each > 0 for each in run.lines.column("Rps")) == [False, True]


def test_an_exchanges_mast_counts_for_every_branch(world):
    routes = [(line(5, 300), {"n": "a"}), (line(-6, -300), {"n": "a"})]
    run = traced(world, routes, assess={"LINE_FIELD": "n", "STRUCTURES": world.layer([point(0)])})
    assert run.lines.column("Rps") == approx([4 * 9 * math.pi * 900e-6 * 3.1e-3] * 2)


def test_an_exchange_on_a_cable_stays_there_though_a_customer_is_near(world):
    assert lengths(traced(world, [line(-900, 700), line(-200, (-200, 20), (0, 20))])) == [420, 700, 900]


def test_a_line_with_a_feature_that_has_no_geometry_is_incomplete(world):
    run = traced(world, [(line(0, 50), {"n": "a"}), (None, {"n": "a"})], assess={"LINE_FIELD": "n"})
    assert run.lines.one()["verdict"] == "incomplete"


@pytest.mark.parametrize(("snap", "expected"), [(None, {"TE": 500, "TS": 500}), (60, {"TE": 150, "TS": 350})])
def test_equipment_divides_a_line_only_within_the_snap_distance(world, snap, expected):
    """IEC 61663-2 (2) by hand: half of each buried metre counts. The cabinet is 50 m from the cable."""
    run = traced(world, [line(0, 1000)], EQUIPMENT=world.layer([point(300, 50)]), SNAP=snap)
    assert {name: run.rows.one(point=name)["Lc_m"] for name in expected} == approx(expected, rel=1e-3)


@pytest.mark.parametrize(("cable", "ohms"), [("lead", 1), ("aluminium", 5)])
def test_a_shield_shortens_the_conventional_length_by_its_resistance(world, cable, ohms):
    """IEC 61663-2 (1) and (2) by hand, for a buried kilometre."""
    run = traced(world, [line(0, 1000)], assess={"CABLE": cable})
    assert run.rows.one(point="TE")["Lc_m"] == approx(500 / (1 + 46 / ohms), rel=1e-3)


def test_direct_flashes_decide_where_they_outweigh_induced_surges(world):
    """IEC 61663-2 (11) by hand. The lead sheath keeps Rpi far below Rpd."""
    mast = {"STRUCTURES": world.layer([point(1000)])}
    row = traced(world, [line(0, 1000)], assess={"CABLE": "lead", "STANDARD": 1, "NG": 4, **mast}).lines.one()
    direct = BURIED_KM / 2.5 * 3.1e-3
    structure = 4 * 9 * math.pi * 900e-6 * p_iec(2 * 2 * 1.5) * 3.1e-3  # (C.4): 1.5 kV over 1 Ω, with 2 services
    assert (row["load"], row["outage_h"]) == approx(
        (1000 * (direct + structure), 8760 * (direct + structure)), rel=1e-3
    )
