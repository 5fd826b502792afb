"""Open a raster of lightning, soil or elevation data by the unit and the dates that it declares.

`lightning_grid` and `soil_grid` give a raster's cells in the unit of NG_UNIT or RHO_UNIT, and `elevation_factor` turns
them into metres. A declared unit is believed. Without one, the band's name is read as a field's name is. The rules for
units are in `map_units.py`, and those for a series of bands in `series.py`.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from ...interface.groups.map_data import NgUnit, RhoUnit
from ...messages import InputError, Monitor
from ...spatial.grid import Grid
from ...spatial.sources import Crs, RasterSource
from ...spatial.weighted import WeightedGrid
from .calendars import Timeline, read_timeline
from .map_units import Contradiction, LightningData, MapData, Rate, SoilData, says_ground, says_total
from .measurands import UNCHANGED, Measurand, Scale, Unreadable
from .numbers import LENGTH
from .series import BandWeights, lightning_timeline, lone_weight, soil_weights, year_weights
from .text import fold
from .unit_words import YEAR_DAYS
from .units import TOTAL_UNITS, LightningUnit, SoilUnit

# Folded words that stand in the place of a unit, but give none.
_NO_UNIT = "|1|na|nan|none|unknown|unspecified|undefined|unitless|dimensionless|nounits?"
_NO_UNIT += "|dn|ng|rho|elev(ation)?|altitude|height|z|value"
_SATELLITE = re.compile(r"\b(lis|otd|lisotd|trmm|glm|v?[hl]r[fma]c|satellite)\b")
_FILLERS = (999, 9999)  # in lightning data


def lightning_grid(source: RasterSource, crs: Crs, band: int | None, unit: LightningUnit, monitor: Monitor) -> Grid:
    """Return a lightning raster as a grid of values in NG_UNIT: the chosen `band`, or the mean year of a series.

    Raises:
        InputError: If its unit cannot be read or contradicts NG_UNIT, or if it covers only a part of the year.
    """
    is_series = band is None and source.layout.bands > 1
    timeline, is_assumed = lightning_timeline(source, monitor) if is_series else (None, False)
    bands = timeline.bands.tolist() if timeline else [band or 1]
    data, declared = LightningData.of(unit), _unit_of(source, bands, "NG_RASTER")
    rate, text = _rate(source, bands[0], declared, data, monitor)
    _warn_of_kind(source, declared, unit, monitor)
    # A choice per year may only say which flashes are counted, so it does not turn a series of counts into rates.
    per_year = rate.per_year or (data.per_year if data.per_year > 1 else None)
    if timeline:
        weights = year_weights(source, timeline, per_year, monitor)
        _say_combined(source, timeline, rate, data, monitor, is_assumed=is_assumed)
    else:
        weights = BandWeights([(bands[0], lone_weight(source, band, per_year, monitor))])
    scale = Scale(rate.factor / data.per_year, base=rate.base)
    _say_converted("NG_RASTER", text, replace(scale, factor=scale.factor * (per_year or 1)), monitor)
    return _grid(source, crs, weights, scale, fillers=_FILLERS)


def _rate(source: RasterSource, band: int, declared: str, data: LightningData, monitor: Monitor) -> tuple[Rate, str]:
    """Return the unit of a band of lightning data, and the text that gave it. Its name fills in for its unit."""
    with _reading(source, "NG_RASTER", declared, data, is_name=False):
        rate = data.rate(data.notation(declared, is_name=False))
    if rate.is_whole and rate.per_year:
        return rate, declared
    name = _name_of(source, band)
    with _reading(source, "NG_RASTER", name, data, is_name=True):
        # A description may only say where the data came from, so `_warn_of_kind` warns of total flashes instead.
        named = replace(data, heeds_total=False).rate(data.notation(name, is_name=True))
    is_count = data.chosen is NgUnit.DAYS and (rate.per_year or re.match("(?i)count|n[ou]m|#", declared))
    if declared and not (rate.is_whole or named.is_whole or is_count):
        raise _unreadable(source, "NG_RASTER", declared, data)
    if not (declared or named.is_whole or named.per_year):
        _warn_of_file_name(source, "NG_RASTER", data, monitor)
    found = rate if rate.is_whole else replace(named, factor=named.factor * rate.factor)
    found = replace(found, per_year=rate.per_year or named.per_year, base=rate.base or named.base)
    return found, declared if found == rate else f"{name} {declared}".strip()


def _say_combined(
    source: RasterSource, timeline: Timeline, rate: Rate, data: LightningData, monitor: Monitor, *, is_assumed: bool
) -> None:
    """Log how a series is combined, and warn where that rests on a guess. Raise `InputError` if a guess is unsafe."""
    count, days = len(timeline.bands), float(np.median(timeline.end - timeline.start))
    is_summed = not rate.per_year and data.per_year == 1 and days < 350
    methods, is_days = source.layout.cell_methods, data.chosen is NgUnit.DAYS
    if is_summed and not is_days and re.search("time: *(mean|point)", methods) and "sum" not in methods:
        raise InputError(
            "NG_RASTER: the bands of '{layer}' are means ({methods}), but their unit does not say over which period. "
            "Choose it in NG_UNIT or, if it is a year, declare a unit such as km-2 yr-1 in the file.",
            layer=source.name,
            methods=methods,
        )
    if not rate.per_year and rate.is_whole and data.per_year > 1 and YEAR_DAYS / data.per_year > 2 * days:
        raise Contradiction(data, source.layout.units[0], NgUnit.GROUND).refusal("NG_RASTER", source.name)
    if is_assumed and count == 12:
        monitor.remark("NG_RASTER has twelve bands. They are taken as months, January first, and combined into a year.")
    elif is_assumed:
        monitor.warn("NG_RASTER has {n} bands without dates. Each is taken as {days:.0f} days.", n=count, days=days)
    else:
        monitor.remark(
            "NG_RASTER has {n:,} dated bands of about {days:.3g} days each, which are combined into a mean year.",
            n=count,
            days=days,
        )
    if is_summed and not is_days and (is_assumed or not rate.is_whole):
        monitor.warn(
            "NG_RASTER gives no period, so its bands are taken as counts and added up over the year. If they are rates "
            "or years, choose the period in NG_UNIT, or declare a unit such as km-2 yr-1 in the file."
        )


def _warn_of_kind(source: RasterSource, declared: str, unit: LightningUnit, monitor: Monitor) -> None:
    """Warn of a raster that seems to count strokes, or to count total flashes while it is taken as ground flashes.

    Both are more numerous than ground flashes, so the risk would be overstated.
    """
    layout = source.layout
    words = re.sub(r"[\W_]+", " ", f"{source.name} {declared} {layout.description}".lower())
    if re.search(r"\bstrokes?\b", words) and "flash" not in declared.lower():
        monitor.warn(
            "NG_RASTER: '{layer}' counts strokes, and strokes are not flashes: one flash has several. They are taken "
            "as flashes, which overstates the risk. Divide them by the strokes per flash that their provider gives.",
            layer=source.name,
        )
        return
    if unit.unit == NgUnit.DAYS or unit.unit in TOTAL_UNITS or says_ground(words):
        return
    cell = abs(layout.transform[1]) if layout.transform else 0.0
    circles_the_earth = 359 <= cell * layout.width <= 363 and layout.width >= 144  # in cells of 2.5° or less
    if _SATELLITE.search(words) or says_total(words) or circles_the_earth:
        monitor.warn(
            "NG_RASTER: '{layer}' looks like a satellite climatology, which counts flashes in clouds too, but NG_UNIT "
            "takes it as ground flashes. If so, Ng is about {times:.2g} times too high: choose total flashes. "
            "A national map or table of ground flashes comes first, and may be much higher.",
            layer=source.name,
            times=1 / unit.ground_fraction,
        )


def soil_grid(source: RasterSource, crs: Crs, band: int | None, unit: SoilUnit, monitor: Monitor) -> Grid:
    """Return a soil raster as a grid of values in RHO_UNIT: one band, or the mean resistivity of a series.

    Raises:
        InputError: If its unit cannot be read, or contradicts RHO_UNIT.
    """
    weights, data = soil_weights(source, band, monitor), SoilData.of(unit, "RHO_RASTER")
    declared = _unit_of(source, [band for band, _ in weights.pairs], "RHO_RASTER")
    scale = _scale(source, "RHO_RASTER", declared, _name_of(source, weights.pairs[0][0]), data, monitor)
    if scale is None:
        _warn_of_file_name(source, "RHO_RASTER", data, monitor)
    return _grid(source, crs, weights, scale or UNCHANGED, is_harmonic=unit.unit is not RhoUnit.OHM_M)


def elevation_factor(source: RasterSource, monitor: Monitor) -> float:
    """Return the factor that turns a DEM's cells into metres, by its band's unit or its vertical CRS.

    The factor is 1 if neither gives a unit. It is an `InputError` if one cannot be read, or if the two disagree.
    """
    layout = source.layout
    of_band, of_crs = _unit_of(source, [1], "DEM"), layout.vertical_unit
    # In a name such as "LiDAR 2 ft", a length after a number is the size of the cells.
    name = "" if of_crs else re.sub(r"\d[\W_]?[a-zA-Z]+", "", _name_of(source, 1))
    scales = [_scale(source, "DEM", of_band, name, LENGTH, monitor), _scale(source, "DEM", of_crs, "", LENGTH, monitor)]
    factors = {scale.factor for scale in scales if scale}
    if len(factors) > 1:
        raise InputError(
            "DEM: the band of '{layer}' is in '{band}', but its CRS gives heights in '{crs}'. Correct one of them.",
            layer=source.name,
            band=of_band,
            crs=of_crs,
        )
    if layout.bands > 1 and read_timeline(layout):
        monitor.remark("DEM is a series of dated bands. The first is used, since hills do not move.")
    return factors.pop() if factors else 1.0


def _scale(
    source: RasterSource, parameter: str, declared: str, name: str, data: Measurand, monitor: Monitor
) -> Scale | None:
    """Return the conversion that a band's declared unit gives or, without one, its name. None if neither gives any."""
    text = declared or name
    with _reading(source, parameter, text, data, is_name=not declared):
        scale = data.read(text, is_name=not declared) if text else None
        if declared and scale is None:
            raise Unreadable
    if scale and declared and not scale.base and re.search("(?i)log_?10", name):
        scale, text = replace(scale, base=10.0), f"{name} {declared}"
    _say_converted(parameter, text, scale or UNCHANGED, monitor)
    return scale


