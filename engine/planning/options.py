"""What can be built on a section, and what it does to its inputs."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, alike, fill, groups
from ..io.values.costs import BURY, CONVERTER, EARTH, EARTH_SHEATH, ENTRY_PREFIX, LAID, SPDS, Costs
from ..risk.entries import ENTRY_MEASURES
from ..risk.sections import Sections
from ..standards.cable import BURIED
from ..standards.editions import for_medium
from ..standards.environment import applicable_coefficient
from ..standards.protection import MEASURES, SHIELD_WIRES
from ..standards.sheath import rods_needed


@dataclass(frozen=True)
class Option:
    """Measures that are built together. The first option of every list is to build nothing."""

    bury: bool = False
    cable: int | None = None
    earth: bool = False
    laid: str | None = None

    def measures(self, costs: Costs) -> list[str]:
        """Their names in the cost table."""
        cable = [] if self.cable is None else [costs.cables[self.cable]]
        return [BURY] * self.bury + cable + [EARTH_SHEATH] * self.earth + ([self.laid] if self.laid else [])

    def is_metal_free(self, sections: Sections) -> bool:
        """Whether it lays a cable that no flash can damage."""
        return self.cable is not None and sections.catalogue[self.cable].dielectric

    def holds(self, wanted: Option, sections: Sections) -> bool:
        """Whether it has the cable and the burial of another option, or makes them needless."""
        return self.is_metal_free(sections) or (self.bury >= wanted.bury and wanted.cable in (None, self.cable))

    def price(self, costs: Costs) -> float:
        """Per metre."""
        return sum(costs.prices[name] for name in self.measures(costs))

    def price_on(self, sections: Sections, costs: Costs) -> FloatArray:
        """Per metre on each section, with the rods that its soil takes."""
        rods = further_rods(sections.rho, costs) * costs.device_price(EARTH) if self.earth else 0.0
        return self.price(costs) + rods + np.zeros(len(sections))

    def extension_price(self, costs: Costs) -> float:
        """Per metre that it runs on past its ends."""
        return costs.prices[self.laid] if self.laid in SHIELD_WIRES else 0.0

    def suits(self, sections: Sections, costs: Costs) -> BoolArray:
        """Where every one of its measures can be built, and is not there yet."""
        aerial = sections.aerial | sections.mixed
        suits = (aerial | (sections.installation == BURIED)) & ~sections.of_cable(lambda cable: cable.dielectric)
        if self.bury:
            suits &= aerial
        shielded = sections.of_cable(lambda cable: cable.shielded)
        if self.cable is not None:
            new = sections.catalogue[self.cable]
            suits &= (sections.cable != self.cable) & (
                new.dielectric | (sections.of_cable(lambda cable: cable.medium) == new.medium)
            )
            shielded = np.full(len(sections), new.shielded)
            if new.dielectric and CONVERTER in costs.refused:
                suits &= ~sections.metallic
        if self.earth:
            suits &= aerial & shielded & np.isfinite(further_rods(sections.rho, costs))
            if EARTH in costs.refused:
                suits &= further_rods(sections.rho, costs) == 0
        if self.laid:
            measure = MEASURES[self.laid]
            suits &= np.where(aerial & (not self.bury), measure.aerial, measure.buried)
            suits &= ~sections.has_measure(measure)
        return suits


def rods_in_each_earth(resistivity: Array, costs: Costs) -> FloatArray:
    """How many rods an earth of a sheath takes to reach the cost table's resistance; one if it gives none."""
    if np.isnan(costs.earth_resistance):
        return np.ones(len(resistivity))
    return rods_needed(costs.earth_resistance, resistivity)


def further_rods(resistivity: Array, costs: Costs) -> FloatArray:
    """Per metre of earthed sheath, the rods beyond the one in each earth that its price covers."""
    return (rods_in_each_earth(resistivity, costs) - 1) / costs.earth_spacing


def route_options(costs: Costs, sections: Sections) -> list[Option]:
    """Every combination of the priced measures that suits some section."""
    # What suits a section depends on these alone, and on its soil, of which the best allows most.
    kinds = alike(sections.cable, sections.installation, sections.protection, sections.mixed)
    sections = sections.take(np.array([rows[fill(sections.rho[rows], np.inf).argmin()] for rows in kinds]))
    buries, earths = ((False, True) if name in costs.prices else (False,) for name in (BURY, EARTH_SHEATH))
    laid = (None, *(name for name in LAID if name in costs.prices))
    options = [Option()]
    for option in itertools.starmap(Option, itertools.product(buries, (None, *costs.cables), earths, laid)):
        metal_free = option.is_metal_free(sections)
        pointless = (option.bury and option.earth) or (metal_free and option != Option(cable=option.cable))
        if option != options[0] and not pointless and option.suits(sections, costs).any():
            options.append(option)
    return options


def entry_choices(costs: Costs) -> list[tuple[int, bool]]:
    """Each protected entry, by its index in `ENTRY_MEASURES`, with and without SPDs. The first is nothing."""
    entries = [
        index for index, name in enumerate(ENTRY_MEASURES) if name is None or ENTRY_PREFIX + name in costs.prices
    ]
    return list(itertools.product(entries, (False, True) if SPDS in costs.prices else (False,)))


def built(sections: Sections, options: list[Option], chosen: IntArray, costs: Costs) -> Sections:
    """The sections with each one's chosen option in place. Existing protection stays."""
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
            protection[rows] += len(protections)
            protections += [(*each, MEASURES[option.laid]) for each in sections.protections]
    changed = replace(sections, **dict(zip(names, (installation, cable, document, spacing, resistance, protection))))
    aerial = changed.aerial
    if sections.air_height is not None:
        buried = np.array([option.bury for option in options])[chosen]
        changed = replace(changed, air_height=np.where(buried, np.nan, sections.air_height))
    return replace(
        changed,
        protections=protections,
        height=np.where(sections.aerial & ~aerial, np.nan, sections.height),
        ce=applicable_coefficient(sections.ce, document, aerial),
    )
