"""What an edition of a standard must define. Each edition fills this in, in a module of its own."""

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
    """How a cable enters each of several structures."""

    services: FloatArray
    spds: FloatArray  # conductors with an SPD; 0 without
    protected_length: FloatArray  # m; NaN if not given
    duct_resistance: FloatArray  # Ω/km; NaN without a metal duct
    line_length: FloatArray  # m
    earthed_length: FloatArray  # m of the line whose shield has earths along it
    line_resistance: FloatArray  # Ω, of the whole line's sheath beside its SPD-protected conductors
    line_withstand: FloatArray  # kV, the lowest Ub along the line


Terms = dict[str, FloatArray]


@dataclass(frozen=True)
class References:
    """Where a document states each step, for the report's worked section."""

    distance: str
    flashes: str
    current: str
    probability: str
    frequency: str
    risk: str


@dataclass(frozen=True, eq=False)
class Document:
    """One edition's rules. None has a default, so an edition that leaves one out is a type error."""

    name: str
    edition: str
    status: str
    fibre: bool
    currents: CurrentDistribution
    limit: float
    loss_aerial: float
    loss_buried: float
    loss_structure: float
    kd_shielded: float
    kd_unshielded: float
    built_up_ke: tuple[float, float, float] | None  # Ke′ for houses, medium and tall buildings
    has_ce: bool
    buried_hilltop: bool  # whether a hilltop doubles the flashes to buried cable too
    height_range: tuple[float, float] | None
    failure_terms: Callable[[Cable, Site, Notes], Terms]  # Ia is the least of these currents [kA]
    entry_current: Callable[[Cable, Site, Entry, Notes], FloatArray]
    printed_measures: tuple[str, ...]  # for any other, the Kp of IEC 61663-2 is borrowed
    entry_needs_line: bool  # whether an entry's current depends on the whole line's cable
    covers_induced: bool  # whether it judges induced surges itself
    references: References
