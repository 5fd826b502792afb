"""The risk from structures along traced lines. Each structure counts once on a line, at its worst."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, FloatArray, IntArray, expand, fill
from ..graph.forest import Forest
from ..graph.graph import Graph
from ..notes import Notes
from ..risk.entries import WholeLines, calculate_entries
from ..risk.sections import Sections
from ..risk.totals import Assessment
from .tracing import Traced


@dataclass(frozen=True)
class Entered:
    """Sums from the line's start to each step, and the notes of each step."""

    frequency: FloatArray
    risk: FloatArray
    load: FloatArray
    gaps: IntArray
    notes: Notes


def entry_steps(assessment: Assessment, traced: Traced, forest: Forest) -> tuple[IntArray, IntArray]:
    """Pairs of an entry and a step that it counts for: each step of its own `line` that touches its node."""
    sections, graph, rows, nodes = assessment.sections, traced.graph, traced.entries, traced.entry_nodes
    size, count = len(forest), len(sections.line_names)
    touching = (graph.ends[:, forest.link] * count + sections.line[graph.first_row[forest.link]]).ravel()
    order = np.argsort(touching)
    wanted = nodes * count + sections.line[assessment.ends.section[rows]]
    low = np.searchsorted(touching[order], wanted)
    entry, place = expand(np.searchsorted(touching[order], wanted, "right") - low)
    step = order[low[entry] + place] % size
    return rows[entry], step


def whole_lines(sections: Sections, graph: Graph, forest: Forest, step: Array) -> WholeLines:
    """Annex C wants the whole line behind an entry. Ours: the longest that runs through its step."""
    longest = forest.best_below(forest.down(graph.total(sections.length)[forest.link]))[step]
    return WholeLines.of(sections, lambda values: forest.down(graph.total(values)[forest.link])[longest])


def structure_risk(assessment: Assessment, traced: Traced) -> Entered:
    """What the structures add along each line."""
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
    counted: list[int] = []  # the entries of this structure that lie before the current one on its line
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
