"""The help for each column of the tables that the panel edits."""

from __future__ import annotations

from ...engine.messages import tr


def column_help(table: str) -> dict[str, str]:
    """Return the translated help for each column of CATALOGUE, COSTS or CODES, by the column's name."""
    columns = {"CATALOGUE": _catalogue, "COSTS": _costs, "CODES": _codes}[table]()
    return {**columns, "note": tr("Your own remark. It changes no result.")}


def _catalogue() -> dict[str, str]:
    return {
        "name": tr("Required. The name by which you choose this cable, or by which the routes' cable field calls it."),
        "medium": tr("Required. Write metallic for copper, fibre, or hybrid for fibre with metallic pairs."),
        "type": tr(
            "Required. For metallic cable, write shielded or unshielded. For fibre, A has no metal, B has metal in its "
            "sheath only, C in its sheath and its core, and D in its core only. A hybrid is C or D."
        ),
        "R_ohm_km": tr("The resistance of the metal sheath or shield, in Ω/km. A lower one protects better."),
        "Ub_kV": tr("The voltage between the sheath and the core at which the insulation breaks down, in kV."),
        "It_kA": tr("The surge current that the cable withstands in its maker's test, in kA."),
        "Ic_kA": tr("The surge current that the sheath's connections withstand in tests, in kA."),
        "Ia_kA": tr(
            "The least lightning current that damages the cable, in kA. Leave it empty unless you know it: for direct "
            "flashes, it replaces the standards' formulas."
        ),
        "sheaths": tr("The number of metal sheaths. Empty: 1."),
        "radius_mm": tr("The radius of the sheath, in mm. It counts where an aerial sheath is earthed."),
        "conductors": tr("The number of metallic conductors, which is twice the pairs. It sizes and prices the SPDs."),
        "Sc_mm2": tr("The cross-section of one conductor, in mm². It counts for SPDs at the entry to a structure."),
        "Rc_ohm_km": tr("The resistance of one conductor, in Ω/km. It counts where SPDs are fitted."),
        "insulation": tr("The insulation of the conductors. Write paper or plastic. Paper breaks down sooner."),
        "soil_contact": tr("Write yes if the shield touches the soil, with no insulating jacket. Empty: no."),
        "example": tr("Write yes if the row's values are only examples, so that each run says so. Empty: no."),
    }


def _costs() -> dict[str, str]:
    return {
        "measure": tr(
            "Required. A measure or a device, such as wire or spds. For a new cable, write cable: and its name in the "
            "catalogue. A plan does not choose what the table leaves out."
        ),
        "cost": tr("Required. The price of one unit, in the same currency in every row. Write no to rule the row out."),
        "unit": tr("Write m or km for a measure along the cable, and each for a device. Empty: m, or each."),
        "earth_m": tr("Only for earth_sheath, which needs it: the distance between its earths, in metres."),
        "earth_ohm": tr("Only for earth_sheath: the resistance of each earth, in Ω. Empty: that of one rod."),
        "eta": tr("Only for wires: and a name of your own: their shielding factor η, between 0 and 1."),
    }


def _codes() -> dict[str, str]:
    return {
        "code": tr(
            "Required. A value as your routes' field holds it, such as 7 or FO-24, or a class of the land cover."
        ),
        "value": tr(
            "Required. What the code means: an installation such as aerial, a cable of the catalogue, or a protection "
            "such as wire. A class of the land cover is built, trees or open."
        ),
        "field": tr("Write installation, cable, protection or land_cover. Empty: every field that the meaning suits."),
    }
