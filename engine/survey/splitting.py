"""From a route layer and map data to sections with their inputs."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, FloatArray, IntArray, fill, place_in_group
from ..interface.parameters import check_sources
from ..interface.specs import Values
from ..messages import InputError, Monitor
from ..notes import Note
from ..reading.columns import Attributes
from ..reading.units import LightningUnit
from ..risk.direct import calculate, is_worse
from ..risk.sections import Sections
from ..spatial.polylines import Cuts
from ..standards import environment as env
from ..standards.cable import AERIAL, BURIED, HYBRID, MIXED
from ..standards.editions import IEC, counterpart, rule
from ..standards.losses import OperatorValues
from . import following as surveying
from . import quantities
from .following import Parts, Stretches, Survey, Surveyor
from .routes import Geometry, describe_routes, part_offsets

MOST_SECTIONS = 10_000_000
_FLAG_NOTES = (
    ("ng flags", quantities.CONSTANT, Note.NG_CONSTANT),
    ("ng flags", quantities.FILLED, Note.NG_FILLED),
    ("ng flags", quantities.OVERLAP, Note.ZONES_OVERLAP),
    ("rho flags", quantities.CONSTANT, Note.RHO_CONSTANT),
    ("rho flags", quantities.FILLED, Note.RHO_FILLED),
    ("rho flags", quantities.TOO_LOW, Note.RHO_TOO_LOW),
    ("rho flags", quantities.OVERLAP, Note.ZONES_OVERLAP),
    ("flags", surveying.ASSUMED_FLOORS, Note.FLOORS_DEFAULT),
    ("flags", surveying.NO_ELEVATION, Note.NO_ELEVATION),
    ("flags", surveying.SHORT_GAP, Note.SHORT_GAP),
)


@dataclass(frozen=True)
class Network:
    """Routes cut into sections. A feature that has no length has one row, with no part."""

    geometry: Geometry
    survey: Survey
    sections: Sections
    feature: IntArray  # of each section
    part: IntArray
    cuts: Cuts


def operator_values(values: Values) -> OperatorValues:
    """From the parameters."""
    return OperatorValues(
        *(values[name] for name in ("TOLERABLE_RISK", "LOSS_AERIAL", "LOSS_BURIED", "LOSS_STRUCTURE", "KD"))
    )


def split_routes(values: Values, monitor: Monitor, surveyor: Surveyor = Survey.run) -> Network:
    """Read, measure and cut. `surveyor` may spread the survey over other processes."""
    check_sources(values)
    monitor.stage("Reading routes", 10)
    geometry = Geometry.read(values["INPUT"], "INPUT", monitor)
    track, operator = geometry.track, operator_values(values)
    if not len(geometry.features):
        monitor.warn("INPUT has no features. Check its selection or filter.")
    _check_size(float(track.lengths.sum()), values["MAX_LENGTH"])
    routes = describe_routes(geometry, values, monitor)
    _check_soil(routes, values, operator)
    survey = Survey.open(values, track.crs, monitor)

    fields, own = Attributes(geometry.source, geometry.features, values), []
    for quantity in (survey.ng, survey.rho):
        attribute = fields.get(f"{quantity.name}_FIELD")
        own.append(quantities.raw_values(attribute, quantity.unit) if attribute else np.full(len(routes), np.nan))
        if attribute and quantity.constant is not None and not (quantity.zones or quantity.grid):
            routes.notes.add(Note[f"{quantity.name}_CONSTANT"], np.isnan(own[-1]))
    sheltered = (values["STANDARD"] == IEC) & ~np.isnan(routes.height) & (routes.of_cable("medium") != "metallic")
    parts = Parts(own[0], own[1], routes.height, routes.document, sheltered).take(geometry.lines.feature)
    stretches: Stretches = {}
    if len(geometry.real_parts):
        stretches, findings = surveyor(survey, track, parts, geometry.real_parts, monitor)
        survey.review(findings, monitor)

    monitor.stage("Calculating", 75)
    rows = _Assembly(geometry, routes, stretches)
    start, end = rows.column("start"), rows.column("end")
    cuts = track.cut(geometry.lines, rows.part, start, end)
    offset = np.append(part_offsets(geometry), np.nan)[rows.part]
    sections = routes.take(rows.feature)
    ng = rows.column("ng")
    sections = replace(
        sections,
        number=place_in_group(sections.line) + 1,
        start=offset + start,
        end=offset + end,
        length=np.where(rows.part >= 0, end - start, sections.length),
        ng=ng,
        td=LightningUnit.chosen(values).days(ng),
        rho=rows.column("rho"),
        environment=rows.column("env", -1),
        floors=rows.column("floors"),
        occupancy=rows.column("occupancy"),
    )
    monitor.check()
    flags = {name: rows.column(name, 0) for name in ("ng flags", "rho flags", "flags")}
    for name, flag, note in _FLAG_NOTES:
        sections.notes.add(note, flags[name] & flag > 0)
    by_class = tuple(rows.column(f"class {kind}") for kind in range(3))
    around = env.Surroundings(
        by_class, rows.column("unexposed"), rows.column("shelter"), sections.environment == env.HILLTOP
    )
    return Network(
        geometry, survey, _with_factors(sections, around, survey.binary, operator), rows.feature, rows.part, cuts
    )


class _Assembly:
    """Puts stretches in feature order, with one empty row for each feature that has none."""

    def __init__(self, geometry: Geometry, routes: Sections, stretches: Stretches) -> None:
        self._stretches = stretches
        part = stretches.pop("part", np.zeros(0, np.int64))
        self._empty = np.flatnonzero(~(routes.length > 0))
        feature = np.concatenate([geometry.lines.feature[part], self._empty])
        part = np.concatenate([part, np.full(len(self._empty), -1)])
        self._order = np.lexsort((part, feature))
        self.feature, self.part = feature[self._order], part[self._order]

    def column(self, name: str, blank: float = np.nan) -> Array:
        """One of the stretches' columns, which is given up to spare memory."""
        values = self._stretches.pop(name, np.full(0, blank))
        return np.concatenate([values, np.full(len(self._empty), blank, values.dtype)])[self._order]


