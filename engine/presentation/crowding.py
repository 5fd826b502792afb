"""How closely a layer's features lie, from which its style knows when to draw them smaller.

Symbols that suit a village cover a whole country. So the symbols of a large layer keep their size only while the map
has room for them, and shrink as it zooms out.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..io.files.layers import Layer
from ..spatial import earth, wkb

_FEW = 30  # a layer of no more rows never crowds a map. As many rows of a larger one are sampled for its extent.
_MAP_WIDTH = 250  # mm, across the diagonal of a map
_MARKER_ROOM, _LINE_ROOM = 20, 40  # mm on the map; symbols shrink where they are on average closer than this


@dataclass(frozen=True)
class Crowding:
    """The scales at which a layer's symbols change."""

    metres_per_mm: float  # symbols have their full size until a millimetre of the map covers this much ground
    whole_scale: float  # the denominator of the scale at which the whole layer just fits on a map


def crowding_of(layer: Layer) -> Crowding | None:
    """Return how crowded a layer of points or of cable is. It is None for any other layer, and for a small one."""
    if layer.geometry is None or layer.crs is None or len(layer) <= _FEW:
        return None
    rows = np.linspace(0, len(layer) - 1, _FEW).astype(np.int64).tolist()
    blobs = (blob for row in rows for blob in layer.geometry.wkb(slice(row, row + 1)).blobs() if blob)
    starts = [ring[0, :2] for blob in blobs for _, rings in wkb.members(blob) for ring in rings if len(ring)]
    if not starts:
        return None
    extent = float(np.linalg.norm(np.ptp(earth.locate(layer.crs, *np.transpose(starts)), axis=1)))
    metres = sum(float(np.nansum(column.values)) for column in layer.columns if column.name == "length_m")
    # Spread evenly over a square of that extent, the points or the cables would lie this far apart.
    if wkb.decode_type(layer.geometry_type)[0] == wkb.POINT:
        room = extent / len(layer) ** 0.5 / _MARKER_ROOM
    else:
        room = extent**2 / metres / _LINE_ROOM if metres else 0.0
    return Crowding(round(max(room, 1.0), 1), round(1000 * extent / _MAP_WIDTH)) if room > 0 else None
