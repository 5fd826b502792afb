"""How many floors each building has, from whichever fields its layer offers.

`choose_sources` lists the fields and OpenStreetMap tags that may give floors or heights, best first. `StoreyReader`
then takes each building's floors from the first of them that has a credible value. A building with none gets NaN, and
`survey/buildings.py` gives it the default.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Array, FloatArray, fill, labels
from ...interface.specs import FieldName
from ...messages import Monitor
from ...spatial.sources import Features, VectorSource
from ...standards.environment import STOREY_HEIGHT
from .columns import read_numbers, resolve_field
from .numbers import BUILDING_HEIGHT, FLOORS, NumberReader, Reading, decimal_mark
from .text import distinct, find_name

# The usual names of a field of floors, and below of a field of heights. The earliest that a layer has is taken.
FLOOR_NAMES = [
    "building:levels",
    "num_floors",
    "levels",
    "floors",
    "storeys",
    "stories",
    "building_l",
    "b_levels",
    "n_floors",
    "nb_floors",
    "floor_count",
    "number_of_floors",
    "num_stories",
    "num_storeys",
    "numberOfFloorsAboveGround",
    "nombre_d_etages",
    "nb_etages",
    "etages",
    "plantas",
    "pisos",
    "andares",
    "piani",
    "geschosse",
    "层数",
]
HEIGHT_NAMES = [
    "height",
    "building:height",
    "height_m",
    "bldg_height",
    "building_h",
    "heightAboveGround",
    "measuredHeight",
    "hauteur",
    "altura",
    "altezza",
    "hoehe",
    "höhe",
    "高度",
    "height_ft",
    "height_feet",
    "bldg_height_ft",
    "hgt_ft",
]
TAG_FIELDS = ("other_tags", "all_tags", "tags")  # fields that hold many OpenStreetMap tags in each cell
MOST_FLOORS = 300  # anything higher is a code for "unknown"


@dataclass(frozen=True)
class StoreySource:
    """One place to look for a building's floors: a field, or one tag inside a field of OpenStreetMap tags."""

    field: str
    is_height: bool  # whether it gives a height, and not a number of floors
    tag: str | None = None  # None if the field itself holds the value

    def __str__(self) -> str:
        return f"'{self.tag}' in '{self.field}'" if self.tag else f"'{self.field}'"

    def cells(self, features: Features) -> Array:
        """Return this source's value for each feature, as it is stored, shape (features,)."""
        values = features.columns[self.field].values
        return values if self.tag is None else tag_values(values, self.tag)


def tag_values(cells: Array, tag: str) -> Array:
    """Return one tag's value from each cell of OpenStreetMap tags, or an empty text where the tag is absent.

    A cell may be written as `"key"=>"value"` or as `"key": "value"`, with either kind of quotes.
    """
    pattern = re.compile(rf"""["']{re.escape(tag)}["']\s*(?:=>|:)\s*(["'])((?:\\.|(?!\1)[^\\\n])*)\1""")
    codes, texts = distinct(cells)
    return labels([match[2].replace("\\", "") if (match := pattern.search(t)) else "" for t in texts], codes)


def choose_sources(
    layer: VectorSource, floors: FieldName | None, height: FieldName | None, monitor: Monitor
) -> list[StoreySource]:
    """Return the sources of a building layer's floors, best first: floors come before heights.

    `floors` and `height` are the fields that the user chose. If neither is chosen, the usual fields and tags are found
    by name, and the log says which. The list is empty if there are none.
    """
    tags = find_name(layer.field_names, TAG_FIELDS)
    if floors or height:
        chosen = ((floors, False), (height, True))
        named = [(resolve_field(layer, field), is_height) for field, is_height in chosen if field]
        return [StoreySource(name, is_height, _tag(is_height) if name == tags else None) for name, is_height in named]
    sources = []
    for names, is_height in ((FLOOR_NAMES, False), (HEIGHT_NAMES, True)):
        if name := find_name(layer.field_names, names):
            sources.append(StoreySource(name, is_height))
        if tags:
            sources.append(StoreySource(tags, is_height, _tag(is_height)))
    if sources:
        monitor.remark(
            "BUILDINGS: no field was chosen, so floors come from {fields}.", fields=", then ".join(map(str, sources))
        )
    else:
        monitor.remark("BUILDINGS: no field of floors or heights was chosen or found, so DEFAULT_FLOORS serves.")
    return sources


def _tag(is_height: bool) -> str:
    return "height" if is_height else "building:levels"


class StoreyReader:
    """A reader of floors, batch by batch, that gives the same result however the layer is divided into batches.

    Only the decimal mark could depend on the batch. Where a value needs it, it is therefore taken from the whole layer.
    """

    def __init__(self, layer: VectorSource, sources: Sequence[StoreySource], monitor: Monitor) -> None:
        self._layer, self._sources, self._monitor = layer, sources, monitor
        self._marks: dict[StoreySource, str | None] = {}

    def floors(self, features: Features) -> FloatArray:
        """Return each building's floors, shape (features,), with NaN where no source gives a credible value.

        A height is divided by `STOREY_HEIGHT`, so the floors need not be whole.
        """
        floors = np.full(len(features), np.nan)
        for source in self._sources:
            values = self._values(source, source.cells(features)) / (STOREY_HEIGHT if source.is_height else 1)
            floors = fill(floors, np.where((values > 0) & (values <= MOST_FLOORS), values, np.nan))
        return floors

    def _values(self, source: StoreySource, cells: Array) -> FloatArray:
        """Return one source's cells as metres or as floors, with NaN for a blank, a word or an ambiguous number."""
        units = BUILDING_HEIGHT if source.is_height else FLOORS
        bare = units.of_name(source.field, "BUILDINGS")
        if cells.dtype.kind in "biuf":
            return bare(cells)
        codes, texts = distinct(cells)
        # No building has 1200 floors or metres, so with `largest=0` the dot in "1.200" is always a decimal mark.
        values, readings = read_numbers(texts, NumberReader(units, largest=0, bare=bare))
        if Reading.AMBIGUOUS in readings:
            values, readings = read_numbers(texts, NumberReader(units, self._mark(source), largest=0, bare=bare))
        for text in (text for text, reading in zip(texts, readings) if reading is Reading.AMBIGUOUS):
            self._monitor.warn(
                "BUILDINGS: '{text}' in {field} is ambiguous, as its comma may mark decimals or thousands. "
                "It is taken as unknown. Write it as 1.2 or 1200.",
                text=text,
                field=source,
            )
        return values[codes]

    def _mark(self, source: StoreySource) -> str | None:
        """Return the decimal mark of a source over the whole layer, which is read for this once at most."""
        if source not in self._marks:
            texts: set[str] = set()
            for batch in self._layer.batches([source.field]):
                texts.update(distinct(source.cells(batch))[1])
                self._monitor.check()
            self._marks[source] = decimal_mark(texts)
        return self._marks[source]
