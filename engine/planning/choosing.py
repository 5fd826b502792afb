"""Measures along the cable and at structures, for networks whose lines each need a gain."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, batches, groups, offsets_of, total_by
from ..messages import Monitor
from ..network.network import Network
from ..topology.forest import Tree
from .cells import lay_out
from .gates import find_gates
from .pricing import Terms, problem_of
from .problem import NO_LOAD, Appraisal, Layout, Problem
from .relaxation import Steps, hull_steps
from .solver import Programme, cheapest_layout

_BATCH = 40_000  # cells that are priced together, unless one network has more
_SPLITS = 9  # ways that are tried to share a need between the two halves of a line


@dataclass
class Demands:
    """What is asked of a plan. `need` and `structure_share` are of each line."""

    need: FloatArray
    structure_share: FloatArray  # the most that may remain of its structures' load
    required: IntArray  # for each cell, an option whose cable and burial it must have; else 0


@dataclass(frozen=True)
class _Batch:
    """Some whole networks. Lines are those of their cells' tree, so one between two exchanges is two of them."""

    cells: IntArray
    problem: Problem
    line: IntArray  # the network's line, for each of its own; -1 where a branch is left out
    gates: IntArray
    gate_cell: IntArray


class Chooser:
    """Holds the choice so far, and makes it anew for the networks whose demands have changed."""

    def __init__(self, network: Network, failing: BoolArray, terms: Terms, monitor: Monitor) -> None:
        self._network, self._terms, self._monitor = network, terms, monitor
        traced = network.traced
        steps, tips = traced.routing.steps, traced.lines.tips
        line_of_step = np.full(len(steps) + 1, -1)
        line_of_step[tips] = np.arange(tips.shape[1])
        wanted = steps.any_below(np.append(failing, False)[line_of_step[:-1]])
        self.cells = cells = lay_out(traced, network.assessment.sections, wanted)
        self.tree = tree = Tree(cells.parent)
        self.gates = find_gates(network, cells, wanted, terms, monitor)
        self._first_cell = offsets_of(np.bincount(cells.step, minlength=len(steps)))
        self.line_of_cell = np.where(tree.children == 0, line_of_step[cells.step], -1)  # at each line's last
        self._open = tree.any_below(wanted[cells.step] | np.isin(np.arange(len(cells)), self.gates.approach[1]))

        # The first cell of a branch that is left out stays in, for the end that a run has there.
        kept = np.flatnonzero(self._open | tree.before(self._open, False))
        connected = traced.graph.network[traced.graph.ends[0, steps.link[steps.root]]][cells.step]
        networks = [kept[members] for _, members in groups(connected[kept])]
        sizes = np.array([len(each) for each in networks], dtype=np.int64)
        self._batches = [np.sort(np.concatenate(networks[each])) for each in batches(sizes, _BATCH) if len(sizes)]
        self._cached: _Batch | None = None

        self.layout = Layout.whole(np.zeros(len(cells), np.int64))
        self.level = np.zeros(len(self.gates.step), np.int64)
        self.reached = np.zeros(len(failing))  # the gain that each line is expected to have
        self.bound = np.zeros(len(cells))  # of each tree, at its first cell

    def choose(self, demands: Demands, lines: BoolArray, least_need: FloatArray) -> None:
        """Plan the networks of these lines. `least_need` is what any plan would have to gain on each line."""
        for number, cells in enumerate(self._batches):
            if np.append(lines, False)[self.line_of_cell[cells]].any():
                self._choose(self._batch(cells), demands, least_need)
            self._monitor.advance(number / len(self._batches))

    def programmes(self, need: FloatArray) -> list[tuple[Programme, FloatArray, Steps, IntArray]]:
        """Each batch's relaxation, with its lines' needs, its gates' steps and its lines."""
        found = []
        for batch in map(self._batch, self._batches):
            programme, steps = Programme(batch.problem), self._gate_steps(batch, self.gates.cost[batch.gates])[1]
            found.append((programme, _shared_out(programme, steps, batch.line, need)[0], steps, batch.line))
        return found

    def _batch(self, cells: IntArray) -> _Batch:
        if self._cached is None or self._cached.cells is not cells:
            kept = np.zeros(len(self.cells), dtype=bool)
            kept[cells] = True
            part = replace(self.cells.take(cells), parent=self.tree.parents_among(kept))
            problem = problem_of(self._network.assessment, part, self._open[cells], self._terms, self._monitor)
            gate_cell = self._first_cell[self.gates.step]
            gates = np.flatnonzero(kept[gate_cell])
            line = self.line_of_cell[cells[problem.tree.leaves]]
            self._cached = _Batch(cells, problem, line, gates, np.searchsorted(cells, gate_cell[gates]))
        return self._cached

    def _gate_steps(self, batch: _Batch, cost: FloatArray, most: Array | float = np.inf) -> tuple[IntArray, Steps]:
        """Each gate's lowest level with at most this load, and its steps up. A step's `option` is its gate."""
        load = self.gates.load[batch.gates]
        allowed = np.isfinite(load) & (load <= np.maximum(most, load.min(axis=1, initial=np.inf))[:, None])
        lowest, steps = hull_steps(np.where(allowed, load[:, :1] - load, 0.0), cost, allowed)
        return lowest, replace(steps, owner=batch.gate_cell[steps.owner], option=steps.owner)

    def _choose(self, batch: _Batch, demands: Demands, least_need: FloatArray) -> None:
        free = batch.problem
        unbound = Programme(free)
        required = demands.required[batch.cells]
        programme = Programme(self._requiring(free, required)) if required.any() else unbound
        gain, cost = self.gates.gain[batch.gates], self.gates.cost[batch.gates]
        share = np.ones(len(free))
        share[free.tree.leaves] = np.append(demands.structure_share, 1.0)[batch.line]
        most = self.gates.load[batch.gates, 0] * (-free.tree.most_below(-share)[batch.gate_cell] if len(gain) else 1)
        lowest, steps = self._gate_steps(batch, cost, most)
        every = np.arange(len(gain))
        given = free.along_lines(batch.gate_cell, gain[every, lowest])
        need = _shared_out(programme, steps, batch.line, demands.need, given)[0]

        best: tuple[Layout, IntArray, FloatArray, FloatArray] | None = None
        for levels in _levels_to_try(programme, steps, need - given, (gain, cost, lowest), batch.gate_cell):
            trees = np.ones(int(free.tree_of[-1]) + 1, dtype=bool)
            if best is not None:
                trees = free.by_tree(batch.gate_cell, levels != best[1]) > 0
            if trees.any():
                best = self._try(batch, programme, (need, required, levels), trees, best)
        if best is None:
            return
        layout, levels, _, reached = best
        self.layout, self.level[batch.gates] = self.layout.with_part(layout, batch.cells), levels
        is_line = batch.line >= 0
        self.reached[batch.line[is_line]] = total_by(batch.line[is_line], reached[is_line], len(self.reached))[
            batch.line[is_line]
        ]

        # The bound lets gates be had for the least that they could cost, and for nothing where annex C couples them.
        lowest, steps = self._gate_steps(batch, self.gates.least_cost[batch.gates])
        coupled = self.gates.coupled[batch.gates]
        gratis = np.where(coupled, self.gates.load[batch.gates, 0], gain[every, lowest])
        given = free.along_lines(batch.gate_cell, gratis)
        least = _shared_out(unbound, steps, batch.line, np.minimum(least_need, self.reached), given, tries=0)[1]
        self.bound[batch.cells[free.tree.is_root]] = unbound.solve(least - given - NO_LOAD, steps)[1]

    def _try(
        self,
        batch: _Batch,
        programme: Programme,
        asked: tuple[FloatArray, IntArray, IntArray],
        trees: BoolArray,
        best: tuple[Layout, IntArray, FloatArray, FloatArray] | None,
    ) -> tuple[Layout, IntArray, FloatArray, FloatArray]:
        """Plan some trees with these levels at their gates. Returns the better layout, levels, costs and gains."""
        need, required, levels = asked
        every, free = np.arange(len(levels)), batch.problem
        at_gates = free.along_lines(batch.gate_cell, self.gates.gain[batch.gates][every, levels])
        option_of_gate = np.zeros(len(self.level), np.int64)
        option_of_gate[batch.gates] = self.gates.levels[0, levels]
        gate, cell = self.gates.approach[:, option_of_gate[self.gates.approach[0]] > 0]
        on_approach = np.zeros(len(free), np.int64)
        on_approach[np.searchsorted(batch.cells, cell)] = option_of_gate[gate]
        problem = self._requiring(programme.problem, on_approach * (required == 0))
        problem = problem.needing(np.maximum(need - at_gates, 0.0))
        if best is None:
            layout = cheapest_layout(problem, self._monitor.check, None if len(gate) else programme)
        else:
            part, cells = problem.only(trees)
            layout = best[0].with_part(cheapest_layout(part, self._monitor.check), cells)
        found = Appraisal(problem, layout)
        # Work on an approach is in the layout's own cost.
        at_entries = self.gates.cost[batch.gates] - self.gates.cost[batch.gates][:, _first_of_option(self.gates.levels)]
        cost = found.cost + free.by_tree(batch.gate_cell, at_entries[every, levels])
        reached = found.gain + at_gates
        if best is None:
            return layout, levels, cost, reached
        lacks = free.by_tree(free.tree.leaves, np.maximum(need - reached, 0) - np.maximum(need - best[3], 0))
        better = trees & np.where(np.abs(lacks) > 10 * NO_LOAD, lacks < 0, cost < best[2])
        return (
            best[0].with_part(layout, np.arange(len(free)), better[free.tree_of]),
            np.where(better[free.tree_of[batch.gate_cell]], levels, best[1]),
            np.where(better, cost, best[2]),
            np.where(better[free.tree_of[free.tree.leaves]], reached, best[3]),
        )

    def _requiring(self, problem: Problem, required: IntArray) -> Problem:
        """With only the options that hold what each cell requires, wherever one of those can be built."""
        cells = np.flatnonzero(required)
        if not len(cells):
            return problem
        options, sections = self._terms.options, self._network.assessment.sections
        holds = np.array([[each.holds(wanted, sections) for each in options] for wanted in options])
        narrowed = problem.allowed[cells] & holds[required[cells]]
        allowed = problem.allowed.copy()
        allowed[cells] = np.where(narrowed.any(axis=1)[:, None], narrowed, allowed[cells])
        return replace(problem, allowed=allowed)


