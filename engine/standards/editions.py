"""Which document applies to which cable. Arrays hold a document as its index in `DOCUMENTS`."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Array
from . import iec61663_1, iec61663_2, k25, k47

DOCUMENTS = (k47.DOCUMENT, k25.DOCUMENT, iec61663_2.DOCUMENT, iec61663_1.DOCUMENT)
ITU, IEC = 0, 1


def document_for(standard: Any, fibre: Any) -> Any:
    """The document that a family of standards has for a medium."""
    return 2 * standard + fibre


def standard_of(document: Any) -> Any:
    """The family that a document belongs to."""
    return document // 2


def counterpart(document: Any) -> Any:
    """The same family's document for the other medium."""
    return document ^ 1


def rule(name: str, document: Array) -> Array:
    """One attribute of each row's document."""
    return np.array([getattr(each, name) for each in DOCUMENTS])[document]
