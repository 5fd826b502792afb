"""The parameters of `assess`, in groups that the other algorithms share."""

from __future__ import annotations

from ..messages import InputError
from .specs import LINES, POINTS, POLYGONS, Parameter, Takes, Values, choice, field_of, layer, number

MOST_LIGHTNING = 900  # above any real value, in every unit

STANDARD = choice(
    "STANDARD",
    "Standard",
    "The cable's medium picks the document: K.47 or IEC 61663-2 for metallic cable, K.25 or IEC 61663-1 for fibre.",
    {"itu": "ITU-T", "iec": "IEC 61663"},
    advanced=False,
)
CABLE = Parameter(
    "CABLE",
    Takes.TEXT,
    "Cable",
    "A catalogue name. Built in: unshielded, aluminium, lead, dielectric, fibre-armoured, fibre-untested.",
    "unshielded",
    advanced=False,
)
CATALOGUE = Parameter(
    "CATALOGUE",
    Takes.TABLE,
    "Own cable catalogue",
    "A CSV or Excel table that adds or replaces cables. It needs the columns name, medium and type.",
)
TABLE_ENCODING = Parameter(
    "TABLE_ENCODING",
    Takes.TEXT,
    "Encoding of CSV tables",
    "For tables that are neither UTF-8 nor UTF-16, such as cp1250, cp1251 or gb18030. Unset: Windows-1252.",
)
CODES = Parameter(
    "CODES",
    Takes.TABLE,
    "Own codes",
    "A table with the columns code and value, and optionally field, that maps your codes to installations, "
    "cables and protections: 0 to aerial, 7 to duct.",
)
INSTALLATION = choice(
    "INSTALLATION",
    "Installation",
    "How the cable is laid, wherever no field says. A cable in an ordinary duct is buried.",
    {"buried": "buried", "aerial": "aerial"},
    advanced=False,
)
HEIGHT = number("HEIGHT", "Height of aerial cable (m)", "Above the ground. K.47 holds from 4 to 15 m.", 6, least=0.1)
EARTH_SPACING = number(
    "EARTH_SPACING", "Earth spacing (m)", "Between the earth connections of an aerial sheath. Unset: not earthed."
)
EARTH_RESISTANCE = number(
    "EARTH_RESISTANCE", "Earth resistance (Ω)", "Of each such connection. Unset: that of a 2.4 m rod in the local soil."
)
NG_UNIT = choice(
    "NG_UNIT",
    "Unit of the lightning data",
    "Applies to the raster, zones, field and constant alike. Satellite climatologies count total flashes.",
    {
        "ground": "ground flashes/km²/year",
        "days": "thunderstorm days",
        "total": "total flashes/km²/year",
        "ground_daily": "ground flashes/km²/day",
        "total_daily": "total flashes/km²/day",
    },
    advanced=False,
)
GROUND_FRACTION = number(
    "GROUND_FRACTION",
    "Share of flashes that reach the ground",
    "Turns total flashes into ground flashes.",
    1 / 3,
    most=1,
)
TD_RELATION = choice(
    "TD_RELATION",
    "Relation of Td to Ng",
    "Converts between thunderstorm days and flash density: Ng = 0.04·Td^1.25, or Td = 10·Ng.",
    {"power": "power law", "linear": "Td = 10 Ng"},
)
SERVICES = number(
    "SERVICES", "Services entering a structure", "Lines and pipes that share a flash's current.", 2, least=1
)
TOLERABLE_RISK = number(
    "TOLERABLE_RISK", "Tolerable risk Rt", "The limit on a line's Rp. Unset: 0.001 metallic, 0.0001 fibre.", most=1
)

