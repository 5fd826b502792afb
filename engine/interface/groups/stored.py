"""The options by which a later algorithm reads the result layers of an earlier one."""

from __future__ import annotations

from dataclasses import dataclass

from ...spatial.sources import VectorSource
from ..declaring import group, layer
from ..specs import LINES, POINTS
from .operator import OperatorOptions
from .routes import TableOptions


@dataclass(frozen=True)
class StoredOptions:
    """A stored layer of sections, and whatever else it takes to work out their results anew."""

    input: VectorSource = layer(
        (LINES,),
        "Sections",
        "The sections that study, assess, split, calculate or protect wrote.",
        required=True,
        advanced=False,
        stored=True,
    )
    structure_risks: VectorSource | None = layer(
        (POINTS,),
        "Structure risks",
        "The structures output of the same run. Unset: it is looked for where the sections say.",
        advanced=False,
        stored=True,
    )
    tables: TableOptions = group(TableOptions)
    operator: OperatorOptions = group(OperatorOptions)
