"""Reading a stored structures layer back, and tying each of its rows to the sections that enter it.

A stored row is one *visit*: one structure on one line. The line may enter the structure with several cable ends. The
fields `src_fid` and `at_m` give the route and the place of the worst end, and `also_at` lists the others. Each end
becomes one row of `Structures` again, since an edit may change which is the worst.

Ends are matched to sections by their place along a route, not by section number, so that the structures still fit a
plan that has cut the sections anew. The measures that a plan adds at a structure are not read from this layer, but from
the field `entry_plan` of the section that enters it.
"""

from __future__ import annotations

import re
from collections import defaultdict

import numpy as np
import shapely

from ..arrays import Array, IntArray, arange, fill, floats, objects, positive
from ..interface.groups.structures import DEFAULT_SERVICES
from ..io.values.columns import StoredColumns, read_features, require_fields
from ..io.values.costs import ENTRY_PREFIX, SPDS
from ..io.values.protections import protection_remedy, read_protection
from ..io.values.text import as_text, fold
from ..messages import InputError, Monitor, tr
from ..notes import INPUT_NOTES, Note, Notes
from ..risk.entries import ENTRY_MEASURES, Structures
from ..risk.sections import Sections
from ..spatial.sources import VectorSource
from ..standards.protection import UNPROTECTED
from ..survey.structures import StructureLayer
from .checksum import ENTRY_RESULTS
from .record import Flag, StoredRecords

_NEEDED = ("line", "struct_id", "src_fid", "at_m", "height_m", "area_m2", "perim_m", "Ng", "Ce", "services")
_OTHER_END = re.compile(r"(-?\d{1,19})@(\d+(?:\.\d+)?)")  # one item of `also_at`: a route's id, and the metres along it
_ROUNDING = 0.01  # m to which `also_at` gives a place


def read_structures(
    source: VectorSource, sections: Sections, plans: Array, monitor: Monitor
) -> tuple[Structures, StructureLayer]:
    """Read the structures whose line is among the sections. The others are left out, with a remark.

    Args:
        source: The stored structures layer.
        sections: The sections that were read. One whose `entry_plan` names a structure that it does not enter gets a
            note, in place.
        plans: The sections' field `entry_plan`, shape (sections,).
        monitor: Takes the warnings and remarks.

    Returns:
        The structures, with one row for each cable end, and the layer that they came from. Each end's approach holds
        only its own section until `survey.approaches.with_approaches` finds the rest.
    """
    require_fields(source, _NEEDED, "STRUCTURE_RISKS", tr("structures"))
    features = read_features(source, monitor)
    columns = StoredColumns(source, features, "STRUCTURE_RISKS")
    named = set(sections.line_names)
    rows = np.flatnonzero([as_text(name) in named for name in columns.cells("line").tolist()])
    if len(rows) < len(features):
        monitor.remark(
            "STRUCTURE_RISKS: {n} rows belong to lines that are not in INPUT, and are left out.",
            n=len(features) - len(rows),
        )

    # List each visit's cable ends as (visit, route's id, metres along the route): its own, then those in `also_at`.
    own = zip(
        columns.numbers("src_fid", least=-np.inf)[rows], columns.numbers("at_m")[rows], columns.cells("also_at")[rows]
    )
    ends = [
        (visit, *end)
        for visit, (*first, others) in enumerate(own)
        for end in (first, *_OTHER_END.findall(as_text(others)))
    ]
    visits, feature, at = floats(ends).reshape(-1, 3).T
    visit = visits.astype(np.int64)
    row = rows[visit]  # each end's row in the layer
    identity = fill(columns.numbers("struct_id", least=-np.inf), features.ids).astype(np.int64)[row]
    section = _entry_sections(sections, columns.cells("line")[row], feature, at, identity, monitor)
    planned = [_planned(as_text(plans[each])).get(name, set()) for each, name in zip(section, identity.tolist())]
    records = StoredRecords.read(columns)
    services = columns.numbers("services", least=1)
    notes = Notes.parse(columns.cells("notes"))[0].only(INPUT_NOTES)
    notes.add(Note.RESULTS_EDITED, ENTRY_RESULTS.edited(columns))
    # Note the sections whose `entry_plan` names a structure that they do not enter.
    planned_for = {
        (row, name) for row in np.flatnonzero(plans.astype(bool)).tolist() for name in _planned(as_text(plans[row]))
    }
    for each, _ in planned_for - set(zip(section.tolist(), identity.tolist())):
        sections.notes.add(Note.ENTRY_PLAN_UNUSED, arange(len(sections)) == each)
    protection, protections = columns.meanings("protection", read_protection, protection_remedy(), UNPROTECTED)
    structures = Structures(
        protections=protections,
        section=section,
        identity=identity,
        visit=visit,
        protection=protection[row],
        # Of several measures at one entry, the last in `ENTRY_MEASURES` counts. Index 0 is no measure.
        planned_entry=np.array(
            [max(map(ENTRY_MEASURES.index, each - {SPDS}), default=0) for each in planned], np.int64
        ),
        at=at,
        height=positive(columns.numbers("height_m"))[row],
        area=columns.numbers("area_m2")[row],
        perimeter=columns.numbers("perim_m")[row],
        ng=columns.numbers("Ng")[row],
        rho=positive(columns.numbers("rho"))[row],
        ce=columns.numbers("Ce", most=2)[row],
        services=services[row],
        protected_length=columns.numbers("prot_m")[row],
        duct_resistance=positive(columns.numbers("duct_R"))[row],
        spds=fill(columns.numbers("spds"), 0.0)[row],
        planned_spds=np.array([SPDS in each for each in planned], dtype=bool),
        # A number of services stops being an assumption once the user has changed it.
        services_assumed=((records.has(Flag.SERVICES_ASSUMED) | records.absent) & (services == DEFAULT_SERVICES))[row],
        approach=objects(list(section[:, None])),
        extent=np.zeros(len(row)),
        notes=notes.take(row),
    )
    # The bounds of a point are its coordinates. Unlike `get_coordinates`, they keep a row of NaN for a missing one.
    centres = shapely.centroid(shapely.from_wkb(features.geometry.blobs(rows), on_invalid="ignore"))
    return structures, StructureLayer(source, features, rows, shapely.bounds(centres).reshape(-1, 4)[:, :2])


