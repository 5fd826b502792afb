"""ITU-T K.47 (12/2000), the ITU's document for metallic lines.

It covers direct flashes to the cable and to structures. Induced surges are judged by IEC 61663-2, in `induced`.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import FloatArray, floats
from ..notes import Note, Notes
from .cable import Cable, Site
from .document import Document, Entry, References, Terms
from .lightning import ITU_CURRENTS, between_soils
from .sheath import sheath_current
from .sizing import conductor_current, protected_lengths

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

TYPICAL_TEST_CURRENT = 20.0  # kA, for a cable without It: the lower of the two in 6.1, that of an aluminium sheath


def _shield_current(cable: Cable, site: Site, notes: Notes) -> FloatArray:
    """Return the sheath breakdown current Is [kA] of a shielded cable.

    Annex A. Ours: an aerial sheath that is not earthed gets 0, because the annex has no formula for it.
    """
    notes.add(Note.NOT_EARTHED, site.floating)
    notes.add(Note.SEVERAL_SHEATHS, cable.sheaths > 1)
    return np.where(site.floating, 0.0, sheath_current(cable, site, notes))


def failure_terms(cable: Cable, site: Site, notes: Notes) -> Terms:
    """Return the currents [kA] whose least is the failure current Ia, by name.

    Clause 6.1. A shielded cable has the terms 2·Is and It. An unshielded cable has Ia = 0, so every flash damages it.
    The catalogue's own Ia replaces both rules.
    """
    if not math.isnan(cable.failure_current):
        notes.add(Note.KNOWN_CURRENT_IN_AIR, site.floating & (cable.failure_current > 0))
        return {"Ia_kA": np.full(len(site), cable.failure_current)}
    if not cable.shielded:
        return {"unshielded": np.zeros(len(site))}
    terms = {"2·Is": 2 * _shield_current(cable, site, notes)}
    untested = math.isnan(cable.test_current)
    notes.add(Note.TYPICAL_TEST_CURRENT, untested & (terms["2·Is"] > 0))
    terms["It"] = np.full(len(site), TYPICAL_TEST_CURRENT if untested else cable.test_current)
    return terms


def spd_sheath_current(area: ArrayLike, conductors: ArrayLike, conductor: ArrayLike, sheath: ArrayLike) -> FloatArray:
    """Return the sheath breakdown current Is [kA] when SPDs let the conductors share the current.

    Equation (14).

    Args:
        area: The cross-section Sc of one conductor, in mm².
        conductors: The number m of conductors that have an SPD.
        conductor: The resistance Rc of one conductor, in Ω/km.
        sheath: The resistance R of the sheath, or of a metal duct, in Ω/km.
    """
    return conductor_current(area) * (floats(conductors) + floats(conductor) / floats(sheath))


def entry_current(cable: Cable, site: Site, entry: Entry, notes: Notes) -> FloatArray:
    """Return the weakest flash [kA] to a structure that damages the cable which enters it.

    Equation (10): 2·n·Is for n services, where an unshielded cable has Is = 0. By clause 7.4, SPDs raise Is to that of
    (14), but only together with a buried shield or a metal duct that is at least 2.5√ρ m long.
    """
    current = _shield_current(cable, site, notes) if cable.shielded else np.zeros(len(site))
    has_spds = entry.spds > 0
    in_duct = ~np.isnan(entry.duct_resistance)
    # The last factor keeps rounding from refusing a length of exactly 2.5√ρ.
    long_enough = entry.protected_length >= protected_lengths(site.resistivity)[0] * (1 - 1e-9)
    counted = has_spds & long_enough & (in_duct | (cable.shielded & ~site.aerial))
    notes.add(Note.SECOND_SET_ASSUMED, counted)
    notes.add(Note.SPDS_NOT_COUNTED, has_spds & ~counted)
    notes.add(Note.NO_CONDUCTOR_DATA, counted & math.isnan(cable.conductor_area + cable.conductor_resistance))
    resistance = cable.sheath_resistance if cable.shielded else entry.duct_resistance
    # Ours: only conductors that have an SPD share the current.
    conductors = np.fmin(entry.spds, cable.conductors)
    raised = spd_sheath_current(cable.conductor_area, conductors, cable.conductor_resistance, resistance)
    return 2 * entry.services * np.where(counted, np.fmax(current, raised), current)


def advised_separation(resistivity: ArrayLike) -> FloatArray:
    """Return the distance [m] to keep between redundant routes in soil of this resistivity [Ω·m].

    Clause 7.6.
    """
    return between_soils(resistivity, 30.0, 50.0)


DOCUMENT = Document(
    name="K.47",
    edition="ITU-T K.47 (12/2000)",
    status="superseded by its 2012 edition",
    fibre=False,
    currents=ITU_CURRENTS,
    limit=1e-3,
    loss_aerial=2.1e-3,
    loss_buried=3.1e-3,
    loss_structure=3.1e-3,
    kd_shielded=1.0,
    kd_unshielded=2.5,
    built_up_ke=(0.5, 0.1, 0.0),  # K.47 gives only 0 and 1; the grades are IEC 61663-2 annex G
    has_ce=True,
    buried_hilltop=True,
    height_range=(4.0, 15.0),
    failure_terms=failure_terms,
    entry_current=entry_current,
    printed_measures=("wire", "two_wires", "steel_tube", "dielectric"),  # 7.2.1 and 7.5
    entry_needs_line=False,
    covers_induced=False,
    references=References(
        distance="(8), (9)",
        flashes="(2), (3)",
        current="6.1",
        probability="(7)",
        frequency="(2), (3), (11)",
        risk="(1)",
        structure=("(4), (5)", "(10)", "(4)"),
    ),
)
