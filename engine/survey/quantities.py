"""Find the flash density (Ng) and the soil resistivity (ρ) along a track.

Each of the two is a *quantity* that may have several sources. At every station, the first of these that has a usable
value counts:

1. the route's own field;
2. for ρ, the measured points of `RHO_POINTS`;
3. zones, which for ρ may be measured points too;
4. the raster;
5. the raster's nearest valid cell, if `FILL_DISTANCE` is set;
6. the constant.

A *raw* value is in the unit that the user chose for the quantity. A `Unit` converts it to ground flashes per km² and
year, or to Ω·m. Only `RHO_POINTS` is always in Ω·m. A source that gives a unit of its own is
converted to raw values as it is read. Flags record where each value came from, and most of them become
notes on the sections.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from typing import Union

import numpy as np
import shapely

from ..arrays import Array, FloatArray, any_by, floats
from ..interface.groups.map_data import MOST_LIGHTNING, NgUnit, QuantitySources, RhoUnit
from ..interface.specs import FieldName
from ..io.values.calendars import part_of_year
from ..io.values.columns import Attribute, read_features, resolve_field
from ..io.values.declared import lightning_grid, soil_grid
from ..io.values.map_units import Contradiction, LightningData, MapData, SoilData
from ..io.values.units import PLAUSIBLE_RHO, LightningUnit, SoilUnit
from ..messages import InputError, Monitor
from ..spatial import earth
from ..spatial.gaps import fill_gaps
from ..spatial.grid import Grid, raster_crs
from ..spatial.profile import Profile, intervals
from ..spatial.shapes import LINE_TYPE, POINT_TYPE, POLYGON_TYPE, repaired, single_parts
from ..spatial.sources import Crs, RasterSource, VectorSource
from ..spatial.track import Track
from ..spatial.zones import MeasuredPoints, Polygons

Unit = Union[LightningUnit, SoilUnit]

# The flags of an interval, which are bits of one number.
CONSTANT = 1  # the constant stands in where the zones or the raster have no value
FILLED = 2  # the value is that of the raster's nearest valid cell
TOO_LOW = 4  # a source was passed over, because its resistivity is under `RHO_MINIMUM`
OVERLAP = 8  # zones with different values overlap
UNMEASURED = 16  # the value does not come from a measured point
OWN = 32  # the value comes from the route's own field


@dataclass(frozen=True)
class Quantity:
    """The opened sources of Ng or of ρ, apart from the routes' own field, which is passed to `follow`."""

    name: str  # "NG" or "RHO": the prefix of its parameters, such as `NG_RASTER`
    unit: Unit
    zones: Polygons | MeasuredPoints | None
    grid: Grid | None
    constant: float | None  # a raw value
    fill_distance: float | None  # m within which a gap in the raster takes the nearest valid cell
    points: MeasuredPoints | None = None  # those of `RHO_POINTS`, in Ω·m

    @property
    def is_mapped(self) -> bool:
        """Whether any source gives values by place, so that the constant only fills its gaps."""
        return bool(self.points or self.zones or self.grid)

    @classmethod
    def open(
        cls,
        sources: QuantitySources,
        unit: Unit,
        like: Crs,
        monitor: Monitor,
        *,
        fill_distance: float | None,
        reach: float = 0.0,
    ) -> Quantity:
        """Check the sources of a quantity, read its zones and open its raster.

        `like` is any CRS of the same adapter: see `raster_crs`. `reach` is how far the value of a measured point holds,
        in metres.
        """
        name, constant = sources.name, sources.constant
        if constant:
            unit.check(constant, name, monitor)
            if np.isnan(unit.usable(unit.convert(constant))):
                raise InputError(
                    "RHO: {value:g} means {rho:.3g} Ω·m, which is under RHO_MINIMUM. Check RHO_UNIT: conductivities "
                    "are in S/m or mS/m. If the value is right, lower RHO_MINIMUM.",
                    value=constant,
                    rho=float(unit.convert(constant)),
                )
        if sources.field:
            _review_name(sources.field.name, sources.field.parameter, unit, monitor)
        zones = grid = points = None
        if sources.points is not None:
            points = _read_points(sources.points, sources.points_field, _unit_of("RHO_POINTS", unit), reach, monitor)
        if sources.zones is not None and sources.zones_field is not None:
            zones = _read_zones(f"{name}_ZONES", sources.zones, sources.zones_field, unit, reach, monitor)
        if sources.raster is not None:
            grid = _open_grid(name, sources.raster, sources.band, unit, like, monitor)
        return cls(name, unit, zones, grid, constant, fill_distance, points)

    def follow(self, track: Track, own: FloatArray, tally: Counter[str], monitor: Monitor) -> Profile:
        """Return the profile of this quantity along a track, taking each value from the first source that has one.

        Args:
            track: The routes to follow.
            own: The raw value of each part's own field, NaN where it has none, shape (parts,).
            tally: Receives sums for each source, from which `review` finds its typical value and its faults.
            monitor: Is checked for a cancel.

        Returns:
            A profile of the converted `value`, NaN where no source has one, and of its `flags`.
        """
        # The sources in order of precedence, by the name of their parameter. The raster's fillings have the empty name.
        # They alone are converted already, and they are not tallied.
        sources: dict[str, Profile] = {}
        if not np.isnan(own).all():
            sources[f"{self.name}_FIELD"] = Profile(track.starts, {"value": own})
        vectors = {f"{self.name}_POINTS": self.points, f"{self.name}_ZONES": self.zones}
        sources.update({parameter: each.follow(track, monitor.check) for parameter, each in vectors.items() if each})
        if self.grid:
            sources[f"{self.name}_RASTER"] = cells = self.grid.follow(track, monitor.check)
            if self.fill_distance:
                valid = Profile(cells.starts, {"value": self._valid(cells.values["value"])})
                if np.isnan(valid.values["value"]).any():
                    sources[""] = fill_gaps(valid, track, self.grid, self._valid, self.fill_distance, monitor.check)
        starts, ends = intervals(track, [profile.starts for profile in sources.values()])
        value, flags = np.full(len(starts), np.nan), np.full(len(starts), UNMEASURED, np.uint8)
        for parameter, profile in sources.items():
            # An interval is waiting while no earlier source has given it a value.
            found, waiting = profile.at((starts + ends) / 2), np.isnan(value)
            converted = _unit_of(parameter, self.unit).convert(found["value"]) if parameter else found["value"]
            usable = self.unit.usable(converted)
            value = np.where(waiting, usable, value)
            flags[waiting & np.isnan(usable) & ~np.isnan(converted)] |= TOO_LOW
            flags[waiting & found.get("overlap", False)] |= OVERLAP
            if parameter.endswith("_FIELD"):
                flags[~np.isnan(usable)] |= OWN
            if isinstance(vectors.get(parameter), MeasuredPoints):
                flags[waiting & ~np.isnan(usable)] ^= UNMEASURED
            if parameter:
                # The sums of metres and of logarithms give the geometric mean of the raw values, by length.
                seen = waiting & (found["value"] > 0)
                tally[f"{parameter} metres"] += (ends - starts)[seen].sum()
                tally[f"{parameter} logarithm"] += ((ends - starts)[seen] * np.log(found["value"][seen])).sum()
                tally[f"{parameter} negative"] += (ends - starts)[waiting & (found["value"] < 0)].sum()
                tally[f"{parameter} zero"] += (ends - starts)[waiting & (usable == 0)].sum()
                tally[f"{parameter} covers"] += (ends - starts)[~np.isnan(found["value"])].sum()
            else:
                flags[waiting & ~np.isnan(usable)] |= FILLED
        if self.constant is not None:
            flags[np.isnan(value)] |= CONSTANT * self.is_mapped
            value[np.isnan(value)] = self.unit.convert(self.constant)
        return Profile(starts, {"value": value, "flags": flags})

    def _valid(self, raw: FloatArray) -> FloatArray:
        """Convert raw values, with NaN for those that are not usable."""
        return self.unit.usable(self.unit.convert(raw))

    def review(self, tally: Counter[str], monitor: Monitor) -> None:
        """Warn of sources that miss the routes, or whose values suggest a mistake. `follow` has filled the `tally`."""
        for kind, given in (("FIELD", None), ("POINTS", self.points), ("ZONES", self.zones), ("RASTER", self.grid)):
            parameter = f"{self.name}_{kind}"
            if metres := tally[f"{parameter} metres"]:
                typical = float(np.exp(tally[f"{parameter} logarithm"] / metres))
                if kind != "POINTS":
                    self.unit.check(typical, parameter, monitor)
                elif not PLAUSIBLE_RHO[0] <= typical <= PLAUSIBLE_RHO[1]:
                    monitor.warn(
                        "RHO_POINTS: values of about {typical:.3g} Ω·m are implausible. Give them in Ω·m.",
                        typical=typical,
                    )
            if negative := tally[f"{parameter} negative"]:
                monitor.warn(
                    "{parameter} is negative along {km:,.2f} km, which is taken as no data. "
                    "If its values are logarithms, convert them first.",
                    parameter=parameter,
                    km=negative / 1000,
                )
            if zero := tally[f"{parameter} zero"]:
                monitor.warn(
                    "{parameter} is 0 along {km:,.2f} km, which is taken as no lightning. "
                    "If 0 means unknown, make it empty or no-data.",
                    parameter=parameter,
                    km=zero / 1000,
                )
            if given and not tally[f"{parameter} covers"]:
                monitor.warn(
                    "{parameter} has no value anywhere on the routes. Check its extent and CRS.", parameter=parameter
                )


