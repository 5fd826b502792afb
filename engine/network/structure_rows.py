"""Bring the results of the structures into line with the verdicts on traced lines.

An assessment knows only the field `line`. It takes the sections that share a value as the whole line behind an entry,
and counts a structure once for each value. A traced line may run over many such routes. This module gives the
structures layer, `TOTAL_FP` and the report the figures that the verdicts rest on.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import BoolArray, FloatArray, IntArray, arange, fill, first_by
from ..graph.forest import Forest, components
from ..notes import Note
from ..risk.totals import Assessment
from ..rows import distinct_rows
from .structure_risk import entry_results, entry_steps, first_on_line
from .tracing import Traced


def as_traced(assessment: Assessment, traced: Traced) -> Assessment:
    """Return the assessment with the results that its structures have on the traced lines.

    Each visit, which is one structure and one value of `line`, keeps its row. The row shows the visit's worst entry,
    with the longest traced line behind it. Where lines count several visits of one structure and medium as one, only
    the worst keeps its Fp. The others get 0 and a note, so that the rows still add up to the network's total.
    """
    if traced.by_name or not len(traced.entries):
        return assessment
    ends, pairs = assessment.ends, entry_steps(assessment, traced, traced.forest)
    rows, results, _ = entry_results(assessment, traced, pairs)
    # Rounding makes equal loads tie, so that the first entry wins. A visit that is on no route keeps its results.
    worst = first_by(ends.visit[rows], -np.round(fill(results.load, np.inf), 12))
    chosen = np.full(len(assessment.structures), -1, np.int64)
    chosen[ends.visit[rows[worst]]] = worst
    structures = assessment.structures.where(chosen >= 0, ends.take(rows[chosen]))
    entries = assessment.entries.where(chosen >= 0, results.take(chosen))

    group = distinct_rows(structures.identity, entries.document)[1]
    # The entries on both sides of an exchange in mid-route share a line name, but no line runs through both.
    graph, link = traced.graph, traced.forest.link[pairs.step]
    at_exchange = traced.at_exchange[pairs.node]
    section, beside = ends.section[pairs.entry], graph.row_at(link, graph.ends[0, link] == pairs.node)
    ties = pairs.take(~(at_exchange & (section != beside) & (pairs.step == pairs.behind)))
    repeats = _repeats(traced.forest, group, entries.load, ends.visit[ties.entry], ties.step) & (entries.fp > 0)
    entries.notes.add(Note.COUNTED_ELSEWHERE, repeats)
    entries = replace(entries, fp=np.where(repeats, 0.0, entries.fp))
    return replace(assessment, structures=structures, entries=entries, named_rp=assessment.entries.rp)


def _repeats(forest: Forest, group: IntArray, load: FloatArray, visit: IntArray, step: IntArray) -> BoolArray:
    """Return the visits that lines tie to a worse visit of their group, shape (visits,).

    `group` and `load` have shape (visits,). `visit` and `step` are the pairs of a visit and a step that counts it.
    """
    order = np.lexsort((step, group[visit]))
    visit, step = visit[order], step[order]
    # A pair that is not the first on its lines is tied to the pair before it, and so in the end to that first one.
    later = np.flatnonzero(~first_on_line(forest, group[visit], step))
    tied = components(len(group), visit[later], visit[later - 1])
    return ~np.isin(arange(len(group)), first_by(tied, -np.round(fill(load, 0.0), 12)))
