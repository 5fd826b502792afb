"""Write the example model. Run it on the oldest supported QGIS, so that every version can read the file."""

from __future__ import annotations

from typing import Any

from qgis import core
from qgis.PyQt.QtCore import QPointF

from ..engine.interface.algorithms import ASSESS, PROTECT
from ..engine.resources import resource
from ..processing_algorithms.definitions import parameter_definition
from .qgis_app import start_qgis

_INPUTS = (
    "INPUT",
    "LINE_FIELD",
    "INSTALLATION_FIELD",
    "CABLE_FIELD",
    "NG_RASTER",
    "NG_UNIT",
    "RHO_RASTER",
    "BUILDINGS",
)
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
    """Assess, extract the failing lines, protect."""
    model = core.QgsProcessingModelAlgorithm("Assess and protect", "Keraunic")
    specs = {each.name: each for each in (*PROTECT.parameters, *ASSESS.parameters)}
    for index, name in enumerate((*_INPUTS, "COSTS")):
        component = core.QgsProcessingModelParameter(name)
        component.setPosition(QPointF(130, 40 + 55 * index))
        model.addModelParameter(parameter_definition(specs[name]), component)
    model.setParameterOrder([*_INPUTS, "COSTS"])
    _add(
        model,
        "assess",
        "keraunic:assess",
        "Assess",
        (460, 150),
        {name: Source.fromModelParameter(name) for name in _INPUTS},
        {"OUTPUT": "Sections"},
    )
    failing = {
        "INPUT": Source.fromChildOutput("assess", "OUTPUT"),
        "EXPRESSION": Source.fromStaticValue("\"verdict\" = 'protect'"),
    }
    _add(model, "failing", "native:extractbyexpression", "Lines over the limit", (460, 290), failing, {})
    plan = {"INPUT": Source.fromChildOutput("failing", "OUTPUT"), "COSTS": Source.fromModelParameter("COSTS")}
    _add(
        model,
        "protect",
        "keraunic:protect",
        "Plan protection",
        (460, 430),
        plan,
        {"OUTPUT": "Plan", "OUTPUT_BILL": "Bill"},
    )
    model.updateDestinationParameters()
    return model


if __name__ == "__main__":
    start_qgis()
    build_model().toFile(str(resource("assess_and_protect.model3")))
