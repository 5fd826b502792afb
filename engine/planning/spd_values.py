"""Estimate which lines' SPDs against surges are worth their price, for sharing out a budget.

The estimate is made on the network as it is today. A line is *served* if it gets all the sets that it would have in a
full plan. One set alone is seldom of use, because a line's load is that of its worst point.
"""

from __future__ import annotations

import numpy as np

from ..arrays import BoolArray, FloatArray, fill, positive, total_by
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
        offer = Offer(
            may_fit=fitted | (SPDS in costs.prices),
            price=set_prices(network, bare, costs) * ~fitted,
            settled=np.zeros(len(fitted), dtype=bool),
            rod_price=costs.device_price(EARTH),
            max_rods=terms.max_rods * (EARTH not in costs.refused),
        )
        added = cheapest_spds(judge, offer, target, monitor)
        working = judge.working_spds
        self.price = added * offer.price + rods_at(judge.shields.earths(working | added), added) * offer.rod_price
        self.without, self.with_all = line_loads(judge, working), line_loads(judge, working | added)

    def worth_buying(self, value: FloatArray) -> tuple[BoolArray, float]:
        """Return the lines that are worth serving, and the price of their sets. `value` is what each line would pay.

        The lines through a set share its price in proportion to their values. Those that cannot pay their share drop
        out, and the rest share it anew.
        """
        forest, (tail, head) = self._traced.forest, self._traced.ends
        is_served, size = value > 0, len(self.price)
        while True:
            through = forest.sum_below(forest.at_leaves(value * is_served))
            through *= forest.any_below(forest.at_leaves(is_served))  # the sum may keep a rounding error
            at_node = total_by(head, through, size) + total_by(tail, through * forest.is_root, size)
            share = fill(self.price / positive(at_node), 0.0)
            can_pay = forest.down(share[head] + share[tail] * forest.is_root)[forest.leaves] <= 1
            if can_pay[is_served].all():
                return is_served, float(self.price[at_node > 0].sum())
            is_served = is_served & can_pay
