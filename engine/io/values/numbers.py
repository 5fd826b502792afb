"""Numbers as people type them: with units, decimal commas, lists and words for "unknown".

`NumberReader` reads one cell. A cell such as "1,200" may mean 1.2 or 1200, so `decimal_mark` first looks at the whole
column for cells that settle it. `columns.py`, `tables.py` and `storeys.py` put the two together.

A `Measurand`, such as `LENGTH`, reads the unit after a number and converts it to the engine's unit. A *bare* number is
one that is written without a unit.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum

from .measurands import UNCHANGED, Measurand, Scale
from .text import fold, plain_forms
from .unit_words import Base

FARTHEST = 1e100  # a number beyond it is a filler or damage, and would overflow in the formulas
_UNKNOWN = frozenset(
    map(fold, ["n/a", "nan", "nd", "null", "none", "nil", "unknown", "no data", "missing", "tbd", "inconnu", "未知"])
)

# Digits, perhaps grouped in threes by spaces or apostrophes, with any dots and commas, and perhaps an exponent.
_NUMBER = r"[+-]?(?:\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d+)?|\d[\d.,]*(?![\d.,])|[.,]\d+)(?:e[+-]?\d+)?"
# A number (group 1) and its unit (group 2), perhaps after a symbol or word for "about". The only digits in a unit
# are exponents, as in "km2" and "m-1".
_QUANTITY = re.compile(rf"(?:[~≈]|ca?\.|approx\.?)?\s*({_NUMBER})((?:\D|(?<=[mi^-])2|(?<=-)1)*)", re.IGNORECASE)
_FEET_AND_INCHES = re.compile(r"(\d+)\s*(?:'|ft\.?|feet)[\s-]*(\d{1,2}(?:[.,]\d+)?)\s*(?:\"|''|in\.?|inch(?:es)?)?")
# What stands between the numbers of a list or a range: "2;3", "10-12", "10 to 12", "2, 3".
_SEPARATORS = re.compile(r"[;|]|(?<=\d)\s*(?:-|\b(?i:to)\b)\s*(?=\d)|,\s")
_PUNCTUATION = str.maketrans({"−": "-", "–": "-", "′": "'", "‘": "'", "’": "'", "”": '"', "“": '"'})
# A number such as 1,200 or 1.200, whose one mark may set off decimals or thousands.
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


LENGTH = Measurand("m", (Base.LENGTH,))
BUILDING_HEIGHT = Measurand("m", (Base.LENGTH,), floor=3.0)
FLOORS = Measurand("floors", (Base.LENGTH,), size=3.0, floor=1.0)
RESISTANCE = Measurand("Ω", (Base.RESISTANCE, Base.LENGTH), length_power=0)
RESISTIVITY = Measurand("Ω·m", (Base.RESISTANCE, Base.LENGTH))
PER_KILOMETRE = Measurand("Ω/km", (Base.RESISTANCE, Base.LENGTH), size=1e-3, length_power=-1)
NO_UNITS = Measurand()


class Reading(Enum):
    """What one cell turned out to hold."""

    NUMBER = "number"
    BLANK = "blank"  # nothing, or a word for "unknown"
    WORD = "word"  # any other text, including a number in a unit that does not fit
    AMBIGUOUS = "ambiguous"  # a number such as 1,200, where the decimal mark is not known


def _normal(text: str) -> str:
    """Return a text trimmed, with typographic dashes, quotes and digits made plain."""
    return plain_forms(text).translate(_PUNCTUATION).strip()


def decimal_mark(texts: Iterable[str]) -> str | None:
    """Return the decimal mark that a column's unambiguous cells show, or None if they show neither mark or both.

    >>> decimal_mark(["1,200", "7,5"]), decimal_mark(["1,200", "12.13 m"]), decimal_mark(["1,200", "8"])
    (',', '.', None)
    """
    marks = set()
    for text in texts:
        for digits in re.findall(r"\d[\d.,]*\d", _normal(text)) if "," in text or "." in text else ():
            found = re.findall("[.,]", digits)
            # In 1,234.5 and in 7,5 the last mark is the decimal one.
            if len(set(found)) == 2 or (len(found) == 1 and not _GROUPED.fullmatch(digits)):
                marks.add(found[-1])
            # In 1.200.000 the mark groups thousands, so the other one must be the decimal mark.
            elif re.fullmatch(r"\d{1,3}([.,]\d{3}){2,}", digits):
                marks.add("," if found[0] == "." else ".")
    return marks.pop() if len(marks) == 1 else None


def _largest(values: list[float]) -> tuple[float, Reading]:
    """Return the largest of a cell's numbers. A cell with none, or with one beyond all floats, is a word."""
    return (max(values), Reading.NUMBER) if values and not math.isinf(max(values)) else (math.nan, Reading.WORD)


