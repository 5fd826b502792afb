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
    geometry. The catalogue, the operator's values and the structures are those of the earlier run, unless you give
    others. A line that lacks some of its sections or structures is incomplete.""",
    StoredOptions,
    (common.SECTIONS, common.STRUCTURES, *common.TOTALS),
    "sections.gpkg --output corrected.gpkg",
)
