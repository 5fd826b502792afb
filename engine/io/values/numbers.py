"""Numbers as people type them: with units, decimal commas, lists and words for "unknown"."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum

from .text import fold

FOOT, INCH = 0.3048, 0.0254
_STOREYS = (
    "floor floors storey storeys story stories level levels fl étage étages niveaux piso pisos planta plantas "
    "andar andares piano piani stock stockwerke etagen geschosse 层 層 楼"
)
_METRES = "m metre metres meter meters metro metros metri mètre mètres mt mts 米"
_UNKNOWN = frozenset(
    map(fold, ["n/a", "nan", "nd", "null", "none", "nil", "unknown", "no data", "missing", "tbd", "inconnu", "未知"])
)

_NUMBER = r"[+-]?(?:\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d+)?|\d[\d.,]*|[.,]\d+)(?:e[+-]?\d+)?"
_QUANTITY = re.compile(rf"(?:[~≈]|ca?\.|approx\.?)?\s*({_NUMBER})\s*(\D*)")
_FEET_AND_INCHES = re.compile(r"(\d+)\s*(?:'|ft\.?|feet)[\s-]*(\d{1,2}(?:[.,]\d+)?)\s*(?:\"|''|in\.?|inch(?:es)?)?")
_SEPARATORS = re.compile(r"\s*[;|]\s*|(?<=\d)\s*(?:-|\bto\b)\s*(?=\d)|,\s+")
_PUNCTUATION = str.maketrans({"−": "-", "–": "-", "′": "'", "‘": "'", "’": "'", "”": '"', "“": '"'})
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def _units(factor: float, names: str) -> dict[str, float]:
    return dict.fromkeys(map(fold, names.split()), factor)


LENGTH = {
    **_units(1, _METRES),
    **_units(FOOT, "ft feet foot pieds pies"),
    **_units(INCH, "in inch inches"),
    "mm": 0.001,
    "cm": 0.01,
    "km": 1000.0,
}
BUILDING_HEIGHT = {**LENGTH, **_units(3, _STOREYS)}
FLOORS = {name: metres / 3 for name, metres in BUILDING_HEIGHT.items()}
RESISTANCE = {**_units(1, "Ω ohm ohms"), **_units(1000, "kΩ kohm")}
RESISTIVITY = {**_units(1, "Ωm ohmm ohmmetre ohmmeter"), **_units(0.01, "Ωcm ohmcm"), **_units(1000, "kΩm kohmm")}
PER_KILOMETRE = _units(1, "Ω/km ohm/km ohms/km")
NO_UNITS: dict[str, float] = {}


def unit_in_name(name: str, units: Mapping[str, float]) -> str | None:
    """The one of `units` that a field's name ends in, unless it is the usual one.

    >>> [unit_in_name(name, LENGTH) for name in ("HEIGHT_FT", "poleHeightFeet", "HGTFT", "loft", "height_m")]
    ['ft', 'feet', 'ft', None, None]
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", name).lower().strip()
    match = re.search(r"(?:\b|height|hgt|ht|length|len)(ft|feet|foot|k? ?ohm ?c?m|k ?ohm|km|cm|mm)$", spaced)
    unit = fold(match[1]) if match else ""
    return unit if units.get(unit, 1) != 1 else None


def bare_factor(name: str, units: Mapping[str, float]) -> float:
    """What a number without a unit is multiplied by in the field of this name."""
    return units.get(unit_in_name(name, units) or "", 1.0)


class Reading(Enum):
    """How the reading of one cell went."""

    NUMBER = "number"
    BLANK = "blank"
    WORD = "word"
    AMBIGUOUS = "ambiguous"


def _normal(text: str) -> str:
    return unicodedata.normalize("NFKC", text).translate(_PUNCTUATION).lower().strip()


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark that a column's plain cases show; None if they show none, or both.

    >>> decimal_mark(["1,200", "7,5"]), decimal_mark(["1,200", "12.13 m"]), decimal_mark(["1,200", "8"])
    (',', '.', None)
    """
    marks = set()
    for text in texts:
        for digits in re.findall(r"\d[\d.,]*\d", _normal(text)) if "," in text or "." in text else ():
            found = re.findall("[.,]", digits)
            if len(set(found)) == 2 or (len(found) == 1 and not _GROUPED.fullmatch(digits)):
                marks.add(found[-1])
            elif re.fullmatch(r"\d{1,3}([.,]\d{3}){2,}", digits):
                marks.add("," if found[0] == "." else ".")
    return marks.pop() if len(marks) == 1 else None


@dataclass(frozen=True)
class NumberReader:
    """Reads the cells of one column."""

    units: Mapping[str, float] = field(default_factory=dict)
    mark: str | None = None
    largest: float = math.inf  # above this, a dot is not taken to group thousands
    bare: float = 1.0  # the factor of a number without a unit

    def read(self, text: str) -> tuple[float, Reading]:
        """A cell's value in the column's unit; of a list or a range, the largest.

        >>> [NumberReader(BUILDING_HEIGHT).read(text)[0] for text in ("7,5", "10 floors", "2;3", "10 ft")]
        [7.5, 30.0, 3.0, 3.048]
        """
        text = _normal(text)
        if not fold(text) or fold(text) in _UNKNOWN:
            return math.nan, Reading.BLANK
        if "ft" in self.units and (match := _FEET_AND_INCHES.fullmatch(text)):
            inches = float(match[2].replace(",", "."))
            return float(match[1]) * self.units["ft"] + inches * self.units["in"], Reading.NUMBER
        matches = [_QUANTITY.fullmatch(part) for part in _SEPARATORS.split(text) if part]
        values = []
        factor: float | None = self.bare
        for match in reversed(matches):  # in "10-12 ft" the unit serves both
            if match and (unit := {"'": "ft", '"': "in", "''": "in"}.get(match[2].strip(), match[2].strip())):
                factor = self.units.get(fold(unit))
            if match is None or factor is None:
                return math.nan, Reading.WORD
            value, reading = self._digits(match[1])
            if reading is not Reading.NUMBER:
                return math.nan, reading
            values.append(value * factor)
        return (max(values), Reading.NUMBER) if values and math.isfinite(max(values)) else (math.nan, Reading.WORD)

    def _digits(self, digits: str) -> tuple[float, Reading]:
        marks = re.findall("[.,]", digits)
        mark = marks[-1] if marks else "."
        if _GROUPED.fullmatch(digits):
            only_decimal = mark == "." and abs(float(digits.replace(mark, ""))) > self.largest
            if self.mark is None and not only_decimal:
                return math.nan, Reading.AMBIGUOUS
            mark = "." if only_decimal else self.mark or "."
        elif marks.count(mark) > 1:
            mark = "," if mark == "." else "."
        other = "," if mark == "." else "."
        if other in digits and not re.fullmatch(rf"[+-]?\d{{1,3}}(\{other}\d{{3}})+(\{mark}\d*)?", digits):
            return math.nan, Reading.WORD
        try:
            return float(re.sub(rf"[ '\{other}]", "", digits).replace(",", ".")), Reading.NUMBER
        except ValueError:
            return math.nan, Reading.WORD
