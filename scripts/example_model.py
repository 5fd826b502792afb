"""Write the example model. Run it on the oldest supported QGIS, so that every version can read the file."""

from __future__ import annotations

from typing import Any

from qgis import core
from qgis.PyQt.QtCore import QPointF

from ..engine.demo import FIELDS, FILES, SETTINGS
from ..engine.interface.algorithms import STUDY
from ..engine.resources import resource
from ..processing_algorithms.definitions import parameter_definition
from .qgis_app import start_qgis

# Those of the demo, and what else a user's own data is likely to need.
_INPUTS = {*FILES, *FIELDS, *SETTINGS, "NG_UNIT", "JOIN_DISTANCE"}
_OUTPUTS = {
    "OUTPUT": "Sections",
    "OUTPUT_LINES": "Lines",
    "OUTPUT_FINDINGS": "Findings",
    "OUTPUT_PLAN": "Plan",
    "OUTPUT_DEVICES": "Devices",
    "OUTPUT_BILL": "Bill",
    "OUTPUT_JOBS": "Jobs",
    "OUTPUT_REPORT": "Report",
    "OUTPUT_PACKAGE": "Package",
}
Source = core.QgsProcessingModelChildParameterSource


def _add(
    model: Any,
    name: str,
    algorithm: str,
    title: str,
    place: tuple[int, int],
    sources: dict[str, Any],
    outputs: dict[str, str],
) -> None:
    child = core.QgsProcessingModelChildAlgorithm(algorithm)
    child.setChildId(name)
    child.setDescription(title)
    child.setPosition(QPointF(*place))
    defaults = {each.name(): each.defaultValue() for each in child.algorithm().parameterDefinitions()}
    given = {name: Source.fromStaticValue(value) for name, value in defaults.items() if value is not None}
    for parameter, source in {**given, **sources}.items():
        child.addParameterSources(parameter, [source])
    made = {}
    for index, (output, label) in enumerate(outputs.items()):
        made[label] = result = core.QgsProcessingModelOutput(label, label)
        result.setChildId(name)
        result.setChildOutputName(output)
        result.setPosition(QPointF(place[0] + 300, place[1] + 40 + 50 * index))
    child.setModelOutputs(made)
    model.addChildAlgorithm(child)


def build_model() -> core.QgsProcessingModelAlgorithm:
    """Study a network, and pass its lines on to one of QGIS's own algorithms."""
    model = core.QgsProcessingModelAlgorithm("Study and list failing lines", "Keraunic")
    inputs = [each for each in STUDY.parameters if each.name in _INPUTS]
    for index, each in enumerate(inputs):
        component = core.QgsProcessingModelParameter(each.name)
        component.setPosition(QPointF(130, 30 + 42 * index))
        model.addModelParameter(parameter_definition(each), component)
    model.setParameterOrder([each.name for each in inputs])
    given = {each.name: Source.fromModelParameter(each.name) for each in inputs}
    _add(model, "study", "keraunic:study", "Study", (520, 90), given, _OUTPUTS)
    failing = {
        "INPUT": Source.fromChildOutput("study", "OUTPUT_LINES"),
        "EXPRESSION": Source.fromStaticValue("\"verdict\" = 'protect'"),
    }
    listed = {"OUTPUT": "Lines over the limit"}
    _add(model, "failing", "native:extractbyexpression", "Pick the failing lines", (520, 610), failing, listed)
    model.updateDestinationParameters()
    return model


if __name__ == "__main__":
    start_qgis()
    build_model().toFile(str(resource("study.model3")))
