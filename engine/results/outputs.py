"""The sections, routes and structures layers, built from an assessment.

A function named `..._values` returns arrays by field name, so that a job can add or replace some. `section_columns` and
the functions named `..._layer` put such arrays in the order of `interface/fields.py`, after the user's own fields.
Sections and structures also get the fields that let a later algorithm read them back: see `record`, `checksum` and
`whereabouts`.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Array, labels, objects, total_by
from ..interface import fields
from ..io.files.layers import Layer, carried_columns, own_columns
from ..io.values.catalogue import built_in_cables, cable_text
from ..messages import Monitor
from ..notes import Note, Notes
from ..risk.direct import RISK_CLASSES, per_kilometre, risk_class
from ..risk.sections import Sections
from ..risk.totals import VERDICTS, Assessment, known_total
from ..spatial import wkb
from ..spatial.polylines import Cuts
from ..spatial.sources import Column, Crs
from ..standards.cable import INSTALLATIONS
from ..standards.editions import DOCUMENTS
from ..standards.environment import ENVIRONMENTS
from ..standards.protection import protection_text
from ..survey.routes import LineLayer
from ..survey.splitting import Split
from ..survey.structures import StructureLayer
from .checksum import ENTRY_RESULTS, OF_SECTIONS, checksum
from .record import Carried, Flag
from .whereabouts import Whereabouts, mark_of

_METHODS = [each.name for each in DOCUMENTS]


def input_values(sections: Sections) -> dict[str, Array]:
    """Return the sections' inputs by field name, each of shape (sections,).

    The fields for hybrid cable, and for routes that are both aerial and buried, are included only if the sections have
    those values.
    """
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
        "Rt_own": sections.own_limit,
    }
    return {**values, **{name: column for name, column in optional.items() if column is not None}}


def section_values(assessment: Assessment, remarks: Array | None = None) -> dict[str, Array]:
    """Return the sections' inputs and results by field name, each of shape (sections,).

    `remarks` holds the user's own words for each row, which follow Keraunic's notes in the field `notes`.
    """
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


@dataclass(frozen=True)
class Origin:
    """The layers that a run's sections and structures came from, and what the outputs carry on from them.

    Attributes:
        layer: The input layer, of routes or of stored sections. Its other fields are copied to the output.
        rows: The index of each section's feature in that layer, shape (sections,). It is `slice(None)` if each feature
            is one section.
        carried: The run's record, and whatever else a stored layer passes on.
        structures: The layer that the structures came from, or None without one.
        is_stored: Whether the input is one of Keraunic's own layers, whose old fields the new ones replace.
        whereabouts: The address that the structures are written to, once the adapter has set it.
        structures_of: The assessment whose structures layer the run writes, if it is not that of these sections. A
            study's plan needs it, since it points to the structures as they are today.
    """

    layer: LineLayer
    rows: Array | slice
    carried: Carried
    structures: StructureLayer | None = None
    is_stored: bool = False
    whereabouts: Whereabouts = field(default_factory=Whereabouts)
    structures_of: Assessment | None = None

    @property
    def pointer(self) -> Whereabouts | None:
        """The `Whereabouts` in which the adapter must set an address, or None if no structure is entered."""
        return self.whereabouts if self.structures is not None and len(self.structures.rows) else None


def section_columns(
    origin: Origin,
    sections: Sections,
    values: dict[str, Array],
    assessment: Assessment | None,
    monitor: Monitor,
    more: Sequence[fields.Field] = (),
) -> list[Column]:
    """Return every column of a sections layer: the input layer's other fields, then `values`, then the record.

    Args:
        origin: Where the sections came from.
        sections: The rows to write.
        values: Keraunic's columns by field name, each of shape (sections,).
        assessment: Says which structures the sections enter. It is None for sections without results.
        monitor: Is asked now and then whether the user has cancelled.
        more: The fields that the layer has besides the sections' usual ones, such as a plan's.
    """
    ours = (*fields.SECTIONS, *more)
    # A stored layer's `entry_plan` is an input of later runs, so it is copied unless a new plan replaces it. A route
    # layer's field of that name is renamed, so that it is never read back as a plan.
    replaced = [*fields.SECTIONS, *(each for each in more if each is fields.ENTRY)] if origin.is_stored else []
    reserved = ours if origin.is_stored else (*ours, fields.ENTRY)
    theirs = carried_columns(origin.layer.source, origin.layer.features, origin.rows, reserved, replaced=replaced)
    values = {**values, **_record_values(origin, sections, assessment)}
    # The checksum covers the copied fields too, since a stored plan's `measure` is among them.
    watched = {**{column.name: column.values for column in theirs}, **values}
    monitor.check()
    values["checksum"] = checksum(len(sections), {name.lower(): each for name, each in watched.items()}, *OF_SECTIONS)
    monitor.check()
    record_last = sorted(ours, key=lambda each: each in fields.RECORD)
    return theirs + own_columns(record_last, values)


def _record_values(origin: Origin, sections: Sections, assessment: Assessment | None) -> dict[str, Array]:
    """Return the column `settings`, and `cable_spec`, `enters` and `enters_in` if any row needs them."""
    carried, size = origin.carried, len(sections)
    built_in = set(map(cable_text, built_in_cables()))
    specs = [None if text in built_in else text for text in map(cable_text, sections.catalogue.cables)]
    own_cable = np.array([each is not None for each in specs])[sections.cable]
    flags = {Flag.OWN_FACTORS: sections.own_factors, Flag.OWN_DAYS: sections.own_days, Flag.OWN_CABLE: own_cable}
    if carried.lost is not None:
        flags[Flag.LOST] = carried.lost
    values = {"settings": carried.record.texts(size, flags)}
    if own_cable.any():
        values["cable_spec"] = labels(specs, sections.cable)

    enters, enters_in = np.full(size, None), np.full(size, None)
    if assessment is not None and len(ends := assessment.ends):
        layer, mark = _structures(origin.structures_of or assessment, origin)
        enters_in[ends.section] = origin.whereabouts.text(mark, layer)
        for row, identity in zip(ends.section.tolist(), ends.identity.tolist()):
            enters[row] = "; ".join(filter(None, [enters[row], str(identity)]))
    # A row whose structures were not found keeps its old pointer, so that the next run looks for them too.
    if carried.unfound is not None and carried.unfound_in is not None:
        still_wanted = carried.unfound.astype(bool)
        enters, enters_in = (
            np.where(still_wanted, carried.unfound, enters),
            np.where(still_wanted, carried.unfound_in, enters_in),
        )
    if enters.astype(bool).any():
        values.update(enters=enters, enters_in=enters_in)
    return values


def cut_layer(columns: list[Column], style: str, cuts: Cuts, crs: Crs) -> Layer:
    """Return a layer of line strings, in which each row's geometry is one of the stretches in `cuts`."""
    return Layer(columns, style, cuts, cuts.lines.code(wkb.LINE), crs)


