"""The clause of the standards that each measure comes from, and the conditions on which it protects.

The conditions are in our own words. docs/sheets.md lists the clauses.
"""

from __future__ import annotations

from collections.abc import Collection

from ...io.values.costs import (
    BURY,
    CABLE_PREFIX,
    CONVERTER,
    DIELECTRIC,
    EARTH,
    EARTH_SHEATH,
    ENTRY_PREFIX,
    SETUP,
    SPDS,
    WIRES_PREFIX,
)
from ...messages import tr
from ...standards.protection import SHIELD_WIRES, SUPPORT_WIRE

WIRES, _CABLE, _ENTRY = "wires", "cable", "entry"
_IEC = "IEC 61663-2"
# The clause of each topic in each document. A document that lacks the topic borrows the first that is listed.
_CLAUSES = {
    WIRES: {_IEC: "7.4 a) 1)", "K.47": "7.5", "K.25": "7.4", "IEC 61663-1": "7.4"},
    "protective_cable": {_IEC: "7.4 a) 2)"},
    "steel_tube": {_IEC: "7.4 a) 3)", "K.47": "7.5"},
    "protective_duct": {_IEC: "7.4 a) 4)"},
    SUPPORT_WIRE: {_IEC: "7.4 b) 1)"},
    BURY: {_IEC: "7.4 b) 2)", "K.47": "7.3", "K.25": "A.1", "IEC 61663-1": "A.1"},
    DIELECTRIC: {_IEC: "7.4 b) 3)", "K.47": "7.2.1", "K.25": "7.2", "IEC 61663-1": "7.2"},
    _CABLE: {_IEC: "7.2.1", "K.47": "7.2", "K.25": "7.3", "IEC 61663-1": "7.3"},
    EARTH_SHEATH: {"K.47": "A.2", "K.25": "7.1", "IEC 61663-1": "7.1"},
    _ENTRY: {_IEC: "7.3", "K.47": "7.4"},
    SPDS: {_IEC: "7.2.2"},
    EARTH: {_IEC: "7.2.2 b)"},
}


def topic_of(measure: str, reason: str | None = None) -> str:
    """Return what a single measure falls under in the standards. A device goes with its `reason`, if that is a measure.

    >>> topic_of("wires:three"), topic_of("spds", "support_wire"), topic_of("spds", "surges"), topic_of("converter")
    ('wires', 'support_wire', 'spds', 'dielectric')
    """
    if reason in _CLAUSES and measure != SETUP:
        return reason
    if measure in SHIELD_WIRES:
        return WIRES
    starts = {WIRES_PREFIX: WIRES, CABLE_PREFIX: _CABLE, ENTRY_PREFIX: _ENTRY, CONVERTER: DIELECTRIC}
    return next((topic for start, topic in starts.items() if measure.startswith(start)), measure)


def clause_of(topic: str, document: str) -> str:
    """Return the clause on a topic for cable that is judged by this document, or "" if no standard has one.

    >>> clause_of("wires", "K.25"), clause_of("steel_tube", "K.25"), clause_of("setup", "K.25")
    ('K.25 7.4', 'IEC 61663-2 7.4 a) 3)', '')
    """
    if not (clauses := _CLAUSES.get(topic)):
        return ""
    document = document if document in clauses else next(iter(clauses))
    return f"{document} {clauses[document]}"


def general_conditions() -> dict[str, str]:
    """Return the conditions that the report states for every pass, by a short name for each."""
    return {
        "continuous": tr(
            "The shield and the other metal parts of a cable are continuous along the line, across every splice and "
            "regenerator (K.47 7, K.25 7.1, IEC 61663-1 7.1, IEC 61663-2 7.1)."
        ),
        "bonded": tr(
            "At both ends of the cable, they are connected to the equipotential bonding bar, directly or through an "
            "SPD (the same clauses)."
        ),
        "approved": tr(
            "Every SPD complies with ITU-T K.12 (K.47 7.4). One against induced surges also complies with K.28 "
            "(IEC 61663-2 7.2.2)."
        ),
        "structure": tr(
            "At a structure, SPDs are connected between the conductors and its bonding bar. The cable's shield is "
            "bonded to that bar, and an unshielded cable enters in a buried metal duct that is bonded to it (K.47 7.4)."
        ),
    }


def conditions_of(topics: Collection[str], measures: Collection[str]) -> list[str]:
    """Return the conditions of a job that has these topics and these single measures."""
    general = general_conditions()
    has_entry_wires = any(ENTRY_PREFIX + each in measures for each in SHIELD_WIRES)
    has_wires = WIRES in topics or has_entry_wires
    applies = {
        general["continuous"]: True,
        general["bonded"]: True,
        tr(
            "Shield wires follow the cable without a break. They run on past each free end, and into each side branch, "
            "by 5√ρ metres in soil of ρ Ω·m (K.25 I.3). The quantity includes that."
        ): has_wires,
        tr(
            "The quantity of shield wires is that of the trench, so two wires take twice as much wire. Galvanised "
            "steel of 8 mm is usual (IEC 61663-2 7.4 a)."
        ): has_wires,
        tr(
            "Shield wires that have a name in brackets protect as planned only in that arrangement. Ask the engineer "
            "for their number and positions."
        ): any(each.startswith(WIRES_PREFIX) for each in measures),
        tr(
            "At a structure, connect the shield wires to the cable's sheath and to the structure's earthing (K.25 I.3)."
        ): has_entry_wires,
        tr(
            "Keep each gap in a steel tube short, and bridge it with a closed metal jacket, or with three or more "
            "wires spread evenly round the cable (IEC 61663-2 7.4 a)."
        ): "steel_tube" in topics or ENTRY_PREFIX + "steel_tube" in measures,
        tr(
            "Earth the support wire about every 200 m, with a rod of at least 2.4 m or 5 m of buried wire. Bond it to "
            "the cable's shield, or through SPDs to the conductors if there is none (IEC 61663-2 7.4 b)."
        ): SUPPORT_WIRE in topics,
        tr(
            "Metal-free cable is taken to have no risk, but a tracer wire or a metallic cable in its trench may draw a "
            "flash to it (K.25 7.2, IEC 61663-1 7.2). Lay neither without the engineer's consent."
        ): DIELECTRIC in measures,
        general["approved"]: SPDS in measures,
        tr(
            "Fit SPDs on every conductor. Connect them to the bonding bar at a line's end, by at most 1 m of lead, and "
            "to the shield along a shielded cable (IEC 61663-2 7.2.2)."
        ): SPDS in topics,
        general["structure"]: _ENTRY in topics,
        tr(
            "Rods are 2.4 m long. Where a resistance is given, their number is an estimate from the soil data: measure "
            "the earth, and add rods until it is reached."
        ): EARTH in measures,
    }
    return [text for text, is_needed in applies.items() if is_needed]
