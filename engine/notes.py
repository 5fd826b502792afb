"""Every assumption and gap that a row can carry in its `notes` field.

`Note` lists them, and `Notes` records which rows of a table carry which. Formulas and stages take a `Notes` as an
argument, and add to it as they work.

The texts are stored in users' layers and read back by later algorithms, so they are part of the file format: never
reword one. A text must hold no semicolon, because semicolons separate the notes of a row.
"""

from __future__ import annotations

from collections.abc import Iterator
from enum import Enum
from typing import Any

import numpy as np

from .arrays import Array, BoolArray, any_by, arange, factorize, labels

SEPARATOR = "; "


class Note(Enum):
    """One kind of note. Its value is the English text that is stored.

    The order of the members matters. A row's notes are written in this order, and the members before `NO_NG` are the
    `INPUT_NOTES`.
    """

    # Notes on how the inputs were obtained. These stay when a stored row is recomputed.
    NO_GEOMETRY = "not assessed: no line geometry"
    ZERO_LENGTH = "not assessed: zero length"
    DUPLICATE = "exact duplicate of another route"
    INSTALLATION_DEFAULT = "installation blank: default used"
    INSTALLATION_MIXED = "both aerial and buried: the worse is taken"
    CABLE_DEFAULT = "cable blank: default used"
    CABLE_BY_MEDIUM = "no cable given, and the medium is fibre: fibre-untested used"
    HEIGHT_DEFAULT = "height unknown: default used"
    NG_CONSTANT = "no Ng in the layers here: constant used"
    RHO_CONSTANT = "no resistivity in the layers here: constant used"
    NG_FILLED = "Ng from the nearest valid cell"
    RHO_FILLED = "resistivity from the nearest valid cell"
    RHO_TOO_LOW = "resistivity under the minimum (sea?) ignored"
    ZONES_OVERLAP = "zones overlap: the largest value is taken"
    SHORT_GAP = "a gap under 10 m takes its section's value"
    FLOORS_DEFAULT = "default floors assumed for some buildings"
    NO_ELEVATION = "no elevation: not taken as a hilltop"
    NO_COVER = "no land cover here: it earns nothing"
    BUILT_COVER = "built-up land cover counts as houses"
    FACTOR_OUTSIDE_METHOD = "given Ke or Ce applied, though this document has none"
    OUT_OF_SERVICE = "out of service by its status: assessed all the same"
    NOT_BUILT = "yet to be built by its status: assessed, but no standby for other cable"
    BUILT = "a measure counts here because a decision says that it is built"
    SERVICES_DEFAULT = "services blank: default used"
    ONE_STRUCTURE = "several rows at this place count as one structure: the tallest, with the worst of their values"

    # Notes on how the results were obtained. These, and all that follow, are worked out anew each time.
    NO_NG = "no Ng"
    NO_RHO = "no resistivity"
    NO_INPUT = "length, height, Ke or Ce is empty"
    RADIO = "radio link: no risk"
    SUBMARINE = "submarine: no risk"
    HEIGHT_RANGE = "height outside the 4 to 15 m of K.47"
    BURIED_CE = "Ce does not apply to buried cable"
    TREES = "trees of the land cover count as lower structures: Ke × Ce = 0.5"
    EXAMPLE_CABLE = "example cable values"
    HYBRID = "hybrid: the higher of the fibre and metallic loads"
    NOT_EARTHED = "aerial sheath not earthed: Ia = 0"
    NO_SHEATH_RESISTANCE = "no R_ohm_km in the catalogue: worst case taken"
    NO_BREAKDOWN_VOLTAGE = "no Ub_kV in the catalogue: worst case taken"
    NO_TEST_CURRENT = "no It_kA in the catalogue: optimistic"
    NO_CONNECTION_CURRENT = "no Ic_kA in the catalogue: optimistic"
    NO_CURRENTS = "no It_kA or Ic_kA in the catalogue: Ia = 0"
    KNOWN_CURRENT_UNUSED = "Ia_kA unused: every flash damages in IEC 61663-2"
    SEVERAL_SHEATHS = "several sheaths: Is taken as for one"
    ROD_ASSUMED = "earth resistance of a 2.4 m rod assumed"
    RADIUS_ASSUMED = "no radius_mm in the catalogue: 10 mm assumed"
    PROTECTION_MISPLACED = "protection does not suit this installation: ignored"
    PROTECTION_BORROWED = "Kp for metallic cable applied to fibre"
    WIRES_USELESS = "shield wires earn nothing while Ia = 0"
    TYPICAL_TEST_CURRENT = "no It_kA in the catalogue: 20 kA assumed"
    TYPICAL_BREAKDOWN = "no Ub_kV in the catalogue: that of its insulation assumed"
    KNOWN_CURRENT_IN_AIR = "Ia_kA used as given, though the aerial sheath is not earthed"
    SUPPORT_WIRE_ASSUMED = "support wire assumed earthed every 200 m, and bonded to the shield or through SPDs"
    SOIL_CONTACT = "shield taken as in contact with the soil, which it is not in a duct"
    SUPPORT_WIRE_EARTHS = "the support wire earths the sheath, which lowers Ia"
    MEASURE_FROM_IEC = "this measure's Kp is from IEC 61663-2, not K.47"
    LIMIT_TOO_HIGH = "tolerable risk above the 0.001 that the standard allows"
    LIMIT_ABOVE_SUGGESTED = "tolerable risk above the 0.0001 that the standard suggests"
    HAS_STRUCTURE = "enters a structure, whose risk is in the verdict"
    LOWER_BOUND = "the line has gaps: its sums are lower bounds"

    # Notes on structures and their entries.
    TALL_STRUCTURE = "above the 60 m that the collection area holds for"
    NO_CONDUCTOR_DATA = "no conductors, Sc_mm2 or Rc_ohm_km in the catalogue: worst case taken"
    NO_ENTRY_CURRENT = "no Ic_kA in the catalogue: Ia = 0"
    SPDS_NOT_COUNTED = "SPDs earn nothing without a buried shield or metal duct of 2.5√ρ m"
    SPDS_NO_EFFECT = "SPDs do not change the failure current of this cable"
    ENTRY_LENGTH_ASSUMED = "protected entry assumed 2.5√ρ m long: optimistic"
    ENTRY_SHORT = "protected entry shorter than 2.5√ρ m"
    TWO_SERVICES = "two services assumed: optimistic if the line is the only one"
    KNOWN_CURRENT_NOT_AT_ENTRY = "Ia_kA does not apply at a structure"
    EARTH_TAKEN_AS_PERFECT = "annex C takes the nearest earth, or else the line's far end, as perfect"
    SECOND_SET_ASSUMED = "a second set of SPDs assumed where the protected length ends"
    WORSE_CABLE_NEAR = "judged by a worse cable within 2.5√ρ m of the structure"
    ENTRY_WITHOUT_SPDS = "protected entry without SPDs: optimistic"
    FIBRE_WIRES_SHORT = "shield wires at a fibre entry earn nothing under 5√ρ m"
    FIBRE_WIRES_ASSUMED = "shield wires at the entry assumed 5√ρ m long: optimistic"
    COUNTED_ELSEWHERE = "the line counts this structure once, in its row with the highest load: Fp = 0 here"

    # Notes on stored layers that come back in, perhaps edited.
    LOST = "something that counted in this line's verdict cannot be found"
    FACTORS_REDERIVED = "Ke and Ce worked out anew from the edited surroundings"
    ONLY_FACTORS_COUNT = "env, occupancy and floors differ from Ke and Ce: only Ke and Ce count"
    ENV_DISAGREES = "env disagrees with occupancy and floors: the riskier counts"
    TREES_WITHDRAWN = "Ke was edited, so the trees earn nothing beside it"
    DAYS_DIFFER = "Td does not follow from Ng: induced surges use Td"
    ENTRY_PLAN_UNUSED = "entry_plan names a structure that this section does not enter: ignored"
    RESULTS_EDITED = "edits to results or to measure were replaced: only inputs count"

    # Notes on traced lines and their induced surges.
    NO_EXPOSURE = "no Td, resistivity or Ke: induced surges unknown"
    NO_INSULATION = "no insulation in the catalogue: paper assumed"
    INDUCED_BORROWED = "induced surges by IEC 61663-2"
    UNNAMED_JOINT = "joint fits no single name: δ = 0.0027"
    EARTHED_SPD = "equation (39) applied for an earthed SPD"
    WEAK_CABLE = "b from the cable's own Ub_kV, by (D.1)"
    SHIELD_NEEDS_EARTH = "SPDs on the shield need an earth, by annex B"
    BROKEN_CHAIN = "branched or broken line taken as one chain"
    RING_END = "ends on a ring"
    TRUNK = "runs between two exchanges"
    NO_EXCHANGE = "reaches no exchange, so it cannot pass"
    INDUCED_SKIPPED = "induced surges were not judged"
    FORKED = "cut at a fork for want of an exchange, so it cannot pass"
    WORST_LINE = "verdict of the worst traced line along this route"
    UNKNOWN_CABLE = "over 1 km of cable to a named node is not drawn, so it cannot pass"
    ANY_EXCHANGE = "passes wherever its exchange stands: the load is a cautious bound"
    TOO_MANY_PAIRS = "too many lines run through this cable to judge them all, so it cannot pass"
    WORST_CONTINUATION = "several cables are cut at one place: the worst continuation is taken"
    STANDBY = "has a standby way: the load is that of the service"
    POOR_EARTH = "SPDs on the shield earn nothing: their earth is worse than annex B allows"
    DIRECT_FAILS = "direct flashes exceed the limit, whatever SPDs are added"
    SUPPORT_WIRE_UNBONDED = "the SPDs that the support wire needs are not all listed: optimistic"

    # Notes on redundancy and on plans.
    PROTECTION_UNCREDITED = "protection not credited in the joint Fp"
    BEST_REACHABLE = "cannot pass with these measures: this is the best it can reach"
    OVER_BUDGET = "the budget does not bring this line within its limit"


