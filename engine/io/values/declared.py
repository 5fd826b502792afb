"""The unit that a raster declares, reconciled with the unit that the options give.

`lightning_bands`, `soil_factor` and `elevation_factor` each give the factors that turn a raster's cells into the unit
of NG_UNIT, that of RHO_UNIT, or metres. A declared unit is believed. One that the option does not offer, such as Ω·cm,
is converted, and the log says so. One that contradicts the user's choice is an error. If the unit is not understood,
the option serves, with a warning. docs/data.md has the table of cases, under "Declared units".

A dialog sends the first choice of NG_UNIT when nobody has touched it. That choice therefore counts as unset, and a
file's own period overrides it.
"""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass

from ...interface.groups.map_data import NgUnit, RhoUnit
from ...messages import InputError, Monitor, tr
from ...spatial.sources import RasterSource
from .numbers import FOOT, LENGTH, RESISTIVITY
from .text import fold
from .units import MONTH_DAYS, PER_YEAR, TOTAL_UNITS, YEAR_DAYS, LightningUnit, SoilUnit

_NO_UNIT = ("", "1", "none", "unknown", "unspecified", "na")
_PERIODS = {  # the spellings of each period, as a pattern, and how many of it fill a year
    "y|yr|year|a|an|annum": 1,
    "mo|mon|month": 12,
    "d|day": YEAR_DAYS,
    "h|hr|hour": YEAR_DAYS * 24,
    "s|sec|second": YEAR_DAYS * 86400,
}
_AREAS = {"km|kilomet(?:er|re)": 1.0, "m|met(?:er|re)": 1e6, "mi|mile": 1 / 1.609344**2}  # how many fill a km²
# Each folded unit of conductivity in S/m. "sm" is S/m, and "mscm" is mS/cm.
_SIEMENS = {"sm": 1.0, "siemensm": 1.0, "mhom": 1.0, "msm": 1e-3, "millisiemensm": 1e-3, "mmhom": 1e-3}
_SIEMENS.update({"dsm": 0.1, "mscm": 0.1, "μscm": 1e-4, "uscm": 1e-4, "scm": 100.0})
_SIEMENS_IN = {RhoUnit.MS_M: 1e-3, RhoUnit.S_M: 1.0}  # the conductivities that RHO_UNIT offers, in S/m
# Words in a raster's unit, name or description that show which flashes it counts. They are matched against `_words`.
_GROUND = re.compile(r"\b(cg|ground (flash|strike|stroke)\w*|to ground)\b")
_TOTAL = re.compile(r"\btotal (flash|lightning)")
_IN_CLOUD = re.compile(r"\b(ic|intra ?cloud|in cloud|cloud and ground)\b")
_SATELLITE = re.compile(r"\b(lis|otd|lisotd|trmm|glm|v?[hl]r[fma]c|satellite)\b")


def _words(text: str) -> str:
    """Return a text in lower case, with one space in place of any punctuation between its words."""
    return re.sub(r"[\W_]+", " ", text.lower())


def _says_ground(words: str) -> bool:
    """Return whether the words speak of flashes to ground alone. "IC+CG" names them too, but counts all flashes."""
    return bool(_GROUND.search(words)) and not _IN_CLOUD.search(words)


def _says_total(words: str) -> bool:
    """Return whether the words speak of all flashes, including those within clouds."""
    return bool(_TOTAL.search(words) or _IN_CLOUD.search(words)) and not _says_ground(words)


@dataclass(frozen=True)
class Rate:
    """The period and the area of a declared flash density."""

    per_year: int | None  # how many of its periods fill a year; None if it names no period
    per_km2: float  # how many of its areas fill a km²


def read_rate(text: str) -> Rate | None:
    """Return the period and area of a declared unit, or None if it is not a plain count per area.

    >>> read_rate("km-2 d-1"), read_rate("flashes/km²/month"), read_rate("K")
    (Rate(per_year=365, per_km2=1.0), Rate(per_year=12, per_km2=1.0), None)
    """
    plain = unicodedata.normalize("NFKC", text).lower().replace("−", "-").replace("_", " ")
    for names, per_km2 in _AREAS.items():
        squared = rf"(?:(?:{names})s?[\s^*({{]*-?2|(?:sq\.?|square)\s*(?:{names})s?\b)"
        # Group 1 is a power of ten before the area, as in "per 100 km²".
        if area := re.search(rf"(?:(?:/|per)[\s(]*(10{{1,9}})\s*|(?<![a-z])){squared}", plain):
            if re.search(r"\d\d|\de|\d\.\d", plain.replace(area[0], " ")):  # a multiplier, or a span of years
                return None
            rest = plain.replace(area[0], " ")
            periods = [n for words, n in _PERIODS.items() if re.search(rf"(?<![a-z])({words})s?(?![a-z])", rest)]
            return Rate(periods[0] if periods else None, per_km2 / float(area[1] or 1))
    return None


