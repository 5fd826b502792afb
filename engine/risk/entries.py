"""The damage that flashes to structures do to the cables that enter them.

    Fps = Ng·Ad·Ce·p(I)·Kp    damages a year
    Rps = Fps·δ               risk, as a share of the year

An *entry* is one end of a cable at a structure. A line may have several at one structure, such as one going in and one
coming out. Together they are one *visit*, which the line counts once, by its worst entry. An entry's *approach* is the
cable within 2.5√ρ m of it. The flash's current has not yet left that cable for the soil, so the entry is judged by the
worst cable on its approach.

Start with `calculate_entries`. See "Structures" in docs/method.md.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Callable

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, alike, changes, fill, first_by, objects, total_by
from ..notes import Note, Notes
from ..rows import Rows
from ..standards.cable import AERIAL, BURIED, RADIO, Cable, Site
from ..standards.document import Document, Entry
from ..standards.editions import DOCUMENTS, counterpart
from ..standards.iec61663_2 import shared_resistance, sharing_resistance
from ..standards.losses import OperatorValues
from ..standards.protection import MEASURES, SUPPORT_WIRE, Protection, lower_if_wired, protection_factor
from ..standards.sizing import protected_lengths
from ..standards.structures import GREATEST_HEIGHT, collection_area, entry_factor
from .approach_cables import ApproachCables
from .direct import Damage
from .sections import Sections

# The protected entries that a plan may build, from none to the strongest.
ENTRY_MEASURES = (None, "wire", "two_wires", "protective_duct", "protective_cable", "steel_tube")


@dataclass(frozen=True)
class Structures(Rows):
    """The entries into structures, with their inputs. One row is one section by which a line enters a structure.

    Each array has shape (entries,), and unknown numbers are NaN. A structure's values are repeated in all of its rows.
    """

    protections: list[Protection]  # each combination of measures that `protection` may refer to
    section: IntArray  # the row in `Sections` of the section that enters
    identity: IntArray  # the id of the structure's feature
    visit: IntArray  # a number that the rows of one structure and one line share
    protection: IntArray  # the existing protected entry, as an index into `protections`
    planned_entry: IntArray  # the one that a plan adds at full length, as an index into `ENTRY_MEASURES`
    at: FloatArray  # where the entry is, in metres along the section's route feature
    height: FloatArray  # the structure's height, in metres
    area: FloatArray  # the area of the convex hull of its footprint, in m²
    perimeter: FloatArray  # the perimeter of that hull, in metres
    ng: FloatArray  # the ground flash density Ng, in flashes per km² and year
    rho: FloatArray  # the soil's resistivity ρ, in Ω·m
    ce: FloatArray  # the structure's location factor Ce
    services: FloatArray  # the number n of services that enter the structure
    protected_length: FloatArray  # metres of existing protected entry; NaN if not given
    duct_resistance: FloatArray  # Ω/km of a metal duct at the entry; NaN without one
    spds: FloatArray  # the number m of conductors that already have an SPD; 0 without SPDs
    planned_spds: BoolArray  # whether a plan adds SPDs on every conductor
    services_assumed: BoolArray  # whether `services` is only the default of two
    approach: Array  # for each entry, an array of the rows in `Sections` of its approach, with `section` first
    extent: FloatArray  # how far the cable runs from the structure, in metres, up to the 2.5√ρ of an approach
    notes: Notes  # how the inputs were obtained

    @classmethod
    def none(cls) -> Structures:
        """Return a table without any entry."""
        i, x, no = np.zeros(0, np.int64), np.zeros(0), np.zeros(0, bool)  # empty integer, float and boolean columns
        return cls([()], i, i, i, i, i, x, x, x, x, x, x, x, x, x, x, x, no, no, objects([]), x, Notes(0))

    def __len__(self) -> int:
        return len(self.section)

    def at_start(self, sections: Sections) -> BoolArray:
        """Return whether each entry is at its section's start, rather than at its end."""
        return np.abs(self.at - sections.start[self.section]) <= np.abs(self.at - sections.end[self.section])

    def upgraded(self, entry: Array, spds: Array) -> Structures:
        """Return the table with more measures planned. Where two protected entries are planned, the stronger stays.

        `entry` holds each row's index into `ENTRY_MEASURES`, and `spds` whether the row gets SPDs.
        """
        return replace(self, planned_entry=np.maximum(entry, self.planned_entry), planned_spds=spds | self.planned_spds)

    def planned(self, row: int) -> list[str]:
        """Return the names of the measures that are planned for one entry."""
        entry = ENTRY_MEASURES[self.planned_entry[row]]
        return ([entry] if entry else []) + ["spds"] * bool(self.planned_spds[row])


