"""The fields in which a plan's layer describes the cable as it was laid, before any plan.

The way that a line takes depends on the cable's medium and risk, and a plan changes both. So a plan's layer keeps the
earlier values, and tracing it finds the same lines as before:

- `run_was` is a text such as `12 metallic` or `5 other`. The number is equal for sections that had the same cable and
  installation, and means nothing else. The word says whether the section carried signals on metal.
- `own_was` is the row's own load from direct flashes.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array, factorize, fill, labels
from ..io.values.columns import StoredColumns
from ..io.values.text import as_text
from ..network.tracing import Laid
from .sections import Stored

_METALLIC = "metallic"


def laid_values(laid: Laid) -> dict[str, Array]:
    """Return the columns `run_was` and `own_was`, with one item for each row of `laid`."""
    # The kind and the medium are packed into one integer, so that each distinct text is built only once.
    codes, kinds = factorize((laid.kind * 2 + laid.metallic).tolist())
    texts = [f"{kind // 2} {_METALLIC if kind % 2 else 'other'}" for kind in kinds]
    return {"run_was": labels(texts, codes), "own_was": laid.load}


def read_laid(stored: Stored) -> Laid:
    """Return each stored section as it was before any plan.

    A row with an empty `run_was`, as in a layer that is no plan, is taken as it stands.
    """
    now = Laid.of(stored.assessment)
    columns = StoredColumns(stored.layer.source, stored.layer.features, "INPUT")
    if columns.get("run_was") is None:
        return now
    codes, cells = factorize(columns.cells("run_was").tolist())
    words = [as_text(cell).partition(" ") for cell in cells]
    numbers = [int(number) if number.isdecimal() and len(number) < 19 else -1 for number, _, _ in words]
    kind = np.array(numbers, dtype=np.int64)[codes]
    metallic = np.array([medium == _METALLIC for _, _, medium in words], dtype=bool)[codes]
    was = Laid(kind, metallic, fill(columns.numbers("own_was"), now.load))
    return now.where(kind >= 0, was)
