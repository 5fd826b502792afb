"""Properties of plans under random decisions at sites, on seeded networks with the shapes of real ones.

Devices are compared with the decisions by their geometry alone, with Shapely.
"""

import os

import numpy as np
import pytest
from pytest import approx

from keraunic.tests.support.deciding import exported_anew, rows_of
from keraunic.tests.support.in_memory import layer, site, study, table
from keraunic.tests.support.real_shapes import SHAPES

pytestmark = pytest.mark.calculation
SEEDS = range(int(os.environ.get("KERAUNIC_SEEDS", "1")))
PLAIN = {"NG_FACTOR": 1, "RHO_FACTOR": 1}  # without ranges, which take time and change no plan
SIZE, SNAP = 12, 30


def new_devices(outcome):
    return [each for each in rows_of(outcome, "OUTPUT_DEVICES") if each["reason"] != "existing"]


def random_decisions(inputs, devices, random):
    """Forbid one device of each kind that the free plan has, and force SPDs and an entry well away from those."""
    kinds = {
        (each["measure"], each["reason"]): each for each in map(devices.__getitem__, random.permutation(len(devices)))
    }
    found = [
        site(each["geometry"], action="forbid", measure=each["measure"] if random.random() < 0.7 else None)
        for each in kinds.values()
    ]
    copper = [each for each in inputs["routes"] if "fibre" not in each.get("cable", "")]
    places = [each["geometry"].interpolate(0.9, normalized=True) for each in copper[:: max(len(copper) // 2, 1)]]
    forced = [site(place, action="force", measure="spds") for place in places]
    forced += [
        site(each["geometry"], action="force", measure="entry_wire") for each in inputs.get("structures", [])[:1]
    ]
    return found + [one for one in forced if all(one["geometry"].distance(each["geometry"]) > 300 for each in found)]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("shape", ["backbone", "street", "village", "trench", "town"])
def test_a_plan_obeys_the_decisions_at_sites_and_passes_or_says_why_not(shape, seed):
    inputs, random = {**SHAPES[shape](seed, SIZE), **PLAIN}, np.random.default_rng(seed)
    free = study(**inputs)
    decisions = random_decisions(inputs, new_devices(free), random)
    full = study(**inputs, SITE_DECISIONS=layer(decisions))
    lean = study(**inputs, SITE_DECISIONS=layer(decisions), BUDGET=full.numbers["TOTAL_COST"] * 0.6)
    for outcome in (full, lean):
        devices = new_devices(outcome)
        for each in decisions:
            near = [one for one in devices if one["geometry"].distance(each["geometry"]) <= SNAP]
            assert any(each["measure"] in (None, one["measure"]) for one in near) == (each["action"] == "force"), each
    assert full.numbers["WORST_LOAD"] == approx(free.numbers["WORST_LOAD"])

    found = full.subject.findings.found
    assert [each.kind for each in found].count("cannot_pass") == full.numbers["LINES_OVER_AFTER"]
    blamed = [each.detail for each in found if each.kind == "decision"]
    assert all("may be the cause" in each for each in blamed)
    assert blamed or full.numbers["LINES_OVER_AFTER"] <= free.numbers["LINES_OVER_AFTER"]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("shape", ["street", "village", "trench", "town"])
def test_a_study_s_devices_as_spds_earn_the_same_on_routes_exported_anew(shape, seed):
    inputs = {**SHAPES[shape](seed, SIZE), **PLAIN, "COSTS": table("measure,cost\nspds,100\nearth,30")}
    inputs.pop("structures", None)
    first = study(**inputs)
    devices, planned = rows_of(first, "OUTPUT_DEVICES"), np.nanmax(first.subject.planned.lines.load)
    assert devices
    for routes in (inputs["routes"], exported_anew(inputs["routes"], np.random.default_rng(seed))):
        again = study(**{**inputs, "routes": routes}, SPDS=layer(devices))
        assert (again.numbers["WORST_LOAD"], again.numbers["TOTAL_COST"]) == (approx(planned, rel=1e-3), 0)
