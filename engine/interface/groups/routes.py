"""The options for the route layer, its cables, and the tables that describe them."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

from ...spatial.sources import TableSource, VectorSource
from ...standards.editions import FAMILIES, Family
from ..declaring import choice, field_of, layer, number, parameter
from ..specs import LINES, FieldName, Takes

# The catalogue's cables that serve where none is given: for most routes, and for those whose medium is fibre alone.
DEFAULT_CABLE, DEFAULT_FIBRE = "unshielded", "fibre-untested"


class Laying(IntEnum):
    """How cable is laid where no field says. The values are the codes `BURIED` and `AERIAL` of `standards.cable`."""

    BURIED = 0
    AERIAL = 1


@dataclass(frozen=True)
class RouteOptions:
    """The route layer, the fields that describe its cables, and the values that serve where no field does."""

    input: VectorSource = layer(
        (LINES,),
        "Cable routes",
        "Lines in any CRS. Every feature and attribute reaches the output.",
        required=True,
        advanced=False,
    )
    line_field: FieldName | None = field_of(
        "INPUT",
        "Line name field",
        "Features that share a value form one line, to which the limit applies. Unset or empty: each feature is a "
        "line.",
        advanced=False,
    )
    standard: Family = choice(
        "Standard",
        "The cable's medium picks the document: K.47 or IEC 61663-2 for metallic cable, K.25 or IEC 61663-1 for fibre.",
        {family: family.label for family in FAMILIES},
    )
    cable: str | None = parameter(
        Takes.TEXT,
        "Cable",
        "A catalogue name, for routes whose cable no field gives. Built in: unshielded, aluminium, lead, dielectric, "
        "fibre-armoured, fibre-untested. Unset: fibre-untested where a route's medium is fibre alone, else unshielded.",
        advanced=False,
    )
    cable_field: FieldName | None = field_of(
        "INPUT", "Cable field", "Each route's catalogue name, or your code for it.", advanced=False
    )
    installation: Laying = choice(
        "Installation",
        "How the cable is laid, wherever no field says. A cable in an ordinary duct is buried.",
        {Laying.BURIED: "buried", Laying.AERIAL: "aerial"},
        advanced=False,
    )
    installation_field: FieldName | None = field_of(
        "INPUT",
        "Installation field",
        "Aerial, buried, duct, radio, submarine and their equivalents in seven languages, or your codes. An unknown"
        " word is an error.",
        advanced=False,
    )
    codes: TableSource | None = parameter(
        Takes.TABLE,
        "Own codes",
        "A table with the columns code and value, and optionally field, that maps your codes to installations, "
        "cables and protections: 0 to aerial, 7 to duct. With the field land_cover, it maps the classes of LAND_COVER "
        "to built, trees or open.",
    )
    height: float = number("Height of aerial cable (m)", "Above the ground. K.47 holds from 4 to 15 m.", 6, least=0.1)
    height_field: FieldName | None = field_of(
        "INPUT", "Height field", "Each route's height, in metres unless a unit is written."
    )
    earth_spacing: float | None = number(
        "Earth spacing (m)", "Between the earth connections of an aerial sheath. Unset: not earthed."
    )
    earth_spacing_field: FieldName | None = field_of(
        "INPUT", "Earth spacing field", "Each route's earth spacing (m); 0 is not earthed."
    )
    earth_resistance: float | None = number(
        "Earth resistance (Ω)", "Of each such connection. Unset: that of a 2.4 m rod in the local soil."
    )
    earth_resistance_field: FieldName | None = field_of(
        "INPUT", "Earth resistance field", "Each route's earth resistance (Ω)."
    )
    protection_field: FieldName | None = field_of(
        "INPUT",
        "Existing protection field",
        "wire, two_wires, protective_duct, protective_cable, steel_tube, support_wire, dielectric, kp=0.3 or "
        "eta=0.35. Of several, the lowest Kp counts.",
    )
    ke_field: FieldName | None = field_of(
        "INPUT", "Ke field", "Each route's own Ke, from 0 to 2, in place of the derived one."
    )
    ce_field: FieldName | None = field_of(
        "INPUT", "Ce field", "Each route's own Ce, from 0 to 2, in place of the derived one."
    )
    tolerable_field: FieldName | None = field_of(
        "INPUT",
        "Tolerable risk field",
        "Each route's own limit Rt, which comes before the others. A line takes the lowest of its routes, in each "
        "medium.",
    )


@dataclass(frozen=True)
class TableOptions:
    """The user's own cable catalogue, and the text encoding of input files that name none."""

    catalogue: TableSource | None = parameter(
        Takes.TABLE,
        "Own cable catalogue",
        "A CSV or Excel table that adds or replaces cables. It needs the columns name, medium and type.",
    )
    table_encoding: str | None = parameter(
        Takes.TEXT,
        "Encoding of CSV tables and Shapefiles",
        "For those that name no encoding and are not Unicode, such as cp1250, cp1251 or gb18030. Unset: Western.",
    )
