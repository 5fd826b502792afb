"""The cable catalogue, read from the built-in table and from a user's table that adds to it.

The built-in cables are in resources/cables.csv, and docs/data.md explains the columns. The result is the `Catalogue` of
`standards/cable.py`, and the rest of the engine refers to a cable by its index there. A user's own cable is also
recorded in the field `cable_spec` of stored sections, which `cable_text` writes and `read_cable_text` reads.
"""

from __future__ import annotations

import json
import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from typing import Callable

from ...messages import InputError, Monitor, listing, tr
from ...resources import resource
from ...spatial.sources import TableSource
from ...standards.cable import FIBRE, HYBRID, METALLIC, PAPER, PLASTIC, Cable, Catalogue
from .measurands import Measurand
from .nesting import parse_json
from .numbers import NO_UNITS, PER_KILOMETRE
from .tables import Row, TableReader
from .text import as_text, decoded, name_key
from .unit_words import Base

REQUIRED = ("name", "medium", "type")
_KILOAMPERES = Measurand("kA", (Base.CURRENT,), 1e3)
# For each column of numbers, the attribute of `Cable` that it fills and the quantity that it holds.
_NUMBERS = {
    "R_ohm_km": ("sheath_resistance", PER_KILOMETRE),
    "Ub_kV": ("breakdown_voltage", Measurand("kV", (Base.VOLTAGE,), 1e3)),
    "It_kA": ("test_current", _KILOAMPERES),
    "Ic_kA": ("connection_current", _KILOAMPERES),
    "Ia_kA": ("failure_current", _KILOAMPERES),
    "sheaths": ("sheaths", NO_UNITS),
    "radius_mm": ("radius", Measurand("mm", (Base.LENGTH,), 1e-3)),
    "conductors": ("conductors", NO_UNITS),
    "Sc_mm2": ("conductor_area", Measurand("mm²", (Base.LENGTH,), 1e-6, length_power=2)),
    "Rc_ohm_km": ("conductor_resistance", PER_KILOMETRE),
}
OPTIONAL = (*_NUMBERS, "insulation", "soil_contact", "example")
# These are far above any real cable. A higher value is in volts or amperes, and would make a line look safe.
_CEILINGS = {"Ub_kV": 500, "It_kA": 500, "Ic_kA": 500, "Ia_kA": 500}
_MEDIA = {FIBRE: FIBRE, "fiber": FIBRE, "optical": FIBRE, METALLIC: METALLIC, "copper": METALLIC, HYBRID: HYBRID}
# For each medium, the spellings of the column `type`, and the type that each means.
_TYPES = {
    FIBRE: {spelling: kind for kind in "ABCD" for spelling in (kind, f"type {kind}")},
    METALLIC: {"unshielded": "unshielded", "shielded": "shielded", "unscreened": "unshielded", "screened": "shielded"},
    HYBRID: {"C": "C", "D": "D", "type C": "C", "type D": "D", "shielded": "C", "unshielded": "D"},
}
_INSULATIONS = {PAPER: PAPER, PLASTIC: PLASTIC, "pe": PLASTIC, "pvc": PLASTIC, "polyethylene": PLASTIC}


def read_catalogue(reader: TableReader, table: TableSource | None, recorded: Iterable[Cable] = ()) -> Catalogue:
    """Return the catalogue of a run: the built-in cables, then the recorded ones, then those of the user's table.

    A later cable replaces an earlier one of the same name, and takes its index.

    Args:
        reader: The reader of typed tables.
        table: The table CATALOGUE, if it is given.
        recorded: The cables that a stored layer records in `cable_spec`.
    """
    entries = {name_key(cable.name): cable for cable in (*built_in_cables(), *recorded)}
    if table is not None:
        own = _read(reader, table)
        if not own:
            reader.monitor.warn("CATALOGUE has no rows below its header.")
        entries.update(own)
    return Catalogue(tuple(entries.values()))


def cable_finder(catalogue: Catalogue) -> Callable[[str], int | None]:
    """Return a function that gives a cable's index from its name, however that is spelt, or None if it is unknown."""
    index = {name_key(cable.name): at for at, cable in enumerate(catalogue.cables)}
    return lambda name: index.get(name_key(name))