def _grid(
    source: RasterSource,
    crs: Crs,
    weights: BandWeights,
    scale: Scale,
    *,
    fillers: tuple[int, ...] = (),
    is_harmonic: bool = False,
) -> Grid:
    """Return the grid of some bands, each converted by `scale`. One band with a plain factor is read more quickly."""
    if len(weights.pairs) == 1 and not (scale.base or scale.is_reciprocal):
        return Grid(source, crs, [(band, weight * scale.factor) for band, weight in weights.pairs])
    return WeightedGrid(source, crs, weights.pairs, scale, weights.months, fillers, is_harmonic)


def _name_of(source: RasterSource, band: int) -> str:
    return source.layout.names[band - 1] if source.layout.names else ""


def _unit_of(source: RasterSource, bands: Iterable[int], parameter: str) -> str:
    """Return the unit that these bands declare, or an empty text. Bands that differ in unit are an error."""
    units = {source.layout.units[band - 1] for band in bands if source.layout.units}
    declared = sorted(unit for unit in units if unit == "%" or not re.fullmatch(_NO_UNIT, fold(unit)))
    if len(declared) > 1:
        raise InputError(
            "{parameter}: the bands of '{layer}' differ in unit ({units}), so they are not months. Choose a band.",
            parameter=parameter,
            layer=source.name,
            units=", ".join(declared),
        )
    return declared[0] if declared else ""


