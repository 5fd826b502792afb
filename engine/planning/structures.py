"""Turn the structures that lines enter into gates, so that the search can weigh them against work along the cable.

A flash to a structure adds load to every line that enters it, however long the line is. Measures at the entry lower
that load, and so does a better or buried cable on the approach, which is the 2.5√ρ metres nearest to the entry. Neither
can be bought in part. So each structure gets a short table of levels, with a load and a cost for each, from which
batch.py picks one.
"""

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
    cumsum,
    expand,
    fill,
    first_by,
    floats,
    offsets_of,
    pair_keys,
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
    """The structures on failing lines, with the load and the cost of each at every level. A row is one gate.

    A gate is one structure on one branch of a tree. It stands on the first step that enters the structure, and every
    line through that step takes its load. Later entries of the same structure below that step belong to the same gate,
    and the worst of them counts. A structure that is also entered on another branch has another gate there.

    A level combines three things: an option that the cable must have on the approach, a protected entry or none, and
    SPDs or none. All gates have the same levels.

    Take aerial cable, with prices for only `bury`, `entry_wire` and `spds`. There are then 2 × 2 × 2 = 8 levels, from
    level 0, which builds nothing, to level 7, which builds all three. If a gate's load is 1.5 at level 0 and 0.2 at
    level 7, then level 7 gives every line through it a gain of 1.3.

    Attributes:
        step: The routing's step on which each gate stands, shape (gates,).
        load: The load that the gate adds to its lines, shape (gates, levels). It is infinite at a level that cannot be
            built, and 0 at every level if today's load is unknown.
        cost: The cost of the level, shape (gates, levels): its protected entries and SPDs, and an estimate of the work
            on the approach.
        least_cost: The part of that cost which no plan with the level can avoid, shape (gates, levels). It is that of
            the cheapest entry alone, and serves the lower bound.
        coupled: Whether the gate's load could also be changed by a new cable elsewhere on its line, by IEC 61663-2
            annex C, shape (gates,).
        levels: What each level is, shape (3, levels). The rows are its option, its index into `ENTRY_MEASURES`, and 1
            if it has SPDs. Levels are sorted by option, and the first of each option adds nothing else.
        ends: The entries of each gate, shape (2, pairs). A column is a gate and a row of `Assessment.ends`. The
            code calls an entry an *end*.
        approach: The cells of each gate's approach, shape (2, pairs). A column is a gate and a cell.
    """

    step: IntArray
    load: FloatArray
    cost: FloatArray
    least_cost: FloatArray
    coupled: BoolArray
    levels: IntArray
    ends: IntArray
    approach: IntArray

    @property
    def gain(self) -> FloatArray:
        """The load that each level removes, shape (gates, levels). It is -inf at a level that cannot be built."""
        return self.load[:, :1] - self.load

    def only(self, gates: IntArray, cells: IntArray) -> Gates:
        """Return some of the gates, with gates and cells renumbered by their places in these two ascending arrays."""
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
    """Yield what a protected entry is billed as: each item's name in the cost table, and its metres at each entry.

    A protected entry lies in the ground, so on aerial cable burying is billed too, if it has a price. `entry` is one of
    `ENTRY_MEASURES`, and nothing is yielded for None.
    """
    if entry:
        length = protected_lengths(rho)[0]
        yield ENTRY_PREFIX + entry, length + extension(rho) * (entry in SHIELD_WIRES)
        if BURY in costs.prices and aerial.any():
            yield BURY, length * aerial


def needs_spds(structures: Structures, metallic: Array, entry: Array, spds: Array) -> BoolArray:
    """Return the entries at which the plan fits SPDs.

    Those are the entries where `spds` asks for them, and every protected entry on metallic cable that has none yet:
    IEC 61663-2 7.3. `entry` indexes `ENTRY_MEASURES`.
    """
    return np.asarray(spds | ((entry > 0) & metallic & (structures.spds == 0)))


