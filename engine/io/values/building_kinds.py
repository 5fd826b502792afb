"""Which features of a layer are buildings that stand above the ground."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array, BoolArray
from ...spatial.sources import Features, VectorSource
from .storeys import TAG_FIELDS, tag_values
from .tables import read_flag
from .text import distinct, find_name, fold

# OpenStreetMap's keys for other things. A layer that has one as a field holds more than buildings.
_OTHER_THINGS = ("landuse", "natural", "leisure", "boundary", "highway")


@dataclass(frozen=True)
class BuildingKinds:
    """The fields that say what a feature is, where the layer has them."""

    building: str | None
    tags: str | None
    underground: str | None
    location: str | None
    is_mixed: bool  # so only what is marked as a building is one

    @classmethod
    def of(cls, layer: VectorSource) -> BuildingKinds:
        """By the names of OpenStreetMap and Overture, also as a Shapefile cuts them."""
        names = layer.field_names
        building, tags = find_name(names, ["building"]), find_name(names, TAG_FIELDS)
        underground = find_name(names, ["is_underground", "is_undergr"])
        can_mark = building or (tags and find_name(names, ["osm_id"]))
        is_mixed = bool(can_mark and find_name(names, _OTHER_THINGS))
        return cls(building, tags, underground, find_name(names, ["location"]), is_mixed)

    @property
    def fields(self) -> list[str]:
        """Those to read."""
        tags = self.tags if self.is_mixed else None
        return [name for name in (self.building, tags, self.underground, self.location) if name]

    def standing(self, features: Features) -> BoolArray:
        """Which of these features can shelter a line."""
        keep = ~_among(self._values(features, self.building, "building"), ("no", "") if self.is_mixed else ("no",))
        keep &= ~_among(self._values(features, self.location, "location"), ("underground",))
        if self.underground:
            codes, texts = distinct(features.columns[self.underground].values)
            keep &= ~np.array([read_flag(text) is True for text in texts], dtype=bool)[codes]
        return keep

    def _values(self, features: Features, field: str | None, tag: str) -> Array:
        if field:
            return features.columns[field].values
        if self.tags in features.columns:
            return tag_values(features.columns[self.tags].values, tag)
        return np.full(len(features), np.nan)


def _among(values: Array, words: tuple[str, ...]) -> BoolArray:
    codes, texts = distinct(values)
    return np.array([fold(text) in words for text in texts], dtype=bool)[codes]
