"""Vector files as the engine's sources. They hold no open handle, so a Dask worker can be sent one."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyogrio

from ..engine.arrays import IntArray
from ..engine.interface.specs import LINES, POINTS, POLYGONS
from ..engine.io.formats.damage import (
    FLATGEOBUF,
    GEOPACKAGE,
    SHAPEFILE,
    check_dataset,
    checked,
    checked_facts,
)
from ..engine.io.formats.drawings import ENTITIES, drawing_layer
from ..engine.io.formats.memory import NetcdfVariables, Opening
from ..engine.io.formats.opening import open_own, with_descriptions, with_positions
from ..engine.io.formats.shapefiles import LATIN_1, Member, choose_member, members_of, odd_projection, shapefile_text
from ..engine.io.values.tables import SHEET_SUFFIXES
from ..engine.io.values.text import as_text, decoded, quoted
from ..engine.messages import InputError, Monitor, listing
from ..engine.spatial import wkb
from ..engine.spatial.sources import Box, Crs, Features, Sheet, VectorSource
from .arrow import GEOMETRY_TYPES, column_of, geometry_of, no_features
from .crs import ProjCrs
from .old_excel import read_xls
from .parquet import ParquetLayer
from .reads import BATCH, reading

_WORDS = {POINTS: ("Point",), LINES: ("LineString", "Curve"), POLYGONS: ("Polygon", "Surface")}
# GDAL's own stream of a FlatGeobuf gives a wrong offset for a missing geometry, so that rows get each other's bytes.
# This setting selects the general stream. A file with an index has no missing geometry, and keeps the faster one.
_GENERAL_STREAM = {"OGR_FLATGEOBUF_STREAM_BASE_IMPL": "YES"}
# Before 0.12, pyogrio reads a field of lists or of times of day, but leaves it out when it describes a layer.
_HIDES_FIELDS = tuple(map(int, pyogrio.__version__.split(".")[:2])) < (0, 12)


def split_layer(text: str) -> tuple[Path, str | None]:
    """A path, and the layer that `path|layername=name` chooses, as QGIS writes it."""
    path, _, layer = text.partition("|layername=")
    # On Windows, `absolute` would put a drive before an address in one of GDAL's virtual file systems.
    return Path(path) if path.startswith("/vsi") else Path(path).absolute(), layer or None


def read_sheets(path: Path, only: str, parameter: str) -> list[Sheet]:
    """Every sheet or table of a file, or the named one, as text."""
    if path.suffix.lower() == ".xls":
        return read_xls(path, only, parameter)
    options = {"HEADERS": "DISABLE", "FIELD_TYPES": "STRING"} if path.suffix.lower() in SHEET_SUFFIXES else {}
    sheets = []
    check_dataset(Member.at(str(path)), parameter)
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
    return Opening(parameter, geometry, encoding, ProjCrs.of, read_sheets, _variables_of, _layers_of)


def _variables_of(path: Path, parameter: str) -> NetcdfVariables:
    from .netcdf import read_variables  # which other runs are spared

    return read_variables(path, parameter)


def _layers_of(path: Path, opening: Opening) -> Iterator[VectorSource]:
    return PyogrioDataset(path, opening).layers()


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
            parquet = ParquetLayer(path, parameter)
            return parquet if parquet.has_geometry else with_positions(parquet, opening)
        member = choose_member(path, layer or "", opening)
        check_dataset(Member.at(member.address), parameter)
        listed = pyogrio.list_layers(member.address).tolist()
    if member.inner and layer in (member.inner, member.name.stem) and len(listed) == 1:
        layer = None
    layers = [(name, kind) for name, kind in listed if kind]
    if [layer, None] in listed or (len(listed) == 1 and not layers):
        return with_positions(OgrLayer(member, layer or 0, opening), opening)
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
    return with_descriptions(OgrLayer(member, layer or fitting[0], opening))


class OgrLayer:
    """A layer of any file that GDAL reads."""

    def __init__(self, member: Member, layer: str | int, opening: Opening) -> None:
        path = member.path
        self.path: Path | None = path
        self._member, self._layer, self._parameter = Member.at(member.address), layer, opening.parameter
        check_dataset(self._member, opening.parameter)
        self._encoding, self._projection = shapefile_text(self._member, opening), odd_projection(self._member, opening)
        self._address, self._as_bytes = member.address, False
        with reading(path, opening.parameter):
            try:
                info = self._call(pyogrio.read_info)
            except UnicodeDecodeError:
                if member.name.suffix.lower() != ".shp":
                    raise
                # pyogrio takes no field name that is not UTF-8. As Latin-1, every byte comes through unharmed.
                self._as_bytes = True
                info = self._call(pyogrio.read_info)
        self.name: str = info["layer_name"]
        self.driver: str = info["driver"] if self._projection is None else SHAPEFILE
        self.origin = f"{path}|layername={self.name}"
        self.crs: Crs | None = ProjCrs.of(info["crs"])
        if self._projection is not None:
            with suppress(InputError):  # a .prj that says nothing leaves the layer without a CRS, as it does in GDAL
                self.crs = ProjCrs.of(self._projection)
        stored = [str(name) for name in info["fields"]]
        if _HIDES_FIELDS and self.driver not in (GEOPACKAGE, SHAPEFILE):  # neither of which has such fields
            options = {"read_geometry": False, "return_fids": True, "use_pyarrow": True}
            with reading(path, opening.parameter), self._call(pyogrio.open_arrow, **options) as (_, stream):
                hidden = (each for each in stream.schema if pa.types.is_list(each.type) or pa.types.is_time(each.type))
                stored += [each.name for each in hidden if each.name not in stored]
        own = [name.encode(LATIN_1).decode(errors="replace") for name in stored] if self._as_bytes else stored
        self._stored_names = dict(zip(own, stored))
        self._key: str = info["fid_column"] or "OGC_FID"
        self.key_field = self._key if info["fid_column"] and self._key not in own else None
        self.field_names = [self._key] * bool(self.key_field) + own
        kind, _, dimensions = (info["geometry_type"] or "Unknown").partition(" ")
        self.geometry_type = wkb.type_code(
            GEOMETRY_TYPES.index(kind) if kind in GEOMETRY_TYPES else 0, "Z" in dimensions, False
        )
        self._count, self._extent = max(info["features"], 0), info["total_bounds"]
        if self.driver == GEOPACKAGE and not member.inner and (facts := checked_facts(path, self.name)):
            self._count, self._extent = facts.count, facts.extent
        self._has_geometry = info["geometry_type"] is not None
        is_unindexed = self.driver == FLATGEOBUF and not info["capabilities"]["fast_spatial_filter"]
        self._settings = _GENERAL_STREAM if is_unindexed else None

    def _call(self, function: Callable[..., Any], **options: Any) -> Any:
        """Call a function of pyogrio on the layer.

        pyogrio fails on a Shapefile whose .prj is not UTF-8. So such a one is opened through a virtual layer of GDAL
        that has no CRS.
        """
        encoding = LATIN_1 if self._as_bytes else self._encoding.name
        if self._projection is None:
            return function(self._address, layer=self._layer, encoding=encoding, **options)
        recode = f'<OpenOptions><OOI key="ENCODING">{encoding}</OOI></OpenOptions>' if encoding else ""
        virtual = (
            f'<OGRVRTDataSource><OGRVRTLayer name="{escape(self._member.name.stem)}"><LayerSRS>NULL</LayerSRS>'
            f"<SrcDataSource>{escape(self._address)}</SrcDataSource>{recode}</OGRVRTLayer></OGRVRTDataSource>"
        )
        return function(virtual.encode(), **options)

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
        for start in range(0, len(ids), BATCH):
            listed = ",".join(map(str, ids[start : start + BATCH].tolist()))
            yield from self._read(fields, None, f"{quoted(self._key)} IN ({listed})")

    def _read(self, fields: Sequence[str], box: Box | None, where: str | None) -> Iterator[Features]:
        count = 0 if box or where else self.count()
        found = False
        for batch in checked(self._stream(fields, box, where), self._member, self.driver, self.name, count):
            found = True
            yield self._straightened(batch)
        if not found:
            yield no_features(fields)

    def _stream(self, fields: Sequence[str], box: Box | None, where: str | None) -> Iterator[Features]:
        stored = {name: self._stored_names.get(name, name) for name in fields}
        decode = _from_latin_1 if self._as_bytes else decoded
        options = {
            "columns": [stored[name] for name in fields if name != self.key_field],
            "bbox": box,
            "where": where,
            "return_fids": True,
            "batch_size": BATCH,
            "use_pyarrow": True,
        }
        guard = reading(self._member.path, self._parameter, self._settings)
        with guard, self._call(pyogrio.open_arrow, **options) as (meta, stream):
            for batch in stream:
                ids = batch.column(0).to_numpy().astype(np.int64)
                if self._has_geometry:
                    shapes = geometry_of(batch.column(meta["geometry_name"] or "wkb_geometry"))
                else:
                    shapes = wkb.Wkb.of([None] * len(ids))
                places = {name: batch.schema.get_all_field_indices(stored[name])[-1] for name in fields}
                values = {name: column_of(name, batch.column(at), decode) for name, at in places.items()}
                yield Features(ids, shapes, values)

    def _straightened(self, features: Features) -> Features:
        if len(rows := features.geometry.curved_rows()):
            blobs = features.geometry.blobs()
            with reading(self._member.path, self._parameter):
                blobs[rows] = self._call(pyogrio.raw.read, columns=[], fids=features.ids[rows])[2]
            features.geometry = wkb.Wkb.of(blobs.tolist())
        return features


def _from_latin_1(cell: bytes) -> str:
    """Return the text of a cell of UTF-8 that GDAL was told to read as Latin-1."""
    return str(decoded(cell.decode().encode(LATIN_1)))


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
            for member in members_of(self.path, self._opening.parameter):
                check_dataset(member, self._opening.parameter)
                with reading(self.path, self._opening.parameter):
                    listed = pyogrio.list_layers(member.address)
                yield from (OgrLayer(member, at, self._opening) for at, (_, kind) in enumerate(listed) if kind)
