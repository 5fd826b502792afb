"""What a page needs to say so that its run can be repeated."""

from __future__ import annotations

import datetime
import math
from collections.abc import Sequence
from typing import Any

from ... import __version__
from ..interface.declaring import Request
from ..messages import Monitor
from ..standards.cable import Cable
from ..standards.document import Document

_CABLE_VALUES = (
    ("sheath_resistance", "R {:g} Ω/km"),
    ("withstand", "Ub {:g} kV"),
    ("test_current", "It {:g} kA"),
    ("connection_current", "Ic {:g} kA"),
    ("failure_current", "Ia {:g} kA"),
    ("radius", "radius {:g} mm"),
    ("conductors", "{:g} conductors"),
    ("conductor_area", "Sc {:g} mm²"),
    ("conductor_resistance", "Rc {:g} Ω/km"),
)


def provenance(request: Request[Any], documents: Sequence[Document], monitor: Monitor) -> dict[str, Any]:
    """The version, the editions, every parameter that is set, and the log."""
    algorithm, values = request.algorithm, request.values
    return {
        "algorithm": algorithm,
        "version": __version__,
        "date": datetime.datetime.now().astimezone().date().isoformat(),
        "documents": documents,
        "inputs": [
            (each, each.shown(values[each.name]), each.is_default(values[each.name]))
            for each in algorithm.parameters
            if values[each.name] is not None
        ],
        "warnings": monitor.warnings,
        "remarks": monitor.remarks,
    }


def cable_values(cable: Cable) -> tuple[str, str, bool]:
    """A catalogue entry's name, its values in words, and whether they are examples."""
    words = [cable.medium, cable.type if len(cable.type) > 1 else f"type {cable.type}"]
    words += [f"{cable.insulation} insulation"] * bool(cable.insulation) + [
        "in contact with the soil"
    ] * cable.soil_contact
    words += [f"{cable.sheaths:g} sheaths"] * (cable.sheaths > 1)
    words += [text.format(getattr(cable, name)) for name, text in _CABLE_VALUES if not math.isnan(getattr(cable, name))]
    return cable.name, ", ".join(words), cable.example
