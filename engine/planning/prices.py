"""What things cost. The search, the bill and the choice of a route all take their prices from here.

An option costs something per metre, at each end of a run, at each joint with other cable, and once for setting up. The
search adds these up cell by cell (pricing.py), and the bill counts the same things on the plan as built (bill.py). All
prices are in the unit of the cost table.

The two sums differ where a cost does not belong to any one cell:

- The search prices earths and their SPDs by the metre. The bill rounds them up to whole ones.
- Shield wires that go on from one option into another, as from `wire` into `bury+wire`, are billed no extension there.
- The search charges the SPDs at the ends of a shield to each run of support wire on it. They are billed only once.
- The search expects SPDs against surges at each new joint. The bill has those that the check finds to be needed.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array, FloatArray, fill, finite, floats
from ..io.values.costs import BURY, CONVERTER, EARTH, ENTRY_PREFIX, SETUP, SPD_PAIR, SPDS, Costs
from ..risk.sections import Sections
from ..standards.protection import SHIELD_WIRES, SUPPORT_WIRE, SUPPORT_WIRE_SPACING
from ..standards.shield_wires import extension
from ..standards.sizing import protected_lengths
from .options import Option, rods_in_each_earth

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

SETS_AT_AN_ENTRY = 2  # one at the structure, one where the protected length ends: K.47 7.4; IEC 61663-2 figure 7
COVERED_RODS = 1  # the rods in each earth of a sheath that the price of `earth_sheath` pays for


def pairs_in(conductors: ArrayLike) -> FloatArray:
    """Return how many pairs a set of SPDs on so many conductors is billed for. An unknown number counts as one pair.

    >>> pairs_in([40, 3, np.nan]).tolist()
    [20.0, 2.0, 1.0]
    """
    return fill(np.ceil(floats(conductors) / 2), 1.0)


def spd_price(costs: Costs, conductors: ArrayLike) -> FloatArray:
    """Return the price of one set of SPDs on each of these numbers of conductors, which may be NaN."""
    return costs.device_price(SPDS) + costs.device_price(SPD_PAIR) * pairs_in(conductors)


def setup_price(costs: Costs) -> float:
    """Return the price of bringing a crew to one run, or to one place with devices that lies on no run."""
    return costs.device_price(SETUP)


def price_per_metre(option: Option, sections: Sections, costs: Costs) -> FloatArray:
    """Return what a metre of an option costs on each section, with its share of the earths and SPDs along it."""
    price = np.full(len(sections), float(option.price(costs)))
    if option.earth:
        # Where no number of rods is enough, the option is not offered, and any finite price will do.
        further_rods = fill(finite(rods_in_each_earth(sections.rho, costs)) - COVERED_RODS, 0.0)
        price += further_rods * costs.device_price(EARTH) / costs.earth_spacing
    if option.laid == SUPPORT_WIRE:
        is_bonded = option.of_cable(sections, lambda cable: cable.has_pairs and not cable.shielded)
        each_earth = costs.device_price(EARTH) + is_bonded * set_price(option, sections, costs)
        price += each_earth / SUPPORT_WIRE_SPACING
    return price


def extension_metres(measure: str | None, rho: Array, costs: Costs) -> FloatArray:
    """Return how far a measure runs on past an end in soil of each resistivity [Ω·m]. Only shield wires do that."""
    return fill(extension(rho), 0.0) * (measure in SHIELD_WIRES or measure in costs.wires)


def wire_price(option: Option, costs: Costs) -> float:
    """Return the price of a metre of an option's shield wires, or 0 if it has none."""
    return costs.device_price(option.laid or "") * (option.laid in SHIELD_WIRES or option.laid in costs.wires)


def price_per_end(option: Option, sections: Sections, costs: Costs) -> FloatArray:
    """Return what it costs to start or end a run of an option on each section: the extension of its shield wires."""
    return extension_metres(option.laid, sections.rho, costs) * wire_price(option, costs)


def price_per_joint(option: Option, sections: Sections, costs: Costs, *, with_surges: bool) -> FloatArray:
    """Return what a joint costs between each section's copper as it is, and that section with an option.

    A change to metal-free fibre takes a converter. Where surges are judged, any change of cable or installation is a
    new transition point, and is expected to take a set of SPDs, unless a support wire has put one there already.
    """
    price = np.full(len(sections), option.is_metal_free(sections) * costs.device_price(CONVERTER))
    if with_surges and (option.bury or option.cable is not None):
        old, new = (each.of_cable(sections, lambda cable: cable.conductors) for each in (Option(), option))
        price += spd_price(costs, np.fmax(old, new)) * ~option.bonds_to_shield(sections)
    return price


def set_price(option: Option, sections: Sections, costs: Costs) -> FloatArray:
    """Return the price of a set of SPDs on the cable that each section has with the option."""
    return spd_price(costs, option.of_cable(sections, lambda cable: cable.conductors))


def entry_items(entry: str | None, rho: Array, aerial: Array, costs: Costs) -> Iterator[tuple[str, FloatArray]]:
    """Yield what a protected entry is billed as: each item's name in the cost table, and its metres at each entry.

    A protected entry lies in the ground, so on aerial cable burying is billed too, if it has a price. `entry` is one of
    `ENTRY_MEASURES`, and nothing is yielded for None.
    """
    if entry:
        length = protected_lengths(rho)[0]
        yield ENTRY_PREFIX + entry, length + extension_metres(entry, rho, costs)
        if BURY in costs.prices and aerial.any():
            yield BURY, length * aerial
