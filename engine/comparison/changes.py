"""How each line has changed from the first study to the second, and the layer that shows it."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, BoolArray, IntArray, arange, fill, labels, objects
from ..interface import fields
from ..io.files.layers import Layer, own_columns
from ..messages import Monitor
from ..notes import Note, Notes
from ..risk.totals import INCOMPLETE, PASS, PROTECT, VERDICTS
from ..spatial import wkb
from .matching import match_lines
from .stored import StoredStudy, Table, joined, whole_parts
from .ways import StoredWays

# The stored values of the field `change`. Cable that several lines share is drawn with the one that comes last here.
CHANGES = ("gone", "new", "same", "better", "worse")
GONE, NEW, SAME, BETTER, WORSE = range(len(CHANGES))
# Loads that differ by less than this share are the same. Routes that are cut elsewhere sample the maps a little apart.
NOTICEABLE = 0.01
_NO_LOAD = 1e-6  # a smaller change of a load is none, whatever its share
# A line with one of these notes may have more risk than its load says.
_NOT_WHOLE = (Note.LOWER_BOUND, Note.NO_EXCHANGE, Note.FORKED, Note.UNKNOWN_CABLE, Note.TOO_MANY_PAIRS)


class Comparison:
    """The lines of two studies, paired. One row is a line: first those of the second study, then those that are gone.

    Attributes:
        studies: The two studies.
        crs: The CRS in which both are drawn, which is the second study's.
        ways: Where each study's lines run.
        rows: For each study, the index of each row's line in it, or -1.
        change: Each row's index into `CHANGES`.
        in_doubt: Whether a row's line is in both studies, and its load is not fully known in one of them.
    """

    def __init__(self, a: StoredStudy, b: StoredStudy, monitor: Monitor) -> None:
        self.studies, self.crs = (a, b), b.crs["ways"]
        self.ways = StoredWays(a, self.crs, "INPUT", monitor), StoredWays(b, self.crs, "OTHER", monitor)
        partner = match_lines((a["lines"], b["lines"]), self.ways, monitor)
        gone = np.setdiff1d(arange(len(self.ways[0].way)), partner)
        self.rows = np.append(partner, gone), np.append(arange(len(partner)), np.full(len(gone), -1, np.int64))
        is_paired = (self.rows[0] >= 0) & (self.rows[1] >= 0)
        change, in_doubt = _changes(
            *({name: self.column(at, name) for name in ("load", "verdict", "notes")} for at in (0, 1))
        )
        self.change = np.select([is_paired, self.rows[0] < 0], [change, NEW], GONE)
        self.in_doubt = in_doubt & is_paired

    def column(self, study: int, name: str) -> Array:
        """Return a field of the first (0) or the second (1) study's lines for each row, blank where it has no line."""
        values = self.studies[study]["lines"][name]
        return np.append(values, objects([None]) if values.dtype == object else np.nan)[self.rows[study]]

    def latest(self, name: str) -> Array:
        """Return a field as the second study has it, or as the first has it for a line that is gone."""
        return np.where(self.rows[1] < 0, self.column(0, name), self.column(1, name))

    @property
    def names(self) -> Array:
        """The name that people know each line by. Where a study gives none, it is the field `line`."""
        known = self.latest("name")
        return np.where(known.astype(bool), known, self.latest("line"))

    @property
    def counts(self) -> dict[str, int]:
        """The number of lines with each change."""
        return dict(zip(CHANGES, np.bincount(self.change, minlength=len(CHANGES)).tolist()))

    @property
    def cost_change(self) -> float | None:
        """What the second plan costs more than the first, or None without two plans, or with two currencies."""
        before, after = (each.cost for each in self.studies)
        return None if before is None or after is None or self.has_two_currencies else after - before

    @property
    def has_two_currencies(self) -> bool:
        """Whether each study names a currency, and they differ by more than capitals."""
        return len({each.currency.casefold() for each in self.studies if each.currency}) == 2

    @property
    def currency(self) -> str | None:
        """The currency of a difference in cost, or None unless both studies name the same."""
        return None if self.has_two_currencies else self.studies[0].currency and self.studies[1].currency

    def drawn_rows(self) -> tuple[IntArray, IntArray]:
        """Return the row with which each piece of each study's cable is drawn, or -1 for a piece that is not drawn.

        Drawing whole lines would repeat a trunk for every customer behind it. So a piece goes to the line through it
        whose change matters most, and of those to the worst. The first study's cable is drawn only where all its lines
        are gone.
        """
        by_rank = np.lexsort((fill(self.latest("load"), np.inf), self.change))
        rank, drawn = np.argsort(by_rank), []
        for ways, lines in zip(self.ways, self.rows):
            of_line = np.empty(len(ways.way), np.int64)
            of_line[lines[lines >= 0]] = rank[lines >= 0]
            drawn.append(np.append(by_rank, -1)[ways.highest(of_line)])
        return np.where(np.append(self.change, SAME)[drawn[0]] == GONE, drawn[0], -1), drawn[1]

    def layer(self) -> Layer:
        """Return the layer of compared lines."""
        values = {"line": self.latest("line"), "name": self.names, "length_m": self.latest("length_m")}
        values["change"] = labels(CHANGES, self.change)
        for study, letter in enumerate("ab"):
            for own, stored in (("load", "load"), ("verdict", "verdict"), ("plan", "load_plan")):
                values[f"{own}_{letter}"] = self.column(study, stored)
        row = np.concatenate(self.drawn_rows())
        pieces = np.flatnonzero(row >= 0)
        cuts = whole_parts(joined(*(each.pieces for each in self.ways)), self.crs)
        shapes = cuts.take(pieces[np.argsort(row[pieces], kind="stable")])
        gathered = shapes.gathered(np.bincount(row[pieces], minlength=len(self.change)))
        return Layer(own_columns(fields.COMPARED, values), "compared", gathered, wkb.MULTILINE, self.crs)


