"""The loss per damage δ, and the operator's own values."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, FloatArray
from .document import Document

HOURS_PER_YEAR = 8760.0


def loss_per_damage(repair_hours: float, share_affected: float = 1.0) -> float:
    """δ. IEC 61663-2 (E.1); IEC 61663-1 annex F, divided by 8,760 as its table F.1 has it.

    >>> round(loss_per_damage(27), 4)  # IEC 61663-2 (E.6)
    0.0031
    """
    return share_affected * repair_hours / HOURS_PER_YEAR


def tolerable_frequency(limit: float, loss: float) -> float:
    """Fa, damages a year. K.25 (II-1); IEC 61663-1 (F.1)."""
    return limit / loss


@dataclass(frozen=True)
class OperatorValues:
    """Values that replace a document's own. None keeps the document's."""

    tolerable_risk: float | None = None
    loss_aerial: float | None = None
    loss_buried: float | None = None
    loss_structure: float | None = None
    kd: float | None = None

    def limit(self, document: Document) -> float:
        """Rt."""
        return self.tolerable_risk or document.limit

    def cable_loss(self, document: Document, aerial: Array | bool) -> FloatArray:
        """δ of a flash to the cable."""
        return np.where(aerial, self.loss_aerial or document.loss_aerial, self.loss_buried or document.loss_buried)

    def structure_loss(self, document: Document) -> float:
        """δ of a flash to a structure."""
        return self.loss_structure or document.loss_structure

    def damage_correction(self, document: Document, aerial: Array | bool, *, shielded: bool) -> FloatArray:
        """Kd, which is 1 in the air."""
        buried = self.kd or (document.kd_shielded if shielded else document.kd_unshielded)
        return np.where(aerial, 1.0, buried)
