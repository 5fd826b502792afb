"""The options of a plan: which combinations of measures exist, where each can be built, and what it changes.

An option changes only a section's inputs, such as its installation, cable or protection. Its effect on the risk then
follows from the ordinary formulas. The planner and the choice of a route both use these options.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, alike, fill, groups
from ..io.values.costs import BURY, CONVERTER, EARTH, EARTH_SHEATH, ENTRY_PREFIX, LAID, SPDS, Costs
from ..risk.entries import ENTRY_MEASURES
from ..risk.sections import Sections
from ..standards.cable import BURIED, METALLIC, Cable
from ..standards.editions import for_medium
from ..standards.environment import applicable_coefficient
from ..standards.protection import SUPPORT_WIRE
from ..standards.sheath import rods_needed


@dataclass(frozen=True)
class Option:
    """Measures that are built together along the cable.

    `Option()` builds nothing, and is the first of every list of options.
    """

    bury: bool = False  # put aerial cable into the ground
    cable: int | None = None  # replace the cable with this one, by its index in the catalogue
    earth: bool = False  # earth the sheath of a shielded aerial cable at intervals
    laid: str | None = None  # the name of a measure that is laid along or around the cable, such as "wire"

    def measures(self, costs: Costs) -> list[str]:
        """Return the names that its measures have in the cost table."""
        cable = [] if self.cable is None else [costs.cables[self.cable]]
        return [BURY] * self.bury + cable + [EARTH_SHEATH] * self.earth + ([self.laid] if self.laid else [])

    def is_metal_free(self, sections: Sections) -> bool:
        """Return whether it lays a metal-free cable, which no flash can damage. `sections` supplies the catalogue."""
        return self.cable is not None and sections.catalogue[self.cable].dielectric

    def holds(self, wanted: Option, sections: Sections) -> bool:
        """Return whether it satisfies a demand for the cable and the burial of `wanted`.

        Metal-free fibre satisfies every such demand, because it makes both needless.
        """
        return self.is_metal_free(sections) or (self.bury >= wanted.bury and wanted.cable in (None, self.cable))

    def price(self, costs: Costs) -> float:
        """Return the sum of its measures' prices per metre in the cost table. prices.py adds what they depend on."""
        return sum(costs.prices[name] for name in self.measures(costs))

    def of_cable(self, sections: Sections, read: Callable[[Cable], object]) -> Array:
        """Return one property of the cable that each section has with this option. `read` picks it."""
        if self.cable is None:
            return sections.of_cable(read)
        return np.full(len(sections), read(sections.catalogue[self.cable]))

    def bonds_to_shield(self, sections: Sections) -> BoolArray:
        """Return the sections on which it has a support wire on shielded copper, whose shield then needs SPDs."""
        has_shield = self.of_cable(sections, lambda cable: cable.has_pairs and cable.shielded)
        return np.asarray(has_shield & (self.laid == SUPPORT_WIRE))

    def exceeds_rods(self, sections: Sections, costs: Costs, max_rods: float) -> BoolArray:
        """Return the sections on which its earths would each take more than `max_rods` rods."""
        return rods_in_each_earth(sections.rho, costs) > max_rods if self.earth else np.zeros(len(sections), dtype=bool)

    def suits(self, sections: Sections, costs: Costs) -> BoolArray:
        """Return the sections on which all of its measures can be built.

        Only aerial or buried cable that contains metal takes any measure. A section does not suit a cable or a laid
        measure that it has already, nor an option that needs a device which the cost table rules out.
        """
        aerial = sections.aerial | sections.mixed
        suits = (aerial | (sections.installation == BURIED)) & ~sections.of_cable(lambda cable: cable.dielectric)
        if self.bury:
            suits &= aerial
        if self.cable is not None:
            new = sections.catalogue[self.cable]
            # A new cable must be metal-free, or else of the same medium as the old one and with no fewer conductors.
            can_replace = sections.of_cable(
                lambda old: old.medium == new.medium and not new.conductors < old.conductors
            )
            suits &= (sections.cable != self.cable) & (new.dielectric | can_replace)
            if new.dielectric and CONVERTER in costs.refused:
                suits &= ~sections.metallic
        if self.earth:
            rods = rods_in_each_earth(sections.rho, costs)
            suits &= aerial & self.of_cable(sections, lambda cable: cable.shielded) & np.isfinite(rods)
            if EARTH in costs.refused:
                suits &= rods == 1
        if self.laid:
            measure = costs.laid(self.laid)
            suits &= np.where(aerial & (not self.bury), measure.aerial and self.laid not in costs.wires, measure.buried)
            suits &= ~sections.has_measure(measure)
        if self.laid in costs.wires:
            suits &= self.of_cable(sections, _may_withstand)
        if self.laid == SUPPORT_WIRE:
            suits &= EARTH not in costs.refused
            if SPDS in costs.refused:
                suits &= ~self.of_cable(sections, lambda cable: cable.has_pairs)
        return suits


