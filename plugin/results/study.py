"""Finds a study's other tables, starting from any one of its layers."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsMapLayer, QgsProject, QgsVectorLayer

from ...engine.interface.algorithms.study import STUDY
from ...engine.runtime.package import package_contents
from ...processing_algorithms.styles.applying import EXTRA_TABLES, RUN, TABLE
from .group import open_table, place_of

_TABLES = package_contents(STUDY)["OUTPUT_PACKAGE"]


def sibling(layer: QgsMapLayer | None, table: str) -> QgsVectorLayer | None:
    """A table of the run that a layer came from: the project's layer if there is one, else opened for the caller.

    Let go of it soon, since a rerun replaces the file.
    """
    if not isinstance(layer, QgsVectorLayer):
        return None
    loaded = QgsProject.instance().mapLayers().values()
    if run := layer.customProperty(RUN):
        for each in loaded:
            if (each.customProperty(RUN), each.customProperty(TABLE)) == (run, table):
                return each
        extra = Path(layer.customProperty(EXTRA_TABLES) or "")
        return open_table(extra, table) if extra.is_file() else None
    place = place_of(layer)
    if place is None or place[1] not in _TABLES:
        return None
    if place[1] == table:
        return layer
    in_project = [each for each in loaded if place_of(each) == (place[0], table)]
    return in_project[0] if in_project else open_table(place[0], table)
