"""The formulas and tables for surges that nearby flashes induce in metallic lines.

All of it is from IEC 61663-2, clauses 5 to 7.2 and annex D. Surges do their damage at a line's *transition points*: the
exchange (TE), equipment along the line (TM), the customer (TS), and the joints where the cable changes (T1, T2a, T2p
and T3). A point has b·Kp·Σ Td·√ρ·Lc damages a year, summed over the sections whose surges reach it.

This module gives the terms of that formula, and `network.induced` finds the points and takes the sums. See
docs/induced-surges.md.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..arrays import FloatArray, floats

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

AERIAL_FACTOR, BURIED_FACTOR = 1.0, 0.5  # the installation factor Ki, table 1
EARTHED_SHIELD_FACTOR = 0.5  # Ks of a shield that is earthed at both ends, seen from an unshielded point; 5.3
EARTHED_SHIELD_RESISTANCE = 50.0  # Ω, the most that each of those earths may have; ours, for "some tens of ohms"
SPD_FACTOR = 0.01  # Kp of a point that SPDs protect, 7.2.2
VOLTAGE_EXPONENT = -1.8  # the power of the withstand voltage in (D.1)
# The constant a of (D.1), at the exchange and elsewhere. Table D.1 gives its minimum, its mean and its maximum.
EXCHANGE_CONSTANTS, TERMINATION_CONSTANTS = (0.70, 1.94, 2.87), (2.41, 3.11, 4.06)


@dataclass(frozen=True)
class PointKind:
    """The values that decide the damage at one kind of transition point."""

    b: float  # the damage coefficient: damages a year for each unit of `exposure`; table D.2
    loss: float  # the loss per damage δ, in years; annex E
    withstand: float  # the voltage that the point withstands, in V
    a: float = TERMINATION_CONSTANTS[0]  # the constant that gives b for another voltage; table D.1


EXCHANGE = PointKind(2.8e-6, 1.0e-3, 1000.0, EXCHANGE_CONSTANTS[0])  # TE
EQUIPMENT = PointKind(4.6e-6, 1.0e-3, 1500.0)  # TM
CUSTOMER = PointKind(4.6e-6, 6.8e-4, 1500.0)  # TS
BUILDING = PointKind(9.6e-6, 6.8e-4, 1000.0)  # TS at either end of a line between buildings
JOINT_COEFFICIENTS = (4.6e-6, 5.3e-7)  # b on the side of a joint that has paper insulation, and plastic
JOINT_LOSS, T3_LOSS = 2.7e-3, 2.1e-3  # δ in years at T1, T2a and T2p, and at T3


@dataclass(frozen=True)
class PointValues:
    """The operator's own values for the transition points. None keeps the standard's value.

    Each `loss_` field is the δ [years] of a kind of point, which clause 6.1 lets the operator set. Each `withstand_`
    field is the voltage [V] that the equipment there withstands, and replacing that is ours.
    """

    between_buildings: bool = False  # whether both ends of every line are customer equipment
    loss_te: float | None = None
    loss_tm: float | None = None
    loss_ts: float | None = None
    loss_joint: float | None = None  # at T1, T2a and T2p
    loss_t3: float | None = None
    withstand_te: float | None = None
    withstand_tm: float | None = None
    withstand_ts: float | None = None

    @property
    def first(self) -> tuple[str, PointKind]:
        """The name and kind of the point where a line starts."""
        return self.last if self.between_buildings else ("TE", _own(EXCHANGE, self.loss_te, self.withstand_te))

    @property
    def last(self) -> tuple[str, PointKind]:
        """The name and kind of the point where a line ends."""
        return "TS", _own(BUILDING if self.between_buildings else CUSTOMER, self.loss_ts, self.withstand_ts)

    @property
    def equipment(self) -> PointKind:
        """The kind of the point at equipment along a line, TM."""
        return _own(EQUIPMENT, self.loss_tm, self.withstand_tm)

    def joint_loss(self, name: str, *, named: bool) -> float:
        """Return the loss per damage δ [years] of a joint, given the two results of `joint`.

        Ours: a joint that fits no single name takes the higher of the two losses.
        """
        usual, at_t3 = self.loss_joint or JOINT_LOSS, self.loss_t3 or T3_LOSS
        return max(usual, at_t3) if not named else at_t3 if name == "T3" else usual


def _own(kind: PointKind, loss: float | None, withstand: float | None) -> PointKind:
    """Return the kind of point with another δ or withstand voltage [V], where given. A new voltage gives b by (D.1)."""
    if withstand is not None:
        kind = replace(kind, b=float(damage_coefficient(kind.a, withstand)), withstand=withstand)
    return replace(kind, loss=loss or kind.loss)


class JointSide(NamedTuple):
    """The properties of the cable on one side of a joint that decide the joint's name."""

    paper: bool  # whether the insulation is paper; otherwise it is plastic
    aerial: bool
    shielded: bool


