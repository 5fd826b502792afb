"""A whole run as the tables of one GeoPackage."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..heap import give_back
from ..interface.declaring import Algorithm, Request
from ..interface.specs import Gives
from ..io.files.layers import Layer
from ..io.files.places import Place
from ..jobs.outcome import Outcome
from ..messages import OutputError
from ..presentation.settings import settings_layer


def check_package(name: str, place: Place) -> None:
    """Refuse a destination that is not a whole GeoPackage."""
    if place.file is None or place.layer or place.file.suffix.lower() != ".gpkg":
        raise OutputError(
            "{name}: '{path}' is not a GeoPackage's name. Give a file name that ends in .gpkg.", name=name, path=place
        )


def table_of(output: str) -> str:
    """What a package calls an output's table.

    >>> table_of("OUTPUT"), table_of("OUTPUT_LINES")
    ('sections', 'lines')
    """
    return output.partition("_")[2].lower() or "sections"


def package_contents(algorithm: Algorithm[Any]) -> dict[str, list[str]]:
    """The tables of each output that is a package."""
    tables = [table_of(each.name) for each in algorithm.destinations if each.gives is Gives.LAYER]
    return {
        each.name: [*tables, "ways", "cost_range", "settings"]
        for each in algorithm.destinations
        if each.gives is Gives.PACKAGE
    }


def package_tables(outcome: Outcome, request: Request[Any], destination: Path) -> Iterator[tuple[str, Layer]]:
    """Every layer of a run by its table's name, built one at a time, and then the settings."""
    structures = f"{destination.absolute()}|layername={table_of('OUTPUT_STRUCTURES')}"
    for output in outcome.layers:
        give_back()
        yield table_of(output), outcome.layer_pointing_to(structures, output)
    for table, build in outcome.tables.items():
        give_back()
        yield table, build()
    yield "settings", settings_layer(request)
