"""Vector files as the engine's sources. They hold no open handle, so a Dask worker can be sent one."""

from __future__ import annotations

import json
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from ..engine.arrays import IntArray, arange
from ..engine.interface.specs import LINES, POINTS, POLYGONS
from ..engine.io.formats.coordinates import no_coordinates
from ..engine.io.formats.drawings import BLOCKS_AS_POINTS, ENTITIES, drawing_layer
from ..engine.io.formats.geopackage_facts import facts_of
from ..engine.io.formats.memory import Opening
from ..engine.io.formats.opening import open_own
from ..engine.io.formats.shapefiles import Member, choose_member, inspect_shapefile, members_of
from ..engine.io.formats.tables import placed
from ..engine.io.values.tables import SHEET_SUFFIXES
from ..engine.io.values.text import as_text
from ..engine.messages import InputError, Monitor, listing
from ..engine.spatial import wkb
from ..engine.spatial.sources import Box, Crs, Features, Sheet, VectorSource
from .arrow import GEOMETRY_TYPES, column_of, geometry_of, no_features
from .crs import ProjCrs
from .folders import parts_in

BATCH = 50_000
_WORDS = {POINTS: ("Point",), LINES: ("LineString", "Curve"), POLYGONS: ("Polygon", "Surface")}


@contextmanager
def reading(path: Path, parameter: str) -> Iterator[None]:
    """Turns a failed read into a message, and keeps GDAL's remarks off the terminal."""
    setting, value = BLOCKS_AS_POINTS
    is_drawing, before = Path(path).suffix.lower() == ".dxf", pyogrio.get_gdal_config_option(setting)
    try:
        if is_drawing:
            pyogrio.set_gdal_config_options({setting: value})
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
    finally:
        if is_drawing:
            pyogrio.set_gdal_config_options({setting: before})


def split_layer(text: str) -> tuple[Path, str | None]:
    """A path, and the layer that `path|layername=name` chooses, as QGIS writes it."""
    path, _, layer = text.partition("|layername=")
    return Path(path).absolute(), layer or None


def read_sheets(path: Path, only: str, parameter: str) -> list[Sheet]:
    """Every sheet or table of a file, or the named one, as text."""
    options = {"HEADERS": "DISABLE", "FIELD_TYPES": "STRING"} if path.suffix.lower() in SHEET_SUFFIXES else {}
    sheets = []
    with reading(path, parameter):
        for name in [only] if only else pyogrio.list_layers(path)[:, 0]:
            meta, ids, _, columns = pyogrio.raw.read(path, layer=name, read_geometry=False, return_fids=True, **options)
            rows = {
                number: [as_text(cell) for cell in row]
                for number, *row in zip(ids.tolist(), *(each.tolist() for each in columns))
            }
            if options:  # each row at its own number
                sheets.append([rows.get(number, []) for number in range(1, max(rows, default=0) + 1)])
            else:
                sheets.append([list(meta["fields"]), *rows.values()])
    return sheets or [[]]


def opening_for(parameter: str, geometry: Sequence[str], encoding: str | None = None) -> Opening:
    """What the engine needs to open an input."""
    return Opening(parameter, geometry, encoding, ProjCrs.of, read_sheets)


def open_vector(text: str, parameter: str, geometry: Sequence[str], encoding: str | None = None) -> VectorSource:
    """A file's only layer of a wanted geometry, or the one that is named."""
    path, layer = split_layer(text)
    opening = opening_for(parameter, geometry, encoding)
    if own := open_own(path, layer or "", opening):
        return own
    if path.suffix.lower() == ".dxf":
        return drawing_layer(OgrLayer(Member(path), ENTITIES, opening), opening)
    with reading(path, parameter):
        if path.suffix.lower() in (".parquet", ".geoparquet"):
            return ParquetLayer(path, parameter)
        member = choose_member(path, layer or "", opening)
        listed = pyogrio.list_layers(member.address).tolist()
    if member.inner and layer in (member.inner, member.name.stem) and len(listed) == 1:
        layer = None
    layers = [(name, kind) for name, kind in listed if kind]
    if [layer, None] in listed or (len(listed) == 1 and not layers):
        table = OgrLayer(member, layer or 0, opening)
        if found := placed(table, opening):
            return found
        raise no_coordinates(parameter, table.name)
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
    return OgrLayer(member, layer or fitting[0], opening)


