"""Slide the ends of runs until every line gains just what it needs. Each pass is a small linear programme."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ...arrays import FloatArray, IntArray, arange, floats
from .problem import FOOTHOLD, NEAR, Appraisal, Layout, Problem
from .relaxation import Segments, relax

_MOST_PASSES = 8


def polish(problem: Problem, layout: Layout, check: Callable[[], None], *, down_first: bool = True) -> Layout:
    """Passes move ends down their lines and up them by turns. A tree drops out once neither way helps."""
    result, cells = layout, arange(len(problem))
    now = Appraisal(problem, layout)
    helped_before = np.ones(len(now.cost), dtype=bool)
    for number in range(_MOST_PASSES):
        slid = Appraisal(problem, _slide(now, down=(number % 2 == 0) == down_first))
        better = slid.beats(now)
        layout = layout.with_part(slid.layout, arange(len(problem)), better[problem.tree_of])
        helped = better & (np.abs(now.cost - slid.cost) > 3e-4 * now.cost)
        helped |= better & (problem.by_tree(problem.tree.leaves, slid.lacking) > 0)
        going_on = helped | helped_before
        result = result.with_part(layout, cells)
        if not going_on.any():
            break
        problem, kept = problem.only(going_on)
        layout = layout.only(kept)
        cells, helped_before = cells[kept], helped[going_on]
        now = slid if better.all() and going_on.all() else Appraisal(problem, layout)
        check()
    return result


def _slide(now: Appraisal, *, down: bool) -> Layout:
    problem, layout = now.problem, now.layout
    fragment, option, room, dearer_end = _moves(now, down=down)
    cell, old = layout.cell[fragment], layout.option[fragment]
    gain = (problem.gain[cell, option] - problem.gain[cell, old]) * room
    price = (problem.price[cell, option] - problem.price[cell, old]) * room + dearer_end

    # Every move that saves money is made first. The programme then buys gain: by moves, and by undoing those.
    made = (price < 0) | ((price == 0) & (gain > 0))
    trades = np.flatnonzero(np.where(made, gain < 0, gain > 0))
    need = problem.need[problem.tree.leaves] - now.gain - problem.along_lines(cell, gain * made)
    need[problem.need[problem.tree.leaves] <= 0] = 0.0
    segments = Segments(problem.stem_of[cell[trades]], np.abs(gain[trades]), price[trades] / gain[trades], trades)
    bought = relax(problem.stems, need, segments, problem.quantum).taken / segments.width
    moved = 1.0 * made
    moved[trades] = np.where(made[trades], 1 - bought, bought)
    return layout.split(fragment, moved * room, option, at_start=down)


def _moves(now: Appraisal, *, down: bool) -> tuple[IntArray, IntArray, FloatArray, FloatArray]:
    """The fragments that a neighbour's option may advance into, and that option.

    Then the share of the cell that it may take, and how much more its end costs there.
    """
    problem, layout, tree = now.problem, now.layout, now.tree
    depth, longest = now.reach
    spare = np.where(layout.option > 0, longest - problem.shortest[layout.cell], np.inf)
    previous, following = np.maximum(tree.parent, 0), np.roll(arange(len(tree)), -1)
    if down:
        at_tip, can_move = now.cut_off, now.starts_run
        source, beyond = previous, following
    else:
        at_tip = (tree.children == 0) | now.cut_off[following]
        can_move = (tree.children <= 1) & now.starts_run[following]
        source, beyond = following, previous
        spare = np.where(depth < longest - NEAR, np.inf, spare)
    option = np.where(at_tip, 0, layout.option[source])
    # A new cable that draws back from a line's end would need a joint there.
    makes_joint = at_tip & (problem.joint.max(axis=0) > 0)[layout.option]
    can_move = can_move & (option != layout.option) & problem.allowed[layout.cell, option] & ~makes_joint
    fragment = np.flatnonzero(can_move)
    cell, old, option = layout.cell[fragment], layout.option[fragment], option[fragment]

    # A foothold is left before a fork, which would part a run or give it more ends, and before dearer soil.
    at_fork = tree.children[fragment if down else previous[fragment]] > 1
    dearer_beyond = problem.ending[layout.cell[beyond[fragment]], old] > problem.ending[cell, old] * 1.05
    metres = problem.metres[cell] * layout.share[fragment] - FOOTHOLD * (at_fork | dearer_beyond)
    metres = floats(np.minimum(metres, spare[fragment]))
    dearer = problem.ending[cell, option] - problem.ending[layout.cell[source[fragment]], option]
    real = metres > NEAR
    return fragment[real], option[real], (metres / problem.metres[cell])[real], np.maximum(dearer, 0.0)[real]
