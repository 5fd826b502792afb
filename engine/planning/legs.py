"""The lines of a network whose works cannot be planned one tree at a time, as sums over their legs.

The search takes a line to be the way from a root to a leaf, on which every gain counts alike. That does not hold for a
line between exchanges, one with two media, one with a standby, or one that goes on from the worst of several cables. A
connected network with any such line is called *shared*. Its trees are cut wherever these things change. A line is then
made of *legs*, each of which is the way from a root to a leaf of the cut trees, and each leg's gain counts with one
weight. A structure is a leg of its own there, because a line may reach it from any side.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import (
    BoolArray,
    FloatArray,
    IntArray,
    any_by,
    arange,
    changes,
    cumsum,
    fill,
    offsets_of,
    pair_keys,
    place_in_group,
    places_in,
    positive,
)
from ..graph.forest import Forest, Tree, components
from ..network.network import Network
from ..network.structure_risk import EntrySteps, entry_steps, first_on_line
from ..risk.media import base_limits, has_media
from ..rows import Rows
from .solver.sums import Arrivals, Sums
from .structures import Gates


@dataclass(frozen=True)
class Cut:
    """Where the routing's trees are cut. Each array has one item for each step of the routing."""

    is_shared: BoolArray  # whether the step's connected network is shared
    is_leg: BoolArray  # whether a leg ends with the step, so that each of its children starts a tree
    goes_on: BoolArray  # whether other cable of a line follows the step

    @classmethod
    def of(cls, network: Network) -> Cut:
        """Find the shared networks, and cut them."""
        traced, sections, standbys = network.traced, network.assessment.sections, network.judge.standbys
        graph, steps, lines = traced.graph, traced.routing.steps, traced.lines
        connected, row = graph.network[graph.ends[0, steps.link]], graph.first_row[steps.link]
        on_trunk = any_by(lines.step, lines.trunk, len(steps))
        has_rivals = np.isin(arange(len(steps)), traced.routing.rivals[1])
        has_medium = has_media(sections)[:, row]
        has_both = np.all(
            [any_by(connected, each & sections.has_metal[row], graph.node_count) for each in has_medium], axis=0
        )[connected]

        differs = has_both & (has_medium != has_medium[:, steps.parent]).any(axis=0)
        if standbys is not None:
            stretch = standbys.stretch[steps.link]
            differs |= on_trunk & (stretch != stretch[steps.parent])
        at_junction = on_trunk & (np.bincount(steps.parent[on_trunk & ~steps.is_root], minlength=len(steps)) != 1)
        is_leg = any_by(steps.parent, differs & ~steps.is_root, len(steps)) | at_junction | has_rivals
        # A variant may leave the routing's way at any node, and every leg that comes to that node then ends there.
        if lines.variant.any():
            forest, outward = lines.forest, lines.forest.forward == steps.forward[lines.step]
            before = lines.step[forest.parent]
            follows = np.where(outward, steps.parent[lines.step] == before, steps.parent[before] == lines.step)
            turns = lines.variant & ~forest.is_root & ~(follows & (outward == outward[forest.parent]))
            is_leg |= np.isin(graph.ends_of(steps)[1], traced.ends[0][turns])
        is_shared = has_both | any_by(connected, is_leg, graph.node_count)[connected]
        goes_on = is_leg | np.isin(arange(len(steps)), traced.routing.rivals[0])
        return cls(is_shared, is_shared & (is_leg | (steps.children == 0)), goes_on)