_MEMBERS = list(Note)
INPUT_NOTES = frozenset(_MEMBERS[: _MEMBERS.index(Note.NO_NG)])  # the notes that are kept from a stored layer
_BY_TEXT = {note.value: note for note in Note}


class Notes:
    """The notes of a table's rows, held as one boolean mask for each note that occurs.

    `notes[note]` gives a note's mask, iterating gives each note that occurs with its mask, and `one | other` gives the
    notes of both. `add` and `include` change the object, but they replace a mask instead of writing into it, so copies
    can share their masks.

    >>> notes = Notes(3)
    >>> notes.add(Note.NO_NG, np.array([True, True, False]))
    >>> notes.add(Note.NO_RHO, np.array([False, True, False]))
    >>> notes.text().tolist()
    ['no Ng', 'no Ng; no resistivity', None]
    """

    def __init__(self, size: int) -> None:
        self.size = size  # the number of rows
        self._masks: dict[Note, BoolArray] = {}

    def add(self, note: Note, where: Any = True) -> None:
        """Put `note` on the rows at which `where` is true. That is a mask, or one truth value for all rows."""
        if np.any(where):
            self._masks[note] = self[note] | where

    def replaced(self, note: Note, where: BoolArray) -> Notes:
        """Return a copy in which `note` is on the rows at which `where` is true, and on no others."""
        others = self.only(frozenset(Note) - {note})
        others.add(note, where)
        return others

    def include(self, other: Notes, rows: Array | slice = slice(None), where: Any = True) -> None:
        """Add the notes of another table's rows to ours.

        Args:
            other: The notes to add.
            rows: The index of our row for each row of `other`. By default, both have the same rows.
            where: A mask over the rows of `other`. Only the notes of the rows that it selects are added.
        """
        for note, mask in other:
            if (selected := mask & where).any():
                merged = self[note].copy()
                merged[rows] |= selected
                self._masks[note] = merged

    def __getitem__(self, note: Note) -> BoolArray:
        return self._masks[note] if note in self._masks else np.zeros(self.size, dtype=bool)

    def __or__(self, other: Notes) -> Notes:
        both = self.only(frozenset(Note))
        both.include(other)
        return both

    def __iter__(self) -> Iterator[tuple[Note, BoolArray]]:
        return ((note, self._masks[note]) for note in Note if note in self._masks)

    def take(self, rows: Array) -> Notes:
        """Return the notes of the rows at these indices. Unlike `Rows.take`, this does not accept a mask."""
        taken = Notes(len(rows))
        for note, mask in self:
            taken.add(note, mask[rows])
        return taken

    def only(self, wanted: frozenset[Note]) -> Notes:
        """Return a copy that has only the wanted notes."""
        kept = Notes(self.size)
        kept._masks = {note: mask for note, mask in self if note in wanted}
        return kept

    def gathered(self, group: Array, size: int) -> Notes:
        """Return the notes of `size` groups, given each row's group. A group has every note of its rows."""
        result = Notes(size)
        for note, mask in self:
            result.add(note, any_by(group, mask, size))
        return result

    def text(self, remarks: Array | None = None) -> Array:
        """Return each row's notes as one text, followed by the user's own `remarks`. A row with neither gets None."""
        # Many rows have the same combination of notes, so the text of each combination is built only once. `codes` is
        # each row's index into `texts`. For each note, the rows that carry it move on from their text so far to a
        # successor: the same text with that note added.
        codes = np.zeros(self.size, dtype=np.int64)
        texts = [""]
        for note, mask in self:
            present = np.flatnonzero(np.bincount(codes[mask]))
            successor = np.zeros(len(texts), dtype=np.int64)
            successor[present] = len(texts) + arange(len(present))
            texts += [_join(texts[code], note.value) for code in present]
            codes[mask] = successor[codes[mask]]
        result = labels([text or None for text in texts], codes)
        if remarks is not None:
            for row in np.flatnonzero(remarks.astype(bool)):
                result[row] = _join(result[row], remarks[row])
        return result

    @classmethod
    def parse(cls, column: Array) -> tuple[Notes, Array]:
        """Read a stored `notes` column, and return its notes and each row's remarks.

        A remark is whatever else a user wrote there, and is "" in a row without any. The "…" that `shorten` leaves is
        dropped.
        """
        codes, texts = factorize(column)  # each distinct text is parsed once
        parts = [[part.strip() for part in str(text or "").split(";")] for text in texts]
        notes = cls(len(texts))
        for note in {_BY_TEXT[part] for row in parts for part in row if part in _BY_TEXT}:
            notes.add(note, np.array([note.value in row for row in parts]))
        remarks = [_join(*(part for part in row if part not in _BY_TEXT and part != "…")) for row in parts]
        return notes.take(codes), labels(remarks, codes)


def _join(*parts: str | None) -> str:
    return SEPARATOR.join(part for part in parts if part)


def shorten(text: str, most_bytes: int) -> str:
    """Return as many whole notes of the text as fit into `most_bytes` of UTF-8, with "…" if some were left out."""
    parts = text.split(SEPARATOR)
    while len(text.encode()) > most_bytes:
        parts.pop()
        text = _join(*parts, "…")
    return text
