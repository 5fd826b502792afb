"""IEC 61663-2:2001, the IEC's document for metallic lines.

This module has its rules for direct flashes, and annex C on flashes to structures. Its induced surges are in `induced`,
and the dimensions of its protective installations are in `sizing`.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import FloatArray, fill, floats
from ..notes import Note, Notes
from .cable import Cable, Site
from .document import Document, Entry, References, Terms
from .lightning import IEC_CURRENTS
from .sheath import lacks_sheath_data
from .sizing import conductor_current, protected_lengths

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

UNSHIELDED_WITHSTAND = 15.0  # kV: the breakdown voltage that (C.3) assumes for unshielded cable


def failure_terms(cable: Cable, site: Site, notes: Notes) -> Terms:
    """Return a failure current Ia of 0 kA for every row, because clause 6.4 takes every direct flash to do damage."""
    notes.add(Note.KNOWN_CURRENT_UNUSED, cable.failure_current > 0)
    return {"every flash damages": np.zeros(len(site))}


def shared_resistance(sheath: ArrayLike, conductor: ArrayLike, spds: ArrayLike) -> FloatArray:
    """Return the resistance [Ω/km] of a sheath in parallel with the conductors that have SPDs.

    This is the resistance that (B.2) and (C.6) use. `sheath` and `conductor` are the resistances of the sheath and of
    one conductor in Ω/km, and `spds` is the number of conductors with an SPD. Conductors of unknown resistance are left
    out, which errs toward more risk.

    >>> round(float(shared_resistance(5, 88, 100)), 2)  # F.2.1.3
    0.75
    """
    return 1 / (1 / floats(sheath) + fill(floats(spds) / floats(conductor), 0.0))


def breakdown_current(voltage: ArrayLike, resistance: ArrayLike) -> FloatArray:
    """Return the current [kA] that drops `voltage` [kV] along `resistance` [Ω].

    This is (C.4), read as (C.5) prints it: the length divides the current.

    >>> round(1000 * float(breakdown_current(1.5, 0.47 * 3.5 + 0.75 * 2.5)))  # F.2.1.3
    426
    """
    return floats(voltage) / floats(resistance)


def _unshielded_current(cable: Cable, entry: Entry, notes: Notes) -> FloatArray:
    """Return the current [kA] in all conductors together that damages an unshielded cable at its entry.

    Annex C a). Ours: the lower of (C.2) and (C.3) counts, and the conductors are as long as the whole line. The result
    is 0 if the catalogue lacks the conductors' data.
    """
    notes.add(Note.SPDS_NO_EFFECT, entry.spds > 0)
    if math.isnan(cable.conductors + cable.conductor_area + cable.conductor_resistance):
        notes.add(Note.NO_CONDUCTOR_DATA)
        return np.zeros(len(entry.spds))
    notes.add(Note.EARTH_TAKEN_AS_PERFECT)
    flashover = breakdown_current(UNSHIELDED_WITHSTAND, cable.conductor_resistance * entry.line_length / 1000)
    return cable.conductors * np.minimum(conductor_current(cable.conductor_area), flashover)


def _shielded_current(cable: Cable, site: Site, entry: Entry, notes: Notes) -> FloatArray:
    """Return the current [kA] in the shield and its parallel conductors that damages a shielded cable at its entry.

    Annex C b) without SPDs, and c) with them. The current runs along the shield until it can leave for the soil, and
    the voltage that it drops meanwhile breaks the insulation down. It leaves after 8√ρ m if a buried shield is in
    contact with the soil. Ours: otherwise it leaves after the spacing of the earths, if the line has that much earthed
    cable, or else at the line's far end. The result is 0 if the catalogue lacks the sheath's data.
    """
    if lacks_sheath_data(cable, notes):
        return np.zeros(len(site))
    spds = np.fmin(entry.spds, cable.conductors)
    notes.add(Note.NO_CONDUCTOR_DATA, (spds > 0) & math.isnan(cable.conductor_area + cable.conductor_resistance))
    in_soil = cable.soil_contact & ~site.aerial
    length = np.where(in_soil, protected_lengths(site.resistivity)[1], site.earth_spacing)
    # `local` marks the rows whose current leaves after `length`. An earth cannot lie beyond the line's end, or beyond
    # the cable that has the earths, so in the other rows the current runs along the whole line.
    local = in_soil | ((length < entry.line_length) & (length <= entry.earthed_length))
    notes.add(Note.SOIL_CONTACT, in_soil)
    notes.add(Note.EARTH_TAKEN_AS_PERFECT, ~in_soil)
    resistance = shared_resistance(cable.sheath_resistance, sharing_resistance(cable), spds) * length / 1000
    whole_line = breakdown_current(entry.line_withstand, entry.line_resistance)
    notes.add(Note.NO_SHEATH_RESISTANCE, ~local & np.isnan(entry.line_resistance))
    notes.add(Note.NO_BREAKDOWN_VOLTAGE, ~local & np.isnan(entry.line_withstand))
    current = np.where(local, breakdown_current(cable.withstand, resistance), fill(whole_line, 0.0))
    # With SPDs, the conductors' share of the current may destroy them before the insulation breaks down.
    melting = conductor_current(cable.conductor_area) * (spds + cable.conductor_resistance / cable.sheath_resistance)
    return np.minimum(current, np.where(spds > 0, fill(melting, np.inf), np.inf))  # (C.7) to (C.9)


def sharing_resistance(cable: Cable) -> float:
    """Return the resistance Rc [Ω/km] of one conductor, if the conductors may be counted on to share a current.

    It is NaN if their cross-section Sc is unknown, because (C.7) then cannot check that they survive their share.
    """
    return math.nan if math.isnan(cable.conductor_area) else cable.conductor_resistance


def entry_current(cable: Cable, site: Site, entry: Entry, notes: Notes) -> FloatArray:
    """Return the weakest flash [kA] to a structure that damages the cable which enters it.

    Annex C. Half of the flash goes into the structure's earth, and the n services share the other half. So the flash is
    2·n times the current that damages the cable.
    """
    if cable.shielded:
        return 2 * entry.services * _shielded_current(cable, site, entry, notes)
    return 2 * entry.services * _unshielded_current(cable, entry, notes)


DOCUMENT = Document(
    name="IEC 61663-2",
    edition="IEC 61663-2:2001",
    status="withdrawn",
    fibre=False,
    currents=IEC_CURRENTS,
    limit=1e-3,
    loss_aerial=2.1e-3,
    loss_buried=3.1e-3,
    loss_structure=3.1e-3,
    kd_shielded=1.0,
    kd_unshielded=2.5,
    built_up_ke=(0.5, 0.1, 0.0),  # annex G
    has_ce=True,
    buried_hilltop=False,
    height_range=None,
    failure_terms=failure_terms,
    entry_current=entry_current,
    printed_measures=(
        "wire",
        "two_wires",
        "protective_duct",
        "protective_cable",
        "steel_tube",
        "support_wire",
        "dielectric",
    ),  # 7.4
    entry_needs_line=True,
    covers_induced=True,
    references=References(
        distance="6.4",
        flashes="(35), (36)",
        current="6.4",
        probability="6.4",
        frequency="(35), (36), (38)",
        risk="(6)",
        structure=("6.3", "6.3, C", "(33)"),
    ),
)
