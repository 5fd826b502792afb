"""The loss per damage δ, and the operator's own values."""

from __future__ import annotations

from dataclasses import dataclass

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

    limit: float | None = None
    loss_aerial: float | None = None
    loss_buried: float | None = None
    loss_structure: float | None = None
    kd: float | None = None

    def value(self, name: str, document: Document) -> float:
        """The limit or the loss of that name."""
        own = getattr(self, name)
        return float(getattr(document, name) if own is None else own)

    def damage_correction(self, document: Document, *, shielded: bool) -> float:
        """Kd of a buried cable."""
        if self.kd is not None:
            return self.kd
        return document.kd_shielded if shielded else document.kd_unshielded
