"""The sites that stand on the cable, read from their layers: exchanges, equipment and SPDs.

`read_sites` only reads them, and `tracing` puts them on the cable. SPDs come in two forms. A user's own layer gives
`Sites`, which are snapped to the nearest cable. The devices layer of an earlier study gives `PlacedSpds`, which
`placing` puts back exactly where they were.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..arrays import Array, BoolArray, FloatArray, IntArray, arange, fill, labels, objects
from ..interface.groups.network import NetworkOptions
from ..interface.specs import not_a_point
from ..io.values.columns import Attributes, StoredColumns, read_features, remark_on_units
from ..io.values.numbers import RESISTANCE
from ..io.values.tables import read_flag
from ..io.values.text import as_text, find_name, fold
from ..messages import Monitor, listing, tr
from ..risk.sections import Sections
from ..rows import Rows
from ..spatial import earth
from ..spatial.shapes import repaired, single_parts
from ..spatial.sources import Crs, Features, VectorSource
from .mentions import networks_of

# The words that a field may use for equipment that is earthed (1) or isolated (0), besides yes and no.
_EARTHING = {"earthed": 1, "grounded": 1, "isolated": 0, "insulated": 0, "unearthed": 0, "ungrounded": 0, "floating": 0}
_DEVICE_FIELDS = {"device", "src_fid", "at_m", "side"}  # a layer with all of these holds a study's devices
BEFORE, AFTER = SIDES = ("before", "after")  # the values of a device's field `side`


@dataclass(frozen=True)
class Sites(Rows):
    """Exchanges, equipment or SPDs by their position. One row is one part of a feature, at its centroid."""

    ids: IntArray  # the feature's id, which the parts of a multi-part feature share
    names: Array  # an exchange's name, else None
    node_ids: Array  # an exchange's field `id`, by which routes may name it; else ""
    networks: Array  # an exchange's field `network`, within which that id is unique; else ""
    xyz: FloatArray  # the geocentric position in metres, shape (sites, 3)
    earthed: BoolArray  # False only for equipment that is isolated
    count: FloatArray  # how many conductors a set of SPDs protects; NaN if not given, and for other sites
    earth: FloatArray  # Ω, Rt from a set of SPDs to earth; NaN if not given, and for other sites

    @classmethod
    def at(cls, ids: IntArray, xyz: FloatArray) -> Sites:
        """Return sites without attributes. Unlike the field, this `xyz` has shape (3, sites)."""
        unknown, blank = np.full(len(ids), np.nan), np.full(len(ids), "", dtype=object)
        return cls(ids, np.full(len(ids), None), blank, blank, xyz.T, np.ones(len(ids), dtype=bool), unknown, unknown)

    @classmethod
    def none(cls) -> Sites:
        """Return a table without any site."""
        return cls.at(np.zeros(0, np.int64), np.zeros((3, 0)))


@dataclass(frozen=True)
class PlacedSpds(Rows):
    """SPDs and earths by their place on a route, which no snapping may move. One row is one device."""

    line: Array  # the line name of the route that the device is on
    source: IntArray  # the id of that route's feature
    at: FloatArray  # m from the start of that feature
    after: BoolArray  # whether it is on the section that starts there, rather than the one that ends there
    is_spd: BoolArray  # whether it is a set of SPDs, rather than only an earth
    count: FloatArray  # how many conductors the set protects; NaN for all of them
    earth: FloatArray  # Ω, the resistance of an earth on the shield; NaN without one
    path: FloatArray  # Ω, Rt from the SPDs to earth as the user gave it, for (39); else NaN
    xyz: FloatArray  # the geocentric position in metres, shape (devices, 3); NaN if only the route says where it is

    @classmethod
    def at_sections(cls, sections: Sections, row: IntArray, at: FloatArray, after: BoolArray) -> PlacedSpds:
        """Return bare places, each `at` so many metres along the route of the section `row`. They only make nodes."""
        line, unknown = labels(sections.line_names, sections.line[row]), np.full(len(row), np.nan)
        xyz = np.full((len(row), 3), np.nan)
        return cls(line, sections.source[row], at, after, row < 0, unknown, unknown, unknown, xyz)

    @classmethod
    def none(cls) -> PlacedSpds:
        """Return a table without any device."""
        x, no = np.zeros(0), np.zeros(0, dtype=bool)
        return cls(np.zeros(0, object), np.zeros(0, np.int64), x, no, no, x, x, x, np.zeros((0, 3)))

    def in_sections(self, sections: Sections, has_geometry: BoolArray) -> tuple[IntArray, IntArray, FloatArray]:
        """Find the section that each device lies on, among those that `has_geometry` marks.

        Returns:
            The indices of the devices that lie on a section, the section of each, and the share of the way along it,
            from 0 to 1.
        """
        code = {name: at for at, name in enumerate(sections.line_names)}
        line = np.array([code.get(name, -1) for name in self.line.tolist()], dtype=np.int64)
        rows = np.flatnonzero(has_geometry & (sections.length > 0) & np.isin(sections.source, self.source))
        # Sections and devices are sorted together, so that each device follows the section that it lies on. A nudge
        # puts a device at the boundary of two sections on its own side.
        nudged = self.at + np.where(self.after, 1e-4, -1e-4)
        keys = [
            np.append(a[rows], b)
            for a, b in ((sections.start, nudged), (sections.source, self.source), (sections.line, line))
        ]
        order = np.lexsort(keys)
        is_section = order < len(rows)
        latest = np.maximum.accumulate(np.where(is_section, arange(len(order)), 0))
        spd, row = order[~is_section] - len(rows), order[latest[~is_section]]
        spd, row = spd[row < len(rows)], rows[row[row < len(rows)]]
        # The section before a device may still belong to another route, or end short of it.
        on_it = (sections.line[row] == line[spd]) & (sections.source[row] == self.source[spd])
        on_it &= self.at[spd] <= sections.end[row] + 1e-2
        spd, row = spd[on_it], row[on_it]
        return spd, row, np.clip((self.at[spd] - sections.start[row]) / (sections.end[row] - sections.start[row]), 0, 1)


@dataclass(frozen=True)
class NetworkSites:
    """Everything that stands on the cable. A field is None where nothing of its kind is given."""

    exchanges: Sites | None = None
    equipment: Sites | None = None
    spds: Sites | None = None  # SPDS, if it is a layer of the user's own
    placed: PlacedSpds | None = None  # SPDS, if it is the devices layer of a study
    openings: PlacedSpds | None = None  # where decisions say that the cable on the side `after` is not connected


def read_sites(options: NetworkOptions, like: Crs, monitor: Monitor) -> NetworkSites:
    """Read the exchanges, equipment and SPDs that the options name.

    Args:
        options: The layers and their fields, and perhaps one clicked exchange. That exchange gets the id after the
            layer's highest, or 0.
        like: The routes' CRS, which a clicked exchange has unless it names its own.
        monitor: Takes warnings and remarks.

    Raises:
        InputError: A layer has no CRS, or a coordinate or a field's value cannot be used.
    """
    exchanges = equipment = spds = placed = None
    if options.exchanges is not None:
        exchanges, fields, rows = _read(options.exchanges, "EXCHANGES", monitor)
        exchanges = replace(
            exchanges,
            names=objects([name or None for name in _texts(fields.features, ("name", "nom", "名称"))])[rows],
            node_ids=objects(_texts(fields.features, ("id",)))[rows],
            networks=objects(networks_of(fields.features.columns, len(fields.features)))[rows],
        )
    if (click := options.exchange) is not None:
        if not np.isfinite([click.x, click.y]).all():
            raise not_a_point("EXCHANGE", f"{click.x},{click.y}")
        crs = click.crs or like
        earth.check_coordinates(crs, np.array([[click.x, click.y]]), "EXCHANGE", monitor)
        number = 0 if exchanges is None else int(exchanges.ids.max(initial=-1)) + 1
        clicked = Sites.at(np.array([number]), earth.locate(crs, np.array([click.x]), np.array([click.y])))
        exchanges = clicked if exchanges is None else Sites.join([exchanges, clicked])
    if options.equipment is not None:
        equipment, fields, rows = _read(options.equipment, "EQUIPMENT", monitor)
        earthed, blank = fields.choices(
            options.earthed_field, _read_earthing, tr("Use earthed or isolated, or yes or no."), 1
        )
        if options.earthed_field is None or blank.any():
            monitor.remark("EQUIPMENT is taken as earthed wherever no field says otherwise.")
        equipment = replace(equipment, earthed=earthed[rows] == 1)
    if options.spds is not None and _DEVICE_FIELDS.issubset(name.lower() for name in options.spds.field_names):
        placed = _read_devices(options.spds, monitor)
    elif options.spds is not None:
        spds, fields, rows = _read(options.spds, "SPDS", monitor)
        count, ohms = fields.numbers(options.spds_field, least=1), fields.numbers(options.spd_earth_field, RESISTANCE)
        remark_on_units([options.spd_earth_field], RESISTANCE, monitor)
        spds = replace(spds, count=count[rows], earth=ohms[rows])
    return NetworkSites(exchanges, equipment, spds, placed)


def _texts(features: Features, wanted: tuple[str, ...]) -> list[str]:
    """Return each feature's text in the first of the `wanted` fields that its layer has, or "" without any."""
    name = find_name(features.columns, wanted)
    return [""] * len(features) if name is None else list(map(as_text, features.columns[name].values.tolist()))