def route_values(
    split: Split,
    assessment: Assessment,
    of_whole_lines: Mapping[str, Array] | None = None,
    remarks: Array | None = None,
) -> dict[str, Array]:
    """Return the results of each route feature by field name, each of shape (features,).

    A route gets the sums of its own sections, and the totals and verdict of its line.

    Args:
        split: The routes, cut into sections.
        assessment: The results of those sections.
        of_whole_lines: The columns from `traced.route_values`, if the lines were traced. They describe the worst traced
            line through each route, and replace the ones that describe the line of the route's own name.
        remarks: The user's own words for each feature's `notes`.
    """
    sections, results, lines = assessment.sections, assessment.results, assessment.lines
    feature, size, line = split.feature, len(split.layer.features), split.route_lines
    if of_whole_lines is None:
        notes = assessment.notes.gathered(feature, size)
        notes.include(assessment.entry_notes.gathered(feature[assessment.structures.section], size))
        notes.add(Note.LOWER_BOUND, (lines.has_gap & ~np.isnan(lines.load))[line])
    else:
        notes, _ = Notes.parse(of_whole_lines["notes"])
        notes.add(Note.WORST_LINE)  # nothing else in a layer of routes tells a reader which kind of verdict it holds
    length = known_total(feature, sections.length, size)
    return {
        "line": labels(sections.line_names, line),
        "length_m": length,
        # Adding 0 × length makes the gap NULL where the length is.
        "gap_m": total_by(feature, sections.length * np.isnan(results.fp), size) + 0 * length,
        "Fp": known_total(feature, results.fp, size),
        "Rp": known_total(feature, results.rp, size),
        "line_Fp": lines.fp[line],
        "line_Rp": lines.rp[line],
        "line_load": lines.load[line],
        "mtbf_yr": (1 / np.where((lines.fp > 0) & ~lines.has_gap, lines.fp, np.nan))[line],
        "verdict": labels(VERDICTS, lines.verdict[line]),
        **(of_whole_lines or {}),
        "notes": notes.text(remarks),
        "src_fid": split.layer.features.ids,
    }


