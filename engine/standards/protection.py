"""The measures that protect a cable against direct flashes, and their protection factor Kp.

Kp is the damage with a measure, divided by the damage without it. Most measures have a fixed Kp. Shield wires on fibre
act through their shielding factor η instead, which is the share of a flash's current that still flows in the sheath.
See "Protection" in docs/method.md.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ..arrays import BoolArray, FloatArray
from ..notes import Note, Notes
from .cable import Site
from .document import Document


@dataclass(frozen=True)
class Measure:
    """A protective measure, which has a Kp, a shielding factor η, or both.

    If it has both, Kp serves for metallic cable and η for fibre.
    """

    name: str  # the name by which protection fields and cost tables refer to it
    kp: float | None = None
    eta: float | None = None
    buried: bool = True  # whether it suits buried cable
    aerial: bool = True  # whether it suits aerial cable


# The built-in measures, by name. Kp is from IEC 61663-2 table 3 and 7.4 b), and from K.47 7.5. η is from the example in
# IEC 61663-1 C.4.
MEASURES = {
    measure.name: measure
    for measure in (
        Measure("wire", 0.6, 0.63, aerial=False),
        Measure("two_wires", 0.4, 0.45, aerial=False),
        Measure("protective_duct", 0.1, aerial=False),
        Measure("protective_cable", 0.02, aerial=False),
        Measure("steel_tube", 0.01, aerial=False),
        Measure("support_wire", 0.3, buried=False),
        Measure("dielectric", 0.0),
    )
}
SHIELD_WIRES = ("wire", "two_wires")
SUPPORT_WIRE = "support_wire"
SUPPORT_WIRE_SPACING = 200.0  # metres between the earths of a support wire, IEC 61663-2 7.4 b)
Protection = tuple[Measure, ...]  # all the measures that one section or entry has
UNPROTECTED: Protection = ()


def shielding(eta: float) -> Measure:
    """Return the measure that has only this shielding factor η. Its name states η, so a stored layer keeps that."""
    return Measure(f"eta={eta!r}", eta=eta)


def protection_text(protection: Protection) -> str | None:
    """Return the measures' names as a `protection` field stores them, or None if there are no measures."""
    return "; ".join(measure.name for measure in protection) or None


def lower_if_wired(
    current_at: Callable[[Site, Notes], FloatArray], site: Site, wired: BoolArray | bool, notes: Notes
) -> FloatArray:
    """Return each row's failure current [kA], allowing for the earths that a support wire gives the sheath.

    A support wire earths an aerial sheath every 200 m, and an earthed sheath can fail at a lower current than one that
    is not earthed. So where there is such a wire, the current is worked out both ways, and the lower one counts.

    Args:
        current_at: Gives the failure current [kA] of the cable at a site, and adds its assumptions to the notes.
        site: The conditions of each row, without the support wire's earths.
        wired: Which rows have a support wire. It counts only on aerial cable.
        notes: Receives the assumptions behind the result.
    """
    current = current_at(site, notes)
    wired = site.aerial & wired
    if not wired.any():
        return current
    notes.add(Note.SUPPORT_WIRE_ASSUMED, wired & (site.earth_spacing != SUPPORT_WIRE_SPACING))
    own = Notes(len(site))  # kept apart, since they matter only where the earthed sheath's current is taken
    spacing = np.fmin(site.earth_spacing, SUPPORT_WIRE_SPACING)
    earthed = current_at(replace(site, earth_spacing=spacing), own)
    lower = wired & (current > 0) & ~(earthed >= current)  # an unknown current may be lower, so it counts
    notes.include(own, where=lower)
    notes.add(Note.SUPPORT_WIRE_EARTHS, lower)
    return np.where(lower, earthed, current)


def protection_factor(
    protection: Protection, document: Document, current: FloatArray, aerial: BoolArray, notes: Notes
) -> FloatArray:
    """Return each row's protection factor Kp, for cable whose failure current is `current` [kA].

    A shielding factor η raises the failure current, so that Kp = p(Ia/η) / p(Ia): K.47 (15), K.25 (10), IEC 61663-1
    (13). Ours: of several measures, only the lowest Kp counts. A measure that does not suit a row's installation is
    ignored there, with a note.
    """
    best = np.ones(len(current))
    for measure in protection:
        suits = np.where(aerial, measure.aerial, measure.buried)
        notes.add(Note.PROTECTION_MISPLACED, ~suits)
        borrowed = measure.name in MEASURES and measure.name not in document.printed_measures
        notes.add(Note.PROTECTION_BORROWED if document.fibre else Note.MEASURE_FROM_IEC, suits & borrowed)
        if measure.eta is not None and (document.fibre or measure.kp is None):
            notes.add(Note.WIRES_USELESS, suits & (current == 0))
            factor = document.currents.protection_factor(current, current / measure.eta)
        else:
            factor = np.full(len(current), measure.kp)
        best = np.minimum(best, np.where(suits, factor, 1.0))
    return best
