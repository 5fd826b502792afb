"""Keraunic in QGIS, or the same job from QGIS's own algorithms. Usage: in_qgis FOLDER keraunic|native"""

from __future__ import annotations

import importlib
import sys
import time
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsApplication, QgsProcessingContext, QgsProcessingFeedback

from ..scripts.qgis_app import start_qgis
from .measuring import Gaps, job, report

_KE = (
    "(1+min(1,coalesce(a_sum,0)/(pi()*1e4)/0.2)*(CASE WHEN af_sum/a_sum>6.5 THEN 0 WHEN af_sum/a_sum>=2.5 "
    "THEN 0.1 ELSE 0.5 END-1))"
)
_WIDTH = (
    "CASE WHEN laying='aerial' THEN 18 WHEN rho1<=100 THEN 2.5*0.482*sqrt(rho1) "
    "WHEN rho1>=1000 THEN 2.5*0.283*sqrt(rho1) ELSE 2.5*(2.91+0.191*sqrt(rho1)) END"
)
_KEPT: list[dict[str, Any]] = []  # so that throwing a temporary layer away is not timed


class _Watched(QgsProcessingFeedback):
    def __init__(self) -> None:
        super().__init__()
        self.gaps = Gaps()
        self.on_jobs, self._since = 0.0, 0.0  # the seconds of the stage that draws up the programme, and its start

    def setProgressText(self, text: str | None) -> None:
        """Note how long the programme takes, which is until the next stage begins."""
        if self._since:
            self.on_jobs += time.perf_counter() - self._since
        self._since = time.perf_counter() * (text == "Drawing up the programme")

    def isCanceled(self) -> bool:
        """Never."""
        return self.gaps.look()


def watched(algorithm: str, parameters: dict[str, Any]) -> dict[str, Any]:
    """One run of one of Keraunic's algorithms."""
    import processing

    feedback = _Watched()
    results = processing.run(f"keraunic:{algorithm}", parameters, feedback=feedback)
    _KEPT.append(results)
    return {
        "fp": results.get("TOTAL_FP"),
        "cancel": feedback.gaps.longest,
        "jobs": feedback.on_jobs,
        "version": Qgis.QGIS_VERSION,
    }


def start() -> None:
    """Start QGIS, and import what Keraunic otherwise would in its first run. Start-up is not timed."""
    start_qgis()
    for module in (
        "processing_algorithms.qgis_io.inputs",
        "processing_algorithms.qgis_io.outputs",
        "engine.runtime.postgis_outputs",
    ):
        importlib.import_module(f"..{module}", __package__)
    for job_name in ("assess", "trace", "protect", "redundancy", "study"):
        importlib.import_module(f"..engine.jobs.{job_name}", __package__)


def _run(name: str, **parameters: Any) -> Any:
    import processing

    # A bare context makes no validity checks, which is the fastest setting.
    return processing.run(name, {"OUTPUT": "TEMPORARY_OUTPUT", **parameters}, context=QgsProcessingContext())["OUTPUT"]


def native(folder: Path) -> dict[str, Any]:
    """Run QGIS's own chain as an analyst would: the middles of 100 m cuts, and a spatial join with their discs."""
    cuts = _run("native:splitlinesbylength", INPUT=f"{folder}/routes.gpkg", LENGTH=100)
    cuts = _run("native:fieldcalculator", INPUT=cuts, FIELD_NAME="sid", FIELD_TYPE=1, FORMULA="@row_number")
    middles = _run("native:centroids", INPUT=cuts)
    for name in ("ng", "rho"):
        middles = _run("native:rastersampling", INPUT=middles, RASTERCOPY=f"{folder}/{name}.tif", COLUMN_PREFIX=name)
    houses = _run("native:fieldcalculator", INPUT=f"{folder}/buildings.gpkg", FIELD_NAME="a", FORMULA="area($geometry)")
    houses = _run("native:fieldcalculator", INPUT=houses, FIELD_NAME="af", FORMULA="a*levels")
    houses = _run("native:centroids", INPUT=houses)
    _run("native:createspatialindex", INPUT=houses)
    discs = _run("native:buffer", INPUT=middles, DISTANCE=100, SEGMENTS=8)
    join = "native:joinbylocationsummary"
    if not QgsApplication.processingRegistry().algorithmById(join):
        join = "qgis:joinbylocationsummary"
    discs = _run(join, INPUT=discs, JOIN=houses, PREDICATE=[0], JOIN_FIELDS=["a", "af"], SUMMARIES=[5])
    copied = ["ng1", "rho1", "a_sum", "af_sum"]
    cuts = _run(
        "native:joinattributestable", INPUT=cuts, FIELD="sid", INPUT_2=discs, FIELD_2="sid", FIELDS_TO_COPY=copied
    )
    formula = f"2e-6*ng1*length($geometry)*({_WIDTH})*{_KE}"
    cuts = _run(
        "native:fieldcalculator", INPUT=cuts, FIELD_NAME="Fp", FIELD_PRECISION=12, FIELD_LENGTH=20, FORMULA=formula
    )
    _run(
        "native:retainfields",
        INPUT=cuts,
        FIELDS=["name", "laying", "ng1", "rho1", "Fp"],
        OUTPUT=f"{folder}/native.gpkg",
    )
    return {"fp": sum(feature["Fp"] or 0 for feature in cuts.getFeatures())}


if __name__ == "__main__":
    start()
    country = Path(sys.argv[1])
    report(lambda: native(country) if sys.argv[2] == "native" else watched("assess", job(country)))