def routes_layer(split: Split, assessment: Assessment, of_whole_lines: Mapping[str, Array] | None = None) -> Layer:
    """Return the user's route features with their results. Their geometry is left untouched.

    A study passes `of_whole_lines`, which `route_values` explains.
    """
    source, features = split.layer.source, split.layer.features
    columns = carried_columns(source, features, slice(None), fields.ROUTES)
    columns += own_columns(fields.ROUTES, route_values(split, assessment, of_whole_lines))
    return Layer(
        columns,
        "traced_routes" if of_whole_lines else "routes",
        features.stored_geometry,
        source.geometry_type,
        source.crs,
    )


def _other_ends(assessment: Assessment) -> Array:
    """Return the field `also_at` for each row of the structures layer.

    A line may enter one structure with several cable ends, and the row shows only the worst. `also_at` lists the others
    as the route's id and the metres along it, as in `12@0.00; 15@830.25`, so that they can be read back.
    """
    ends, counted, texts = assessment.ends, assessment.structures, np.full(len(assessment.structures), None)
    for row in np.flatnonzero((ends.section != counted.section[ends.visit]) | (ends.at != counted.at[ends.visit])):
        end = f"{assessment.sections.source[ends.section[row]]}@{ends.at[row]:.2f}"
        texts[ends.visit[row]] = "; ".join(filter(None, [texts[ends.visit[row]], end]))
    return texts


def structures_layer(assessment: Assessment, origin: Origin) -> Layer:
    """Return the structures layer, which has one point for each structure and each line that enters it."""
    return _structures(assessment, origin)[0]


def _structures(assessment: Assessment, origin: Origin) -> tuple[Layer, str]:
    """Return the structures layer, and the mark by which sections point to it."""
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
    if assessment.named_rp is not None:
        values["Rp_alone"] = assessment.named_rp
    mark = mark_of(values)
    values["settings"] = origin.carried.record.texts(
        len(structures), {Flag.SERVICES_ASSUMED: structures.services_assumed}, mark
    )
    values["checksum"] = checksum(len(structures), {name.lower(): each for name, each in values.items()}, ENTRY_RESULTS)
    columns = own_columns(fields.STRUCTURES, values)
    given = origin.structures
    if given is None:  # a run without structures writes an empty layer
        no_points = wkb.encode_points(np.zeros((0, 2)))
        return Layer(columns, "structures", no_points, wkb.POINT, origin.layer.track.crs), mark
    replaced = fields.STRUCTURES if origin.is_stored else ()
    theirs = carried_columns(given.source, given.features, given.rows, fields.STRUCTURES, replaced=replaced)
    return Layer(theirs + columns, "structures", wkb.encode_points(given.xy), wkb.POINT, given.source.crs), mark
