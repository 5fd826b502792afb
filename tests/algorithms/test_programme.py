"""The programme's parameters and outputs in each adapter. The expected values are worked by hand from K.47."""

from pathlib import Path

from pytest import approx

from keraunic.tests.support.by_hand import BURIED_KM
from keraunic.tests.support.world import line, point, read


def test_a_run_in_two_lots_has_its_savings_its_years_and_its_payback(world):
    """Four kilometres of duct, at Kp = 0.1, are forced on a line with 20 customers. Each damage lasts 3.1e-3 years."""
    run = world.run(
        "study",
        INPUT=world.layer([(line((0, 0), (4000, 0)), {"homes": 20})]),
        EXCHANGES=world.layer([(point(0, 0), {})]),
        DECISIONS=world.layer([(line((0, 0), (4000, 0)), {"action": "force", "measure": "protective_duct"})]),
        COSTS=world.table("measure,cost\nprotective_duct,1"),
        NG=4,
        RHO=400,
        INDUCED=False,
        USERS_FIELD="homes",
        REPAIR_COST=500,
        OUTAGE_COST=2,
        RECORDED_FAULTS=0.25,
        YEARLY_BUDGET=2500,
        MAX_JOB=2500,
        SHEET_JOBS="2",
        OUTPUT_JOBS=world.file(".gpkg"),
        OUTPUT_SHEETS=world.file(".html"),
    )
    hours = 20 * 3.1e-3 * 8760  # of one damage
    saving = 0.9 * 0.25 * (500 + 2 * hours)
    assert (run["JOBS"], run["HOURS_LOST"]) == (2, approx(4 * BURIED_KM * hours, rel=2e-3))
    assert (run["YEARLY_SAVING"], run["PAYBACK_YEARS"]) == approx((saving, 4000 / saving), rel=2e-3)
    assert [(job["year"], job["basis"]) for job in read(run.paths["OUTPUT_JOBS"])] == [(1, "recorded"), (2, "recorded")]
    sheets = Path(run.paths["OUTPUT_SHEETS"]).read_text(encoding="utf-8")
    assert ("Job 1:" in sheets, "Job 2:" in sheets) == (False, True)
