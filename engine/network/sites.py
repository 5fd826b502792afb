"""Exchanges, equipment and SPDs, read from their layers."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..arrays import Array, BoolArray, FloatArray, IntArray, fill, objects
from ..interface.groups.network import NetworkOptions
from ..interface.specs import not_a_point
from ..io.values.columns import Attributes, StoredColumns, read_features
from ..io.values.numbers import RESISTANCE
from ..io.values.tables import read_flag
from ..io.values.text import as_text, find_name, fold
from ..messages import Monitor, listing, tr
from ..risk.sections import Sections
from ..rows import Rows
from ..spatial import earth
from ..spatial.shapes import repaired, single_parts
from ..spatial.sources import Crs, VectorSource

_EARTHING = {"earthed": 1, "grounded": 1, "isolated": 0, "insulated": 0, "unearthed": 0, "ungrounded": 0, "floating": 0}
_DEVICE_FIELDS = {"device", "src_fid", "at_m", "side"}
BEFORE, AFTER = SIDES = ("before", "after")


@dataclass(frozen=True)
class Sites(Rows):
    """Points of a layer. The last three are unknown where they do not apply."""

    ids: IntArray
    names: Array
    xyz: FloatArray  # one row for each
    earthed: BoolArray
    count: FloatArray  # of conductors with an SPD
    earth: FloatArray  # Ω

    @classmethod
    def at(cls, ids: IntArray, xyz: FloatArray) -> Sites:
        """Points with no attributes."""
        unknown = np.full(len(ids), np.nan)
        return cls(ids, np.full(len(ids), None), xyz.T, np.ones(len(ids), dtype=bool), unknown, unknown)


@dataclass(frozen=True)
class PlacedSpds(Rows):
    """SPDs and earths by their place on a route, which no snapping may move."""

    line: Array  # by name
    source: IntArray
    at: FloatArray
    after: BoolArray  # on the section that starts there, rather than the one that ends there
    is_spd: BoolArray  # else it is only an earth
    count: FloatArray
    earth: FloatArray  # Ω, of an earth on the shield
    path: FloatArray  # Rt [Ω] as the user gave it, for (39)

    @classmethod
    def none(cls) -> PlacedSpds:
        """No SPDs."""
        x, no = np.zeros(0), np.zeros(0, dtype=bool)
        return cls(np.zeros(0, object), np.zeros(0, np.int64), x, no, no, x, x, x)

    def in_sections(self, sections: Sections, has_geometry: BoolArray) -> tuple[IntArray, IntArray, FloatArray]:
        """Which of them lie on a section, those sections, and the share of the way along each."""
        code = {name: at for at, name in enumerate(sections.line_names)}
        line = np.array([code.get(name, -1) for name in self.line.tolist()], dtype=np.int64)
        rows = np.flatnonzero(has_geometry & (sections.length > 0) & np.isin(sections.source, self.source))
        # Sections and SPDs are sorted together, so that each SPD follows the section that it lies on.
        nudged = self.at + np.where(self.after, 1e-4, -1e-4)
        keys = [
            np.append(a[rows], b)
            for a, b in ((sections.start, nudged), (sections.source, self.source), (sections.line, line))
        ]
        order = np.lexsort(keys)
        is_section = order < len(rows)
        latest = np.maximum.accumulate(np.where(is_section, np.arange(len(order)), 0))
        spd, row = order[~is_section] - len(rows), order[latest[~is_section]]
        spd, row = spd[row < len(rows)], rows[row[row < len(rows)]]
        on_it = (sections.line[row] == line[spd]) & (sections.source[row] == self.source[spd])
        on_it &= self.at[spd] <= sections.end[row] + 1e-2
        spd, row = spd[on_it], row[on_it]
        return spd, row, np.clip((self.at[spd] - sections.start[row]) / (sections.end[row] - sections.start[row]), 0, 1)


@dataclass(frozen=True)
class NetworkSites:
    """Everything that stands on the cable."""

    exchanges: Sites | None = None
    equipment: Sites | None = None
    spds: Sites | None = None
    placed: PlacedSpds | None = None


def read_sites(options: NetworkOptions, like: Crs, monitor: Monitor) -> NetworkSites:
    """`like` is the routes' CRS, which a clicked exchange has unless it names its own."""
    exchanges = equipment = spds = placed = None
    if options.exchanges is not None:
        exchanges, fields, rows = _read(options.exchanges, "EXCHANGES", monitor)
        if name := find_name(fields.features.columns, ("name", "nom", "名称")):
            exchanges = replace(
                exchanges,
                names=objects([as_text(each) or None for each in fields.features.columns[name].values[rows].tolist()]),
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
        spds = replace(spds, count=count[rows], earth=ohms[rows])
    return NetworkSites(exchanges, equipment, spds, placed)


def _read_earthing(text: str) -> int | None:
    flag = read_flag(text)
    return _EARTHING.get(fold(text)) if flag is None else int(flag)


def _read(source: VectorSource, parameter: str, monitor: Monitor) -> tuple[Sites, Attributes, IntArray]:
    """The sites, the layer's fields, and each site's row in them."""
    crs = earth.require_crs(source, parameter)
    features = read_features(source, monitor)
    parts, rows = single_parts(repaired(features.geometry.blobs())[0])
    if len(empty := np.setdiff1d(np.arange(len(features)), rows)):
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
    """The SPDs and earths of a study's devices."""
    columns = StoredColumns(source, read_features(source, monitor), "SPDS")
    device, side, line = (
        objects([as_text(each) for each in columns.cells(name).tolist()]) for name in ("device", "side", "line")
    )
    every = PlacedSpds(
        line=line,
        source=fill(columns.numbers("src_fid", least=-np.inf), -1).astype(np.int64),
        at=columns.numbers("at_m"),
        after=side == AFTER,
        is_spd=device == "spd",
        count=columns.numbers("spds"),
        earth=columns.numbers("earth_ohm"),
        path=columns.numbers("Rt_ohm"),
    )
    return every.take(np.flatnonzero(every.is_spd | (device == "earth")))
