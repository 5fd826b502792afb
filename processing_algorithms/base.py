"""What every algorithm does: declare itself, take its sources, run its job, write.

Whatever needs Shapely is imported late, so that the toolbox still loads without it.
"""

from __future__ import annotations

import html
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Optional

from qgis.core import (
    Qgis,
    QgsMessageLog,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
)
from qgis.PyQt.QtGui import QIcon

from ..engine.failures import DEBUG, failure_text, is_out_of_memory, wants_details
from ..engine.interface.declaring import Algorithm, Request
from ..engine.interface.order import by_topic
from ..engine.io.files.places import Place
from ..engine.messages import KeraunicError, Monitor, tr
from ..engine.presentation.words import in_labels, with_labels
from ..engine.resources import resource
from ..engine.secrets import scrub
from .definitions import destination_definition, output_definition, parameter_definition
from .requirements import missing_requirement

Labels = Optional[dict[str, str]]


def _worded(text: str, spec: Algorithm[Any], labels: Labels) -> str:
    """Return a message for its reader: with ids and their labels for a script, and otherwise with labels alone."""
    return with_labels(text, spec) if labels is None else in_labels(text, spec, **labels)


class FeedbackMonitor(Monitor):
    """Sends the log and the progress to Processing. `labels` is as in `KeraunicAlgorithm`."""

    def __init__(self, feedback: QgsProcessingFeedback | None, spec: Algorithm[Any], labels: Labels = None) -> None:
        super().__init__()
        self._spec, self._labels = spec, labels
        self._feedback = feedback or QgsProcessingFeedback()
        self._shown = ""

    def show(self, text: str, *, warning: bool) -> None:
        (self._feedback.pushWarning if warning else self._feedback.pushInfo)(_worded(text, self._spec, self._labels))

    def show_progress(self, stage: str, percent: float) -> None:
        if stage != self._shown:
            self._shown = stage
            self._feedback.setProgressText(stage)
        self._feedback.setProgress(percent)

    def is_cancelled(self) -> bool:
        return bool(self._feedback.isCanceled())


def _message_for(error: Exception, spec: Algorithm[Any], labels: Labels) -> str:
    """What the user is told. An unforeseen failure leaves its traceback in QGIS's message log."""
    if is_out_of_memory(error):
        return failure_text(error)
    if isinstance(error, (KeraunicError, QgsProcessingException)):
        return _worded(str(error), spec, labels)
    details = scrub(traceback.format_exc())
    QgsMessageLog.logMessage(details, "Keraunic", Qgis.MessageLevel.Info, False)
    hint = tr("The details are in Log Messages, under Keraunic. In a script, set {variable}=1.", variable=DEBUG)
    return f"{failure_text(error)} {details if wants_details() else hint}"


@contextmanager
def _as_processing_error(spec: Algorithm[Any], labels: Labels) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise QgsProcessingException(_message_for(error, spec, labels)) from None


