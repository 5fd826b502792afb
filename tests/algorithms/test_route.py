"""`route`. Expected values are lengths read off the drawing, or other algorithms run on paths drawn here."""

import itertools

import numpy as np
import pytest
from pytest import approx

from keraunic.tests.support.world import ORIGIN, Refused, line, point

pytestmark = pytest.mark.calculation

DIRECT, ROUND = line(0, 3000), line(0, (0, 400), (3000, 400), 3000)


def route(world, corridors, start=(0, 0), end=(3000, 0), **parameters):
    start, end = (",".join(map(str, ORIGIN + each)) for each in (start, end))
    usual = {"NG": 4, "RHO": 400, "BUILD_COST": 10}
    return world.run("route", INPUT=world.layer(corridors), START=start, END=end, **{**usual, **parameters})


def every_path(edges, path, end):
    if path[-1] == end:
        yield path
        return
    for one, other in (*edges, *(edge[::-1] for edge in edges)):
        if one == path[-1] and other not in path:
            yield from every_path(edges, [*path, other], end)


def gap_to_every_path(world, seed):
    """On a bent grid of 3 × 4 nodes, which has 38 paths between opposite corners."""
    random = np.random.default_rng(seed)
    nodes = {
        node: 700 * np.array(node) + random.uniform(-200, 200, 2) for node in itertools.product(range(4), range(3))
    }
    edges = {
        (one, other): {"ng": random.uniform(2, 40), "rho": 10 ** random.uniform(2, 3.5), "price": random.uniform(1, 4)}
        for one, other in itertools.combinations(nodes, 2)
        if np.abs(np.subtract(one, other)).sum() == 1
    }
    inputs = {"NG_FIELD": "ng", "RHO_FIELD": "rho", "NG": None, "RHO": None, "INSTALLATION": seed % 2}
    rules = {"TARGET": 0.9, "MIN_RUN": 300}
    spans, totals = [], {}
    for name, path in enumerate(every_path(list(edges), [(0, 0)], (3, 2))):
        for one, other in zip(path, path[1:]):
            values = edges[min(one, other), max(one, other)]
            spans.append((line(nodes[one], nodes[other]), {**values, "name": str(name)}))
            totals[str(name)] = totals.get(str(name), 0) + values["price"] * spans[-1][0].length
    plan = world.run("protect", INPUT=world.assess(spans, LINE_FIELD="name", **inputs).path, **rules)
    for row in plan.bill:
        totals[row["line"]] += row["cost"]
    assert (len(totals), plan["LINES_OVER_LIMIT"], plan["TOTAL_COST"] > 0) == (38, 0, True)
    corridors = [(line(nodes[one], nodes[other]), values) for (one, other), values in edges.items()]
    run = route(world, corridors, nodes[0, 0], nodes[3, 2], BUILD_COST_FIELD="price", INDUCED=False, **inputs, **rules)
    assert run["TOTAL_COST"] == approx(run.rows.one(best=1)["cost_total"])
    return run["TOTAL_COST"] / min(totals.values()) - 1


@pytest.mark.parametrize("seed", range(3))
def test_best_is_within_one_per_cent_of_trying_every_path(world, seed):
    assert abs(gap_to_every_path(world, seed)) < 0.01


def test_a_longer_path_wins_where_it_saves_protection(world):
    corridors = [(DIRECT, {"ng": 60, "name": "ridge"}), (ROUND, {"ng": 1, "name": "valley"})]
    ridge, valley = route(world, corridors, NG_FIELD="ng", LINE_FIELD="name", BUILD_COST=1, INDUCED=False).rows
    assert [ridge[name] for name in ("via", "role", "verdict", "verd_plan")] == ["ridge", "shortest", "protect", "pass"]
    assert (valley["best"], valley["cost_prot"], valley["cost_total"]) == (1, 0, approx(3800, rel=1e-3))


def test_route_counts_surges(world):
    """The customer's point is at b·Td·√ρ·Ki·L·δ / Rt, by IEC 61663-2 (2) and (D.8). Direct flashes alone would pass."""
    given = {"end": (4000, 0), "STANDARD": 1, "NG": 2}
    row = route(world, [line(0, 4000)], **given).rows.one()
    by_hand = 4.6e-6 * (2 / 0.04) ** 0.8 * 20 * 0.5 * 4000 * 6.8e-4 / 1e-3
    assert (row["verdict"], row["load"], row["verd_plan"]) == ("protect", approx(by_hand, rel=1e-3), "pass")
    run = route(world, [line(0, 4000)], INDUCED=False, **given)
    assert (run.rows.one()["verdict"], "not judged on induced surges" in run.log) == ("pass", True)


