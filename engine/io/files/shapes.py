"""One geometry type for a table, as GeoPackage demands, from rows that may mix several.

The geometries that the engine draws are all of their layer's declared type. A user's own geometries, which a result
carries as a `Wkb`, may mix single and multi-part ones, or have Z or M in only some rows. So
`runtime/finishing.py` calls `of_one_type` before a GeoPackage or an SQLite file is written.
"""

from __future__ import annotations

import struct
from dataclasses import replace

import numpy as np

from ...spatial import wkb
from .layers import Layer

_MULTI = {wkb.POINT: wkb.MULTIPOINT, wkb.LINE: wkb.MULTILINE, wkb.POLYGON: wkb.MULTIPOLYGON}


def types_in(layer: Layer) -> set[tuple[int, bool, bool]]:
    """Return the distinct types of a layer's geometries, each as its plain WKB type, and whether it has Z and M.

    Only a `Wkb` is looked into. Any other layer, or one in which no row has a geometry, gives its declared type.
    """
    codes = np.unique(layer.geometry.types()).tolist() if isinstance(layer.geometry, wkb.Wkb) else []
    return {wkb.decode_type(code) for code in [code for code in codes if code > 0] or [layer.geometry_type]}


def of_one_type(layer: Layer) -> Layer:
    """Return the layer with a declared geometry type that fits all of its rows.

    Where single geometries are mixed with multi-part ones of their own kind, they are made multi-part. Any other
    mixture is declared as type 0, which means any geometry. Empty geometries become NULL.
    """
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
    """Return the geometries with each single one made into a geometry of the type `multi` that has one part."""
    blobs, codes = geometry.blobs(), geometry.types()
    for code in np.unique(codes[codes > 0]).tolist():
        kind, has_z, has_m = wkb.decode_type(code)
        if kind != multi:
            header = struct.pack("<BII", 1, wkb.type_code(multi, has_z, has_m), 1)  # byte order, type, parts
            for row in np.flatnonzero(codes == code).tolist():
                blobs[row] = header + blobs[row]
    return wkb.Wkb.of(blobs.tolist())
