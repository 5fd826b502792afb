"""Which settings can matter for the inputs chosen. The panel hides the others."""

from __future__ import annotations

from collections.abc import Set

from ...engine.interface.declaring import parameters_of
from ...engine.interface.groups.map_data import NgUnit
from ...engine.interface.groups.network import SurgeOptions
from ...engine.interface.groups.plan import PlanOptions
from ...engine.io.values.units import TOTAL_UNITS
from ...engine.runtime.preview import ROUTE_TRAITS, Preview
from .settings import Settings

_SURGES, _PLAN = (" ".join(each.name for each in parameters_of(kind)) for kind in (SurgeOptions, PlanOptions))
# Each rule has some settings, and the facts of which they need at least one. A setting must meet all of its rules.
# A fact in capitals is a parameter that is set or ticked. The others come from `Preview.traits` and from `_facts`.
# There is one more rule: a field or a band needs its layer.
RULES = (
    # The network
    ("SNAP", "EXCHANGES EXCHANGE EQUIPMENT SPDS STRUCTURES DECISIONS SITE_DECISIONS"),
    ("STANDBY", "EXCHANGES"),
    ("SPDS", "metallic PROTECTION_FIELD"),  # a support wire needs SPDs on any cable
    ("ASSUMED_CRS", "no_crs"),
    # The cables
    ("CABLE", "untold_cable"),
    ("INSTALLATION", "untold_installation"),
    ("CODES", "CABLE_FIELD INSTALLATION_FIELD PROTECTION_FIELD LAND_COVER"),
    ("HEIGHT HEIGHT_FIELD LOSS_AERIAL", "aerial"),
    ("EARTH_SPACING EARTH_SPACING_FIELD EARTH_RESISTANCE EARTH_RESISTANCE_FIELD", "aerial shielded_pairs"),
    ("KD LOSS_BURIED", "buried PLAN"),  # a plan may bury cable
    ("TOLERABLE_FIBRE", "fibre PLAN"),  # and it may lay fibre
    ("TOLERABLE_METALLIC INDUCED", "metallic"),
    (_SURGES, "surges"),
    # Lightning and soil
    ("DAYS", "no_lightning"),
    ("NG_UNIT", "NG NG_RASTER NG_ZONES NG_FIELD"),
    ("GROUND_FRACTION", "total_flashes"),
    ("TD_RELATION", "days surges"),  # surges are worked out from thunderstorm days
    ("SOIL_KIND", "no_soil_constant"),
    ("RHO_UNIT", "RHO RHO_RASTER RHO_ZONES RHO_FIELD"),
    ("RHO_MINIMUM", "RHO RHO_RASTER RHO_ZONES RHO_FIELD RHO_POINTS"),
    ("RHO_RADIUS", "RHO_ZONES RHO_POINTS"),
    ("FILL_DISTANCE", "NG_RASTER RHO_RASTER"),
    ("TOLERANCE", "NG_RASTER NG_ZONES RHO_RASTER RHO_ZONES RHO_POINTS"),
    # The surroundings
    ("DEFAULT_FLOORS FOOTPRINT_AREA FULL_COVERAGE", "BUILDINGS"),
    ("RADIUS KE_METHOD", "BUILDINGS LAND_COVER"),
    ("STRUCTURE_HEIGHT SERVICES LOSS_STRUCTURE", "STRUCTURES"),
    # The plan
    (f"{_PLAN} COST_RANGE", "PLAN"),
    ("CURRENCY REPAIR_COST OUTAGE_COST RECORDED_FAULTS YEARLY_BUDGET MAX_JOB", "PLAN"),
)


def shown_settings(settings: Settings, found: Preview) -> set[str]:
    """Return the names of the settings to show: those that can matter, that are set, or that have a fault.

    `found` is the latest look at the inputs. If it could not tell what the routes are, they may be anything.
    """
    facts = _facts(settings, ROUTE_TRAITS | found.traits if found.is_unsure else found.traits)
    idle = {name for name, spec in settings.specs.items() if spec.parent and spec.parent not in facts}
    idle.update(name for names, needs in RULES if facts.isdisjoint(needs.split()) for name in names.split())
    changed = {name for name, spec in settings.specs.items() if settings.get(name) not in (None, spec.default)}
    return settings.specs.keys() - (idle - changed - {each.parameter for each in found.faults})


def _facts(settings: Settings, traits: Set[str]) -> set[str]:
    """Return all that is true of a study, in the words of `RULES`."""
    values = {
        name: spec.default if settings.get(name) is None else settings.get(name)
        for name, spec in settings.specs.items()
    }
    derived = {
        "surges": "metallic" in traits and values["INDUCED"],
        "no_lightning": not settings.has_lightning_data,
        "days": values["NG_UNIT"] == NgUnit.DAYS or not settings.has_lightning_data,
        "total_flashes": values["NG_UNIT"] in TOTAL_UNITS,
        "no_soil_constant": values["RHO"] is None,
    }
    given = {name for name, value in values.items() if value is not None and value is not False}
    return {*traits, *given, *(fact for fact, holds in derived.items() if holds)}
