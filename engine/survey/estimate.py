"""A first estimate: typical values in place of map data, and the warnings that mark it."""

from __future__ import annotations

from dataclasses import replace

from ..interface.groups.estimate import SOIL_SOURCE, EstimateOptions, SoilKind
from ..interface.groups.map_data import MapOptions, NgUnit
from ..io.values.units import SoilUnit
from ..messages import Monitor


def with_estimates(maps: MapOptions, estimate: EstimateOptions, monitor: Monitor) -> MapOptions:
    """The map data, with the kind of soil as its constant unless it has one."""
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
    # A conductivity is a reciprocal, so the conversion from a unit is also the conversion to it.
    constant = float(SoilUnit(soil.rho_unit, soil.rho_minimum).convert(estimate.soil_kind.value))
    return replace(maps, soil=replace(soil, rho=constant))