@dataclass(frozen=True)
class LegRows(Rows):
    """The legs of the shared lines, as a tree in which each leaf is a line."""

    parent: IntArray
    step: IntArray  # the step of the routing with which the row's leg ends; -1 if it is no leg of cable
    structure: IntArray  # the row's structure, as a number of `Legs.structure`; -1 if it is none
    weight: FloatArray  # how much the leg's gain counts in each medium, shape (rows, 2)
    line: IntArray  # the line that ends with the row, or -1
    network: IntArray  # the connected network that the row is in
    winner: IntArray  # for the last row of a rival, how many rows ahead its winner's is; else 0
    lead: FloatArray  # how much less load a rival or winner has than the worst of its cut, by medium, shape (rows, 2)

    def only(self, kept: BoolArray) -> LegRows:
        """Return the marked rows, which must be those of whole connected networks."""
        number = cumsum(kept) - 1
        winner = number[arange(len(kept)) + self.winner] - number
        return replace(self.take(kept), parent=Tree(self.parent).parents_among(kept), winner=winner[kept])

    def sums(self, leg: IntArray) -> Sums:
        """Return the sums of the lines: all those of metallic cable, and then of fibre. `leg` is each row's leg."""
        size, rival = len(leg), np.flatnonzero(self.winner)
        winners, cut = np.unique(rival + self.winner[rival], return_inverse=True)
        row, cut = np.append(winners, rival), np.append(arange(len(winners)), cut)
        order = np.argsort(cut, kind="stable")
        # A cut lies after its winner's leg on every line that has that leg, and not only on those that go on from it.
        cut_after = places_in(self.step[winners], self.step)

        def twice(numbers: IntArray, offset: int) -> IntArray:
            return np.append(numbers, np.where(numbers < 0, -1, numbers + offset))

        arrivals = Arrivals(
            twice(cut[order], len(winners)),
            twice(row[order], size),
            self.lead[row[order]].T.ravel(),
            twice(cut_after, len(winners)),
        )
        return Sums(Tree(twice(self.parent, size)), np.tile(leg, 2), self.weight.T.ravel(), arrivals)


@dataclass(frozen=True)
class Legs:
    """The shared lines of a whole network.

    Attributes:
        rows: Their legs. A line that is planned with its standby has rows of its own for that, and its usual last row
            then names no line.
        structure: For each gate, a number that is equal for the gates which must have the same level.
    """

    rows: LegRows
    structure: IntArray

    @classmethod
    def of(cls, network: Network, cut: Cut, gates: Gates, with_standby: BoolArray) -> Legs:
        """List the legs. `with_standby` marks the lines whose need is that of their service, shape (lines,)."""
        builder, traced, standbys = _Builder(network, cut, gates), network.traced, network.judge.standbys
        forest, line = traced.forest, arange(len(with_standby))
        ones = np.ones(len(forest))
        rows, last_row = builder.rows(
            forest, traced.lines.step, builder.pairs, (ones, ones[builder.pairs.step]), np.where(with_standby, -1, line)
        )
        rival, winner = traced.lines.rivals
        if len(rival):
            totals = np.stack([traced.lines.down(each[forest.link]) for each in builder.loads])
            totals += network.judge.entered.risks / builder.limits
            rows.winner[last_row[rival]] = last_row[winner] - last_row[rival]
            rows.lead[last_row[rival]] = np.maximum(totals[:, winner] - totals[:, rival], 0.0).T
            surplus = np.stack([traced.lines.surplus(each[forest.link]) for each in builder.loads])
            rows.lead[last_row[winner]] = surplus[:, winner].T
        if standbys is not None and with_standby.any():
            ways, pairs, (entry, step) = standbys.ways, builder.pairs_on(standbys.ways), standbys.apart
            is_apart = np.isin(pair_keys(pairs.entry, pairs.step, len(ways)), pair_keys(entry, step, len(ways)))
            weights = standbys.weight, np.where(is_apart, standbys.weight[pairs.step], 1.0)
            own_line = np.where(with_standby[standbys.line], standbys.line, -1)
            more, _ = builder.rows(ways, traced.lines.step[standbys.step], pairs, weights, own_line)
            more.parent[more.parent >= 0] += len(rows.parent)
            rows = LegRows.join([rows, more])
        return cls(rows, builder.structure[: len(gates.step)])


