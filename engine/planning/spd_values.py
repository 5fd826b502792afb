"""Estimate which lines' SPDs against surges are worth their price, for sharing out a budget.

The estimate is made on the network as it is today. A line is *served* if it gets all the sets that it would have in a
full plan. One set alone is seldom of use, because a line's load is that of its worst point.
"""

from __future__ import annotations

import numpy as np

from ..arrays import BoolArray, FloatArray, arange, cumsum, fill, floats, positive, total_by
from ..io.values.costs import EARTH, SPDS
from ..messages import Monitor
from ..network.network import Network
from .devices import set_prices
from .earths import rods_at
from .pricing import Terms
from .spds import Offer, cheapest_spds, line_loads


class SpdValues:
    """The sets that a full plan would fit on today's network, and what they do for each line.

    Attributes:
        price: The price of the set at each node with its earth, or 0 where none is needed, shape (nodes,).
        without: Each line's load by criterion (10) without those sets, shape (lines,). It is 0 if that is not judged.
        with_all: The same with all of them.
    """

    def __init__(self, network: Network, terms: Terms, target: FloatArray, monitor: Monitor) -> None:
        """Choose the sets that bring each line to its target, or as near as SPDs can."""
        judge, traced, costs = network.judge, network.traced, terms.costs
        self._traced, self.price = traced, np.zeros(traced.graph.node_count)
        self.without = self.with_all = np.zeros(len(target))
        if not terms.with_surges:
            return
        fitted, bare = traced.fittings.spd, np.zeros(len(network.assessment.sections), dtype=bool)
        barred = terms.sites is not None and terms.sites.without_spds(network)
        offer = Offer(
            may_fit=(fitted | (SPDS in costs.prices)) & ~np.asarray(barred),
            price=set_prices(network, bare, costs) * ~fitted,
            settled=np.zeros(len(fitted), dtype=bool),
            rod_price=costs.device_price(EARTH),
            max_rods=terms.max_rods * (EARTH not in costs.refused),
        )
        added = cheapest_spds(judge, offer, target, monitor)
        working = judge.working_spds
        self.price = added * offer.price + rods_at(judge.shields.earths(working | added), added) * offer.rod_price
        self.without, self.with_all = line_loads(judge, working), line_loads(judge, working | added)

    def _at_nodes(self, of_lines: FloatArray) -> FloatArray:
        """Return the sum of a value of the lines through each node."""
        forest, (tail, head), size = self._traced.forest, self._traced.ends, len(self.price)
        through = forest.sum_below(forest.at_leaves(of_lines))
        through *= forest.any_below(forest.at_leaves(of_lines > 0))  # the sum may keep a rounding error
        return total_by(head, through, size) + total_by(tail, through * forest.is_root, size)

    def worth_buying(self, value: FloatArray, decided: FloatArray) -> tuple[BoolArray, float]:
        """Return the lines that are worth serving, and the price of their sets.

        The lines through a set share its price in proportion to their values. Those that cannot pay their share drop
        out, and the rest share it anew.

        Args:
            value: What each line would pay for its sets, shape (lines,).
            decided: 1 for a line that is served whatever its value, 0 for one that is not, and else NaN.
        """
        forest, (tail, head) = self._traced.forest, self._traced.ends
        is_paid = self._at_nodes(floats(decided == 1)) > 0
        is_served = (value > 0) & np.isnan(decided)
        while True:
            offered = self._at_nodes(value * is_served)
            share = fill(self.price * ~is_paid / positive(offered), 0.0)
            can_pay = forest.down(share[head] + share[tail] * forest.is_root)[forest.leaves] <= 1
            if can_pay[is_served].all():
                return is_served | (decided == 1), float(self.price[is_paid | (offered > 0)].sum())
            is_served = is_served & can_pay

    def affordable(self, lines: BoolArray, is_served: BoolArray, money: float) -> BoolArray:
        """Return as many of the marked lines, in their order, as the money serves besides those that are served."""
        forest, count = self._traced.forest, len(lines)
        # Each set is charged to the first of the marked lines through it. Charges for none go to a last, spare item.
        first_through = -forest.most_below(-forest.at_leaves(np.where(lines, arange(count), count), count))
        first = np.full(len(self.price), count)
        for nodes in self._traced.ends:
            np.minimum.at(first, nodes, first_through)
        charges = total_by(first, self.price * (self._at_nodes(floats(is_served)) == 0), count + 1)
        return lines & (cumsum(charges[:-1]) <= money)
