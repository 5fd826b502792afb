"""The table of sections and their inputs, on which every later stage works."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ..arrays import Array, BoolArray, FloatArray, IntArray, fill
from ..notes import Note, Notes
from ..rows import Rows
from ..standards.cable import AERIAL, RADIO, Cable, Catalogue, Site
from ..standards.editions import rule
from ..standards.environment import TREE_FACTOR, WOODED, uses_ce
from ..standards.protection import MEASURES, Measure, Protection


@dataclass(frozen=True)
class Sections(Rows):
    """Every input from which the results of sections follow. One row is one section, a uniform length of a route.

    Each array has shape (sections,), and unknown numbers are NaN.

    Two kinds of section are worked out more than once, and keep the highest load. A *hybrid* cable has both fibres and
    pairs, and so falls under two documents. A *mixed* section lies on a route that is both aerial and buried. The
    columns whose names begin with `other_` and `air_` serve these two kinds. They may be None if the table has no such
    section.
    """

    catalogue: Catalogue
    line_names: list[str]  # the name of each line
    protections: list[Protection]  # each combination of measures that `protection` may refer to
    line: IntArray  # index into `line_names`
    source: IntArray  # the id of the route feature that the section was cut from
    number: IntArray  # the section's place in its line, counted from 1
    start: FloatArray  # where the section starts, in metres along its route feature
    end: FloatArray  # where it ends, in metres along its route feature
    length: FloatArray  # in metres; NaN if the feature has no geometry
    document: IntArray  # index into `editions.DOCUMENTS`
    installation: IntArray  # index into `cable.INSTALLATIONS`
    cable: IntArray  # index into `catalogue`
    height: FloatArray  # of aerial cable above the ground, in metres
    earth_spacing: FloatArray  # metres between the sheath's earths; NaN where it is not earthed
    earth_resistance: FloatArray  # Ω of one such earth; where it is NaN, that of one rod is taken
    protection: IntArray  # index into `protections`
    ng: FloatArray  # the ground flash density Ng, in flashes per km² and year
    td: FloatArray  # the thunderstorm days a year, Td, which induced surges use
    rho: FloatArray  # the soil's resistivity ρ, in Ω·m
    environment: IntArray  # index into `environment.ENVIRONMENTS`; -1 where unknown
    floors: FloatArray  # the mean number of floors of the buildings nearby
    occupancy: FloatArray  # how fully built the surroundings are, from 0 to 1
    ke: FloatArray  # the environmental factor Ke
    ce: FloatArray  # the location factor Ce
    other_ke: FloatArray | None  # a hybrid cable's Ke under the document for its other medium
    other_ce: FloatArray | None  # a hybrid cable's Ce under that document
    air_height: FloatArray | None  # the height [m] of a mixed section when it is taken as aerial; NaN if not mixed
    air_ce: FloatArray | None  # a mixed section's `ce` when it is taken as aerial
    other_air_ce: FloatArray | None  # a mixed section's `other_ce` when it is taken as aerial
    own_factors: BoolArray  # whether Ke or Ce is the user's own, and so does not follow from the surroundings
    own_days: BoolArray  # whether Td is the user's own, and so does not follow from Ng
    lost: BoolArray  # whether something that counted in the line's stored verdict cannot be found, so it cannot pass
    notes: Notes  # how the inputs were obtained
    own_limit: FloatArray | None = None  # the route's own tolerable risk Rt, else NaN; None if no field gives any
    route_names: tuple[IntArray, Array] | None = None  # each route's feature id and its name, if their layer has names

    def __len__(self) -> int:
        return len(self.line)

    @property
    def aerial(self) -> BoolArray:
        """Which sections hang above the ground."""
        return np.equal(self.installation, AERIAL)

    @property
    def mixed(self) -> BoolArray:
        """Which sections are both aerial and buried."""
        return np.zeros(len(self), dtype=bool) if self.air_height is None else ~np.isnan(self.air_height)

    def laid_as(self, installation: int) -> Sections:
        """Return the table with every mixed section taken as this installation, `AERIAL` or `BURIED`.

        A section that is switched takes its aerial Ce in both cases. `applicable_coefficient` later removes what does
        not apply to buried cable.
        """
        if self.air_height is None or self.air_ce is None:
            return self
        switched = self.mixed & (self.installation != installation)
        other_ce = self.other_ce
        if other_ce is not None and self.other_air_ce is not None:
            other_ce = np.where(switched, self.other_air_ce, other_ce)
        return replace(
            self,
            installation=np.where(switched, installation, self.installation),
            height=np.where(switched, self.air_height if installation == AERIAL else np.nan, self.height),
            ce=np.where(switched, self.air_ce, self.ce),
            other_ce=other_ce,
        )

    def with_trees_settled(self) -> Sections:
        """Return the table with the note of the trees' credit on just the rows that have that credit.

        A plan or an edit may have buried a wooded section, or moved it to a document without Ce. There the credit
        ends, and so does its note. A Ce that is the user's own stays.
        """
        wooded = self.environment == WOODED
        if not wooded.any():
            return self
        lapsed = wooded & ~uses_ce(self.document) & ~self.own_factors
        ce = np.where(lapsed, 1.0, self.ce)
        air_ce = None if self.air_ce is None else np.where(lapsed & self.mixed, 1.0, self.air_ce)
        # A mixed section has the credit in its aerial share, and a hybrid cable may have it in its other medium only.
        has_credit = np.zeros(len(self), dtype=bool)
        cases = ((self.aerial, self.ke, ce), (self.mixed, self.ke, air_ce), (self.aerial, self.other_ke, self.other_ce))
        for rows, its_ke, its_ce in cases:
            if its_ke is not None and its_ce is not None:
                has_credit |= rows & (its_ce < 1) & (np.abs(its_ke * its_ce - TREE_FACTOR) < 1e-3)
        return replace(self, ce=ce, air_ce=air_ce, notes=self.notes.replaced(Note.TREES, wooded & has_credit))

    def limit(self, rows: Array, otherwise: float) -> FloatArray | float:
        """Return the tolerable risk Rt of these rows: their route's own, or `otherwise` where it has none."""
        return otherwise if self.own_limit is None else fill(self.own_limit[rows], otherwise)

    def site(self, rows: Array | slice = slice(None)) -> Site:
        """Return the conditions of these rows, or of all rows, in the form that the documents' formulas take."""
        aerial = self.installation[rows] == AERIAL
        return Site(aerial, self.rho[rows], self.height[rows], self.earth_spacing[rows], self.earth_resistance[rows])

    def of_cable(self, read: Callable[[Cable], object]) -> Array:
        """Return one property of each row's cable. `read` picks it, and is called once for each catalogue cable."""
        return np.array([read(cable) for cable in self.catalogue.cables])[self.cable]

    def has_measure(self, measure: Measure) -> BoolArray:
        """Return which sections have this protective measure in place."""
        return np.array([measure in each for each in self.protections])[self.protection]

    @property
    def fibre(self) -> BoolArray:
        """Which sections are judged under a document for fibre."""
        return rule(lambda each: each.fibre, self.document)

    @property
    def hybrid(self) -> BoolArray:
        """Which sections hold both fibres and pairs, and so are judged under two documents."""
        return self.of_cable(lambda cable: cable.hybrid)

    @property
    def has_metal(self) -> BoolArray:
        """Which sections can carry a lightning current: all but radio links and metal-free cable."""
        metal_free = self.of_cable(lambda cable: cable.dielectric) | self.has_measure(MEASURES["dielectric"])
        return (self.installation != RADIO) & ~metal_free

    @property
    def metallic(self) -> BoolArray:
        """Which sections carry signals on metal."""
        return self.has_metal & self.of_cable(lambda cable: cable.has_pairs)
