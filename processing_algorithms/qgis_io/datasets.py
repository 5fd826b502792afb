"""Files that are opened whole by OGR: spreadsheets, and drawings of many layers."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, ogr
from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransformContext

from ...engine.arrays import objects
from ...engine.io.formats.damage import FLATGEOBUF, check_dataset, checked
from ...engine.io.formats.drawings import BLOCKS_AS_POINTS, ENTITIES, drawing_layer
from ...engine.io.formats.limits import damaged
from ...engine.io.formats.memory import NetcdfVariables, Opening, StoredVariable
from ...engine.io.formats.opening import open_own
from ...engine.io.formats.shapefiles import Encoding, Member, members_of, shapefile_text
from ...engine.io.values.text import as_text, decoded
from ...engine.messages import InputError, Monitor
from ...engine.spatial.sources import Box, Column, Crs, Features, Kind, Sheet, VectorSource
from ...engine.spatial.wkb import Wkb
from .crs import QgisCrs

_AS_TYPED = {
    f"OGR_{driver}_{option}": value
    for driver in ("XLSX", "ODS", "XLS")
    for option, value in (("HEADERS", "DISABLE"), ("FIELD_TYPES", "STRING"))
}
_KINDS = {ogr.OFTInteger: Kind.INTEGER, ogr.OFTInteger64: Kind.INTEGER, ogr.OFTReal: Kind.REAL}


@contextmanager
def _configured(settings: Mapping[str, str]) -> Iterator[None]:
    for option, value in settings.items():
        gdal.SetThreadLocalConfigOption(option, value)
    try:
        yield
    finally:
        for option in settings:
            gdal.SetThreadLocalConfigOption(option, None)


@contextmanager
def gdal_failures(path: Path | str) -> Iterator[None]:
    """Turn what GDAL raises for a file that it has opened into an `InputError`. It raises only in newer QGIS."""
    try:
        yield
    except RuntimeError as error:
        raise damaged(path, error) from error


def _open(path: Path | str, parameter: str, encoding: str | None = None, kind: int = gdal.OF_VECTOR) -> Any:
    options = [f"ENCODING={encoding}"] if encoding else []
    with suppress(RuntimeError):
        if (dataset := gdal.OpenEx(str(path), kind | gdal.OF_READONLY, open_options=options)) is not None:
            return dataset
    raise InputError(
        "{parameter}: '{path}' cannot be opened. Check the path, or save the file again from its program.",
        parameter=parameter,
        path=path,
    )


def read_sheets(path: Path, only: str, parameter: str) -> list[Sheet]:
    """Every sheet, or the named one, with each row at its own number."""
    check_dataset(Member(path), parameter)
    with _configured(_AS_TYPED), gdal_failures(path):
        dataset, sheets = _open(path, parameter), []
        for layer in map(dataset.GetLayer, range(dataset.GetLayerCount())):
            if only in ("", layer.GetName()):
                rows = {row.GetFID(): [as_text(row.GetField(at)) for at in range(row.GetFieldCount())] for row in layer}
                sheets.append([rows.get(number, []) for number in range(1, max(rows, default=0) + 1)])
        return sheets or [[]]


def read_variables(path: Path, parameter: str) -> NetcdfVariables:
    """Return the variables of a NetCDF file that have one dimension."""
    dataset = _open(path, parameter, kind=gdal.OF_MULTIDIM_RASTER)
    with gdal_failures(path):
        root = dataset.GetRootGroup()
        arrays = {name: root.OpenMDArray(name) for name in sorted(root.GetMDArrayNames() or ())}
        arrays = {name: array for name, array in arrays.items() if array and array.GetDimensionCount() == 1}
        units = {name: array.GetUnit() for name, array in arrays.items()}
        dimensions = {name: array.GetDimensions()[0].GetName() for name, array in arrays.items()}

    def read(name: str, _kept_open: Any = dataset) -> StoredVariable | None:
        array = arrays[name]
        if array.GetDataType().GetClass() != gdal.GEDTC_NUMERIC or not array.GetTotalElementsCount():
            return None
        kind = gdal.GetDataTypeName(array.GetDataType().GetNumericDataType()).lower().replace("byte", "uint8")
        with gdal_failures(path):
            if (data := array.Read()) is None:
                raise RuntimeError(gdal.GetLastErrorMsg())
            missing = [each.ReadAsDouble() for each in array.GetAttributes() if each.GetName() == "missing_value"]
        fillers = [each for each in (array.GetNoDataValueAsDouble(), *missing) if each is not None]
        return StoredVariable(np.frombuffer(data, kind), fillers, array.GetScale() or 1, array.GetOffset() or 0)

    return NetcdfVariables(units, dimensions, read)


def opening_for(
    parameter: str, geometry: Sequence[str], encoding: str | None, context: QgsCoordinateTransformContext
) -> Opening:
    """What the engine needs to open an input."""

    def crs_of(text: str) -> Crs | None:
        native = QgsCoordinateReferenceSystem()
        native.createFromUserInput(text)
        return QgisCrs.of(native, context)

    def layers_of(path: Path, opening: Opening) -> Iterator[VectorSource]:
        return OgrDataset(path, opening, context).layers()

    return Opening(parameter, geometry, encoding, crs_of, read_sheets, read_variables, layers_of)


def coded_values(path: str, table: str) -> dict[str, dict[int, str]]:
    """The words for the codes in each whole-number field that has a coded domain."""
    dataset = _open(path, table)
    with gdal_failures(path):
        layer = dataset.GetLayerByName(table) if table else dataset.GetLayer(0)
        return {} if layer is None else _domains(dataset, layer)


def _domains(dataset: Any, layer: Any) -> dict[str, dict[int, str]]:
    words = {}
    for field in layer.schema:
        name = field.GetDomainName() if hasattr(field, "GetDomainName") else ""  # from GDAL 3.3
        domain = dataset.GetFieldDomain(name) if name and _KINDS.get(field.type) is Kind.INTEGER else None
        if domain is not None and domain.GetDomainType() == ogr.OFDT_CODED:
            words[field.name] = {int(code): word or code for code, word in domain.GetEnumeration().items()}
    return words


def in_words(column: Column, words: Mapping[int, str] | None) -> Column:
    """A coded column as what its codes stand for. A code outside the domain stays, as text."""
    if not words:
        return column
    texts = [None if code is None else words.get(code, str(code)) for code in column.values.tolist()]
    return Column(column.name, Kind.TEXT, objects(texts))


class OgrDataset:
    """Opened once: QGIS would parse the whole file again for each of its layers."""

    def __init__(self, path: Path, opening: Opening, context: QgsCoordinateTransformContext) -> None:
        self.path, self.origin, self._opening, self._context = path, str(path), opening, context

    def layers(self) -> Iterator[VectorSource]:
        """Each layer."""
        opening = self._opening
        if own := open_own(self.path, "", opening):
            yield own
            return
        for member in members_of(self.path, opening.parameter):
            check_dataset(member, opening.parameter)
            encoding = shapefile_text(member, opening)
            with _configured(dict([BLOCKS_AS_POINTS])):
                dataset = _open(member.address, opening.parameter, encoding.name)
            for index in range(dataset.GetLayerCount()):
                if index and dataset.GetDriver().ShortName == "OSM":  # a stream, which serves one layer only
                    dataset = _open(member.address, opening.parameter)
                with gdal_failures(member.describe()):
                    layer = _OgrLayer(dataset, index, member, encoding, self._context)
                if self.path.suffix.lower() != ".dxf":
                    yield layer
                elif layer.name == ENTITIES:
                    yield drawing_layer(layer, opening)


def _as_name(text: str | bytes) -> str:
    """Return a name from GDAL as QGIS shows it, with a replacement character for what is not UTF-8.

    GDAL hands over such a name as bytes or with lone surrogates, by its version.
    """
    return (text if isinstance(text, bytes) else text.encode(errors="surrogateescape")).decode(errors="replace")


class _OgrLayer:
    key_field: str | None = None
    geometry_type = 0

    def __init__(
        self, dataset: Any, index: int, member: Member, encoding: Encoding, context: QgsCoordinateTransformContext
    ) -> None:
        self._dataset, self._encoding, self.origin = dataset, encoding, str(member.path)
        self._layer = layer = dataset.GetLayer(index)
        self._member = member
        self.path: Path | None = member.path
        self.name: str = _as_name(layer.GetName())
        reference = layer.GetSpatialRef()
        native = QgsCoordinateReferenceSystem.fromWkt(_as_name(reference.ExportToWkt())) if reference else None
        self.crs: Crs | None = None if native is None else QgisCrs.of(native, context)
        self._places = {_as_name(each.name): at for at, each in enumerate(layer.schema)}
        self._kinds = {_as_name(each.name): _KINDS.get(each.type, Kind.TEXT) for each in layer.schema}
        self.field_names = list(self._kinds)

    def announce(self, monitor: Monitor) -> None:
        self._encoding.announce(monitor)

    def _rows(self) -> list[Any]:
        if self._dataset.GetDriver().ShortName == "OSM":
            # Else GDAL keeps the other layers' features for later, and gives up when they are many.
            self._dataset.ExecuteSQL(f"SET interest_layers = {self.name}")
        self._layer.ResetReading()
        gdal.ErrorReset()
        try:
            rows = []
            while (row := self._layer.GetNextFeature()) is not None:
                rows.append(row)
            failure = gdal.GetLastErrorMsg() if gdal.GetLastErrorType() >= gdal.CE_Failure else ""
        except RuntimeError as error:
            failure = str(error)
        if failure:
            raise InputError(
                "'{path}' cannot be read to its end ({error}). Save it again from its program.",
                path=self.path,
                error=failure,
            )
        return rows

    def count(self) -> int:
        return 0

    def extent(self) -> Box | None:
        return None

    def batches(self, fields: Sequence[str], box: Box | None = None) -> Iterator[Features]:
        driver = self._dataset.GetDriver().ShortName
        with gdal_failures(self._member.describe()):
            count = self._layer.GetFeatureCount() if driver == FLATGEOBUF else 0
            yield from checked(self._whole(fields), self._member, driver, self.name, count, as_stored=False)

    def _whole(self, fields: Sequence[str]) -> Iterator[Features]:
        rows = self._rows()
        shapes = [row.GetGeometryRef() for row in rows]
        blobs = [
            None if shape is None else bytes(shape.GetLinearGeometry().ExportToIsoWkb(ogr.wkbNDR)) for shape in shapes
        ]
        domains, columns = _domains(self._dataset, self._layer), {}
        for name in fields:
            values = objects([decoded(row.GetField(self._places[name])) for row in rows])
            columns[name] = in_words(Column(name, self._kinds[name], values), domains.get(name))
        yield Features(np.array([row.GetFID() for row in rows], dtype=np.int64), Wkb.of(blobs), columns)
