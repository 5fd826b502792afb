"""What the unit in a name or a cell means for one quantity, and how numbers in that unit are converted.

A *measurand* is a quantity that the engine reads, with the unit in which it works: a length in metres, for example. It
gives a `Scale` for each unit that `notation.py` finds. `numbers.py` has the simple measurands, and `declared.py` those
of lightning and soil data, whose unit the options give.
"""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ...arrays import FloatArray, floats
from ...messages import InputError, Monitor
from .notation import Notation, read_notation
from .unit_words import Base


@dataclass(frozen=True)
class Scale:
    """The conversion of numbers from the unit in which they are written."""

    factor: float = 1.0
    is_reciprocal: bool = False  # whether the factor is divided by the number, as for a conductivity
    base: float = 0.0  # the base if the numbers are logarithms, or else 0

    @property
    def converts(self) -> bool:
        """Whether it changes any number."""
        return self.is_reciprocal or bool(self.base) or not math.isclose(self.factor, 1)

    def __call__(self, numbers: Any) -> FloatArray:
        """Return the numbers converted, in the same shape. The reciprocal of 0 is NaN."""
        with np.errstate(over="ignore"):
            values = self.base ** floats(numbers) if self.base else floats(numbers)
            return self.factor / np.where(values == 0, np.nan, values) if self.is_reciprocal else self.factor * values

    def one(self, number: float) -> float:
        """Return one number converted. For a plain factor this is far quicker than a call of NumPy."""
        return float(self(number)) if self.base or self.is_reciprocal else self.factor * number

    def undone(self, value: float) -> float:
        """Return the number that is converted to this positive value."""
        number = self.factor / value if self.is_reciprocal else value / self.factor
        return math.log(number, self.base) if self.base else number


UNCHANGED = Scale()


class Unreadable(Exception):
    """A text looks like a unit, but gives none that the quantity can have."""


