"""Small maps made for a test, and algorithms run on them by their names, as a user runs them."""

import importlib
import importlib.util
import itertools
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

IN_QGIS = importlib.util.find_spec("qgis") is not None and importlib.util.find_spec("qgis.core") is not None
backend = importlib.import_module(f".{'qgis' if IN_QGIS else 'headless'}_backend", __package__)
Refused = backend.Refused

# Here the scale of UTM is 1 to within 1e-4, so that a test's metres are ground metres.
UTM, ORIGIN = 32631, np.array([677_000.0, 200_000.0])
LAYERS = {
    "study": (
        "OUTPUT",
        *("OUTPUT_ROUTES", "OUTPUT_LINES", "OUTPUT_POINTS", "OUTPUT_STRUCTURES", "OUTPUT_FINDINGS"),
        *("OUTPUT_PLAN", "OUTPUT_DEVICES", "OUTPUT_BILL", "OUTPUT_WORKS"),
    ),
    "assess": ("OUTPUT", "OUTPUT_ROUTES", "OUTPUT_STRUCTURES"),
    "calculate": ("OUTPUT", "OUTPUT_STRUCTURES"),
    "trace": ("OUTPUT", "OUTPUT_LINES", "OUTPUT_UNREACHED"),
    "protect": ("OUTPUT", "OUTPUT_BILL", "OUTPUT_STRUCTURES"),
    "writeback": (),
    "design": (),
}


def line(*points):
    """Through points in metres from the origin; a bare number lies on the x axis."""
    return shapely.LineString([ORIGIN + (each if np.ndim(each) else (each, 0)) for each in points])


def point(x, y=0):
    return shapely.Point(ORIGIN[0] + x, ORIGIN[1] + y)


def box(west, south, east, north):
    return shapely.box(*(ORIGIN + np.array([[west, south], [east, north]])).ravel())


def town(west, east, size=20, **attributes):
    """Square buildings every 25 m, to 150 m on each side of the x axis."""
    plots = itertools.product(np.arange(west, east, 25), np.arange(-150, 150, 25))
    return [(box(x, y, x + size, y + size), attributes) for x, y in plots]


def raw_wkb(code, *runs):
    """Geometry that Shapely cannot make: a line string of this type code, or a polygon of these rings."""
    head = b"\x01" + np.array([code, *[len(runs)] * (code % 1000 == 3)], "<u4").tobytes()
    return head + b"".join(np.uint32(len(run)).tobytes() + np.array(run, "<f8").tobytes() for run in runs)


class Rows(list):
    """A layer's rows, as dictionaries. The key `wkb` holds the geometry."""

    def column(self, name):
        return [row[name] for row in self]

    def total(self, name):
        return sum(row[name] for row in self if row[name] is not None)

    def where(self, **wanted):
        return Rows(row for row in self if all(row[name] == value for name, value in wanted.items()))

    def one(self, **wanted):
        (row,) = self.where(**wanted)
        return row

    def noted(self, text):
        return Rows(row for row in self if text in (row["notes"] or ""))

    @property
    def shapes(self):
        return shapely.from_wkb(self.column("wkb"))


def read(path):
    return Rows(backend.read(str(path)))


@dataclass
class Run:
    numbers: dict
    paths: dict
    log: str
    warnings: str

    def __getitem__(self, name):
        return self.numbers[name]

    def __getattr__(self, name):
        return read(self.paths["OUTPUT" if name == "rows" else f"OUTPUT_{name.upper()}"])

    @property
    def path(self):
        return self.paths["OUTPUT"]

    @property
    def stored(self):
        """The parameters that hand this result to a later algorithm."""
        return {"INPUT": self.path, "STRUCTURE_RISKS": self.paths["OUTPUT_STRUCTURES"]}


def _usual_sources(parameters):
    return {
        name: value
        for name, value in (("NG", 4), ("RHO", 400))
        if not any(key in parameters for key in (f"{name}_RASTER", f"{name}_ZONES", f"{name}_FIELD"))
    }


class World:
    def __init__(self, folder):
        self.folder, self._numbers = Path(folder), itertools.count()

    def file(self, suffix):
        return str(self.folder / f"file{next(self._numbers)}{suffix}")

    def layer(self, features, crs=UTM):
        """A GeoPackage of geometries, or of pairs of a geometry and its attributes."""
        pairs = [each if isinstance(each, tuple) else (each, {}) for each in features]
        blobs = [
            shape if shape is None or isinstance(shape, bytes) else shapely.to_wkb(shape, flavor="iso")
            for shape, _ in pairs
        ]
        names = dict.fromkeys(name for _, values in pairs for name in values)
        path = self.file(".gpkg")
        backend.write_layer(path, blobs, {name: [values.get(name) for _, values in pairs] for name in names}, crs)
        return path

    def raster(self, values, cell=1000, *, transform=None, crs=UTM, dtype="float32", **options):
        """By default it starts at the origin, and the x axis runs through the middle of its rows."""
        bands = np.array(values, dtype=dtype, ndmin=3)
        transform = transform or (ORIGIN[0], cell, 0, ORIGIN[1] + cell * bands.shape[1] / 2, 0, -cell)
        path = self.file(".tif")
        backend.write_raster(path, bands, transform, crs, **options)
        return path

    def table(self, text, encoding="utf-8"):
        path = self.file(".csv")
        Path(path).write_bytes(text.encode(encoding))
        return path

    def run(self, name, cancel_after=None, **parameters):
        paths = {output: self.file(".gpkg") for output in LAYERS.get(name, ("OUTPUT",))}
        parameters = {**paths, **parameters}
        numbers, log, warnings = backend.run(name, {k: v for k, v in parameters.items() if v is not None}, cancel_after)
        return Run(
            numbers,
            {k: v for k, v in parameters.items() if k.startswith("OUTPUT")},
            "\n".join(log),
            "\n".join(warnings),
        )

    def assess(self, routes, **parameters):
        """With Ng 4 and ρ 400 unless a source is given."""
        return self.run(
            "assess",
            INPUT=routes if isinstance(routes, str) else self.layer(routes),
            **{**_usual_sources(parameters), **parameters},
        )

    def study(self, routes, exchanges=((0, 0),), **parameters):
        """With Ng 4 and ρ 400 unless a source is given, from an exchange at the origin."""
        return self.run(
            "study",
            INPUT=routes if isinstance(routes, str) else self.layer(routes),
            **{
                "EXCHANGES": self.layer([point(*each) for each in exchanges]) if exchanges else None,
                **_usual_sources(parameters),
                **parameters,
            },
        )

    def edited(self, path, **changes):
        """A copy of a layer with some fields set, each to a value or by a function of the row."""
        rows = [
            {**row, **{name: new(row) if callable(new) else new for name, new in changes.items()}} for row in read(path)
        ]
        return self.layer([(row.pop("wkb"), row) for row in rows])
