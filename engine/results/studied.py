"""A study's verdicts on sections that come back in. What it refused does not pass without a reason."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, BoolArray, any_by
from ..io.values.columns import StoredColumns
from ..io.values.text import distinct
from ..notes import Note, Notes
from ..risk.sections import Sections
from ..risk.totals import PASS, VERDICTS, Assessment
from .outputs import Origin
from .record import Flag, StoredRecords


def _refused(columns: StoredColumns, records: StoredRecords) -> BoolArray:
    """The rows of a study that do not say that they pass."""
    codes, texts = distinct(columns.cells("verdict"))
    return records.has(Flag.STUDIED) & np.array([text != VERDICTS[PASS] for text in texts], dtype=bool)[codes]


def judged_on_more(
    columns: StoredColumns, records: StoredRecords, sections: Sections, notes: Notes, short: BoolArray
) -> tuple[BoolArray, BoolArray]:
    """The rows that cannot pass on their own `line` alone, and the lines whose stored load may exceed their sum.

    `short` are the lines whose stored load does. A study of the user's own lines adds only induced surges to them.
    """
    line, count = sections.line, len(short)
    own_lines = records.has(Flag.NAMED) & ~records.has(Flag.FED)
    had_surges = any_by(line, sections.metallic & ~notes[Note.INDUCED_SKIPPED], count)[line]
    on_more = records.has(Flag.STUDIED) & (~own_lines | had_surges)
    in_doubt = _refused(columns, records) | (short[line] & ~own_lines)
    return on_more & in_doubt, any_by(line, on_more, count)


def still_refused(origin: Origin, assessment: Assessment) -> BoolArray:
    """The rows that a study refused for a reason which no exchange removes; none once any risk was edited."""
    columns = StoredColumns(origin.layer.source, origin.layer.features, "INPUT")
    refused = _refused(columns, StoredRecords.read(columns))
    if not refused.any():
        return refused
    edited = _differ(columns.numbers("Rp"), assessment.results.rp)
    edited |= _differ(columns.numbers("Rt"), assessment.results.limit)
    if origin.structures is not None and len(assessment.structures):
        entries = StoredColumns(origin.structures.source, origin.structures.features, "STRUCTURE_RISKS")
        edited |= _differ(np.nansum(entries.numbers("Rp")), np.nansum(assessment.entries.rp))
    notes, _ = Notes.parse(columns.cells("notes"))
    lacked_its_line = notes[Note.NO_EXCHANGE] | notes[Note.FORKED] | notes[Note.LOST]
    return refused & ~lacked_its_line & (not edited)


def _differ(stored: Array | float, now: Array | float) -> bool:
    return not np.allclose(stored, now, rtol=1e-4, atol=1e-12, equal_nan=True)
