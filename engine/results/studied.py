"""What a study's verdicts mean for its sections when they come back in.

A study judges whole lines through a network, and on induced surges too. A later algorithm may see less: only the
sections that share one value of the field `line`, or a network without its exchanges. It would then find a lower load,
and pass what the study did not. This module finds the sections that must not pass that way. A section is called
*refused* if its study's verdict was anything but `pass`. docs/networks.md gives the rules for users.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array, BoolArray, any_by, fill
from ..io.values.columns import StoredColumns
from ..io.values.text import distinct
from ..notes import Note, Notes
from ..risk.sections import Sections
from ..risk.totals import PASS, VERDICTS, Assessment
from .outputs import Origin
from .record import Flag, StoredRecords


def _refused(columns: StoredColumns, records: StoredRecords) -> BoolArray:
    """Return a mask of the sections that a study wrote with any verdict but `pass`."""
    codes, texts = distinct(columns.cells("verdict"))
    return records.has(Flag.STUDIED) & np.array([text != VERDICTS[PASS] for text in texts], dtype=bool)[codes]


def judged_on_more(
    columns: StoredColumns, records: StoredRecords, sections: Sections, notes: Notes, short: BoolArray
) -> tuple[BoolArray, BoolArray]:
    """Find the sections that a study judged on more than the direct flashes along their own `line`.

    A study that traced its lines may have counted other routes. A study of the user's own lines counted nothing more
    than induced surges, and those only on metallic cable, and the unknown cable at a named node.

    Args:
        columns: The fields of the sections layer.
        records: The records of its rows.
        sections: The sections that were read from it.
        notes: Their stored notes.
        short: A mask of the lines whose stored load is more than their sections add up to, shape (lines,).

    Returns:
        Two masks. The first marks the sections that cannot pass on their own `line` alone, shape (sections,). The
        second marks the lines whose stored load may be more than their sum although no section is missing, shape
        (lines,).
    """
    line, count = sections.line, len(short)
    own_lines = records.has(Flag.NAMED) & ~records.has(Flag.FED)  # the study took the user's lines as named
    had_surges = any_by(line, sections.metallic & ~notes[Note.INDUCED_SKIPPED], count)[line]
    on_more = records.has(Flag.STUDIED) & (~own_lines | had_surges | notes[Note.UNKNOWN_CABLE])
    # A section that passed on a longer traced line cannot pass here either, as that line's other cable is not seen.
    in_doubt = _refused(columns, records) | (short[line] & ~own_lines)
    return on_more & in_doubt, any_by(line, on_more, count)


def still_refused(origin: Origin, assessment: Assessment) -> BoolArray:
    """Return a mask of the refused sections that must not pass in `trace` either, shape (sections,).

    A refusal is lifted in two cases. A section that was refused for want of an exchange, or of something that could not
    be found, is not marked, since the user may have supplied that. And if any risk or limit differs from the stored
    one, the user has edited the layer, so no section at all is marked.
    """
    columns = StoredColumns(origin.layer.source, origin.layer.features, "INPUT")
    refused = _refused(columns, StoredRecords.read(columns))
    if not refused.any():
        return refused
    edited = _differ(columns.numbers("Rp"), assessment.results.rp)
    edited |= _differ(columns.numbers("Rt"), assessment.results.limit)
    if origin.structures is not None and len(assessment.structures):
        entries = StoredColumns(origin.structures.source, origin.structures.features, "STRUCTURE_RISKS")
        # A study's Rp depends on the lines that it traced, so only `Rp_alone` can be compared. The rows of lines that
        # are not in INPUT are left out, because a selection is no edit.
        stored = fill(entries.numbers("Rp_alone"), entries.numbers("Rp"))[origin.structures.rows]
        edited |= _differ(np.nansum(stored), np.nansum(assessment.entries.rp))
    notes, _ = Notes.parse(columns.cells("notes"))
    lacked_its_line = notes[Note.NO_EXCHANGE] | notes[Note.FORKED] | notes[Note.LOST]
    return refused & ~lacked_its_line & (not edited)


def _differ(stored: Array | float, now: Array | float) -> bool:
    """Return whether any value differs from the stored one by more than a file format's rounding."""
    return not np.allclose(stored, now, rtol=1e-4, atol=1e-12, equal_nan=True)
