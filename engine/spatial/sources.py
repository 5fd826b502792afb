"""What the engine asks of an adapter: coordinate systems, vector layers, rasters and tables.

An *adapter* connects the engine to the outside: `processing_algorithms` does so in QGIS, and `headless` without it.
Each implements the protocols here, and hands over its data in the dataclasses here. The engine sees layers in no other
way, which is why the same code runs in both.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from pathlib import Path
from typing import Any, Callable, Protocol

import numpy as np

from ..arrays import Array, FloatArray, IntArray
from .wkb import Wkb

Box = tuple[float, float, float, float]  # west, south, east, north
Coordinates = tuple[FloatArray, FloatArray]  # x and y, or longitude and latitude
# The stored values of some bands, shape (bands, height, width), and each band's scale and offset, shape (bands,).
Windows = tuple[Array, FloatArray, FloatArray]


class Crs(Protocol):
    """A coordinate reference system."""

    name: str
    is_geographic: bool  # whether x and y are longitude and latitude
    area_of_use: Box | None  # in degrees; west is greater than east if it crosses the date line

    @property
    def is_north_first(self) -> bool:
        """Whether its authority lists latitude or northing first. Coordinates in the engine always have x first."""

    def transform(self, x: FloatArray, y: FloatArray, target: Any) -> Coordinates:
        """Return the points in `target`, which is another CRS of the same adapter.

        A point that cannot be transformed comes back infinite or NaN.
        """

    def wgs84(self) -> Crs:
        """Return the same adapter's CRS of longitude and latitude on WGS 84."""


@dataclass(frozen=True)
class Location:
    """One point that a user clicked or typed. Without a CRS, it has that of the routes."""

    x: float
    y: float
    crs: Crs | None

    @property
    def origin(self) -> str:
        """The point as text, in a form that can be typed again as a parameter."""
        return f"{self.x:.10g},{self.y:.10g}" + (f" [{self.crs.name}]" if self.crs else "")


class Kind(Enum):
    """The type of a column."""

    INTEGER = "integer"
    REAL = "real"
    TEXT = "text"
    BOOLEAN = "boolean"
    OTHER = "other"


@dataclass(frozen=True)
class Column:
    """The values of one field, one for each feature. NULL is NaN in a float array and None in an object array."""

    name: str
    kind: Kind
    values: Array
    native: Any = None  # the adapter's own field definition, to write it back unchanged
    alias: str = ""  # the name to show in place of `name`, if any

    def take(self, rows: Array | slice) -> Column:
        """Return the same column with only these rows."""
        return replace(self, values=self.values[rows])


@dataclass
class Features:
    """Features of a vector layer, one row for each."""

    ids: IntArray  # the layer's own feature ids, by which messages name features
    geometry: Wkb  # curves are already turned into straight segments
    columns: dict[str, Column] = field(default_factory=dict)  # by field name
    curved: Wkb | None = None  # the geometry as stored, if some of it is curved
    renumbered: bool = False  # the layer's own ids repeat, so `ids` count the features from 0 instead

    def __len__(self) -> int:
        return len(self.ids)

    def take(self, rows: Array) -> Features:
        """Return these rows. The result has only the straightened geometry, and not the stored curves."""
        columns = {name: column.take(rows) for name, column in self.columns.items()}
        return Features(self.ids[rows], Wkb.of(self.geometry.blobs(rows).tolist()), columns)

    @property
    def stored_geometry(self) -> Wkb:
        """The geometry as the layer stores it, with its curves."""
        return self.geometry if self.curved is None else self.curved


class VectorSource(Protocol):
    """A vector layer, with its selection or filter applied."""

    name: str
    origin: str  # where it came from, without passwords
    path: Path | None  # its file, if it has one
    crs: Crs | None
    key_field: str | None  # the attribute that only repeats the feature's id
    geometry_type: int  # as a WKB type code; 0 for any

    @property
    def field_names(self) -> list[str]:
        """The names of the layer's fields, in the layer's order."""

    def count(self) -> int:
        """Return the number of features, or an estimate of it."""

    def extent(self) -> Box | None:
        """Return the bounding box in the layer's CRS, or None if it is not known."""

    def batches(self, fields: Sequence[str], box: Box | None = None) -> Iterator[Features]:
        """Yield the features with these fields, a few thousand at a time.

        If a `box` in the layer's CRS is given, features outside it may be left out, but need not be.
        """


