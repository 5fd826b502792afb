"""Support a first estimate, in which typical values stand in for map data.

A user who has no maps may give a number of thunderstorm days and a kind of soil. This module turns the kind of soil
into a constant resistivity, and warns that a result from either is only an estimate.
"""

from __future__ import annotations

from dataclasses import replace

from ..interface.groups.estimate import SOIL_SOURCE, EstimateOptions, SoilKind
from ..interface.groups.map_data import MapOptions, NgUnit
from ..io.values.units import SoilUnit
from ..messages import Monitor


def with_estimates(maps: MapOptions, estimate: EstimateOptions, monitor: Monitor) -> MapOptions:
    """Return the map options with the typical resistivity of the chosen kind of soil as the constant `RHO`.

    They are returned unchanged if no kind is chosen, or if `RHO` is set. A warning marks each estimate that is used:
    the kind of soil, and thunderstorm days that come from one figure alone.
    """
    lightning, soil = maps.lightning, maps.soil
    is_mapped = replace(lightning.sources, constant=None).given
    if lightning.unit.ng_unit is NgUnit.DAYS and not is_mapped:
        monitor.warn(
            "First estimate: lightning is taken from one figure, {days:g} thunderstorm days a year. "
            "Get a map of flash density before you spend money on the result.",
            days=lightning.ng,
        )
    if estimate.soil_kind is SoilKind.UNSET or soil.rho is not None:
        return maps
    monitor.warn(
        "First estimate: soil without data is given a typical {rho} Ω·m, from table 4 of Spain's {source}. "
        "Real soil can differ tenfold, so measure it before you spend money on the result.",
        rho=estimate.soil_kind.value,
        source=SOIL_SOURCE,
    )
    # The constant must be in the user's `RHO_UNIT`. A conductivity is a reciprocal, so the conversion from that unit to
    # Ω·m is also the conversion back.
    constant = float(SoilUnit(soil.rho_unit, soil.rho_minimum).convert(estimate.soil_kind.value))
    return replace(maps, soil=replace(soil, rho=constant))
