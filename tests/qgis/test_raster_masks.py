"""A layer's own no-data settings count as QGIS shows them."""

from math import nan

import pytest
from qgis.core import QgsRasterLayer, QgsRasterRange

from keraunic.tests.support.world import line

BOUNDS = QgsRasterRange.BoundsType


def densities(world, layer):
    routes = [line(start + 100, start + 900) for start in range(0, 1000 * layer.width(), 1000)]
    return world.assess(routes, NG_RASTER=layer).rows.column("Ng")


def test_the_source_no_data_can_be_unticked(world):
    layer = QgsRasterLayer(world.raster([[3, 5]], nodata=5))
    assert densities(world, layer) == [3, None]
    layer.dataProvider().setUseSourceNoDataValue(1, False)
    assert densities(world, layer) == [3, 5]


@pytest.mark.parametrize("bounds", [BOUNDS.IncludeMinAndMax, BOUNDS.IncludeMin, BOUNDS.IncludeMax, BOUNDS.Exclusive])
@pytest.mark.parametrize("ends", [(2, 4), (nan, 4), (2, nan)])
def test_a_no_data_range_holds_what_qgis_says(world, ends, bounds):
    values, span = [1, 2, 3, 4, 5], QgsRasterRange(*ends, bounds)
    layer = QgsRasterLayer(world.raster([values]))
    layer.dataProvider().setUserNoDataValue(1, [span])
    assert densities(world, layer) == [None if span.contains(value) else value for value in values]
