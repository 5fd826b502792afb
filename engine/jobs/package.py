"""A whole run as the tables of one GeoPackage."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..files.layers import Layer
from ..interface.declaring import Request
from ..messages import OutputError
from ..presentation.settings import settings_layer
from ..spatial.wkb import Wkb
from .outcome import Outcome


def check_package(name: str, path: Path) -> None:
    """Refuse a destination that is not a whole GeoPackage."""
    if path.suffix.lower() != ".gpkg":
        raise OutputError(
            "{name}: '{path}' is not a GeoPackage's name. Give a file name that ends in .gpkg.", name=name, path=path
        )


def table_of(output: str) -> str:
    """What a package calls an output's table.

    >>> table_of("OUTPUT"), table_of("OUTPUT_LINES")
    ('sections', 'lines')
    """
    return output.partition("_")[2].lower() or "sections"


def package_tables(outcome: Outcome, request: Request[Any], destination: Path) -> Iterator[tuple[str, Layer]]:
    """Every layer of a run by its table's name, built one at a time, and then the settings."""
    structures = f"{destination.absolute()}|layername={table_of('OUTPUT_STRUCTURES')}"
    for output in outcome.layers:
        layer = outcome.layer_pointing_to(structures, output)
        if isinstance(layer.geometry, Wkb):  # a user's own, whose empty geometries GDAL's validator may reject
            layer = replace(layer, geometry=layer.geometry.without_empties())
        yield table_of(output), layer
    yield "settings", settings_layer(request)
