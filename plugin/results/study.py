"""Finds a study's other tables, starting from any one of its layers."""

from __future__ import annotations

import math
from pathlib import Path

from qgis.core import QgsFeatureRequest, QgsMapLayer, QgsProject, QgsVectorLayer

from ...engine.comparison.names import settings_in
from ...engine.interface.algorithms.study import STUDY
from ...engine.messages import tr
from ...engine.presentation.templates import money
from ...engine.runtime.package import package_contents
from ...processing_algorithms.qgis_io.fields import plain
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


def whole_table(layer: QgsMapLayer | None, table: str) -> QgsVectorLayer | None:
    """Return a `sibling` with all its rows. If the user has filtered a package's layer, its table is opened anew."""
    found = sibling(layer, table)
    return open_table(*place) if found is not None and found.subsetString() and (place := place_of(found)) else found


def run_settings(layer: QgsMapLayer | None) -> dict[str, str]:
    """Return the settings of the run that a layer came from, by name. Only a study in a GeoPackage has any."""
    place = place_of(layer)
    return settings_in(place[0]) if place and place[1] in _TABLES else {}


def plan_cost(layer: QgsMapLayer | None) -> float | None:
    """Return what the plan of a layer's run costs, or None if it has no plan."""
    for table in (whole_table(layer, "bill"), whole_table(layer, "plan"), layer):
        names = table.fields().names() if isinstance(table, QgsVectorLayer) else []
        if table is not None and "cost" in names and {"unit_cost", "line_cost"} & set(names) and table.featureCount():
            at = names.index("cost")
            request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry)
            request.setSubsetOfAttributes([at])
            return math.fsum(plain(row[at]) or 0.0 for row in table.getFeatures(request))
    return None


def plan_cost_sentence(cost: float, settings: dict[str, str]) -> str:
    """Return the sentence on a plan's cost. It says so if the run's settings show that the prices are examples."""
    text = money(cost, settings.get("CURRENCY"))
    if cost and settings and "COSTS" not in settings:
        return tr("The plan costs {cost} (example costs).", cost=text)
    return tr("The plan costs {cost}.", cost=text)
