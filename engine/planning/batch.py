"""Some whole networks, priced together: their cheapest layout, with a level at each of their gates."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Callable

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, total_by
from .solver.cheapest import Programme, cheapest_layout
from .solver.coarse import Coarse, coarsened
from .solver.halves import Halves
from .solver.problem import NO_LOAD, Appraisal, Layout, Problem
from .solver.relaxation import Segments, hull_segments
from .structures import Gates


@dataclass(frozen=True)
class Choice:
    """What is chosen for a batch."""

    layout: Layout
    levels: IntArray  # of each gate
    cost: FloatArray  # of each tree
    gain: FloatArray  # of each of the problem's lines


@dataclass(frozen=True)
class Batch:
    """Cells, lines and gates are numbered as in the problem."""

    problem: Problem
    line: IntArray  # the network's line, for each of its own; -1 where a branch is left out
    gates: Gates
    gate_cell: IntArray
    holds: BoolArray  # whether the option of a column has the cable and burial of the option of a row
    coarse: Coarse | None = None  # how its problem was merged from the true one, if it was

    def shallow(self) -> Batch:
        """The same, or with merged cells if it is too deep."""
        if (coarse := coarsened(self.problem)) is None:
            return self
        gate, cell = self.gates.approach
        gates = replace(self.gates, approach=np.stack([gate, coarse.cell[cell]]))
        return replace(self, problem=coarse.problem, gates=gates, gate_cell=coarse.cell[self.gate_cell], coarse=coarse)

    @cached_property
    def programme(self) -> Programme:
        """The relaxation, with no option required anywhere."""
        return Programme(self.problem)

    def of_network(self, gain: FloatArray, size: int) -> FloatArray:
        """The gains of the problem's lines, for the network's."""
        return total_by(self.line[self.line >= 0], gain[self.line >= 0], size)

    def gate_segments(self, cost: FloatArray, most: Array | float = np.inf) -> tuple[IntArray, Segments]:
        """Each gate's lowest level with at most this load, and its segments up. A segment's `option` is its gate."""
        load = self.gates.load
        allowed = np.isfinite(load) & (load <= np.maximum(most, load.min(axis=1))[:, None])
        lowest, segments = hull_segments(np.where(allowed, self.gates.gain, 0.0), cost, allowed)
        return lowest, replace(segments, owner=self.gate_cell[segments.owner], option=segments.owner)

    def _at_gates(self, levels: IntArray) -> FloatArray:
        return self.problem.along_lines(self.gate_cell, self.gates.gain[np.arange(len(levels)), levels])

    def choose(self, need: FloatArray, share: FloatArray, required: IntArray, check: Callable[[], None]) -> Choice:
        """`need` and the `share` of its structures' load that may remain are those of the network's lines."""
        if self.coarse is None:
            return self._choose(need, share, required, np.zeros(len(self.line)), check)
        merged = np.zeros(len(self.problem), np.int64)
        np.maximum.at(merged, self.coarse.cell, required)
        surcharge = self.coarse.surcharge * (np.append(need, 0.0)[self.line] > 0)
        choice = self._choose(need, share, merged, surcharge, check)
        return replace(choice, layout=self.coarse.layout(choice.layout), gain=np.maximum(choice.gain - surcharge, 0))

    def _choose(
        self, need: FloatArray, share: FloatArray, required: IntArray, surcharge: FloatArray, check: Callable[[], None]
    ) -> Choice:
        problem = self.problem
        programme = Programme(self._requiring(problem, required)) if required.any() else self.programme
        most = self.gates.load[:, 0]
        if len(most) and (share < 1).any():
            of_cell = np.ones(len(problem))
            of_cell[problem.tree.leaves] = np.append(share, 1.0)[self.line]
            most = most * -problem.tree.most_below(-of_cell)[self.gate_cell]
        lowest, segments = self.gate_segments(self.gates.cost, most)
        given = self._at_gates(lowest)
        need = Halves(programme, segments, self.line, need, given).shared_out() + surcharge

        trials = self._levels_to_try(programme, segments, need - given, lowest)
        levels = next(trials)
        asked = self._asking(programme.problem, need, levels)
        is_plain = asked.allowed is programme.problem.allowed
        best = self._appraised(asked, cheapest_layout(asked, check, programme if is_plain else None), levels)
        for levels in trials:
            if (trees := problem.by_tree(self.gate_cell, levels != best.levels) > 0).any():
                asked = self._asking(programme.problem, need, levels)
                part, cells = asked.only(trees)
                layout = best.layout.with_part(cheapest_layout(part, check), cells)
                best = self._better(best, self._appraised(asked, layout, levels), need, trees)
        return best

    def bound(self, need: FloatArray) -> FloatArray:
        """Of each tree. Gates are had for the least that they could cost, and for nothing if annex C couples them."""
        lowest, segments = self.gate_segments(self.gates.least_cost)
        coupled = self.problem.along_lines(self.gate_cell, self.gates.load[:, 0] * self.gates.coupled)
        given = coupled + self._at_gates(lowest)
        least = Halves(self.programme, segments, self.line, need, given).least
        if self.coarse is not None:
            return self.coarse.bound(least - self.problem.along_lines(self.gate_cell, self.gates.load[:, 0]))
        return self.programme.solve(least - given - NO_LOAD, segments)[1]

    def _levels_to_try(
        self, programme: Programme, segments: Segments, need: Array, lowest: IntArray
    ) -> Iterator[IntArray]:
        """A gate cannot be had in part. Its share in the relaxation is rounded up, down, and up to its lines' need."""
        gain, cost = self.gates.gain, self.gates.cost
        if not len(gain):
            yield lowest
            return
        least = gain[np.arange(len(gain)), lowest]
        taken = programme.solve(need, segments)[0].taken[len(programme.segments.width) :]
        relaxed = least + total_by(segments.option, taken, len(gain))

        def cheapest_with(wanted: FloatArray) -> IntArray:
            enough = gain >= np.minimum(wanted, gain.max(axis=1))[:, None] - NO_LOAD
            return np.where(enough, cost, np.inf).argmin(axis=1)

        yield cheapest_with(relaxed)
        # Of the levels below, the one that is best value at the price that the relaxation pays there.
        paid = np.zeros(len(gain))
        np.maximum.at(paid, segments.option, segments.slope * (taken > 0))
        is_below = (gain <= relaxed[:, None] + NO_LOAD) & (gain >= least[:, None] - NO_LOAD)
        yield np.where(is_below, paid[:, None] * np.maximum(gain, 0) - cost, -np.inf).argmax(axis=1)
        problem = self.problem
        yield cheapest_with(least + problem.tree.most_below(problem.needing(need).need)[self.gate_cell])

    def _asking(self, problem: Problem, need: FloatArray, levels: IntArray) -> Problem:
        """What these levels leave for the cable to do, and require of it."""
        gate, cell = self.gates.approach
        on_approach = np.zeros(len(problem), np.int64)
        np.maximum.at(on_approach, cell, self.gates.levels[0, levels[gate]])
        return self._requiring(problem, on_approach).needing(np.maximum(need - self._at_gates(levels), 0.0))

    def _requiring(self, problem: Problem, required: IntArray) -> Problem:
        """With only the options that hold what each cell requires, wherever one of those can be built."""
        cells = np.flatnonzero(required)
        if not len(cells):
            return problem
        narrowed = problem.allowed[cells] & self.holds[required[cells]]
        allowed = problem.allowed.copy()
        allowed[cells] = np.where(narrowed.any(axis=1, keepdims=True), narrowed, allowed[cells])
        return replace(problem, allowed=allowed)

    def _appraised(self, problem: Problem, layout: Layout, levels: IntArray) -> Choice:
        found, every, option = Appraisal(problem, layout), np.arange(len(levels)), self.gates.levels[0]
        # Work on an approach is in the layout's cost, so that of the level with nothing else is taken off.
        at_entries = self.gates.cost[every, levels] - self.gates.cost[every, np.searchsorted(option, option[levels])]
        cost = found.cost + problem.by_tree(self.gate_cell, at_entries)
        return Choice(layout, levels, cost, found.gain + self._at_gates(levels))

    def _better(self, old: Choice, new: Choice, need: FloatArray, trees: BoolArray) -> Choice:
        """In each of these trees, the choice that lacks less, or else costs less."""
        problem, leaves = self.problem, self.problem.tree.leaves
        lacks = problem.by_tree(leaves, np.maximum(need - new.gain, 0) - np.maximum(need - old.gain, 0))
        better: BoolArray = trees & np.where(np.abs(lacks) > 10 * NO_LOAD, lacks < 0, new.cost < old.cost)
        in_cell = better[problem.tree_of]
        return Choice(
            layout=old.layout.with_part(new.layout, np.arange(len(problem)), in_cell),
            levels=np.where(in_cell[self.gate_cell], new.levels, old.levels),
            cost=np.where(better, new.cost, old.cost),
            gain=np.where(in_cell[leaves], new.gain, old.gain),
        )