def find_gates(network: Network, cells: Cells, wanted: BoolArray, terms: Terms, monitor: Monitor) -> Gates:
    """Return the gates of the structures that failing lines enter.

    Args:
        network: The network as it is today.
        cells: The cells of the whole network.
        wanted: Whether a failing line runs along each of the routing's steps, shape (steps,).
        terms: The options and their prices.
        monitor: May cancel the run.
    """
    assessment, traced = network.assessment, network.traced
    sections, steps = assessment.sections, traced.routing.steps
    # Pair each entry with the wanted steps that it counts for, sorted by structure and then by step.
    end, step = entry_steps(assessment, traced, steps) if len(traced.entries) else (steps.link[:0], steps.link[:0])
    order = np.lexsort((step, assessment.ends.identity[end]))
    end, step = end[order[wanted[step[order]]]], step[order[wanted[step[order]]]]
    # The options that a level may require are those that only bury or replace the cable, or do nothing.
    variants = [index for index, each in enumerate(terms.options) if not (each.laid or each.earth)]
    levels = np.array([(variant, *choice) for variant in variants for choice in entry_choices(terms.costs)]).T
    if not len(end):
        tables, pairs = np.zeros((0, levels.shape[1])), np.zeros((2, 0), np.int64)
        return Gates(step, tables, tables, tables, step > 0, levels, pairs, pairs)

    # An entry starts a new gate unless it lies in the subtree of an earlier entry of its structure. A subtree is a
    # range of step numbers, so a running maximum of the ranges' ends decides that. `key` lifts each structure's numbers
    # above those of the one before, so that one pass serves them all.
    ends = assessment.ends.take(end)
    key = pair_keys(cumsum(changes(ends.identity)) - 1, 0, len(steps))
    is_first = key + step > np.append(-1, np.maximum.accumulate(key + steps.last_below[step])[:-1])
    gate, count = cumsum(is_first) - 1, int(is_first.sum())
    near_end, cell = _approach_cells(network, ends, cells, monitor)
    approach = np.unique(np.stack([gate[near_end], cell]), axis=1)

    # Work out each entry's load and cost at every level.
    lines = whole_lines(sections, traced.graph, steps, step)
    load, cost = np.zeros((2, len(end), levels.shape[1]))
    for variant in variants:
        columns = levels[0] == variant
        load[:, columns], cost[:, columns] = _levels(ends, lines, network, variant, terms)
        monitor.check()
    # An unknown risk counts for nothing. A level is barred if it would make a known risk unknown, or is ruled out:
    # adding `0 * cost` carries the NaN of such a level's cost into its load.
    load = np.where(np.isnan(load[:, :1]), 0.0, fill(load + 0 * cost, np.inf))
    # A gate has the load of its worst entry, and pays once for each `line` that enters, which is one visit.
    load, cost = np.maximum.reduceat(load, np.flatnonzero(is_first)), fill(cost, 0.0)
    visits = first_by(pair_keys(gate, ends.visit, len(assessment.structures)))
    of_gate = np.flatnonzero(changes(gate[visits]))

    # Estimate the work on the approach as one run, at least of the shortest length, and one joint.
    metres = np.maximum(total_by(approach[0], cells.metres[approach[1]], count), terms.min_run)
    options = [terms.options[each] for each in levels[0].tolist()]
    cable_cost = metres[:, None] * [each.price(terms.costs) for each in options]
    cable_cost += [terms.joint_price(each, sections) for each in options]
    # Work on the cable is counted on only where the whole approach lies in the gate's own tree, so that the two are
    # planned together.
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
    """Return the cells on each entry's approach, as two arrays of pairs: a row of `ends`, and a cell."""
    found = find_approaches(ends, network.assessment.sections, network.drawing, monitor)
    near, numbers = cells.only(np.flatnonzero(np.isin(cells.pieces.row, found.row)))
    # Pair each stretch of an approach with every cell of its section.
    by_row = np.argsort(near.row, kind="stable")
    first = offsets_of(np.bincount(near.row, minlength=len(network.assessment.sections)))
    stretch, place = expand(np.diff(first)[found.row])
    cell = by_row[first[found.row[stretch]] + place]
    # Keep the pairs that overlap. Both are measured in shares of the section.
    graph, piece = network.traced.graph, near.pieces.number[near.piece[cell]]
    low, high = graph.share_before[piece] + np.stack(near.spans())[:, cell] * graph.share[piece]
    overlaps = np.minimum(high, found.end[stretch]) - np.maximum(low, found.start[stretch]) > 1e-9
    return found.entry[stretch[overlaps]], numbers[cell[overlaps]]


def _levels(
    ends: Structures, lines: WholeLines, network: Network, variant: int, terms: Terms
) -> tuple[FloatArray, FloatArray]:
    """Return each entry's load and cost at the levels that require the option `variant` on the approach.

    Both have shape (entries, entry choices). The load is that on the worst cable of the approach. The cost leaves out
    the work on the approach, and is NaN for a choice that needs SPDs which are ruled out.
    """
    costs, choices = terms.costs, entry_choices(terms.costs)
    # There is one row for each entry and each section of its approach. `owner` is the entry.
    owner, place = expand(np.array([len(rows) for rows in ends.approach]))
    first = np.flatnonzero(place == 0)
    as_laid: Sections = network.assessment.sections.take(np.concatenate(list(ends.approach)))
    cables = built(as_laid, terms.options, variant * terms.options[variant].suits(as_laid, costs), costs)
    metallic = np.logical_or.reduceat(cables.metallic, first)
    load, cost = np.zeros((2, len(ends), len(choices)))
    for index, (entry, spds) in enumerate(choices):
        entries = np.full(len(ends), entry, np.int64)
        fitted = needs_spds(ends, metallic, entries, np.full(len(ends), spds))
        trial = ends.upgraded(entries, fitted).take(owner)
        loads = on_cables(trial, cables, network.assessment.operator, lines.take(owner)).load
        load[:, index] = np.maximum.reduceat(loads, first)
        each_set = np.nan if SPDS in costs.refused else costs.device_price(SPDS)
        cost[:, index] = np.where(fitted & ~ends.planned_spds, SETS_AT_AN_ENTRY * each_set, 0.0)
        for name, metres in entry_items(ENTRY_MEASURES[entry], ends.rho, cables.aerial[first], costs):
            cost[:, index] += costs.prices[name] * floats(metres)
    return load, cost
