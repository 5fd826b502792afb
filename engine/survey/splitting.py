"""The survey's entry point: turn a route layer and map data into sections with their inputs.

`split_routes` reads the routes with `routes`, has `following` cut them along the map data, and joins the two results:
each section has the attributes of its route, the map data along its own length, and the factors Ke and Ce that follow
from those.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Array, FloatArray, IntArray, arange, fill, place_in_group
from ..interface.groups.map_data import MapOptions
from ..interface.groups.routes import RouteOptions, TableOptions
from ..io.values.catalogue import read_catalogue
from ..io.values.codes import Codes
from ..io.values.columns import Attributes
from ..io.values.tables import TableReader
from ..io.values.units import LightningUnit
from ..messages import InputError, Monitor
from ..notes import Note, Notes
from ..risk.direct import calculate
from ..risk.sections import Sections
from ..spatial.drawing import SHORTEST_PART, Drawing
from ..spatial.polylines import Cuts
from ..spatial.sources import Crs
from ..standards import environment as env
from ..standards.cable import AERIAL, BURIED, MIXED
from ..standards.editions import counterpart
from ..standards.losses import OperatorValues
from . import quantities, surroundings
from .following import SHORT_GAP, Parts, Sampled, Survey, Surveyor
from .routes import LineLayer, describe_routes, part_offsets

MOST_SECTIONS = 10_000_000


@dataclass(frozen=True)
class Split:
    """Routes cut into sections, with what later stages need to know of where the sections came from.

    `sections`, `feature`, `part`, `cuts` and `rho_flags` have one row for each section, in the order of the features
    and then along each. A feature that has no length keeps one row, with no part and no geometry.
    """

    layer: LineLayer  # the routes as they were read
    survey: Survey  # the opened map data
    codes: Codes  # the user's own codes, which serve for the structures too
    sections: Sections
    feature: IntArray  # the row of each section's route in `layer.features`
    part: IntArray  # the part of `layer.track` that each section lies on; -1 if it has none
    cuts: Cuts  # each section's geometry, as a stretch of `layer.lines`
    rho_flags: IntArray  # where each section's resistivity came from, as the flags of `quantities`
    monitor: Monitor  # lets the user cancel while `drawing` is built
    unbuilt: Sections | None = None  # the sections without what decisions say is built; None if that is nothing

    @property
    def route_lines(self) -> IntArray:
        """The line of each route, as an index into `sections.line_names`, shape (features,)."""
        # Sections are in the order of their features, so a binary search finds each feature's first one.
        return self.sections.line[np.searchsorted(self.feature, arange(len(self.layer.features)))]

    @cached_property
    def drawing(self) -> Drawing:
        """The sections' own geometry, which is built and measured when it is first asked for."""
        return drawing_of(self.sections, self.cuts, self.layer.track.crs, self.monitor)


def drawing_of(sections: Sections, cuts: Cuts, crs: Crs, monitor: Monitor) -> Drawing:
    """Build the drawing of the sections that have a length, ordered by line, by route, and along each route.

    Tracing needs the sections in that order, so it can use this track without making a second copy.
    """
    rows = np.flatnonzero(sections.length >= SHORTEST_PART)
    order = np.lexsort((sections.start[rows], sections.source[rows], sections.line[rows]))
    return Drawing.of_cuts(cuts, rows[order], crs, monitor)