def _first_of_option(levels: IntArray) -> IntArray:
    """For each level, the one with the same option and nothing at the entry."""
    return np.searchsorted(levels[0], levels[0])


def _levels_to_try(
    programme: Programme, steps: Steps, need: FloatArray, gates: tuple[FloatArray, FloatArray, IntArray], cell: IntArray
) -> list[IntArray]:
    """A gate cannot be had in part. Its share in the relaxation is rounded up, down, and up to all its lines' need."""
    gain, cost, lowest = gates
    if not len(gain):
        return [lowest]
    problem, least = programme.problem, gain[np.arange(len(gain)), lowest]
    taken = programme.solve(need, steps)[0].taken[len(programme.steps.width) :]
    relaxed = least + total_by(steps.option, taken, len(gain))
    everything = least + problem.tree.most_below(problem.needing(need).need)[cell]

    def cheapest_with(wanted: FloatArray) -> IntArray:
        enough = gain >= np.minimum(wanted, gain.max(axis=1))[:, None] - NO_LOAD
        return np.where(enough, cost, np.inf).argmin(axis=1)

    just_below = np.where(gain <= relaxed[:, None] + NO_LOAD, gain, -np.inf)
    # Of the levels below, the one that is best value at the price that the relaxation pays there.
    paid = np.zeros(len(gain))
    np.maximum.at(paid, steps.option, steps.slope * (taken > 0))
    value = np.where(just_below >= least[:, None] - NO_LOAD, paid[:, None] * np.maximum(just_below, 0) - cost, -np.inf)
    return [cheapest_with(relaxed), value.argmax(axis=1), cheapest_with(np.maximum(everything, relaxed))]


