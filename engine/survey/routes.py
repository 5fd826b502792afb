"""The route layer: its geometry measured, and its attributes read."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, factorize, fill, floats, total_by
from ..interface.specs import Values
from ..messages import InputError, Monitor, listing
from ..notes import Note, Notes
from ..reading.catalogue import Catalogue
from ..reading.codes import Codes, installation_remedy
from ..reading.columns import Attributes, read_features
from ..reading.installations import FIELD_NAMES, read_installation
from ..reading.numbers import LENGTH, RESISTANCE
from ..reading.protections import protection_remedy, read_protection
from ..reading.tables import TableReader
from ..reading.text import distinct, find_name
from ..risk.sections import Sections
from ..spatial import earth
from ..spatial.polylines import Polylines
from ..spatial.sources import Features, Kind, VectorSource
from ..spatial.track import Track
from ..standards.cable import AERIAL, FIBRE, MIXED
from ..standards.editions import document_for
from ..standards.protection import UNPROTECTED

SHORTEST_PART = 1e-3  # m


@dataclass(frozen=True)
class Geometry:
    """A layer of lines, read and measured."""

    source: VectorSource
    features: Features
    lines: Polylines
    track: Track

    @classmethod
    def read(cls, source: VectorSource, parameter: str, monitor: Monitor) -> Geometry:
        """Read every feature and field."""
        crs = earth.require_crs(source, parameter)
        features = read_features(source, monitor)
        lines = Polylines.parse(features.geometry, monitor)
        if not len(lines) and (features.geometry.sizes > 9).any():
            raise InputError(
                "{parameter}: '{layer}' holds no lines. Choose a line layer; for a KML, KMZ or DXF, run collect first.",
                parameter=parameter,
                layer=source.name,
            )
        return cls(source, features, lines, Track.measure(lines, crs, parameter, monitor))

    @property
    def real_parts(self) -> IntArray:
        """The parts that have a length."""
        return np.flatnonzero(self.track.lengths >= SHORTEST_PART)

    def duplicates(self) -> BoolArray:
        """Which features have the same vertices as another, in either direction."""
        lines, size = self.lines, len(self.features)
        counts = np.bincount(lines.feature, np.diff(lines.offsets), size).astype(np.int64)
        ends = np.cumsum(counts)
        present = np.flatnonzero(counts)
        keys = (lines.vertices[ends[present] - 1, :2] + lines.vertices[(ends - counts)[present], :2]) @ (1.0, np.pi)
        _, key, copies = np.unique(keys + counts[present], return_inverse=True, return_counts=True)
        same = defaultdict(list)
        for row in present[copies[key] > 1].tolist():
            xy = lines.vertices[ends[row] - counts[row] : ends[row], :2]
            same[min(xy.tobytes(), xy[::-1].tobytes())].append(row)
        found = np.zeros(size, dtype=bool)
        found[[row for rows in same.values() if len(rows) > 1 for row in rows]] = True
        return found


def describe_routes(geometry: Geometry, values: Values, monitor: Monitor) -> Sections:
    """Each feature as one section, with what its attributes say. Map data is still unknown.

    Ke and Ce are NaN unless a field gives them, and the installation may still be `MIXED`.
    """
    features, size = geometry.features, len(geometry.features)
    tables = TableReader(monitor, values["TABLE_ENCODING"])
    catalogue = Catalogue(tables, values["CATALOGUE"])
    codes = Codes(tables, values["CODES"], catalogue)
    fields, notes = Attributes(geometry.source, features, values), Notes(size)

    read_cable = codes.reader("cable", catalogue.find)
    default = read_cable(values["CABLE"])
    default = catalogue.require(values["CABLE"], "CABLE") if default is None else default
    cable, blank = fields.choices("CABLE_FIELD", read_cable, catalogue.remedy(), default)
    notes.add(Note.CABLE_DEFAULT, blank)
    read_laying = codes.reader("installation", read_installation)
    installation, blank = fields.choices(
        "INSTALLATION_FIELD", read_laying, installation_remedy(), values["INSTALLATION"]
    )
    notes.add(Note.INSTALLATION_DEFAULT, blank)
    notes.add(Note.INSTALLATION_MIXED, installation == MIXED)
    if values["INSTALLATION_FIELD"] is None:
        _warn_of_installation_field(features, monitor)
    protection, protections = fields.meanings(
        "PROTECTION_FIELD", codes.reader("protection", read_protection), protection_remedy(), UNPROTECTED
    )

    may_hang = (installation == AERIAL) | (installation == MIXED)
    height = fields.numbers("HEIGHT_FIELD", LENGTH, lenient=True)
    notes.add(Note.HEIGHT_DEFAULT, may_hang & np.isnan(height) & (values["HEIGHT_FIELD"] is not None))
    spacing = fill(fields.numbers("EARTH_SPACING_FIELD", LENGTH), values["EARTH_SPACING"] or np.nan)
    resistance = fields.numbers("EARTH_RESISTANCE_FIELD", RESISTANCE)
    length = total_by(
        geometry.lines.feature, np.where(geometry.track.lengths >= SHORTEST_PART, geometry.track.lengths, 0), size
    )
    missing = np.bincount(geometry.lines.feature, minlength=size) == 0
    length[missing] = np.nan
    notes.add(Note.NO_GEOMETRY, missing)
    notes.add(Note.ZERO_LENGTH, length == 0)
    notes.add(Note.DUPLICATE, geometry.duplicates() & (length > 0))
    for note in (Note.NO_GEOMETRY, Note.ZERO_LENGTH, Note.DUPLICATE):
        if notes[note].any():
            ids = features.ids[notes[note]].tolist()
            monitor.warn(
                "INPUT: {n} features are kept with the note '{note}': {ids}.",
                n=len(ids),
                note=note.value,
                ids=listing(ids),
            )

    line, line_names = line_codes(fields, monitor)
    unknown = np.full(size, np.nan)
    routes = Sections(
        catalogue=catalogue,
        line_names=line_names,
        protections=protections,
        line=line,
        source=features.ids,
        number=np.zeros(size, np.int64),
        start=unknown,
        end=unknown,
        length=length,
        document=np.zeros(size, np.int8),
        installation=installation.astype(np.int8),
        cable=cable.astype(np.int32),
        height=np.where(may_hang, fill(height, values["HEIGHT"]), np.nan),
        earth_spacing=np.where(spacing > 0, spacing, np.nan),
        earth_resistance=fill(np.where(resistance > 0, resistance, np.nan), values["EARTH_RESISTANCE"] or np.nan),
        protection=protection.astype(np.int32),
        ng=unknown,
        td=unknown,
        rho=unknown,
        environment=np.full(size, -1, np.int8),
        floors=unknown,
        occupancy=unknown,
        ke=fields.numbers("KE_FIELD", most=2),
        ce=fields.numbers("CE_FIELD", most=2),
        other_ke=None,
        other_ce=None,
        notes=notes,
    )
    return replace(
        routes, document=document_for(values["STANDARD"], routes.of_cable("medium") == FIBRE).astype(np.int8)
    )


def part_offsets(geometry: Geometry) -> FloatArray:
    """How far along its feature each part starts."""
    track, feature = geometry.track, geometry.lines.feature
    return floats(track.starts - track.starts[np.searchsorted(feature, feature)])


def line_codes(fields: Attributes, monitor: Monitor) -> tuple[IntArray, list[str]]:
    """Each feature's line, and the lines' names. A feature without a name is a line of its own."""
    ids, attribute = fields.features.ids, fields.get("LINE_FIELD")
    if attribute is None:
        return np.arange(len(ids)), list(map(str, ids.tolist()))
    codes, texts = distinct(attribute.column.values)
    keys = [" ".join(text.casefold().split()) for text in texts]
    spellings = Counter(keys)
    if alike := [f"'{text}'" for text, key in zip(texts, keys) if spellings[key] > 1]:
        monitor.warn(
            "LINE_FIELD: these names differ only in case or spacing, and count as different lines: {names}.",
            names=listing(sorted(alike, key=str.casefold)),
        )
    taken, prefix = set(texts), "#"
    if "" not in taken:
        return codes, texts
    unnamed = ids[codes == texts.index("")].tolist()
    while any(f"{prefix}{each}" in taken for each in unnamed):
        prefix += "#"
    monitor.remark("LINE_FIELD is empty in {n} features. Each is a line of its own.", n=len(unnamed))
    return factorize(texts[code] or f"{prefix}{each}" for code, each in zip(codes.tolist(), ids.tolist()))


def _warn_of_installation_field(features: Features, monitor: Monitor) -> None:
    for name, column in features.columns.items():
        if column.kind not in (Kind.TEXT, Kind.OTHER) and not find_name([name], FIELD_NAMES):
            continue
        codes, texts = distinct(column.values[:: len(features) // 2000 + 1])
        filled = np.array([bool(text) for text in texts], dtype=bool)[codes].sum()
        known = np.array([len(texts) < 50 and read_installation(text) is not None for text in texts], dtype=bool)[
            codes
        ].sum()
        if filled and (find_name([name], FIELD_NAMES) or known > filled / 2):
            monitor.warn(
                "The field '{field}' seems to say how cables are laid, but INSTALLATION_FIELD is not set, "
                "so all are taken as INSTALLATION says. Choose the field if it applies.",
                field=name,
            )
