"""What a parameter and an output are."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

from ..messages import InputError, tr
from ..secrets import scrub

POINTS, LINES, POLYGONS = "points", "lines", "polygons"


def is_given(value: Any) -> bool:
    """Whether a parameter is set. A blank text is how dialogs leave one unset."""
    return value is not None and not (isinstance(value, str) and not value.strip())


class Takes(Enum):
    """What a parameter takes."""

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
    """What an output is."""

    LAYER = "layer"
    PAGE = "HTML file"
    PACKAGE = "GeoPackage"
    NUMBER = "number"
    TEXT = "text"


@dataclass(frozen=True)
class FieldName:
    """A field that the user chose, and the parameter that errors about it name."""

    parameter: str
    name: str


@dataclass(frozen=True)
class Parameter:
    """One parameter. Its name, type and option order are a promise to scripts and models."""

    name: str
    takes: Takes
    label: str
    help: str
    default: Any = None
    required: bool = False
    advanced: bool = True
    parent: str = ""  # the layer of a field or band
    geometry: tuple[str, ...] = ()
    stored: bool = False  # the layer is a result, and so never a table of coordinates
    streamed: bool = False  # the layer may be too large to hold, so its job reads it in batches
    options: Mapping[str, str] = field(default_factory=dict)  # labels, by the word that scripts use
    meanings: tuple[Any, ...] = ()  # what the engine gets for each option
    least: float = 0.0
    most: float = math.inf
    positive: bool = False  # 0 itself is refused
    added_later: bool = False  # to a released algorithm, so saved models have no value for it

    def checked(self, value: Any) -> Any:
        """A value as the engine takes it: in range, with the default for an unset one."""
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
        """Whether a checked value is what leaving the parameter unset gives."""
        return self.default is not None and value == self.checked(None)

    def shown(self, value: Any) -> str:
        """A checked value, as a report repeats it."""
        if self.takes is Takes.CHOICE:
            return list(self.options.values())[self.meanings.index(value)]
        if self.takes is Takes.FLAG:
            return tr("yes") if value else tr("no")
        if isinstance(value, FieldName) or self.takes is Takes.CRS:
            return str(value.name)
        return f"{value:.10g}" if isinstance(value, float) else scrub(str(getattr(value, "origin", value)))

    def _option(self, value: Any) -> int:
        for index, (word, label) in enumerate(self.options.items()):
            if str(value).strip().lower() in (str(index), f"{index}.0", word, label.lower()):
                return index
        words = ", ".join(f"{index} ({word})" for index, word in enumerate(self.options))
        raise InputError("{name}: '{value}' is unknown. Use one of: {words}.", name=self.name, value=value, words=words)

    def _number(self, value: Any) -> float:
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
        """A number's range, in words."""
        lower = tr("above 0") if self.positive else tr("of at least {least:g}", least=self.least)
        return lower if math.isinf(self.most) else tr("{lower} and at most {most:g}", lower=lower, most=self.most)


@dataclass(frozen=True)
class Output:
    """One output."""

    name: str
    gives: Gives
    label: str
    help: str
    geometry: str | None = None  # of a layer; None for a table
    required: bool = False
    by_default: bool = True  # whether the dialog makes it unless told not to


def not_a_point(name: str, value: object) -> InputError:
    """The error for a point that cannot be read."""
    return InputError("{name}: '{value}' is not a point. Write it as 1.52,42.51 [EPSG:4326].", name=name, value=value)
