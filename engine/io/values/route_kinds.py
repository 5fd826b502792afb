"""Routes that are radio links or are out of service, whatever their installation says.

No option chooses the fields that say so. They are found by their usual names, such as `medium` and `status`. A radio
link carries no risk, and a route that is out of service is assessed with a note.
"""

from __future__ import annotations

from typing import Callable

import numpy as np

from ...arrays import BoolArray
from ...messages import Monitor, listing
from ...spatial.sources import Features
from ...standards.cable import RADIO
from .installations import read_installation
from .text import distinct, fold

_MEDIUM_NAMES = ("transmissionmedium", "transmissi", "medium", "telecommedium")
_STATUS_NAMES = ("status", "state", "currentstatus", "lifecycle", "lifecyclestatus", "conditionoffacility")
_UNUSED = "decommissioned,abandoned,disused,retired,removed,dismantled,inactive,out of service,hors service,stillgelegt"
_UNUSED_WORDS = frozenset(map(fold, _UNUSED.split(",")))


def radio_links(features: Features, monitor: Monitor) -> BoolArray:
    """Return a mask of the routes whose only medium is radio, shape (features,), and log their ids."""
    found = _rows(features, _MEDIUM_NAMES, lambda text: read_installation(text) == RADIO)
    if ids := features.ids[found].tolist():
        monitor.remark(
            "INPUT: the medium of {n} features is radio, so they carry no risk: {ids}.", n=len(ids), ids=listing(ids)
        )
    return found


def out_of_service(features: Features) -> BoolArray:
    """Return a mask of the routes whose status says that they are not in use, shape (features,).

    The status may be a word, or the URL of a value in an INSPIRE code list.
    """
    return _rows(features, _STATUS_NAMES, lambda text: fold(text.rpartition("/")[2]) in _UNUSED_WORDS)


def _rows(features: Features, names: tuple[str, ...], applies: Callable[[str], bool]) -> BoolArray:
    """Return a mask of the rows for which `applies` holds in any field that has one of these folded names."""
    found = np.zeros(len(features), dtype=bool)
    for name, column in features.columns.items():
        if fold(name.rpartition("/")[2]) in names:  # a flattened table has names such as spans/0/status
            codes, texts = distinct(column.values)
            found |= np.array([applies(text) for text in texts], dtype=bool)[codes]
    return found