class _Builder:
    """Makes the rows of any forest of lines.

    Attributes:
        limits: The limits that the planner's loads are multiples of, shape (2, 1).
        loads: The load of each link in each medium, shape (2, links).
        pairs: The entries of gates that count for the steps of `Traced.forest`.
        structure: The number of each gate's structure, and then that of each entry's.
    """

    def __init__(self, network: Network, cut: Cut, gates: Gates) -> None:
        self._network, self._cut, self._gates = network, cut, gates
        assessment, traced = network.assessment, network.traced
        steps, count = traced.routing.steps, len(gates.step)
        self.limits = base_limits(assessment.operator)[:, None]
        of_sections = fill(assessment.results.risks / self.limits, 0.0)
        self.loads = np.stack([traced.graph.total(each) for each in of_sections])
        # The search measures a hybrid cable's gain in its worse medium. The other gains the same share of its load.
        starts = steps.before(cut.is_leg, True)
        worse, *own = (
            steps.down(each[steps.link], restart=starts)
            for each in (traced.graph.total(of_sections.max(axis=0)), *self.loads)
        )
        self._share = fill(np.stack(own) / positive(worse), 0.0)

        # Gates that have an entry in common, or whose entries into one structure lie on one line, are one structure.
        self.pairs = pairs = self.pairs_on(traced.forest)
        is_first = first_on_line(traced.forest, assessment.ends.identity[pairs.entry], pairs.step)
        if traced.lines.rivals.size:  # a rival must be as safe as its winner, so there all its entries are
            connected = traced.graph.network[pairs.node]
            has_rivals = np.isin(connected, traced.graph.network[traced.ends[1][traced.lines.rivals[0]]])
            is_first &= ~has_rivals | changes(assessment.ends.identity[pairs.entry], connected)
        first = pairs.entry[is_first][cumsum(is_first) - 1]
        self.structure = components(
            count + len(assessment.ends),
            np.append(gates.ends[0], count + first),
            count + np.append(gates.ends[1], pairs.entry),
        )

    def pairs_on(self, forest: Forest) -> EntrySteps:
        """Return the pairs of `entry_steps` whose entry belongs to a gate, sorted by structure and then by step."""
        assessment = self._network.assessment
        if not len(self._gates.step):
            return EntrySteps(*[forest.link[:0]] * 4)
        pairs = entry_steps(assessment, self._network.traced, forest)
        pairs = pairs.take(np.isin(pairs.entry, self._gates.ends[1]))
        return pairs.take(np.lexsort((pairs.step, assessment.ends.identity[pairs.entry])))

    def rows(
        self, forest: Forest, step: IntArray, pairs: EntrySteps, weights: tuple[FloatArray, FloatArray], line: IntArray
    ) -> tuple[LegRows, IntArray]:
        """Return the rows of a forest's shared lines, and the last row of each step that has any.

        Args:
            forest: The steps of the lines.
            step: The step of the routing that each of those is a copy of.
            pairs: The entries that count for them.
            weights: How much the gain counts on each step, and at each of the `pairs`.
            line: The line that each leaf ends, or -1.
        """
        cut, sections, graph = self._cut, self._network.assessment.sections, self._network.traced.graph
        # A structure counts once on a line in each medium, on the first step that enters it.
        entering = self._network.assessment.ends.section[pairs.entry]
        medium, pair = np.nonzero(has_media(sections)[:, entering])
        structure = self.structure[len(self._gates.step) + pairs.entry[pair]]
        order = np.lexsort((pairs.step[pair], medium, structure))
        order = order[first_on_line(forest, pair_keys(structure, medium, 2)[order], pairs.step[pair[order]])]
        order = order[cut.is_shared[step[pairs.step[pair[order]]]]]
        medium, pair, structure, at = medium[order], pair[order], structure[order], pairs.step[pair[order]]

        # A step has a row for each of its structures, and then one for its leg or for the end of its line.
        counts = np.bincount(at, minlength=len(forest))
        has_rows = cut.is_shared[step] & (cut.is_leg[step] | (forest.children == 0) | (counts > 0))
        counts = (counts + 1) * has_rows
        kept, last_row = np.flatnonzero(has_rows), cumsum(counts) - 1
        above = forest.before(forest.latest(has_rows), -1)[kept]
        tree = Tree(np.where(above < 0, -1, np.searchsorted(kept, above)))
        size, own_row = int(counts.sum()), offsets_of(counts)[at] + place_in_group(at)
        rows = LegRows(
            parent=tree.parents_when_split(counts[kept]),
            step=np.full(size, -1, np.int64),
            structure=np.full(size, -1, np.int64),
            weight=np.zeros((size, 2)),
            line=np.full(size, -1, np.int64),
            network=np.repeat(graph.network[graph.ends[0, forest.link]], counts),
            winner=np.zeros(size, np.int64),
            lead=np.zeros((size, 2)),
        )
        legs, ends = np.flatnonzero(cut.is_leg[step]), has_rows[forest.leaves]
        rows.step[last_row[legs]] = step[legs]
        rows.weight[last_row[legs]] = (self._share[:, step[legs]] * weights[0][legs]).T
        rows.structure[own_row], rows.weight[own_row, medium] = structure, weights[1][pair]
        rows.line[last_row[forest.leaves[ends]]] = line[ends]
        return rows, last_row
