"""A tree that forks at every few metres of a long trunk is too deep to be worked level by level.

Its trunk is merged into long cells, and the branches along each are hung from that cell's end. Their lines then ask
for all that the rest of the cell could give, on top of their need, so whatever serves them here serves them in truth.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import FloatArray, IntArray, arange, changes, first_by, total_by
from .problem import LENGTH_TOLERANCE, Appraisal, Layout, Problem

_DEEPEST = 400  # a tree with more forks than this along one line is merged
_DEEPEST_IF_LARGE, _LARGE = 100, 25_000  # the same in a tree of over so many stems, where each depth takes longer


@dataclass(frozen=True)
class Coarse:
    """A problem with merged cells, and the way back."""

    fine: Problem
    problem: Problem
    cell: IntArray  # that each fine cell is in
    surcharge: FloatArray  # on the need of each of its lines

    def layout(self, coarse: Layout) -> Layout:
        """Return a layout on the true cells. A merged cell that options share goes to the one that gains most."""
        layout = Layout.whole(coarse.best_options(self.problem)[self.cell])
        too_short = Appraisal(self.fine, layout).reach[1] < self.fine.shortest - LENGTH_TOLERANCE
        return Layout.whole(np.where(too_short & self.fine.allowed[:, 0], 0, layout.option))


def coarsened(fine: Problem) -> Coarse | None:
    """Return the problem with the trunks of its deep trees merged, or None if no tree is too deep."""
    tree, size, stems = fine.tree, len(fine), fine.stems
    forks = stems.down(np.ones(len(stems), np.int64))
    if forks.max() <= _DEEPEST_IF_LARGE:
        return None
    deepest = np.zeros(int(fine.tree_of[-1]) + 1, np.int64)
    np.maximum.at(deepest, fine.tree_of, forks[fine.stem_of])
    limit = np.where(fine.by_tree(changes(fine.stem_of), np.ones(len(stems))) > _LARGE, _DEEPEST_IF_LARGE, _DEEPEST)
    if (deepest <= limit).all():
        return None
    together = np.ceil(deepest / limit).astype(np.int64)[fine.tree_of]  # forks in each merged cell

    # A trunk goes on into its largest branch. Its cells are merged by so many forks, short of its last.
    every = arange(size)
    inner = every[~tree.is_root]
    is_main = np.zeros(size, dtype=bool)
    is_main[inner[first_by(tree.parent[inner], inner - tree.last_below[inner])]] = True
    after_fork = tree.before(tree.children, 0) > 1
    passed = tree.down(after_fork.astype(np.int64), restart=~is_main)
    far_from_end = tree.last_below - every > together
    merges = is_main & ~fine.broken & far_from_end & (together > 1) & ~(after_fork & (passed % together == 0))
    # A cell that requires an option is merged only with its like, or the merged cell might allow none.
    is_free = fine.allowed[:, 0] & tree.before(fine.allowed[:, 0], True)
    merges &= is_free | (fine.allowed == fine.allowed[tree.parent]).all(axis=1)
    head = tree.latest(~merges)
    heads = np.flatnonzero(~merges)
    cell = np.searchsorted(heads, head)
    order = np.argsort(cell, kind="stable")
    first = np.flatnonzero(changes(cell[order]))

    best = np.where(fine.allowed, fine.gain, 0.0).max(axis=1)
    rest = total_by(cell, best, len(heads))[cell] - tree.down(best, restart=~merges)
    branches = heads[~tree.is_root[heads]]
    problem = replace(
        fine.take(heads),
        parent=np.where(tree.is_root[heads], -1, cell[tree.parent[heads]]),
        metres=np.add.reduceat(fine.metres[order], first),
        gain=np.add.reduceat(fine.gain[order], first),
        price=np.add.reduceat(fine.price[order], first),
        allowed=np.logical_and.reduceat(fine.allowed[order], first),
    )
    surcharge = fine.along_lines(branches, rest[tree.parent[branches]])
    return Coarse(fine, problem, cell, surcharge)
