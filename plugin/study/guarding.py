"""What the study panel sees to before a run, so that the run destroys nothing that the user has typed."""

from __future__ import annotations

from enum import Enum, auto
from pathlib import Path

from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QMessageBox, QWidget

from ...engine.interface.specs import Takes
from ...engine.messages import OutputError, tr
from ...engine.runtime.hand_edits import SOUNDINGS, edited_copy, given_up, has_measurements
from ...engine.runtime.preview import InputFault
from ..results.edits import edits_of, named, result_layers
from ..results.group import place_of
from ..steering.store import DecisionStore
from .homes import profile_tail
from .measurements import collect_measurements
from .running import StudyRun
from .settings import Settings


class EditsAnswer(Enum):
    """What is to become of results that were edited by hand."""

    KEEP = auto()
    REPLACE = auto()
    CANCEL = auto()


def project_faults(settings: Settings) -> list[InputFault]:
    """Return the faults that only the project shows: inputs that the run would replace, and tables that are lost."""
    faults = []
    for name, spec in settings.specs.items():
        if spec.takes not in (Takes.LAYER, Takes.TABLE) or not (value := settings.get(name)):
            continue
        layer = settings.project.mapLayer(str(value))
        if (place := place_of(layer)) is not None and place[0] == settings.package.resolve():
            text = tr(
                "{name}: '{layer}' lies in the results, which each run replaces. To count the plan as done, mark it as "
                "built in the results panel. Or export the layer to another file, and choose that.",
                name=name,
                layer=layer.name(),
            )
            faults.append(InputFault(name, text))
        elif layer is None and profile_tail(Path(value)) and not Path(value).exists():
            text = tr(
                "{name}: '{file}' is missing. It stayed in the QGIS profile in which this project was begun, as "
                "'{path}'. Copy it beside the project and open the project again, or choose another table.",
                name=name,
                file=Path(value).name,
                path=profile_tail(Path(value)),
            )
            faults.append(InputFault(name, text))
    return faults


def clear_the_way(settings: Settings, store: DecisionStore, parent: QWidget) -> EditsAnswer:
    """Ask about results that were edited by hand, end their editing, and collect the typed measurements.

    The run itself keeps the copy of an edited package, so unsaved edits that are to be kept are saved here.

    Returns:
        The user's answer, which is `KEEP` where there was nothing to ask. After `CANCEL`, nothing has changed.

    Raises:
        KeraunicError: Edits cannot be saved, or a measurement cannot be taken.
        sqlite3.Error: The package is damaged, or stays locked.
    """
    project, package = settings.project, settings.package
    edited = edits_of(project, package)
    answer = _ask(edited, package, parent) if edited else EditsAnswer.KEEP
    if answer is EditsAnswer.CANCEL:
        return answer
    # If the results are to go to another file than last time, the soundings on the map are still the last ones.
    for file in dict.fromkeys(Path(each) for each in (package, settings.path("last_package")) if each):
        for table, layer in result_layers(project, file):
            if not layer.isEditable() or (file != package and table != SOUNDINGS):
                continue
            is_wanted = layer.isModified() and (answer is EditsAnswer.KEEP or table == SOUNDINGS)
            if not (layer.commitChanges() if is_wanted else layer.rollBack()):
                raise OutputError(
                    "The edits to '{layer}' cannot be saved: {cause} Save or discard them, and run again.",
                    layer=layer.name(),
                    cause=" ".join(" ".join(layer.commitErrors()).split()),
                )
        collect_measurements(store, settings, file)
    if has_measurements(package):  # QGIS gives no error for a read or a write of its rows that fails
        raise OutputError(
            "Values that you typed into the soundings could not be moved to the soil measurements. Check that each "
            "has a place on the map, and run again."
        )
    return answer


def hold_results(run: StudyRun, settings: Settings, answer: EditsAnswer) -> None:
    """Until a run ends, let nobody begin to edit the results that it replaces, and let it carry out the answer."""
    package = settings.package.resolve()
    layers = [layer for _, layer in result_layers(settings.project, package) if not layer.readOnly()]

    def release(_: object) -> None:
        given_up.discard(package)
        for layer in (each for each in layers if not sip.isdeleted(each)):
            layer.setReadOnly(False)

    run.ended.connect(release)
    if answer is EditsAnswer.REPLACE:
        given_up.add(package)
    for layer in layers:
        layer.setReadOnly(True)


def _ask(edited: list[str], package: Path, parent: QWidget) -> EditsAnswer:
    """Ask what is to become of the edits to these tables. Closing the dialog cancels the run."""
    box = QMessageBox(QMessageBox.Icon.Question, tr("Results Edited by Hand"), "", parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    paragraphs = (
        tr("These results were edited by hand: {layers}.", layers=named(edited)),
        tr(
            "The run replaces them, and takes no account of the edits. The edited results can be kept in a copy, "
            "'{file}', beside the results. To change the plan for good, forbid or force a measure in the results "
            "panel.",
            file=edited_copy(package).name,
        ),
    )
    box.setText("\n\n".join(paragraphs))
    keep = box.addButton(tr("Keep a Copy and Run"), QMessageBox.ButtonRole.AcceptRole)
    replace = box.addButton(tr("Replace"), QMessageBox.ButtonRole.DestructiveRole)
    box.setEscapeButton(box.addButton(tr("Cancel"), QMessageBox.ButtonRole.RejectRole))
    box.setDefaultButton(keep)
    box.exec()
    box.deleteLater()
    return {keep: EditsAnswer.KEEP, replace: EditsAnswer.REPLACE}.get(box.clickedButton(), EditsAnswer.CANCEL)
