"""The risk Rps that flashes to structures add along traced lines.

`risk/entries.py` works out single entries. This module puts them on steps, works them out again with the traced line
behind each, and sums them. A structure counts once on a line, by its worst entry, even if the line runs in and out.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import (
    Array,
    BoolArray,
    FloatArray,
    Index,
    IntArray,
    arange,
    changes,
    cumsum,
    fill,
    first_by,
    pair_keys,
    total_by,
)
from ..graph.forest import Forest
from ..graph.graph import Graph
from ..notes import Notes
from ..risk.approach_cables import ApproachCables
from ..risk.entries import EntryResults, Structures, WholeLines, calculate_entries
from ..risk.sections import Sections
from ..risk.totals import Assessment
from ..rows import Rows, distinct_rows
from ..standards.sizing import protected_lengths
from ..survey.approaches import UNKNOWN_SOIL
from .branches import passing_steps
from .tracing import Traced


@dataclass(frozen=True)
class AddedRisks(Rows):
    """The terms of the sums `Entered.risks`. One row is what one structure adds at one step, in one medium."""

    identity: IntArray  # the id of the structure's feature
    step: IntArray
    medium: IntArray  # index into `media.MEDIA`
    risk: FloatArray


@dataclass(frozen=True)
class Entered:
    """What structures add to the lines, with one item for each step. A line's total is that of its last step."""

    frequency: FloatArray  # damages a year, summed from the line's start to this step
    risk: FloatArray  # Rps, summed from the line's start to this step
    load: FloatArray  # that risk, with each entry's as a multiple of its own limit
    risks: FloatArray  # the risk in each medium, shape (2, steps)
    gaps: IntArray  # how many pairs of `entry_steps` from the line's start to this step have an unknown risk
    notes: Notes  # the notes of the entries at this step alone
    terms: AddedRisks  # what `risks` is the sum of


def stand_ins(assessment: Assessment, traced: Traced) -> IntArray:
    """Return the entry that stands in for each of `traced.entries`, as a row of `assessment.ends`.

    It is the first entry with the same results on every line: one of the same visit and node, with the same plan and
    the same makes of cable on its approach. Where a cabinet's drops share a line name, each of their entries counts for
    every drop, so the pairs of all entries and steps would be millions.
    """
    ends, rows = assessment.ends, traced.entries
    makes = ApproachCables.of(ends.approach[rows], assessment.sections).makes
    columns = (ends.visit[rows], traced.entry_nodes, makes, ends.planned_entry[rows], ends.planned_spds[rows])
    first, index = distinct_rows(*columns)
    return rows[first[index]]


@dataclass(frozen=True)
class EntrySteps(Rows):
    """The entries that count for the steps of a forest. One row is an entry, and a step whose lines all count it."""

    entry: IntArray  # the entry's row in `Assessment.ends`
    step: IntArray  # the step
    node: IntArray  # the end of the step at which the entry counts
    behind: IntArray  # the step to give to `whole_lines`, which runs through the entry even where `step` only passes