def _unit_of(parameter: str, chosen: Unit) -> Unit:
    """Return the unit of one source: Ω·m for `RHO_POINTS`, and the unit that the user has `chosen` for any other."""
    return replace(chosen, unit=RhoUnit.OHM_M) if parameter == "RHO_POINTS" and isinstance(chosen, SoilUnit) else chosen


def _measurand(unit: Unit, parameter: str) -> MapData:
    """Return what reads the units in the field that `parameter` names, and converts them to raw values."""
    return LightningData.of(unit) if isinstance(unit, LightningUnit) else SoilData.of(unit, parameter)


def _review_name(field: str, parameter: str, unit: Unit, monitor: Monitor) -> None:
    """Log a conversion that a field's name calls for, and warn of a name that suggests other values."""
    _measurand(unit, parameter).remark(field, parameter, monitor)
    if unit.unit is NgUnit.DAYS and field.lower() == "ng":
        monitor.warn(
            "{parameter}: '{field}' is the usual name of a flash density, but NG_UNIT takes it as thunderstorm days. "
            "If it is a density, the risk is far too low.",
            parameter=parameter,
            field=field,
        )
    if isinstance(unit, LightningUnit) and part_of_year(field):
        monitor.warn(
            "{parameter}: by its name, '{field}' may be for a part of the year, but it is taken to stand for all of "
            "it. Lightning is seasonal, so the result may be far too low or too high.",
            parameter=parameter,
            field=field,
        )


