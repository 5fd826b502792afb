"""The panel's pages, built from the declarations."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.PyQt import QtWidgets as widgets
from qgis.PyQt.QtCore import Qt, QTimer

from ...engine.io.values.catalogue import built_in_cables, is_built_in
from ...engine.messages import tr
from ...engine.presentation.styles import RAMP
from ...engine.runtime.preview import CODED, Preview
from .editors import Editor, ListEditor, editor_for
from .pages import DAYS, Page, pages
from .readings import ValueTable, spread_text
from .relevance import shown_settings
from .settings import Settings

_TABS_IN_A_ROW = 3
_NOTES = {"INPUT": "INPUT", "CABLE": "CABLE", DAYS: "NG", "SOIL_KIND": "RHO"}  # what is said under a parameter

WARNING_BAR = f"QLabel {{ border: 0; border-left: 4px solid {RAMP[1]}; padding-left: 3px; }}"


def plain_label(text: str = "") -> widgets.QLabel:
    """A label that wraps, and never takes its text for HTML."""
    return widgets.QLabel(text, wordWrap=True, textFormat=Qt.TextFormat.PlainText)


def warning_label() -> widgets.QLabel:
    """Return a plain label with an orange bar down its side."""
    label = plain_label()
    label.setStyleSheet(WARNING_BAR)
    return label


class Form(widgets.QWidget):
    """Two rows of tabs, which fit a narrow panel in any language, over the current page.

    A page shows only the settings that can matter, by the rules in `relevance`.
    """

    def __init__(self, settings: Settings, canvas: Any) -> None:
        super().__init__()
        self.settings, self.pages = settings, pages()
        self.editors: dict[str, Editor] = {
            name: editor_for(spec, settings, canvas) for name, spec in settings.specs.items()
        }
        self.values = {name: ValueTable(kind) for name, kind in CODED.items()}
        self.notes = {name: plain_label() for name in _NOTES.values()}
        self.labels: dict[str, Any] = {}
        self._found = Preview()  # the latest look at the inputs, which serves until the next one ends
        self._looked_at: tuple[Any, Any] | None = None  # the routes and the codes of that look
        self._sought = ""  # the parameter that `go_to` last brought into view
        self.tabs: list[Any] = []
        self.more: list[Any] = []
        self.forms: list[Any] = []
        self.stack = widgets.QStackedWidget()
        grid = widgets.QGridLayout()
        grid.setSpacing(2)
        for index, page in enumerate(self.pages):
            tab = widgets.QToolButton(text=page.title, checkable=True, autoExclusive=True, checked=index == 0)
            tab.setSizePolicy(widgets.QSizePolicy.Policy.Expanding, widgets.QSizePolicy.Policy.Fixed)
            tab.toggled.connect(lambda on, index=index: on and self.stack.setCurrentIndex(index))
            grid.addWidget(tab, *divmod(index, _TABS_IN_A_ROW))
            self.tabs.append(tab)
            self.stack.addWidget(self._page(page))
        self.forms[-1].setVerticalSpacing(3)  # the panel adds rows here, which have no margins of their own
        column = widgets.QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addLayout(grid)
        column.addWidget(self.stack, 1)

    def _page(self, page: Page) -> widgets.QScrollArea:
        main, others = self._rows(page.main), self._rows(page.more)
        more = widgets.QToolButton(text=tr("More"), checkable=True, autoRaise=True, arrowType=Qt.ArrowType.RightArrow)
        more.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        more.toggled.connect(others.setVisible)
        more.toggled.connect(lambda on: more.setArrowType(Qt.ArrowType.DownArrow if on else Qt.ArrowType.RightArrow))
        self.more.append(more)
        self.forms.append(main.layout())
        body = widgets.QWidget()
        column = widgets.QVBoxLayout(body)
        column.setContentsMargins(2, 4, 4, 0)
        for each in (main, more, others):
            column.addWidget(each)
        column.addStretch()
        others.hide()
        area = widgets.QScrollArea(widgetResizable=True, frameShape=widgets.QFrame.Shape.NoFrame)
        area.setWidget(body)
        return area

    def _rows(self, names: list[str]) -> widgets.QWidget:
        rows = widgets.QWidget()
        form = widgets.QFormLayout(rows)
        form.setContentsMargins(0, 0, 0, 0)
        form.setVerticalSpacing(0)
        form.setFieldGrowthPolicy(widgets.QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        for name in names:
            editor = self.editors[name]
            self.labels[name] = label = plain_label(tr(editor.spec.label))
            label.setContentsMargins(0, 2, 0, 3)
            label.setFixedWidth(9 * self.fontMetrics().height())
            label.setToolTip(editor.toolTip())
            editor.control.setAccessibleName(label.text())
            form.addRow(label, editor)
            if name in self.values:
                form.addRow(self.values[name])
            if name in _NOTES:
                self.notes[_NOTES[name]].setStyleSheet("font-weight: bold; margin-bottom: 6px")
                form.addRow(self.notes[_NOTES[name]])
        return rows

    def refresh(self) -> None:
        """Show the settings."""
        self._sought = ""
        for editor in self.editors.values():
            editor.refresh()
        self.editors[DAYS].setEnabled(not self.settings.has_lightning_data)
        self.editors["SOIL_KIND"].setEnabled(self.settings.get("RHO") is None)
        self._show_rows()

    def _show_rows(self) -> None:
        """Hide the settings that cannot matter. One that the user is typing in stays, even once it is empty."""
        shown = shown_settings(self.settings, self._found) | {self._sought}
        for name, editor in self.editors.items():
            for each in (editor, self.labels[name]):
                each.setVisible(name in shown or editor.control.hasFocus())
        for page, more in zip(self.pages, self.more):
            more.setVisible(any(not self.editors[name].isHidden() for name in page.more))

    def show_preview(self, found: Preview) -> None:
        """Show how the inputs are read."""
        before, self._found = self._found, found
        cables = found.cables or built_in_cables()
        if isinstance(editor := self.editors["CABLE"], ListEditor):
            editor.cables = sorted(cables, key=is_built_in)  # the user's own come first
            editor.refresh()
        for name, table in self.values.items():
            table.show_values(found.values.get(name, []), [cable.name for cable in cables])
        texts = {name: spread_text(name, found.spreads.get(name)) for name in ("NG", "RHO")}
        texts["INPUT"] = tr("{n:,} routes, {km:,.1f} km", n=found.routes, km=found.km) if found.routes else ""
        texts["CABLE"] = ""
        if found.as_copper_km:
            texts["CABLE"] = tr("Which cable is it? Until you choose, it is judged as unshielded copper.")
        elif found.as_fibre_km:
            texts["CABLE"] = tr("The routes' medium is fibre. Until you choose, it is judged as untested fibre.")
        for name, text in texts.items():
            self.notes[name].setText(text)
            self.notes[name].setVisible(bool(text))
        self._show_rows()
        self._prefer_new_cables(before, found)

    def _prefer_new_cables(self, before: Preview, found: Preview) -> None:
        """Let a cable that has just been added to the catalogue win over an older code of the same name."""
        inputs = (self.settings.get("INPUT"), self.settings.get("CODES"))
        is_same_study, self._looked_at = inputs == self._looked_at, inputs
        if is_same_study and before.cables and all(each.parameter != "CATALOGUE" for each in before.faults):
            known = {cable.name for cable in before.cables}
            for code, cable in found.overruled.items():
                if cable not in known:  # it is sent once the panel has finished with this look
                    QTimer.singleShot(0, partial(self.values["CABLE_FIELD"].mapped.emit, "cable", code, cable))

    def go_to(self, name: str) -> None:
        """Bring a parameter into view, even one that the rules hide."""
        for index, page in enumerate(self.pages):
            if name in (*page.main, *page.more):
                self._sought = name
                self._show_rows()
                self.tabs[index].setChecked(True)
                self.more[index].setChecked(name in page.more)
                self.stack.widget(index).widget().layout().activate()  # so that a row that was hidden has its place
                self.stack.widget(index).ensureWidgetVisible(self.editors[name])
                self.editors[name].setFocus()