@dataclass(frozen=True)
class Measurand:
    """A quantity, and the unit in which the engine works with it."""

    label: str = ""  # the engine's unit
    bases: tuple[Base, ...] = ()  # what its units are made of; none for a plain number
    size: float = 1.0  # the engine's unit, in the units of those bases
    length_power: int = 1  # the exponent of the length, such as 1 in Ω·m and -1 in Ω/km; 0 if a length is wrong
    floor: float = 0.0  # one floor of a building in the engine's unit, if a cell may give floors

    def scale(self, found: Notation) -> Scale | None:
        """Return the conversion from the unit that was found, or None if there is none. Raises `Unreadable`."""
        size = self.size_of(found, self.bases[0])
        return None if size is None else Scale(size / self.size)

    def size_of(self, found: Notation, head: Base) -> float | None:
        """Return the size of a unit that is one term of the base `head`, times a length if the quantity has one."""
        heads, lengths = found.of(head), found.of(Base.LENGTH)
        if head is Base.LENGTH:
            if any(term.is_enclosed and term.power != self.length_power for term in lengths):
                raise Unreadable
            sizes = {term.size**self.length_power for term in lengths}
        else:
            tails = {term.size for term in lengths if term.after and term.after.base is head}
            if not heads and any(term.is_divisor or term.word == "cm" for term in lengths):
                raise Unreadable  # as in "(xS/m)", or in rho_cm, which has lost its Ω
            if heads and not tails and self.length_power and Base.LENGTH in self.bases:
                # A name such as rho_ohm only abbreviates the usual unit.
                if len(heads) > 1 or heads[0].is_enclosed or heads[0].size != 1:
                    raise Unreadable
                return None
            if tails and (not self.length_power or any(each.is_enclosed and abs(each.power) > 1 for each in lengths)):
                raise Unreadable
            sizes = {term.size * tail**self.length_power for term in heads for tail in tails or [1.0]}
        if len(sizes) > 1 or (found.factor != 1 and not sizes):
            raise Unreadable
        return sizes.pop() * found.factor if sizes else None

    def read(self, text: str, *, is_name: bool) -> Scale | None:
        """Return the conversion from the unit in a text, or None if it has none. Raises `Unreadable`."""
        return self.scale(self.notation(text, is_name=is_name)) if self.bases else None

    def notation(self, text: str, *, is_name: bool) -> Notation:
        """Return the terms that a text has of this quantity's bases. Raises `Unreadable`."""
        found = read_notation(text, self.bases, is_name=is_name)
        if found.is_odd or not all(1e-20 < size < 1e20 for size in (found.factor, *(t.size for t in found.terms))):
            raise Unreadable
        return found

    @lru_cache(maxsize=256)  # noqa: B019 (measurands are few and small)
    def of_cell(self, unit: str) -> Scale | None:
        """Return the conversion from the unit that follows a number in a cell, or None if that is no fitting unit."""
        if unit[:1].isnumeric() and not unit[0].isdecimal():
            return None  # a power or a footnote's mark, as in "12¹ m"
        if self.floor and (floors := read_notation(unit, (Base.FLOORS,), is_name=False)).terms:
            return None if floors.has_words else Scale(self.floor)
        try:
            is_plain = Base.TIME in self.bases or not read_notation(unit, self.bases, is_name=False).has_words
            return self.read(unit, is_name=False) if is_plain else None
        except Unreadable:
            return None

    def of_name(self, name: str, parameter: str) -> Scale:
        """Return the conversion for the bare numbers in a field, by the unit in the field's name.

        Raises:
            InputError: If the name seems to give a unit that cannot be read, or that contradicts an option.
        """
        # Outside brackets, "floor" and "level" are ordinary words, as in height_above_ground_level.
        if self.floor and (match := re.search(r"[(（\[](\w+s|层)[)）\]]", name)) and (scale := self.of_cell(match[1])):
            return scale
        try:
            if re.fullmatch(_LIKE_A_UNIT, self._aside(name)):
                raise Unreadable
            return self.read(name, is_name=True) or UNCHANGED
        except Unreadable:
            if self.floor == 1:  # a number of floors has no unit to be in doubt, and BUILDING_F is not in feet
                return UNCHANGED
            raise InputError(
                "{parameter}: the name '{field}' seems to give a unit, but none that can be converted to '{unit}' with "
                "certainty. Rename the field so that it ends in its true unit, such as {example}, or in no unit if its "
                "values are in '{unit}'.",
                parameter=parameter,
                field=name,
                unit=self.label,
                example=_EXAMPLES[self.bases[0]] + "_m" * (self.bases[0] is Base.RESISTANCE and self.length_power != 0),
            ) from None

    def _aside(self, name: str) -> str:
        """Return the unknown word that a name has in brackets in place of a unit, or an empty text."""
        return read_notation(name, self.bases, is_name=True).aside if self.bases else ""

    def remark(self, name: str, parameter: str, monitor: Monitor, scale: Scale | None = None) -> None:
        """Log that a field is converted by its name, or warn if that may give an unknown unit.

        `scale` is the conversion, if it is known already.
        """
        if (scale := scale or self.of_name(name, parameter)).converts:
            monitor.remark(
                "{parameter}: by its name, '{field}' is in another unit, and is converted: 1 is {value:.6g} {unit}.",
                parameter=parameter,
                field=name,
                value=scale.one(1.0),
                unit=self.label,
            )
        elif aside := self._aside(name):
            monitor.warn(
                "{parameter}: '{word}' in the name '{field}' is no known unit, so the values are taken as '{unit}'. "
                "If it is a unit, convert them.",
                parameter=parameter,
                word=aside,
                field=name,
                unit=self.label,
            )


_LIKE_A_UNIT = r"[a-z]{2,3}|[kcdh]|[kmu][A-Z][a-z]?|[a-z]+[^su]s"  # a short symbol, or a plural
# The ends of names that give a unit, by the first base of the quantity.
_EXAMPLES = {Base.LENGTH: "_feet", Base.RESISTANCE: "_kohm", Base.TIME: "_km2_month"}
