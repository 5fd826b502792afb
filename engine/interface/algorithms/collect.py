"""The options and outputs of `collect`."""

from __future__ import annotations

from dataclasses import dataclass

from ...spatial.sources import Crs, Dataset
from ..declaring import Algorithm, like, parameter
from ..groups.routes import TableOptions
from ..specs import LINES, Gives, Output, Takes


@dataclass(frozen=True)
class CollectOptions:
    """The options of `collect`: a file of many layers, and how to read it."""

    input: Dataset = parameter(
        Takes.FILE, "File", "A KML, KMZ, DXF or other vector file.", required=True, advanced=False
    )
    crs: Crs | None = parameter(
        Takes.CRS, "CRS of the file", "For a file that declares none, as DXF does not.", advanced=False
    )
    table_encoding: str | None = like(TableOptions, "table_encoding")


COLLECT = Algorithm(
    "collect",
    "Collect lines from KML, KMZ or DXF",
    "Step by step",
    """Gathers the lines of a many-layered file into one layer.

    The folder or CAD layer of each line is kept in the field folder, beside all its attributes. Points and polygons
    are counted and left out.""",
    CollectOptions,
    (Output("OUTPUT", Gives.LAYER, "Collected lines", "Every line, with its folder.", LINES, True),),
    "network.kmz --output routes.gpkg",
)
