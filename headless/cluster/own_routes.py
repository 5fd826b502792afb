"""The routes that one task reads, out of a layer that every worker can open."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...engine.arrays import IntArray
from ...engine.io.postgis.reading import DatabaseLayer
from ...engine.messages import InputError
from ...engine.spatial.sources import Box, Features, VectorSource
from ..parquet import ParquetLayer
from ..vectors import OgrLayer

if TYPE_CHECKING:
    from typing import TypeGuard


def reads_by_id(source: VectorSource) -> TypeGuard[OgrLayer | ParquetLayer]:
    """Whether some of its features can be read without the others."""
    return isinstance(source, ParquetLayer) or (isinstance(source, OgrLayer) and source.driver == "GPKG")


class OwnRoutes:
    """Some of a layer's features, as a layer."""

    def __init__(self, source: VectorSource, ids: IntArray, box: Box | None) -> None:
        self._source, self._ids, self._box = source, ids, box

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # unpickling asks for such names before there is a source
            raise AttributeError(name)
        return getattr(self._source, name)

    def count(self) -> int:
        """How many they are."""
        return len(self._ids)

    def batches(self, fields: Sequence[str]) -> Iterator[Features]:
        """All of them, in the layer's order."""
        found = []
        for batch in self._candidates(fields):
            if len(rows := np.flatnonzero(np.isin(batch.ids, self._ids))):
                found.append(batch if len(rows) == len(batch) else batch.take(rows))
        if not found or not np.array_equal(np.concatenate([each.ids for each in found]), self._ids):
            raise InputError("INPUT changed during the run, or differs on a worker. Run again on a steady copy.")
        yield from found

    def _candidates(self, fields: Sequence[str]) -> Iterator[Features]:
        source = self._source
        if reads_by_id(source):
            return source.batches_with(fields, self._ids)
        # Other formats may number the features in a box, or order them, otherwise than in the whole layer.
        has_steady_ids = isinstance(source, DatabaseLayer) or getattr(source, "driver", "") == "ESRI Shapefile"
        return source.batches(fields, self._box if has_steady_ids else None)