def require_cable(catalogue: Catalogue, name: str, parameter: str) -> int:
    """Return the index of the cable that a parameter names, or raise `InputError` if the catalogue lacks it."""
    index = cable_finder(catalogue)(name)
    if index is None:
        remedy = cable_remedy(catalogue)
        raise InputError("{parameter}: unknown cable '{name}'. {remedy}", parameter=parameter, name=name, remedy=remedy)
    return index


def cable_remedy(catalogue: Catalogue) -> str:
    """Return the sentences that tell the user what to do about an unknown cable."""
    return tr(
        "The catalogue has: {names}. Use one of these, add the cable to a CATALOGUE table, or map it in CODES.",
        names=listing((cable.name for cable in catalogue.cables), most=20),
    )


def _read(reader: TableReader, table: TableSource) -> dict[str, Cable]:
    """Return a table's cables by their `name_key`. A name may be repeated only with the same values."""
    entries: dict[str, Cable] = {}
    units = {column: measurand for column, (_, measurand) in _NUMBERS.items()}
    for row in reader.rows(table, "CATALOGUE", REQUIRED, OPTIONAL, units):
        cable = _cable(row)
        # The two are compared as text, since an unknown value is NaN, which does not equal itself.
        if repr(entries.setdefault(name_key(cable.name), cable)) != repr(cable):
            raise row.error("name", tr("'{name}' is already in an earlier row. Rename or delete one.", name=cable.name))
    return entries


def _cable(row: Row) -> Cable:
    """Return the cable that one row describes. A blank number keeps the default of `Cable`."""
    medium = str(row.choice("medium", _MEDIA, required=True))
    cable = Cable(
        name=row.text("name", required=True),
        medium=medium,
        type=str(row.choice("type", _TYPES[medium], required=True)),
        insulation=row.choice("insulation", _INSULATIONS),
        soil_contact=row.flag("soil_contact", default=False),
        example=row.flag("example", default=False),
    )
    for column, (attribute, units) in _NUMBERS.items():
        value = row.value(column, units, allow_zero=column in ("Ia_kA", "sheaths"))
        if value > _CEILINGS.get(column, math.inf):
            raise row.error(column, tr("{value:g} is too high. The unit is kV or kA, not V or A.", value=value))
        if not math.isnan(value):
            cable = replace(cable, **{attribute: value})  # type: ignore[arg-type]
    return cable


def cable_text(cable: Cable) -> str:
    """Return a cable's catalogue row as compact JSON, without its blank cells, for the field `cable_spec`."""
    cells = {"name": cable.name, "medium": cable.medium, "type": cable.type, "insulation": cable.insulation}
    numbers = {column: getattr(cable, attribute) for column, (attribute, _) in _NUMBERS.items()}
    flags = {"soil_contact": cable.soil_contact, "example": cable.example}
    row = {**cells, **{name: value for name, value in numbers.items() if not math.isnan(value)}}
    row.update({name: "yes" for name, flag in flags.items() if flag})
    return json.dumps(
        {name: value for name, value in row.items() if value is not None}, ensure_ascii=False, separators=(",", ":")
    )


def read_cable_text(text: str, parameter: str, feature: int) -> Cable | None:
    """Return the cable that `cable_text` wrote, or None if a file format has cut the text short.

    An error about one of its values names `parameter`, and gives the id `feature` as the row.
    """
    try:
        cells = {name: decoded(as_text(value)) for name, value in parse_json(text).items()}
    except (ValueError, AttributeError):
        return None
    return _cable(Row(f"{parameter}, cable_spec", feature, cells, typed=True))


def is_built_in(cable: Cable) -> bool:
    """Return whether a catalogue's cable is a built-in one, and not the user's own or the user's version of one."""
    return any(cable is each for each in built_in_cables())


@cache
def built_in_cables() -> tuple[Cable, ...]:
    """Return the cables of resources/cables.csv, which every run has without a table."""
    return tuple(_read(TableReader(Monitor()), TableSource("built-in catalogue", resource("cables.csv"))).values())
