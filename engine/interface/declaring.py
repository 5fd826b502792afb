"""How options and algorithms are declared, and how a user's values become the options of a job.

A *group* of options is a frozen dataclass. Each attribute's annotation is the type that the engine gets. What is
assigned to the attribute is its declaration, which dialogs, flags and the reference show. A parameter's name is its
attribute's name in capitals, so this declares `MAX_LENGTH`, with a default of 1000:

    max_length: float = number("Longest section (m)", "Longer stretches are divided.", 1000)

The declaring functions, from `parameter` to `group`, each return a dataclass field that carries the declaration in its
metadata. Their further keyword arguments are fields of `Parameter`.

Groups can hold other groups. Users see one flat list of parameters, while a job gets the nested dataclasses, and hands
each stage only the groups that it needs.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Generic, TypeVar

from ..messages import InputError, noting, tr
from ..spatial.sources import Finder
from .specs import Gives, Output, Parameter, Takes, is_given, percentage

Group = TypeVar("Group")
_DECLARED = "declared"  # the key of the declaration in a dataclass field's metadata
_PLACED = (Takes.LAYER, Takes.RASTER)  # the kinds of input that have a CRS
# This parameter is in no group. Every algorithm that takes a layer or a raster gets it.
ASSUMED_CRS = Parameter(
    "ASSUMED_CRS",
    Takes.CRS,
    "CRS of inputs that declare none",
    "For layers, grids and tables of coordinates that have no CRS. An input that has one keeps it.",
)


@dataclass(frozen=True)
class _Nested:
    """The declaration of a group inside another group."""

    kind: type  # the inner group's dataclass
    changes: Mapping[str, Mapping[str, Any]]  # by attribute, the fields of its `Parameter` that differ here


def parameter(takes: Takes, label: str, help: str, default: Any = None, **more: Any) -> Any:
    """Declare a parameter of any kind. It gets its name later, from the attribute that it is assigned to."""
    return field(metadata={_DECLARED: Parameter("", takes, label, help, default, **more)})


def number(label: str, help: str, default: float | None = None, **more: Any) -> Any:
    """Declare a number, which must be above 0 unless `least` is given."""
    return parameter(Takes.NUMBER, label, help, default, positive="least" not in more, **more)


def field_of(parent: str, label: str, help: str, **more: Any) -> Any:
    """Declare the choice of a field of the layer that the parameter named `parent` takes."""
    return parameter(Takes.FIELD, label, help, parent=parent, **more)


def layer(geometry: tuple[str, ...], label: str, help: str, **more: Any) -> Any:
    """Declare a vector layer that has one of these kinds of geometry."""
    return parameter(Takes.LAYER, label, help, geometry=geometry, **more)


def choice(label: str, help: str, labels: Mapping[Any, str], **more: Any) -> Any:
    """Declare a choice among the keys of `labels`, of which the first is the default.

    The engine gets the chosen key, and dialogs show its label. Scripts give the key's place, counted from 0, or its
    `name` in lower case.
    """
    words = {meaning.name.lower(): text for meaning, text in labels.items()}
    return parameter(Takes.CHOICE, label, help, 0, options=words, meanings=tuple(labels), **more)


def like(kind: type, attribute: str, **changes: Any) -> Any:
    """Declare a copy of the parameter `attribute` of the group `kind`, with any `changes` to its declaration."""
    return field(metadata={_DECLARED: replace(parameter_of(kind, attribute), **changes)})


def group(kind: type, **changes: Mapping[str, Any]) -> Any:
    """Declare that an attribute holds the whole group `kind`.

    Each keyword names one of that group's own attributes, and gives it another name, label, default or the like here.
    An example is `group(PlanOptions, target={"default": 0.9})`.
    """
    return field(metadata={_DECLARED: _Nested(kind, changes)})


def parameter_of(kind: type, attribute: str) -> Parameter:
    """Return the declaration of one of a group's own parameters."""
    declared = dict(_members(_Nested(kind, {})))[attribute]
    if isinstance(declared, _Nested):
        raise TypeError(f"{attribute} is a group")
    return declared


def parameters_of(kind: type) -> list[Parameter]:
    """Return the declarations of all of a group's parameters, including those of the groups inside it."""
    return list(_parameters(_Nested(kind, {})))


def _members(nested: _Nested) -> Iterator[tuple[str, Parameter | _Nested]]:
    """Yield each attribute of a group with its declaration. A parameter gets its name and its changes here."""
    for each in fields(nested.kind):
        declared = each.metadata[_DECLARED]
        if isinstance(declared, Parameter):
            declared = replace(declared, **{"name": each.name.upper(), **nested.changes.get(each.name, {})})
        yield each.name, declared


def _parameters(nested: _Nested) -> Iterator[Parameter]:
    """Yield the parameters of a group and of the groups inside it, in the order of their declaration."""
    for _, declared in _members(nested):
        yield from _parameters(declared) if isinstance(declared, _Nested) else [declared]


def _filled(nested: _Nested, values: Mapping[str, Any]) -> Any:
    """Build a group's dataclass, and those of the groups inside it, from the checked values by parameter name."""
    return nested.kind(
        **{
            name: _filled(declared, values) if isinstance(declared, _Nested) else values[declared.name]
            for name, declared in _members(nested)
        }
    )


