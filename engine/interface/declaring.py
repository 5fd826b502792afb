"""How options and algorithms are declared.

A group of options is a frozen dataclass. Each attribute's annotation is what the engine gets, and its declaration is
what dialogs, flags and the reference show. A parameter's name is its attribute's, in capitals.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Generic, TypeVar

from ..messages import tr
from ..spatial.sources import Finder
from .specs import Gives, Output, Parameter, Takes, is_given

Group = TypeVar("Group")
_DECLARED = "declared"
_PLACED = (Takes.LAYER, Takes.RASTER)
ASSUMED_CRS = Parameter(
    "ASSUMED_CRS",
    Takes.CRS,
    "CRS of inputs that declare none",
    "For layers, grids and tables of coordinates that have no CRS. An input that has one keeps it.",
)


@dataclass(frozen=True)
class _Nested:
    """A group inside another, and how some of its parameters differ there."""

    kind: type
    changes: Mapping[str, Mapping[str, Any]]


def parameter(takes: Takes, label: str, help: str, default: Any = None, **more: Any) -> Any:
    """Any parameter."""
    return field(metadata={_DECLARED: Parameter("", takes, label, help, default, **more)})


def number(label: str, help: str, default: float | None = None, **more: Any) -> Any:
    """A number; above 0 unless a `least` is given."""
    return parameter(Takes.NUMBER, label, help, default, positive="least" not in more, **more)


def field_of(parent: str, label: str, help: str, **more: Any) -> Any:
    """A field of the layer in the parameter `parent`."""
    return parameter(Takes.FIELD, label, help, parent=parent, **more)


def layer(geometry: tuple[str, ...], label: str, help: str, **more: Any) -> Any:
    """A vector layer."""
    return parameter(Takes.LAYER, label, help, geometry=geometry, **more)


def choice(label: str, help: str, labels: Mapping[Any, str], **more: Any) -> Any:
    """One of some values, the first by default. Scripts give a value's place, or its `name` in lower case."""
    words = {meaning.name.lower(): text for meaning, text in labels.items()}
    return parameter(Takes.CHOICE, label, help, 0, options=words, meanings=tuple(labels), **more)


def like(kind: type, attribute: str, **changes: Any) -> Any:
    """A parameter that another group declares."""
    return field(metadata={_DECLARED: replace(parameter_of(kind, attribute), **changes)})


def group(kind: type, **changes: Mapping[str, Any]) -> Any:
    """A whole group. `changes` gives some of its attributes another name, label or default here."""
    return field(metadata={_DECLARED: _Nested(kind, changes)})


def parameter_of(kind: type, attribute: str) -> Parameter:
    """The declaration of one of a group's own attributes."""
    declared = dict(_members(_Nested(kind, {})))[attribute]
    if isinstance(declared, _Nested):
        raise TypeError(f"{attribute} is a group")
    return declared


def parameters_of(kind: type) -> list[Parameter]:
    """The declarations of a group, and of the groups inside it."""
    return list(_parameters(_Nested(kind, {})))


def _members(nested: _Nested) -> Iterator[tuple[str, Parameter | _Nested]]:
    for each in fields(nested.kind):
        declared = each.metadata[_DECLARED]
        if isinstance(declared, Parameter):
            declared = replace(declared, **{"name": each.name.upper(), **nested.changes.get(each.name, {})})
        yield each.name, declared


def _parameters(nested: _Nested) -> Iterator[Parameter]:
    for _, declared in _members(nested):
        yield from _parameters(declared) if isinstance(declared, _Nested) else [declared]


def _filled(nested: _Nested, values: Mapping[str, Any]) -> Any:
    return nested.kind(
        **{
            name: _filled(declared, values) if isinstance(declared, _Nested) else values[declared.name]
            for name, declared in _members(nested)
        }
    )


@dataclass(frozen=True)
class Request(Generic[Group]):
    """One run's options, typed for its job and by name for the record."""

    algorithm: Algorithm[Group]
    options: Group
    values: Mapping[str, Any]
    given: frozenset[str]  # the parameters that the user set
    find: Finder
    assumed: tuple[str, ...] = ()  # the inputs that took ASSUMED_CRS


@dataclass(frozen=True)
class Algorithm(Generic[Group]):
    """One algorithm, as the toolbox, the command line and the reference present it."""

    name: str
    title: str
    group: str
    help: str  # paragraphs; the first sums it up
    options: type[Group]
    outputs: tuple[Output, ...]
    example: str  # arguments on the command line
    on_dask: bool = False
    unticked: tuple[str, ...] = ()  # outputs that are hidden when loaded with the one `on_top`
    on_top: str = "OUTPUT"  # the answer, which goes above the run's other layers

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        """Those of all its groups. Groups that declare the same name share one parameter."""
        by_name: dict[str, Parameter] = {}
        for each in _parameters(_Nested(self.options, {})):
            by_name.setdefault(each.name, each)
        if any(each.takes in _PLACED for each in by_name.values()):
            by_name[ASSUMED_CRS.name] = ASSUMED_CRS
        return tuple(by_name.values())

    @property
    def paragraphs(self) -> list[str]:
        """The help, translated."""
        return [tr(" ".join(each.split())) for each in self.help.split("\n\n")]

    @property
    def destinations(self) -> tuple[Output, ...]:
        """The outputs that are written somewhere."""
        return tuple(each for each in self.outputs if each.gives in (Gives.LAYER, Gives.PAGE, Gives.PACKAGE))

    def request(self, given: Mapping[str, Any], find: Finder) -> Request[Group]:
        """Check an adapter's values, whose layers are already sources, and sort them into their groups."""
        values = {each.name: each.checked(given.get(each.name)) for each in self.parameters}
        named = frozenset(name for name in values if is_given(given.get(name)))
        placed = [each.name for each in self.parameters if each.takes in _PLACED and values[each.name] is not None]
        assumed = tuple(name for name in placed if values[name].crs is None and values[ASSUMED_CRS.name] is not None)
        for name in assumed:
            values[name].crs = values[ASSUMED_CRS.name]
        return Request(self, _filled(_Nested(self.options, {}), values), values, named, find, assumed)
