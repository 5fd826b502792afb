"""The cost table: which measures a plan may use, and at what price."""

from __future__ import annotations

import math
import re
import unicodedata
from dataclasses import dataclass, field

from ...messages import InputError, tr
from ...resources import resource
from ...spatial.sources import TableSource
from ...standards.cable import Catalogue
from ...standards.protection import MEASURES
from .catalogue import cable_finder
from .numbers import LENGTH, RESISTANCE
from .tables import Row, TableReader
from .text import fold

BURY, EARTH_SHEATH, DIELECTRIC = "bury", "earth_sheath", "dielectric"
SPDS, CONVERTER, EARTH = DEVICES = ("spds", "converter", "earth")  # priced each
CABLE_PREFIX, ENTRY_PREFIX = "cable:", "entry_"
LAID = tuple(name for name in MEASURES if name != DIELECTRIC)
_NAMES = (
    *LAID,
    EARTH_SHEATH,
    BURY,
    DIELECTRIC,
    *DEVICES,
    *(ENTRY_PREFIX + name for name in LAID if MEASURES[name].buried),
)
_RULED_OUT = ("no", "none", "never", "off", "excluded", "ruledout", "non", "nein")
_PER_METRE = {"m": 1.0, "perm": 1.0, "metre": 1.0, "meter": 1.0, "km": 1e-3, "perkm": 1e-3, "ft": 1 / 0.3048}
_EACH = ("each", "entry", "piece", "pc", "pcs", "set", "unit", "rod")


@dataclass
class Costs:
    """Prices per metre, or for each device. A measure that is not here is ruled out."""

    example: bool
    prices: dict[str, float] = field(default_factory=dict)
    cables: dict[int, str] = field(default_factory=dict)  # the measure that lays each catalogue cable
    earth_spacing: float = math.nan
    earth_resistance: float = math.nan
    refused: set[str] = field(default_factory=set)  # ruled out in so many words

    def device_price(self, name: str) -> float:
        """Of a device that some measure requires; 0 if the table does not price it.

        A rod that is not priced costs what the table pays for one earth of a sheath, if it prices those.
        """
        if name == EARTH and name not in self.prices and EARTH_SHEATH in self.prices:
            return self.prices[EARTH_SHEATH] * self.earth_spacing
        return self.prices.get(name, 0.0)


def read_costs(reader: TableReader, table: TableSource | None, catalogue: Catalogue) -> Costs:
    """A user's table, or else the example."""
    costs = Costs(example=table is None)
    stated: dict[str, float | None] = {}
    rows = reader.rows(
        table or TableSource("example costs", resource("costs.csv")),
        "COSTS",
        ("measure", "cost"),
        ("unit", "earth_m", "earth_ohm"),
    )
    for row in rows:
        name, cable = _measure(row, catalogue)
        price = _price(row, name)
        if stated.setdefault(name, price) != price:
            raise row.error("measure", tr("'{name}' has another cost in an earlier row. Keep one.", name=name))
        if price is None:
            costs.refused.add(name)
            continue
        costs.prices[name] = price
        if cable is not None:
            costs.cables[cable] = name
        if name == EARTH_SHEATH:
            costs.earth_spacing, costs.earth_resistance = (
                row.value("earth_m", LENGTH, largest=math.inf),
                row.value("earth_ohm", RESISTANCE),
            )
            if math.isnan(costs.earth_spacing):
                raise row.error("earth_m", tr("earth_sheath needs the spacing of its earths, in metres."))
    if not costs.prices:
        raise InputError("COSTS has no measure with a cost. Add rows below its header, such as: wire, 1.")
    return costs


def _measure(row: Row, catalogue: Catalogue) -> tuple[str, int | None]:
    text = row.text("measure", required=True)
    name = next((each for each in _NAMES if fold(each) == fold(text)), None)
    if name is not None and name != DIELECTRIC:
        return name, None
    cable = cable_finder(catalogue)(re.sub(r"^cable\s*[:=]\s*", "", text, flags=re.IGNORECASE))
    if cable is None:
        problem = tr(
            "'{text}' is unknown. Use one of {names}, or cable: and a catalogue name.",
            text=text,
            names=", ".join(_NAMES),
        )
        raise row.error("measure", problem)
    return (DIELECTRIC if fold(catalogue[cable].name) == DIELECTRIC else CABLE_PREFIX + catalogue[cable].name), cable


def _price(row: Row, name: str) -> float | None:
    text = row.text("cost")
    if fold(text) in _RULED_OUT:
        return None
    row.cells["cost"] = "".join(char for char in text if unicodedata.category(char) != "Sc").strip()
    price, unit = row.value("cost", largest=math.inf), fold(row.text("unit"))
    if math.isnan(price):
        raise row.error("cost", tr("the cost is missing. Give a number, or write 'no' to rule the measure out."))
    if unit and unit not in (_EACH if name in DEVICES else _PER_METRE):
        raise row.error(
            "unit",
            tr(
                "'{unit}' does not suit {name}. Use each for spds, converter and earth, and m or km for the rest.",
                unit=row.text("unit"),
                name=name,
            ),
        )
    return price * _PER_METRE.get(unit, 1.0)
