"""The cost table: which measures and devices a plan may use, and at what price.

`read_costs` turns the user's table, or the example in resources/costs.csv, into the `Costs` that `planning` works with.
The names of the table's rows are defined here too. docs/plans.md says what each of them builds.
"""

from __future__ import annotations

import math
import re
import unicodedata
from dataclasses import dataclass, field

from ...messages import InputError, tr
from ...resources import resource
from ...spatial.sources import TableSource
from ...standards.cable import Catalogue
from ...standards.protection import MEASURES, Measure, shielding
from .catalogue import cable_finder
from .numbers import LENGTH, RESISTANCE
from .tables import Row, TableReader
from .text import fold

BURY, EARTH_SHEATH, DIELECTRIC = "bury", "earth_sheath", "dielectric"
SPDS, CONVERTER, EARTH = DEVICES = ("spds", "converter", "earth")  # priced by the item, not by the metre
SETUP, SPD_PAIR = SURCHARGES = ("setup", "spd_pair")  # these build nothing, and add to the cost of what is built
COUNTED = (*DEVICES, *SURCHARGES)
# These begin the names of a replacement cable, an arrangement of shield wires and a protected entry, as in cable:lead,
# wires:three and entry_wire.
CABLE_PREFIX, WIRES_PREFIX, ENTRY_PREFIX = "cable:", "wires:", "entry_"
_WIRES = re.compile(r"wires\s*[:=：]\s*(.*)", flags=re.IGNORECASE | re.DOTALL)
# The measures of the standards that are laid along an existing cable, and do not replace it.
LAID = tuple(name for name in MEASURES if name != DIELECTRIC)
# All that the column `measure` may name, apart from catalogue cables and arrangements of wires.
NAMES = (
    *LAID,
    EARTH_SHEATH,
    BURY,
    DIELECTRIC,
    *COUNTED,
    *(ENTRY_PREFIX + name for name in LAID if MEASURES[name].buried),
)
# The words that, in the column `cost`, rule a measure out.
_RULED_OUT = ("no", "none", "never", "off", "excluded", "ruledout", "non", "nein")
# What the column `unit` may say for a device. For a measure it gives a length.
_EACH = ("each", "entry", "piece", "pc", "pcs", "set", "unit", "rod", "pair", "run")


@dataclass
class Costs:
    """The prices that a plan works with, in the currency of the user's table.

    A measure without a price is ruled out. A device without a price is still fitted where an allowed measure requires
    it, unless it is among the `refused`.

    Attributes:
        example: Whether these are the built-in example costs, because the user gave no table.
        prices: By name, each measure's price per metre and each device's price for one.
        cables: By its index in the catalogue, the name in `prices` of each cable that may replace another.
        earth_spacing: The distance between the earths of `earth_sheath`, in metres. NaN if that is not priced.
        earth_resistance: The resistance of each of those earths, in Ω. NaN if it is not given.
        refused: The measures and devices that the table rules out expressly, with a cost such as "no".
        wires: By its name in `prices`, the shielding factor η of each of the user's arrangements of shield wires.
    """

    example: bool
    prices: dict[str, float] = field(default_factory=dict)
    cables: dict[int, str] = field(default_factory=dict)
    earth_spacing: float = math.nan
    earth_resistance: float = math.nan
    refused: set[str] = field(default_factory=set)
    wires: dict[str, float] = field(default_factory=dict)

    def laid(self, name: str) -> Measure:
        """Return the protection that a section gets from the laid measure of this name."""
        return shielding(self.wires[name]) if name in self.wires else MEASURES[name]

    def device_price(self, name: str) -> float:
        """Return the price of one device, or of one metre of a measure, or 0 if the table does not price it.

        An earth rod is the exception. If it has no price but `earth_sheath` has, it costs what the table pays for one
        earth of a sheath: the price per metre times the spacing.
        """
        if name == EARTH and name not in self.prices and EARTH_SHEATH in self.prices:
            return self.prices[EARTH_SHEATH] * self.earth_spacing
        return self.prices.get(name, 0.0)


