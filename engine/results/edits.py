"""What follows from a user's edits to a stored sections layer.

Most inputs are simply used as they stand. But some were derived from others: Ke and Ce from the surroundings, Td from
Ng, and the document from the cable's medium. This module derives those again where their source was edited, unless the
user has set them too. The checksum tells which groups of fields were edited. An edit either takes effect, or gets a
note in its row that says why it did not. docs/outputs.md lists the rules for users.
"""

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

# The most floors that each of `ENVIRONMENTS` allows, for rows in which `env` and `floors` disagree. The last item
# serves the code −1, an unknown environment.
_FLOORS_OF = np.array([np.inf, env.MEDIUM_FLOORS - 0.5, env.TALL_FLOORS, np.inf, np.inf, np.inf, np.inf])


def with_edits(sections: Sections, columns: StoredColumns, record: Record, monitor: Monitor) -> Sections:
    """Return the sections with whatever follows from an edited value worked out again.

    Args:
        sections: The sections as they were read. Notes are added to them in place.
        columns: The fields of their layer, with the checksum.
        record: The earlier run's record, which says how Ke and Td were derived.
        monitor: Takes the warnings and remarks.
    """
    sections.notes.add(Note.RESULTS_EDITED, checksum.RESULTS.edited(columns))
    if edited := int(sections.notes[Note.RESULTS_EDITED].sum()):
        monitor.warn(
            "{parameter}: results were edited in {n} sections, and are worked out anew. Edit the inputs instead: "
            "protection for a measure, and the operator's values for δ, Kd and Rt.",
            parameter=columns.parameter,
            n=edited,
        )
    # An edited Ke or Ce is the user's own from here on, and does not follow the surroundings.
    sections = replace(sections, own_factors=sections.own_factors | checksum.FACTORS.edited(columns))
    sections = _matched_to_cables(sections, columns, monitor)
    return _with_days(_with_surroundings(sections, columns, Flag.BINARY in record.flags), columns, record, monitor)


def _around(sections: Sections) -> env.Surroundings:
    """Return each section's surroundings from its fields `env`, `occupancy` and `floors`.

    Ours: where `env` names less shelter than the occupancy and the floors do, `env` counts, as it gives more risk. A
    wooded row whose occupancy is not rural has neither credit.
    """
    is_rural = np.isin(sections.environment, (env.RURAL, env.HILLTOP, env.WOODED))
    open_country = is_rural & (sections.occupancy >= env.RURAL_OCCUPANCY)
    wooded = (sections.environment == env.WOODED) & ~open_country
    occupancy = np.where(open_country, 0.0, fill(sections.occupancy, 0.0))
    floors = np.minimum(sections.floors, _FLOORS_OF[sections.environment])
    return env.Surroundings.at(occupancy, floors, sections.height, sections.environment == env.HILLTOP, wooded)


def _with_surroundings(sections: Sections, columns: StoredColumns, binary: bool) -> Sections:
    """Return the sections with Ke and Ce derived again where the surroundings were edited.

    Factors that are the user's own stay, and the row gets a note. `binary` says that the earlier run found Ke by the
    binary method.
    """
    around, notes = _around(sections), sections.notes
    ke, ce = around.factors(sections.document, sections.aerial, binary=binary)
    edited = checksum.SURROUNDINGS.edited(columns)
    follows = edited & ~sections.own_factors
    # A row without a checksum cannot show an edit. Its factors stay, and it gets a note if its surroundings call for
    # very different ones.
    far_off = (np.abs(ke - sections.ke) > 0.2) | (np.abs(ce - sections.ce) > 0.6)
    unwatched = np.isnan(columns.numbers("checksum"))
    notes.add(Note.ONLY_FACTORS_COUNT, (edited & ~follows) | (unwatched & far_off))
    notes.add(Note.FACTORS_REDERIVED, follows)
    implied = env.environment(fill(sections.occupancy, 0.0), sections.floors, around.hilltop, around.wooded)
    notes.add(Note.ENV_DISAGREES, follows & (sections.environment >= 0) & (implied != sections.environment))

    # The checksum does not watch `install` or `height_m`, but two edits to them leave Ce too low: moving buried cable
    # into the air on a hilltop, and raising aerial cable above the roofs. Those rows get the higher Ce.
    on_hilltop = around.hilltop & (ce > 1) & (sections.ce == 1)
    above_roofs = (sections.ce == 0.25) & (ce == 0.5)
    exposed = (on_hilltop | above_roofs) & ~sections.own_factors & ~unwatched
    notes.add(Note.FACTORS_REDERIVED, exposed)
    sections = replace(sections, ke=np.where(follows, ke, sections.ke), ce=np.where(follows | exposed, ce, sections.ce))
    sections = _without_second_credit(sections, around, binary)

    # A hybrid cable's second pair of factors follows the edit too, and so does the Ce of a route's aerial share.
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


