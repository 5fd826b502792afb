"""How the dynamic programme keeps every run long enough: a new run *jumps* over its shortest length in one move.

Each fork has one *main* branch, which a jump follows. The others are *side* branches, into which the run may go on or
not. The cell in which a jump ends is its *landing*, and from there on the run may end anywhere.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Array, FloatArray, arange, changes, cumsum
from .problem import NEAR, Problem


class Jumps:
    """The jump from each cell of a problem. The attributes have shape (cells,), apart from `forks`.

    Attributes:
        main: The cell that follows each on its main branch, or -1 at a leaf.
        is_side: Whether each cell starts a side branch.
        fits: Whether the main branch is long enough for a run that starts in the cell.
        landing: The cell in which such a run has become long enough. It is the cell itself where none fits.
        forks: The cells that have several children, in order along the main branches.
        first_fork: The index in `forks` of the first fork that the jump passes.
        fork_count: How many forks it passes before its landing.
    """

    def __init__(self, problem: Problem, spent: FloatArray) -> None:
        """Choose the main branches, and find the jumps. `spent` is what the relaxation spends in each cell."""
        tree, size = problem.tree, len(problem)
        # The main branch is the one on which a run must go on, or else has most room, or else gets most money.
        # Room ends where other options are allowed, as where buried cable goes up a pole.
        differs = problem.broken | (problem.allowed != problem.allowed[tree.parent])[:, 1:].any(axis=1)
        distance = tree.down(problem.metres)
        onward = np.minimum(tree.most_below(distance, differs) - distance + problem.metres, problem.shortest)
        # If the cable of one kind holds no run this way, only an option that suits the next kind too can be built.
        behind = tree.down(problem.metres, restart=differs) - problem.metres
        holds_a_run = ~differs & (behind + onward >= problem.shortest - NEAR)
        unbroken = np.minimum(tree.most_below(distance, problem.broken) - distance + problem.metres, problem.shortest)
        inner = np.flatnonzero(~tree.is_root)
        is_open = ~problem.broken & problem.allowed[:, 1:].any(axis=1)
        ranks = (
            -tree.sum_below(np.round(spent / problem.quantum)),
            -np.round(onward),
            differs,
            -np.round(unbroken) * ~holds_a_run,
            ~holds_a_run,
            problem.allowed[:, 0],
            ~is_open,
            tree.parent,
        )
        ranked = inner[np.lexsort([each[inner] for each in ranks])]
        chosen = ranked[changes(tree.parent[ranked])]
        self.main = np.full(size, -1, np.int64)
        self.main[tree.parent[chosen]] = chosen
        self.is_side = ~tree.is_root
        self.is_side[chosen] = False

        # Put the cells in order along their main branches, where a sum over a jump is a difference of running totals.
        path = tree.latest(tree.is_root | self.is_side | problem.broken)
        self._order = order = np.argsort(path, kind="stable")
        self._place = place = np.empty(size, np.int64)
        place[order] = arange(size)
        ends = cumsum(problem.metres[order])
        far_enough = ends[place] - problem.metres + problem.shortest - NEAR
        landing = np.clip(np.searchsorted(ends, far_enough), place, size - 1)
        self.fits = (path[order[landing]] == path) & (ends[landing] >= far_enough)
        self.landing = np.where(self.fits, order[landing], arange(size))
        self.forks = order[tree.children[order] > 1]
        self.first_fork = np.searchsorted(place[self.forks], place)
        self.fork_count = np.searchsorted(place[self.forks], place[self.landing]) - self.first_fork

    def before(self, values: Array) -> Array:
        """Return the running totals of a table along the main branches, up to the start of each cell."""
        in_order = values[self._order]
        return (cumsum(in_order, axis=0) - in_order)[self._place]
