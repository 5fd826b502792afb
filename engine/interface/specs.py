"""What a parameter and an output are, and how a parameter checks its value.

These descriptions know neither QGIS nor the command line. Each adapter builds its own dialogs or flags from them.
"""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

from ..messages import InputError, tr
from ..secrets import scrub

POINTS, LINES, POLYGONS = "points", "lines", "polygons"  # the kinds of geometry that a layer may have


def is_given(value: Any) -> bool:
    """Return whether a parameter's value is set. A blank text is not, because that is how dialogs leave one unset."""
    return value is not None and not (isinstance(value, str) and not value.strip())


def percentage(value: Any) -> float | None:
    """Return the share that a text gives as a percentage from 0 to 100, or None for any other value.

    >>> [percentage(each) for each in ("30%", "12,5 %", "３０％", "130%", 30)]
    [0.3, 0.125, 0.3, None, None]
    """
    found = re.fullmatch(r"(\d+(?:[.,]\d+)?)\s*%", unicodedata.normalize("NFKC", str(value)).strip())
    share = float(found[1].replace(",", ".")) / 100 if found else math.inf
    return share if share <= 1 else None


class Takes(Enum):
    """The kind of value that a parameter takes. Each member's value is its name for users."""

    LAYER = "vector layer"
    RASTER = "raster"
    TABLE = "table"
    FILE = "file"
    FIELD = "field"
    BAND = "band"
    NUMBER = "number"
    INTEGER = "whole number"
    CHOICE = "choice"
    TEXT = "text"
    FLAG = "yes or no"
    CRS = "CRS"
    POINT = "point"


class Gives(Enum):
    """The kind of thing that an output is."""

    LAYER = "layer"
    PAGE = "HTML file"
    PACKAGE = "GeoPackage"
    WORKBOOK = "Excel workbook"
    NUMBER = "number"
    TEXT = "text"

    @property
    def is_only_a_file(self) -> bool:
        """Whether it is never handed back in memory."""
        return self in (Gives.PACKAGE, Gives.WORKBOOK)


@dataclass(frozen=True)
class FieldName:
    """A field of a layer that the user chose."""

    parameter: str  # the parameter that chose it, which an error about the field names
    name: str  # the field's name in the layer


@dataclass(frozen=True)
class Parameter:
    """The declaration of one parameter. Its name, type and order of options are a promise to scripts and models."""

    name: str
    takes: Takes
    label: str
    help: str
    default: Any = None  # what an unset parameter gets; for a choice, the place of an option
    required: bool = False  # whether it is an error to have no value
    advanced: bool = True  # whether the dialog puts it under Advanced Parameters
    parent: str = ""  # for a field or a band, the name of the parameter that takes its layer
    geometry: tuple[str, ...] = ()  # for a layer, the kinds of geometry that it may have
    stored: bool = False  # whether the layer is an earlier result, and so never a table of coordinates
    streamed: bool = False  # whether the layer may be too large to hold, so that its job reads it in batches
    options: Mapping[str, str] = field(default_factory=dict)  # a choice's labels, by the word that scripts use
    meanings: tuple[Any, ...] = ()  # what the engine gets for each of those options
    least: float = 0.0  # the lowest number that is accepted
    most: float = math.inf  # the highest number that is accepted
    positive: bool = False  # whether 0 itself is refused
    share: str = ""  # for an amount, the name of the parameter that gets it if it is written as a percentage
    # Whether it was added to an algorithm after that was released. Saved models have no value for it, so QGIS must be
    # told that it is optional.
    added_later: bool = False

    def checked(self, value: Any) -> Any:
        """Return a user's value in the form that the engine takes, or the default if it is unset.

        A choice becomes its meaning, and a field a `FieldName`. An unset parameter without a default gives None.

        Raises:
            InputError: A required value is missing, a choice is unknown, or a number is unreadable or out of range.
        """
        if not is_given(value):
            value = self.default
        if value is None:
            if self.required:
                raise InputError("{name} is missing. {help}", name=self.name, help=tr(self.help))
            return None
        if self.takes is Takes.CHOICE:
            return self.meanings[self._option(value)]
        if self.takes is Takes.FIELD:
            return FieldName(self.name, str(value))
        return self._number(value) if self.takes in (Takes.NUMBER, Takes.INTEGER, Takes.BAND) else value

    def is_default(self, value: Any) -> bool:
        """Return whether a checked value equals the parameter's default. Without a default, no value does."""
        return self.default is not None and value == self.checked(None)

    def shown(self, value: Any) -> str:
        """Return a checked value as the text that a report shows. A layer is shown by its origin, without passwords."""
        if self.takes is Takes.CHOICE:
            return list(self.options.values())[self.meanings.index(value)]
        if self.takes is Takes.FLAG:
            return tr("yes") if value else tr("no")
        if isinstance(value, FieldName) or self.takes is Takes.CRS:
            return str(value.name)
        return f"{value:.10g}" if isinstance(value, float) else scrub(str(getattr(value, "origin", value)))

    def _option(self, value: Any) -> int:
        """Return the place of the option that a value names by its place, its word or its English label."""
        for index, (word, label) in enumerate(self.options.items()):
            if str(value).strip().lower() in (str(index), f"{index}.0", word, label.lower()):
                return index
        words = ", ".join(f"{index} ({word})" for index, word in enumerate(self.options))
        raise InputError("{name}: '{value}' is unknown. Use one of: {words}.", name=self.name, value=value, words=words)

    def _number(self, value: Any) -> float:
        """Return the value as a number, and refuse it if it is out of range, or not whole where it must be."""
        try:
            number = float(value)
        except (TypeError, ValueError):
            number = math.nan
        whole = self.takes is not Takes.NUMBER
        in_range = self.least <= number <= self.most and math.isfinite(number) and (number > 0 or not self.positive)
        if not in_range or (whole and not number.is_integer()):
            raise InputError(
                "{name} ({label}) cannot be {value}. Give a {kind} {limits}.",
                name=self.name,
                label=tr(self.label),
                value=value,
                kind=tr("whole number") if whole else tr("number"),
                limits=self.limits(),
            )
        return int(number) if whole else number

    def limits(self) -> str:
        """Return a number's range in translated words, such as "above 0 and at most 1"."""
        lower = tr("above 0") if self.positive else tr("of at least {least:g}", least=self.least)
        if self.share:
            return tr("{lower}, or a percentage up to 100%", lower=lower)
        return lower if math.isinf(self.most) else tr("{lower} and at most {most:g}", lower=lower, most=self.most)


@dataclass(frozen=True)
class Output:
    """The declaration of one output of an algorithm: a layer, a file, a number or a text."""

    name: str
    gives: Gives
    label: str
    help: str
    geometry: str | None = None  # a layer's kind of geometry; None for a table without any
    required: bool = False  # whether the dialog and the command insist on a destination for it
    by_default: bool = True  # whether the dialog makes it unless it is told not to


def not_a_point(name: str, value: object) -> InputError:
    """Return the error for the parameter `name`, whose value cannot be read as a point."""
    return InputError("{name}: '{value}' is not a point. Write it as 1.52,42.51 [EPSG:4326].", name=name, value=value)