@contextmanager
def _reading(source: RasterSource, parameter: str, text: str, data: Measurand, *, is_name: bool) -> Iterator[None]:
    """Turn a failure to read a band's unit or name, `text`, into an `InputError`."""
    try:
        yield
    except Unreadable:
        raise _unreadable(source, parameter, text, data) from None
    except Contradiction as problem:
        raise problem.refusal(parameter, source.name, is_name=is_name) from None


def _unreadable(source: RasterSource, parameter: str, text: str, data: Measurand) -> InputError:
    """Return the error for a declared unit that cannot be converted to that of `data`."""
    return InputError(
        "{parameter}: '{layer}' declares the unit '{text}', which cannot be converted to '{unit}'. If it is the right "
        "raster, save it as a GeoTIFF and set its true unit in the OSGeo4W shell or a terminal, such as: "
        "gdal_edit -units {example} FILE.",
        parameter=parameter,
        layer=source.name,
        text=text,
        unit=data.label,
        example={"NG_RASTER": "flashes/km2/year", "RHO_RASTER": "ohm.m"}.get(parameter, "m"),
    )


def _say_converted(parameter: str, declared: str, scale: Scale, monitor: Monitor) -> None:
    if scale.converts:
        monitor.remark(
            "{parameter} declares the unit '{unit}', and is converted from it.", parameter=parameter, unit=declared
        )


def _warn_of_file_name(source: RasterSource, parameter: str, data: MapData, monitor: Monitor) -> None:
    """Warn if a raster that declares no unit has a name that suggests another than the option's."""
    with suppress(Unreadable, InputError):
        try:
            found = data.notation(PurePath(source.name).stem + " ", is_name=True)
            is_other = (data.scale(found) or UNCHANGED).converts and source.layout.bands == 1
        except Contradiction:
            is_other = True
        if is_other:
            monitor.warn(
                "{parameter}: the name '{layer}' suggests another unit, but the file declares none, so it is read as "
                "'{chosen}'. Check {option}.",
                parameter=parameter,
                layer=source.name,
                chosen=data.label,
                option=data.option,
            )
