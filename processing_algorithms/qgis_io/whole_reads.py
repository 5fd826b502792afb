"""A feature iterator just ends when its connection drops. This tells such an end from the true one.

There are two defences. The rows that arrived are compared with a count, which a PostGIS server makes afresh. Where
nothing can be counted, the failure shows in QGIS's log.
"""

from __future__ import annotations

import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from qgis.core import Qgis, QgsApplication, QgsVectorLayer
from qgis.PyQt.QtCore import Qt

from ...engine.io.postgis.address import Address
from ...engine.io.postgis.reading import count_rows, envelope
from ...engine.io.postgis.session import Session, statement
from ...engine.io.values.text import quoted
from ...engine.messages import InputError, tr
from ...engine.spatial.sources import Box
from .database import address_of, connect, name_of
from .fields import enum_number

_LOG_TAGS = ("PostGIS", "SpatiaLite", "Oracle", "MSSQL", "SAP HANA", "WFS")  # under which iterators log their failures


@contextmanager
def logged_failures() -> Iterator[list[str]]:
    """What providers on this thread write to QGIS's log in place of raising an error."""
    logged: list[str] = []
    thread = threading.get_ident()

    def listen(message: str, tag: str, level: Any, *_: Any) -> None:
        is_failure = level in (Qgis.MessageLevel.Warning, Qgis.MessageLevel.Critical)
        if is_failure and tag in _LOG_TAGS and threading.get_ident() == thread:
            logged.append(message)

    # QGIS 4 still has the old signal, but sends the text only by the new one, which adds the text's format.
    log = QgsApplication.messageLog()
    received = log.messageReceivedWithFormat if hasattr(log, "messageReceivedWithFormat") else log.messageReceived
    received.connect(listen, Qt.ConnectionType.DirectConnection)
    try:
        yield logged
    finally:
        received.disconnect(listen)


class ReadCheck:
    """Made on the main thread, where the layer may be asked."""

    def __init__(self, layer: QgsVectorLayer, *, whole: bool, is_file: bool) -> None:
        self._name, self._provider = name_of(layer), layer.dataProvider()
        self._address = address_of(layer)
        self._session: Session | None = None
        # Another connection cannot see the edits of an open transaction, nor tell which rows are selected.
        self._is_countable = whole and self._provider.transaction() is None
        is_exact = "estimatedmetadata=true" not in layer.source().lower().replace("'", "")
        # A file's count is advisory. The engine warns where it is not met.
        self._count = layer.featureCount() if whole and is_exact and not (is_file or layer.isEditable()) else -1
        self._condition = _shown_rows(layer, self._address.geometry) if self._address else "true"
        edits = layer.editBuffer()
        self._added = len(edits.addedFeatures()) if edits else 0
        self._deleted = len(edits.deletedFeatureIds()) if edits else 0
        self._moved = len(edits.changedGeometries()) if edits else 0

    @contextmanager
    def watching(self, box: Box | None) -> Iterator[list[int]]:
        """Around one read, which appends the size of each batch."""
        sizes: list[int] = []
        earlier = len(self._provider.errors())
        with logged_failures() as logged:
            yield sizes
        found = sum(sizes)
        causes = [*self._provider.errors()[earlier:], *([] if self._is_counted_exactly(box) else logged)]
        if found < (expected := self._expected(box, found)):
            causes = [tr("{found:,} of {n:,} features arrived", found=found, n=expected), *logged[:1]]
        if causes:
            raise InputError(
                "'{layer}' could not be read to its end ({cause}). Check the source and its connection, and run again.",
                layer=self._name,
                cause=" ".join("; ".join(causes[:2]).split()),
            )

    def _is_counted(self, box: Box | None) -> bool:
        """Whether the server can say how many stored features a read should give."""
        return self._address is not None and self._is_countable and (box is None or bool(self._address.geometry))

    def _is_counted_exactly(self, box: Box | None) -> bool:
        """Whether no unsaved edit blurs that count. If so, a logged retry is no failure."""
        return self._is_counted(box) and not (self._added or self._deleted or self._moved)

    def _expected(self, box: Box | None, found: int) -> int:
        """Return the fewest features that a whole read gives, or -1 if that is unknown."""
        if self._address is None or (box is None and found == self._count):
            return -1 if box else self._count
        session = self._opened(self._address)
        if not self._is_counted(box):
            # This at least fails where the server has gone. It names no table, since QGIS's transaction may lock that.
            session.value("SELECT 1")
            return -1
        # The server is asked afresh, since others may have deleted rows since the layer was loaded.
        near = _in_box(session, self._address, box) if box else "true"
        stored = count_rows(session, self._address, f"{near} AND {self._condition}")
        session.restart()  # so that no lock is held until the next read
        # A feature that was added may lie outside a box, and one that was moved may have left it.
        return stored - self._deleted + (-self._moved if box else self._added)

    def _opened(self, address: Address) -> Session:
        """Return a connection that serves for as long as this check lives. Buildings are read in hundreds of boxes."""
        if self._session is None:
            self._session = Session(connect, address, self._name)
            weakref.finalize(self, self._session.close)
        return self._session


def _in_box(session: Session, address: Address, box: Box) -> str:
    """Return the SQL that picks the rows whose bounds meet a box, in a way that the column's index can serve."""
    column = quoted(address.geometry)
    near = f"{column}::geometry && {envelope(box)}"
    query = "SELECT pg_typeof((SELECT {column} FROM {rows} LIMIT 0)) = 'geography'::regtype"
    is_small = max(box[2] - box[0], box[3] - box[1]) < 90  # in degrees; a wider box is ambiguous on the globe
    if is_small and session.value(statement(query, column=column, rows=address.relation)):
        return f"{near} AND {column} && ST_Segmentize({envelope(box)}, 0.1)::geography"
    return near


def _shown_rows(layer: QgsVectorLayer, geometry: str) -> str:
    """Return the SQL that picks the rows of a mixed table that a layer of one geometry type and SRID shows."""
    uri = layer.dataProvider().uri()
    dimension = enum_number(layer.geometryType())
    if not geometry or dimension > 2:
        return "true"
    shape = f"{quoted(geometry)}::geometry"
    srid = f" AND ST_SRID({shape}) = {int(uri.srid())}" if uri.srid().isdigit() else ""
    return f"ST_Dimension({shape}) = {dimension} AND GeometryType({shape}) <> 'GEOMETRYCOLLECTION'{srid}"
