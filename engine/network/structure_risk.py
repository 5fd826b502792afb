"""The risk Rps that flashes to structures add along traced lines.

`risk/entries.py` works out single entries. This module puts them on steps, works them out again with the traced line
behind each, and sums them. A structure counts once on a line, by its worst entry, even if the line runs in and out.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, FloatArray, IntArray, changes, expand, fill, pair_keys
from ..graph.forest import Forest
from ..graph.graph import Graph
from ..notes import Notes
from ..risk.approach_cables import ApproachCables
from ..risk.entries import WholeLines, calculate_entries
from ..risk.sections import Sections
from ..risk.totals import Assessment
from ..rows import distinct_rows
from .tracing import Traced


@dataclass(frozen=True)
class Entered:
    """What structures add to the lines, with one item for each step. A line's total is that of its last step."""

    frequency: FloatArray  # damages a year, summed from the line's start to this step
    risk: FloatArray  # Rps, summed from the line's start to this step
    load: FloatArray  # that risk as a multiple of the limit
    gaps: IntArray  # how many entries from the line's start to this step have an unknown risk, of `entry_steps`
    notes: Notes  # the notes of the entries at this step alone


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


def entry_steps(assessment: Assessment, traced: Traced, forest: Forest) -> tuple[IntArray, IntArray]:
    """Pair each entry with the steps that it counts for: those that touch its node and share its line name.

    An entry for which another stands in is left out: see `stand_ins`.

    Returns:
        For each pair, the entry's row in `assessment.ends`, and the step of `forest`.
    """
    sections, graph = assessment.sections, traced.graph
    is_listed = stand_ins(assessment, traced) == traced.entries
    rows, nodes = traced.entries[is_listed], traced.entry_nodes[is_listed]
    size, count = len(forest), len(sections.line_names)
    # Node and line name make one key for each end of each step. A binary search finds those with an entry's key.
    touching = pair_keys(graph.ends[:, forest.link], sections.line[graph.first_row[forest.link]], count).ravel()
    order = np.argsort(touching)
    wanted = pair_keys(nodes, sections.line[assessment.ends.section[rows]], count)
    low = np.searchsorted(touching[order], wanted)
    entry, place = expand(np.searchsorted(touching[order], wanted, "right") - low)
    step = order[low[entry] + place] % size
    return rows[entry], step


def whole_lines(sections: Sections, graph: Graph, forest: Forest, step: Array) -> WholeLines:
    """Return what IEC 61663-2 annex C needs to know of the whole line behind an entry at each `step`.

    Ours: of the lines that run through the step, the longest serves.
    """
    longest = forest.best_below(forest.down(graph.total(sections.length)[forest.link]))[step]
    return WholeLines.of(sections, lambda values: forest.down(graph.total(values)[forest.link])[longest])


def structure_risk(assessment: Assessment, traced: Traced) -> Entered:
    """Sum the risk from structures along every line of `traced.forest`. An unknown risk counts as 0, and as a gap."""
    sections, graph, forest = assessment.sections, traced.graph, traced.forest
    size = len(forest)
    sums, gaps, notes = np.zeros((3, size)), np.zeros(size, np.int64), Notes(size)
    if not len(traced.entries):
        return Entered(sums[0], sums[1], sums[2], gaps, notes)
    entry, step = entry_steps(assessment, traced, forest)
    structures = assessment.ends.take(entry)
    lines = whole_lines(sections, graph, forest, step)
    results = calculate_entries(structures, sections, assessment.operator, lines)
    np.add.at(gaps, step, np.isnan(results.fp))
    notes.include((structures.notes | results.notes).gathered(step, size))

    values = fill(np.stack([results.fp, results.rp, results.load]), 0.0)
    # Sort each structure's entries in depth-first order, and keep its worst at each step.
    order = np.lexsort((-values[2], step, structures.identity))
    order = order[changes(structures.identity[order], step[order])]
    identity, step, values = structures.identity[order], step[order], values[:, order]
    counts, replaced = _worst_so_far(
        identity.tolist(), step.tolist(), forest.last_below[step].tolist(), values[2].tolist()
    )
    # A worse entry adds only what it has over the one that it replaces, so that the sum along any line comes to the
    # structure's worst entry on it.
    added = values[:, counts] - np.where(replaced < 0, 0.0, values[:, replaced])
    for total, each in zip(sums, added):
        total += np.bincount(step[counts], each, size)
    frequency, risk, load = map(forest.down, sums)
    return Entered(frequency, risk, load, forest.down(gaps), notes)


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
