"""A folder or a ZIP of like files, such as one list of strokes for each day, opened as one layer.

Only the first file is opened at once. The others are opened one at a time as they are read, and must have its fields.
"""

from __future__ import annotations

import os
import re
import zipfile
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Callable

import numpy as np

from ...arrays import arange
from ...messages import InputError, Monitor, listing
from ...spatial.sources import Column, Features, VectorSource, join_features
from ..values.text import as_text
from .downloads import warn_of_download
from .limits import refusing_damage
from .memory import MemoryLayer, Opening, announce, stream, text_column

# A folder or a ZIP with one of these files is a dataset that GDAL or the reader of Parquet opens.
_DATASETS = (".shp", ".dbf", ".tab", ".mif", ".fgb", ".gdbtable", ".adf", ".parquet", ".geoparquet")
_ONLY_ZIPPED = (".gpkg", ".geojson", ".gml", ".kml")  # which GDAL opens in a ZIP, but not as a folder
_COMPANIONS = re.compile(r"(.*\.(prj|csvt|cpg|qml|qmd)|thumbs\.db|desktop\.ini)", re.IGNORECASE)
_ABOUT = re.compile(r"(read_?me|lisez-?_?moi|liesmich|leeme|licen[cs]e|metadata)\b", re.IGNORECASE)


def files_in(path: Path, parameter: str) -> dict[Path, int]:
    """Return the size of each file in a folder or a ZIP, at any depth and in the order of their paths.

    A file in a ZIP has the path "archive.zip/file". Hidden files and those that only accompany another are left out.
    The result is empty if the folder or the ZIP is a dataset of another kind.
    """

    def refuse(error: OSError) -> None:
        raise error

    with refusing_damage(path, parameter):
        if path.is_dir():
            if any(each.suffix.lower() in _DATASETS for each in (path, *path.iterdir())):
                return {}
            walked = os.walk(path, onerror=refuse, followlinks=True)
            paths = (Path(folder, name) for folder, _, names in walked for name in names)
            sizes = {each: each.stat().st_size for each in paths}
        else:
            with zipfile.ZipFile(path) as archive:
                entries = [each for each in archive.infolist() if not each.is_dir()]
            sizes = {path / each.filename.lstrip("/"): each.file_size for each in entries}
            if any(each.suffix.lower() in (*_DATASETS, *_ONLY_ZIPPED) for each in sizes):
                return {}
    return {
        each: sizes[each]
        for each in sorted(sizes)
        if not _COMPANIONS.fullmatch(each.name)
        and not any(part.startswith((".", "~$", "__MACOSX")) for part in each.relative_to(path).parts)
    }


def open_together(
    path: Path,
    files: dict[Path, int],
    tables: Sequence[Path],
    open_one: Callable[[Path], VectorSource | None],
    opening: Opening,
) -> MemoryLayer | None:
    """Open the tables among the files of a folder or a ZIP as one layer, or return None if there are none.

    Args:
        path: The folder or the ZIP.
        files: The size of each of its files.
        tables: The files that may hold rows, by their suffixes. Any other is named in a warning.
        open_one: Opens one file, or gives None if it cannot be one of several.
        opening: What the input is for.

    Raises:
        InputError: If the first table cannot be read, or if one is there both packed and unpacked.
    """
    tables = [each for each in tables if files[each] and not _ABOUT.match(each.name)]
    if not tables:
        return None
    left_out = [each.relative_to(path).as_posix() for each in sorted(files.keys() - set(tables))]
    unpacked = Counter(re.sub(r"\.(gz|zip)$", "", str(each), flags=re.IGNORECASE) for each in tables)
    if twice := [Path(name).name for name, count in unpacked.items() if count > 1]:
        raise InputError(
            "{parameter}: '{path}' holds these files both packed and unpacked: {names}. Keep one of each.",
            parameter=opening.parameter,
            path=path,
            names=listing(twice),
        )

    def opened(file: Path) -> VectorSource:
        if (layer := open_one(file)) is None:
            raise InputError(
                "{parameter}: '{file}' cannot be read as one of several files. Give it alone and unpacked, or move it "
                "out of '{path}'.",
                parameter=opening.parameter,
                file=file,
                path=path,
            )
        return layer

    try:
        # A NetCDF or JSON file without points has no fields either.
        start, first = next(((file, layer) for file in tables if (layer := opened(file)).field_names), (None, None))
        first = first or opened(tables[0])
    except InputError as error:
        if len(tables) == 1:
            raise
        raise InputError(
            "{error} To read only one file of '{path}', name it as 'path|layername=file'.", error=error, path=path
        ) from error

    def layers(monitor: Monitor) -> Iterator[tuple[VectorSource, dict[str, str]]]:
        """Yield each file's layer, with its own spelling of each of the first one's fields."""
        if left_out:
            monitor.warn(
                "{parameter}: these files in '{path}' are empty or are not tables, and are left out: {names}.",
                parameter=opening.parameter,
                path=path,
                names=listing(left_out),
            )
        for at, file in enumerate(tables):
            monitor.advance(at / len(tables))
            layer = first if file == start else opened(file)
            warn_of_download(layer, opening.parameter, monitor)
            if layer is first or layer.field_names or layer.count() or start is None:
                yield layer, _spellings(first, layer, path, opening.parameter)
        if len(tables) > 1:
            monitor.remark("{parameter}: files read as one table: {n:,}.", parameter=opening.parameter, n=len(tables))

    def parts(monitor: Monitor, *, whole: bool = False) -> Iterator[Features]:
        done = 0
        for layer, names in layers(monitor):
            if whole:
                announce(layer, monitor)
            for batch in stream(layer, layer.field_names, monitor):
                columns = {name: replace(batch.columns[own], name=name) for name, own in names.items()}
                yield Features(arange(done + 1, done + len(batch) + 1), batch.geometry, columns)
                done += len(batch)

    def load(monitor: Monitor) -> Features:
        batches = list(parts(monitor, whole=True))
        columns = {name: _joined(name, [each.columns[name] for each in batches]) for name in first.field_names}
        joined = join_features([Features(each.ids, each.geometry) for each in batches])
        return Features(joined.ids, joined.geometry, columns)

    together = MemoryLayer(path.stem, str(path), path, first.crs, load)
    together.field_names, together.parts = first.field_names, parts
    return together


def _spellings(first: VectorSource, layer: VectorSource, path: Path, parameter: str) -> dict[str, str]:
    """Return a layer's own name for each field of the first, or raise `InputError` unless the two are alike."""
    wanted, own = ({name.lower(): name for name in each.field_names} for each in (first, layer))
    differences = [name for key, name in {**own, **wanted}.items() if key not in own or key not in wanted]
    if getattr(first.crs, "name", None) != getattr(layer.crs, "name", None):
        differences.append("CRS")
    if differences:
        raise InputError(
            "{parameter}: '{file}' is not like '{first}'. They differ in: {names}. Keep only like files in '{path}', "
            "or name one as 'path|layername=file'.",
            parameter=parameter,
            file=layer.origin,
            first=first.origin,
            names=listing(differences),
            path=path,
        )
    return {name: name if name in layer.field_names else own[name.lower()] for name in first.field_names}


def _joined(name: str, columns: Sequence[Column]) -> Column:
    """Return one column from those of several files, with a type that suits them all."""
    if len({(column.kind, column.values.dtype) for column in columns}) == 1:
        return replace(columns[0], values=np.concatenate([column.values for column in columns]))
    is_typed = any(column.values.dtype.kind == "f" for column in columns)
    return text_column(name, [as_text(cell) for column in columns for cell in column.values.tolist()], typed=is_typed)
