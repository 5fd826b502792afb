"""Reading a stored sections layer back, which is how `calculate`, `trace`, `protect` and `redundancy` start.

The results are always calculated again from the inputs in each row, so a user may correct those. But a user may also
have selected some rows, merged layers, or saved them in a format that cuts texts short. A line that has lost some of
its risk that way must not pass. Its sections are marked as `lost`, which makes its verdict `incomplete` unless its
known part is over the limit already.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any, Callable

import numpy as np

from ..arrays import BoolArray, IntArray, any_by, fill, place_in_group, positive
from ..interface import fields as declared
from ..interface.declaring import Request
from ..interface.groups.routes import TableOptions
from ..interface.groups.stored import StoredOptions
from ..io.values.catalogue import cable_finder, cable_remedy, cable_text, read_cable_text, read_catalogue
from ..io.values.codes import installation_remedy
from ..io.values.columns import StoredColumns, require_fields
from ..io.values.installations import read_installation
from ..io.values.numbers import LENGTH, RESISTIVITY
from ..io.values.protections import protection_remedy, read_protection
from ..io.values.tables import TableReader
from ..io.values.text import distinct, fold, name_key
from ..messages import InputError, Monitor, tr
from ..notes import INPUT_NOTES, Notes
from ..risk.sections import Sections
from ..risk.totals import Assessment, warn_of_limit
from ..standards import environment as env
from ..standards.cable import MIXED, Catalogue
from ..standards.editions import DOCUMENTS
from ..standards.protection import UNPROTECTED
from ..survey.approaches import with_approaches
from ..survey.routes import LineLayer, line_codes, own_limits
from . import checksum, consistency, studied, version_1
from .edits import with_edits
from .outputs import Origin
from .record import Carried, Flag, StoredRecords
from .structures import read_structures
from .whereabouts import ANY, find_structures_layer, missing_structures

# A layer without all of these fields is refused. Any other field that is absent reads as empty.
_SECTION_NEEDS = ("line", "length_m", "method", "install", "cable", "height_m", "Ng", "rho", "Ke", "Ce")
# The index into `DOCUMENTS` for each text that the field `method` may hold: a document's name, or its edition.
_METHODS = {fold(name): index for index, each in enumerate(DOCUMENTS) for name in (each.name, each.edition)}


@dataclass(frozen=True)
class Stored:
    """A sections layer that was read back and recalculated. Each feature of the layer is one section, in order."""

    layer: LineLayer  # the features and their geometry
    assessment: Assessment
    origin: Origin  # what writing these sections out again needs
    on_longer_lines: BoolArray  # the sections that cannot pass on their own `line` alone; see `studied`

    def by_name(self, monitor: Monitor) -> Stored:
        """Return the sections for an algorithm that takes each value of the field `line` as a whole line.

        Such an algorithm cannot repeat a study's verdicts, so this is `without_its_lines` with the remedy that suits.
        """
        return self.without_its_lines(tr("Use trace or study, which judge whole lines on every risk"), monitor)

    def without_its_lines(self, remedy: str, monitor: Monitor) -> Stored:
        """Return the sections for an algorithm that cannot find the lines which a study judged.

        The sections in `on_longer_lines` are marked as lost, so that they cannot pass. A warning names their lines, and
        ends with `remedy`.
        """
        sections = self.assessment.sections
        lines = any_by(sections.line, self.on_longer_lines, len(sections.line_names))
        if not lines.any():
            return self
        problem = tr("were judged by a study as part of more, so here they cannot pass. {remedy}", remedy=remedy)
        consistency.warn_of_lines(sections, lines, problem, monitor)
        sections = replace(sections, lost=sections.lost | self.on_longer_lines)
        return replace(self, assessment=replace(self.assessment, sections=sections))


def read_stored(options: StoredOptions, request: Request[Any], monitor: Monitor, parameter: str = "INPUT") -> Stored:
    """Read a stored sections layer with its structures, apply the user's edits, and calculate its results again.

    The operator's values that the user left unset are inherited from the layer's record. A line cannot pass if any of
    its sections, structures, settings or cable's values is missing, and a warning names it.

    Args:
        options: The sections layer, and optionally its structures, a catalogue and the operator's values.
        request: The run, which says what the user set and how to search for the structures layer.
        monitor: Takes the warnings and remarks.
        parameter: The parameter that the layer was given as, for messages.

    Returns:
        The layer and its assessment, with one section for each feature.

    Raises:
        InputError: The layer lacks the fields of sections, has a value that cannot be read, has a newer format, or
            mixes runs that cannot be judged together.
    """
    require_fields(options.input, _SECTION_NEEDS, parameter, tr("sections"))
    layer = LineLayer.read(options.input, parameter, monitor)
    columns = StoredColumns(layer.source, layer.features, parameter)
    records = StoredRecords.read(columns)
    notes, remarks = Notes.parse(columns.cells("notes"))
    catalogue, unknown_cable = _catalogue(columns, records, options.tables, monitor)
    sections = _sections(columns, records, catalogue, notes.only(INPUT_NOTES), monitor)
    sections = version_1.with_mixed_routes(sections, notes, records.absent)

    # Read the structures from the layer that the user gave, or else from the one that the sections point to.
    entries, structure_layer = None, None
    source = options.structure_risks or find_structures_layer(columns, request.find, monitor)
    if source is not None:
        entries, structure_layer = read_structures(source, sections, columns.cells(declared.ENTRY.name), monitor)

    # Inherit the earlier run's settings, and apply the user's edits.
    record = records.record(request.given, parameter)
    if records.absent.all():
        stored_entries = None
        if structure_layer:
            stored_entries = StoredColumns(structure_layer.source, structure_layer.features, "STRUCTURE_RISKS")
        record = version_1.implied_record(sections, columns, stored_entries)
    operator = record.fill(options.operator, request.given, monitor)
    sections = with_edits(sections, columns, record, monitor)

    # Find what is missing. A line is `short` if its stored load is more than its sections add up to. That means missing
    # sections, unless a study judged it on more, or it enters structures.
    short = consistency.short_lines(columns, sections)
    on_longer_lines, explained = studied.judged_on_more(columns, records, sections, notes, short)
    short &= ~explained
    enters_unrecorded = records.absent & version_1.may_enter(columns, notes, short[sections.line])
    wanted = np.where(enters_unrecorded, ANY, columns.cells("enters"))  # the ids of each section's structures
    unfound = np.where(missing_structures(wanted, sections, entries), wanted, np.full(len(wanted), None))
    has_structures = any_by(sections.line, wanted.astype(bool), len(short))
    lacking = _lacking(sections, columns, records, short & ~has_structures, monitor)
    unreadable = records.cut_short | unknown_cable
    for rows, problem in (
        (
            unfound.astype(bool),
            tr("enter structures that cannot be found, so they cannot pass. Give them as STRUCTURE_RISKS"),
        ),
        (
            unreadable,
            tr(
                "have lost their settings or their cable's values, so they cannot pass. "
                "Give the CATALOGUE, or assess again into a GeoPackage"
            ),
        ),
    ):
        consistency.warn_of_lines(sections, any_by(sections.line, rows, len(short)), problem, monitor)
    sections = replace(sections, lost=lacking | unreadable | unfound.astype(bool))

    # Calculate the results, and warn of values that look wrong.
    if entries is not None:
        entries = with_approaches(entries, sections, layer, monitor)
    assessment = Assessment.of(sections, entries, operator)
    warn_of_limit(assessment, monitor)
    consistency.check_currents(columns, assessment, records.absent, monitor)
    consistency.check_soil(sections, parameter, monitor)
    consistency.check_lengths(layer, sections, parameter, monitor)
    # Structures that were not found are not recorded as a loss, since a later run may be given them.
    carried = Carried(record.keeping(operator), remarks, lacking | unreadable, unfound, columns.cells("enters_in"))
    origin = Origin(layer, slice(None), carried, structure_layer, is_stored=True)
    return Stored(layer, assessment, origin, on_longer_lines)


def _lacking(
    sections: Sections, columns: StoredColumns, records: StoredRecords, short: BoolArray, monitor: Monitor
) -> BoolArray:
    """Return a mask of the sections whose line lacks some of its sections, or that have `Flag.LOST` already.

    `short` marks the lines whose stored load nothing explains, shape (lines,). If a user has renamed any line, the
    stored loads and section numbers describe other lines than the present ones, so only that flag counts.
    """
    if checksum.LINE.edited(columns).any():
        monitor.remark(
            "{parameter}: lines were renamed by hand, and are taken as they now are.", parameter=columns.parameter
        )
        return records.has(Flag.LOST)
    return consistency.lines_lacking_sections(sections, short, monitor)[sections.line] | records.has(Flag.LOST)


def _catalogue(
    columns: StoredColumns, records: StoredRecords, tables: TableOptions, monitor: Monitor
) -> tuple[Catalogue, BoolArray]:
    """Return the catalogue of cables, and a mask of the sections whose cable's values are lost.

    The catalogue includes the user's own cables, which the field `cable_spec` records. A section has lost its values if
    its record says that its cable is the user's own, but neither that field nor a `CATALOGUE` gives them. A built-in
    cable of the same name would otherwise stand in unnoticed.
    """
    codes, texts = distinct(columns.cells("cable_spec"))
    _, first = np.unique(codes, return_index=True)
    read = (
        read_cable_text(text, columns.parameter, feature) for text, feature in zip(texts, columns.features.ids[first])
    )
    recorded = [cable for cable in read if cable is not None]
    catalogue = read_catalogue(TableReader(monitor, tables.table_encoding), tables.catalogue, recorded)
    # Merged layers may record different values under one name. Count the versions of each name.
    names = Counter(name for name, _ in {(name_key(cable.name), cable_text(cable)) for cable in recorded})
    if tables.catalogue is None and max(names.values(), default=0) > 1:
        raise InputError(
            "{parameter} records different values for the cable '{name}'. Give the right ones in CATALOGUE.",
            parameter=columns.parameter,
            name=names.most_common(1)[0][0],
        )
    has_values = np.array([bool(text) for text in texts], dtype=bool)[codes] & bool(recorded)
    return catalogue, records.has(Flag.OWN_CABLE) & ~has_values & (tables.catalogue is None)


def _required(columns: StoredColumns, name: str, read: Callable[[str], int | None], remedy: str) -> IntArray:
    """Return the code that `read` gives for each row's text in a field. An empty or unknown text is an error."""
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