@dataclass(frozen=True)
class EntryResults(Damage):
    """The damage from flashes to the structure of each entry. Its rows are those of `Structures`."""

    document: IntArray  # the document that was applied, as an index into `DOCUMENTS`
    cable: IntArray  # the cable by which the entry was judged, as an index into the catalogue
    area: FloatArray  # the structure's collection area Ad, in km²


@dataclass(frozen=True)
class WholeLines:
    """The cable of the whole line behind each entry, which IEC 61663-2 annex C needs. One row is one entry.

    The annex has a flash's current run along the shield to the nearest earth. Ours: if there is none, it runs along the
    whole line, whose length and resistance then count.
    """

    metres: FloatArray  # how many metres of each catalogue cable the line has, shape (entries, cables)
    earthed: FloatArray  # how many metres of its shield have earths along them, shape (entries,)

    @classmethod
    def of(cls, sections: Sections, total: Callable[[FloatArray], FloatArray]) -> WholeLines:
        """Sum up the cable of the line behind each entry. Radio links are left out.

        `total` decides what a line is. It takes one value for each section, and returns for each entry the sum of those
        values over its line.
        """
        cabled = fill(sections.length, 0.0) * (sections.installation != RADIO)
        earthed = total(cabled * (sections.earth_spacing > 0) * sections.of_cable(lambda cable: cable.shielded))
        metres = np.zeros((len(earthed), len(sections.catalogue.cables)))
        for cable in np.flatnonzero(np.bincount(sections.cable)):
            metres[:, cable] = total(cabled * (sections.cable == cable))
        return cls(metres, earthed)

    @classmethod
    def behind(cls, structures: Structures, sections: Sections) -> WholeLines:
        """Sum up the cable behind each entry, taking as its line all sections that share its value of `line`."""
        line = sections.line[structures.section]
        near = sections.take(np.flatnonzero(np.isin(sections.line, line)))
        return cls.of(near, lambda values: total_by(near.line, values, len(sections.line_names))[line])

    def take(self, rows: Array) -> WholeLines:
        """Return the rows of the entries at these indices."""
        return WholeLines(self.metres[rows], self.earthed[rows])

    def terms(self, sections: Sections, spds: Array) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the three values that annex C takes from each entry's line.

        Args:
            sections: Any sections of the run. Only their catalogue is used.
            spds: The number of conductors that have an SPD at each entry, shape (entries,).

        Returns:
            The length [m] of the line's cable that holds metal, the resistance [Ω] along its sheath in parallel with
            those conductors, and its lowest Ub [kV]. The resistance is NaN if any of that cable has no shield or no
            known R, and Ub is NaN if any has no known Ub.
        """
        length, resistance, withstand = np.zeros(len(spds)), np.zeros(len(spds)), np.full(len(spds), np.inf)
        for metres, cable in zip(self.metres.T, sections.catalogue.cables):
            if cable.dielectric:
                continue
            sheath = cable.sheath_resistance if cable.shielded else np.nan
            per_km = shared_resistance(sheath, sharing_resistance(cable), np.fmin(spds, cable.conductors))
            length += metres
            resistance += np.where(metres > 0, per_km * metres / 1000, 0.0)
            withstand = np.where(metres > 0, np.minimum(withstand, cable.withstand), withstand)
        # The two least values keep annex C from dividing by zero on a line without metal.
        return np.maximum(length, 1e-3), np.maximum(resistance, 1e-12), withstand


def calculate_entries(
    structures: Structures, sections: Sections, operator: OperatorValues, lines: WholeLines | None = None
) -> EntryResults:
    """Work out the damage from flashes to the structure of every entry, by the worst cable on the entry's approach.

    Args:
        structures: The entries with their inputs.
        sections: The sections that the entries' `section` and `approach` refer to.
        operator: The operator's own limit and losses.
        lines: The line behind each entry. By default, that is all sections that share the entry's value of `line`. A
            traced network gives its own lines.

    Returns:
        The results, with one row for each entry.
    """
    lines = lines or WholeLines.behind(structures, sections)
    # Make one row for each pair of an entry and a make of cable on its approach, and work them all out at once.
    cables = ApproachCables.of(structures.approach, sections)
    entry, rows = cables.entry, cables.row
    results = on_cables(structures.take(entry), sections.take(rows), operator, lines.take(entry))
    # An unknown load counts as the worst. Rounding makes equal loads tie, and the entry's own section then wins.
    worst = first_by(entry, -np.round(fill(results.load, np.inf), 12))
    results = results.take(worst).counting(np.maximum.reduceat(results.risks, np.flatnonzero(changes(entry)), axis=1))
    results.notes.add(Note.WORSE_CABLE_NEAR, rows[worst] != structures.section)
    return results


def on_cables(structures: Structures, entering: Sections, operator: OperatorValues, lines: WholeLines) -> EntryResults:
    """Return the results of each entry when it is judged by the section in the same row of `entering`.

    A mixed section takes the worse of its two installations, and a hybrid cable the worse of its two documents. If
    this comes to read another column of `entering`, add that to `approach_cables._MAKE`.
    """
    variants = [entering.laid_as(each) for each in (AERIAL, BURIED)] if entering.mixed.any() else [entering]
    hybrid = entering.hybrid
    if hybrid.any():
        document = np.where(hybrid, counterpart(entering.document), entering.document)
        variants += [replace(each, document=document) for each in variants]
    results = _evaluate(structures, variants[0], lines, operator)
    for variant in variants[1:]:
        results, _ = results.or_worse(_evaluate(structures, variant, lines, operator))
    results.notes.add(Note.HYBRID, hybrid)
    return results


def worst_ends(structures: Structures, results: EntryResults) -> IntArray:
    """Return the row that counts for each visit, which is its entry with the highest load.

    An unknown load may be the highest, so it counts as that.
    """
    return first_by(structures.visit, -fill(results.load, np.inf))


def of_visits(structures: Structures, results: EntryResults, worst: IntArray) -> EntryResults:
    """Return the results of each visit's `worst` entry, with the highest risk that the visit has in each medium."""
    risks = np.zeros((2, int(structures.visit.max(initial=-1)) + 1))
    for highest, each in zip(risks, results.risks):
        np.fmax.at(highest, structures.visit, each)
    return results.take(worst).counting(risks[:, structures.visit[worst]])