def _refusals(nested: _Nested, chosen: Mapping[str, Any], faults: list[InputError]) -> None:
    """Add to `faults` the error of each group that refuses its combination of values.

    A group is not asked if one of its values is an error, or if a group inside it has a fault.
    """
    before = len(faults)
    for _, declared in _members(nested):
        if isinstance(declared, _Nested):
            _refusals(declared, chosen, faults)
    if len(faults) == before and not any(isinstance(chosen[each.name], InputError) for each in _parameters(nested)):
        with noting(faults):
            _filled(nested, chosen)


@dataclass(frozen=True)
class Request(Generic[Group]):
    """Everything that a job needs for one run of an algorithm. `Algorithm.request` builds it."""

    algorithm: Algorithm[Group]
    options: Group  # the checked values, sorted into the algorithm's typed groups
    values: Mapping[str, Any]  # the same values by parameter name, for the record of the run
    given: frozenset[str]  # the names of the parameters that the user set
    find: Finder  # the adapter's way to open the structures layer that stored sections point to
    assumed: tuple[str, ...] = ()  # the names of the inputs that declare no CRS, and took ASSUMED_CRS


@dataclass(frozen=True)
class Algorithm(Generic[Group]):
    """One algorithm, as the toolbox, the command line and the reference present it."""

    name: str  # its id, which is also the name of its command, its function and its job's module
    title: str  # the name that the toolbox shows
    group: str  # the toolbox group that it is listed in
    help: str  # paragraphs, separated by blank lines; the first sums the algorithm up
    options: type[Group]  # the group that holds all its options
    outputs: tuple[Output, ...]
    example: str  # the arguments of an example on the command line
    on_dask: bool = False  # whether the headless adapter can spread its work over Dask
    unticked: tuple[str, ...] = ()  # the outputs that QGIS loads hidden, if it also loads the one `on_top`
    on_top: str = "OUTPUT"  # the output that holds the answer, which QGIS puts above the run's other layers

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        """The parameters of all the algorithm's groups, as one flat list.

        Groups that declare the same name share one parameter, and the first declaration counts.
        """
        by_name: dict[str, Parameter] = {}
        for each in _parameters(_Nested(self.options, {})):
            by_name.setdefault(each.name, each)
        if any(each.takes in _PLACED for each in by_name.values()):
            by_name[ASSUMED_CRS.name] = ASSUMED_CRS
        return tuple(by_name.values())

    @property
    def paragraphs(self) -> list[str]:
        """The paragraphs of the help, each on one line and translated."""
        return [tr(" ".join(each.split())) for each in self.help.split("\n\n")]

    @property
    def destinations(self) -> tuple[Output, ...]:
        """The outputs that are written to a file or a table, unlike the numbers and texts that are returned."""
        return tuple(each for each in self.outputs if each.gives not in (Gives.NUMBER, Gives.TEXT))

    def with_shares(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Return the values with each percentage moved from its amount to the parameter for its share.

        So a `BUDGET` of "30%" becomes a `BUDGET_SHARE` of 0.3. If that is given too, the lower share counts.
        """
        values, declared = dict(given), {each.name: each for each in self.parameters}
        for each in self.parameters:
            if each.share and (share := percentage(values.get(each.name))) is not None:
                other = declared[each.share].checked(values.get(each.share))
                values[each.share] = share if other is None else min(share, other)
                del values[each.name]
        return values

    def request(self, given: Mapping[str, Any], find: Finder) -> Request[Group]:
        """Check the values that an adapter has collected, and sort them into the algorithm's groups of options.

        Args:
            given: The user's values by parameter name, with layers already wrapped as the sources of `spatial.sources`.
                A source that has no CRS is changed to take `ASSUMED_CRS`, if that is set.
            find: The adapter's way to open the structures layer that stored sections point to.

        Raises:
            InputError: A required value is missing, a value is out of range, or a group refuses its combination of
                values.
        """
        given = self.with_shares(given)
        values = {each.name: each.checked(given.get(each.name)) for each in self.parameters}
        named = frozenset(name for name in values if is_given(given.get(name)))
        placed = [each.name for each in self.parameters if each.takes in _PLACED and values[each.name] is not None]
        assumed = tuple(name for name in placed if values[name].crs is None and values[ASSUMED_CRS.name] is not None)
        for name in assumed:
            values[name].crs = values[ASSUMED_CRS.name]
        return Request(self, _filled(_Nested(self.options, {}), values), values, named, find, assumed)

    def faults(
        self, given: Mapping[str, Any], unopened: Mapping[str, InputError]
    ) -> tuple[dict[str, Any], list[InputError]]:
        """Check the values as `request` does, but go on after a fault.

        Args:
            given: The user's values by parameter name.
            unopened: The error of each input that the adapter could not open, by parameter name.

        Returns:
            Each parameter's checked value by name, or its error, and the list of all the faults.
        """
        with suppress(InputError):  # a share that is out of range is refused again below
            given = self.with_shares(given)
        chosen: dict[str, Any] = {}
        for each in self.parameters:
            try:
                chosen[each.name] = unopened.get(each.name) or each.checked(given.get(each.name))
            except InputError as error:
                chosen[each.name] = error
        faults = [value for value in chosen.values() if isinstance(value, InputError)]
        _refusals(_Nested(self.options, {}), chosen, faults)
        return chosen, faults
