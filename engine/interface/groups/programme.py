"""The options that turn a plan into a programme: its customers, what damage costs, and how fast it can be built."""

from __future__ import annotations

from dataclasses import dataclass

from ..declaring import field_of, number, parameter
from ..specs import FieldName, Takes


@dataclass(frozen=True)
class ProgrammeOptions:
    """What a plan's jobs are worth, and how they are cut and spread over the years. None changes a verdict."""

    users_field: FieldName | None = field_of(
        "INPUT",
        "Customers field",
        "The customers on each route. A damage cuts off those on its route and beyond it. Unset: each line counts as "
        "one.",
    )
    currency: str | None = parameter(Takes.TEXT, "Currency", "Shown with every sum, such as EUR. It converts nothing.")
    repair_cost: float | None = number("Cost of one repair", "Of one damage, in the unit of the cost table.", least=0)
    outage_cost: float | None = number(
        "Cost of an hour's outage", "Of one customer's hour without service, in the unit of the cost table.", least=0
    )
    recorded_faults: float | None = number(
        "Recorded lightning faults a year",
        "What you have recorded on this network. Savings are scaled by it over the calculated damages. It never "
        "changes a verdict. Unset: savings are the standards' upper figure.",
        least=0,
    )
    yearly_budget: float | None = number(
        "Yearly budget", "A job's year is the cost up to and including it, over this, rounded up."
    )
    max_job: float = number(
        "Longest job (m)",
        "Longer work is divided into lots, each of which is a job.",
        20_000,
        least=100,
        added_later=True,
    )
