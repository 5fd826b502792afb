"""The further ways that a line may take where the cables of a trench are cut, or joined, at one place.

The routing feeds each place by one cable, but the map allows others. A *variant* is a line that departs from the
routing, once or more, in one of three ways (ours):

- It goes on from a rival instead of the winner: see `continuation`. Sums along a line allow for that already, so this
  matters only for metallic cable, whose joints differ, and where there are structures.
- It passes the middle between two exchanges, or the opening of a ring. Where several cables of a trench are joined, it
  then goes on to a customer whom the routing feeds from the other side.
- It crosses a wide trench by a link of a few metres, on which the routing has opened a ring.

Variants multiply with every cut. So each connected network gets the first entry of `_EFFORTS` that keeps within its
number of lines. If none does, its lines cannot pass.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from ..arrays import BoolArray, IntArray, arange, groups
from ..graph.forest import Tree, components
from ..graph.graph import Graph
from ..graph.trenches import Trenches
from ..messages import Monitor
from .routing import Routing


class _Effort(NamedTuple):
    """How thoroughly a network's variants are listed."""

    rivals: float  # how many rivals a line may go on from
    unlike_only: bool  # whether those must be of another cable or installation than their winner
    most_lines: int


_EFFORTS = (_Effort(np.inf, False, 2_000), _Effort(1, False, 20_000), _Effort(1, True, 20_000))


class _Move(NamedTuple):
    """A step that a line is about to take."""

    step: int  # the step of the routing
    outward: bool  # whether the line runs the same way as that step
    rivals: int  # how many rivals the line has gone on from
    crossed: tuple[int, ...] = ()  # for each meeting that it has passed, the step that comes there from the far side
    to_exchange: bool = False  # whether it has turned off at a junction, so that it can end only at an exchange


@dataclass(frozen=True)
class Variants:
    """The steps of all variants, in depth-first order. The first four arrays have one item for each."""

    parent: IntArray  # the step before; -1 at an exchange
    step: IntArray  # the step of the routing that it is a copy of
    outward: BoolArray  # whether it runs the same way as that step
    trunk: BoolArray  # whether it belongs to a variant that ends at another exchange
    partial: BoolArray  # whether each step of the routing is in a network with too many variants to list
    anchors: IntArray  # for each variant: its last step, or for a trunk the one at which two exchanges' ways meet

    @classmethod
    def of(
        cls,
        graph: Graph,
        routing: Routing,
        kind: IntArray,
        metallic: BoolArray,
        entered: IntArray,
        tolerance: float,
        monitor: Monitor,
    ) -> Variants:
        """List the variants of a routing's lines.

        Args:
            graph: The nodes and links.
            routing: The ways through them.
            kind: A number that is equal for links of one cable and installation, shape (links,).
            metallic: Whether each link carries signals on metal, shape (links,).
            entered: The nodes at which cables enter structures.
            tolerance: How near each other, in metres, cables in one trench are drawn.
            monitor: Is asked whether the user has cancelled.
        """
        steps, (rival, winner), (near, far) = routing.steps, routing.rivals, routing.meetings
        network, partial = graph.network[graph.ends[0, steps.link]], np.zeros(len(steps), dtype=bool)
        matters = metallic[steps.link[rival]] | np.isin(network[rival], graph.network[entered])
        rows: list[IntArray] = [np.zeros((0, 4), np.int64)]
        wanted = network[rival[matters]]
        if len(wanted) or len(near):
            # A meeting matters if some cable on the far side of it lies in a trench with another.
            trenches, arc = Trenches(graph, tolerance), 2 * steps.link + ~steps.forward
            has_mate = trenches.has_mate(metallic)
            in_trench = has_mate[arc ^ 1] | (has_mate[arc] & ~steps.is_root)
            crosses = has_mate[arc[near] ^ 1] | steps.down(in_trench, np.logical_or)[far]
            is_short = trenches.is_short[steps.link]
            is_across = routing.opens_ring[near] & is_short[near] & (is_short[far] | ~np.isin(far, near))
            wanted = np.append(wanted, network[near[crosses | is_across]])
        if len(wanted):
            is_unlike = kind[steps.link[rival]] != kind[steps.link[winner]]
            walker = _Walker(graph, routing, trenches, has_mate, matters, is_unlike, near[is_across])
            roots = np.flatnonzero(steps.is_root & np.isin(network, wanted))
            for label, members in groups(network[roots]):
                tries = (walker.walk(roots[members], effort) for effort in _EFFORTS)
                if (found := next((each for each in tries if each is not None), None)) is None:
                    partial |= network == label
                else:
                    found[:, 0] += (found[:, 0] >= 0) * sum(map(len, rows))
                    rows.append(found)
                monitor.check()
        parent, step, outward, anchor = np.concatenate(rows).T
        tree, ends_line = Tree(parent), anchor >= 0
        kept, trunk = tree.any_below(ends_line), tree.any_below(ends_line & (outward == 0))
        return cls(tree.parents_among(kept), step[kept], outward[kept] > 0, trunk[kept], partial, anchor[ends_line])


