"""The outputs that several algorithms give. An algorithm adapts one to itself with `dataclasses.replace`."""

from __future__ import annotations

from ..specs import LINES, POINTS, Gives, Output

SECTIONS = Output("OUTPUT", Gives.LAYER, "Sections", "Uniform stretches with their inputs and results.", LINES, True)
STRUCTURES = Output(
    "OUTPUT_STRUCTURES",
    Gives.LAYER,
    "Structures",
    "One row for each structure and line that enters it. Unset: written beside the sections, if there are any.",
    POINTS,
)
FINDINGS = Output("OUTPUT_FINDINGS", Gives.LAYER, "Findings", "Places that need a look, each with its remedy.", POINTS)
REPORT = Output("OUTPUT_REPORT", Gives.PAGE, "Report", "One self-contained page that prints on A4.", by_default=False)
PACKAGE = Output(
    "OUTPUT_PACKAGE",
    Gives.PACKAGE,
    "Everything in one GeoPackage",
    "Every layer and table, styled, with the settings. In a file that exists, only these tables are replaced.",
    by_default=False,
)
PLAN = Output("OUTPUT", Gives.LAYER, "Protection plan", "Sections with their measure, cost and results.", LINES, True)
COST = Output("TOTAL_COST", Gives.NUMBER, "Cost", "In the unit of the cost table.")
BOUND = Output(
    "LOWER_BOUND", Gives.NUMBER, "Lower bound on the cost", "No plan that gets each line as far can cost less."
)
OVER_LIMIT = Output("LINES_OVER_LIMIT", Gives.NUMBER, "Lines over the limit", "Lines whose verdict is protect.")
INCOMPLETE = Output("LINES_INCOMPLETE", Gives.NUMBER, "Incomplete lines", "Lines that gaps leave without a verdict.")
TOTALS = (
    Output(
        "TOTAL_FP", Gives.NUMBER, "Damages a year", "Over all lines and structures, gaps left out. NULL if all is gap."
    ),
    Output("TOTAL_KM", Gives.NUMBER, "Kilometres", "On the ellipsoid."),
    OVER_LIMIT,
    INCOMPLETE,
)
# The arguments for map data that several algorithms' examples share.
SOURCES = "--ng-raster ng.tif --rho-raster soil.tif --buildings buildings.gpkg"
