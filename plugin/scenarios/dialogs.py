"""The small dialogs of the scenario bar. Each deletes itself when it is closed."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from qgis.PyQt import QtWidgets as widgets

from ...engine.comparison.names import run_of
from ...engine.messages import tr
from ..study.form import plain_label, warning_label

_BUTTON = widgets.QDialogButtonBox.StandardButton


class _FormDialog(widgets.QDialog):
    """A sentence, some labelled controls, and a button that names the action."""

    def __init__(self, parent: widgets.QWidget, title: str, text: str, action: str) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.finished.connect(self.deleteLater)
        buttons = widgets.QDialogButtonBox(_BUTTON.Ok | _BUTTON.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.button, self.cancel = buttons.button(_BUTTON.Ok), buttons.button(_BUTTON.Cancel)
        self.button.setText(action)
        self.cancel.setText(tr("Cancel"))  # Qt's own translations are not always installed
        self.form = widgets.QFormLayout()
        column = widgets.QVBoxLayout(self)
        column.addWidget(plain_label(text))
        column.addLayout(self.form)
        column.addWidget(buttons)
        self.setMinimumWidth(26 * self.fontMetrics().height())


class NameDialog(_FormDialog):
    """Asks for the name under which a study is to be kept, under any warning about that study."""

    def __init__(self, parent: widgets.QWidget, proposed: str, warning: str) -> None:
        text = tr("Keeps a copy of the present study, with its report, decisions and tables. No run will replace it.")
        super().__init__(parent, tr("Keep the Study as a Scenario"), text, tr("Keep"))
        self.name = widgets.QLineEdit(proposed)
        self.name.textChanged.connect(lambda text: self.button.setEnabled(bool(text.strip())))
        self.warning = warning_label()
        self.warning.setText(warning)
        if warning:
            self.form.addRow(self.warning)
        self.form.addRow(tr("Name"), self.name)
        self.name.selectAll()
        self.name.setFocus()


class PairDialog(_FormDialog):
    """Asks which two studies are to be compared, of some that are given by label and package, the latest first.

    It proposes the two latest. If the latest was just kept, so that the next is its copy, it proposes that copy and the
    one before.
    """

    def __init__(self, parent: widgets.QWidget, studies: Sequence[tuple[str, Path]]) -> None:
        text = tr("A layer and a page will show what changes from the first study to the second.")
        super().__init__(parent, tr("Compare Two Studies"), text, tr("Compare"))
        self.first, self.second = widgets.QComboBox(), widgets.QComboBox()
        latest = int(len(studies) > 2 and run_of(studies[0][1]) == run_of(studies[1][1]))
        for box, label, chosen in (
            (self.first, tr("First study"), latest + 1),
            (self.second, tr("Second study"), latest),
        ):
            box.setSizeAdjustPolicy(widgets.QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            for name, package in studies:
                box.addItem(name, str(package))
            box.setCurrentIndex(chosen)
            box.currentIndexChanged.connect(self._check)
            self.form.addRow(label, box)

    def _check(self) -> None:
        self.button.setEnabled(self.first.currentIndex() != self.second.currentIndex())


class ConfirmDialog(_FormDialog):
    """Asks before something is destroyed. The Enter key declines."""

    def __init__(self, parent: widgets.QWidget, text: str, action: str) -> None:
        super().__init__(parent, tr("Scenarios"), text, action)
        self.cancel.setDefault(True)
        self.cancel.setFocus()
