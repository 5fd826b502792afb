"""The unit that a field, a cell or a raster gives for lightning or soil data, reconciled with NG_UNIT or RHO_UNIT.

`LightningData` and `SoilData` convert a source's numbers to the unit of the option, which `units.py` calls raw values.
A dialog sends an option's first choice when nobody has touched it. That choice therefore counts as unset, and a
source's own unit overrides it. Any other choice must agree with the source, unless that has a unit which the option
does not offer, such as dS/m. docs/units.md has the table of cases.
"""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, replace

from ...interface.groups.map_data import NgUnit, RhoUnit
from ...messages import InputError
from .calendars import part_of_year
from .measurands import Measurand, Scale, Unreadable
from .notation import Notation
from .unit_words import YEAR_DAYS, Base
from .units import PER_YEAR, TOTAL_UNITS, LightningUnit, SoilUnit

_SIEMENS_IN = {RhoUnit.MS_M: 1e-3, RhoUnit.S_M: 1.0}  # the conductivities that RHO_UNIT offers, in S/m
# These patterns are matched against `Notation.words`.
_CONDUCTIVITY = r"condu[ct]+i[vb]|leitfa|\b(e ?c[aebw]?|cea?|cond|conduc\w?|sigma)\b"
_RESISTIVITY = r"r?esisti[vb]|widerstand|\bk?ohm"
_THUNDER = "(thunder|tstm|storm|orage|tormenta|trovoada|tempora|gewitter)"
_THUNDER_DAYS = (
    rf"\b(td|nk|tsd|ikl|tdays?)\b|[ck]erau|{_THUNDER}[a-z]* ?(da?y?s?\b|tag)|\b(j|jours?|dias?|giorn[oi])\b.*{_THUNDER}"
    r"|^thundersto$"  # cut to ten letters
)
_THUNDER_HOURS = rf"^th$|{_THUNDER}[a-z]* ?(h\b|hrs?\b|ho|stunde)|\b(hours|heures|horas|ore)\b.*{_THUNDER}"
_DAYS = r"(?<!\d )\b(days|jours|dias|giorni|tage)\b"
_FLASHES = r"\b(ng|fl|flash|strike|stroke|eclair|impact|rayo|raio|descarga|fulmin[ei]|blitz)(e?s|e)?\b"
_DENSITY = r"densi|dichte|\b(gfd|nsg|ddt)\b"
_PER_CELL = r"(?i)(/|p[aeo]r)[ _]?(grid)?[ _]?(cell|pixel|tile|maille|celda)"
_GROUND = r"\b(cg|ground (flash|strike|stroke)\w*|to ground|(nuage|au|nuvem|al) su?olo?|nube tierra|erdblitz\w*)\b"
_TOTAL = r"\btotal (flash|lightning)|\b(eclairs|rayos|raios|descargas|fulmini) tota|\bgesamtblitz"
_IN_CLOUD = r"\b(ic|intra ?(cloud|nuage|nube|nuvem)|in cloud|cloud and ground)\b"


class Contradiction(Exception):
    """A text gives another unit than the option. The arguments are the `MapData`, the text, and a fitting choice."""

    def refusal(self, parameter: str, source: str, *, is_name: bool = False) -> InputError:
        """Return the error for a field or a raster, `source`, whose name or unit contradicts the option."""
        data, text, fitting = self.args
        values = {"parameter": parameter, "option": data.option, "chosen": data.label, "text": text}
        if not data.option:
            return InputError(
                "{parameter}: '{text}' names a conductivity but no unit, and measurements are in Ω·m unless their name "
                "gives another. Rename the field so that it ends in its unit, such as _mS_m.",
                **values,
            )
        if is_name:
            return InputError(
                "{parameter}: the name '{text}' suggests another unit, but {option} is '{chosen}'. Set {option} to "
                "match, such as {fitting}, or change the name so that it gives the true unit.",
                fitting=fitting.name.lower(),
                **values,
            )
        return InputError(
            "{parameter}: '{layer}' declares the unit '{text}', but {option} is '{chosen}'. "
            "Set {option} to match, such as {fitting}, or correct the unit in the file.",
            layer=source,
            fitting=fitting.name.lower(),
            **values,
        )


def says_ground(words: str) -> bool:
    """Return whether the words speak of flashes to ground alone. "IC+CG" names them too, but counts all flashes."""
    return bool(re.search(_GROUND, words)) and not re.search(_IN_CLOUD, words)


def says_total(words: str) -> bool:
    """Return whether the words speak of all flashes, including those within clouds."""
    return bool(re.search(f"{_TOTAL}|{_IN_CLOUD}", words)) and not says_ground(words)


