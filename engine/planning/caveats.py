"""Warn of what a plan's bill takes for granted: prices that are examples or missing, and quantities in doubt."""

from __future__ import annotations

import numpy as np

from ..messages import Monitor, listing
from .options import rods_in_each_earth
from .planner import Planned


def warn_of_prices(planned: Planned, monitor: Monitor) -> None:
    """Warn if the costs are the built-in examples, or if the plan needs something that has no price."""
    costs = planned.costs
    if costs.example:
        monitor.warn(
            "The costs are relative examples, not prices. Give your own in COSTS before you spend money on this plan."
        )
    if unpriced := sorted(set(planned.bill.totals["measure"].tolist()) - costs.prices.keys()):
        monitor.warn("COSTS has no price for these, which the plan needs: {names}. Add them.", names=listing(unpriced))


def warn_of_bill(planned: Planned, monitor: Monitor) -> None:
    """Warn of doubtful prices, and of earths that take many rods."""
    costs = planned.costs
    warn_of_prices(planned, monitor)
    earthed = np.array([each.earth for each in planned.terms.options])[planned.rows.option]
    if (rods := np.fmax.reduce(rods_in_each_earth(planned.after.sections.rho[earthed], costs), initial=1)) > 1:
        monitor.warn(
            "Earths of {ohms:g} Ω take up to {rods:g} rods each in this soil. The bill includes them.",
            ohms=costs.earth_resistance,
            rods=rods,
        )
