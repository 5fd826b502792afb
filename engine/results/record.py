"""What a result layer says of the run that made it, so that a later step needs nothing repeated.

The record is in fields of every row, since selections, joins and most formats lose a layer's metadata. A row's
`settings` reads like `tolerable_risk=0.0002; named; v=2`. The version comes last, so a text that was cut short shows.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields, replace
from enum import Enum
from typing import Any, TypeVar

import numpy as np

from ..arrays import Array, BoolArray, IntArray, labels
from ..interface.groups.map_data import KeMethod, MapOptions, TdRelation
from ..interface.groups.routes import RouteOptions
from ..io.values.columns import StoredColumns
from ..io.values.text import distinct
from ..languages import local_marks
from ..messages import InputError, Monitor, listing
from ..standards.losses import OperatorValues

VERSION = 2
Group = TypeVar("Group")


class Flag(Enum):
    """What a record can state, of a whole run or of one row."""

    NAMED = "named"  # a LINE_FIELD grouped the routes
    BINARY = "binary"  # the method of Ke
    LINEAR = "linear"  # Td = 10 Ng
    STUDIED = "studied"  # `line_load` is that of the worst whole line through the row
    FED = "fed"  # those lines started at exchanges
    OWN_FACTORS = "own_factors"
    OWN_DAYS = "own_days"
    OWN_CABLE = "own_cable"
    LOST = "lost"  # some of the line's sections
    SERVICES_ASSUMED = "services_assumed"


_OF_A_RUN = (Flag.NAMED, Flag.BINARY, Flag.LINEAR, Flag.STUDIED, Flag.FED)


@dataclass(frozen=True)
class Record:
    """A run's settings, by the attribute names of their groups."""

    settings: Mapping[str, float] = field(default_factory=dict)
    flags: frozenset[Flag] = frozenset()

    def keeping(self, *groups: Any) -> Record:
        """With the numbers and switches that are set in these groups of options."""
        values = {each.name: getattr(group, each.name) for group in groups for each in fields(group)}
        numbers = {name: float(value) for name, value in values.items() if isinstance(value, (int, float))}
        return replace(self, settings={**self.settings, **numbers})

    def stating(self, *flags: Flag) -> Record:
        """With these flags too."""
        return replace(self, flags=self.flags | frozenset(flags))

    def fill(self, group: Group, given: Collection[str], monitor: Monitor) -> Group:
        """A group of options, with what the user left unset taken from this record."""
        inherited = {
            name: bool(value) if isinstance(getattr(group, name), bool) else value
            for name, value in self.settings.items()
            if hasattr(group, name) and name.upper() not in given and getattr(group, name) != value
        }
        if inherited:
            shown = listing((local_marks(f"{name.upper()} {value:g}") for name, value in inherited.items()), most=20)
            monitor.remark("As in the run that made the sections: {settings}.", settings=shown)
        return replace(group, **inherited)  # type: ignore[type-var]

    def texts(self, size: int, row_flags: Mapping[Flag, BoolArray], mark: str = "") -> Array:
        """Each row's `settings`."""
        words = [f"{name}={value:.12g}" for name, value in self.settings.items()]
        words += [flag.value for flag in _OF_A_RUN if flag in self.flags] + [f"mark={mark}"] * bool(mark)
        codes = np.zeros(size, np.int64)
        for bit, mask in enumerate(row_flags.values()):
            codes[mask] += 1 << bit
        texts = [
            "; ".join([*words, *(flag.value for bit, flag in enumerate(row_flags) if code >> bit & 1), f"v={VERSION}"])
            for code in range(1 << len(row_flags))
        ]
        return labels(texts, codes)


@dataclass(frozen=True)
class Carried:
    """What a sections layer passes on beside its inputs. The arrays have one item for each of its rows."""

    record: Record
    remarks: Array | None = None  # what users wrote in `notes`
    lost: BoolArray | None = None  # rows of lines that lack sections or settings
    unfound: Array | None = None  # `enters`, where some of those structures were not found
    unfound_in: Array | None = None

    def take(self, rows: Array) -> Carried:
        """For the rows of a plan, which may cut a section in several."""
        arrays = (self.remarks, self.lost, self.unfound, self.unfound_in)
        return Carried(self.record, *(None if each is None else each[rows] for each in arrays))


@dataclass(frozen=True)
class StoredRecords:
    """The `settings` column of a layer that comes back in."""

    codes: IntArray
    words: list[dict[str, str]]  # of each distinct text; a flag has no value

    @classmethod
    def read(cls, columns: StoredColumns) -> StoredRecords:
        """Refuses a layer that is newer than this release."""
        has_record = columns.get("checksum") or any(
            text.endswith(f"v={VERSION}") for text in distinct(columns.cells("settings"))[1]
        )
        codes, texts = distinct(columns.cells("settings") if has_record else np.full(len(columns.features), None))
        parts = [[part.strip().partition("=") for part in text.split(";") if part.strip()] for text in texts]
        words = [{name: value for name, _, value in row} for row in parts]
        if newer := [each["v"] for each in words if _number(each.get("v")) > VERSION]:
            raise InputError(
                "{parameter} has format version {version}, from a later Keraunic. Upgrade to open it.",
                parameter=columns.parameter,
                version=newer[0],
            )
        return cls(codes, words)

    def _where(self, found: list[bool]) -> BoolArray:
        return np.array(found, dtype=bool)[self.codes]

    def has(self, flag: Flag) -> BoolArray:
        """The rows that state a flag."""
        return self._where([flag.value in each for each in self.words])

    @property
    def absent(self) -> BoolArray:
        """The rows without a record, as all of format version 1 are."""
        return self._where([not each for each in self.words])

    @property
    def cut_short(self) -> BoolArray:
        """The rows whose record is not whole."""
        return self._where([bool(each) and not each.get("v") for each in self.words])

    @property
    def marks(self) -> set[str]:
        """What identifies a structures layer."""
        return {each["mark"] for each in self.words if "mark" in each}

    def record(self, given: Collection[str], parameter: str) -> Record:
        """The one record of the layer. Rows of runs with other settings cannot be judged together."""
        whole = [each for each in self.words if each.get("v")]
        settings = {}
        for name in dict.fromkeys(
            name for each in whole for name, value in each.items() if value and name not in ("v", "mark")
        ):
            values = {each.get(name) for each in whole}
            if len(values) > 1 and name.upper() not in given:
                raise InputError(
                    "{parameter} holds rows of runs with different values of {name}. Set {name} for them all.",
                    parameter=parameter,
                    name=name.upper(),
                )
            if (value := _number(values.pop())) >= 0:
                settings[name] = value
        flags = frozenset(flag for flag in _OF_A_RUN if any(flag.value in each for each in whole))
        return Record(settings, flags)


def _number(text: str | None) -> float:
    try:
        return float(text or "nan")
    except ValueError:
        return math.nan


def record_of(routes: RouteOptions, maps: MapOptions, operator: OperatorValues) -> Record:
    """Of a run that starts from routes."""
    flags = {
        Flag.NAMED: routes.line_field is not None,
        Flag.BINARY: maps.surroundings.ke_method is KeMethod.BINARY,
        Flag.LINEAR: maps.lightning.unit.td_relation is TdRelation.LINEAR,
    }
    return Record(flags=frozenset(flag for flag, holds in flags.items() if holds)).keeping(operator)
