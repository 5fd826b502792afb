"""The cable as it lay before any plan, which a plan's layer keeps so that its lines stay where they were."""

from __future__ import annotations

import numpy as np

from ..arrays import Array, factorize, fill, labels
from ..io.values.columns import StoredColumns
from ..io.values.text import as_text
from ..network.tracing import Laid
from .sections import Stored

_METALLIC = "metallic"


def laid_values(laid: Laid) -> dict[str, Array]:
    """The columns that `read_laid` reads. Runs are numbered, since only their sameness counts."""
    codes, kinds = factorize((laid.kind * 2 + laid.metallic).tolist())
    texts = [f"{kind // 2} {_METALLIC if kind % 2 else 'other'}" for kind in kinds]
    return {"run_was": labels(texts, codes), "own_was": laid.load}


def read_laid(stored: Stored) -> Laid:
    """From a plan's own fields, and from the sections themselves wherever those are empty."""
    now = Laid.of(stored.assessment)
    columns = StoredColumns(stored.layer.source, stored.layer.features, "INPUT")
    if columns.get("run_was") is None:
        return now
    codes, cells = factorize(columns.cells("run_was").tolist())
    words = [as_text(cell).partition(" ") for cell in cells]
    kind = np.array([int(number) if number.isdecimal() else -1 for number, _, _ in words], dtype=np.int64)[codes]
    metallic = np.array([medium == _METALLIC for _, _, medium in words], dtype=bool)[codes]
    was = Laid(kind, metallic, fill(columns.numbers("own_was"), now.load))
    return now.where(kind >= 0, was)
