"""The record: what a result layer says of the run that made it, so that a later algorithm inherits its settings.

Sections and structures hold the record in the text field `settings` of every row, because selections, joins and most
file formats lose a layer's metadata. An example is:

    tolerable_risk=0.0002; snap=30; named; studied; own_cable; v=2

Semicolons separate the items, which are written in this order:

1. The settings, as `name=number`. The name is the parameter's in lower case, and a switch is 0 or 1.
2. The flags that hold for the whole run, as bare words. `Flag` lists them.
3. In a structures layer only, a mark such as `mark=70b09857`, which identifies the layer. See `whereabouts`.
4. The flags that hold for this row.
5. The format's version, as `v=2`. It comes last, so a text without it is known to have been cut short, as a Shapefile
   does at 254 bytes.

`Record` writes these texts, and `StoredRecords` reads them. The flags' words and the settings' names are part of the
stored format. A setting's name is that of its attribute in a group of options, so those attributes must keep theirs.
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
from ..io.values.units import TOTAL_UNITS
from ..languages import local_marks
from ..messages import InputError, Monitor, listing
from ..standards.losses import OperatorValues

VERSION = 2  # of the stored format. Layers of version 1 have no record at all.
Group = TypeVar("Group")  # a dataclass that holds a group of options


class Flag(Enum):
    """A fact that a record can state about a whole run or about one row. Its value is the word that is stored."""

    # These hold for a whole run.
    NAMED = "named"  # a LINE_FIELD grouped the routes into lines
    BINARY = "binary"  # Ke was found by the binary method, not the graded one
    LINEAR = "linear"  # thunderstorm days follow the linear relation, Td = 10 Ng
    TOTAL = "total"  # Ng was derived from total flashes, as a satellite counts them
    STUDIED = "studied"  # a study wrote the layer, so `line_load` is that of the worst whole line through the row
    FED = "fed"  # that study's lines started at exchanges
    OPENED = "opened"  # decisions opened that study's cable, at places that the layer does not record

    # These hold for one row.
    OWN_FACTORS = "own_factors"  # Ke or Ce is the user's, and does not follow from the surroundings
    OWN_DAYS = "own_days"  # Td is the user's, and does not follow from Ng
    OWN_CABLE = "own_cable"  # the cable is not a built-in one, and the field `cable_spec` has its values
    LOST = "lost"  # an earlier run found that the row's line lacked sections, settings or its cable's values
    SERVICES_ASSUMED = "services_assumed"  # the number of services at this structure is the default


_OF_A_RUN = (Flag.NAMED, Flag.BINARY, Flag.LINEAR, Flag.TOTAL, Flag.STUDIED, Flag.FED, Flag.OPENED)


@dataclass(frozen=True)
class Record:
    """The settings of one run, and the flags that hold for all of its rows."""

    settings: Mapping[str, float] = field(default_factory=dict)  # by attribute name in their group of options
    flags: frozenset[Flag] = frozenset()

    def keeping(self, *groups: Any) -> Record:
        """Return a copy that also records every number and switch that has a value in these groups of options."""
        values = {each.name: getattr(group, each.name) for group in groups for each in fields(group)}
        numbers = {name: float(value) for name, value in values.items() if isinstance(value, (int, float))}
        settings = {**self.settings, **numbers}
        if not settings.get("standby", True):  # a record that is silent about it means that there is none
            del settings["standby"]
        return replace(self, settings=settings)

    def stating(self, *flags: Flag) -> Record:
        """Return a copy that also states these flags."""
        return replace(self, flags=self.flags | frozenset(flags))

    def fill(self, group: Group, given: Collection[str], monitor: Monitor) -> Group:
        """Return a group of options in which whatever the user left unset is inherited from this record.

        `given` holds the names, in capitals, of the parameters that the user set. The log lists each value that the
        record changed.
        """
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
        """Return the text of the field `settings` for each row, shape (size,).

        Args:
            size: The number of rows.
            row_flags: The rows that state each flag, as masks of shape (size,).
            mark: The mark of a structures layer. Sections have none.
        """
        words = [f"{name}={value:.12g}" for name, value in self.settings.items()]
        words += [flag.value for flag in _OF_A_RUN if flag in self.flags] + [f"mark={mark}"] * bool(mark)
        # Rows differ only in their few flags. So each row gets a code with one bit for each flag, and a text is built
        # once for each possible code, not once for each row.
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
    """What a run passes on to the sections layer that it writes, apart from the sections' inputs and results.

    Each array has shape (sections,). The arrays are None in a run that starts from routes, which has only its record to
    pass on.
    """

    record: Record
    remarks: Array | None = None  # the user's own words in the field `notes`
    lost: BoolArray | None = None  # the rows that get `Flag.LOST`
    unfound: Array | None = None  # a row's stored `enters`, if any of those structures was not found; else None
    unfound_in: Array | None = None  # each row's stored `enters_in`, so that a later run can look there again

    def take(self, rows: Array) -> Carried:
        """Return the same for the rows at these indices. An index repeats where a plan cuts a section in several."""
        arrays = (self.remarks, self.lost, self.unfound, self.unfound_in)
        return Carried(self.record, *(None if each is None else each[rows] for each in arrays))


@dataclass(frozen=True)
class StoredRecords:
    """The field `settings` of a stored layer, parsed.

    A layer has few distinct texts, so each is parsed only once. The masks that the methods return have shape (rows,).
    """

    codes: IntArray  # each row's index into `words`
    words: list[dict[str, str]]  # the items of each distinct text, as name: value. A flag's value is "".

    @classmethod
    def read(cls, columns: StoredColumns) -> StoredRecords:
        """Parse the field `settings` of a layer.

        The field counts as a record only if the layer has a `checksum` too, or if some text ends in the current
        `VERSION`. Otherwise it may be a user's own field of that name, and every row reads as having no record.

        Raises:
            InputError: The layer has a newer format than this release can read.
        """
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
        """Turn one answer for each distinct text into one for each row."""
        return np.array(found, dtype=bool)[self.codes]

    def has(self, flag: Flag) -> BoolArray:
        """Return a mask of the rows that state a flag."""
        return self._where([flag.value in each for each in self.words])

    @property
    def absent(self) -> BoolArray:
        """A mask of the rows that have no record. No row of format version 1 has one."""
        return self._where([not each for each in self.words])

    @property
    def cut_short(self) -> BoolArray:
        """A mask of the rows whose record has lost its end, where the version stands."""
        return self._where([bool(each) and not each.get("v") for each in self.words])

    @property
    def marks(self) -> set[str]:
        """The marks that the rows hold. Sections find their structures layer by its mark."""
        return {each["mark"] for each in self.words if "mark" in each}

    def record(self, given: Collection[str], parameter: str) -> Record:
        """Return one record for the whole layer, from the rows whose record is whole.

        A flag of the run holds if any of those rows states it.

        Args:
            given: The names of the parameters that the user set. The rows may disagree on these.
            parameter: The parameter that the layer was given as, for the error.

        Raises:
            InputError: The rows disagree on a setting, as after merging two runs, so they cannot be judged together.
        """
        whole = [each for each in self.words if each.get("v")]
        settings = {}
        names = (name for each in whole for name, value in each.items() if value and name not in ("v", "mark"))
        for name in dict.fromkeys(names):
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
    """Return a text as a number, or NaN if it is missing or is no number."""
    try:
        return float(text or "nan")
    except ValueError:
        return math.nan


def record_of(routes: RouteOptions, maps: MapOptions, operator: OperatorValues) -> Record:
    """Return the record of a run that starts from routes: its flags, and the operator's own values."""
    flags = {
        Flag.NAMED: routes.line_field is not None,
        Flag.BINARY: maps.surroundings.ke_method is KeMethod.BINARY,
        Flag.LINEAR: maps.lightning.unit.td_relation is TdRelation.LINEAR,
        Flag.TOTAL: maps.lightning.unit.ng_unit in TOTAL_UNITS,
    }
    return Record(flags=frozenset(flag for flag, holds in flags.items() if holds)).keeping(operator)
