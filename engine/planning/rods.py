"""Where a plan may exceed `MAX_RODS`: along the lines that nothing else brings within their limit."""

from __future__ import annotations

import numpy as np

from ..arrays import BoolArray, any_by, floats
from ..network.network import Network
from .pricing import Terms


def where_rods_may_help(network: Network, terms: Terms, failing: BoolArray) -> BoolArray:
    """Return the sections of the failing lines on which an option was withheld only for the size of its earths.

    `failing` has shape (lines,), and marks the lines that the plan within `MAX_RODS` leaves over their limit.
    """
    sections, traced, costs = network.assessment.sections, network.traced, terms.costs
    withheld = np.zeros(len(sections), dtype=bool)
    if not failing.any():
        return withheld
    for option in terms.options:
        if option.earth:
            withheld |= option.suits(sections, costs) & option.exceeds_rods(sections, costs, terms.max_rods)
    graph = traced.graph
    on_line = any_by(traced.routing.steps.link, traced.most_along(floats(failing)) > 0, len(graph))
    return withheld & any_by(graph.row, on_line[graph.link], len(sections))