class _Walker:
    """Follows every way that a line may take. A walk reads one item at a time, so the routing is held as lists."""

    def __init__(
        self,
        graph: Graph,
        routing: Routing,
        trenches: Trenches,
        has_mate: BoolArray,
        matters: BoolArray,
        is_unlike: BoolArray,
        across: IntArray,
    ) -> None:
        """Take the routing, and what is known of it.

        `has_mate` is that of each arc, and the other two masks have one item for each rival. `across` holds the steps
        that open a ring on a link which only crosses a trench.
        """
        steps = routing.steps
        self._trenches, self._has_mate = trenches, has_mate.tolist()
        self._parent, self._root = steps.parent.tolist(), steps.root.tolist()
        self._arc = (2 * steps.link + ~steps.forward).tolist()
        self._tail, self._head = (each.tolist() for each in graph.ends_of(steps))
        self._children, self._rivals_of = defaultdict(list), defaultdict(list)
        for step, parent in enumerate(self._parent):
            self._children[parent].append(step)
        self._winner = dict(routing.rivals.T[matters].tolist())
        self._unlike = set(routing.rivals[0, is_unlike].tolist())
        for rival, winner in self._winner.items():
            self._rivals_of[winner].append(rival)
        self._far = dict(routing.meetings.T.tolist())
        self._across = set(across.tolist())
        is_paired = np.isin(arange(len(steps)), routing.pairs)
        on_trunk = is_paired.copy()
        on_trunk[routing.rivals[0]] = steps.any_below(is_paired)[routing.rivals[1]]
        self._on_trunk = steps.any_below(on_trunk).tolist()
        self._is_end = ((steps.children == 0) & ~routing.continued & ~is_paired).tolist()
        # As in `trunks`, a line may pass any number of meetings in a group without a ring, and otherwise two.
        first_roots, second_roots = steps.root[routing.pairs]
        group = components(len(steps), first_roots, second_roots)
        roots, pairs = (np.bincount(group[each], minlength=len(steps)) for each in (steps.is_root, first_roots))
        self._most_meetings = np.where(pairs < roots, len(steps), 2)[group].tolist()

    def walk(self, roots: IntArray, effort: _Effort) -> IntArray | None:
        """Return the moves from these first steps, or None if they make too many lines.

        Each row holds the row before, the step, whether it runs outward, and the anchor if it ends a variant, else -1.
        """
        rows: list[tuple[int, int, bool, int]] = []
        # Each waiting move comes with the row of the step before it, or -1, and with how many steps come before it.
        pending = [(_Move(root, True, 0), -1, 0) for root in roots[::-1].tolist()]
        onward_from = cache(lambda move: self._onward(move, effort))  # many lines make the same move
        way: dict[int, int] = {}  # the nodes that the line has passed, in order, each with the step that left it
        lines = 0
        while pending and lines <= effort.most_lines:
            move, before, depth = pending.pop()
            start, end = (self._tail[move.step], self._head[move.step])[:: 1 if move.outward else -1]
            while len(way) > depth:
                way.popitem()
            if end in way or start in way or (move.to_exchange and not self._on_trunk[move.step]):
                continue
            way[start] = move.step
            # A line must end at a leaf, so a step at which one may end or go on is listed twice.
            if self._ends_variant(move, next(iter(way.values()))):
                rows.append((before, move.step, move.outward, move.step if move.outward else move.crossed[-1]))
                lines += 1
            if onward := onward_from(move):
                pending += [(each, len(rows), depth + 1) for each in reversed(onward)]
                rows.append((before, move.step, move.outward, -1))
        return None if pending else np.array(rows, np.int64).reshape(-1, 4)

    def _ends_variant(self, move: _Move, first: int) -> bool:
        """Return whether a line that began with the step `first` may end with this move, and is not the routing's."""
        step = move.step
        if not move.outward:  # a line between two exchanges is listed from the first of them
            return self._parent[step] < 0 and self._on_trunk[move.crossed[0]] and move.rivals > 0 and first < step
        if move.crossed:
            return self._is_end[step] and not move.to_exchange and step not in self._far
        return self._is_end[step] and move.rivals > 0

    def _onward(self, move: _Move, effort: _Effort) -> list[_Move]:
        """Return the moves that may follow this one."""
        step = move.step

        def may_go_on(rival: int) -> bool:
            return move.rivals < effort.rivals and (rival in self._unlike or not effort.unlike_only)

        if step in self._across:
            place = self._far[step] if move.outward else self._parent[step]
            move = move._replace(rivals=move.rivals + move.outward)
            if place in self._across:  # the other half of the link comes first
                return [move._replace(step=place, outward=False)] * (move.rivals <= effort.rivals)
            return [move._replace(step=each, outward=True) for each in self._children[place] if place >= 0]
        if not move.outward:
            place, came_by = self._parent[step], self._arc[step]
        elif step in self._far and self._may_cross(move, step):
            move = move._replace(crossed=(*move.crossed, self._far[step]), to_exchange=bool(move.crossed))
            place, came_by = self._far[step], self._arc[step] ^ 1
        elif step in self._winner and may_go_on(step):
            return [move._replace(step=each, rivals=move.rivals + 1) for each in self._children[self._winner[step]]]
        else:
            return [move._replace(step=each) for each in self._children[step]]
        if place < 0:
            return []

        # The line is at the end of the step `place`, on the far side of a meeting. It runs on toward that exchange, or
        # turns off to another. It may go to a customer too, if it came by one of several cables or goes on by one.
        onward = [move._replace(step=place, outward=False)]
        onward += [
            move._replace(step=each, outward=False, rivals=move.rivals + 1)
            for each in self._rivals_of[place]
            if may_go_on(each)
        ]
        alongside = self._trenches.alongside
        for each in self._children[place]:
            is_open = self._has_mate[came_by] or alongside(self._arc[place] ^ 1, self._arc[each])
            to_exchange = move.to_exchange or not is_open
            if (not to_exchange or self._may_cross(move, place)) and not alongside(came_by, self._arc[each]):
                onward.append(move._replace(step=each, outward=True, to_exchange=to_exchange))
        return onward

    def _may_cross(self, move: _Move, step: int) -> bool:
        """Return whether a line may pass a meeting at or beyond a step. Only one between exchanges passes several."""
        if not move.crossed:
            return True
        is_between = self._on_trunk[move.crossed[0]] and self._on_trunk[step]
        return is_between and len(move.crossed) < self._most_meetings[self._root[step]]
