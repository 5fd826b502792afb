"""A feature iterator just ends when its connection drops. This tells such an end from the true one."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from qgis.core import Qgis, QgsApplication, QgsVectorLayer
from qgis.PyQt.QtCore import Qt

from ...engine.io.postgis.address import quoted
from ...engine.io.postgis.reading import count_rows, envelope
from ...engine.io.postgis.session import Session
from ...engine.messages import InputError, tr
from ...engine.spatial.sources import Box
from .database import address_of, connect, name_of

_LOG_TAGS = ("PostGIS", "SpatiaLite", "Oracle", "MSSQL", "SAP HANA", "WFS")  # under which iterators log their failures


@contextmanager
def logged_failures() -> Iterator[list[str]]:
    """What providers on this thread write to QGIS's log in place of raising an error."""
    logged: list[str] = []
    thread = threading.get_ident()

    def listen(message: str, tag: str, level: Any) -> None:
        is_failure = level in (Qgis.MessageLevel.Warning, Qgis.MessageLevel.Critical)
        if is_failure and tag in _LOG_TAGS and threading.get_ident() == thread:
            logged.append(message)

    received = QgsApplication.messageLog().messageReceived
    received.connect(listen, Qt.ConnectionType.DirectConnection)
    try:
        yield logged
    finally:
        received.disconnect(listen)


class ReadCheck:
    """Made on the main thread, where the layer may be asked."""

    def __init__(self, layer: QgsVectorLayer, *, whole: bool, is_file: bool) -> None:
        self._name, self._provider = name_of(layer), layer.dataProvider()
        countable = whole and not layer.isEditable()
        self._address = address_of(layer) if countable else None
        self._is_exact = countable and "estimatedmetadata=true" not in layer.source().lower().replace("'", "")
        # A file's count is advisory. The engine warns where it is not met.
        self._count = layer.featureCount() if self._is_exact and not is_file else -1
        self._condition = _shown_rows(layer, self._address.geometry) if self._address else "true"

    @contextmanager
    def watching(self, box: Box | None) -> Iterator[list[int]]:
        """Around one read, which appends the size of each batch."""
        sizes: list[int] = []
        earlier = len(self._provider.errors())
        with logged_failures() as logged:
            yield sizes
        causes = [*self._provider.errors()[earlier:], *(each for each in logged if not self._is_counted(box))]
        if sum(sizes) < (expected := self._expected(box, sum(sizes), suspect=bool(logged))):
            causes = [tr("{found:,} of {n:,} features arrived", found=sum(sizes), n=expected), *logged[:1]]
        if causes:
            raise InputError(
                "'{layer}' could not be read to its end ({cause}). Check the source and its connection, and run again.",
                layer=self._name,
                cause=" ".join("; ".join(causes[:2]).split()),
            )

    def _is_counted(self, box: Box | None) -> bool:
        """Whether the server can say how many features a read should give. If so, a logged retry is no failure."""
        return self._address is not None and (box is None or bool(self._address.geometry))

    def _expected(self, box: Box | None, found: int, *, suspect: bool) -> int:
        if self._address is None or not self._is_counted(box):
            return -1 if box else self._count
        if not suspect and (box is not None or found == self._count):
            return found
        # Counted afresh, since others may have deleted rows since the layer was loaded.
        near = f"{quoted(self._address.geometry)}::geometry && {envelope(box)}" if box else "true"
        with closing(Session(connect, self._address, self._name)) as session:
            return count_rows(session, self._address, f"{near} AND {self._condition}")


def _shown_rows(layer: QgsVectorLayer, geometry: str) -> str:
    """Return the SQL that picks the rows of a mixed table that a layer of one geometry type and SRID shows."""
    uri = layer.dataProvider().uri()
    dimension = int(getattr(layer.geometryType(), "value", layer.geometryType()))
    if not geometry or dimension > 2:
        return "true"
    shape = f"{quoted(geometry)}::geometry"
    srid = f" AND ST_SRID({shape}) = {int(uri.srid())}" if uri.srid().isdigit() else ""
    return f"ST_Dimension({shape}) = {dimension} AND GeometryType({shape}) <> 'GEOMETRYCOLLECTION'{srid}"