def _evaluate(structures: Structures, entering: Sections, lines: WholeLines, operator: OperatorValues) -> EntryResults:
    """Return the results of the entries, each with the one cable, installation and document of its `entering` row."""
    size = len(structures)
    current, probability, kp, loss, limit = (np.full(size, np.nan) for _ in range(5))
    notes = Notes(size)
    entering = replace(entering, rho=structures.rho)  # the soil that counts is the structure's
    exposed = entering.has_metal
    built = _as_built(structures, entering, lines)
    wired = entering.has_measure(MEASURES[SUPPORT_WIRE])

    # Rows that share their document, cable and measures are worked out together.
    for rows in alike(structures.protection, structures.planned_entry, entering.cable, entering.document):
        first = rows[0]
        document = DOCUMENTS[entering.document[first]]
        cable = entering.catalogue[entering.cable[first]]
        loss[rows] = operator.structure_loss(document)
        limit[rows] = entering.limit(rows, operator.limit(document))
        if cable.dielectric:
            continue
        own = Notes(len(rows))
        site, entry = entering.site(rows), built.take(rows)
        current[rows] = lower_if_wired(partial(_current, document, cable, entry), site, wired[rows], own)
        probability[rows] = document.currents.probability(current[rows])
        existing = structures.protections[structures.protection[first]]
        # The existing protected entry earns by the length that the user gave. A planned one has its full length.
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
    terms = (flashes, current, probability, kp, fp, loss, limit)
    return EntryResults(*terms, entering.fibre, np.zeros(size), notes, entering.document, entering.cable, area)


def _current(document: Document, cable: Cable, entry: Entry, site: Site, notes: Notes) -> FloatArray:
    """Return the document's `entry_current`. The arguments are reordered so that `partial` can bind the first three."""
    return document.entry_current(cable, site, entry, notes)


def _as_built(structures: Structures, entering: Sections, lines: WholeLines) -> Entry:
    """Return the entries in the form that the documents' formulas take, with their planned SPDs in place."""
    conductors = fill(entering.of_cable(lambda cable: cable.conductors), structures.spds)
    spds = np.where(structures.planned_spds, conductors, structures.spds)
    # Planned SPDs stand at both ends of the approach. On buried shield, the length between them that K.47 7.4 asks for
    # is therefore the approach's extent.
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
