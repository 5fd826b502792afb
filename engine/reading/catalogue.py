"""The cable catalogue: the built-in entries, and a user's table on top."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Callable

from ..messages import InputError, listing, tr
from ..resources import resource
from ..spatial.sources import TableSource
from ..standards.cable import FIBRE, HYBRID, METALLIC, PAPER, PLASTIC, Cable, Catalogue
from .numbers import PER_KILOMETRE
from .tables import Row, TableReader
from .text import name_key

REQUIRED = ("name", "medium", "type")
_KILOAMPERES = {"ka": 1.0, "a": 0.001}
_NUMBERS = {
    "R_ohm_km": ("sheath_resistance", PER_KILOMETRE),
    "Ub_kV": ("breakdown_voltage", {"kv": 1.0, "v": 0.001}),
    "It_kA": ("test_current", _KILOAMPERES),
    "Ic_kA": ("connection_current", _KILOAMPERES),
    "Ia_kA": ("failure_current", _KILOAMPERES),
    "sheaths": ("sheaths", {}),
    "radius_mm": ("radius", {"mm": 1.0}),
    "conductors": ("conductors", {}),
    "Sc_mm2": ("conductor_area", {}),
    "Rc_ohm_km": ("conductor_resistance", PER_KILOMETRE),
}
OPTIONAL = (*_NUMBERS, "insulation", "soil_contact", "example")
# Far above any real cable: such a value is in volts or amperes, and would make a line look safe.
_CEILINGS = {"Ub_kV": 500, "It_kA": 500, "Ic_kA": 500, "Ia_kA": 500}
_MEDIA = {FIBRE: FIBRE, "fiber": FIBRE, "optical": FIBRE, METALLIC: METALLIC, "copper": METALLIC, HYBRID: HYBRID}
_TYPES = {
    FIBRE: {spelling: kind for kind in "ABCD" for spelling in (kind, f"type {kind}")},
    METALLIC: {"unshielded": "unshielded", "shielded": "shielded", "unscreened": "unshielded", "screened": "shielded"},
    HYBRID: {"C": "C", "D": "D", "type C": "C", "type D": "D", "shielded": "C", "unshielded": "D"},
}
_INSULATIONS = {PAPER: PAPER, PLASTIC: PLASTIC, "pe": PLASTIC, "pvc": PLASTIC, "polyethylene": PLASTIC}


def read_catalogue(reader: TableReader, table: TableSource | None) -> Catalogue:
    """The built-in cables, with a user's added or in their place."""
    entries = _read(reader, TableSource("built-in catalogue", resource("cables.csv")))
    if table is not None:
        own = _read(reader, table)
        if not own:
            reader.monitor.warn("CATALOGUE has no rows below its header.")
        entries.update(own)
    return Catalogue(tuple(entries.values()))


def cable_finder(catalogue: Catalogue) -> Callable[[str], int | None]:
    """Gives the index of the cable of a name, however that is spelt."""
    index = {name_key(cable.name): at for at, cable in enumerate(catalogue.cables)}
    return lambda name: index.get(name_key(name))


def require_cable(catalogue: Catalogue, name: str, parameter: str) -> int:
    """The index of a cable that a parameter names."""
    index = cable_finder(catalogue)(name)
    if index is None:
        remedy = cable_remedy(catalogue)
        raise InputError("{parameter}: unknown cable '{name}'. {remedy}", parameter=parameter, name=name, remedy=remedy)
    return index


def cable_remedy(catalogue: Catalogue) -> str:
    """What to do about an unknown name."""
    return tr(
        "The catalogue has: {names}. Use one of these, add the cable to a CATALOGUE table, or map it in CODES.",
        names=listing((cable.name for cable in catalogue.cables), most=20),
    )


def _read(reader: TableReader, table: TableSource) -> dict[str, Cable]:
    entries: dict[str, Cable] = {}
    for row in reader.rows(table, "CATALOGUE", REQUIRED, OPTIONAL):
        cable = _cable(row)
        # By their text, since NaN equals nothing.
        if repr(entries.setdefault(name_key(cable.name), cable)) != repr(cable):
            raise row.error("name", tr("'{name}' is already in an earlier row. Rename or delete one.", name=cable.name))
    return entries


def _cable(row: Row) -> Cable:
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
