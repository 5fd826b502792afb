"""Vector files as the engine's sources. They hold no open handle, so a Dask worker can be sent one."""

from __future__ import annotations

import json
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from ..engine.interface.specs import LINES, POINTS, POLYGONS
from ..engine.messages import InputError, listing
from ..engine.spatial import wkb
from ..engine.spatial.sources import Box, Crs, Features, VectorSource
from .arrow import GEOMETRY_TYPES, column_of, geometry_of, no_features
from .crs import ProjCrs

BATCH = 50_000
_WORDS = {POINTS: ("Point",), LINES: ("LineString", "Curve"), POLYGONS: ("Polygon", "Surface")}


@contextmanager
def reading(path: Path, parameter: str) -> Iterator[None]:
    """Turns a failed read into a message, and keeps GDAL's remarks off the terminal."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (DataSourceError, DataLayerError, pa.ArrowException, OSError) as error:
        raise InputError(
            "{parameter}: '{path}' cannot be read ({error}). Check its path and its format.",
            parameter=parameter,
            path=path,
            error=error,
        ) from error


def split_layer(text: str) -> tuple[Path, str | None]:
    """A path, and the layer that `path|layername=name` chooses, as QGIS writes it."""
    path, _, layer = text.partition("|layername=")
    return Path(path).absolute(), layer or None


def open_vector(text: str, parameter: str, geometry: Sequence[str]) -> VectorSource:
    """A file's only layer of a wanted geometry, or the one that is named."""
    path, layer = split_layer(text)
    with reading(path, parameter):
        if path.suffix.lower() in (".parquet", ".geoparquet"):
            return ParquetLayer(path, parameter)
        layers = [(name, kind) for name, kind in pyogrio.list_layers(path) if kind]
    words = ("Unknown", *(word for each in geometry for word in _WORDS[each]))
    fitting = [name for name, kind in layers if any(word in kind for word in words) or len(layers) == 1]
    if layer is None and len(fitting) != 1:
        raise InputError(
            "{parameter}: '{path}' has {n} layers that would fit. Name one as 'file|layername=name', "
            "or gather them with collect. It has: {names}.",
            parameter=parameter,
            path=path,
            n=len(fitting),
            names=listing(name for name, _ in layers),
        )
    return OgrLayer(path, layer or fitting[0], parameter)


class OgrLayer:
    """A layer of any file that GDAL reads."""

    def __init__(self, path: Path, layer: str | int, parameter: str) -> None:
        self.path: Path | None = path
        self._file, self._layer, self._parameter = path, layer, parameter
        with reading(path, parameter):
            info = pyogrio.read_info(path, layer=layer)
        self.name: str = info["layer_name"]
        self.driver: str = info["driver"]
        self.origin = f"{path}|layername={self.name}"
        self.crs: Crs | None = ProjCrs.of(info["crs"])
        own = [str(name) for name in info["fields"]]
        self._key: str = info["fid_column"] or "OGC_FID"
        self.key_field = self._key if info["fid_column"] and self._key not in own else None
        self.field_names = [self._key] * bool(self.key_field) + own
        kind, _, dimensions = (info["geometry_type"] or "Unknown").partition(" ")
        self.geometry_type = wkb.type_code(
            GEOMETRY_TYPES.index(kind) if kind in GEOMETRY_TYPES else 0, "Z" in dimensions, False
        )
        self._count, self._extent = max(info["features"], 0), info["total_bounds"]

    def count(self) -> int:
        """The number of features, or 0 if it is not known."""
        return int(self._count)

    def extent(self) -> Box | None:
        """The bounding box, if the file stores one."""
        return self._extent if self._count else None

    def batches(self, fields: Sequence[str], box: Box | None = None) -> Iterator[Features]:
        """At least one batch, which may be empty."""
        columns, found = [name for name in fields if name != self.key_field], 0
        options = {
            "layer": self._layer,
            "columns": columns,
            "bbox": box,
            "return_fids": True,
            "batch_size": BATCH,
            "use_pyarrow": True,
        }
        with reading(self._file, self._parameter), pyogrio.open_arrow(self._file, **options) as (meta, stream):
            for batch in stream:
                ids = batch.column(0).to_numpy().astype(np.int64)
                found += len(ids)
                shapes = geometry_of(batch.column(meta["geometry_name"] or "wkb_geometry"))
                values = {
                    name: column_of(name, batch.column(batch.schema.get_all_field_indices(name)[-1])) for name in fields
                }
                yield self._straightened(Features(ids, shapes, values))
        if not found:
            yield no_features(fields)

    def _straightened(self, features: Features) -> Features:
        if len(rows := features.geometry.curved_rows()):
            blobs = features.geometry.blobs()
            blobs[rows] = pyogrio.raw.read(self._file, layer=self._layer, columns=[], fids=features.ids[rows])[2]
            features.geometry = wkb.Wkb.of(blobs.tolist())
        return features


class OgrDataset:
    """A file of many layers."""

    def __init__(self, path: Path) -> None:
        self.path, self.origin = path, str(path)

    def layers(self) -> Iterator[VectorSource]:
        """Each layer that has geometry."""
        with reading(self.path, "INPUT"):
            listed = pyogrio.list_layers(self.path)
        return (OgrLayer(self.path, index, "INPUT") for index, (_, kind) in enumerate(listed) if kind)


class ParquetLayer:
    """A GeoParquet file. Row groups whose bounding boxes lie elsewhere are not read."""

    key_field: str | None = None
    geometry_type = 0

    def __init__(self, path: Path, parameter: str) -> None:
        self.path: Path | None = path
        self._file, self._parameter, self.name, self.origin = path, parameter, path.stem, str(path)
        schema, self._count = pq.read_schema(path), pq.read_metadata(path).num_rows
        described = json.loads((schema.metadata or {}).get(b"geo", b"{}"))
        self._column = described.get("primary_column")
        self._about = described.get("columns", {}).get(self._column, {})
        if self._about.get("encoding") != "WKB":
            raise InputError(
                "{parameter}: '{path}' is not GeoParquet with WKB geometry. Save it as such.",
                parameter=parameter,
                path=path,
            )
        self.crs: Crs | None = ProjCrs.of(self._about.get("crs", "OGC:CRS84"))
        self._covering = {
            side: ".".join(names) for side, names in self._about.get("covering", {}).get("bbox", {}).items()
        }
        hidden = {*described["columns"], *(name.partition(".")[0] for name in self._covering.values())}
        self.field_names = [name for name in schema.names if name not in hidden]

    def count(self) -> int:
        """The number of features."""
        return int(self._count)

    def extent(self) -> Box | None:
        """The bounding box, if the file stores one."""
        box = self._about.get("bbox", ())
        return (box[0], box[1], box[2], box[3]) if len(box) == 4 else None

    def batches(self, fields: Sequence[str], box: Box | None = None) -> Iterator[Features]:
        """At least one batch, which may be empty. A feature's id is its row, from 0."""
        first, found = 0, False
        with reading(self._file, self._parameter), pq.ParquetFile(self._file) as file:
            for index in range(file.num_row_groups):
                group, at = file.metadata.row_group(index), first
                first += group.num_rows
                if box and self._lies_outside(group, box):
                    continue
                for batch in file.iter_batches(BATCH, [index], [*fields, self._column]):
                    values = {name: column_of(name, batch.column(name)) for name in fields}
                    yield Features(at + np.arange(len(batch)), geometry_of(batch.column(self._column)), values)
                    at, found = at + len(batch), True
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
