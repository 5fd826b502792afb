"""Solve a batch of shared networks: share each line's need among its legs, and have the solver meet each leg's.

`legs` says what a shared network and a leg are, and `solver/sharing.py` does the sharing. The structures are legs too,
so their levels are settled by the sharing, before any layout is searched for.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Callable

import numpy as np

from ..arrays import (
    BoolArray,
    FloatArray,
    IntArray,
    arange,
    changes,
    first_by,
    least_by,
    place_in_group,
    places_in,
    total_by,
)
from ..graph.forest import Tree
from .batch import Batch, Choice
from .legs import LegRows
from .solver.cheapest import cheapest_layout
from .solver.problem import FOOTHOLD, NO_LOAD, Appraisal, Layout, Problem
from .solver.relaxation import Relaxation, Segments, hull_segments
from .solver.sharing import Steering, Supply
from .solver.sums import Sums

_ORDER = 0.03  # how much dearer a network's last tree is taken to be than its first, so that equal works stay together


@dataclass(frozen=True)
class BatchLegs:
    """What a batch of shared networks has besides the tables of a `Batch`."""

    rows: LegRows  # the legs of its lines
    leaf_step: IntArray  # the step of the routing in which each leaf of the problem lies
    goes_on: BoolArray  # whether other cable of a line follows each leaf
    network: IntArray  # the connected network of each tree of the problem
    structure: IntArray  # the structure of each gate, as `rows` numbers them
    min_run: float  # m, the shortest run


@dataclass(frozen=True)
class SharedBatch(Batch):
    """A batch of shared networks. The legs are the problem's leaves and then the structures.

    Each line has a sum for each medium. Arrays with one item for each sum list those of metallic cable first.
    """

    shared: BatchLegs

    @cached_property
    def _structure(self) -> IntArray:
        """The structure of each gate, numbered from 0."""
        return np.unique(self.shared.structure, return_inverse=True)[1]

    @cached_property
    def _tables(self) -> tuple[FloatArray, FloatArray]:
        """The load and the cost of each structure at each level, both of shape (structures, levels)."""
        load, cost = np.zeros((2, int(self._structure.max(initial=-1)) + 1, self.gates.load.shape[1]))
        np.maximum.at(load, self._structure, self.gates.load)
        np.add.at(cost, self._structure, self.gates.cost)
        return load, cost

    @cached_property
    def _sums(self) -> Sums:
        """The sums of all the batch's lines."""
        rows, leaf_step = self.shared.rows, self.shared.leaf_step
        structure = places_in(np.unique(self.shared.structure), rows.structure)
        return rows.sums(np.where(structure < 0, places_in(leaf_step, rows.step), len(leaf_step) + structure))

    @cached_property
    def _line(self) -> IntArray:
        """The line of each sum of one medium, or -1."""
        return self.shared.rows.line[Tree(self.shared.rows.parent).leaves]

    @property
    def lines(self) -> IntArray:
        """The network's lines that this batch plans."""
        return self._line[self._line >= 0]

    def _of_sums(self, values: FloatArray) -> FloatArray:
        """Return a value of the network's lines, shape (2, lines), for each sum. A sum of no line gets 0."""
        return np.where(self._line >= 0, values[:, self._line], 0.0).ravel()

    def _of_lines(self, gain: FloatArray) -> FloatArray:
        """Return what the gain of each leg gives each of `lines` in each medium."""
        return self._sums.of(gain).reshape(2, -1)[:, self._line >= 0]

    def _with_levels(self, cable: FloatArray | float, levels: IntArray) -> FloatArray:
        """Return the gain of each leg, from that of the problem's leaves and the level of each structure."""
        load = self._tables[0]
        return np.append(
            np.broadcast_to(cable, len(self.shared.leaf_step)), load[:, 0] - load[arange(len(load)), levels]
        )

    def reached(self, choice: Choice) -> FloatArray:
        """Return the gain that a choice gives each of `lines` in each medium."""
        levels = np.zeros(len(self._tables[0]), np.int64)
        levels[self._structure] = choice.levels
        return self._of_lines(self._with_levels(choice.gain, levels))

    def _supply(
        self, on_cable: Segments, at_structures: Segments, given: FloatArray, steering: Steering | None
    ) -> Supply:
        """Return the supply of these segments, whose owners are the problem's cells and the structures."""
        stems = self.problem.stems
        segments = Segments.join(
            [
                replace(on_cable, owner=self.problem.stem_of[on_cable.owner]),
                replace(at_structures, owner=len(stems) + at_structures.owner),
            ]
        )
        trees = Tree(np.append(stems.parent, np.full(len(self._tables[0]), -1, np.int64)))
        return Supply(trees, segments, self._sums, given, steering)

    def _for_sale(self, relaxation: Relaxation, levels: IntArray, at_structures: Segments | None = None) -> Supply:
        """Return what can be bought above these levels, on the cable and perhaps at structures, with its steering."""
        problem, count, segments = self.problem, len(levels), relaxation.segments
        at_structures = at_structures or segments.take(levels[:0])
        cell, option, stem = segments.owner, segments.option, problem.stem_of[segments.owner]
        fixed = 2 * problem.ending[cell, option] + problem.setup[cell]
        shortest_run = problem.price[cell, option] / problem.metres[cell] * self.shared.min_run + fixed
        goes_on, network = problem.stems.at_leaves(self.shared.goes_on), self.shared.network
        bias = 1 + _ORDER * place_in_group(network) / np.bincount(network)[network]
        # A second measure on a leg that is too short for a run would have to go on over its neighbours.
        too_short = np.maximum(self.shared.min_run / np.maximum(problem.shortest[cell], FOOTHOLD), 1.0)
        too_short[first_by(cell)] = 1.0
        steering = Steering(
            start=np.nan_to_num(least_by(stem, shortest_run, len(problem.stems) + count), posinf=0.0),
            bias=np.append(bias[problem.tree_of[cell]] * too_short, np.ones(len(at_structures.width))),
            ending=np.append(fixed * goes_on[stem], 0 * at_structures.width),
        )
        return self._supply(segments, at_structures, self._with_levels(relaxation.given, levels), steering)

    def _levels(self, share: FloatArray | None) -> tuple[IntArray, Segments]:
        """Return each structure's cheapest level within the lines' `share` of its load, and the segments above."""
        load, cost = self._tables
        most = load[:, 0]
        if share is not None and (share < 1).any():
            squeezed = self._sums.most(
                self._of_sums(np.stack([1 - share, 0 * share])), len(self.shared.leaf_step) + len(load)
            )
            most = most * (1 - squeezed[len(self.shared.leaf_step) :])
        allowed = np.isfinite(load) & (load <= np.maximum(most, load.min(axis=1))[:, None])
        return hull_segments(np.where(allowed, load[:, :1] - load, 0.0), cost, allowed)

    def _choose(self, relaxation: Relaxation, need: FloatArray, share: FloatArray, check: Callable[[], None]) -> Choice:
        need, leaves, (load, cost) = self._of_sums(need), len(self.shared.leaf_step), self._tables
        levels, segments = self._levels(share)
        if len(segments.owner):
            relaxed = self._for_sale(relaxation, levels, segments).shared_out(need)[0][leaves:, None]
            # The sharing may buy part of a level. Round that up and down, and keep the better in each network.
            gain = load[:, :1] - load
            up = np.where(gain >= np.minimum(relaxed, gain.max(axis=1)[:, None]) - NO_LOAD, cost, np.inf).argmin(axis=1)
            below = np.where((gain <= relaxed + NO_LOAD) & (cost <= cost[arange(len(up)), up, None]), gain, -np.inf)
            down = np.where(below >= below.max(axis=1)[:, None] - NO_LOAD, cost, np.inf).argmin(axis=1)
            down = np.where(gain[arange(len(up)), down] < gain[arange(len(up)), levels], levels, down)
            levels = self._better_levels(relaxation, need, up, down) if (up != down).any() else up
            check()
        gain = self._for_sale(relaxation, levels).shared_out(need)[0][:leaves]
        levels = levels[self._structure]
        asked = self._asking(relaxation.problem, self._surcharged(gain) + self._at_gates(levels), levels)
        layout = self._up_to_next_legs(asked, cheapest_layout(asked, check), check)
        choice = self._appraised(asked, layout, levels)
        return replace(choice, gain=choice.gain - self._at_gates(levels))

    def _up_to_next_legs(self, problem: Problem, layout: Layout, check: Callable[[], None]) -> Layout:
        """Return the layout with runs moved to the end of their leg, where they stop just short and that costs less.

        If the next leg has a run too, the gap between them would otherwise be built over, for no gain that is needed.
        """
        now = Appraisal(problem, layout)
        last, (bare_metres, _) = now.tree.leaves, now.reach
        follows_a_run = ~now.cut_off[now.tree.latest(now.starts_run)[last]]
        is_gap = self.shared.goes_on & (layout.option[last] == 0) & follows_a_run
        cells = layout.cell[last[is_gap & (bare_metres[last] < self.shared.min_run)]]
        cells = cells[problem.allowed[cells, 1:].any(axis=1)]
        if not len(cells):
            return layout
        part, own = problem.only(problem.by_tree(cells, np.ones(len(cells))) > 0)
        allowed = part.allowed.copy()
        allowed[np.searchsorted(own, cells), 0] = False
        return now.improved(Appraisal(part, cheapest_layout(replace(part, allowed=allowed), check)), own).layout

    def _better_levels(self, relaxation: Relaxation, need: FloatArray, up: IntArray, down: IntArray) -> IntArray:
        """Return the levels `down` in each network where they meet the needs as well as `up`, for less. Else `up`."""
        problem, size = relaxation.problem, int(self.shared.network.max()) + 1
        of_stem = self.shared.network[problem.tree_of[changes(problem.stem_of)]]
        of_structure = np.zeros(len(up), np.int64)
        of_structure[self._structure] = self.shared.network[problem.tree_of[self.gate_cell]]
        of_sum = np.tile(self.shared.rows.network, 2)[self._sums.tree.leaves]
        found = []
        for levels in (up, down):
            gain, cost = self._for_sale(relaxation, levels).shared_out(need)
            cost = total_by(of_stem, cost[: len(of_stem)], size) + total_by(
                of_structure, self._tables[1][arange(len(up)), levels], size
            )
            found.append((total_by(of_sum, np.maximum(need - self._sums.of(gain), 0.0), size), cost))
        (up_lacks, up_cost), (down_lacks, down_cost) = found
        return np.where(((down_lacks <= up_lacks + 10 * NO_LOAD) & (down_cost < up_cost))[of_structure], down, up)

    def bound(self, need: FloatArray) -> FloatArray:
        """Return a lower bound on the whole batch's cost, shape (1,).

        Every doubt is settled toward less cost. A structure gains as much as any of its gates, for the least that any
        of them costs, and loses all its load for nothing if annex C couples it to the rest of a line.
        """
        gates, shape = self.gates, self._tables[0].shape
        gain, cost = np.zeros(shape), np.full(shape, np.inf)
        np.maximum.at(gain, self._structure, np.where(gates.coupled[:, None], gates.load[:, :1], gates.gain))
        np.minimum.at(cost, self._structure, gates.least_cost)
        levels, at_structures = hull_segments(gain, cost, np.isfinite(cost))
        given = np.append(self.relaxation.given, gain[arange(len(levels)), levels])
        bought = self._supply(self._unavoidable, at_structures, given, None).bound(self._of_sums(need))
        return np.array([self.relaxation.start_cost.sum() + bought])

    @cached_property
    def _within_budget(self) -> Supply:
        """All that a budget can buy, on the cable and at structures."""
        return self._for_sale(self.relaxation, *self._levels(None))

    def at_price(self, need: FloatArray, most_price: FloatArray) -> tuple[FloatArray, float]:
        """Return the gain of each of `lines` and the whole cost, if no line pays over its `most_price` for a unit."""
        gain, cost = self._within_budget.at_price(self._of_sums(need), self._of_sums(most_price))
        return self._of_lines(gain), float(self.relaxation.start_cost.sum() + cost.sum())