ROUTES = (
    layer(
        "INPUT",
        (LINES,),
        "Cable routes",
        "Lines in any CRS. Every feature and attribute reaches the output.",
        required=True,
        advanced=False,
    ),
    field_of(
        "INPUT",
        "LINE_FIELD",
        "Line name field",
        "Features that share a value form one line, to which the limit applies. Unset or empty: "
        "each feature is a line.",
        advanced=False,
    ),
    STANDARD,
    CABLE,
    field_of(
        "INPUT", "CABLE_FIELD", "Cable field", "Each route's catalogue name, or your code for it.", advanced=False
    ),
    INSTALLATION,
    field_of(
        "INPUT",
        "INSTALLATION_FIELD",
        "Installation field",
        "Aerial, buried, duct, radio, submarine and their equivalents in seven languages, or your codes. "
        "An unknown word is an error.",
        advanced=False,
    ),
    CATALOGUE,
    CODES,
    TABLE_ENCODING,
    HEIGHT,
    field_of("INPUT", "HEIGHT_FIELD", "Height field", "Each route's height, in metres unless a unit is written."),
    EARTH_SPACING,
    field_of(
        "INPUT", "EARTH_SPACING_FIELD", "Earth spacing field", "Each route's earth spacing (m); 0 is not earthed."
    ),
    EARTH_RESISTANCE,
    field_of("INPUT", "EARTH_RESISTANCE_FIELD", "Earth resistance field", "Each route's earth resistance (Ω)."),
    field_of(
        "INPUT",
        "PROTECTION_FIELD",
        "Existing protection field",
        "wire, two_wires, protective_duct, protective_cable, steel_tube, support_wire, dielectric, kp=0.3 or eta=0.35. "
        "Of several, the lowest Kp counts.",
    ),
)
LIGHTNING = (
    Parameter(
        "NG_RASTER",
        Takes.RASTER,
        "Flash density raster",
        "In any CRS. Ng comes from the first source that has a value: route field, zones, raster, constant.",
        advanced=False,
    ),
    number(
        "NG",
        "Flash density constant",
        "Serves wherever no other source has a value.",
        least=0,
        most=MOST_LIGHTNING,
        advanced=False,
    ),
    NG_UNIT,
    Parameter(
        "NG_BAND",
        Takes.BAND,
        "Flash density band",
        "Unset: twelve bands are months, combined by their days; otherwise the first band.",
        parent="NG_RASTER",
        least=1,
    ),
    layer("NG_ZONES", (POLYGONS,), "Flash density zones", "Polygons. Where they overlap, the largest value counts."),
    field_of("NG_ZONES", "NG_ZONES_FIELD", "Flash density field of the zones", "Each zone's value."),
    field_of("INPUT", "NG_FIELD", "Flash density field of the routes", "Each route's own value."),
    GROUND_FRACTION,
    TD_RELATION,
)
SOIL = (
    Parameter(
        "RHO_RASTER",
        Takes.RASTER,
        "Soil resistivity raster",
        "In any CRS. Buried cable and some aerial sheaths need a resistivity. It comes from the first source that has "
        "a value: route field, zones, raster, constant.",
        advanced=False,
    ),
    number("RHO", "Soil resistivity constant", "Serves wherever no other source has a value.", advanced=False),
    choice(
        "RHO_UNIT",
        "Unit of the soil data",
        "Applies to the raster, zones, field and constant alike.",
        {"ohm_m": "Ω·m", "ms_m": "mS/m", "s_m": "S/m"},
    ),
    Parameter("RHO_BAND", Takes.BAND, "Soil resistivity band", "Unset: the first.", parent="RHO_RASTER", least=1),
    layer(
        "RHO_ZONES",
        (POLYGONS, POINTS),
        "Soil zones or measured points",
        "Polygons, or points of which the nearest within the reach below counts.",
    ),
    field_of("RHO_ZONES", "RHO_ZONES_FIELD", "Resistivity field of the zones", "Each zone's or point's value."),
    number("RHO_RADIUS", "Reach of a measured point (m)", "How far a measurement holds.", 2000, least=1, most=1e6),
    field_of("INPUT", "RHO_FIELD", "Resistivity field of the routes", "Each route's own value."),
    number(
        "RHO_MINIMUM",
        "Least credible resistivity (Ω·m)",
        "Anything lower is no data, so that a sea cell cannot make a coastal town look safe.",
        1,
        least=0,
    ),
    number(
        "FILL_DISTANCE",
        "Fill raster gaps within (m)",
        "Gaps in the two rasters take the nearest valid cell within this distance, with a note. Unset: they stay gaps.",
        least=0,
    ),
)
SURROUNDINGS = (
    layer(
        "BUILDINGS",
        (POLYGONS, POINTS),
        "Buildings",
        "Footprints or points, which shelter the lines among them. Without them, Ke is 1.",
        advanced=False,
    ),
    field_of(
        "BUILDINGS",
        "FLOORS_FIELD",
        "Floors field",
        "With neither this nor a height field, the usual fields are found by name, also in OpenStreetMap's other_tags.",
    ),
    field_of(
        "BUILDINGS", "BUILDING_HEIGHT_FIELD", "Building height field", "Serves where floors are unknown: 3 m each."
    ),
    number("DEFAULT_FLOORS", "Default floors", "For buildings with neither floors nor a height.", 2, most=300),
    number("FOOTPRINT_AREA", "Footprint of a point building (m²)", "For buildings that are points.", 100),
    number(
        "RADIUS",
        "Radius of the surroundings (m)",
        "Buildings whose centroid is this near count.",
        100,
        least=5,
        most=2000,
    ),
    number(
        "FULL_COVERAGE", "Ground cover when fully built", "The share under roofs at which occupancy is 1.", 0.2, most=1
    ),
    choice(
        "KE_METHOD",
        "Ke method",
        "Graded follows occupancy and floors (IEC 61663-2 annex G). Binary is 0 in dense towns and 1 elsewhere (K.47).",
        {"graded": "graded", "binary": "binary"},
    ),
    field_of("INPUT", "KE_FIELD", "Ke field", "Each route's own Ke, from 0 to 2, in place of the derived one."),
    field_of("INPUT", "CE_FIELD", "Ce field", "Each route's own Ce, from 0 to 2, in place of the derived one."),
    Parameter("DEM", Takes.RASTER, "Elevation raster", "In metres. Finds hilltops, which draw twice the flashes."),
)
STRUCTURES = (
    layer(
        "STRUCTURES",
        (POINTS, POLYGONS),
        "Structures that lines enter",
        "Masts and exposed buildings, as points or footprints. Flashes to them add to the risk of each "
        "line that enters.",
    ),
    field_of("STRUCTURES", "STRUCTURE_HEIGHT_FIELD", "Structure height field", "In metres unless a unit is written."),
    number("STRUCTURE_HEIGHT", "Structure height (m)", "Serves where the field is empty.", 30),
    SERVICES,
    field_of("STRUCTURES", "SERVICES_FIELD", "Services field", "Each structure's number of services."),
    number(
        "SNAP", "Entry distance (m)", "A line enters a structure if a feature ends this near.", 30, least=0, most=10000
    ),
    field_of(
        "STRUCTURES", "STRUCTURE_CE_FIELD", "Structure Ce field", "0.25, 0.5, 1 or 2. Empty: 2 on a hilltop, else 1."
    ),
    field_of("STRUCTURES", "STRUCTURE_PROTECTION_FIELD", "Protected entry field", "A protection, such as steel_tube."),
    field_of(
        "STRUCTURES",
        "PROTECTED_LENGTH_FIELD",
        "Protected length field",
        "Metres of protected entry, or of buried shield or metal duct between SPDs. The standards ask for 2.5√ρ.",
    ),
    field_of("STRUCTURES", "DUCT_RESISTANCE_FIELD", "Duct resistance field", "Ω/km of a metal duct at the entry."),
    field_of("STRUCTURES", "SPDS_FIELD", "Number of SPDs field", "How many conductors have an SPD at the entry."),
)
SECTIONS = (
    number("MAX_LENGTH", "Longest section (m)", "Longer uniform stretches are divided equally.", 1000),
    number(
        "TOLERANCE",
        "Section tolerance",
        "How far Ng or resistivity may vary in a section, as a share.",
        0.1,
        least=0,
        most=1,
    ),
)
OPERATOR = (
    TOLERABLE_RISK,
    number("LOSS_AERIAL", "Loss per damage δ, aerial", "Unset: 0.0021 metallic, 0.001 fibre.", most=1),
    number("LOSS_BURIED", "Loss per damage δ, buried", "Unset: 0.0031 metallic, 0.001 fibre.", most=1),
    number("LOSS_STRUCTURE", "Loss per damage δ, structure", "Unset: 0.0031 metallic, 0.001 fibre.", most=1),
    number("KD", "Damage correction Kd, buried", "Unset: 1 for shielded metallic cable, else 2.5."),
)
STORED = (
    layer(
        "INPUT",
        (LINES,),
        "Sections",
        "The sections that assess, split, calculate or protect wrote.",
        required=True,
        advanced=False,
    ),
    layer(
        "STRUCTURE_RISKS",
        (POINTS,),
        "Structure risks",
        "The structures output of the same run. Without it, their risk is left out.",
        advanced=False,
    ),
    CATALOGUE,
    TABLE_ENCODING,
    *OPERATOR,
)


def check_sources(values: Values) -> None:
    """Refuse a choice of sources that cannot work, before anything is read."""
    if all(values[name] is None for name in ("NG_RASTER", "NG_ZONES", "NG_FIELD", "NG")):
        raise InputError(
            "No source of ground flash density is given. Set NG_RASTER, NG_ZONES, NG_FIELD or the constant NG, "
            "and choose its unit in NG_UNIT."
        )
    for zones in ("NG_ZONES", "RHO_ZONES"):
        if values[zones] is not None and values[f"{zones}_FIELD"] is None:
            raise InputError("{zones} needs {zones}_FIELD. Choose the field that holds the values.", zones=zones)
