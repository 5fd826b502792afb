"""The fewest SPDs that can be found to bring every line within criterion (10)."""

from __future__ import annotations

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, any_by
from ..messages import Monitor
from ..network.induced.exposure import UNSHIELDED
from ..network.induced.points import TO_OWN_STEP
from ..network.judging import Judge
from ..standards.induced import SPD_FACTOR
from .solver.problem import NO_LOAD


def line_loads(judge: Judge, spd: BoolArray) -> FloatArray:
    """By criterion (10), with SPDs at these nodes."""
    return judge.induced_load(judge.surges(spd)[1]) + judge.structure_load


def fewest_spds(judge: Judge, may_fit: BoolArray, target: float, monitor: Monitor) -> tuple[BoolArray, FloatArray]:
    """The nodes that get new SPDs, and the load that each point there has without any.

    Every failing point gets a set. Then each set is taken away again if no line needs it.
    """
    fitted, size = judge.traced.fittings.spd, len(may_fit)
    points, surges = judge.surges(fitted, target)
    urgency = np.zeros(size)
    np.maximum.at(urgency, points.node, surges.load)
    added = any_by(points.node, surges.load > 1 + NO_LOAD, size) & may_fit & ~fitted
    if not added.any():
        return added, urgency
    loads = line_loads(judge, fitted | added)
    if (still_over := loads > target + NO_LOAD).any():
        # A set at a point that passes may still shorten what the others see.
        at_end = np.zeros(len(judge.traced.forest), dtype=bool)
        at_end[judge.traced.forest.leaves] = still_over
        added |= any_by(points.node, judge.traced.forest.any_below(at_end)[points.step], size) & may_fit & ~fitted
        loads = line_loads(judge, fitted | added)
    limits = np.maximum(loads, target) + NO_LOAD

    # Only its own set gives a point at an end, or on bare cable, its factor. If it fails without that, it needs it.
    points, surges = judge.surges(fitted | added)
    line = np.searchsorted(judge.traced.forest.leaves, surges.leaf)
    bare = judge.structure_load[line] + (surges.load - judge.structure_load[line]) / SPD_FACTOR
    on_its_own = (points.view == UNSHIELDED) | (points.sight >= TO_OWN_STEP)
    needed = any_by(points.node, on_its_own & points.own_spd & (bare > limits[line]), size)
    # Sets on a shield go first: those at its ends then protect all between.
    in_order = np.lexsort((np.round(urgency, 9), any_by(points.node, on_its_own, size)))
    return _pruned(judge, added, added & ~needed, np.argsort(in_order), limits, monitor), urgency


def _pruned(
    judge: Judge, added: BoolArray, untried: BoolArray, rank: IntArray, limits: FloatArray, monitor: Monitor
) -> BoolArray:
    """Each round tries every set that ranks first on all its lines, so a line that then fails names its set."""
    forest, (tail, head), size = judge.traced.forest, judge.traced.ends, len(added)
    by_rank = np.append(np.argsort(rank), size)
    while untried.any():
        own = np.where(untried, rank, size)
        first = forest.down(np.minimum(own[tail], own[head]), np.minimum)
        first_below = -forest.most_below(np.where(forest.children == 0, -first, -size))
        waits = any_by(tail, first_below < own[tail], size) | any_by(head, first_below < own[head], size)
        tried = untried & ~waits
        failing = line_loads(judge, judge.traced.fittings.spd | (added & ~tried)) > limits
        blamed = any_by(by_rank[first[forest.leaves]], failing, size + 1)[:-1]
        added, untried = added & ~(tried & ~blamed), untried & ~tried
        monitor.check()
    return added
