"""A project's scenarios as files and layers: where they lie, what is kept with one, and the layer of a comparison."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsMapLayer, QgsProject, QgsRenderContext, QgsSimpleLineSymbolLayer, QgsTask
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor

from ...engine.comparison.names import SCENARIO, run_of, settings_in
from ...engine.comparison.scenarios import Scenario, keep_scenario
from ...engine.failures import failure_text
from ...engine.io.values.tables import SHEET_SUFFIXES, TEXT_SUFFIXES
from ...engine.messages import KeraunicError, tr
from ..results.group import open_table, place_of
from ..study.settings import Settings

_TYPED_TABLES = ("CATALOGUE", "COSTS", "CODES")
_COVERS = "keraunic/covers"  # a custom property of a comparison's layer: the run whose verdicts it was laid over
_CASING = 2.6  # mm, which is wider than any line of a study


def scenario_folder(project: QgsProject) -> Path:
    """Return the folder of a project's scenarios, which may not exist yet."""
    return Settings(project).own_file("_scenarios")


def present_study(project: QgsProject, layer: QgsMapLayer | None) -> Path | None:
    """Return the package of the study that is being worked on, given the result layer that is shown.

    That is the layer's own package. For a kept scenario, and without a layer, it is the study panel's last one. A
    result that lies in no package gives None.
    """
    if layer is not None:
        place = place_of(layer)
        settings = settings_in(place[0]) if place else {}
        if SCENARIO not in settings:
            return place[0] if place and settings.get("algorithm") == "study" else None
    last = Path(Settings(project).path("last_package"))
    return last.resolve() if last.is_file() else None


def typed_tables(project: QgsProject, package: Path) -> list[Path]:
    """Return the files of the catalogue, the costs and the codes that a study was given, as far as they are found."""
    settings, stored = Settings(project), settings_in(package)
    sources = {name: stored[name] for name in _TYPED_TABLES if name in stored}
    if Path(settings.path("last_package")).resolve() == package:  # the project knows where they have moved to since
        settings.load()
        for name in sources.keys() & settings.parameters().keys():
            layer = project.mapLayer(str(settings.get(name)))
            sources[name] = str(settings.get(name)) if layer is None else layer.source()
    files = dict.fromkeys(Path(source.partition("|")[0]) for source in sources.values())
    return [each for each in files if each.suffix.lower() in (*TEXT_SUFFIXES, *SHEET_SUFFIXES) and each.is_file()]


class Keeping(QgsTask):
    """Keeps a study in the background. `done` is sent when either `scenario` or `error` is set."""

    done = pyqtSignal()

    def __init__(self, project: QgsProject, package: Path, name: str) -> None:
        super().__init__(tr("Keeping the scenario"), QgsTask.Flag.CancelWithoutPrompt)
        tables, decisions = typed_tables(project, package), Settings(project).own_file("_decisions.gpkg")
        self.scenario: Scenario | None = None
        self.error = ""
        self._arguments = (package, name, scenario_folder(project), [*tables, *[decisions] * decisions.is_file()])

    def run(self) -> bool:
        try:
            self.scenario = keep_scenario(*self._arguments)
        except Exception as error:
            self.error = str(error) if isinstance(error, KeraunicError) else failure_text(error)
        return self.scenario is not None

    def finished(self, _: bool) -> None:
        self.done.emit()


def show_comparison(project: QgsProject, file: Path, title: str, present: Path | None) -> None:
    """Put the styled layer of a comparison on top of the map, in place of the one that the file held before."""
    place = (file.resolve(), file.stem)
    project.removeMapLayers([key for key, layer in project.mapLayers().items() if place_of(layer) == place])
    if (layer := open_table(file, file.stem, title, styled=True)) is None:
        return
    # A white casing hides the verdicts beneath, whose red would be taken for a change.
    for symbol in layer.renderer().symbols(QgsRenderContext()):
        for each in symbol.symbolLayers():
            each.setRenderingPass(each.renderingPass() + 1)
        casing = QgsSimpleLineSymbolLayer(QColor("white"), _CASING)
        casing.setPenCapStyle(Qt.PenCapStyle.RoundCap)
        casing.setPenJoinStyle(Qt.PenJoinStyle.RoundJoin)
        casing.setLocked(True)
        symbol.insertSymbolLayer(0, casing)
    layer.setCustomProperty(_COVERS, run_of(present) if present else "")
    project.addMapLayer(layer, False)
    node = project.layerTreeRoot().insertLayer(0, layer)
    for is_expanded in (False, True):  # the view unfolds the legend only when this changes
        node.setExpanded(is_expanded)


def uncover(project: QgsProject, present: Path | None = None) -> None:
    """Untick a comparison's layer, which hides the study beneath. Given the present study, only if that ran since."""
    run = run_of(present) if present else None
    for node in project.layerTreeRoot().findLayers():
        layer = node.layer()
        if layer is not None and layer.customProperty(_COVERS) and layer.customProperty(_COVERS) != run:
            layer.removeCustomProperty(_COVERS)
            node.setItemVisibilityChecked(False)
