"""Keep a layout to the two rules of `MIN_RUN` that the solver cannot see to by itself.

The solver plans each leg of a shared network alone, so a run on a short leg may be too short. And it does not mind how
near two runs come to each other. Both are mended here by building a little more, so no line loses any gain.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import BoolArray, IntArray, arange, places_in
from ..graph.forest import Tree
from ..messages import Monitor
from ..risk.sections import Sections
from ..risk.totals import Assessment
from .cells import Cells
from .pricing import Terms, problem_of
from .solver.problem import LENGTH_TOLERANCE
from .solver.runs import GainGrid, cheapest_runs


def lengthened(
    fragments: Cells, option: IntArray, is_open: BoolArray, assessment: Assessment, terms: Terms, monitor: Monitor
) -> IntArray:
    """Return the option of each fragment, with the runs that are too short made long enough at the least cost.

    Args:
        fragments: Whole trees of fragments.
        option: The option of each fragment so far.
        is_open: Whether anything may be built on each fragment.
        assessment: The whole network's sections and their results today.
        terms: The options, their prices and the shortest run.
        monitor: May cancel the run.
    """
    tree, metres, broken = fragments.tree(), fragments.metres, fragments.broken
    shortest = np.minimum(terms.min_run, tree.depths(metres, broken)[1])
    length = tree.depths(metres, broken | (option != tree.before(option, 0)))[1]
    is_kept = np.isin(tree.root, tree.root[(option > 0) & (length < shortest - LENGTH_TOLERANCE)])
    if not is_kept.any():
        return option
    part, kept = fragments.only(np.unique(fragments.piece[is_kept]))
    problem, own = problem_of(assessment, part, is_open[kept], terms, monitor), option[kept]
    # Each fragment keeps its gain, and also its cable and its burial, which a structure or a break may depend on.
    holds = terms.holds(assessment.sections)[own]
    holds[:, 0] = True
    problem, floor = replace(problem, allowed=problem.allowed & holds), problem.gain[arange(len(own)), own]
    option = option.copy()
    option[kept] = cheapest_runs(
        problem, floor, problem.price[arange(len(own)), own], GainGrid.blind(problem), monitor.check
    )
    return option


def without_gaps(fragments: Cells, option: IntArray, pairs: IntArray, sections: Sections, terms: Terms) -> IntArray:
    """Return the option of each fragment, with every gap closed that is shorter than `MIN_RUN`.

    A *gap* is bare cable along a line, between two runs that have a measure in common. It takes the option of the run
    before it if that suits all of it, and else that of the run after it. If neither suits, or decisions forbid
    both, it stays.

    Args:
        fragments: Whole trees of fragments.
        option: The option of each fragment so far.
        pairs: The steps at whose ends two halves of a line meet, shape (2, meetings).
        sections: The whole network's sections.
        terms: The options and the shortest run.
    """
    # Closing the gap toward one branch of a fork may shorten that toward another.
    while (closed := _with_gaps_closed(fragments, option, pairs, sections, terms)) is not None:
        option = closed
    return option


def _with_gaps_closed(
    fragments: Cells, option: IntArray, pairs: IntArray, sections: Sections, terms: Terms
) -> IntArray | None:
    """Return the options with the present gaps closed, or None if none can be. See `without_gaps`."""
    tree, is_bare = fragments.tree(), option == 0
    starts = fragments.broken | (option != tree.before(option, 0))
    first = tree.latest(starts | tree.is_root)  # the first fragment of each run or bare stretch
    before = np.where(fragments.broken, 0, tree.before(option, 0))[first]  # the option that leads to that
    behind = tree.down(fragments.metres, restart=starts) * is_bare  # m of bare cable up to each fragment's end
    last_built = np.where(is_bare, before, option)

    # A gap ends where a run starts, or where its half of a line meets the other half.
    run = np.flatnonzero(starts & ~is_bare & ~fragments.broken & tree.before(is_bare, False))
    is_last = np.append(fragments.step[1:] != fragments.step[:-1], True)
    halves = places_in(fragments.step[is_last], pairs.ravel()).reshape(2, -1)
    one, other = np.flatnonzero(is_last)[halves[:, (halves >= 0).all(axis=0)]]
    end = np.concatenate([tree.parent[run], one, other])
    after = np.concatenate([option[run], last_built[other], last_built[one]])
    metres = behind[end] + np.concatenate([0.0 * run, behind[other], behind[one]])
    measures = [set(each.measures(terms.costs)) for each in terms.options]
    related = np.array([[bool(each & another) for another in measures] for each in measures])
    is_gap = is_bare[end] & (metres < terms.min_run - LENGTH_TOLERANCE) & related[before[end], after]
    end, option = end[is_gap], option.copy()
    for filling in (before[end], after[is_gap]):
        for index in np.unique(filling[option[end] == 0]).tolist():
            _fill(option, index, end[filling == index], (fragments, tree, starts), sections, terms)
    return option if (option[is_bare] > 0).any() else None


def _fill(
    option: IntArray, index: int, ends: IntArray, laid: tuple[Cells, Tree, BoolArray], sections: Sections, terms: Terms
) -> None:
    """Give the option `index` to the gaps that end with these fragments, where it suits all that is still bare."""
    fragments, tree, starts = laid

    def leading_to(ends: IntArray) -> IntArray:
        marked = np.zeros(len(tree), np.int64)
        marked[ends] = 1
        return np.flatnonzero((tree.most_below(marked, starts) > 0) & (option == 0))

    bare, unsuited = leading_to(ends), np.zeros(len(tree), dtype=bool)
    unsuited[bare] = ~terms.options[index].suits(sections.take(fragments.row[bare]), terms.costs)
    unsuited[bare] |= ~terms.permits(fragments, index)[bare]
    option[leading_to(ends[~tree.down(unsuited, np.logical_or, starts)[ends]])] = index
