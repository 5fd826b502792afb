"""Checks that a stored sections layer still means what it did when it was written.

Since then, a user may have selected, merged, clipped or edited its rows. These checks compare the stored results and
section numbers with what the rows hold today. They warn and return masks, and `sections.read_stored` decides which
lines cannot pass.
"""

from __future__ import annotations

import numpy as np

from ..arrays import BoolArray, any_by, fill, least_by, pair_keys, total_by
from ..io.values.columns import StoredColumns
from ..messages import Monitor, listing, tr
from ..risk.sections import Sections
from ..risk.totals import Assessment
from ..survey.routes import LineLayer


def check_currents(columns: StoredColumns, assessment: Assessment, old: BoolArray, monitor: Monitor) -> None:
    """Remark on sections whose failure current differs from the stored one, which suggests another catalogue.

    Only the rows in the mask `old` are checked. They are of format version 1, which does not record a cable's values.
    """
    stored, now = columns.numbers("Ia_kA"), assessment.results.current
    if changed := int((old & (np.abs(stored - now) > 1e-6 + 1e-4 * now)).sum()):
        monitor.remark(
            "{parameter}: the failure current of {n} sections has changed. Unless you edited them, give the CATALOGUE "
            "that they were made with.",
            parameter=columns.parameter,
            n=changed,
        )


def short_lines(columns: StoredColumns, sections: Sections) -> BoolArray:
    """Return a mask of the lines whose stored load is more than their sections add up to in any medium.

    The excess comes from something that these rows do not hold: structures, sections that are missing, or whatever else
    a study counted. An excess of up to 0.1 % is put down to rounding.
    """
    line, count = sections.line, len(sections.line_names)
    group = pair_keys(line, sections.fibre, 2)
    limits = np.maximum(least_by(group, fill(columns.numbers("Rt"), np.inf), 2 * count), 1e-300)
    loads = (total_by(group, columns.numbers("Rp"), 2 * count) / limits).reshape(-1, 2)
    # A hybrid cable counts in both media, but its row shows only the higher risk.
    summed = np.where(any_by(line, sections.hybrid, count), loads.sum(axis=1), loads.max(axis=1))
    return any_by(line, columns.numbers("line_load") > summed[line] * 1.001 + 1e-6, count)


def lines_lacking_sections(sections: Sections, short: BoolArray, monitor: Monitor) -> BoolArray:
    """Return a mask of the lines that lack some of their sections, shape (lines,), and warn of them.

    Sections are numbered from 1 along each line, so a line is not whole if its highest number is above its count of
    rows. That test misses a line that has lost its last sections. The mask `short` catches those: it marks the lines
    whose stored load no structure explains. Lines with more rows than numbers get a warning of their own.
    """
    count = len(sections.line_names)
    highest = np.zeros(count, np.int64)
    np.maximum.at(highest, sections.line, sections.number)
    size = np.bincount(sections.line, minlength=count)
    lacking = (highest > size) | short
    warn_of_lines(sections, lacking, tr("lack some of their sections, so they cannot pass. Give whole lines"), monitor)
    repeating = tr("repeat section numbers. If layers were merged, give their lines different names")
    warn_of_lines(sections, highest < size, repeating, monitor)
    return lacking


def warn_of_lines(sections: Sections, lines: BoolArray, problem: str, monitor: Monitor) -> None:
    """Warn of the lines that the mask `lines` marks, if there are any.

    `problem` is translated already, and completes a sentence such as "2 lines (A, B) ...".
    """
    if names := [sections.line_names[code] for code in np.flatnonzero(lines)]:
        monitor.warn("{n} lines ({names}) {problem}.", n=len(names), names=listing(names), problem=problem)


def check_lengths(geometry: LineLayer, sections: Sections, parameter: str, monitor: Monitor) -> None:
    """Warn of sections whose `length_m` differs from their geometry by over 0.5 m plus 1 %, as after clipping."""
    measured = total_by(geometry.lines.feature, geometry.track.lengths, len(sections))
    if changed := int((np.abs(measured - sections.length) > 0.5 + 0.01 * sections.length).sum()):
        monitor.warn(
            "{parameter}: in {n} sections length_m differs from the geometry, and length_m is used. "
            "If the layer was clipped or redrawn, assess the routes again.",
            parameter=parameter,
            n=changed,
        )


def check_soil(sections: Sections, parameter: str, monitor: Monitor) -> None:
    """Warn of sections whose resistivity is under 1 Ω·m, which is lower than any soil's."""
    if low := int((sections.rho < 1).sum()):
        monitor.warn(
            "{parameter}: in {n} sections rho is under 1 Ω·m, which is sea water. It is used as it stands.",
            parameter=parameter,
            n=low,
        )
