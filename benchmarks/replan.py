"""Time a study that plans again after one decision, as the panel runs it. Usage: replan FOLDER [NAME=VALUE ...]

The network is the demo's, unless the arguments give the parameters of `study` for another. The decision forbids the
measure of the first plan's dearest row, on that row. If the plan lays nothing, it forbids its dearest device.
"""

from __future__ import annotations

import sys
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsFeature, QgsVectorLayer, QgsWkbTypes

from ..engine.demo import write_demo
from .in_qgis import start, watched
from .measuring import report


def _decision(package: Path) -> dict[str, QgsVectorLayer]:
    """Return the parameter that forbids the dearest thing in a package's plan, with its layer."""
    for parameter, table in (("DECISIONS", "plan"), ("SITE_DECISIONS", "devices")):
        planned = QgsVectorLayer(f"{package}|layername={table}")
        if rows := [row for row in planned.getFeatures() if row["measure"] and row["cost"]]:
            dearest = max(rows, key=lambda row: row["cost"])
            fields = "field=action:string&field=measure:string"
            layer = QgsVectorLayer(f"{QgsWkbTypes.displayString(planned.wkbType())}?{fields}", "decisions", "memory")
            layer.setCrs(planned.crs())
            decision = QgsFeature(layer.fields())
            decision.setAttributes(["forbid", dearest["measure"]])
            decision.setGeometry(dearest.geometry())
            layer.dataProvider().addFeature(decision)
            return {parameter: layer}
    raise SystemExit("The plan builds nothing, so there is nothing to forbid. Give a network on which a line fails.")


def main(folder: Path, arguments: list[str]) -> None:
    """Run the first study untimed, and print the figures of the second, which replaces its package and report."""
    folder.mkdir(parents=True, exist_ok=True)
    package = folder / "study.gpkg"
    package.unlink(missing_ok=True)
    parameters: dict[str, Any] = dict(each.split("=", 1) for each in arguments) or write_demo(folder / "demo")
    parameters.update(OUTPUT_PACKAGE=str(package), OUTPUT_REPORT=str(folder / "study.html"))
    watched("study", parameters)
    report(partial(watched, "study", {**parameters, **_decision(package)}))


if __name__ == "__main__":
    start()
    main(Path(sys.argv[1]), sys.argv[2:])
