"""The risk Rps that flashes to structures add along traced lines.

`risk/entries.py` works out single entries. This module puts them on steps, works them out again with the traced line
behind each, and sums them. A structure counts once on a line, by its worst entry, even if the line runs in and out.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, FloatArray, IntArray, expand, fill, pair_keys
from ..graph.forest import Forest
from ..graph.graph import Graph
from ..notes import Notes
from ..risk.entries import WholeLines, calculate_entries
from ..risk.sections import Sections
from ..risk.totals import Assessment
from .tracing import Traced


@dataclass(frozen=True)
class Entered:
    """What structures add to the lines, with one item for each step. A line's total is that of its last step."""

    frequency: FloatArray  # damages a year, summed from the line's start to this step
    risk: FloatArray  # Rps, summed from the line's start to this step
    load: FloatArray  # that risk as a multiple of the limit
    gaps: IntArray  # how many entries from the line's start to this step have an unknown risk
    notes: Notes  # the notes of the entries at this step alone


def entry_steps(assessment: Assessment, traced: Traced, forest: Forest) -> tuple[IntArray, IntArray]:
    """Pair each entry with the steps that it counts for: those that touch its node and share its line name.

    Returns:
        For each pair, the entry's row in `assessment.ends`, and the step of `forest`.
    """
    sections, graph, rows, nodes = assessment.sections, traced.graph, traced.entries, traced.entry_nodes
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

    last_below = forest.last_below
    values = fill(np.stack([results.fp, results.rp, results.load]), 0.0)
    loads = values[2]
    # Go through each structure's entries in depth-first order. `counted` is a stack of those that lie before the
    # current one on its line, the worst on top. A worse entry adds only what it has over that one, so that the sum
    # along any line comes to the structure's worst entry on it.
    counted: list[int] = []
    for index in np.lexsort((-loads, step, structures.identity)).tolist():
        while counted and (
            structures.identity[counted[-1]] != structures.identity[index]
            or step[index] > last_below[step[counted[-1]]]
        ):
            counted.pop()
        if not counted or loads[index] > loads[counted[-1]]:
            sums[:, step[index]] += values[:, index] - (values[:, counted[-1]] if counted else 0.0)
            counted.append(index)
    frequency, risk, load = map(forest.down, sums)
    return Entered(frequency, risk, load, forest.down(gaps), notes)
