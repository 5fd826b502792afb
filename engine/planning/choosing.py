"""Measures along the cable and at structures, for networks whose lines each need a gain."""

from __future__ import annotations

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, batches, changes, groups, total_by
from ..graph.forest import Tree
from ..messages import Monitor
from ..network.network import Network
from .batch import Batch
from .cells import Cells, Pieces, lay_out
from .pricing import Terms, problem_of
from .solver.problem import Layout
from .structures import find_gates

_THREADS = 2
_BATCH = 24_000  # cells that are priced together, unless one network has more
_WHOLE = 1 - 1e-9  # of a cell


@dataclass
class Demands:
    """What is asked of a plan. `need` and `structure_share` are of each line."""

    need: FloatArray
    structure_share: FloatArray  # the most that may remain of its structures' load
    required: IntArray  # for each cell, an option whose cable and burial it must have; else 0


@dataclass(frozen=True)
class Chosen:
    """The measures of a whole network."""

    fragments: Cells  # each has one option, however many cells it was searched in
    option: IntArray
    level: IntArray  # of each gate
    reached: FloatArray  # the gain that each line is expected to have
    bound: FloatArray  # of the trees that start on each of the sections' `line`s


@dataclass(frozen=True)
class _Priced:
    """A batch, and where its items are in the network."""

    batch: Batch
    cells: IntArray
    gates: IntArray