@dataclass(frozen=True)
class BandAxis:
    """A dimension of a NetCDF variable other than longitude and latitude, such as its time, as the file gives it."""

    name: str
    values: tuple[str, ...]  # the coordinate of each band
    attributes: dict[str, str]  # those of its coordinate variable, such as `units` and `calendar`
    bounds: tuple[tuple[float, float], ...] = ()  # the two ends of each band's interval, if the file has them


@dataclass(frozen=True)
class RasterLayout:
    """The size and the position of a raster's grid, and what its file declares about the values."""

    width: int  # columns
    height: int  # rows
    bands: int
    transform: tuple[float, ...] | None  # GDAL's x0, dx/dcol, dx/drow, y0, dy/dcol, dy/drow; None if not georeferenced
    driver: str  # GDAL's name for the format
    is_picture: bool  # the cells hold the colours of a rendered image or web map, and not values
    units: tuple[str, ...] = ()  # the unit that each band declares; empty for a band that declares none
    description: str = ""  # the words in the metadata that say what the values are
    vertical_unit: str = ""  # the unit of heights, if the CRS is a compound one
    has_palette: bool = False  # it is one band with a colour table: a picture, or else classes such as of land cover
    names: tuple[str, ...] = ()  # each band's description, or else the names of its NetCDF variable
    dates: tuple[str, ...] = ()  # each band's metadata that may date it, such as "month 7 year 2020"
    axes: tuple[BandAxis, ...] = ()  # the dimensions along which the bands of a NetCDF variable lie
    cell_methods: str = ""  # how its values were formed, in the words of the CF conventions, such as "time: sum"
    block: tuple[int, ...] = (256, 256)  # the rows and the columns of the blocks in which the file is compressed


class RasterSource(Protocol):
    """A raster, which is read one window at a time. Its first four attributes are as in `VectorSource`."""

    name: str
    origin: str
    path: Path | None
    crs: Crs | None
    layout: RasterLayout

    def read(self, band: int, column: int, row: int, width: int, height: int) -> tuple[Array, float, float]:
        """Return a window of a band as it is stored, shape (height, width), with the band's scale and offset.

        Bands count from 1, and columns and rows from 0. The array is masked where no-data is declared.
        """

    def read_bands(self, bands: range, column: int, row: int, width: int, height: int) -> Windows:
        """Return the same window of consecutive bands, as `read` does for one, but quicker for a long series."""


# Stored sections record the address of their layer of structures. A finder takes such an address, and gives the point
# layers that it may mean: first those that are open already, and then the local file.
Finder = Callable[[str], Iterable[VectorSource]]
Sheet = list[list[str]]  # rows of cells, as text


@dataclass(frozen=True)
class TableSource:
    """A table as an adapter hands it over: sheets of cells, or else the path of a text file."""

    origin: str
    path: Path | None = None
    sheets: Sequence[Sheet] = ()
    typed: bool = False  # its numbers were stored as numbers, so a dot is always their decimal mark
    address: Any = None  # the table's address, if it is in a database
    encoding: str | None = None  # the text file's encoding, if the user chose one for it


class Dataset(Protocol):
    """A file of several vector layers."""

    path: Path
    origin: str

    def layers(self) -> Iterator[VectorSource]:
        """Yield each layer that has geometry."""


def join_features(parts: Sequence[Features]) -> Features:
    """Join one or more batches of the same layer into one."""
    if len(parts) == 1:
        return parts[0]
    columns = {
        name: replace(column, values=np.concatenate([part.columns[name].values for part in parts]))
        for name, column in parts[0].columns.items()
    }
    curved = None
    if any(part.curved is not None for part in parts):
        curved = Wkb.join([part.stored_geometry for part in parts])
    ids = np.concatenate([part.ids for part in parts])
    return Features(ids, Wkb.join([part.geometry for part in parts]), columns, curved)