def _planned(text: str) -> dict[int, set[str]]:
    """Return the measures that one section's `entry_plan` names, by structure id.

    The text reads like `7=steel_tube+spds; 9=spds`. A structure's measures may come in any order, and may carry the
    cost table's prefix `entry_`.
    """
    known = {
        fold(spelling): name
        for name in (*filter(None, ENTRY_MEASURES), SPDS)
        for spelling in (name, ENTRY_PREFIX + name)
    }
    planned: dict[int, set[str]] = defaultdict(set)
    for part in filter(str.strip, text.split(";")):
        match = re.fullmatch(r"\s*(-?\d{1,19})\s*=(.*)", part)
        names = [fold(name) for name in re.split("[+,]", match[2])] if match else []
        if match is None or not set(names) <= known.keys():
            raise InputError(
                "INPUT: entry_plan holds '{text}'. Write a structure's id and its measures, as in 7=steel_tube+spds. "
                "The measures are: {names}.",
                text=text,
                names=", ".join(dict.fromkeys(known.values())),
            )
        planned[int(match[1])] |= {known[name] for name in names}
    return planned


def _entry_sections(
    sections: Sections, lines: Array, sources: Array, at: Array, identity: IntArray, monitor: Monitor
) -> IntArray:
    """Return the index of the section at each cable end, shape (ends,).

    It is the section of the end's line and route that starts or stops nearest to the end. If the line has no section of
    that route, one of its other sections stands in, with a warning. A structure at an exchange in mid-route has two
    ends at one place, and each takes one of the two sections that meet there.

    Args:
        sections: The sections that were read.
        lines: The name of each end's line.
        sources: The id of each end's route.
        at: Each end's place, in metres along its route.
        identity: The id of each end's structure.
        monitor: Takes the warning.
    """
    codes = {name: code for code, name in enumerate(sections.line_names)}
    line = np.array([codes[as_text(name)] for name in lines.tolist()], dtype=np.int64)
    members = defaultdict(list)  # the sections of each (line, route), and of each whole line as (line, None)
    for row in np.flatnonzero(np.isin(sections.line, line)).tolist():
        members[sections.line[row], sections.source[row]].append(row)
        members[sections.line[row], None].append(row)
    found, astray = np.full(len(line), -1, np.int64), 0
    taken: set[tuple[int, int]] = set()  # each structure with the sections that its earlier ends have
    for index in range(len(line)):
        rows = members.get((line[index], sources[index]))
        astray += rows is None
        rows = rows or members[line[index], None]
        off = np.minimum(np.abs(sections.start[rows] - at[index]), np.abs(sections.end[rows] - at[index]))
        is_taken = np.array([(identity[index], each) in taken for each in rows])
        found[index] = rows[int(np.argmin(fill(off, np.inf) + _ROUNDING * is_taken))]
        taken.add((identity[index], found[index]))
    if astray:
        monitor.warn(
            "STRUCTURE_RISKS: the section that enters is missing for {n} structures, so another of the line stands in. "
            "Give the sections and structures of one run.",
            n=astray,
        )
    return found
