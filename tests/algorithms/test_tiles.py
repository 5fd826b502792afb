"""A DEM or a land cover that comes as several tiles gives what one raster gives."""

import shutil

import numpy as np
import pytest
from pytest import approx

from keraunic.tests.support.world import ORIGIN, UTM, Refused, backend, line, point

ROUTE = [line(-900, 900)]


def tile(world, name, west, east, cell=20, crs=UTM):
    """Part of a hill whose top is at the origin, in a file of the folder 'tiles [1]'."""
    (left, top), (right, bottom) = backend.transform(ORIGIN + np.array([(west, 600), (east, -600)]), UTM, crs)
    columns, rows = round((east - west) / cell), 1200 // cell
    x, y = np.meshgrid(west + (np.arange(columns) + 0.5) * cell, 600 - (np.arange(rows) + 0.5) * cell)
    transform = (left, (right - left) / columns, 0, top, 0, (bottom - top) / rows)
    path = world.folder / "tiles [1]" / name
    path.parent.mkdir(parents=True, exist_ok=True)
    heights = 500 + 80 * np.exp(-(x**2 + y**2) / 250**2)
    return str(shutil.move(world.raster(heights, transform=transform, crs=crs), path))


def on_hilltop(world, dem, **parameters):
    run = world.assess(ROUTE, DEM=dem, **parameters)
    assert not run.warnings
    return run.rows.where(env="hilltop").total("length_m")


def test_a_hilltop_across_a_seam_is_found_as_on_one_raster(world):
    expected = on_hilltop(world, tile(world, "../whole.tif", -1300, 1300))
    assert 200 < expected < 500
    tiles = [tile(world, "west.tif", -1300, 0), tile(world, "deep/east.TIF", -40, 1300)]
    folder = world.folder / "tiles [1]"
    shutil.copy(tiles[0], folder / "west_WBM.tif")
    (folder / "readme.txt").write_text("Tiles")
    (world.folder / "tiles.txt").write_text("tiles [1]/west.tif\r\n\r\ntiles [1]/deep\r\n")
    texts = (f"{folder}/**/*", f"{world.folder}/tiles????/**/[ew]??t.*", ";".join(tiles), f"{world.folder}/tiles.txt")
    for given in (tiles, folder, *texts, [tiles[0], folder / "deep"]):
        assert on_hilltop(world, given) == expected, given
    # Cells of another size, in another CRS, move each end by about half a cell.
    unlike = [tiles[0], tile(world, "../degrees.tif", -40, 1300, 10, 4326)]
    assert on_hilltop(world, unlike) == approx(expected, abs=25)


def test_a_mast_on_a_seam_stands_on_the_hilltop(world):
    tiles = [tile(world, "west.tif", -1300, 0), tile(world, "east.tif", 0, 1300)]
    run = world.assess([line(-900, 0)], DEM=tiles, STRUCTURES=world.layer([point(0)]))
    assert run.structures.column("Ce") == [2]


@pytest.mark.parametrize("is_virtual", [False, True])
def test_cable_on_a_missing_tile_is_reported(world, is_virtual):
    tiles = [tile(world, "west.tif", -1300, -200), tile(world, "east.tif", 200, 1300)]
    dem = str(world.folder / "tiles [1]" / "*.tif")
    if is_virtual:  # without a no-data value, as GDAL builds it from tiles that have none
        sources = "".join(
            f'<SimpleSource><SourceFilename>{path}</SourceFilename><SrcRect xOff="0" yOff="0" xSize="55" ySize="60" />'
            f'<DstRect xOff="{column}" yOff="0" xSize="55" ySize="60" /></SimpleSource>'
            for path, column in zip(tiles, (0, 75))
        )
        dem = world.folder / "dem.vrt"
        dem.write_text(
            f'<VRTDataset rasterXSize="130" rasterYSize="60"><SRS>EPSG:{UTM}</SRS>'
            f"<GeoTransform>{ORIGIN[0] - 1300},20,0,{ORIGIN[1] + 600},0,-20</GeoTransform>"
            f'<VRTRasterBand dataType="Float32" band="1">{sources}</VRTRasterBand></VRTDataset>'
        )
    run = world.assess(ROUTE, DEM=str(dem))
    assert "DEM: 0.40 km of cable lie off it" in run.warnings
    assert run.rows.noted("no elevation").total("length_m") == approx(400, abs=25)


def test_many_tiles_without_a_crs_and_one_that_overlaps_them(world):
    def trees(west, width, height):
        transform = (ORIGIN[0] + west, 10, 0, ORIGIN[1] + 5 * height, 0, -10)
        return world.raster(np.full((height, width), 10), transform=transform, crs=None, dtype="uint8")

    tiles = [trees(0, 100, 2), *(trees(west, 5, 10) for west in range(-50, 1050, 50))]
    run = world.assess([line(0, 1000)], LAND_COVER=tiles, INSTALLATION=1, ASSUMED_CRS=f"EPSG:{UTM}")
    assert set(run.rows.column("Ce")) == {0.5}


def test_what_is_no_set_of_tiles_is_refused(world):
    folder = world.folder / "tiles [1]"
    west = tile(world, "west.tif", -1300, 0)
    with pytest.raises(Refused, match=r"DEM: '.*\*\.hgt' names no raster tiles"):
        world.assess(ROUTE, DEM=f"{folder}/*.hgt")
    with pytest.raises(Refused, match=r"DEM: '.*gone\.tif' cannot be"):
        world.assess(ROUTE, DEM=[west, str(folder / "gone.tif")])
    shutil.copy(west, folder / "slope.tif")
    with pytest.raises(Refused, match="cover the very same ground"):
        world.assess(ROUTE, DEM=str(folder))
