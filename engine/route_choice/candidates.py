"""Find the paths that are worth planning in full. K.47 7.1.

The cost to protect a path does not add up link by link, because the limit applies to the whole path. A price on load,
which is a Lagrange multiplier, makes it add up. Each section then weighs its cost to build, plus the cost of an option
and the price of the load which that option leaves, for the option that makes this least. So the best path at each price
is a shortest path, and bisection finds the price at which that path just meets the target.

Shortest runs, set-ups and the extensions of wires make true costs lumpy, so the next best paths are tried too.

Induced surges have no part in that price, since SPDs deal with them at a cost that hardly depends on the path. But a
sheltered path may need no SPDs, or pass where SPDs are not enough. So the paths that pick up least are tried as well.
"""

from __future__ import annotations

import itertools

import numpy as np

from ..arrays import FloatArray, arange, fill
from ..graph.shortest_paths import Arcs
from ..io.values.costs import Costs
from ..messages import Monitor
from ..planning.options import built, route_options
from ..planning.prices import price_per_metre
from ..risk.direct import calculate
from ..risk.sections import Sections
from ..risk.totals import Assessment
from ..standards import induced
from ..standards.cable import SUBMARINE
from .corridors import Corridors
from .detours import Path, lightest_paths

_BLENDS = (0.3, 1, 3)  # how much load counts beside length, in the searches that compromise between the two
_HALVINGS = 12  # rounds of bisection on the logarithm of the price on load
_DECADES = 5.0  # powers of ten that the price may lie to each side of its first guess
_DETOURS = 16  # paths that are taken at the price that just meets the target
_SIDE_PRICES, _SIDE_DETOURS = (0, 0.5, 2), 4  # other multiples of that price, and the paths that are taken at each
_DIVERSIONS = 4  # further searches, which shun the links of the paths that the ones before have found
_AVERSION = 1.6  # a link's weight is multiplied by this each time that such a path uses it
_UNKNOWN = 1e6  # a metre with an unknown load or cost to build weighs as much as this many average metres


