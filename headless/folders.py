"""Partitioned GeoParquet: a folder of files with the same fields."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from ..engine.io.files.places import Place, exists
from ..engine.messages import OutputError

PARQUET = (".parquet", ".geoparquet")
_OWN_PART = re.compile(r"part-\d{5,}\.parquet")


def part_name(number: int) -> str:
    """Return the name of the file that holds one partition."""
    return f"part-{number:05d}.parquet"


def parts_in(path: Path) -> list[Path]:
    """The files of a partitioned GeoParquet, in order; none if the path is anything else."""
    if path.suffix.lower() not in PARQUET or not exists(path) or not path.is_dir():
        return []
    return sorted(each for each in path.glob("*.parquet") if not each.name.startswith((".", "_")))


def with_folder(place: Place, typed: str) -> Place:
    """A GeoParquet is a folder if its name ends in a slash, or if it is one already."""
    if place.file is None or place.file.suffix.lower() not in PARQUET:
        return place
    return replace(place, is_folder=typed.endswith(("/", "\\")) or place.file.is_dir())


def check_folders(outputs: Mapping[str, Place], inputs: Mapping[str, Place]) -> None:
    """A folder is replaced whole, so it may hold only the parts of an earlier result, and no input or output."""
    used = [each.file.resolve() for each in (*inputs.values(), *outputs.values()) if each.file]
    for name, place in outputs.items():
        if place.file is None or not place.is_folder:
            continue
        held = sorted(place.file.iterdir()) if place.file.is_dir() else []
        at_risk = [each for each in held if not (each.is_file() and _OWN_PART.fullmatch(each.name))]
        at_risk += [each for each in used if place.file.resolve() in each.parents]
        if at_risk:
            raise OutputError(
                "{name}: the folder '{path}' is replaced whole, which would destroy '{other}'. Choose another folder.",
                name=name,
                path=place,
                other=at_risk[0].name,
            )
