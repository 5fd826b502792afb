"""GeoDataFrames as the engine's sources, and result layers as GeoDataFrames."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import shapely

from ..engine.arrays import BoolArray, FloatArray, arange
from ..engine.io.files.layers import Layer
from ..engine.io.formats.damage import check_geometries
from ..engine.io.values.text import as_text, storable
from ..engine.messages import InputError, Monitor
from ..engine.spatial import wkb
from ..engine.spatial.sources import Box, Crs, Features
from .arrow import GEOMETRY, column_of, record_batches, schema_of
from .crs import ProjCrs
from .reads import BATCH

if TYPE_CHECKING:
    import geopandas


class FrameLayer:
    """A feature's id is its index, if that holds distinct whole numbers, and else its position."""

    path: Path | None = None
    key_field: str | None = None
    geometry_type = 0

    def __init__(self, frame: geopandas.GeoDataFrame, parameter: str) -> None:
        if getattr(frame, "active_geometry_name", None) is None:
            raise InputError(
                "{parameter} must be a path, or a GeoDataFrame with a geometry column, or a table of coordinates.",
                parameter=parameter,
            )
        self.name, self.origin = parameter.lower(), f"a GeoDataFrame of {len(frame):,} rows"
        self.crs: Crs | None = ProjCrs.of(frame.crs)
        self._shapes = np.asarray(frame.geometry.array, dtype=object)
        numbered = frame.index.dtype.kind in "iu" and frame.index.is_unique
        self._ids = frame.index.to_numpy(np.int64) if numbered else arange(len(frame))
        table = frame.drop(columns=frame.geometry.name)
        if any(name is not None and name not in table for name in table.index.names):
            table = table.reset_index()
        self._columns = {str(name): _arrow(values) for name, values in table.items()}
        self.field_names = list(self._columns)

    def count(self) -> int:
        """The number of features."""
        return len(self._ids)

    @cached_property
    def _bounds(self) -> FloatArray:
        return np.asarray(shapely.bounds(self._shapes))

    def extent(self) -> Box | None:
        """The bounding box."""
        bounds = self._bounds[~np.isnan(self._bounds[:, 0])]
        return (*bounds[:, :2].min(axis=0), *bounds[:, 2:].max(axis=0)) if len(bounds) else None

    def _touching(self, box: Box) -> BoolArray:
        return np.asarray((self._bounds[:, :2] <= box[2:]).all(axis=1) & (self._bounds[:, 2:] >= box[:2]).all(axis=1))

    def within(self, boxes: Sequence[Box]) -> FrameLayer:
        """Only the features that touch these boxes."""
        rows = np.flatnonzero(np.logical_or.reduce([np.zeros(len(self._ids), dtype=bool), *map(self._touching, boxes)]))
        part = copy.copy(self)
        part._shapes, part._ids, part._bounds = self._shapes[rows], self._ids[rows], self._bounds[rows]
        part._columns = {name: values.take(rows) for name, values in self._columns.items()}
        return part

    def batches(self, fields: Sequence[str], box: Box | None = None) -> Iterator[Features]:
        """Yield the features in batches. There is at least one batch, which may be empty."""
        chosen = np.flatnonzero(self._touching(box)) if box else arange(len(self._ids))
        for start in range(0, max(len(chosen), 1), BATCH):
            rows = chosen[start : start + BATCH]
            blobs = shapely.to_wkb(self._shapes[rows], byte_order=1, flavor="iso")
            geometry = wkb.Wkb.of(blobs.tolist())
            check_geometries(geometry, self._ids[rows], self.name)
            columns = {name: column_of(name, self._columns[name].take(rows)) for name in fields}
            yield Features(self._ids[rows], geometry, columns)


def _arrow(values: Any) -> Any:
    try:
        return pa.array(values, from_pandas=True)
    except (pa.ArrowException, TypeError, UnicodeError, OverflowError):  # mixed types, half an emoji or a huge number
        texts = [None if gone else as_text(value) for value, gone in zip(values, values.isna())]
        return pa.array(storable(texts), pa.string())


def frame_of(layer: Layer) -> Any:
    """A GeoDataFrame, or a DataFrame for a layer without geometry."""
    import geopandas
    import pandas as pd

    table = pa.Table.from_batches(record_batches(layer, Monitor()), schema_of(layer))
    # As floats, which pandas would choose, large whole numbers with NULLs among them lose digits.
    gappy = {column.type for column in table.columns if pa.types.is_integer(column.type) and column.null_count}
    frame = table.to_pandas(types_mapper=lambda kind: pd.Int64Dtype() if kind in gappy else None)
    if layer.geometry is None:
        return frame
    shapes = shapely.from_wkb(frame.pop(GEOMETRY).to_numpy(object, na_value=None), on_invalid="ignore")
    return geopandas.GeoDataFrame(frame, geometry=shapes, crs=getattr(layer.crs, "native", None))