class KeraunicAlgorithm(QgsProcessingAlgorithm):
    """An algorithm that follows its declaration in the engine."""

    def __init__(self, spec: Algorithm[Any]) -> None:
        super().__init__()
        self.spec = spec
        self.labels: Labels = None  # None in a script or a model; otherwise what `use_labels` was given
        self._prepared: list[Request[Any]] = []  # handed from the main thread to the worker
        self._open: dict[Place, bool] = {}
        self._replaced: list[Place] = []  # handed back

    def createInstance(self) -> KeraunicAlgorithm:
        copy = type(self)(self.spec)
        copy.labels = self.labels  # a dialog runs a copy of its algorithm
        return copy

    def use_labels(self, **own: str) -> None:
        """Make messages call parameters by their labels, and not by their ids. `own` has the labels that differ."""
        self.labels = own

    def createCustomParametersWidget(self, parent: Any = None) -> None:
        """Keep Processing's own dialog. This is asked just before one opens, so a person will read the messages."""
        self.use_labels()

    def name(self) -> str:
        return self.spec.name

    def displayName(self) -> str:
        return tr(self.spec.title)

    def group(self) -> str:
        return tr(self.spec.group)

    def groupId(self) -> str:
        return self.spec.group.lower().replace(" ", "_")

    def tags(self) -> list[str]:
        return tr("lightning,risk,cable,telecom,fibre,K.47,K.25,IEC 61663").split(",")

    def icon(self) -> QIcon:
        return QIcon(str(resource("icon.svg")))

    def shortDescription(self) -> str:
        return self.spec.paragraphs[0]

    def shortHelpString(self) -> str:
        return "\n".join(html.escape(each, quote=False) for each in self.spec.paragraphs)

    def initAlgorithm(self, configuration: Any = None) -> None:
        for parameter in by_topic(self.spec.parameters):
            self.addParameter(parameter_definition(parameter))
        for output in self.spec.outputs:
            if output in self.spec.destinations:
                self.addParameter(destination_definition(output))
            else:
                self.addOutput(output_definition(output))

    def checkParameterValues(self, parameters: dict[str, Any], context: QgsProcessingContext) -> tuple[bool, str]:
        if problem := missing_requirement():
            return False, problem
        from .qgis_io.inputs import read_request

        try:
            read_request(self.spec, self, parameters, context)
        except Exception as error:
            return False, _message_for(error, self.spec, self.labels)
        for output in self.spec.destinations:
            if not self.parameterDefinition(output.name).checkValueIsAcceptable(parameters.get(output.name), context):
                problem = tr("{name} needs a destination: a file, or TEMPORARY_OUTPUT.", name=output.name)
                return False, _worded(problem, self.spec, self.labels)
        return True, ""

    def prepareAlgorithm(self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: Any) -> bool:
        # Layers may only be touched here, on the main thread.
        if problem := missing_requirement():
            raise QgsProcessingException(problem)
        from .qgis_io.inputs import read_request
        from .qgis_io.loaded import open_places

        with _as_processing_error(self.spec, self.labels):
            self._prepared = [read_request(self.spec, self, parameters, context)]
            self._open = open_places(context)
        return True

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: Any
    ) -> dict[str, Any]:
        request = self._prepared.pop()  # so that the input files are let go of afterward
        monitor = FeedbackMonitor(feedback, self.spec, self.labels)
        for name in (name for name, value in request.values.items() if getattr(value, "is_one_of_many", False)):
            monitor.warn(
                "{name}: the file has several layers, and only its first is read. Choose a layer, "
                "or gather them with collect.",
                name=name,
            )
        with _as_processing_error(self.spec, self.labels):
            return self.work(request, parameters, context, monitor)

    def postProcessAlgorithm(self, context: QgsProcessingContext, feedback: Any) -> dict[str, Any]:
        from .qgis_io.loaded import refresh

        with _as_processing_error(self.spec, self.labels):
            refresh(context, self._replaced)
        return {}  # which keeps the results as they are

    def work(
        self, request: Request[Any], parameters: dict[str, Any], context: QgsProcessingContext, monitor: Monitor
    ) -> dict[str, Any]:
        """Run the job, and write what was asked for."""
        from ..engine.jobs.outcome import run_job
        from ..engine.runtime.postgis_outputs import DatabaseOutputs
        from .qgis_io.database import connect, destinations_of, hand_over
        from .qgis_io.outputs import Destinations

        tables = DatabaseOutputs(connect, request, destinations_of(self, parameters, context))
        others = {name: value for name, value in parameters.items() if name not in tables.addresses}
        destinations = Destinations(self, others, context, request, self._open)
        outcome = run_job(request, monitor)
        with tables.staged(outcome, monitor) as publish_tables:
            written = destinations.write(outcome, monitor, publish_tables)
        written = {**hand_over(tables, parameters, context), **written}
        self._replaced = destinations.places
        outcome.log(monitor)
        return {**written, **outcome.numbers}
