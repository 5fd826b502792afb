"""The ways to give tiles that only Python and the command have."""

import numpy as np
import pytest
import rasterio

from keraunic import headless
from keraunic.headless.cli import main
from keraunic.tests.support.world import ORIGIN, line, read


@pytest.fixture
def halves(world):
    """Two tiles of a cone that is 100 m high, and whose top is at the origin."""
    x, y = np.meshgrid(np.arange(-490, 500, 20), np.arange(490, -500, -20))
    cone = 100 - np.hypot(x, y) / 5
    return [
        world.raster(half, transform=(ORIGIN[0] + west, 20, 0, ORIGIN[1] + 500, 0, -20))
        for half, west in zip(np.hsplit(cone, 2), (-500, 0))
    ]


def test_the_flag_may_be_repeated_and_still_come_before_the_input(world, halves):
    flags = [text for each in halves for text in ("--dem", each)]
    routes, output = world.layer([line(-20, 20)]), world.file(".gpkg")
    assert main(["assess", "--ng", "4", "--rho", "400", *flags, routes, "-o", output]) == 0
    assert [(row["env"], row["notes"]) for row in read(output)] == [("hilltop", None)]


def test_each_tile_has_its_own_unit_and_a_glob_is_a_list(world, halves):
    with rasterio.open(halves[1], "r+") as tile:
        tile.write(tile.read() / 0.3048)
        tile.units = ["ft"]
    routes = world.layer([line(-20, 20)])
    # Taken as metres, the eastern half would tower above the western.
    assert headless.assess(routes, ng=4, rho=400, dem=world.folder.glob("*.tif")).output.env.tolist() == ["hilltop"]
    with pytest.raises(headless.InputError, match="DEM is an empty list"):
        headless.assess(routes, ng=4, rho=400, dem=world.folder.glob("*.hgt"))
