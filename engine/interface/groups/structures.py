"""The options for the structures that lines enter: masts and exposed buildings."""

from __future__ import annotations

from dataclasses import dataclass

from ...spatial.sources import VectorSource
from ..declaring import field_of, layer, number
from ..specs import POINTS, POLYGONS, FieldName

DEFAULT_SERVICES = 2  # ours; one service is the worst case, so a row gets a note where this lowers its risk


@dataclass(frozen=True)
class StructureOptions:
    """The structure layer, the fields that describe its entries, and the values that serve where no field does."""

    structures: VectorSource | None = layer(
        (POINTS, POLYGONS),
        "Structures that lines enter",
        "Masts and exposed buildings, as points or footprints. Flashes to them add to the risk of each line that "
        "enters.",
        advanced=False,
    )
    structure_height_field: FieldName | None = field_of(
        "STRUCTURES", "Structure height field", "In metres unless a unit is written."
    )
    structure_height: float = number("Structure height (m)", "Serves where the field is empty.", 30)
    services: float = number(
        "Services entering a structure",
        "Lines and pipes that share a flash's current. One is the worst case.",
        DEFAULT_SERVICES,
        least=1,
    )
    services_field: FieldName | None = field_of("STRUCTURES", "Services field", "Each structure's number of services.")
    snap: float = number(
        "Entry distance (m)", "A line enters a structure if a feature ends this near.", 30, least=0, most=10000
    )
    structure_ce_field: FieldName | None = field_of(
        "STRUCTURES", "Structure Ce field", "0.25, 0.5, 1 or 2. Empty: 2 on a hilltop, else 1."
    )
    structure_protection_field: FieldName | None = field_of(
        "STRUCTURES", "Protected entry field", "A protection, such as steel_tube."
    )
    protected_length_field: FieldName | None = field_of(
        "STRUCTURES",
        "Protected length field",
        "Metres of protected entry, or of buried shield or metal duct between SPDs. "
        "The standards ask for 2.5√ρ, and 5√ρ for shield wires on fibre.",
    )
    duct_resistance_field: FieldName | None = field_of(
        "STRUCTURES", "Duct resistance field", "Ω/km of a metal duct at the entry."
    )
    spds_field: FieldName | None = field_of(
        "STRUCTURES", "Number of SPDs field", "How many conductors have an SPD at the entry."
    )
