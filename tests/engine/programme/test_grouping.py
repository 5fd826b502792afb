"""Which works form one job. The works are forced, so that no test depends on what the planner would choose."""

import pytest
from pytest import approx

from keraunic.engine.messages import Monitor
from keraunic.tests.support.deciding import decision, rows_of
from keraunic.tests.support.in_memory import layer, route, site, study
from keraunic.tests.support.planned import CABLES

CALM = {"ng": 0.01}  # no line fails


def jobs_of(routes, *forced, **more):
    """Return each job's measures and metres, from the exchange outward. `forced` holds a measure and its places."""
    decisions = layer([decision("force", *each) for each in forced])
    jobs = rows_of(study(routes, exchanges=[0], DECISIONS=decisions, **more), "OUTPUT_JOBS")
    jobs.sort(key=lambda job: job["geometry"].x)
    return [(set(job["measures"].split("; ")), round(job["length_m"])) for job in jobs]


@pytest.mark.parametrize(
    ("gap", "expected"),
    [
        (0, [({"wire", "steel_tube"}, 900)]),
        (2, [({"wire", "steel_tube"}, 898)]),
        (300, [({"wire"}, 400), ({"steel_tube"}, 200)]),
    ],
)
def test_runs_that_touch_are_one_job_whatever_their_measures_and_routes(gap, expected):
    routes = [route(0, 700, **CALM), route(700, 2000, **CALM)]
    assert jobs_of(routes, ("wire", 100, 500), ("steel_tube", 500 + gap, 1000)) == expected


def test_a_support_wire_has_the_sets_at_the_far_ends_of_its_shield():
    routes = [route(0, 3000, cable="pairs", installation="aerial", **CALM)]
    assert jobs_of(routes, ("support_wire", 1000, 1600), CATALOGUE=CABLES) == [({"support_wire", "spds", "earth"}, 600)]


def test_a_protected_entry_has_both_its_sets():
    outcome = study(
        [route(0, 1000, cable="pairs")],
        exchanges=[0],
        structures=[site(1000, height=90)],
        CATALOGUE=CABLES,
        INDUCED=False,
    )
    devices = rows_of(outcome, "OUTPUT_DEVICES")
    assert len({round(row["at_m"]) for row in devices if row["reason"] == "entry"}) == 2
    assert len({row["job"] for row in devices if row["reason"] == "entry"}) == 1


@pytest.mark.parametrize(("longest", "lots"), [(9000, [9000]), (4000, [3000] * 3), (8000, [4000, 5000])])
def test_a_long_run_is_divided_into_lots_of_about_equal_length(longest, lots):
    found = jobs_of([route(0, 9000, cable="fibre-armoured", **CALM)], ("wire", 0, 9000), MAX_JOB=longest)
    assert [metres for _, metres in found] == lots


def test_the_set_up_that_lots_share_goes_with_the_first_and_their_names_count_along_the_line():
    routes = [route(6000, 0, cable="fibre-armoured", name="Ridge", **CALM)]
    outcome = study(routes, exchanges=[0], DECISIONS=layer([decision("force", "wire", 0, 6000)]), MAX_JOB=3000)
    near, far = sorted(rows_of(outcome, "OUTPUT_JOBS"), key=lambda job: job["geometry"].x)
    assert (near["name"], far["name"]) == ("Ridge (1/2)", "Ridge (2/2)")
    assert near["cost"] - far["cost"] == approx(200, abs=0.1)


def test_a_section_that_is_longer_than_a_job_may_be_is_pointed_out():
    monitor = Monitor()
    assert jobs_of([route(0, 1000, **CALM)], ("wire", 0, 1000), MAX_JOB=500, monitor=monitor) == [({"wire"}, 1000)]
    assert any("Lower MAX_LENGTH" in text for text in monitor.warnings)
