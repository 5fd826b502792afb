"""Why each line has its load: the risk that governs, the place, and the cable or structure that causes most of it.

`find_causes` gives a few columns for any number of lines, and `presentation.explaining` puts one line's into words. A
cause's `share` is always of the line's whole load, in the medium and by the criterion that govern, with its standby.

| Risk | Place | Culprit |
|---|---|---|
| Induced surges | The line's worst transition point | The kind of cable that gives that point most of its exposure |
| Direct flashes | The section with most risk per metre, if it stands out | The kind of cable with most of the risk |
| Structures | Where the worst structure is entered | That structure |

A *kind* of cable is one catalogue cable, laid in one way. Where several cables of a trench are cut, a line takes over
the risk of the worst. What it takes over counts as one more kind, `TRENCH`.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Array, FloatArray, Index, IntArray, arange, changes, cumsum, fill, first_by, pair_keys, positive
from ..graph.forest import Forest
from ..risk.media import FIBRE, METALLIC
from ..risk.sections import Sections
from ..risk.totals import FAILS_ABOVE
from ..rows import Rows
from ..standards.cable import INSTALLATIONS, MIXED
from .induced.surges import WorstPoints, best_above, worst_points
from .network import Network
from .structure_risk import entry_results, entry_steps

# The values of the field `why`: the largest risk, and then the other if the largest alone is within the limit.
WHYS = (
    *("direct", "structures", "induced", "structures"),
    *("direct+structures", "structures+direct", "induced+structures", "structures+induced"),
    None,
)
LAID = (*INSTALLATIONS, "mixed", "trench", None)  # the values of the field `why_laid`
TRENCH = LAID.index("trench")
_STANDS_OUT = 1.5  # ours: a section is the place of a line's risk if it has this many times the line's mean per metre


@dataclass(frozen=True)
class Causes(Rows):
    """The cause of the load of some lines. One row is one line. What does not apply is -1 or NaN."""

    why: IntArray  # index into `WHYS`; -1 for a line without any known risk
    point: IntArray  # the worst transition point, as an index into `points.NAMES`
    at: FloatArray  # m from the line's start to the place
    cable: IntArray  # the culprit's cable, as an index into the catalogue
    laid: IntArray  # how that is laid, as an index into `LAID`
    metres: FloatArray  # how much of that kind of cable adds to the risk
    share: FloatArray  # the culprit's share of the line's load, from 0 to 1
    entry: IntArray  # the worst structure's entry, as a row of `Assessment.ends`
    behind: IntArray  # the step with which that entry is worked out: see `structure_risk.EntrySteps`


def kinds_of(sections: Sections) -> IntArray:
    """Return each section's kind of cable. `divmod(kind, len(LAID))` gives its cable and its index into `LAID`."""
    return pair_keys(sections.cable, np.where(sections.mixed, MIXED, sections.installation), len(LAID))


def worst_points_of(network: Network, lines: IntArray) -> WorstPoints:
    """Return the worst transition point of each of these lines, all of which must have some risk from surges."""
    judge = network.judge
    return worst_points(*judge.divided(judge.working_spds), network.traced.forest.leaves[lines])


def find_causes(network: Network, lines: IntArray) -> Causes:
    """Return the cause of the load of each of these lines, which must be distinct and in rising order."""
    judged = network.judged.lines
    by_surges, structures = judged.by_surges[lines], judged.structure_load[lines]
    cable = np.where(by_surges, judged.induced_load[lines], judged.direct_load[lines])
    load, by_structures = cable + structures, structures > cable
    is_joint = (np.maximum(cable, structures) <= FAILS_ABOVE) & (load > FAILS_ABOVE)
    why = np.where(load > 0, 4 * is_joint + 2 * by_surges + by_structures, -1)
    point, own_cable, laid, entry, behind = np.full((5, len(lines)), -1, np.int64)
    at, metres, share = np.full((3, len(lines)), np.nan)
    causes = Causes(why, point, at, own_cable, laid, metres, share, entry, behind)

    # Each of these fills in its rows, and gives the culprit's risk in `share`.
    if len(rows := np.flatnonzero(by_surges & ~by_structures)):
        _blame_surges(network, lines[rows], causes, rows)
    for among in _alike(network, lines, ~by_surges & ~by_structures & (load > 0)):
        _blame_cable(network, among, causes)
    for among in _alike(network, lines, by_structures):
        _blame_structures(network, among, causes)
    share /= judged_limits(network, lines) * positive(load)
    # A line without a structure of its own has taken their whole risk over from a worse cable in its trench.
    is_taken_over = by_structures & (entry < 0)
    laid[is_taken_over], share[is_taken_over] = TRENCH, structures[is_taken_over] / load[is_taken_over]
    return causes


