"""Measures along the cable and at structures, for networks whose lines each need a gain."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, batches, groups, offsets_of
from ..messages import Monitor
from ..network.network import Network
from ..topology.forest import Tree
from .batch import Batch
from .cells import lay_out
from .gates import find_gates
from .pricing import Terms, problem_of
from .problem import Layout

_BATCH = 40_000  # cells that are priced together, unless one network has more


@dataclass
class Demands:
    """What is asked of a plan. `need` and `structure_share` are of each line."""

    need: FloatArray
    structure_share: FloatArray  # the most that may remain of its structures' load
    required: IntArray  # for each cell, an option whose cable and burial it must have; else 0


class Chooser:
    """Holds the choice so far, and makes it anew for the networks whose demands have changed."""

    def __init__(
        self, network: Network, failing: BoolArray, excess: FloatArray, terms: Terms, monitor: Monitor
    ) -> None:
        """`excess` is the share of each line's load that must go."""
        self._network, self._terms, self._monitor = network, terms, monitor
        traced = network.traced
        steps, tips = traced.routing.steps, traced.lines.tips
        line_of_step = np.full(len(steps) + 1, -1)
        line_of_step[tips] = np.arange(tips.shape[1])
        wanted = steps.any_below(np.append(failing, False)[line_of_step[:-1]])
        worst = steps.most_below(np.append(excess, 0.0)[line_of_step[:-1]])[steps.root]
        self.cells = cells = lay_out(traced, network.assessment.sections, wanted, worst)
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
        self._last: tuple[int, Batch, IntArray] | None = None

        self.layout = Layout.whole(np.zeros(len(cells), np.int64))
        self.level = np.zeros(len(self.gates.step), np.int64)
        self.reached = np.zeros(len(failing))  # the gain that each line is expected to have
        self.bound = np.zeros(len(cells))  # of each tree, at its first cell

    def choose(self, demands: Demands, lines: BoolArray, least_need: FloatArray) -> None:
        """Plan the networks of these lines. `least_need` is what any plan would have to gain on each line."""
        for number, cells in enumerate(self._batches):
            if not np.append(lines, False)[self.line_of_cell[cells]].any():
                continue
            batch, gates = self._batch(number)
            choice = batch.choose(demands.need, demands.structure_share, demands.required[cells], self._monitor.check)
            self.layout, self.level[gates] = self.layout.with_part(choice.layout, cells), choice.levels
            own = batch.line[batch.line >= 0]
            self.reached[own] = batch.of_network(choice.gain, len(lines))[own]
            self.bound[cells[self.tree.is_root[cells]]] = batch.bound(np.minimum(least_need, self.reached))
            self._monitor.advance((number + 1) / len(self._batches))

    def batches(self) -> Iterator[Batch]:
        """Every network that has a failing line."""
        return (self._batch(number)[0] for number in range(len(self._batches)))

    def _batch(self, number: int) -> tuple[Batch, IntArray]:
        """With the numbers of its gates. The last is kept, since a small layer has only one."""
        if self._last is None or self._last[0] != number:
            cells, assessment, options = self._batches[number], self._network.assessment, self._terms.options
            kept = np.zeros(len(self.cells), dtype=bool)
            kept[cells] = True
            part = replace(self.cells.take(cells), parent=self.tree.parents_among(kept))
            problem = problem_of(assessment, part, self._open[cells], self._terms, self._monitor)
            gate_cell = self._first_cell[self.gates.step]
            gates = np.flatnonzero(kept[gate_cell])
            batch = Batch(
                problem=problem,
                line=self.line_of_cell[cells[problem.tree.leaves]],
                gates=self.gates.only(gates, cells),
                gate_cell=np.searchsorted(cells, gate_cell[gates]),
                holds=np.array([[each.holds(wanted, assessment.sections) for each in options] for wanted in options]),
            )
            self._last = number, batch.shallow(), gates
        return self._last[1:]
