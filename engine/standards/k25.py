"""ITU-T K.25 (02/2000), the ITU's document for optical fibre cables.

IEC 61663-1 has the same failure currents, so `iec61663_1` uses the functions here.
"""

from __future__ import annotations

import math

import numpy as np

from ..arrays import FloatArray
from ..notes import Note, Notes
from .cable import Cable, Site
from .document import Document, Entry, References, Terms
from .lightning import ITU_CURRENTS
from .sheath import flashover_current, sheath_current


def _can_break_down(cable: Cable) -> bool:
    """Return whether the sheath breakdown current Is applies to the cable.

    Clause 5.1. It applies only between a single sheath and metal in the core, which is type C.
    """
    return cable.type == "C" and not cable.sheaths > 1


def failure_terms(cable: Cable, site: Site, notes: Notes) -> Terms:
    """Return the currents [kA] whose least is the failure current Ia, by name.

    Equations (1) to (6). The terms are It and 2·Ic, as far as the catalogue has them. A cable that can break down also
    has J where its sheath is aerial and not earthed, and 2·Is elsewhere. A term is infinite in the rows to which it
    does not apply. The catalogue's own Ia replaces all terms, and a cable without any term gets Ia = 0.
    """
    if not math.isnan(cable.failure_current):
        notes.add(Note.KNOWN_CURRENT_IN_AIR, site.floating & (cable.failure_current > 0))
        return {"Ia_kA": np.full(len(site), cable.failure_current)}
    tested = {"It": cable.test_current, "2·Ic": 2 * cable.connection_current}
    terms = {name: np.full(len(site), value) for name, value in tested.items() if not math.isnan(value)}
    if _can_break_down(cable):
        current = sheath_current(cable, site, notes)
        # Where Is = 0, J is 0 even if ρ is unknown.
        flashover = np.where(current == 0, 0.0, flashover_current(current, site.resistivity))
        terms["2·Is"] = np.where(site.floating, np.inf, 2 * current)
        terms["J"] = np.where(site.floating, flashover, np.inf)
    if not terms:
        notes.add(Note.NO_CURRENTS)
        return {"no test data": np.zeros(len(site))}
    # A missing test current could only lower Ia, so it needs no note where Ia is 0 already.
    matters = np.minimum.reduce(list(terms.values())) > 0
    notes.add(Note.NO_TEST_CURRENT, matters & ("It" not in terms))
    notes.add(Note.NO_CONNECTION_CURRENT, matters & ("2·Ic" not in terms))
    return terms


def entry_current(cable: Cable, site: Site, entry: Entry, notes: Notes) -> FloatArray:
    """Return the weakest flash [kA] to a structure that damages the cable which enters it.

    Clause A.3: 2·n·min(Is, Ic) for n services. Is counts only for a cable that can break down. If neither current is
    left, because the catalogue has no Ic, the result is 0.
    """
    notes.add(Note.SPDS_NO_EFFECT, entry.spds > 0)
    untested = math.isnan(cable.connection_current)
    if _can_break_down(cable):
        current = np.minimum(sheath_current(cable, site, notes), np.inf if untested else cable.connection_current)
        notes.add(Note.NO_CONNECTION_CURRENT, untested & (current > 0))
    else:
        notes.add(Note.NO_ENTRY_CURRENT, untested)
        current = np.full(len(site), 0.0 if untested else cable.connection_current)
    return 2 * entry.services * current


DOCUMENT = Document(
    name="K.25",
    edition="ITU-T K.25 (02/2000)",
    status="withdrawn",
    fibre=True,
    currents=ITU_CURRENTS,
    limit=1e-4,
    loss_aerial=1e-3,
    loss_buried=1e-3,
    loss_structure=1e-3,
    kd_shielded=2.5,
    kd_unshielded=2.5,
    built_up_ke=(0.5, 0.1, 0.01),  # appendix III, which also makes a hilltop Ke = 2
    has_ce=False,
    buried_hilltop=True,
    height_range=None,
    failure_terms=failure_terms,
    entry_current=entry_current,
    printed_measures=("wire", "two_wires", "dielectric"),
    entry_needs_line=False,
    covers_induced=False,
    references=References(
        distance="(A-5)–(A-7), (A-9)",
        flashes="(A-3), (A-8)",
        current="(1)–(6)",
        probability="(A-2)",
        frequency="(A-1), (A-10)",
        risk="(8)",
        structure=("A.3", "A.3", "A.3"),
    ),
)
