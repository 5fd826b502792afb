"""Hand edits to a sections layer. Each takes effect, or is named in its row's notes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Array, FloatArray, fill
from ..io.values.columns import StoredColumns
from ..messages import Monitor
from ..notes import Note
from ..risk.sections import Sections
from ..standards import environment as env
from ..standards.cable import FIBRE
from ..standards.editions import counterpart, for_medium
from ..standards.lightning import thunderstorm_days
from . import checksum
from .record import Flag, Record

# The most floors that each environment allows, for where `env` and `floors` disagree.
_FLOORS_OF = np.array([np.inf, env.MEDIUM_FLOORS - 0.5, env.TALL_FLOORS, np.inf, np.inf, np.inf])


def with_edits(sections: Sections, columns: StoredColumns, record: Record, monitor: Monitor) -> Sections:
    """The sections, with whatever follows from an edited value worked out anew."""
    sections.notes.add(Note.RESULTS_EDITED, checksum.RESULTS.edited(columns))
    if edited := int(sections.notes[Note.RESULTS_EDITED].sum()):
        monitor.warn(
            "{parameter}: results were edited in {n} sections, and are worked out anew. Edit the inputs instead: "
            "protection for a measure, and the operator's values for δ, Kd and Rt.",
            parameter=columns.parameter,
            n=edited,
        )
    sections = replace(sections, own_factors=sections.own_factors | checksum.FACTORS.edited(columns))
    sections = _matched_to_cables(sections, columns, monitor)
    return _with_days(_with_surroundings(sections, columns, Flag.BINARY in record.flags), columns, record, monitor)


def _around(sections: Sections) -> env.Surroundings:
    """Ours: where `env` names less shelter than occupancy and floors do, `env` counts."""
    open_country = np.isin(sections.environment, (env.RURAL, env.HILLTOP)) & (sections.occupancy >= env.RURAL_OCCUPANCY)
    occupancy = np.where(open_country, 0.0, fill(sections.occupancy, 0.0))
    floors = np.minimum(sections.floors, _FLOORS_OF[sections.environment])
    return env.Surroundings.at(occupancy, floors, sections.height, sections.environment == env.HILLTOP)


def _with_surroundings(sections: Sections, columns: StoredColumns, binary: bool) -> Sections:
    around, notes = _around(sections), sections.notes
    ke, ce = around.factors(sections.document, sections.aerial, binary=binary)
    edited = checksum.SURROUNDINGS.edited(columns)
    follows = edited & ~sections.own_factors
    # Without a checksum, an edit shows only as surroundings that are far from explaining the factors.
    far_off = (np.abs(ke - sections.ke) > 0.2) | (np.abs(ce - sections.ce) > 0.6)
    unwatched = np.isnan(columns.numbers("checksum"))
    notes.add(Note.ONLY_FACTORS_COUNT, (edited & ~follows) | (unwatched & far_off))
    notes.add(Note.FACTORS_REDERIVED, follows)
    implied = env.environment(fill(sections.occupancy, 0.0), sections.floors, around.hilltop)
    notes.add(Note.ENV_DISAGREES, follows & (sections.environment >= 0) & (implied != sections.environment))

    # Cable that was moved into the air on a hilltop, or raised above the roofs, has lost what its Ce stood for.
    on_hilltop = around.hilltop & (ce > 1) & (sections.ce == 1)
    above_roofs = (sections.ce == 0.25) & (ce == 0.5)
    exposed = (on_hilltop | above_roofs) & ~sections.own_factors & ~unwatched
    notes.add(Note.FACTORS_REDERIVED, exposed)
    sections = replace(sections, ke=np.where(follows, ke, sections.ke), ce=np.where(follows | exposed, ce, sections.ce))
    if sections.other_ke is not None and sections.other_ce is not None:
        ke, ce = around.factors(counterpart(sections.document), sections.aerial, binary=binary)
        other = follows & sections.hybrid
        sections = replace(
            sections, other_ke=np.where(other, ke, sections.other_ke), other_ce=np.where(other, ce, sections.other_ce)
        )
    if sections.air_height is not None and sections.air_ce is not None:
        _, in_air = around.factors(sections.document, np.ones(len(sections), dtype=bool), binary=binary)
        sections = replace(sections, air_ce=np.where(follows & sections.mixed, in_air, sections.air_ce))
    return sections


def _with_days(sections: Sections, columns: StoredColumns, record: Record, monitor: Monitor) -> Sections:
    """Td follows an edited Ng, unless it was edited too."""
    expected = np.stack([thunderstorm_days(sections.ng, linear=each) for each in (False, True)])
    own = expected[int(Flag.LINEAR in record.flags)]
    watched = ~np.isnan(columns.numbers("checksum"))
    by_hand = checksum.DAYS.edited(columns) | sections.own_days
    stale = watched & ~by_hand & (np.abs(sections.td - own) > 1e-6 * own)
    days = np.where(stale, own, fill(sections.td, own))
    odd = (np.abs(days - expected) > 0.02 * expected + 1e-9).all(axis=0)
    sections.notes.add(Note.DAYS_DIFFER, odd)
    if odd.any():
        monitor.warn(
            "{parameter}: in {n} sections Td does not follow from Ng. Direct flashes use Ng, "
            "and induced surges use Td: correct both, or empty Td.",
            parameter=columns.parameter,
            n=int(odd.sum()),
        )
    return replace(sections, td=days, own_days=(by_hand | odd) & ~np.isnan(sections.td))


def _matched_to_cables(sections: Sections, columns: StoredColumns, monitor: Monitor) -> Sections:
    """Where a user has put in a cable of another medium, its document, and Ke and Ce under that."""
    medium = sections.of_cable(lambda cable: cable.medium)
    hybrid = sections.hybrid
    document = np.where(hybrid, sections.document, for_medium(sections.document, medium == FIBRE))
    if hybrid.any():
        ke, ce = _converted(sections, counterpart(sections.document))
        own_ke, own_ce = fill(columns.numbers("Ke_alt", most=2), ke), fill(columns.numbers("Ce_alt", most=2), ce)
        sections = replace(
            sections, other_ke=np.where(hybrid, own_ke, np.nan), other_ce=np.where(hybrid, own_ce, np.nan)
        )
    if not (moved := document != sections.document).any():
        return sections
    monitor.remark("{n} sections now hold a cable of the other medium, so its document is applied.", n=int(moved.sum()))
    ke, ce = _converted(sections, document)
    return replace(
        sections, document=document, ke=np.where(moved, ke, sections.ke), ce=np.where(moved, ce, sections.ce)
    )


def _converted(sections: Sections, document: Array) -> tuple[FloatArray, FloatArray]:
    """Ke and Ce under another document. Values that the row's surroundings do not explain are the user's, and stay."""
    around = env.Surroundings.at(
        fill(sections.occupancy, 0.0), sections.floors, sections.height, sections.environment == env.HILLTOP
    )
    (was_ke, was_ce), (ke, ce) = (around.factors(each, sections.aerial) for each in (sections.document, document))
    derived = (np.abs(was_ke - sections.ke) <= 0.1) & (np.abs(was_ce - sections.ce) <= 0.1)
    return np.where(derived, ke, sections.ke), np.where(derived, ce, sections.ce)