def joint(one: JointSide, other: JointSide) -> tuple[str, bool]:
    """Return a joint's name, and whether the joint fits exactly one definition of clause 3.34.

    Ours: a joint that fits T3 and another definition is T3, and one that fits none takes the closest name.
    """
    insulation_changes, laying_changes = one.paper != other.paper, one.aerial != other.aerial
    # If both sides have the same insulation, these two names only tell the sides apart.
    paper, plastic = (one, other) if one.paper else (other, one)
    fits = {
        "T3": one.shielded != other.shielded,
        "T1": insulation_changes and not one.aerial and not other.aerial,
        "T2a": insulation_changes and plastic.aerial and not paper.aerial,
        "T2p": laying_changes and not one.paper and not other.paper,
    }
    names = [name for name, fit in fits.items() if fit]
    if len(names) == 1:
        return names[0], True
    closest = ("T2a" if paper.paper else "T2p") if laying_changes else "T1"
    return (names[0] if names else closest), False


def joint_side(loss: float, *, paper: bool, withstand: float = math.nan) -> PointKind:
    """Return the kind of point for one side of a joint whose δ is `loss`, by that side's insulation.

    (17), (18), (20) and (21). If the cable's own `withstand` [V] is lower than is usual for its insulation, b follows
    from that voltage by (D.1).
    """
    on_paper, on_plastic = JOINT_COEFFICIENTS
    kind = PointKind(on_paper, loss, 1500.0) if paper else PointKind(on_plastic, loss, 5000.0)
    return _own(kind, None, withstand) if withstand < kind.withstand else kind


def shielding_factor(resistance: ArrayLike) -> FloatArray:
    """Return the intrinsic shielding factor Ks of a shield with this resistance [Ω/km].

    Equation (1).

    >>> shielding_factor([20, 5, 1]).round(2).tolist()  # table 2
    [0.3, 0.1, 0.02]
    """
    return 1 / (1 + 46 / floats(resistance))


def shielding_seen_unshielded(intrinsic: ArrayLike, in_soil: ArrayLike, earthed: ArrayLike) -> FloatArray:
    """Return the Ks that a shielded section has for a transition point on unshielded cable.

    Clause 5.3. A shield that is `in_soil`, in contact with it, keeps its `intrinsic` Ks. One that is `earthed` at both
    ends has 0.5, or its intrinsic Ks if that is higher. Any other shield earns nothing, and has Ks = 1.
    """
    ks = floats(intrinsic)
    return np.where(in_soil, ks, np.where(earthed, np.maximum(ks, EARTHED_SHIELD_FACTOR), 1.0))


def conventional_length(length: ArrayLike, ke: ArrayLike, ks: ArrayLike, aerial: ArrayLike) -> FloatArray:
    """Return the conventional length Lc = Ke·Ks·Ki·L [m] of a section of this length [m].

    Equation (2). It is the length of unshielded aerial cable in open country that would collect the same surges.
    """
    return floats(length) * floats(ke) * floats(ks) * np.where(aerial, AERIAL_FACTOR, BURIED_FACTOR)


def exposure(days: ArrayLike, resistivity: ArrayLike, length: ArrayLike) -> FloatArray:
    """Return the exposure Td·√ρ·Lc, which the coefficient b turns into damages a year.

    (D.8), and so (15) to (21), (29) and (30). The arguments are the thunderstorm days a year, the resistivity in Ω·m,
    and the conventional length in metres.
    """
    return floats(days) * np.sqrt(floats(resistivity)) * floats(length)


def damage_coefficient(a: float, withstand: ArrayLike, shield_voltage: ArrayLike = 0.0) -> FloatArray:
    """Return the damage coefficient b of a point that withstands this voltage [V].

    (D.1), with the constant `a` of table D.1. By (39), the voltage Uk at earthed SPDs, `shield_voltage` [V], is taken
    off the withstand voltage. If no margin is left, b is infinite.

    >>> f"{float(damage_coefficient(0.70, 1000)):.1e}"  # (D.6)
    '2.8e-06'
    """
    margin = floats(withstand) - floats(shield_voltage)
    # The inner `where` keeps NumPy from warning about the rows that the outer one discards.
    return np.where(margin > 0, a * np.where(margin > 0, margin, 1.0) ** VOLTAGE_EXPONENT, np.inf)
