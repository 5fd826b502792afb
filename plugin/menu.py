"""The menu and the toolbar."""

from __future__ import annotations

import contextlib
import html
import shutil
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Callable

from qgis.core import Qgis, QgsApplication, QgsProcessingUtils, QgsProject
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QMenu

from ..engine.messages import tr
from ..engine.resources import resource
from ..processing_algorithms.requirements import missing_requirement

if TYPE_CHECKING:
    from .results.panel import ResultsPanel
    from .study.panel import StudyPanel
    from .study.running import StudyRun


class Menu:
    """Owns everything that the plugin adds to the window."""

    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.panel: ResultsPanel | None = None
        self.study: StudyPanel | None = None
        self.dialog: Any = None
        icon, theme = QIcon(str(resource("icon.svg"))), QgsApplication.getThemeIcon
        self._menu = QMenu("Keraunic", iface.mainWindow())
        self._menu.setIcon(icon)
        self._toolbar = iface.addToolBar("Keraunic")
        self._toolbar.setObjectName("KeraunicToolbar")
        self.actions: dict[str, Any] = {}
        self._add("study", icon, tr("Study a Network…"), self.show_study, on_toolbar=True)
        self._add(
            "panel", theme("/mActionOpenTable.svg"), tr("Lightning Results Panel"), self.show_panel, on_toolbar=True
        )
        self._add("layout", theme("/mActionNewLayout.svg"), tr("Print Layout of the Results"), self.print_layout)
        self._menu.addSeparator()
        tools = {
            "assess": tr("Assess Lightning Risk…"),
            "protect": tr("Plan Protection…"),
            "route": tr("Find a Safer Route…"),
            "writeback": tr("Write Results onto the Routes…"),
            "compare": tr("Compare Two Studies…"),
            "density": tr("Flash Density from Strokes…"),
        }
        for name, text in tools.items():
            self._add(name, QIcon(), text, partial(self.open_tool, name))
        self._menu.addSeparator()
        self._add("demo", theme("/mActionAddMap.svg"), tr("Load the Demo"), self.load_demo, on_toolbar=True)
        self._add("model", theme("/processingModel.svg"), tr("Open the Example Model"), self.open_model)
        iface.pluginMenu().addMenu(self._menu)
        if self._is_ready():
            self._make_panel().hide()
            iface.currentLayerChanged.connect(self._offer_panel)
        self._offered = False

    def _add(self, name: str, icon: QIcon, text: str, slot: Callable[[], None], *, on_toolbar: bool = False) -> None:
        self.actions[name] = action = self._menu.addAction(icon, text)
        action.setObjectName(f"keraunic_{name}")
        action.triggered.connect(lambda: slot() if self._is_ready() else None)
        if on_toolbar:
            self._toolbar.addAction(action)

    def _is_ready(self) -> bool:
        if problem := missing_requirement():
            self.iface.messageBar().pushWarning("Keraunic", problem)
        return problem is None

    def _make_panel(self) -> ResultsPanel:
        from .results.panel import ResultsPanel

        if self.panel is None:
            self.panel = ResultsPanel(self.iface, self.plan_again)
            self.iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.panel)
        return self.panel

    def _offer_panel(self, layer: Any) -> None:
        """The panel opens by itself once, for the first result."""
        from .results.reading import is_result

        if not self._offered and is_result(layer):
            self.show_panel()

    def show_panel(self) -> None:
        """Bring the results panel forward."""
        self._offered = True
        self._make_panel().setUserVisible(True)

    def _make_study(self) -> StudyPanel:
        """Return the study panel, which is made on first use. It shares its place with the results panel."""
        from .study.panel import StudyPanel

        if self.study is None:
            self.study = StudyPanel(self.iface)
            self.study.studied.connect(self._show_results)
            self.study.started.connect(self._make_panel().steering.follow)
            self.study.reloaded.connect(self._make_panel().steering.look_again)
            self.iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.study)
            self.iface.mainWindow().tabifyDockWidget(self._make_panel(), self.study)
        return self.study

    def show_study(self) -> None:
        """Bring the study panel forward."""
        study = self._make_study()
        study.setUserVisible(True)
        study.reload()

    def plan_again(self) -> StudyRun | None:
        """Run the project's study once more, with the results panel in front, and return the run if it began."""
        study = self._make_study()
        self.show_panel()
        return study.start()

    def _show_results(self, group: Any) -> None:
        """The verdict becomes the active layer, which the results panel follows from behind the study panel."""
        from .results.reading import lines_of

        is_in_front = self.study is not None and self.study.isUserVisible()
        self._offered = True
        self._make_panel().show()
        if layers := group.findLayers():
            self.iface.setActiveLayer(lines_of(layers[0].layer()))
        if self.study is not None and is_in_front:
            self.study.raise_()

    def print_layout(self) -> None:
        """Open a print layout of the result that the panel shows."""
        self.show_panel()
        self._make_panel().print_layout()

    def open_tool(self, name: str) -> None:
        """Show an algorithm's dialog, filled in with what the study panel has for it."""
        from .study.handover import starting_values

        self.open_algorithm(name, starting_values(name, QgsProject.instance()))

    def open_algorithm(self, name: str, parameters: dict[str, Any] | None = None) -> None:
        """Show an algorithm's dialog."""
        import processing

        self.dialog = processing.createAlgorithmDialog(f"keraunic:{name}", parameters or {})
        # From QGIS 4.2 it is a widget inside a dialog or a dock, and `show` would not bring that forward.
        getattr(self.dialog, "showWidget", self.dialog.show)()

    def load_demo(self) -> None:
        """Add the synthetic district to the project, and open the study of it."""
        from .demo import add_demo

        folder = Path(QgsApplication.qgisSettingsDirPath(), "keraunic", "demo")
        parameters = add_demo(QgsProject.instance(), folder)
        self.iface.setActiveLayer(QgsProject.instance().mapLayer(parameters["INPUT"]))
        self.iface.zoomToActiveLayer()
        self.show_study()
        if self.study is not None and self.study.settings.get("INPUT") != parameters["INPUT"]:
            # The project has a study of its own, which the demo must not overwrite.
            self.open_algorithm("study", {**parameters, "OUTPUT_REPORT": "TEMPORARY_OUTPUT"})

    def open_model(self) -> None:
        """Open a copy of the example in the model designer, or else say where the copy is."""
        copy = str(shutil.copy(resource("study.model3"), QgsProcessingUtils.tempFolder()))
        if (designer := self._new_designer()) is None:
            text = tr("Open '{path}' in Processing's model designer to see the example.", path=copy)
            self.iface.messageBar().pushMessage("Keraunic", html.escape(text), Qgis.MessageLevel.Info, 0)
            return
        self.dialog = designer
        designer.loadModel(copy)
        designer.show()

    def _new_designer(self) -> Any:
        """Return an empty model designer, or None. QGIS promises neither of the two classes that make one."""
        with contextlib.suppress(ImportError):
            from processing.modeler.ModelerDialog import ModelerDialog

            return ModelerDialog.create()
        with contextlib.suppress(ImportError, TypeError):  # before QGIS 4.4, this class is abstract
            from qgis.gui import QgsModelDesignerDialog

            return QgsModelDesignerDialog(self.iface.mainWindow())
        return None

    def remove(self) -> None:
        """Take it all out of the window again."""
        if self.study is not None:
            self.study.release()
            self.iface.removeDockWidget(self.study)
            sip.delete(self.study)
        if self.panel is not None:
            with contextlib.suppress(TypeError):
                self.iface.currentLayerChanged.disconnect(self._offer_panel)
            self.panel.release()
            self.iface.removeDockWidget(self.panel)
            sip.delete(self.panel)
        if self.dialog is not None and not sip.isdeleted(self.dialog):
            self.dialog.close()
        self.iface.pluginMenu().removeAction(self._menu.menuAction())
        sip.delete(self._toolbar)
        sip.delete(self._menu)
