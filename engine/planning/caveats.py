"""Warn of what a plan's bill takes for granted: prices that are examples or missing, and quantities in doubt."""

from __future__ import annotations

import numpy as np

from ..arrays import IntArray
from ..io.values.costs import EARTH, SPD_PAIR, SPDS
from ..messages import Monitor, listing
from ..standards.cable import Catalogue
from .devices import EXISTING, FOR_SHEATH
from .planner import Planned


def warn_of_prices(planned: Planned, monitor: Monitor) -> None:
    """Warn if the costs are the built-in examples, or if the price of something that the plan needs is unknown."""
    costs = planned.costs
    if costs.example:
        monitor.warn(
            "The costs are relative examples, not prices. Give your own in COSTS before you spend money on this plan."
        )
    if unpriced := sorted(set(planned.bill.totals["measure"].tolist()) - costs.prices.keys()):
        monitor.warn("COSTS has no price for these, which the plan needs: {names}. Add them.", names=listing(unpriced))
    devices = planned.devices
    is_unsized = (devices.measure == SPDS) & (devices.reason != EXISTING) & np.isnan(devices.conductors)
    if costs.device_price(SPD_PAIR) and is_unsized.any():
        sections = planned.after.sections
        monitor.warn(
            "A set of SPDs is billed for only one pair where the cable's size is unknown. Give the conductors of these "
            "in CATALOGUE: {names}.",
            names=listing(_without_conductors(sections.catalogue, sections.cable)),
        )


def warn_of_bill(planned: Planned, monitor: Monitor) -> None:
    """Warn of doubtful prices, of earths that take many rods, and of new cable that may have too few conductors."""
    warn_of_prices(planned, monitor)
    devices = planned.devices
    if (rods := devices.quantity[devices.reason == FOR_SHEATH].max(initial=1)) > 1:
        monitor.warn(
            "Earths of {ohms:g} Ω take up to {rods:g} rods each in this soil. The bill includes them.",
            ohms=planned.costs.earth_resistance,
            rods=rods,
        )
    sections = planned.after.sections
    old, new = planned.checked.built.today.sections.cable[planned.rows.row], sections.cable
    is_replaced = (old != new) & sections.metallic
    if names := _without_conductors(sections.catalogue, np.append(old[is_replaced], new[is_replaced])):
        monitor.warn(
            "The plan replaces cable, and cannot tell whether the new cable has enough pairs. Give the conductors of "
            "these in CATALOGUE: {names}.",
            names=listing(names),
        )


def warn_of_large_earths(planned: Planned, monitor: Monitor) -> None:
    """Warn if the plan has earths of more than `MAX_RODS` rods. It serves `route`, which lists no findings."""
    devices = planned.devices
    if (rods := devices.quantity[devices.measure == EARTH].max(initial=0)) > planned.terms.max_rods:
        monitor.warn(
            "Some of the paths that were tried are priced with earths of up to {rods:g} rods, which is over MAX_RODS. "
            "Give the chosen path to study, to see whether it needs them.",
            rods=rods,
        )


def _without_conductors(catalogue: Catalogue, cables: IntArray) -> list[str]:
    """Return the names of the copper cables among these for which the catalogue gives no conductors."""
    return [cable.name for cable in catalogue.used(cables) if cable.has_pairs and np.isnan(cable.conductors)]
