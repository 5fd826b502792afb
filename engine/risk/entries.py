"""Flashes to structures: each entry's results from its own values and the section that enters."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Callable

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, alike, fill, first_by, objects, total_by
from ..notes import Note, Notes
from ..rows import Rows
from ..standards.cable import AERIAL, BURIED, RADIO, Cable, Site
from ..standards.document import Document, Entry
from ..standards.editions import DOCUMENTS, counterpart
from ..standards.iec61663_2 import shared_resistance, sharing_resistance
from ..standards.losses import OperatorValues
from ..standards.protection import MEASURES, Protection, lower_if_wired, protection_factor
from ..standards.sizing import protected_lengths
from ..standards.structures import GREATEST_HEIGHT, collection_area, entry_factor
from .direct import Damage, is_worse
from .sections import Sections

ENTRY_MEASURES = (None, "wire", "two_wires", "protective_duct", "protective_cable", "steel_tube")


@dataclass(frozen=True)
class Structures(Rows):
    """One row for each section by which a line enters a structure. The line counts the worst of them."""

    protections: list[Protection]
    section: IntArray  # the row of the section that enters
    identity: IntArray
    visit: IntArray  # equal for the rows of one structure and line
    protection: IntArray
    planned_entry: IntArray  # into `ENTRY_MEASURES`; built at full length
    at: FloatArray
    height: FloatArray
    area: FloatArray
    perimeter: FloatArray
    ng: FloatArray
    rho: FloatArray
    ce: FloatArray
    services: FloatArray
    protected_length: FloatArray
    duct_resistance: FloatArray
    spds: FloatArray
    planned_spds: BoolArray  # on every conductor
    services_assumed: BoolArray
    approach: Array  # for each row, an array of the sections within 2.5√ρ along the cable, its own first
    extent: FloatArray  # how much of those 2.5√ρ the cable runs for
    notes: Notes

    @classmethod
    def none(cls) -> Structures:
        """No structures."""
        i, x, no = np.zeros(0, np.int64), np.zeros(0), np.zeros(0, bool)
        return cls([()], i, i, i, i, i, x, x, x, x, x, x, x, x, x, x, x, no, no, objects([]), x, Notes(0))

    def __len__(self) -> int:
        return len(self.section)

    def at_start(self, sections: Sections) -> BoolArray:
        """Whether each entry is at its section's start, rather than its end."""
        return np.abs(self.at - sections.start[self.section]) <= np.abs(self.at - sections.end[self.section])

    def upgraded(self, entry: Array, spds: Array) -> Structures:
        """With these measures planned as well."""
        return replace(self, planned_entry=np.maximum(entry, self.planned_entry), planned_spds=spds | self.planned_spds)

    def planned(self, row: int) -> list[str]:
        """The names of the measures planned for one entry."""
        entry = ENTRY_MEASURES[self.planned_entry[row]]
        return ([entry] if entry else []) + ["spds"] * bool(self.planned_spds[row])


@dataclass(frozen=True)
class EntryResults(Damage):
    """The results of each entry."""

    document: IntArray
    cable: IntArray  # the one that it is judged by
    area: FloatArray


