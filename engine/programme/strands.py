"""The planned network, shortened to its strands, so that many snapshots of it can be judged side by side.

A snapshot differs from the next only in which strands and nodes are as planned, and which are as they are today. So
each has both forms here. `StrandLayout.copied` lays out any number of districts as one forest, on which the ordinary
code for lines and induced surges works as it does on a traced network.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import (
    BoolArray,
    FloatArray,
    Index,
    IntArray,
    arange,
    changes,
    cumsum,
    fill,
    offsets_of,
    place_in_group,
    total_by,
)
from ..graph.forest import Forest, Tree, components
from ..network.induced.exposure import Strands, run_kind, strands_of
from ..network.induced.points import Fittings
from ..network.lines import Lines
from ..network.network import Network
from ..risk.sections import Sections
from ..rows import distinct_rows


class Works(NamedTuple):
    """What a plan changes in a network, and by which jobs. A job of -1 is never built."""

    today: Network
    planned: Network  # the same with the whole plan in place; without a plan, it is `today`
    section: IntArray  # the section of `today` that each of its rows was cut from
    share: FloatArray  # the share of that section's length that the row has
    of_row: IntArray  # the job that builds each row
    of_structure: IntArray  # the job that changes each row of the assessment's `structures`
    of_node: IntArray  # the job that fits SPDs or an earth at each node of `planned`
    fittings: Fittings  # what stands at those nodes today


class Copies(NamedTuple):
    """Copies of some districts, as one set of lines. Its nodes are numbered as the ends of its strands are."""

    lines: Lines
    case: IntArray  # the copy that each strand belongs to
    strand: IntArray  # the strand of the layout that it is a copy of
    ends: IntArray  # shape (2, strands): the nodes at which each strand starts and ends
    first: IntArray  # the first strand of each copy


@dataclass(frozen=True)
class Surging:
    """What induced surges depend on. Strand s has the ends 2s and 2s + 1, and each node is known by one of its ends."""

    strands: Strands  # today's, and then the planned ones
    fittings: Fittings  # at each end today, and then at each end with the plan
    job: IntArray  # the job that changes the fittings at each end
    customers: FloatArray  # whom a damage at each end cuts off


class StrandLayout:
    """The strands of a planned network. Arrays have shape (strands,), unless they say otherwise.

    Attributes:
        tree: The strands, with the same lines in the same order as the planned network.
        step: The step of the planned network that each piece along its lines belongs to, shape (pieces,).
        piece: Those pieces of its graph.
        of_piece: The strand of each of them.
        of_step: The strand in which each step ends, shape (steps,).
        job: The job that builds on each strand.
        district: The district of each strand.
        sizes: How many strands each district has.
        surging: What induced surges depend on, or None if there are none to judge.
    """

    def __init__(self, works: Works, at_nodes: FloatArray, at_links: FloatArray) -> None:
        """Find the strands. `at_nodes` and `at_links` are the customers whom a damage there cuts off."""
        traced, today = works.planned.traced, works.today.assessment.sections
        graph, forest, lines, after = traced.graph, traced.forest, traced.lines, works.planned.assessment.sections
        self.step, self.piece = step, piece = graph.pieces_along(forest.link, forest.forward)
        row, begins_step = graph.row[piece], changes(step)
        ends_step, (tail, head) = np.append(begins_step[1:], True), traced.ends

        # A strand ends at the same places on every line along its cable, so that those lines can be compared.
        starts = changes(works.of_row[row]) | (begins_step & _kept_nodes(works)[tail[step]])
        for sections, own in ((today, works.section[row]), (after, row)):
            starts |= changes(run_kind(sections)[own], fill(sections.earth_spacing, 0.0)[own])
        first = np.flatnonzero(starts)
        last = np.append(first[1:], len(starts)) - 1
        self.of_piece = strand = cumsum(starts) - 1
        self.of_step, self.job = strand[ends_step], works.of_row[row[first]]
        self.tree = tree = Tree(np.append(strand, -1)[forest.parents_when_split(np.bincount(step))[first]])
        # A strand that ends inside a link ends at a new node, which is numbered after the piece that is drawn next.
        along, inner = forest.forward[step], graph.node_count + piece
        node = np.column_stack(
            [
                np.where(begins_step, tail[step], inner + ~along)[first],
                np.where(ends_step, head[step], inner + along)[last],
            ]
        ).ravel()

        # Trees are in one district if they share cable, a transition point, or a place where cables are cut.
        leader, copy_of = distinct_rows(np.minimum.reduceat(piece, first))
        self._cable, self._rivals = leader[copy_of], self.of_step[lines.rivals]
        metallic = today.metallic[works.section[row[first]]] & (works.planned.rules.surges is not None)
        on_metal = np.flatnonzero(np.repeat(metallic, 2))
        leader, at_node = distinct_rows(node[on_metal])
        every = arange(len(tree))
        ties = np.hstack([[every, self._cable], [on_metal // 2, on_metal[leader[at_node]] // 2], self._rivals])
        self.district = np.unique(components(len(tree), *tree.root[ties])[tree.root], return_inverse=True)[1]
        self.sizes, self._place = np.bincount(self.district), place_in_group(self.district)
        self._strands_in, self._rivals_in = Index(self.district), Index(self.district[self._rivals[0]])
        leader, at_node = distinct_rows(np.repeat(self.district, 2), node)
        self._node = (2 * self._place[leader // 2] + leader % 2)[at_node].reshape(-1, 2).T

        self._kinds = np.stack([lines.trunk, lines.variant, lines.goes_on, lines.may_go_on])[:, step[last]]
        self._kinds[2:] &= ends_step[last]
        self._anchor, self._same_ends = np.full((2, len(tree)), -1, np.int64)
        on_link = np.zeros(len(graph), np.int64)
        on_link[graph.link[piece]] = self._cable[strand]
        self._anchor[tree.leaves[lines.variant[forest.leaves]]] = on_link[traced.routing.steps.link[lines.anchors]]
        self._same_ends[tree.leaves] = np.append(tree.leaves, -1)[lines.same_ends]

        self.surging: Surging | None = None
        if metallic.any():

            def described(sections: Sections, own: IntArray, share: FloatArray) -> Strands:
                ends = np.column_stack([own[first], own[last]])
                return strands_of(
                    sections, own[first], ends, lambda each: total_by(strand, each[own] * share, len(tree))
                )[0]

            share, is_new = graph.share[piece], node >= graph.node_count
            both = [described(today, works.section[row], share * works.share[row]), described(after, row, share)]
            # New nodes have no fittings. They take those of one more, empty node.
            old = np.where(is_new, graph.node_count, node)
            fitted = [Fittings.join([each, Fittings.none(1)]).take(old) for each in (works.fittings, traced.fittings)]
            of_link = at_links[graph.link[piece[np.column_stack([first, last]).ravel()]]]
            customers = np.where(is_new, of_link, np.append(at_nodes, 0.0)[old])
            self.surging = Surging(
                Strands.join(both), Fittings.join(fitted), np.append(works.of_node, -1)[old], customers
            )

    def placed(self, first: IntArray, strand: IntArray) -> IntArray:
        """Return where these strands are in copies of their districts that start at `first`. The strand -1 stays."""
        return np.where(strand < 0, -1, first + self._place[strand])

    def copied(self, districts: IntArray) -> Copies:
        """Lay out a copy of each of these districts, which may repeat."""
        case, strand = self._strands_in.find(districts)
        first = offsets_of(self.sizes[districts])
        trunk, variant, goes_on, may_go_on = self._kinds[:, strand]
        forest = Forest(self.placed(first[case], self.tree.parent[strand]), strand, np.ones(len(strand), dtype=bool))
        owner, rival = self._rivals_in.find(districts)
        leaves = forest.leaves
        anchors, same_ends = (
            self.placed(first[case[leaves]], each[strand[leaves]]) for each in (self._anchor, self._same_ends)
        )
        lines = Lines(
            forest=forest,
            step=self.placed(first[case], self._cable[strand]),
            trunk=trunk,
            variant=variant,
            partial=np.zeros(len(strand), dtype=bool),
            goes_on=goes_on,
            may_go_on=may_go_on,
            rivals=self.placed(first[owner], self._rivals[:, rival]),
            anchors=anchors[variant[leaves]],
            same_ends=np.where(same_ends < 0, -1, np.searchsorted(leaves, same_ends)),
        )
        return Copies(lines, case, strand, 2 * first[case] + self._node[:, strand], first)


def _kept_nodes(works: Works) -> BoolArray:
    """Return the nodes at which a strand must end: where a line starts, ends, forks or jumps, or something stands."""
    traced = works.planned.traced
    forest, (tail, head), fittings = traced.forest, traced.ends, traced.fittings
    kept = (traced.graph.degree != 2) | fittings.equipment | fittings.spd | (works.of_node >= 0)
    jumps = forest.before(head, -1) != tail
    kept[tail[jumps]] = kept[head[forest.parent[jumps & ~forest.is_root]]] = True
    kept[head[forest.children != 1]] = kept[head[traced.lines.rivals]] = True
    return np.asarray(kept)