@dataclass(frozen=True)
class NumberReader:
    """A reader of the cells of one column.

    Attributes:
        units: The quantity, which reads the unit that a cell may name.
        mark: The column's decimal mark, or None if it is not known.
        largest: The largest value that is possible in the column. Where 1200 would exceed it, "1.200" is 1.2 whatever
            `mark` is. A comma is never settled in this way.
        bare: The conversion for a number without a unit.
        single: Whether a cell must hold one number, so that a list or a range is a `Reading.WORD`.
    """

    units: Measurand = NO_UNITS
    mark: str | None = None
    largest: float = math.inf
    bare: Scale = UNCHANGED
    single: bool = False

    def read(self, text: str) -> tuple[float, Reading]:
        """Return a cell's value in the engine's unit, and what the cell held.

        A list or a range gives its largest number. The value is NaN unless the reading is `Reading.NUMBER`.

        >>> [NumberReader(BUILDING_HEIGHT).read(text)[0] for text in ("7,5", "10 floors", "2;3", "10 ft")]
        [7.5, 30.0, 3.0, 3.048]
        """
        text = _normal(text)
        if not (folded := fold(text)) or folded in _UNKNOWN:
            return math.nan, Reading.BLANK
        if (match := _FEET_AND_INCHES.fullmatch(text.lower())) and (foot := self.units.of_cell("ft")):
            return _largest([foot.one(float(match[1]) + float(match[2].replace(",", ".")) / 12)])
        matches = [_QUANTITY.fullmatch(part) for part in map(str.strip, _SEPARATORS.split(text)) if part]
        if self.single and len(matches) > 1:
            return math.nan, Reading.WORD
        values = []
        scale: Scale | None = self.bare
        for match in reversed(matches):  # from the end, since in "10-12 ft" the last unit serves both numbers
            if match and (unit := {"'": "ft", '"': "in", "''": "in"}.get(match[2].strip(), match[2].strip())):
                scale = self.units.of_cell(unit)
            if match is None or scale is None:
                return math.nan, Reading.WORD
            value, reading = self._digits(match[1])
            if reading is not Reading.NUMBER:
                return math.nan, reading
            values.append(scale.one(value))
        return _largest(values)

    def _digits(self, digits: str) -> tuple[float, Reading]:
        """Return the value of a number without its unit, after deciding which of its marks is the decimal one."""
        marks = re.findall("[.,]", digits)
        mark = marks[-1] if marks else "."
        if _GROUPED.fullmatch(digits):
            only_decimal = mark == "." and abs(float(digits.replace(mark, ""))) > self.largest
            if self.mark is None and not only_decimal:
                return math.nan, Reading.AMBIGUOUS
            mark = "." if only_decimal else self.mark or "."
        elif marks.count(mark) > 1:  # a mark that repeats can only group thousands
            mark = "," if mark == "." else "."
        # The other mark may appear only between groups of three digits.
        other = "," if mark == "." else "."
        if other in digits and not re.fullmatch(rf"[+-]?\d{{1,3}}(\{other}\d{{3}})+(\{mark}\d*)?", digits):
            return math.nan, Reading.WORD
        try:
            return float(re.sub(rf"[ '\{other}]", "", digits).replace(",", ".")), Reading.NUMBER
        except ValueError:
            return math.nan, Reading.WORD
