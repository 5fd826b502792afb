"""Choose the nodes that get SPDs against induced surges, so that every line meets criterion (10) at a low cost.

This runs on the planned network, after the measures along the cable are in place. A set is the SPDs on all the
conductors at one node. It costs its own price and that of its earth, and the earth depends on the other sets.

The method is greedy: it starts from more sets than are needed, and takes away each that can be spared. It does so
twice, and every connected piece of copper keeps the cheaper result:

- From a set at each failing point, with the dearest taken away first.
- From those and the sets that may serve other points, such as one at the exchange. Here the sets that cost most for
  each line through them go first.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, any_by, first_by, pair_keys, total_by
from ..graph.forest import components
from ..messages import Monitor
from ..network.induced.exposure import UNSHIELDED
from ..network.induced.points import TO_OWN_STEP
from ..network.judging import Judge
from ..standards.induced import SPD_FACTOR
from .earths import rods_at
from .solver.problem import NO_LOAD

_MOST_ROUNDS = 200  # sets that are tried one by one on any line, since each round judges the whole network
_LAST_RESORT = 1e6  # an earth of too many rods weighs as much as this many of the dearest devices


@dataclass(frozen=True)
class Offer:
    """The sets and earths that a plan may buy. Arrays have shape (nodes,)."""

    may_fit: BoolArray  # whether a set may be bought, or an earth for SPDs that earn nothing without one
    price: FloatArray  # the price of a set without its earth; 0 where SPDs stand already
    settled: BoolArray  # the sets that the plan has for another reason, and whose earths it must still buy
    rod_price: float
    max_rods: float  # a larger earth is bought only where no other sets would do; 0 rules earths out altogether


def line_loads(judge: Judge, spd: BoolArray) -> FloatArray:
    """Return each line's load by criterion (10), if SPDs stand at the nodes where `spd` is true."""
    return judge.induced_load_with(spd) + judge.structure_load


def cheapest_spds(judge: Judge, offer: Offer, target: FloatArray, monitor: Monitor) -> BoolArray:
    """Return whether each node gets a new set of SPDs, shape (nodes,).

    Args:
        judge: The judge of the planned network, with the SPDs that it has so far.
        offer: Where sets may stand, and what they cost.
        target: The load that each line should meet, shape (lines,). It may be infinite. A line that cannot reach it
            gets the least load that SPDs can give it.
        monitor: May cancel the run.
    """
    return _Search(judge, offer, target, monitor).run()


