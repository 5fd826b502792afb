"""Flashes to a structure that a line enters."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import FloatArray, floats
from ..notes import Note, Notes
from .cable import Site
from .document import Document, Entry
from .protection import Protection, protection_factor
from .sizing import protected_lengths, short_entry_factor

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

GREATEST_HEIGHT = 60.0  # m, K.47 5.3


def collection_area(area: ArrayLike, perimeter: ArrayLike, height: ArrayLike) -> FloatArray:
    """Ad [km²] of a convex footprint, from m² and m. K.47 (5) is the case of a rectangle."""
    h = floats(height)
    return (floats(area) + 3 * h * floats(perimeter) + 9 * math.pi * h**2) * 1e-6


def entry_factor(
    protection: Protection, document: Document, current: FloatArray, site: Site, entry: Entry, notes: Notes
) -> FloatArray:
    """Kp of a protected entry, which is buried whatever the line is. IEC 61663-2 7.3."""
    full = protection_factor(protection, document, current, np.zeros(len(current), dtype=bool), notes)
    depends_on_length = (full < 1) & (full > 0)
    measured = depends_on_length & ~np.isnan(entry.protected_length)
    notes.add(Note.ENTRY_LENGTH_ASSUMED, depends_on_length & ~measured)
    notes.add(Note.ENTRY_SHORT, measured & (entry.protected_length < protected_lengths(site.resistivity)[0]))
    return np.where(measured, short_entry_factor(full, entry.protected_length, site.resistivity), full)
