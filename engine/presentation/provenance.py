"""The facts that the report and the design sheet state so that a reader can repeat their run."""

from __future__ import annotations

import datetime
import math
from collections.abc import Sequence
from typing import Any

from ... import __version__
from ..interface.declaring import Request
from ..languages import local_values
from ..messages import Monitor, tr
from ..standards.cable import Cable
from ..standards.document import Document
from .words import word


def provenance(request: Request[Any], documents: Sequence[Document], monitor: Monitor) -> dict[str, Any]:
    """Return the values that a page's template needs to describe its run, by their names in the template.

    They are the algorithm, Keraunic's version, the date, the `documents` that were applied, and the warnings and
    remarks that `monitor` has logged. "inputs" lists each parameter that has a value, as the parameter, its value as
    text, and whether that is the default. "word" is the function `words.word`, for the template to call.
    """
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
        "word": word,
        "warnings": monitor.warnings,
        "remarks": monitor.remarks,
    }


def cable_values(cable: Cable) -> tuple[str, str, bool]:
    """Return a cable's name, its known values as one text, and whether those values are only examples."""
    # A fibre cable's type is one letter, and a metallic cable's is a word.
    words = [word(cable.medium), word(cable.type) if len(cable.type) > 1 else tr("type {letter}", letter=cable.type)]
    if cable.insulation:
        words.append(word(cable.insulation))
    if cable.soil_contact:
        words.append(tr("in contact with the soil"))
    if cable.sheaths > 1:
        words.append(tr("{n:g} sheaths", n=cable.sheaths))
    values = (
        ("R {n:g} Ω/km", cable.sheath_resistance),
        ("Ub {n:g} kV", cable.withstand),
        ("It {n:g} kA", cable.test_current),
        ("Ic {n:g} kA", cable.connection_current),
        ("Ia {n:g} kA", cable.failure_current),
        (tr("radius {n:g} mm"), cable.radius),
        (tr("{n:g} conductors"), cable.conductors),
        ("Sc {n:g} mm²", cable.conductor_area),
        ("Rc {n:g} Ω/km", cable.conductor_resistance),
    )
    words += [text.format(**local_values({"n": value})) for text, value in values if not math.isnan(value)]
    return cable.name, ", ".join(words), cable.example
