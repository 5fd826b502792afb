"""Which document applies to which cable.

The parameter `STANDARD` chooses a *family* of documents, ITU-T or IEC. The cable's medium then chooses one of that
family's two documents. An array refers to a document by its index in `DOCUMENTS`, and the argument `document` of the
functions here is such an array, with one index for each row.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..arrays import Array, IntArray
from . import iec61663_1, iec61663_2, k25, k47
from .document import Document


@dataclass(frozen=True, eq=False)
class Family:
    """One option of `STANDARD`: a document for metallic cable, and one for fibre."""

    name: str  # the word that scripts use
    label: str  # the text that dialogs show
    metallic: Document
    fibre: Document

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle the family as its index in `FAMILIES`.

        Documents are compared by identity, so another process must use its own objects and not copies of ours.
        """
        return _family, (FAMILIES.index(self),)

    def document(self, fibre: Array | bool) -> IntArray:
        """Return the index in `DOCUMENTS` of this family's document for each row, by whether the row is fibre."""
        return np.where(fibre, DOCUMENTS.index(self.fibre), DOCUMENTS.index(self.metallic))


# Scripts choose a family by its place here, so a new one goes at the end.
FAMILIES = (
    Family("itu", "ITU-T", metallic=k47.DOCUMENT, fibre=k25.DOCUMENT),
    Family("iec", "IEC 61663", metallic=iec61663_2.DOCUMENT, fibre=iec61663_1.DOCUMENT),
)
DOCUMENTS = tuple(document for family in FAMILIES for document in (family.metallic, family.fibre))
# The family of each document in `DOCUMENTS`.
_FAMILY_OF = tuple(family for family in FAMILIES for _ in (family.metallic, family.fibre))


def rule(read: Callable[[Document], object], document: Array) -> Array:
    """Return one value of each row's document. `read` picks the value from a `Document`.

    >>> rule(lambda each: each.name, np.array([1, 0])).tolist()
    ['K.25', 'K.47']
    """
    return np.array([read(each) for each in DOCUMENTS])[document]


def for_medium(document: Array, fibre: Array | bool) -> IntArray:
    """Return each row's document for fibre where `fibre` is true, else for metallic cable, within the row's family."""
    for_metal = np.array([family.document(False) for family in _FAMILY_OF])
    for_fibre = np.array([family.document(True) for family in _FAMILY_OF])
    return np.where(fibre, for_fibre[document], for_metal[document])


def counterpart(document: Array) -> IntArray:
    """Return each row's document for the other medium, within the same family. A hybrid cable is judged by both."""
    return for_medium(document, ~rule(lambda each: each.fibre, document))


def _family(index: int) -> Family:
    """Return the family that `Family.__reduce__` pickled as this index."""
    return FAMILIES[index]