def _shared_out(
    programme: Programme,
    steps: Steps,
    line: IntArray,
    need: FloatArray,
    given: Array | float = 0.0,
    tries: int = _SPLITS,
) -> tuple[FloatArray, FloatArray]:
    """The need of each of a problem's lines, and the least that it could be.

    The halves of a line between two exchanges share its need in whichever of a few ways costs least.
    """
    problem = programme.problem
    own = np.append(need, 0.0)[line]
    order = np.argsort(line, kind="stable")
    same = np.flatnonzero((line[order][1:] == line[order][:-1]) & (own[order][1:] > 0))
    if not len(same):
        return own, own
    one, other, whole = order[same], order[same + 1], own[order[same]]
    every = Steps.join([programme.steps, steps])
    most = given + programme.given + problem.along_lines(every.owner, every.width)
    least = own.copy()
    least[one], least[other] = (
        np.clip(whole - most[rest], 0, most[half]) for half, rest in ((one, other), (other, one))
    )
    left = np.maximum(whole - least[one] - least[other], 0.0)
    tree = problem.tree_of[problem.tree.leaves]
    best, lowest = least.copy(), np.full(len(one), np.inf)
    for share in np.linspace(0, 1, tries):
        trial = least.copy()
        trial[one] += share * left
        trial[other] += (1 - share) * left
        cost = programme.solve(trial - given, steps)[1]
        both = cost[tree[one]] + cost[tree[other]]
        better = both < lowest * (1 - 1e-9)
        best[one[better]], best[other[better]], lowest[better] = trial[one[better]], trial[other[better]], both[better]
    return best, least
