"""Study the synthetic district in QGIS. Usage: demo FOLDER"""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingFeedback, QgsProject, QgsReferencedRectangle

from ..plugin.demo import add_demo
from ..plugin.results.group import load_study, study_layers, titles
from .maps import drop_unused_symbols, export_map
from .qgis_app import start_qgis

_MAPS = (
    ("map.png", "Lightning risk", ("lines", "findings")),
    ("sections.png", "Where flashes do damage", ("sections",)),
    ("plan.png", "What to build", ("plan", "devices")),
    ("jobs.png", "What to build first", ("plan", "jobs")),
)


class _Printer(QgsProcessingFeedback):
    def pushInfo(self, text: str) -> None:
        if not text.startswith("Results:"):
            print(text)

    def pushWarning(self, text: str) -> None:
        print("warning:", text)


def make_demo(folder: Path) -> dict[str, Any]:
    """Write the package, the report, the job sheets, a project and the maps. Returns the study's results."""
    import processing

    project = QgsProject.instance()
    project.setTitle("Keraunic demo (synthetic)")
    inputs = add_demo(project, folder / "data")
    package, report, sheets = folder / "study.gpkg", folder / "report.html", folder / "sheets.html"
    outputs = {"OUTPUT_PACKAGE": str(package), "OUTPUT_REPORT": str(report), "OUTPUT_SHEETS": str(sheets)}
    results: dict[str, Any] = processing.run("keraunic:study", {**inputs, **outputs}, feedback=_Printer())

    layers = study_layers(load_study(project, package), package)
    extent = layers["sections"].extent().buffered(600)
    project.viewSettings().setDefaultViewExtent(QgsReferencedRectangle(extent, project.crs()))
    project.write(str(folder / "demo.qgz"))

    sites = [project.mapLayer(inputs[name]) for name in ("EXCHANGES", "STRUCTURES")]
    ground = [project.mapLayer(inputs[name]) for name in ("BUILDINGS", "DEM")]
    for file, title, tables in _MAPS:
        shown = [layers[table] for table in tables]
        for table, layer in zip(tables, shown):
            layer.setName(titles()[table])  # without the study's name, for which the legend has no room
            drop_unused_symbols(layer)
        drawn = [*sites, *reversed(shown), *ground]
        export_map(project, drawn, [*sites, *shown], f"{title}|(synthetic district)", folder / file)
    project.clear()
    print(f"\nOpen {folder / 'demo.qgz'} in QGIS, or {report} and {sheets} in a browser.")
    return results


if __name__ == "__main__":
    start_qgis()
    make_demo(Path(sys.argv[1]).absolute())