def _sections(
    columns: StoredColumns, records: StoredRecords, catalogue: Catalogue, notes: Notes, monitor: Monitor
) -> Sections:
    """Return the layer's inputs as `Sections`, one for each feature, before any edit is followed up.

    A hybrid cable's second Ke and Ce are left for `edits.with_edits` to read.
    """

    def one_installation(text: str) -> int | None:
        """Refuse a mixed installation, since a section keeps its aerial share in the field `air_m`."""
        return None if read_installation(text) == MIXED else read_installation(text)

    line, line_names = line_codes(columns.get("line"), columns.features.ids, monitor)
    methods = tr("Use one of: {names}.", names=", ".join(each.name for each in DOCUMENTS))
    protection, protections = columns.meanings("protection", read_protection, protection_remedy(), UNPROTECTED)
    environments = {name: index for index, name in enumerate(env.ENVIRONMENTS)}
    ng, length = columns.numbers("Ng"), columns.numbers("length_m", LENGTH)
    air_height, has_mixed = positive(columns.numbers("air_m", LENGTH)), columns.get("air_m") is not None
    air_ce = np.where(air_height > 0, fill(columns.numbers("Ce_air", most=2), 1.0), np.nan)
    start = fill(columns.numbers("from_m"), 0.0)
    return Sections(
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
        td=columns.numbers("Td"),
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
        air_height=air_height if has_mixed else None,
        air_ce=air_ce if has_mixed else None,
        other_air_ce=fill(columns.numbers("Ce_air_alt", most=2), air_ce) if columns.get("Ce_air_alt") else None,
        own_factors=records.has(Flag.OWN_FACTORS),
        own_days=records.has(Flag.OWN_DAYS),
        lost=np.zeros(len(line), dtype=bool),
        notes=notes,
        own_limit=own_limits(columns.get("Rt_own")),
    )
