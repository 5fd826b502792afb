"""Read a layer of decisions into a table, and refuse the words in it that mean nothing."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
import shapely

from ..arrays import Array, BoolArray, FloatArray, IntArray, objects
from ..io.values.columns import Attribute, StoredColumns, read_features
from ..io.values.costs import NAMES, SURCHARGES, measure_named
from ..io.values.numbers import LENGTH, RESISTANCE
from ..io.values.text import as_text, find_name, fold
from ..messages import InputError, Monitor, tr
from ..rows import Rows
from ..spatial import earth
from ..spatial.shapes import repaired
from ..spatial.sources import Crs, VectorSource
from ..standards.cable import Catalogue

ALONG, AT_SITES = "DECISIONS", "SITE_DECISIONS"  # the parameters that take the two layers
ACTIONS = ("built", "force", "forbid", "open", "accept")
BUILT, FORCE, FORBID, OPEN, ACCEPT = range(len(ACTIONS))
_ACTIONS_OF = {ALONG: ACTIONS[:OPEN], AT_SITES: ACTIONS}
_NO_MEASURE: tuple[str, ...] = ()


@dataclass(frozen=True)
class Decisions(Rows):
    """The rows of a layer of decisions that have an action. A blank text is "", and a blank number is NaN.

    The columns from `finding` on are optional. Rows that were copied from a study's results bring them along.
    """

    parameter: str  # `ALONG` or `AT_SITES`
    crs: Crs
    is_plan: bool  # whether the layer is a copy of a plan's
    ids: IntArray  # the feature's id, by which messages name a decision
    action: IntArray  # index into `ACTIONS`
    measures: Array  # a tuple of the cost table's names, which is empty if the row names no measure
    note: Array  # the user's own words
    line: Array  # the LINE_FIELD value of the route that is meant, where cables share a trench
    shapes: Array  # a valid Shapely geometry in `crs`, or None
    finding: Array  # the kind of finding that is accepted
    reason: Array  # why a plan put a device there
    quantity: FloatArray  # a device's sets, rods or metres
    count: FloatArray  # how many conductors a set of SPDs protects
    spacing: FloatArray  # m between the earths of a sheath
    earth: FloatArray  # Ω, the resistance of an earth
    path: FloatArray  # Ω, Rt from a set of SPDs to earth

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def is_idle(self) -> BoolArray:
        """Whether each row decides nothing, as a plan's row without a measure does if all are marked as built."""
        return np.asarray(self.is_plan & (self.action != FORBID) & ~self.measures.astype(bool))

    def places(self, rows: IntArray) -> FloatArray:
        """Return the x and y of a point on each of these decisions, shape (rows, 2). It is NaN without a geometry."""
        xy, placed = shapely.get_coordinates(shapely.point_on_surface(self.shapes[rows]), return_index=True)
        places = np.full((len(rows), 2), np.nan)
        places[placed] = xy
        return places

    @property
    def measure_texts(self) -> Array:
        """Each row's measures as one text, such as "bury+two_wires", or None if it names none."""
        return objects(["+".join(each) or None for each in self.measures.tolist()])


class _HandMadeColumns(StoredColumns):
    """The columns of a layer of decisions. People type their names, so "Earth (ohm)" serves for earth_ohm."""

    def get(self, key: str) -> Attribute | None:
        """Return the column of this name, or else of one that differs only in its separators, or None."""
        return super().get(key) or super().get(find_name(self.features.columns, [key]) or key)


def read_decisions(
    source: VectorSource | None, parameter: str, catalogue: Catalogue, monitor: Monitor
) -> Decisions | None:
    """Return the decisions in a layer, or None if no layer is given or none of its rows has an action.

    Args:
        source: The layer.
        parameter: `ALONG` or `AT_SITES`, which says what actions the layer may hold.
        catalogue: The cables that a measure such as cable:lead may name.
        monitor: Takes a remark on the rows that have no action.

    Raises:
        InputError: The layer has no CRS or no field `action`, or an action, a measure or a number cannot be read.
    """
    if source is None or not len(features := read_features(source, monitor)):
        return None
    crs, columns = earth.require_crs(source, parameter), _HandMadeColumns(source, features, parameter)
    actions = _ACTIONS_OF[parameter]
    if columns.get("action") is None:
        raise InputError(
            "{parameter}: '{layer}' has no field 'action'. Add one, and fill it with one of: {actions}.",
            parameter=parameter,
            layer=source.name,
            actions=", ".join(actions),
        )
    remedy = tr("Use one of: {words}.", words=", ".join(actions))
    numbers = {word: number for number, word in enumerate(actions)}
    action, _ = columns.choices("action", lambda text: numbers.get(fold(text)), remedy, -1)
    if count := int((action < 0).sum()):
        monitor.remark("{parameter}: {n:,} rows have no action, and decide nothing.", parameter=parameter, n=count)
    if (action < 0).all():
        return None
    columns = _HandMadeColumns(source, features.take(np.flatnonzero(action >= 0)), parameter)

    remedy = tr(
        "Use the cost table's names, joined by + where they are built together: {names}, cable: and a catalogue name, "
        "or wires: and a name of your own.",
        names=", ".join(name for name in NAMES if name not in SURCHARGES),
    )
    codes, meanings = columns.meanings("measure", lambda text: _measures(text, catalogue), remedy, _NO_MEASURE)
    shapes = repaired(columns.features.geometry.blobs())[0]
    earth.check_coordinates(crs, shapely.get_coordinates(shapes), parameter, monitor)

    def texts(name: str) -> Array:
        return objects([as_text(each) for each in columns.cells(name).tolist()])

    return Decisions(
        parameter=parameter,
        crs=crs,
        is_plan=columns.get("Fp_before") is not None,
        ids=columns.features.ids,
        action=action[action >= 0],
        measures=objects(meanings)[codes],
        note=texts("note"),
        line=texts("line"),
        shapes=shapes,
        finding=texts("finding"),
        reason=texts("reason"),
        quantity=columns.numbers("quantity"),
        count=columns.numbers("spds"),
        spacing=columns.numbers("earth_m", LENGTH),
        earth=columns.numbers("earth_ohm", RESISTANCE),
        path=columns.numbers("Rt_ohm", RESISTANCE),
    )


def _measures(text: str, catalogue: Catalogue) -> tuple[str, ...] | None:
    """Return the cost table's name for each measure in a text such as "bury + two wires", or None if one is unknown."""
    whole = measure_named(text, catalogue)  # a cable's own name may hold a plus sign
    parts = re.split(r"[+＋;；]", text)
    found = [whole] if whole and whole[1] is not None else [measure_named(each.strip(), catalogue) for each in parts]
    names = [each[0] for each in found if each is not None and each[0] not in SURCHARGES]
    return tuple(dict.fromkeys(names)) if len(names) == len(found) else None