def _read_earthing(text: str) -> int | None:
    """Return 1 for a text that means earthed, 0 for one that means isolated, and None for any other."""
    flag = read_flag(text)
    return _EARTHING.get(fold(text)) if flag is None else int(flag)


def _read(source: VectorSource, parameter: str, monitor: Monitor) -> tuple[Sites, Attributes, IntArray]:
    """Read a layer of any geometry as sites. Return them, the layer's fields, and each site's row in those fields."""
    crs = earth.require_crs(source, parameter)
    features = read_features(source, monitor)
    parts, rows = single_parts(repaired(features.geometry.blobs())[0])
    if len(empty := np.setdiff1d(arange(len(features)), rows)):
        monitor.warn(
            "{parameter}: {n} features have no geometry, and are left out: {ids}.",
            parameter=parameter,
            n=len(empty),
            ids=listing(features.ids[empty].tolist()),
        )
    xy = shapely.get_coordinates(shapely.centroid(parts))
    earth.check_coordinates(crs, xy, parameter, monitor)
    return Sites.at(features.ids[rows], earth.locate(crs, *xy.T)), Attributes(source, features), rows


def _read_devices(source: VectorSource, monitor: Monitor) -> PlacedSpds:
    """Read the SPDs and earths from the devices layer of a study, and pass over its other devices."""
    columns = StoredColumns(source, read_features(source, monitor), "SPDS")
    device, side, line = (
        objects([as_text(each) for each in columns.cells(name).tolist()]) for name in ("device", "side", "line")
    )
    # The bounds of a point are its coordinates. Unlike `get_coordinates`, they keep a row of NaN for a missing one.
    xy = shapely.bounds(shapely.centroid(repaired(columns.features.geometry.blobs())[0])).reshape(-1, 4)[:, :2]
    xyz, drawn = np.full((len(xy), 3), np.nan), ~np.isnan(xy[:, 0])
    if drawn.any():
        crs = earth.require_crs(source, "SPDS")
        earth.check_coordinates(crs, xy[drawn], "SPDS", monitor)
        xyz[drawn] = earth.locate(crs, *xy[drawn].T).T
    every = PlacedSpds(
        line=line,
        source=fill(columns.numbers("src_fid", least=-np.inf), -1).astype(np.int64),
        at=columns.numbers("at_m"),
        after=side == AFTER,
        is_spd=device == "spd",
        count=columns.numbers("spds"),
        earth=columns.numbers("earth_ohm"),
        path=columns.numbers("Rt_ohm"),
        xyz=xyz,
    )
    return every.take(np.flatnonzero(every.is_spd | (device == "earth")))
