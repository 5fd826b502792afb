"""Parquet files as the engine's sources, read with PyArrow."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ..engine.arrays import IntArray, arange
from ..engine.io.formats.damage import check_geometries, lost_features
from ..engine.io.formats.limits import damaged
from ..engine.messages import InputError, tr
from ..engine.spatial.sources import Box, Crs, Features
from .arrow import column_of, geometry_of, no_features
from .crs import ProjCrs
from .folders import parts_in
from .reads import BATCH, reading


class ParquetLayer:
    """A Parquet file, or a folder of its parts. Row groups whose bounding boxes lie elsewhere are not read.

    Only GeoParquet `has_geometry`. In any other file, the features have none.
    """

    key_field: str | None = None
    geometry_type = 0

    def __init__(self, path: Path, parameter: str) -> None:
        self.path: Path | None = path
        self._file, self._parameter, self.name, self.origin = path, parameter, path.stem, str(path)
        self._parts = parts_in(path) or [path]
        schema, self._count = pq.read_schema(self._parts[0]), sum(pq.read_metadata(p).num_rows for p in self._parts)
        if any(not pq.read_schema(each).equals(schema) for each in self._parts[1:]):
            raise InputError(
                "{parameter}: the parts in '{path}' have different fields. Keep each run's parts in their own folder.",
                parameter=parameter,
                path=path,
            )
        try:
            described = json.loads((schema.metadata or {}).get(b"geo", b"{}"))
            self._column = described.get("primary_column")
            self._about = described.get("columns", {}).get(self._column, {})
            is_wkb = self._about.get("encoding") == "WKB" and self._column in schema.names
            self._covering = {
                side: ".".join(names) for side, names in self._about.get("covering", {}).get("bbox", {}).items()
            }
            self._box = tuple(map(float, self._about.get("bbox") or ()))
        except (ValueError, TypeError, AttributeError, RecursionError) as error:
            raise damaged(path, tr("its header is broken")) from error
        self.has_geometry = bool(described)
        if self.has_geometry and not is_wkb:
            raise InputError(
                "{parameter}: '{path}' is not GeoParquet with WKB geometry. Save it as such.",
                parameter=parameter,
                path=path,
            )
        try:
            self.crs: Crs | None = ProjCrs.of(self._about.get("crs", "OGC:CRS84"))
        except InputError as error:
            raise damaged(path, tr("its header is broken")) from error
        hidden = {*described.get("columns", ()), *(name.partition(".")[0] for name in self._covering.values())}
        self.field_names = [name for name in schema.names if name not in hidden]

    def count(self) -> int:
        """The number of features."""
        return int(self._count)

    def extent(self) -> Box | None:
        """The bounding box, if the file stores one."""
        box = self._box
        return (box[0], box[1], box[2], box[3]) if len(box) == 4 and len(self._parts) == 1 else None

    def batches(self, fields: Sequence[str], box: Box | None = None) -> Iterator[Features]:
        """Yield the features in at least one batch, which may be empty. A feature's id is its row, from 0."""
        return self._read(fields, lambda group, _: not (box and self._lies_outside(group, box)))

    def batches_with(self, fields: Sequence[str], ids: IntArray) -> Iterator[Features]:
        """The row groups that hold any of these ids."""
        return self._read(fields, lambda group, first: bool(((ids >= first) & (ids < first + group.num_rows)).any()))

    def _read(self, fields: Sequence[str], is_wanted: Callable[[pq.RowGroupMetaData, int], bool]) -> Iterator[Features]:
        first, found = 0, False
        for part in self._parts:
            with reading(part, self._parameter), pq.ParquetFile(part, page_checksum_verification=True) as file:
                for index in range(file.num_row_groups):
                    group, at = file.metadata.row_group(index), first
                    first += group.num_rows
                    if not group.num_rows or not is_wanted(group, at):
                        continue
                    for batch in file.iter_batches(BATCH, [index], [*fields, *[self._column] * self.has_geometry]):
                        values = {name: column_of(name, batch.column(name)) for name in fields}
                        ids = at + arange(len(batch))
                        shapes = batch.column(self._column) if self.has_geometry else pa.nulls(len(ids), pa.binary())
                        geometry = geometry_of(shapes)
                        check_geometries(geometry, ids, part)
                        if len(geometry.curved_rows()):
                            raise InputError(
                                "{parameter}: '{path}' has curves, which GeoParquet does not allow. "
                                "Save it as a GeoPackage.",
                                parameter=self._parameter,
                                path=part,
                            )
                        yield Features(ids, geometry, values)
                        at, found = at + len(batch), True
                    if at < first:
                        raise lost_features(self._file, self.count() - (first - at), self.count())
        if not found:
            yield no_features(fields)

    def _lies_outside(self, group: pq.RowGroupMetaData, box: Box) -> bool:
        statistics = {each.path_in_schema: each.statistics for each in map(group.column, range(group.num_columns))}
        west, south, east, north = sides = [
            statistics.get(self._covering.get(side)) for side in ("xmin", "ymin", "xmax", "ymax")
        ]
        if not all(each is not None and each.has_min_max for each in sides):
            return False
        return bool(west.min > box[2] or south.min > box[3] or east.max < box[0] or north.max < box[1])  # type: ignore[union-attr]
