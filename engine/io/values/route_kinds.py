"""Routes that are radio links, are fibre, or are out of service, by what their own fields say.

No option chooses the fields that say so. They are found by their usual names, such as `medium` and `status`. A radio
link carries no risk, whatever its installation. A route of fibre is not taken as copper for want of a cable's name. A
route that is out of service is assessed with a note.
"""

from __future__ import annotations

import re
from typing import Callable

import numpy as np

from ...arrays import BoolArray
from ...messages import Monitor, listing
from ...spatial.sources import Features
from ...standards.cable import RADIO
from .installations import list_items, read_installation
from .text import distinct, fold

# The second name of each pair is what a Shapefile's ten characters leave of the first.
_MEDIUM_NAMES = ("medium", *("transmissionmedium", "transmissi"), *("telecommedium", "telecomme"))
_FIBRE = """fibre, fiber, fibres, fibers, optical, optical fibre, optical fiber, fibre optic, fiber optic, fibre optics,
    fiber optics, optic fibre, optic fiber, fo, ofc, fibre optique, fibres optiques, optique, fibra, fibra óptica,
    fibra ótica, fibra ottica, glasfaser, lichtwellenleiter, lwl, 光纤, 光纖, 光缆, 光纜"""
_FIBRE_WORDS = frozenset(map(fold, _FIBRE.split(",")))
_QUALIFIERS = re.compile("cable|cabo|cavo|kabel|dark|singlemode|monomode|multimode")  # as they are once folded
_STATUS_NAMES = ("status", "state", "currentstatus", "lifecycle", "lifecyclestatus", "conditionoffacility")
_UNUSED = "decommissioned,abandoned,disused,retired,removed,dismantled,inactive,out of service,hors service,stillgelegt"
_FUTURE_WORDS = {
    fold(each)
    for each in (
        *("planned", "proposed", "projected", "construction", "under construction", "in construction"),
        *("prévu", "planifié", "projeté", "en projet", "en construction", "规划", "计划", "拟建", "在建"),
    )
}
_UNUSED_WORDS = frozenset(map(fold, _UNUSED.split(",")))


def radio_links(features: Features, monitor: Monitor) -> BoolArray:
    """Return a mask of the routes whose only medium is radio, shape (features,), and log their ids."""
    found = _rows(features, _MEDIUM_NAMES, lambda text: read_installation(text) == RADIO)
    if ids := features.ids[found].tolist():
        monitor.remark(
            "INPUT: the medium of {n} features is radio, so they carry no risk: {ids}.", n=len(ids), ids=listing(ids)
        )
    return found


def fibre_routes(features: Features) -> BoolArray:
    """Return a mask of the routes whose medium is fibre alone, shape (features,).

    A route is left out if any of its fields for the medium names something else too, even a word that is unknown.
    """
    has_fibre = _rows(features, _MEDIUM_NAMES, lambda text: any(map(_is_fibre, list_items(text))))
    has_other = _rows(features, _MEDIUM_NAMES, lambda text: not all(map(_is_fibre, list_items(text))))
    return has_fibre & ~has_other


def _is_fibre(phrase: str) -> bool:
    """Return whether one item of a list names optical fibre, with or without words such as "cable" beside it."""
    return _QUALIFIERS.sub("", fold(phrase)) in _FIBRE_WORDS


def out_of_service(features: Features) -> BoolArray:
    """Return a mask of the routes whose status says that they are not in use, shape (features,).

    The status may be a word, or the URL of a value in an INSPIRE code list.
    """
    return _rows(features, _STATUS_NAMES, lambda text: fold(text.rpartition("/")[2]) in _UNUSED_WORDS)


def not_built(features: Features) -> BoolArray:
    """Return a mask of the routes whose status says that they are yet to be built, as `out_of_service` reads it."""
    return _rows(features, _STATUS_NAMES, lambda text: fold(text.rpartition("/")[2]) in _FUTURE_WORDS)


def _rows(features: Features, names: tuple[str, ...], applies: Callable[[str], bool]) -> BoolArray:
    """Return a mask of the rows for which `applies` holds in any field that has one of these folded names."""
    found = np.zeros(len(features), dtype=bool)
    for name, column in features.columns.items():
        if fold(name.rpartition("/")[2]) in names:  # a flattened table has names such as spans/0/status
            codes, texts = distinct(column.values)
            found |= np.array([applies(text) for text in texts], dtype=bool)[codes]
    return found
