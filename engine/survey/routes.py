"""Read the route layer: measure its geometry, and interpret its attributes.

This is the start of the survey. `LineLayer.read` gives the geometry, and `describe_routes` gives one row of `Sections`
for each feature. `splitting` then cuts those rows into sections, and adds the map data.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np

from ..arrays import (
    Array,
    BoolArray,
    FloatArray,
    IntArray,
    arange,
    cumsum,
    factorize,
    fill,
    floats,
    known,
    positive,
    total_by,
)
from ..interface.groups.routes import DEFAULT_CABLE, DEFAULT_FIBRE, RouteOptions
from ..interface.specs import FieldName
from ..io.values.catalogue import cable_finder, cable_remedy, require_cable
from ..io.values.codes import Codes, installation_remedy
from ..io.values.columns import Attribute, Attributes, read_features, remark_on_units
from ..io.values.installations import FIELD_NAMES, read_installation
from ..io.values.numbers import LENGTH, RESISTANCE
from ..io.values.protections import protection_remedy, read_protection
from ..io.values.route_kinds import fibre_routes, not_built, out_of_service, radio_links
from ..io.values.text import distinct, find_name
from ..messages import InputError, Monitor, listing, tr
from ..notes import Note, Notes
from ..risk.sections import Sections
from ..spatial import earth
from ..spatial.drawing import Drawing
from ..spatial.polylines import Polylines
from ..spatial.sources import Features, Kind, VectorSource
from ..spatial.strays import stray_vertices
from ..spatial.track import Track
from ..standards.cable import AERIAL, FIBRE, MIXED, RADIO, Catalogue
from ..standards.protection import UNPROTECTED

# The fields that may hold a route's name, best first. KML gives a placemark's name as Name.
_NAME_FIELDS = ("name", "route_name", "line_name", "span_name", "nom", "libelle", "名称", "street", "rue", "label")


@dataclass(frozen=True)
class LineLayer(Drawing):
    """A layer of lines, read whole and measured. `lines.feature` gives each part's row in `features`."""

    source: VectorSource
    features: Features

    @classmethod
    def read(cls, source: VectorSource, parameter: str, monitor: Monitor) -> LineLayer:
        """Read every feature and field of a layer, measure its lines, and warn of stray vertices.

        `parameter` names the layer in messages.

        Raises:
            InputError: If the layer has no CRS, has geometry but no lines, or cannot be measured in its CRS.
        """
        crs = earth.require_crs(source, parameter)
        features = read_features(source, monitor)
        lines = Polylines.parse(features.geometry, monitor)
        if not len(lines) and (features.geometry.sizes > 9).any():
            raise InputError(
                "{parameter}: '{layer}' holds no lines. Choose a line layer; for a KML, KMZ or DXF, run collect first.",
                parameter=parameter,
                layer=source.name,
            )
        track = Track.measure(lines, crs, parameter, monitor)
        vertices, rows = stray_vertices(lines, crs)
        if len(rows):
            monitor.warn(
                "{parameter}: a vertex lies absurdly far from the rest of its line in features {ids}, the first at "
                "({x:.10g}, {y:.10g}). The lines are taken as drawn: move or delete such vertices.",
                parameter=parameter,
                ids=listing(features.ids[np.unique(rows)].tolist()),
                x=lines.vertices[vertices[0], 0],
                y=lines.vertices[vertices[0], 1],
            )
        return cls(lines, track, source, features)

    def duplicates(self) -> BoolArray:
        """Mark every feature that has the same vertices as another, in either direction. All copies are marked."""
        lines, size = self.lines, len(self.features)
        counts = np.bincount(lines.feature, np.diff(lines.offsets), size).astype(np.int64)
        ends = cumsum(counts)
        present = np.flatnonzero(counts)
        # A cheap hash of the two ends and the number of vertices, which is the same in both directions, finds the
        # suspects. Only those are compared vertex by vertex.
        keys = (lines.vertices[ends[present] - 1, :2] + lines.vertices[(ends - counts)[present], :2]) @ (1.0, np.pi)
        _, key, copies = np.unique(keys + counts[present], return_inverse=True, return_counts=True)
        same = defaultdict(list)
        for row in present[copies[key] > 1].tolist():
            xy = lines.vertices[ends[row] - counts[row] : ends[row], :2]
            same[min(xy.tobytes(), xy[::-1].tobytes())].append(row)
        found = np.zeros(size, dtype=bool)
        found[[row for rows in same.values() if len(rows) > 1 for row in rows]] = True
        return found


