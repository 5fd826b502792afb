"""The panel's work in the background: the look at the inputs, and the study itself."""

from __future__ import annotations

from typing import Any

from qgis import core
from qgis.gui import QgsGui
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ...engine.failures import failure_text
from ...engine.interface.algorithms.study import STUDY
from ...engine.messages import Cancelled, KeraunicError, tr
from ...engine.runtime.preview import InputFault, Preview, look_at
from ...processing_algorithms.base import FeedbackMonitor
from ...processing_algorithms.qgis_io.inputs import read_each
from .pages import own_labels

ALGORITHM = "keraunic:study"
_UNFINISHED: set[Any] = set()


def keep_alive(work: Any, ended: Any) -> None:
    """Hold a task or a run until its signal `ended` has come. Python must keep it even if its panel goes first."""
    _UNFINISHED.add(work)
    ended.connect(lambda *_: QTimer.singleShot(0, lambda: _UNFINISHED.discard(work)))


def _algorithm(name: str = ALGORITHM) -> Any:
    return core.QgsApplication.processingRegistry().createAlgorithmById(name)


def context_of(project: core.QgsProject) -> core.QgsProcessingContext:
    """A context that finds the project's layers."""
    context = core.QgsProcessingContext()
    context.setProject(project)
    return context


def sources_of(
    parameters: dict[str, Any], context: core.QgsProcessingContext
) -> tuple[dict[str, Any], dict[str, KeraunicError]]:
    """The values as another thread may read them while the context lives, and the errors of the others."""
    return read_each(STUDY, _algorithm(), parameters, context)


class Look(core.QgsTask):
    """Checks the inputs."""

    done = pyqtSignal(object)

    def __init__(self, parameters: dict[str, Any], project: core.QgsProject) -> None:
        flags = core.QgsTask.Flag.CanCancel | core.QgsTask.Flag.CancelWithoutPrompt
        silent = getattr(core.QgsTask.Flag, "Hidden", None)  # from QGIS 3.26
        super().__init__(tr("Checking the study's inputs"), flags if silent is None else flags | silent)
        self._context = context_of(project)
        self._values, errors = sources_of(parameters, self._context)
        self._found = Preview([InputFault(name, str(error)) for name, error in errors.items()])
        self._feedback = core.QgsProcessingFeedback(False)

    def cancel(self) -> None:
        self._feedback.cancel()
        super().cancel()

    def run(self) -> bool:
        try:
            look_at(self._values, self._found, FeedbackMonitor(self._feedback, STUDY))
        except Cancelled:
            pass
        except Exception as error:
            self._found.warnings.append(failure_text(error))
        self._values = {}  # lets go of the files
        return True

    def finished(self, _: bool) -> None:
        self.done.emit(None if self._feedback.isCanceled() else self._found)


class _Feedback(core.QgsProcessingFeedback):
    staged = pyqtSignal(str)

    def __init__(self) -> None:
        super().__init__()
        self.errors: list[str] = []
        self.warnings: list[str] = []

    def setProgressText(self, text: str) -> None:
        self.staged.emit(text)

    def pushWarning(self, text: str) -> None:
        self.warnings.append(text)
        super().pushWarning(text)

    def reportError(self, text: str, fatalError: bool = False) -> None:
        self.errors.append(text.strip().rpartition("QgsProcessingException: ")[2])
        super().reportError(text, fatalError)


class StudyRun(QObject):
    """One run of the algorithm, as its dialog would make it. `ended` gives its results, which are empty on failure."""

    ended = pyqtSignal(dict)

    def __init__(self, parameters: dict[str, Any], project: core.QgsProject, algorithm: str = ALGORITHM) -> None:
        super().__init__()
        self.feedback, self._name = _Feedback(), algorithm
        self._parameters, self._context = parameters, context_of(project)
        self._task: Any = None

    def start(self) -> None:
        """Hand it to the task manager."""
        algorithm = _algorithm(self._name)
        algorithm.use_labels(**(own_labels() if self._name == ALGORITHM else {}))
        is_sound, problem = algorithm.checkParameterValues(self._parameters, self._context)
        if not is_sound:
            self.feedback.errors.append(problem)
            self.ended.emit({})
            return
        _record(self._name, algorithm, self._parameters, self._context)
        self._task = core.QgsProcessingAlgRunnerTask(algorithm, self._parameters, self._context, self.feedback)
        self._task.executed.connect(self._end)
        core.QgsApplication.taskManager().addTask(self._task)

    def cancel(self) -> None:
        """Ask it to stop."""
        if self._task is not None:
            self._task.cancel()

    def _end(self, succeeded: bool, results: dict[str, Any]) -> None:
        self._task = None
        self.ended.emit(dict(results) if succeeded else {})


def _record(name: str, algorithm: Any, parameters: dict[str, Any], context: core.QgsProcessingContext) -> None:
    """Add a run to Processing's history, which is a log file before QGIS 3.24."""
    command = algorithm.asPythonCommand(parameters, context)
    if hasattr(QgsGui, "historyProviderRegistry"):
        entry = {
            "python_command": command,
            "algorithm_id": name,
            "parameters": algorithm.asMap(parameters, context),
        }
        QgsGui.historyProviderRegistry().addEntry("processing", entry)
    else:
        from processing.core.ProcessingLog import ProcessingLog

        ProcessingLog.addToLog(command)
    QgsGui.processingRecentAlgorithmLog().push(name)
