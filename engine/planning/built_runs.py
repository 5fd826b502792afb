"""Where a built plan's runs lie: where they start and end, what stands on them, and where their earths go.

A *spot* is a number for one place on the cable, which is the same from whichever route or side the place is given. The
graph's nodes keep their own numbers, and higher numbers stand for the places between them.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, any_by, arange, changes, expand, place_in_group, total_by
from ..graph.forest import components
from ..network.tracing import Traced
from ..rows import distinct_rows
from .apply import Built
from .cells import Cells

SAME_PLACE = 0.03  # m within which a device stands at a fragment's end; the graph moves sites by up to 2 cm
_ROUNDING = 1e-6  # share of a spacing by which a length may overrun a whole number of them


class BuiltRuns:
    """The fragments that a plan was built from, as they lie on its rows. Arrays have shape (fragments,).

    Attributes:
        tree: How the fragments hang together.
        row: The plan's row that each lies in.
        option: The option of each.
        metres: The length of each.
        broken: Whether each starts somewhere other than where its parent ends.
    """

    def __init__(self, built: Built, fragments: Cells, traced: Traced) -> None:
        self.built, self.fragments, self.traced = built, fragments, traced
        self.tree, self.row = fragments.tree(), built.rows.of_fragment
        self.option, self.metres, self.broken = built.rows.option[self.row], fragments.metres, fragments.broken

    def last_of(self, steps: IntArray) -> IntArray:
        """Return the last fragment of each of these steps of the routing."""
        return np.searchsorted(self.fragments.step, steps, "right") - 1

    @cached_property
    def halves(self) -> IntArray:
        """The fragments that meet between two exchanges, shape (2, meetings)."""
        return self.last_of(self.traced.routing.pairs)

    @cached_property
    def at_cuts(self) -> IntArray:
        """The last fragment of each rival that goes on from a cut, and that of its winner, shape (2, rivals)."""
        lines = self.traced.lines
        return self.last_of(lines.step[lines.rivals[:, lines.goes_on[lines.rivals[0]]]])

    def goes_on(self, kind: Array) -> BoolArray:
        """Return whether each fragment continues a stretch of its `kind`. The kind 0, or False, makes no stretch."""
        return np.asarray((kind != 0) & (kind == self.tree.before(kind, 0)) & ~self.broken)

    def firsts(self, kind: Array) -> BoolArray:
        """Return the first fragment of each connected stretch of one `kind`. Stretches that meet count as one."""
        starts = (kind != 0) & ~self.goes_on(kind)
        one, other = kind[self.halves]
        met = self.halves[:, (one != 0) & (one == other)]
        if met.size:
            starts &= components(len(kind), *self.tree.latest(starts)[met]) == arange(len(kind))
        return np.asarray(starts)

    @cached_property
    def _spans(self) -> FloatArray:
        """The metres along its route at which each fragment starts and ends as drawn, shape (2, fragments)."""
        fragments, graph, today = self.fragments, self.traced.graph, self.built.today.sections
        piece, section = fragments.pieces.number[fragments.piece], fragments.row
        shares = graph.share_before[piece] + np.stack(fragments.spans()) * graph.share[piece]
        return np.asarray(today.start[section] + shares * (today.end - today.start)[section])

    def places(self, fragment: IntArray, share: Array | float) -> tuple[IntArray, FloatArray, BoolArray]:
        """Return the place at a share of the walk along each of these fragments: its row, its metres and its side."""
        if not len(fragment):
            return fragment, np.zeros(0), np.zeros(0, dtype=bool)
        (low, high), row, sections = self._spans[:, fragment], self.row[fragment], self.built.after.sections
        as_drawn = np.where(self.fragments.forward[fragment], share, 1 - share)
        return row, np.clip(low + as_drawn * (high - low), sections.start[row], sections.end[row]), as_drawn < 0.5

    @cached_property
    def end_spots(self) -> IntArray:
        """The spots at which the walk enters and leaves each fragment, shape (2, fragments)."""
        graph, step = self.traced.graph, self.fragments.step
        (tail, head), starts_step = graph.ends_of(self.traced.routing.steps), changes(step)
        own = graph.node_count + arange(len(step))
        return np.stack(
            [np.where(starts_step, tail[step], own - 1), np.where(np.roll(starts_step, -1), head[step], own)]
        )

    def spots(self, row: IntArray, at: FloatArray) -> IntArray:
        """Return the spot of each place, which is given by a row of the plan and the metres along its route.

        The spots inside fragments are numbered anew in each call, so compare only those of one call.
        """
        near = np.flatnonzero(any_by(row, row >= 0, len(self.built.rows.row))[self.row])
        spot = np.full(len(row), -1, np.int64)
        if len(near):
            # Sort the places among the starts of the fragments, so that each follows the fragment that it lies on.
            order = np.lexsort((np.append(self._spans[0, near], at + SAME_PLACE), np.append(self.row[near], row)))
            is_place = order >= len(near)
            latest = order[np.maximum.accumulate(np.where(is_place, 0, arange(len(order))))]
            fragment = np.empty(len(row), np.int64)
            fragment[order[is_place] - len(near)] = near[np.minimum(latest[is_place], len(near) - 1)]
            off = np.abs(self._spans[:, fragment] - at)
            leaves = (off[1] < off[0]) == self.fragments.forward[fragment]
            at_end = (off.min(axis=0) <= SAME_PLACE) & (self.row[fragment] == row)
            spot[at_end] = self.end_spots[leaves.astype(np.int64), fragment][at_end]
        inside = np.flatnonzero(spot < 0)
        first_free = self.traced.graph.node_count + len(self.row)
        spot[inside] = first_free + distinct_rows(row[inside], np.round(at[inside], 1))[1]
        return spot

    def most_at(self, values: FloatArray, row: IntArray, spot: IntArray) -> FloatArray:
        """Return the highest known value among the plan's rows that touch each place, or NaN if none is known.

        `values` has one item for each of the plan's rows. `row` and `spot` say where the places are.
        """
        size = max(int(spot.max(initial=0)), int(self.end_spots.max())) + 1
        most, is_wanted = np.full(size, np.nan), any_by(spot, spot >= 0, size)
        for ends in self.end_spots:
            touching = np.flatnonzero(is_wanted[ends])
            np.fmax.at(most, ends[touching], values[self.row[touching]])
        return np.asarray(np.fmax(most[spot], values[row]))

    def spaced(self, kind: IntArray, spacing: float) -> tuple[IntArray, FloatArray]:
        """Spread earths over the fragments whose `kind` is not 0, so that no line goes `spacing` metres without one.

        The longest way through each connected stretch is divided into the fewest equal spans, and an earth stands in
        the middle of each span. Branches get theirs at the same distances from the stretch's start. Each part of one
        kind must also have an earth for every `spacing` of its whole length. Any that it lacks go to those of its ends
        that are furthest from an earth.

        Returns:
            The fragment of each earth, and the share of the walk along that fragment at which it stands.
        """
        tree, laid, size = self.tree, kind != 0, len(kind)
        goes_on = self.goes_on(laid)
        depth, longest = tree.depths(self.metres, ~goes_on)
        span = longest / np.maximum(np.ceil(longest / spacing - _ROUNDING), 1)
        entered = np.where(goes_on, tree.before(depth, 0.0), 0.0)
        # How many earths a line has passed where it enters each fragment, and where it leaves it.
        before, passed = (np.floor(each / span + 0.5 + _ROUNDING).astype(np.int64) for each in (entered, depth))
        count = (passed - before) * laid
        fragment, number = expand(count)
        metres_in = (before[fragment] + number + 0.5) * span[fragment] - entered[fragment]

        in_part = self.goes_on(kind)
        part = tree.latest(~in_part)
        lacking = np.ceil(total_by(part, self.metres, size) / spacing - _ROUNDING) - total_by(part, count, size)
        since_earth = depth - (passed - 0.5) * span
        ends = np.flatnonzero(laid & ~any_by(tree.parent, in_part, size))
        ends = ends[np.argsort(-np.round(since_earth[ends], 3), kind="stable")]
        # Where two stretches meet, each may leave only half of the spacing without an earth.
        met = self.halves[:, laid[self.halves].all(axis=0)].ravel()
        far_from_earth = met[since_earth[met] > spacing * (0.5 + _ROUNDING)]
        more = np.union1d(ends[place_in_group(part[ends]) < lacking[part[ends]]], far_from_earth)
        share = np.clip(metres_in / self.metres[fragment], 0, 1)
        return np.append(fragment, more), np.append(share, np.ones(len(more)))
