"""A GeoPackage's spatial index, packed in one go for `geopackage.py`.

SQLite's R*Tree takes rows one at a time, splitting nodes as it goes, which costs more than writing the features. So,
like GDAL from 3.8, this module writes the nodes themselves, in the layout that SQLite documents as fixed. That measured
6 times as fast.

The index keeps three tables. `node` holds each node as a blob, `rowid` gives the leaf that holds each feature, and
`parent` gives each other node's parent. A node's blob is big-endian. It has two bytes for the tree's depth, which only
the root fills in, two bytes for its number of cells, and then the cells. A *cell* is the id of a feature or of a child
node, with its box as west, east, south and north.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ...arrays import Array, FloatArray, IntArray, arange

_CELL = np.dtype([("id", ">i8"), ("box", ">f4", 4)])
_HEADER_BYTES = 4  # before a node's first cell
ROOT = 1  # the number of the root node

Rows = tuple[str, list[str], list[Array]]  # the suffix of one of the index's own tables, its fields, and their values


def packed(ids: IntArray, bounds: Array, node_size: int) -> Iterator[Rows]:
    """Yield the rows of the index's three tables, level by level from the leaves to the root.

    Args:
        ids: The features' ids, shape (features,).
        bounds: Their boxes as `outward` gives them, shape (features, 4): west, east, south, north.
        node_size: The size of a node's blob in this index, in bytes.
    """
    capacity, depth, next_node = (node_size - _HEADER_BYTES) // _CELL.itemsize, 0, ROOT + 1
    # Each pass packs one level. Its `ids` are features at the leaves, and above them the nodes of the level below.
    while len(ids):
        count = math.ceil(len(ids) / capacity)  # the nodes on this level
        # Sort-tile-recursive packing keeps each node's boxes close together. The boxes are cut into about √count
        # strips from west to east, each strip is sorted from south to north, and the nodes are filled in that order.
        strip = np.empty(len(ids), np.int64)
        strip[np.argsort(bounds[:, 0])] = arange(len(ids)) // (capacity * math.ceil(math.sqrt(count)))
        order = np.lexsort((bounds[:, 2], strip))
        ids, bounds = ids[order], bounds[order]
        del strip, order  # a large study is at its peak of memory here
        numbers = np.array([ROOT]) if count == 1 else next_node + arange(count)
        first = arange(count) * capacity  # the index in `ids` of each node's first cell

        # The blobs of all nodes are built at once, as the rows of one array of bytes.
        cells = np.zeros(count * capacity, _CELL)
        cells["id"][: len(ids)], cells["box"][: len(ids)] = ids, bounds
        header = np.column_stack(
            [np.full(count, depth * (count == 1), np.int64), np.diff(first, append=len(ids))]
        ).astype(">u2")
        nodes = np.zeros((count, node_size), np.uint8)
        nodes[:, :_HEADER_BYTES] = header.view(np.uint8)
        nodes[:, _HEADER_BYTES : _HEADER_BYTES + capacity * _CELL.itemsize] = cells.view(np.uint8).reshape(count, -1)
        del cells
        yield "node", ["nodeno", "data"], [numbers, nodes.view(f"V{node_size}")[:, 0]]
        # `rowid` or `parent` says which node holds each id. Its rows go in the order of their key.
        by_id = np.argsort(ids)
        table, fields = ("parent", ["nodeno", "parentnode"]) if depth else ("rowid", ["rowid", "nodeno"])
        yield table, fields, [ids[by_id], numbers[by_id // capacity]]
        if count == 1:
            return
        ids, depth, next_node = numbers, depth + 1, next_node + count
        # A node's box has the least west and south of its cells, and their greatest east and north.
        bounds = np.where([True, False] * 2, np.minimum.reduceat(bounds, first), np.maximum.reduceat(bounds, first))


def outward(boxes: FloatArray) -> Array:
    """Return boxes in single precision, as the index stores them, rounded so that no box shrinks.

    The shape is (boxes, 4), in the order west, east, south, north.
    """
    outside = np.array([-np.inf, np.inf] * 2, np.float32)
    rounded = boxes.astype(np.float32)
    # A side that the rounding moved inward goes to the next single-precision number on its outside.
    return np.where((rounded - boxes) * np.sign(outside) < 0, np.nextafter(rounded, outside), rounded)
