"""Flashes to a structure that a line enters: how many the structure collects, and what a protected entry earns.

The flash that is strong enough to damage the cable differs by document, so it is each document's `entry_current`.
`risk.entries` puts the three together.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import FloatArray, floats
from ..notes import Note, Notes
from .cable import Site
from .document import Document, Entry
from .protection import Protection, protection_factor
from .shield_wires import extension
from .sizing import protected_lengths, short_entry_factor

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

GREATEST_HEIGHT = 60.0  # m: the tallest structure for which `collection_area` holds, K.47 5.3


def collection_area(area: ArrayLike, perimeter: ArrayLike, height: ArrayLike) -> FloatArray:
    """Return the area Ad [km²] from which a structure collects flashes: all ground within three heights of it.

    `area` [m²] and `perimeter` [m] are those of a convex footprint, and the height is in metres. K.47 (5) is the case
    of a rectangle.
    """
    h = floats(height)
    return (floats(area) + 3 * h * floats(perimeter) + 9 * math.pi * h**2) * 1e-6


def entry_factor(
    protection: Protection, document: Document, current: FloatArray, site: Site, entry: Entry, notes: Notes
) -> FloatArray:
    """Return Kp of each protected entry, whose measures count as buried even on an aerial line.

    IEC 61663-2 7.3; K.25 I.3. A measure earns its full Kp from a length of 2.5√ρ m, and less if it is shorter. Shield
    wires on fibre need 5√ρ m, and earn nothing below that. An entry whose length is not given earns the full Kp, with a
    note. Of several measures, the lowest Kp counts. `current` is the document's `entry_current`, in kA.
    """
    best = np.ones(len(current))
    length = entry.protected_length
    assumed = np.isnan(length)
    for measure in protection:
        full = protection_factor((measure,), document, current, np.zeros(len(current), dtype=bool), notes)
        # In both branches, the factor beside the least length keeps rounding from refusing an entry of just that
        # length.
        if document.fibre and measure.eta is not None:
            short = length < extension(site.resistivity) * (1 - 1e-9)
            earned = np.where(short, 1.0, full + 0 * site.resistivity)  # adding 0·ρ makes it NaN where ρ is unknown
            if_assumed, if_short = Note.FIBRE_WIRES_ASSUMED, Note.FIBRE_WIRES_SHORT
        else:
            short = length < protected_lengths(site.resistivity)[0] * (1 - 1e-9)
            earned = short_entry_factor(full, length, site.resistivity)
            if_assumed, if_short = Note.ENTRY_LENGTH_ASSUMED, Note.ENTRY_SHORT
        notes.add(if_assumed, (full < 1) & assumed)
        notes.add(if_short, (full < 1) & short)
        best = np.minimum(best, np.where(assumed | (full == 1), full, earned))
    return best
