"""The closing summary of a run, which the log shows and the report repeats."""

from __future__ import annotations

import numpy as np

from ..arrays import IntArray, fill
from ..interface.specs import Values
from ..messages import tr
from ..notes import Note, Notes
from ..risk.sections import Sections
from ..risk.totals import INCOMPLETE, PASS, PROTECT, VERDICTS, Assessment
from ..standards.editions import DOCUMENTS, IEC, standard_of
from .templates import figure

Assumption = tuple[str, float, int]  # text, kilometres, rows


def assumptions(sections: Sections, notes: Notes, values: Values) -> list[Assumption]:
    """Every note, and every default that stood in for a missing field or layer."""
    everywhere = np.ones(len(sections), dtype=bool)
    found = [(note.value, mask) for note, mask in notes if note is not Note.HAS_STRUCTURE]
    if "BUILDINGS" in values:
        laying = "aerial" if values["INSTALLATION"] else "buried"
        defaults = (
            (["CABLE_FIELD"], tr("no cable field: all cable is '{name}'", name=values["CABLE"]), everywhere),
            (["INSTALLATION_FIELD"], tr("no installation field: all cable is {laying}", laying=laying), everywhere),
            (
                ["HEIGHT_FIELD"],
                tr("no height field: aerial cable is {height:g} m high", height=values["HEIGHT"]),
                sections.aerial,
            ),
            (["BUILDINGS", "KE_FIELD"], tr("no buildings: open country, Ke = 1"), everywhere),
            (["DEM", "CE_FIELD"], tr("no DEM: hilltops are not found"), everywhere),
        )
        found += [(text, mask) for names, text, mask in defaults if all(values[name] is None for name in names)]
    length = fill(sections.length, 0.0)
    return [(text, float(length[mask].sum()) / 1000, int(mask.sum())) for text, mask in found if mask.any()]


def structure_assumptions(assessment: Assessment) -> list[tuple[str, int]]:
    """Every note on the structures, with its number of entries."""
    return [
        (note.value, int(mask.sum()))
        for notes in (assessment.structures.notes, assessment.entries.notes)
        for note, mask in notes
    ]


def ranked(assessment: Assessment) -> IntArray:
    """The lines, worst first; those without any result last."""
    return np.argsort(-fill(assessment.lines.load, -1.0), kind="stable")


def caveats(assessment: Assessment) -> list[str]:
    """What the verdicts do not cover."""
    sections, texts = assessment.sections, []
    pairs = sections.of_cable("has_pairs")
    if (pairs & (standard_of(sections.document) == IEC)).any():
        texts.append(
            tr(
                "IEC 61663-2 has two criteria. These verdicts check only (11), on direct flashes. "
                "Run Trace lines for (10), on induced surges."
            )
        )
    if examples := [cable.name for cable in sections.catalogue.used(sections.cable) if cable.example]:
        texts.append(
            tr(
                "These cables have example values, which no standard sets: {names}. Give your own in CATALOGUE.",
                names=", ".join(examples),
            )
        )
    return texts


def describe_assumptions(found: list[Assumption]) -> list[str]:
    """Assumptions as lines of the log."""
    rows = [tr("  {text}: {km} km, {n} sections", text=text, km=figure(km), n=n) for text, km, n in found]
    return [tr("Assumptions and gaps:"), *rows] if rows else []


def summarise(assessment: Assessment, values: Values) -> list[str]:
    """Kilometres, verdicts, the worst lines, and every assumption."""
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
            "Lines over the limit: {over:,} of {n:,}. Within it: {within:,}. Incomplete: {gaps:,}.",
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
                load=figure(lines.load[line]),
                fp=figure(lines.fp[line]),
                km=figure(lines.length[line] / 1000),
            )
        )
    text += describe_assumptions(assumptions(sections, assessment.notes, values))
    text += [tr("  {text}: {n} entries to structures", text=note, n=n) for note, n in structure_assumptions(assessment)]
    return text + caveats(assessment)
