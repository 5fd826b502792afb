"""Protection against direct flashes, and its factor Kp."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import BoolArray, FloatArray
from ..notes import Note, Notes
from .document import Document


@dataclass(frozen=True)
class Measure:
    """A protective measure: by its Kp, its shielding factor η, or both (η then serves for fibre)."""

    name: str
    kp: float | None = None
    eta: float | None = None
    buried: bool = True
    aerial: bool = True
    metallic_only: bool = False  # the fibre documents print no value, so ours is borrowed


# IEC 61663-2 table 3 and 7.4 b); K.47 7.5; η from the example in IEC 61663-1 C.4
MEASURES = {
    measure.name: measure
    for measure in (
        Measure("wire", 0.6, 0.63, aerial=False),
        Measure("two_wires", 0.4, 0.45, aerial=False),
        Measure("protective_duct", 0.1, aerial=False, metallic_only=True),
        Measure("protective_cable", 0.02, aerial=False, metallic_only=True),
        Measure("steel_tube", 0.01, aerial=False, metallic_only=True),
        Measure("support_wire", 0.3, buried=False, metallic_only=True),
        Measure("dielectric", 0.0),
    )
}
SHIELD_WIRES = ("wire", "two_wires")
Protection = tuple[Measure, ...]
UNPROTECTED: Protection = ()


def protection_text(protection: Protection) -> str | None:
    """The form stored in a `protection` field."""
    return "; ".join(measure.name for measure in protection) or None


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
        notes.add(Note.PROTECTION_BORROWED, suits & (document.fibre and measure.metallic_only))
        if measure.eta is not None and (document.fibre or measure.kp is None):
            notes.add(Note.WIRES_USELESS, suits & (current == 0))
            factor = document.currents.protection_factor(current, current / measure.eta)
        else:
            factor = np.full(len(current), measure.kp)
        best = np.minimum(best, np.where(suits, factor, 1.0))
    return best
