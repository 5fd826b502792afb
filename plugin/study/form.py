"""The panel's pages, built from the declarations."""

from __future__ import annotations

from typing import Any

from qgis.PyQt import QtWidgets as widgets
from qgis.PyQt.QtCore import Qt

from ...engine.io.values.catalogue import built_in_cables
from ...engine.messages import tr
from ...engine.runtime.preview import CODED, Preview
from .editors import Editor, ListEditor, editor_for
from .pages import DAYS, Page, pages
from .readings import ValueTable, spread_text
from .settings import Settings

_TABS_IN_A_ROW = 3
_NOTES = {"INPUT": "INPUT", DAYS: "NG", "SOIL_KIND": "RHO"}  # what is said under a parameter


def plain_label(text: str = "") -> widgets.QLabel:
    """A label that wraps, and never takes its text for HTML."""
    return widgets.QLabel(text, wordWrap=True, textFormat=Qt.TextFormat.PlainText)


class Form(widgets.QWidget):
    """Two rows of tabs, which fit a narrow panel in any language, over the current page."""

    def __init__(self, settings: Settings, canvas: Any) -> None:
        super().__init__()
        self.settings, self.pages = settings, pages()
        self.editors: dict[str, Editor] = {
            name: editor_for(spec, settings, canvas) for name, spec in settings.specs.items()
        }
        self.values = {name: ValueTable(kind) for name, kind in CODED.items()}
        self.notes = {name: plain_label() for name in _NOTES.values()}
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
        form.setVerticalSpacing(5)
        form.setFieldGrowthPolicy(widgets.QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        for name in names:
            editor = self.editors[name]
            label = plain_label(tr(editor.spec.label))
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
        for editor in self.editors.values():
            editor.refresh()
        self.editors[DAYS].setEnabled(not self.settings.has_lightning_data)
        self.editors["NG_UNIT"].setEnabled(self.settings.has_lightning_data)
        self.editors["SOIL_KIND"].setEnabled(self.settings.get("RHO") is None)

    def show_preview(self, found: Preview) -> None:
        """Show how the inputs are read."""
        cables = found.cables or [cable.name for cable in built_in_cables()]
        if isinstance(editor := self.editors["CABLE"], ListEditor):
            editor.names = cables
            editor.refresh()
        for name, table in self.values.items():
            table.show_values(found.values.get(name, []), cables)
        texts = {name: spread_text(name, found.spreads.get(name)) for name in ("NG", "RHO")}
        texts["INPUT"] = tr("{n:,} routes, {km:,.1f} km", n=found.routes, km=found.km) if found.routes else ""
        for name, text in texts.items():
            self.notes[name].setText(text)
            self.notes[name].setVisible(bool(text))

    def go_to(self, name: str) -> None:
        """Bring a parameter into view."""
        for index, page in enumerate(self.pages):
            if name in (*page.main, *page.more):
                self.tabs[index].setChecked(True)
                self.more[index].setChecked(name in page.more)
                self.stack.widget(index).ensureWidgetVisible(self.editors[name])
                self.editors[name].setFocus()