def raw_values(attribute: Attribute, unit: Unit) -> FloatArray:
    """Read a field of lightning or soil data as raw values, with NaN for a blank. One out of range is an error."""
    data, most = _measurand(unit, attribute.parameter), MOST_LIGHTNING if isinstance(unit, LightningUnit) else np.inf
    scale = data.of_name(attribute.column.name, attribute.parameter)
    # In a conductivity or a logarithm, `most=0` makes a dot the decimal mark.
    is_small = scale.is_reciprocal or scale.base or (isinstance(unit, SoilUnit) and unit.unit is not RhoUnit.OHM_M)
    try:
        return attribute.within(attribute.numbers(data, most=0 if is_small else most / scale.factor), most=most)
    except Contradiction as problem:
        raise problem.refusal(attribute.parameter, attribute.column.name) from None


def _open_grid(name: str, source: RasterSource, band: int | None, unit: Unit, like: Crs, monitor: Monitor) -> Grid:
    """Open a raster of Ng or of ρ, as a grid of raw values."""
    parameter = f"{name}_RASTER"
    crs, count = raster_crs(source, like, parameter, monitor), source.layout.bands
    if band is not None and band > count:
        raise InputError(
            "{name}_BAND: '{layer}' has no band {band}. Choose one from 1 to {count}.",
            name=name,
            layer=source.name,
            band=band,
            count=count,
        )
    if isinstance(unit, LightningUnit):
        return lightning_grid(source, crs, band, unit, monitor)
    return soil_grid(source, crs, band, unit, monitor)