def candidate_paths(
    corridors: Corridors,
    assessment: Assessment,
    per_metre: FloatArray,
    costs: Costs,
    target: float,
    monitor: Monitor,
    *,
    max_rods: float,
    with_surges: bool,
) -> list[Path]:
    """Return the shortest path, the least exposed path, and the paths that may be the cheapest.

    Args:
        corridors: The graph of corridors, and the two nodes to connect.
        assessment: The corridors' sections and their loads.
        per_metre: The cost to build one metre of each section, shape (sections,); NaN where it is unknown.
        costs: The protective measures and their prices.
        target: The load that a path should meet.
        monitor: May cancel the run.
        max_rods: The most rods that one earth may have.
        with_surges: Whether the paths will be judged on induced surges too.

    Returns:
        The distinct paths, with the shortest first.
    """
    of_sections = _surge_exposure(assessment.sections) if with_surges else np.zeros(len(per_metre))
    search = _Search(corridors, assessment, per_metre, of_sections, costs, max_rods, monitor)
    length, load = search.length, corridors.graph.total(assessment.results.load)
    found = search.paths(length, shun_unknown=False) + search.paths(load)
    if load.any():
        for share in _BLENDS:
            found += search.paths(length / length.sum() + share * load / load.sum())
    if (exposure := corridors.graph.total(of_sections)).any():
        build = corridors.graph.total(search.cost[0])
        found += search.paths(exposure)
        for share in _BLENDS:
            found += search.paths(build + share * build.sum() * exposure / exposure.sum())

    # The higher the price, the less load the best path keeps. Bisect to the price at which it keeps just the target.
    # The first guess is the shortest path's cost with its dearest options, per unit of the target.
    low, high = -_DECADES, _DECADES
    guess = max(search.cost[:, search.rows_of(found[0])].max(axis=0).sum(), 1.0) / target
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        weight, left = search.at_price(guess * 10**middle)
        found += search.paths(weight)
        low, high = (middle, high) if left[np.array(found[-1]) // 2].sum() > target else (low, middle)
    price = guess * 10**high

    # Take the runners-up at that price and around it, and then some paths that keep away from the best.
    for factor in _SIDE_PRICES:
        found += search.paths(search.at_price(factor * price)[0], _SIDE_DETOURS)
    weight = search.at_price(price)[0]
    found += search.paths(weight, _DETOURS)
    for _ in range(_DIVERSIONS + 1):
        found += search.paths(weight)
        weight[np.array(found[-1]) // 2] *= _AVERSION
    return list(dict.fromkeys(found))


def _surge_exposure(sections: Sections) -> FloatArray:
    """Return about how much each section picks up from induced surges: Td·√ρ·Lc of IEC 61663-2 (2) and (D.8).

    It only steers the search, so every shield counts in full, whatever point looks along the line.
    """
    resistance = sections.of_cable(lambda cable: cable.sheath_resistance if cable.shielded else np.nan)
    ks = fill(induced.shielding_factor(resistance), 1.0)
    length = induced.conventional_length(sections.length, sections.ke, ks, sections.aerial | sections.mixed)
    is_exposed = sections.metallic & (sections.installation != SUBMARINE)
    return np.where(is_exposed, induced.exposure(sections.td, sections.rho, length), 0.0)


class _Search:
    """Weighs the links of the corridors, and finds the lightest paths between the two ends.

    Attributes:
        length: The length of each link in metres, shape (links,).
        cost: The cost to build each section with each option, shape (options, sections).
        load: The load that each section then has, shape (options, sections). Where an option does not suit a section,
            both tables hold the section's values without it.
    """

    def __init__(
        self,
        corridors: Corridors,
        assessment: Assessment,
        per_metre: FloatArray,
        exposure: FloatArray,
        costs: Costs,
        max_rods: float,
        monitor: Monitor,
    ) -> None:
        self._graph, self._ends, self._monitor = corridors.graph, corridors.ends, monitor
        self._arcs = Arcs(corridors.graph)
        sections = assessment.sections
        metres = fill(sections.length, 0.0)
        self.length = self._graph.total(metres)
        self._unknown = self._graph.total(metres * np.isnan(assessment.results.load + per_metre + exposure))
        options, as_is = route_options(costs, sections), fill(assessment.results.load, 0.0)
        self.cost = np.tile(fill(per_metre, 0.0) * metres, (len(options), 1))
        self.load = np.tile(as_is, (len(options), 1))
        for index, option in enumerate(options[1:], 1):
            rows = np.flatnonzero(option.suits(sections, costs) & ~option.exceeds_rods(sections, costs, max_rods))
            suited = sections.take(rows)
            changed = built(suited, options, np.full(len(rows), index, np.int64), costs)
            self.cost[index, rows] += price_per_metre(option, suited, costs) * metres[rows]
            self.load[index, rows] = fill(calculate(changed, assessment.operator)[1].load, as_is[rows])
            monitor.check()

    def rows_of(self, path: Path) -> list[int]:
        """Return the section of each piece along a path's links."""
        return list(self._graph.row[np.isin(self._graph.link, np.array(path) // 2)].tolist())

    def at_price(self, price: float) -> tuple[FloatArray, FloatArray]:
        """Return each link's weight at this price on load, and the load that its best options leave on it."""
        weight = self.cost + price * self.load
        best = weight.argmin(axis=0), arange(weight.shape[1])
        return self._graph.total(weight[best]), self._graph.total(self.load[best])

    def paths(self, weight: FloatArray, count: int = 1, *, shun_unknown: bool = True) -> list[Path]:
        """Return up to `count` paths, lightest first by these weights of the links. Of equal paths, the shorter wins.

        With `shun_unknown`, a path uses links with an unknown load, exposure or cost to build only as a last resort.
        """
        # The weights may have any unit, so scale them until an average metre weighs 1000. The length then adds only
        # enough to break ties.
        scale = 1000 * self.length.sum() / weight.sum() if weight.any() else 0.0
        metres = scale * weight + 0.01 * self.length + 1000 * _UNKNOWN * self._unknown * shun_unknown
        return list(itertools.islice(lightest_paths(self._graph, self._arcs, self._ends, metres, self._monitor), count))