def _base_of_logarithm(found: Notation) -> float:
    """Return the base if a text says that the values are logarithms, or else 0. A plain "log" is `Unreadable`."""
    if re.search(r"\b(log|lg) 10\b|\blog ?10", found.words) or re.search(r"(?i)\blg ?\(", found.text):
        return 10.0
    if re.search(r"(?i)\bln ?\(", found.text):
        return math.e
    if re.search(r"\b(log(rho|res|ec|cond|ng|arit\w*)?|lg|ln)\b", found.words):
        raise Unreadable
    return 0.0


@dataclass(frozen=True)
class MapData(Measurand):
    """Lightning or soil data, whose unit an option gives."""

    option: str = ""  # that option's name; empty for RHO_POINTS, which are in Ω·m unless they say otherwise

    def of_name(self, name: str, parameter: str) -> Scale:
        """Return the conversion for the bare numbers in a field, as `Measurand.of_name` does."""
        try:
            return super().of_name(name, parameter)
        except Contradiction as problem:
            raise problem.refusal(parameter, name, is_name=True) from None


@dataclass(frozen=True)
class SoilData(MapData):
    """A resistivity or a conductivity, in the unit `chosen`."""

    chosen: RhoUnit = RhoUnit.OHM_M

    @classmethod
    def of(cls, unit: SoilUnit, parameter: str) -> SoilData:
        """Return the measurand for the source of soil data that `parameter` names."""
        option = "" if parameter.startswith("RHO_POINTS") else "RHO_UNIT"
        return cls(unit.label, (Base.RESISTANCE, Base.CONDUCTANCE, Base.LENGTH), option=option, chosen=unit.unit)

    def scale(self, found: Notation) -> Scale | None:
        """Return the conversion from the unit that was found. Raises `Unreadable` or `Contradiction`."""
        base, ohms, siemens = _base_of_logarithm(found), found.of(Base.RESISTANCE), found.of(Base.CONDUCTANCE)
        is_rho = bool(re.search(rf"\brho|{_RESISTIVITY}", found.words))
        # Megasiemens are for metals. Beside rho, "dsm" is a digital soil map and "s_m" the soil's ρ in metres.
        if (ohms and siemens) or re.search("MS[ /·._]*c?m", found.text):
            raise Unreadable
        if siemens and is_rho and re.search(r"(?<![a-z])(dsm|sm|s_m)(?![a-z])|_(DSM|SM|S_M)\b", found.text):
            raise Unreadable
        size = replace(self, length_power=-1).size_of(found, Base.CONDUCTANCE) if siemens else None
        if not siemens and (size := self.size_of(found, Base.RESISTANCE)) and ohms[0].power < 0:
            size, siemens = found.factor**2 / size, ohms  # Ω⁻¹·m⁻¹ is S/m
        if size is None:
            if re.search(r"\bresistance\b", found.words) and ohms and not re.search("specif|soil|sol", found.words):
                raise Unreadable  # the reading of an earth tester is not yet a resistivity
            if self.chosen is RhoUnit.OHM_M and (siemens or (re.search(_CONDUCTIVITY, found.words) and not is_rho)):
                raise Contradiction(self, found.text, RhoUnit.MS_M)
            if self.chosen is not RhoUnit.OHM_M and re.search(_RESISTIVITY, found.words):
                raise Contradiction(self, found.text, RhoUnit.OHM_M)
            return Scale(base=base) if base else None
        if self.chosen is RhoUnit.OHM_M:
            return Scale(1 / size, is_reciprocal=True, base=base) if siemens else Scale(size, base=base)
        offered = (each for each, own in _SIEMENS_IN.items() if math.isclose(size, own))
        if (fitting := next(offered, self.chosen) if siemens else RhoUnit.OHM_M) is not self.chosen:
            raise Contradiction(self, found.text, fitting)
        return Scale(size / _SIEMENS_IN[self.chosen], base=base)


@dataclass(frozen=True)
class Rate:
    """What a text says of the unit of lightning data."""

    factor: float  # turns a value into flashes per km², or into days
    base: float  # as in `Scale`
    per_year: float | None  # how many of its periods fill a year; None if it names no period
    is_whole: bool  # whether it names an area or thunderstorm days, and so says what is counted