class _Search:
    """The choice of sets for one network. Arrays have shape (nodes,), and a choice is a mask of the new sets.

    Attributes:
        fitted: The SPDs that count whatever is chosen.
        urgency: The load of each node's worst point without any new set, shifted so that 1 stands for the target.
        usable: The transition points that may get a set.
        over: Whether each line is above its target without new sets, shape (lines,).
        limits: The load that each line must keep to, shape (lines,): its target, or the least that it can reach.
        last_resort: What is added to the cost of an earth that has too many rods.
    """

    def __init__(self, judge: Judge, offer: Offer, target: FloatArray, monitor: Monitor) -> None:
        self.judge, self.offer, self.monitor, self.forest = judge, offer, monitor, judge.traced.forest
        self.tail, self.head = judge.traced.ends
        self.fitted, self.size = judge.working_spds | offer.settled, len(offer.price)
        # The search for each point's worst line adds the target to loads, so a huge one would swamp them.
        target = np.minimum(target, 1e6)
        points, surges = judge.surges(self.fitted, target)
        self.urgency = np.zeros(self.size)
        np.maximum.at(self.urgency, points.node, surges.load)
        self.usable = any_by(points.node, offer.may_fit[points.node], self.size) & ~self.fitted
        if not offer.max_rods:
            self.usable &= judge.shields.without_lacking(self.fitted | self.usable, self.usable)
        self.limits = target + NO_LOAD
        self.over = judge.induced_load(surges) + judge.structure_load > self.limits
        self.last_resort = _LAST_RESORT * (max(offer.price.max(initial=0.0), offer.rod_price) or 1.0)

    def run(self) -> BoolArray:
        """Return the cheaper of the two choices that the module describes, for each piece of copper."""
        plain = self.usable & (self.urgency > 1 + NO_LOAD)
        piece = self._pieces()
        # Copper without a failing point or a costly earth needs no set, even on a line that fails elsewhere.
        has_need = (self.urgency > 1 + NO_LOAD) | (self._earth_costs(plain) > 0)
        self.usable &= any_by(piece, has_need, self.size)[piece]
        if self.over.any() and (still_over := self._loads(plain) > self.limits).any():
            # On the lines that still fail, try a set at every point. One at a point that passes may still shorten the
            # length of cable that the others see.
            plain |= self.usable & self._on(still_over)
            self.limits = np.maximum(self.limits, self._loads(plain) + NO_LOAD)
        chosen = self._pruned(plain, np.ones(self.size))

        earths = self._earth_costs(chosen)
        # The lines on which other sets may save something, and how many of those pass each node.
        wanted = self.over | self._through(earths > 0)
        through_step = self.forest.sum_below(self.forest.at_leaves(wanted))
        served = total_by(self.head, through_step, self.size)
        served += total_by(self.tail, through_step * self.forest.is_root, self.size)
        helpers = self._helpers(through_step, earths > 0) | self._on(self._through(earths >= self.last_resort))
        helpers &= self.usable
        if (helpers & ~chosen).any():
            other = self._pruned(plain | helpers, np.maximum(served, 1))
            saving = (chosen * 1.0 - other) * self.offer.price + earths - self._earth_costs(other)
            chosen = np.where(np.round(total_by(piece, saving, self.size), 6)[piece] > 0, other, chosen)
        if not self.offer.max_rods:
            chosen &= self.judge.shields.without_lacking(self.fitted | chosen, chosen)
        return chosen

    def _loads(self, chosen: BoolArray) -> FloatArray:
        """Return each line's load with these new sets."""
        return line_loads(self.judge, self.fitted | chosen)

    def _earth_costs(self, chosen: BoolArray) -> FloatArray:
        """Return the cost of the earth that must be bought at each node with these new sets."""
        offer, shields = self.offer, self.judge.shields
        billed = (chosen | offer.settled) & shields.alone.lacking
        if not billed.any():
            return np.zeros(self.size)
        rods = rods_at(shields.earths(self.fitted | chosen), billed)
        return rods * offer.rod_price + (rods > offer.max_rods) * self.last_resort

    def _on(self, lines: BoolArray) -> BoolArray:
        """Return the nodes that lie on any of the marked lines."""
        steps = self.forest.any_below(self.forest.at_leaves(lines))
        return any_by(self.tail, steps, self.size) | any_by(self.head, steps, self.size)

    def _through(self, nodes: BoolArray) -> BoolArray:
        """Return the lines that pass any of the marked nodes."""
        return self.forest.down(nodes[self.tail] | nodes[self.head], np.logical_or)[self.forest.leaves]

    def _pieces(self) -> IntArray:
        """Return a number for each node's connected piece of copper. Sets on one piece do nothing for another."""
        steps = np.flatnonzero(self.judge.steps.metallic)
        before = self.forest.before(self.head, self.tail)[steps]  # differs from the tail where a line jumps
        return components(self.size, np.tile(self.tail[steps], 2), np.append(self.head[steps], before))

    def _helpers(self, lines: IntArray, with_rods: BoolArray) -> BoolArray:
        """Return the nodes where a set may spare other sets or their rods.

        Sets at the ends of a shield protect every point between, and the first puts the pairs in parallel with the
        shield. A set before a fork divides all the lines behind it. Of those, only the last is taken before the number
        of lines falls by a level, so that a line has few to try. And the point before a set `with_rods` may do its work
        with fewer. `lines` is how many lines matter at each step, shape (steps,).
        """
        forest, shielded = self.forest, self.judge.steps.shielded
        was_shielded = forest.before(shielded, False)
        at_end = (shielded != was_shielded) | (shielded & self.judge.traced.fittings.equipment[self.tail])
        found = any_by(self.tail, at_end & (lines > 0), self.size)
        found |= any_by(self.head, shielded & (forest.children == 0) & (lines > 0), self.size)
        point_before = forest.latest(self.usable[self.tail])[with_rods[self.head]]
        found[self.tail[point_before[point_before >= 0]]] = True
        # The level rises by one each time that the number of lines grows by 19 %, the fourth root of 2.
        level = np.frexp(lines**4.0)[1] * (self.usable[self.head] & shielded)
        further_on = np.zeros(len(forest), level.dtype)
        inner = np.flatnonzero(~forest.is_root)
        np.maximum.at(further_on, forest.parent[inner], forest.most_below(level)[inner])
        return found | any_by(self.head, level > further_on, self.size)

    def _pruned(self, chosen: BoolArray, shared_by: FloatArray) -> BoolArray:
        """Take away each set that can be spared, and return the rest. The highest cost over `shared_by` goes first."""
        if not chosen.any():
            return chosen
        judge = self.judge
        # Some sets need no trial. A point at an end, or on unshielded cable, gets the SPD factor only from its own set.
        # So if its load without that factor is over its line's limit, the set must stay.
        points, surges = judge.surges(self.fitted | chosen)
        line = np.searchsorted(self.forest.leaves, surges.leaf)
        bare = judge.structure_load[line] + (surges.load - judge.structure_load[line]) / SPD_FACTOR
        on_its_own = (points.view == UNSHIELDED) | (points.sight >= TO_OWN_STEP)
        needed = any_by(points.node, on_its_own & points.own_spd & (bare > self.limits[line]), self.size)

        # At equal cost, sets along a shield are tried first, because those at the shield's ends protect every point
        # between. Within each kind, the least urgent go first.
        earths = self._earth_costs(chosen)
        cost = np.round((self.offer.price + earths) / shared_by, 9)
        in_order = np.lexsort((np.round(self.urgency, 9), any_by(points.node, on_its_own, self.size), -cost))
        rank = np.argsort(in_order)
        chosen, for_earths = self._tried(chosen, chosen & ~needed, rank)
        # A set that stayed only to spare others their rods may have outlasted them.
        return self._tried(chosen, for_earths, rank)[0]

    def _tried(self, chosen: BoolArray, untried: BoolArray, rank: IntArray) -> tuple[BoolArray, BoolArray]:
        """Try taking away each `untried` set in order of `rank`. Return all that stay, and those that only save rods.

        Judging the whole network once for each set would be slow. So each round takes away, all at once, every set that
        ranks first among the untried on all its lines. No line then loses two sets in a round, so a line that exceeds
        its limit, or an earth that grows, names the one set that is to blame.
        """
        forest, tail, head, size = self.forest, self.tail, self.head, self.size
        by_rank = np.append(np.argsort(rank), size)  # the node of each rank; `size` stands for no rank and no node
        for_earths = np.zeros(size, dtype=bool)
        for _ in range(_MOST_ROUNDS):
            if not untried.any():
                return chosen, for_earths
            own = np.where(untried, rank, size)
            # `first` is the lowest rank from the line's start to each step, and `first_below` the lowest on any whole
            # line through the step. A set waits if one of its lines has a lower rank than its own.
            first = forest.down(np.minimum(own[tail], own[head]), np.minimum)
            first_below = -forest.most_below(np.where(forest.children == 0, -first, -size))
            waits = any_by(tail, first_below < own[tail], size) | any_by(head, first_below < own[head], size)
            tried = untried & ~waits
            failing = self._loads(chosen & ~tried) > self.limits
            spared = tried & ~any_by(by_rank[first[forest.leaves]], failing, size + 1)[:-1]
            if spared.any():
                earths = self._earth_costs(chosen)
                growth = self._earth_costs(chosen & ~spared) - earths
                # Each earth that grows is charged once to each set that has gone from one of its ways back.
                steps = np.flatnonzero(growth[head] > 0)
                gone = by_rank[first[steps]]
                once = first_by(pair_keys(gone, head[steps], size))
                charged = total_by(gone[once], growth[head[steps[once]]], size + 1)[:-1]
                for_earths |= spared & (charged > self.offer.price + earths)
            chosen, untried = chosen & ~(spared & ~for_earths), untried & ~tried
            self.monitor.check()
        # The sets that are left go all together, except on the lines that would then fail or need larger earths.
        fewer = chosen & ~untried
        is_worse = (self._loads(fewer) > self.limits) | self._through(
            self._earth_costs(fewer) > self._earth_costs(chosen)
        )
        return fewer | (untried & self._on(is_worse)), for_earths
