"""Reading the layers of release 0.1.0, which are format version 1.

Those layers have no record, no checksum and no pointer to their structures. This module infers what it can from their
other fields. docs/outputs.md lists the rules for users.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Array, BoolArray, fill
from ..io.values.columns import StoredColumns
from ..io.values.text import distinct
from ..notes import Note, Notes
from ..risk.sections import Sections
from ..standards.cable import BURIED
from ..standards.editions import DOCUMENTS
from ..standards.environment import HILLTOP, HILLTOP_FACTOR
from .record import Flag, Record

_USUAL_HEIGHT = 6.0  # m, for the aerial share of a route that was stored as buried


def implied_record(sections: Sections, columns: StoredColumns, entries: StoredColumns | None) -> Record:
    """Return the record that a layer of version 1 would have had, as far as its fields show it.

    A stored Rt, δ or Kd that the standards do not give must be the operator's own. If there are several, the most
    cautious counts: the lowest limit, and the highest loss or Kd.

    Args:
        sections: The sections that were read from the layer.
        columns: The fields of that layer.
        entries: The fields of its structures layer, or None without one.
    """
    limit, loss, kd = (columns.numbers(name) for name in ("Rt", "delta", "Kd"))
    buried = sections.installation == BURIED
    limits = np.array([each.limit for each in DOCUMENTS])[sections.document]
    losses = [value for each in DOCUMENTS for value in (each.loss_aerial, each.loss_buried, each.loss_structure)]
    own = {
        # `_unusual` picks the largest value, so negating twice picks the lowest limit.
        "tolerable_risk": -_unusual(-limit[~np.isclose(limit, limits, atol=0)], []),
        "loss_aerial": _unusual(loss[sections.aerial], losses),
        "loss_buried": _unusual(loss[buried], losses),
        "loss_structure": _unusual(entries.numbers("delta"), losses) if entries else np.nan,
        "kd": _unusual(kd[buried], [value for each in DOCUMENTS for value in (each.kd_shielded, each.kd_unshielded)]),
    }
    # Without a LINE_FIELD, a line's name was its feature's id.
    pairs = set(zip(sections.line.tolist(), sections.source.tolist()))
    named = any(sections.line_names[line] != str(source) for line, source in pairs)
    return Record({name: value for name, value in own.items() if value > 0}, frozenset([Flag.NAMED] * named))


def _unusual(stored: Array, usual: list[float]) -> float:
    """Return the largest stored value that is none of the usual ones, or NaN if there is no such value."""
    own = stored[~np.isnan(stored) & ~np.isclose(stored[:, None], usual, atol=0).any(axis=1)]
    return float(own.max()) if len(own) else np.nan


def with_mixed_routes(sections: Sections, notes: Notes, old: BoolArray) -> Sections:
    """Return the sections with a height and a Ce for the aerial share of routes that are both aerial and buried.

    Version 1 has no fields for that share. Only a note says that a route is mixed, and a row that was stored as buried
    has no height, so a usual height is assumed. `old` marks the rows of version 1, shape (sections,).
    """
    mixed = old & notes[Note.INSTALLATION_MIXED] & ~sections.mixed
    if not mixed.any():
        return sections
    # A Ke above 1 holds the hilltop's factor already, and Ce must not count it again.
    on_hilltop = (sections.environment == HILLTOP) & (sections.ke <= 1)
    ce = np.where(sections.aerial, sections.ce, np.where(on_hilltop, HILLTOP_FACTOR, 1.0))
    height = np.where(mixed, fill(sections.height, _USUAL_HEIGHT), np.nan)
    if sections.air_height is not None and sections.air_ce is not None:
        height, ce = np.where(mixed, height, sections.air_height), np.where(mixed, ce, sections.air_ce)
    ce = np.where(np.isnan(height), np.nan, ce)
    return replace(sections, air_height=height, air_ce=ce, other_air_ce=ce if sections.hybrid.any() else None)


def may_enter(columns: StoredColumns, notes: Notes, short: BoolArray) -> BoolArray:
    """Return a mask of the sections that entered a structure, or may have, shape (sections,).

    Only a note says so in version 1, and a Shapefile may have cut that note off. So a row whose notes were cut short
    counts too, if `short` marks it. `short` has shape (sections,), and marks the rows of lines whose stored load is
    more than their sections add up to.
    """
    codes, texts = distinct(columns.cells("notes"))
    cut_off = np.array([text.endswith("…") for text in texts], dtype=bool)[codes]
    return notes[Note.HAS_STRUCTURE] | (short & cut_off)