def _with_factors(sections: Sections, around: env.Surroundings, binary: bool, operator: OperatorValues) -> Sections:
    """Ke and Ce where no field gives them, and the worse installation for spans that are both."""
    hybrid = np.array([cable.medium == HYBRID for cable in sections.catalogue.cables])[sections.cable]
    outside = (~env.uses_ke(sections.document) & (fill(sections.ke, 1) != 1)) | (
        ~rule("has_ce", sections.document) & (fill(sections.ce, 1) != 1)
    )
    sections.notes.add(Note.FACTOR_OUTSIDE_METHOD, outside)

    def factors(document: Array, aerial: Array) -> tuple[FloatArray, FloatArray]:
        ke, ce = around.factors(document, aerial, binary=binary)
        return fill(sections.ke, ke), fill(sections.ce, np.where(sections.length > 0, ce, np.nan))

    def laid(installation: Array) -> Sections:
        aerial = installation == AERIAL
        ke, ce = factors(sections.document, aerial)
        result = replace(
            sections, installation=installation, height=np.where(aerial, sections.height, np.nan), ke=ke, ce=ce
        )
        if hybrid.any():
            other_ke, other_ce = (
                np.where(hybrid, each, np.nan) for each in factors(counterpart(sections.document), aerial)
            )
            result = replace(result, other_ke=other_ke, other_ce=other_ce)
        return result

    mixed = sections.installation == MIXED
    if not mixed.any():
        return laid(sections.installation)
    aerial, buried = (laid(np.where(mixed, each, sections.installation)) for each in (AERIAL, BURIED))
    return aerial.where(is_worse(calculate(buried, operator)[1].load, calculate(aerial, operator)[1].load), buried)


def _check_size(metres: float, max_length: float) -> None:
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


def _check_soil(routes: Sections, values: Values, operator: OperatorValues) -> None:
    """Refuse at once if there is no source of resistivity, and a route needs one."""
    if any(values[name] is not None for name in ("RHO_RASTER", "RHO_ZONES", "RHO_FIELD", "RHO")):
        return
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
