"""How a parameter, an output and an algorithm are declared."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

from ..messages import InputError, tr

Values = Mapping[str, Any]  # by parameter name; None where unset
POINTS, LINES, POLYGONS = "points", "lines", "polygons"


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


class Gives(Enum):
    """What an output is."""

    LAYER = "layer"
    PAGE = "HTML file"
    NUMBER = "number"
    TEXT = "text"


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
    options: Mapping[str, str] = field(default_factory=dict)  # labels, by the word that scripts use
    least: float = 0.0
    most: float = math.inf
    positive: bool = False  # 0 itself is refused

    def checked(self, value: Any) -> Any:
        """A value as the engine takes it: in range, with the default for an unset one."""
        if value is None or (isinstance(value, str) and not value.strip()):
            value = self.default
        if value is None:
            if self.required:
                raise InputError("{name} is missing. {help}", name=self.name, help=tr(self.help))
            return None
        if self.takes is Takes.CHOICE:
            return self._option(value)
        return self._number(value) if self.takes in (Takes.NUMBER, Takes.INTEGER, Takes.BAND) else value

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


@dataclass(frozen=True)
class Algorithm:
    """One algorithm, as the toolbox, the command line and the reference present it."""

    name: str
    title: str
    group: str
    help: str  # paragraphs; the first sums it up
    parameters: tuple[Parameter, ...]
    outputs: tuple[Output, ...]
    example: str  # arguments on the command line

    @property
    def paragraphs(self) -> list[str]:
        """The help, translated."""
        return [tr(" ".join(each.split())) for each in self.help.split("\n\n")]

    @property
    def destinations(self) -> tuple[Output, ...]:
        """The outputs that are written somewhere."""
        return tuple(each for each in self.outputs if each.gives in (Gives.LAYER, Gives.PAGE))

    def checked(self, given: Values) -> dict[str, Any]:
        """Every parameter's checked value."""
        return {each.name: each.checked(given.get(each.name)) for each in self.parameters}


def number(name: str, label: str, help: str, default: float | None = None, **more: Any) -> Parameter:
    """A number; above 0 unless a `least` is given."""
    return Parameter(name, Takes.NUMBER, label, help, default, positive="least" not in more, **more)


def field_of(parent: str, name: str, label: str, help: str, **more: Any) -> Parameter:
    """A field of the layer in the parameter `parent`."""
    return Parameter(name, Takes.FIELD, label, help, parent=parent, **more)


def layer(name: str, geometry: tuple[str, ...], label: str, help: str, **more: Any) -> Parameter:
    """A vector layer."""
    return Parameter(name, Takes.LAYER, label, help, geometry=geometry, **more)


def choice(name: str, label: str, help: str, options: Mapping[str, str], **more: Any) -> Parameter:
    """One of some options; the first by default."""
    return Parameter(name, Takes.CHOICE, label, help, 0, options=options, **more)
