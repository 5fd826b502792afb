"""The summary of an assessment at the end of the log, and the assumptions and caveats that the report repeats.

An *assumption* is a note that some sections carry, or a default that stood in for a field or layer which the user did
not give. Each is listed with how much cable it concerns. A *caveat* is a sentence that limits what the verdicts mean.
All the texts that are returned are translated.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import BoolArray, IntArray, fill
from ..interface.groups.map_data import SurroundingsOptions
from ..interface.groups.routes import DEFAULT_CABLE, RouteOptions
from ..messages import tr
from ..notes import Note, Notes
from ..results.record import Flag, Record
from ..risk.sections import Sections
from ..risk.totals import INCOMPLETE, PASS, PROTECT, VERDICTS, Assessment
from ..standards.cable import INSTALLATIONS, RADIO
from ..standards.editions import DOCUMENTS
from .templates import figure, load
from .words import word

Assumption = tuple[str, float, int]  # its text, the kilometres that it concerns, and its number of sections


def defaults_used(sections: Sections, routes: RouteOptions, around: SurroundingsOptions) -> list[Assumption]:
    """Return an assumption for each default that stood in for a missing field or layer on some section."""
    everywhere = np.ones(len(sections), dtype=bool)
    all_laid = (
        tr("no installation field: all cable is aerial")
        if routes.installation.name == "AERIAL"
        else tr("no installation field: all cable is buried")
    )
    cable = (
        tr("no cable given: '{name}' used", name=DEFAULT_CABLE)
        if routes.cable is None
        else tr("no cable field: all cable is '{name}'", name=routes.cable)
    )
    # Each item has the option that the user could have given, the text, and the sections that the default concerns.
    defaults = (
        (routes.cable_field, cable, ~sections.notes[Note.CABLE_BY_MEDIUM]),  # the others have a note of their own
        (routes.installation_field, all_laid, everywhere),
        (
            routes.height_field,
            tr("no height field: aerial cable is {height:g} m high", height=routes.height),
            sections.aerial,
        ),
        (
            around.buildings or around.land_cover or routes.ke_field,
            tr("no buildings: open country, Ke = 1"),
            everywhere,
        ),
        (around.dem or routes.ce_field, tr("no DEM: hilltops are not found"), everywhere),
    )
    return _measured(sections, [(text, mask) for given, text, mask in defaults if given is None])


def assumed_cables(sections: Sections, *, no_cable_field: bool) -> list[str]:
    """Return what is to be said of each cable that no field of the routes gave: its kilometres, and what it is.

    Args:
        sections: The sections. Their notes say where a field was blank.
        no_cable_field: Whether the run read routes without a `CABLE_FIELD`, so that none gave its own cable.
    """
    by_medium, cables = sections.notes[Note.CABLE_BY_MEDIUM], sections.catalogue.cables
    by_default = (sections.notes[Note.CABLE_DEFAULT] | no_cable_field) & ~by_medium
    text = []
    for code, km in _kilometres(sections, sections.cable, by_default):
        cable = cables[code]
        text.append(tr("No field gives the cable of {km} km, so it is taken as '{name}'.", km=km, name=cable.name))
        if not cable.has_pairs:
            text.append(tr("That is fibre."))
        else:
            text.append(tr("That is shielded copper.") if cable.shielded else tr("That is unshielded copper."))
    return text + [
        tr(
            "Only the medium of {km} km is known, which is fibre, so it is taken as '{name}'.",
            km=km,
            name=cables[code].name,
        )
        for code, km in _kilometres(sections, sections.cable, by_medium)
    ]


def assumed_laying(sections: Sections, *, no_installation_field: bool) -> list[str]:
    """Return a sentence for each installation that no field of the routes gave, as `assumed_cables` does for cables."""
    by_default = sections.notes[Note.INSTALLATION_DEFAULT] | no_installation_field
    return [
        tr("No field says how {km} km are laid, so they are taken as {laid}.", km=km, laid=word(INSTALLATIONS[code]))
        for code, km in _kilometres(sections, sections.installation, by_default)
    ]


def _kilometres(sections: Sections, codes: IntArray, where: BoolArray) -> list[tuple[int, str]]:
    """Return each code that has any cable among the marked sections, with its kilometres as text."""
    totals = np.bincount(codes[where], (fill(sections.length, 0.0) * (sections.installation != RADIO))[where])
    return [(code, figure(totals[code] / 1000)) for code in np.flatnonzero(totals).tolist()]


def assumptions(sections: Sections, notes: Notes) -> list[Assumption]:
    """Return an assumption for each note on the sections, except the one that only says a structure is entered."""
    return _measured(sections, [(tr(note.value), mask) for note, mask in notes if note is not Note.HAS_STRUCTURE])


def _measured(sections: Sections, found: list[tuple[str, BoolArray]]) -> list[Assumption]:
    """Turn each text and its mask of sections into an assumption. A text that concerns no section is dropped."""
    length = fill(sections.length, 0.0)
    return [(text, float(length[mask].sum()) / 1000, int(mask.sum())) for text, mask in found if mask.any()]


def structure_assumptions(assessment: Assessment) -> list[tuple[str, int]]:
    """Return the text of each note on the structures, with the number of entries that carry it."""
    return [(tr(note.value), int(mask.sum())) for note, mask in assessment.entry_notes]


def ranked(assessment: Assessment) -> IntArray:
    """Return the indices of the lines, highest load first. Lines without any result come last."""
    return np.argsort(-fill(assessment.lines.load, -1.0), kind="stable")


def caveats(assessment: Assessment) -> list[str]:
    """Return the caveats on verdicts that cover only direct flashes: surges not judged, and example cables."""
    unjudged = tr(
        "Metallic lines were not judged on induced surges, which do most of their damage. Here 'pass' means "
        "within the limit for direct flashes. Study a network judges both."
    )
    return [unjudged] * bool(assessment.sections.metallic.any()) + example_cables(assessment.sections)


def example_cables(sections: Sections) -> list[str]:
    """Return a caveat that names the cables in use whose values are only examples, or an empty list."""
    examples = [cable.name for cable in sections.catalogue.used(sections.cable) if cable.example]
    text = tr(
        "These cables have example values, which no standard sets: {names}. Give your own in CATALOGUE.",
        names=", ".join(examples),
    )
    return [text] if examples else []


def satellite_caveat(record: Record) -> list[str]:
    """Return the caveat for a run whose Ng was derived from total flashes, or an empty list for any other run."""
    text = tr(
        "Flash density was derived from total flashes, as a satellite counts them. A national map or table of ground "
        "flashes comes first, and may be much higher."
    )
    return [text] if Flag.TOTAL in record.flags else []


def describe_assumptions(found: list[Assumption]) -> list[str]:
    """Return a heading and one line of the log for each assumption, or nothing if there are none."""
    rows = [tr("  {text}: {km} km, {n} sections", text=text, km=figure(km), n=n) for text, km, n in found]
    return [tr("Assumptions and gaps:"), *rows] if rows else []


def summarise(assessment: Assessment, defaults: Sequence[Assumption] = ()) -> list[str]:
    """Return the lines of the log that sum up an assessment.

    They give the length and the damages, the count of each verdict, the five worst lines, the assumptions and the
    caveats. `defaults` comes from `defaults_used`.
    """
    sections, lines, numbers = assessment.sections, assessment.lines, assessment.numbers()
    counts = np.bincount(lines.verdict, minlength=len(VERDICTS))
    editions = [DOCUMENTS[index].edition for index in np.flatnonzero(np.bincount(sections.document))]
    text = [
        tr(
            "{km} km in {n:,} sections, by {editions}: {fp} damages a year.",
            km=figure(numbers["TOTAL_KM"], 4),
            n=len(sections),
            editions=", ".join(editions) or "–",
            fp=figure(numbers["TOTAL_FP"], 4),
        ),
        tr(
            "Lines over the limit: {over:,} of {n:,}. Within it for direct flashes: {within:,}. Incomplete: {gaps:,}.",
            over=counts[PROTECT],
            n=len(lines.verdict),
            within=counts[PASS],
            gaps=counts[INCOMPLETE],
        ),
    ]
    if lines.gap.any():
        text.append(tr("{km} km have no result, so the totals are lower bounds.", km=figure(lines.gap.sum() / 1000)))
    if len(assessment.structures):
        fp = figure(np.nansum(assessment.entries.fp))
        text.append(
            tr("Entries to structures: {n:,}, with {fp} of those damages.", n=len(assessment.structures), fp=fp)
        )
    if worst := [line for line in ranked(assessment)[:5] if lines.load[line] > 0]:
        text.append(tr("Worst lines:"))
    for line in worst:
        text.append(
            tr(
                "  {name}: {load} × the limit, {fp} damages a year, {km} km",
                name=sections.line_names[line],
                load=load(lines.load[line]),
                fp=figure(lines.fp[line]),
                km=figure(lines.length[line] / 1000),
            )
        )
    text += describe_assumptions([*assumptions(sections, assessment.notes), *defaults])
    text += [tr("  {text}: {n} entries to structures", text=note, n=n) for note, n in structure_assumptions(assessment)]
    return text + caveats(assessment)