class Chooser:
    """Holds the choice so far, and makes it anew for the networks whose demands have changed."""

    def __init__(
        self, network: Network, failing: BoolArray, excess: FloatArray, terms: Terms, monitor: Monitor
    ) -> None:
        """`excess` is the share of each line's load that must go."""
        self._network, self._terms, self._monitor = network, terms, monitor
        traced, sections = network.traced, network.assessment.sections
        steps, tips = traced.routing.steps, traced.lines.tips
        line_of_step = np.full(len(steps) + 1, -1)
        line_of_step[tips] = np.arange(tips.shape[1])
        wanted = steps.any_below(np.append(failing, False)[line_of_step[:-1]])
        worst = steps.most_below(np.append(excess, 0.0)[line_of_step[:-1]])[steps.root]
        pieces = Pieces.of(traced, sections)
        monitor.check()
        self.cells = cells = lay_out(pieces, sections, wanted, worst)
        monitor.check()
        self.gates = find_gates(network, cells, wanted, terms, monitor)
        self._gate_piece = np.searchsorted(pieces.step, self.gates.step)

        tree = Tree(pieces.parent)  # not kept, for the size of its tables
        self._line_of_piece = np.where(tree.children == 0, line_of_step[pieces.step], -1).astype(np.int32)
        matters = wanted[pieces.step]
        matters[cells.piece[self.gates.approach[1]]] = True
        self._open = tree.any_below(matters)
        monitor.check()

        # The first piece of a branch that is left out stays in, for the end that a run has there.
        kept = np.flatnonzero(self._open | tree.before(self._open, False))
        connected = traced.graph.network[traced.graph.ends[0, steps.link[steps.root]]][pieces.step[kept]]
        self._batches = [kept[each] for each in _batches_of(connected, np.diff(cells.first)[kept])]
        self._only: _Priced | None = None

        self.filling = np.zeros(len(cells), np.int16)  # the option that takes the whole of each cell, else 0
        self._layout = Layout.whole(np.zeros(len(pieces), np.int64))  # whose cells are the pieces
        self._level = np.zeros(len(self.gates.step), np.int64)
        self._reached = np.zeros(len(failing))
        self._roots = np.flatnonzero(tree.is_root)
        self._bound = np.zeros(len(self._roots))

    def line_of_cell(self) -> IntArray:
        """The line that ends in each cell, or -1."""
        line = np.full(len(self.cells), -1)
        line[self.cells.first[1:] - 1] = self._line_of_piece
        return line

    def choose(self, demands: Demands, lines: BoolArray, least_need: FloatArray) -> Chosen:
        """Plan the networks of these lines. `least_need` is what any plan would have to gain on each line."""
        is_wanted = np.append(lines, False)
        wanted = [pieces for pieces in self._batches if is_wanted[self._line_of_piece[pieces]].any()]
        layouts = []
        # NumPy lets go of the interpreter for most of a search, so a second thread takes a quarter off the time.
        with ThreadPoolExecutor(min(_THREADS, os.cpu_count() or 1)) as threads:
            for layout in threads.map(lambda pieces: self._plan(pieces, demands, least_need), wanted):
                layouts.append(layout)
                self._monitor.advance(len(layouts) / len(wanted))
        pieces, sections = self.cells.pieces, self._network.assessment.sections
        if layouts:
            self._layout = self._layout.with_part(Layout.join(layouts), np.arange(len(pieces)))
        return Chosen(
            fragments=Cells(pieces, self._layout.cell, self._layout.share),
            option=self._layout.option,
            level=self._level.copy(),
            reached=self._reached.copy(),
            bound=total_by(sections.line[pieces.row[self._roots]], self._bound, len(sections.line_names)),
        )

    def _plan(self, pieces: IntArray, demands: Demands, least_need: FloatArray) -> Layout:
        """Batches share no cell, line or gate, so each writes its own items."""
        priced = self._priced(pieces)
        batch, required = priced.batch, demands.required[priced.cells]
        choice = batch.choose(demands.need, demands.structure_share, required, self._monitor.check)
        own = batch.line[batch.line >= 0]
        self._level[priced.gates] = choice.levels
        self._reached[own] = batch.of_network(choice.gain, len(self._reached))[own]
        trees = np.searchsorted(self._roots, pieces[self.cells.pieces.parent[pieces] < 0])
        self._bound[trees] = batch.bound(np.minimum(least_need, self._reached))

        cell, share, option = priced.cells[choice.layout.cell], choice.layout.share, choice.layout.option
        self.filling[priced.cells] = 0
        self.filling[cell[share > _WHOLE]] = option[share > _WHOLE]
        piece = self.cells.piece[cell]
        starts = np.flatnonzero(changes(piece, option))
        return Layout(piece[starts], np.add.reduceat(share * self.cells.share[cell], starts), option[starts])

    def batches(self) -> Iterator[Batch]:
        """Every network that has a failing line."""
        return (self._priced(pieces).batch for pieces in self._batches)

    def _priced(self, pieces: IntArray) -> _Priced:
        """If it is the only batch, it is kept for the next round. Several would take too much memory."""
        if self._only is not None:
            return self._only
        self._monitor.check()
        assessment, options = self._network.assessment, self._terms.options
        part, cells = self.cells.only(pieces)
        of_cell = pieces[part.piece]
        problem = problem_of(assessment, part, self._open[of_cell], self._terms, self._monitor)
        gates = np.flatnonzero(np.isin(self._gate_piece, pieces))
        batch = Batch(
            problem=problem,
            line=self._line_of_piece[of_cell[problem.tree.leaves]],
            gates=self.gates.only(gates, cells),
            gate_cell=np.searchsorted(of_cell, self._gate_piece[gates]),
            holds=np.array([[each.holds(wanted, assessment.sections) for each in options] for wanted in options]),
        ).shallow()
        priced = _Priced(batch, cells, gates)
        self._only = priced if len(self._batches) == 1 else None
        return priced


def _batches_of(network: IntArray, cells: IntArray) -> list[IntArray]:
    """The pieces of each batch, from each piece's network and number of cells.

    A search takes a round for each cell of its deepest tree, so networks of like size go together.
    """
    sizes = np.bincount(network, cells).astype(np.int64)
    largest_first = np.argsort(-sizes, kind="stable")
    batch = np.empty(len(sizes), np.int64)
    for number, members in enumerate(batches(sizes[largest_first], _BATCH)):
        batch[largest_first[members]] = number
    return [pieces for _, pieces in groups(batch[network])]
