"""How a result layer's attribute table looks in QGIS: the order of its columns, their widths, decimals and lists.

`styles.layer_qml` writes these choices into the layer's style. They change only what is shown, never a stored value.
"""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..interface import fields
from ..io.values.catalogue import built_in_cables
from ..messages import tr
from ..network.sites import SIDES
from ..risk.totals import FAILS_ABOVE
from ..spatial.sources import Column, Kind
from ..standards.cable import INSTALLATIONS
from ..standards.environment import ENVIRONMENTS
from ..standards.protection import MEASURES

# Keraunic's own fields, by name and alias. A user's field of the same name lacks the alias.
_OURS = {(each.name, each.alias) for layer in fields.LAYERS.values() for each in layer}
# The fields that are moved to the front of the table, in this order.
_FIRST = (
    "verdict",
    "finding",
    "name",
    "line",
    "line_load",
    "load",
    "governs",
    "verd_plan",
    "load_plan",
    "measure",
    "detail",
)
_FIRST_OF_JOBS = ("job", "name", "year", "cost", "currency")
# The fields that hold a load, which must not be rounded down to 1 if it fails.
_LOADS = {"line_load", "load", "load_alone", "load_km", "load_plan", "load_low", "load_high", "load_was", "own_was"}
# The numeric inputs that users may edit. QGIS's form saves what its widgets show, so rounding these would change them.
# They are shown in full, and the fields that are rounded are read-only.
_EDITED = {"height_m", "earth_m", "earth_ohm", "Ng", "Td", "rho", "floors", "occupancy", "Ke", "Ce", "area_m2"}
_EDITED |= {
    "perim_m",
    "measured",
    "prot_m",
    "duct_R",
    "Rt_ohm",
    "Rt_own",
    *(each.name for each in fields.HYBRID_INPUTS + fields.MIXED_INPUTS),
}
_WIDE = {
    "name": 240,
    "line": 170,
    "measure": 170,
    "measures": 240,
    "detail": 380,
    "remedy": 380,
    "notes": 380,
}  # least widths, in pixels
_MOST_DECIMALS = 12


@dataclass(frozen=True)
class AttributeTable:
    """The settings of one layer's attribute table, each by field name."""

    widths: dict[str, int]  # every column's width in pixels, in the order that the columns are shown
    decimals: dict[str, int]  # the decimals of each field that is rounded, and so read-only
    choices: dict[str, list[str]]  # the values in the drop-down list of each field that has one


def attribute_table(columns: Sequence[Column]) -> AttributeTable:
    """Return the settings of the attribute table for a layer with these columns.

    The verdict and the other fields of most interest come first. The user's own fields get a width and nothing else. A
    drop-down list offers the values that Keraunic knows, and then any others that the column holds.
    """
    ours = {column.name: column for column in columns if (column.name, column.alias) in _OURS}
    leading = [name for name in (_FIRST_OF_JOBS if "cum_cost" in ours else _FIRST) if name in ours]
    decimals = {
        name: decimals_for(column.values, is_load=name in _LOADS)
        for name, column in ours.items()
        if column.kind is Kind.REAL and name not in _EDITED
    }
    choices = {
        name: [*known, *sorted(set(ours[name].values.tolist()) - {*known, None})]
        for name, known in _known_values().items()
        if name in ours
    }
    # A key keeps its first place in a dict, so the leading fields stay in front when their widths are filled in.
    widths = dict.fromkeys(leading, 0) | {column.name: _width(column) for column in columns}
    return AttributeTable(widths, decimals, choices)


def _width(column: Column) -> int:
    """Return a width in pixels that has room for a column's title, which QGIS would otherwise cut at 100 pixels."""
    title = tr(column.alias) if column.alias else column.name
    # A Chinese character is as wide as two Latin letters.
    letters = sum(2 if unicodedata.east_asian_width(letter) == "W" else 1 for letter in title)
    return max(_WIDE.get(column.name, 90), 7 * letters + 24)


def _known_values() -> dict[str, Sequence[str]]:
    """Return the values that Keraunic knows for each field that gets a drop-down list."""
    return {
        "install": INSTALLATIONS,
        "env": ENVIRONMENTS,
        "cable": [cable.name for cable in built_in_cables()],
        "protection": list(MEASURES),
        "side": SIDES,
    }


def decimals_for(values: Array, *, is_load: bool) -> int:
    """Return how many decimals to show for a whole column.

    They are enough to show three significant digits of the median, and one digit of all but the smallest 5 % of the
    values. Zeros do not count. A column of loads gets at least two decimals, and enough for every load that fails to
    read above 1.

    >>> decimals_for(np.array([250.123]), is_load=False), decimals_for(np.array([1.2e-5]), is_load=False)
    (0, 7)
    >>> decimals_for(np.array([12.0, 1.0004]), is_load=True)
    4
    """
    sizes = np.abs(values.astype(float))
    sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
    if not len(sizes):
        return 2
    small, median = np.percentile(sizes, (5, 50))
    wanted = [0, 2 - math.floor(math.log10(median)), -math.floor(math.log10(small))]
    if is_load:
        least_failing = sizes[sizes > FAILS_ABOVE].min(initial=2.0)
        wanted += [2, math.ceil(-math.log10(least_failing - 1))]
    return min(max(wanted), _MOST_DECIMALS)