def judged_limits(network: Network, lines: IntArray) -> FloatArray:
    """Return the tolerable risk Rt of each of these lines in the medium that governs it."""
    return np.asarray(network.judge.limits[network.judged.lines.medium[lines], lines])


class _Among(NamedTuple):
    """Some lines that one medium governs, on one forest: that of all lines, or that of the lines with a standby."""

    rows: IntArray  # their rows in `Causes`
    medium: int
    forest: Forest
    last: IntArray  # the last step of each in `forest`
    has_standby: bool


def _alike(network: Network, lines: IntArray, wanted: Array) -> Iterator[_Among]:
    """Divide the wanted lines by the medium that governs, and by whether a standby lowers their load."""
    judged, standbys, forest = network.judged.lines, network.judge.standbys, network.traced.forest
    has_standby = (judged.standby[lines] >= 0) & ~judged.by_surges[lines]
    for medium in (METALLIC, FIBRE):
        of_medium = wanted & (judged.medium[lines] == medium)
        if len(rows := np.flatnonzero(of_medium & ~has_standby)):
            yield _Among(rows, medium, forest, forest.leaves[lines[rows]], False)
        if standbys and len(rows := np.flatnonzero(of_medium & has_standby)):
            last = standbys.ways.leaves[np.searchsorted(standbys.line, lines[rows])]
            yield _Among(rows, medium, standbys.ways, last, True)


def _blame_kind(
    network: Network,
    forest: Forest,
    span: IntArray,
    own: FloatArray,
    taken: FloatArray | None,
    causes: Causes,
    rows: IntArray,
) -> FloatArray:
    """Fill in the kind of cable that adds most of a value along some stretches, and return the total of each stretch.

    Args:
        network: The network.
        forest: The steps.
        span: The step before each stretch, or -1, and its last step, shape (2, stretches).
        own: What the cable of each step adds.
        taken: What each step takes over from a worse cable in its trench, if any does.
        causes: Gets the kind and its length, and the value that it adds as `share`.
        rows: The row of each stretch in `causes`.
    """
    graph, sections = network.traced.graph, network.assessment.sections
    kind, length = kinds_of(sections)[graph.first_row][forest.link], graph.total(sections.length)[forest.link]

    def along(values: FloatArray) -> FloatArray:
        before, last = np.append(forest.down(values), 0.0)[span]
        return np.asarray(last - before)

    most, total = np.zeros((2, len(rows)))
    for each in np.flatnonzero(np.bincount(kind[own > 0])).tolist() + [TRENCH] * (taken is not None):
        counts = (kind == each) & (own > 0)
        added = along(taken if taken is not None and each == TRENCH else own * counts)
        is_more, most, total = added > most, np.maximum(most, added), total + added
        if is_more.any():
            cable, laid = divmod(each, len(LAID))
            causes.cable[rows[is_more]], causes.laid[rows[is_more]] = -1 if each == TRENCH else cable, laid
            causes.metres[rows[is_more]] = positive(along(length * counts)[is_more])
    causes.share[rows] = most
    return total


def _blame_surges(network: Network, lines: IntArray, causes: Causes, rows: IntArray) -> None:
    """Fill in these rows of `causes`, for lines that induced surges govern."""
    traced, forest, steps = network.traced, network.traced.forest, network.judge.steps
    worst = worst_points_of(network, lines)
    reached = np.append(traced.so_far(network.assessment.sections.length), 0.0)
    at_head = worst.node == traced.ends[1][worst.step]
    causes.point[rows], causes.at[rows] = worst.name, reached[np.where(at_head, worst.step, forest.parent[worst.step])]
    span = np.stack([forest.parent[worst.origin], worst.last])
    for view in np.unique(worst.view).tolist():
        taken = None if steps.taken_over is None else steps.taken_over[view]
        own = steps.exposure[view] - forest.before(steps.exposure[view], 0.0) - (0.0 if taken is None else taken)
        own[~steps.metallic] = 0.0  # which clears what rounding has left
        _blame_kind(network, forest, span[:, worst.view == view], own, taken, causes, rows[worst.view == view])
    causes.share[rows] *= worst.b * worst.kp * worst.loss