def lightning_bands(
    source: RasterSource, bands: list[int], unit: LightningUnit, monitor: Monitor
) -> list[tuple[int, float]]:
    """Return the weights that turn one band of a lightning raster, or twelve months, into a value in NG_UNIT.

    Args:
        source: The raster.
        bands: One band's number, or the numbers of twelve bands from January to December. They count from 1.
        unit: The unit that the options give.
        monitor: Gets a remark on a conversion, and warnings of a doubtful unit.

    Returns:
        Pairs of a band's number and its weight. A cell's value is the weighted sum of its bands.

    Raises:
        InputError: If the declared unit contradicts NG_UNIT, or if the bands differ in unit.
    """
    declared = _unit_of(source, bands, "NG_RASTER")
    rate = read_rate(declared)
    is_days = re.fullmatch(r"(thunder\w* )?(d|days?)( (per )?(y|yr|year|a|month)( 1)?)?", _words(declared).strip())
    if rate or is_days:
        _check_meaning(source, declared, unit, is_days=bool(is_days))
    else:
        _warn_if_unread("NG_RASTER", declared, "NG_UNIT", monitor)
    _warn_of_kind(source, declared, unit, monitor)
    if unit.unit == NgUnit.DAYS:
        # Thunderstorm days add up over the months. One band of days a month stands for all twelve.
        is_one_month = len(bands) == 1 and is_days and "month" in declared.lower()
        return [(band, 12.0 if is_one_month else 1.0) for band in bands]

    chosen = PER_YEAR[unit.unit]
    per_year = (rate and rate.per_year) or chosen
    # Another period is a contradiction only if NG_UNIT offers that period, and the user chose a different one.
    if per_year != chosen and per_year in PER_YEAR.values() and unit.unit != NgUnit.GROUND:
        is_total = unit.unit in TOTAL_UNITS
        fitting = next(each for each, n in PER_YEAR.items() if n == per_year and (each in TOTAL_UNITS) == is_total)
        raise _contradiction("NG", source, declared, unit.label, fitting.name)
    factor = per_year / chosen * (rate.per_km2 if rate else 1.0)
    if factor != 1:
        _say_converted("NG_RASTER", declared, monitor)
    if len(bands) == 1:
        return [(bands[0], factor)]
    # Monthly totals count alike. A rate counts for as long as its month lasts.
    shares = [1 / 12 if per_year == 12 else days / YEAR_DAYS for days in MONTH_DAYS]
    return [(band, factor * share) for band, share in zip(bands, shares)]


def _check_meaning(source: RasterSource, declared: str, unit: LightningUnit, *, is_days: bool) -> None:
    """Refuse a raster that declares thunderstorm days, total flashes or ground flashes where NG_UNIT means another."""
    words = _words(declared)
    fitting = None
    if is_days != (unit.unit == NgUnit.DAYS):
        fitting = NgUnit.DAYS if is_days else NgUnit.GROUND
    elif _says_total(words) and unit.unit not in TOTAL_UNITS:
        fitting = NgUnit.TOTAL
    elif _says_ground(words) and unit.unit in TOTAL_UNITS:
        fitting = NgUnit.GROUND
    if fitting is not None:
        raise _contradiction("NG", source, declared, unit.label, fitting.name)


def _warn_of_kind(source: RasterSource, declared: str, unit: LightningUnit, monitor: Monitor) -> None:
    """Warn of a raster that seems to count strokes, or to count total flashes while it is taken as ground flashes.

    Both are more numerous than ground flashes, so the risk would be overstated.
    """
    layout = source.layout
    words = _words(f"{source.name} {declared} {layout.description}")
    if re.search(r"\bstrokes?\b", words) and "flash" not in declared.lower():
        monitor.warn(
            "NG_RASTER: '{layer}' counts strokes, and strokes are not flashes: one flash has several. They are taken "
            "as flashes, which overstates the risk. Divide them by the strokes per flash that their provider gives.",
            layer=source.name,
        )
        return
    if unit.unit == NgUnit.DAYS or unit.unit in TOTAL_UNITS or _says_ground(words):
        return
    cell = abs(layout.transform[1]) if layout.transform else 0.0
    circles_the_earth = 359 <= cell * layout.width <= 363 and layout.width >= 144  # in cells of 2.5° or less
    if _SATELLITE.search(words) or _says_total(words) or circles_the_earth:
        monitor.warn(
            "NG_RASTER: '{layer}' looks like a satellite climatology, which counts flashes in clouds too, but NG_UNIT "
            "takes it as ground flashes. If so, Ng is about {times:.2g} times too high: choose total flashes.",
            layer=source.name,
            times=1 / unit.ground_fraction,
        )


