"""Shows a study's plan on the map while a page of the panel needs it: all of it, or only its first jobs."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qgis import core
from qgis.PyQt import sip

from ...engine.presentation.styles import PALE
from .group import find_group, place_of, study_layers
from .study import sibling

# Whether a study's layers are ticked while each page is in view. The verdicts would hide the plan.
FOR_STEERING = {"lines": False, "plan": True, "devices": True}
FOR_JOBS = {**FOR_STEERING, "jobs": True, "findings": False, "structures": False}  # discs would pass for jobs
# The group's property that says, as "yes" or "no", how the user had such a layer. The project keeps it, so that the
# verdicts come back in a project that was saved while the plan was shown.
_BEFORE = "keraunic/before_steering/{}"


def tick_plan(project: core.QgsProject, layer: core.QgsMapLayer | None, ticks: Mapping[str, bool]) -> None:
    """Tick some tables of a layer's study, and put all others of every study back as the user had them."""
    shown, places = place_of(layer), filter(None, map(place_of, project.mapLayers().values()))
    for package in {package for package, table in places if table == "lines"}:
        _tick(project, package, ticks if shown and shown[0] == package else {})


def _tick(project: core.QgsProject, package: Path, ticks: Mapping[str, bool]) -> None:
    if (group := find_group(project, package)) is None:
        return
    layers = study_layers(group, package)
    if ticks := ticks if "plan" in layers else {}:
        group.setItemVisibilityCheckedParentRecursive(True)
    for table in FOR_JOBS.keys() & layers.keys():
        before = group.customProperty(key := _BEFORE.format(table))
        if table not in ticks and not before:
            continue
        node = group.findLayer(layers[table])
        before = before or ("yes" if node.itemVisibilityChecked() else "no")
        group.setCustomProperty(key, before if table in ticks else "")
        node.setItemVisibilityChecked(ticks.get(table, before == "yes"))
        node.setExpanded(table == ("plan" if ticks else "lines"))  # the legend of what the map shows


class PartialPlan:
    """Draws only some of a study's jobs, by styles that the map uses in place of the layers' own.

    The layers themselves never change. So no filter can reach a saved project, a print, a decision or a later run.
    """

    def __init__(self, canvas: Any) -> None:
        self._canvas, self._condition = canvas, ""
        self._is_waiting = False  # whether the map is to be drawn anew as soon as it is finished
        self._layers: dict[str, core.QgsVectorLayer] = {}  # those whose style is replaced, by id

    def show(self, layer: core.QgsMapLayer | None, last: float, also: float = 0) -> None:
        """Draw the jobs of a layer's study up to the number `last`, and `also` one more. With no layer, draw all."""
        for each in (each for each in self._layers.values() if not sip.isdeleted(each)):
            each.styleChanged.disconnect(self._restyle)
        project = core.QgsProject.instance()
        old, found = self._layers, (sibling(layer, table) for table in ("plan", "devices", "jobs"))
        self._layers = {each.id(): each for each in found if each is not None and project.mapLayer(each.id())}
        for each in self._layers.values():
            each.styleChanged.connect(self._restyle)
        self._condition = f'"job" IS NULL OR "job" <= {last:.0f} OR "job" = {also:.0f}'
        if old or self._layers:
            self._restyle(old)

    def _restyle(self, old: Mapping[str, Any] | None = None) -> None:
        styles = {key: style for key, style in self._canvas.layerStyleOverrides().items() if key not in (old or ())}
        for key, layer in self._layers.items():
            if not sip.isdeleted(layer):
                styles[key] = _style_where(layer, self._condition)
        self._canvas.setLayerStyleOverrides(styles)
        if not self._canvas.isDrawing():
            self._canvas.refresh()
        elif not self._is_waiting:  # A drawing that is under way would leave its old images in the map's cache.
            self._is_waiting = True
            self._canvas.mapCanvasRefreshed.connect(self._redraw)

    def _redraw(self) -> None:
        self._is_waiting = False
        self._canvas.mapCanvasRefreshed.disconnect(self._redraw)
        self._canvas.redrawAllLayers()


def _style_where(layer: core.QgsVectorLayer, condition: str) -> str:
    """Return a layer's style for the rows that meet a condition. Other lines are drawn as bare cable, and no points."""
    kind, copy, style = core.QgsRuleBasedRenderer, layer.clone(), core.QgsMapLayerStyle()
    # Some kinds of style, such as a heat map, cannot be written as rules.
    renderer = kind.convertFromRenderer(layer.renderer()) or kind(core.QgsSymbol.defaultSymbol(layer.geometryType()))
    root, chosen = renderer.rootRule(), kind.Rule(None, 0, 0, condition)
    while root.children():
        chosen.appendChild(root.takeChildAt(0))
    root.appendChild(chosen)
    if layer.geometryType() == core.QgsWkbTypes.GeometryType.LineGeometry:
        bare = core.QgsLineSymbol.createSimple({"color": PALE, "width": "0.5"})
        root.appendChild(kind.Rule(bare, 0, 0, f"NOT ({condition})"))
    copy.setRenderer(renderer)
    style.readFromLayer(copy)
    return str(style.xmlData())
