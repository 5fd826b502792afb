"""Rasters that declare their units and their dates, and a route to read them along."""

from pathlib import Path

import numpy as np
import shapely

from keraunic.tests.support.world import ORIGIN


def declared(world, values, unit="", *, cell=1000, srs="EPSG:32631", alpha=False, says=""):
    """A virtual raster that declares things of a plain one."""
    bands = np.array(values, ndmin=3)
    count, height, width = bands.shape
    source = world.raster(bands, cell)
    body = "".join(
        f'<VRTRasterBand dataType="Float32" band="{band}"><UnitType>{unit}</UnitType>'
        f"<Description>{says.format(band=band)}</Description>"
        f"<ColorInterp>{'Alpha' if alpha and band == count else 'Gray'}</ColorInterp><SimpleSource>"
        f"<SourceFilename>{source}</SourceFilename><SourceBand>{band}</SourceBand></SimpleSource></VRTRasterBand>"
        for band in range(1, count + 1)
    )
    place = (
        f"<SRS>{srs}</SRS><GeoTransform>{ORIGIN[0]},{cell},0,{ORIGIN[1] + cell * height / 2},0,{-cell}</GeoTransform>"
    )
    path = world.file(".vrt")
    Path(path).write_text(
        f'<VRTDataset rasterXSize="{width}" rasterYSize="{height}">{place}{body}</VRTDataset>', "utf-8"
    )
    return path


def in_africa(world, **parameters):
    return world.assess(world.layer([shapely.LineString([(30.2, 10.2), (30.25, 10.2)])], crs=4326), **parameters)
