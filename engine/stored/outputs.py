"""An assessment as the columns and layers that users get."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Array, labels, objects, total_by
from ..files.layers import Layer, carried_columns, own_columns
from ..interface import fields
from ..notes import Note
from ..risk.direct import RISK_CLASSES, per_kilometre, risk_class
from ..risk.sections import Sections
from ..risk.totals import VERDICTS, Assessment, known_total
from ..spatial import wkb
from ..spatial.sources import Column
from ..standards.cable import INSTALLATIONS
from ..standards.editions import DOCUMENTS
from ..standards.environment import ENVIRONMENTS
from ..standards.protection import protection_text
from ..survey.splitting import Split
from ..survey.structures import StructureLayer
from .sections import Stored

_METHODS = [each.name for each in DOCUMENTS]
_RESERVED = (*fields.SECTIONS, fields.ENTRY)


def input_values(sections: Sections) -> dict[str, Array]:
    """The sections' input columns."""
    values = {
        "line": labels(sections.line_names, sections.line),
        "src_fid": sections.source,
        "section": sections.number,
        "from_m": sections.start,
        "to_m": sections.end,
        "length_m": sections.length,
        "method": labels(_METHODS, sections.document),
        "install": labels(INSTALLATIONS, sections.installation),
        "cable": labels([cable.name for cable in sections.catalogue.cables], sections.cable),
        "height_m": sections.height,
        "earth_m": sections.earth_spacing,
        "earth_ohm": sections.earth_resistance,
        "protection": labels([protection_text(each) for each in sections.protections], sections.protection),
        "Ng": sections.ng,
        "Td": sections.td,
        "rho": sections.rho,
        "env": labels([*ENVIRONMENTS, None], sections.environment),
        "floors": sections.floors,
        "occupancy": sections.occupancy,
        "Ke": sections.ke,
        "Ce": sections.ce,
    }
    optional = {
        "Ke_alt": sections.other_ke,
        "Ce_alt": sections.other_ce,
        "air_m": sections.air_height,
        "Ce_air": sections.air_ce,
        "Ce_air_alt": sections.other_air_ce,
    }
    return {**values, **{name: column for name, column in optional.items() if column is not None}}


def section_values(assessment: Assessment, remarks: Array | None = None) -> dict[str, Array]:
    """The sections' input and result columns."""
    sections, results, lines = assessment.sections, assessment.results, assessment.lines
    load_km = per_kilometre(results.load, sections)
    return {
        **input_values(sections),
        "D_m": results.distance,
        "Kd": results.kd,
        "Nd": results.flashes,
        "Ia_kA": results.current,
        "p_Ia": results.probability,
        "Kp": results.kp,
        "Fp": results.fp,
        "delta": results.loss,
        "Rp": results.rp,
        "Rt": results.limit,
        "Fp_km": per_kilometre(results.fp, sections),
        "Rp_km": per_kilometre(results.rp, sections),
        "load_km": load_km,
        "risk_class": labels(RISK_CLASSES, risk_class(load_km)),
        "line_load": lines.load[sections.line],
        "verdict": labels(VERDICTS, lines.verdict[sections.line]),
        "notes": assessment.notes.text(remarks),
    }


def new_sections(split: Split, values: dict[str, Array], style: str) -> Layer:
    """Freshly cut sections, after their routes' own fields."""
    geometry = split.layer
    columns = carried_columns(geometry.source, geometry.features, split.feature, _RESERVED)
    columns += own_columns(fields.SECTIONS, values)
    return Layer(columns, style, split.cuts, geometry.lines.code(wkb.LINE), geometry.track.crs)


def stored_columns(
    stored: Stored, rows: Array | slice, values: dict[str, Array], more: Sequence[fields.Field] = ()
) -> list[Column]:
    """A sections layer's other fields, then ours anew."""
    geometry = stored.layer
    ours = (*fields.SECTIONS, *more)
    replaced = [*fields.SECTIONS, *(each for each in more if each is fields.ENTRY)]
    return carried_columns(geometry.source, geometry.features, rows, ours, replaced=replaced) + own_columns(
        ours, values
    )


