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
        "Budget",
        "Spend no more than this, where it removes most risk. Scripts and the study panel also take a share of the "
        "full plan's cost, such as 30%.",
        least=0,
        share="BUDGET_SHARE",
        advanced=False,
    )
    budget_share: float | None = number(
        "Budget as a share of the full plan",
        "0.3 spends at most 30% of what the full plan would cost. If BUDGET is given too, the lower counts.",
        least=0,
        most=1,
        advanced=False,
    )

    @property
    def has_budget(self) -> bool:
        """Whether spending is limited, by an amount or by a share."""
        return self.budget is not None or self.budget_share is not None

    def budget_for(self, full_cost: float) -> float | None:
        """Return the most that a plan may cost, given the cost of the full plan. Return None without a budget."""
        of_share = None if self.budget_share is None else self.budget_share * full_cost
        return min((each for each in (self.budget, of_share) if each is not None), default=None)
