"""Divide what several jobs save together among them, where there is no time to judge a snapshot for each.

A *block* is some jobs that are built one after the other in a district. The snapshots before and after it are judged,
and each difference between the two goes to the job that most likely made it:

- A flash to the cable or to a structure belongs to the job that protects it.
- What is saved at a transition point goes to the job that stands there, or else to the nearest one on the way to
  it that changes the surges along the cable.
- A line that comes within the limit is credited to the last of its jobs to be built, which errs toward more risk.
"""

from __future__ import annotations

from typing import Callable

import numpy as np

from ..arrays import FloatArray, Index, IntArray, any_by, arange, cumsum, pair_keys, total_by
from ..standards.losses import HOURS_PER_YEAR
from .snapshots import HOURS, LINES_OVER, Cases, Snapshots
from .terms import OUTAGE


class Portions:
    """What each job does in each district. Arrays have shape (portions,), and are sorted by job.

    Attributes:
        job: The job of each portion.
        district: Its district.
        is_coupled: Whether what it saves may depend on the other jobs in its district.
        reaches_far: Whether it may change the hours at other places than its own, which estimates do not see.
        is_in_doubt: Whether it concerns a line whose standby makes every figure an estimate.
    """

    def __init__(self, snapshots: Snapshots) -> None:
        self._layout = layout = snapshots.layout
        tree, surging = layout.tree, layout.surging
        switched, progress = snapshots.direct.switched, snapshots.direct.progress
        every = arange(len(tree))
        self._at_ends = np.full(2 * len(tree), -1, np.int64) if surging is None else surging.job
        # A job *touches* a strand if it builds along it, fits something at one of its two ends, switches one of its
        # terms, or improves the standby of the line that ends there. These four kinds of touch are listed in turn.
        strand = np.concatenate([every, np.repeat(every, 2), switched.strand, progress.strand])
        job = np.concatenate([layout.job, self._at_ends, switched.job, progress.job])
        stops = cumsum(np.array([0, len(tree), 2 * len(tree), len(switched.job), len(progress.job)])).tolist()
        along, at_ends, of_terms, of_standbys = map(slice, stops, stops[1:])
        is_near, is_far = np.zeros((2, len(strand)), dtype=bool)
        is_far[of_standbys] = True
        if surging is not None:
            before, after = surging.strands.take(every), surging.strands.take(len(tree) + every)
            is_far[along] = (before.kind != after.kind) | ~np.isclose(before.own, after.own).all(axis=(1, 2))
            # SPDs on a shield divide its lines. At a line's end, they only enclose the points before them.
            is_near[at_ends] = is_far[at_ends] = np.repeat(before.shielded | after.shielded, 2)
            is_far[at_ends][2 * tree.leaves + 1] = False
        # A job saves the outage of the terms that it switches off, less that of those that it switches on.
        outage, lost = np.zeros(len(strand)), (switched.value - switched.spared[:, 0]) * (switched.sum == OUTAGE)
        outage[of_terms] = HOURS_PER_YEAR * np.where(switched.is_planned, -lost, lost)

        touches = np.flatnonzero(job >= 0)
        self._strand = strand[touches]
        self._keys, self._portion = np.unique(
            self._key(job[touches], layout.district[self._strand]), return_inverse=True
        )
        self.job, self.district = np.divmod(self._keys, len(layout.sizes))
        self._touches_in, count = Index(layout.district[self._strand]), len(self._keys)
        self._direct_hours = total_by(self._portion, outage[touches], count)
        self.reaches_far = any_by(self._portion, is_far[touches], count)
        self.is_coupled = np.isin(self.district, layout.district[self._strand[(is_near | is_far)[touches]]])
        self.is_in_doubt = any_by(self._portion, np.isin(tree.root[self._strand], snapshots.direct.in_doubt), count)

    def _key(self, job: IntArray, district: IntArray) -> IntArray:
        return pair_keys(job, district, len(self._layout.sizes))

    def divided(self, before: Cases, after: Cases, block: IntArray, place: IntArray) -> FloatArray:
        """Return what each portion saves of each figure, shape (3, portions). A block's parts add up to its whole.

        Args:
            before: The snapshot before each block.
            after: The snapshot after each block.
            block: The block of each portion, as an index into those. One with -1 is in none, and saves nothing.
            place: Each job's place in the order of building.
        """
        layout, count = self._layout, len(self.job)
        copies = layout.copied(before.district)
        forest, by_place = copies.lines.forest, np.argsort(place[self.job], kind="stable")
        case, touch = self._touches_in.find(before.district)
        case, touch = (each[block[self._portion[touch]] == case] for each in (case, touch))
        strand, portion = layout.placed(copies.first[case], self._strand[touch]), self._portion[touch]

        def credited(turn: IntArray, find: Callable[[IntArray], IntArray]) -> IntArray:
            """Return a portion for each end. `turn` ranks the touches, and `find` looks along the lines for one."""
            on_strand, in_case = np.full((2, len(forest)), -1, np.int64)
            np.maximum.at(on_strand, strand, turn)
            np.maximum.at(in_case, case, turn)
            found = find(on_strand)
            return np.repeat(by_place[np.where(found < 0, in_case[copies.case], found) % count], 2)

        # Portions go by their turn here, so that the highest is the last to be built. Those that reach far come on top.
        turn = np.argsort(by_place)[portion]
        latest = credited(turn, lambda on_strand: forest.down(on_strand, np.maximum))
        nearest = credited(
            turn + count * self.reaches_far[portion],
            lambda on_strand: np.append(on_strand, -1)[forest.latest(on_strand >= count)],
        )

        job, of_end = self._at_ends[(2 * copies.strand[:, None] + arange(2)).ravel()], np.repeat(copies.case, 2)
        own = np.searchsorted(self._keys, self._key(job, before.district[of_end]))  # any portion where the job is -1
        nearest = np.where((job >= 0) & (block[own] == of_end), own, nearest)
        changed = before.at_ends - after.at_ends
        saved = np.stack([total_by(latest if at == LINES_OVER else nearest, changed[at], count) for at in range(3)])

        # A standby makes direct flashes depend on other jobs. What is then left over is spread in proportion.
        saved[HOURS] += self._direct_hours * (block >= 0)
        own, blocks = np.flatnonzero(block >= 0), len(before.district)
        part = np.abs(saved[HOURS, own]) + 1e-12
        left = (before.figures - after.figures)[HOURS] - total_by(block[own], saved[HOURS, own], blocks)
        saved[HOURS, own] += left[block[own]] * part / total_by(block[own], part, blocks)[block[own]]
        return saved
