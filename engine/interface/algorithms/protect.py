"""The options and outputs of `protect`."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..declaring import Algorithm, group
from ..groups.plan import PlanOptions
from ..groups.stored import StoredOptions
from ..specs import Gives, Output
from . import common


@dataclass(frozen=True)
class ProtectOptions:
    """The options of `protect`: stored sections, and what may be built on them."""

    stored: StoredOptions = group(StoredOptions)
    plan: PlanOptions = group(PlanOptions)


PROTECT = Algorithm(
    "protect",
    "Plan protection",
    "Protection",
    """Chooses the cheapest measures that bring each line within its limit against direct flashes.

    It weighs shield wires, ducts and tubes, burying or earthing an aerial stretch, better cables, and SPDs or a
    protected entry at structures. Existing protection stays. A line that cannot pass gets the best it can reach.

    The built-in costs are relative examples. Give your own table before you spend money on the plan.""",
    ProtectOptions,
    (
        common.PLAN,
        Output("OUTPUT_BILL", Gives.LAYER, "Bill of quantities", "By line and measure."),
        common.STRUCTURES,
        common.REPORT,
        common.COST,
        common.BOUND,
        replace(common.OVER_LIMIT, help="Lines still over the limit with the plan."),
        common.INCOMPLETE,
    ),
    "sections.gpkg --costs costs.csv --output plan.gpkg --output-bill bill.csv",
)
