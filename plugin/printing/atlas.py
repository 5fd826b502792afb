"""The job sheets as a print atlas: opening it, exporting it, and keeping it on the study's latest run."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis import core
from qgis.PyQt import sip

from ...engine.io.files.staging import staged
from ...engine.messages import InputError, Monitor, tr
from ..results.group import place_of, study_name
from ..results.study import sibling, whole_table
from .items import free_name
from .page import SheetPage, add_items

# A layout's custom property, which marks it as Keraunic's atlas. It holds the path of the study's package, if any.
_PACKAGE = "keraunic/atlas_of"
_pages: list[SheetPage] = []  # QGIS does not keep the Python object that fills a layout alive


def open_atlas(iface: Any, layer: core.QgsMapLayer, job: int = 1) -> None:
    """Open the atlas that `project_atlas` gives in the layout designer, at a job."""
    layout = project_atlas(core.QgsProject.instance(), layer)
    iface.openLayoutDesigner(layout).setAtlasPreviewEnabled(True)
    request = core.QgsFeatureRequest().setFilterExpression(f'"job" = {job:d}')
    for feature in layout.atlas().coverageLayer().getFeatures(request):
        layout.atlas().seekTo(feature)


def project_atlas(project: core.QgsProject, layer: core.QgsMapLayer) -> core.QgsPrintLayout:
    """Return the atlas of the study that a layer belongs to. It is added once, so the user's changes to it stay.

    Raises:
        KeraunicError: The study has no jobs.
    """
    jobs = _jobs_of(layer)
    if project.mapLayer(jobs.id()) is None:  # an atlas that is saved can only turn through a layer of the project
        project.addMapLayer(jobs, False)
    if (layout := _atlas_of(project, jobs)) is None:
        layout = _new_atlas(project)
        layout.setName(free_name(project, tr("Job sheets: {name}", name=study_name(jobs))))
        project.layoutManager().addLayout(layout)
    _turn_through(layout, jobs)
    _follow(layout)
    return layout


def export_sheet(project: core.QgsProject, layer: core.QgsMapLayer, job: int, path: Path) -> None:
    """Write the sheet of one job to a PDF. It looks as it does in the study's atlas, if the project has one.

    Raises:
        KeraunicError: The study lacks this job, or the file cannot be written. An earlier file then stays as it was.
    """
    table = whole_table(jobs := _jobs_of(layer), "jobs")  # the panel also lists the jobs that a filter hides
    own = _atlas_of(project, jobs)
    layout = _new_atlas(project) if own is None else own.clone()
    _turn_through(layout, table)
    atlas, page = layout.atlas(), SheetPage(layout)
    atlas.setFilterFeatures(True)
    atlas.setFilterExpression(f'"job" = {job:d}')
    if not atlas.updateFeatures():
        raise InputError("The study no longer has these jobs. Choose them again.")
    settings = core.QgsLayoutExporter.PdfExportSettings()
    settings.dpi, settings.textRenderFormat = 200, core.Qgis.TextRenderFormat.AlwaysText
    with staged(Monitor()) as staging, staging.file(tr("Job sheets"), path) as file:
        result, problem = core.QgsLayoutExporter.exportToPdf(atlas, str(file), settings)
        if page.error is not None:
            raise page.error
        if result != core.QgsLayoutExporter.ExportResult.Success:
            raise OSError(problem)


def _jobs_of(layer: core.QgsMapLayer) -> core.QgsVectorLayer:
    """Return the jobs of a layer's study."""
    jobs = sibling(layer, "jobs")
    if jobs is None or not (jobs.featureCount() or jobs.subsetString()):
        raise InputError("This study has no jobs. Run it with a plan, into a GeoPackage.")
    return jobs


def _atlases(project: core.QgsProject) -> list[core.QgsPrintLayout]:
    """Return the project's atlases of job sheets."""
    return [each for each in project.layoutManager().printLayouts() if _PACKAGE in each.customProperties()]


