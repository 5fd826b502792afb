"""The loss per damage δ, and the operator's own values that replace those of a document.

δ is the time without service that one damage causes, in years, weighted by the share of users affected. Multiplying a
damage frequency by δ gives a risk: the share of the year without service.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, FloatArray
from .document import Document

HOURS_PER_YEAR = 8760.0


def loss_per_damage(repair_hours: float, share_affected: float = 1.0) -> float:
    """Return the loss per damage δ [years] of an outage that lasts `repair_hours` and affects this share of the users.

    IEC 61663-2 (E.1); IEC 61663-1 annex F. The latter prints a product with 8,760, but its table F.1 divides, as here.

    >>> round(loss_per_damage(27), 4)  # IEC 61663-2 (E.6)
    0.0031
    """
    return share_affected * repair_hours / HOURS_PER_YEAR


def tolerable_frequency(limit: float, loss: float) -> float:
    """Return the tolerable damages a year, Fa, from the tolerable risk Rt and the loss per damage δ [years].

    K.25 (II-1); IEC 61663-1 (F.1).
    """
    return limit / loss


@dataclass(frozen=True)
class OperatorValues:
    """The operator's own values, which replace those of every document. None keeps the document's value."""

    tolerable_risk: float | None = None  # Rt, as a share of the year
    loss_aerial: float | None = None  # δ of a flash to aerial cable, in years
    loss_buried: float | None = None  # δ of a flash to buried cable
    loss_structure: float | None = None  # δ of a flash to a structure
    kd: float | None = None  # the damage correction Kd of buried cable
    tolerable_metallic: float | None = None  # Rt for metallic cable alone, which comes before `tolerable_risk`
    tolerable_fibre: float | None = None  # Rt for fibre alone, likewise

    def limit(self, document: Document) -> float:
        """Return the tolerable risk Rt of a whole line in this document's medium, as a share of the year."""
        of_medium = self.tolerable_fibre if document.fibre else self.tolerable_metallic
        return of_medium or self.tolerable_risk or document.limit

    def cable_loss(self, document: Document, aerial: Array | bool) -> FloatArray:
        """Return the loss per damage δ [years] of a flash to the cable, for each row's installation."""
        return np.where(aerial, self.loss_aerial or document.loss_aerial, self.loss_buried or document.loss_buried)

    def structure_loss(self, document: Document) -> float:
        """Return the loss per damage δ [years] of a flash to a structure."""
        return self.loss_structure or document.loss_structure

    def damage_correction(self, document: Document, aerial: Array | bool, *, shielded: bool) -> FloatArray:
        """Return the damage correction Kd for each row's installation. It is always 1 for aerial cable."""
        buried = self.kd or (document.kd_shielded if shielded else document.kd_unshielded)
        return np.where(aerial, 1.0, buried)
