"""The nine algorithms."""

from __future__ import annotations

from dataclasses import replace

from . import design_sheet
from . import parameters as shared
from .specs import LINES, POINTS, Algorithm, Gives, Output, Parameter, Takes, field_of, layer, number

_SECTIONS = Output("OUTPUT", Gives.LAYER, "Sections", "Uniform stretches with their inputs and results.", LINES, True)
_STRUCTURES = Output(
    "OUTPUT_STRUCTURES",
    Gives.LAYER,
    "Structures",
    "One row for each structure and line that enters it.",
    POINTS,
    by_default=False,
)
_REPORT = Output("OUTPUT_REPORT", Gives.PAGE, "Report", "One self-contained page that prints on A4.", by_default=False)
_OVER_LIMIT = Output("LINES_OVER_LIMIT", Gives.NUMBER, "Lines over the limit", "Lines whose verdict is protect.")
_INCOMPLETE = Output("LINES_INCOMPLETE", Gives.NUMBER, "Incomplete lines", "Lines that gaps leave without a verdict.")
_TOTALS = (
    Output(
        "TOTAL_FP", Gives.NUMBER, "Damages a year", "Over all lines and structures, gaps left out. NULL if all is gap."
    ),
    Output("TOTAL_KM", Gives.NUMBER, "Kilometres", "On the ellipsoid."),
    _OVER_LIMIT,
    _INCOMPLETE,
)
_SURVEY = (*shared.ROUTES, *shared.LIGHTNING, *shared.SOIL, *shared.SURROUNDINGS)
_ASSESS = (*_SURVEY, *shared.STRUCTURES, *shared.SECTIONS, *shared.OPERATOR)
_SOURCES = "--ng-raster ng.tif --rho-raster soil.tif --buildings buildings.gpkg"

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
    _ASSESS,
    (
        _SECTIONS,
        Output("OUTPUT_ROUTES", Gives.LAYER, "Routes", "The input features with their line's verdict.", LINES),
        _STRUCTURES,
        _REPORT,
        *_TOTALS,
    ),
    f"routes.gpkg --line-field name {_SOURCES} --output sections.gpkg --output-report report.html",
)
SPLIT = Algorithm(
    "split",
    "Split routes into sections",
    "Step by step",
    """Cuts routes into uniform sections and attaches their inputs, without results.

    This is the first half of the assessment. Check or correct the inputs, then run Calculate. The operator's values
    serve only to pick the worse installation for a span that is both aerial and buried.""",
    (*_SURVEY, *shared.SECTIONS, *shared.OPERATOR),
    (replace(_SECTIONS, help="Uniform stretches with their inputs."),),
    f"routes.gpkg {_SOURCES} --output inputs.gpkg",
)
CALCULATE = Algorithm(
    "calculate",
    "Calculate risk from sections",
    "Step by step",
    """Works out the results anew from the sections' own columns.

    Correct a Ke, a cable or a resistivity in the table and run this. Lengths come from length_m, not from the
    geometry. Give every section of a line, and the same catalogue, operator's values and structures as before.""",
    shared.STORED,
    (_SECTIONS, _STRUCTURES, *_TOTALS),
    "sections.gpkg --output corrected.gpkg",
)
WRITEBACK = Algorithm(
    "writeback",
    "Write results onto the route layer",
    "Step by step",
    """Assesses routes and puts their results on the route layer itself.

    A layer that is open in QGIS gets one edit, which you can undo or save. A file given by its path is saved at once.
    If anything fails, nothing changes. A field of yours that has a result's name is kept as name_in; results of an
    earlier run are replaced.""",
    _ASSESS,
    _TOTALS,
    f"routes.gpkg {_SOURCES}",
)
COLLECT = Algorithm(
    "collect",
    "Collect lines from KML, KMZ or DXF",
    "Step by step",
    """Gathers the lines of a many-layered file into one layer.

    The folder or CAD layer of each line is kept in the field folder, beside all its attributes. Points and polygons
    are counted and left out.""",
    (
        Parameter("INPUT", Takes.FILE, "File", "A KML, KMZ, DXF or other vector file.", required=True, advanced=False),
        Parameter(
            "CRS", Takes.CRS, "CRS of the file", "For a file that declares none, as DXF does not.", advanced=False
        ),
    ),
    (Output("OUTPUT", Gives.LAYER, "Collected lines", "Every line, with its folder.", LINES, True),),
    "network.kmz --output routes.gpkg",
)
TRACE = Algorithm(
    "trace",
    "Trace lines and induced surges",
    "Assessment",
    """Follows the network from each exchange to every end, and judges each such line on all its risks.

    Spans join where they end near each other, or where one ends on the middle of another. Round a ring the shortest
    way is taken. Without exchanges, each line is one chain that starts at its first vertex.

    Metallic lines also get induced surges at their transition points, by IEC 61663-2, and the points where SPDs would
    make them pass. A point shared by several lines shows its worst.""",
    (
        shared.STORED[0],
        layer("EXCHANGES", (POINTS,), "Exchanges", "Where lines start.", advanced=False),
        layer("EQUIPMENT", (POINTS,), "Line equipment", "Cabinets and repeaters along the lines.", advanced=False),
        field_of(
            "EQUIPMENT",
            "EARTHED_FIELD",
            "Earthed field",
            "earthed or isolated, yes or no. Earthed equipment divides a line. Unset or empty: earthed.",
            advanced=False,
        ),
        layer("SPDS", (POINTS,), "Existing SPDs", "Points where surge protective devices are fitted.", advanced=False),
        Parameter(
            "BETWEEN_BUILDINGS",
            Takes.FLAG,
            "Lines run between buildings",
            "Both ends are customer equipment that withstands 1 kV.",
            False,
            advanced=False,
        ),
        *shared.STORED[1:],
        number(
            "JOIN_DISTANCE", "Join distance (m)", "Spans this near each other are connected.", 1, least=0, most=1000
        ),
        number(
            "SNAP", "Snap distance (m)", "How far exchanges, equipment and SPDs may lie from a cable.", 30, most=10000
        ),
        field_of(
            "SPDS", "SPDS_FIELD", "Number of SPDs field", "For (39). Unset or empty: the cable's conductors, else 50."
        ),
        field_of(
            "SPDS",
            "SPD_EARTH_FIELD",
            "SPD earth resistance field",
            "Rt in Ω, from an SPD to earth, directly or through the shield. Where it is given, (39) applies.",
        ),
    ),
    (
        Output("OUTPUT", Gives.LAYER, "Transition points", "Where induced surges do damage.", POINTS, True),
        Output(
            "OUTPUT_LINES",
            Gives.LAYER,
            "Traced lines",
            "Each line's totals. A shared stretch is drawn with its worst line.",
            LINES,
        ),
        Output(
            "OUTPUT_UNREACHED", Gives.LAYER, "Unreached spans", "Stretches on no traced line.", LINES, by_default=False
        ),
        _OVER_LIMIT,
        _INCOMPLETE,
        Output("UNREACHED_KM", Gives.NUMBER, "Unreached kilometres", "Of spans that reach no exchange."),
    ),
    "sections.gpkg --exchanges exchanges.gpkg --output points.gpkg --output-lines lines.gpkg",
)
REDUNDANCY = Algorithm(
    "redundancy",
    "Check route redundancy",
    "Assessment",
    """Finds where one flash can damage both a working and a standby route.

    Assess both routes first. The output holds the stretches of the working route that share a strip of ground with
    the standby (IEC 61663-1 annex D), or lie closer to it than K.47 advises. Shared trenches and crossings count.""",
    (
        replace(shared.STORED[0], label="Sections of the working route"),
        layer("SECOND", (LINES,), "Sections of the standby route", "In any CRS.", required=True, advanced=False),
        *shared.STORED[1:],
    ),
    (
        Output("OUTPUT", Gives.LAYER, "Shared stretches", "Stretches at risk together, or too close.", LINES, True),
        Output("JOINT_FP", Gives.NUMBER, "Joint damages a year", "NULL if a gap in the data leaves it unknown."),
        Output("TOO_CLOSE_KM", Gives.NUMBER, "Kilometres too close", "Closer than K.47 7.6 advises."),
    ),
    "working.gpkg --second standby.gpkg --output shared.gpkg",
)
DESIGN = Algorithm(
    "design",
    "Design values for one cable",
    "Protection",
    """Works out the design values of one cable at one site, as a design sheet.

    It covers the failure current, shield wires, the entry to a structure, SPDs and shield earthing, induced surges,
    and loss. A value that does not apply, or lacks an input, is NULL, and the sheet says why.""",
    design_sheet.PARAMETERS,
    (replace(_REPORT, label="Design sheet", by_default=True), *design_sheet.RESULTS),
    "--cable lead --rho 500 --ng 4 --output-report sheet.html",
)
PROTECT = Algorithm(
    "protect",
    "Plan protection",
    "Protection",
    """Chooses the cheapest measures that bring each line within its limit against direct flashes.

    It weighs shield wires, ducts and tubes, burying or earthing an aerial stretch, better cables, and SPDs or a
    protected entry at structures. Existing protection stays. A line that cannot pass gets the best it can reach.

    The built-in costs are relative examples. Give your own table before you spend money on the plan.""",
    (
        shared.STORED[0],
        Parameter(
            "COSTS",
            Takes.TABLE,
            "Costs",
            "A table with the columns measure and cost. A measure that it leaves out, "
            "or whose cost is 'no', is ruled out. "
            "Unset: relative example costs.",
            advanced=False,
        ),
        number(
            "MIN_RUN",
            "Shortest run (m)",
            "No measure is laid over less, unless the route is shorter.",
            200,
            least=0,
            advanced=False,
        ),
        number("BUDGET", "Budget", "Spend no more than this, where it removes most risk.", least=0, advanced=False),
        *shared.STORED[1:],
    ),
    (
        Output("OUTPUT", Gives.LAYER, "Protection plan", "Sections with their measure, cost and results.", LINES, True),
        Output("OUTPUT_BILL", Gives.LAYER, "Bill of quantities", "By line and measure."),
        _STRUCTURES,
        _REPORT,
        Output("TOTAL_COST", Gives.NUMBER, "Cost", "In the unit of the cost table."),
        Output(
            "LOWER_BOUND", Gives.NUMBER, "Lower bound on the cost", "No plan that gets each line as far can cost less."
        ),
        replace(_OVER_LIMIT, help="Lines still over the limit with the plan."),
        _INCOMPLETE,
    ),
    "sections.gpkg --costs costs.csv --output plan.gpkg --output-bill bill.csv",
)

ALGORITHMS = {
    each.name: each for each in (ASSESS, SPLIT, CALCULATE, WRITEBACK, COLLECT, TRACE, REDUNDANCY, DESIGN, PROTECT)
}
