"""Sums over lines, and their verdicts."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, any_by, total_by
from ..messages import Monitor
from ..notes import Note, Notes
from ..standards.losses import OperatorValues
from .direct import Results, calculate
from .entries import EntryResults, Structures, calculate_entries, worst_ends
from .sections import Sections

VERDICTS = ("pass", "protect", "incomplete")
PASS, PROTECT, INCOMPLETE = range(3)
SEVERITY = np.array([0, 2, 1])  # of each verdict: not knowing is worse than passing
FAILS_ABOVE = 1 + 1e-9  # a load, allowing for rounding


def verdict_of(load: Array, has_gap: Array | bool) -> IntArray:
    """Index into `VERDICTS`. A line fails on its known part alone, but passes only whole."""
    return np.where(load > FAILS_ABOVE, PROTECT, np.where(has_gap, INCOMPLETE, PASS))


def known_total(group: Array, values: Array, size: int) -> FloatArray:
    """Each group's sum of known values; NaN if it has none."""
    return np.where(any_by(group, ~np.isnan(values), size), total_by(group, values, size), np.nan)


@dataclass(frozen=True)
class LineTotals:
    """One entry for each line. Sums include structures, and leave gaps out."""

    length: FloatArray
    gap: FloatArray
    fp: FloatArray
    rp: FloatArray
    load: FloatArray
    has_gap: BoolArray
    verdict: IntArray


@dataclass(frozen=True)
class Assessment:
    """Sections and structures with their results."""

    sections: Sections
    results: Results
    ends: Structures
    structures: Structures  # the ends that count
    entries: EntryResults  # of those
    operator: OperatorValues

    @classmethod
    def of(cls, sections: Sections, ends: Structures | None, operator: OperatorValues) -> Assessment:
        """Calculate everything."""
        sections, results = calculate(sections, operator)
        ends = Structures.none() if ends is None else ends
        entries = calculate_entries(ends, sections, operator)
        worst = worst_ends(ends, entries)
        return cls(sections, results, ends, ends.take(worst), entries.take(worst), operator)

    @cached_property
    def lines(self) -> LineTotals:
        """The totals of each line."""
        sections, results, entries = self.sections, self.results, self.entries
        count = len(sections.line_names)
        line = np.concatenate([sections.line, sections.line[self.structures.section]])
        fp, rp, load = (
            known_total(line, np.concatenate([getattr(results, name), getattr(entries, name)]), count)
            for name in ("fp", "rp", "load")
        )
        unknown = np.isnan(results.fp)
        gaps = np.concatenate([(unknown & (sections.length != 0)) | sections.lost, np.isnan(entries.fp)])
        has_gap = any_by(line, gaps, count) | np.isnan(load)
        length, gap = (total_by(sections.line, sections.length * share, count) for share in (1, unknown))
        return LineTotals(length, gap, fp, rp, load, has_gap, verdict_of(load, has_gap))

    @cached_property
    def notes(self) -> Notes:
        """Every note of each section."""
        notes = self.sections.notes | self.results.notes
        entered = np.zeros(notes.size, dtype=bool)
        entered[self.ends.section] = True
        notes.add(Note.HAS_STRUCTURE, entered)
        notes.add(Note.LOST, self.sections.lost)
        return notes

    @cached_property
    def entry_notes(self) -> Notes:
        """Every note of each entry that counts."""
        return self.structures.notes | self.entries.notes

    def numbers(self) -> dict[str, float | None]:
        """The numeric outputs."""
        lines = self.lines
        nothing_known = len(lines.fp) and np.isnan(lines.fp).all()
        return {
            "TOTAL_FP": None if nothing_known else float(np.nansum(lines.fp)),
            "TOTAL_KM": float(lines.length.sum()) / 1000,
            "LINES_OVER_LIMIT": int((lines.verdict == PROTECT).sum()),
            "LINES_INCOMPLETE": int((lines.verdict == INCOMPLETE).sum()),
        }


def warn_of_limit(assessment: Assessment, monitor: Monitor) -> None:
    """Warn of a tolerable risk that the standards do not bear out."""
    notes, limit = assessment.results.notes, assessment.operator.tolerable_risk
    if notes[Note.LIMIT_TOO_HIGH].any():
        monitor.warn(
            "TOLERABLE_RISK is {limit:g}, but K.47 5.1 and IEC 61663-2 (9) allow 0.001 at most on metallic cable. "
            "A line that passes here may not meet them.",
            limit=limit,
        )
    if notes[Note.LIMIT_ABOVE_SUGGESTED].any():
        monitor.warn("TOLERABLE_RISK is {limit:g}, above the 0.0001 that the standards suggest for fibre.", limit=limit)
