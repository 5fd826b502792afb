"""The tables that hold the verdicts on a network's lines and transition points. `judging` fills them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, arange, fill
from ..notes import Notes
from ..risk.media import METALLIC
from ..risk.totals import INCOMPLETE, PROTECT, SEVERITY
from ..rows import Rows

RISKS = ("direct", "structures", "induced", None)  # the values of the field `governs`
ADVICE = (None, "existing", "add", "insufficient")  # the values of a point's field `spd`
EXISTING, ADD, INSUFFICIENT = 1, 2, 3  # indices into `ADVICE`


def badness_of(verdict: IntArray, load: FloatArray) -> IntArray:
    """Return each line's rank, from 0 for the best: first by verdict (pass, incomplete, protect), and then by load."""
    return np.argsort(np.lexsort((np.round(fill(load, 0.0), 9), SEVERITY[verdict])), kind="stable")


@dataclass(frozen=True)
class JudgedLines(Rows):
    """The risks and the verdict of each line. One row is one line, in the order of the forest's leaves.

    Not every line is shown to the user: see `listed`. Where a line has gaps, a risk or a load is its known part, or NaN
    if that part is 0. The three risks cover both media and leave any standby out. The three loads that make up `load`
    are those of the medium that governs, with the standby.
    """

    name: Array  # its field `line`, or that of `shown_as` if it is not listed; `naming` has the name that people see
    shown_as: IntArray  # the listed line that stands for it, which is itself if it is listed
    exchange: FloatArray  # the id of the exchange that it starts from, else NaN
    length: FloatArray  # m
    frequency: FloatArray  # Fp, the known damages a year from flashes to its cable and its structures
    direct: FloatArray  # Rpd
    structures: FloatArray  # Rps
    induced: FloatArray  # Rpi; NaN also on a line with metallic cable if induced surges are left out
    load: FloatArray  # the higher of criteria (10) and (11) in the worse medium, as a multiple of the limit
    load_alone: FloatArray  # the same without a standby
    medium: IntArray  # the medium that gives `load`, as an index into `media.MEDIA`
    standby: FloatArray  # m, the length of its standby way; NaN without one
    outage: FloatArray  # the hours a year that it is expected to be without service; NaN if it has gaps
    has_gap: BoolArray  # whether an input is missing anywhere on the line
    verdict: IntArray  # index into `totals.VERDICTS`
    with_spds: IntArray  # the verdict with the advised SPDs fitted
    direct_load: FloatArray  # the known part of Rpd, as a multiple of the limit; never NaN
    structure_load: FloatArray  # the known part of Rps, as a multiple of the limit; never NaN
    induced_load: FloatArray  # the known part of Rpi, as a multiple of the limit, whichever medium governs; never NaN
    by_surges: BoolArray  # whether `load` is that of criterion (10), on induced surges, rather than of (11)
    notes: Notes

    @cached_property
    def listed(self) -> IntArray:
        """The lines that the outputs show and count, in rising order. `lines` says which are left out."""
        return np.flatnonzero(self.shown_as == arange(len(self.shown_as)))

    @property
    def governs(self) -> IntArray:
        """The largest of each line's three loads, as an index into `RISKS`; that of None for a line without any."""
        shares = np.stack([self.direct_load, self.structure_load, self.induced_load * (self.medium == METALLIC)])
        return np.where(shares.max(axis=0) > 0, shares.argmax(axis=0), len(shares))

    @cached_property
    def badness(self) -> IntArray:
        """Each line's rank, as `badness_of` gives it."""
        return badness_of(self.verdict, self.load)


@dataclass(frozen=True)
class JudgedPoints(Rows):
    """The verdict on each transition point. One row is one point, with the figures of the worst line through it.

    Where the cable that a point sees has a gap, `length`, `frequency` and `load` are NaN unless the point fails anyway.
    """

    line: Array  # the name of the point's worst line
    name: IntArray  # index into `points.NAMES`
    step: IntArray  # a step of `Traced.forest`; every line that runs through it has the point
    node: IntArray  # the node at which the point lies
    at: FloatArray  # m from the start of the line
    length: FloatArray  # m, the conventional length Lc of the cable that the point sees
    b: FloatArray  # the damage coefficient that applies, which is that of (39) behind an earthed SPD
    kp: FloatArray  # the protection factor Kp: 0.01 where SPDs protect the point, else 1
    frequency: FloatArray  # Fpi, damages a year
    loss: FloatArray  # δ, the loss from each damage
    load: FloatArray  # the point's Rpi plus its line's Rps, as a multiple of the limit
    verdict: IntArray  # index into `totals.VERDICTS`
    advice: IntArray  # index into `ADVICE`
    shield_voltage: FloatArray  # V, Uk where SPDs stand or are advised on a shield; else NaN
    earth: FloatArray  # Ω, the highest resistance of the earth that those SPDs need; NaN if they need none
    rods: FloatArray  # how many earth rods reach that resistance
    notes: Notes


@dataclass(frozen=True)
class Judged:
    """The verdicts of a network."""

    lines: JudgedLines
    points: JudgedPoints | None  # None where induced surges are not judged
    section_notes: Notes  # the notes of each section, with those on its exposure to induced surges
    unplaced: list[str]  # the names of lines without any geometry, which are incomplete and have no row in `lines`

    @property
    def counts(self) -> tuple[int, int, int]:
        """How many lines there are, how many are over the limit, and how many are incomplete."""
        verdict, more = self.lines.verdict[self.lines.listed], len(self.unplaced)
        return len(verdict) + more, int((verdict == PROTECT).sum()), int((verdict == INCOMPLETE).sum()) + more
