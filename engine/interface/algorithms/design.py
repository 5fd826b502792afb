"""The options and outputs of `design`."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum

from ...standards.editions import Family
from ..declaring import Algorithm, choice, group, like, number, parameter
from ..groups.map_data import MOST_LIGHTNING, LightningUnitOptions
from ..groups.operator import OperatorOptions
from ..groups.routes import DEFAULT_CABLE, Laying, RouteOptions, TableOptions
from ..groups.structures import StructureOptions
from ..specs import Gives, Output, Takes
from . import common


class Premises(IntEnum):
    """Where a transition point is, which picks the row of IEC 61663-2 table D.1."""

    CUSTOMER = 0
    EXCHANGE = 1


class Severity(IntEnum):
    """Which value to take from that row of table D.1. Each member indexes the constants in `standards.induced`."""

    MIN = 0
    MEAN = 1
    MAX = 2


@dataclass(frozen=True)
class DesignOptions:
    """The options of `design`: one cable, its site, and the protection that is to be sized."""

    standard: Family = like(RouteOptions, "standard", advanced=False)
    cable: str = like(
        RouteOptions,
        "cable",
        default=DEFAULT_CABLE,  # there is no route whose medium could choose one
        help="A catalogue name. Built in: unshielded, aluminium, lead, dielectric, fibre-armoured, fibre-untested.",
    )
    installation: Laying = like(RouteOptions, "installation")
    rho: float = number("Soil resistivity (Ω·m)", "At the site.", required=True, advanced=False)
    ng: float | None = number(
        "Flash density", "At the site. Unset: no frequencies are given.", least=0, most=MOST_LIGHTNING, advanced=False
    )
    unit: LightningUnitOptions = group(LightningUnitOptions)
    length: float = number("Length of the cable (m)", "For the frequencies, annex C and annex B.", 1000, advanced=False)
    tables: TableOptions = group(TableOptions)
    height: float = like(RouteOptions, "height")
    earth_spacing: float | None = like(RouteOptions, "earth_spacing")
    earth_resistance: float | None = like(RouteOptions, "earth_resistance")
    ke: float = number("Environmental factor Ke", "1 in open country.", 1, least=0, most=2)
    wires: int = parameter(
        Takes.INTEGER, "Shield wires", "How many lie on a circle round the cable.", 1, least=1, most=64
    )
    wire_distance: float = number("Distance of the wires (m)", "From the cable's axis.", 0.25)
    wire_angle: float | None = number(
        "Angle between wires (°)", "Centred above the cable. Unset: evenly all round.", most=360
    )
    wire_positions: str | None = parameter(
        Takes.TEXT,
        "Any other arrangement",
        "Each wire's offset from the cable in metres, across and up: -0.2 0.2; 0.2 0.2. Replaces the circle.",
    )
    wire_radius: float = number("Radius of a wire (mm)", "Of each shield wire.", 4)
    sheath_radius: float | None = number("Radius of the sheath (mm)", "For η. Unset: the catalogue's, else 10.")
    cable_depth: float = number("Depth of the cable (m)", "For IEC 61663-1 annex C.", 0.5)
    wire_depth: float = number("Depth of the wires (m)", "For IEC 61663-1 annex C.", 0.3)
    wire_spacing: float = number("Spacing of two wires (m)", "For IEC 61663-1 annex C.", 0.4)
    new_ia: float | None = number("Failure current after a change (kA)", "Gives the Kp of that change.")
    services: float = like(StructureOptions, "services")
    spd_count: int = parameter(Takes.INTEGER, "Conductors with an SPD", "At an entry, or at one point of the line.", 0)
    duct_resistance: float | None = number("Resistance of a metal duct (Ω/km)", "At the entry, for K.47 (14).")
    entry_length: float | None = number(
        "Length of the protected entry (m)", "Unset: the least that the standards ask for, 2.5√ρ."
    )
    entry_kp: float = number(
        "Kp of the entry at full length", "0.01 for a steel tube, 0.1 for a protective duct.", 0.01, most=1
    )
    shield_current: float | None = number("Current in the entry's shield (kA)", "For its least cross-section (47).")
    metal_resistivity: float = number("Resistivity of the shield's metal (Ω·mm²/m)", "Steel 0.12, copper 0.017.", 0.12)
    cover_withstand: float | None = number("Breakdown voltage of the cable's covering (kV)", "For (47).")
    spd_current: float | None = number(
        "Current through the SPDs (kA)",
        "For the bonding conductor: a direct flash's share (42). Unset: 4 A for each SPD (41).",
    )
    sparkover: float = number("SPD sparkover voltage (kV)", "For the length that an SPD protects (40).", 0.5)
    front_time: float = number("Front time of the surge (µs)", "For the length that an SPD protects (40).", 1)
    exchange_earth: float = number("Resistance of the exchange's earth (Ω)", "Re in (B.2).", 0, least=0)
    path_resistance: float | None = number(
        "Shield resistance to the exchange (Ω)", "Σ Ri·Li in (B.2). Unset: from the cable and its length."
    )
    second_shield: float | None = number("Resistance of a second shield (Ω/km)", "For annex B, where one is added.")
    withstand: float = number("Withstand voltage at the point (V)", "For induced damage (D.1).", 1500)
    point: Premises = choice(
        "Place of the point",
        "Picks the row of table D.1.",
        {Premises.CUSTOMER: "customer or line", Premises.EXCHANGE: "exchange"},
    )
    severity: Severity = choice(
        "Surge statistics",
        "Picks the column of table D.1.",
        {Severity.MIN: "minimum", Severity.MEAN: "mean", Severity.MAX: "maximum"},
    )
    repair_hours: float | None = number("Repair time (h)", "Gives δ and Fa. Unset: the standard's δ.", most=8760)
    share_affected: float = number("Share of users affected", "By one damage.", 1, most=1)
    tolerable_risk: float | None = like(OperatorOptions, "tolerable_risk", label="Tolerable risk")


# The results under each heading of the design sheet. Each has its output's name, its label with the unit, and its
# source in the standards. `design.sheet` works them out under these names.
GROUPS = {
    "Failure current": (
        ("IS_KA", "Sheath breakdown current Is (kA)", "K.47 annex A; K.25 and IEC 61663-1 annex B"),
        ("RHO_EFFECTIVE", "Effective resistivity of an earthed sheath (Ω·m)", "K.47 (A-3); IEC 61663-1 (B.5), (B.6)"),
        ("J_KA", "Flashover current J (kA)", "K.25 (B-3); IEC 61663-1 (B.3)"),
        ("IA_KA", "Failure current Ia (kA)", "K.47 6.1; K.25 and IEC 61663-1 clause 5"),
        ("LIMITED_BY", "Ia is limited by", "The least of the terms"),
        ("P_IA", "Share of flashes above Ia", "K.47 (7); K.25 (A-2); IEC 61663-1 A.1"),
    ),
    "Direct flashes": (
        ("D_M", "Striking or arcing distance D (m)", "K.47 (8), (9)"),
        ("D_INTEGRAL_M", "Mean arcing distance by integration (m)", "IEC 61663-1 (E.5)"),
        ("D_DAMAGING_M", "The same, over flashes above Ia only (m)", "IEC 61663-1 (E.4)"),
        ("FP", "Damages a year, Fp", "Nd × p(Ia)"),
        ("RP", "Risk Rp", "Fp × δ"),
        ("SAFE_LENGTH_M", "Longest line within the limit (m)", "Length × Rt / Rp"),
        ("SEPARATION_M", "Separation of redundant routes (m)", "K.47 7.6"),
    ),
    "Shield wires and other changes": (
        ("ETA", "Shielding factor η of the arrangement", "K.25 appendix I"),
        ("KP_WIRES", "Kp of the arrangement", "p(Ia/η) / p(Ia): K.47 (15); K.25 (10)"),
        ("ETA_ONE_WIRE", "η of one wire above the cable", "IEC 61663-1 (C.2)"),
        ("ETA_TWO_WIRES", "η of two wires above the cable", "IEC 61663-1 (C.3)"),
        ("WIRE_EXTENSION_M", "Extension past each end (m)", "K.25 (I-2)"),
        ("KP_CHANGE", "Kp of the new failure current", "K.47 (12)"),
    ),
    "Entry to a structure": (
        ("ENTRY_IA_KA", "Flash to the structure that damages the cable (kA)", "K.47 (10); A.3; IEC 61663-2 annex C"),
        ("IS_SPDS_KA", "Sheath current with SPDs (kA)", "K.47 (14)"),
        ("PROTECTED_MIN_M", "Least protected length (m)", "IEC 61663-2 (43); K.47 (13)"),
        ("PROTECTED_MAX_M", "Greatest useful protected length (m)", "IEC 61663-2 (43); K.47 (13)"),
        ("KP_ENTRY", "Kp at the given length", "IEC 61663-2 (44)"),
        ("ELECTRODE_VERTICAL_M", "Vertical electrode that makes up for a short entry (m)", "IEC 61663-2 (45)"),
        ("ELECTRODE_HORIZONTAL_M", "Or horizontal electrode (m)", "IEC 61663-2 (46)"),
        ("SHIELD_AREA_MM2", "Least cross-section of the shield or tube (mm²)", "IEC 61663-2 (47)"),
    ),
    "SPDs and shield earthing": (
        ("SPD_REACH_M", "Cable length that an SPD protects (m)", "IEC 61663-2 (40)"),
        ("BONDING_AREA_MM2", "Least common bonding conductor (mm²)", "IEC 61663-2 (41), (42)"),
        ("RT_OHM", "Resistance Rt from the SPDs to earth (Ω)", "IEC 61663-2 (B.2)"),
        ("SHIELD_VOLTAGE_V", "Voltage Uk along the shield (V)", "IEC 61663-2 (39), (B.1)"),
        ("SHIELD_EARTH_OHM", "Largest resistance of the shield's earth (Ω)", "IEC 61663-2 (B.4)"),
    ),
    "Induced surges": (
        ("KS", "Shielding factor Ks", "IEC 61663-2 (1)"),
        ("LC_M", "Conventional length Lc (m)", "IEC 61663-2 (2)"),
        ("B_INDUCED", "Coefficient b at this withstand", "IEC 61663-2 (D.1)"),
        ("FPI", "Induced damages a year, Fpi", "IEC 61663-2 (D.1)"),
        ("FPI_EARTHED_SPD", "Fpi with the earthed SPDs on the line", "IEC 61663-2 (39)"),
    ),
    "Loss": (
        ("DELTA", "Loss per damage δ", "IEC 61663-2 (E.1); IEC 61663-1 annex F"),
        ("FA", "Tolerable damages a year, Fa", "K.25 (II-1); IEC 61663-1 (F.1)"),
    ),
}
RESULTS = tuple(
    Output(name, Gives.TEXT if name == "LIMITED_BY" else Gives.NUMBER, label, source)
    for rows in GROUPS.values()
    for name, label, source in rows
)

DESIGN = Algorithm(
    "design",
    "Design values for one cable",
    "Protection",
    """Works out the design values of one cable at one site, as a design sheet.

    It covers the failure current, shield wires, the entry to a structure, SPDs and shield earthing, induced surges,
    and loss. A value that does not apply, or lacks an input, is NULL, and the sheet says why.""",
    DesignOptions,
    (replace(common.REPORT, label="Design sheet", by_default=True), *RESULTS),
    "--cable lead --rho 500 --ng 4 --output-report sheet.html",
)
