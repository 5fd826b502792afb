"""How routes become lines, and what stands along them."""

from __future__ import annotations

from dataclasses import dataclass

from ...spatial.sources import VectorSource
from ..declaring import field_of, layer, number, parameter
from ..specs import POINTS, FieldName, Takes


@dataclass(frozen=True)
class NetworkOptions:
    """The points of a network, and how near things must be to connect."""

    exchanges: VectorSource | None = layer((POINTS,), "Exchanges", "Where lines start.", advanced=False)
    equipment: VectorSource | None = layer(
        (POINTS,), "Line equipment", "Cabinets and repeaters along the lines.", advanced=False
    )
    earthed_field: FieldName | None = field_of(
        "EQUIPMENT",
        "Earthed field",
        "earthed or isolated, yes or no. Earthed equipment divides a line. Unset or empty: earthed.",
        advanced=False,
    )
    spds: VectorSource | None = layer(
        (POINTS,), "Existing SPDs", "Points where surge protective devices are fitted.", advanced=False
    )
    join_distance: float = number(
        "Join distance (m)", "Routes this near each other are connected.", 1, least=0, most=1000
    )
    snap: float = number(
        "Snap distance (m)", "How far exchanges, equipment and SPDs may lie from a cable.", 30, most=10000
    )
    spds_field: FieldName | None = field_of(
        "SPDS", "Number of SPDs field", "For (39). Unset or empty: the cable's conductors, else 50."
    )
    spd_earth_field: FieldName | None = field_of(
        "SPDS",
        "SPD earth resistance field",
        "Rt in Ω, from an SPD to earth, directly or through the shield. Where it is given, (39) applies.",
    )


@dataclass(frozen=True)
class SurgeOptions:
    """How induced surges are judged."""

    between_buildings: bool = parameter(
        Takes.FLAG,
        "Lines run between buildings",
        "Both ends are customer equipment that withstands 1 kV.",
        False,
        advanced=False,
    )