def describe_routes(
    layer: LineLayer, options: RouteOptions, catalogue: Catalogue, codes: Codes, monitor: Monitor
) -> Sections:
    """Interpret the attributes of the routes, and return each feature as one uncut section.

    Args:
        layer: The routes.
        options: Which fields to read, and the defaults for what they leave blank.
        catalogue: The cables that a route may name.
        codes: The user's own codes for cables, installations and protection.
        monitor: Takes warnings about the attributes.

    Returns:
        One row for each feature, in the layer's order. What comes from map data is still unknown, and so are `start`
            and `end`. Ke and Ce are NaN unless a field gives them, and the installation may still be `MIXED`.
    """
    size = len(layer.features)
    fields, notes = Attributes(layer.source, layer.features), Notes(size)
    cable = _cables(fields, options, catalogue, codes, notes)
    installation = _installations(fields, options, codes, notes, monitor)
    protection, protections = fields.meanings(
        options.protection_field, codes.reader("protection", read_protection), protection_remedy(), UNPROTECTED
    )

    may_hang = (installation == AERIAL) | (installation == MIXED)
    height = fields.numbers(options.height_field, LENGTH, lenient=True)
    notes.add(Note.HEIGHT_DEFAULT, may_hang & np.isnan(height) & (options.height_field is not None))
    spacing = fill(fields.numbers(options.earth_spacing_field, LENGTH), known(options.earth_spacing))
    resistance = positive(fields.numbers(options.earth_resistance_field, RESISTANCE))
    remark_on_units([options.height_field, options.earth_spacing_field], LENGTH, monitor)
    remark_on_units([options.earth_resistance_field], RESISTANCE, monitor)
    notes.add(Note.OUT_OF_SERVICE, out_of_service(layer.features))
    notes.add(Note.NOT_BUILT, not_built(layer.features))
    length = _lengths(layer, notes, monitor)
    line, line_names = line_codes(fields.get(options.line_field), layer.features.ids, monitor)
    is_fibre = np.array([each.medium == FIBRE for each in catalogue.cables])[cable]
    ke, ce = (fields.numbers(field, most=2) for field in (options.ke_field, options.ce_field))
    unknown = np.full(size, np.nan)
    return Sections(
        catalogue=catalogue,
        line_names=line_names,
        protections=protections,
        line=line,
        source=layer.features.ids,
        number=np.zeros(size, np.int64),
        start=unknown,
        end=unknown,
        length=length,
        document=options.standard.document(is_fibre).astype(np.int8),
        installation=installation.astype(np.int8),
        cable=cable.astype(np.int32),
        height=np.where(may_hang, fill(height, options.height), np.nan),
        earth_spacing=positive(spacing),
        earth_resistance=fill(resistance, known(options.earth_resistance)),
        protection=protection.astype(np.int32),
        ng=unknown,
        td=unknown,
        rho=unknown,
        environment=np.full(size, -1, np.int8),
        floors=unknown,
        occupancy=unknown,
        ke=ke,
        ce=ce,
        other_ke=None,
        other_ce=None,
        air_height=None,
        air_ce=None,
        other_air_ce=None,
        own_factors=~np.isnan(ke) | ~np.isnan(ce),
        own_days=np.zeros(size, dtype=bool),
        lost=np.zeros(size, dtype=bool),
        notes=notes,
        own_limit=own_limits(fields.get(options.tolerable_field)),
        route_names=_names(layer.features),
    )


def _names(features: Features) -> tuple[IntArray, Array] | None:
    """Return the features' ids and the names that people know them by, or None if no text field has a usual name."""
    texts = [name for name, column in features.columns.items() if column.kind is Kind.TEXT]
    field = find_name(texts, _NAME_FIELDS)
    return None if field is None else (features.ids, features.columns[field].values)


def users_on_routes(layer: LineLayer, field: FieldName | None, monitor: Monitor) -> FloatArray | None:
    """Return the customers on each route from a field, with NaN where it is blank, or None without a field."""
    if (attribute := Attributes(layer.source, layer.features).get(field)) is None:
        return None
    users = attribute.within(attribute.numbers())
    if blank := int(np.isnan(users).sum()):
        monitor.remark(
            "USERS_FIELD is blank on {n:,} routes. Each on which a line ends counts as one customer, and others as "
            "none.",
            n=blank,
        )
    return users


def own_limits(attribute: Attribute | None) -> FloatArray | None:
    """Return each feature's own tolerable risk from a field, with NaN where it is blank, or None without a field."""
    if attribute is None:
        return None
    limits = attribute.within(attribute.numbers(most=1), most=1)
    if (limits == 0).any():
        raise attribute.refuse(limits == 0, tr("No line can meet a limit of 0: correct it, or empty it."))
    return limits