def _changes(a: Table, b: Table) -> tuple[IntArray, BoolArray]:
    """Return the change of each pair of lines, and whether either load is not fully known.

    A load that is not fully known is only the least that the line may have. So such a line cannot be better in the
    second study, and it is worse if it was fully known in the first. Nor is a line better because the second study
    left out its induced surges.
    """
    notes_a, notes_b = Notes.parse(a["notes"])[0], Notes.parse(b["notes"])[0]
    is_whole_a, is_whole_b = _is_whole(a, notes_a), _is_whole(b, notes_b)
    lost_surges = notes_b[Note.INDUCED_SKIPPED] & ~notes_a[Note.INDUCED_SKIPPED]
    fails_a, fails_b = a["verdict"] == VERDICTS[PROTECT], b["verdict"] == VERDICTS[PROTECT]
    differs = ~np.isclose(a["load"], b["load"], rtol=NOTICEABLE, atol=_NO_LOAD)
    # However small the step, it counts if it crosses the limit.
    has_fallen = (differs & (b["load"] < a["load"])) | (fails_a & (b["verdict"] == VERDICTS[PASS]))
    has_risen = (differs & (b["load"] > a["load"])) | (fails_b & ~fails_a)
    is_worse = has_risen | (is_whole_a & ~is_whole_b)
    is_better = has_fallen & is_whole_b & (is_whole_a | fails_a) & ~lost_surges
    return np.select([is_worse, is_better], [WORSE, BETTER], SAME), ~is_whole_a | ~is_whole_b | lost_surges


def _is_whole(lines: Table, notes: Notes) -> BoolArray:
    """Return whether each line's load is known in full."""
    in_part = np.any([notes[note] for note in _NOT_WHOLE], axis=0)
    return np.asarray(~np.isnan(lines["load"]) & (lines["verdict"] != VERDICTS[INCOMPLETE]) & ~in_part)
