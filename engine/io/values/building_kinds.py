"""Which features of a layer are buildings that stand above the ground.

Only those can shelter a line from lightning. Data from OpenStreetMap or Overture may also hold underground structures,
features marked `building=no`, and other things altogether, which `survey/buildings.py` leaves out.
"""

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
    """The names of the fields that say what a feature is. Each is None if the layer has no such field."""

    building: str | None  # OpenStreetMap's `building`
    tags: str | None  # a field of many OpenStreetMap tags
    underground: str | None  # Overture's `is_underground`
    location: str | None  # OpenStreetMap's `location`
    is_mixed: bool  # whether the layer holds other things too, so that only features with a `building` value count

    @classmethod
    def of(cls, layer: VectorSource) -> BuildingKinds:
        """Find the fields by the names of OpenStreetMap and Overture, also as a Shapefile cuts them."""
        names = layer.field_names
        building, tags = find_name(names, ["building"]), find_name(names, TAG_FIELDS)
        underground = find_name(names, ["is_underground", "is_undergr"])
        can_mark = building or (tags and find_name(names, ["osm_id"]))
        is_mixed = bool(can_mark and find_name(names, _OTHER_THINGS))
        return cls(building, tags, underground, find_name(names, ["location"]), is_mixed)

    @property
    def fields(self) -> list[str]:
        """The fields that must be read for `standing`."""
        tags = self.tags if self.is_mixed else None
        return [name for name in (self.building, tags, self.underground, self.location) if name]

    def standing(self, features: Features) -> BoolArray:
        """Return a mask of the features that are buildings above the ground, shape (features,)."""
        keep = ~_among(self._values(features, self.building, "building"), ("no", "") if self.is_mixed else ("no",))
        keep &= ~_among(self._values(features, self.location, "location"), ("underground",))
        if self.underground:
            codes, texts = distinct(features.columns[self.underground].values)
            keep &= ~np.array([read_flag(text) is True for text in texts], dtype=bool)[codes]
        return keep

    def _values(self, features: Features, field: str | None, tag: str) -> Array:
        """Return a tag's values from its own field, or else from the field of tags if that was read, or else blanks."""
        if field:
            return features.columns[field].values
        if self.tags in features.columns:
            return tag_values(features.columns[self.tags].values, tag)
        return np.full(len(features), np.nan)


def _among(values: Array, words: tuple[str, ...]) -> BoolArray:
    """Return a mask of the values that, once folded, are one of these words."""
    codes, texts = distinct(values)
    return np.array([fold(text) in words for text in texts], dtype=bool)[codes]
