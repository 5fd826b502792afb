"""Turn the structures that lines enter into gates, so that the search can weigh them against work along the cable.

A flash to a structure adds load to every line that enters it, however long the line is. Measures at the entry lower
that load, and so does a better or buried cable on the approach, which is the 2.5√ρ metres nearest to the entry. Neither
can be bought in part. So each structure gets a short table of levels, with a load and a cost for each, from which
batch.py picks one.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import (
    Array,
    BoolArray,
    FloatArray,
    IntArray,
    any_by,
    arange,
    changes,
    cumsum,
    expand,
    factorize,
    fill,
    first_by,
    floats,
    offsets_of,
    pair_keys,
    places_in,
    ranges,
    total_by,
)
from ..graph.forest import Forest, Tree
from ..io.values.costs import SPDS
from ..messages import Monitor
from ..network.network import Network
from ..network.structure_risk import EntrySteps, entry_steps, first_on_line, stand_ins, whole_lines
from ..risk.approach_cables import ApproachCables
from ..risk.entries import ENTRY_MEASURES, Structures, WholeLines, on_cables
from ..risk.sections import Sections
from ..rows import distinct_rows
from ..standards.editions import rule
from ..survey.approaches import find_approaches
from .cells import Cells
from .options import built, entry_choices
from .prices import SETS_AT_AN_ENTRY, entry_items, setup_price, spd_price
from .pricing import Terms, joint_charge, where_a_run_fits

_CROWD = 16  # more structures than this, which each count on more branches than this, share their gates


@dataclass(frozen=True)
class Gates:
    """The structures on failing lines, with the load and the cost of each at every level. A row is one gate.

    A gate is one structure on one branch of a tree. It stands on the first step for which the structure counts, and
    every line through that step takes its load. Later entries of the same structure below that step belong to the same
    gate, and the worst of them counts. A structure that also counts on another branch has another gate there.
    Only in a crowd, such as the houses round an exchange, does one gate hold several structures and sum their loads.

    A level combines three things: an option that the cable must have on the approach, a protected entry or none, and
    SPDs or none. All gates have the same levels.

    Take aerial cable, with prices for only `bury`, `entry_wire` and `spds`. There are then 2 × 2 × 2 = 8 levels, from
    level 0, which builds nothing, to level 7, which builds all three. If a gate's load is 1.5 at level 0 and 0.2 at
    level 7, then level 7 gives every line through it a gain of 1.3.

    Attributes:
        step: The routing's step on which each gate stands, shape (gates,).
        load: The load that the gate adds to its lines, shape (gates, levels). It is infinite at a level that cannot be
            built, and 0 at every level if today's load is unknown.
        cost: The cost of the level, shape (gates, levels): its protected entries and SPDs, and an estimate of their
            set-ups and of the work on the approach.
        least_cost: The part of that cost which no plan with the level can avoid, shape (gates, levels). It is that of
            the cheapest entry alone, without any set-up, and serves the lower bound.
        coupled: Whether the gate's load could also be changed by a new cable elsewhere on its line, by IEC 61663-2
            annex C, shape (gates,).
        is_crowd: Whether the gate holds several structures, shape (gates,).
        levels: What each level is, shape (3, levels). The rows are its option, its index into `ENTRY_MEASURES`, and 1
            if it has SPDs. Levels are sorted by option, and the first of each option adds nothing else.
        ends: The entries of each gate, shape (2, pairs). A column is a gate and a row of `Assessment.ends`. The
            code calls an entry an *end*. Those for which another stands in are left out: see `stand_ins`.
        approach: The cells of each gate's approach, shape (2, pairs). A column is a gate and a cell of its tree.
    """

    step: IntArray
    load: FloatArray
    cost: FloatArray
    least_cost: FloatArray
    coupled: BoolArray
    is_crowd: BoolArray
    levels: IntArray
    ends: IntArray
    approach: IntArray

    @property
    def gain(self) -> FloatArray:
        """The load that each level removes, shape (gates, levels). It is -inf at a level that cannot be built."""
        return self.load[:, :1] - self.load

    @property
    def has_devices(self) -> BoolArray:
        """Whether each level has SPDs or a protected entry, shape (levels,)."""
        return np.asarray((self.levels[1:] > 0).any(axis=0))

    def only(self, gates: IntArray, cells: IntArray) -> Gates:
        """Return the gates at these ascending indices, with their cells renumbered by their places in `cells`."""
        ends, approach = (each[:, np.isin(each[0], gates)] for each in (self.ends, self.approach))
        return Gates(
            step=self.step[gates],
            load=self.load[gates],
            cost=self.cost[gates],
            least_cost=self.least_cost[gates],
            coupled=self.coupled[gates],
            is_crowd=self.is_crowd[gates],
            levels=self.levels,
            ends=np.stack([np.searchsorted(gates, ends[0]), ends[1]]),
            approach=np.stack([np.searchsorted(gates, approach[0]), places_in(cells, approach[1])]),
        )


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
    # Pair each entry with the wanted steps that it counts for.
    pairs = entry_steps(assessment, traced, steps) if len(traced.entries) else EntrySteps(*[steps.link[:0]] * 4)
    pairs = pairs.take(wanted[pairs.step])
    # The options that a level may require are those that only bury or replace the cable, or do nothing.
    variants = [index for index, each in enumerate(terms.options) if not (each.laid or each.earth)]
    levels = np.array([(variant, *choice) for variant in variants for choice in entry_choices(terms.costs)]).T
    if not len(pairs.step):
        tables, none = np.zeros((0, levels.shape[1])), np.zeros((2, 0), np.int64)
        return Gates(pairs.step, tables, tables, tables, pairs.step > 0, pairs.step > 0, levels, none, none)

    pairs, gate, is_first = _into_gates(pairs, assessment.ends.identity[pairs.entry], steps)
    end, step, starts = pairs.entry, pairs.step, np.flatnonzero(changes(gate))
    count = len(starts)
    gate_ends = _distinct(gate, end)
    approach, metres, astray = _approaches(network, gate_ends, steps.root[step[starts]], cells, monitor)

    # A gate has the load of its worst entry, and pays once for each `line` that enters, which is one visit. The gates
    # that count one visit share its cost equally, since it is built only once.
    visit = assessment.ends.visit[end]
    visits = first_by(pair_keys(gate, visit, len(assessment.structures)))
    of_gate, sharing = np.flatnonzero(changes(gate[visits])), np.bincount(visit[visits])[visit[visits], None]
    # Pairs with the same entry and the same line behind it are worked out once.
    distinct, of_pair = distinct_rows(end, pairs.behind)
    ends = assessment.ends.take(end[distinct])
    lines = whole_lines(sections, traced.graph, steps, pairs.behind[distinct])
    on_approach = ApproachCables.of(ends.approach, sections)
    entering = sections.take(ends.section)
    permitted, holds = terms.permitted(cells.row[approach[1]]), terms.holds(sections)
    load, cost, least_cost = np.zeros((3, count, levels.shape[1]))
    for variant in variants:
        loads, costs, places = _levels(end[distinct], on_approach, lines, network, variant, terms)
        if variant == variants[0]:
            is_unknown = np.isnan(loads[:, :1])  # at level 0, which builds nothing
        # An unknown risk counts for nothing. A level is barred if it would make a known risk unknown, or is ruled out:
        # adding `0 * costs` carries the NaN of such a level's cost into its load.
        loads = np.where(is_unknown, 0.0, fill(loads + 0 * costs, np.inf))[of_pair]
        costs = fill(costs, 0.0)[of_pair[visits]] / sharing
        columns = levels[0] == variant
        of_structure = np.maximum.reduceat(loads, np.flatnonzero(is_first))
        load[:, columns] = np.add.reduceat(of_structure, np.flatnonzero(changes(gate[is_first])))
        cost[:, columns], least_cost[:, columns] = np.add.reduceat(costs, of_gate), np.minimum.reduceat(costs, of_gate)
        if variant == variants[0]:  # at any other level, the devices stand on the run that covers the approach
            cost[:, columns] += np.add.reduceat(places[of_pair[visits]] / sharing, of_gate) * setup_price(terms.costs)
        else:
            # Estimate that run as at least of the shortest length, with its set-up and one joint.
            option = terms.options[variant]
            joint = np.maximum.reduceat(joint_charge(option, entering, terms)[of_pair], starts)
            run = np.maximum(metres, terms.min_run) * option.price(terms.costs) + setup_price(terms.costs) + joint
            # Where decisions force the option on all of the approach, it is built anyway.
            is_forced = ~(permitted & ~holds[variant]).any(axis=1)
            is_forced = any_by(approach[0], is_forced, count) & ~any_by(approach[0], ~is_forced, count)
            cost[:, columns] += (run * ~is_forced)[:, None]
        monitor.check()

    # Work on the cable is counted on only where the whole approach lies in the gate's own tree, so that the two are
    # planned together.
    load[np.ix_(astray, levels[0] > 0)] = np.inf
    for variant, cramped in _cramped(approach, cells, wanted, sections, variants[1:], terms):
        load[np.ix_(cramped, levels[0] == variant)] = np.inf
    coupled = rule(lambda each: each.entry_needs_line, sections.document) & sections.metallic & bool(terms.costs.cables)
    return Gates(
        step=step[starts],
        load=load,
        cost=cost,
        least_cost=least_cost,
        coupled=np.logical_or.reduceat(coupled[ends.section[of_pair]], starts),
        is_crowd=np.bincount(gate[is_first]) > 1,
        levels=levels,
        ends=gate_ends,
        approach=approach,
    )


def _into_gates(pairs: EntrySteps, structure: IntArray, steps: Forest) -> tuple[EntrySteps, IntArray, BoolArray]:
    """Return the pairs sorted by gate, the gate of each, and whether each is the first of its structure in that gate.

    `structure` is the id of each pair's structure.
    """
    order = np.lexsort((pairs.step, structure))
    # An entry starts a new gate unless it lies in the subtree of an earlier entry of its structure.
    is_first = first_on_line(steps, structure[order], pairs.step[order])
    step, owner = pairs.step[order[is_first]], cumsum(changes(structure[order[is_first]])) - 1
    # Where many structures each count on the same many steps, those of one step become one gate.
    is_spread = np.bincount(owner)[owner] > _CROWD
    in_crowd = is_spread & (np.bincount(step, is_spread)[step] > _CROWD)
    gate = np.where(in_crowd, len(step) + step, arange(len(step)))[cumsum(is_first) - 1]
    by_gate = np.argsort(gate, kind="stable")
    return pairs.take(order[by_gate]), cumsum(changes(gate[by_gate])) - 1, is_first[by_gate]


def _linked(first: IntArray, second: IntArray) -> IntArray:
    """Return the distinct pairs (a, c), sorted, for which `first` has a pair (a, b) and `second` has a pair (b, c).

    This is a join of two tables, as in SQL. All three arrays have shape (2, pairs).
    """
    one, middle = first[:, distinct_rows(*first)[0]]
    key, other = second[:, distinct_rows(*second)[0]]
    low = np.searchsorted(key, middle)
    counts = np.searchsorted(key, middle, "right") - low
    return _distinct(np.repeat(one, counts), other[ranges(low, counts)])


def _distinct(one: IntArray, other: IntArray) -> IntArray:
    """Return the distinct pairs of these indices, sorted, shape (2, pairs)."""
    size = int(other.max(initial=0)) + 1
    keys = np.sort(pair_keys(one, other, size))
    return np.stack(np.divmod(keys[changes(keys)], size))


def _approaches(
    network: Network, gate_ends: IntArray, root: IntArray, cells: Cells, monitor: Monitor
) -> tuple[IntArray, FloatArray, BoolArray]:
    """Return `Gates.approach`, the metres of each gate's whole approach, and whether it reaches into another tree.

    `gate_ends` is `Gates.ends`, and `root` is the first step of each gate's tree, shape (gates,).
    """
    # Gates with the same entries share an approach, as those on all the routes from an exchange may.
    traced, (gate, end) = network.traced, gate_ends
    shared, _ = factorize(each.tobytes() for each in np.split(end, np.flatnonzero(changes(gate))[1:]))
    entries = _linked(np.stack([shared[gate], end]), np.stack([stand_ins(network.assessment, traced), traced.entries]))
    owner, cell = _approach_cells(network, entries, cells, monitor)
    steps, count = traced.routing.steps, len(root)
    of_gate = np.stack([arange(count), pair_keys(shared, root, len(steps))])
    approach = _linked(of_gate, np.stack([pair_keys(owner, steps.root[cells.step[cell]], len(steps)), cell]))
    astray = np.bincount(approach[0], minlength=count) < np.bincount(owner, minlength=count)[shared]
    return approach, total_by(owner, cells.metres[cell], count)[shared], astray


def _cramped(
    approach: IntArray, cells: Cells, wanted: BoolArray, sections: Sections, variants: list[int], terms: Terms
) -> Iterator[tuple[int, IntArray]]:
    """Yield each of these options with the gates on whose approach it suits cable that cannot hold a run of it.

    Such cable is too short, or decisions forbid the option there. The search must not count on what it cannot build.
    `approach` is `Gates.approach`.
    """
    pieces, (gate, cell) = cells.pieces, approach
    tree, piece = Tree(pieces.parent), cells.piece[cell]
    # A run lies on failing lines, on approaches, and on the cable that leads to those.
    matters = wanted[pieces.step]
    matters[piece] = True
    is_open = tree.any_below(matters)
    suits = np.column_stack(
        [is_open, *(terms.options[each].suits(sections, terms.costs)[pieces.row] & is_open for each in variants)]
    )
    shortest = np.minimum(terms.min_run, tree.depths(pieces.metres, pieces.broken)[1])
    fits = suits.copy()
    if terms.steering is not None:
        fits[:, 1:] &= terms.permitted(pieces.row) @ terms.holds(sections)[variants].T
        shortest[terms.steering.is_forced[pieces.row]] = 0.0
    fits = where_a_run_fits(fits, tree, pieces.metres, pieces.broken, shortest)
    for column, variant in enumerate(variants, 1):
        yield variant, gate[suits[piece, column] & ~fits[piece, column]]


def _approach_cells(network: Network, entries: IntArray, cells: Cells, monitor: Monitor) -> IntArray:
    """Turn pairs of an owner and a row of `Assessment.ends` into pairs of that owner and a cell on those approaches."""
    rows, end = np.unique(entries[1], return_inverse=True)
    found = find_approaches(network.assessment.ends.take(rows), network.assessment.sections, network.drawing, monitor)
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
    walk_cells = np.stack([found.walk[stretch[overlaps]], numbers[cell[overlaps]]])
    return _linked(np.stack([entries[0], found.of_entry[end]]), walk_cells)


def _levels(
    rows: IntArray, on_approach: ApproachCables, lines: WholeLines, network: Network, variant: int, terms: Terms
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return each entry's load, cost and places with devices, at the levels that require `variant` on the approach.

    All have shape (entries, entry choices). The load is that on the worst cable of the approach. The cost leaves out
    set-ups and the work on the approach, and is NaN for a choice that is ruled out, or needs SPDs which are. `rows`
    are the entries' rows in `Assessment.ends`.
    """
    costs, choices, ends = terms.costs, entry_choices(terms.costs), network.assessment.ends.take(rows)
    # There is one row for each entry and each make of cable on its approach. `owner` is the entry.
    owner = on_approach.entry
    first = np.flatnonzero(changes(owner))
    as_laid = replace(network.assessment.sections.take(on_approach.row), own_limit=None)
    cables = built(as_laid, terms.options, variant * terms.options[variant].suits(as_laid, costs), costs)
    metallic = np.logical_or.reduceat(cables.metallic, first)
    # The smallest cable of the approach sets the price of the SPDs, so that the lower bound holds.
    each_set = np.minimum.reduceat(spd_price(costs, cables.of_cable(lambda cable: cable.conductors)), first)
    each_set += np.nan if SPDS in costs.refused else 0.0
    if terms.sites is not None:
        each_set[terms.sites.entry_bars[1][rows]] = np.nan
    load, cost, places = np.zeros((3, len(ends), len(choices)))
    for index, (entry, spds) in enumerate(choices):
        entries = np.full(len(ends), entry, np.int64)
        fitted = needs_spds(ends, metallic, entries, np.full(len(ends), spds))
        trial = ends.upgraded(entries, fitted).take(owner)
        loads = on_cables(trial, cables, network.assessment.operator, lines.take(owner)).load
        load[:, index] = np.maximum.reduceat(loads, first)
        sets = SETS_AT_AN_ENTRY * (fitted & ~ends.planned_spds)
        cost[:, index], places[:, index] = np.where(sets > 0, sets * each_set, 0.0), np.maximum(sets, entry > 0)
        for name, metres in entry_items(ENTRY_MEASURES[entry], ends.rho, cables.aerial[first], costs):
            cost[:, index] += costs.prices[name] * floats(metres)
        if terms.sites is not None:
            cost[terms.sites.entry_bars[0][rows, entry], index] = np.nan
    return load, cost, places
