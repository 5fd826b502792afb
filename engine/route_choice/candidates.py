"""The paths that are worth planning in full. K.47 7.1.

With a price on load, each metre costs its building and its cheapest option, with the load that this leaves. That adds
up along a path, so the best path at each price is a shortest path. Shortest runs and the ends of wires make true costs
lumpy, so the next best paths are tried too.
"""

from __future__ import annotations

import itertools

import numpy as np

from ..arrays import FloatArray, fill
from ..graph.shortest_paths import Arcs
from ..io.values.costs import Costs
from ..messages import Monitor
from ..planning.options import built, route_options
from ..risk.direct import calculate
from ..risk.totals import Assessment
from .corridors import Corridors
from .detours import Path, lightest_paths

_DETOURS, _SIDE_DETOURS = 16, 4  # at the price that just meets the target, and at those beside it
_HALVINGS = 12
_DECADES = 5.0  # that the price on load may lie to each side of its first guess
_UNKNOWN = 1e6  # m that a metre with unknown inputs counts for
_DIVERSIONS, _AVERSION = 4, 1.6  # searches that shun the links found so far, and by what factor


def candidate_paths(
    corridors: Corridors, assessment: Assessment, per_metre: FloatArray, costs: Costs, target: float, monitor: Monitor
) -> list[Path]:
    """The shortest, the least exposed, and those that may be cheapest. `per_metre` is each section's cost to build."""
    search = _Search(corridors, assessment, per_metre, costs, monitor)
    length, load = search.length, corridors.graph.total(assessment.results.load)
    found = search.paths(length, shun_unknown=False) + search.paths(load)
    if load.any():
        for share in (0.3, 1, 3):
            found += search.paths(length / length.sum() + share * load / load.sum())

    # The higher the price, the less load the best path keeps. Halve the range to where that is the target.
    low, high = -_DECADES, _DECADES
    guess = max(search.cost[:, search.rows_of(found[0])].max(axis=0).sum(), 1.0) / target
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        weight, left = search.at_price(guess * 10**middle)
        found += search.paths(weight)
        low, high = (middle, high) if left[np.array(found[-1]) // 2].sum() > target else (low, middle)
    price = guess * 10**high
    for factor in (0, 0.5, 2):
        found += search.paths(search.at_price(factor * price)[0], _SIDE_DETOURS)
    weight = search.at_price(price)[0]
    found += search.paths(weight, _DETOURS)
    for _ in range(_DIVERSIONS + 1):
        found += search.paths(weight)
        weight[np.array(found[-1]) // 2] *= _AVERSION
    return list(dict.fromkeys(found))


class _Search:
    """`cost` and `load` have a row for each option, and a column for each section."""

    def __init__(
        self, corridors: Corridors, assessment: Assessment, per_metre: FloatArray, costs: Costs, monitor: Monitor
    ) -> None:
        self._graph, self._ends, self._monitor = corridors.graph, corridors.ends, monitor
        self._arcs = Arcs(corridors.graph)
        sections = assessment.sections
        metres = fill(sections.length, 0.0)
        self.length = self._graph.total(metres)
        self._unknown = self._graph.total(metres * np.isnan(assessment.results.load + per_metre))
        options, as_is = route_options(costs, sections), fill(assessment.results.load, 0.0)
        self.cost = np.tile(fill(per_metre, 0.0) * metres, (len(options), 1))
        self.load = np.tile(as_is, (len(options), 1))
        for index, option in enumerate(options[1:], 1):
            rows = np.flatnonzero(option.suits(sections, costs))
            suited = sections.take(rows)
            changed = built(suited, options, np.full(len(rows), index), costs)
            self.cost[index, rows] += option.price_on(suited, costs) * metres[rows]
            self.load[index, rows] = fill(calculate(changed, assessment.operator)[1].load, as_is[rows])
            monitor.check()

    def rows_of(self, path: Path) -> list[int]:
        """The sections that a path touches."""
        return list(self._graph.row[np.isin(self._graph.link, np.array(path) // 2)].tolist())

    def at_price(self, price: float) -> tuple[FloatArray, FloatArray]:
        """Each link's weight with its best options, and the load that they leave."""
        weight = self.cost + price * self.load
        best = weight.argmin(axis=0), np.arange(weight.shape[1])
        return self._graph.total(weight[best]), self._graph.total(self.load[best])

    def paths(self, weight: FloatArray, count: int = 1, *, shun_unknown: bool = True) -> list[Path]:
        """The lightest; of equal ones, the shortest."""
        scale = 1000 * self.length.sum() / weight.sum() if weight.any() else 0.0
        metres = scale * weight + 0.01 * self.length + 1000 * _UNKNOWN * self._unknown * shun_unknown
        return list(itertools.islice(lightest_paths(self._graph, self._arcs, self._ends, metres, self._monitor), count))
