"""Surges induced in metallic lines. IEC 61663-2, clauses 5 to 7.2 and annex D."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..arrays import FloatArray, floats

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

AERIAL_FACTOR, BURIED_FACTOR = 1.0, 0.5  # Ki, table 1
EARTHED_SHIELD_FACTOR = 0.5  # 5.3
EARTHED_SHIELD_RESISTANCE = 50.0  # Ω; ours, for "some tens of ohms"
SPD_FACTOR = 0.01  # 7.2.2
VOLTAGE_EXPONENT = -1.8
# Table D.1: minimum, mean and maximum
EXCHANGE_CONSTANTS, TERMINATION_CONSTANTS = (0.70, 1.94, 2.87), (2.41, 3.11, 4.06)


@dataclass(frozen=True)
class PointKind:
    """What stands at a transition point: b (table D.2), δ (annex E), its withstand [V] and a (table D.1)."""

    b: float
    loss: float
    withstand: float
    a: float = TERMINATION_CONSTANTS[0]


EXCHANGE = PointKind(2.8e-6, 1.0e-3, 1000.0, EXCHANGE_CONSTANTS[0])
EQUIPMENT = PointKind(4.6e-6, 1.0e-3, 1500.0)
CUSTOMER = PointKind(4.6e-6, 6.8e-4, 1500.0)
BUILDING = PointKind(9.6e-6, 6.8e-4, 1000.0)
JOINT_COEFFICIENTS = (4.6e-6, 5.3e-7)  # b on a side of paper, and of plastic
JOINT_LOSS, T3_LOSS = 2.7e-3, 2.1e-3


@dataclass(frozen=True)
class PointValues:
    """The operator's δ at each kind of point (6.1), and ours, the equipment's withstand [V]. None keeps the table's."""

    between_buildings: bool = False
    loss_te: float | None = None
    loss_tm: float | None = None
    loss_ts: float | None = None
    loss_joint: float | None = None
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
        """The name and kind of the point where it ends."""
        return "TS", _own(BUILDING if self.between_buildings else CUSTOMER, self.loss_ts, self.withstand_ts)

    @property
    def equipment(self) -> PointKind:
        """TM."""
        return _own(EQUIPMENT, self.loss_tm, self.withstand_tm)

    def joint_loss(self, name: str, *, named: bool) -> float:
        """δ of a joint. Ours: one that fits no single name takes the higher."""
        usual, at_t3 = self.loss_joint or JOINT_LOSS, self.loss_t3 or T3_LOSS
        return max(usual, at_t3) if not named else at_t3 if name == "T3" else usual


def _own(kind: PointKind, loss: float | None, withstand: float | None) -> PointKind:
    if withstand is not None:
        kind = replace(kind, b=float(damage_coefficient(kind.a, withstand)), withstand=withstand)
    return replace(kind, loss=loss or kind.loss)


class JointSide(NamedTuple):
    """What decides a joint's name, for the cable on one side of it."""

    paper: bool
    aerial: bool
    shielded: bool


def joint(one: JointSide, other: JointSide) -> tuple[str, bool]:
    """A joint's name, and whether it fits exactly one definition of clause 3.34.

    Ours: otherwise it takes the closest name.
    """
    insulation_changes, laying_changes = one.paper != other.paper, one.aerial != other.aerial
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
    """One side of a joint, by that side's insulation: (17), (18), (20) and (21).

    A cable whose own `withstand` [V] is lower goes by (D.1).
    """
    on_paper, on_plastic = JOINT_COEFFICIENTS
    kind = PointKind(on_paper, loss, 1500.0) if paper else PointKind(on_plastic, loss, 5000.0)
    return _own(kind, None, withstand) if withstand < kind.withstand else kind


def shielding_factor(resistance: ArrayLike) -> FloatArray:
    """Intrinsic Ks of a shield of `resistance` Ω/km. (1).

    >>> shielding_factor([20, 5, 1]).round(2).tolist()  # table 2
    [0.3, 0.1, 0.02]
    """
    return 1 / (1 + 46 / floats(resistance))


def shielding_seen_unshielded(intrinsic: ArrayLike, in_soil: ArrayLike, earthed: ArrayLike) -> FloatArray:
    """Ks as seen from an unshielded point. Clause 5.3. Earthing never beats the intrinsic value."""
    ks = floats(intrinsic)
    return np.where(in_soil, ks, np.where(earthed, np.maximum(ks, EARTHED_SHIELD_FACTOR), 1.0))


def conventional_length(length: ArrayLike, ke: ArrayLike, ks: ArrayLike, aerial: ArrayLike) -> FloatArray:
    """Lc [m] of a section. (2)."""
    return floats(length) * floats(ke) * floats(ks) * np.where(aerial, AERIAL_FACTOR, BURIED_FACTOR)


def exposure(days: ArrayLike, resistivity: ArrayLike, length: ArrayLike) -> FloatArray:
    """Td·√ρ·Lc, which b turns into damages a year. (D.8), and so (15) to (21), (29) and (30)."""
    return floats(days) * np.sqrt(floats(resistivity)) * floats(length)


def damage_coefficient(a: float, withstand: ArrayLike, shield_voltage: ArrayLike = 0.0) -> FloatArray:
    """b for any withstand voltage [V], (D.1); less the voltage Uk at an earthed SPD, (39).

    >>> f"{float(damage_coefficient(0.70, 1000)):.1e}"  # (D.6)
    '2.8e-06'
    """
    margin = floats(withstand) - floats(shield_voltage)
    return np.where(margin > 0, a * np.where(margin > 0, margin, 1.0) ** VOLTAGE_EXPONENT, np.inf)
