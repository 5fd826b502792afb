"""Protection against direct flashes, and its factor Kp."""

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
    """A protective measure: by its Kp, its shielding factor η, or both (η then serves for fibre)."""

    name: str
    kp: float | None = None
    eta: float | None = None
    buried: bool = True
    aerial: bool = True


# IEC 61663-2 table 3 and 7.4 b); K.47 7.5; η from the example in IEC 61663-1 C.4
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
SUPPORT_WIRE_SPACING = 200.0  # m between its earths, IEC 61663-2 7.4 b)
Protection = tuple[Measure, ...]
UNPROTECTED: Protection = ()


def protection_text(protection: Protection) -> str | None:
    """The form stored in a `protection` field."""
    return "; ".join(measure.name for measure in protection) or None


def lower_if_wired(
    current_at: Callable[[Site, Notes], FloatArray], site: Site, wired: BoolArray | bool, notes: Notes
) -> FloatArray:
    """A failure current [kA], or where a support wire hangs that of the sheath which it earths, if that is lower."""
    current = current_at(site, notes)
    wired = site.aerial & wired
    if not wired.any():
        return current
    notes.add(Note.SUPPORT_WIRE_ASSUMED, wired & (site.earth_spacing != SUPPORT_WIRE_SPACING))
    own = Notes(len(site))
    spacing = np.fmin(site.earth_spacing, SUPPORT_WIRE_SPACING)
    earthed = current_at(replace(site, earth_spacing=spacing), own)
    lower = wired & (current > 0) & ~(earthed >= current)  # an unknown one may be lower
    notes.include(own, where=lower)
    notes.add(Note.SUPPORT_WIRE_EARTHS, lower)
    return np.where(lower, earthed, current)


def protection_factor(
    protection: Protection, document: Document, current: FloatArray, aerial: BoolArray, notes: Notes
) -> FloatArray:
    """Kp for cables whose failure current is `current` [kA]. Ours: of several measures, the lowest counts.

    A shielding factor acts through p(Ia/η): K.47 (15), K.25 (10), IEC 61663-1 (13).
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