def _without_second_credit(sections: Sections, around: env.Surroundings, binary: bool) -> Sections:
    """Return the sections with Ce = 1 where Ke was edited, while Ce still holds the credit of trees.

    A lower Ke would otherwise be combined with that credit, and a higher one, which means a hilltop, be undone by it.
    """
    if not np.any(around.wooded):
        return sections
    ke, ce = around.factors(sections.document, np.ones(len(sections), dtype=bool), binary=binary)
    # A section's Ke is a mean along it, so its stored occupancy and floors give that only nearly.
    new_ke = around.wooded & sections.own_factors & (ce < 1) & (np.abs(sections.ke - ke) > 0.05)
    is_credit = new_ke & (np.abs(sections.ce - ce) < 0.04)
    sections.notes.add(Note.TREES_WITHDRAWN, is_credit)
    air_ce = None if sections.air_ce is None else np.where(new_ke & sections.mixed, 1.0, sections.air_ce)
    return replace(sections, ce=np.where(is_credit, 1.0, sections.ce), air_ce=air_ce)


def _with_days(sections: Sections, columns: StoredColumns, record: Record, monitor: Monitor) -> Sections:
    """Return the sections with Td derived again where Ng was edited or Td is empty. A Td of the user's own stays.

    A Td that is over 2 % from what both relations give for its Ng gets a note and a warning, and counts as the user's
    own from then on.
    """
    expected = np.stack([thunderstorm_days(sections.ng, linear=each) for each in (False, True)])
    derived = expected[int(Flag.LINEAR in record.flags)]  # by the relation that the earlier run used
    watched = ~np.isnan(columns.numbers("checksum"))
    by_hand = checksum.DAYS.edited(columns) | sections.own_days
    # The checksum does not watch Ng. An edit to it shows as an unedited Td that does not follow from it.
    stale = watched & ~by_hand & (np.abs(sections.td - derived) > 1e-6 * derived)
    days = np.where(stale, derived, fill(sections.td, derived))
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
    """Return the sections with each under the document for its cable's medium.

    A user may have replaced copper by fibre, or the reverse. Such a section moves to the other document of its family,
    and its Ke and Ce are converted. A hybrid cable is judged under both documents, so it gets a second pair of factors:
    those in `Ke_alt` and `Ce_alt`, or converted ones where these fields are empty.
    """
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
    """Return each section's Ke and Ce under another document. `document` indexes `DOCUMENTS`, shape (sections,).

    If a row's surroundings do not explain its present factors to within 0.1, those are taken as the user's and stay.
    """
    hilltop, wooded = (sections.environment == each for each in (env.HILLTOP, env.WOODED))
    around = env.Surroundings.at(fill(sections.occupancy, 0.0), sections.floors, sections.height, hilltop, wooded)
    (was_ke, was_ce), (ke, ce) = (around.factors(each, sections.aerial) for each in (sections.document, document))
    derived = (np.abs(was_ke - sections.ke) <= 0.1) & (np.abs(was_ce - sections.ce) <= 0.1)
    return np.where(derived, ke, sections.ke), np.where(derived, ce, sections.ce)