def _blame_cable(network: Network, among: _Among, causes: Causes) -> None:
    """Fill in the rows of `causes` for lines that direct flashes to the cable govern."""
    traced, graph, sections = network.traced, network.traced.graph, network.assessment.sections
    forest, standbys, risk = among.forest, network.judge.standbys, network.assessment.results.risks[among.medium]
    of_link = graph.total(risk)
    taken = traced.lines.surplus(of_link[traced.forest.link]) if traced.lines.rivals.size else None
    weight: FloatArray | float = 1.0
    if standbys and among.has_standby:
        weight, taken = standbys.whole_weight, None if taken is None else taken[standbys.step]
    span = np.stack([np.full(len(among.last), -1, np.int64), among.last])
    total = _blame_kind(network, forest, span, of_link[forest.link] * weight, taken, causes, among.rows)

    # Single precision makes sections tie that differ only by rounding, so the first of them is the place.
    density = fill(risk / positive(sections.length), 0.0).astype(np.float32)[graph.row]
    densest = np.maximum.reduceat(density, np.flatnonzero(changes(graph.link)))[forest.link] * weight
    step, reached = best_above(forest, densest)[among.last], forest.down(graph.total(sections.length)[forest.link])
    stands_out = (densest[step] * reached[among.last] > _STANDS_OUT * total) & (causes.laid[among.rows] != TRENCH)
    steps, of_line = np.unique(step[stands_out], return_inverse=True)
    owner, piece = graph.pieces_along(forest.link[steps], forest.forward[steps])
    length = fill(sections.length[graph.row[piece]], 0.0) * graph.share[piece]
    walked, worst = cumsum(length) - length, first_by(owner, -density[piece])
    into_step = walked[worst] + length[worst] / 2 - walked[np.searchsorted(owner, owner[worst])]
    causes.at[among.rows[stands_out]] = (forest.before(reached, 0.0)[steps] + into_step)[of_line]


def _blame_structures(network: Network, among: _Among, causes: Causes) -> None:
    """Fill in the rows of `causes` for lines that flashes to structures govern."""
    traced, assessment, forest, standbys = (
        network.traced,
        network.judge.assessment,
        among.forest,
        network.judge.standbys,
    )
    pairs = entry_steps(assessment, traced, traced.forest)
    _, results, of_pair = entry_results(assessment, traced, pairs)
    pair, step, risk = arange(len(of_pair)), pairs.step, fill(results.risks[among.medium], 0.0)[of_pair]
    if standbys and among.has_standby:
        pair, step = Index(standbys.step).find(pairs.step)
        apart = pair_keys(standbys.apart[0], standbys.apart[1], len(forest))
        is_apart = np.isin(pair_keys(pairs.entry[pair], step, len(forest)), apart)
        risk = risk[pair] * np.where(is_apart, standbys.weight[step], 1.0)
    # Each step keeps its worst entry, and each line its worst step.
    worst = first_by(step, -risk)
    most, pair_at = np.zeros(len(forest)), np.zeros(len(forest), np.int64)
    most[step[worst]], pair_at[step[worst]] = risk[worst], pair[worst]
    step = best_above(forest, most)[among.last]
    rows, step = among.rows[most[step] > 0], step[most[step] > 0]
    found = pairs.take(pair_at[step])
    reached = np.append(forest.down(traced.graph.total(assessment.sections.length)[forest.link]), 0.0)
    causes.at[rows] = reached[np.where(found.node == traced.ends[0][found.step], forest.parent[step], step)]
    causes.cable[rows], causes.share[rows] = results.cable[of_pair[pair_at[step]]], most[step]
    causes.entry[rows], causes.behind[rows] = found.entry, found.behind
