"""The assessment as a whole: the results of sections and entries, their sums over each line, and the verdicts.

A line here is all the sections that share a value of `Sections.line`, and its verdict leaves induced surges out.
`network` builds on an assessment to judge lines that are traced from the exchanges.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, any_by, least_by, total_by
from ..messages import Monitor
from ..notes import Note, Notes
from ..standards.losses import OperatorValues
from .direct import Results, calculate
from .entries import EntryResults, Structures, calculate_entries, of_visits, worst_ends
from .media import base_limits, lowest_limits
from .sections import Sections

VERDICTS = ("pass", "protect", "incomplete")
PASS, PROTECT, INCOMPLETE = range(3)  # indices into `VERDICTS`
SEVERITY = np.array([0, 2, 1])  # ranks the verdicts from best to worst: pass, incomplete, protect
FAILS_ABOVE = 1 + 1e-9  # a line fails above a load of 1, with an allowance for rounding


def verdict_of(load: Array, has_gap: Array | bool) -> IntArray:
    """Return the index into `VERDICTS` for each line, from its known load and whether some of its data is missing.

    The known load alone can make a line fail, but only a line without gaps can pass.
    """
    return np.where(load > FAILS_ABOVE, PROTECT, np.where(has_gap, INCOMPLETE, PASS))


def known_total(group: Array, values: Array, size: int) -> FloatArray:
    """Return the sum of the known values in each of `size` groups, or NaN for a group that has none."""
    return np.where(any_by(group, ~np.isnan(values), size), total_by(group, values, size), np.nan)


@dataclass(frozen=True)
class LineTotals:
    """The sums over each line, with one row for each name in `Sections.line_names`.

    Fp, Rp and the load include the line's structures and leave its gaps out. They are NaN if nothing is known.
    """

    length: FloatArray  # in metres
    gap: FloatArray  # metres of the line that have no result
    fp: FloatArray  # damages a year
    rp: FloatArray  # the risk, as a share of the year
    load: FloatArray  # the larger of the two media's risks, each as a multiple of the line's lowest limit in it
    has_gap: BoolArray  # whether a result is missing or something is lost, so that the sums are lower bounds
    verdict: IntArray  # index into `VERDICTS`


@dataclass(frozen=True)
class Assessment:
    """The sections and the entries into structures, with their results. This is what the stage hands on."""

    sections: Sections  # as they were applied: see `direct.calculate`
    results: Results  # one row for each section
    ends: Structures  # every entry, of which a line may have several at one structure
    structures: Structures  # the entries that count: the worst one of each structure and line
    entries: EntryResults  # the results, with one row for each row of `structures`
    operator: OperatorValues  # the operator's values with which the results were worked out
    named_rp: FloatArray | None = None  # each entry's Rp by `line` alone, if `entries` now holds that on traced lines

    @classmethod
    def of(cls, sections: Sections, ends: Structures | None, operator: OperatorValues) -> Assessment:
        """Work out the results of all sections and entries.

        Args:
            sections: The sections with their inputs.
            ends: Every entry into a structure, or None if the run has no structures.
            operator: The operator's own limit, losses and Kd.
        """
        sections, results = calculate(sections, operator)
        ends = Structures.none() if ends is None else ends
        entries = calculate_entries(ends, sections, operator)
        worst = worst_ends(ends, entries)
        return cls(sections, results, ends, ends.take(worst), of_visits(ends, entries, worst), operator)

    @cached_property
    def line_loads(self) -> tuple[FloatArray, FloatArray]:
        """Each line's known load from its cable, and from its structures, in each medium, shape (2, lines)."""
        line, count = self.sections.line, len(self.sections.line_names)
        limits = base_limits(self.operator)[:, None]
        if self.sections.own_limit is not None:
            limits = lowest_limits(self.sections, self.operator, lambda values: least_by(line, values, count))
        cable = np.stack([total_by(line, each, count) for each in self.results.risks])
        structures = np.stack([total_by(line[self.structures.section], each, count) for each in self.entries.risks])
        return cable / limits, structures / limits

    @cached_property
    def lines(self) -> LineTotals:
        """The sums over each line, and its verdict."""
        sections, results, entries = self.sections, self.results, self.entries
        count = len(sections.line_names)
        # The entries are appended to the sections, so that one sum by line covers both.
        line = np.concatenate([sections.line, sections.line[self.structures.section]])
        fp, rp = (
            known_total(line, np.concatenate([getattr(results, name), getattr(entries, name)]), count)
            for name in ("fp", "rp")
        )
        load = np.where(np.isnan(rp), np.nan, np.add(*self.line_loads).max(axis=0))
        unknown = np.isnan(results.fp)
        # A section of zero length has no result either, but it leaves no gap. One without a geometry does.
        gaps = np.concatenate([(unknown & (sections.length != 0)) | sections.lost, np.isnan(entries.fp)])
        has_gap = any_by(line, gaps, count) | np.isnan(load)
        length, gap = (total_by(sections.line, sections.length * share, count) for share in (1, unknown))
        return LineTotals(length, gap, fp, rp, load, has_gap, verdict_of(load, has_gap))

    @cached_property
    def notes(self) -> Notes:
        """Every note of each section: on its inputs, on its results, and on its line."""
        notes = self.sections.notes | self.results.notes
        entered = np.zeros(notes.size, dtype=bool)
        entered[self.ends.section] = True
        notes.add(Note.HAS_STRUCTURE, entered)
        notes.add(Note.LOST, self.sections.lost)
        return notes

    @cached_property
    def entry_notes(self) -> Notes:
        """Every note of each entry that counts, on its inputs and on its results."""
        return self.structures.notes | self.entries.notes

    def numbers(self) -> dict[str, float | None]:
        """Return the assessment's numeric outputs, by their names in the interface."""
        lines = self.lines
        nothing_known = len(lines.fp) and np.isnan(lines.fp).all()
        return {
            "TOTAL_FP": None if nothing_known else float(np.nansum(lines.fp)),
            "TOTAL_KM": float(lines.length.sum()) / 1000,
            "LINES_OVER_LIMIT": int((lines.verdict == PROTECT).sum()),
            "LINES_INCOMPLETE": int((lines.verdict == INCOMPLETE).sum()),
        }


