"""Properties of programmes on seeded networks with surges and structures.

The expected figures come from a new study, in which the first jobs are marked as built.
"""

import os

import numpy as np
import pytest
from pytest import approx

from keraunic.engine.programme import ranking
from keraunic.tests.support.deciding import as_built, rows_of
from keraunic.tests.support.in_memory import layer, site, study
from keraunic.tests.support.random_network import in_memory, mixed_network
from keraunic.tests.support.real_shapes import SHAPES

pytestmark = pytest.mark.calculation
SEEDS = range(int(os.environ.get("KERAUNIC_SEEDS", 1)))
PLAIN = {"NG_FACTOR": 1, "RHO_FACTOR": 1}  # without ranges, which take time and change no plan


def with_customers(shape, seed):
    """Return the inputs of a study. `mixed` has rings, junctions, shields and SPDs, and its jobs are cut into lots."""
    if shape == "mixed":
        inputs = {**in_memory(mixed_network(seed, side=4)), "MAX_JOB": 1500}
        # Decisions tell the cables of a trench apart by their names.
        inputs["routes"] = [{**each, "line": f"R{number}"} for number, each in enumerate(inputs["routes"])]
    else:
        inputs = SHAPES[shape](seed, 14)
    users = np.random.default_rng(seed).integers(0, 30, len(inputs["routes"])).tolist()
    return {**inputs, **PLAIN, "routes": [{**each, "users": count} for each, count in zip(inputs["routes"], users)]}


def hours_and_lines(inputs, built):
    """Study a network again with some works built, and return what it still loses."""
    numbers = study(**{**inputs, **built}, PLAN=False).numbers
    return numbers["HOURS_LOST"], numbers["LINES_OVER_LIMIT"]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("shape", ["backbone", "village", "trench", "mesh", "town", "mixed"])
def test_the_first_jobs_do_what_the_programme_says(shape, seed):
    inputs = with_customers(shape, seed)
    outcome = study(**inputs)
    jobs, works, today = (
        rows_of(outcome, "OUTPUT_JOBS"),
        rows_of(outcome, "OUTPUT_WORKS"),
        outcome.numbers["HOURS_LOST"],
    )
    assert sum(job["cost"] for job in jobs) == approx(outcome.numbers["TOTAL_COST"])
    assert {row["job"] for row in works} == {job["job"] for job in jobs}
    assert [sum(row["cost"] for row in works if row["job"] == job["job"]) for job in jobs] == approx(
        [job["cost"] for job in jobs]
    )
    for count in sorted({1, len(jobs) // 3 + 1, 2 * len(jobs) // 3 + 1, len(jobs)}):
        hours, over = hours_and_lines(inputs, as_built(outcome, count))
        assert today - hours == approx(sum(job["hours_saved"] for job in jobs[:count]), abs=1e-5 * today), count
        assert over == jobs[count - 1]["lines_over"], count


@pytest.mark.parametrize("seed", SEEDS)
def test_each_job_is_the_best_of_those_that_are_left(seed):
    """Each of the next jobs is built in place of the second, after the first."""
    inputs = with_customers("village", seed)
    outcome = study(**inputs)
    jobs = rows_of(outcome, "OUTPUT_JOBS")
    assert len(jobs) > 5
    after_first = outcome.numbers["HOURS_LOST"] - jobs[0]["hours_saved"]
    rows = {"DECISIONS": rows_of(outcome, "OUTPUT_PLAN"), "SITE_DECISIONS": rows_of(outcome, "OUTPUT_DEVICES")}
    for other in jobs[2:7]:
        chosen = {
            name: [{**row, "action": "built"} for row in each if row["measure"] and row["job"] in (1, other["job"])]
            for name, each in rows.items()
        }
        hours, _ = hours_and_lines(inputs, {name: layer(each) for name, each in chosen.items() if each})
        assert (after_first - hours) / other["cost"] <= jobs[1]["hours_saved"] / jobs[1]["cost"] * 1.0001


def test_a_network_too_large_to_judge_at_every_stage_gets_marked_estimates_that_add_up(monkeypatch):
    monkeypatch.setattr(ranking, "_STRANDS_TO_STATE", 0)
    inputs = with_customers("village", 0)
    outcome = study(**inputs)
    jobs, today = rows_of(outcome, "OUTPUT_JOBS"), outcome.numbers["HOURS_LOST"]
    assert [jobs[0]["estimated"], jobs[-1]["estimated"]] == [0, 1]
    for count, tolerance in ((len(jobs) // 2, 0.01), (len(jobs), 1e-5)):
        hours, over = hours_and_lines(inputs, as_built(outcome, count))
        assert today - hours == approx(jobs[count - 1]["cum_hours"], rel=tolerance)
        assert over <= jobs[count - 1]["lines_over"] <= over + 1


def test_today_s_hours_do_not_depend_on_the_plan_where_spds_stand_at_a_fork_of_unlike_cables():
    inputs = {**SHAPES["village"](300, 10), **PLAIN}
    inputs["spds"] = [site(each["geometry"].coords[-1], earth=2.0) for each in inputs["routes"][::3]]
    assert study(**inputs).numbers["HOURS_LOST"] == approx(hours_and_lines(inputs, {})[0])


def test_lines_that_share_a_stem_are_each_judged_with_their_own_standby():
    """In this mesh, one such line fails with its own standby, and would pass with the other's."""
    inputs = {**SHAPES["mesh"](167, 10), **PLAIN, "STANDBY": True}
    outcome = study(**inputs, BUDGET_SHARE=0.4)
    assert rows_of(outcome, "OUTPUT_JOBS")[0]["lines_over"] == hours_and_lines(inputs, as_built(outcome, 1))[1]
