"""The results panel's page for steering: pick something on the map, and decide on it."""

from __future__ import annotations

from typing import Any

from qgis.gui import QgsMapCanvas
from qgis.PyQt import QtWidgets as widgets

from ...engine.io.values.catalogue import read_catalogue
from ...engine.io.values.costs import DEVICES, ENTRY_PREFIX, SPDS, SURCHARGES, read_costs
from ...engine.io.values.tables import TableReader
from ...engine.messages import KeraunicError, Monitor, tr
from ...engine.presentation.words import measure_name, measure_parts
from ..scenarios.shelf import uncover
from ..study.editors import List
from ..study.form import plain_label, warning_label
from ..study.pages import in_panel_words
from ..study.running import context_of, sources_of
from ..study.settings import Settings
from .decision_list import DecisionList, decision_words
from .picker import Picker
from .steering import StudySteering
from .study_map import decision_rows


def priced_measures(settings: Settings) -> list[str]:
    """Return the names of the measures and devices that the project's cost table prices, or none if it is faulty."""
    context, reader = context_of(settings.project), TableReader(Monitor(), settings.get("TABLE_ENCODING"))
    tables, errors = sources_of({name: settings.get(name) for name in ("CATALOGUE", "COSTS")}, context)
    if errors:
        return []
    try:
        prices = read_costs(reader, tables["COSTS"], read_catalogue(reader, tables["CATALOGUE"])).prices
    except KeraunicError:  # the next run will name the fault
        return []
    return [name for name in prices if name not in SURCHARGES]


