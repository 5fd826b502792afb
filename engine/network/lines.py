"""All the lines that are judged, as one forest of steps, and which of them are listed for the user.

An *ordinary* line runs from an exchange to an end of the cable. A *trunk* runs between two exchanges: see `trunks`.
Two kinds of line are judged and planned, but not listed, because a listed line stands for them:

- A trunk that is not the worst one on any of its cable.
- A line that stops where several cables are cut, although some cable goes on from there: see `continuation`.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, arange, place_in_group
from ..graph.forest import Forest
from ..messages import Monitor
from .routing import Routing
from .trunks import Trunks


@dataclass(frozen=True)
class Lines:
    """The steps of every line, with one leaf for each line.

    The ordinary lines come first, and share steps as far as they share cable. The trunks follow with steps of their
    own, even along links that ordinary lines use too. Arrays have shape (steps,), except `rivals`.

    Attributes:
        forest: The steps.
        step: The step of `Routing.steps` that each step is a copy of.
        trunk: Whether each step belongs to a line between two exchanges.
        partial: Whether it belongs to a trunk on cable with too many pairs of exchanges to judge them all.
        rivals: The last step of each rival, and the ordinary step of its winner, shape (2, rivals).
        goes_on: Whether a line ends with the step only because another is taken to go on in its place.
    """

    forest: Forest
    step: IntArray
    trunk: BoolArray
    partial: BoolArray
    rivals: IntArray
    goes_on: BoolArray

    @classmethod
    def of(cls, routing: Routing, exchange: IntArray, load: FloatArray, monitor: Monitor) -> Lines:
        """Make the lines from a routing. The other arguments are those of `Trunks.of`."""
        steps, (rival, winner) = routing.steps, routing.rivals
        # Keep the steps that lead to the end of an ordinary line, or to a winner that its rivals are compared with.
        is_end = steps.children == 0
        is_end[routing.pairs] = False
        is_end[winner] = True
        used = steps.any_below(is_end)
        ordinary, trunks = np.flatnonzero(used), Trunks.of(routing, exchange, load, monitor)
        step = np.append(ordinary, trunks.step)
        parent = np.append(steps.parents_among(used), np.where(trunks.parent < 0, -1, trunks.parent + len(ordinary)))
        forest = Forest(parent, steps.link[step], steps.forward[step] == np.append(used[ordinary], trunks.outward))

        # As many cables go on as leave the place, the winner and the heaviest rivals first. The others end there.
        goes_on = np.zeros(len(step), dtype=bool)
        if len(rival):
            order = np.argsort(-np.round(steps.down(load)[rival], 7), kind="stable")
            continued = rival[order][place_in_group(winner[order]) + 1 < steps.children[winner[order]]]
            goes_on[np.searchsorted(ordinary, np.append(continued, winner))] = True
        trunk = arange(len(step)) >= len(ordinary)
        partial = np.append(~used[ordinary], trunks.partial)
        rivals = np.searchsorted(ordinary, routing.rivals)
        return cls(forest, step, trunk, partial, rivals, goes_on & (forest.children == 0))

    def surplus(self, values: Array) -> Array:
        """Return how much more of a value its worst rival has gathered than each winner, and 0 for all other steps."""
        (rival, winner), surplus = self.rivals, np.zeros(len(values), values.dtype)
        # A surplus may add to the totals at a later cut, so this is repeated until none changes.
        for _ in range(len(rival)):
            totals, found = self.forest.down(values + surplus), np.zeros(int(self.step.max()) + 1, values.dtype)
            np.maximum.at(found, self.step[winner], totals[rival] - totals[winner] + surplus[winner])
            surplus, before = found[self.step], surplus
            if np.allclose(surplus, before, rtol=0, atol=1e-12 * totals.max()):
                break
        return surplus

    def down(self, values: Array) -> Array:
        """Sum a value of the steps from each line's start, by the worst continuation wherever cables are cut."""
        if not values.any():
            return values
        return self.forest.down(values + self.surplus(values) if self.rivals.size else values)

    def at_leaves(self, values: Array, blank: float) -> Array:
        """Return a value of the lines at their last steps, and `blank` at every other step."""
        of_steps = np.full(len(self.forest), blank, values.dtype)
        of_steps[self.forest.leaves] = values
        return of_steps

    def worst_through(self, badness: Array) -> tuple[IntArray, IntArray]:
        """Return the listed line with the most `badness` through each step, and through each step of the routing.

        `badness` has shape (lines,). Of lines that are equally bad, the last wins. Among the trunks, every copy of a
        step gets the worst line through any of them.
        """
        forest, order = self.forest, np.argsort(badness, kind="stable")
        # Put each line's rank on its leaf. The highest rank in a step's subtree is then its worst line's.
        rank = self.at_leaves(np.argsort(order), -1)
        continued = np.flatnonzero(self.goes_on)
        stands_in = arange(len(forest))
        stands_in[self.rivals[0]] = self.rivals[1]
        rank[continued] = -1
        while True:
            of_step, worst = forest.most_below(rank), np.full((2, int(self.step.max()) + 1), -1, np.int64)
            by_rank = np.argsort(of_step, kind="stable")
            # Later assignments win, so each step of the routing keeps its worst ordinary line and its worst trunk.
            worst[self.trunk[by_rank].astype(np.int64), self.step[by_rank]] = of_step[by_rank]
            onward = worst[:, self.step[stands_in[continued]]].max(axis=0)
            if (rank[continued] == onward).all():
                return order[worst[self.trunk.astype(np.int64), self.step]], order[worst.max(axis=0)]
            rank[continued] = onward

    def shown_as(self, badness: Array) -> IntArray:
        """Return the listed line that stands for each line, shape (lines,). A listed line stands for itself."""
        leaves, line = self.forest.leaves, arange(len(badness))
        if not self.trunk.any() and not self.goes_on.any():
            return line
        worst = self.worst_through(badness)[0]
        return np.where(np.isin(line, worst), line, worst[leaves])
