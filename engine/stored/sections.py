"""Sections, read back from the layer that an earlier run wrote."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ..arrays import Array, FloatArray, IntArray, fill, place_in_group, positive
from ..interface import fields as declared
from ..interface.groups.stored import StoredOptions
from ..messages import InputError, Monitor, tr
from ..notes import INPUT_NOTES, Notes
from ..reading.catalogue import cable_finder, cable_remedy, read_catalogue
from ..reading.codes import installation_remedy
from ..reading.columns import StoredColumns, require_fields
from ..reading.installations import read_installation
from ..reading.numbers import LENGTH, RESISTIVITY
from ..reading.protections import protection_remedy, read_protection
from ..reading.tables import TableReader
from ..reading.text import fold
from ..risk.sections import Sections
from ..risk.totals import Assessment, warn_of_limit
from ..standards import environment as env
from ..standards.cable import FIBRE, MIXED, Catalogue
from ..standards.editions import DOCUMENTS, counterpart, for_medium
from ..standards.lightning import thunderstorm_days
from ..standards.protection import UNPROTECTED
from ..survey.approaches import with_approaches
from ..survey.routes import LineLayer, line_codes
from ..survey.structures import StructureLayer
from . import consistency
from .structures import read_structures

_SECTION_NEEDS = ("line", "length_m", "method", "install", "cable", "height_m", "Ng", "rho", "Ke", "Ce")
_METHODS = {fold(name): index for index, each in enumerate(DOCUMENTS) for name in (each.name, each.edition)}


@dataclass(frozen=True)
class Stored:
    """A sections layer, recalculated. Rows are its features."""

    layer: LineLayer
    assessment: Assessment
    remarks: Array  # what users wrote in `notes`
    structure_layer: StructureLayer | None


def read_stored(
    options: StoredOptions, monitor: Monitor, parameter: str = "INPUT", *, whole_lines: bool = True
) -> Stored:
    """Read, recalculate, and warn of whatever makes the results differ from the stored ones."""
    require_fields(options.input, _SECTION_NEEDS, parameter, tr("sections"))
    layer = LineLayer.read(options.input, parameter, monitor)
    columns = StoredColumns(layer.source, layer.features, parameter)
    catalogue = read_catalogue(TableReader(monitor, options.tables.table_encoding), options.tables.catalogue)
    notes, remarks = Notes.parse(columns.cells("notes"))
    sections = _sections(columns, catalogue, notes.only(INPUT_NOTES), monitor)
    entries, origin = None, None
    if options.structure_risks is not None:
        entries, origin = read_structures(
            options.structure_risks, sections, columns.cells(declared.ENTRY.name), monitor
        )
        entries = with_approaches(entries, sections, layer, monitor)
    assessment = Assessment.of(sections, entries, options.operator)
    warn_of_limit(assessment, monitor)
    consistency.check_results(columns, assessment, monitor)
    if origin:
        stored_entries = StoredColumns(origin.source, origin.features, "STRUCTURE_RISKS")
        consistency.check_values(stored_entries, origin.rows, assessment.entries, monitor)
    if whole_lines:
        consistency.check_whole_lines(columns, assessment, notes, monitor)
    consistency.check_inputs(sections, parameter, monitor)
    consistency.check_lengths(layer, sections, parameter, monitor)
    return Stored(layer, assessment, remarks, origin)


def _required(columns: StoredColumns, name: str, read: Callable[[str], int | None], remedy: str) -> IntArray:
    chosen, blank = columns.choices(name, read, remedy, 0)
    if blank.any():
        raise InputError(
            "{parameter}: the field '{field}' is empty in feature {feature}. {remedy}",
            parameter=columns.parameter,
            field=name,
            feature=columns.features.ids[blank][0],
            remedy=remedy,
        )
    return chosen


def _sections(columns: StoredColumns, catalogue: Catalogue, notes: Notes, monitor: Monitor) -> Sections:
    def one_installation(text: str) -> int | None:
        return None if read_installation(text) == MIXED else read_installation(text)

    line, line_names = line_codes(columns.get("line"), columns.features.ids, monitor)
    methods = tr("Use one of: {names}.", names=", ".join(each.name for each in DOCUMENTS))
    protection, protections = columns.meanings("protection", read_protection, protection_remedy(), UNPROTECTED)
    environments = {name: index for index, name in enumerate(env.ENVIRONMENTS)}
    ng, length = columns.numbers("Ng"), columns.numbers("length_m", LENGTH)
    start = fill(columns.numbers("from_m"), 0.0)
    sections = Sections(
        catalogue=catalogue,
        line_names=line_names,
        protections=protections,
        line=line,
        source=fill(columns.numbers("src_fid", least=-np.inf), columns.features.ids).astype(np.int64),
        number=fill(columns.numbers("section"), place_in_group(line) + 1).astype(np.int64),
        start=np.where(length > 0, start, np.nan),
        end=np.where(length > 0, fill(columns.numbers("to_m"), start + length), np.nan),
        length=length,
        document=_required(columns, "method", lambda text: _METHODS.get(fold(text)), methods),
        installation=_required(columns, "install", one_installation, installation_remedy()),
        cable=_required(columns, "cable", cable_finder(catalogue), cable_remedy(catalogue)),
        height=positive(columns.numbers("height_m", LENGTH)),
        earth_spacing=positive(columns.numbers("earth_m", LENGTH)),
        earth_resistance=positive(columns.numbers("earth_ohm")),
        protection=protection,
        ng=ng,
        td=fill(columns.numbers("Td"), thunderstorm_days(ng)),
        rho=positive(columns.numbers("rho", RESISTIVITY)),
        environment=columns.choices(
            "env", environments.get, tr("Use one of: {names}.", names=", ".join(environments)), -1
        )[0],
        floors=columns.numbers("floors"),
        occupancy=columns.numbers("occupancy", most=1 + 1e-9),
        ke=columns.numbers("Ke", most=2),
        ce=columns.numbers("Ce", most=2),
        other_ke=None,
        other_ce=None,
        air_height=positive(columns.numbers("air_m", LENGTH)) if columns.get("air_m") else None,
        air_ce=fill(columns.numbers("Ce_air", most=2), 1.0) if columns.get("air_m") else None,
        other_air_ce=fill(columns.numbers("Ce_air_alt", most=2), 1.0) if columns.get("air_m") else None,
        own_factors=np.zeros(len(line), dtype=bool),
        lost=np.zeros(len(line), dtype=bool),
        notes=notes,
    )
    return _matched_to_cables(sections, columns, monitor)


def _matched_to_cables(sections: Sections, columns: StoredColumns, monitor: Monitor) -> Sections:
    """Where a user has put in a cable of another medium, its document, and Ke and Ce under that."""
    medium = sections.of_cable(lambda cable: cable.medium)
    hybrid = sections.hybrid
    document = np.where(hybrid, sections.document, for_medium(sections.document, medium == FIBRE))
    if hybrid.any():
        ke, ce = _converted(sections, counterpart(sections.document))
        own_ke, own_ce = fill(columns.numbers("Ke_alt", most=2), ke), fill(columns.numbers("Ce_alt", most=2), ce)
        sections = replace(
            sections, other_ke=np.where(hybrid, own_ke, np.nan), other_ce=np.where(hybrid, own_ce, np.nan)
        )
    if not (moved := document != sections.document).any():
        return sections
    monitor.remark("{n} sections now hold a cable of the other medium, so its document is applied.", n=int(moved.sum()))
    ke, ce = _converted(sections, document)
    return replace(
        sections, document=document, ke=np.where(moved, ke, sections.ke), ce=np.where(moved, ce, sections.ce)
    )


def _converted(sections: Sections, document: Array) -> tuple[FloatArray, FloatArray]:
    """Ke and Ce under another document. Values that the row's surroundings do not explain are the user's, and stay."""
    around = env.Surroundings.at(
        fill(sections.occupancy, 0.0), sections.floors, sections.height, sections.environment == env.HILLTOP
    )
    (was_ke, was_ce), (ke, ce) = (around.factors(each, sections.aerial) for each in (sections.document, document))
    derived = (np.abs(was_ke - sections.ke) <= 0.1) & (np.abs(was_ce - sections.ce) <= 0.1)
    return np.where(derived, ke, sections.ke), np.where(derived, ce, sections.ce)