def read_costs(reader: TableReader, table: TableSource | None, catalogue: Catalogue) -> Costs:
    """Return the costs in the user's table, or the example costs if there is no table.

    Args:
        reader: The reader of typed tables.
        table: The table COSTS, if it is given.
        catalogue: The cables that a row such as cable:lead may name.

    Raises:
        InputError: If a row cannot be read, if two rows disagree, or if nothing has a price.
    """
    costs = Costs(example=table is None)
    stated: dict[str, float | None] = {}  # the first price of each name, to find a row that disagrees
    rows = reader.rows(
        table or TableSource("example costs", resource("costs.csv")),
        "COSTS",
        ("measure", "cost"),
        ("unit", "earth_m", "earth_ohm", "eta"),
        {"cost": LENGTH, "earth_m": LENGTH, "earth_ohm": RESISTANCE},
    )
    for row in rows:
        name, cable = _measure(row, catalogue)
        name = next((each for each in stated if each.casefold() == name.casefold()), name)
        price = _price(row, name)
        if stated.setdefault(name, price) != price:
            raise row.error("measure", tr("'{name}' has another cost in an earlier row. Keep one.", name=name))
        if price is None:
            costs.refused.add(name)
            continue
        costs.prices[name] = price
        if cable is not None:
            costs.cables[cable] = name
        if name.startswith(WIRES_PREFIX):
            eta = _shielding_factor(row, name)
            if costs.wires.setdefault(name, eta) != eta:
                raise row.error("eta", tr("'{name}' has another eta in an earlier row. Keep one.", name=name))
        elif name in LAID and 0 < row.value("eta", allow_zero=True, largest=1) != MEASURES[name].eta:
            problem = tr(
                "'{name}' has a fixed factor. To give your own eta, call the row wires: and a name.", name=name
            )
            raise row.error("eta", problem)
        if name == EARTH_SHEATH:
            costs.earth_spacing, costs.earth_resistance = (
                row.value("earth_m", LENGTH, largest=math.inf),
                row.value("earth_ohm", RESISTANCE),
            )
            if math.isnan(costs.earth_spacing):
                raise row.error("earth_m", tr("earth_sheath needs the spacing of its earths, in metres."))
    if costs.prices.keys() <= set(SURCHARGES):
        raise InputError("COSTS has no measure with a cost. Add rows below its header, such as: wire, 1.")
    return costs


def measure_named(text: str, catalogue: Catalogue) -> tuple[str, int | None] | None:
    """Return Keraunic's name for a measure or a device, and its index in the catalogue if it is a cable.

    The result is None if the text names nothing. `dielectric` is the catalogue's cable of that name, but is named
    without `CABLE_PREFIX`.
    """
    if wires := _WIRES.fullmatch(text):
        return (WIRES_PREFIX + wires[1], None) if wires[1] else None
    name = next((each for each in NAMES if fold(each) == fold(text)), None)
    if name is not None and name != DIELECTRIC:
        return name, None
    cable = cable_finder(catalogue)(re.sub(r"^cable\s*[:=]\s*", "", text, flags=re.IGNORECASE))
    if cable is None:
        return None
    return (DIELECTRIC if fold(catalogue[cable].name) == DIELECTRIC else CABLE_PREFIX + catalogue[cable].name), cable


def _measure(row: Row, catalogue: Catalogue) -> tuple[str, int | None]:
    """Return what a row prices, as `measure_named` gives it, or refuse the row."""
    text = row.text("measure", required=True)
    if found := measure_named(text, catalogue):
        return found
    if _WIRES.fullmatch(text):
        raise row.error("measure", tr("the arrangement has no name. Give it one, as in wires:two_at_45."))
    problem = tr(
        "'{text}' is unknown. Use one of {names}, cable: and a catalogue name, or wires: and a name of your own.",
        text=text,
        names=", ".join(NAMES),
    )
    raise row.error("measure", problem)


def _shielding_factor(row: Row, name: str) -> float:
    """Return the shielding factor η in the row of an arrangement of wires."""
    eta = row.value("eta", allow_zero=True, largest=1)
    if not 0 < eta < 1:
        raise row.error("eta", tr("'{name}' needs its shielding factor, between 0 and 1, such as 0.35.", name=name))
    return eta


def _without_currency(text: str) -> str:
    """Return a text without its currency signs, which are Unicode's category Sc."""
    return "".join(char for char in text if unicodedata.category(char) != "Sc").strip()


def _price(row: Row, name: str) -> float | None:
    """Return a row's price, per metre or for one device, or None if the row rules its measure out."""
    text = row.text("cost")
    if fold(text) in _RULED_OUT:
        return None
    row.cells["cost"], unit = _without_currency(text), _without_currency(row.text("unit"))
    price, length = row.value("cost", allow_zero=name in SURCHARGES, largest=math.inf), LENGTH.of_cell(unit)
    if math.isnan(price):
        raise row.error("cost", tr("the cost is missing. Give a number, or write 'no' to rule the measure out."))
    if fold(unit) and not (fold(unit) in _EACH if name in COUNTED else length):
        raise row.error(
            "unit",
            tr(
                "'{unit}' does not suit {name}. Use each for {names}, and m or km for the rest.",
                names=", ".join(COUNTED),
                unit=row.text("unit"),
                name=name,
            ),
        )
    return price / length.factor if length else price