def _may_withstand(cable: Cable) -> bool:
    """Return whether a cable's failure current can be above 0. Whether it is also depends on the site."""
    return cable.medium != METALLIC or cable.shielded or cable.failure_current > 0


def rods_in_each_earth(resistivity: Array, costs: Costs) -> FloatArray:
    """Return how many rods one earth of a sheath takes in soil of each resistivity [Ω·m].

    The earth must reach the resistance in the cost table, and has one rod if the table gives none. The count is
    infinite where rods cannot reach that resistance.
    """
    if np.isnan(costs.earth_resistance):
        return np.ones(len(resistivity))
    return rods_needed(costs.earth_resistance, resistivity)


def route_options(costs: Costs, sections: Sections) -> list[Option]:
    """Return every combination of the priced measures that suits some section. The first is to build nothing."""
    # One section stands for all that agree in these four columns. Only the soil also decides what suits them, so it is
    # the one with the lowest resistivity, which allows the most.
    kinds = alike(sections.cable, sections.installation, sections.protection, sections.mixed)
    sections = sections.take(np.array([rows[fill(sections.rho[rows], np.inf).argmin()] for rows in kinds]))
    buries, earths = ((False, True) if name in costs.prices else (False,) for name in (BURY, EARTH_SHEATH))
    laid = (None, *(name for name in LAID if name in costs.prices), *costs.wires)
    options = [Option()]
    for option in itertools.starmap(Option, itertools.product(buries, (None, *costs.cables), earths, laid)):
        metal_free = option.is_metal_free(sections)
        # Only an aerial sheath is earthed, and metal-free fibre gains nothing from any other measure.
        pointless = (option.bury and option.earth) or (metal_free and option != Option(cable=option.cable))
        if option != options[0] and not pointless and option.suits(sections, costs).any():
            options.append(option)
    return options


def entry_choices(costs: Costs) -> list[tuple[int, bool]]:
    """Return the priced ways to protect an entry, of which the first is to build nothing.

    Each is a pair: an index into `ENTRY_MEASURES`, and whether SPDs are fitted.
    """
    entries = [
        index for index, name in enumerate(ENTRY_MEASURES) if name is None or ENTRY_PREFIX + name in costs.prices
    ]
    return list(itertools.product(entries, (False, True) if SPDS in costs.prices else (False,)))


def built(sections: Sections, options: list[Option], chosen: IntArray, costs: Costs) -> Sections:
    """Return a copy of the sections with each one's chosen option in place. Existing protection stays.

    Args:
        sections: The sections as they are.
        options: The list that `chosen` refers to.
        chosen: The index of each section's option, shape (sections,). The option must suit the section.
        costs: The cost table, which gives the spacing and the resistance of a sheath's earths.
    """
    names = ("installation", "cable", "document", "earth_spacing", "earth_resistance", "protection")
    installation, cable, document, spacing, resistance, protection = (getattr(sections, name).copy() for name in names)
    protections = list(sections.protections)
    for index, rows in groups(chosen):
        option = options[index]
        if option.bury:
            installation[rows] = BURIED
        if option.cable is not None:
            cable[rows] = option.cable
            if sections.catalogue[option.cable].dielectric:
                document[rows] = for_medium(document[rows], True)
        if option.earth:
            spacing[rows], resistance[rows] = costs.earth_spacing, costs.earth_resistance
        if option.laid:
            # Append a copy of every existing protection with the new measure added, and point these rows at the copies.
            protection[rows] += len(protections)
            protections += [(*each, costs.laid(option.laid)) for each in sections.protections]
    changed = replace(sections, **dict(zip(names, (installation, cable, document, spacing, resistance, protection))))
    aerial = changed.aerial
    # A section that was both aerial and buried loses its aerial share when it is buried.
    if sections.air_height is not None:
        buried = np.array([option.bury for option in options])[chosen]
        changed = replace(changed, air_height=np.where(buried, np.nan, sections.air_height))
    return replace(
        changed,
        protections=protections,
        height=np.where(sections.aerial & ~aerial, np.nan, sections.height),
        ce=applicable_coefficient(sections.ce, document, aerial),
    )
