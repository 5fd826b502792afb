"""An input without a CRS takes the one that the user names, and no other input does."""

import pytest
from pytest import approx

from keraunic.tests.support.by_hand import BURIED_KM
from keraunic.tests.support.world import Refused, line


def test_a_layer_without_a_crs_is_refused_until_one_is_named(world):
    routes = world.layer([line(0, 1000)], crs=None)
    with pytest.raises(Refused, match=r"has no CRS.*Set ASSUMED_CRS"):
        world.assess(routes)
    run = world.assess(routes, ASSUMED_CRS="EPSG:32631")
    assert run["TOTAL_FP"] == approx(BURIED_KM, rel=1e-3)
    assert "INPUT declares no CRS" in run.log


def test_a_grid_without_a_crs_takes_it(world):
    run = world.assess([line(0, 1000)], NG_RASTER=world.raster([[8]], crs=None), ASSUMED_CRS="EPSG:32631")
    assert run["TOTAL_FP"] == approx(2 * BURIED_KM, rel=1e-3)


def test_a_declared_crs_is_kept(world):
    assert world.assess([line(0, 1000)], ASSUMED_CRS="EPSG:4326")["TOTAL_FP"] == approx(BURIED_KM, rel=1e-3)
