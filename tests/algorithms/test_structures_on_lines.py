"""Structures on branches and at exchanges, and their rows, in a study and when its layers come back in."""

import pytest
from pytest import approx

from keraunic.tests.support.by_hand import BURIED_KM, mast_flashes, p_itu
from keraunic.tests.support.world import line, point

pytestmark = pytest.mark.calculation

# Buried aluminium cable fails at 12.5 kA by K.47 (3), and at 25 kA at a structure with two services by (10).
PER_KM = BURIED_KM / 2.5 * p_itu(12.5) * 3.1
UNWRITTEN = dict.fromkeys(("OUTPUT_ROUTES", "OUTPUT_POINTS", "OUTPUT_FINDINGS", "OUTPUT_BILL", "OUTPUT_WORKS"))
GIVEN = {"CABLE": "aluminium", "INDUCED": False, **UNWRITTEN}
ANNEX_F = """name,medium,type,insulation,conductors,Sc_mm2,Rc_ohm_km,R_ohm_km,It_kA
paper1,metallic,shielded,paper,800,0.196,88,1,40
plastic5,metallic,shielded,plastic,100,0.196,88,5,20
"""


def mast_load(height):
    return mast_flashes(height) * p_itu(25) * 3.1


def traced(world, studied, exchange=0, **parameters):
    return world.run(
        "trace",
        **{**studied.stored, "OUTPUT_UNREACHED": None, "EXCHANGES": world.layer([point(exchange)]), **parameters},
    )


def assert_confirmed(world, studied):
    """`trace` must find the study's loads in its sections, and the planned loads in its plan."""
    plan = {"INPUT": studied.paths["OUTPUT_PLAN"], "SPDS": studied.paths["OUTPUT_DEVICES"]}
    for given, field in (({}, "load"), (plan, "load_plan")):
        loads = traced(world, studied, INDUCED=False, **given).lines.column("load")
        assert sorted(loads) == approx(sorted(studied.lines.column(field)))
    assert max(loads) <= 0.9


def test_a_mast_on_a_short_branch_counts_for_the_line_that_passes(world):
    routes = [line(0, 1000), line(1000, 4000), line(1000, (1000, 100))]
    studied = world.study(routes, STRUCTURES=world.layer([point(1000, 100)]), STRUCTURE_HEIGHT=45, **GIVEN)
    assert sorted(studied.lines.column("load")) == approx([km * PER_KM + mast_load(45) for km in (1.1, 4)], rel=1e-3)
    assert max(studied.lines.column("load_plan")) <= 0.9


def test_lines_enter_the_mast_at_an_exchange_in_mid_route(world):
    studied = world.study([line(-3100, 2950)], STRUCTURES=world.layer([point(0)]), STRUCTURE_HEIGHT=60, **GIVEN)
    assert sorted(studied.lines.column("load")) == approx([km * PER_KM + mast_load(60) for km in (2.95, 3.1)], rel=1e-3)
    assert "no line enters" not in studied.warnings
    assert_confirmed(world, studied)
    # The entries on both sides of the exchange come back, though they are at one place on one route.
    again = world.run("calculate", **studied.stored)
    assert [bool(each) for each in again.rows.column("enters")] == [
        bool(each) for each in studied.rows.column("enters")
    ]


def test_a_structure_s_row_takes_the_whole_traced_line(world):
    """IEC 61663-2 F.2.1.3 prints 2.56 kA."""
    kinds = [("paper1", "buried"), ("plastic5", "aerial"), ("plastic5", "aerial")]
    routes = [line(0, 3500), line(3500, 5500), line(5500, 6000)]
    studied = world.study(
        [(each, {"c": cable, "i": laying}) for each, (cable, laying) in zip(routes, kinds)],
        CATALOGUE=world.table(ANNEX_F),
        CABLE_FIELD="c",
        INSTALLATION_FIELD="i",
        STANDARD=1,
        STRUCTURES=world.layer([(point(6000), {"n": 100})]),
        SPDS_FIELD="n",
        STRUCTURE_HEIGHT=55,
        SERVICES=3,
        PLAN=False,
    )
    row = studied.structures.one()
    assert (row["Ia_kA"], row["Rp"]) == (approx(2.56, rel=0.01), approx(studied.lines.one()["Rps"]))
    assert studied["TOTAL_FP"] == approx(studied.routes[0]["line_Fp"])


def test_a_structure_that_a_line_runs_through_counts_once_in_the_total(world):
    studied = world.study([line(0, 3000), line(3000, 7000)], STRUCTURES=world.layer([point(3000)]), PLAN=False, **GIVEN)
    assert studied["TOTAL_FP"] == approx((7 * PER_KM + mast_load(30)) / 3.1, rel=1e-3)
    assert studied.structures.total("load") == approx(mast_load(30), rel=1e-3)
    assert world.run("calculate", **studied.stored).structures.column("load") == approx([mast_load(30)] * 2, rel=1e-3)
    # Moving the exchange to the mast is no improvement, and the row with an Fp of 0 must not be taken for an edit.
    assert set(traced(world, studied, 3000, INDUCED=False).lines.column("verdict")) == {"incomplete"}


def test_a_line_does_not_pass_because_its_branch_is_left_out(world):
    routes, masts = [line(0, 3000), line(1000, (1000, 100))], world.layer([point(3000), point(1000, 100)])
    studied = world.study(routes, STRUCTURES=masts, STRUCTURE_HEIGHT=40, PLAN=False, **GIVEN)
    assert 3 * PER_KM + mast_load(40) < 1 < 3 * PER_KM + 2 * mast_load(40)
    rows = studied.rows
    trunk = world.layer([(row.pop("wkb"), row) for row in rows.where(line=rows[0]["line"])])
    assert traced(world, studied, INPUT=trunk, INDUCED=False).lines.one()["verdict"] == "incomplete"
