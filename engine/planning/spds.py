"""Choose the nodes that get SPDs against induced surges, so that every line meets criterion (10).

This runs on the planned network, after the measures along the cable are in place. A set is the SPDs on all the
conductors at one node. The method is greedy, so it finds few sets, but not always the fewest possible.
"""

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
    """Return each line's load by criterion (10), if SPDs stand at the nodes where `spd` is true."""
    return judge.induced_load(judge.surges(spd)[1]) + judge.structure_load


def fewest_spds(judge: Judge, may_fit: BoolArray, target: float, monitor: Monitor) -> tuple[BoolArray, FloatArray]:
    """Return the nodes that get new SPDs, and how urgent each node is.

    Every failing point gets a set. Then each set is taken away again if no line needs it.

    Args:
        judge: The judge of the planned network, with the SPDs that it has so far.
        may_fit: Whether a new set may stand at each node, shape (nodes,).
        target: The load that every line should meet.
        monitor: May cancel the run.

    Returns:
        Whether each node gets a new set, and its urgency, both of shape (nodes,). The urgency is the load of the node's
        worst point without any new set, shifted so that 1 stands for the target.
    """
    fitted, size = judge.working_spds, len(may_fit)
    points, surges = judge.surges(fitted, target)
    urgency = np.zeros(size)
    np.maximum.at(urgency, points.node, surges.load)
    added = any_by(points.node, surges.load > 1 + NO_LOAD, size) & may_fit & ~fitted
    if not added.any():
        return added, urgency
    loads = line_loads(judge, fitted | added)
    if (still_over := loads > target + NO_LOAD).any():
        # On the lines that still fail, try a set at every point. One at a point that passes may still shorten the
        # length of cable that the others see.
        at_end = np.zeros(len(judge.traced.forest), dtype=bool)
        at_end[judge.traced.forest.leaves] = still_over
        added |= any_by(points.node, judge.traced.forest.any_below(at_end)[points.step], size) & may_fit & ~fitted
        loads = line_loads(judge, fitted | added)
    # Taking sets away must keep each line at the target, or no worse than it is if it cannot reach that.
    limits = np.maximum(loads, target) + NO_LOAD

    # Some sets need no trial. A point at an end, or on unshielded cable, gets the SPD factor only from its own set. So
    # if its load without that factor is over its line's limit, the set must stay.
    points, surges = judge.surges(fitted | added)
    line = np.searchsorted(judge.traced.forest.leaves, surges.leaf)
    bare = judge.structure_load[line] + (surges.load - judge.structure_load[line]) / SPD_FACTOR
    on_its_own = (points.view == UNSHIELDED) | (points.sight >= TO_OWN_STEP)
    needed = any_by(points.node, on_its_own & points.own_spd & (bare > limits[line]), size)
    # Sets along a shield are tried first, because those at the shield's ends protect every point between. Within each
    # kind, the least urgent go first.
    in_order = np.lexsort((np.round(urgency, 9), any_by(points.node, on_its_own, size)))
    return _pruned(judge, added, added & ~needed, np.argsort(in_order), limits, monitor), urgency


def _pruned(
    judge: Judge, added: BoolArray, untried: BoolArray, rank: IntArray, limits: FloatArray, monitor: Monitor
) -> BoolArray:
    """Try taking away each `untried` set in order of `rank`, and return the sets of `added` that must stay.

    Judging the whole network once for each set would be slow. So each round takes away, all at once, every set that
    ranks first among the untried on all its lines. No line then loses two sets in a round, so a line that exceeds its
    item in `limits` names the one set to put back. `limits` has shape (lines,), and the other arrays (nodes,).
    """
    forest, (tail, head), size = judge.traced.forest, judge.traced.ends, len(added)
    by_rank = np.append(np.argsort(rank), size)  # the node of each rank; `size` stands for no rank and no node
    while untried.any():
        own = np.where(untried, rank, size)
        # `first` is the lowest rank from the line's start to each step, and `first_below` the lowest on any whole line
        # through the step. A set waits if one of its lines has a lower rank than its own.
        first = forest.down(np.minimum(own[tail], own[head]), np.minimum)
        first_below = -forest.most_below(np.where(forest.children == 0, -first, -size))
        waits = any_by(tail, first_below < own[tail], size) | any_by(head, first_below < own[head], size)
        tried = untried & ~waits
        failing = line_loads(judge, judge.working_spds | (added & ~tried)) > limits
        blamed = any_by(by_rank[first[forest.leaves]], failing, size + 1)[:-1]
        added, untried = added & ~(tried & ~blamed), untried & ~tried
        monitor.check()
    return added
