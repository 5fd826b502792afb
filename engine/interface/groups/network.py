"""The options that say how routes become lines, what stands along them, and how induced surges are judged."""

from __future__ import annotations

from dataclasses import dataclass

from ...spatial.sources import Location, VectorSource
from ...standards.induced import PointValues
from ..declaring import field_of, layer, number, parameter
from ..specs import POINTS, FieldName, Takes


@dataclass(frozen=True)
class NetworkOptions:
    """The exchanges, equipment and existing SPDs of a network, and how near things must be to connect."""

    exchanges: VectorSource | None = layer((POINTS,), "Exchanges", "Where lines start.", advanced=False)
    exchange: Location | None = parameter(
        Takes.POINT,
        "Or one exchange",
        "A click on the map, or x,y with its CRS if that is not the routes': 1.52,42.51 [EPSG:4326].",
        advanced=False,
    )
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
        (POINTS,),
        "Existing SPDs",
        "Points where surge protective devices are fitted, or the devices of a study.",
        advanced=False,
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
    standby: bool = parameter(
        Takes.FLAG,
        "Traffic switches to a standby way",
        "Traffic between two exchanges takes another way when a cable fails. Each such line is then judged by the risk "
        "to its service.",
        False,
        added_later=True,
    )


@dataclass(frozen=True)
class SurgeOptions(PointValues):
    """The options for induced surges: the fields of `PointValues` as parameters, and the exchange's earth."""

    between_buildings: bool = parameter(
        Takes.FLAG,
        "Lines run between buildings",
        "Both ends are customer equipment that withstands 1 kV.",
        False,
        advanced=False,
    )
    loss_te: float | None = number("Loss per damage δ at the exchange", "At TE. Unset: 0.001.", most=1)
    loss_tm: float | None = number("Loss per damage δ at line equipment", "At TM. Unset: 0.001.", most=1)
    loss_ts: float | None = number("Loss per damage δ at the customer", "At TS. Unset: 0.00068.", most=1)
    loss_joint: float | None = number("Loss per damage δ at a joint", "At T1, T2a and T2p. Unset: 0.0027.", most=1)
    loss_t3: float | None = number("Loss per damage δ at a shield's end", "At T3. Unset: 0.0021.", most=1)
    withstand_te: float | None = number(
        "Withstand of the exchange (V)", "Gives b by (D.1), with a = 0.70. Unset: 1,000 V.", least=50, most=100000
    )
    withstand_tm: float | None = number(
        "Withstand of line equipment (V)", "Gives b by (D.1), with a = 2.41. Unset: 1,500 V.", least=50, most=100000
    )
    withstand_ts: float | None = number(
        "Withstand at the customer (V)",
        "Gives b by (D.1), with a = 2.41. Unset: 1,500 V, or 1,000 V between buildings.",
        least=50,
        most=100000,
    )
    exchange_earth: float = number(
        "Resistance of the exchange's earth (Ω)",
        "Re in (B.2), for the voltage that SPDs put on a shield.",
        0,
        least=0,
        added_later=True,
    )
