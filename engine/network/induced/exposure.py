"""What each step contributes to induced surges. IEC 61663-2 clause 5.

The *exposure* of cable is Td·√ρ·Lc, where the conventional length Lc is its length times Ke, Ks and Ki. The shielding
factor Ks depends on the *view*: whether the point that looks along the line is itself on unshielded or on shielded
cable. So everything is summed twice, once for each view.

The sums run from the line's start. What a point sees is then the difference of two of them.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Callable

import numpy as np

from ...arrays import Array, BoolArray, FloatArray, IntArray, fill
from ...graph.graph import Graph
from ...notes import Note, Notes
from ...risk.sections import Sections
from ...rows import Rows
from ...standards import induced
from ...standards.cable import AERIAL, PLASTIC, SUBMARINE
from ...standards.editions import for_medium, rule
from ...standards.sheath import rod_resistance
from ..lines import Lines

UNSHIELDED, SHIELDED = 0, 1  # the two views, which index the first axis of `Exposure.length` and `.exposure`
_EARTHED = 2  # after the two views in `Strands.own`


def run_kind(sections: Sections) -> IntArray:
    """Return a number for each section that is equal for those of one cable, installation and medium.

    A section that is both aerial and buried counts as aerial.
    """
    installation = np.where(sections.mixed, AERIAL, sections.installation)
    return (sections.cable.astype(np.int64) * 4 + installation) * 2 + sections.metallic


@dataclass(frozen=True)
class Strands(Rows):
    """Lengths of cable, each of one cable and installation, with all that induced surges depend on. A row is a step."""

    kind: IntArray  # the step's `run_kind`
    metallic: BoolArray  # whether it carries signals on metal
    shielded: BoolArray  # whether it is metallic and has a shield
    paper: BoolArray  # whether its insulation is paper, or is unknown and so counts as paper
    aerial: BoolArray  # whether it is aerial, or both aerial and buried
    in_soil: BoolArray  # whether its shield is in contact with the soil
    withstand: FloatArray  # V, the cable's breakdown voltage; NaN if unknown
    metres: FloatArray  # its length
    earth_spacing: FloatArray  # m between the earths of its sheath; NaN without any
    sheath_resistance: FloatArray  # Ω/km; NaN if unknown
    conductors: FloatArray  # how many the cable has; NaN if unknown
    conductor_resistance: FloatArray  # Ω/km of one conductor; NaN if unknown
    rho: FloatArray  # shape (steps, 2): the soil's resistivity [Ω·m] where the step starts, and where it ends
    # Shape (steps, 3, 2): its own Lc [m] and its known Td·√ρ·Lc. They are given in each view, and then as an unshielded
    # point sees them if the shield's earths count.
    own: FloatArray
    has_gap: BoolArray  # whether some of its exposure is unknown


@dataclass(frozen=True)
class Exposure(Strands):
    """The cable of each step, and the sums along its line. Arrays have shape (steps,), unless they say otherwise."""

    lines: Lines

    @classmethod
    def along(cls, lines: Lines, strands: Strands) -> Exposure:
        """Return the exposure along lines whose steps are these strands. Each sum is worked out on first use."""
        return cls(**vars(strands), lines=lines)

    @cached_property
    def _in_views(self) -> tuple[FloatArray, FloatArray]:
        """Each step's own Lc and Td·√ρ·Lc in each view, shape (2, steps) each."""
        forest, unshielded = self.lines.forest, self.own[:, UNSHIELDED]
        if (self.own[:, _EARTHED] != unshielded).any():
            # A run that is shorter than the spacing of its earths cannot have one at each end.
            new_run = self.kind != forest.before(self.kind, -1)
            run_length = forest.most_below(forest.down(self.metres, restart=new_run), new_run)
            at_both_ends = run_length * (1 + 1e-3) >= self.earth_spacing
            unshielded = np.where(at_both_ends[:, None], self.own[:, _EARTHED], unshielded)
        return unshielded.T, self.own[:, SHIELDED].T

    def _summed(self, which: int, along: Callable[[FloatArray], FloatArray]) -> FloatArray:
        """Apply a sum to Lc (0) or to Td·√ρ·Lc (1) in each view. Without any shield the two views are the same."""
        unshielded, shielded = (view[which] for view in self._in_views)
        first = along(unshielded)
        return np.stack([first, first if np.array_equal(unshielded, shielded) else along(shielded)])

    @cached_property
    def length(self) -> FloatArray:
        """Lc [m] in each view, from the line's start to the step's end, shape (2, steps)."""
        return self._summed(0, self.lines.down)

    @cached_property
    def exposure(self) -> FloatArray:
        """The known Td·√ρ·Lc in each view, summed likewise, shape (2, steps)."""
        return self._summed(1, self.lines.down)

    @cached_property
    def gaps(self) -> IntArray:
        """How many steps from the line's start to each step have an unknown exposure."""
        return self.lines.down(self.has_gap.astype(np.int64))

    @cached_property
    def taken_over(self) -> FloatArray | None:
        """The exposure that each step takes over from a worse rival, shape (2, steps); None without rivals."""
        return self._summed(1, self.lines.surplus) if self.lines.rivals.size else None

    def run_at(self, step: int) -> induced.JointSide:
        """Return the properties of one step's cable that decide the name of a joint beside it."""
        return induced.JointSide(bool(self.paper[step]), bool(self.aerial[step]), bool(self.shielded[step]))


