"""Tells which of a study's results were edited by hand, whether or not the edits have been saved."""

from __future__ import annotations

import sqlite3
from contextlib import suppress
from pathlib import Path

from qgis.core import QgsMapLayer, QgsProject, QgsVectorLayer

from ...engine.interface.algorithms.study import STUDY
from ...engine.messages import listing, tr
from ...engine.runtime.hand_edits import SOUNDINGS, edited_in
from ...engine.runtime.package import package_contents
from .group import place_of, titles

_TABLES = package_contents(STUDY)["OUTPUT_PACKAGE"]


def result_layers(project: QgsProject, package: Path) -> list[tuple[str, QgsVectorLayer]]:
    """Return each layer of the project that shows one of a package's result tables, with the table's name."""
    file, places = package.resolve(), ((place_of(layer), layer) for layer in project.mapLayers().values())
    return [(place[1], layer) for place, layer in places if place and place[0] == file and place[1] in _TABLES]


def edits_of(project: QgsProject, package: Path) -> list[str]:
    """Return the names of a package's tables that were edited. Measurements typed into the soundings do not count.

    Raises:
        sqlite3.Error: The package is damaged, or stays locked.
    """
    unsaved = {table for table, layer in result_layers(project, package) if _has_unsaved_edits(table, layer)}
    saved = edited_in(package, _TABLES, with_measurements=False)
    return [table for table in _TABLES if table in unsaved or table in saved]


def _has_unsaved_edits(table: str, layer: QgsVectorLayer) -> bool:
    """Return whether a layer's edit buffer holds anything but measurements in the soundings."""
    if not layer.isModified() or table != SOUNDINGS:
        return bool(layer.isModified())
    edits, measured = layer.editBuffer(), layer.fields().lookupField("measured")
    rows = edits.addedFeatures() or edits.deletedFeatureIds() or edits.changedGeometries()
    fields = edits.addedAttributes() or edits.deletedAttributeIds()
    typed = edits.changedAttributeValues()
    is_proposed = (
        all(layer.getFeature(row)["rank"] for row in typed) if layer.fields().lookupField("rank") >= 0 else False
    )
    return bool(rows or fields) or not is_proposed or any(set(cells) != {measured} for cells in typed.values())


def edited_tables(layer: QgsMapLayer | None) -> list[str]:
    """Return the names of the edited tables, such as "plan", of the package that a layer shows. This reads no rows.

    The table `settings` is left out. It holds no figures, and a scenario's name is written into it after the run.
    """
    with suppress(sqlite3.Error):  # The results of a file that cannot be read are not shown either.
        if (place := place_of(layer)) is not None and place[1] in _TABLES:
            return [table for table in edits_of(QgsProject.instance(), place[0]) if table != "settings"]
    return []


def named(tables: list[str]) -> str:
    """Return the titles of these tables' layers as one text."""
    return listing((tr("“{label}”", label=titles().get(table, table)) for table in tables), most=len(_TABLES))


def edits_warning(layer: QgsMapLayer | None) -> str:
    """Return the sentence that warns of edits to the study that a layer shows, or "" if it has none."""
    if not (tables := edited_tables(layer)):
        return ""
    return tr("Edited by hand: {layers}. The figures are those from before the edits.", layers=named(tables))
