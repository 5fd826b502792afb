"""The options that say what a protection plan may build and spend."""

from __future__ import annotations

from dataclasses import dataclass

from ...spatial.sources import TableSource
from ..declaring import number, parameter
from ..specs import Takes


@dataclass(frozen=True)
class PlanOptions:
    """A plan's prices, its target and its budget, and the shortest run that keeps it buildable."""

    costs: TableSource | None = parameter(
        Takes.TABLE,
        "Costs",
        "A table with the columns measure and cost. A measure that it leaves out, or whose cost is 'no', is ruled "
        "out. Unset: relative example costs.",
        advanced=False,
    )
    target: float = number(
        "Target load",
        "The multiple of the limit that the plan brings every line to.",
        1,
        most=1,
        advanced=False,
        added_later=True,
    )
    min_run: float = number(
        "Shortest run (m)", "No measure is laid over less, unless the route is shorter.", 200, least=0, advanced=False
    )
    max_rods: float = number(
        "Most rods in one earth",
        "The largest earth that a plan may order. A measure that needs more is offered only where nothing else lets "
        "the line pass.",
        12,
        least=1,
        added_later=True,
    )
    budget: float | None = number(
        "Budget", "Spend no more than this, where it removes most risk.", least=0, advanced=False
    )
