"""Slide the ends of runs along their cells, until every line gains just what it needs.

Rounding and the search work in whole cells, so their lines have a little too much gain, or too little. A *move* lets
the option on one side of a run's end advance into the fragment on the other side. Any share of a move can be made, so
the best set of moves is a small linear programme of the same form as the relaxation.
"""

from __future__ import annotations

from typing import Callable, NamedTuple

import numpy as np

from ...arrays import FloatArray, IntArray, arange, floats
from .problem import FOOTHOLD, NEAR, Appraisal, Layout, Problem
from .relaxation import Segments, relax

_MOST_PASSES = 8
_HELPFUL = 3e-4  # a pass has helped a tree if it changes the cost by this share
_DEARER = 1.05  # the end of a run is dearer in another cell if it costs more than this multiple there


def slid(problem: Problem, layout: Layout, check: Callable[[], None]) -> Appraisal:
    """Return the layout with the ends of its runs moved, in each tree where that makes it better.

    Passes move ends away from the root and toward it by turns, and a tree drops out once neither way helps. The first
    pass in each direction takes no end to where it is dearer, because the smallest share of such a move costs as much
    as all of it.
    """
    best = Appraisal(problem, layout)
    sliding = helped_before = np.ones(len(best.cost), dtype=bool)
    for number in range(_MOST_PASSES):
        part, cells = problem.only(sliding)
        now = best if sliding.all() else Appraisal(part, best.layout.only(cells))
        is_first = number < 2
        after = Appraisal(part, _slide(now, down=number % 2 == 0, to_dearer=not is_first))
        helped = sliding.copy()
        helped[sliding] = after.beats(now) & (np.abs(now.cost - after.cost) > _HELPFUL * now.cost)
        helped[sliding] |= is_first & (part.by_tree(part.tree.leaves, after.lacking) > 0)
        best = best.improved(after, cells)
        sliding, helped_before = sliding & (helped | helped_before), helped
        if not sliding.any():
            break
        check()
    return best


class _Moves(NamedTuple):
    """The moves in one direction."""

    fragment: IntArray  # the fragment that gives way
    option: IntArray  # the option that advances into it
    room: FloatArray  # the share of the cell that the option may take
    surcharge: FloatArray  # how much more the end of its run costs there


def _slide(now: Appraisal, *, down: bool, to_dearer: bool) -> Layout:
    """Return the layout after the cheapest set of moves in one direction that gives each line its need."""
    problem, layout = now.problem, now.layout
    fragment, option, room, surcharge = _moves(now, down=down, to_dearer=to_dearer)
    cell, old = layout.cell[fragment], layout.option[fragment]
    gain = (problem.gain[cell, option] - problem.gain[cell, old]) * room
    price = (problem.price[cell, option] - problem.price[cell, old]) * room + surcharge

    # Every move that saves money is made first. The programme then buys gain: by other moves, and by undoing those.
    made = (price < 0) | ((price == 0) & (gain > 0))
    trades = np.flatnonzero(np.where(made, gain < 0, gain > 0))
    need = np.where(problem.line_need > 0, problem.line_need - now.gain - problem.along_lines(cell, gain * made), 0.0)
    segments = Segments(problem.stem_of[cell[trades]], np.abs(gain[trades]), price[trades] / gain[trades], trades)
    bought = relax(problem.stems, need, segments, problem.quantum).taken / segments.width
    moved = 1.0 * made
    moved[trades] = np.where(made[trades], 1 - bought, bought)
    return layout.split(fragment, moved * room, option, at_start=down)


def _moves(now: Appraisal, *, down: bool, to_dearer: bool) -> _Moves:
    """Return the moves away from the root if `down`, or else toward it, that leave every run long enough."""
    problem, layout, tree = now.problem, now.layout, now.tree
    depth, longest = now.reach
    spare = np.where(layout.option > 0, longest - problem.shortest[layout.cell], np.inf)  # m that a run may lose
    previous, following = np.maximum(tree.parent, 0), np.roll(arange(len(tree)), -1)
    # At a *tip* there is no neighbour, and bare cable advances. `beyond` is the fragment on the far side of the move.
    if down:
        at_tip, can_move = now.cut_off, now.starts_run
        source, beyond = previous, following
    else:
        at_tip = (tree.children == 0) | now.cut_off[following]
        can_move = (tree.children <= 1) & now.starts_run[following]
        source, beyond = following, previous
        spare = np.where(depth < longest - NEAR, np.inf, spare)  # only a run's longest branch must keep its length
    option = np.where(at_tip, 0, layout.option[source])
    # A new cable that draws back from a line's end would need a joint there.
    makes_joint = at_tip & (problem.joint.max(axis=0) > 0)[layout.option]
    can_move = can_move & (option != layout.option) & problem.allowed[layout.cell, option] & ~makes_joint
    fragment = np.flatnonzero(can_move)
    cell, old, option = layout.cell[fragment], layout.option[fragment], option[fragment]

    # A foothold is left before a fork, which would part a run or give it more ends, and before dearer soil.
    at_fork = tree.children[fragment if down else previous[fragment]] > 1
    dearer_beyond = problem.ending[layout.cell[beyond[fragment]], old] > _DEARER * problem.ending[cell, old]
    metres = problem.metres[cell] * layout.share[fragment] - FOOTHOLD * (at_fork | dearer_beyond)
    metres = floats(np.minimum(metres, spare[fragment]))
    ends_now, ends_then = problem.ending[layout.cell[source[fragment]], option], problem.ending[cell, option]
    kept = (metres > NEAR) & (to_dearer | (ends_then <= _DEARER * ends_now))
    room, surcharge = metres / problem.metres[cell], np.maximum(ends_then - ends_now, 0.0)
    return _Moves(fragment[kept], option[kept], room[kept], surcharge[kept])