def entry_steps(assessment: Assessment, traced: Traced, forest: Forest) -> EntrySteps:
    """Pair each entry with the steps that it counts for, in any forest over `traced.graph`.

    An entry counts for the steps that touch its node and share its line name. Unless the lines are the user's own, it
    also counts for the lines that pass within 8√ρ metres of it: see `branches`. That distance is not measured through
    another cable that enters the structure at the same node, since such a cable has an entry of its own to count.

    A line may have several pairs with one entry. An entry for which another stands in is left out: see `stand_ins`.
    """
    sections, graph, ends = assessment.sections, traced.graph, assessment.ends
    is_listed = stand_ins(assessment, traced) == traced.entries
    rows, nodes = traced.entries[is_listed], traced.entry_nodes[is_listed]
    count, name = len(sections.line_names), sections.line[graph.first_row]
    # Node and line name make one key for each arc, which is a link as it leaves a node: see `branches`.
    tail, own_key = graph.ends.T.ravel(), pair_keys(nodes, sections.line[ends.section[rows]], count)
    arc_key, steps_along = pair_keys(tail, np.repeat(name, 2), count), Index(forest.link)
    entry, arc = Index(arc_key).find(own_key)
    owner, step = steps_along.find(arc // 2)
    own = EntrySteps(entry[owner], step, nodes[entry[owner]], step)
    if traced.by_name or not len(rows):
        return replace(own, entry=rows[own.entry])

    # A *doorway* is one structure at one node. Its free arcs have metal, and a line name with no entry there.
    metal = sections.has_metal[graph.first_row]
    first, doorway = distinct_rows(ends.identity[rows], nodes)
    of_arc, free = Index(tail).find(nodes[first])
    has_entry = np.isin(pair_keys(of_arc, name[free // 2], count), pair_keys(doorway, own_key % count, count))
    of_arc, free = (each[metal[free // 2] & ~has_entry] for each in (of_arc, free))
    beside, found = Index(of_arc).find(doorway)
    owner, step = steps_along.find(free[found] // 2)
    at_entry = beside[owner], step, nodes[beside[owner]]

    reach = protected_lengths(fill(ends.rho[rows], UNKNOWN_SOIL))[1]
    further = passing_steps(graph, forest, metal, (np.append(entry, beside), np.append(arc, free[found])), reach)
    entry, step, node = map(np.concatenate, zip(at_entry, further))
    # A passing line takes the entry as it is with the longest line that runs through it.
    longest = forest.most_below(forest.down(graph.total(sections.length)[forest.link]))
    chosen, behind = first_by(own.entry, -longest[own.step]), np.full(len(rows), -1, np.int64)
    behind[own.entry[chosen]] = own.step[chosen]
    pairs = EntrySteps.join([own, EntrySteps(entry, step, node, np.where(behind[entry] < 0, step, behind[entry]))])
    return replace(pairs, entry=rows[pairs.entry])


def whole_lines(
    sections: Sections, graph: Graph, forest: Forest, step: Array, cut_from: IntArray | None = None
) -> WholeLines:
    """Return what IEC 61663-2 annex C needs to know of the whole line behind an entry at each `step`.

    Ours: of the lines that run through the step, the longest serves. If `sections` are a plan's rows, `cut_from` gives
    the section of the graph that each was cut from.
    """

    def so_far(values: FloatArray) -> FloatArray:
        return forest.down(graph.total(values if cut_from is None else total_by(cut_from, values, 0))[forest.link])

    longest = forest.best_below(so_far(sections.length))[step]
    return WholeLines.of(sections, lambda values: so_far(values)[longest])


def entry_results(assessment: Assessment, traced: Traced, pairs: EntrySteps) -> tuple[IntArray, EntryResults, IntArray]:
    """Work out the entries of these pairs over `traced.forest`, each once for every line that is behind it.

    Returns:
        The row in `assessment.ends` of each result, the results, and the index of each pair's result.
    """
    first, of_pair = distinct_rows(pairs.entry, pairs.behind)
    rows, sections = pairs.entry[first], assessment.sections
    lines = whole_lines(sections, traced.graph, traced.forest, pairs.behind[first])
    return rows, calculate_entries(assessment.ends.take(rows), sections, assessment.operator, lines), of_pair


def planned_loads(
    today: Assessment, traced: Traced, ends: Structures, sections: Sections, cut_from: IntArray
) -> FloatArray:
    """Return the load of each entry on a plan's cable, with the longest traced line behind it, shape (entries,).

    An entry that stands in for others has the load of the worst of them.

    Args:
        today: The assessment without the plan, which `traced` was traced from.
        traced: The lines, which a plan never moves.
        ends: The rows of `today.ends`, moved onto the plan's rows.
        sections: The plan's rows with its measures.
        cut_from: The section of `today` that each of those rows was cut from.
    """
    forest, pairs, stand_in = traced.forest, entry_steps(today, traced, traced.forest), stand_ins(today, traced)
    first = first_by(pairs.entry, -forest.most_below(traced.so_far(today.sections.length))[pairs.behind])
    member, found = Index(pairs.entry[first]).find(stand_in)
    lines = whole_lines(sections, traced.graph, forest, pairs.behind[first[found]], cut_from)
    load, sections = np.full(len(ends), np.nan), replace(sections, own_limit=None)  # as the planner measures loads
    np.fmax.at(
        load,
        stand_in[member],
        calculate_entries(ends.take(traced.entries[member]), sections, today.operator, lines).load,
    )
    return load


def first_on_line(forest: Forest, group: IntArray, step: IntArray) -> BoolArray:
    """Return the items whose step is not in the subtree of an earlier item of their group.

    The items must be sorted by group and then by step. A subtree is a range of step numbers, so a running maximum of
    the ranges' ends decides this. `key` lifts each group's numbers above those of the one before, so that one pass
    serves them all.
    """
    key = pair_keys(cumsum(changes(group)) - 1, 0, len(forest))
    return key + step > np.append(-1, np.maximum.accumulate(key + forest.last_below[step])[:-1])


def structure_risk(assessment: Assessment, traced: Traced, pairs: EntrySteps | None = None) -> Entered:
    """Sum the risk from structures along every line of `traced.forest`. An unknown risk counts as 0, and as a gap.

    If `pairs` is given, only those of `entry_steps` count.
    """
    forest, down = traced.forest, traced.lines.down
    size = len(forest)
    sums, gaps, notes = np.zeros((5, size)), np.zeros(size, np.int64), Notes(size)
    terms = [AddedRisks(arange(0), arange(0), arange(0), np.zeros(0))]
    if len(traced.entries):
        pairs = entry_steps(assessment, traced, forest) if pairs is None else pairs
        (rows, results, of_pair), step = entry_results(assessment, traced, pairs), pairs.step
        del pairs
        gaps += np.bincount(step[np.isnan(results.fp)[of_pair]], minlength=size)
        notes.include((assessment.ends.notes.take(rows) | results.notes).take(of_pair).gathered(step, size))
        # A structure counts once in each medium that enters it.
        ids, structure = np.unique(assessment.ends.identity[rows], return_inverse=True)
        totals = fill(np.stack([results.fp, results.rp, results.load]), 0.0)
        visit = pair_keys(structure, results.fibre, 2)[of_pair]
        # Where routes have limits of their own, the entry with the most risk need not be the one with the most load.
        for which in (slice(0, 2), slice(2, 3)):
            _, at, added = _added(forest, visit, step, totals[which][:, of_pair])
            sums[which] = [total_by(at, each, size) for each in added]
        for medium, risk in enumerate(fill(results.risks, 0.0)):
            counts = (risk > 0)[of_pair]
            which_one, at, added = _added(forest, structure[of_pair[counts]], step[counts], risk[None, of_pair[counts]])
            sums[3 + medium] = total_by(at, added[0], size)
            terms.append(AddedRisks(ids[which_one], at, np.full(len(at), medium, np.int64), added[0]))
    frequency, risk, load, *risks = map(down, sums)
    return Entered(frequency, risk, load, np.stack(risks), down(gaps), notes, AddedRisks.join(terms))


def _added(
    forest: Forest, structure: IntArray, step: IntArray, values: FloatArray
) -> tuple[IntArray, IntArray, FloatArray]:
    """Return what entries add, so that the sum along any line has the worst entry of each structure.

    `values` has shape (quantities, entries), and its last row says which entry is worse. The result is the structure
    and the step of each entry that adds something, and what it adds, shape (quantities, those entries).
    """
    # Sort each structure's entries in depth-first order, and keep its worst at each step.
    order = np.lexsort((-values[-1], step, structure))
    order = order[changes(structure[order], step[order])]
    structure, step, values = structure[order], step[order], values[:, order]
    counts, replaced = _worst_so_far(
        structure.tolist(), step.tolist(), forest.last_below[step].tolist(), values[-1].tolist()
    )
    # A worse entry adds only what it has over the one that it replaces.
    added = values[:, counts] - np.where(replaced < 0, 0.0, values[:, replaced])
    return structure[counts], step[counts], added


def _worst_so_far(
    identity: list[int], step: list[int], last_below: list[int], load: list[float]
) -> tuple[IntArray, IntArray]:
    """Return the entries that are worse than all before them on their line into the same structure.

    The lists hold each entry's structure, its step, the last step of that step's subtree, and its load. They are sorted
    by structure and then by step. The second array is the worst entry before each of those found, or -1.
    """
    found: list[int] = []
    replaced: list[int] = []
    stack: list[int] = []  # the entries that lie before the current one on its line, with the worst on top
    for index, (structure, at) in enumerate(zip(identity, step)):
        while stack and (identity[stack[-1]] != structure or at > last_below[stack[-1]]):
            stack.pop()
        if not stack or load[index] > load[stack[-1]]:
            found.append(index)
            replaced.append(stack[-1] if stack else -1)
            stack.append(index)
    return np.array(found, np.int64), np.array(replaced, np.int64)
