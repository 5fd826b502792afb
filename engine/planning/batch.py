"""Solve one batch: pick a level at each gate, and have the solver find the cheapest layout for the need that remains.

The solver knows only cells and options. This module adds the gates. It lets them compete with the cells in the
relaxation, rounds the result to whole levels in up to three ways, and keeps the best way in each tree.

Two numberings of lines meet here. The network's lines are the planner's. The problem's lines are the leaves of the
batch's trees. `Batch.line` maps the second to the first. The network's lines have a need in each medium, so those
arrays have shape (2, lines). shared_batch.py extends this class to lines that are more than one way through a tree.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Callable, NamedTuple

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, any_by, arange, first_by, total_by
from .solver.cheapest import cheapest_layout
from .solver.coarse import Coarse, coarsened
from .solver.problem import NO_LOAD, Appraisal, Layout, Problem
from .solver.relaxation import Relaxation, Segments, hull_segments, relax
from .structures import Gates


@dataclass(frozen=True)
class Choice:
    """The layout and the levels that are chosen for a batch, with what they cost and gain."""

    layout: Layout
    levels: IntArray  # each gate's level
    cost: FloatArray  # each tree's cost as the search reckons it, gates included
    gain: FloatArray  # the gain of each of the problem's lines, gates included


class LeastEnds(NamedTuple):
    """The least that the end of a run can cost, as the product of a length and a price."""

    metres: FloatArray  # for each true cell: the shortest extension of a shield wire anywhere in its connected network
    price: FloatArray  # for each option: the price of a metre of its shield wires, or 0


@dataclass(frozen=True)
class Batch:
    """Some whole connected networks, priced and ready to search. Cells, lines and gates are numbered within it."""

    problem: Problem
    line: IntArray  # the network's line for each of the problem's lines; -1 for the stub of a branch that is left out
    gates: Gates
    gate_cell: IntArray  # the cell in which each gate stands
    holds: BoolArray  # shape (options, options): `holds[a, b]` says that option b satisfies a demand for option a
    least_end: LeastEnds  # what the bound charges for the ends of runs
    coarse: Coarse | None  # the way back to the true cells, if `problem` has merged ones

    def shallow(self) -> Batch:
        """Return the batch with merged cells if one of its trees is too deep to search, or else the batch itself."""
        if (coarse := coarsened(self.problem)) is None:
            return self
        gate, cell = self.gates.approach
        gates = replace(self.gates, approach=np.stack([gate, coarse.cell[cell]]))
        return replace(self, problem=coarse.problem, gates=gates, gate_cell=coarse.cell[self.gate_cell], coarse=coarse)

    @cached_property
    def relaxation(self) -> Relaxation:
        """The relaxation of the problem as it is, with no option required anywhere."""
        return Relaxation(self.problem)

    @property
    def lines(self) -> IntArray:
        """The network's lines that this batch plans."""
        return self.line[self.line >= 0]

    def reached(self, choice: Choice) -> FloatArray:
        """Return the gain that a choice gives each of `lines`. It holds in both media, since only one has any load."""
        return choice.gain[self.line >= 0]

    def _of_leaves(self, need: FloatArray) -> FloatArray:
        """Return the need of each of the problem's lines, given those of the network's."""
        return np.where(self.line >= 0, need[:, self.line].max(axis=0), 0.0)

    def _surcharged(self, need: FloatArray) -> FloatArray:
        """Return the needs of the problem's lines, raised by what merged cells credit them with beyond their forks."""
        return need if self.coarse is None else need + self.coarse.surcharge * (need > 0)

    @cached_property
    def _at_any_level(self) -> Segments:
        """The segments of the gates, if no level is ruled out."""
        return self.gate_segments(self.gates.cost)[1]

    @property
    def slopes(self) -> FloatArray:
        """The price of a unit of gain, for everything that can be bought."""
        return np.append(self.relaxation.segments.slope, self._at_any_level.slope)

    def at_price(self, need: FloatArray, most_price: FloatArray) -> tuple[FloatArray, float]:
        """Return the gain of each of `lines` and the whole cost in the relaxation, if gain may cost only so much.

        `most_price` is what each of the network's lines pays for a unit of gain at most, shape (2, lines).
        """
        own_price = self._of_leaves(most_price * (need > 0))
        optimum = self.relaxation.solve(self._of_leaves(need), self._at_any_level, own_price)
        return optimum.gain[self.line >= 0], float(optimum.cost.sum())

    def gate_segments(self, cost: FloatArray, most: Array | float = np.inf) -> tuple[IntArray, Segments]:
        """Return the gates as the relaxation takes them: a starting level, and a convex cost curve from there.

        Args:
            cost: The cost of each level, shape (gates, levels).
            most: The most load that each gate may keep. Levels with more are left out, but never the safest.

        Returns:
            The cheapest level that is left at each gate, and the segments of the lower convex hull above it. A
            segment's `owner` is the gate's cell, and its `option` is used to hold the gate's index.
        """
        load = self.gates.load
        allowed = np.isfinite(load) & (load <= np.maximum(most, load.min(axis=1))[:, None])
        lowest, segments = hull_segments(np.where(allowed, self.gates.gain, 0.0), cost, allowed)
        return lowest, replace(segments, owner=self.gate_cell[segments.owner], option=segments.owner)

    def _at_gates(self, levels: IntArray) -> FloatArray:
        """Return the gain that each of the problem's lines has from its gates at these levels."""
        return self.problem.along_lines(self.gate_cell, self.gates.gain[arange(len(levels)), levels])

    def choose(self, need: FloatArray, share: FloatArray, required: IntArray, check: Callable[[], None]) -> Choice:
        """Return the cheapest choice that can be found for these demands.

        Args:
            need: The gain that each of the network's lines must have.
            share: The share of today's load that the structures of each of the network's lines may keep.
            required: The option whose cable and burial each of the batch's true cells must have, or 0.
            check: Is called now and then, and raises if the run has been cancelled.

        Returns:
            The choice. Its layout is on the true cells, even if the search used merged ones.
        """
        if self.coarse is not None:  # a merged cell takes the highest requirement of its true cells
            true, required = required, np.zeros(len(self.problem), np.int64)
            np.maximum.at(required, self.coarse.cell, true)
        relaxation = Relaxation(self._requiring(self.problem, required)) if required.any() else self.relaxation
        choice = self._choose(relaxation, need, share, check)
        if self.coarse is None:
            return choice
        gain = np.maximum(choice.gain - self.coarse.surcharge, 0)
        return replace(choice, layout=self.coarse.layout(choice.layout), gain=gain)

    def _choose(self, relaxation: Relaxation, need: FloatArray, share: FloatArray, check: Callable[[], None]) -> Choice:
        """Choose on the problem's own cells. `relaxation` is its relaxation, with the options that are required."""
        problem = self.problem
        # Each gate may keep the smallest share of its load that any line through it allows.
        most = self.gates.load[:, 0]
        if len(most) and (share < 1).any():
            of_cell = np.ones(len(problem))
            of_cell[problem.tree.leaves] = np.append(share, 1.0)[self.line]
            most = most * -problem.tree.most_below(-of_cell)[self.gate_cell]
        lowest, segments = self.gate_segments(self.gates.cost, most)
        given = self._at_gates(lowest)
        need = self._surcharged(self._of_leaves(need))

        # Search the whole batch with the first set of levels. For each other set, search only the trees where it
        # differs.
        trials = self._levels_to_try(relaxation, segments, need - given, lowest)
        levels = next(trials)
        asked = self._asking(relaxation.problem, need, levels)
        is_plain = asked.allowed is relaxation.problem.allowed  # no option was barred, so the relaxation can be reused
        best = self._appraised(asked, cheapest_layout(asked, check, relaxation if is_plain else None), levels)
        for levels in trials:
            if (trees := problem.by_tree(self.gate_cell, levels != best.levels) > 0).any():
                asked = self._asking(relaxation.problem, need, levels)
                part, cells = asked.only(trees)
                layout = best.layout.with_part(cheapest_layout(part, check), cells)
                best = self._better(best, self._appraised(asked, layout, levels), need, trees)
        return best

    def bound(self, need: FloatArray) -> FloatArray:
        """Return a lower bound on each tree's cost, if the network's lines must gain `need`.

        Every doubt is settled toward less cost. A gate costs only its `least_cost`, and loses all its load for nothing
        if annex C couples it to the rest of its line.
        """
        lowest, segments = self.gate_segments(self.gates.least_cost)
        coupled = self.problem.along_lines(self.gate_cell, self.gates.load[:, 0] * self.gates.coupled)
        given = coupled + self._at_gates(lowest) + self.relaxation.given
        problem, segments = self.problem, Segments.join([self._unavoidable, segments])
        by_stem = replace(segments, owner=problem.stem_of[segments.owner])
        taken = relax(problem.stems, self._of_leaves(need) - given - NO_LOAD, by_stem, problem.quantum).taken
        return self.relaxation.start_cost + problem.by_tree(segments.owner, taken * segments.slope)

    @property
    def _unavoidable(self) -> Segments:
        """The segments of the cable at prices that no plan can avoid, for the lower bound.

        A shield wire on the main stem after a fork has either passed that fork or started in the stem. Either way it
        has one more end than it would without. So the price of that end is spread over the stem. With merged cells, a
        line may gain from the whole of each, which can only make the bound lower.
        """
        problem = self.problem if self.coarse is None else self.coarse.fine
        stems, metres = problem.stems, total_by(problem.stem_of, problem.metres, len(problem.stems))
        inner = np.flatnonzero(~stems.is_root)
        is_main = np.zeros(len(stems), dtype=bool)
        is_main[inner[first_by(stems.parent[inner], -np.round(stems.sum_below(metres))[inner])]] = True
        is_main &= ~any_by(problem.stem_of, problem.broken, len(stems))
        if self.coarse is None and not is_main.any():
            return self.relaxation.segments
        share = problem.metres * (is_main / metres)[problem.stem_of]
        price = problem.price + np.outer(share * self.least_end.metres, self.least_end.price)
        segments = hull_segments(problem.gain, price, problem.allowed)[1]
        return segments if self.coarse is None else replace(segments, owner=self.coarse.cell[segments.owner])

    def _levels_to_try(
        self, relaxation: Relaxation, segments: Segments, need: Array, lowest: IntArray
    ) -> Iterator[IntArray]:
        """Yield the sets of levels that are worth a search, each of shape (gates,).

        The relaxation may buy part of a level, but a plan cannot. So each gate's gain in the relaxation is rounded in
        three ways: up, down, and up to all that the neediest line through the gate lacks. `lowest` is the level that
        each gate has anyway, and `need` is what the problem's lines lack with those.
        """
        gain, cost = self.gates.gain, self.gates.cost
        if not len(gain):
            yield lowest
            return
        least = gain[arange(len(gain)), lowest]
        taken = relaxation.solve(need, segments).taken
        relaxed = least + total_by(segments.option, taken, len(gain))

        def cheapest_with(wanted: FloatArray) -> IntArray:
            """Return each gate's cheapest level with this gain, or with its greatest gain if that is less."""
            enough = gain >= np.minimum(wanted, gain.max(axis=1))[:, None] - NO_LOAD
            return np.where(enough, cost, np.inf).argmin(axis=1)

        yield cheapest_with(relaxed)
        # Rounding down takes the level that is best value at the highest price per gain that the relaxation paid there.
        paid = np.zeros(len(gain))
        np.maximum.at(paid, segments.option, segments.slope * (taken > 0))
        is_below = (gain <= relaxed[:, None] + NO_LOAD) & (gain >= least[:, None] - NO_LOAD)
        yield np.where(is_below, paid[:, None] * np.maximum(gain, 0) - cost, -np.inf).argmax(axis=1)
        problem = self.problem
        yield cheapest_with(least + problem.tree.most_below(problem.needing(need).need)[self.gate_cell])

    def _asking(self, problem: Problem, need: FloatArray, levels: IntArray) -> Problem:
        """Return the problem that these levels leave to the cable: the remaining need, and each approach's option."""
        gate, cell = self.gates.approach
        on_approach = np.zeros(len(problem), np.int64)
        np.maximum.at(on_approach, cell, self.gates.levels[0, levels[gate]])
        return self._requiring(problem, on_approach).needing(np.maximum(need - self._at_gates(levels), 0.0))

    def _requiring(self, problem: Problem, required: IntArray) -> Problem:
        """Return the problem with each cell limited to the options that satisfy its `required` option.

        A cell on which none of those can be built keeps all its options.
        """
        cells = np.flatnonzero(required)
        if not len(cells):
            return problem
        narrowed = problem.allowed[cells] & self.holds[required[cells]]
        allowed = problem.allowed.copy()
        allowed[cells] = np.where(narrowed.any(axis=1, keepdims=True), narrowed, allowed[cells])
        return replace(problem, allowed=allowed)

    def _appraised(self, problem: Problem, layout: Layout, levels: IntArray) -> Choice:
        """Return the choice of this layout and these levels, with each tree's cost and each line's gain."""
        found, every, option = Appraisal(problem, layout), arange(len(levels)), self.gates.levels[0]
        # The layout already pays for the work on an approach. So take off the gate's estimate of it, which is the cost
        # of the first level with the same option.
        at_entries = self.gates.cost[every, levels] - self.gates.cost[every, np.searchsorted(option, option[levels])]
        cost = found.cost + problem.by_tree(self.gate_cell, at_entries)
        return Choice(layout, levels, cost, found.gain + self._at_gates(levels))

    def _better(self, old: Choice, new: Choice, need: FloatArray, trees: BoolArray) -> Choice:
        """Merge two choices. Each of these `trees` takes the new one if it lacks less gain, or else costs less."""
        problem, leaves = self.problem, self.problem.tree.leaves
        lacks = problem.by_tree(leaves, np.maximum(need - new.gain, 0) - np.maximum(need - old.gain, 0))
        lack_differs = np.abs(lacks) > 10 * NO_LOAD
        better: BoolArray = trees & np.where(lack_differs, lacks < 0, new.cost < old.cost)
        in_cell = better[problem.tree_of]
        return Choice(
            layout=old.layout.with_part(new.layout, arange(len(problem)), in_cell),
            levels=np.where(in_cell[self.gate_cell], new.levels, old.levels),
            cost=np.where(better, new.cost, old.cost),
            gain=np.where(in_cell[leaves], new.gain, old.gain),
        )