def route_values(split: Split, assessment: Assessment, remarks: Array | None = None) -> dict[str, Array]:
    """The results of each route feature."""
    sections, results, lines = assessment.sections, assessment.results, assessment.lines
    feature, size = split.feature, len(split.layer.features)
    line = sections.line[np.searchsorted(feature, np.arange(size))]
    notes = assessment.notes.gathered(feature, size)
    notes.include(assessment.entry_notes.gathered(feature[assessment.structures.section], size))
    notes.add(Note.LOWER_BOUND, (lines.has_gap & ~np.isnan(lines.load))[line])
    length = known_total(feature, sections.length, size)
    return {
        "line": labels(sections.line_names, line),
        "length_m": length,
        "gap_m": total_by(feature, sections.length * np.isnan(results.fp), size) + 0 * length,
        "Fp": known_total(feature, results.fp, size),
        "Rp": known_total(feature, results.rp, size),
        "line_Fp": lines.fp[line],
        "line_Rp": lines.rp[line],
        "line_load": lines.load[line],
        "mtbf_yr": (1 / np.where((lines.fp > 0) & ~lines.has_gap, lines.fp, np.nan))[line],
        "verdict": labels(VERDICTS, lines.verdict[line]),
        "notes": notes.text(remarks),
        "src_fid": split.layer.features.ids,
    }


def routes_layer(split: Split, assessment: Assessment) -> Layer:
    """The route features, geometry untouched, with their results."""
    source, features = split.layer.source, split.layer.features
    columns = carried_columns(source, features, slice(None), fields.ROUTES)
    columns += own_columns(fields.ROUTES, route_values(split, assessment))
    return Layer(columns, "routes", features.stored_geometry, source.geometry_type, source.crs)


def _other_ends(assessment: Assessment) -> Array:
    ends, counted, texts = assessment.ends, assessment.structures, np.full(len(assessment.structures), None)
    for row in np.flatnonzero((ends.section != counted.section[ends.visit]) | (ends.at != counted.at[ends.visit])):
        end = f"{assessment.sections.source[ends.section[row]]}@{ends.at[row]:.2f}"
        texts[ends.visit[row]] = "; ".join(filter(None, [texts[ends.visit[row]], end]))
    return texts


def structures_layer(assessment: Assessment, origin: StructureLayer | None, run: Split | Stored) -> Layer:
    """One point for each structure and line."""
    structures, entries = assessment.structures, assessment.entries
    inputs = input_values(assessment.sections.take(structures.section))
    values = {
        **{name: inputs[name] for name in ("line", "section", "src_fid")},
        "cable": labels([cable.name for cable in assessment.sections.catalogue.cables], entries.cable),
        "struct_id": structures.identity,
        "at_m": structures.at,
        "also_at": _other_ends(assessment),
        "method": labels(_METHODS, entries.document),
        "height_m": structures.height,
        "area_m2": structures.area,
        "perim_m": structures.perimeter,
        "Ng": structures.ng,
        "rho": structures.rho,
        "Ce": structures.ce,
        "services": structures.services,
        "protection": labels([protection_text(each) for each in structures.protections], structures.protection),
        "prot_m": structures.protected_length,
        "duct_R": structures.duct_resistance,
        "spds": structures.spds,
        "measure": objects(["+".join(structures.planned(row)) or None for row in range(len(structures))]),
        "Ad_km2": entries.area,
        "Nd": entries.flashes,
        "Ia_kA": entries.current,
        "p_Ia": entries.probability,
        "Kp": entries.kp,
        "Fp": entries.fp,
        "delta": entries.loss,
        "Rp": entries.rp,
        "Rt": entries.limit,
        "load": entries.load,
        "notes": assessment.entry_notes.text(),
    }
    columns = own_columns(fields.STRUCTURES, values)
    if origin is None:
        return Layer(columns, "structures", wkb.encode_points(np.zeros((0, 2))), wkb.POINT, run.layer.track.crs)
    replaced = fields.STRUCTURES if isinstance(run, Stored) else ()
    columns = (
        carried_columns(origin.source, origin.features, origin.rows, fields.STRUCTURES, replaced=replaced) + columns
    )
    return Layer(columns, "structures", wkb.encode_points(origin.xy), wkb.POINT, origin.source.crs)
