"""The lines between exchanges, which are called trunks. Where their cable has junctions, there is one for each pair.

A routing runs along that cable once, in *halves*: chains of steps from an exchange or a junction to the next junction,
or to the place where they meet a half from another exchange. Cut at the exchanges, the halves fall into connected
*groups*. These rules are ours:

- In a group without a ring, every two exchanges form a line.
- In a group with a ring, the lines are those whose halves meet. Where two of them part at a junction, their far ends
  form a line too.

The second rule is the first, applied to a tree that is unfolded from the ring: all the halves from one exchange, and
beyond each meeting place the way on to the other exchange. The lines that start at one exchange share their steps.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, any_by, arange, expand, groups, offsets_of, total_by
from ..graph.forest import Tree, components
from ..messages import Monitor
from .routing import Routing

# The most that a tree's exchanges times its halves may come to. About half as many rows are needed for all its pairs.
MOST_PAIRED = 600_000
Move = tuple[int, bool]  # a half, and whether it is walked away from its own exchange
_EXCHANGE = -1  # stands for the parent of a half that starts at an exchange


@dataclass(frozen=True)
class Trunks:
    """The steps of all trunks, with one item of each array for each step, in depth-first order."""

    parent: IntArray  # the step before; -1 at an exchange
    step: IntArray  # the step of the routing that it is a copy of
    outward: BoolArray  # whether it runs the same way as that step
    partial: BoolArray  # whether its group has too many pairs of exchanges, so that only some of them are lines

    @classmethod
    def of(cls, routing: Routing, exchange: IntArray, load: FloatArray, monitor: Monitor) -> Trunks:
        """Find the trunks of a routing.

        Args:
            routing: The ways, whose `pairs` say where those from two exchanges meet.
            exchange: A number for the exchange at which each of the routing's steps starts, if it is a root.
            load: The load of each of those steps. It decides which pairs are lines where there are too many.
            monitor: Is asked whether the user has cancelled.
        """
        steps = routing.steps
        is_used = steps.any_below(any_by(routing.pairs.ravel(), routing.pairs.ravel() >= 0, len(steps)))
        used = np.flatnonzero(is_used)
        tree = Tree(steps.parents_among(is_used))
        # In depth-first order, the steps of one half follow each other.
        first = np.flatnonzero(tree.before(tree.children, 0) != 1)
        sizes = np.diff(np.append(first, len(tree)))
        half = np.repeat(arange(len(first)), sizes)
        halves = _Halves(
            parent=np.where(tree.is_root[first], _EXCHANGE, half[tree.parent[first]]),
            pairs=half[np.searchsorted(used, routing.pairs)],
            exchange=exchange[used[first]],
            load=total_by(half, load[used], len(first)),
        )
        for group in halves.groups():
            halves.add_lines(group)
            monitor.check()

        # Keep the moves that lead to the end of a line, and turn each into its steps.
        parent, moved, outward, ends_line, partial = np.array(halves.moves, np.int64).reshape(-1, 5).T
        moves = Tree(parent)
        kept = moves.any_below(ends_line)
        moved, outward = moved[kept], outward[kept]
        owner, place = expand(sizes[moved])
        place = np.where(outward[owner], place, sizes[moved[owner]] - 1 - place)
        return cls(
            parent=Tree(moves.parents_among(kept)).parents_when_split(sizes[moved]),
            step=used[offsets_of(sizes)[moved[owner]] + place],
            outward=outward[owner] > 0,
            partial=partial[kept][owner] > 0,
        )


class _Halves:
    """The halves as a graph, and the moves of the lines that have been found on it so far.

    Attributes:
        moves: For each move in depth-first order: the move before it or -1, its half, whether it runs outward, whether
            it ends a line, and whether its group is judged only in part.
    """

    def __init__(self, parent: IntArray, pairs: IntArray, exchange: IntArray, load: FloatArray) -> None:
        self._tree, self._pairs = Tree(parent), pairs
        self._parent, self._exchange, self._load = parent.tolist(), exchange.tolist(), load.tolist()
        self._root = self._tree.root.tolist()
        self._partner = dict(np.hstack([pairs, pairs[::-1]]).T.tolist())
        self._children = defaultdict(list)
        for half, above in enumerate(self._parent):
            self._children[above].append(half)
        self.moves: list[tuple[int, int, bool, bool, bool]] = []

    def groups(self) -> Iterator[list[int]]:
        """Yield each group, as the halves in it that start at an exchange."""
        roots = np.flatnonzero(self._tree.is_root)
        label = components(len(self._tree), *self._tree.root[self._pairs])
        return (roots[members].tolist() for _, members in groups(label[roots]))

    def _halves_of(self, root: int) -> range:
        """Return all the halves that hang from this one, itself included."""
        return range(root, int(self._tree.last_below[root]) + 1)

    def add_lines(self, roots: list[int]) -> None:
        """Add the lines of the group that starts at exchanges with these halves."""
        tips = {root: [half for half in self._halves_of(root) if half in self._partner] for root in roots}
        # The roots are the nodes of a connected graph whose edges are the meetings, each of which has two tips.
        if sum(map(len, tips.values())) == 2 * (len(roots) - 1):
            self._add_pairs([(root, True) for root in roots], sum(len(self._halves_of(root)) for root in roots), None)
            return
        for root, own in tips.items():
            far = {self._root[self._partner[tip]] for tip in own}
            self._add((root, True), root, {(each, False) for each in far if each > root}, partial=False)
            # Halves are numbered exchange by exchange. So each line starts at the same end however its cable is cut.
            starts = sorted((self._partner[tip], False) for tip in own)
            self._add_pairs(starts, 2 * len(self._halves_of(root)), root)

    def _add_pairs(self, starts: list[Move], size: int, within: int | None) -> None:
        """Add a line for every two ends of a tree of about `size` halves that are at different exchanges.

        A group without a ring is that tree itself, and `starts` holds its first moves from the exchanges. Otherwise
        the tree is unfolded from the root `within`, and `starts` holds the far half of each of its meetings.
        """
        partial = len(starts) * size > MOST_PAIRED
        sources = starts
        if partial:
            # In a tree, the heaviest way through any place starts at one end of the heaviest way of all.
            one = self._furthest(starts[0], within, set(starts))
            sources = [one, self._furthest(one, within, set(starts))]
        wanted = set(starts)
        for source in sources:
            wanted.discard(source)
            if wanted:
                self._add(source, within, wanted, partial=partial)

    def _walk(self, start: Move, within: int | None) -> Iterator[tuple[int, Move, Move | None]]:
        """Yield every move from one end of a tree, depth first.

        Each comes with the index of the move before it, or -1. One that arrives at an exchange also comes with the
        name of that end, as `_add_pairs` has it in `starts`.
        """
        half, outward = start
        lead = [half]
        while not outward and self._parent[lead[-1]] != _EXCHANGE:  # a far half is reached from its own exchange
            lead.append(self._parent[lead[-1]])
        yield from ((at - 1, (each, True), None) for at, each in enumerate(lead[:0:-1]))
        count = len(lead) - 1
        pending: list[tuple[int, Move, int]] = [(count - 1, (half, True), half)]
        while pending:
            before, (half, outward), crossed = pending.pop()
            above, is_far = self._parent[half], within is not None and self._root[half] != within
            if outward and half in self._partner:
                onward, crossed = [(self._partner[half], False)], self._partner[half]
            elif outward:
                onward = [(child, True) for child in self._children[half]]
            elif above == _EXCHANGE:
                onward = []
            else:
                onward = [
                    (above, False),
                    *((each, True) for each in self._children[above] if each != half and not is_far),
                ]
            if onward or (within is not None and not is_far):
                end = None  # the way goes on, or has come back to the root of an unfolded tree
            elif within is None:
                end = (half, True)  # an end of a group without a ring goes by its first half
            else:
                end = (
                    half if start[1] else crossed,
                    False,
                )  # from the root it goes by its exchange, else by its meeting
            yield before, (half, outward), end
            pending += [(count, move, crossed) for move in onward[::-1]]
            count += 1

    def _add(self, start: Move, within: int | None, wanted: set[Move], *, partial: bool) -> None:
        """Add the moves from one end of a tree, and mark those that arrive at a `wanted` end of another exchange."""
        first, own = len(self.moves), self._exchange[self._root[start[0]]]
        for before, (half, outward), end in self._walk(start, within):
            ends_line = end in wanted and self._exchange[half] != own
            self.moves.append((first + before if before >= 0 else -1, half, outward, ends_line, partial))

    def _furthest(self, start: Move, within: int | None, ends: set[Move]) -> Move:
        """Return the one of these `ends` to which the way from `start` has the most load."""
        so_far: list[float] = []
        found = [(-1.0, start)]
        for before, (half, _), end in self._walk(start, within):
            so_far.append((so_far[before] if before >= 0 else 0.0) + self._load[half])
            if end is not None and end in ends:
                found.append((round(so_far[-1], 7), end))
        return max(found)[1]