class OgrLayer:
    """A layer of any file that GDAL reads."""

    def __init__(self, member: Member, layer: str | int, opening: Opening) -> None:
        path = member.path
        self.path: Path | None = path
        self._file, self._address, self._layer, self._parameter = path, member.address, layer, opening.parameter
        with reading(path, opening.parameter):
            self._encoding = inspect_shapefile(member, opening)
            info = pyogrio.read_info(self._address, layer=layer, encoding=self._encoding.name)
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
        if self.driver == "GPKG" and not member.inner and (facts := facts_of(path, self.name)):
            self._count, self._extent = facts.count, facts.extent
        self._has_geometry = info["geometry_type"] is not None

    def announce(self, monitor: Monitor) -> None:
        """Say what was assumed."""
        self._encoding.announce(monitor)

    def count(self) -> int:
        """The number of features, or 0 if it is not known."""
        return int(self._count)

    def extent(self) -> Box | None:
        """The bounding box, if the file stores one."""
        return self._extent if self._count else None

    def batches(self, fields: Sequence[str], box: Box | None = None) -> Iterator[Features]:
        """Yield the features in batches. There is at least one batch, which may be empty."""
        return self._read(fields, box, None)

    def batches_with(self, fields: Sequence[str], ids: IntArray) -> Iterator[Features]:
        """The features of a GeoPackage that have these ids."""
        key = self._key.replace('"', '""')
        for start in range(0, len(ids), BATCH):
            listed = ",".join(map(str, ids[start : start + BATCH].tolist()))
            yield from self._read(fields, None, f'"{key}" IN ({listed})')

    def _read(self, fields: Sequence[str], box: Box | None, where: str | None) -> Iterator[Features]:
        columns, found = [name for name in fields if name != self.key_field], 0
        options = {
            "layer": self._layer,
            "columns": columns,
            "bbox": box,
            "where": where,
            "return_fids": True,
            "batch_size": BATCH,
            "use_pyarrow": True,
            "encoding": self._encoding.name,
        }
        with reading(self._file, self._parameter), pyogrio.open_arrow(self._address, **options) as (meta, stream):
            for batch in stream:
                ids = batch.column(0).to_numpy().astype(np.int64)
                found += len(ids)
                if self._has_geometry:
                    shapes = geometry_of(batch.column(meta["geometry_name"] or "wkb_geometry"))
                else:
                    shapes = wkb.Wkb.of([None] * len(ids))
                values = {
                    name: column_of(name, batch.column(batch.schema.get_all_field_indices(name)[-1])) for name in fields
                }
                yield self._straightened(Features(ids, shapes, values))
        if not found:
            yield no_features(fields)

    def _straightened(self, features: Features) -> Features:
        if len(rows := features.geometry.curved_rows()):
            blobs = features.geometry.blobs()
            blobs[rows] = pyogrio.raw.read(self._address, layer=self._layer, columns=[], fids=features.ids[rows])[2]
            features.geometry = wkb.Wkb.of(blobs.tolist())
        return features


class PyogrioDataset:
    """A file of many layers."""

    def __init__(self, path: Path, opening: Opening) -> None:
        self.path, self.origin, self._opening = path, str(path), opening

    def layers(self) -> Iterator[VectorSource]:
        """Each layer that has geometry."""
        if own := open_own(self.path, "", self._opening):
            yield own
        elif self.path.suffix.lower() == ".dxf":
            yield drawing_layer(OgrLayer(Member(self.path), ENTITIES, self._opening), self._opening)
        else:
            for member in members_of(self.path):
                with reading(self.path, self._opening.parameter):
                    listed = pyogrio.list_layers(member.address)
                yield from (OgrLayer(member, at, self._opening) for at, (_, kind) in enumerate(listed) if kind)


class ParquetLayer:
    """A GeoParquet file, or a folder of its parts. Row groups whose bounding boxes lie elsewhere are not read."""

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
            with reading(part, self._parameter), pq.ParquetFile(part) as file:
                for index in range(file.num_row_groups):
                    group, at = file.metadata.row_group(index), first
                    first += group.num_rows
                    if not group.num_rows or not is_wanted(group, at):
                        continue
                    for batch in file.iter_batches(BATCH, [index], [*fields, self._column]):
                        values = {name: column_of(name, batch.column(name)) for name in fields}
                        yield Features(at + arange(len(batch)), geometry_of(batch.column(self._column)), values)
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
