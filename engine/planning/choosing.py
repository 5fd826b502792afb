"""Choose the measures of a whole network, along the cable and at structures, one batch at a time.

The planner states its `Demands`, and the `Chooser` answers with what it has `Chosen`. Connected networks do not affect
each other, so they are packed into batches, whose tables are small enough to hold. batch.py solves each batch.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import (
    BoolArray,
    FloatArray,
    IntArray,
    arange,
    batches,
    changes,
    fill,
    floats,
    groups,
    least_by,
    places_in,
    total_by,
)
from ..graph.forest import Tree
from ..messages import Monitor
from ..network.network import Network
from ..standards.shield_wires import extension
from .batch import Batch, LeastEnds
from .cells import Cells, Pieces, lay_out
from .legs import Cut, Legs
from .prices import wire_price
from .pricing import Terms, problem_of
from .shared_batch import BatchLegs, SharedBatch
from .solver.problem import Layout
from .spacing import lengthened, without_gaps
from .structures import find_gates

_THREADS = 2  # batches that are searched at the same time
_BATCH = 24_000  # about this many cells make a batch, unless one connected network has more
_WHOLE = 1 - 1e-9  # a fragment with more than this share of its cell fills it


@dataclass
class Demands:
    """What is asked of a plan. The planner raises these from round to round."""

    need: FloatArray  # the gain that each line must have in each medium, shape (2, lines)
    structure_share: FloatArray  # the share of today's load that each line's structures may keep, shape (lines,)
    required: IntArray  # the option whose cable and burial each cell must have, or 0, shape (cells,)
    without_spds: BoolArray  # whether each gate must do without SPDs and a protected entry, shape (gates,)


@dataclass(frozen=True)
class Chosen:
    """The measures that the search has chosen for a whole network, before they are built and checked."""

    fragments: Cells  # shares of pieces; within a piece, neighbouring cells with one option are one fragment
    option: IntArray  # each fragment's option
    level: IntArray  # each gate's level
    reached: FloatArray  # the gain that the search expects each line to have in each medium, shape (2, lines)
    bound: FloatArray  # lower bound on the cost of the trees that start on each `line`, shape (line names,)


@dataclass(frozen=True)
class _Priced:
    """A batch with its tables of costs and gains, and the indices of its cells and gates in the whole network."""

    batch: Batch
    cells: IntArray
    gates: IntArray


class Chooser:
    """Holds the choice so far, and makes it anew for the batches whose demands have changed.

    Attributes:
        cells: The cells of the whole network.
        gates: The gates on its failing lines.
        filling: The option that fills each cell in the latest choice, shape (cells,). It is 0 for a cell that options
            share.
    """

    def __init__(
        self,
        network: Network,
        failing: BoolArray,
        shortfall: FloatArray,
        with_standby: BoolArray,
        terms: Terms,
        monitor: Monitor,
    ) -> None:
        """Cut the network into cells, find its gates, and divide it into batches. The cells are priced later.

        Args:
            network: The network as it is today.
            failing: Whether each line is above the target by either criterion, shape (lines,).
            shortfall: Each line's need as a share of its load, shape (lines,). It decides how fine the cells are.
            with_standby: Whether each line's need is that of its service with a standby, shape (lines,).
            terms: The options, their prices and the shortest run.
            monitor: Takes the progress, and may cancel the run.
        """
        self._network, self._terms, self._monitor = network, terms, monitor
        traced, sections = network.traced, network.assessment.sections
        steps, lines, self._cut = traced.routing.steps, traced.lines, Cut.of(network)
        # Outside the shared networks, each line ends at a leaf of the routing.
        line_of_step = np.full(len(steps), -1, np.int64)
        line_of_step[lines.step[traced.forest.leaves]] = arange(len(failing))
        line_of_step[self._cut.is_shared] = -1
        # A step is wanted if a failing line runs along it.
        wanted = traced.most_along(floats(failing)) > 0
        tree_shortfall = steps.most_below(traced.most_along(shortfall))[steps.root]
        pieces = Pieces.of(traced, sections)
        monitor.check()
        self.cells = cells = lay_out(pieces, sections, wanted, tree_shortfall)
        monitor.check()
        self.gates = find_gates(network, cells, wanted, terms, monitor)
        self._legs = Legs.of(network, self._cut, self.gates, with_standby) if self._cut.is_shared.any() else None
        self._gate_piece = np.searchsorted(pieces.step, self.gates.step)  # the first piece of each gate's step

        tree = Tree(pieces.parent)  # not kept as an attribute, because its cached tables are large
        self._line_of_piece = np.where(tree.children == 0, line_of_step[pieces.step], -1).astype(np.int32)
        # A piece is open to building if it lies on a failing line or a gate's approach, or leads to one that does.
        matters = wanted[pieces.step]
        matters[cells.piece[self.gates.approach[1]]] = True
        if terms.steering is not None:
            matters |= terms.steering.is_forced[pieces.row]
        self._open = tree.any_below(matters)
        monitor.check()

        # Only open pieces are searched. The first piece of each closed branch is kept too, so that a run which passes
        # the fork pays for its end on that branch.
        kept = np.flatnonzero(self._open | tree.before(self._open, False))
        # Batches hold whole connected networks, so that all the legs of a line are in one.
        self._connected = traced.graph.network[traced.graph.ends[0, steps.link]]
        self._batches = [
            own[each]
            for _, members in groups(self._cut.is_shared[pieces.step[kept]])
            for own in [kept[members]]
            for each in _batches_of(self._connected[pieces.step[own]], np.diff(cells.first)[own])
        ]
        self._of_line = self._connected[lines.step[traced.forest.leaves]]
        extensions = fill(extension(sections.rho[pieces.row]), 0.0)
        self._least_extension = least_by(self._connected[pieces.step], extensions, traced.graph.node_count)
        self._only: _Priced | None = None  # the priced batch, if there is just one

        self._roots = np.flatnonzero(tree.is_root)
        self.clear()

    def clear(self) -> None:
        """Make the choice so far one in which nothing is built anywhere."""
        self.filling = np.zeros(len(self.cells), np.int16)
        self._layout = Layout.whole(np.zeros(len(self.cells.pieces), np.int64))  # kept by piece, not by cell
        self._level = np.zeros(len(self.gates.step), np.int64)
        self._reached = np.zeros((2, len(self._of_line)))
        self._bound = np.zeros(len(self._roots))

    def choose(self, demands: Demands, lines: BoolArray, least_need: FloatArray) -> Chosen:
        """Choose anew for every batch that holds one of these lines. The other batches keep their earlier choice.

        Args:
            demands: What is asked of every line and cell.
            lines: Whether each line is to be planned again, shape (lines,).
            least_need: What any plan would have to gain on each line, shape (2, lines). The lower bound uses this,
                because `demands` may have been raised above it.

        Returns:
            The choice for the whole network. Later calls do not change it.
        """
        is_wanted = np.isin(self._connected, self._of_line[lines])
        wanted = [pieces for pieces in self._batches if is_wanted[self.cells.pieces.step[pieces]].any()]
        layouts = []
        # NumPy releases the interpreter lock for most of a search, so a second thread takes a quarter off the time.
        with ThreadPoolExecutor(min(_THREADS, os.cpu_count() or 1)) as threads:
            for layout in threads.map(lambda pieces: self._plan(pieces, demands, least_need), wanted):
                layouts.append(layout)
                self._monitor.advance(len(layouts) / len(wanted))
        pieces, sections = self.cells.pieces, self._network.assessment.sections
        if layouts:
            self._layout = self._layout.with_part(Layout.join(layouts), arange(len(pieces)))
        return Chosen(
            fragments=Cells(pieces, self._layout.cell, self._layout.share),
            option=self._layout.option,
            level=self._level.copy(),
            reached=self._reached.copy(),
            bound=total_by(sections.line[pieces.row[self._roots]], self._bound, len(sections.line_names)),
        )

    def _plan(self, pieces: IntArray, demands: Demands, least_need: FloatArray) -> Layout:
        """Choose for the batch of these pieces, record its levels, gains and bound, and return its layout by piece.

        This runs in a thread. Batches share no cell, line or gate, so each writes only its own items of the arrays.
        """
        priced = self._priced(pieces)
        batch, required = priced.batch, demands.required[priced.cells]
        if (barred := demands.without_spds[priced.gates, None] & batch.gates.has_devices).any():
            batch = replace(batch, gates=replace(batch.gates, load=np.where(barred, np.inf, batch.gates.load)))
        choice = batch.choose(demands.need, demands.structure_share, required, self._monitor.check)
        self._level[priced.gates] = choice.levels
        self._reached[:, batch.lines] = batch.reached(choice)
        trees = np.searchsorted(self._roots, pieces[self.cells.pieces.parent[pieces] < 0])
        bound = priced.batch.bound(np.minimum(least_need, self._reached))
        self._bound[trees] = bound if len(bound) == len(trees) else bound / len(trees)  # a shared batch has only one

        # Put the fragments back into walking order, which cutting the trees into legs has changed.
        layout = choice.layout.take(np.argsort(priced.cells[choice.layout.cell], kind="stable"))
        cell, share, option = priced.cells[layout.cell], layout.share, layout.option
        piece, network = self.cells.piece[cell], self._network
        fragments = Cells(
            self.cells.pieces.only(pieces), np.searchsorted(pieces, piece), share * self.cells.share[cell]
        )
        if isinstance(batch, SharedBatch) and batch.coarse is None:
            option = lengthened(fragments, option, self._open[piece], network.assessment, self._terms, self._monitor)
        option = without_gaps(fragments, option, network.traced.routing.pairs, network.assessment.sections, self._terms)
        self.filling[priced.cells] = 0
        self.filling[cell[share > _WHOLE]] = option[share > _WHOLE]
        # Join neighbouring fragments that have the same piece and option.
        starts = np.flatnonzero(changes(piece, option))
        return Layout(piece[starts], np.add.reduceat(fragments.share, starts), option[starts])

    def batches(self) -> Iterator[Batch]:
        """Yield each batch with its prices. Together they hold every connected network that has a failing line."""
        return (self._priced(pieces).batch for pieces in self._batches)

    def _priced(self, pieces: IntArray) -> _Priced:
        """Return the batch of these pieces, with its tables of costs and gains.

        If it is the only batch, it is kept for the next round. Several would take too much memory, so they are priced
        anew each time.
        """
        if self._only is not None:
            return self._only
        self._monitor.check()
        assessment = self._network.assessment
        every, starts = self.cells.pieces, np.zeros(len(pieces), dtype=bool)
        legs = self._legs if self._cut.is_shared[every.step[pieces[0]]] else None
        if legs:  # cut the trees after each leg, and put the pieces of each new tree together
            tree, step = Tree(every.only(pieces).parent), every.step[pieces]
            starts = tree.is_root | (tree.before(self._cut.is_leg[step], True) & (step != step[tree.parent]))
            order = np.argsort(tree.latest(starts), kind="stable")
            pieces, starts = pieces[order], starts[order]
        part, cells = self.cells.only(pieces, starts)
        of_cell = pieces[part.piece]
        problem = problem_of(assessment, part, self._open[of_cell], self._terms, self._monitor)
        gates, leaves = np.flatnonzero(np.isin(self._gate_piece, pieces)), of_cell[problem.tree.leaves]
        wire_prices = [wire_price(each, self._terms.costs) for each in self._terms.options]
        tables = (
            problem,
            self._line_of_piece[leaves],
            self.gates.only(gates, cells),
            places_in(of_cell, self._gate_piece[gates]),
            self._terms.holds(assessment.sections),
            LeastEnds(self._least_extension[self._connected[part.step]], floats(wire_prices)),
            None,
        )
        batch = Batch(*tables)
        if legs:
            network = self._connected[every.step[pieces[starts]]]
            kept = np.isin(legs.rows.network, network)
            rows = legs.rows.only(kept)
            step = every.step[leaves]
            # A run that reaches the end of a leg may meet the next leg's, and the two then have no ends there.
            # So each pays for half an end, and for half a joint.
            last = problem.tree.leaves[self._cut.goes_on[step]]
            problem.ending[last] = (problem.ending[last] + problem.joint[last]) / 2
            batch = SharedBatch(
                *tables,
                BatchLegs(
                    rows,
                    step,
                    self._cut.goes_on[step],
                    network,
                    legs.structure[gates],
                    self._terms.min_run,
                ),
            )
        priced = _Priced(batch.shallow(), cells, gates)
        self._only = priced if len(self._batches) == 1 else None
        return priced


def _batches_of(network: IntArray, cells: IntArray) -> list[IntArray]:
    """Pack whole connected networks into batches, and return the indices of each batch's pieces.

    `network` is each piece's connected network, and `cells` is its number of cells. A search takes one pass for each
    cell along its deepest tree, so networks of like size go together.
    """
    sizes = np.bincount(network, cells).astype(np.int64)
    largest_first = np.argsort(-sizes, kind="stable")
    batch = np.empty(len(sizes), np.int64)
    for number, members in enumerate(batches(sizes[largest_first], _BATCH)):
        batch[largest_first[members]] = number
    return [pieces for _, pieces in groups(batch[network])]
