"""A CAD drawing in DXF as a layer, without its furniture.

*Furniture* is what a drawing holds besides the network, and would otherwise be taken for cable: paper space, blocks,
circles, dimensions, leaders and hatches. The adapter reads the drawing with GDAL, and this module filters the result.
"""

from __future__ import annotations

import re

import numpy as np

from ...interface.specs import POINTS
from ...messages import Monitor, tr
from ...spatial import wkb
from ...spatial.sources import Features, VectorSource
from ..values.columns import read_features
from ..values.text import as_text
from .memory import MemoryLayer, Opening, only_wanted, rows_of

# GDAL's setting that gives a block as the point where it is inserted, and not as the strokes of its symbol.
BLOCKS_AS_POINTS = ("DXF_INLINE_BLOCKS", "FALSE")
ENTITIES = "entities"  # GDAL's name for the one layer of a DXF
_ANNOTATION = re.compile("AcDb(Dimension|Leader|MLeader|Hatch)")


def drawing_layer(entities: VectorSource, opening: Opening) -> MemoryLayer:
    """Return a DXF's entities of the wanted geometry, without the furniture.

    The adapter must read `entities` with the setting `BLOCKS_AS_POINTS`.
    """

    def load(monitor: Monitor) -> Features:
        features = read_features(entities, monitor.quiet())
        return only_wanted(_without_furniture(features, opening, monitor), opening, monitor)

    name = entities.path.stem if entities.path else entities.name
    return MemoryLayer(name, str(entities.path), entities.path, entities.crs, load)


def _without_furniture(features: Features, opening: Opening, monitor: Monitor) -> Features:
    """Leave out the furniture, and warn with a count of each kind. An entity counts under the first kind that fits."""

    def texts(name: str) -> list[str]:
        column = features.columns.get(name)
        return [as_text(each) for each in column.values.tolist()] if column else [""] * len(features)

    kinds = {tr("in paper space"): [text in ("1", "True") for text in texts("PaperSpace")]}
    if POINTS not in opening.geometry:  # where points are wanted, a block marks one
        kinds[tr("blocks")] = [bool(text) for text in texts("BlockName")]
    kinds[tr("dimensions, leaders and hatches")] = [bool(_ANNOTATION.search(text)) for text in texts("SubClasses")]
    kinds[tr("circles")] = [_is_circle(blob) for blob in features.geometry.blobs()]
    keep, counts = np.ones(len(features), dtype=bool), []
    for kind, rows in kinds.items():
        found = keep & np.array(rows, dtype=bool)
        keep &= ~found
        if found.any():
            counts.append(tr("{kind}: {n:,}", kind=kind, n=found.sum()))
    if counts:
        monitor.warn(
            "{parameter}: parts of the drawing are left out ({counts}). If a block holds cable, explode it first.",
            parameter=opening.parameter,
            counts="; ".join(counts),
        )
    # GDAL's other fields about a block, such as its scale and angle, say nothing of the network.
    fields = [name for name in features.columns if not name.startswith("Block") or name == "BlockName"]
    return rows_of(features, np.flatnonzero(keep), fields)


def _is_circle(blob: bytes | None) -> bool:
    """Return whether a geometry is a closed line of 30 or more vertices, all at one distance from their centre.

    GDAL gives a circle as such a line, and older files do not say that it was a circle.
    """
    parts = list(wkb.members(blob or b""))
    if len(parts) != 1 or parts[0][0] != wkb.LINE:
        return False
    xy = parts[0][1][0][:, :2]
    if len(xy) < 30 or not np.allclose(xy[0], xy[-1], rtol=0, atol=1e-6):
        return False
    radii = np.hypot(*(xy[:-1] - xy[:-1].mean(axis=0)).T)
    return bool(np.ptp(radii) < 1e-3 * radii.mean())