def warn_of_limit(assessment: Assessment, monitor: Monitor) -> None:
    """Warn if the operator's tolerable risk is higher than the standards allow, or than they suggest for fibre."""
    results, operator, own = assessment.results, assessment.operator, assessment.sections.own_limit

    def highest(note: Note, of_medium: float | None, name: str) -> dict[str, object]:
        """Return the highest limit among the rows with this note, and the parameter that gave it."""
        row = np.where(results.notes[note], results.limit, 0.0).argmax()
        parameter = name if of_medium else "TOLERABLE_RISK"
        return {
            "parameter": parameter if own is None or np.isnan(own[row]) else "TOLERABLE_FIELD",
            "limit": results.limit[row],
        }

    if results.notes[Note.LIMIT_TOO_HIGH].any():
        monitor.warn(
            "{parameter} is {limit:g}, but K.47 5.1 and IEC 61663-2 (9) allow 0.001 at most on metallic cable. "
            "A line that passes here may not meet them.",
            **highest(Note.LIMIT_TOO_HIGH, operator.tolerable_metallic, "TOLERABLE_METALLIC"),
        )
    if results.notes[Note.LIMIT_ABOVE_SUGGESTED].any():
        monitor.warn(
            "{parameter} is {limit:g}, above the 0.0001 that the standards suggest for fibre.",
            **highest(Note.LIMIT_ABOVE_SUGGESTED, operator.tolerable_fibre, "TOLERABLE_FIBRE"),
        )
