"""The options and outputs of `calculate`."""

from __future__ import annotations

from ..declaring import Algorithm
from ..groups.stored import StoredOptions
from . import common

CALCULATE = Algorithm(
    "calculate",
    "Calculate risk from sections",
    "Step by step",
    """Works out the results anew from the sections' own columns.

    Correct a Ke, a cable or a resistivity in the table and run this. Lengths come from length_m, not from the
    geometry. Give every section of a line, and the same catalogue, operator's values and structures as before.""",
    StoredOptions,
    (common.SECTIONS, common.STRUCTURES, *common.TOTALS),
    "sections.gpkg --output corrected.gpkg",
)