class SteeringPage(widgets.QWidget):
    """While it is in view, a click on the map picks."""

    def __init__(self, canvas: QgsMapCanvas, steering: StudySteering) -> None:
        super().__init__()
        self.steering, self.picker = steering, Picker(canvas, self)
        self._is_active = False
        self._priced: list[str] = []
        self._build()
        self.picker.changed.connect(self._show_pick)
        self.picker.tool.deactivated.connect(self._uncheck_modes)
        steering.layer_changed.connect(self._follow)
        steering.changed.connect(self._show_state)
        steering.decided.connect(self._list)

    def _build(self) -> None:
        modes, actions = widgets.QHBoxLayout(), widgets.QHBoxLayout()
        self.modes = []
        for mode, (text, tip) in enumerate(
            (
                (tr("Run or Device"), tr("Pick a run, a device or a place with one click")),
                (tr("Two Points"), tr("Pick the stretch of cable between two clicks")),
                (tr("Whole Plan"), tr("Pick all that the plan builds, to mark it as built")),
            )
        ):
            self.modes.append(button := widgets.QToolButton(text=text, toolTip=tip, checkable=True))
            button.setSizePolicy(widgets.QSizePolicy.Policy.Expanding, widgets.QSizePolicy.Policy.Fixed)
            button.clicked.connect(lambda _, mode=mode: self._set_mode(mode))
            modes.addWidget(button)
        self.buttons = {}
        for action, text, tip in (
            ("forbid", tr("Forbid"), tr("The plan must not use this measure here")),
            ("force", tr("Force"), tr("The plan must have this measure here, and bills it")),
            ("built", tr("Mark as Built"), tr("This exists. It counts today, and costs nothing.")),
            ("open", tr("Open Here"), tr("The cable is not through-connected here, so a ring opens at this place")),
        ):
            self.buttons[action] = button = widgets.QToolButton(text=text, toolTip=tip)
            button.setSizePolicy(widgets.QSizePolicy.Policy.Expanding, widgets.QSizePolicy.Policy.Fixed)
            button.clicked.connect(lambda _, action=action: self._decide(action))
            actions.addWidget(button)
        self.words, self.caution = plain_label(), warning_label()
        self.words.setMinimumHeight(3 * self.fontMetrics().lineSpacing())  # so that the buttons stay where they are
        self.measure, self.note = List(), widgets.QLineEdit(placeholderText=tr("Note (optional)"))
        self.measure.setToolTip(tr("Measure"))
        self.measure.currentIndexChanged.connect(self._show_state)
        self.decisions = DecisionList(self.steering, self.picker.highlight)
        column = widgets.QVBoxLayout(self)
        column.setContentsMargins(0, 3, 0, 0)
        column.setSpacing(3)
        column.addLayout(modes)
        for each in (self.words, self.measure, self.note):
            column.addWidget(each)
        column.addLayout(actions)
        column.addWidget(self.caution)
        column.addSpacing(6)
        column.addWidget(self.decisions, 1)

    def release(self) -> None:
        """Give the map back, before being deleted."""
        self.set_active(False)
        self.steering.layer_changed.disconnect(self._follow)
        self.picker.highlight.remove()

    def set_active(self, is_active: bool) -> None:
        """Begin or end steering, as the page comes into view or leaves it."""
        if is_active != self._is_active:
            self._is_active = is_active
            if is_active and self.steering.is_allowed:
                uncover(self.steering.project)
            self._follow()

    def _follow(self) -> None:
        """Take up the study that the panel shows, if it can be steered and the page is in view."""
        is_on = self._is_active and self.steering.is_allowed
        if self._is_active and self.steering.run is not None:
            self.picker.read(None)  # the run is replacing the layers, and the new ones come when it has ended
            return
        if is_on:
            self.steering.store.restore()  # the project may have been closed without being saved
            settings = Settings(self.steering.project)
            settings.load(proposing=False)
            self._priced = priced_measures(settings)
        self.picker.tool.switch(is_on)
        self.picker.read(self.steering.layer if is_on else None)
        self._list()

    def _list(self) -> None:
        if self._is_active:
            self.decisions.read()

    def _set_mode(self, mode: int) -> None:
        self.picker.tool.switch(True)
        self.picker.set_mode(mode)

    def _uncheck_modes(self) -> None:
        """The user has taken another map tool. A click on one of the modes takes this one up again."""
        for button in self.modes:
            button.setChecked(False)

    def _show_pick(self) -> None:
        """Offer the measures that suit the pick, with its own chosen."""
        pick, names = self.picker.pick, []
        if pick is not None and not pick.is_as_planned:
            is_site = pick.site is not None
            priced = [name for name in self._priced if (name in DEVICES or name.startswith(ENTRY_PREFIX)) == is_site]
            names = list(dict.fromkeys(["", pick.measure, *measure_parts(pick.measure), *[SPDS] * is_site, *priced]))
        self.caution.setText(self.picker.caution and in_panel_words(self.picker.caution))
        self.caution.setVisible(bool(self.picker.caution))
        self.measure.clear()
        for name in names:
            self.measure.addItem(measure_name(name) or tr("Anything"), name)
        self.measure.setCurrentIndex(self.measure.findData(pick.measure) if pick else -1)
        for mode, button in enumerate(self.modes):
            button.setChecked(self.picker.tool.is_on and mode == self.picker.mode)
        self._show_state()

    def _show_state(self, *_: Any) -> None:
        pick, is_ready = self.picker.pick, self.steering.is_ready
        self.words.setText("" if self.steering.run else self.steering.refusal or self.picker.words)
        actions = pick.actions if pick is not None and is_ready else ()
        has_measure = bool(self.measure.currentData()) or (pick is not None and pick.is_as_planned)
        for action, button in self.buttons.items():
            button.setEnabled(action in actions and (has_measure or action in ("forbid", "open")))
        self.measure.setEnabled(bool(actions) and self.measure.count() > 0)
        for each in (*self.modes, self.note):
            each.setEnabled(is_ready)

    def _decide(self, action: str) -> None:
        plan, pick = self.picker.plan, self.picker.pick
        if plan is None or pick is None:
            return
        given = {"action": action, "note": self.note.text().strip() or None}
        rows = decision_rows(plan, pick, self.picker.frame, given, self.measure.currentData() or "")
        title = tr("The whole plan is marked as built") if pick.is_as_planned else decision_words(rows[0].values)
        if self.steering.decide(title, rows):
            self.note.clear()
            self.picker.drop()