@dataclass(frozen=True)
class LightningData(MapData):
    """A flash density or thunderstorm days, in the unit `chosen`."""

    chosen: NgUnit = NgUnit.GROUND
    heeds_total: bool = True  # whether a text that speaks of total flashes contradicts a choice of ground flashes

    @classmethod
    def of(cls, unit: LightningUnit) -> LightningData:
        """Return the measurand for any source of lightning data."""
        return cls(unit.label, (Base.TIME, Base.LENGTH), option="NG_UNIT", chosen=unit.unit)

    @property
    def per_year(self) -> int:
        """How many of the chosen unit's periods fill a year."""
        return PER_YEAR.get(self.chosen, 1)

    def of_name(self, name: str, parameter: str) -> Scale:
        """Return the conversion for the bare numbers in a field. One that is named for a month or a season is refused.

        The exception is a user who has chosen a unit per month or per day. `quantities.py` warns of that.
        """
        part = part_of_year(name)
        if part and part.is_certain and self.per_year == 1:
            raise InputError(
                "{parameter}: by its name, '{field}' holds only a part of the year, and lightning is seasonal. Choose "
                "a field for the whole year, such as the sum of twelve months. If this is one, rename it.",
                parameter=parameter,
                field=name,
            )
        return super().of_name(name, parameter)

    def scale(self, found: Notation) -> Scale | None:
        """Return the conversion from the unit that was found. Raises `Unreadable` or `Contradiction`."""
        rate = self.rate(found)
        if not (rate.is_whole or rate.per_year or rate.base):
            return None
        return Scale(rate.factor * (rate.per_year or self.per_year) / self.per_year, base=rate.base)

    def rate(self, found: Notation) -> Rate:
        """Return the area and the period that were found. Raises `Unreadable` or `Contradiction`."""
        words, lengths = found.words, found.of(Base.LENGTH)
        areas = [term.size**2 for term in lengths if abs(term.power) == 2]
        times = [term for term in found.terms if term.base is Base.TIME]
        # Days or hours that open a unit are what is counted, as in "d/a", and are no period.
        is_bare = not areas and not re.search(_FLASHES, words)
        counted = times[0].word if is_bare and times and times[0].is_enclosed and not times[0].is_divisor else ""
        is_density = bool(areas or re.search(rf"\bng\b|{_DENSITY}", words))
        is_days = not is_density and bool(re.search(f"{_THUNDER_DAYS}|{_DAYS}", words))
        is_hours = not is_density and re.search(_THUNDER_HOURS, words)
        is_days |= bool(re.fullmatch("d|j|day|jour|dia|giorno|tag", counted))
        if re.fullmatch("h|hrs?|hours?|heures|horas|ore|stunden", counted) or is_hours:
            raise InputError(
                "'{text}' gives thunderstorm hours, but NG_UNIT is '{chosen}', and the standards relate only "
                "thunderstorm days to the flash density. Give days or a flash density instead.",
                text=found.text,
                chosen=self.label,
            )
        if len(areas) > 1 or any(abs(term.power) != 2 and (term.is_divisor or term.after) for term in lengths):
            raise Unreadable
        if not areas and re.search(rf"{_PER_CELL}|/[a-z]+/", found.text) and times + re.findall(_FLASHES, words):
            raise Unreadable  # per an area of unknown size, as in flashes_per_cell or fl/xyz/yr
        times = [term for term in times if not (is_days and term.size == 1)]
        periods = {term.size for term in times if term.is_divisor or (term.after and term.after.base is Base.LENGTH)}
        # "Flashes per km² over 10 years" may be their sum or their mean.
        has_span = re.search(r"\b\d\d? (years|months|ans|mois|anos|meses|anni|mesi|jahren?|monaten?)\b", words)
        if len(periods) > 1 or (areas and has_span and not periods and not re.search("mean|av|moy|medi|mitt", words)):
            raise Unreadable
        per_year = YEAR_DAYS / periods.pop() if periods else None
        per_year = per_year and (round(per_year) if math.isclose(per_year, round(per_year)) else per_year)
        self._check(found, per_year, is_days=is_days, has_area=bool(areas))
        # A loose word, as in ng_monthly, gives the period only in a short text, and only if nothing else gives one.
        loose = {term.size for term in times if term.word in ("mois", "mes") or not term.word.endswith("s")}
        if per_year is None and len(loose) == 1 and self.per_year == 1 and len(words.split()) < 6 and max(loose) < 99:
            per_year = round(YEAR_DAYS / max(loose), 6)
        factor = found.factor * (1e6 / areas[0] if areas else 1.0)
        return Rate(factor, _base_of_logarithm(found), per_year, bool(areas) or is_days)

    def _check(self, found: Notation, per_year: float | None, *, is_days: bool, has_area: bool) -> None:
        """Raise `Contradiction` if a text counts something else than the chosen unit, or in another of its periods."""
        is_total = self.chosen in TOTAL_UNITS
        if is_days or self.chosen is NgUnit.DAYS:
            is_density = has_area or (re.search(_DENSITY, found.words) and not re.search(_DAYS, found.words))
            fitting = NgUnit.GROUND if is_density and not is_days else NgUnit.DAYS
        else:
            if has_area:  # without an area, "total flashes" may only be a sum
                says_all = self.heeds_total and says_total(found.words)
                is_total = says_all or (is_total and not says_ground(found.words))
            is_offered = per_year in PER_YEAR.values() and (self.chosen is not NgUnit.GROUND or is_total)
            wanted = (per_year if is_offered else self.per_year, is_total)
            fitting = next(each for each, n in PER_YEAR.items() if (n, each in TOTAL_UNITS) == wanted)
        if fitting is not self.chosen:
            raise Contradiction(self, found.text, fitting)
