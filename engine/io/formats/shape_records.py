"""The checks that the three main parts of a Shapefile are whole and agree with each other.

GDAL reads what it can of a damaged Shapefile. It gives no geometry for a shape that it cannot parse, stops where the
table ends, and drops every field if the table's header is broken. So each of those is looked for here.

The .shp has a header of 100 bytes and then one *record* for each shape. The .shx has the same header, and then the
offset and the length of each record. Both count in words of two bytes. The .dbf holds the fields.
"""

from __future__ import annotations

import struct
from functools import lru_cache
from typing import IO

import numpy as np

from ...arrays import Array, IntArray
from ...messages import InputError, tr
from ...spatial.wkb import Wkb
from .limits import CHUNK, damaged, version_of
from .shapefiles import Member, table_header

_LINES, _POLYGONS, _OTHERS = (3, 13, 23), (5, 15, 25), (1, 11, 21, 8, 18, 28, 31)  # the types of shapes; 0 is no shape
# The start of the record of a line or a polygon. Then come 4 bytes for each part, and 16 for each vertex.
_RECORD = np.dtype(
    [("number", ">u4"), ("words", ">u4"), ("type", "<u4"), ("box", "<f8", 4), ("parts", "<u4"), ("vertices", "<u4")]
)


def check_lengths(member: Member, parameter: str) -> None:
    """Refuse a Shapefile that has a part cut short, or whose table has not one row for each shape.

    Only the headers and two rows are read. A missing part is left for GDAL to judge.
    """

    def cut_short(suffix: str) -> InputError:
        return InputError(
            "{parameter}: '{name}' is cut short, so some of its features are lost. Copy it again.",
            parameter=parameter,
            name=member.describe(suffix),
        )

    shapes = None
    for suffix in (".shp", ".shx"):
        with member.part(suffix) as found:
            stated = 2 * int.from_bytes(found[0].read(28)[24:], "big") if found else 0
        if found and found[1] < max(stated, 100):
            raise cut_short(suffix)
        shapes = (stated - 100) // 8 if found else None  # the .shx comes last, and has 8 bytes for each shape
    with member.part(".dbf") as found:
        if found is None:
            return
        table = table_header(found[0])
        if table is None or found[1] < table.start + table.rows * table.row_size:
            raise cut_short(".dbf")
        # A copy that was interrupted may have its full size, with zeros for the rest. In a ZIP the checksum serves.
        if table.rows > 1 and table.row_size and not member.inner:
            window = _Window(found[0])
            first, last = (window.read(table.start + n * table.row_size, table.row_size) for n in (0, table.rows - 1))
            if first[0] and not any(last):
                raise cut_short(".dbf")
    if table.start <= 32 or sum(table.widths) >= table.row_size + (not table.widths):
        raise damaged(member.describe(".dbf"), tr("its header is broken"))
    if table.widths and shapes not in (None, table.rows):
        raise damaged(member.describe(".dbf"), tr("it has {rows:,} rows for {n:,} shapes", rows=table.rows, n=shapes))


def check_records(member: Member) -> None:
    """Refuse a Shapefile in which a shape cannot be read, or would be read without some of its vertices.

    This passes once over the .shp, and not again until the file changes.
    """
    files = [member.path, member.path.with_suffix(".shx"), member.path.with_suffix(".SHX")]
    if (row := _first_broken(member, tuple(version_of(each) for each in files if each.is_file()))) is not None:
        raise damaged(member.describe(".shp"), tr("the geometry of feature {feature} is broken", feature=str(row)))


@lru_cache(maxsize=64)
def _first_broken(member: Member, _versions: object) -> int | None:
    """Return the id of a shape whose record is broken, or None."""
    with member.part(".shx") as index, member.part(".shp") as shapes, member.part(".shp") as again:
        if index is None or shapes is None or again is None:
            return None
        count = max(2 * int.from_bytes(index[0].read(100)[24:28], "big") - 100, 0) // 8
        entries = index[0].read(min(8 * count, index[1]))
        starts, lengths = 2 * np.frombuffer(entries, ">u4", len(entries) // 8 * 2).reshape(-1, 2).T.astype(np.int64)
        # Some programs count a record's own 8 bytes of header in its length, and GDAL allows for that.
        if (outside := (starts < 100) | (lengths < 4) | (starts + lengths > shapes[1])).any():
            return int(outside.argmax())
        order = np.argsort(starts, kind="stable")  # an edited Shapefile has its records in any order
        starts, lengths, done = starts[order], lengths[order], 0
        heads, tails = _Window(shapes[0]), _Window(again[0])
        while done < len(starts):
            rows = slice(done, int(np.searchsorted(starts, starts[done] + CHUNK)))
            data = heads.read(int(starts[done]), int(starts[rows.stop - 1] - starts[done]) + _RECORD.itemsize)
            chunk = Wkb(np.frombuffer(data, np.uint8), starts[:0])
            records = chunk.gather(starts[rows] - starts[done], _RECORD.itemsize).view(_RECORD)[:, 0]
            if len(broken := _broken(records, starts[rows], lengths[rows], tails)):
                return int(order[done + broken[0]])
            done = rows.stop
    return None


class _Window:
    """A reader of stretches of a file, which may overlap. While their starts do not fall, it never seeks backwards.

    To go back in a file inside a ZIP is to inflate it again from its start.
    """

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._start, self._data = file, 0, b""

    def read(self, start: int, size: int) -> bytes:
        """Return `size` bytes from an offset, with zeros for those beyond the file's end."""
        kept = self._data[start - self._start :] if start >= self._start else b""
        if not kept:
            self._file.seek(start)
        self._start, self._data = start, kept + self._file.read(max(size - len(kept), 0))
        return self._data[:size].ljust(size, b"\0")


def _broken(records: Array, starts: IntArray, lengths: IntArray, file: _Window) -> IntArray:
    """Return the indices of the broken ones among records that have these offsets, and lengths without their header."""
    kind, parts, vertices = (records[name].astype(np.int64) for name in ("type", "parts", "vertices"))
    is_line = np.isin(kind, _LINES)
    used = 44 + 4 * parts + 16 * vertices
    fits = (used <= lengths) & ((parts > 0) | (vertices == 0))
    is_null = (kind == 0) & (records["words"] > 0)  # without a length, it is a stretch of zeros
    whole = np.where(is_line | np.isin(kind, _POLYGONS), fits, is_null | np.isin(kind, _OTHERS))
    # After the vertices may come their heights and their measures. Any other spare bytes are padding, or else they are
    # vertices that a wrong count leaves out, and then they lie within the line's box.
    spare, extra = lengths - used, 16 + 8 * vertices
    for row in np.flatnonzero(whole & is_line & (spare - extra * np.minimum(spare // extra, 2) >= 16)).tolist():
        x, y = struct.unpack("<2d", file.read(int(starts[row] + 8 + used[row]), 16))
        west, south, east, north = records["box"][row].tolist()
        whole[row] = not ((x or y) and west <= x <= east and south <= y <= north)
    return np.flatnonzero(~whole)