def _atlas_of(project: core.QgsProject, jobs: core.QgsVectorLayer) -> core.QgsPrintLayout | None:
    """Return the project's atlas of these jobs, if it has one."""
    return next((each for each in _atlases(project) if _belongs(each, jobs)), None)


def _belongs(layout: core.QgsPrintLayout, jobs: core.QgsMapLayer) -> bool:
    """Return whether an atlas turns through these jobs, or did so until an earlier run's layer was removed."""
    if (covered := layout.atlas().coverageLayer()) is not None:
        return bool(covered == jobs)
    stored = layout.customProperty(_PACKAGE)
    return bool(stored) and place_of(jobs) == (Path(stored), "jobs")


def _new_atlas(project: core.QgsProject) -> core.QgsPrintLayout:
    """Return a layout with the items of a job's sheet, whose atlas has the jobs in their order."""
    layout = core.QgsPrintLayout(project)
    layout.initializeDefaults()
    add_items(layout)
    layout.undoStack().stack().clear()  # or Undo would take the items away
    atlas = layout.atlas()
    atlas.setSortFeatures(True)
    atlas.setSortExpression('"job"')
    atlas.setPageNameExpression('"name"')
    atlas.setFilenameExpression("""'job-' || "job\"""")
    layout.setCustomProperty("singleFile", True)
    return layout


def _turn_through(layout: core.QgsPrintLayout, jobs: core.QgsVectorLayer) -> None:
    """Make an atlas turn through these jobs, and note their package."""
    place = place_of(jobs)
    layout.setCustomProperty(_PACKAGE, str(place[0]) if place else "")
    layout.atlas().setCoverageLayer(jobs)
    layout.atlas().setEnabled(True)


def _live_pages() -> list[SheetPage]:
    """Return the pages that are being filled, without those whose layouts QGIS has deleted."""
    _pages[:] = [each for each in _pages if not sip.isdeleted(each.layout)]
    return _pages


def _follow(layout: core.QgsPrintLayout) -> None:
    """Have an atlas filled from now on."""
    if all(each.layout is not layout for each in _live_pages()):
        _pages.append(SheetPage(layout))


class AtlasKeeper:
    """Fills the atlases of a project that is opened, and hands them the jobs of each new run of their study."""

    def __init__(self, project: core.QgsProject, iface: Any = None) -> None:
        self.project, self._iface = project, iface
        self._links: list[tuple[Any, Any]] = [
            (project.layoutManager().layoutAdded, self._follow_all),
            (project.layersWillBeRemoved, self._note_packages),
            (project.layersAdded, self._hand_over),
        ]
        for signal, slot in self._links:
            signal.connect(slot)
        self._follow_all()

    def release(self) -> None:
        """Let go of the project and its layouts."""
        for signal, slot in self._links:
            signal.disconnect(slot)
        for page in _live_pages():
            page.release()
        _pages.clear()

    def _follow_all(self, *_: Any) -> None:
        for layout in _atlases(self.project):
            _follow(layout)

    def _note_packages(self, removed: Sequence[str]) -> None:
        """Cover the page of an atlas whose jobs are about to go, and note where they lay, which may have changed."""
        for page in _live_pages():
            if (jobs := page.layout.atlas().coverageLayer()) is not None and jobs.id() in removed:
                _turn_through(page.layout, jobs)
                page.uncover("")

    def _hand_over(self, added: Sequence[core.QgsMapLayer]) -> None:
        """Give an atlas that has lost its jobs those of the new run, and show the job of the same number."""
        for page in _live_pages():
            atlas = page.layout.atlas()
            for jobs in (each for each in added if atlas.coverageLayer() is None and _belongs(page.layout, each)):
                _turn_through(page.layout, jobs)
                if page.layout.reportContext().feature().isValid():
                    shown = atlas.currentFeatureNumber()
                    for designer in self._iface.openLayoutDesigners() if self._iface else ():
                        if designer.layout() is page.layout:  # QGIS ended its preview when the old jobs went
                            designer.setAtlasPreviewEnabled(True)
                    atlas.seekTo(max(min(shown, atlas.updateFeatures() - 1), 0))
