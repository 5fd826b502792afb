"""Study the synthetic district in QGIS. Usage: demo FOLDER"""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingFeedback, QgsProject, QgsReferencedRectangle, QgsVectorLayer

from ..plugin.demo import add_demo
from .maps import drop_unused_symbols, export_map
from .qgis_app import start_qgis

# The package's tables as the project lists them, from the bottom up.
_TITLES = {
    "settings": "Settings",
    "works": "Works",
    "bill": "Bill of quantities",
    "routes": "Routes",
    "lines": "Lines",
    "plan": "Protection plan",
    "sections": "Direct flashes, per km",
    "points": "Transition points",
    "structures": "Risk at structures",
    "devices": "Devices",
    "jobs": "Jobs",
    "soundings": "Where to measure the soil",
    "findings": "Findings",
}
_MAPS = (
    ("map.png", "Lightning risk", ("lines", "findings")),
    ("sections.png", "Where flashes do damage", ("sections",)),
    ("plan.png", "What to build", ("plan", "devices")),
)


class _Printer(QgsProcessingFeedback):
    def pushInfo(self, text: str) -> None:
        if not text.startswith("Results:"):
            print(text)

    def pushWarning(self, text: str) -> None:
        print("warning:", text)


def make_demo(folder: Path) -> dict[str, Any]:
    """Write the package, the report, a project and the maps. Returns the study's results."""
    import processing

    project = QgsProject.instance()
    project.setTitle("Keraunic demo (synthetic)")
    inputs = add_demo(project, folder / "data")
    package, report = folder / "study.gpkg", folder / "report.html"
    outputs = {"OUTPUT_PACKAGE": str(package), "OUTPUT_REPORT": str(report)}
    results: dict[str, Any] = processing.run("keraunic:study", {**inputs, **outputs}, feedback=_Printer())

    layers = {table: QgsVectorLayer(f"{package}|layername={table}", title) for table, title in _TITLES.items()}
    for table, layer in layers.items():
        project.addMapLayer(layer, False)
        node = project.layerTreeRoot().insertLayer(0, layer)
        node.setItemVisibilityChecked(table in ("lines", "findings"))
        node.setExpanded(node.isVisible())
    extent = layers["sections"].extent().buffered(600)
    project.viewSettings().setDefaultViewExtent(QgsReferencedRectangle(extent, project.crs()))
    project.write(str(folder / "demo.qgz"))

    sites = [project.mapLayer(inputs[name]) for name in ("EXCHANGES", "STRUCTURES")]
    ground = [project.mapLayer(inputs[name]) for name in ("BUILDINGS", "DEM")]
    for file, title, tables in _MAPS:
        shown = [layers[table] for table in tables]
        for layer in shown:
            drop_unused_symbols(layer)
        drawn = [*sites, *reversed(shown), *ground]
        export_map(project, drawn, [*sites, *shown], f"{title}|(synthetic district)", folder / file)
    project.clear()
    print(f"\nOpen {folder / 'demo.qgz'} in QGIS, or {report} in a browser.")
    return results


if __name__ == "__main__":
    start_qgis()
    make_demo(Path(sys.argv[1]).absolute())
