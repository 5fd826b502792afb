"""Which document applies to which cable. Arrays hold a document as its index in `DOCUMENTS`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..arrays import Array, IntArray
from . import iec61663_1, iec61663_2, k25, k47
from .document import Document


@dataclass(frozen=True, eq=False)
class Family:
    """What `STANDARD` chooses: a document for each medium."""

    name: str  # the word that scripts use
    label: str
    metallic: Document
    fibre: Document

    def __reduce__(self) -> tuple[object, ...]:
        """Documents are told apart by identity, so another process must take its own."""
        return _family, (FAMILIES.index(self),)

    def document(self, fibre: Array | bool) -> IntArray:
        """The index of its document for each row's medium."""
        return np.where(fibre, DOCUMENTS.index(self.fibre), DOCUMENTS.index(self.metallic))


# Scripts choose a family by its place here, so a new one goes at the end.
FAMILIES = (
    Family("itu", "ITU-T", metallic=k47.DOCUMENT, fibre=k25.DOCUMENT),
    Family("iec", "IEC 61663", metallic=iec61663_2.DOCUMENT, fibre=iec61663_1.DOCUMENT),
)
DOCUMENTS = tuple(document for family in FAMILIES for document in (family.metallic, family.fibre))
_FAMILY_OF = tuple(family for family in FAMILIES for _ in (family.metallic, family.fibre))


def rule(read: Callable[[Document], object], document: Array) -> Array:
    """One rule of each row's document.

    >>> rule(lambda each: each.name, np.array([1, 0])).tolist()
    ['K.25', 'K.47']
    """
    return np.array([read(each) for each in DOCUMENTS])[document]


def for_medium(document: Array, fibre: Array | bool) -> IntArray:
    """The document that each row's family has for a medium."""
    for_metal = np.array([family.document(False) for family in _FAMILY_OF])
    for_fibre = np.array([family.document(True) for family in _FAMILY_OF])
    return np.where(fibre, for_fibre[document], for_metal[document])


def counterpart(document: Array) -> IntArray:
    """The same family's document for the other medium."""
    return for_medium(document, ~rule(lambda each: each.fibre, document))


def _family(index: int) -> Family:
    return FAMILIES[index]
