"""The options and outputs of `split`."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..declaring import Algorithm, group
from ..groups.map_data import MapOptions
from ..groups.operator import OperatorOptions
from ..groups.routes import RouteOptions, TableOptions
from . import common


@dataclass(frozen=True)
class SplitOptions:
    """The options of `split`: the routes, the map data and the operator's values. `assess` builds on them."""

    routes: RouteOptions = group(RouteOptions)
    tables: TableOptions = group(TableOptions)
    maps: MapOptions = group(MapOptions)
    operator: OperatorOptions = group(OperatorOptions)


SPLIT = Algorithm(
    "split",
    "Split routes into sections",
    "Step by step",
    """Cuts routes into uniform sections and attaches their inputs, without results.

    This is the first half of the assessment. Check or correct the inputs, then run Calculate. The operator's values
    serve only to pick the worse installation for a route that is both aerial and buried.""",
    SplitOptions,
    (replace(common.SECTIONS, help="Uniform stretches with their inputs."),),
    f"routes.gpkg {common.SOURCES} --output inputs.gpkg",
    on_dask=True,
)