def _read_points(
    source: VectorSource, chosen: FieldName, unit: Unit, reach: float, monitor: Monitor
) -> MeasuredPoints | None:
    """Read the layer `RHO_POINTS`, as `_read_zones` does. Return None if no point has a value yet."""
    found = _read_zones("RHO_POINTS", source, chosen, unit, reach, monitor)
    if isinstance(found, Polygons) and len(found.polygons):
        raise InputError("RHO_POINTS: '{layer}' holds polygons. Give it as RHO_ZONES instead.", layer=source.name)
    return found if isinstance(found, MeasuredPoints) else None


def _read_zones(
    parameter: str, source: VectorSource, chosen: FieldName, unit: Unit, reach: float, monitor: Monitor
) -> Polygons | MeasuredPoints:
    """Read a layer of zones, or of measured points, with the raw values of the `chosen` field.

    Features with no value are left out. Points are accepted only for ρ, and not mixed with polygons. `reach` is how far
    the value of a point holds, in metres.
    """
    crs = earth.require_crs(source, parameter)
    field = resolve_field(source, chosen)
    features = read_features(source, monitor, [field])
    raw = raw_values(Attribute(features.columns[field], features.ids, f"{parameter}_FIELD"), unit)
    _review_name(field, f"{parameter}_FIELD", unit, monitor)
    shapes, broken = repaired(features.geometry.blobs())
    if broken.any():
        monitor.warn("{parameter}: {n} broken polygons were mended.", parameter=parameter, n=int(broken.sum()))
    parts, rows = single_parts(shapes)
    kind: Array = np.where(np.isnan(raw[rows]), -1, shapely.get_type_id(parts))
    points, polygons = (kind == POINT_TYPE) & ~broken[rows], kind == POLYGON_TYPE
    # A line that remains of a broken polygon, or that trails from a clipped one, was not drawn as a contour.
    lines = (kind == LINE_TYPE) & ~(broken | any_by(rows, polygons, len(raw)))[rows]
    if lines.any():
        raise InputError(
            "{parameter}: '{layer}' holds lines with a value, such as contours: {n} in all, the first in feature "
            "{feature}. A line gives no value to the ground beside it. Give polygons between the contours, each with "
            "the larger of its two values, or make a raster from them, as QGIS's TIN interpolation does.",
            parameter=parameter,
            layer=source.name,
            n=len(np.unique(rows[lines])),
            feature=features.ids[rows[lines][0]],
        )
    if unplaced := int((~np.isnan(raw) & ~any_by(rows, points | polygons, len(raw))).sum()):
        monitor.warn(
            "{parameter}: {n} features have a value but no point or polygon, and are left out. Draw their places.",
            parameter=parameter,
            n=unplaced,
        )
    if points.any() and (polygons.any() or parameter == "NG_ZONES"):
        raise InputError(
            "{parameter}: '{layer}' holds points. Flash density zones must be polygons, and soil data must be "
            "either all polygons or all points.",
            parameter=parameter,
            layer=source.name,
        )
    # Where zones overlap or points are equally near, the larger resistivity counts, which is the lower conductivity.
    falling = isinstance(unit, SoilUnit) and unit.unit != RhoUnit.OHM_M
    if points.any():
        xy = shapely.get_coordinates(parts[points])
        earth.check_coordinates(crs, xy, parameter, monitor)
        # A measurement under the minimum is no data, so it must not hide a valid one further off.
        valid = ~np.isnan(unit.usable(unit.convert(raw[rows[points]])))
        keep = valid if valid.any() else ~valid
        return MeasuredPoints(earth.locate(crs, *xy[keep].T), floats(raw[rows[points]][keep]), reach, lowest=falling)
    if polygons.any():
        inner = shapely.get_coordinates(shapely.point_on_surface(parts[polygons][:500]))
        earth.check_coordinates(crs, inner, parameter, monitor)
    if crs.is_geographic:
        # A side that spans nearly all longitudes suggests a zone across the date line. One of exactly 360° is the edge
        # of a zone that covers the world.
        x, ring = shapely.get_coordinates(shapely.get_rings(parts[polygons]), return_index=True)
        jumps = np.abs(np.diff(x[:, 0]))[ring[1:] == ring[:-1]]
        if ((jumps > 300) & (jumps < 359.999)).any():
            monitor.warn(
                "{parameter}: a zone seems to cross the date line. It is taken as the map draws it, "
                "the long way round. Cut it in two at 180°.",
                parameter=parameter,
            )
    return Polygons(parts[polygons], raw[rows[polygons]], crs, lowest=falling)
