"""Measures along the cable and at structures, for networks whose lines each need a gain."""

from __future__ import annotations

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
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

_THREADS = 2
_BATCH = 24_000  # cells that are priced together, unless one network has more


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
        monitor.check()
        tree = Tree(cells.parent)  # not kept, for the size of its tables
        self.gates = find_gates(network, cells, wanted, terms, monitor)
        self._first_cell = offsets_of(np.bincount(cells.step, minlength=len(steps)))
        self.line_of_cell = np.where(tree.children == 0, line_of_step[cells.step], -1)  # at each line's last
        matters = wanted[cells.step]
        matters[self.gates.approach[1]] = True
        self._open = tree.any_below(matters)
        monitor.check()

        # The first cell of a branch that is left out stays in, for the end that a run has there.
        kept = np.flatnonzero(self._open | tree.before(self._open, False))
        connected = traced.graph.network[traced.graph.ends[0, steps.link[steps.root]]][cells.step]
        networks = [kept[members] for _, members in groups(connected[kept])]
        monitor.check()
        sizes = np.array([len(each) for each in networks], dtype=np.int64)
        self._batches = [np.sort(np.concatenate(networks[each])) for each in batches(sizes, _BATCH) if len(sizes)]
        self._only: tuple[Batch, IntArray] | None = None

        self.layout = Layout.whole(np.zeros(len(cells), np.int64))
        self.level = np.zeros(len(self.gates.step), np.int64)
        self.reached = np.zeros(len(failing))  # the gain that each line is expected to have
        self.bound = np.zeros(len(cells))  # of each tree, at its first cell

    def choose(self, demands: Demands, lines: BoolArray, least_need: FloatArray) -> None:
        """Plan the networks of these lines. `least_need` is what any plan would have to gain on each line."""
        is_wanted = np.append(lines, False)
        numbers = [at for at, cells in enumerate(self._batches) if is_wanted[self.line_of_cell[cells]].any()]

        def plan(number: int) -> Layout:
            """Batches share no cell, line or gate, so each writes its own items."""
            cells, (batch, gates) = self._batches[number], self._batch(number)
            choice = batch.choose(demands.need, demands.structure_share, demands.required[cells], self._monitor.check)
            own = batch.line[batch.line >= 0]
            self.level[gates], self.reached[own] = choice.levels, batch.of_network(choice.gain, len(lines))[own]
            self.bound[cells[self.cells.parent[cells] < 0]] = batch.bound(np.minimum(least_need, self.reached))
            return replace(choice.layout, cell=cells[choice.layout.cell])

        layouts = []
        # NumPy lets go of the interpreter for most of a search, so a second thread nearly halves the time.
        with ThreadPoolExecutor(min(_THREADS, os.cpu_count() or 1)) as threads:
            for layout in threads.map(plan, numbers):
                layouts.append(layout)
                self._monitor.advance(len(layouts) / len(numbers))
        if layouts:
            self.layout = self.layout.with_part(Layout.join(layouts), np.arange(len(self.cells)))

    def batches(self) -> Iterator[Batch]:
        """Every network that has a failing line."""
        return (self._batch(number)[0] for number in range(len(self._batches)))

    def _batch(self, number: int) -> tuple[Batch, IntArray]:
        """With the numbers of its gates. If it is the only one, it is kept for the next round."""
        if self._only is not None:
            return self._only
        self._monitor.check()
        cells, assessment, options = self._batches[number], self._network.assessment, self._terms.options
        part = self.cells.take(cells)
        part = replace(part, parent=np.where(part.parent < 0, -1, np.searchsorted(cells, part.parent)))
        problem = problem_of(assessment, part, self._open[cells], self._terms, self._monitor)
        gate_cell = self._first_cell[self.gates.step]
        gates = np.flatnonzero(np.isin(gate_cell, cells))
        batch = Batch(
            problem=problem,
            line=self.line_of_cell[cells[problem.tree.leaves]],
            gates=self.gates.only(gates, cells),
            gate_cell=np.searchsorted(cells, gate_cell[gates]),
            holds=np.array([[each.holds(wanted, assessment.sections) for each in options] for wanted in options]),
        ).shallow()
        self._only = (batch, gates) if len(self._batches) == 1 else None
        return batch, gates
