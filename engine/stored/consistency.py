"""Warnings for a stored layer that no longer means what it did when it was written."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, any_by, total_by
from ..messages import Monitor, listing, tr
from ..notes import Note, Notes
from ..reading.columns import StoredColumns
from ..reading.text import distinct
from ..risk.direct import Damage
from ..risk.sections import Sections
from ..risk.totals import Assessment
from ..standards.lightning import thunderstorm_days
from ..survey.routes import LineLayer


def check_results(columns: StoredColumns, assessment: Assessment, monitor: Monitor) -> None:
    """Say where the sections were made with other operator's values, or another catalogue."""
    check_values(columns, slice(None), assessment.results, monitor)
    stored, now = columns.numbers("Ia_kA"), assessment.results.current
    if changed := int((np.abs(stored - now) > 1e-6 + 1e-4 * now).sum()):
        monitor.remark(
            "{parameter}: the failure current of {n} sections has changed. Unless you edited them, give the CATALOGUE "
            "that they were made with.",
            parameter=columns.parameter,
            n=changed,
        )


def check_values(columns: StoredColumns, rows: Array | slice, results: Damage, monitor: Monitor) -> None:
    """Warn where the stored δ, Rt or Kd is not the one now used."""
    for name, attribute, remedy in (
        ("delta", "loss", "the losses"),
        ("Rt", "limit", "TOLERABLE_RISK"),
        ("Kd", "kd", "KD"),
    ):
        stored, now = columns.numbers(name)[rows], getattr(results, attribute, np.nan)
        if len(differing := np.flatnonzero(np.abs(stored - now) > 1e-4 * now)):
            monitor.warn(
                "{parameter}: {name} differs in {n} rows from what is now used: {stored:g} is stored, "
                "and {now:g} applies. "
                "That is expected where you changed the cable or installation; else set {remedy} as before.",
                parameter=columns.parameter,
                name=name,
                n=len(differing),
                stored=stored[differing[0]],
                now=np.asarray(now)[differing[0]],
                remedy=remedy,
            )


def check_whole_lines(columns: StoredColumns, assessment: Assessment, notes: Notes, monitor: Monitor) -> None:
    """Warn of lines whose stored load held more than is here: structures, or other sections."""
    sections = assessment.sections
    line, count = sections.line, len(sections.line_names)
    had_structure = any_by(line, notes[Note.HAS_STRUCTURE], count)
    has_structure = any_by(line, assessment.notes[Note.HAS_STRUCTURE], count)
    summed = total_by(line, columns.numbers("Rp") / np.maximum(columns.numbers("Rt"), 1e-300), count)
    short = any_by(line, columns.numbers("line_load") > summed[line] * 1.001 + 1e-6, count)
    highest = np.zeros(count, np.int64)
    np.maximum.at(highest, line, sections.number)
    size = np.bincount(line, minlength=count)
    # A Shapefile may have cut that note off.
    codes, texts = distinct(columns.cells("notes"))
    had_structure |= short & any_by(line, np.array([text.endswith("…") for text in texts], dtype=bool)[codes], count)
    problems = (
        (
            had_structure & ~has_structure,
            tr("had structures in their verdicts, which are now left out. Give them as STRUCTURE_RISKS"),
        ),
        (
            (highest > size) | (short & ~had_structure),
            tr("lack some of their sections, so their risk is too low. Give whole lines"),
        ),
        (highest < size, tr("repeat section numbers. If layers were merged, give their lines different names")),
    )
    for lines, problem in problems:
        if lines.any():
            names = [sections.line_names[code] for code in np.flatnonzero(lines)]
            monitor.warn("{n} lines ({names}) {problem}.", n=len(names), names=listing(names), problem=problem)


def check_lengths(geometry: LineLayer, sections: Sections, parameter: str, monitor: Monitor) -> None:
    """Warn of sections that were clipped or redrawn."""
    measured = total_by(geometry.lines.feature, geometry.track.lengths, len(sections))
    if changed := int((np.abs(measured - sections.length) > 0.5 + 0.01 * sections.length).sum()):
        monitor.warn(
            "{parameter}: in {n} sections length_m differs from the geometry, and length_m is used. "
            "If the layer was clipped or redrawn, assess the routes again.",
            parameter=parameter,
            n=changed,
        )


def check_inputs(sections: Sections, parameter: str, monitor: Monitor) -> None:
    """Warn of edits that do not do what their author may think."""
    expected = np.stack([thunderstorm_days(sections.ng, linear=each) for each in (False, True)])
    if odd := int((np.abs(sections.td - expected) > 0.02 * expected + 1e-9).all(axis=0).sum()):
        monitor.warn(
            "{parameter}: in {n} sections Td does not follow from Ng. Direct flashes use Ng, "
            "and induced surges use Td: "
            "correct both, or empty Td.",
            parameter=parameter,
            n=odd,
        )
    if low := int((sections.rho < 1).sum()):
        monitor.warn(
            "{parameter}: in {n} sections rho is under 1 Ω·m, which is sea water. It is used as it stands.",
            parameter=parameter,
            n=low,
        )
