"""Assess, trace and protect the synthetic district in QGIS. Usage: demo FOLDER"""

from __future__ import annotations

import sys
from pathlib import Path

from qgis.core import QgsProcessingFeedback, QgsProject, QgsReferencedRectangle, QgsVectorLayer

from ..engine.demo import FILES
from ..plugin.demo import add_demo
from .maps import export_map
from .qgis_app import start_qgis


class _Printer(QgsProcessingFeedback):
    def pushInfo(self, text: str) -> None:
        if not text.startswith("Results:"):
            print(text)

    def pushWarning(self, text: str) -> None:
        print("warning:", text)


def make_demo(folder: Path) -> None:
    """Write the layers, the reports, a project and two maps."""
    import processing

    project = QgsProject.instance()
    project.setTitle("Keraunic demo (synthetic)")
    inputs = add_demo(project, folder / "data")
    background = [node.layer() for node in project.layerTreeRoot().findLayers() if node.isVisible()]
    del background[2]  # the routes, which the results cover
    sections, structures = str(folder / "sections.gpkg"), str(folder / "structures.gpkg")
    stored = {"INPUT": sections, "STRUCTURE_RISKS": structures}
    runs = (
        (
            "assess",
            inputs,
            {
                "OUTPUT": sections,
                "OUTPUT_ROUTES": "routes.gpkg",
                "OUTPUT_STRUCTURES": structures,
                "OUTPUT_REPORT": "report.html",
            },
        ),
        (
            "trace",
            {**stored, "EXCHANGES": str(folder / "data" / FILES["EXCHANGES"])},
            {"OUTPUT": "points.gpkg", "OUTPUT_LINES": "traced.gpkg"},
        ),
        ("protect", stored, {"OUTPUT": "plan.gpkg", "OUTPUT_BILL": "bill.csv", "OUTPUT_REPORT": "plan.html"}),
    )
    for name, parameters, outputs in runs:
        print(f"\n== keraunic:{name}")
        processing.run(
            f"keraunic:{name}",
            {**parameters, **{key: str(folder / file) for key, file in outputs.items()}},
            feedback=_Printer(),
        )

    titles = {
        "traced": "Traced lines",
        "points": "Transition points",
        "plan": "Protection plan",
        "routes": "Routes",
        "sections": "Risk per km",
    }
    layers = {
        name: QgsVectorLayer(str(folder / f"{name}.gpkg"), title)
        for name, title in {**titles, "structures": "Risk at structures"}.items()
    }
    for name, layer in layers.items():
        project.addMapLayer(layer, False)
        project.layerTreeRoot().insertLayer(0, layer).setItemVisibilityChecked(name in ("sections", "structures"))
    project.viewSettings().setDefaultViewExtent(
        QgsReferencedRectangle(layers["sections"].extent().buffered(600), project.crs())
    )
    project.write(str(folder / "demo.qgz"))
    for file, name, title in (("map.png", "sections", "Lightning risk"), ("plan.png", "plan", "What to build")):
        shown = [*background[:2], layers[name], *background[2:]]
        export_map(project, shown, [layers[name], *background[:3]], f"{title}|(synthetic district)", folder / file)
    project.clear()
    print(f"\nOpen {folder / 'demo.qgz'} in QGIS, or {folder / 'report.html'} in a browser.")


if __name__ == "__main__":
    start_qgis()
    make_demo(Path(sys.argv[1]).absolute())
