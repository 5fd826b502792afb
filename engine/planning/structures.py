"""Structures as gates: every line through one takes its load, which measures at its entries lower."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import (
    Array,
    BoolArray,
    FloatArray,
    IntArray,
    changes,
    expand,
    fill,
    first_by,
    floats,
    offsets_of,
    total_by,
)
from ..io.values.costs import BURY, ENTRY_PREFIX, SPDS, Costs
from ..messages import Monitor
from ..network.network import Network
from ..network.structure_risk import entry_steps, whole_lines
from ..risk.entries import ENTRY_MEASURES, Structures, WholeLines, on_cables
from ..risk.sections import Sections
from ..standards.editions import rule
from ..standards.protection import SHIELD_WIRES
from ..standards.shield_wires import extension
from ..standards.sizing import protected_lengths
from ..survey.approaches import find_approaches
from .cells import Cells
from .options import built, entry_choices
from .pricing import Terms

SETS_AT_AN_ENTRY = 2  # one at the structure, one where the protected length ends: K.47 7.4; IEC 61663-2 figure 7


@dataclass(frozen=True)
class Gates:
    """One row for each structure and branch. Tables have a column for each level, of which the first is nothing.

    A level is a protected entry, with or without SPDs, and an option that the cable must have on its approach.
    """

    step: IntArray  # of the routing: the first on which the structure is entered
    load: FloatArray  # infinite at a level that cannot be built
    cost: FloatArray
    least_cost: FloatArray  # what no plan with that level can avoid
    coupled: BoolArray  # its load also depends on the rest of its line, by IEC 61663-2 annex C
    levels: IntArray  # three rows: the option, the index into `ENTRY_MEASURES`, and whether there are SPDs
    ends: IntArray  # two rows: a gate, and a row of the assessment's ends
    approach: IntArray  # two rows: a gate, and a cell

    @property
    def gain(self) -> FloatArray:
        """Load removed at each level."""
        return self.load[:, :1] - self.load

    def only(self, gates: IntArray, cells: IntArray) -> Gates:
        """Some of the gates, with them and the cells of their approaches numbered by their places in these."""
        ends, approach = (each[:, np.isin(each[0], gates)] for each in (self.ends, self.approach))
        return Gates(
            step=self.step[gates],
            load=self.load[gates],
            cost=self.cost[gates],
            least_cost=self.least_cost[gates],
            coupled=self.coupled[gates],
            levels=self.levels,
            ends=np.stack([np.searchsorted(gates, ends[0]), ends[1]]),
            approach=np.stack([np.searchsorted(gates, approach[0]), np.searchsorted(cells, approach[1])]),
        )


def entry_items(entry: str | None, rho: Array, aerial: Array, costs: Costs) -> Iterator[tuple[str, FloatArray]]:
    """What a protected entry takes, by name and metres. It lies in the ground."""
    if entry:
        length = protected_lengths(rho)[0]
        yield ENTRY_PREFIX + entry, length + extension(rho) * (entry in SHIELD_WIRES)
        if BURY in costs.prices and aerial.any():
            yield BURY, length * aerial


def needs_spds(structures: Structures, metallic: Array, entry: Array, spds: Array) -> BoolArray:
    """A protected entry on metallic cable has its SPDs: IEC 61663-2 7.3."""
    return np.asarray(spds | ((entry > 0) & metallic & (structures.spds == 0)))


def find_gates(network: Network, cells: Cells, wanted: BoolArray, terms: Terms, monitor: Monitor) -> Gates:
    """Of the structures on the `wanted` steps."""
    assessment, traced = network.assessment, network.traced
    sections, steps = assessment.sections, traced.routing.steps
    end, step = entry_steps(assessment, traced, steps) if len(traced.entries) else (steps.link[:0], steps.link[:0])
    order = np.lexsort((step, assessment.ends.identity[end]))
    end, step = end[order[wanted[step[order]]]], step[order[wanted[step[order]]]]
    variants = [index for index, each in enumerate(terms.options) if not (each.laid or each.earth)]
    levels = np.array([(variant, *choice) for variant in variants for choice in entry_choices(terms.costs)]).T
    if not len(end):
        tables, pairs = np.zeros((0, levels.shape[1])), np.zeros((2, 0), np.int64)
        return Gates(step, tables, tables, tables, step > 0, levels, pairs, pairs)

    # The entries of one structure that lie below its first belong to the same gate.
    ends = assessment.ends.take(end)
    key = (np.cumsum(changes(ends.identity)) - 1) * len(steps)
    is_first = key + step > np.append(-1, np.maximum.accumulate(key + steps.last_below[step])[:-1])
    gate, count = np.cumsum(is_first) - 1, int(is_first.sum())
    near_end, cell = _approach_cells(network, ends, cells, monitor)
    approach = np.unique(np.stack([gate[near_end], cell]), axis=1)

    lines = whole_lines(sections, traced.graph, steps, step)
    load, cost = np.zeros((2, len(end), levels.shape[1]))
    for variant in variants:
        columns = levels[0] == variant
        load[:, columns], cost[:, columns] = _levels(ends, lines, network, variant, terms)
        monitor.check()
    # An unknown risk counts for nothing, and a level that would make a known one unknown is barred.
    load = np.where(np.isnan(load[:, :1]), 0.0, fill(load + 0 * cost, np.inf))
    load, cost = np.maximum.reduceat(load, np.flatnonzero(is_first)), fill(cost, 0.0)
    visits = first_by(gate * len(assessment.structures) + ends.visit)
    of_gate = np.flatnonzero(changes(gate[visits]))

    metres = np.maximum(total_by(approach[0], cells.metres[approach[1]], count), terms.min_run)
    options = [terms.options[each] for each in levels[0].tolist()]
    cable_cost = metres[:, None] * [each.price(terms.costs) for each in options]
    cable_cost += [terms.joint_price(each, sections) for each in options]
    # Work on the cable is counted on only where the whole approach is planned together with the gate.
    astray = steps.root[cells.step[approach[1]]] != steps.root[step[is_first]][approach[0]]
    load[np.ix_(np.unique(approach[0, astray]), levels[0] > 0)] = np.inf
    coupled = rule(lambda each: each.entry_needs_line, sections.document) & sections.metallic & bool(terms.costs.cables)
    return Gates(
        step=step[is_first],
        load=load,
        cost=np.add.reduceat(cost[visits], of_gate) + cable_cost,
        least_cost=np.minimum.reduceat(cost[visits], of_gate),
        coupled=np.logical_or.reduceat(coupled[ends.section], np.flatnonzero(is_first)),
        levels=levels,
        ends=np.stack([gate, end]),
        approach=approach[:, ~astray],
    )


def _approach_cells(network: Network, ends: Structures, cells: Cells, monitor: Monitor) -> tuple[IntArray, IntArray]:
    """Pairs of an entry and a cell within its reach."""
    found = find_approaches(ends, network.assessment.sections, network.drawing, monitor)
    near, numbers = cells.only(np.flatnonzero(np.isin(cells.pieces.row, found.row)))
    by_row = np.argsort(near.row, kind="stable")
    first = offsets_of(np.bincount(near.row, minlength=len(network.assessment.sections)))
    stretch, place = expand(np.diff(first)[found.row])
    cell = by_row[first[found.row[stretch]] + place]
    graph, piece = network.traced.graph, near.pieces.number[near.piece[cell]]
    low, high = graph.share_before[piece] + np.stack(near.spans())[:, cell] * graph.share[piece]
    overlaps = np.minimum(high, found.end[stretch]) - np.maximum(low, found.start[stretch]) > 1e-9
    return found.entry[stretch[overlaps]], numbers[cell[overlaps]]


def _levels(
    ends: Structures, lines: WholeLines, network: Network, variant: int, terms: Terms
) -> tuple[FloatArray, FloatArray]:
    """Each entry's load and cost with each choice, on its worst cable. The cost is NaN for what is ruled out."""
    costs, choices = terms.costs, entry_choices(terms.costs)
    owner, place = expand(np.array([len(rows) for rows in ends.approach]))
    first = np.flatnonzero(place == 0)
    as_laid: Sections = network.assessment.sections.take(np.concatenate(list(ends.approach)))
    cables = built(as_laid, terms.options, variant * terms.options[variant].suits(as_laid, costs), costs)
    metallic = np.logical_or.reduceat(cables.metallic, first)
    load, cost = np.zeros((2, len(ends), len(choices)))
    for index, (entry, spds) in enumerate(choices):
        entries = np.full(len(ends), entry)
        fitted = needs_spds(ends, metallic, entries, np.full(len(ends), spds))
        trial = ends.upgraded(entries, fitted).take(owner)
        loads = on_cables(trial, cables, network.assessment.operator, lines.take(owner)).load
        load[:, index] = np.maximum.reduceat(loads, first)
        each_set = np.nan if SPDS in costs.refused else costs.device_price(SPDS)
        cost[:, index] = np.where(fitted & ~ends.planned_spds, SETS_AT_AN_ENTRY * each_set, 0.0)
        for name, metres in entry_items(ENTRY_MEASURES[entry], ends.rho, cables.aerial[first], costs):
            cost[:, index] += costs.prices[name] * floats(metres)
    return load, cost
