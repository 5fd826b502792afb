"""Properties of plans under random decisions, on seeded networks with the shapes of real ones.

The plan's rows are compared with the decisions by their geometry alone, with Shapely.
"""

import os

import numpy as np
import pytest
from pytest import approx
from shapely.ops import substring

from keraunic.engine.presentation.words import measure_parts
from keraunic.tests.support.deciding import as_built, decision, exported_anew, rows_of
from keraunic.tests.support.in_memory import layer, study
from keraunic.tests.support.real_shapes import SHAPES

pytestmark = pytest.mark.calculation
SEEDS = range(int(os.environ.get("KERAUNIC_SEEDS", 1)))
PLAIN = {"NG_FACTOR": 1, "RHO_FACTOR": 1}  # without ranges, which take time and change no plan
SIZE = 14


def metres_of(plan, measure, stretch):
    """Return how many metres of a stretch have this measure in the plan, or have any if it is None."""
    rows = [row for row in plan if row["measure"] and measure in (None, *measure_parts(row["measure"]))]
    corridor = stretch.buffer(0.002, cap_style="flat")
    return sum(row["geometry"].intersection(corridor).length for row in rows)


def random_decisions(routes, plan, random):
    """Forbid some of what the free plan builds, and force measures on other routes."""
    rows = [row for row in plan if row["measure"] and row["length_m"] > 20]
    barred = [rows[each] for each in random.permutation(len(rows))[:4]]
    found = [
        decision("forbid", random.choice([None, *measure_parts(row["measure"])]), row["geometry"]) for row in barred
    ]
    others = [each for number, each in enumerate(routes, 1) if number not in {row["src_fid"] for row in barred}]
    for route in (others[each] for each in random.permutation(len(others))[:3]):
        start = random.uniform(0, 0.6)
        stretch = substring(route["geometry"], start, start + random.uniform(0.1, 0.4), normalized=True)
        suited = ["bury", "bury+wire"] if route.get("installation") == "aerial" else ["wire", "steel_tube"]
        found.append(decision("force", str(random.choice([*suited, "dielectric"])), stretch))
    return found


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("shape", SHAPES)
def test_a_plan_obeys_its_decisions_and_passes_or_says_why_not(shape, seed):
    inputs, random = {**SHAPES[shape](seed, SIZE), **PLAIN}, np.random.default_rng(seed)
    free = study(**inputs)
    decisions = random_decisions(inputs["routes"], rows_of(free, "OUTPUT_PLAN"), random)
    full = study(**inputs, DECISIONS=layer(decisions))
    lean = study(**inputs, DECISIONS=layer(decisions), BUDGET=full.numbers["TOTAL_COST"] * 0.7)
    for outcome in (full, lean):
        plan = rows_of(outcome, "OUTPUT_PLAN")
        for each in decisions:
            wanted = each["geometry"].length * (each["action"] == "force")
            for measure in measure_parts(each["measure"]) if each["measure"] else [None]:
                assert metres_of(plan, measure, each["geometry"]) == approx(wanted, abs=0.2, rel=2e-3), each

    kinds = [each.kind for each in full.subject.findings.found]
    assert "decision" not in kinds
    assert kinds.count("cannot_pass") == full.numbers["LINES_OVER_AFTER"]
    assert all("Decisions limit" in each.detail for each in full.subject.findings.found if each.kind == "cannot_pass")
    assert full.subject.planned.line_bound.sum() <= full.numbers["TOTAL_COST"] * 1.0001
    says_so = any(each.kind == "decision" for each in lean.subject.findings.found)
    assert (lean.numbers["TOTAL_COST"] > full.numbers["TOTAL_COST"] * 0.7) == says_so


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("shape", SHAPES)
def test_a_plan_that_is_built_stays_finished_when_the_routes_are_exported_anew(shape, seed):
    inputs = {**SHAPES[shape](seed, SIZE), **PLAIN}
    first = study(**inputs)
    routes = exported_anew(inputs["routes"], np.random.default_rng(seed))
    again = study(**{**inputs, "routes": routes}, **as_built(first))
    assert first.numbers["TOTAL_COST"] > 0
    assert [each.detail for each in again.subject.findings.found if each.kind == "decision"] == []
    assert (again.numbers["LINES_OVER_LIMIT"], again.numbers["TOTAL_COST"]) == (0, 0)
    assert again.numbers["WORST_LOAD"] == approx(np.nanmax(first.subject.planned.lines.load), rel=0.005)
