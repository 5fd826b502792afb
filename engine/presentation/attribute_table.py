"""How a result's attribute table reads: the order of its columns, their decimals and their lists."""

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

_OURS = {(each.name, each.alias) for layer in fields.LAYERS.values() for each in layer}
_FIRST = ("verdict", "finding", "line", "line_load", "load", "governs", "verd_plan", "load_plan", "measure", "detail")
_LOADS = {"line_load", "load", "load_km", "load_plan", "load_low", "load_high", "load_was", "own_was"}
# A form saves what its widgets show. So a rounded field is read-only, and an editable one is not rounded.
_EDITED = {"height_m", "earth_m", "earth_ohm", "Ng", "Td", "rho", "floors", "occupancy", "Ke", "Ce", "area_m2"}
_EDITED |= {
    "perim_m",
    "measured",
    "prot_m",
    "duct_R",
    "Rt_ohm",
    *(each.name for each in fields.HYBRID_INPUTS + fields.MIXED_INPUTS),
}
_WIDE = {"line": 170, "measure": 170, "detail": 380, "remedy": 380, "notes": 380}
_MOST_DECIMALS = 12


@dataclass(frozen=True)
class AttributeTable:
    """By field name. Nothing here changes a stored value."""

    widths: dict[str, int]  # pixels, in the order shown
    decimals: dict[str, int]
    choices: dict[str, list[str]]


def attribute_table(columns: Sequence[Column]) -> AttributeTable:
    """The verdict leads. The user's own fields are left as they are."""
    ours = {column.name: column for column in columns if (column.name, column.alias) in _OURS}
    leading = [name for name in _FIRST if name in ours]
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
    widths = dict.fromkeys(leading, 0) | {column.name: _width(column) for column in columns}
    return AttributeTable(widths, decimals, choices)


def _width(column: Column) -> int:
    """Room for the title, which QGIS would cut at 100 pixels."""
    title = tr(column.alias) if column.alias else column.name
    letters = sum(2 if unicodedata.east_asian_width(letter) == "W" else 1 for letter in title)
    return max(_WIDE.get(column.name, 90), 7 * letters + 24)


def _known_values() -> dict[str, Sequence[str]]:
    return {
        "install": INSTALLATIONS,
        "env": ENVIRONMENTS,
        "cable": [cable.name for cable in built_in_cables()],
        "protection": list(MEASURES),
        "side": SIDES,
    }


def decimals_for(values: Array, *, is_load: bool) -> int:
    """Three digits of the median, and one of all but the smallest twentieth. A load that fails reads above 1.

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
