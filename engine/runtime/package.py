"""The package: one GeoPackage that holds every layer and table of a run, and the settings that made them."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..interface.declaring import Algorithm, Request
from ..interface.specs import Gives
from ..io.files.layers import Layer
from ..io.files.places import Place
from ..jobs.outcome import Outcome
from ..messages import OutputError
from ..presentation.settings import settings_layer
from ..results.decided import TABLES


def check_package(name: str, place: Place) -> None:
    """Refuse a destination that is not a whole GeoPackage."""
    if place.file is None or place.layer or place.file.suffix.lower() != ".gpkg":
        raise OutputError(
            "{name}: '{path}' is not a GeoPackage's name. Give a file name that ends in .gpkg.", name=name, path=place
        )


def table_of(output: str) -> str:
    """Return the name of the table that holds an output in a package.

    >>> table_of("OUTPUT"), table_of("OUTPUT_LINES")
    ('sections', 'lines')
    """
    return output.partition("_")[2].lower() or "sections"


def package_contents(algorithm: Algorithm[Any]) -> dict[str, list[str]]:
    """Return the names of the tables that each package of an algorithm may write, by the name of its output."""
    tables = [table_of(each.name) for each in algorithm.destinations if each.gives is Gives.LAYER]
    return {
        each.name: [*tables, "ways", "cost_range", *TABLES.values(), "settings"]
        for each in algorithm.destinations
        if each.gives is Gives.PACKAGE
    }


def package_tables(outcome: Outcome, request: Request[Any], destination: Path) -> Iterator[tuple[str, Layer]]:
    """Yield the name and the layer of each table of a package, ending with the settings.

    Each layer is built only when it is asked for, after the memory of the one before has been returned to the system.
    `destination` is where the package will end up, which the sections record as the place of their structures.
    """
    structures = f"{destination.absolute()}|layername={table_of('OUTPUT_STRUCTURES')}"
    for output in outcome.layers:
        outcome.make_room()
        yield table_of(output), outcome.layer_pointing_to(structures, output)
    for table, build in outcome.tables.items():
        outcome.make_room()
        yield table, build()
    yield "settings", settings_layer(request)
