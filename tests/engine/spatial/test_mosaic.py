"""Finding tiles, and reading them as one raster."""

import weakref

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from keraunic.engine.io.formats.tiles import names_tiles, open_tiles
from keraunic.engine.io.values.cover_classes import is_other_product
from keraunic.engine.messages import InputError
from keraunic.engine.spatial import earth
from keraunic.engine.spatial.grid import Grid
from keraunic.engine.spatial.mosaic import Mosaic
from keraunic.engine.spatial.sources import RasterLayout


class Degrees:
    name, is_geographic, area_of_use = "WGS 84", True, None

    def transform(self, x, y, target):
        return x, y

    def wgs84(self):
        return self


class Level:
    """A square raster of one value, whose north-western corner is at this longitude and at latitude `side` / 2."""

    def __init__(self, name, west=0.0, side=1.0, cells=10, value=1.0):
        self.name = self.origin = name
        self.path, self.crs, self.value = None, Degrees(), value
        self.layout = RasterLayout(cells, cells, 1, (west, side / cells, 0, side / 2, 0, -side / cells), "GTiff", False)

    def read(self, band, column, row, width, height):
        return np.ma.masked_invalid(np.full((height, width), self.value)), 1.0, 0.0


def east_and_west(tiles, longitudes):
    """The values 100 m to the west and to the east of points on the equator."""
    mosaic = Mosaic.of([Grid(each, each.crs) for each in tiles])
    xyz = earth.geocentric(np.array(longitudes, float), np.zeros(len(longitudes)))
    return np.nan_to_num(mosaic.around(xyz, np.array([[-100.0, 100.0], [0, 0]]), lambda: None)).tolist()


def test_the_finest_tile_with_a_value_counts():
    tiles = [Level("coarse", 0, 3, 3, 1), Level("fine", 1, value=2), Level("void", 1.5, cells=99, value=np.nan)]
    assert east_and_west(tiles, [0, 1, 1.7, 2.2, 3]) == [[0, 1], [1, 2], [2, 2], [1, 1], [1, 0]]


def test_tiles_meet_across_the_date_line():
    assert east_and_west([Level("a", 179, value=1), Level("b", -180, value=2)], [180, -180]) == [[1, 2], [1, 2]]


def test_only_a_few_of_hundreds_of_tiles_are_open_at_once():
    alive = weakref.WeakSet()

    def opener(name):
        alive.add(tile := Level(name, int(name) / 2, 0.5, value=int(name)))
        assert len(alive) <= 17
        return tile

    tiles = open_tiles([str(each) for each in range(300)], "DEM", opener).tiles
    assert east_and_west(tiles, np.arange(1, 300) / 2) == [[each, each + 1] for each in range(299)]


def test_a_raster_that_is_a_folder_or_a_text_is_not_taken_for_tiles(tmp_path):
    (tmp_path / "hdr.adf").touch()
    (tmp_path / "grid.txt").write_text("ncols 2\nnrows 1\n")
    assert not any(map(names_tiles, (str(tmp_path), str(tmp_path / "grid.txt"), "https://example.org/a.tif?key=*")))


@given(st.binary(max_size=60))
def test_any_bytes_in_a_list_give_tiles_or_an_error(tmp_path_factory, text):
    listed = tmp_path_factory.getbasetemp() / "tiles.txt"
    # Without a slash, no line can lead out of the test's folder.
    listed.write_bytes(b"a.tif\n" + text.translate(None, b"/\\:.*"))
    try:
        assert open_tiles([str(listed)], "DEM", Level).tiles[0].name == str(listed.parent / "a.tif")
    except InputError as error:
        assert str(error).startswith("DEM")  # noqa: PT017


@pytest.mark.parametrize(
    ("name", "is_other"),
    [
        ("U2018_CLC2018_V2020_20u1.tif", True),
        ("nlcd_2021_land_cover_l48_20230630.img", True),
        ("PROBAV_LC100_global_v3.0.1_2019-nrt_Discrete-Classification-map_EPSG-4326.tif", True),
        ("ESACCI-LC-L4-LCCS-Map-300m-P1Y-2015-v2.0.7.tif", True),
        ("n31_40_2020lc030.tif", True),
        ("fromglc10v01_42_0.tif", True),
        ("ESA_WorldCover_10m_2021_v200_N42E000_Map.tif", False),
        ("worldcover_from_esri.tif", False),
        ("occitanie.tif", False),
    ],
)
def test_other_products_are_known_by_their_names(name, is_other):
    assert is_other_product(Level(name)) == is_other
