"""All the lines that are judged, as one forest of steps, and which of them are listed for the user.

An *ordinary* line runs from an exchange to an end of the cable. A *trunk* runs between two exchanges: see `trunks`.
Three kinds of line are judged and planned, but not listed, because a listed line stands for them:

- A trunk that is not the worst one on any of its cable.
- A line that stops where several cables are cut, although some cable goes on from there: see `continuation`.
- Of the lines that may lead to one end by different cables of a trench, all but the worst: see `variants`.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, arange
from ..graph.forest import Forest
from .routing import Routing
from .trunks import Trunks
from .variants import Variants


@dataclass(frozen=True)
class Lines:
    """The steps of every line, with one leaf for each line.

    The ordinary lines come first, and share steps as far as they share cable. The trunks follow with steps of their
    own, even along links that ordinary lines use too, and then the variants. Arrays have shape (steps,), except the
    last three.

    Attributes:
        forest: The steps.
        step: The step of `Routing.steps` that each step is a copy of.
        trunk: Whether each step belongs to a line between two exchanges.
        variant: Whether it belongs to a variant.
        partial: Whether it lies on cable that has too many lines to judge them all.
        goes_on: Whether a line ends with the step only because another is taken to go on in its place.
        may_go_on: Whether the step ends a rival that lightning can damage, or one that `goes_on`.
        rivals: The last step of each rival, and the ordinary step of its winner, shape (2, rivals).
        anchors: For each variant, a step of the routing that it shares with the line that it varies.
        same_ends: For each line, the trunk of which it is a variant, or -1 if no trunk passes the same meetings.
    """

    forest: Forest
    step: IntArray
    trunk: BoolArray
    variant: BoolArray
    partial: BoolArray
    goes_on: BoolArray
    may_go_on: BoolArray
    rivals: IntArray
    anchors: IntArray
    same_ends: IntArray

    @classmethod
    def of(cls, routing: Routing, trunks: Trunks, variants: Variants, load: FloatArray) -> Lines:
        """Put a routing's ordinary lines together with the others. `load` is that of each of its steps."""
        steps, (rival, winner) = routing.steps, routing.rivals
        # Keep the steps that lead to the end of an ordinary line, or to a winner that its rivals are compared with.
        is_end = steps.children == 0
        is_end[routing.pairs] = False
        is_end[winner] = True
        used = steps.any_below(is_end)
        ordinary = np.flatnonzero(used)
        step = np.concatenate([ordinary, trunks.step, variants.step])
        first_trunk, first_variant = len(ordinary), len(ordinary) + len(trunks.step)
        parents = [
            np.where(each.parent < 0, -1, each.parent + first)
            for each, first in ((trunks, first_trunk), (variants, first_variant))
        ]
        outward = np.concatenate([used[ordinary], trunks.outward, variants.outward])
        forest = Forest(
            np.concatenate([steps.parents_among(used), *parents]), steps.link[step], steps.forward[step] == outward
        )

        trunk, partial = np.append(arange(first_variant) >= first_trunk, variants.trunk), variants.partial[step]
        partial[first_trunk:first_variant] |= trunks.partial
        rivals, (goes_on, may_go_on) = np.searchsorted(ordinary, routing.rivals), np.zeros((2, len(step)), dtype=bool)
        if len(rival):
            goes_on[rivals[0]], goes_on[rivals[1]] = routing.continued[rival], forest.children[rivals[1]] == 0
            may_go_on[rivals[0]] = load[rival] > 0
        variant = arange(len(step)) >= first_variant
        same_ends = _same_ends(forest, step, variant, trunk, routing.pairs)
        may_go_on |= goes_on
        return cls(forest, step, trunk, variant, partial, goes_on, may_go_on, rivals, variants.anchors, same_ends)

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

    def _worst(self, rank: IntArray) -> IntArray:
        """Return the highest `rank` through each step of the routing: of ordinary lines, and of trunks. -1 is none.

        `rank` has shape (lines,), and the result has shape (2, the routing's steps).
        """
        worst, is_trunk = np.full((2, int(self.step.max()) + 1), -1, np.int64), self.trunk[self.forest.leaves]
        for of_kind, lines in zip(worst, (~is_trunk, is_trunk)):
            if lines.any():
                # Put each line's rank on its leaf. The highest rank in a step's subtree is then its worst line's.
                of_step = self.forest.most_below(self.forest.at_leaves(np.where(lines, rank, -1), -1))
                by_rank = np.argsort(of_step, kind="stable")
                of_kind[self.step[by_rank]] = of_step[by_rank]  # later assignments win
        return worst

    def _shown_ranks(self, badness: Array, onward: BoolArray) -> tuple[IntArray, IntArray, IntArray]:
        """Return the lines from the best to the worst, and twice each line's *rank*: the place there of its listed one.

        In the second, a trunk has -1 if it is not listed, since the one that stands for it runs along other cable too.
        Lines that end with a step under the mask `onward` take the worst line that goes on from there, if it is worse.
        """
        order, leaves = np.argsort(badness, kind="stable"), self.forest.leaves
        rank, is_trunk, is_variant = np.argsort(order), self.trunk[leaves], self.variant[leaves]
        if not (is_trunk.any() or is_variant.any() or self.rivals.size):
            return order, rank, rank
        # A variant may take the place of the line with its ends, or else of the worst of its kind through its anchor.
        base = arange(len(leaves))
        if is_variant.any():
            through = self._worst(np.where(is_variant, -1, rank))
            base[is_variant] = order[through[is_trunk[is_variant].astype(np.int64), self.anchors]]
            base = np.where(self.same_ends < 0, base, self.same_ends)
            np.maximum.at(rank, base[is_variant], rank[is_variant])
        rank[is_variant | self.goes_on[leaves]] = -1

        worst = self._worst(rank)[1]
        is_hidden = is_trunk & ~is_variant & ~np.isin(rank, worst)
        rank[is_hidden] = -1

        # What goes on from one cut may stop at the next, so this is repeated until no rank changes.
        winner, lines = arange(len(self.step)), np.flatnonzero(onward[leaves])
        winner[self.rivals[0]] = self.rivals[1]
        while len(lines):
            found = self._worst(rank)[:, self.step[winner[leaves[lines]]]].max(axis=0)
            if (rank[lines] >= found).all():
                break
            rank[lines] = np.maximum(rank[lines], found)
        return order, np.where(is_hidden, worst[self.step[leaves]], rank)[base], rank[base]

    def shown_as(self, badness: Array) -> IntArray:
        """Return the listed line that stands for each line, shape (lines,). A listed line stands for itself.

        `badness` has shape (lines,). Of lines that are equally bad, the last wins.
        """
        order, rank, _ = self._shown_ranks(badness, self.goes_on)
        return order[rank]

    def drawn_as(self, badness: Array) -> IntArray:
        """Return the listed line as part of which each step is drawn: the worst of its own kind along its cable.

        A variant is drawn along the line whose place it takes, so its own steps have -1.
        """
        order, _, rank = self._shown_ranks(badness, self.goes_on)
        worst = self._worst(np.where(self.variant[self.forest.leaves], -1, rank))
        return np.where(self.variant, -1, order[worst[self.trunk.astype(np.int64), self.step]])

    def worst_through(self, badness: Array) -> IntArray:
        """Return the worst listed line through each step of the routing, or that might go on from it."""
        order, _, rank = self._shown_ranks(badness, self.may_go_on)
        return order[self._worst(rank).max(axis=0)]


def _same_ends(forest: Forest, step: IntArray, variant: BoolArray, trunk: BoolArray, pairs: IntArray) -> IntArray:
    """Return `Lines.same_ends`. A trunk is known by the first and the last step of `pairs` along it."""
    leaves, found = forest.leaves, np.full(len(forest.leaves), -1, np.int64)
    if (trunk & variant).any():
        meets = np.isin(step, pairs)
        first = forest.latest(meets & (forest.down(meets.astype(np.int64)) == 1))
        ends = np.sort(step[np.stack([first, forest.latest(meets)])[:, leaves]], axis=0).T.tolist()
        known = {tuple(ends[line]): line for line in np.flatnonzero((trunk & ~variant)[leaves]).tolist()}
        for line in np.flatnonzero((trunk & variant)[leaves]).tolist():
            found[line] = known.get(tuple(ends[line]), -1)
    return found
