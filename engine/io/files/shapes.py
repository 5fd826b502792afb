"""One geometry type for a table, as GeoPackage demands, from rows that may mix several."""

from __future__ import annotations

import struct
from dataclasses import replace

import numpy as np

from ...spatial import wkb
from .layers import Layer

_MULTI = {wkb.POINT: wkb.MULTIPOINT, wkb.LINE: wkb.MULTILINE, wkb.POLYGON: wkb.MULTIPOLYGON}


def types_in(layer: Layer) -> set[tuple[int, bool, bool]]:
    """The plain type, Z and M of the rows. Only a user's own geometries can differ from the declared type."""
    codes = np.unique(layer.geometry.types()).tolist() if isinstance(layer.geometry, wkb.Wkb) else []
    return {wkb.decode_type(code) for code in [code for code in codes if code > 0] or [layer.geometry_type]}


def of_one_type(layer: Layer) -> Layer:
    """The layer declared as what it holds. Single parts among multiple ones are wrapped, and empty ones are NULL."""
    if not isinstance(layer.geometry, wkb.Wkb):
        return layer
    geometry = layer.geometry.without_empties()
    kinds, with_z, with_m = map(set, zip(*types_in(replace(layer, geometry=geometry))))
    kind = max(kinds)
    if len(kinds) == 2 and _MULTI.get(min(kinds)) == kind:
        geometry = _wrapped(geometry, kind)
    elif len(kinds) > 1:
        kind = 0
    return replace(layer, geometry=geometry, geometry_type=kind and wkb.type_code(kind, any(with_z), any(with_m)))


def _wrapped(geometry: wkb.Wkb, multi: int) -> wkb.Wkb:
    blobs, codes = geometry.blobs(), geometry.types()
    for code in np.unique(codes[codes > 0]).tolist():
        kind, has_z, has_m = wkb.decode_type(code)
        if kind != multi:
            header = struct.pack("<BII", 1, wkb.type_code(multi, has_z, has_m), 1)
            for row in np.flatnonzero(codes == code).tolist():
                blobs[row] = header + blobs[row]
    return wkb.Wkb.of(blobs.tolist())
