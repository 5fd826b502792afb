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
    fill,
    least_by,
    place_in_group,
    places_in,
    positive,
    total_by,
)
from ..graph.forest import Tree
from .batch import Batch, Choice
from .legs import LegRows
from .solver.cheapest import cheapest_layout
from .solver.problem import NO_LOAD
from .solver.relaxation import Relaxation, Segments, hull_segments
from .solver.sharing import Steering, Sums, Supply

_SHORT_TREE = 4.0  # how much dearer a tree is taken to be that is too short for a run of full length
_RIVAL_ROUNDS = 3
_ORDER = 0.03  # how much dearer a network's last tree is taken to be than its first, so that equal works stay together


@dataclass(frozen=True)
class BatchLegs:
    """What a batch of shared networks has besides the tables of a `Batch`."""

    rows: LegRows  # the legs of its lines
    leaf_step: IntArray  # the step of the routing in which each leaf of the problem lies
    arrivals: IntArray  # how many cables must match the gain of each leaf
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
        leg = np.where(structure < 0, places_in(leaf_step, rows.step), len(leaf_step) + structure)
        parent = np.append(rows.parent, np.where(rows.parent < 0, -1, rows.parent + len(leg)))
        return Sums(Tree(parent), np.tile(leg, 2), rows.weight.T.ravel())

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

    def _supply(self, relaxation: Relaxation, at_structures: Segments | None, *, steered: bool) -> Supply:
        """Return what can be bought on the legs. If `steered`, it allows for runs' ends, short trees and rivals."""
        problem, count = relaxation.problem, len(self._tables[0])
        stems, segments = problem.stems, replace(relaxation.segments, owner=problem.stem_of[relaxation.segments.owner])
        trees = Tree(np.append(stems.parent, np.full(count, -1, np.int64)))
        if at_structures is not None:
            segments = Segments.join([segments, replace(at_structures, owner=len(stems) + at_structures.owner)])
        if not steered:
            return Supply(trees, segments)
        first = np.flatnonzero(changes(problem.stem_of))
        cell, option = relaxation.segments.owner, relaxation.segments.option
        run = (
            problem.price[cell, option] / problem.metres[cell] * problem.shortest[cell]
            + 2 * problem.ending[cell, option]
        )
        start = np.nan_to_num(least_by(problem.stem_of[cell], run, len(trees)), posinf=0.0)
        goes_on, ending = np.zeros(len(stems), dtype=bool), np.zeros(len(segments.owner))
        goes_on[stems.leaves] = self.shared.goes_on
        ending[: len(cell)] = 2 * problem.ending[cell, option] * goes_on[problem.stem_of[cell]]
        network = self.shared.network
        bias = (1 + _ORDER * place_in_group(network) / np.bincount(network)[network])[problem.tree_of[first]]
        bias[problem.shortest[first] < self.shared.min_run] *= _SHORT_TREE
        bias[stems.leaves] *= self.shared.arrivals
        return Supply(trees, segments, Steering(start, np.append(bias, np.ones(count)), ending))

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

    def _for_rivals(self, gain: FloatArray) -> FloatArray:
        """Return what each sum of a rival must gain to stay no worse than its winner, and 0 for every other sum."""
        rows, so_far = self.shared.rows, self._sums.so_far(gain).reshape(2, -1)
        need = (so_far[:, arange(len(rows.winner)) + rows.winner] + rows.lead.T) * (rows.winner != 0)
        return np.asarray(need.ravel()[self._sums.tree.leaves])

    def _shared_out(self, supply: Supply, need: FloatArray, given: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return a gain for each leg that meets the needs, the `given` included, and each stem's cost."""
        sums = self._sums
        gain, cost = supply.shared_out(sums, need - sums.of(given))
        last = sums.tree.leaves
        for _ in range(_RIVAL_ROUNDS if self.shared.rows.winner.any() else 0):
            # A rival matches its winner on its last leg if it can. Another leg may have rivals of its own.
            wanted, more = self._for_rivals(gain + given) - sums.of(given), np.zeros(len(gain) + 1)
            np.maximum.at(more, sums.leg[last], fill((wanted - sums.of(gain)) / positive(sums.weight[last]), 0.0))
            gain = supply.filled(supply.made_up(sums, wanted, np.minimum(gain + more[:-1], supply.most)))
        return gain + given, cost

    def _choose(self, relaxation: Relaxation, need: FloatArray, share: FloatArray, check: Callable[[], None]) -> Choice:
        need, leaves, (load, cost) = self._of_sums(need), len(self.shared.leaf_step), self._tables
        levels, segments = self._levels(share)
        on_cable = self._supply(relaxation, None, steered=True)
        if len(segments.owner):
            given = self._with_levels(relaxation.given, levels)
            relaxed = self._shared_out(self._supply(relaxation, segments, steered=True), need, given)[0][leaves:, None]
            # The sharing may buy part of a level. Round that up and down, and keep the better in each network.
            gain = load[:, :1] - load
            up = np.where(gain >= np.minimum(relaxed, gain.max(axis=1)[:, None]) - NO_LOAD, cost, np.inf).argmin(axis=1)
            below = np.where((gain <= relaxed + NO_LOAD) & (cost <= cost[arange(len(up)), up, None]), gain, -np.inf)
            down = np.where(below >= below.max(axis=1)[:, None] - NO_LOAD, cost, np.inf).argmin(axis=1)
            down = np.where(gain[arange(len(up)), down] < given[leaves:], levels, down)
            levels = self._better_levels(relaxation, on_cable, need, up, down) if (up != down).any() else up
            check()
        gain = self._shared_out(on_cable, need, self._with_levels(relaxation.given, levels))[0][:leaves]
        levels = levels[self._structure]
        asked = self._asking(relaxation.problem, self._surcharged(gain) + self._at_gates(levels), levels)
        choice = self._appraised(asked, cheapest_layout(asked, check), levels)
        return replace(choice, gain=choice.gain - self._at_gates(levels))

    def _better_levels(
        self, relaxation: Relaxation, on_cable: Supply, need: FloatArray, up: IntArray, down: IntArray
    ) -> IntArray:
        """Return the levels `down` in each network where they meet the needs as well as `up`, for less. Else `up`."""
        problem, size = relaxation.problem, int(self.shared.network.max()) + 1
        of_stem = self.shared.network[problem.tree_of[changes(problem.stem_of)]]
        of_structure = np.zeros(len(up), np.int64)
        of_structure[self._structure] = self.shared.network[problem.tree_of[self.gate_cell]]
        of_sum = np.tile(self.shared.rows.network, 2)[self._sums.tree.leaves]
        found = []
        for levels in (up, down):
            gain, cost = self._shared_out(on_cable, need, self._with_levels(relaxation.given, levels))
            cost = total_by(of_stem, cost[: len(of_stem)], size) + total_by(
                of_structure, self._tables[1][arange(len(up)), levels], size
            )
            found.append((total_by(of_sum, np.maximum(need - self._sums.of(gain), 0.0), size), cost))
        (up_lacks, up_cost), (down_lacks, down_cost) = found
        return np.where(((down_lacks <= up_lacks + 10 * NO_LOAD) & (down_cost < up_cost))[of_structure], down, up)

    def bound(self, need: FloatArray) -> FloatArray:
        """Return a lower bound on the whole batch's cost, shape (1,). Structures lose all their load for nothing."""
        given = np.append(self.relaxation.given, self._tables[0][:, 0])
        if self.coarse is not None:  # merged cells allow fewer layouts than the true ones
            return np.zeros(1)
        supply = self._supply(self.relaxation, None, steered=False)
        return np.array([supply.bound(self._sums, self._of_sums(need) - self._sums.of(given))])

    @cached_property
    def _for_sale(self) -> Supply:
        """All that a budget can buy, on the cable and at structures."""
        return self._supply(self.relaxation, self._levels(None)[1], steered=False)

    def at_worth(self, need: FloatArray, worth: float) -> tuple[FloatArray, float]:
        """Return the gain of each of `lines` and the whole cost, if none pays over `worth` for a unit."""
        gain, cost = self._for_sale.at_worth(self._sums, self._of_sums(need), worth)
        return self._of_lines(gain), cost