def soil_factor(source: RasterSource, band: int, unit: SoilUnit, monitor: Monitor) -> float:
    """Return the factor that turns a band of a soil raster into the unit of RHO_UNIT.

    A band that declares Ω·m, mS/m or S/m must agree with RHO_UNIT. Another known unit is converted, but never between a
    resistivity and a conductivity. A disagreement is an `InputError`.
    """
    declared = _unit_of(source, [band], "RHO_RASTER")
    # "mS m-1" and "mS per metre" both become "msm".
    key = fold(re.sub(r"\bper\b|1", "", re.sub(r"met(er|re)s?", "m", unicodedata.normalize("NFKC", declared).lower())))
    if key in RESISTIVITY:
        fitting, factor = RhoUnit.OHM_M, RESISTIVITY[key]
    elif key in _SIEMENS:
        named = [each for each, siemens in _SIEMENS_IN.items() if siemens == _SIEMENS[key]]
        fitting = named[0] if named else RhoUnit.S_M if unit.unit == RhoUnit.S_M else RhoUnit.MS_M
        factor = _SIEMENS[key] / _SIEMENS_IN[fitting]
    else:
        _warn_if_unread("RHO_RASTER", declared, "RHO_UNIT", monitor)
        return 1.0
    if fitting != unit.unit:
        raise _contradiction("RHO", source, declared, unit.label, fitting.name)
    if factor != 1:
        _say_converted("RHO_RASTER", declared, monitor)
    return factor


def elevation_factor(source: RasterSource, monitor: Monitor) -> float:
    """Return the factor that turns a DEM's cells into metres, by its band's unit or its vertical CRS.

    The factor is 1 if neither gives a known unit. It is an `InputError` if the two disagree.
    """
    of_band, of_crs = _unit_of(source, [1], "DEM"), source.layout.vertical_unit
    known = {text: metres for text in (of_band, of_crs) if (metres := _metres(text))}
    if len(set(known.values())) > 1:
        raise InputError(
            "DEM: the band of '{layer}' is in '{band}', but its CRS gives heights in '{crs}'. Correct one of them.",
            layer=source.name,
            band=of_band,
            crs=of_crs,
        )
    if not known:
        _warn_if_unread("DEM", of_band, tr("the metre"), monitor)
        return 1.0
    declared, factor = known.popitem()
    if factor != 1:
        _say_converted("DEM", declared, monitor)
    return factor


def _metres(text: str) -> float | None:
    """Return the length in metres of the unit that a text names, or None if it names no known length."""
    words = _words(text).split()
    if {"ft", "ftus", "foot", "feet"} & set(words):
        return FOOT  # the survey foot differs by two parts in a million
    return {**LENGTH, "dm": 0.1}.get(words[0]) if words else None


def _unit_of(source: RasterSource, bands: list[int], parameter: str) -> str:
    """Return the unit that these bands declare, or an empty text. Bands that differ in unit are an error."""
    declared = sorted({unit for band, unit in enumerate(source.layout.units, 1) if band in bands and unit})
    if len(declared) > 1:
        raise InputError(
            "{parameter}: the bands of '{layer}' differ in unit ({units}), so they are not months. Choose a band.",
            parameter=parameter,
            layer=source.name,
            units=", ".join(declared),
        )
    return declared[0] if declared else ""


def _contradiction(name: str, source: RasterSource, declared: str, chosen: str, fitting: str) -> InputError:
    """Return the error for a declared unit that contradicts the chosen one.

    `name` is NG or RHO, and `fitting` is the name of an option that would agree with the raster.
    """
    return InputError(
        "{name}_RASTER: '{layer}' declares the unit '{declared}', but {name}_UNIT is '{chosen}'. "
        "Set {name}_UNIT to match, such as {fitting}, or correct the unit in the file.",
        name=name,
        layer=source.name,
        declared=declared,
        chosen=chosen,
        fitting=fitting.lower(),
    )


def _say_converted(parameter: str, declared: str, monitor: Monitor) -> None:
    monitor.remark(
        "{parameter} declares the unit '{unit}', and is converted from it.", parameter=parameter, unit=declared
    )


def _warn_if_unread(parameter: str, declared: str, instead: str, monitor: Monitor) -> None:
    """Warn that a declared unit is not understood, unless the raster only says that it has none."""
    if fold(declared) not in _NO_UNIT:
        monitor.warn(
            "{parameter} declares the unit '{unit}', which is not understood, so {instead} serves. Check that it fits.",
            parameter=parameter,
            unit=declared,
            instead=instead,
        )