@dataclass(frozen=True)
class WholeLines:
    """What IEC 61663-2 annex C needs to know of the line behind each entry."""

    metres: FloatArray  # one row for each entry, one column for each catalogue cable
    earthed: FloatArray  # metres of shield with earths along it

    @classmethod
    def of(cls, sections: Sections, total: Callable[[FloatArray], FloatArray]) -> WholeLines:
        """`total` sums a value of the sections over the line behind each entry."""
        wired = fill(sections.length, 0.0) * (sections.installation != RADIO)
        earthed = total(wired * (sections.earth_spacing > 0) * sections.of_cable(lambda cable: cable.shielded))
        metres = np.zeros((len(earthed), len(sections.catalogue.cables)))
        for cable in np.flatnonzero(np.bincount(sections.cable)):
            metres[:, cable] = total(wired * (sections.cable == cable))
        return cls(metres, earthed)

    @classmethod
    def behind(cls, structures: Structures, sections: Sections) -> WholeLines:
        """From the sections that share each entry's `line`."""
        line = sections.line[structures.section]
        near = sections.take(np.flatnonzero(np.isin(sections.line, line)))
        return cls.of(near, lambda values: total_by(near.line, values, len(sections.line_names))[line])

    def take(self, rows: Array) -> WholeLines:
        """Those of some entries."""
        return WholeLines(self.metres[rows], self.earthed[rows])

    def terms(self, sections: Sections, spds: Array) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Length [m] of metal, sheath resistance [Ω] and lowest Ub [kV]. The last two are NaN past a bare run."""
        length, resistance, withstand = np.zeros(len(spds)), np.zeros(len(spds)), np.full(len(spds), np.inf)
        for metres, cable in zip(self.metres.T, sections.catalogue.cables):
            if cable.dielectric:
                continue
            sheath = cable.sheath_resistance if cable.shielded else np.nan
            per_km = shared_resistance(sheath, sharing_resistance(cable), np.fmin(spds, cable.conductors))
            length += metres
            resistance += np.where(metres > 0, per_km * metres / 1000, 0.0)
            withstand = np.where(metres > 0, np.minimum(withstand, cable.withstand), withstand)
        return np.maximum(length, 1e-3), np.maximum(resistance, 1e-12), withstand


def calculate_entries(
    structures: Structures, sections: Sections, operator: OperatorValues, lines: WholeLines | None = None
) -> EntryResults:
    """Fps and Rps of each entry, by the worst cable of its approach: the current has not left it yet."""
    lines = lines or WholeLines.behind(structures, sections)
    end = np.repeat(np.arange(len(structures)), [len(rows) for rows in structures.approach]).astype(np.int64)
    rows = np.concatenate([np.zeros(0, np.int64), *structures.approach])
    results = on_cables(structures.take(end), sections.take(rows), operator, lines.take(end))
    worst = first_by(end, -np.round(fill(results.load, np.inf), 12))
    results = results.take(worst)
    results.notes.add(Note.WORSE_CABLE_NEAR, rows[worst] != structures.section)
    return results


def on_cables(structures: Structures, entering: Sections, operator: OperatorValues, lines: WholeLines) -> EntryResults:
    """Each entry on one cable: with the worse installation if it has both, and the worse document if it is a hybrid."""
    variants = [entering.laid_as(each) for each in (AERIAL, BURIED)] if entering.mixed.any() else [entering]
    hybrid = entering.hybrid
    if hybrid.any():
        document = np.where(hybrid, counterpart(entering.document), entering.document)
        variants += [replace(each, document=document) for each in variants]
    results = _evaluate(structures, variants[0], lines, operator)
    for variant in variants[1:]:
        other = _evaluate(structures, variant, lines, operator)
        results = results.where(is_worse(other.load, results.load), other)
    results.notes.add(Note.HYBRID, hybrid)
    return results


def worst_ends(structures: Structures, results: EntryResults) -> IntArray:
    """The row that counts for each structure and line. An unknown load may be the worst, so it counts as that."""
    return first_by(structures.visit, -fill(results.load, np.inf))


def _evaluate(structures: Structures, entering: Sections, lines: WholeLines, operator: OperatorValues) -> EntryResults:
    size = len(structures)
    current, probability, kp, loss, limit = (np.full(size, np.nan) for _ in range(5))
    notes = Notes(size)
    entering = replace(entering, rho=structures.rho)
    exposed = entering.has_metal
    built = _as_built(structures, entering, lines)
    wired = entering.has_measure(MEASURES["support_wire"])

    # Rows that share their document, cable and measures are worked out together.
    for rows in alike(structures.protection, structures.planned_entry, entering.cable, entering.document):
        first = rows[0]
        document = DOCUMENTS[entering.document[first]]
        cable = entering.catalogue[entering.cable[first]]
        loss[rows] = operator.structure_loss(document)
        limit[rows] = operator.limit(document)
        if cable.dielectric:
            continue
        own = Notes(len(rows))
        site, entry = entering.site(rows), built.take(rows)
        current[rows] = lower_if_wired(partial(_current, document, cable, entry), site, wired[rows], own)
        probability[rows] = document.currents.probability(current[rows])
        existing = structures.protections[structures.protection[first]]
        as_given = replace(entry, protected_length=structures.protected_length[rows])
        kp[rows] = entry_factor(existing, document, current[rows], site, as_given, own)
        if name := ENTRY_MEASURES[structures.planned_entry[first]]:
            buried = np.zeros(len(rows), dtype=bool)
            kp[rows] = np.minimum(kp[rows], protection_factor((MEASURES[name],), document, current[rows], buried, own))
        own.add(Note.KNOWN_CURRENT_NOT_AT_ENTRY, cable.failure_current >= 0)
        own.add(Note.EXAMPLE_CABLE, cable.example)
        notes.include(own, rows, exposed[rows])

    area = collection_area(structures.area, structures.perimeter, structures.height)
    flashes = structures.ng * area * structures.ce
    current[~exposed] = np.nan
    probability[~exposed] = 0.0
    kp[~exposed] = 1.0
    fp = np.where(exposed, flashes * probability * kp, 0.0)
    notes.add(Note.TWO_SERVICES, structures.services_assumed & (current > 0) & (probability < 1) & (fp > 0))
    has_spds = structures.planned_spds | (structures.spds > 0)
    notes.add(Note.ENTRY_WITHOUT_SPDS, entering.metallic & (kp < 1) & (kp > 0) & ~has_spds)
    notes.add(Note.TALL_STRUCTURE, structures.height > GREATEST_HEIGHT)
    notes.add(Note.NO_NG, np.isnan(fp) & np.isnan(structures.ng))
    notes.add(Note.NO_RHO, np.isnan(probability * kp) & np.isnan(structures.rho))
    notes.add(Note.NO_INPUT, np.isnan(fp) & ~notes[Note.NO_NG] & ~notes[Note.NO_RHO])
    return EntryResults(
        flashes, current, probability, kp, fp, loss, limit, notes, entering.document, entering.cable, area
    )


def _current(document: Document, cable: Cable, entry: Entry, site: Site, notes: Notes) -> FloatArray:
    return document.entry_current(cable, site, entry, notes)


def _as_built(structures: Structures, entering: Sections, lines: WholeLines) -> Entry:
    """Each entry as the documents' formulas take it, with its planned SPDs in place."""
    conductors = fill(entering.of_cable(lambda cable: cable.conductors), structures.spds)
    spds = np.where(structures.planned_spds, conductors, structures.spds)
    # Planned SPDs stand at both ends of the approach, so K.47 7.4 holds if all of it is buried shield.
    on_shield = structures.planned_spds & ~entering.aerial & entering.of_cable(lambda cable: cable.shielded)
    planned_length = np.where(on_shield, structures.extent, np.nan)
    # SPDs cannot stand further apart than the cable is long.
    ends_short = structures.extent < protected_lengths(structures.rho)[0]
    given_length = np.where(
        ends_short, np.minimum(structures.protected_length, structures.extent), structures.protected_length
    )
    length, resistance, withstand = lines.terms(entering, spds)
    return Entry(
        services=structures.services,
        spds=spds,
        protected_length=np.fmax(given_length, planned_length),
        duct_resistance=structures.duct_resistance,
        line_length=length,
        earthed_length=lines.earthed,
        line_resistance=resistance,
        line_withstand=withstand,
    )
