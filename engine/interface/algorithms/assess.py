"""The options and outputs of `assess`."""

from __future__ import annotations

from dataclasses import dataclass

from ..declaring import Algorithm, group
from ..groups.structures import StructureOptions
from ..specs import LINES, Gives, Output
from . import common
from .split import SplitOptions


@dataclass(frozen=True)
class AssessOptions(SplitOptions):
    """The options of `assess`: those of `split`, and the structures that lines enter."""

    structures: StructureOptions = group(StructureOptions)


ASSESS = Algorithm(
    "assess",
    "Assess lightning risk",
    "Assessment",
    """Finds which lines direct lightning will damage too often, and where along them.

    Routes are cut into uniform sections. Each gets its flash density, soil resistivity and surroundings, and from
    them damages a year (Fp) and risk (Rp). The limit applies to a whole line; sections are coloured per kilometre.

    You need routes, one source of flash density and, for buried cable, one of resistivity. Where data is missing,
    results are NULL and the line is incomplete. Every assumption is in the row's notes, and counted in the log.

    Induced surges are not included: run Trace lines on the sections.""",
    AssessOptions,
    (
        common.SECTIONS,
        Output("OUTPUT_ROUTES", Gives.LAYER, "Routes", "The input features with their line's verdict.", LINES),
        common.STRUCTURES,
        common.REPORT,
        *common.TOTALS,
    ),
    f"routes.gpkg --line-field name {common.SOURCES} --output sections.gpkg --output-report report.html",
    on_dask=True,
    unticked=("OUTPUT_ROUTES",),
)