@pytest.mark.parametrize("changes", [{}, {"STANDARD": 1, "BETWEEN_BUILDINGS": True}])
def test_each_path_agrees_with_a_study_of_it(world, changes):
    """The paths share their first kilometre, which is drawn backward, and change cable on their way to a mast."""
    trunk = (line(1000, 0), {"c": "lead", "i": "buried"})
    ways = [
        (line(1000, 3000), {"c": "unshielded", "i": "aerial"}),
        (line(1000, (1000, 400), (3000, 400), 3000), {"c": "aluminium", "i": "buried"}),
    ]
    given = {"CABLE_FIELD": "c", "INSTALLATION_FIELD": "i", "STRUCTURES": world.layer([point(3000)]), "TARGET": 0.9}
    rows = route(world, [trunk, *ways], **given, **changes).rows
    assert len(rows) == 2
    for row, way in zip(rows, ways):
        study = world.study([trunk, way], **given, **changes)
        whole = study.lines.one()
        assert (row["verdict"], row["verd_plan"]) == (whole["verdict"], whole["verd_plan"])
        assert (row["load"], row["load_plan"]) == approx((whole["load"], whole["load_plan"]), rel=1e-3)
        assert row["cost_prot"] == approx(study["TOTAL_COST"], rel=0.01)


def test_a_path_that_is_sheltered_from_surges_is_found(world):
    """Without SPDs or measures, only the shielded way passes. It is the longest, and no safer from direct flashes."""
    ways = [line(0, (0, y), (3000, y), 3000) for y in range(10, 400, 10)]
    corridors = [
        *((each, {"c": "unshielded"}) for each in ways),
        (line(0, (0, -900), (3000, -900), 3000), {"c": "own"}),
    ]
    cables = world.table("name,medium,type,R_ohm_km,insulation,soil_contact\nown,metallic,shielded,1,plastic,yes\n")
    given = {
        "CABLE_FIELD": "c",
        "CATALOGUE": cables,
        "COSTS": world.table("measure,cost\nsupport_wire,1\nspds,no\n"),
        "KD": 1,
    }
    best = route(world, corridors, STANDARD=1, NG=2, **given).rows.one(best=1)
    assert (best["length_m"], best["cost_prot"]) == (approx(4800, rel=1e-3), 0)


def test_corridors_join_at_a_shared_vertex_and_ends_lie_midway(world):
    run = route(world, [line(0, 530, 1000), line((530, 800), 530, (530, -500))], (900, 20), (380, 640))
    (shape,) = run.rows.shapes
    assert run.rows[0]["length_m"] == approx(370 + 640, abs=0.5)
    assert np.array(shape.coords)[[0, -1]] - ORIGIN == approx(np.array([[900, 0], [530, 640]]), abs=0.1)
    assert "START is placed on the nearest corridor, 20 m away" in run.log
    assert "END lies 150 m from" in run.warnings


def test_a_gap_is_named_with_its_width_and_can_be_joined(world):
    corridors = [line(0, 1000), line(1012, 3000)]
    with pytest.raises(Refused, match=r"12\.0 m wide, at 678000,200000"):
        route(world, corridors)
    assert route(world, corridors, JOIN_DISTANCE=15).rows[0]["length_m"] == approx(3000, abs=0.5)


def test_lines_that_only_cross_do_not_join(world):
    with pytest.raises(Refused, match=r" 0\.0 m wide, at 677500"):
        route(world, [line(0, 1000), line((500, -500), (500, 500))], end=(500, 500))


@pytest.mark.parametrize("blank", ["ng", "price"])
def test_unknown_is_not_cheap(world, blank):
    values = {"ng": 4.0, "price": 10.0}
    corridors = [(DIRECT, {**values, blank: None}), (ROUND, values)]
    direct, round_ = route(world, corridors, NG_FIELD="ng", BUILD_COST_FIELD="price", NG=None, BUILD_COST=None).rows
    assert (direct["cost_total"], direct["best"], round_["best"]) == (None, 0, 1)


def test_a_path_that_cannot_pass_is_never_the_best(world):
    run = route(world, [DIRECT, ROUND], NG=90, COSTS=world.table("measure,cost\nwire,1\n"))
    assert {(row["verd_plan"], row["cost_total"], row["best"]) for row in run.rows} == {("protect", None, 0)}
    assert "none is the best" in run.warnings


def test_a_structure_at_an_end_counts_and_one_that_is_passed_does_not(world):
    masts = world.layer([point(1500), point(3000)])
    row = route(world, [line(0, 1500), line(3000, 1500), ROUND], STRUCTURES=masts, NG=12, INDUCED=False).rows[0]
    alone = world.assess([DIRECT], STRUCTURES=masts, NG=12)
    assert row["load"] == approx(alone.rows[0]["line_load"], rel=1e-4)
    assert row["cost_prot"] == approx(world.run("protect", **alone.stored)["TOTAL_COST"], rel=0.01)


def test_a_near_duplicate_is_left_out(world):
    lay_by, carriageway = line(1000, (1050, 90), 1100), line(0, (50, -20), (2950, -20), 3000)
    rows = route(world, [line(0, 1000, 1100, 3000), lay_by, carriageway, ROUND]).rows
    assert rows.column("length_m") == approx([3000, 3800], rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "message"), [({"end": (0, 50)}, "same place"), ({"BUILD_COST": None}, "Give BUILD_COST or")]
)
def test_bad_input_is_refused(world, changes, message):
    with pytest.raises(Refused, match=message):
        route(world, [DIRECT], **changes)