def split_routes(
    options: RouteOptions,
    tables: TableOptions,
    maps: MapOptions,
    operator: OperatorValues,
    monitor: Monitor,
    surveyor: Surveyor = Survey.run,
) -> Split:
    """Read the routes, cut them into uniform sections, and give each section all of its inputs.

    Args:
        options: The route layer, its fields and their defaults, and the standard.
        tables: The cable catalogue, and the encoding of typed tables.
        maps: The sources of Ng, ρ and the surroundings, and the settings for cutting.
        operator: The operator's values. They serve to find whether a route needs ρ, and whether a route that is both
            aerial and buried is worse as the one or the other.
        monitor: Takes progress and messages.
        surveyor: Does the work of `Survey.run`, and may spread it over other processes.

    Returns:
        The sections, ready for `risk.direct.calculate`. Their `start`, `end` and `length` are in metres, the first two
            from the start of their feature. An input that no source gives is NaN.

    Raises:
        InputError: If an input cannot be used, if the sections would be too many, or if a route needs ρ and no source
            of it is given.
    """
    monitor.stage("Reading routes", 10)
    layer = LineLayer.read(options.input, "INPUT", monitor)
    if not len(layer.features):
        monitor.warn("INPUT has no features. Check its selection or filter.")
    _check_size(float(layer.track.lengths.sum()), maps.cutting.max_length)
    reader = TableReader(monitor, tables.table_encoding)
    catalogue = read_catalogue(reader, tables.catalogue)
    codes = Codes(reader, options.codes, catalogue)
    routes = describe_routes(layer, options, catalogue, codes, monitor)
    if not maps.soil.sources.given:
        refuse_if_soil_is_needed(routes, operator)
    monitor.check()
    survey = Survey.open(maps, codes.cover_classes, layer.track.crs, monitor)
    if survey.cover and (~env.uses_ce(routes.document) & ~routes.hybrid & ~np.isnan(routes.height)).any():
        monitor.remark("Trees earn nothing for aerial fibre under K.25, which has no such credit. IEC 61663-1 has one.")
    monitor.check()
    feature, sampled = _follow(layer, routes, _parts(layer, routes, survey, maps), survey, surveyor, monitor)

    monitor.stage("Calculating", 75)
    offset = np.append(part_offsets(layer), np.nan)[sampled.part]  # the part -1 picks the NaN
    sections = routes.take(feature)
    sections = replace(
        sections,
        number=place_in_group(sections.line) + 1,
        start=offset + sampled.start,
        end=offset + sampled.end,
        length=np.where(sampled.part >= 0, sampled.end - sampled.start, sections.length),
        ng=sampled.ng,
        td=LightningUnit.chosen(maps.lightning.unit).days(sampled.ng),
        rho=sampled.rho,
        environment=sampled.environment,
        floors=sampled.floors,
        occupancy=sampled.occupancy,
    )
    _note_flags(sampled, sections.notes)
    monitor.check()
    by_class = (sampled.houses, sampled.medium, sampled.tall)
    hilltop, wooded = (sampled.environment == each for each in (env.HILLTOP, env.WOODED))
    around = env.Surroundings(by_class, sampled.unexposed, sampled.shelter, hilltop, wooded)
    sections = _with_factors(sections, around, survey.binary, operator).with_trees_settled()
    cuts = layer.track.cut(layer.lines, sampled.part, sampled.start, sampled.end)
    return Split(layer, survey, codes, sections, feature, sampled.part, cuts, sampled.rho_flags, monitor)


def _parts(layer: LineLayer, routes: Sections, survey: Survey, maps: MapOptions) -> Parts:
    """Gather what the survey needs from the routes' own fields, with one row for each part.

    Where the constant is all that can fill a blank `NG_FIELD` or `RHO_FIELD`, this also adds a note to `routes`.
    """
    fields = Attributes(layer.source, layer.features)
    own = []
    for quantity, field, note in (
        (survey.ng, maps.lightning.ng_field, Note.NG_CONSTANT),
        (survey.rho, maps.soil.rho_field, Note.RHO_CONSTANT),
    ):
        attribute = fields.get(field)
        own.append(quantities.raw_values(attribute, quantity.unit) if attribute else np.full(len(routes), np.nan))
        if attribute and quantity.constant is not None and not quantity.is_mapped:
            routes.notes.add(note, np.isnan(own[-1]))
    # Under a document without Ke, buildings set the Ce of aerial cable instead.
    without_ke = ~env.uses_ke(routes.document) | (routes.hybrid & ~env.uses_ke(counterpart(routes.document)))
    sheltered = without_ke & ~np.isnan(routes.height)
    has_ce = env.uses_ce(routes.document) | (routes.hybrid & env.uses_ce(counterpart(routes.document)))
    trees_count = has_ce & ~np.isnan(routes.height) & ~routes.own_factors
    return Parts(own[0], own[1], routes.height, routes.document, sheltered, trees_count).take(layer.lines.feature)


def _follow(
    layer: LineLayer, routes: Sections, parts: Parts, survey: Survey, surveyor: Surveyor, monitor: Monitor
) -> tuple[IntArray, Sampled]:
    """Run the survey, and return the feature of each section together with the sections, in feature order.

    A feature that has no length gets one blank row.
    """
    empty = np.flatnonzero(~(routes.length > 0))
    found = [Sampled.blank(len(empty))]
    if len(layer.real_parts):
        batches, noticed = surveyor(survey, layer.track, parts, layer.real_parts, monitor)
        if not noticed.is_partial:
            survey.review(noticed, monitor)
        found += batches
        del batches  # so that `found` alone holds them, and clearing it frees them
    sampled = Sampled.join(found)
    found.clear()  # frees the batches before `take` makes another copy of the sections
    feature = np.append(empty, layer.lines.feature[sampled.part[len(empty) :]])
    order = np.lexsort((sampled.part, feature))
    monitor.check()
    return feature[order], sampled.take(order)