def measure_exposure(sections: Sections, graph: Graph, lines: Lines) -> tuple[Exposure, Notes]:
    """Work out the exposure along every line. It does not depend on equipment or SPDs.

    Args:
        sections: The sections, with their cable, Td, resistivity and Ke.
        graph: The links that those sections lie on.
        lines: The steps of the lines.

    Returns:
        The exposure of each step, and the notes of each section on what was assumed or is missing.
    """
    link, forward = lines.forest.link, lines.forest.forward
    ends = np.column_stack([graph.row_at(link, forward), graph.row_at(link, ~forward)])
    strands, notes = strands_of(sections, graph.first_row[link], ends, lambda values: graph.total(values)[link])
    return Exposure.along(lines, strands), notes


def strands_of(
    sections: Sections, row: IntArray, ends: IntArray, total: Callable[[Array], FloatArray]
) -> tuple[Strands, Notes]:
    """Describe some steps, and return them with the notes of each section on what was assumed or is missing.

    Args:
        sections: The sections, with their cable, Td, resistivity and Ke.
        row: A section of each step, whose cable stands for the whole step.
        ends: The sections at the start and at the end of each step, shape (steps, 2).
        total: Sums a value of the sections over each step, with NaN as 0.
    """
    notes, metallic, aerial = Notes(len(sections)), sections.metallic, sections.aerial | sections.mixed
    shielded, resistance = (
        sections.of_cable(lambda cable: cable.shielded) & metallic,
        sections.of_cable(lambda cable: cable.sheath_resistance),
    )
    insulation = np.array([cable.insulation or "" for cable in sections.catalogue.cables])[sections.cable]
    in_soil = shielded & sections.of_cable(lambda cable: cable.soil_contact) & ~aerial
    has_earths = shielded & ~in_soil & (sections.earth_spacing > 0)
    earthed = has_earths & (
        fill(sections.earth_resistance, rod_resistance(sections.rho)) <= induced.EARTHED_SHIELD_RESISTANCE
    )
    notes.add(Note.ROD_ASSUMED, has_earths & np.isnan(sections.earth_resistance))
    notes.add(Note.NO_SHEATH_RESISTANCE, shielded & np.isnan(resistance))
    notes.add(Note.TYPICAL_BREAKDOWN, metallic & sections.of_cable(lambda cable: cable.withstand_is_typical))
    notes.add(Note.NO_INSULATION, metallic & (insulation == ""))
    notes.add(
        Note.INDUCED_BORROWED, metallic & ~rule(lambda each: each.covers_induced, for_medium(sections.document, False))
    )

    # The shield's own Ks. A shield of unknown resistance counts as none.
    intrinsic = np.where(shielded, fill(induced.shielding_factor(resistance), 1.0), 1.0)
    # A hybrid cable that was judged as fibre holds the Ke for its metallic pairs in `other_ke`.
    ke = sections.ke if sections.other_ke is None else np.where(sections.fibre, sections.other_ke, sections.ke)
    ke = np.where(metallic & (sections.installation != SUBMARINE), ke, 0.0)
    notes.add(Note.SOIL_CONTACT, in_soil)

    def seen_with(ks: Array) -> FloatArray:
        """Return Lc and Td·√ρ·Lc of each step, shape (steps, 2), given the Ks of each section.

        Sections whose exposure is unknown get a note.
        """
        length = induced.conventional_length(sections.length, ke, ks, aerial)
        exposure = np.where(length == 0, 0.0, induced.exposure(sections.td, sections.rho, length))
        notes.add(Note.NO_EXPOSURE, metallic & np.isnan(exposure))
        return np.column_stack([total(length), total(exposure)])

    # An unshielded point profits from a shield only if that lies in the soil, or is earthed at both ends (5.3).
    from_unshielded = with_earths = seen_with(induced.shielding_seen_unshielded(intrinsic, in_soil, False))
    if earthed.any():
        with_earths = seen_with(induced.shielding_seen_unshielded(intrinsic, in_soil, earthed))
    strands = Strands(
        kind=run_kind(sections)[row],
        metallic=metallic[row],
        shielded=shielded[row],
        paper=insulation[row] != PLASTIC,
        aerial=aerial[row],
        in_soil=in_soil[row],
        withstand=1000 * sections.of_cable(lambda cable: cable.withstand)[row],
        metres=total(sections.length),
        earth_spacing=sections.earth_spacing[row],
        sheath_resistance=resistance[row],
        conductors=sections.of_cable(lambda cable: cable.conductors)[row],
        conductor_resistance=sections.of_cable(lambda cable: cable.conductor_resistance)[row],
        rho=sections.rho[ends],
        own=np.stack([from_unshielded, seen_with(intrinsic), with_earths], axis=1),
        has_gap=total(notes[Note.NO_EXPOSURE]) > 0,
    )
    return strands, notes
