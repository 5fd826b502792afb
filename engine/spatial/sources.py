"""What the engine asks of an adapter: coordinate systems, vector layers, rasters and tables."""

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
Coordinates = tuple[FloatArray, FloatArray]


class Crs(Protocol):
    """A coordinate system. A point that cannot be transformed comes back infinite or NaN."""

    name: str
    is_geographic: bool
    area_of_use: Box | None

    def transform(self, x: FloatArray, y: FloatArray, target: Any) -> Coordinates:
        """The points in another system of the same adapter."""

    def wgs84(self) -> Crs:
        """Longitude and latitude on WGS 84."""


@dataclass(frozen=True)
class Location:
    """One point that a user clicked or typed. Without a CRS, it has that of the routes."""

    x: float
    y: float
    crs: Crs | None

    @property
    def origin(self) -> str:
        """As it can be typed again."""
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
    """One attribute. NULL is NaN in a float array and None in an object array."""

    name: str
    kind: Kind
    values: Array
    native: Any = None  # the adapter's own field definition, to write it back unchanged
    alias: str = ""

    def take(self, rows: Array | slice) -> Column:
        """The same column for other rows."""
        return replace(self, values=self.values[rows])


@dataclass
class Features:
    """Rows of a vector layer."""

    ids: IntArray
    geometry: Wkb  # curves are already turned into straight segments
    columns: dict[str, Column] = field(default_factory=dict)
    curved: Wkb | None = None  # the geometry as stored, if that differs
    renumbered: bool = False  # the layer's own ids repeat, so these are positions

    def __len__(self) -> int:
        return len(self.ids)

    def take(self, rows: Array) -> Features:
        """Some of the rows, with curves straightened."""
        columns = {name: column.take(rows) for name, column in self.columns.items()}
        return Features(self.ids[rows], Wkb.of(self.geometry.blobs(rows).tolist()), columns)

    @property
    def stored_geometry(self) -> Wkb:
        """The geometry untouched."""
        return self.geometry if self.curved is None else self.curved


class VectorSource(Protocol):
    """A vector layer, with its selection or filter applied."""

    name: str
    origin: str  # where it came from, without passwords
    path: Path | None  # of its file
    crs: Crs | None
    key_field: str | None  # the attribute that only repeats the feature's id
    geometry_type: int  # as a WKB type code; 0 for any

    @property
    def field_names(self) -> list[str]:
        """In the layer's order."""

    def count(self) -> int:
        """The number of features, or an estimate."""

    def extent(self) -> Box | None:
        """The bounding box, if it is known."""

    def batches(self, fields: Sequence[str], box: Box | None = None) -> Iterator[Features]:
        """The features, or at least those in `box`, a few thousand at a time."""


@dataclass(frozen=True)
class RasterLayout:
    """A raster's grid. `transform` is GDAL's: x0, dx/dcol, dx/drow, y0, dy/dcol, dy/drow."""

    width: int
    height: int
    bands: int
    transform: tuple[float, ...] | None
    driver: str
    is_picture: bool
    units: tuple[str, ...] = ()  # of each band, as declared
    description: str = ""
    vertical_unit: str = ""  # of a compound CRS


class RasterSource(Protocol):
    """A raster."""

    name: str
    origin: str
    path: Path | None
    crs: Crs | None
    layout: RasterLayout

    def read(self, band: int, column: int, row: int, width: int, height: int) -> tuple[Array, float, float]:
        """A window as stored, masked where no-data is declared, with the band's scale and offset."""


# Gives the point layers that an address in a stored layer may mean: what is open already, then the local file.
Finder = Callable[[str], Iterable[VectorSource]]
Sheet = list[list[str]]


@dataclass(frozen=True)
class TableSource:
    """A table as an adapter hands it over: sheets of cells, or else the path of a text file."""

    origin: str
    path: Path | None = None
    sheets: Sequence[Sheet] = ()
    typed: bool = False  # its numbers were stored as numbers, so a dot is always their decimal mark
    address: Any = None  # of its table, if it is in a database
    encoding: str | None = None  # of the text file, if the user chose one for it


class Dataset(Protocol):
    """A file of several vector layers."""

    path: Path
    origin: str

    def layers(self) -> Iterator[VectorSource]:
        """Each layer that has geometry."""


def join_features(parts: Sequence[Features]) -> Features:
    """Batches of one layer as one."""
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