def _cables(fields: Attributes, options: RouteOptions, catalogue: Catalogue, codes: Codes, notes: Notes) -> IntArray:
    """Return each feature's cable as an index into the catalogue, and note where a default decided it.

    The route's own field comes first, and then `CABLE`. Without either, the route's medium picks one of two defaults.
    """
    read = codes.reader("cable", cable_finder(catalogue))

    def named(name: str) -> int:
        found = read(name)
        return require_cable(catalogue, name, "CABLE") if found is None else found

    default = named(options.cable or DEFAULT_CABLE)
    cable, blank = fields.choices(options.cable_field, read, cable_remedy(catalogue), default)
    if options.cable is None:
        by_medium = fibre_routes(fields.features) & (blank | (options.cable_field is None))
        notes.add(Note.CABLE_BY_MEDIUM, by_medium)
        cable, blank = np.where(by_medium, named(DEFAULT_FIBRE), cable), blank & ~by_medium
    notes.add(Note.CABLE_DEFAULT, blank)
    return cable


def _installations(fields: Attributes, options: RouteOptions, codes: Codes, notes: Notes, monitor: Monitor) -> IntArray:
    """Return each feature's installation, and note defaults and mixed routes. A radio link overrides the field."""
    read = codes.reader("installation", read_installation)
    installation, blank = fields.choices(options.installation_field, read, installation_remedy(), options.installation)
    is_radio = radio_links(fields.features, monitor)
    installation = np.where(is_radio, RADIO, installation)
    notes.add(Note.INSTALLATION_DEFAULT, blank & ~is_radio)
    notes.add(Note.INSTALLATION_MIXED, installation == MIXED)
    if options.installation_field is None:
        _warn_of_installation_field(fields.features, monitor)
    return installation


def _lengths(layer: LineLayer, notes: Notes, monitor: Monitor) -> FloatArray:
    """Return each feature's length in metres, or NaN if it has no line.

    Features that have no line or no length, or are drawn twice, get a note. A warning names them, and another names
    those that the caller has noted as out of service.
    """
    size, feature, parts = len(layer.features), layer.lines.feature, layer.real_parts
    length = total_by(feature[parts], layer.track.lengths[parts], size)
    missing = np.bincount(feature, minlength=size) == 0
    length[missing] = np.nan
    notes.add(Note.NO_GEOMETRY, missing)
    notes.add(Note.ZERO_LENGTH, length == 0)
    notes.add(Note.DUPLICATE, layer.duplicates() & (length > 0))
    for note in (Note.NO_GEOMETRY, Note.ZERO_LENGTH, Note.DUPLICATE, Note.OUT_OF_SERVICE):
        if ids := layer.features.ids[notes[note]].tolist():
            monitor.warn(
                "INPUT: {n} features are kept with the note '{note}': {ids}.",
                n=len(ids),
                note=tr(note.value),
                ids=listing(ids),
            )
    return length


def part_offsets(geometry: LineLayer) -> FloatArray:
    """Return how far along its feature each part starts, in metres. A gap between two parts does not count."""
    track, feature = geometry.track, geometry.lines.feature
    return floats(track.starts - track.starts[np.searchsorted(feature, feature)])


def line_codes(attribute: Attribute | None, ids: IntArray, monitor: Monitor) -> tuple[IntArray, list[str]]:
    """Return the line of each feature, as an index into the lines' names, and those names.

    `attribute` is the `LINE_FIELD`. Without one, each feature is a line of its own, named by its id. So is a feature
    whose value is blank: its name is `#` and its id, with more `#` if a real line has that name.
    """
    if attribute is None:
        return arange(len(ids)), list(map(str, ids.tolist()))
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
    """Warn of each field that seems to give the installation, for a user who has chosen none.

    A field does if it is not blank and has one of the usual names, or if most of its values are words for an
    installation. At most 2,000 rows are looked at.
    """
    for name, column in features.columns.items():
        if column.kind not in (Kind.TEXT, Kind.OTHER) and not find_name([name], FIELD_NAMES):
            continue
        codes, texts = distinct(column.values[:: len(features) // 2000 + 1])
        filled = np.array([bool(text) for text in texts], dtype=bool)[codes].sum()
        is_word = np.array([len(texts) < 50 and read_installation(text) is not None for text in texts], dtype=bool)
        if filled and (find_name([name], FIELD_NAMES) or is_word[codes].sum() > filled / 2):
            monitor.warn(
                "The field '{field}' seems to say how cables are laid, but INSTALLATION_FIELD is not set, "
                "so all are taken as INSTALLATION says. Choose the field if it applies.",
                field=name,
            )