def _note_flags(sampled: Sampled, notes: Notes) -> None:
    """Turn the survey's flags into notes on the sections."""
    for flags, flag, note in (
        (sampled.ng_flags, quantities.CONSTANT, Note.NG_CONSTANT),
        (sampled.ng_flags, quantities.FILLED, Note.NG_FILLED),
        (sampled.ng_flags, quantities.OVERLAP, Note.ZONES_OVERLAP),
        (sampled.rho_flags, quantities.CONSTANT, Note.RHO_CONSTANT),
        (sampled.rho_flags, quantities.FILLED, Note.RHO_FILLED),
        (sampled.rho_flags, quantities.TOO_LOW, Note.RHO_TOO_LOW),
        (sampled.rho_flags, quantities.OVERLAP, Note.ZONES_OVERLAP),
        (sampled.flags, surroundings.ASSUMED_FLOORS, Note.FLOORS_DEFAULT),
        (sampled.flags, surroundings.NO_ELEVATION, Note.NO_ELEVATION),
        (sampled.flags, surroundings.NO_COVER, Note.NO_COVER),
        (sampled.flags, surroundings.BUILT_COVER, Note.BUILT_COVER),
        (sampled.flags, SHORT_GAP, Note.SHORT_GAP),
    ):
        notes.add(note, flags & flag > 0)


def _with_factors(sections: Sections, around: env.Surroundings, binary: bool, operator: OperatorValues) -> Sections:
    """Return the sections with Ke and Ce worked out from their surroundings, wherever no field gives them.

    A hybrid cable also gets the factors under the document for its other medium. A section that is both aerial and
    buried takes the installation with the higher load, and keeps the height and the Ce of its aerial share.
    """
    hybrid = sections.hybrid
    # A field may give a factor that the section's document does not have. That gets a note.
    outside = (~env.uses_ke(sections.document) & (fill(sections.ke, 1) != 1)) | (
        ~env.uses_ce(sections.document) & (fill(sections.ce, 1) != 1)
    )
    sections.notes.add(Note.FACTOR_OUTSIDE_METHOD, outside)

    mixed = sections.installation == MIXED
    installation = np.where(mixed, AERIAL, sections.installation)
    aerial = installation == AERIAL

    def factors(document: Array) -> tuple[FloatArray, FloatArray]:
        """Return Ke and Ce under each section's `document`. A value from a field stays as it is."""
        ke, ce = around.factors(document, aerial, binary=binary)
        return fill(sections.ke, ke), fill(sections.ce, np.where(sections.length > 0, ce, np.nan))

    ke, ce = factors(sections.document)
    laid = replace(sections, installation=installation, ke=ke, ce=ce)
    if hybrid.any():
        other_ke, other_ce = (np.where(hybrid, each, np.nan) for each in factors(counterpart(sections.document)))
        laid = replace(laid, other_ke=other_ke, other_ce=other_ce)
    if not mixed.any():
        return laid
    laid = replace(
        laid,
        air_height=np.where(mixed, laid.height, np.nan),
        air_ce=np.where(mixed, laid.ce, np.nan),
        other_air_ce=None if laid.other_ce is None else np.where(mixed, laid.other_ce, np.nan),
    )
    return laid.where(mixed, calculate(laid, operator)[0])


def _check_size(metres: float, max_length: float) -> None:
    """Refuse a `MAX_LENGTH` that would cut this length of route into more than `MOST_SECTIONS` sections."""
    if metres / max_length > MOST_SECTIONS:
        raise InputError(
            "MAX_LENGTH of {length:g} m would cut {km:,.0f} km into {n:,.0f} sections, and the limit is {most:,}. "
            "Give {least:.3g} m or more.",
            length=max_length,
            km=metres / 1000,
            n=metres / max_length,
            most=MOST_SECTIONS,
            least=1.01 * metres / MOST_SECTIONS,
        )


def refuse_if_soil_is_needed(routes: Sections, operator: OperatorValues) -> None:
    """Raise an `InputError` if any route needs a resistivity. Call this only if no source of one is given.

    It stops the job before the slow part of the survey. A trial calculation, with 1 for Ng and the factors, shows which
    routes lack ρ.
    """
    one = np.ones(len(routes))
    installation = np.where(routes.installation == MIXED, BURIED, routes.installation)
    trial = replace(routes, installation=installation, ng=one, ke=one, ce=one, other_ke=one, other_ce=one)
    needy = routes.source[calculate(trial, operator)[1].notes[Note.NO_RHO]]
    if len(needy):
        raise InputError(
            "No source of soil resistivity is given, and {n} routes need one, first feature {feature}. "
            "Set RHO_RASTER, RHO_ZONES, RHO_FIELD or the constant RHO.",
            n=len(needy),
            feature=needy[0],
        )
