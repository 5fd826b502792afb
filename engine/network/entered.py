"""The risk from structures along traced lines. Each structure counts once on a line, at its worst."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, FloatArray, IntArray, expand, fill
from ..notes import Notes
from ..risk.entries import WholeLines, calculate_entries
from ..risk.totals import Assessment
from ..topology.forest import Forest
from ..topology.graph import Graph


@dataclass(frozen=True)
class Entered:
    """Sums from the line's start to each step, and the notes of each step."""

    risk: FloatArray
    load: FloatArray
    gaps: IntArray
    notes: Notes


def structure_risk(assessment: Assessment, graph: Graph, forest: Forest, rows: Array, nodes: Array) -> Entered:
    """An entry counts for each step of its own `line` that touches its node."""
    sections, size = assessment.sections, len(forest)
    risk, load, gaps, notes = np.zeros(size), np.zeros(size), np.zeros(size, np.int64), Notes(size)
    if not len(rows) or not size:
        return Entered(risk, load, gaps, notes)
    count = len(sections.line_names)
    touching = (graph.ends[:, forest.link] * count + sections.line[graph.first_row[forest.link]]).ravel()
    order = np.argsort(touching)
    wanted = nodes * count + sections.line[assessment.ends.section[rows]]
    low = np.searchsorted(touching[order], wanted)
    entry, place = expand(np.searchsorted(touching[order], wanted, "right") - low)
    step = order[low[entry] + place] % size
    structures = assessment.ends.take(rows[entry])

    # Annex C wants the whole line. Ours: the longest that runs through the entry.
    longest = forest.best_below(forest.down(graph.total(sections.length)[forest.link]))[step]
    lines = WholeLines.of(sections, lambda values: forest.down(graph.total(values)[forest.link])[longest])
    results = calculate_entries(structures, sections, assessment.operator, lines)
    np.add.at(gaps, step, np.isnan(results.fp))
    notes.include((structures.notes | results.notes).gathered(step, size))

    last_below = forest.most_below(np.arange(size))
    risks, loads = fill(results.rp, 0.0), fill(results.load, 0.0)
    counted: list[int] = []  # the entries of this structure that lie before the current one on its line
    for index in np.lexsort((-loads, step, structures.identity)).tolist():
        while counted and (
            structures.identity[counted[-1]] != structures.identity[index]
            or step[index] > last_below[step[counted[-1]]]
        ):
            counted.pop()
        if not counted or loads[index] > loads[counted[-1]]:
            risk[step[index]] += risks[index] - (risks[counted[-1]] if counted else 0.0)
            load[step[index]] += loads[index] - (loads[counted[-1]] if counted else 0.0)
            counted.append(index)
    return Entered(forest.down(risk), forest.down(load), forest.down(gaps), notes)
