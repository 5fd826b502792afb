"""One flash to two routes, by hand from IEC 61663-1 annex D and K.47 7.6."""

import numpy as np
import pytest
import shapely
from pytest import approx

from keraunic.engine.network import redundancy
from keraunic.tests.support.by_hand import p_itu
from keraunic.tests.support.world import UTM, backend, line

pytestmark = pytest.mark.calculation

D = 2.91 + 0.191 * 20
ADVISED = 30 + 20 * (20 - 10) / (1000**0.5 - 10)


def compared(world, standby, first=None, second=None):
    return world.run(
        "redundancy",
        INPUT=world.assess([line(0, 1000)], **(first or {})).path,
        SECOND=world.assess(standby, **(second or {})).path,
    )


@pytest.mark.parametrize(
    ("apart", "strip", "too_close"),
    [(0, 2 * D, 1), (5, 2 * D - 5, 1), (20, 0, 1), (ADVISED - 0.5, 0, 1), (ADVISED + 0.5, 0, 0)],
)
def test_parallel_routes(world, apart, strip, too_close):
    run = compared(world, [line((1000, apart), (0, apart))])
    assert (run["JOINT_FP"], run["TOO_CLOSE_KM"]) == approx((strip * 1000 * 4e-6, too_close), rel=1e-3)


def test_a_crossing(world):
    run = compared(world, [line((400, -500), (400, 500))])
    assert run["JOINT_FP"] == approx((2 * D) ** 2 * 4e-6, rel=0.005)  # the integral of 2D − |x|, at 1 m steps
    assert run["TOO_CLOSE_KM"] == approx(2 * ADVISED / 1000, abs=0.002)
    assert run.rows.column("finding") == ["too_close", "joint", "too_close"]


def test_unequal_routes_take_the_narrower_strip_and_the_higher_current(world):
    standby = world.layer([shapely.LineString(backend.transform(line((0, 3), (1000, 3)).coords, UTM, 4326))], 4326)
    run = compared(world, standby, {"INSTALLATION": 1}, {"CABLE": "lead"})
    assert run["JOINT_FP"] == approx(2 * D * 1000 * 4e-6 * p_itu(2 * 18.75), rel=1e-3)


def test_a_dielectric_standby_shares_no_damage(world):
    assert compared(world, [line(0, 1000)], second={"CABLE": "dielectric"})["JOINT_FP"] == 0


def test_a_gap_makes_the_joint_frequency_unknown(world):
    run = compared(world, [line(0, 1000)], second={"RHO_RASTER": world.raster([[400, -9999]], 500)})
    assert (run["JOINT_FP"], run.rows[-1]["finding"], run.rows[-1]["Fp"]) == (None, "unknown", None)


@pytest.mark.parametrize("order", [1, -1])
def test_of_two_standby_cables_in_one_trench_the_weaker_counts(world, order):
    standby = [(line(0, 1000), {"c": "lead"}), (line(0, 1000), {"c": "unshielded"})][::order]
    assert compared(world, standby, second={"CABLE_FIELD": "c"})["JOINT_FP"] == approx(2 * D * 1000 * 4e-6, rel=1e-3)


def test_two_sheltered_cables_fail_together_no_more_often_than_one(world):
    poles = world.assess([(line(0, 1000), {"ce": 0.25})], INSTALLATION=1, CE_FIELD="ce")
    assert world.run("redundancy", INPUT=poles.path, SECOND=poles.path)["JOINT_FP"] == approx(poles["TOTAL_FP"])


@pytest.mark.parametrize("order", [1, -1])
def test_unequal_routes_take_the_larger_ng_and_the_larger_ke(world, order):
    """One route has the larger Ng, and the other the larger Ke."""
    working, standby = [
        world.assess([(line(0, 1000), {"k": ke})], NG=ng, KE_FIELD="k").path for ng, ke in ((9, 0.2), (4, 0.7))
    ][::order]
    run = world.run("redundancy", INPUT=working, SECOND=standby)
    assert {(row["Ng"], row["Ke"]) for row in run.rows} == {(9, 0.7)}
    assert run["JOINT_FP"] == approx(2 * D * 1000 * 9 * 0.7e-6, rel=1e-3)


@pytest.mark.parametrize("batch", [7, 1_500])
def test_winding_standbys_give_what_measuring_every_metre_does(world, monkeypatch, batch):
    """Shapely measures from every metre to the whole of both standbys."""
    monkeypatch.setattr(redundancy, "_BATCH", batch)
    random = np.random.default_rng(4)
    standby = [line(*zip(np.linspace(0, 1000, n), random.uniform(-70, 70, n))) for n in (12, 60)]
    metres = shapely.line_interpolate_point(line(0, 1000), (np.arange(1000) + 0.5) / 1000, normalized=True)
    apart = shapely.distance(metres, shapely.MultiLineString(standby))
    run = compared(world, standby)
    assert run["JOINT_FP"] == approx(np.maximum(2 * D - apart, 0).sum() * 4e-6, rel=1e-3)
    assert run["TOO_CLOSE_KM"] == approx((apart < ADVISED).sum() / 1000, abs=0.002)
    joint = sum(row["length_m"] for row in run.rows if row["finding"] == "joint")
    assert joint == approx((apart < 2 * D).sum(), abs=2)


def test_a_distant_standby_shares_nothing(world):
    run = compared(world, [line((0, 900), (1000, 900))])
    assert (run["JOINT_FP"], run["TOO_CLOSE_KM"], len(run.rows)) == (0, 0, 0)
