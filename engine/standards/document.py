"""What an edition of a standard must define.

Each of the four documents builds one `Document` in a module of its own, and `editions` lists them. Other code reads a
document's rules from that object, so it need not know which document it has.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

from ..arrays import FloatArray
from ..notes import Notes
from ..rows import Rows
from .cable import Cable, Site
from .lightning import CurrentDistribution


@dataclass(frozen=True)
class Entry(Rows):
    """How one cable enters several structures, as a document's `entry_current` takes it. One row is one entry.

    The last four columns describe the whole line behind the entry. Only IEC 61663-2 annex C uses them.
    """

    services: FloatArray  # the number n of services that enter the structure and share a flash's current
    spds: FloatArray  # the number m of conductors that have an SPD; 0 without SPDs
    protected_length: FloatArray  # metres of protected entry, or of shield or duct between SPDs; NaN if not given
    duct_resistance: FloatArray  # Ω/km of a metal duct at the entry; NaN without one
    line_length: FloatArray  # metres of the line's cable that holds metal
    earthed_length: FloatArray  # metres of the line whose shield has earths along it
    line_resistance: FloatArray  # Ω along the whole line's sheath, in parallel with the conductors that have SPDs
    line_withstand: FloatArray  # the lowest Ub along the line, in kV


# The currents [kA] at which some part of a cable fails, each of shape (rows,). The failure current Ia is the least of
# them. A key, such as "2·Is", is the name by which the design sheet says what limits Ia.
Terms = dict[str, FloatArray]


@dataclass(frozen=True)
class References:
    """The clauses and equations that the report cites from a document when it works one section through."""

    distance: str  # for the striking or arcing distance D
    flashes: str  # for the number of direct flashes Nd
    current: str  # for the failure current Ia
    probability: str  # for p(Ia)
    frequency: str  # for the damage frequency Fp
    risk: str  # for the risk Rp
    structure: tuple[str, str, str]  # for the flashes to a structure, the failure current at its entry, and its Fp


@dataclass(frozen=True, eq=False)
class Document:
    """The values and rules of one edition of a standard.

    No field has a default, so an edition that leaves one out is a type error. Documents are compared by identity.
    """

    name: str  # the short name that result layers store, such as "K.47"
    edition: str  # the full name, with its date
    status: str  # what has become of the edition, as reports state it
    fibre: bool  # whether it covers fibre; otherwise it covers metallic cable
    currents: CurrentDistribution  # its distribution of peak currents, p(i)
    limit: float  # the tolerable risk Rt of a whole line, as a share of the year
    loss_aerial: float  # the loss per damage δ of a flash to aerial cable, in years
    loss_buried: float  # δ of a flash to buried cable
    loss_structure: float  # δ of a flash to a structure
    kd_shielded: float  # the damage correction Kd of buried cable that has a shield
    kd_unshielded: float  # Kd of buried cable that has none
    built_up_ke: tuple[float, float, float] | None  # Ke′ among houses, medium and tall buildings; None if it has no Ke
    has_ce: bool  # whether it has the location factor Ce; if not, a hilltop raises Ke instead
    buried_hilltop: bool  # whether a hilltop doubles the flashes to buried cable too
    height_range: tuple[float, float] | None  # the heights of aerial cable [m] for which it holds, if it states any
    failure_terms: Callable[[Cable, Site, Notes], Terms]  # gives the currents [kA] whose least is Ia
    # Gives the weakest flash [kA] to a structure that damages the cable which enters it.
    entry_current: Callable[[Cable, Site, Entry, Notes], FloatArray]
    printed_measures: tuple[str, ...]  # the measures that it covers; any other borrows the Kp of IEC 61663-2
    entry_needs_line: bool  # whether an entry's current depends on the whole line's cable
    covers_induced: bool  # whether it judges induced surges itself; if not, IEC 61663-2 is borrowed for them
    references: References
